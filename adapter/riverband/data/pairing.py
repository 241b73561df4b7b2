"""The one place where cases are built, for fitting, running and replaying alike.

Every look-up here ends at the issue time, which is what keeps the future out of a forecast.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riverband.config.settings import Settings
from riverband.data.records import NO_READINGS, STALE_STEPS, Observations, RawForecasts, Record
from riverband.times import parse_duration
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.cases import Cases, History, Predictor, Site
from riverband_models.durations import HOUR, LOOKBACK
from riverband_models.ensembles import member_quantiles

_ROWS_AT_ONCE = 4096


class ReadingLatency(NamedTuple):
    """When readings count as known, in hours."""

    delay: float = 0.0
    stale_after: float | None = None  # default: three steps of the series

    def max_age(self, step: float) -> float:
        """The seconds after which a reading of a series with this step is stale."""
        return (STALE_STEPS * step if self.stale_after is None else self.stale_after) * HOUR


def latency_of(settings: Settings, delay: float | None = None) -> ReadingLatency:
    """The timing that the settings give; a fitted model brings its own `delay`."""
    stale_after = None if settings.stale_reading is None else parse_duration(settings.stale_reading)
    return ReadingLatency(parse_duration(settings.observation_delay) if delay is None else delay, stale_after)


class Rows(NamedTuple):
    """Which forecast values become cases."""

    issue_times: Ints
    source: Ints  # for each issue time, the forecast in force
    issue: Ints  # for each case, its place in `issue_times`
    row: Ints  # for each case, its row in the forecasts
    lead: Floats

    def take(self, keep: Bools | Ints | slice) -> "Rows":
        """The chosen cases."""
        return self._replace(issue=self.issue[keep], row=self.row[keep], lead=self.lead[keep])

    def of_issues(self, issues: slice) -> "Rows":
        """Consecutive issues alone, with their cases."""
        if issues.stop - issues.start == len(self.issue_times):
            return self
        cases = self.take(slice(*self.issue.searchsorted((issues.start, issues.stop))))
        return Rows(self.issue_times[issues], self.source[issues], cases.issue - issues.start, cases.row, cases.lead)


def select_rows(forecasts: RawForecasts, site: Site, issue_times: Ints, leads: Floats | None = None) -> Rows:
    """The steps after each issue time of the forecast then in force: all of them, or those at `leads`.

    In an archive, a step within half a step of a lead counts as that lead's, because issue hours wander.
    """
    source = forecasts.issue_times.searchsorted(issue_times, side="right") - 1
    if leads is not None and site.simulated:
        wanted = issue_times[:, None] + np.rint(leads * HOUR).astype(np.int64)
        found = forecasts.after(source[:, None], wanted) - 1
        exact = (found >= 0) & (forecasts.times[found] == wanted)
        issue, row = np.nonzero(exact)[0], found[exact]
    else:
        first = forecasts.after(source, issue_times)
        counts = forecasts.starts[source + 1] - first
        issue = np.repeat(np.arange(len(issue_times)), counts)
        row = np.arange(len(issue)) + (first - counts.cumsum() + counts)[issue]
    lead = (forecasts.times[row] - issue_times[issue]) / HOUR
    if leads is not None and not site.simulated:
        off = lead - nearest_lead(lead, leads)
        near = (off >= -site.forecast_step / 2) & (off < site.forecast_step / 2)
        issue, row, lead = issue[near], row[near], lead[near]
    return Rows(issue_times, source, issue, row, lead)


def nearest_lead(lead: Floats, leads: Floats) -> Floats:
    """The nearest of the increasing `leads`; the longer one at a tie."""
    nearest: Floats = leads[((leads[1:] + leads[:-1]) / 2).searchsorted(lead, side="right")]
    return nearest


def build_cases(
    record: Record,
    site: Site,
    rows: Rows,
    predictors: Sequence[Predictor],
    timing: ReadingLatency,
    *,
    by_member: bool = False,
) -> Cases:
    """Pair the rows with their outcomes and predictors.

    With `by_member`, each row becomes one case a member, members running fastest; an absent member's forecast is NaN.
    """
    forecasts, groups = record.forecasts, _grouped(tuple(predictors))
    values = forecasts.members if by_member else forecasts.mean
    copies = values.shape[1] if by_member else 1
    by_row: dict[Predictor, Floats] = {}
    if group := groups.get(("shape", "")):
        shapes = _shape(forecasts, values, site, rows, group.seconds)
        by_row.update(zip(group.predictors, shapes.reshape(len(shapes), -1), strict=True))
    # Members are copied to be sorted, so a large archive goes some rows at a time.
    parts = [rows.row[start : start + _ROWS_AT_ONCE] for start in range(0, max(len(rows.row), 1), _ROWS_AT_ONCE)]
    if ("spread", "") in groups:
        by_row[Predictor("spread")] = np.concatenate([_spread(forecasts, part) for part in parts]).repeat(copies)
    if group := groups.get(("member", "")):
        quantiles = np.empty((len(rows.row), len(group.predictors)))
        for number, part in enumerate(parts):
            members, found = forecasts.members[part], quantiles[number * _ROWS_AT_ONCE :][: len(part)]
            found[:] = member_quantiles(members, [one.level for one in group.predictors], "linear")
            found[np.isfinite(members).sum(axis=1) < 2] = np.nan
        columns = (quantiles.repeat(copies, axis=0) if copies > 1 else quantiles).T
        by_row.update(zip(group.predictors, columns, strict=True))
    return Cases(
        site=site,
        issue_times=rows.issue_times.astype("datetime64[s]"),
        issue=rows.issue.repeat(copies),
        lead=rows.lead.repeat(copies),
        forecast=values[rows.row].ravel(),
        outcome=record.readings.around(forecasts.times[rows.row], site.forecast_step).repeat(copies),
        by_issue=_history(record, site, rows, groups, timing),
        by_row=by_row,
        history=History(
            reading_times=record.readings.times,
            readings=record.readings.values,
            issue_times=forecasts.issue_times,
            starts=forecasts.starts,
            times=forecasts.times,
            forecasts=forecasts.mean,
            delay=round(timing.delay * HOUR),
            inputs={name: (one.times, one.values) for name, one in record.inputs.items()},
        ),
    )


class _Group(NamedTuple):
    predictors: tuple[Predictor, ...]
    seconds: Ints  # a column, to broadcast against issues or rows


@lru_cache(maxsize=64)
def _grouped(predictors: tuple[Predictor, ...]) -> dict[tuple[str, str], _Group]:
    """Predictors by kind, so that each kind costs one look-up however many windows it has."""
    members: dict[tuple[str, str], list[Predictor]] = {}
    for predictor in predictors:
        members.setdefault((predictor.kind, predictor.name), []).append(predictor)
    return {
        key: _Group(tuple(group), np.array([[round(predictor.hours * HOUR)] for predictor in group]))
        for key, group in members.items()
    }


def _history(
    record: Record, site: Site, rows: Rows, groups: dict[tuple[str, str], _Group], timing: ReadingLatency
) -> dict[Predictor, Floats]:
    arrived = rows.issue_times - round(timing.delay * HOUR)
    horizon = rows.issue_times - LOOKBACK

    def look_back(track: Observations, step: float, seconds: Ints) -> tuple[Ints, Floats]:
        max_age = timing.max_age(step)
        anchor, latest = track.latest(arrived, max_age)
        times, values = track.latest(anchor - seconds, max_age)
        # An older reading that falls back on the same value as the latest would pass for a steady river.
        usable = np.isfinite(latest) & (times >= horizon) & ((anchor - seconds - times < seconds) | (seconds == 0))
        return times, np.where(usable, values, np.nan)

    known: dict[Predictor, Floats] = {}
    readings: dict[bytes, tuple[Ints, Floats]] = {}  # several kinds ask for the same ones
    for (kind, name), (predictors, seconds) in groups.items():
        if kind == "input":
            values = look_back(record.inputs.get(name, NO_READINGS), site.inputs[name], seconds)[1]
        elif kind in ("reading", "age", "hindcast", "earlier"):
            back = 0 * seconds if kind == "earlier" else seconds
            if (key := back.tobytes()) not in readings:
                readings[key] = look_back(record.readings, site.reading_step, back)
            times, values = readings[key]
            if kind == "age":
                values = np.where(np.isnan(values), np.nan, (arrived - times) / HOUR)
            elif kind != "reading":
                ago = seconds if kind == "earlier" else None
                values = np.where(np.isnan(values), np.nan, _modelled(record.forecasts, site, rows, times, ago))
        else:
            continue
        known.update(zip(predictors, values, strict=True))
    return known


def _modelled(forecasts: RawForecasts, site: Site, rows: Rows, times: Ints, ago: Ints | None) -> Floats:
    """The model's values for past times: from the freshest forecast that reaches them, or the one issued `ago`."""
    max_gap = STALE_STEPS * site.forecast_step * HOUR
    if site.simulated:
        return forecasts.interpolate(forecasts.mean, rows.source, times, max_gap)
    issued = forecasts.issue_times
    if ago is None:
        issue = forecasts.freshest(times)
        usable = issue >= 0
    else:
        wanted = rows.issue_times - ago
        last = issued.searchsorted(times) - 1  # a forecast issued at or after a reading has already seen it
        before = np.minimum(issued.searchsorted(wanted, side="right") - 1, last)
        after = np.minimum(before + 1, last)
        issue = np.where((before < 0) | (np.abs(issued[after] - wanted) < wanted - issued[before]), after, before)
        usable = (issue >= 0) & (
            np.abs(issued[issue] - wanted) <= np.maximum(ago, site.issue_gap * HOUR) / 2 + rows.issue_times - times
        )
    usable &= issued[issue] >= rows.issue_times - LOOKBACK
    return np.where(usable, forecasts.interpolate(forecasts.mean, issue, times, max_gap), np.nan)


def _shape(forecasts: RawForecasts, values: Floats, site: Site, rows: Rows, seconds: Ints) -> Floats:
    source, issue_time, valid = rows.source[rows.issue], rows.issue_times[rows.issue], forecasts.times[rows.row]
    if site.simulated:
        earliest, latest = np.maximum(issue_time, forecasts.times[forecasts.starts[source]]), valid
    else:
        earliest = forecasts.times[forecasts.after(source, issue_time)]
        latest = forecasts.times[forecasts.starts[source + 1] - 1]
    shapes = forecasts.interpolate(values, source, np.minimum(np.maximum(valid + seconds, earliest), latest), 2**39)
    return np.where(np.isnan(shapes), values[rows.row], shapes)  # a member that ends early stays level


def _spread(forecasts: RawForecasts, row: Ints) -> Floats:
    squares = (forecasts.members[row] - forecasts.mean[row, None]) ** 2
    present = np.isfinite(squares)
    count = present.sum(axis=1)
    spread: Floats = np.sqrt(np.where(present, squares, 0).sum(axis=1) / np.where(count > 1, count - 1, np.nan))
    return spread
