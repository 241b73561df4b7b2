"""The briefing for the duty forecaster. Its failure never costs the forecast, and never leaves an old page up."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import tzinfo
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from riverband.errors import RiverbandError
from riverband.files import check_not_input, write_text
from riverband.forecasting.location import LocationOutput
from riverband.notes import Event, Log, error_message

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


def publish_briefing(
    path: Path,
    results: Sequence[LocationOutput],
    log: Log,
    *,
    zone: tzinfo | None = None,
    previous: "Callable[[], Mapping[str, Answer]] | None" = None,
    sites: Path | None = None,
) -> bool:
    """Write the page, or else a warning in `log`. Returns whether it was written.

    Times are shown in `zone`, or this computer's. `previous` gives each location's answer of the run before, and
    `sites` is a table of positions for the map.
    """
    try:
        if not _is_page(path):
            raise RiverbandError(f"{path}: a briefing's name must end in .html")
        from riverband.report.briefing.page import write_briefing

        write_briefing(path, results, log, zone=zone, previous=previous, sites=sites)
    except Exception as error:
        log.add("", Event.BRIEFING, f"no briefing was written: {error_message(error)}. The forecast is not affected")
        withdraw_briefing(path, f"the forecast was made, but this page could not be: {error_message(error)}")
        return False
    return True


def withdraw_briefing(path: Path, reason: str) -> None:
    """Replace the page by a notice, or remove it if even that fails: an earlier page would look like the present."""
    if not _is_page(path):
        return
    try:
        write_text(path, _NOTICE.format(escape(f"Cause: {reason}").encode(errors="replace").decode()))
    except (RiverbandError, ValueError):
        with suppress(RiverbandError, OSError, ValueError):
            check_not_input(path)
            path.unlink()


def _is_page(path: Path) -> bool:
    return path.suffix.lower() in (".html", ".htm")
