"""What can happen to a location, with the event code that the host logs for it."""

from collections.abc import Callable, Iterable
from enum import IntEnum, StrEnum
from functools import partial
from typing import NamedTuple, TypeAlias

from riverband.errors import RiverbandError
from riverband_models.arrays import FitError


class Status(IntEnum):
    """How far a step's forecast can be trusted; the highest that applies is written."""

    NORMAL = 0
    EXTRAPOLATED = 1
    DEGRADED = 2
    RAW = 3
    MISSING = 4


class Event(StrEnum):
    """The event codes. The manual says what the operator should do about each."""

    BEYOND_RECORD = "Riverband.BeyondRecord"
    BEYOND_LEADS = "Riverband.BeyondLeads"
    BEYOND_RATING = "Riverband.BeyondRating"
    MISSING_PREDICTOR = "Riverband.MissingPredictor"
    STALE_READING = "Riverband.StaleReading"
    IGNORED_READINGS = "Riverband.IgnoredReadings"
    IMPLAUSIBLE_VALUE = "Riverband.ImplausibleValue"
    STALE_FORECAST = "Riverband.StaleForecast"
    NO_MODEL = "Riverband.NoModel"
    SUSPECT_READING = "Riverband.SuspectReading"
    RAW_ALERT_LOWERED = "Riverband.RawAlertLowered"
    NEWER_READINGS = "Riverband.NewerReadings"
    FROM_PRIOR = "Riverband.FromPrior"
    ADJUSTED = "Riverband.Adjusted"
    NEIGHBOUR = "Riverband.Neighbour"
    MISMATCH = "Riverband.Mismatch"
    MEMORY = "Riverband.Memory"
    BRIEFING = "Riverband.Briefing"
    REFIT = "Riverband.Refit"
    NARROW_BANDS = "Riverband.NarrowBands"
    WORSE_THAN_RAW = "Riverband.WorseThanRaw"
    UNRELIABLE_GAUGE = "Riverband.UnreliableGauge"
    OLD_MODEL = "Riverband.OldModel"
    DAMAGED_MODEL = "Riverband.DamagedModel"
    UNITS_DIFFER = "Riverband.UnitsDiffer"
    PREDICTION_FAILED = "Riverband.PredictionFailed"
    NO_FORECAST = "Riverband.NoForecast"
    MISSING_STEPS = "Riverband.MissingSteps"
    BAD_SERIES = "Riverband.BadSeries"
    AMBIGUOUS_INPUT = "Riverband.AmbiguousInput"
    MISSING_SYSTEM = "Riverband.MissingSystem"
    MISSING_INPUT = "Riverband.MissingInput"
    INPUT_QUIRK = "Riverband.InputQuirk"
    THRESHOLD = "Riverband.Threshold"
    CONFIG_IGNORED = "Riverband.ConfigIgnored"
    FITTED_ON_LATER_DATA = "Riverband.FittedOnLaterData"
    NOT_FITTED = "Riverband.NotFitted"
    FIT_REMARK = "Riverband.FitRemark"
    SHORT_RECORD = "Riverband.ShortRecord"
    PRE_FLOOD_MONTH = "Riverband.PreFloodMonth"
    NO_CORRELATION = "Riverband.NoCorrelation"
    NO_SEASONAL_UPDATE = "Riverband.NoSeasonalUpdate"
    FAILED = "Riverband.Failed"
    UNITS = "Riverband.Units"
    OVERRIDE = "Riverband.Override"
    DONE = "Riverband.Done"


NoteSink: TypeAlias = Callable[[Event, str], None]  # hears the notes of one location, or of a whole job

_FOR_INFORMATION = frozenset(
    {Event.UNITS, Event.OVERRIDE, Event.FROM_PRIOR, Event.ADJUSTED, Event.NEIGHBOUR, Event.REFIT, Event.DONE}
)


class Note(NamedTuple):
    """One thing that the user should hear, about a location or (with no location) about the whole job."""

    location: str
    event: Event
    text: str

    @property
    def is_warning(self) -> bool:
        """False for a note that is only for information."""
        return self.event not in _FOR_INFORMATION

    def __str__(self) -> str:
        return f"{self.location}: {self.text}" if self.location else self.text


class Log:
    """Collects notes: one for each location and cause."""

    def __init__(self) -> None:
        self._texts: dict[tuple[str, Event], list[str]] = {}

    def add(self, location: str, event: Event, text: str) -> None:
        """Record a note; a further text for the same location and cause joins the first."""
        texts = self._texts.setdefault((location, event), [])
        if text not in texts:
            texts.append(text)

    def extend(self, other: "Log") -> None:
        """Record all notes of another log, in their order."""
        for (location, event), texts in other._texts.items():
            for text in texts:
                self.add(location, event, text)

    def at(self, location: str = "") -> NoteSink:
        """The sink for one location's notes, or by default for those about the whole job."""
        return partial(self.add, location)

    def notes(self) -> list[Note]:
        """All notes, in the order in which their causes first arose."""
        notes = []
        for (location, event), texts in self._texts.items():
            if location:
                more = f"; and {len(texts) - 5} more" if len(texts) > 5 else ""
                notes.append(Note(location, event, "; ".join(texts[:5]) + more))
            else:
                notes += [Note(location, event, text) for text in texts]
        return notes


def abbreviate(names: Iterable[str], most: int = 5) -> str:
    """The first few names, for a message."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def error_message(error: Exception) -> str:
    """Why a location failed. An error that we did not foresee keeps its type, for the bug report."""
    foreseen = isinstance(error, RiverbandError | FitError)
    return str(error) if foreseen else f"unexpected {type(error).__name__}: {error}"


def quirks_to(notify: NoteSink) -> Callable[[str], None]:
    """The `ReadOptions.warn` that turns a reader's remarks into notes."""
    return partial(notify, Event.INPUT_QUIRK)


def discard(event: Event, text: str) -> None:
    """The sink for notes that have been heard already."""
