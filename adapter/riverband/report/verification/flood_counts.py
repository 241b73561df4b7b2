"""The report's account of the floods: how many had a warning, how early, and at how many false alarms."""

from collections.abc import Callable, Iterable
from math import isnan, nan, sqrt
from typing import Any, NamedTuple

import numpy as np

from riverband.evaluation.scores.cases import RAW
from riverband.evaluation.scores.floods import ROUNDING
from riverband.evaluation.scores.tables import FloodCount, FloodResults, FloodRow, Outcome, Trial
from riverband.report.charts import MOMENT, date
from riverband.report.page import counted, number
from riverband.report.verification.scorecard import Scorecard
from riverband.report.verification.verdicts import MORE_MISSED, TOO_FEW_FLOODS, WORSE, Tone, Verdict

_MOST_THRESHOLDS = 8
_MOST_FLOODS = 12
FEW_FLOODS = 5
_ALL = "All thresholds"
_BOTH_FORECAST = 0.9  # the share of the floods that the raw forecast must reach, to be compared
_Z95 = 1.96


class TextTable(NamedTuple):
    """Text in rows, of which the first cell names the row."""

    heads: list[str]
    rows: list[list[str]]


class FloodSummary(NamedTuple):
    """The warnings at one location, or at all together."""

    results: FloodResults
    method: str
    probability: str
    verdict: Verdict  # its text has a line a threshold
    table: TextTable
    others: TextTable  # the first method and the raw forecast, by alert probability
    unchecked: int


def summarise(locations: Iterable[FloodResults | None], method: str = "") -> FloodSummary | None:
    """Add up the counts of thresholds with the same name, and judge the first method, which `method` may rename."""
    each = [one for one in locations if one and one.counts]
    if not each:
        return None
    chosen, merged = each[0].alert_probability, len({key[0] for one in each for key in one.counts}) > _MOST_THRESHOLDS

    def added(field: str, total: Callable[[list[Any]], Any]) -> dict[Any, Any]:
        groups: dict[Any, list[Any]] = {}
        for (threshold, *key), value in (item for one in each for item in getattr(one, field).items()):
            groups.setdefault((_ALL if merged else threshold, *key), []).append(value)
        return {key: total(values) for key, values in groups.items()}

    totals = added("counts", FloodCount.total), added("trials", Trial.total), added("reliability", sum)
    results = FloodResults(chosen, [], *totals)
    method = method or ", ".join(dict.fromkeys(next(iter(one.counts))[1] for one in each))
    has_raw = any(name == RAW for _, name, _ in results.counts)
    trials = {name: trial for (name, probability), trial in results.trials.items() if probability == chosen}
    rows, others = [], []
    for (name, probability), trial in results.trials.items():
        ours, raw = _cells(trial.ours), _cells(trial.raw)
        cells = [ours[cell] + f" (raw: {raw[cell]})" * has_raw for cell in (0, 2, 3)]
        others.append([name, _share(probability) + " (in use)" * (probability == chosen), *cells])
        if probability == chosen:
            counts = {key[1]: count for key, count in results.counts.items() if key[::2] == (name, chosen)}
            counts |= {f"{one}, tuned": count for one, count in tuned(trial, method).items() if has_raw}
            rows += [[name, one, *_cells(count)] for one, count in counts.items()]
    heads = ["Floods warned of", "Missed", "Median warning", "False alarms", "Days on false alarm"]
    table = TextTable(["Threshold", "Forecast", *heads], rows)
    by_probability = TextTable(["Threshold", "Alert from", heads[0], *heads[2:4]], others)
    verdict = _verdict(trials, "\n".join(_sentence(name, method, trial, has_raw) for name, trial in trials.items()))
    unchecked = sum(trial.ours.unchecked for trial in trials.values())
    return FloodSummary(results, method, _share(chosen), verdict, table, by_probability, unchecked)


def tuned(trial: Trial, method: str) -> dict[str, FloodCount]:
    """The three that are allowed the same number of false alarms, by name."""
    return {method: trial.ours_tuned, RAW: trial.raw_tuned, "AR correction": trial.corrected_tuned}


def _verdict(trials: dict[str, Trial], text: str) -> Verdict:
    """The gravest of the thresholds' answers."""
    tone, word = min(map(_answer, trials.values()))[1:]
    ours = FloodCount.total(trial.ours for trial in trials.values())
    share = ours.warned / ours.floods if ours.floods >= FEW_FLOODS else nan
    warned, brief = f"{ours.warned:,} of {ours.floods:,}", f"Flood warnings: {word.lower()}"
    return Verdict("Does it warn of more floods?", tone, word, text, share, warned, brief)


def _answer(trial: Trial) -> tuple[int, Tone, str]:
    """One threshold's answer, after its place among the others'."""
    ours, raw, ours_tuned, *rivals = trial
    if raw.floods < _BOTH_FORECAST * ours.floods:
        return 6, "unsure", "Not compared"
    if any(_clearly_fewer_missed(rival, ours_tuned) for rival in rivals):
        return 0, "bad", WORSE
    if ours.missed > raw.missed:
        return (1, "bad", MORE_MISSED) if _clearly_fewer_missed(raw, ours) else (2, "unsure", MORE_MISSED)
    if ours.floods < FEW_FLOODS:
        return 7, "unsure", TOO_FEW_FLOODS
    if all(_clearly_fewer_missed(ours_tuned, rival) and ours.missed <= rival.missed for rival in rivals):
        return 4, "good", "Better"
    # A threshold at which a rival is ahead, however slightly, outweighs a gain at another.
    return 3 if any(rival.missed < ours_tuned.missed for rival in rivals) else 5, "unsure", "No clear difference"


def _clearly_fewer_missed(one: FloodCount, other: FloodCount) -> bool:
    """McNemar's test, with continuity correction, on the floods that only one of the two warned of."""
    return other.missed - one.missed - 1 > _Z95 * sqrt((np.isnan(one.hours) != np.isnan(other.hours)).sum())


def _share(probability: float) -> str:
    return f"{100 * probability:.4g}\u00a0%"


def _hours(hours: float) -> str:
    return "–" if isnan(hours) else f"{number(hours)}\u00a0h"


def _median(hours: Iterable[float]) -> float:
    known = [one for one in hours if not isnan(one)]
    return float(np.median(known)) if known else nan


def _cells(count: FloodCount) -> list[str]:
    missed = f"{count.missed:,}" + f" (and {count.not_forecast:,} with no forecast)" * bool(count.not_forecast)
    warned, days = f"{count.warned:,} of {count.floods:,}", number(count.false_hours / 24, 2)
    return [warned, missed, _hours(_median(count.hours)), f"{count.false_alarms:,}", days]


def _sentence(threshold: str, method: str, trial: Trial, has_raw: bool) -> str:
    ours, raw = trial.ours, trial.raw
    alarms = counted(ours.false_alarms, "false alarm")
    if ours.floods:
        parts = [f"{method} warned of {ours.warned:,} of {counted(ours.floods, 'flood')}, with {alarms}"]
    else:
        parts = [f"no flood to warn of, and {method} gave {alarms}"]
    if has_raw:
        warned = f"warned of {raw.warned:,} of {raw.floods:,}, with" if raw.floods else "gave"
        parts.append(f"The raw forecast {warned} {counted(raw.false_alarms, 'false alarm')}")
        if raw.false_hours > 2 * ours.false_hours and raw.false_alarms < ours.false_alarms:
            parts[-1] += f", but these lasted {raw.false_hours / 24:,.0f} days against {ours.false_hours / 24:,.0f}"
    gaps = [a - b for a, b in zip(ours.hours, raw.hours, strict=True)]
    if not np.isnan(gaps).all():
        sooner = round(float(np.nanmean(gaps)), 1)
        when = f"{_hours(abs(sooner))} {'earlier' if sooner > 0 else 'later'}" if sooner else "no earlier"
        parts.append(f"Where both warned, {method} was {when} on average")
    if raw.floods:
        own, plain, corrected = (f"{one.warned:,}" for one in tuned(trial, method).values())
        rivals = f"the raw forecast of {plain}, and an autoregressive correction of {corrected}"
        parts.append(f"Tuned to at most {alarms}, {method} warns of {own}, {rivals}")
    if 0 < ours.floods < FEW_FLOODS:
        parts.append("These are too few floods to rely on")
    if ours.suspect:
        parts.append(f"Only suspect readings show {ours.suspect:,} of the floods")
    if ours.not_forecast:
        parts.append(f"{counted(ours.not_forecast, 'other flood')} had no forecast")
    return f"{threshold}: {'. '.join(parts)}."


def flood_list(scorecard: Scorecard, floods: FloodResults) -> tuple[str, TextTable | None]:
    """One location's largest crossings, with the warning that each forecast gave."""
    crossings: dict[tuple[str, int], dict[str, FloodRow]] = {}
    for row in floods.rows:
        if row.crossed_at is not None:
            crossings.setdefault((row.threshold, row.crossed_at), {})[row.method] = row
    methods = list(dict.fromkeys(method for _, method, _ in floods.counts))
    thresholds, rows = scorecard.verification.thresholds, []
    for threshold in thresholds:
        own = [each for (name, _), each in crossings.items() if name == threshold]
        own.sort(key=lambda each: -each[scorecard.method].peak)
        for each in own[: max(_MOST_FLOODS // len(thresholds), 1)]:
            row = each[scorecard.method]
            about = [
                f"{threshold} ({scorecard.amount(row.level)})",
                date(row.crossed_at or 0, MOMENT),
                number(row.peak),
            ]
            rows.append(about + [_warning(each[method]) for method in methods])
    text = "No threshold was crossed." if not rows else ""
    if len(rows) < len(crossings):
        text = f"The {len(rows)} largest of {len(crossings):,} crossings; floods.csv has them all."
    heads = ["Threshold", "Crossed (UTC)", scorecard.labelled("Peak"), *(f"Warning by {one}" for one in methods)]
    return text, TextTable(heads, rows) if rows else None


def _warning(row: FloodRow) -> str:
    if row.outcome is Outcome.WARNED:
        return _hours(row.warning_hours)
    if row.outcome is Outcome.NOT_FORECAST:
        return "no forecast"
    return "missed: alert withdrawn" if row.highest_probability > row.alert_probability - ROUNDING else "missed"
