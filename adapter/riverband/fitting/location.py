"""Fitting one location."""

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial

import numpy as np
from msgspec import structs

from riverband.config.layers import Config
from riverband.config.settings import Settings
from riverband.data.dataset import LocationData
from riverband.data.mismatch.archive import check_thresholds, usual_ratio
from riverband.data.pairing import Rows, build_cases, latency_of
from riverband.data.quality.archive import screened_archive
from riverband.data.records import NO_READINGS, Observations
from riverband.fitting.training import NoPairsError, Period, readings_within, training_rows, training_set
from riverband.model.location import FORMAT, FitMetadata, LocationModel
from riverband.model.thresholds import Statistics, resolve, warn_of_long_periods, warn_of_short_record
from riverband.model.unfitted import unfitted_model
from riverband.notes import Event, NoteSink
from riverband_models.arrays import FitError, Floats
from riverband_models.cases import Cases
from riverband_models.durations import DAY, HOUR
from riverband_models.postprocessors.base import MIN_CASES, Fitted, HasPrior
from riverband_models.traces import lead_correlation, typical_correlation

PRIOR_ALONE = "the bands come from the prior alone: "
_MOST_CASES = 150_000  # for a method that samples its cases anyway
_MOST_ENSEMBLES = 50_000  # each has dozens of quantiles
_ROWS_AT_ONCE = 10_000
_ISSUES_FOR_CORRELATION = 400
_LEADS_FOR_CORRELATION = 256  # the matrix grows with their square; traces interpolate between them


def fit_location(data: LocationData, config: Config, period: Period, notify: NoteSink) -> LocationModel:
    """Fit every lead that has enough cases, or raise `FitError`. Nothing is learnt from outside the period."""
    settings, method = config.settings(data.location), config.method(data.location)
    period = period.under(settings)
    earlier = [one for one in data.shortlists if one.end <= period.until + 1 and isinstance(method, HasPrior)]
    gauges = earlier[-1].gauges if earlier else ()
    data = _with_neighbours(data, [name for name, one in data.origin.inputs.items() if one.location in gauges])
    try:
        chosen = training_set(
            data, settings, period, notify, method.min_cases if isinstance(method, HasPrior) else MIN_CASES
        )
    except NoPairsError as error:
        if not isinstance(method, HasPrior):
            raise
        cause = str(error).removeprefix("too short to fit: ")
        notify(Event.FROM_PRIOR if error.is_day_one else Event.FIT_REMARK, PRIOR_ALONE + cause)
        return _from_prior(_with_neighbours(data, ()), config, period, notify)
    record, readings, bounds, site, rows, remarks = chosen
    statistics = Statistics.of(readings, data.return_levels)
    site = structs.replace(site, thresholds=_thresholds(data, settings, statistics, readings, notify))
    site = structs.replace(site, searched=earlier[-1].searched if site.neighbours else 0)
    timing = latency_of(settings)
    learnt = rows
    if isinstance(method, HasPrior):
        if settings.leads:
            with suppress(FitError):  # a record so short that only the leads asked for pair
                learnt = training_rows(record, site, method.learning_leads(site), period, 1)[0]
        if len(learnt.row) > (most := _MOST_ENSEMBLES if site.ensemble else _MOST_CASES):
            learnt = learnt.take(np.random.default_rng(0).random(len(learnt.row)) < most / len(learnt.row))
    fitted = method.fit(build_cases(record, site, learnt, method.predictors(site), timing))
    site = structs.replace(site, neighbours=getattr(fitted, "site", site).neighbours)  # no run looks for the others
    if site.reading_step == 24 and not timing.delay:
        remarks.append(
            "the readings are daily. If they are means stamped at the start of their day, set 'observation_delay: 1d'"
        )
    leads, counts = np.unique(rows.lead, return_counts=True)
    correlated = leads[np.linspace(0, len(leads) - 1, min(len(leads), _LEADS_FOR_CORRELATION)).round().astype(int)]
    valid, raw = record.forecasts.times[rows.row], record.forecasts.mean[rows.row]
    to_cases = partial(build_cases, record, site, predictors=fitted.predictors(), timing=timing)
    metadata = FitMetadata(
        method=settings.method,
        site=site,
        origin=_with_neighbours(data, site.neighbours).origin,
        leads=leads,
        counts=counts,
        first=int(valid.min()),
        last=int(valid.max()),
        phase=int(valid[-1] % round(site.forecast_step * HOUR)),
        delay=timing.delay,
        bounds=bounds,
        forecast_range=(float(raw.min()), float(raw.max())),
        statistics=statistics,
        lead_correlation=_lead_correlation(fitted, rows, to_cases, correlated).astype(np.float32),
        correlated_leads=correlated if len(correlated) < len(leads) else None,
        usual_ratio=usual_ratio(record.forecasts, readings),
        format_version=FORMAT,
        remarks=(*remarks, *fitted.remarks()),
    )
    for remark in metadata.remarks:
        notify(Event.FIT_REMARK, remark)
    return LocationModel(metadata, fitted)


def _with_neighbours(data: LocationData, names: Collection[str]) -> LocationData:
    """The data with only these of the series that nobody named."""
    origins = {name: one for name, one in data.origin.inputs.items() if name in names or not one.found}
    record = structs.replace(data.record, inputs={name: data.record.inputs[name] for name in origins})
    return structs.replace(data, record=record, origin=structs.replace(data.origin, inputs=origins))


def _from_prior(data: LocationData, config: Config, period: Period, notify: NoteSink) -> LocationModel:
    """The prior as it is. Readings from before the first forecast still give the thresholds and the record."""
    settings, origin = config.settings(data.location), data.origin
    metadata, fitted = unfitted_model(config, data.location, origin, simulated=data.simulated)
    statistics, bounds, readings = Statistics.unknown(data.return_levels), metadata.bounds, NO_READINGS
    with suppress(NoPairsError):
        given = readings_within(data.record.readings, period)
        record, bounds = screened_archive(data.record, given, origin, settings, notify)
        readings = readings_within(record.readings, period)
        statistics = Statistics.of(readings, data.return_levels)
    site = structs.replace(metadata.site, thresholds=_thresholds(data, settings, statistics, readings, notify))
    return LocationModel(structs.replace(metadata, site=site, bounds=bounds, statistics=statistics), fitted)


def _thresholds(
    data: LocationData, settings: Settings, statistics: Statistics, readings: Observations, notify: NoteSink
) -> dict[str, float]:
    """The levels that are known, after a warning for each that is not, or is in doubt."""
    origin = data.origin
    levels = resolve(settings, statistics, origin.thresholds, origin.units, notify)
    levels = {name: level for name, level in levels.items() if np.isfinite(level)}
    if readings.times.size:
        days = float(np.ptp(readings.times)) / DAY
        warn_of_long_periods(settings, statistics, notify, {})
        warn_of_short_record(settings, statistics, days, notify)
        learnt = {name for name, at in settings.thresholds.items() if isinstance(at, str) and not data.return_levels}
        given = {name: level for name, level in levels.items() if name not in learnt}
        check_thresholds(given, readings, origin.units, notify)
    return levels


def _lead_correlation(fitted: Fitted, rows: Rows, to_cases: Callable[[Rows], Cases], leads: Floats) -> Floats:
    issues = np.unique(rows.issue)
    if len(issues) < MIN_CASES:
        return typical_correlation(leads)
    rng = np.random.default_rng(0)
    chosen = rng.permutation(issues)[:_ISSUES_FOR_CORRELATION]
    sample, pits = rows.take(np.isin(rows.issue, chosen) & np.isin(rows.lead, leads)), []
    for start in range(0, len(sample.row), _ROWS_AT_ONCE):
        cases = to_cases(sample.take(slice(start, start + _ROWS_AT_ONCE)))
        prediction = fitted.predict(cases)
        if not np.isfinite(prediction.values).all():
            raise FitError("the fit gives quantiles that are not finite")
        pits.append(prediction.pit(cases.outcome, rng))
    return lead_correlation(np.concatenate(pits), sample.issue, leads.searchsorted(sample.lead), len(leads))
