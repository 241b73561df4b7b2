"""Screen, predict, adjust: a model applied to rows of a record.

`run`, `apply` and `replay` all come through `forecast_rows`, which is what makes a replay true to operations.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct, structs

from riverband.config.settings import ALERT_PROBABILITY, Settings
from riverband.data.pairing import Rows, build_cases, latency_of
from riverband.data.quality.doubts import PROVEN, SUSPECT, Doubt, Span, doubts_about, likeliest, without
from riverband.data.quality.gauge import ramp
from riverband.data.records import Record
from riverband.forecasting.adjustments import runs_far_too_high, under_ceiling, under_suspicion
from riverband.model.location import FitMetadata, LocationModel
from riverband.notes import Status
from riverband.times import parse_duration
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.cases import LAST_READING, Cases, Predictor, Site
from riverband_models.durations import DAY, HOUR, LOOKBACK
from riverband_models.postprocessors.base import Fitted, reads_history
from riverband_models.prediction import Adjustment, Prediction, adjust, end_to_end, pool

_RECENT_HOURS = 6.0  # or two steps: for so long a fault that is over still sets the status
_UNLIKELY = 0.9  # a lesser doubt sets the status once it lifts a level from beyond this quantile to an alert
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
    suspect: tuple[Doubt, ...] = ()  # at the last issue: the doubts that count, and the faults that are recent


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


class _LeftOut(NamedTuple):
    """The readings that an issue may have to do without."""

    proven: frozenset[Span] = frozenset()
    probable: frozenset[Span] = frozenset()  # over as well, but less sure
    latest: frozenset[Span] = frozenset()


def _weighed(doubts: list[Doubt], used: set[str], site: Site) -> tuple[_LeftOut, tuple[float, float]]:
    """One issue's doubts, with the chances of the probable faults and of the latest readings being false."""
    own = [one for one in doubts if one.series in used]
    proven = [one for one in own if one.is_over and one.chance >= PROVEN]
    proven += [one for one in doubts if one.series in site.neighbours and one.chance >= SUSPECT]  # it just drops out
    probable = [one for one in own if one.is_over and one.chance < PROVEN]
    latest = likeliest(one for one in own if not one.is_over)
    past, now = (max((one.chance for one in some), default=0.0) for some in (probable, latest))
    return _LeftOut(*(frozenset(one.span for one in some) for some in (proven, probable, latest))), (past, now)


def _under_screening(request: ForecastRequest) -> tuple[MethodOutput, Bools, Bools, tuple[Doubt, ...]]:
    """The method's output, given what screening says of the readings.

    With it come the issues whose status that raises, those whose last reading is suspect, and the last one's doubts.
    """
    (metadata, fitted), record, rows, settings = request[:4]
    site, delay, count = metadata.site, round(metadata.delay * HOUR), len(rows.issue_times)
    doubts = doubts_about(record, site, metadata.origin, metadata.bounds, rows.issue_times, delay)
    flagged, doubted = np.zeros((2, count), bool)
    if not doubts:
        return _predicted(request), flagged, doubted, ()
    used = {one.name for one in fitted.predictors() if one.name} | ({""} if uses_readings(fitted) else set())
    used -= set(site.neighbours)
    recent = rows.issue_times - delay - max(_RECENT_HOURS, 2 * site.reading_step) * HOUR
    left_out, chances, suspect = [_LeftOut()] * count, np.zeros((count, 2)), {}
    for issue, held in doubts.items():
        if settings.suspect_readings == "reject":  # the forecaster has settled it
            held = [one if one.series in site.neighbours else one._replace(chance=1.0) for one in held]
        current = (one for one in held if not one.is_over or one.last >= recent[issue])
        suspect[issue] = [one for one in current if one.chance >= SUSPECT and one.series not in site.neighbours]
        if settings.suspect_readings != "trust":
            left_out[issue], chances[issue] = _weighed(held, used, site)
            flagged[issue] = any(one.series in used for one in suspect[issue])
            doubted[issue] = any(not one.is_over and not one.series for one in suspect[issue])
    parts, end, alerts = [], 0, False
    for spans, alike in groupby(left_out):
        issues = slice(end, end := end + len(list(alike)))
        if len((part := request.of_issues(issues)).rows.row):
            output, alerts = _in_doubt(part, spans, *chances[issues][part.rows.issue].T)
            parts.append(output)
    told = suspect.get(count - 1) or [one for one in doubts.get(count - 1, []) if alerts and one.span in spans.latest]
    return MethodOutput.joined(parts) if parts else _predicted(request), flagged, doubted, tuple(told)


def _in_doubt(request: ForecastRequest, left_out: _LeftOut, past: Floats, now: Floats) -> tuple[MethodOutput, bool]:
    """The prediction without past faults, opened as far as the latest readings are in doubt, and whether that alerts.

    `past` and `now` are each row's chances of the probable faults and of the latest readings being false.
    """

    def lacking(*spans: frozenset[Span]) -> ForecastRequest:
        return request._replace(record=without(request.record, left_out.proven.union(*spans)))

    rejected = request.settings.suspect_readings == "reject"
    if_true, last_reading, missing = _predicted(lacking(left_out.latest) if rejected else lacking())
    if left_out.probable:
        share, cleaned = ramp(past[:, None], SUSPECT, PROVEN), _predicted(lacking(left_out.probable)).prediction
        if_true = structs.replace(if_true, values=(1 - share) * if_true.values + share * cleaned.values)
    if not left_out.latest:
        return MethodOutput(if_true, last_reading, missing), False
    sound = lacking(left_out.probable, left_out.latest)
    if_false = if_true.values if rejected else _predicted(sound).prediction.values
    if any(not series for series, _, _ in left_out.latest):
        # The readings before a suspect one must not cancel an alert of the forecast alone either.
        alone = _predicted(request, alone=True).prediction.values
        if _knows_no_bias(request.model):  # alone, it believes a model that the readings show to be too high
            rows, delay = request.rows, round(request.model.metadata.delay * HOUR)
            alone[runs_far_too_high(sound.record, rows.issue_times, delay)[rows.issue]] = -np.inf
        if_false = np.maximum(if_false, alone)
    if rejected:
        return MethodOutput(adjust(if_true, Adjustment.SUSPECT_READING, if_false), last_reading, ()), False
    opened = under_suspicion(if_true, if_false, now, request.model.metadata.statistics)
    alerts = (opened.quantiles(np.array([1 - ALERT_PROBABILITY])) > if_true.quantiles(np.array([_UNLIKELY])))[:, 0]
    opened = structs.replace(opened, degraded=opened.degraded | alerts)
    return MethodOutput(opened, last_reading, missing), bool(alerts.any())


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
        suspect=tuple({doubt.span: doubt for one in forecasts for doubt in one.suspect}.values()),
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
