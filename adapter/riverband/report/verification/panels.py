"""The panels of one location's detail, most important first: a report of many locations drops the last ones."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from riverband.evaluation.scores.cases import PERSISTENCE, RAW
from riverband.evaluation.scores.evidence import absurd_cases, gain
from riverband.evaluation.scores.metrics import WRITTEN, WRITTEN_HIGH
from riverband.evaluation.scores.tables import FloodResults
from riverband.report.charts import Chart
from riverband.report.page import number, percent
from riverband.report.verification import charts
from riverband.report.verification.flood_counts import FEW_FLOODS, TextTable, flood_list
from riverband.report.verification.scorecard import FEWEST_CASES, Scorecard, lead_text, with_interval
from riverband.report.verification.verdicts import ABSURD, band_word
from riverband_models.verification import Estimate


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
        yield from trial_panels(scorecard.verification.floods, scorecard.method)
        yield Panel("Each flood", *flood_list(scorecard, scorecard.verification.floods))
    if len(scorecard.verification.methods) > 1:
        yield _methods(scorecard)
    yield _skill(scorecard)
    if scorecard.case_scores.band is not None:
        yield _bands(scorecard)
    if scorecard.case_scores.crest is not None:
        yield _crests(scorecard)
    if scorecard.case_scores.band is not None:
        yield _robustness(scorecard)
    yield _by_lead(scorecard)


def trial_panels(results: FloodResults, method: str) -> Iterator[Panel]:
    """The curves and the reliability of the thresholds that have floods enough, at one location or at all."""
    names = dict.fromkeys(name for (name, _), trial in results.trials.items() if trial.ours.floods >= FEW_FLOODS)
    if not names:
        return
    text = "The higher curve warns of more floods. Chances that come true lie on the diagonal; too high, below it."
    drawn = [chart for name in names for chart in charts.trial_charts(results, name, method)]
    yield Panel("Floods against false alarms, and whether the chances came true", text, charts=drawn, layout="two")
    rows = [
        [name, percent(edge), f"{issues:,.0f}", *(f"{100 * one / issues:.1f}\u00a0%" for one in (said, came))]
        for (name, edge), (issues, said, came) in results.reliability.items()
        if issues and name in names
    ]
    table = TextTable(["Threshold", "Chances from", "Forecasts", "Mean chance", "Crossed"], rows)
    yield Panel("The chances in figures", "Of forecasts issued while the river was below.", table, folded=True)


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


def _crests(scorecard: Scorecard) -> Panel:
    if not scorecard.score("crest_mae").cases:
        return Panel("Crests", "No forecast has a reading at each of its steps.")
    held = with_interval(scorecard.shown("crest_coverage80", subset="all"))
    drawn = [
        charts.metric_by_lead(scorecard, "crest_mae", "Height of the crest", scorecard.labelled("Mean absolute error")),
        charts.metric_by_lead(scorecard, "crest_hours_mae", "Time of the crest", "Mean absolute error (hours)"),
    ]
    text = f"From the traces: the highest value between the issue and each lead. Its 80 % band held {held}."
    return Panel("Crests", text, charts=drawn, layout="two")


def _robustness(scorecard: Scorecard) -> Panel:
    drawn = [charts.misses_through_time(scorecard)]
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
