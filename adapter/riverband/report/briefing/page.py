"""Putting the briefing together."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import tzinfo
from pathlib import Path
from typing import TypeVar

from riverband.data.memory.series import Answer
from riverband.forecasting.location import LocationOutput
from riverband.notes import Event, Log, Note, error_message
from riverband.report.briefing.assessment import Assessment, Group, assess, ranked
from riverband.report.briefing.figures import HEIGHT, WIDTH, draw_map, read_sites, site_of
from riverband.report.briefing.line import FULL_CHARTS, listed, without_shared
from riverband.report.briefing.wording import clock, sentence
from riverband.report.charts import date, zone_name
from riverband.report.hydrograph import LIKELY, PERIODS, POSSIBLE
from riverband.report.page import write_page

_T = TypeVar("_T")


def write_briefing(
    path: Path,
    results: Sequence[LocationOutput],
    log: Log,
    *,
    zone: tzinfo | None,
    previous: Callable[[], Mapping[str, Sequence[Answer]]] | None,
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
        listed(rank, one, given.get(one.location), (earlier or {}).get(one.location, ()), issued, zone)
        for rank, one in enumerate(locations)
    ]
    entries, shared_warnings, shared_facts = without_shared(entries) if entries[1:] else (entries, [], [])
    ends = sorted({int(result.products.valid_time[-1]) for result in results})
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
        ends=[clock(time, zone) for time in dict.fromkeys((ends[0], ends[-1]))],
        zone=zone_name(issued, zone),
        general=[sentence(note.text, zone) for note in notes.get("", ()) if note.is_warning],
        with_change=earlier is not None,
        shared_warnings=shared_warnings,
        shared_facts=shared_facts,
        periods=PERIODS,
        map=draw_map(positions, labels),
        map_size=(WIDTH, HEIGHT),
        full_charts=FULL_CHARTS,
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
