"""Putting the briefing together."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple, TypeVar

from markupsafe import Markup

from riverband.data.memory.series import Answer
from riverband.forecasting.location import LocationOutput
from riverband.notes import Event, Log, Note, error_message
from riverband.report.briefing.assessment import Assessment, Group, assess, change_since, ranked
from riverband.report.briefing.figures import (
    BRIEF,
    FULL,
    HEIGHT,
    WIDTH,
    Detail,
    MapSite,
    draw_map,
    fan_chart,
    read_sites,
    site_of,
)
from riverband.report.briefing.wording import (
    Cell,
    LevelRow,
    clock,
    crest_cell,
    first_crossing,
    level_rows,
    outlook,
    reasons,
    remarks,
    sentence,
    since_last_run,
)
from riverband.report.charts import date, zone_name
from riverband.report.hydrograph import LIKELY, POSSIBLE
from riverband.report.page import write_page

_FULL_CHARTS = 50  # the first locations get detailed charts and tables; a thousand of those would be too large
_T = TypeVar("_T")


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


def write_briefing(
    path: Path,
    results: Sequence[LocationOutput],
    log: Log,
    *,
    zone: tzinfo | None,
    previous: Callable[[], Mapping[str, Answer]] | None,
    sites: Path | None,
) -> None:
    """Write the page. A fault in the memory, the table of sites or one location costs only that part."""
    earlier = _optional(previous, "the change since the last run", log) if previous else None
    given = (_optional(lambda: read_sites(sites, log.at()), "the table of sites", log) if sites else None) or {}
    if given and not any(result.products.location in given for result in results):
        log.add("", Event.BRIEFING, f"{sites}: has none of the forecasts' locations, so it adds nothing to the map")
    notes: dict[str, list[Note]] = {}
    for note in log.notes():
        notes.setdefault(note.location, []).append(note)
    issued = max(int(result.products.issue_time[0]) for result in results)
    locations = ranked(list(_assessments(results, notes, issued)))
    entries = [
        _entry(rank, one, given.get(one.location), (earlier or {}).get(one.location), zone)
        for rank, one in enumerate(locations)
    ]
    positions = [given.get(one.location) or (site_of(one.result.header) if one.result else None) for one in locations]
    labelled = len(entries) <= 10
    labels = [one.name or one.location if labelled or one.group < Group.CHECK else "" for one in entries]
    write_page(
        path,
        "briefing.html",
        entries=entries,
        groups={group.name.lower(): [one for one in entries if one.group == group] for group in Group},
        tones=Counter(one.tone for one in entries),
        flagged=sum(bool(one.flags) for one in entries if one.group == Group.ALERT),
        issued=issued,
        issued_text=f"{date(issued, '%A', zone)} {date(issued, '%d %B %Y, %H:%M', zone)}",
        until=clock(max(int(result.products.valid_time[-1]) for result in results), zone),
        zone=zone_name(issued, zone),
        general=[sentence(note.text, zone) for note in notes.get("", ()) if note.is_warning],
        with_change=earlier is not None,
        cumulative={level.cumulative for one in locations for level in one.chances},
        map=draw_map(positions, labels),
        map_size=(WIDTH, HEIGHT),
        full_charts=_FULL_CHARTS,
        possible=POSSIBLE,
        likely=LIKELY,
    )


def _optional(read: Callable[[], _T], what: str, log: Log) -> _T | None:
    try:
        return read()
    except Exception as error:
        log.add("", Event.BRIEFING, f"the briefing is without {what}: {error_message(error)}")
        return None


def _assessments(
    results: Sequence[LocationOutput], notes: Mapping[str, list[Note]], issued: int
) -> Iterator[Assessment]:
    """Every location with a result, and those that the log says should have had one."""
    for result in results:
        location = result.products.location
        own = [note for name in dict.fromkeys((result.own_id, location)) for note in notes.get(name, ())]
        try:
            yield assess(result, own, issued)
        except Exception as error:
            failure = Note(location, Event.BRIEFING, f"this forecast cannot be shown: {error_message(error)}")
            yield Assessment(location, Group.NO_FORECAST, ("Cannot be shown",), [failure, *own])
    served = {"", *(name for result in results for name in (result.own_id, result.products.location))}
    for location, own in notes.items():
        if location not in served and any(note.event == Event.NO_FORECAST for note in own):
            yield Assessment(location, Group.NO_FORECAST, ("No forecast",), own)


def _entry(
    rank: int, one: Assessment, site: MapSite | None, last: Answer | None, zone: tzinfo | None
) -> ListedLocation:
    name = (one.result.header.station_name if one.result else "") or (site.name if site else "")
    tone, verdict = outlook(one)
    flags = [flag for flag in one.flags if flag != verdict]
    warnings = [sentence(note.text, zone) for note in one.notes if note.is_warning]
    name = "" if name == one.location else name
    entry = ListedLocation(rank, one.location, name, one.group, tone, verdict, flags, remarks(one), warnings)
    try:
        return _with_details(entry, one, last, zone, FULL if rank < _FULL_CHARTS else BRIEF)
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
