"""One location's health: its figures lately and overall, and what is wrong with it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from riverband.data.memory import Answer
from riverband.data.pairing import STALE_STEPS
from riverband.data.records import usual_step
from riverband.evaluation.monitor_checks import LATELY_DAYS, IssueScores, too_narrow, worse_than_raw
from riverband.notes import Event, Status
from riverband.series import Header
from riverband.times import iso_time
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, DAYS_A_YEAR, HOUR

MAX_MODEL_AGE_HOURS = 1.5 * DAYS_A_YEAR * 24
WEEKS_SHOWN = 26
_OFTEN = 0.25  # of the runs of the last 30 days
_TROUBLED_DAYS = 8
_GRAVITY = {Event.NARROW_BANDS: 8, Event.WORSE_THAN_RAW: 4, Event.UNRELIABLE_GAUGE: 2, Event.OLD_MODEL: 1}


@dataclass
class RunHistory:
    """What the runs themselves said of one location, in order of time."""

    header: Header = field(default_factory=lambda: Header(""))  # these three are of the last run
    method: str = ""
    fitted_until: int | None = None
    times: list[int] = field(default_factory=list)
    banded: list[bool] = field(default_factory=list)  # neither raw nor missing
    suspect: list[bool] = field(default_factory=list)
    down: list[bool] = field(default_factory=list)

    def add(self, answer: Answer) -> None:
        """Take in the next run."""
        self.header, self.method, self.fitted_until = answer.header, answer.method, answer.fitted_until
        self.times.append(answer.issue_time)
        self.banded.append(bool(answer.status.min() < Status.RAW))
        self.suspect.append(Event.SUSPECT_READING in answer.events or Event.IGNORED_READINGS in answer.events)
        self.down.append(Event.STALE_READING in answer.events)

    def mark_gaps(self, readings: Ints) -> None:
        """Count the gauge as down at the runs that have no recent reading. A method that uses none does not say so."""
        times, known = np.array(self.times), np.append(-(2**40), readings)
        age = times - known[known.searchsorted(times, side="right") - 1]
        self.down = (np.array(self.down) | (age > STALE_STEPS * (usual_step(readings) or 24) * HOUR)).tolist()


class Figures(NamedTuple):
    """How the bands of a period did; NaN where nothing can be said."""

    days: int = 0
    coverage: float = np.nan  # of the 90 % band
    skill: float = np.nan  # of the CRPS, against the raw forecast


class Health(NamedTuple):
    """One row of the monitor's page."""

    location: str
    station_name: str
    faults: dict[Event, str]
    lately: Figures
    overall: Figures
    weeks: Floats  # the coverage of each of the last weeks, oldest first
    gauge_trouble: float  # the share of the last 30 days' runs with a suspect reading or none
    model: str
    last_issue: int | None  # of a forecast that had bands
    is_silent: bool  # it has had no bands in the last three days, or three gaps between its runs
    unjudged: str  # why it has no figures

    @property
    def rank(self) -> tuple[float, ...]:
        """Sorts the worst first."""
        gravity = sum(_GRAVITY[event] for event in self.faults)
        coverage = 0.0 if np.isnan(self.lately.coverage) else self.lately.coverage
        return -gravity, -self.is_silent, coverage, float(np.nan_to_num(self.lately.skill))


def health_of(history: RunHistory, scores: IssueScores | None, now: int, max_age: float, unjudged: str = "") -> Health:
    """Judge a location at the time `now`. `max_age` is the age in hours at which a model is old."""
    times, faults = np.array(history.times), {}
    banded, lately, overall, weeks = times[history.banded], Figures(), Figures(), np.full(WEEKS_SHOWN, np.nan)
    if scores is not None:
        days = scores.take(np.isin(scores.time, banded)).by_day(now)
        lately, overall = _figures(days.take(days.time < LATELY_DAYS)), _figures(days)
        weeks = np.array([_figures(days.take(days.time // 7 == week)).coverage for week in range(WEEKS_SHOWN)])[::-1]
        if found := too_narrow(days):
            where = " at the shortest lead" if found.shortest_lead else ""
            side = np.nanmean(days.normal_score[days.time < found.days])
            offset = " or too low" if side > 1 else " or too high" if side < -1 else ""
            faults[Event.NARROW_BANDS] = (
                f"the bands are too narrow{offset}: the 90 % band held {100 * found.figure:.0f} % of the readings"
                f"{where} in the last {min(found.days, days.time.max() + 1)} days. Check the gauge, then refit"
            )
        if found := worse_than_raw(days):
            size = f"{found.figure:.1f} times" if found.figure < 100 else "far above"
            faults[Event.WORSE_THAN_RAW] = (
                f"worse than the raw forecast: the CRPS was {size} the raw one "
                f"in the last {min(found.days, days.time.max() + 1)} days. Check the gauge, then refit"
            )
    recent = times > now - LATELY_DAYS * DAY
    suspect, down = np.array(history.suspect)[recent], np.array(history.down)[recent]
    trouble = float((suspect | down).mean()) if recent.any() else np.nan
    if trouble > _OFTEN and len(np.unique(times[recent][suspect | down] // DAY)) >= _TROUBLED_DAYS:
        how = " and ".join(f"{word} in {at.sum()}" for word, at in (("down", down), ("suspect", suspect)) if at.any())
        faults[Event.UNRELIABLE_GAUGE] = (
            f"the gauge was {how} of the {recent.sum()} runs of the last {LATELY_DAYS} days. Have it inspected"
        )
    model = "prior" if history.banded[-1] else "none"
    if history.fitted_until is not None:
        model = f"{history.method}, data to {iso_time(history.fitted_until)[:10]}"
        if recent.any() and (age := now - history.fitted_until) > max_age * HOUR:
            text = f"the model is old: it has seen no data since {iso_time(history.fitted_until)[:10]}"
            faults[Event.OLD_MODEL] = f"{text}, {age // DAY:,} days ago. Refit, or see why the refits keep it"
    last = int(banded[-1]) if banded.size else None
    is_silent = last is None or now - last > 3 * max(usual_step(times) or 0, 24) * HOUR
    header = history.header
    return Health(
        header.location, header.station_name, faults, lately, overall, weeks, trouble, model, last, is_silent, unjudged
    )


def _figures(days: IssueScores) -> Figures:
    missed, raw = days.missed[np.isfinite(days.missed)], np.nansum(days.raw_crps)
    coverage = 1 - float(missed.mean()) if missed.size else np.nan
    return Figures(len(days.time), coverage, 1 - float(np.nansum(days.crps) / raw) if raw else np.nan)
