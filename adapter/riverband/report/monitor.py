"""The page of the network's health."""

from pathlib import Path

from riverband.evaluation.monitor import LATELY_DAYS, MIN_DAYS, WEEKS_SHOWN, NetworkHealth
from riverband.notes import Event, Note
from riverband.report.page import write_page
from riverband.report.verification.flood_counts import summarise
from riverband.times import iso_time

_WORDS = {
    Event.NARROW_BANDS: "Too narrow",
    Event.WORSE_THAN_RAW: "Worse than raw",
    Event.UNRELIABLE_GAUGE: "Gauge unreliable",
    Event.OLD_MODEL: "Old model",
}


def write_monitor_page(path: Path, network: NetworkHealth, notes: list[Note]) -> None:
    """Write one page with a row a location, the worst first."""
    locations = network.locations
    write_page(
        path,
        "monitor.html",
        network=network,
        words=_WORDS,
        floods=summarise((one.floods for one in locations), "riverband"),
        counts={word: sum(event in one.faults for one in locations) for event, word in _WORDS.items()},
        silent=sum(one.is_silent for one in locations),
        faulty=sum(bool(one.faults) or one.is_silent for one in locations),
        unjudged=sum(not one.faults and not one.is_silent and one.lately.days < MIN_DAYS for one in locations),
        warnings=[note.text for note in notes if note.is_warning and not note.location],
        lately=LATELY_DAYS,
        min_days=MIN_DAYS,
        weeks=WEEKS_SHOWN,
        day=lambda time: iso_time(time)[:10],
    )
