"""The monitor: how the bands that were really issued have done at every location.

Two statistical tests ask whether the bands are too narrow, and whether they are worse than the raw forecast. They are
repeated every day at every location, and errors persist for days. So they work on daily means, count the days for what
their autocorrelation leaves of them, and ask for a large effect as well as a small p-value.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

from riverband.config.layers import Config
from riverband.config.settings import ALERT_PROBABILITY
from riverband.data.memory import Answer, Memory
from riverband.data.merging import epoch_times
from riverband.data.records import NO_READINGS, STALE_STEPS, usual_step
from riverband.data.spool import unpack
from riverband.evaluation.job import TaskResult, evaluate_all, to_texts, write_tables
from riverband.evaluation.scores.cases import RAW, VerificationData
from riverband.evaluation.scores.tables import FloodResults
from riverband.evaluation.verify import VerifyTask, open_verify_tasks, verify_location
from riverband.forecasting.issued import issued_series, issued_sources
from riverband.notes import Event, Log, Status
from riverband.parallel import Workers
from riverband.series import Header
from riverband.times import iso_time, last_real_time0
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, DAYS_A_YEAR, HOUR

LATELY_DAYS = 30
MIN_DAYS = 10
_WINDOWS = (LATELY_DAYS, 60, 120, 270)  # days: a gross fault shows in the first, a slight one only in the last
_P_VALUE = 1e-5
_TOLERATED_VARIANCE = 1.15  # of the normal scores: the 90 % band then holds 87.5 %
_MANY_MISSES = 0.25  # of the 90 % band, lately and over more than a season
_MISSES_OF_A_SEASON = 0.35  # bands that are right over the year can be somewhat narrow in one dry summer
_SEASON_DAYS = 180
_WORSE = 1.2  # times the raw forecast's CRPS
_DAYS_FOR_PERSISTENCE = 60
MAX_MODEL_AGE_HOURS = 1.5 * DAYS_A_YEAR * 24
WEEKS_SHOWN = 26
_OFTEN = 0.25  # of the runs of the last 30 days
_TROUBLED_DAYS = 8
_GRAVITY = {Event.NARROW_BANDS: 8, Event.WORSE_THAN_RAW: 4, Event.UNRELIABLE_GAUGE: 2, Event.OLD_MODEL: 1}


class IssueScores(NamedTuple):
    """A row for each issue that has readings, with means over its leads; NaN where unknown."""

    time: Ints
    missed: Floats  # the share of readings outside the 90 % band
    normal_score: Floats  # of the PIT
    square: Floats  # of the normal score; 1 on average if the bands are right
    first_missed: Floats  # these two are of the shortest lead alone
    first_normal_score: Floats
    crps: Floats  # these two are of the cases that have both
    raw_crps: Floats
    size: Floats  # of the readings

    def take(self, rows: Bools) -> "IssueScores":
        """The chosen rows."""
        return IssueScores._make(column[rows] for column in self)

    def by_day(self, now: int) -> "IssueScores":
        """Daily means. Their `time` counts the days before `now`, from the oldest to 0."""
        days, place = np.unique(-((now - self.time) // DAY), return_inverse=True)
        return IssueScores(-days, *(_means(place, column, len(days)) for column in self[1:]))


class Finding(NamedTuple):
    """A test that failed."""

    days: int  # the window
    figure: float  # the share of readings in the band, or the CRPS as a multiple of the raw forecast's
    shortest_lead: bool = False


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

    def mark_faults(self, doubted: Ints, sound: Ints) -> None:
        """Count the gauge as suspect at the runs whose last reading has since proved false, whatever they said."""
        false, true = (np.append(-np.inf, one)[one.searchsorted(self.times, side="right")] for one in (doubted, sound))
        self.suspect = (np.array(self.suspect) | (false > true)).tolist()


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
    floods: FloodResults | None = None  # the counts alone

    @property
    def rank(self) -> tuple[float, ...]:
        """Sorts the worst first."""
        gravity = sum(_GRAVITY[event] for event in self.faults)
        coverage = 0.0 if np.isnan(self.lately.coverage) else self.lately.coverage
        return -gravity, -self.is_silent, coverage, float(np.nan_to_num(self.lately.skill))


class MonitorRequest(NamedTuple):
    """What to judge. Times are seconds since 1970."""

    config: Config
    since: float = -np.inf
    now: int | None = None  # default: the last run in the memory
    max_model_age: float = MAX_MODEL_AGE_HOURS
    workers: Workers = Workers()
    alert_probability: float = ALERT_PROBABILITY


class NetworkHealth(NamedTuple):
    """Every location that has had a forecast, the worst first."""

    locations: list[Health]
    first: int | None  # the first run that was judged
    now: int | None


def monitor_network(memory: Memory, request: MonitorRequest, out: Path, log: Log) -> NetworkHealth:
    """Write scores.csv and floods.csv to `out`, and log an event for each fault. Nothing after `now` is used."""
    histories: dict[str, RunHistory] = {}
    outcomes = {one.location: one for one in write_tables(out, _outcomes(memory, request, histories, log))}
    if not histories:
        log.add("", Event.MEMORY, f"{memory.path} holds no forecast that riverband has issued, so nothing is monitored")
        return NetworkHealth([], None, request.now)
    now = max(one.times[-1] for one in histories.values()) if request.now is None else request.now
    healths = []
    for location, history in histories.items():
        outcome = outcomes.get(location, TaskResult(location, [], None, "no readings"))
        if location not in outcomes:
            history.mark_gaps(NO_READINGS.times)
        scores, floods, *times = outcome.product or (None, None, NO_READINGS.times, NO_READINGS.times)
        history.mark_faults(*times)
        healths.append(health_of(history, scores, now, request.max_model_age, outcome.failure)._replace(floods=floods))
    healths.sort(key=lambda one: one.rank)
    for one in healths:
        for event, text in one.faults.items():
            log.add(one.location, event, text)
        if one.unjudged and not one.faults and np.ptp(histories[one.location].times) >= MIN_DAYS * DAY:
            log.add(one.location, Event.FAILED, f"not monitored: {one.unjudged}")
    if all(one.is_silent for one in healths):
        log.add("", Event.MEMORY, f"{memory.path} has no recent bands at all. Check that the forecast runs write to it")
    judged, faulty = sum(one.lately.days > 0 for one in healths), sum(bool(one.faults) for one in healths)
    log.add("", Event.DONE, f"locations monitored: {len(healths)}; with recent scores: {judged}; with faults: {faulty}")
    return NetworkHealth(healths, min(one.times[0] for one in histories.values()), now)


def _outcomes(
    memory: Memory, request: MonitorRequest, histories: dict[str, RunHistory], log: Log
) -> Iterator[TaskResult]:
    """Each location's verification. One that cannot be verified, as on its first day, is no error here."""
    until = last_real_time0() if request.now is None else request.now

    def answers() -> Iterator[Answer]:
        for answer in memory.answers(request.since, until):
            histories.setdefault(answer.header.location, RunHistory()).add(answer)
            yield answer

    answered_as: dict[str, str] = {}  # the config may have another id for a location than the host

    def marked(task: VerifyTask) -> VerifyTask:
        name = task.location if task.location in histories else unpack(task.quantiles[:1])[0].header.location
        answered_as[task.location], shift = name, task.settings.observed.shift_seconds()
        times = [epoch_times(one)[np.isfinite(one.values)] + shift for one in unpack(task.observed)]
        histories[name].mark_gaps(np.unique(np.concatenate([np.empty(0, np.int64), *times])))
        return task

    if not (memory.holds("answers", request.since, until) and memory.holds("readings", until=until)):
        for _ in answers():
            pass
        return
    sources = issued_sources(memory, request.since, until, request.config)
    with open_verify_tasks(issued_series(answers()), sources, request.config, log.at()) as tasks:
        finish = partial(to_texts, _kept, alert_probability=request.alert_probability, other_probabilities=False)
        each = map(marked, tasks.each)
        arriving = evaluate_all(verify_location, finish, each, total=tasks.total, workers=request.workers)
        for _, outcome in zip(range(tasks.total), arriving, strict=False):  # stops before "none could be judged"
            yield outcome._replace(location=answered_as[outcome.location])


def _kept(verification: VerificationData, *_: object) -> tuple[IssueScores, FloodResults | None, Ints, Ints]:
    """A location's scores and counts of floods, and the times of its false and its sound readings."""
    floods, readings = verification.floods and verification.floods._replace(rows=[]), verification.readings
    return issue_scores(verification), floods, verification.doubted.times, readings.times[np.isfinite(readings.values)]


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


def issue_scores(verification: VerificationData) -> IssueScores:
    """What the tests need of a location's cases."""
    pairs, scores = verification.pairs, next(iter(verification.methods.values()))
    known = np.isfinite(pairs.observed + scores.crps)
    times, issue = np.unique(pairs.issue_time[known], return_inverse=True)
    observed, lead = pairs.observed[known], pairs.lead[known]
    missed = normal = np.full(len(observed), np.nan)
    if scores.band is not None and scores.pit is not None:
        low, high = (edge[known] for edge in scores.edges(90))
        slack = 1e-6 * np.abs(observed)  # the bands are kept in single precision
        missed = ((observed < low - slack) | (observed > high + slack)).astype(float)
        normal = special.ndtri(np.clip(scores.pit[known], 0.001, 0.999))
    first = np.where(lead <= np.median(lead[np.unique(issue, return_index=True)[1]]), 1.0, np.nan)
    raw = verification.references[RAW].crps[known] if RAW in verification.references else np.full(len(lead), np.nan)
    crps = np.where(np.isnan(raw), np.nan, scores.crps[known])
    columns = (missed, normal, normal**2, missed * first, normal * first, crps, raw, np.abs(observed))
    return IssueScores(times, *(_means(issue, column, len(times)) for column in columns))


def too_narrow(days: IssueScores) -> Finding | None:
    """Whether far more readings than one in ten fall outside the 90 % band, and still do so lately."""
    for shortest, columns in (
        (False, (days.missed, days.normal_score, days.square)),
        (True, (days.first_missed, days.first_normal_score, days.first_normal_score**2)),
    ):
        known = np.isfinite(columns[0])
        age, (missed, normal, square) = days.time[known], (column[known] for column in columns)
        if (lately := age < LATELY_DAYS).sum() < MIN_DAYS or missed[lately].mean() < _MANY_MISSES:
            continue
        inflation = max(_inflation(_usual(_correlation, normal, age)), _usual(_spells, square, age))
        for window in _WINDOWS:
            if missed[inside := age < window].mean() < (
                _MANY_MISSES if inside.sum() > _SEASON_DAYS else _MISSES_OF_A_SEASON
            ):
                continue
            # The squares show how far outside the readings lie. Their sum is tested as a chi-squared.
            count, share = inside.sum() / inflation, float(missed[inside].mean())
            if special.chdtrc(count, count * square[inside].mean() / _TOLERATED_VARIANCE) < _P_VALUE:
                return Finding(window, 1 - share, shortest)
    return None


def worse_than_raw(days: IssueScores) -> Finding | None:
    """Whether the CRPS is well above the raw forecast's, on most days and not through one flood alone."""
    days = days.take(np.isfinite(days.raw_crps))
    lately, excess = days.time < LATELY_DAYS, days.crps - days.raw_crps
    if lately.sum() < MIN_DAYS or excess[lately].sum() <= 0:
        return None
    # In a dry spell the raw forecast can be exact, and any band is worse by an amount that matters to nobody.
    trifle = max(0.01 * days.size.mean(), 0.1 * days.raw_crps.mean(), np.finfo(float).tiny)
    relative = excess / (days.crps + days.raw_crps + trifle)
    for window in _WINDOWS:
        inside = days.time < window
        ours, raw = days.crps[inside].mean(), days.raw_crps[inside].mean()
        if ours < _WORSE * raw or ours - raw < trifle:
            continue
        count = inside.sum() / _inflation(_usual(_correlation, relative, days.time))
        spread = max(float(relative[inside].std(ddof=1)), 0.25)  # a quiet spell understates it
        if special.ndtr(-relative[inside].mean() / spread * np.sqrt(count)) < _P_VALUE:
            return Finding(window, float(ours / raw) if raw else np.inf)
    return None


def _usual(measure: Callable[[Floats], float], values: Floats, age: Ints) -> float:
    """A measure of persistence. A fault raises it, so it is the least of those from the days before each window."""
    earlier = [part for window in _WINDOWS if len(part := values[age >= window]) >= _DAYS_FOR_PERSISTENCE]
    return min(measure(part - part.mean()) for part in earlier or [values])


def _correlation(centred: Floats) -> float:
    """From one day to the next: corrected for the bias of a short record, plus 2.5 standard errors."""
    if not (power := centred @ centred):
        return 0.0
    found, count = float(centred[1:] @ centred[:-1] / power), len(centred)
    return float(np.clip(found + (1 + 3 * found) / count + 2.5 * np.sqrt((1 - found**2) / count), 0, 0.98))


def _inflation(correlation: float) -> float:
    """How many days of a first-order autoregression are worth one independent day."""
    return (1 + correlation) / (1 - correlation)


def _spells(centred: Floats) -> float:
    """The same without a model, from the correlations of the first ten days."""
    power = centred @ centred
    return 1 + 2 * sum(float(centred[lag:] @ centred[:-lag] / power) for lag in range(1, 11)) if power else 1.0


def _means(place: Ints, values: Floats, count: int) -> Floats:
    known = np.isfinite(values)
    totals, counts = np.bincount(place[known], values[known], count), np.bincount(place[known], minlength=count)
    means: Floats = totals / np.where(counts > 0, counts, np.nan)
    return means
