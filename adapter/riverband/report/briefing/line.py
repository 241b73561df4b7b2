"""A location's line in the list, and the tables under it."""

from collections.abc import Sequence
from datetime import tzinfo
from math import isfinite, isnan, nan
from typing import NamedTuple

from markupsafe import Markup

from riverband.data.memory import Answer
from riverband.notes import Event, error_message
from riverband.report.briefing.assessment import Assessment, Change, Group, chances_said, change_since
from riverband.report.briefing.figures import BRIEF, FULL, MapSite, fan_chart
from riverband.report.briefing.wording import Style, facts, reasons, sentence, span
from riverband.report.hydrograph import LIKELY, POSSIBLE, Chance, odds
from riverband.units import is_discharge

FULL_CHARTS = 50  # the first locations get detailed charts and tables; a thousand of those would be too large
_OUTLOOKS = {
    Group.NO_FORECAST: ("missing", "No forecast"),
    Group.CHECK: ("check", "Check"),
    Group.NO_LEVELS: ("none", "No levels set"),
    Group.CALM: ("calm", "No level expected"),
}
_NOT_FITTED = "Not fitted here"
_REWORDED = (Event.RAW_ALERT_LOWERED, Event.NEWER_READINGS)  # warnings that the page has its own words for
_STEADY = 0.02  # of a flow, which gauges cannot tell more finely


class Cell(NamedTuple):
    """A figure with a smaller line under it."""

    main: str = "–"
    small: str = ""
    tone: str = ""


class LevelRow(NamedTuple):
    """One warning level: its badge in the list, and its line in the location's table."""

    name: str
    level: str
    badge: Cell
    split: dict[str, str]  # the chance in each period that the forecast reaches
    possible: str
    likely: str


class ListedLocation(NamedTuple):
    """All that the page says of one location."""

    rank: int
    location: str
    name: str
    group: Group
    tone: str
    verdict: str
    flags: Sequence[str]
    remarks: Sequence[str]
    warnings: Sequence[str]
    reading: Cell = Cell("–", "not known")
    levels: Sequence[LevelRow] = ()
    at_stake: LevelRow | None = None  # the level that the line splits by time, and follows through the last runs
    crossing: Cell = Cell()
    crest: Cell = Cell()
    change: Cell = Cell()
    strip: Sequence[Cell] = ()  # what the last runs gave that level, the oldest first
    reasons: Sequence[tuple[str, str]] = ()
    facts: Sequence[str] = ()
    chart: Markup | None = None


def listed(
    rank: int, one: Assessment, site: MapSite | None, answers: Sequence[Answer], issued: int, zone: tzinfo | None
) -> ListedLocation:
    """The location's entry on the page that was `issued` then. A fault in its details costs only those."""
    name = (one.result.header.station_name if one.result else "") or (site.name if site else "")
    (tone, verdict), style = outlook(one), Style.of(one, zone)
    flags = [flag for flag in one.flags if flag != verdict]
    warnings = [sentence(note.text, zone) for note in one.notes if note.is_warning and note.event not in _REWORDED]
    if warnings and one.result and one.result.converted:
        warnings.append(f"Any amounts in these warnings are as in the log, not in {style.units}.")
    remarked = remarks(one, style) + ["Has a warning"] * bool(warnings and not one.flags)
    name = "" if name == one.location else name
    entry = ListedLocation(rank, one.location, name, one.group, tone, verdict, flags, remarked, warnings)
    try:
        return _with_details(entry, one, answers, issued, style)
    except Exception as error:
        failure = f"The details cannot be shown: {error_message(error)}."
        return entry._replace(flags=[*flags, "Cannot be shown"], warnings=[failure, *warnings])


def _with_details(
    entry: ListedLocation, one: Assessment, answers: Sequence[Answer], issued: int, style: Style
) -> ListedLocation:
    if not (result := one.result):
        return entry
    runs = [run for run in answers if run.issue_time < result.products.issue_time[0]]
    change, levels = change_since(runs[-1], one) if runs else None, level_rows(one, style)
    ahead = levels[len(one.passed) :] or levels[-1:]
    stake = next((row for row in ahead if one.worst and row.name == one.worst.name), ahead[0] if ahead else None)
    detail = FULL if entry.rank < FULL_CHARTS else BRIEF
    return entry._replace(
        reading=reading_cell(one, issued, style),
        levels=levels,
        at_stake=stake,
        crossing=first_crossing(one, style),
        crest=crest_cell(one, style),
        change=since_last_run(change, style) if one.graph else Cell(),
        strip=[_badge(chances_said(run, result).get(stake.name, nan)) for run in runs] if stake else [],
        reasons=reasons(one, runs, style),
        facts=facts(one, issued, style),
        chart=fan_chart(one.graph, change, style.zone, detail).__html__() if one.graph else None,
    )


def without_shared(entries: list[ListedLocation]) -> tuple[list[ListedLocation], list[str], list[str]]:
    """The entries without the warnings and the facts that all of them have, and then those, to be said once."""
    drawn = [one for one in entries if one.chart] or entries
    warnings = [text for text in entries[0].warnings if all(text in one.warnings for one in entries)]
    shared = [text for text in drawn[0].facts if all(text in one.facts for one in drawn)]
    said = {*warnings, *shared, *[_NOT_FITTED] * all(_NOT_FITTED in one.remarks for one in drawn)}

    def own(texts: Sequence[str]) -> list[str]:
        return [text for text in texts if text not in said]

    rest = [one._replace(warnings=own(one.warnings), facts=own(one.facts), remarks=own(one.remarks)) for one in entries]
    return rest, warnings, shared


def outlook(one: Assessment) -> tuple[str, str]:
    """The tone of a location's line, and its verdict in a few words."""
    if not (worst := one.worst):
        return _OUTLOOKS[one.group]
    passed, reached = one.passed, one.reached
    likely = [level for level in one.chances[len(reached) :] if level.value >= LIKELY]
    parts = [f"above {level.name} now" for level in passed[-1:]]
    parts += [f"was above {level.name}" for level in reached[len(passed) :][-1:]]
    parts += [f"{level.name} likely" for level in likely[-1:]]
    if not any(worst is level for level in (*reached, *likely)):
        parts.append(f"{worst.name} possible")
    return "likely" if passed or any(level.value >= LIKELY for level in one.chances) else "possible", ", ".join(parts)


def remarks(one: Assessment, style: Style) -> list[str]:
    """The lesser flags."""
    found = [_NOT_FITTED] * any(note.event == Event.FROM_PRIOR for note in one.notes)
    found += [f"Raw forecast passes {level.name}" for level in one.raw_only_levels[-1:]]
    if not one.chances and one.crest and one.crest.value > (highest := one.highest_reading()):
        found.append(f"Crest above the highest known reading, {style.figure(highest)}")
    return found


def reading_cell(one: Assessment, issued: int, style: Style) -> Cell:
    """The latest reading, its trend and its age."""
    if not one.latest.times.size:
        return Cell("–", "not known")
    (start, time), (before, value) = one.latest.times.tolist(), one.latest.values.tolist()
    age = f"{span(issued - time)} {'old' if time < issued else 'after the issue'}" if time != issued else "at the issue"
    trend = f"{'▲ up' if value > before else '▼ down'} {style.figure(abs(value - before))} in {span(time - start)}"
    if style.figure(before) == style.figure(value) or abs(value - before) < _STEADY * value * is_discharge(style.units):
        trend = "steady" if start < time else "trend not known"
    tone = "doubted" if one.doubted else "up" * bool(one.passed)
    return Cell(style.amount(value), f"{trend}; {age}{'; doubted' * one.doubted}", tone)


def _badge(chance: float) -> Cell:
    tone = "likely" if chance >= LIKELY else "possible" if chance >= POSSIBLE else ""
    return Cell("?" if isnan(chance) else odds(chance), tone=tone)


def level_rows(one: Assessment, style: Style) -> list[LevelRow]:
    """Each level, from the lowest up."""

    def start(level: Chance, chance: float) -> str:
        return "–" if (time := one.first_time(level, chance)) is None else style.clock(time)

    rows, single = [], one.is_raw and not (one.graph and one.graph.bands)
    for level in one.chances:
        split = level.split(one.graph.times - one.graph.issue_time) if one.graph and not single else {}
        badge, parts = _badge(level.value), {period: odds(part) for period, part in split.items()}
        if single and not isnan(level.value):  # a single raw forecast has no chances
            badge = badge._replace(main="raw: yes" if level.value else "raw: no")
        starts = start(level, POSSIBLE), start(level, LIKELY)
        rows.append(LevelRow(level.name, style.figure(level.level), badge, parts, *starts))
    return rows


def first_crossing(one: Assessment, style: Style) -> Cell:
    """When the next level is passed: the lowest that the river has not reached already."""
    passed, reached = one.passed, one.reached
    for level in one.chances[len(reached) :] if one.graph else ():
        early, likely = one.first_time(level, POSSIBLE), one.first_time(level, LIKELY)
        if one.graph and early is not None:
            time = early if likely is None else likely
            small = f"{level.name}, {'possible' if likely is None else 'likely'} in {span(time - one.graph.issue_time)}"
            if early < time:
                small += f"; possible in {span(early - one.graph.issue_time)}"
            return Cell(style.clock(time), small + (f"; above {passed[-1].name} now" if passed else ""))
    return Cell("Already", f"{reached[-1].name} was passed") if reached else Cell()


def crest_cell(one: Assessment, style: Style) -> Cell:
    """The crest with its range and time."""
    if not (top := one.crest):
        return Cell()
    limits = f"{style.figure(top.low)} to {style.figure(top.high)}, " if isfinite(top.high) else ""
    return Cell(style.amount(top.value), limits + "still rising at its end, " * top.at_end + style.clock(top.time))


def since_last_run(change: Change | None, style: Style) -> Cell:
    """Whether the danger has grown, and what shows it."""
    if change is None:
        return Cell("–", "no earlier forecast")
    small = f"crest was {style.figure(change.crest)}"
    if change.level:
        small = f"{change.level} {100 * change.points:+.0f} points; {small}".replace(" -", " −")
    return Cell(("▼ Lower", "Little change", "▲ Higher")[change.direction + 1], small, "up" * (change.direction > 0))
