"""One location's live forecast, with every step down from normal that its inputs force, and the reason for each."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from msgspec import structs

from riverband.config.settings import Settings
from riverband.data.keys import SeriesKey, by_key
from riverband.data.merging import UnitsError, header_thresholds, to_forecasts, to_observations, unit_factor
from riverband.data.mismatch.live import FittedRecord, check_live
from riverband.data.pairing import Rows, build_cases, latency_of, select_rows
from riverband.data.plausibility import ObservedRange
from riverband.data.prepare import NONE_IGNORED, IgnoredGauges, prepare
from riverband.data.quality.doubts import likeliest
from riverband.data.records import NO_READINGS, Observations, Record
from riverband.forecasting.explanation import AlertRule, explain, explain_lowered, explain_neighbours
from riverband.forecasting.predict import CalibratedForecast, forecast_rows, pool_systems, stale_after, uses_readings
from riverband.forecasting.products import Products, derive, unprocessed
from riverband.forecasting.systems import (
    LiveSystem,
    choose_systems,
    find_systems,
    live_forecasts,
    live_observations,
    recent,
    why_no_forecast,
)
from riverband.model.location import FitMetadata, LocationModel
from riverband.model.thresholds import resolve, warn_of_long_periods, without_codes
from riverband.model.unfitted import at_issues
from riverband.notes import Event, NoteSink, Status, discard, error_message
from riverband.series import Header, Series
from riverband.times import format_duration, iso_time
from riverband.units import factor, is_discharge, is_stated
from riverband_models.arrays import Floats, Ints
from riverband_models.cases import Predictor
from riverband_models.durations import DAY, HOUR, LOOKBACK
from riverband_models.prediction import Adjustment

BAND_LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
_END_OF_TIME = 2**62


class SuspectReading(NamedTuple):
    """A reading that is doubted."""

    time: int
    value: float
    reason: str


class ForecastBasis(NamedTuple):
    """What a live forecast rested on, in the units of the output. NaN and None are what is not known."""

    forecast_time: int | None = None  # the raw forecast's own issue time
    valid_time: Ints = np.empty(0, np.int64)  # the steps that have a value
    members: Floats = np.empty((0, 1))  # the raw forecast: a row for each of `valid_time`, a column a member
    quantiles: Floats | None = None  # likewise, a column for each of `BAND_LEVELS`; None at status 3
    reading_time: int | None = None  # of the reading that was used
    reading: float = np.nan
    recent_error: float = np.nan  # that reading less the model's value for its time
    suspect: tuple[SuspectReading, ...] = ()
    from_prior: bool = False
    record: tuple[float, float] | None = None  # the lowest and highest reading fitted
    uses_readings: bool = False  # whether the method takes any
    adjustments: tuple[Adjustment, ...] = ()  # those that acted on some step
    error_issue: int | None = None  # the issue time of the forecast that made `recent_error`; None for a simulation


class LiveInputs(NamedTuple):
    """One location's series at an issue time."""

    location: str
    time0: int
    forecasts: list[Series]
    readings: list[Series]
    inputs: Mapping[str, list[Series]]
    continuous: bool  # the forecasts are one simulation, whatever their dates
    parameter: str = ""  # of the other locations' forecasts, for the output of one that has none
    ignored: IgnoredGauges = NONE_IGNORED
    with_basis: bool = True
    neighbours: Mapping[str, Observations] = {}
    rule: AlertRule = AlertRule()
    is_latest: bool = False  # no issue time was asked for, so the user takes this forecast for the present


class LocationOutput(NamedTuple):
    """One location's products, in the units of `header`, which is its forecast's."""

    header: Header
    products: Products
    readings: Observations = NO_READINGS  # of the last 30 days
    basis: ForecastBasis = ForecastBasis()
    renamed_from: str = ""  # its id in the model, the config and the notes, where the host may know it by another
    newer: Observations = NO_READINGS  # readings after the issue time, if none was asked for; they are only shown
    converted: bool = False  # to other units than those of the run's notes

    @property
    def own_id(self) -> str:
        """The id under which the model, the config and the notes have this location."""
        return self.renamed_from or self.products.location

    def shown_in(self, units: str) -> "LocationOutput":
        """The same in other units, if they are given and it can be converted to them."""
        if (scale := factor(self.header.units, units) or 1) == 1:
            return self
        amounts = {name: getattr(self.basis, name) for name in ("members", "quantiles", "reading", "recent_error")}
        basis = self.basis._replace(
            suspect=tuple(one._replace(value=one.value * scale) for one in self.basis.suspect),
            record=self.basis.record and (self.basis.record[0] * scale, self.basis.record[1] * scale),
            **{name: amount * scale for name, amount in amounts.items() if amount is not None},
        )
        readings, newer = (Observations(one.times, one.values * scale) for one in (self.readings, self.newer))
        header, products = self.header._replace(units=units), self.products.scaled(scale)
        return LocationOutput(header, products, readings, basis, self.renamed_from, newer, converted=True)


class LocationForecaster:
    """Forecasts one location. Whatever goes wrong, there is a result with its status, and a note that says why."""

    def __init__(self, live: LiveInputs, model: LocationModel | None, settings: Settings, notify: NoteSink) -> None:
        self.live, self.model, self.settings, self.notify = live, model, settings, notify
        self.metadata = model.metadata if model else None
        self.readings, self.basis = NO_READINGS, ForecastBasis()
        fitted = (
            self.metadata if self.metadata and (self.metadata.site.simulated or not self.metadata.from_prior) else None
        )
        self.systems = find_systems(live.forecasts, live.time0, fitted, notify, continuous=live.continuous)
        self.chosen = choose_systems(self.systems, live.time0, fitted, settings, notify)

    def issue(self, units: str | None) -> LocationOutput | None:
        """`units` are those of the config's thresholds, None if in doubt. No model and no forecast give no result."""
        if not self.chosen:
            cause = why_no_forecast(self.systems, self.live.time0)
            self.notify(Event.NO_FORECAST, f"{cause}; the output is missing, which is no all-clear")
            return self._missing(self.metadata) if self.metadata else None
        products = None
        try:
            products = self._predict(self.model) if self.model else None
        except UnitsError as error:
            self.notify(Event.UNITS_DIFFER, f"{error}; the raw forecast is passed on")
        except Exception as error:
            self.notify(Event.PREDICTION_FAILED, f"{error_message(error)}; the raw forecast is passed on")
        products = products or self._raw(units)
        steps = self._steps(self.chosen)
        products = products.on_steps(self.live.time0, steps)
        if gaps := int((products.status == Status.MISSING).sum()):
            self.notify(Event.MISSING_STEPS, f"{gaps} of {len(steps)} steps have no forecast value, and are missing")
        header = self._completed(self.chosen[0].header)
        result = LocationOutput(header, products, self.readings, self.basis, newer=self._newer(header.units))
        explain_lowered(result, self.live.rule, self.notify)
        return result

    def _completed(self, header: Header) -> Header:
        """A table has no parameter id or units, so its output takes the model's."""
        if not self.metadata:
            return header._replace(parameter=header.parameter or self.settings.forecast.parameter or "")
        origin = self.metadata.origin
        parameter = header.parameter or self.settings.forecast.parameter or origin.forecast.parameter
        return header._replace(parameter=parameter or self.live.parameter, units=header.units or origin.units)

    def _steps(self, systems: list[LiveSystem]) -> Ints:
        steps = [system.steps(self.live.time0) for system in systems]
        return steps[0] if len(steps) == 1 else np.unique(np.concatenate([np.empty(0, np.int64), *steps]))

    def _predict(self, model: LocationModel) -> Products:
        metadata, live, notify = model.metadata, self.live, self.notify
        units, header = metadata.origin.units, self.chosen[0].header
        to_model = unit_factor(header, units, notify)
        if not all(is_stated(one) for one in (units, header.units, *(one.header.units for one in live.readings[:1]))):
            notify(Event.UNITS, "units are not stated everywhere, and are taken to be the same")
        if metadata.last > live.time0:
            text = (
                f"the model was fitted on data up to {iso_time(metadata.last)}, "
                "after time0, so it knows what came later"
            )
            notify(Event.FITTED_ON_LATER_DATA, text)
        own = self._of_kind([] if live.ignored.own else live.readings, metadata.origin.observed)
        readings = live_observations(own, live.time0, units, notify)
        inputs = dict(live.neighbours)
        for name in sorted(metadata.origin.inputs.keys() - inputs):
            origin = metadata.origin.inputs[name]
            series = self._of_kind(live.inputs.get(name, []), origin.identity)
            inputs[name] = live_observations(series, live.time0, origin.units, notify)
        if metadata.from_prior and header.kind == "mean" and not self.settings.forecast_kind:
            model = model._replace(
                metadata=structs.replace(metadata, origin=structs.replace(metadata.origin, kind="mean"))
            )
        forecasts, weights = [], []
        for system in self.chosen:
            modelled = live_forecasts(system, self.systems, live.time0, metadata, notify)
            record = Record(readings, modelled, inputs)
            if len(modelled.times):
                model = next(at_issues(model, record, np.array([live.time0]), self.settings.allow_negative))[0]
                self.metadata = metadata = model.metadata
            record = prepare(record, metadata.bounds, notify, live.ignored)
            rows = select_rows(record.forecasts, metadata.site, np.array([live.time0]))
            if len(rows.row):
                forecasts.append(forecast_rows(model, record, rows, self.settings, issued=system.issue_time))
                weights.append(system.weight)
                explain(forecasts[-1], record.readings, model, self.settings, notify, stale=self._is_stale(system))
                last = record, rows
                explain_neighbours(record, live.time0, model, notify)
        self.readings = Observations(record.readings.times, record.readings.values / to_model)
        if not forecasts:
            return self._nothing(self._thresholds(units))
        pooled = pool_systems(forecasts, weights)
        if metadata.from_prior:
            notify(Event.FROM_PRIOR, "the bands come from the prior, with nothing fitted at this location")
        thresholds = self._thresholds(units)
        _check_mismatch(last[0], live.time0, metadata, thresholds, notify)
        with_crossing = live.with_basis or live.rule.on_crossing
        products = derive(live.location, pooled, metadata, self.settings, thresholds, with_crossing)
        if live.with_basis or any(1 in steps for steps in live.rule.lowered(products).values()):
            self.basis = self._basis(pooled, *last, model, to_model)
        return products.scaled(1 / to_model)

    def _basis(
        self, forecast: CalibratedForecast, record: Record, rows: Rows, model: LocationModel, to_model: float
    ) -> ForecastBasis:
        metadata, bounds = model.metadata, model.metadata.bounds
        asked, timing = (Predictor("age"), Predictor("hindcast")), latency_of(self.settings, metadata.delay)
        known = build_cases(record, metadata.site, rows.take(slice(0)), asked, timing).by_issue
        age, hindcast = (float(known[one][0]) for one in asked)
        reading, arrived = forecast.last_reading[0], self.live.time0 - round(metadata.delay * HOUR)
        reading_time = None if np.isnan(age + reading) else arrived - round(age * HOUR)
        error_issue, suspect = None, {}
        if reading_time is not None and not metadata.site.simulated:
            error_issue = int(record.forecasts.issue_times[record.forecasts.freshest(np.array([reading_time]))[0]])
        for doubt in likeliest(one for one in forecast.suspect if not one.series):
            doubted = record.readings.between(doubt.first, min(doubt.last, arrived))
            for time, value in zip(doubted.times.tolist(), doubted.values.tolist(), strict=True):
                if value == value:
                    suspect[time] = SuspectReading(time, value / to_model, doubt.reason)
        return ForecastBasis(
            forecast_time=self.chosen[0].issue_time,
            valid_time=forecast.valid_time,
            members=forecast.members / to_model,
            quantiles=forecast.prediction.quantiles(np.array(BAND_LEVELS)) / to_model,
            reading_time=reading_time,
            reading=reading / to_model,
            recent_error=(reading - hindcast) / to_model,
            suspect=tuple(sorted(suspect.values())),
            from_prior=metadata.from_prior,
            record=(bounds.low / to_model, bounds.high / to_model) if bounds.is_known else None,
            uses_readings=uses_readings(model.fitted),
            adjustments=tuple(one for one in Adjustment if one in forecast.prediction.adjusted),
            error_issue=error_issue,
        )

    def _of_kind(self, series: list[Series], fitted: SeriesKey) -> list[Series]:
        """The readings of the kind that was fitted."""
        groups = by_key(series, modules=False)
        if len(groups) > 1:
            same = [
                group
                for identity, group in groups.items()
                if identity.same_quantity(fitted) and identity.ensemble == fitted.ensemble
            ]
            same = same or [
                group for identity, group in groups.items() if identity.same_qualifiers_and_ensemble(fitted)
            ]
            if len(same) != 1:
                self.notify(
                    Event.AMBIGUOUS_INPUT, f"several kinds of readings, so none is used: {'; '.join(map(str, groups))}"
                )
            series = same[0] if len(same) == 1 else []
        return series

    def _is_stale(self, system: LiveSystem) -> bool:
        """Whether the forecast is stale, after a warning."""
        age = (self.live.time0 - system.issue_time) / HOUR
        if stale := age > stale_after(self.metadata, self.settings):
            self.notify(Event.STALE_FORECAST, f"the forecast is stale: {format_duration(age)} older than time0")
        return stale

    def _newer(self, units: str) -> Observations:
        """The readings after the latest forecast, after a warning: a flood may have come since."""
        readings = self._plausible_readings(units) if self.live.is_latest else NO_READINGS
        later = (readings.times > self.live.time0) & np.isfinite(readings.values)
        times, values = readings.times[later], readings.values[later]
        if times.size:
            last = f"{values[-1]:.6g} {units}".rstrip() + f" at {iso_time(times[-1])}"
            text = f"readings newer than the forecast are not used; the last is {last}"
            self.notify(Event.NEWER_READINGS, f"{text}. Give a later issue time to use them")
        return Observations(times, values)

    def _plausible_readings(self, units: str) -> Observations:
        """For a page to show where no model has looked at them: of one kind, in `units`, or else none."""
        live = self.live
        series = self._of_kind(live.readings, self.metadata.origin.observed) if self.metadata else live.readings
        if live.ignored.own or len(by_key(series, modules=False)) != 1:
            return NO_READINGS
        try:
            shown = recent(series, live.time0 - LOOKBACK, _END_OF_TIME if live.is_latest else live.time0)
            readings = to_observations(shown, units, discard)
        except UnitsError:
            return NO_READINGS
        impossible = ObservedRange.unknown(signed=not is_discharge(units)).impossible(readings.times, readings.values)
        return Observations(readings.times, np.where(impossible, np.nan, readings.values))

    def _thresholds(self, units: str) -> dict[str, float]:
        """The levels in `units`: the config's, or else the live headers', or else those seen when fitting."""
        headed = [*self.live.readings, *(one for system in self.chosen or self.systems for one in system.current[:1])]
        headed = [one for one in headed if one.header.thresholds and factor(one.header.units, units) is not None]
        headers = header_thresholds(headed, units, self.notify) or (
            self.metadata.origin.thresholds if self.metadata else {}
        )
        if self.metadata:
            warn_of_long_periods(self.settings, self.metadata.statistics, self.notify, self.metadata.site.thresholds)
        return resolve(self.settings, self.metadata.statistics if self.metadata else None, headers, units, self.notify)

    def _raw(self, units: str | None) -> Products:
        header, time0 = self.chosen[0].header, self.live.time0
        for system in self.chosen:
            self._is_stale(system)
        current = [
            one._replace(header=one.header._replace(member=f"{number}/{one.header.member}"))
            for number, system in enumerate(self.chosen)
            for one in system.current
            if factor(one.header.units, header.units) is not None
        ]
        raw = to_forecasts(current, [time0] * len(current), header.units, self.notify)
        thresholds = self._thresholds(header.units if units is None else units)
        to_forecast = None if units is None else factor(units, header.units)
        if to_forecast is not None:
            thresholds = {name: level * to_forecast for name, level in thresholds.items()}
        elif thresholds or header.thresholds:
            named = self.settings.thresholds or self.settings.stage_thresholds
            thresholds = {} if named else without_codes(dict(header.thresholds), header.units, self.notify)
            if not thresholds:
                self.notify(Event.THRESHOLD, "no probabilities, because the thresholds may be in other units")
        ahead = raw.times > time0
        self.readings = self._plausible_readings(header.units).between(-np.inf, time0)
        self.basis = ForecastBasis(self.chosen[0].issue_time, raw.times[ahead], raw.members[ahead])
        return unprocessed(self.live.location, time0, raw.times[ahead], raw.members[ahead], self.settings, thresholds)

    def _nothing(self, thresholds: dict[str, float]) -> Products:
        no_steps = np.empty(0, np.int64)
        return unprocessed(self.live.location, self.live.time0, no_steps, np.empty((0, 1)), self.settings, thresholds)

    def _missing(self, metadata: FitMetadata) -> LocationOutput:
        """Status 4 on the forecast's own steps if it has any, or else on those that were fitted."""
        time0, origin = self.live.time0, metadata.origin
        steps, step = self._steps(self.systems), round(metadata.site.forecast_step * HOUR)
        if not steps.size:
            first = time0 + step - (time0 - metadata.phase) % step
            steps = np.arange(first, max(first, time0 + round(metadata.leads[-1] * HOUR)) + 1, step)
        header = self.systems[0].header if self.systems else Header(self.live.location, step=step, kind=origin.kind)
        products = self._nothing(self._thresholds(origin.units)).on_steps(time0, steps)
        header = self._completed(header)
        readings = self._plausible_readings(header.units).between(-np.inf, time0)
        return LocationOutput(header, products, readings, newer=self._newer(header.units))


def _check_mismatch(
    record: Record, time0: int, metadata: FitMetadata, thresholds: dict[str, float], notify: NoteSink
) -> None:
    """Warn of a mismatch in a record that ends at `time0`, in the model's units. A bias that was fitted is none."""
    bounds, ratio = metadata.bounds, metadata.usual_ratio
    if ratio is None and not metadata.from_prior and min(bounds.high, metadata.forecast_range[1]) > 0:
        ratio = metadata.forecast_range[1] / bounds.high  # format 1 keeps only the ranges
    days = max((metadata.last - metadata.first) / DAY, 365.0 * metadata.statistics.years)
    # A fit has judged the thresholds that it was given.
    checked = tuple(metadata.site.thresholds.values()) if metadata.format_version > 1 else ()
    check_live(
        record, time0, FittedRecord(metadata.origin.units, bounds, ratio or 1.0, days, checked), thresholds, notify
    )
