"""One season's updated flood distribution: for any year in `floods seasonal`, and at a forecast time for FEWS.

`coming_season` takes the running or next season, with a stated fallback for each thing that can be missing.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from riverband.floods.maxima import gaps, missed_floods, outlier, step_change, zero_flows
from riverband.floods.months import NAMES, dated_season, month_name, season_name
from riverband.notes import Event, NoteSink, Status
from riverband_models.arrays import FitError
from riverband_models.frequency.bootstrap import Curve
from riverband_models.frequency.maxima import Daily
from riverband_models.frequency.season import LAGS, NO_SEASON, Season, Seasonality, SeasonHistory, seasonality
from riverband_models.frequency.update import Correlation, SeasonalUpdate, fit_seasonal_update

ENOUGH_SEASONS = 30  # with fewer, only a correlation above 0.36 can be told from zero
_WEAK_REGULARITY = 0.3


class Outlook(NamedTuple):
    """The update for one season, fitted on the seasons before it."""

    peak: SeasonalUpdate
    mean: SeasonalUpdate
    flow: float  # in the pre-flood month
    score: float
    beyond_record: str  # a warning if that flow lies outside those that were fitted

    @property
    def percentile(self) -> float:
        """Of the pre-flood flow, among those on record."""
        from scipy.special import ndtr

        return 100 * float(ndtr(self.score))


def outlook(
    history: SeasonHistory, lag: int, year: int, *, flow: float | None = None, percentile: float | None = None
) -> Outlook:
    """Update a year's season by a flow, a percentile or, with neither, the flow on record `lag` months before it."""
    from scipy.special import ndtri

    earlier = history.seasons.years < year
    before = history.flows_before(lag)[earlier]
    peak, mean = (
        fit_seasonal_update(before, during[earlier]) for during in (history.seasons.values, history.seasons.means)
    )
    if percentile is not None:
        score = float(ndtri(percentile / 100))
        return Outlook(peak, mean, float(peak.before.inverse(np.asarray(score))), score, "")
    flow = history.flow_before(year, lag) if flow is None else flow
    low, high = np.nanmin(before), np.nanmax(before)
    beyond = f"the pre-flood flow of {flow:.4g} lies outside those on record ({low:.4g} to {high:.4g}); check it"
    return Outlook(peak, mean, flow, peak.score(flow), "" if low <= flow <= high else beyond)


def lag_of(season: Season, month: int | None) -> int:
    """How many months before the season a calendar month lies; by default the pre-flood month is the last before it."""
    lag = 1 if month is None else (season.start_month - month) % 12
    if month is not None and lag not in LAGS:
        raise FitError(f"{NAMES[month - 1]} is not one of the nine months before its season, {season_name(season)}")
    return lag


def short_record(correlation: Correlation) -> list[str]:
    """Warn of a record too short for the correlation to be known well."""
    if correlation.years >= ENOUGH_SEASONS:
        return []
    return [f"the record is short: {correlation.years} complete seasons, where the update wants {ENOUGH_SEASONS}"]


def no_correlation(correlation: Correlation, month: int) -> list[str]:
    """Warn when the update may be noise."""
    if correlation.significant:
        return []
    return [
        f"the correlation of the season's peak with {NAMES[month - 1]}'s flow ({correlation.value:.2f} over "
        f"{correlation.years} years) cannot be told from zero. The update may be chance, so rely on climatology"
    ]


def season_doubts(record: Daily, found: Seasonality, history: SeasonHistory) -> list[str]:
    """The warnings about a season's peaks."""
    years, peaks = history.seasons.years, history.seasons.values
    return [
        *outlier(years, peaks),
        *step_change(years, peaks),
        *zero_flows(years, peaks, "The update's small floods are unreliable"),
        *missed_floods(record, history.season),
        *_weak_season(found, history.season),
    ]


def _weak_season(found: Seasonality, season: Season) -> list[str]:
    """Warn when the season's curve says little about the year's flood risk."""
    if not found.maxima_times.size:
        return []
    share = season.holds(found.maxima_times).mean()
    if share >= 0.5 and found.maxima.regularity >= _WEAK_REGULARITY and found.maxima.chance <= NO_SEASON:
        return []
    return [
        f"floods also come at other times: {season_name(season)} holds {100 * share:.0f} % of the annual maxima "
        f"(regularity {found.maxima.regularity:.2f})"
    ]


class ComingSeason(NamedTuple):
    """The distribution of one season's peak."""

    start: np.datetime64  # or the forecast time, once the season has begun
    end: np.datetime64
    update: SeasonalUpdate
    score: float
    status: Status
    peak_so_far: float  # −∞ before the season

    def chances(self, thresholds: dict[str, float], notify: NoteSink) -> Curve:
        """The chance that the season passes each level: 1 where it already has, NaN for a level that is NaN."""
        levels = np.array(list(thresholds.values()))
        crossed = levels < self.peak_so_far
        for name in np.array(list(thresholds))[crossed]:
            notify(Event.THRESHOLD, f"threshold {name} has already been crossed this season")
        return Curve(*np.where(crossed, 1.0, self.update.exceedance(levels, self.score)))


def coming_season(
    record: Daily, time0: np.datetime64, season: Season | None, month: int | None, notify: NoteSink
) -> ComingSeason:
    """Update the season from a record that ends at or before `time0`. Raises `FitError` if it gives no curve at all."""
    found = seasonality(record)
    season = season or found.season
    now = time0.astype("datetime64[M]")
    year = int((now.astype(np.int64) - season.start_month + 1 - season.months) // 12) + 1971
    history, lag = SeasonHistory.of(record, season), lag_of(season, month)
    seasons = history.seasons
    peaks = seasons.values[seasons.years < year]
    try:
        update, score, status = SeasonalUpdate.unconditioned(peaks), 0.0, Status.DEGRADED
    except FitError as error:
        raise FitError(f"the record is too short or too even: {error}") from None
    for text in (*gaps(seasons, "seasons", running=year), *season_doubts(record, found, history)):
        notify(Event.FIT_REMARK, text)
    try:
        update, score, status = _updated(history, year, lag, now, notify) or (update, score, status)
    except FitError as error:
        notify(Event.SHORT_RECORD, f"the record is too short, so climatology is written: {error}")
    start, end = (season.month(year, offset).astype("datetime64[s]") for offset in (0, season.months))
    so_far = float(record.peaks[record.days >= start].max(initial=-np.inf))
    return ComingSeason(max(start, time0), end, update, score, status, so_far)


def _updated(
    history: SeasonHistory, year: int, wanted: int, now: np.datetime64, notify: NoteSink
) -> tuple[SeasonalUpdate, float, Status] | None:
    season = history.season
    month = partial(season.month, year)
    known = [lag for lag in LAGS[wanted - 1 :] if month(-lag) < now and np.isfinite(history.flow_before(year, lag))]
    state = "has too few readings" if month(-wanted) < now else "is not over"
    incomplete = (
        f"the pre-flood month of {dated_season(season, year)} is incomplete: {month_name(month(-wanted))} {state}"
    )
    if wanted not in known:
        notify(Event.PRE_FLOOD_MONTH, incomplete)
    if not known:
        notify(Event.PRE_FLOOD_MONTH, "climatology is written")
        return None
    lag = known[0]
    found = outlook(history, lag, year)
    correlation = found.peak.correlation
    for text in short_record(correlation):
        notify(Event.SHORT_RECORD, text)
    if lag != wanted:
        # A stand-in has to earn its place: months further back mostly add noise.
        if not correlation.significant:
            notify(Event.PRE_FLOOD_MONTH, f"climatology is written, since {month_name(month(-lag))} tells too little")
            return None
        notify(Event.PRE_FLOOD_MONTH, f"{month_name(month(-lag))} is used instead")
    for text in no_correlation(correlation, season.month_before(lag)):
        notify(Event.NO_CORRELATION, text)
    if found.beyond_record:
        notify(Event.BEYOND_RECORD, found.beyond_record)
    notify(
        Event.DONE,
        f"{dated_season(season, year)} is updated by a mean flow of {found.flow:.4g} in {month_name(month(-lag))} "
        f"(percentile {found.percentile:.0f}, correlation {correlation.value:.2f} over {correlation.years} years)",
    )
    status = Status.DEGRADED if lag != wanted else Status.EXTRAPOLATED if found.beyond_record else Status.NORMAL
    return found.peak, found.score, status
