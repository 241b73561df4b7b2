"""The answers in plain words: is it better on average, which method is best, and do the bands hold, in floods too?"""

from math import isfinite, isnan, nan
from typing import Literal, NamedTuple

import numpy as np

from riverband.evaluation.scores.cases import PERSISTENCE, RAW, band_edges
from riverband.evaluation.scores.evidence import BY_ISSUE, Gain, absurd_cases, gain
from riverband.evaluation.scores.metrics import WRITTEN, WRITTEN_HIGH
from riverband.evaluation.scores.tables import Score
from riverband.notes import abbreviate
from riverband.report.charts import MOMENT, date
from riverband.report.page import counted, percent
from riverband.report.verification.scorecard import FEWEST_CASES, Scorecard, interval, lead_text
from riverband_models.arrays import Bools
from riverband_models.durations import DAY, HOUR
from riverband_models.verification import Estimate
from riverband_models.verification.influence import band_fault

Tone = Literal["good", "bad", "unsure"]
NAMES = {RAW: "the raw forecast", PERSISTENCE: "persistence"}
TOO_FEW = "Too few cases to tell"
FEWEST_ISSUES = 5
TOO_FEW_FLOODS, ABSURD = "Too few floods to tell", "Absurd quantiles"
WORSE, MORE_MISSED = "Worse", "More floods missed"
_TOLERANCE = 0.05  # an 80 % band that holds 75 to 85 % serves, however sure we are that it is not exactly 80
_SIDE_TOLERANCE = 0.08  # the same for the 10 % that belong on either side of it
_WIDEST_INTERVAL = 0.3  # beyond which an interval that includes 80 % shows nothing
_SPELL_GAP = 3 * DAY
_FEWEST_SPELLS = 3  # for a percentage
_YEAR_DAYS = 365


class Verdict(NamedTuple):
    """One question's answer."""

    question: str
    tone: Tone
    word: str
    text: str
    value: float = nan  # the figure that sums it up, as a share
    interval: str = ""
    brief: str = ""  # its part of the summary


class Verdicts(NamedTuple):
    """The five answers that every location gets."""

    warnings: Verdict
    raw: Verdict
    persistence: Verdict
    bands: Verdict
    floods: Verdict

    def sentence(self) -> str:
        """All five in brief."""
        gains = "; ".join(one.brief for one in (self.raw, self.persistence) if one.brief)
        parts = [self.warnings.brief, gains[:1].upper() + gains[1:], self.bands.brief, self.floods.brief]
        return " ".join(f"{part}." for part in parts if part)

    def withheld(self) -> "Verdicts":
        """Without any praise or figure, for forecasts and readings that may not belong together."""
        text = "The figures mean little until the mismatch is explained."
        return Verdicts._make(
            Verdict(one.question, "bad", one.word if one.tone == "bad" else "Mismatch", text) for one in self
        )


def evaluate(scorecard: Scorecard, warnings: Verdict) -> Verdicts:
    """The verdicts on the first method, after that on its flood `warnings`."""
    absurd = absurd_cases(scorecard.verification, scorecard.method)
    raw, persistence = (against(scorecard, one, misses_more=warnings.word in (WORSE, MORE_MISSED)) for one in NAMES)
    return Verdicts(warnings, raw, persistence, _bands(scorecard, absurd), _floods(scorecard, absurd))


def against(scorecard: Scorecard, rival: str, *, misses_more: bool) -> Verdict:
    """Whether the first method is better than the raw forecast, or than persistence; never if it misses more floods."""
    name = NAMES[rival]
    question = f"Is it better than {name} on average?"
    if not scorecard.score(f"crps_skill_{rival}", subset=WRITTEN).cases:
        lack = "No raw forecast was given for these cases; pass it with --forecasts."
        return Verdict(
            question, "unsure", "Not compared", lack if rival == RAW else "No reading was known at issue time."
        )
    found, too_few = gain(scorecard.verification, scorecard.method, rival), f"too few cases to compare with {name}"
    if found.cases < FEWEST_CASES or found.issues < FEWEST_ISSUES:
        text = f"Only {counted(found.cases, 'case')}, of {counted(found.issues, 'forecast')}, can be compared."
        return Verdict(question, "unsure", TOO_FEW, text, brief=too_few)
    skill = found.fair
    if isnan(skill.value):
        worse = scorecard.score(f"crps_difference_{rival}").value > 0
        text = f"In these cases {name} made no error at all."
        if found.few:
            text = f"Apart from {few_named(found)}, {name} made no error at all."
        return Verdict(question, "bad" if worse or found.few else "unsure", "Not compared", text)
    text = gain_text(found)
    if isnan(skill.lower):
        text += " The period is too short for an interval."
        return Verdict(question, "unsure", TOO_FEW, text, skill.value, brief=too_few)
    text += _by_lead(scorecard, rival)
    rests = f", {'not counting' if found.flattered else 'much of it from'} {few_named(found)}" if found.few else ""
    if skill.lower > 0 and misses_more:
        brief = f"{percent(skill.value)} less error than {name} on average{rests}"
        return Verdict(question, "unsure", "Only on average", text, skill.value, interval(skill), brief)
    if skill.lower > 0 or skill.upper < 0:
        word = "Better" if skill.lower > 0 else "Worse"
        brief = f"{word.lower()} than {name} by {percent(abs(skill.value))}{rests}"
        return Verdict(question, "good" if skill.lower > 0 else "bad", word, text, skill.value, interval(skill), brief)
    brief = f"no clear difference from {name}{rests * found.flattered}"
    return Verdict(question, "unsure", "No clear difference", text, skill.value, interval(skill), brief)


def _by_lead(scorecard: Scorecard, rival: str) -> str:
    worse = [lead_text(lead) for lead in scorecard.leads if scorecard.shown(f"crps_skill_{rival}", lead=lead).upper < 0]
    return f" It is clearly worse at a lead of {abbreviate(worse)}." if 0 < len(worse) < len(scorecard.leads) else ""


def best_method(scorecard: Scorecard) -> Verdict | None:
    """Which has the least error, of several methods and the raw forecast. One method is named only if raw beats it."""
    verification, question = scorecard.verification, "Which method is best?"
    methods = list(verification.methods)
    with_raw = scorecard.score("crps_skill_raw", subset=WRITTEN).cases >= FEWEST_CASES
    if len(methods) + with_raw < 2:
        return None
    base = RAW if with_raw else methods[0]
    gains = {name: gain(verification, name, base) for name in methods if name != base}
    if any(found.cases < FEWEST_CASES or found.issues < FEWEST_ISSUES for found in gains.values()):
        return Verdict(question, "unsure", TOO_FEW, "There are too few cases.") if len(methods) > 1 else None
    skills = {base: 0.0} | {name: np.nan_to_num(found.fair.value, nan=-np.inf) for name, found in gains.items()}
    best, second = sorted(skills, key=lambda name: -skills[name])[:2]
    # The raw forecast stays the reference, so that this agrees with the verdict against it.
    ours, theirs = (second, best) if best == RAW else (best, second)
    found = gain(verification, ours, theirs)
    clear = found.fair.upper < 0 if best == RAW else found.fair.lower > 0
    if len(methods) == 1 and not (clear and best == RAW):
        return None
    first, next_one = (NAMES.get(name, name) for name in (best, second))
    text = f"On the same cases, {first} has the least error, and {next_one} comes next."
    if isfinite(found.fair.value):
        text += f" Against {NAMES.get(theirs, theirs)}, {ours}{gain_text(found).removeprefix('It')}"
    word = first if clear else f"{first} or {next_one}"
    if best != RAW and absurd_cases(verification, best).any():
        return Verdict(question, "bad", f"{word}, but {best} has absurd quantiles", text)
    return Verdict(question, ("bad" if best == RAW else "good") if clear else "unsure", word, text)


def change(skill: Score | Estimate) -> str:
    """A skill as "12 % less error (95 % interval: 9 to 15 % less)"."""

    def size(value: float) -> str:
        return f"{percent(abs(value))} {'less' if value >= 0 else 'more'}"

    if isnan(skill.lower):
        return f"{size(skill.value)} error"
    near, far = sorted((skill.lower, skill.upper), key=abs)
    ends = (percent(abs(near))[:-2], size(far)) if near * far > 0 else (size(skill.lower), size(skill.upper))
    return f"{size(skill.value)} error (95\u00a0% interval: {ends[0]} to {ends[1]})"


def few_named(found: Gain) -> str:
    """The few cases that a gain rests on, as in "1 forecast (8 Jun 2016 12:00)"."""
    assert found.few is not None
    times = ", ".join(date(time, MOMENT) for time in found.few.labels)
    return f"{counted(len(found.few.labels), 'forecast' if found.few.grouping == BY_ISSUE else 'reading')} ({times})"


def gain_text(found: Gain) -> str:
    """The gain, and what it owes to a few cases."""
    text = f"It has {change(found.fair)}"
    if found.few is None:
        return f"{text}, over {found.cases:,} cases."
    if found.flattered:
        whole = change(found.whole._replace(lower=nan))
        return f"{text}. That leaves out {few_named(found)}; counting every case gives {whole}."
    return f"{text}. Much of that comes from {few_named(found)}; the other cases give {change(found.without)}."


def band_word(
    scorecard: Scorecard, *, method: str = "", subset: str = WRITTEN, lead: float | None = None
) -> tuple[Tone, str]:
    """What the 80 % band's record amounts to. Readings on its edge, as on a dry river, do not make it too wide."""
    held, untied, above, below = (
        scorecard.shown(metric, method=method, subset=subset, lead=lead)
        for metric in ("coverage80", "pit_coverage80", "above80", "below80")
    )
    if (held.upper < 0.8 and held.value < 0.8 - _TOLERANCE) or any(
        side.lower > 0.1 and side.value > 0.1 + _SIDE_TOLERANCE for side in (above, below)
    ):
        return "bad", band_fault(above.value, below.value).capitalize()
    if untied.lower > 0.8 and untied.value > 0.8 + _TOLERANCE:
        return "bad", "Too wide"
    near = held.value >= 0.8 - 2 * _TOLERANCE and untied.value <= 0.8 + 2 * _TOLERANCE
    if near and held.upper - held.lower <= _WIDEST_INTERVAL and max(above.value, below.value) <= 0.2:
        return "good", "About right"
    return "unsure", TOO_FEW_FLOODS if subset == WRITTEN_HIGH else TOO_FEW


def _held(scorecard: Scorecard, subset: str, *, as_counts: bool) -> str:
    held, above, below = (scorecard.score(metric, subset=subset) for metric in ("coverage80", "above80", "below80"))
    if as_counts:
        inside, over, under = (round(one.value * one.cases) for one in (held, above, below))
        return (
            f"The 80\u00a0% band held in {inside} of {counted(held.cases, 'case')}; "
            f"the river was above it in {over} and below it in {under}."
        )
    within = f" (95\u00a0% interval: {interval(held)})" if isfinite(held.lower) else ""
    return (
        f"The 80\u00a0% band held {percent(held.value)} of the readings{within}; {percent(above.value)} rose above it "
        f"and {percent(below.value)} fell below, where 10\u00a0% each would be right."
    )


def _absurd(scorecard: Scorecard, cases: Bools) -> str:
    """Name the worst of the cases with an absurd quantile."""
    pairs, written = scorecard.verification.pairs, scorecard.case_scores.as_written()
    assert written.band is not None
    ends = np.column_stack(band_edges(written.band, 90)) if written.outer is None else written.outer
    rows, highest = np.flatnonzero(cases), float(np.nanmax(scorecard.verification.readings.values))
    place, side = np.unravel_index(np.abs(ends[rows] - highest).argmax(), (len(rows), 2))
    issue, valid = pairs.issue_time[rows[place]], pairs.valid_time[rows[place]]
    return (
        f"In {counted(len(rows), 'case')} an outer quantile is far beyond all readings and raw forecasts. The worst is "
        f"{scorecard.amount(ends[rows[place], side])}, issued {date(issue, MOMENT)} for a lead of "
        f"{lead_text((valid - issue) / HOUR)}; the highest reading is {scorecard.amount(highest)}. "
    )


def _bands(scorecard: Scorecard, absurd: Bools) -> Verdict:
    question, held = "Can the bands be trusted?", scorecard.score("coverage80", subset=WRITTEN)
    if not held.cases:
        return Verdict(question, "unsure", "No bands", "The forecast is a single value.")
    pairs = scorecard.verification.pairs
    few = held.cases < FEWEST_CASES or len(np.unique(pairs.issue_time[np.isfinite(pairs.observed)])) < FEWEST_ISSUES
    tone, word = band_word(scorecard)
    text = _held(scorecard, WRITTEN, as_counts=few)
    if held.value - scorecard.score("pit_coverage80", subset=WRITTEN).value > 0.03:
        text += " Many lie exactly on its edge, as on a dry river, which raises the share and is no fault."
    by_lead = {lead: band_word(scorecard, lead=lead)[1] for lead in scorecard.leads}
    for fault in ("Too narrow", "Too low"):
        if fault != word and (leads := [lead_text(lead) for lead, found in by_lead.items() if found == fault]):
            text += f" It is {fault.lower()} at a lead of {abbreviate(leads)}."
    if absurd.any():
        word = f"{word}, and {ABSURD.lower()}" if tone == "bad" else ABSURD
        tone, text = "bad", _absurd(scorecard, absurd) + text
    return Verdict(question, tone, word, text, nan if few else held.value, interval(held), f"Bands: {word.lower()}")


def _floods(scorecard: Scorecard, absurd: Bools) -> Verdict:
    question, verification, high = "Do the bands hold in floods?", scorecard.verification, scorecard.high_flows
    times = np.unique(verification.pairs.valid_time[high.cases])
    if not times.size:
        text = f"The period has no high flows to judge; they begin at {scorecard.amount(high.reading)}."
        return Verdict(question, "unsure", TOO_FEW_FLOODS, text + _record(scorecard), brief=TOO_FEW_FLOODS)
    spells = times[np.append(True, np.diff(times) > _SPELL_GAP)]
    held = scorecard.score("coverage80", subset=WRITTEN_HIGH)
    few = len(spells) < _FEWEST_SPELLS or high.cases.sum() < FEWEST_CASES
    tone, word = band_word(scorecard, subset=WRITTEN_HIGH) if held.cases else ("unsure", "No bands")
    if few and held.cases:
        tone, word = "unsure", TOO_FEW_FLOODS
    text = f"The forecast was above {scorecard.amount(high.level)} in {counted(len(spells), 'spell')}"
    if word == TOO_FEW_FLOODS:
        text += f" (from {abbreviate(map(date, spells))}), which is too little to be sure"
    text += f". {_held(scorecard, WRITTEN_HIGH, as_counts=few)}" if held.cases else "."
    if not few and scorecard.shown("crps_skill_raw", subset=WRITTEN_HIGH).cases >= FEWEST_CASES:
        found = gain(verification, scorecard.method, RAW, high.cases)
        if isfinite(found.fair.value) and (word != TOO_FEW_FLOODS or found.fair.value < 0):
            text += f" Against the raw forecast it{gain_text(found).removeprefix('It')}"
        if found.fair.upper < 0 and tone != "bad":
            tone, word = "bad", "Worse than raw"
    if scorecard.method == "qr" and held.value < 0.8 - 2 * _TOLERANCE:
        text += " Quantile regression is known to give bands that are too narrow in floods: do not warn on them."
    if (absurd & high.cases).any():
        word = f"{word}, and {ABSURD.lower()}" if tone == "bad" else ABSURD
        tone, text = "bad", f"{text} Some of its quantiles in floods are absurd."
    brief = word if tone == "unsure" else f"In floods: {word.lower()}"
    figure = (nan, "") if few else (held.value, interval(held))
    return Verdict(question, tone, word, text + _record(scorecard), *figure, brief)


def _record(scorecard: Scorecard) -> str:
    verification = scorecard.verification
    record, highest = verification.record_high, float(np.nanmax(verification.pairs.observed))
    if not (isfinite(record) and verification.training_days > 0):
        return ""
    fitted = f"the {scorecard.amount(record)} that was fitted on"
    if verification.training_days < _YEAR_DAYS:
        fitted += f" (the highest of only {counted(round(verification.training_days), 'day')})"
    if highest > record:
        return f" The largest reading, {scorecard.amount(highest)}, exceeded {fitted}."
    return f" No reading exceeded {fitted}, so larger floods are untested here."
