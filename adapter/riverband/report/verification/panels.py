"""The panels of one location's detail, most important first: a report of many locations drops the last ones."""

from collections.abc import Iterator, Sequence
from math import isnan
from typing import NamedTuple

import numpy as np

from riverband.evaluation.scores.cases import PERSISTENCE, RAW
from riverband.evaluation.scores.evidence import absurd_cases, gain
from riverband.evaluation.scores.metrics import WRITTEN, WRITTEN_HIGH
from riverband.report.charts import Chart
from riverband.report.page import number, percent
from riverband.report.verification import charts
from riverband.report.verification.flood_counts import TextTable, flood_list
from riverband.report.verification.scorecard import FEWEST_CASES, Scorecard, lead_text, with_interval
from riverband.report.verification.verdicts import ABSURD, band_word
from riverband_models.verification import Estimate

_MIN_EVENTS = 3  # at a lead, for a threshold's diagrams to show anything


class Panel(NamedTuple):
    """A heading, how to read what follows, and a table or charts or both."""

    title: str
    text: str = ""
    table: TextTable | None = None
    charts: Sequence[Chart] = ()
    layout: str = ""
    folded: bool = False


def panels(scorecard: Scorecard, *, only_floods: bool = False) -> Iterator[Panel]:
    """Make the panels one by one, so that those for which there is no room cost nothing."""
    yield Panel("The largest floods", charts=charts.flood_charts(scorecard), layout="two")
    if only_floods:
        return
    if scorecard.verification.floods:
        yield Panel("Each flood", *flood_list(scorecard, scorecard.verification.floods))
    if len(scorecard.verification.methods) > 1:
        yield _methods(scorecard)
    yield _skill(scorecard)
    if scorecard.case_scores.band is not None:
        yield _bands(scorecard)
    yield _thresholds(scorecard)
    for column, name in enumerate(scorecard.verification.thresholds):
        if max(_events(scorecard, name, lead) for lead in scorecard.shown_leads) >= _MIN_EVENTS:
            yield Panel("", charts=charts.threshold_charts(scorecard, column))
    if scorecard.case_scores.crest is not None:
        yield from _traces(scorecard)
    if scorecard.case_scores.band is not None:
        yield _robustness(scorecard)
    yield _by_lead(scorecard)


def _count(scorecard: Scorecard, metric: str, method: str = "", lead: float | None = None) -> int:
    value = scorecard.score(metric, method=method, lead=lead).value
    return 0 if isnan(value) else int(value)


def _events(scorecard: Scorecard, threshold: str, lead: float | None = None) -> int:
    return _count(scorecard, f"hits:{threshold}", lead=lead) + _count(scorecard, f"misses:{threshold}", lead=lead)


def _methods(scorecard: Scorecard) -> Panel:
    verification = scorecard.verification

    def band(method: str, subset: str) -> str:
        held, word = scorecard.shown("coverage80", method=method, subset=subset), ABSURD
        if not (absurd_cases(verification, method) & (scorecard.high_flows.cases | (subset == WRITTEN))).any():
            word = band_word(scorecard, method=method, subset=subset)[1]
        return f"{percent(held.value)}: {word.lower()}" if held.cases else "–"

    def skill(method: str, rival: str) -> str:
        if scorecard.score(f"crps_skill_{rival}", method=method, subset=WRITTEN).cases < FEWEST_CASES:
            return "–"
        found = gain(verification, method, rival)
        return with_interval(found.fair) + "\u00a0*" * found.flattered

    heads = ["Method", scorecard.labelled("CRPS"), "Skill against raw", f"Skill against {scorecard.method}"]
    rows = [
        [
            method,
            number(scorecard.score("crps", method=method, subset=WRITTEN).value),
            skill(method, RAW),
            skill(method, scorecard.method),
            band(method, WRITTEN),
            band(method, WRITTEN_HIGH),
        ]
        for method in verification.methods
    ]
    if (raw := scorecard.score("crps", method=RAW)).cases:
        rows.append([RAW, number(raw.value), *["–"] * 4])
    text = f"All on the same cases, with paired intervals. The verdicts and most charts are for {scorecard.method}."
    if any("*" in cell for row in rows for cell in row[2:4]):
        text += " A skill with * leaves out a few cases that would raise it by much."
    return Panel("Methods side by side", text, TextTable([*heads, "80 % band held", "In high flows"], rows))


def _skill(scorecard: Scorecard) -> Panel:
    drawn = [charts.metric_by_lead(scorecard, "crps", "Error", scorecard.labelled("CRPS"))]
    drawn.append(charts.skill_by_lead(scorecard, WRITTEN, "Skill, all cases"))
    if scorecard.score("crps", subset=WRITTEN_HIGH).cases >= FEWEST_CASES:
        drawn.append(charts.skill_by_lead(scorecard, WRITTEN_HIGH, "Skill, high flows"))
    text = (
        "Above zero is a gain. Shading is the 95 % interval; skill below −100 % is drawn at −100 %. "
        "The error counts every case, and the skill leaves out those that the verdict does."
    )
    return Panel("Skill by lead", text, charts=drawn)


def _bands(scorecard: Scorecard) -> Panel:
    drawn = [charts.pit_histogram(scorecard), charts.coverage_by_lead(scorecard, WRITTEN, "Coverage, all cases")]
    if scorecard.score("crps", subset=WRITTEN_HIGH).cases >= FEWEST_CASES:
        drawn.append(charts.coverage_by_lead(scorecard, WRITTEN_HIGH, "Coverage, high flows"))
    text = (
        "The histogram should be flat: a U means bands that are too narrow, a hump too wide, and a slope a bias. "
        "Each band's coverage should follow its thin line."
    )
    return Panel("The bands", text, charts=drawn)


def _thresholds(scorecard: Scorecard) -> Panel:
    def warnings(name: str, lead: float, method: str) -> str:
        counts = (_count(scorecard, f"{kind}:{name}", method, lead) for kind in ("hits", "misses", "false_alarms"))
        return " / ".join(f"{count:,}" for count in counts) if scorecard.score("crps", method=method).cases else "–"

    def figures(name: str, lead: float) -> list[str]:
        metrics = ("brier_skill", "brier_skill_raw", "roc_area")
        skill, over_raw, area = (scorecard.shown(f"{one}:{name}", subset="all", lead=lead) for one in metrics)
        return [with_interval(skill), with_interval(over_raw), number(area.value)]

    rows, unmet = [], []
    for name, levels in zip(scorecard.verification.thresholds, scorecard.verification.pairs.levels.T, strict=False):
        low, high = number(float(levels.min())), scorecard.amount(float(levels.max()))
        title = f"{name} ({high})" if np.ptp(levels) == 0 else f"{name} ({low} to {high}, by fit)"
        if not _events(scorecard, name):
            unmet.append(f"No case had a reading above {title}.")
            continue
        for lead in scorecard.shown_leads:
            rows.append([
                f"{title} at {lead_text(lead)}",
                warnings(name, lead, scorecard.method),
                warnings(name, lead, RAW),
                *(figures(name, lead) if _events(scorecard, name, lead) >= _MIN_EVENTS else ["–"] * 3),
            ])  # fmt: skip
    heads = [
        "Threshold",
        "Hits / misses / false alarms",
        "The same, raw",
        "Brier skill against climatology",
        "Against raw",
        "ROC area",
    ]
    text = (
        "This counts single steps, not floods, and a probability of 50 % or more. Reliability should follow the "
        "diagonal, and the ROC curve lie near the top left corner. A score without an interval rests on few floods."
    )
    stand_in = ["None was configured, so Q90 and Q99 stand in."] * scorecard.verification.default_thresholds
    return Panel(
        "Thresholds, step by step",
        " ".join(stand_in + [text] * bool(rows) + unmet),
        TextTable(heads, rows) if rows else None,
    )


def _traces(scorecard: Scorecard) -> Iterator[Panel]:
    if not scorecard.score("crest_mae").cases:
        yield Panel("Crests and crossings", "No forecast has a reading at each of its steps.")
        return
    heads = ["Up to", "Crests in their 80 % band"]
    heads += [f"Crossing {name}: Brier skill against raw" for name in scorecard.verification.thresholds]
    metrics = ["crest_coverage80", *(f"crossing_brier_skill_raw:{name}" for name in scorecard.verification.thresholds)]
    rows = [
        [lead_text(lead), *(with_interval(scorecard.shown(metric, subset="all", lead=lead)) for metric in metrics)]
        for lead in scorecard.shown_leads
    ]
    name = scorecard.verification.thresholds[0]
    drawn = [
        charts.metric_by_lead(scorecard, "crest_mae", "Height of the crest", scorecard.labelled("Mean absolute error")),
        charts.metric_by_lead(scorecard, "crest_hours_mae", "Time of the crest", "Mean absolute error (hours)"),
        charts.metric_by_lead(
            scorecard, f"crossing_brier:{name}", f"Crossing {name} at any time up to the lead", "Brier score"
        ),
    ]
    text = "From the traces: the highest value between the issue and each lead, and whether it crossed a threshold."
    yield Panel("Crests and crossings", text, TextTable(heads, rows), drawn)


def _robustness(scorecard: Scorecard) -> Panel:
    drawn = [charts.misses_through_time(scorecard), charts.skill_by_frequency(scorecard)]
    if scorecard.verification.shorter:
        drawn.append(charts.skill_by_training(scorecard))
    return Panel("What the skill depends on", charts=drawn)


def _by_lead(scorecard: Scorecard) -> Panel:
    columns = {
        "crps": scorecard.labelled("CRPS"),
        "crps_skill_raw": "Skill against raw",
        "crps_skill_persistence": "Against persistence",
        "coverage80": "80 % band held",
        "alpha_index": "α-index",
        "relative_sharpness": "Relative sharpness",
        "nse": "NSE",
        "mae": scorecard.labelled("MAE"),
        "bias": scorecard.labelled("Bias"),
    }

    skills = {rival: scorecard.skills(rival) for rival in (RAW, PERSISTENCE)}

    def cell(metric: str, lead: float | None) -> str:
        if metric.startswith("crps_skill_"):
            place = -1 if lead is None else scorecard.leads.index(lead)
            return with_interval(Estimate(*skills[metric.removeprefix("crps_skill_")][:, place].tolist()))
        written = metric in ("crps", "coverage80")
        score = scorecard.shown(metric, subset=WRITTEN if written else "all", lead=lead)
        return with_interval(score) if metric == "coverage80" else number(score.value)

    rows = [
        [lead_text(lead) if lead else "All", f"{scorecard.score('crps', lead=lead).cases:,}"]
        + [cell(metric, lead) for metric in columns]
        for lead in (*scorecard.leads, None)
    ]
    beyond, degraded = (scorecard.score(f"status_{status}") for status in (1, 2))
    text = (
        f"Of all cases, {percent(beyond.value)} lay beyond what was fitted (status 1), "
        f"and {percent(degraded.value)} lacked a predictor and got the simpler model (status 2)."
    )
    return Panel(
        "The figures by lead",
        text if beyond.cases >= FEWEST_CASES else "",
        TextTable(["Lead", "Cases", *columns.values()], rows),
        folded=True,
    )
