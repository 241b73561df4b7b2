"""What all commands share at the terminal."""

from collections.abc import Iterable
from pathlib import Path

import click

from riverband.notes import Event, Note, abbreviate

PATH = click.Path(path_type=Path, readable=False)  # a missing file is bad input (exit 1), not wrong usage (exit 2)
VERDICTS_SHOWN = 10  # locations; the report has the rest


def warn(event: Event, text: str) -> None:
    """Print a note about the whole job at once, unless this command has printed it before."""
    said = click.get_current_context().meta.setdefault("said", set())
    if text not in said:
        said.add(text)
        echo_notes([Note("", event, text)])


def echo_notes(notes: Iterable[Note]) -> None:
    """Print notes on stderr; one that many locations share is printed once."""
    locations: dict[tuple[bool, str], list[str]] = {}
    for note in notes:
        locations.setdefault((note.is_warning, note.text), []).append(note.location)
    for (is_warning, text), names in locations.items():
        where = f"{abbreviate(names)}: " if any(names) else ""
        click.echo(f"{'Warning' if is_warning else 'Note'}: {where}{text}", err=True)
