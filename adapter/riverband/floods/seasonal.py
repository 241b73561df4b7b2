"""The seasonal update of each gauge, with all that shows whether it can be trusted."""

from collections.abc import Iterable
from contextlib import suppress
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from riverband.floods.maxima import DailyRecord, Maxima, gaps
from riverband.floods.months import NAMES, dated_season, month_name, season_name
from riverband.floods.outlook import Outlook, lag_of, no_correlation, outlook, season_doubts, short_record
from riverband.floods.results import Findings, Levels, require_any
from riverband_models.arrays import FitError, Floats
from riverband_models.frequency.bootstrap import Curve, return_levels
from riverband_models.frequency.maxima import MIN_COVERAGE
from riverband_models.frequency.persistence import Hurst, persistence
from riverband_models.frequency.season import LAGS, FloodDates, Season, Seasonality, SeasonHistory, seasonality
from riverband_models.frequency.update import (
    Residuals,
    SeasonalUpdate,
    Validation,
    conditional_moments,
    fit_seasonal_update,
    leave_one_out,
    residuals,
)

SCENARIOS = {percent: NormalDist().inv_cdf(percent / 100) for percent in (70, 80, 95)}  # and their normal scores
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_RESIDUAL_LAGS = 4


class SeasonalSettings(NamedTuple):
    """What the user has fixed; None is left to the record."""

    season: Season | None = None
    month: int | None = None  # the pre-flood month
    year: int | None = None
    flow: float | None = None
    percentile: float | None = None
    year_start: int = 10
    min_coverage: float = MIN_COVERAGE


class Dependence(NamedTuple):
    """How the season's peak, or its mean flow, depends on the months before it."""

    by_lag: dict[int, SeasonalUpdate]
    residuals: dict[int, Residuals]
    validation: Validation | None  # None where leaving a year out leaves too few


class WettestYear(NamedTuple):
    """The paper's validation: the year with the wettest pre-flood month, forecast from all the others."""

    year: int
    peak: float
    updated: Curve
    climatology: Floats


class SeasonalSite(NamedTuple):
    """Everything found at one gauge."""

    location: str
    units: str
    persistence: dict[str, Hurst]
    seasonality: Seasonality
    basis: str  # what set the season
    history: SeasonHistory
    lag: int
    peak: Dependence
    mean: Dependence
    wettest: WettestYear | None
    year: int
    outlook: Outlook | None  # None where too few seasons precede the year
    curves: dict[str, Curve]
    notes: list[str]

    @property
    def observed_peak(self) -> float | None:
        """The peak of the season that was updated, if the record already has it."""
        seasons = self.history.seasons
        return next(iter(seasons.values[seasons.years == self.year].tolist()), None)


class Seasonal(NamedTuple):
    """The result of `floods seasonal`."""

    sites: list[SeasonalSite]
    levels: Levels
    findings: Findings


def seasonal(
    gauges: Iterable[DailyRecord], settings: SeasonalSettings, levels: Levels, not_served: dict[str, str]
) -> Seasonal:
    """Analyse every gauge that allows it. `not_served` has those that could not be read, and gains the rest."""
    sites = []
    for gauge in gauges:
        try:
            sites.append(_analyse(gauge, settings, levels))
        except FitError as error:
            not_served[gauge.location] = str(error)
    require_any(sites, not_served)
    rows = [row for site in sites for row in levels.rows(site.location, site.curves)]
    summary = {
        "settings": settings._asdict() | levels._asdict(),
        "sites": {one.location: _summary(one) for one in sites},
    }
    notes = {site.location: site.notes for site in sites}
    peaks = [Maxima(one.location, one.history.seasons.years, one.history.seasons.values, one.units) for one in sites]
    return Seasonal(sites, levels, Findings(rows, summary, [], notes, not_served, peaks))


def _analyse(gauge: DailyRecord, settings: SeasonalSettings, levels: Levels) -> SeasonalSite:
    found = seasonality(gauge.record, year_start=settings.year_start, min_coverage=settings.min_coverage)
    season = settings.season or found.season
    history, lag = (
        SeasonHistory.of(gauge.record, season, min_coverage=settings.min_coverage),
        lag_of(season, settings.month),
    )
    seasons = history.seasons
    peak = _dependence(history, seasons.values, lag, gumbel=True, seed=levels.seed)
    update, year = peak.by_lag[lag], _year(history, lag, settings)
    notes = [
        *gauge.notes,
        *gaps(seasons, "seasons", running=year),
        *season_doubts(gauge.record, found, history),
        *short_record(update.correlation),
        *no_correlation(update.correlation, season.month_before(lag)),
    ]
    this_year = _outlook(history, lag, year, settings, notes)
    climatology = return_levels(seasons.values, levels.grid, gumbel=True, samples=levels.samples, seed=levels.seed)
    curves = {"climatology": climatology}
    if this_year:
        updated = {"updated": this_year.peak.return_level(levels.grid, this_year.score)}
        useful = this_year.peak.correlation.significant and year > seasons.years[-1]
        curves = updated | curves if useful else curves | updated
    curves |= {f"updated-p{percent}": update.return_level(levels.grid, z) for percent, z in SCENARIOS.items()}
    return SeasonalSite(
        location=gauge.location,
        units=gauge.units,
        persistence=persistence(gauge.record),
        seasonality=found,
        basis="the user" if settings.season else found.basis,
        history=history,
        lag=lag,
        peak=peak,
        mean=_dependence(history, seasons.means, lag, gumbel=False, seed=levels.seed),
        wettest=_wettest_year(history, lag, levels.grid),
        year=year,
        outlook=this_year,
        curves=curves,
        notes=notes,
    )


def _dependence(history: SeasonHistory, during: Floats, lag: int, *, gumbel: bool, seed: int) -> Dependence:
    by_lag, checks, validation = {}, {}, None
    for earlier in LAGS:
        before = history.flows_before(earlier)
        try:
            by_lag[earlier] = fit_seasonal_update(before, during)
        except FitError:
            if earlier == lag:
                raise
            continue
        if earlier <= _RESIDUAL_LAGS or earlier == lag:
            checks[earlier] = residuals(by_lag[earlier], before, during)
    with suppress(FitError):
        validation = leave_one_out(history.flows_before(lag), during, gumbel=gumbel, seed=seed)
    return Dependence(by_lag, checks, validation)


def _year(history: SeasonHistory, lag: int, settings: SeasonalSettings) -> int:
    """The season to update: the one after the record for a flow that is given, else the last that the record can."""
    if settings.year is not None:
        return settings.year
    if settings.flow is None and settings.percentile is None:
        return int(history.years_with_flow(lag)[-1])
    return int(history.seasons.years[-1]) + 1


def _outlook(
    history: SeasonHistory, lag: int, year: int, settings: SeasonalSettings, notes: list[str]
) -> Outlook | None:
    season, given = history.season, settings.flow is not None or settings.percentile is not None
    name = dated_season(season, year)
    if not given and np.isnan(history.flow_before(year, lag)):
        notes.append(f"no update for {name}: {month_name(season.month(year, -lag))} is incomplete; pass --flow")
        return None
    try:
        found = outlook(history, lag, year, flow=settings.flow, percentile=settings.percentile)
    except FitError as error:
        notes.append(f"no update for {name} from the years before it: {error}")
        return None
    if settings.year is None and season.month(year, season.months - 1).astype(np.int64) <= max(history.monthly):
        coming = month_name(season.month(year + 1, -lag))
        notes.append(
            f"the update is for a season that is over ({name}), because the record has no complete {coming}; "
            "for the next, pass --flow, --percentile or an earlier --pre-flood-month"
        )
    notes += [found.beyond_record] if found.beyond_record else []
    return found


def _wettest_year(history: SeasonHistory, lag: int, periods: Floats) -> WettestYear | None:
    before, peaks = history.flows_before(lag), history.seasons.values
    wettest = int(np.nanargmax(before))
    try:
        update = fit_seasonal_update(np.delete(before, wettest), np.delete(peaks, wettest))
    except FitError:
        return None
    curve = update.return_level(periods, update.score(before[wettest]))
    return WettestYear(int(history.seasons.years[wettest]), peaks[wettest], curve, update.gumbel.return_level(periods))


def _summary(site: SeasonalSite) -> dict[str, Any]:
    season, seasons = site.history.season, site.history.seasons
    return {
        "units": site.units,
        "seasons": len(seasons.years),
        "seasons_left_out": seasons.left_out,
        "hurst": site.persistence,
        "timing": {"annual_maxima": _timing(site.seasonality.maxima), "spells": _timing(site.seasonality.spells)},
        "season": {"first_month": season.start_month, "last_month": season.end_month, "set_by": site.basis},
        "pre_flood_month": season.month_before(site.lag),
        "peak": _dependence_summary(site.peak, season, site.lag),
        "mean": _dependence_summary(site.mean, season, site.lag),
        "outlook": site.outlook
        and {
            "year": site.year,
            "pre_flood_flow": site.outlook.flow,
            "percentile": site.outlook.percentile,
            "observed_peak": site.observed_peak,
            "peak": _conditional(site.outlook.peak, site.outlook.score),
            "mean": _conditional(site.outlook.mean, site.outlook.score),
        },
    }


def _timing(dates: FloodDates) -> dict[str, Any]:
    if not dates.angles.size:
        return {"events": 0}
    return {
        "events": len(dates.angles),
        "mean_day": dates.direction * 365 / (2 * np.pi),
        "spread_days": dates.spread * 365 / (2 * np.pi),
        "regularity": dates.regularity,
        "rayleigh_p": dates.chance,
        "season": season_name(dates.season),
    }


def _dependence_summary(dependence: Dependence, season: Season, lag: int) -> dict[str, Any]:
    def correlation(update: SeasonalUpdate) -> dict[str, Any]:
        return update.correlation._asdict() | {"significant": update.correlation.significant}

    update, checks = dependence.by_lag[lag], dependence.residuals[lag]
    return {
        "correlation": correlation(update),
        "correlation_by_month": {
            NAMES[season.month_before(n) - 1]: correlation(one) for n, one in dependence.by_lag.items()
        },
        "residual_p_values": {name: getattr(checks, name) for name in ("normality", "even_spread", "linearity")},
        "leave_one_out": dependence.validation,
        "percentiles": {percent: _conditional(update, score) for percent, score in SCENARIOS.items()},
    }


def _conditional(update: SeasonalUpdate, score: float) -> dict[str, Any]:
    mean, deviation = conditional_moments(update.correlation.value, score)
    quantiles = {"probability": QUANTILES} | update.quantile(QUANTILES, score)._asdict()
    return {"score_mean": mean, "score_deviation": deviation, "quantiles": quantiles}
