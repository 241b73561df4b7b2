"""`riverband pull`."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
from tqdm import tqdm

from riverband.cli.console import PATH, warn
from riverband.cli.reading import DURATION, TIME
from riverband.fews.service.client import Service
from riverband.fews.service.pull import FORECASTS, OBSERVED, Pull, Selection
from riverband.notes import Event
from riverband.times import to_epoch
from riverband_models.durations import HOUR

_ids = partial(click.option, metavar="ID", multiple=True)


@click.command("pull")
@click.option("--url", required=True, help="Such as https://SERVER/FewsWebServices/rest/fewspiservice/v1.")
@click.option("--since", type=TIME, required=True, help="The time of the first reading and the first forecast.")
@click.option("--until", type=TIME, help="The time of the last. Default: now.")
@click.option("--out", type=PATH, metavar="DIR", help="The folder to fill.")
@click.option("--memory", type=PATH, metavar="DIR", help="A memory to fill, in place of --out.")
@click.option("--filter", "filter_id", metavar="ID", default="", help="A filter. Default: the service's root filter.")
@_ids("--location", "locations", help="A location. Repeatable. Default: all.")
@_ids("--observed-parameter", "observed_parameters", help="The readings' parameter. Repeatable. Default: all.")
@_ids("--forecast-parameter", "forecast_parameters", help="The forecasts' parameter. Repeatable. Default: all.")
@_ids("--module", "modules", help="The forecasts' module instance. Repeatable. Default: all.")
@click.option("--ensemble", metavar="ID", default="", help="The forecasts' ensemble. Default: all.")
@click.option("--only", type=click.Choice([OBSERVED, FORECASTS]), help="Fetch only one of the two.")
@click.option("--piece", type=click.IntRange(1), default=100_000, show_default=True, help="Values in one request.")
@click.option("--pause", type=DURATION, default="1s", show_default=True, help="The least time between two requests.")
@click.option("--timeout", type=DURATION, default="5min", show_default=True, help="The longest wait for an answer.")
def command(
    url: str,
    since: np.datetime64,
    until: np.datetime64 | None,
    out: Path | None,
    memory: Path | None,
    only: str | None,
    piece: int,
    pause: float,
    timeout: float,
    **ids: Any,
) -> None:
    """Fetch past forecasts and readings from the FEWS web service.

    Repeat the command to go on after an interruption, or to add the latest data. Credentials come from the
    environment: RIVERBAND_FEWS_USER and RIVERBAND_FEWS_PASSWORD, or RIVERBAND_FEWS_TOKEN.

    \b
    Example:
      riverband pull --url https://SERVER/FewsWebServices --since 2020-01-01 --filter Rivers --out archive
    """
    folder = out or memory
    if folder is None or (out and memory):
        raise click.UsageError("give either --out or --memory")
    first, last = to_epoch(since), int(time.time()) if until is None else to_epoch(until)
    if first > last:
        raise click.BadParameter(f"it is later than {'now' if until is None else '--until'}", param_hint="--since")
    if timeout <= 0:
        raise click.BadParameter("it must be longer than zero", param_hint="--timeout")
    selection = Selection((only,) if only else (OBSERVED, FORECASTS), **ids)
    remark = partial(warn, Event.INPUT_QUIRK)
    with Service(url, os.environ, remark, pause=pause * HOUR, timeout=timeout * HOUR) as service, _progress() as show:
        tallies = Pull(service, folder, warn, as_memory=out is None, size=piece).run(selection, first, last, show)
    names = {OBSERVED: "readings", FORECASTS: "forecast values"}
    counts = " and ".join(f"{tally.fetched:,} {names[role]}" for role, tally in tallies.items())
    rest = "; earlier pulls have the rest" if any(tally.held > tally.fetched for tally in tallies.values()) else ""
    click.echo(f"Pulled {counts} into {folder}{rest}")


@contextmanager
def _progress() -> Iterator[Callable[[float], None]]:
    """A bar on a terminal. A log gets a line for every tenth."""
    shape = "Pulling {percentage:3.0f}% |{bar}| {elapsed}, about {remaining} left"
    with tqdm(total=1.0, bar_format=shape, disable=not sys.stderr.isatty(), leave=False) as bar:
        done = 0.0

        def show(share: float) -> None:
            nonlocal done
            before, done = done, min(1.0, done + share + 1e-12)
            bar.update(done - before)
            if bar.disable and int(10 * done) > int(10 * before):
                click.echo(f"Pulling: {int(100 * done)}%", err=True)

        yield show
