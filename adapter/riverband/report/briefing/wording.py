"""A location in words: its line in the list, the reasons for its forecast, and how times and amounts are written."""

import re
from collections.abc import Sequence
from datetime import datetime, tzinfo
from functools import lru_cache
from math import isfinite, isnan
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from riverband.data.memory import Answer
from riverband.forecasting.location import ForecastBasis, LocationOutput
from riverband.notes import Event, Status, error_message
from riverband.report.briefing.assessment import Assessment, Change, Group, change_since
from riverband.report.briefing.figures import BRIEF, FULL, Detail, MapSite, fan_chart
from riverband.report.charts import local_time, unit_name
from riverband.report.hydrograph import LIKELY, POSSIBLE, Chance, Hydrograph, odds
from riverband.report.page import number
from riverband.units import is_discharge, is_stated
from riverband_models.durations import DAY, HOUR

FULL_CHARTS = 50  # the first locations get detailed charts and tables; a thousand of those would be too large
_OUTLOOKS = {
    Group.NO_FORECAST: ("missing", "No forecast"),
    Group.CHECK: ("check", "Check"),
    Group.NO_LEVELS: ("none", "No levels set"),
    Group.CALM: ("calm", "No level expected"),
}
# Warnings that do not put this forecast itself in doubt.
_REMARKS = {Event.FROM_PRIOR: "Not fitted here"}
_LONGEST_AGE = 366 * DAY  # a simulation has no issue time of its own
_ISO_TIME = re.compile(r"\b\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ")


class Cell(NamedTuple):
    """A figure with a smaller line under it."""

    main: str = "–"
    small: str = ""
    tone: str = ""


class LevelRow(NamedTuple):
    """One warning level: its badge in the list, and its line in the location's table."""

    name: str
    tone: str
    badge: str
    level: str
    chance: str
    possible: str
    likely: str
    before: str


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
    levels: Sequence[LevelRow] = ()
    crossing: Cell = Cell()
    crest: Cell = Cell()
    change: Cell = Cell()
    reasons: Sequence[tuple[str, str]] = ()
    chart: Markup | None = None


def listed(
    rank: int, one: Assessment, site: MapSite | None, last: Answer | None, zone: tzinfo | None
) -> ListedLocation:
    """The location's entry. A fault in its details costs only those."""
    name = (one.result.header.station_name if one.result else "") or (site.name if site else "")
    tone, verdict = outlook(one)
    flags = [flag for flag in one.flags if flag != verdict]
    warnings = [sentence(note.text, zone) for note in one.notes if note.is_warning]
    name = "" if name == one.location else name
    entry = ListedLocation(rank, one.location, name, one.group, tone, verdict, flags, remarks(one), warnings)
    try:
        return _with_details(entry, one, last, zone, FULL if rank < FULL_CHARTS else BRIEF)
    except Exception as error:
        failure = f"The details cannot be shown: {error_message(error)}."
        return entry._replace(flags=[*flags, "Cannot be shown"], warnings=[failure, *warnings])


def _with_details(
    entry: ListedLocation, one: Assessment, last: Answer | None, zone: tzinfo | None, detail: Detail
) -> ListedLocation:
    change = change_since(last, one) if last else None
    return entry._replace(
        levels=level_rows(one, change, zone),
        crossing=first_crossing(one, zone),
        crest=crest_cell(one, zone),
        change=since_last_run(change, one.units) if one.graph else Cell(),
        reasons=reasons(one, change, zone),
        chart=fan_chart(one.graph, change, zone, detail).__html__() if one.graph else None,
    )


def outlook(one: Assessment) -> tuple[str, str]:
    """The tone of a location's line, and its verdict in a few words."""
    if not (worst := one.worst):
        return _OUTLOOKS[one.group]
    passed = [level for level in one.chances if one.is_above(level) and not one.doubted]
    likely = [
        level for level in one.chances if level.value >= LIKELY and not (passed and level.level <= passed[-1].level)
    ]
    parts = [f"above {level.name} now" for level in passed[-1:]] + [f"{level.name} likely" for level in likely[-1:]]
    tone = "likely" if parts else "possible"
    if not any(worst is level for level in (*passed, *likely)):
        parts.append(f"{worst.name} possible")
    return tone, ", ".join(parts[-2:])


def remarks(one: Assessment) -> list[str]:
    """The lesser flags. No warning is left without some flag on the line."""
    found = [text for note in one.notes if (text := _REMARKS.get(note.event))]
    unflagged = not one.flags and any(note.is_warning and note.event not in _REMARKS for note in one.notes)
    found += [f"Raw forecast passes {level.name}" for level in one.raw_only_levels[-1:]]
    if not one.chances and one.crest and one.crest.value > (highest := one.highest_reading()):
        found.append(f"Crest above the highest known reading, {figure(highest, one.units)}")
    return found + ["Has a warning"] * unflagged


def level_rows(one: Assessment, change: Change | None, zone: tzinfo | None) -> list[LevelRow]:
    """Each level, from the lowest up."""

    def start(level: Chance, chance: float) -> str:
        return "–" if (time := one.first_time(level, chance)) is None else clock(time, zone)

    rows, single = [], one.is_raw and not (one.graph and one.graph.bands)
    for level in one.chances:
        chance, badge = level.words(lambda time: clock(time, zone)), odds(level.value)
        if isnan(level.value):
            badge = "?"
        elif single:  # a single raw forecast has no chances
            badge = chance = "raw: yes" if level.value else "raw: no"
        tone = "likely" if level.value >= LIKELY else "possible" if level.value >= POSSIBLE else ""
        before = change.chances.get(level.name, float("nan")) if change else float("nan")
        starts = start(level, POSSIBLE), start(level, LIKELY)
        rows.append(
            LevelRow(
                level.name,
                tone,
                badge,
                figure(level.level, one.units),
                chance,
                *starts,
                "–" if isnan(before) else odds(before),
            )
        )
    return rows


def first_crossing(one: Assessment, zone: tzinfo | None) -> Cell:
    """When the next level is passed: the lowest that the river is not above already."""
    passed = [level for level in one.chances if one.is_above(level) and not one.doubted]
    for level in one.chances[len(passed) :] if one.graph else ():
        early, likely = one.first_time(level, POSSIBLE), one.first_time(level, LIKELY)
        if one.graph and early is not None:
            time = early if likely is None else likely
            small = f"{level.name}, {'possible' if likely is None else 'likely'} in {span(time - one.graph.issue_time)}"
            if early < time:
                small += f"; possible in {span(early - one.graph.issue_time)}"
            return Cell(clock(time, zone), small + (f"; above {passed[-1].name} now" if passed else ""))
    return Cell("Already", f"above {passed[-1].name}") if passed else Cell()


def crest_cell(one: Assessment, zone: tzinfo | None) -> Cell:
    """The crest with its range and time."""
    if not one.crest:
        return Cell()
    top = one.crest
    limits = f"{figure(top.low, one.units)} to {figure(top.high, one.units)}, " if isfinite(top.high) else ""
    when = "still rising at the end" if top.at_end else clock(top.time, zone)
    if one.reading > top.value and not one.doubted and not top.at_end:
        when += f"; now {figure(one.reading, one.units)}"
    return Cell(amount(top.value, one.units), limits + when)


def since_last_run(change: Change | None, units: str) -> Cell:
    """Whether the danger has grown, and what shows it."""
    if change is None:
        return Cell("–", "no earlier forecast")
    small = f"crest was {figure(change.crest, units)}"
    if change.level:
        small = f"{change.level} {100 * change.points:+.0f} points; {small}".replace(" -", " −")
    return Cell(("▼ Lower", "Little change", "▲ Higher")[change.direction + 1], small, "up" * (change.direction > 0))


def reasons(one: Assessment, change: Change | None, zone: tzinfo | None) -> list[tuple[str, str]]:
    """A heading and a sentence or two for each. What was missing is in the location's warnings."""
    if not one.result:
        return []
    found = {"Reading": _reading(one.result, zone), "Doubted": _doubted(one.result, zone)}
    if graph := one.graph:
        found["Recent error"] = _recent_error(one.result)
        found["Correction"] = _correction(one, one.result, graph, zone)
        found["Adjusted"] = " ".join(f"{each.value.capitalize()}." for each in one.result.basis.adjustments)
        found["Basis"] = _basis(one.result, graph, zone)
    if change:
        reach = "for the time ahead" if change.times.size else "before it ended"
        crest = amount(change.crest, one.units)
        found["Last run"] = f"Issued {clock(change.issue_time, zone)}. Its highest median {reach} was {crest}."
    return [(heading, text) for heading, text in found.items() if text]


def _reading(result: LocationOutput, zone: tzinfo | None) -> str:
    basis, readings, time0 = result.basis, result.readings, int(result.products.issue_time[0])

    def described(value: float, time: int) -> str:
        age = f" ({span(time0 - time)} old)" if time < time0 else ""
        return f"{amount(value, result.header.units)} at {clock(time, zone)}{age}"

    if basis.reading_time is not None and isfinite(basis.reading):
        use = "It was used." if basis.uses_readings else "This method uses no readings."
        if basis.uses_readings and _is_doubted(basis):
            use = "It is doubted: the band covers both a true and a false reading."
        return f"{described(basis.reading, basis.reading_time)}. {use}"
    if (known := np.flatnonzero(np.isfinite(readings.values))).size:
        return f"None was used. The last is {described(readings.values[known[-1]], int(readings.times[known[-1]]))}."
    return "None was used."


def _is_doubted(basis: ForecastBasis) -> bool:
    return any(one.time == basis.reading_time for one in basis.suspect)


def _doubted(result: LocationOutput, zone: tzinfo | None) -> str:
    if not (suspect := result.basis.suspect):
        return ""
    last = max(suspect)
    more = f", and {len(suspect) - 1} before it" if len(suspect) > 1 else ""
    return f"{amount(last.value, result.header.units)} at {clock(last.time, zone)}{more}: {last.reason}."


def _recent_error(result: LocationOutput) -> str:
    basis, units = result.basis, result.header.units
    if not isfinite(basis.recent_error):
        return "Not known: it needs a usable reading and the model's value for that time."
    model = basis.reading - basis.recent_error
    if figure(model, units) == figure(basis.reading, units):
        return "The model matched that reading."
    subject = "If that reading is true, the model" if _is_doubted(basis) else "The model"
    size = amount(abs(basis.recent_error), units)
    return (
        f"{subject} was {size} too {'low' if basis.recent_error > 0 else 'high'} then: it gave {figure(model, units)}."
    )


def _correction(one: Assessment, result: LocationOutput, graph: Hydrograph, zone: tzinfo | None) -> str:
    if one.is_raw:
        return "None. This is the raw forecast, and its own error is not allowed for."
    units, step = result.header.units, int(np.nanargmax(graph.raw))
    raw, median = float(graph.raw[step]), float(graph.median[step])
    name = "raw members' mean" if graph.path_name == "Raw members" else "raw forecast"
    moved = f"is {'raised' if median > raw else 'lowered'} to {figure(median, units)}"
    if figure(raw, units) == figure(median, units):
        moved = "is not moved"
    elif raw > 0 and median >= 0 and is_discharge(units):  # a share of a stage would depend on its datum
        moved += f" ({100 * (median / raw - 1):+,.0f}\u00a0%)".replace("-", "−")
    text = f"The {name} peaks at {amount(raw, units)} on {clock(int(graph.times[step]), zone)}, and {moved}."
    if dropped := one.raw_only_levels:
        text += f" It passes {dropped[0].name}, whose chance is only {odds(dropped[0].value)}."
    return text


def _basis(result: LocationOutput, graph: Hydrograph, zone: tzinfo | None) -> str:
    basis, statuses = result.basis, sorted(set(result.products.status.tolist()))
    parts = [f"Status {' and '.join(map(str, statuses))}."] if statuses != [Status.NORMAL] else []
    parts.append(f"Issued {clock(graph.issue_time, zone)}")
    older = basis.forecast_time is not None and 0 < graph.issue_time - basis.forecast_time < _LONGEST_AGE
    parts[-1] += f", from the raw forecast of {clock(basis.forecast_time, zone)}." if older else "."
    if basis.from_prior:
        parts.append("Nothing was fitted here: the band comes from other rivers and the last 30 days.")
    if basis.record:
        parts.append(f"The highest reading that the model knows is {amount(basis.record[1], result.header.units)}.")
    return " ".join(parts)


@lru_cache(maxsize=4096)
def clock(time: int, zone: tzinfo | None) -> str:
    """As in "Sun 27 Dec 06:00"."""
    moment = local_time(time, zone)
    return f"{moment:%a} {moment.day}\u00a0{moment:%b %H:%M}"


def span(seconds: int) -> str:
    """As in "40 min", "18 h" or "3 days"."""
    hours = abs(seconds) / HOUR
    amount, unit = (60 * hours, "min") if hours < 1.5 else (hours, "h") if hours < 72 else (hours / 24, "days")
    return f"{amount:.0f}\u00a0{unit}"


def amount(value: float, units: str) -> str:
    """A value with its units."""
    return f"{figure(value, units)}\u00a0{unit_name(units)}".rstrip()


def figure(value: float, units: str) -> str:
    """A flow to three digits. Anything else keeps two decimals below 1,000, since it may be a stage over a datum."""
    if abs(value) < 1e-3:  # or it would need an exponent
        return number(round(value, 4))
    if is_discharge(units) or not 10 <= abs(value) < 1000:
        return number(value)
    return number(value, 4 if abs(value) < 100 or not is_stated(units) else 5)


def sentence(note: str, zone: tzinfo | None) -> str:
    """A warning of the log as a sentence, with its times in the page's zone."""
    text = _ISO_TIME.sub(lambda found: clock(int(datetime.fromisoformat(found[0]).timestamp()), zone), note)
    starts_with_word = re.match(r"[a-z]+ ", text)  # and not with a user's file name or id
    return f"{text[0].upper() + text[1:] if starts_with_word else text}{'' if text.endswith(('.', '?')) else '.'}"
