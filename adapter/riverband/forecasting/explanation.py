"""The notes that say why a live forecast has a status above 0, or rests on a suspect reading."""

import numpy as np

from riverband.config.settings import Settings
from riverband.data.pairing import latency_of
from riverband.data.quality.gauge import Doubt
from riverband.data.records import Observations
from riverband.forecasting.predict import CalibratedForecast, uses_readings
from riverband.model.location import FitMetadata, LocationModel
from riverband.notes import Event, NoteSink
from riverband.times import format_duration, iso_time
from riverband_models.durations import HOUR
from riverband_models.prediction import Adjustment

_PREDICTORS = {
    "reading": "readings of the last days",
    "age": "readings of the last days",
    "hindcast": "the model's values for the last days",
    "earlier": "earlier forecasts",
    "spread": "the ensemble's spread",
    "member": "the ensemble's spread",
    "shape": "steps of the forecast",
}


def explain(
    forecast: CalibratedForecast,
    readings: Observations,
    model: LocationModel,
    settings: Settings,
    notify: NoteSink,
    *,
    stale: bool,
) -> None:
    """One note for each cause."""
    for series in dict.fromkeys(one.series for one in forecast.suspect):
        doubt = max((one for one in forecast.suspect if one.series == series), key=lambda one: (one.credence > 0, one))
        notify(Event.SUSPECT_READING, _suspect(doubt, forecast, model, settings))
    for adjustment in Adjustment:
        if adjustment in forecast.prediction.adjusted and adjustment is not Adjustment.SUSPECT_READING:
            notify(Event.ADJUSTED, adjustment.value)
    if not forecast.status.any():
        return
    metadata, time0 = model.metadata, forecast.issue_time[0]
    units = f" {metadata.origin.units}".rstrip()
    if forecast.beyond_forecasts.any():
        notify(Event.BEYOND_RECORD, f"{_beyond(forecast, metadata)}{units}: the band is an extrapolation")
    if forecast.beyond_readings.any():
        text = f"the last reading, {forecast.last_reading[0]:.6g}{units}, is beyond the record"
        notify(Event.BEYOND_RECORD, f"{text} of {metadata.bounds.low:.6g} to {metadata.bounds.high:.6g}")
    if forecast.beyond_leads.any():
        text = f"leads after {format_duration(metadata.leads[-1])} were not fitted: their band is an extrapolation"
        notify(Event.BEYOND_LEADS, text)
    if not forecast.prediction.degraded.any() or settings.ignore_readings:
        return
    simpler = "the band is that of a simpler model"
    arrived = readings.between(-np.inf, time0 - metadata.delay * HOUR).times
    limit = latency_of(settings, metadata.delay).max_age(metadata.site.reading_step) + metadata.delay * HOUR
    if not arrived.size:
        notify(Event.MISSING_PREDICTOR, f"there are no readings; {simpler}")
    elif time0 - arrived[-1] > limit:
        notify(Event.STALE_READING, f"the last reading is stale, from {iso_time(arrived[-1])}; {simpler}")
    elif np.isnan(readings.at(arrived[-1:])[0]):
        notify(Event.IMPLAUSIBLE_VALUE, f"so {simpler}")
    elif forecast.missing and not stale and not forecast.suspect:  # those leave the history unused, not missing
        lacking = ", ".join(dict.fromkeys(_PREDICTORS.get(kind, kind) for kind in forecast.missing))
        notify(Event.MISSING_PREDICTOR, f"missing predictors ({lacking}); {simpler}")


def _suspect(doubt: Doubt, forecast: CalibratedForecast, model: LocationModel, settings: Settings) -> str:
    origin, covering = model.metadata.origin, Adjustment.SUSPECT_READING
    units = origin.inputs[doubt.series].units if doubt.series else origin.units
    reading = f"{doubt.value:.6g} {units}".rstrip() + (f" of {doubt.series}" if doubt.series else "")
    named = any(one.name == doubt.series for one in model.fitted.predictors())
    if not (named if doubt.series else uses_readings(model.fitted)):
        effect = "The method does not use it"
    elif settings.suspect_readings == "trust":
        effect = "It is used, as 'suspect_readings: trust' asks"
    elif doubt.credence and settings.suspect_readings == "doubt" and covering in forecast.prediction.adjusted:
        effect = covering.value.capitalize()
    else:
        effect = "It is not used"
    return f"the reading {reading} at {iso_time(doubt.first)} is suspect: {doubt.reason}. {effect}"


def _beyond(forecast: CalibratedForecast, metadata: FitMetadata) -> str:
    low, high = metadata.forecast_range
    values = forecast.members[forecast.beyond_forecasts]
    if low <= np.nanmin(values) and np.nanmax(values) <= high:
        return f"the median rises above the highest reading fitted, {metadata.bounds.high:.6g}"
    extreme = np.nanmax(values) if np.nanmax(values) > high else np.nanmin(values)
    return f"the forecast reaches {extreme:.6g}, beyond the fitted {low:.6g} to {high:.6g}"
