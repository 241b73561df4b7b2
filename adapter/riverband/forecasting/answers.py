"""Asking a fitted method about rows of a record, at the true ages of the forecast and of the last reading."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import structs

from riverband.config.settings import Settings
from riverband.data.pairing import Rows, build_cases, latency_of
from riverband.data.records import Record
from riverband.model.location import FitMetadata, LocationModel
from riverband.times import parse_duration
from riverband_models.arrays import Bools, Floats
from riverband_models.cases import LAST_READING, Cases, Predictor
from riverband_models.durations import LOOKBACK
from riverband_models.postprocessors.base import Fitted
from riverband_models.prediction import Prediction, pool

_DRESSED_AT_ONCE = 20_000  # members times rows
_AGE = Predictor("age")
_OF_READINGS = frozenset({"reading", "age", "hindcast", "earlier"})


class Question(NamedTuple):
    """Rows to predict."""

    model: LocationModel
    record: Record
    rows: Rows
    settings: Settings
    age: Floats  # of each issue's forecast, in hours
    stale: Bools

    def of_issues(self, issues: slice) -> "Question":
        """The same for consecutive issues alone, with the readings that they can see."""
        rows = self.rows.of_issues(issues)
        readings = self.record.readings.between(rows.issue_times[0] - LOOKBACK, rows.issue_times[-1])
        record = structs.replace(self.record, readings=readings)
        return Question(self.model, record, rows, self.settings, self.age[issues], self.stale[issues])


class MethodOutput(NamedTuple):
    """A row for each that was asked about."""

    prediction: Prediction
    last_reading: Floats
    missing: tuple[str, ...]  # the kinds of predictor that some degraded row lacked, or an input's name

    @classmethod
    def joined(cls, parts: Sequence["MethodOutput"]) -> "MethodOutput":
        """Answers end to end."""
        missing = tuple(dict.fromkeys(kind for one in parts for kind in one.missing))
        prediction = _end_to_end([one.prediction for one in parts])
        return cls(prediction, np.concatenate([one.last_reading for one in parts]), missing)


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


def answer(question: Question, *, alone: bool = False) -> MethodOutput:
    """The method's prediction; `alone`, that from the forecast with no readings at all."""
    (metadata, fitted), record, rows, settings = question[:4]
    site, needed = metadata.site, fitted.predictors()
    dress = not site.ensemble and bool(record.forecasts.is_ensemble()[rows.source].any())
    # Since format 2, `auto` finds both ages in the cases' history.
    knows_ages = metadata.method == "auto" and metadata.format_version >= 2
    asked = (*needed, LAST_READING, *((_AGE,) if needed and _AGE not in needed else ()))
    timing = latency_of(settings, metadata.delay)
    cases = build_cases(as_fitted(record, metadata), site, rows, asked, timing, by_member=dress)
    last_reading = cases.by_issue[LAST_READING][rows.issue]
    if alone:
        cases = cases.without_history()
    if not knows_ages:
        cases = _at_true_leads(cases, question, late=uses_readings(fitted) and _AGE not in needed)
    prediction = _dressed(fitted, cases, record.forecasts.members[rows.row]) if dress else fitted.predict(cases)
    lacking = [one for one in needed if np.isnan(cases.column(one)).any()] if prediction.degraded.any() else []
    missing = dict.fromkeys(f"input {one.name}" if one.name else one.kind for one in lacking)
    return MethodOutput(prediction, last_reading, tuple(missing))


def _at_true_leads(cases: Cases, question: Question, *, late: bool) -> Cases:
    """Leads from the forecast's own issue time, or if that is longer and `late` counts, from the last reading.

    These methods were fitted where both times are one. A stale forecast gets the model that needs no readings.
    """
    age = question.age
    if question.stale.any():
        fresh = {one: np.where(question.stale, np.nan, values) for one, values in cases.by_issue.items()}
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
    return _end_to_end(parts)


def _end_to_end(parts: Sequence[Prediction]) -> Prediction:
    values, degraded = np.concatenate([one.values for one in parts]), np.concatenate([one.degraded for one in parts])
    return Prediction(parts[0].levels, values, degraded)
