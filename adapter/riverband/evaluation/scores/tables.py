"""The rows of `scores.csv` and `floods.csv`, as text and as frames."""

from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from functools import lru_cache
from math import isfinite, nan
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from riverband.files import write_text
from riverband.formats.csv_out import text_cell
from riverband.times import iso_time
from riverband_models.arrays import Floats, Ints

if TYPE_CHECKING:
    import pandas as pd

_text = lru_cache(maxsize=4096)(text_cell)
_TIMES = ("crossed_at", "warned_at", "ended_at")
_NUMBERS = ("warning_hours", "level", "peak", "highest_probability", "alert_probability")


class Score(NamedTuple):
    """A row of `scores.csv`. NaN is written as an empty cell."""

    location: str
    lead_hours: float  # NaN for all leads together
    method: str
    subset: str
    metric: str
    value: float
    lower: float = nan
    upper: float = nan
    cases: int = 0


SCORES_HEADER = ",".join(Score._fields) + "\n"


class ScoreColumn(NamedTuple):
    """One metric for every group of cases. The groups go lead by lead, with two subsets at each."""

    method: str
    subsets: tuple[str, str]
    metric: str
    estimates: Floats  # a row a group: the value and the ends of its interval
    cases: Floats | Ints  # a group without any has no row


class LocationScores:
    """One location's rows. There are thousands, so they are made only when asked for."""

    def __init__(self, location: str, leads: Sequence[float], columns: Sequence[ScoreColumn]) -> None:
        self.location, self.leads, self._columns = location, list(leads), columns
        self._by_name = {
            (column.metric, column.method, subset): (column, place)
            for column in columns
            for place, subset in enumerate(column.subsets)
        }
        self._places = {lead: 2 * place for place, lead in enumerate([*leads, None])}  # all leads together come last

    def __bool__(self) -> bool:
        return bool(self._columns)

    def __iter__(self) -> Iterator[Score]:
        leads = [*self.leads, nan]
        for group, place, estimate, cases in self._rows():
            method, subsets, metric, _, _ = self._columns[place]
            yield Score(self.location, leads[group // 2], method, subsets[group % 2], metric, *estimate, cases)

    def find(self, metric: str, method: str, subset: str, lead: float | None) -> Score | None:
        """One row; without a `lead`, that of all leads."""
        if (metric, method, subset) not in self._by_name or lead not in self._places:
            return None
        column, place = self._by_name[metric, method, subset]
        group = self._places[lead] + place
        (value, lower, upper), cases = column.estimates[group].tolist(), int(column.cases[group])
        return Score(self.location, lead or nan, method, subset, metric, value, lower, upper, cases) if cases else None

    def lines(self) -> str:
        """The lines of `scores.csv` after its header. Twelve digits let the parts of a score add up."""
        starts = [f"{_text(self.location)},{_cell(lead)}," for lead in [*self.leads, nan] for _ in range(2)]
        names = [
            [f"{_text(one.method)},{_text(one.subsets[place])},{_text(one.metric)}," for one in self._columns]
            for place in range(2)
        ]
        return "".join([
            f"{starts[group]}{names[group % 2][place]}{value:.12g},,,{cases}\n"
            if lower != lower and upper != upper and isfinite(value)
            else f"{starts[group]}{names[group % 2][place]}{_cell(value)},{_cell(lower)},{_cell(upper)},{cases}\n"
            for group, place, (value, lower, upper), cases in self._rows()
        ])  # fmt: skip

    def _rows(self) -> Iterator[tuple[int, int, tuple[float, float, float], int]]:
        if not self._columns:
            return iter(())
        cases = np.array([column.cases for column in self._columns], int)
        group, place = np.nonzero(cases.T)
        value, lower, upper = np.array([column.estimates for column in self._columns])[place, group].T.tolist()
        estimates = zip(value, lower, upper, strict=True)
        return zip(group.tolist(), place.tolist(), estimates, cases[place, group].tolist(), strict=True)


def scores_frame(scores: Iterable[Score]) -> "pd.DataFrame":
    """The scores in the layout of `scores.csv`."""
    import pandas as pd

    numbers = dict.fromkeys(("lead_hours", "value", "lower", "upper"), float) | {"cases": int}
    return pd.DataFrame(list(scores), columns=list(Score._fields)).astype(numbers)


def write_scores(path: Path, scores: Iterable[Score]) -> None:
    """Write `scores.csv` from single rows."""
    lines = (
        f"{_text(location)},{_cell(lead)},{_text(method)},{_text(subset)},{_text(metric)},"
        f"{_cell(value)},{_cell(lower)},{_cell(upper)},{cases}\n"
        for location, lead, method, subset, metric, value, lower, upper, cases in scores
    )
    write_text(path, SCORES_HEADER + "".join(lines))


def _cell(value: float) -> str:
    return f"{value:.12g}" if isfinite(value) else ""


class Outcome(StrEnum):
    """What became of a crossing or of an alert."""

    WARNED = "warned"
    MISSED = "missed"
    NOT_FORECAST = "not_forecast"  # no forecast from before the crossing reached it
    FALSE_ALARM = "false_alarm"


class FloodRow(NamedTuple):
    """A row of `floods.csv`. Times are seconds since 1970."""

    location: str
    threshold: str
    method: str
    crossed_at: int | None  # the first reading above the threshold
    warned_at: int | None  # the issue time at which the alert began
    outcome: Outcome
    warning_hours: float
    ended_at: int  # the last reading above the threshold, or the last issue of a false alarm
    level: float
    peak: float  # the highest reading of the flood, or of the time that a false alarm was about
    highest_probability: float = nan
    alert_probability: float = nan
    note: str = ""


class FloodCount(NamedTuple):
    """The outcomes for one threshold, method and alert probability, at one location or at several."""

    warned: int = 0
    missed: int = 0
    not_forecast: int = 0
    false_alarms: int = 0
    suspect: int = 0  # floods that only suspect readings show
    unchecked: int = 0  # alerts for times that have no reading
    false_hours: float = 0.0  # how long the false alarms lasted
    hours: tuple[float, ...] = ()  # of warning, for each flood in time order; NaN where there was none

    @property
    def floods(self) -> int:
        """The crossings that a forecast could have warned of."""
        return self.warned + self.missed

    @classmethod
    def total(cls, counts: Iterable["FloodCount"]) -> "FloodCount":
        """Several counts as one."""
        each = [cls(), *counts]
        sums = (sum(column) for column in list(zip(*each, strict=True))[:-1])
        return cls._make([*sums, tuple(hours for count in each for hours in count.hours)])


class Trial(NamedTuple):
    """The first method against its rivals, for one threshold and alert probability.

    The last three have the trigger that warns of most floods, with no more false alarms than `ours`.
    """

    ours: FloodCount
    raw: FloodCount  # as it is, against the threshold itself
    ours_tuned: FloodCount
    raw_tuned: FloodCount
    corrected_tuned: FloodCount  # the raw forecast after an autoregressive correction

    @classmethod
    def total(cls, trials: Iterable["Trial"]) -> "Trial":
        """One or more trials as one."""
        return cls._make(map(FloodCount.total, zip(*trials, strict=True)))


class FloodResults(NamedTuple):
    """One location's floods."""

    alert_probability: float
    rows: list[FloodRow]  # at that probability
    counts: dict[tuple[str, str, float], FloodCount]  # by threshold, method and probability
    trials: dict[tuple[str, float], Trial]  # by threshold and probability
    reliability: dict[tuple[str, float], Floats]  # by threshold and class of chance: issues, chances summed, crossings


FLOODS_HEADER = ",".join(FloodRow._fields) + "\n"


def flood_lines(rows: Iterable[FloodRow]) -> str:
    """The lines of `floods.csv` after its `FLOODS_HEADER`."""

    def cell(value: str | float | None, name: str) -> str:
        if isinstance(value, str):
            return text_cell(value)
        if value is None or not isfinite(value):
            return ""
        return iso_time(int(value)) if name in _TIMES else f"{value:.9g}"

    return "".join(",".join(map(cell, row, FloodRow._fields)) + "\n" for row in rows)


def floods_frame(rows: Iterable[FloodRow]) -> "pd.DataFrame":
    """The rows in the layout of `floods.csv`."""
    import pandas as pd

    frame = pd.DataFrame(list(rows), columns=list(FloodRow._fields)).astype(dict.fromkeys(_NUMBERS + _TIMES, float))
    times = {name: pd.to_datetime(frame[name], unit="s", utc=True).dt.as_unit("s") for name in _TIMES}
    return frame.assign(**times, outcome=[str(one) for one in frame["outcome"]])
