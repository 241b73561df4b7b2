"""The model of a location that has no pair to fit on: the prior, at the steps that the last 30 days show."""

from collections.abc import Iterator

import numpy as np
from msgspec import structs

from riverband.config.layers import Config
from riverband.data.keys import Origin
from riverband.data.plausibility import ObservedRange
from riverband.data.records import Observations, Record
from riverband.formats.values import DOUBTFUL_CODES
from riverband.model.location import FORMAT, FitMetadata, LocationModel
from riverband.model.thresholds import Statistics
from riverband.times import parse_duration
from riverband.units import per_metre
from riverband_models.arrays import Floats, Ints
from riverband_models.cases import Site
from riverband_models.durations import DAY, HOUR, LOOKBACK
from riverband_models.postprocessors.base import reads_history
from riverband_models.traces import typical_correlation

_LAST_GAPS = np.arange(15)
_CORRELATED_LEADS = np.array([0.25, 0.5, 1, 2, 3, 6, 9, 12, 18, 24, 36, 48, 72, 96, 120, 168, 240, 336])
_CORRELATION = typical_correlation(_CORRELATED_LEADS).astype(np.float32)
_DOUBTFUL_CODES = np.array(DOUBTFUL_CODES, np.float32)


def metre_in(units: str) -> float:
    """One metre in the units of a stage; 0 for other units. Millimetres are more often a depth of runoff."""
    metre = per_metre(units)
    return metre if metre < 1000 else 0.0


def unfitted_model(config: Config, location: str, origin: Origin, *, simulated: bool) -> LocationModel:
    """`auto` with nothing learnt. `at_issues` completes it. Raises `FitError` if the prior cannot be read."""
    from riverband_models.postprocessors.auto import Auto

    settings, anything = config.settings(location), ObservedRange.unknown(signed=True)
    method, site = Auto(prior=settings.prior), Site(simulated=simulated, signed=bool(settings.allow_negative))
    leads = np.array(settings.lead_hours() if simulated and settings.leads else [method.longest_lead])
    metadata = FitMetadata(
        method="auto",
        site=site,
        origin=structs.replace(origin, kind=settings.forecast_kind or origin.kind),
        leads=leads,
        counts=np.zeros(len(leads), np.int64),
        first=0,
        last=0,
        phase=0,
        delay=parse_duration(settings.observation_delay),
        bounds=ObservedRange.unknown(signed=site.signed),
        forecast_range=(anything.low, anything.high),
        statistics=Statistics.unknown(),
        lead_correlation=_CORRELATION,
        remarks=(),
        correlated_leads=_CORRELATED_LEADS,
        format_version=FORMAT,
    )
    return LocationModel(metadata, method.unfitted(site))


def at_issues(
    model: LocationModel, record: Record, issue_times: Ints, allow_negative: bool | None
) -> Iterator[tuple[LocationModel, Ints]]:
    """The model for each run of the issue times. A fitted one serves all; the prior takes the nature of the data then.

    The record is one that has not been through `prepare`, since that needs to know whether values can be negative.
    """
    metadata, fitted = model
    if not metadata.from_prior:
        yield model, issue_times
        return
    assert reads_history(fitted)
    nature = _nature(record, issue_times, round(metadata.delay * HOUR), simulated=metadata.site.simulated)
    if metre := metre_in(metadata.origin.units):
        nature[:, -1] |= _dips_below_datum(record.readings, issue_times, round(metadata.delay * HOUR), metre)
    if allow_negative is not None or metadata.bounds.is_known:
        nature[:, -1] = metadata.bounds.signed if allow_negative is None else allow_negative
    starts = np.flatnonzero(np.append(True, (nature[1:] != nature[:-1]).any(axis=1)))
    for start, issues in zip(starts, np.split(issue_times, starts[1:]), strict=True):
        reading_step, forecast_step, issue_gap, ensemble, signed = nature[start].tolist()
        site = structs.replace(
            metadata.site,
            reading_step=reading_step / HOUR,
            forecast_step=forecast_step / HOUR,
            issue_gap=issue_gap / HOUR,
            ensemble=bool(ensemble),
            signed=bool(signed),
            metre=metre_in(metadata.origin.units),
        )
        bounds = metadata.bounds if metadata.bounds.is_known else ObservedRange.unknown(signed=site.signed)
        yield (
            LocationModel(structs.replace(metadata, site=site, bounds=bounds), fitted.at_site(site)),
            issues,
        )


def _nature(record: Record, issue_times: Ints, delay: int, *, simulated: bool) -> Ints:
    """A row an issue: the steps of readings, forecasts and issues in seconds, whether an ensemble, whether signed."""
    readings, forecasts, since = record.readings, record.forecasts, issue_times - LOOKBACK
    source = np.maximum(forecasts.issue_times.searchsorted(issue_times, side="right") - 1, 0)
    first, end = forecasts.after(source, issue_times), forecasts.starts[source + 1]
    ahead = forecasts.times.take(np.array([first, first + 1]), mode="clip")
    lone = np.where(first < end, ahead[0] - issue_times, DAY)
    forecast_step = np.where(first + 1 < end, ahead[1] - ahead[0], lone)
    if simulated:
        forecast_step = _usual_gap(forecasts.times, since, issue_times + lone, forecast_step)
    gap = forecast_step if simulated else _usual_gap(forecasts.issue_times, since, issue_times, DAY)
    reading_step = _usual_gap(readings.times, since, issue_times - delay, forecast_step)
    signed = _goes_negative(readings.times, readings.values, since, issue_times - delay)
    ensemble = forecasts.is_ensemble()[source] & (not simulated)
    return np.column_stack([reading_step, forecast_step, gap, ensemble, signed])


def _usual_gap(times: Ints, since: Ints, until: Ints, otherwise: Ints | int) -> Ints:
    """The median of the last gaps between the times in each window."""
    last = times.searchsorted(until, side="right")[:, None] - 1 - _LAST_GAPS
    inside = last > times.searchsorted(since)[:, None]
    count = inside.sum(axis=1)
    if not count.any():
        return np.broadcast_to(otherwise, len(until))
    gaps = np.sort(np.where(inside, np.diff(times).take(last - 1, mode="clip"), LOOKBACK), axis=1)
    return np.where(count > 0, gaps[np.arange(len(gaps)), np.maximum(count - 1, 0) // 2], otherwise)


def _goes_negative(times: Ints, values: Floats, since: Ints, until: Ints) -> Ints:
    """Whether, in each window, the readings have moved about below zero. A code or a fault stands still."""
    if not (negative := values < 0).any():
        return np.zeros(len(until), np.int64)
    negative &= ~np.isin(values.astype(np.float32), _DOUBTFUL_CODES)
    moves = np.append([0, 0], (negative[1:] & negative[:-1] & (values[1:] != values[:-1])).cumsum())
    first, last = times.searchsorted(since), times.searchsorted(until, side="right")
    return np.where(moves[last] > moves[np.minimum(first + 1, last)], 1, 0)


def _dips_below_datum(readings: Observations, issue_times: Ints, delay: int, metre: float) -> Ints:
    """Whether, in each window, a stage has gone below zero by a step of under half a metre, as a low tide does."""
    values = readings.values
    dips = (values[1:] < 0) & (values[:-1] >= 0) & (-np.diff(values) < metre / 2) & (values[1:] != np.round(values[1:]))
    times = readings.times[1:][dips]
    return np.where(times.searchsorted(issue_times - delay, "right") > times.searchsorted(issue_times - LOOKBACK), 1, 0)
