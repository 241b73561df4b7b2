"""The monitor's two statistical tests: are the bands too narrow, and are they worse than the raw forecast?

They are repeated every day at every location, and errors persist for days. So they work on daily means, count the
days for what their autocorrelation leaves of them, and ask for a large effect as well as a small p-value.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from riverband.evaluation.case_scores import RAW, VerificationData
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY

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
