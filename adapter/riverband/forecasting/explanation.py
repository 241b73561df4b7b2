"""The notes that say why a live forecast has a status above 0, rests on a suspect reading, or lowers a raw alert."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from riverband.config.settings import ALERT_PROBABILITY, Settings
from riverband.data.pairing import latency_of
from riverband.data.quality.doubts import PROVEN, Doubt, likeliest
from riverband.data.records import Observations, Record
from riverband.forecasting.predict import CalibratedForecast, uses_readings
from riverband.forecasting.products import Products
from riverband.model.location import FitMetadata, LocationModel
from riverband.notes import Event, NoteSink
from riverband.times import format_duration, iso_time
from riverband_models.arrays import Floats
from riverband_models.durations import HOUR
from riverband_models.prediction import Adjustment

if TYPE_CHECKING:
    from riverband.data.memory.series import Answer
    from riverband.forecasting.location import LocationOutput

_PREDICTORS = {
    "reading": "readings of the last days",
    "age": "readings of the last days",
    "hindcast": "the model's values for the last days",
    "earlier": "earlier forecasts",
    "spread": "the ensemble's spread",
    "member": "the ensemble's spread",
    "shape": "steps of the forecast",
}


class AlertRule(NamedTuple):
    """When the user's system alerts. Unless it is known to watch the chance of crossing, it watches single steps."""

    probability: float = ALERT_PROBABILITY
    on_crossing: bool = False

    def given(self, settings: Settings) -> "AlertRule":
        """The rule at one location: with traces, every configuration watches the chance of crossing."""
        return self._replace(on_crossing=self.on_crossing or bool(settings.traces))

    def chances(self, forecast: "Products | Answer") -> Mapping[str, Floats]:
        """What is watched, by threshold. An answer of an earlier release may lack the chance of crossing."""
        return (self.on_crossing and forecast.crossing) or forecast.exceedance

    def lowered(self, forecast: "Products | Answer") -> dict[str, Floats]:
        """By threshold: 1 at the steps where the raw forecast is above it although no step alerts, and else 0."""
        levels, found = forecast.thresholds, {}
        for name, chances in self.chances(forecast).items():
            passes = (forecast.raw > levels.get(name, np.nan)) & ~(chances >= self.probability).any()
            found[name] = np.where(np.isnan(chances), np.nan, passes)
        return found


def explain_lowered(result: "LocationOutput", rule: AlertRule, notify: NoteSink) -> None:
    """Warn where the raw forecast would have alerted and ours does not, and say what speaks against it."""
    products, basis, units = result.products, result.basis, f" {result.header.units}".rstrip()
    lowered = (name for name, steps in rule.lowered(products).items() if 1 in steps)
    if not (names := sorted(lowered, key=products.thresholds.__getitem__)):
        return
    if basis.quantiles is None:
        doubt = "Few of its members pass"
    elif Adjustment.CEILING in basis.adjustments:
        doubt = Adjustment.CEILING.value.capitalize()
    elif basis.uses_readings and basis.recent_error < 0:
        doubt = f"The model last gave {basis.reading - basis.recent_error:.6g} where the gauge read {basis.reading:.6g}"
    else:
        doubt = f"Such forecasts were mostly too high {'on other rivers' if basis.from_prior else 'in the record'}"
    step, chances = np.nanargmax(products.raw), rule.chances(products)
    peak = f"{products.raw[step]:.6g}{units} at {iso_time(products.valid_time[step])}"
    odds = " and ".join(f"{int(100 * np.nanmax(chances[name])) or 'under 1'} %" for name in names)
    chance = "the chance" if rule.on_crossing else "the chance at the likeliest step"
    text = f"the raw forecast passes {' and '.join(names)} with {peak}, but {chance} is only {odds}. {doubt}"
    notify(Event.RAW_ALERT_LOWERED, text)


def explain_neighbours(record: Record, time0: int, model: LocationModel, notify: NoteSink) -> None:
    """What each neighbour is doing, and when that should arrive."""
    for one in {one.name: one for one in model.neighbours if one.name in model.metadata.site.neighbours}.values():
        track, origin = record.inputs[one.name], model.metadata.origin.inputs[one.name]
        span = int(one.edges[1]) * max(round(one.travel / one.edges[1]), 1)
        (time,), (value,) = track.latest(np.array([time0 - round(model.metadata.delay * HOUR)]), one.patience - 1)
        rise, units = value - track.latest(np.array([time - span]), span)[1][0], f" {origin.units}".rstrip()
        text = f"{one.name} has no recent reading, so the band does without it"
        if np.isfinite(value):
            move = f", {'up' if rise > 0 else 'down'} {abs(rise):.3g} in {span // HOUR} h" * bool(abs(rise) > 0)
            text = f"{one.name} read {value:.4g}{units} at {iso_time(time - origin.delay)}{move}"
            text += f", which if true should show here by about {iso_time(time + span)}" * (2 * one.travel >= span)
        notify(Event.NEIGHBOUR, text)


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
    still_open = likeliest(one for one in forecast.suspect if not one.is_over)
    for series in dict.fromkeys(one.series for one in forecast.suspect):
        doubt = next(one for one in (*still_open, *sorted(forecast.suspect, reverse=True)) if one.series == series)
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
    origin = model.metadata.origin
    units = origin.inputs[doubt.series].units if doubt.series else origin.units
    reading = f"{doubt.value:.6g} {units}".rstrip() + (f" of {doubt.series}" if doubt.series else "")
    named = any(one.name == doubt.series for one in model.fitted.predictors())
    if not (named if doubt.series else uses_readings(model.fitted)):
        effect = "The method does not use it"
    elif settings.suspect_readings == "trust":
        effect = "It is used, as 'suspect_readings: trust' asks"
    elif not doubt.is_over and settings.suspect_readings == "doubt":
        effect = Adjustment.SUSPECT_READING.value.capitalize()
    elif doubt.chance < PROVEN:
        effect = "It counts for less"
    else:
        effect = "It is not used"
    return f"the reading {reading} at {iso_time(doubt.time)} is suspect: {doubt.reason}. {effect}"


def _beyond(forecast: CalibratedForecast, metadata: FitMetadata) -> str:
    low, high = metadata.forecast_range
    values = forecast.members[forecast.beyond_forecasts]
    if low <= np.nanmin(values) and np.nanmax(values) <= high:
        return f"the median rises above the highest reading fitted, {metadata.bounds.high:.6g}"
    extreme = np.nanmax(values) if np.nanmax(values) > high else np.nanmin(values)
    return f"the forecast reaches {extreme:.6g}, beyond the fitted {low:.6g} to {high:.6g}"
