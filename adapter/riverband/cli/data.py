"""The commands that show and move data: `inspect`, `convert`, `seed`, `forget` and `pull`."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from riverband.cli.console import PATH, warn
from riverband.cli.options import DURATION, TIME, data_options, given, reading_options
from riverband.config.layers import Config
from riverband.data.memory import Memory, is_memory
from riverband.data.memory.folder import KINDS, Kind
from riverband.data.memory.store import describe
from riverband.errors import RiverbandError
from riverband.formats import ReadOptions, read_series, write_series
from riverband.formats.summary import printable, summarise
from riverband.model.describe import explanation
from riverband.model.file import ModelFile, is_model_file
from riverband.notes import Event
from riverband.series import Series, Sources
from riverband.times import format_time, to_epoch
from riverband_models.durations import HOUR

_TABLES_SHOWN = 3
_ids = partial(click.option, metavar="ID", multiple=True)


@click.command("inspect", short_help="Say what a model, a memory or a data file holds.")
@click.argument("file", type=PATH)
@reading_options
def inspect_command(file: Path, reading: ReadOptions) -> None:
    """Explain a model or a memory, or list the series in a data file or folder and how its columns were understood.

    For a model or a memory, --location picks one.

    \b
    Example:
      riverband inspect demo/model.zip
    """
    if is_memory(file):
        click.echo("\n".join(describe(Memory(file, warn), reading.location)))
        return
    if not is_model_file(file):
        click.echo("\n".join(_data_lines(file, reading)))
        return
    with ModelFile(file) as model:
        if reading.location and reading.location not in model.manifest.locations:
            raise RiverbandError(f"{file}: has no model for location {reading.location}")
        click.echo("\n".join(explanation(model, [reading.location] if reading.location else [])))


def _data_lines(file: Path, reading: ReadOptions) -> list[str]:
    tables: list[str] = []
    lines = summarise(read_series(file, reading._replace(explain=tables.append)))
    for table in tables[:_TABLES_SHOWN]:
        lines += ["", *map(printable, table.split("\n"))]
    if more := len(tables[_TABLES_SHOWN:]):
        lines += ["", f"... and {more:,} more table{'s' * (more > 1)}"]
    return lines


@click.command("convert")
@click.argument("source", metavar="IN", type=click.Path(path_type=Path))
@click.argument("target", metavar="OUT", type=click.Path(path_type=Path))
@click.option("--parameter", default="", metavar="ID", help="Parameter id of series that state none, like Q.obs.")
@click.option("--binary", is_flag=True, help="Put the values of an .xml output in a .bin file beside it.")
@click.option("--only", type=click.Choice(KINDS), help="Of a memory, only this part.")
@reading_options
def convert_command(
    source: Path, target: Path, parameter: str, binary: bool, only: Kind | None, reading: ReadOptions
) -> None:
    """Convert time series from one format to another.

    IN is a file, folder, zip or memory. The suffix of OUT names its format: .xml, .bin (PI-XML with a binary file),
    .json, .nc or .csv, followed by .gz to compress it. Times are written in UTC.

    \b
    Examples:
      riverband convert forecasts.xml forecasts.csv
      riverband convert observed.csv observed.xml --parameter Q.obs --units m3/s
    """
    if only and not is_memory(source):
        raise click.UsageError(f"--only is for a memory, and {source} is none")
    stream = _remembered(Memory(source, warn), only) if is_memory(source) else read_series(source, reading)
    count = 0

    def labelled() -> Iterator[Series]:
        nonlocal count
        for series in stream:
            count += 1
            header = series.header
            yield series if header.parameter else series._replace(header=header._replace(parameter=parameter))

    write_series(target, labelled(), binary=binary)
    click.echo(f"Wrote {count:,} series to {target}")


def _remembered(memory: Memory, only: Kind | None) -> Iterator[Series]:
    from riverband.forecasting.issued import issued_series

    for kind in (only,) if only else KINDS:
        if kind == "answers":
            yield from issued_series(memory.answers())
            continue
        for role, series in memory.series(kind):
            # Without an id or an issue time, these two would pass for readings.
            unnamed = not series.header.parameter and (role == "inputs" or (role == "simulated" and not only))
            yield series._replace(header=series.header._replace(parameter=role)) if unnamed else series


@click.command("seed", short_help="Put an archive into a memory.")
@data_options
@click.option("--memory", type=PATH, required=True, metavar="DIR", help="The memory. It is created if it is absent.")
@click.option("--overwrite", is_flag=True, help="Let the archive undo what runs have changed or withdrawn.")
def seed_command(sources: Sources, config: Config, memory: Path, overwrite: bool) -> None:
    """Add past readings, forecasts or both to a memory, so that its refits can learn from them.

    It can be repeated, also while forecasts run. Only --overwrite brings back what a run has corrected or withdrawn.

    \b
    Example:
      riverband seed --observed demo/observed.csv --forecasts demo/forecasts.csv --memory memory
    """
    if not given("observed", "forecasts", "simulated", "inputs"):
        raise click.UsageError("give --observed, --forecasts or --simulated")

    def selected(stream: Iterable[Series], role: str) -> Iterator[Series]:
        for one in stream:
            settings = config.settings(one.header.location)
            selector, header = getattr(settings, role), one.header
            if selector.matches(header):
                parameter, units = header.parameter or selector.parameter or "", header.units or settings.units
                yield one._replace(header=header._replace(parameter=parameter, units=units))

    chosen = sources._replace(
        observed=selected(sources.observed, "observed"), modelled=selected(sources.modelled, "forecast")
    )
    click.echo(f"Added {Memory(memory, warn, create=True, accept=overwrite).seed(chosen):,} new values to {memory}")


@click.command("forget", short_help="Undo a run in a memory.")
@click.option("--memory", type=PATH, required=True, metavar="DIR", help="The memory.")
@click.option("--time0", type=TIME, required=True, help="The run's time0. `riverband inspect DIR` lists the runs.")
def forget_command(memory: Path, time0: np.datetime64) -> None:
    """Undo the last run for a time0. Its readings, forecasts and answers go, except what later runs were shown too.

    \b
    Example:
      riverband forget --memory memory --time0 2024-01-10T06:00
    """
    left = Memory(memory, warn).forget(to_epoch(time0))
    click.echo(f"Forgot the run for {format_time(time0)}" + (f"; earlier runs for that time: {left}" if left else ""))


@click.command("pull")
@click.option("--url", required=True, help="Such as https://SERVER/FewsWebServices/rest/fewspiservice/v1.")
@click.option("--since", type=TIME, required=True, help="The time of the first reading and the first forecast.")
@click.option("--until", type=TIME, help="The time of the last. Default: now.")
@click.option("--out", type=PATH, metavar="DIR", help="The folder to fill.")
@click.option("--memory", type=PATH, metavar="DIR", help="A memory to fill, in place of --out.")
@click.option("--filter", "filter_id", metavar="ID", default="", help="A filter. Default: the service's root filter.")
@_ids("--location", "locations", help="A location. Repeatable. Default: all.")
@_ids("--observed-parameter", "observed_parameters", help="The readings' parameter. Repeatable. Default: all.")
@_ids("--observed-module", "observed_modules", help="The readings' module instance. Repeatable.")
@_ids("--observed-qualifier", "observed_qualifiers", help="All their qualifiers: raw, opt+raw or none. Repeatable.")
@click.option("--observed-step", "observed_steps", type=DURATION, multiple=True, help="Their step; 0 if uneven.")
@_ids("--forecast-parameter", "forecast_parameters", help="The forecasts' parameter. Repeatable. Default: all.")
@_ids("--module", "modules", help="The forecasts' module instance. Repeatable. Default: all.")
@click.option("--ensemble", metavar="ID", default="", help="The forecasts' ensemble. Default: all.")
@click.option("--only", type=click.Choice(["observed", "forecasts"]), help="Fetch only one of the two.")
@click.option("--piece", type=click.IntRange(1), default=100_000, show_default=True, help="Values in one request.")
@click.option("--pause", type=DURATION, default="1s", show_default=True, help="The least time between two requests.")
@click.option("--timeout", type=DURATION, default="5min", show_default=True, help="The longest wait for an answer.")
def pull_command(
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
    environment: RIVERBAND_FEWS_USER and RIVERBAND_FEWS_PASSWORD, RIVERBAND_FEWS_TOKEN or RIVERBAND_FEWS_TOKEN_COMMAND.

    \b
    Example:
      riverband pull --url https://SERVER/FewsWebServices --since 2020-01-01 --filter Rivers --out archive
    """
    from riverband.fews.service.client import Service
    from riverband.fews.service.pull import FORECASTS, OBSERVED, Pull, Selection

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
    from tqdm import tqdm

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
