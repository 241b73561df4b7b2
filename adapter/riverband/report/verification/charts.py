"""A location's charts: its largest floods, and its scores. Series differ in dashes as well as in colour."""

from collections.abc import Sequence

import numpy as np

from riverband.evaluation.scores.cases import CLIMATOLOGY, PERSISTENCE, RAW, Pairs, VerificationData, members_at
from riverband.evaluation.scores.metrics import WRITTEN, training_subset
from riverband.evaluation.scores.tables import FloodResults, Trial
from riverband.report.charts import (
    Axis,
    Chart,
    date,
    lead_axis,
    quantity_name,
    river_axis,
    share_axis,
    time_axis,
    value_axis,
)
from riverband.report.verification.flood_counts import tuned
from riverband.report.verification.scorecard import FEWEST_CASES, Scorecard, lead_text
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, DAYS_A_YEAR, HOUR
from riverband_models.verification.exceedance import bin_of

_FLOODS = 3
_APART = 5 * DAY
# A fixed rule chooses the issue that is shown, so that none is cherry-picked: this long before the crest, or less.
_NOTICE, _NOTICE_SHARE = 48 * HOUR, 0.6  # the share is of the horizon
_MOST_READINGS, _MOST_EARLIER, _FEW_LEADS = 120, 20, 6
_MOST_MEMBER_POINTS = 900
_BANDS = ((90, "blue faint"), (80, "blue"), (50, "blue strong"))
_STYLES = ("blue", "vermilion dashed", "green dotted", "purple")
_REFERENCES = {RAW: "orange", PERSISTENCE: "ink dashed", CLIMATOLOGY: "grey dotted"}
_LOWEST_SKILL = -1.0
_MIN_BIN = 5  # cases, below which a point of a reliability diagram is noise
_SPELLS = 16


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
    start = issue - max(2 * DAY, min(horizon, 7 * DAY))
    end = int(pairs.valid_time[rows[-1]]) + max(6 * HOUR, horizon // 5)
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


def _draw(chart: Chart, x: Sequence[float], rows: Floats, style: str, label: str, *, shaded: bool = True) -> None:
    """A line of values, over their intervals."""
    colour = style.split()[0]
    if shaded:
        (chart.band if len(x) > 1 else chart.whiskers)(x, rows[1], rows[2], colour)
    chart.line(x, rows[0], style, label)
    if len(x) <= _SPELLS:
        chart.dots(x, rows[0], colour)


def _skill_axis(label: str, tables: Sequence[Floats]) -> Axis:
    values = np.concatenate([[0.0], *(table.ravel() for table in tables)])
    return value_axis(label, np.maximum(values, _LOWEST_SKILL), style="percent")


def skill_by_lead(scorecard: Scorecard, subset: str, title: str) -> Chart:
    """The share of each reference's error that the method removes."""
    tables = {name: scorecard.skills(name, subset)[:, :-1] for name in scorecard.verification.references}
    chart = Chart(title, lead_axis(scorecard.leads), _skill_axis("Skill", list(tables.values())))
    chart.level(0, "ink thin")
    for name, table in tables.items():
        _draw(chart, scorecard.leads, table, _REFERENCES[name], f"Against {name}", shaded=name != CLIMATOLOGY)
    return chart


def metric_by_lead(scorecard: Scorecard, metric: str, title: str, label: str) -> Chart:
    """One kind of error for every method, and for the raw forecast and persistence."""

    def subset(name: str) -> str:
        return WRITTEN if metric == "crps" and name in scorecard.verification.methods else "all"

    styles = dict(zip(scorecard.verification.methods, _STYLES, strict=False))
    styles |= {name: _REFERENCES[name] for name in (RAW, PERSISTENCE)}
    tables = {name: scorecard.by_lead(metric, method=name, subset=subset(name)) for name in styles}
    values = np.concatenate([[0.0], *(table[0] for table in tables.values())])
    chart = Chart(title, lead_axis(scorecard.leads), value_axis(label, values))
    for name, table in tables.items():
        _draw(chart, scorecard.leads, table, styles[name], name, shaded=False)
    return chart


def coverage_by_lead(scorecard: Scorecard, subset: str, title: str) -> Chart:
    """How much each band held; of several methods, each one's 80 % band."""
    several = len(scorecard.verification.methods) > 1
    lines = (
        [(80, name) for name in scorecard.verification.methods] if several else [(width, "") for width in (80, 90, 50)]
    )
    chart = Chart(title, lead_axis(scorecard.leads), share_axis("Readings inside the band"))
    for (width, method), style in zip(lines, _STYLES, strict=False):
        chart.level(width / 100, f"{'ink' if several else style.split()[0]} thin")
        table = scorecard.by_lead(f"coverage{width}", method=method, subset=subset)
        _draw(chart, scorecard.leads, table, style, f"{method} {width} % band", shaded=style == _STYLES[0])
    return chart


def pit_histogram(scorecard: Scorecard) -> Chart:
    """Where in the forecast distribution the readings fell."""
    pit, pairs, floods = scorecard.case_scores.pit, scorecard.verification.pairs, scorecard.high_flows.cases
    assert pit is not None
    known = np.isfinite(pairs.observed)
    every, high = (
        np.bincount(bin_of(pit[rows]), minlength=10) / (rows.sum() if rows.sum() >= FEWEST_CASES else np.nan)
        for rows in (known, floods)
    )
    across = share_axis("Place of the reading in the forecast (PIT)")
    chart = Chart("PIT histogram", across, value_axis("Share of cases", [0, 0.2, *every, *high], style="percent"))
    steps = np.repeat(np.arange(11) / 10, 2)[1:-1]
    chart.band(steps, np.zeros(20), every.repeat(2), "blue strong", "All cases")
    chart.line(steps, high.repeat(2), "vermilion", "High flows")
    chart.line([0, 1], [0.1, 0.1], "ink thin dashed", "Ideal")
    return chart


def trial_charts(results: FloodResults, threshold: str, method: str) -> list[Chart]:
    """The floods that each forecast warns of as it is allowed more false alarms, and whether the chances came true."""
    trials: list[Trial] = []  # from the highest alert probability down, where false alarms grow
    for (name, _), trial in reversed(results.trials.items()):
        if name == threshold and (not trials or trial.ours.false_alarms > trials[-1].ours.false_alarms):
            trials.append(trial)
    in_use = results.trials[threshold, results.alert_probability]
    allowed = [trial.ours.false_alarms for trial in trials]
    across = value_axis("False alarms allowed", [0, 5, *allowed, in_use.ours.false_alarms, in_use.raw.false_alarms])
    upward = value_axis(f"Floods warned of, out of {in_use.ours.floods:,}", [0, 5, in_use.ours.floods])
    curves = Chart(f"{threshold}: ROC by flood", across, upward)
    for name, style in zip(tuned(in_use, method), ("blue", "orange dashed", "green dotted"), strict=True):
        if tuned(in_use, method)[name].floods:
            curves.line(allowed, [tuned(trial, method)[name].warned for trial in trials], style, f"{name}, tuned")
    for name, count, style in ((method, in_use.ours, "blue"), (RAW, in_use.raw, "orange")):
        curves.dots([count.false_alarms], [count.warned if count.floods else np.nan], style, f"{name}, as it is")

    issues, said, came = np.array([one for (name, _), one in results.reliability.items() if name == threshold]).T
    said, came = (one[issues >= _MIN_BIN] / issues[issues >= _MIN_BIN] for one in (said, came))
    chances = Chart(f"{threshold}: reliability", share_axis("Chance of crossing"), share_axis("How often it crossed"))
    chances.line([0, 1], [0, 1], "grey thin", "Ideal")
    _draw(chances, said.tolist(), came[None], "blue", method, shaded=False)
    return [curves, chances]


def skill_by_training(scorecard: Scorecard) -> Chart:
    """Skill against the length of the training record, which ends with the whole of it."""
    verification = scorecard.verification
    unit, days = ("years", DAYS_A_YEAR) if verification.training_days > 1100 else ("days", 1.0)
    lines = {}
    for method in verification.methods:
        subsets = {length: training_subset(length) for name, length, _ in verification.shorter if name == method}
        subsets = dict(sorted((subsets | {verification.training_days: "all"}).items()))
        scores = [scorecard.score("crps_skill_raw", method=method, subset=subset) for subset in subsets.values()]
        lines[method] = [length / days for length in subsets], np.array([score[5:8] for score in scores]).T
    across = value_axis(f"Length of the training record ({unit})", [0, verification.training_days / days])
    upward = _skill_axis("Skill against raw", [table for _, table in lines.values()])
    chart = Chart("With less training data", across, upward)
    chart.level(0, "ink thin")
    for (method, (lengths, table)), style in zip(lines.items(), _STYLES, strict=False):
        _draw(chart, lengths, table, style, method)
    return chart


def misses_through_time(scorecard: Scorecard) -> Chart:
    """The misses of the 80 % band in successive spells, where a drift shows."""
    pairs, (lower, upper) = scorecard.verification.pairs, scorecard.case_scores.edges(80)
    known = np.isfinite(pairs.observed)
    times = pairs.valid_time[known]
    start, end = int(times.min()), int(times.max()) + 1
    spell = (times - start) * _SPELLS // (end - start)
    count = np.bincount(spell, minlength=_SPELLS)
    above, below = (
        np.bincount(spell, missed[known], _SPELLS) / np.where(count >= _MIN_BIN, count, np.nan)
        for missed in (pairs.observed > upper, pairs.observed < lower)
    )
    upward = value_axis("Readings outside the 80 % band", [0, 0.3, *above, *below], style="percent")
    chart = Chart("Through time", time_axis(start, end), upward)
    middles = start + (np.arange(_SPELLS) + 0.5) * (end - start) / _SPELLS
    chart.level(0.1, "ink thin")
    _draw(chart, middles.tolist(), above[None], "vermilion", "Above", shaded=False)
    _draw(chart, middles.tolist(), below[None], "blue dashed", "Below", shaded=False)
    return chart
