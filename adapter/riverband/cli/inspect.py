"""`riverband inspect`."""

from pathlib import Path

import click

from riverband.cli.console import PATH, warn
from riverband.cli.reading import reading_options
from riverband.data.memory import Memory, is_memory
from riverband.data.memory.store import describe
from riverband.errors import RiverbandError
from riverband.formats import ReadOptions, read_series
from riverband.formats.summary import printable, summarise
from riverband.model.describe import explanation
from riverband.model.file import ModelFile, is_model_file

_TABLES_SHOWN = 3


@click.command("inspect", short_help="Say what a model, a memory or a data file holds.")
@click.argument("file", type=PATH)
@reading_options
def command(file: Path, reading: ReadOptions) -> None:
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
