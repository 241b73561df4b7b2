"""`riverband fit`."""

from pathlib import Path

import click
import numpy as np

from riverband.cli.console import PATH, echo_notes, warn
from riverband.cli.options import TIME, Job, job_options
from riverband.fitting.job import FitRequest, fitted
from riverband.fitting.training import Period
from riverband.model.describe import overview
from riverband.model.file import ModelFile
from riverband.model.store import open_store
from riverband.notes import Event, Log


@click.command("fit", short_help="Learn how wrong past forecasts were.")
@job_options(several_methods=False)
@click.option("--since", type=TIME, help="Use only pairs valid at or after this time. The model keeps it for refits.")
@click.option("--until", type=TIME, help="Use only pairs valid at or before this time.")
@click.option("--locations", metavar="ID,ID", multiple=True, help="Fit only these. Default: all that have forecasts.")
@click.option("--update", is_flag=True, help="Refit into an existing model: its settings and other locations stay.")
@click.option("--out", type=PATH, required=True, help="The model file to write.")
def command(
    job: Job,
    since: np.datetime64 | None,
    until: np.datetime64 | None,
    locations: tuple[str, ...],
    update: bool,
    out: Path,
) -> None:
    """Learn from past forecasts and readings how wrong a forecast may be, and write a model file.

    An interrupted fit resumes from its finished locations when the same command is given again.

    \b
    Example:
      riverband fit --observed demo/observed.csv --forecasts demo/forecasts.csv --out model.zip
    """
    log = Log()
    chosen = [name.strip() for text in locations for name in text.split(",") if name.strip()]
    with open_store(out, warn) as store:
        earlier = store.hold(ModelFile(out)) if update else None
        request = FitRequest(job.sources, job.config, Period.between(since, until), job.workers, earlier, chosen)
        with fitted(request, log, store.progress_folder) as contents:
            store.publish(contents)
        listed = {(location, Event.NOT_FITTED) for location in contents.refused}  # the overview has those
        echo_notes(note for note in log.notes() if (note.location, note.event) not in listed)
        with ModelFile(out) as model:
            click.echo("\n".join(overview(model)))
