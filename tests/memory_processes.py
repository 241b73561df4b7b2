"""What the processes of the memory's stress tests do. Windows starts each anew, so each imports only what it uses."""

import multiprocessing
import sys

from memory_support import gauge, show
from riverband.notes import Event

FORKS = sys.platform == "linux"


def started(work, *arguments):
    process = multiprocessing.get_context("fork" if FORKS else "spawn").Process(
        target=work, args=arguments, daemon=True
    )
    process.start()
    return process


def forecast_daily(folder, name, days, properties):
    from memory_host import DAY, run, window
    from rivers import river

    for time0 in days:
        notes = run(folder / name, window(*river(name), time0 - DAY, time0), time0, **properties)[1]
        assert [note for note in notes if note.event == Event.MEMORY] == []


def refit_on(folder, days, properties):
    from memory_host import run

    for time0 in days:
        notes = run(folder / "refit", [], time0, task="fit", jobs=1, **properties)[1]
        assert [note for note in notes if note.event == Event.MEMORY] == []


def add_readings(folder, days, pipe):
    """Sends each day that it has finished."""
    for day in days:
        show(folder, day, gauge({day: float(day)}))
        pipe.send(day)
