"""The report of `replay` and `verify`. Workers make the locations' sections, and the page puts them together."""

from collections import Counter
from collections.abc import Container, Sequence
from math import isnan
from pathlib import Path
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from riverband.data.mismatch.measures import is_mere_bias
from riverband.evaluation.job import TaskResult
from riverband.evaluation.replay_plan import ReplayPlan
from riverband.evaluation.scores.cases import VerificationData
from riverband.evaluation.scores.tables import FloodResults, LocationScores
from riverband.notes import Event, Note
from riverband.report.charts import date
from riverband.report.page import Provenance, render, write_page
from riverband.report.verification.flood_counts import summarise
from riverband.report.verification.panels import panels, trial_panels
from riverband.report.verification.scorecard import Scorecard
from riverband.report.verification.verdicts import Verdict, Verdicts, best_method, evaluate
from riverband.times import format_duration

_PAGE_BYTES = 19_000_000
_VERDICT_BYTES = 5_000  # of one location's row in the overview, its verdicts and its notes


class Section(NamedTuple):
    """One location's part of the report."""

    station_name: str
    methods: tuple[str, ...]
    first: int  # the span of the issues, in seconds since 1970
    last: int
    verdicts: Verdicts | None  # None if no forecast has a reading
    best: Verdict | None
    drift: str
    notes: list[str]
    default_thresholds: bool
    units: str
    panels: Markup
    abridged: bool
    mismatch: list[str]  # why forecasts and readings may not belong together
    fitted: bool  # whether the first fit had any case
    floods: FloodResults | None  # the counts alone; None if a mismatch is so grave that there is no verdict

    @property
    def sentence(self) -> str:
        """The verdicts in brief."""
        if not self.floods:
            return "No verdict, because of a mismatch between forecasts and readings."
        if not self.verdicts:
            return "No forecast has a reading to be judged against."
        whose = f" That is for {self.methods[0]}." if len(self.methods) > 1 else ""
        best = f" Best method: {self.best.word}." if self.best else ""
        return self.verdicts.sentence() + whose + best + " See the mismatch warning." * bool(self.mismatch)


def room_for(locations: int) -> int:
    """The bytes of charts and tables that each location may have."""
    return _PAGE_BYTES // locations - _VERDICT_BYTES


def make_section(
    room: int,
    verification: VerificationData,
    scores: LocationScores,
    notes: list[Note],
    *,
    only: Container[str] | None = None,
) -> Section:
    """Judge a location, and draw as many of its panels as fit in `room` bytes. With `only`, others get no verdict."""
    judged = bool(scores) and (only is None or verification.location in only)
    scorecard, drawn, abridged = Scorecard(verification, scores), [], room <= 0
    room -= sum(len(note.text) for note in notes)
    mismatch = [note.text for note in notes if note.event is Event.MISMATCH]
    withheld, floods = not all(map(is_mere_bias, mismatch)), verification.floods
    summary = summarise([floods]) if judged else None
    verdicts = evaluate(scorecard, summary.verdict) if summary else None
    for panel in panels(scorecard, only_floods=withheld) if scores and room > 0 else ():
        html = render("verification_panel.html", panel=panel)
        room -= len(html.encode())
        if abridged := room < 0:
            break
        drawn.append(html)
    return Section(
        station_name=verification.station_name,
        methods=tuple(verification.methods),
        first=int(verification.pairs.issue_time.min()),
        last=int(verification.pairs.issue_time.max()),
        verdicts=verdicts.withheld() if verdicts and withheld else verdicts,
        best=best_method(scorecard) if judged and not withheld else None,
        drift=verification.drift.removeprefix("drift: "),
        notes=[note.text for note in notes if note.event is not Event.MISMATCH],
        default_thresholds=verification.default_thresholds,
        units=scorecard.units,
        panels=Markup("".join(drawn)),
        abridged=abridged,
        mismatch=mismatch,
        fitted=verification.training_days > 0,
        floods=floods._replace(rows=[]) if floods and not withheld else None,
    )


class _Tally(NamedTuple):
    """One question's answers over all locations."""

    question: str
    counts: list[tuple[tuple[str, str], int]]  # tone and word, with the number of locations
    median: float
    known: int  # the locations that have a figure


def write_report(
    path: Path, outcomes: Sequence[TaskResult], *, plan: ReplayPlan | None, simulated: bool, provenance: Provenance
) -> None:
    """Write the report of a replay, or without a `plan` of a verification."""
    sections: dict[str, Section] = {one.location: one.product for one in outcomes if not one.failure}
    verdicts = [section.verdicts for section in sections.values() if section.verdicts]
    first, last = min(one.first for one in sections.values()), max(one.last for one in sections.values())
    floods = summarise(section.floods for section in sections.values())
    write_page(
        path,
        "verification.html",
        replay=plan is not None,
        design=_design(plan, any(one.fitted for one in sections.values())),
        period=f"{date(first)} to {date(last)}",
        methods=list(dict.fromkeys(method for section in sections.values() for method in section.methods)),
        first_of_several=next((one.methods[0] for one in sections.values() if len(one.methods) > 1), ""),
        floods=floods,
        trial=trial_panels(floods.results, floods.method) if floods and len(sections) > 1 else (),
        provenance=provenance,
        simulated=simulated,
        sections=sections,
        failures={one.location: one.failure for one in outcomes if one.failure},
        tallies=[_tally(answers) for answers in zip(*verdicts, strict=True)],
    )


def _tally(answers: Sequence[Verdict]) -> _Tally:
    values = [answer.value for answer in answers if not isnan(answer.value)]
    counts = Counter((str(answer.tone), answer.word) for answer in answers).most_common()
    return _Tally(answers[0].question, counts, float(np.median(values)) if values else np.nan, len(values))


def _design(plan: ReplayPlan | None, fitted: bool) -> str:
    if plan is None:
        return ""
    if plan.folds or plan.train_until is None:
        return f"Cross-validated in {plan.folds} blocks of time, each forecast by a fit on the others."
    if not fitted:
        refits = f", until the refits every {format_duration(plan.refit_every)}" if plan.refit_every else ""
        return f"Nothing to fit on up to {date(plan.train_until)}, so the bands come from the prior{refits}."
    refits = f", and again every {format_duration(plan.refit_every)}" if plan.refit_every else ""
    return f"Fitted on the record up to {date(plan.train_until)}{refits}; no forecast has seen what came after it."
