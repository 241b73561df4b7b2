"""A fitted model applied to rows of forecasts. `run`, `apply` and `replay` all come through `forecast_rows`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec import Struct

from riverband.config.settings import Settings
from riverband.data.pairing import Rows
from riverband.data.quality.bias import runs_far_too_high
from riverband.data.quality.doubts import doubts_about, in_force, without
from riverband.data.quality.gauge import Doubt
from riverband.data.records import Record
from riverband.forecasting.answers import MethodOutput, Question, answer, stale_after, uses_readings
from riverband.forecasting.ceiling import within_reach
from riverband.forecasting.suspect import cover_both
from riverband.model.location import FitMetadata, LocationModel
from riverband.notes import Status
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, HOUR
from riverband_models.prediction import Prediction, pool

_RECENT_HOURS = 6.0  # or two steps: for so long a fault that is over still sets the status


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
    found, flagged, doubted, suspect = _answers(Question(model, record, rows, settings, age, stale))
    if not np.isfinite(found.prediction.values).all():
        raise ArithmeticError("the quantiles are not finite")
    prediction, last_reading = within_reach(found.prediction, metadata, record, rows), found.last_reading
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


def _answers(question: Question) -> tuple[MethodOutput, Bools, Bools, tuple[Doubt, ...]]:
    """The answer under quality control.

    With it come the issues whose status that raises, those whose last reading is doubted, and the last one's doubts.
    """
    (metadata, fitted), record, rows, settings = question[:4]
    site, delay = metadata.site, round(metadata.delay * HOUR)
    arrived = rows.issue_times - delay
    doubts = doubts_about(record, site, metadata.origin, metadata.bounds, int(arrived[0]), int(arrived[-1]))
    flagged, doubted = np.zeros((2, len(arrived)), bool)
    if not doubts:
        return answer(question), flagged, doubted, ()
    used = {one.name for one in fitted.predictors() if one.name} | ({""} if uses_readings(fitted) else set())
    trusted = settings.suspect_readings == "trust"
    used = set() if trusted else used
    recent = max(_RECENT_HOURS, 2 * site.reading_step) * HOUR
    parts = []
    for issues, held in in_force(doubts, record, rows.issue_times, rows.source, delay):
        heeded = [one for one in held if one.series in used]
        for one in heeded:
            flagged[issues] |= bool(one.credence) | (arrived[issues] <= one.last + recent)
        doubted[issues] = not trusted and any(one.credence and not one.series for one in held)
        if used and len((part := question.of_issues(issues)).rows.row):
            parts.append(_in_doubt(part, heeded))
    suspect = tuple(one for one in held if one.credence or arrived[-1] <= one.last + recent)
    return MethodOutput.joined(parts) if parts else answer(question), flagged, doubted, suspect


def _in_doubt(question: Question, doubts: list[Doubt]) -> MethodOutput:
    """The answer without proven faults; while a doubt is open, one that covers both of its cases."""
    record, still_open = question.record, [one for one in doubts if one.credence]
    sound = without(record, doubts)
    if_false = answer(question._replace(record=sound))
    if not still_open:
        return if_false
    levels, values = if_false.prediction.levels, if_false.prediction.values
    if any(not one.series for one in still_open):
        # The readings before a suspect one must not cancel an alert of the forecast alone either.
        alone = answer(question, alone=True).prediction.values
        if _knows_no_bias(question.model.metadata):  # alone, it believes a model that the readings show to be too high
            rows, delay = question.rows, round(question.model.metadata.delay * HOUR)
            alone[runs_far_too_high(sound, rows.issue_times, delay)[rows.issue]] = -np.inf
        values = np.maximum(values, alone)
    last_reading = if_false.last_reading
    if question.settings.suspect_readings == "doubt":
        if_true = answer(question._replace(record=without(record, [one for one in doubts if not one.credence])))
        credence, last_reading = max(one.credence for one in still_open), if_true.last_reading
        values = cover_both(Prediction(levels, values, if_false.prediction.degraded), if_true.prediction, credence)
    return MethodOutput(Prediction(levels, values, np.ones(len(values), bool)), last_reading, ())


def _knows_no_bias(metadata: FitMetadata) -> bool:
    """Whether this is `auto` with no record, or with one too short to give the model's usual bias."""
    if metadata.method != "auto" or metadata.format_version < 2:
        return False
    from riverband_models.postprocessors.auto.climate import MIN_DAYS

    return metadata.last - metadata.first < MIN_DAYS * DAY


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
