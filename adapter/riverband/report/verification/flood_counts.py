"""The report's account of the floods: how many had a warning, how early, and at how many false alarms."""

from collections.abc import Iterable
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from riverband.evaluation.scores.cases import RAW
from riverband.evaluation.scores.floods import ROUNDING
from riverband.evaluation.scores.tables import FloodCount, FloodResults, FloodRow, Outcome
from riverband.report.charts import MOMENT, date
from riverband.report.page import counted, number
from riverband.report.verification.scorecard import Scorecard

_MOST_THRESHOLDS = 8
_MOST_FLOODS = 12
_FEW_FLOODS = 5
_ALL = "All thresholds"


class TextTable(NamedTuple):
    """Text in rows, of which the first cell names the row."""

    heads: list[str]
    rows: list[list[str]]


class FloodSummary(NamedTuple):
    """The warnings at all locations together."""

    probability: str
    sentences: list[str]
    table: TextTable
    others: TextTable  # the first method and the raw forecast, by alert probability
    unchecked: int


def summarise(locations: Iterable[FloodResults]) -> FloodSummary | None:
    """Add up the counts of thresholds with the same name."""
    results = [one for one in locations if one.counts]
    if not results:
        return None
    chosen = results[0].alert_probability
    merged = len({key[0] for one in results for key in one.counts}) > _MOST_THRESHOLDS
    each: dict[tuple[str, str, float], list[FloodCount]] = {}
    firsts: dict[tuple[str, float], list[tuple[FloodCount, FloodCount | None]]] = {}
    first_names = dict.fromkeys(next(iter(one.counts))[1] for one in results)
    for one in results:
        first = next(iter(one.counts))[1]
        for (threshold, method, probability), count in one.counts.items():
            name = _ALL if merged else threshold
            each.setdefault((name, method, probability), []).append(count)
            if method == first:
                firsts.setdefault((name, probability), []).append(
                    (count, one.counts.get((threshold, RAW, probability)))
                )
    label = ", ".join(first_names)
    rows = [
        [name, method, *_cells(FloodCount.total(counts))]
        for (name, method, probability), counts in each.items()
        if probability == chosen
    ]
    heads = [
        "Threshold",
        "Forecast",
        "Floods warned of",
        "Missed",
        "Median warning",
        "False alarms",
        "Days on false alarm",
    ]
    others = [
        [name, _share(probability) + " (in use)" * (probability == chosen), *_pair_cells(pairs)]
        for (name, probability), pairs in firsts.items()
    ]
    return FloodSummary(
        _share(chosen),
        [_sentence(name, label, pairs) for (name, probability), pairs in firsts.items() if probability == chosen],
        TextTable(heads, rows),
        TextTable(["Threshold", "Alert above", "Floods warned of", "Median warning", "False alarms"], others),
        sum(ours.unchecked for (_, probability), pairs in firsts.items() if probability == chosen for ours, _ in pairs),
    )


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


def _totals(pairs: list[tuple[FloodCount, FloodCount | None]]) -> tuple[FloodCount, FloodCount | None]:
    raws = [raw for _, raw in pairs if raw]
    return FloodCount.total(ours for ours, _ in pairs), FloodCount.total(raws) if raws else None


def _pair_cells(pairs: list[tuple[FloodCount, FloodCount | None]]) -> list[str]:
    ours, raw = _totals(pairs)
    own, theirs = _cells(ours), _cells(raw or ours)
    return [own[cell] + f" (raw: {theirs[cell]})" * bool(raw) for cell in (0, 2, 3)]


def _sentence(threshold: str, method: str, pairs: list[tuple[FloodCount, FloodCount | None]]) -> str:
    ours, raw = _totals(pairs)
    alarms = counted(ours.false_alarms, "false alarm")
    if ours.floods:
        parts = [f"{method} warned of {ours.warned:,} of {counted(ours.floods, 'flood')}, with {alarms}"]
    else:
        parts = [f"no flood to warn of, and {method} gave {alarms}"]
    if raw:
        warned = f"warned of {raw.warned:,} of {raw.floods:,}, with" if raw.floods else "gave"
        parts.append(f"The raw forecast {warned} {counted(raw.false_alarms, 'false alarm')}")
    gaps = [a - b for one, other in pairs if other for a, b in zip(one.hours, other.hours, strict=True)]
    if not np.isnan(gaps).all():
        sooner = round(float(np.nanmean(gaps)), 1)
        when = f"{_hours(abs(sooner))} {'earlier' if sooner > 0 else 'later'}" if sooner else "no earlier"
        parts.append(f"Where both warned, {method} was {when} on average")
    if 0 < ours.floods < _FEW_FLOODS:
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
    alarms = "; ".join(
        f"{name}: "
        + ", ".join(f"{one} {floods.counts[name, one, floods.alert_probability].false_alarms}" for one in methods)
        for name in thresholds
    )
    text = "No threshold was crossed. " if not rows else ""
    if len(rows) < len(crossings):
        text = f"The {len(rows)} largest of {len(crossings):,} crossings; floods.csv has them all. "
    heads = ["Threshold", "Crossed (UTC)", scorecard.labelled("Peak"), *(f"Warning by {one}" for one in methods)]
    return f"{text}False alarms for {alarms}.", TextTable(heads, rows) if rows else None


def _warning(row: FloodRow) -> str:
    if row.outcome is Outcome.WARNED:
        return _hours(row.warning_hours)
    if row.outcome is Outcome.NOT_FORECAST:
        return "no forecast"
    return "missed: alert withdrawn" if row.highest_probability > row.alert_probability + ROUNDING else "missed"
