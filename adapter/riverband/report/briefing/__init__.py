"""The briefing for the duty forecaster. Its failure never costs the forecast, and never leaves an old page up."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import tzinfo
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from riverband.errors import RiverbandError
from riverband.files import check_not_input, replacing
from riverband.forecasting.location import LocationOutput
from riverband.notes import Event, Log, error_message
from riverband.times import iso_time, last_real_time0, later_runs

if TYPE_CHECKING:
    from riverband.data.memory.series import Answer

# Written without the template engine, which may be what has failed.
_NOTICE = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>No flood briefing</title>
<body style="margin:0;padding:24px;background:#5b2a86;color:#fff;font:18px/1.5 sans-serif;overflow-wrap:anywhere">
<h1>No flood briefing</h1><p><strong>This is no all-clear.</strong> Look at the forecasts themselves.</p><p>{}</p>
</body></html>
"""
_LABEL = """<div role="alert" style="position:sticky;top:0;z-index:9;margin:0;padding:12px 24px;border:4px solid #000;
background:#ffe14d;color:#000;font:bold 18px/1.4 sans-serif">Not the duty briefing: this page is of {}.</div>"""
_RUNS = {"what-if": "a what-if run", "earlier": "a run for an earlier time", "future": "a run for a time to come"}
_PATIENCE = 2  # seconds, for a page that someone holds open


class Edition(NamedTuple):
    """Which run a page is of."""

    time0: int | None = None
    aside: str = ""  # a key of `_RUNS`; empty for the duty page


def page_of_run(duty_page: Path, time0: int, log: Log, *, what_if: bool) -> tuple[Path, Edition]:
    """Where a host's run puts its page. The duty page is the latest real run's, and itself says which that was."""
    aside = "future" if time0 > last_real_time0() else "what-if" if what_if else ""
    with suppress(OSError):
        stamp = re.search(rb'<[^<>]* data-(?:time0|issued)="(-?\d+)"', duty_page.read_bytes())
        aside = aside or ("earlier" if stamp and int(stamp[1]) in later_runs(time0) else "")
    if not aside:
        return duty_page, Edition(time0)
    path = duty_page.with_name(f"{duty_page.stem}.{aside}{duty_page.suffix}")
    text = f"{_RUNS[aside]} ({iso_time(time0)}) leaves the duty briefing alone; its page is {path}"
    log.add("", Event.OVERRIDE if what_if else Event.BRIEFING, text)
    return path, Edition(time0, aside)


def publish_briefing(
    path: Path,
    results: Sequence[LocationOutput],
    log: Log,
    *,
    zone: tzinfo | None = None,
    previous: "Callable[[], Mapping[str, Sequence[Answer]]] | None" = None,
    sites: Path | None = None,
    edition: Edition | None = None,
) -> bool:
    """Write the page, or else a warning in `log`. Returns whether it was written.

    Times are shown in `zone`, or this computer's. `previous` gives each location's answers of the last runs, and
    `sites` is a table of positions for the map.
    """
    try:
        if not _is_page(path):
            raise RiverbandError(f"{path}: a briefing's name must end in .html")
        from riverband.report.briefing.page import write_briefing

        with replacing(path, patience=_PATIENCE) as draft:
            write_briefing(draft, results, log, zone=zone, previous=previous, sites=sites)
            draft.write_bytes(_labelled(draft.read_bytes().decode(), edition or Edition()))
    except Exception as error:
        log.add("", Event.BRIEFING, f"no briefing was written: {error_message(error)}. The forecast is not affected")
        withdraw_briefing(path, f"the forecast was made, but this page could not be: {error_message(error)}", edition)
        return False
    return True


def withdraw_briefing(path: Path, reason: str, edition: Edition | None = None) -> None:
    """Replace the page by a notice, or remove it if even that fails: an earlier page would look like the present."""
    if not _is_page(path):
        return
    try:
        with replacing(path, patience=_PATIENCE) as draft:
            draft.write_bytes(_labelled(_NOTICE.format(escape(f"Cause: {reason}")), edition or Edition()))
    except (RiverbandError, ValueError):
        with suppress(RiverbandError, OSError, ValueError):
            check_not_input(path)
            path.unlink()


def _labelled(page: str, edition: Edition) -> bytes:
    stamp = "" if edition.time0 is None else f'<span hidden data-time0="{edition.time0}"></span>'
    label = _LABEL.format(_RUNS[edition.aside]) if edition.aside else ""
    return re.sub("<body[^>]*>", lambda body: body[0] + stamp + label, page, count=1).encode(errors="replace")


def _is_page(path: Path) -> bool:
    return path.suffix.lower() in (".html", ".htm")
