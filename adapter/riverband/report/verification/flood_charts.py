"""Fan charts of the largest floods that were verified."""

import numpy as np

from riverband.evaluation.case_scores import RAW, Pairs, VerificationData, members_at
from riverband.report.charts import Chart, date, quantity_name, river_axis, time_axis
from riverband.report.verification.scorecard import Scorecard, lead_text
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, HOUR

_FLOODS = 3
_APART = 5 * DAY
# A fixed rule chooses the issue that is shown, so that none is cherry-picked: this long before the crest, or less.
_NOTICE, _NOTICE_SHARE = 48 * HOUR, 0.6  # the share is of the horizon
_MOST_READINGS, _MOST_EARLIER, _FEW_LEADS = 120, 20, 6
_MOST_MEMBER_POINTS = 900
_BANDS = ((90, "blue faint"), (80, "blue"), (50, "blue strong"))


def flood_charts(scorecard: Scorecard) -> list[Chart]:
    """For each of the largest floods, the forecast that was issued shortly before it."""
    pairs = scorecard.verification.pairs
    horizon = int((pairs.valid_time - pairs.issue_time).max())
    known = np.isfinite(pairs.observed)
    times, first = np.unique(pairs.valid_time[known], return_index=True)
    charts: list[Chart] = []
    for crest, height in largest_crests(times, pairs.observed[known][first], max(_APART, horizon)):
        issues = pairs.issue_time[pairs.valid_time == crest]
        issue = int(issues[np.abs(crest - issues - min(_NOTICE, _NOTICE_SHARE * horizon)).argmin()])
        title = f"{scorecard.amount(height)} on {date(crest)}, as forecast {lead_text((crest - issue) / HOUR)} before"
        charts.append(_fan(scorecard, issue, horizon, title, wide=not charts))
    return charts


def largest_crests(times: Ints, values: Floats, apart: int) -> list[tuple[int, float]]:
    """The time and height of the highest few readings that nothing within `apart` seconds exceeds."""
    starts, ends = times.searchsorted(times - apart, side="right"), times.searchsorted(times + apart)
    crests: list[tuple[int, float]] = []
    shadowed, lowest = np.zeros(len(times), bool), values.min()
    for place in np.argsort(-values, kind="stable").tolist():
        if len(crests) == _FLOODS or (crests and values[place] == lowest):
            break
        if not shadowed[place]:
            crests.append((int(times[place]), float(values[place])))
        shadowed[starts[place] : ends[place]] = True
    return crests


def _fan(scorecard: Scorecard, issue: int, horizon: int, title: str, *, wide: bool) -> Chart:
    verification, pairs, case_scores = scorecard.verification, scorecard.verification.pairs, scorecard.case_scores
    rows = np.flatnonzero(pairs.issue_time == issue)
    start, end = (
        issue - max(2 * DAY, min(horizon, 7 * DAY)),
        int(pairs.valid_time[rows[-1]]) + max(6 * HOUR, horizon // 5),
    )
    earlier = _one_step(pairs, start, issue)
    readings = verification.readings.between(start, end)
    times, values = _thinned(readings.times, readings.values)
    raw = verification.references[RAW].mean[rows] if RAW in verification.references else np.full(len(rows), np.nan)
    members = _members(verification, issue, pairs.valid_time[rows])
    edges = (
        [] if case_scores.band is None else [case_scores.band[rows], *(one[earlier] for one in case_scores.edges(80))]
    )
    levels = dict(zip(verification.thresholds, pairs.levels[rows[0]].tolist(), strict=False))
    quantity = quantity_name(verification.parameter, verification.units)
    upward = river_axis(
        quantity, [values, case_scores.median[rows]], [raw, case_scores.median[earlier], *edges], levels.values()
    )
    chart = Chart(title, time_axis(start, end), upward, wide=wide, cut=True)

    # The fan opens from the reading at issue time, so that even a single lead draws an area.
    ahead, origin = np.append(issue, pairs.valid_time[rows]), verification.readings.at(np.array([issue]))
    for width, style in _BANDS if case_scores.band is not None else ():
        lower, upper = (np.append(origin, edge[rows]) for edge in case_scores.edges(width))
        if len(rows) > 1 or np.isfinite(origin[0]):
            chart.band(ahead, lower, upper, style, f"{width} % band")
        else:
            chart.whiskers(ahead, lower, upper, "blue", "50, 80 and 90 % bands")
    if members.shape[1] > 1:
        chart.lines(ahead[1:], members, "orange thin faint", "Raw members")
    chart.levels(levels)
    chart.moment(issue, "issued")
    chart.line(ahead, np.append(origin, case_scores.median[rows]), "blue", "Median")
    chart.line(ahead[1:], raw, "orange dashed", "Raw mean" if members.shape[1] > 1 else "Raw forecast")
    if len(rows) <= _FEW_LEADS:  # show that the lines between them are only drawn, not forecast
        chart.dots(ahead[1:], raw, "orange")
        chart.dots(ahead[1:], case_scores.median[rows], "blue")
    if earlier.size:
        label = "Earlier forecasts"
        if case_scores.band is not None:
            lower, upper = (edge[earlier] for edge in case_scores.edges(80))
            chart.whiskers(pairs.valid_time[earlier], lower, upper, "green", f"{label}, 80 %")
        chart.dots(
            pairs.valid_time[earlier], case_scores.median[earlier], "green", label if case_scores.band is None else ""
        )
    chart.line(times[times <= issue], values[times <= issue], "ink", "Readings before")
    chart.line(times[times >= issue], values[times >= issue], "ink thin")
    chart.dots(times[times > issue], values[times > issue], "ink thin" if len(times) > 60 else "ink", "Readings after")
    return chart


def _members(verification: VerificationData, issue: int, valid: Ints) -> Floats:
    """The raw members in force at an issue. Of too many to draw, some from the lowest crest to the highest."""
    if verification.raw is None:
        return np.empty((len(valid), 0))
    members = members_at(verification.raw, np.full(len(valid), issue), valid)
    members = members[:, np.isfinite(members).any(axis=0)]
    count = min(members.shape[1], max(_MOST_MEMBER_POINTS // len(valid), 5))
    by_crest = np.nanmax(members, axis=0).argsort(kind="stable")
    return members[:, by_crest[np.linspace(0, len(by_crest) - 1, count).round().astype(int)]]


def _one_step(pairs: Pairs, start: int, issue: int) -> Ints:
    """For the times in the days up to an issue, the last forecast that was made of each."""
    rows = np.flatnonzero((pairs.valid_time >= start) & (pairs.valid_time <= issue))
    rows = rows[::-1][np.unique(pairs.valid_time[rows[::-1]], return_index=True)[1]]
    latest_first: Ints = rows[:: -(1 + len(rows) // _MOST_EARLIER)]
    return latest_first


def _thinned(times: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Few enough readings to draw, with every crest among them, and a NaN in each long gap."""
    if len(times) > _MOST_READINGS:
        height = np.where(np.isnan(values), -np.inf, values)
        keep = [part[height[part].argmax()] for part in np.array_split(np.arange(len(times)), _MOST_READINGS)]
        times, values = times[keep], values[keep]
    steps = np.diff(times)
    gaps = np.flatnonzero(steps > 4 * np.median(steps)) + 1 if steps.size else steps
    return np.insert(times, gaps, times[gaps] - 1), np.insert(values, gaps, np.nan)
