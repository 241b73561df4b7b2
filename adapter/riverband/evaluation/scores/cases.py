"""One location's forecasts set against what happened, case by case, and the climatology that they are held against."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from riverband.data.pairing import ReadingLatency, nearest_lead
from riverband.data.records import NO_READINGS, Observations, RawForecasts, usual_step
from riverband.evaluation.scores.tables import FloodResults
from riverband.fitting.training import leads_held
from riverband.model.thresholds import Statistics
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, HOUR
from riverband_models.ensembles import member_quantiles
from riverband_models.prediction import DEFAULT_LEVELS, Prediction
from riverband_models.verification import crps, crps_climatology, crps_ensemble, pit_ensemble, quantile_score

_BAND_EDGES = (0.05, 0.1, 0.25, 0.75, 0.9, 0.95)
PERCENTS = (10, 25, 50, 75, 90, 95, 99)  # thresholds for skill against how often they are crossed
_DEFAULT_THRESHOLDS = ("Q90", "Q99")
HIGH_FLOW = 0.95  # the quantile of the forecasts above which a case counts as a high flow
REFERENCES = RAW, PERSISTENCE, CLIMATOLOGY = "raw", "persistence", "climatology"
FEWEST_TRAINING_DAYS = 30  # for a fit's readings to say what is usual


class Pairs(NamedTuple):
    """What happened, a row a case. Times are seconds since 1970."""

    issue_time: Ints
    valid_time: Ints
    lead: Floats  # the lead under which the case is counted
    observed: Floats  # NaN without a reading
    high: Bools
    levels: Floats  # a column for each threshold, then for each of `PERCENTS`; a refit can move them
    crest: Floats | None = None  # the highest reading from the issue up to the case; NaN after a gap
    crest_hours: Floats | None = None


class WrittenScores(NamedTuple):
    """What can be told of each case from the quantiles that are written, without the rest of the distribution."""

    crps: Floats
    band: Floats | None = None  # a column for each of `_BAND_EDGES`
    inside80: Floats | None = None  # the chance that the PIT lies from 0.1 to 0.9; only a tie makes it a fraction
    outer: Floats | None = None  # the lowest and the highest quantile


def band_edges(band: Floats, width: int) -> tuple[Floats, Floats]:
    """The lower and upper edge of the central band that is meant to hold 50, 80 or 90 %."""
    column = (90, 80, 50).index(width)
    return band[:, column], band[:, -1 - column]


class CaseScores(NamedTuple):
    """What one kind of forecast said, a row a case; NaN where it said nothing."""

    crps: Floats
    mean: Floats
    median: Floats
    exceedance: Floats  # the first columns of `Pairs.levels`, or all of them
    quantile_score: Floats | None = None  # these three are for distributions only
    pit: Floats | None = None
    band: Floats | None = None  # a column for each of `_BAND_EDGES`
    status: Ints | None = None
    crossing: Floats | None = None  # at any step so far, a column a threshold; these three come from traces
    crest: Floats | None = None  # its 10, 50 and 90 % quantiles
    crest_hours: Floats | None = None
    written: WrittenScores | None = None  # for quantiles only

    def as_written(self) -> WrittenScores:
        """The scores that the verdicts rest on. Members and single values are written whole."""
        inside = None if self.pit is None else (np.abs(self.pit - 0.5) <= 0.4).astype(float)
        return self.written or WrittenScores(self.crps, self.band, inside)

    def edges(self, width: int) -> tuple[Floats, Floats]:
        """The lower and upper edge of the central band that is meant to hold 50, 80 or 90 %."""
        assert self.band is not None
        return band_edges(self.band, width)


class Chances(NamedTuple):
    """What one forecast said of the thresholds: a row a step, and a column a threshold."""

    at_step: Floats
    crossing: Floats  # at any step so far; NaN where it is not known, and the likeliest step stands in


class VerificationData(NamedTuple):
    """Everything that the scores and the report of one location are made from."""

    location: str
    station_name: str
    units: str
    readings: Observations
    thresholds: tuple[str, ...]
    pairs: Pairs
    methods: dict[str, CaseScores]  # the first is the one that is verified
    references: dict[str, CaseScores]  # those of `RAW`, `PERSISTENCE` and `CLIMATOLOGY` that can be made
    steps: Pairs  # all that the runs saw, which their alerts rest on; `pairs` has those at the leads that are scored
    chances: dict[str, Chances]  # of each method, at the `steps`
    last_reading: Observations  # for each of the `steps`, the one that had arrived at its issue time
    default_thresholds: bool = False
    record_high: float = np.nan  # the highest reading that was fitted on
    shorter: Sequence[tuple[str, float, Floats]] = ()  # a method, days of training, and the CRPS of each case
    training_days: float = np.nan
    drift: str = ""
    remark: str = ""  # on what the thresholds and references rest
    doubted: Observations = NO_READINGS  # possible, but left out of `readings` as faults
    parameter: str = ""
    raw: RawForecasts | None = None
    floods: FloodResults | None = None  # added with the scores


CaseTable = TypeVar("CaseTable", Pairs, CaseScores, WrittenScores, Chances)


def concatenate_rows(parts: Sequence[CaseTable]) -> CaseTable:
    """The rows of several tables in one."""

    def joined(each: Sequence[Any]) -> Any:
        return concatenate_rows(each) if isinstance(each[0], WrittenScores) else np.concatenate(each)

    columns: list[Any] = [None if each[0] is None else joined(each) for each in zip(*parts, strict=True)]
    return type(parts[0])(*columns)


def take_rows(table: CaseTable, rows: Bools | Ints) -> CaseTable:
    """The chosen rows of a table."""

    def taken(column: Any) -> Any:
        return take_rows(column, rows) if isinstance(column, WrittenScores) else column[rows]

    columns: list[Any] = [None if column is None else taken(column) for column in table]
    return type(table)(*columns)


def score_prediction(prediction: Prediction, pairs: Pairs, levels: Floats, pit: Floats) -> CaseScores:
    """Score quantile functions; `levels` are those that are written, and `pit` has its ties drawn at random."""
    band, quantiles = prediction.quantiles(np.array([0.5, *_BAND_EDGES])), prediction.quantiles(levels)
    # Too few quantiles to give the 80 % band are judged by the distribution that they come from.
    spans_band = levels[0] <= 0.1 + 1e-9 and levels[-1] >= 0.9 - 1e-9
    written = Prediction.from_quantiles(levels, quantiles).bounded(prediction.floor) if spans_band else prediction
    return CaseScores(
        crps=crps(prediction, pairs.observed),
        mean=prediction.mean(),
        median=band[:, 0],
        exceedance=prediction.exceedance(pairs.levels.T).T,
        quantile_score=quantile_score(quantiles, levels, pairs.observed),
        pit=pit,
        band=band[:, 1:],
        written=WrittenScores(
            crps(written, pairs.observed),
            written.quantiles(np.array(_BAND_EDGES)),
            _inside80(written, pairs.observed),
            quantiles[:, [0, -1]],
        ),
    )


def _inside80(prediction: Prediction, observed: Floats) -> Floats:
    most, least = prediction.exceedance(np.array([np.nextafter(observed, -np.inf), observed]))
    tied = most - least > 1e-6
    share = (np.clip(most, 0.1, 0.9) - np.clip(least, 0.1, 0.9)) / np.where(tied, most - least, 1)
    inside: Floats = np.where(tied, share, np.abs(least - 0.5) <= 0.4)
    return inside


def score_members(members: Floats, pairs: Pairs, rng: np.random.Generator) -> CaseScores:
    """Score ensembles, or with one column single values."""
    single = members.shape[1] == 1
    case_scores = CaseScores(
        crps=crps_ensemble(members, pairs.observed),
        mean=np.nansum(members, axis=1) / _count(members),
        median=member_quantiles(members, [0.5], "weibull")[:, 0],
        exceedance=shares_above(members, pairs.levels[:, : -len(PERCENTS)] if single else pairs.levels),
    )
    if single:
        return case_scores
    return case_scores._replace(
        quantile_score=quantile_score(
            member_quantiles(members, DEFAULT_LEVELS, "weibull"), DEFAULT_LEVELS, pairs.observed
        ),
        pit=np.where(np.isnan(case_scores.crps), np.nan, pit_ensemble(members, pairs.observed, rng)),
        band=member_quantiles(members, _BAND_EDGES, "weibull"),
    )


def last_readings(readings: Observations, timing: ReadingLatency, issue_time: Ints) -> Observations:
    """The reading that had arrived last at each issue time; NaN if it is stale."""
    arrived = issue_time - round(timing.delay * HOUR)
    return Observations(*readings.latest(arrived, timing.max_age(usual_step(readings.times) or 24.0)))


def naive_references(last: Floats, sample: Floats, pairs: Pairs, rng: np.random.Generator) -> dict[str, CaseScores]:
    """Score persistence, which keeps the `last` reading, and climatology, which draws on `sample`."""
    ordered, count = np.sort(sample) if sample.size else np.array([np.nan]), len(pairs.observed)
    climatology = CaseScores(
        crps=crps_climatology(ordered, pairs.observed),
        mean=np.full(count, ordered.mean()),
        median=np.full(count, np.median(ordered)),
        exceedance=1 - ordered.searchsorted(pairs.levels[:, : -len(PERCENTS)], side="right") / len(ordered),
    )
    return {PERSISTENCE: score_members(last[:, None], pairs, rng), CLIMATOLOGY: climatology}


def members_at(raw: RawForecasts, issue_time: Ints, valid: Ints) -> Floats:
    """The raw forecast that was in force at each issue time, for each valid time; NaN where there was none."""
    return raw.interpolate(raw.members, raw.issue_times.searchsorted(issue_time, side="right") - 1, valid, 0)


def lead_groups(lead: Floats, issue: Ints) -> Floats:
    """The leads as they are, unless issues at odd hours have scattered them."""
    if len(np.unique(lead)) <= np.bincount(issue).max(initial=0):
        return lead
    steps = np.diff(lead)[np.diff(issue) == 0]
    return nearest_lead(lead, leads_held(lead, float(np.median(steps if steps.size else lead))))


def shares_above(members: Floats, levels: Floats) -> Floats:
    """The share of each row's members above each of that row's levels."""
    above = np.array([(members > level[:, None]).sum(axis=1) for level in levels.T]).reshape(-1, len(members))
    return np.transpose(above / _count(members))


def _count(members: Floats) -> Floats:
    count = np.isfinite(members).sum(axis=1)
    return np.where(count > 0, count, np.nan)


class Climatology(NamedTuple):
    """A sample of the river's readings."""

    sample: Floats  # empty if there is no reading at all
    remark: str = ""  # says so if it includes the period that is verified
    statistics: Statistics | None = None  # of the same readings, where a model holds them

    @classmethod
    def of(cls, readings: Observations, earlier: Bools, *, fewest_days: int, what: str) -> "Climatology":
        """The `earlier` readings if they span enough days, and otherwise all. `what` names them in the remark."""
        known = np.isfinite(readings.values)
        days = np.ptp(readings.times[known & earlier]) / DAY if (known & earlier).any() else 0
        if days >= fewest_days:
            return cls(readings.values[known & earlier])
        lack = f"{what} under {fewest_days} days of readings"
        return cls(readings.values[known], f"{lack}, so climatology and percentiles come from the whole record")

    @classmethod
    def of_model(cls, statistics: Statistics) -> "Climatology":
        """What a model has kept of its record."""
        return cls(np.array([statistics.level(f"Q{(k + 0.5) / 5}") for k in range(500)]), "", statistics)

    def percentiles(self) -> list[float]:
        """The level of each of `PERCENTS`."""
        if self.statistics is not None:
            return [self.statistics.level(f"Q{percent}") for percent in PERCENTS]
        return np.percentile(self.sample, PERCENTS).tolist() if self.sample.size else [np.nan] * len(PERCENTS)

    def default_thresholds(self) -> dict[str, float]:
        """The percentiles that are judged where no threshold is named."""
        levels = dict(zip((f"Q{percent}" for percent in PERCENTS), self.percentiles(), strict=True))
        return {name: levels[name] for name in _DEFAULT_THRESHOLDS}
