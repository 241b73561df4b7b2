"""Screen, predict, adjust: a model applied to rows of a record.

`run`, `apply` and `replay` all come through `forecast_rows`, which is what makes a replay true to operations.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct, structs

from riverband.config.settings import Settings
from riverband.data.pairing import Rows, build_cases, latency_of
from riverband.data.quality.doubts import doubts_about, in_force, runs_far_too_high, without
from riverband.data.quality.gauge import Doubt
from riverband.data.records import Record
from riverband.forecasting.adjustments import under_ceiling, under_suspicion
from riverband.model.location import FitMetadata, LocationModel
from riverband.notes import Status
from riverband.times import parse_duration
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.cases import LAST_READING, Cases, Predictor
from riverband_models.durations import DAY, HOUR, LOOKBACK
from riverband_models.postprocessors.base import Fitted, reads_history
from riverband_models.prediction import Prediction, end_to_end, pool

_RECENT_HOURS = 6.0  # or two steps: for so long a fault that is over still sets the status
_DRESSED_AT_ONCE = 20_000  # members times rows
_AGE = Predictor("age")
_OF_READINGS = frozenset({"reading", "age", "hindcast", "earlier"})


class CalibratedForecast(Struct, frozen=True, kw_only=True):
    """One location's distributions, a row per issue and lead. Times are seconds since 1970."""

    issue_time: Ints
    valid_time: Ints
    lead: Floats
    members: Floats  # the raw forecast, a column a member
    raw: Floats  # their mean
    last_reading: Floats  # what persistence would forecast
    prediction: Prediction
    status: Ints
    beyond_forecasts: Bools  # the forecast lies outside those that were fitted, or its median above the record
    beyond_readings: Bools
    beyond_leads: Bools
    missing: tuple[str, ...] = ()  # the kinds of predictor that some degraded row lacked, or an input's name
    suspect: tuple[Doubt, ...] = ()  # at the last issue: the doubts that are open, and the faults that are recent


class ForecastRequest(NamedTuple):
    """Rows to predict."""

    model: LocationModel
    record: Record
    rows: Rows
    settings: Settings
    age: Floats  # of each issue's forecast, in hours
    stale: Bools

    def of_issues(self, issues: slice) -> "ForecastRequest":
        """The same for consecutive issues alone, with the readings that they can see."""
        rows = self.rows.of_issues(issues)
        readings = self.record.readings.between(rows.issue_times[0] - LOOKBACK, rows.issue_times[-1])
        record = structs.replace(self.record, readings=readings)
        return ForecastRequest(self.model, record, rows, self.settings, self.age[issues], self.stale[issues])


class MethodOutput(NamedTuple):
    """A row for each that was asked about."""

    prediction: Prediction
    last_reading: Floats
    missing: tuple[str, ...]  # the kinds of predictor that some degraded row lacked, or an input's name

    @classmethod
    def joined(cls, parts: Sequence["MethodOutput"]) -> "MethodOutput":
        """Outputs end to end."""
        missing = tuple(dict.fromkeys(kind for one in parts for kind in one.missing))
        prediction = end_to_end([one.prediction for one in parts])
        return cls(prediction, np.concatenate([one.last_reading for one in parts]), missing)


def forecast_rows(
    model: LocationModel, record: Record, rows: Rows, settings: Settings, *, issued: int | None = None
) -> CalibratedForecast:
    """Predict the rows of a record that has been through `prepare` with the model's bounds.

    The rows are all of ensembles, or all of single forecasts. `issued` is the issue time of a live forecast that the
    record holds as a simulation.
    """
    metadata, forecasts = model.metadata, record.forecasts
    age = np.zeros(len(rows.issue_times))
    if not metadata.site.simulated or issued is not None:
        age = (rows.issue_times - (forecasts.issue_times[rows.source] if issued is None else issued)) / HOUR
    stale = age > stale_after(metadata, settings)
    if metadata.site.simulated:  # its errors do not grow from an issue time
        age = age * stale
    found, flagged, doubted, suspect = _under_screening(ForecastRequest(model, record, rows, settings, age, stale))
    if not np.isfinite(found.prediction.values).all():
        raise ArithmeticError("the quantiles are not finite")
    prediction, last_reading = under_ceiling(found.prediction, metadata, record, rows), found.last_reading
    members, raw = forecasts.members[rows.row], forecasts.mean[rows.row]
    low, high = metadata.forecast_range
    statistics = metadata.statistics  # every dry summer dips just under the record
    margin = statistics.level("Q10") - metadata.bounds.low if statistics.has_record else 0.0
    judged = raw[:, None] if metadata.site.ensemble else members
    beyond_forecasts = np.asarray(((judged < low - margin) | (judged > high)).any(axis=1))
    # One wild forecast in the archive must not make a flood above every reading look ordinary.
    beyond_forecasts |= prediction.values[:, np.abs(prediction.levels - 0.5).argmin()] > metadata.bounds.high
    # A suspect reading has its own warning, but one that lifts the band above the record needs both.
    believed = ~doubted[rows.issue]
    beyond_readings = believed & (last_reading < metadata.bounds.low - margin)
    beyond_readings |= (believed | flagged[rows.issue]) & (last_reading > metadata.bounds.high)
    beyond_leads = rows.lead + (age * ~stale)[rows.issue] > metadata.leads[-1] + 1e-9
    status = (beyond_forecasts | beyond_readings | beyond_leads).astype(np.int8)
    status[prediction.degraded | (stale | flagged)[rows.issue]] = Status.DEGRADED
    if record.doubtful is not None:
        status[np.isin(forecasts.keys[rows.row], record.doubtful)] = Status.DEGRADED
    signed = metadata.bounds.signed if settings.allow_negative is None else settings.allow_negative
    return CalibratedForecast(
        issue_time=rows.issue_times[rows.issue],
        valid_time=forecasts.times[rows.row],
        lead=rows.lead,
        members=members,
        raw=raw,
        last_reading=last_reading,
        prediction=prediction if signed else prediction.bounded(0.0),
        status=status,
        beyond_forecasts=beyond_forecasts,
        beyond_readings=beyond_readings,
        beyond_leads=beyond_leads,
        missing=found.missing,
        suspect=suspect,
    )


def _under_screening(request: ForecastRequest) -> tuple[MethodOutput, Bools, Bools, tuple[Doubt, ...]]:
    """The method's output, given what screening says of the readings.

    With it come the issues whose status that raises, those whose last reading is doubted, and the last one's doubts.
    """
    (metadata, fitted), record, rows, settings = request[:4]
    site, delay = metadata.site, round(metadata.delay * HOUR)
    arrived = rows.issue_times - delay
    doubts = doubts_about(record, site, metadata.origin, metadata.bounds, int(arrived[0]), int(arrived[-1]))
    flagged, doubted = np.zeros((2, len(arrived)), bool)
    doubts = [one._replace(credence=0.0) if one.series in site.neighbours else one for one in doubts]  # it drops out
    if not doubts:
        return _predicted(request), flagged, doubted, ()
    used = {one.name for one in fitted.predictors() if one.name} | ({""} if uses_readings(fitted) else set())
    trusted = settings.suspect_readings == "trust"
    used = set() if trusted else used | set(site.neighbours)
    recent = max(_RECENT_HOURS, 2 * site.reading_step) * HOUR
    parts = []
    for issues, held in in_force(doubts, record, rows.issue_times, rows.source, delay):
        heeded = [one for one in held if one.series in used]
        held = [one for one in held if one.series not in site.neighbours]
        for one in (one for one in held if one.series in used):
            flagged[issues] |= bool(one.credence) | (arrived[issues] <= one.last + recent)
        doubted[issues] = not trusted and any(one.credence and not one.series for one in held)
        if used and len((part := request.of_issues(issues)).rows.row):
            parts.append(_in_doubt(part, heeded))
    suspect = tuple(one for one in held if one.credence or arrived[-1] <= one.last + recent)
    return MethodOutput.joined(parts) if parts else _predicted(request), flagged, doubted, suspect


def _in_doubt(request: ForecastRequest, doubts: list[Doubt]) -> MethodOutput:
    """The prediction without proven faults; while a doubt is open, one that covers both of its cases."""
    record, still_open = request.record, [one for one in doubts if one.credence]
    sound = without(record, doubts)
    if_false = _predicted(request._replace(record=sound))
    if not still_open:
        return if_false
    alone, if_true, last_reading = None, None, if_false.last_reading
    if any(not one.series for one in still_open):
        alone = _predicted(request, alone=True).prediction.values
        if _knows_no_bias(request.model):  # alone, it believes a model that the readings show to be too high
            rows, delay = request.rows, round(request.model.metadata.delay * HOUR)
            alone[runs_far_too_high(sound, rows.issue_times, delay)[rows.issue]] = -np.inf
    if request.settings.suspect_readings == "doubt":
        believed = without(record, [one for one in doubts if not one.credence])
        if_true, last_reading, _ = _predicted(request._replace(record=believed))
    prediction = under_suspicion(if_false.prediction, alone, if_true, max(one.credence for one in still_open))
    return MethodOutput(prediction, last_reading, ())


def _knows_no_bias(model: LocationModel) -> bool:
    """Whether only the last weeks could show the method its model's usual bias."""
    metadata, fitted = model
    return reads_history(fitted) and metadata.last - metadata.first < fitted.days_to_know_bias * DAY


def pool_systems(forecasts: Sequence[CalibratedForecast], weights: Sequence[float]) -> CalibratedForecast:
    """The mixture of several systems' forecasts of one issue. Each step pools the systems that reach it."""
    if len(forecasts) == 1:
        return forecasts[0]
    valid, first = np.unique(np.concatenate([one.valid_time for one in forecasts]), return_index=True)
    places = [np.minimum(one.valid_time.searchsorted(valid), len(one.valid_time) - 1) for one in forecasts]
    reaches = np.array([one.valid_time[place] == valid for one, place in zip(forecasts, places, strict=True)])
    shares = reaches.T * np.array(weights)

    def shared(name: str) -> Floats:
        return np.concatenate([getattr(one, name) for one in forecasts])[first]

    def stacked(name: str) -> Any:
        return np.array([getattr(one, name)[place] for one, place in zip(forecasts, places, strict=True)]) * reaches

    members = [
        np.where(reach[:, None], one.members[place], np.nan)
        for one, place, reach in zip(forecasts, places, reaches, strict=True)
    ]
    return CalibratedForecast(
        issue_time=shared("issue_time").astype(np.int64),
        valid_time=valid,
        lead=shared("lead"),
        members=np.hstack(members),
        raw=(stacked("raw").T * shares).sum(axis=1) / shares.sum(axis=1),
        last_reading=shared("last_reading"),
        prediction=pool([one.prediction.take(place) for one, place in zip(forecasts, places, strict=True)], shares),
        status=stacked("status").max(axis=0),
        beyond_forecasts=stacked("beyond_forecasts").any(axis=0),
        beyond_readings=stacked("beyond_readings").any(axis=0),
        beyond_leads=stacked("beyond_leads").any(axis=0),
        suspect=tuple({(doubt.first, doubt.series): doubt for one in forecasts for doubt in one.suspect}.values()),
    )


def uses_readings(fitted: Fitted) -> bool:
    """Whether the method takes the location's own readings at all."""
    return any(one.kind in _OF_READINGS for one in fitted.predictors())


def stale_after(metadata: FitMetadata | None, settings: Settings) -> float:
    """The age in hours beyond which a forecast is stale."""
    if settings.stale_forecast is not None:
        return parse_duration(settings.stale_forecast)
    return max(24, 2 * metadata.site.issue_gap) if metadata else 24


def as_fitted(record: Record, metadata: FitMetadata) -> Record:
    """The record with its readings averaged, if the model is one of means."""
    if metadata.origin.kind != "mean" or metadata.format_version < 2:
        return record
    return structs.replace(
        record, readings=record.readings.means(metadata.site.reading_step, metadata.site.forecast_step)
    )


def _predicted(request: ForecastRequest, *, alone: bool = False) -> MethodOutput:
    """The method's prediction; `alone`, that from the forecast with no readings at all."""
    (metadata, fitted), record, rows, settings = request[:4]
    site, needed = metadata.site, fitted.predictors()
    dress = not site.ensemble and bool(record.forecasts.is_ensemble()[rows.source].any())
    asked = (*needed, LAST_READING, *((_AGE,) if needed and _AGE not in needed else ()))
    timing = latency_of(settings, metadata.delay)
    cases = build_cases(as_fitted(record, metadata), site, rows, asked, timing, by_member=dress)
    last_reading = cases.by_issue[LAST_READING][rows.issue]
    if alone:
        cases = cases.without_history()
    if not reads_history(fitted):
        cases = _at_true_leads(cases, request, late=uses_readings(fitted) and _AGE not in needed)
    prediction = _dressed(fitted, cases, record.forecasts.members[rows.row]) if dress else fitted.predict(cases)
    lacking = [one for one in needed if np.isnan(cases.column(one)).any()] if prediction.degraded.any() else []
    missing = dict.fromkeys(f"input {one.name}" if one.name else one.kind for one in lacking)
    return MethodOutput(prediction, last_reading, tuple(missing))


def _at_true_leads(cases: Cases, request: ForecastRequest, *, late: bool) -> Cases:
    """Leads from the forecast's own issue time, or if that is longer and `late` counts, from the last reading.

    These methods were fitted where both times are one. A stale forecast gets the model that needs no readings.
    """
    age = request.age
    if request.stale.any():
        fresh = {one: np.where(request.stale, np.nan, values) for one, values in cases.by_issue.items()}
        cases = structs.replace(cases, by_issue=fresh)
    if late:
        step = cases.site.reading_step  # less than a step is how the readings came when fitting
        age = np.fmax(age, np.floor(cases.by_issue[_AGE] / step + 1e-9) * step)
    return structs.replace(cases, lead=cases.lead + age[cases.issue]) if age.any() else cases


def _dressed(fitted: Fitted, cases: Cases, members: Floats) -> Prediction:
    """Each member with its own error distribution, pooled: hydrological uncertainty on top of the weather's."""
    width = members.shape[1]
    step = max(_DRESSED_AT_ONCE // width, 1)
    parts = []
    for start in range(0, max(len(members), 1), step):
        present = np.isfinite(members[start : start + step])
        each = fitted.predict(cases.take(start * width + np.flatnonzero(present)))
        place = np.maximum(present.cumsum() - 1, 0).reshape(present.shape)
        parts.append(pool([each.take(column) for column in place.T], present.astype(float)))
    return end_to_end(parts)
