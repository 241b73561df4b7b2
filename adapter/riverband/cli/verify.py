"""`riverband verify`."""

from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import click

from riverband.cli.console import PATH, echo_notes, warn
from riverband.cli.evaluation import evaluate_and_write, output_options
from riverband.cli.reading import reading_options
from riverband.config.file import read_config
from riverband.config.layers import Config
from riverband.data.archive import read_role
from riverband.data.clocks import Unread
from riverband.errors import RiverbandError
from riverband.files import protect
from riverband.formats import ReadOptions, read_series
from riverband.notes import Log
from riverband.parallel import Workers
from riverband.series import Series, Sources

Paths = tuple[Path, ...]


@click.command("verify")
@click.option("--quantiles", type=PATH, multiple=True, help="Quantiles or an ensemble. Repeatable.")
@click.option("--compare", type=PATH, multiple=True, help="Another set of bands, judged on the same cases. Repeatable.")
@click.option("--observed", type=PATH, multiple=True, help="Gauge readings: a file or folder.")
@click.option("--forecasts", type=PATH, multiple=True, help="The raw forecasts, to compare with.")
@click.option("--simulated", type=PATH, multiple=True, help="A raw simulation, instead.")
@click.option("--memory", type=PATH, metavar="DIR", help="A memory: its readings, forecasts and issued quantiles.")
@click.option("--config", type=PATH, help="A YAML config, for its thresholds.")
@click.option("--model", type=PATH, help="The model that made the quantiles, for its thresholds and training period.")
@click.option("--quantile-parameter", metavar="ID", default="", help="The quantiles' parameter, if files hold several.")
@click.option("--forecast-parameter", metavar="ID", help="The raw forecasts' parameter, if files hold several.")
@click.option("--observed-parameter", metavar="ID", help="The readings' parameter, if files hold several.")
@click.option("--jobs", type=click.IntRange(1), help="Local processes. Default: one a core.")
@output_options
@reading_options
def command(
    quantiles: Paths,
    compare: Paths,
    observed: Paths,
    forecasts: Paths,
    simulated: Paths,
    memory: Path | None,
    config: Path | None,
    model: Path | None,
    quantile_parameter: str,
    forecast_parameter: str | None,
    observed_parameter: str | None,
    jobs: int | None,
    out: Path,
    no_report: bool,
    reading: ReadOptions,
) -> None:
    """Judge quantiles or ensembles, from any source, against the readings.

    Writes scores.csv, floods.csv and report.html.

    \b
    Examples:
      riverband verify --quantiles quantiles.csv --observed observed.csv --forecasts forecasts.csv --out verify
      riverband verify --quantiles new.csv --compare old.csv --observed observed.csv --out compare
      riverband verify --memory memory --out verify
    """
    from riverband.evaluation.verify import open_verify_tasks, verify_location
    from riverband.forecasting.forecaster import run_config
    from riverband.model.file import ModelFile

    if forecasts and simulated:
        raise click.UsageError("give --forecasts or --simulated, not both")
    if memory and (observed or forecasts or simulated):
        raise click.UsageError("--memory holds the readings and forecasts, so give no files of them beside it")
    for flag, paths in (("--quantiles", quantiles), ("--observed", observed)):
        if not paths and not memory:
            raise click.UsageError(f"Missing option '{flag}'.")
    protect(*filter(None, [model]), *quantiles, *compare, *observed, *forecasts, *simulated)
    settings = read_config(config, reading).with_parameters(forecast_parameter, observed_parameter)
    roles = {"observed": observed, "simulated" if simulated else "forecasts": forecasts or simulated}
    readings, modelled = (
        Unread(partial(read_role, paths, role, settings), reading, role) for role, paths in roles.items()
    )
    sources = Sources(readings, modelled, bool(simulated))
    own: Iterable[Series] = read_series(quantiles, reading) if quantiles else ()
    if memory:
        issued, sources = _from_memory(memory, settings, needs_answers=not quantiles)
        own = own if quantiles else issued
    streams = [own, *(read_series([path], reading) for path in compare)]
    sets = dict(zip(_names([*(quantiles[:1] or [Path("issued")]), *compare]), streams, strict=True))
    with ExitStack() as stack:
        file, log = stack.enter_context(ModelFile(model)) if model else None, Log()
        settings = run_config(file, settings, log) if file else settings
        echo_notes(log.notes())
        tasks = stack.enter_context(
            open_verify_tasks(
                sets if compare else own, sources, settings, warn, model=file, parameter=quantile_parameter
            )
        )
        evaluate_and_write(
            verify_location,
            tasks.each,
            tasks.total,
            Workers(jobs),
            out,
            no_report=no_report,
            simulated=sources.simulated,
        )


def _from_memory(folder: Path, config: Config, *, needs_answers: bool) -> tuple[Iterable[Series], Sources]:
    from riverband.data.memory import Memory
    from riverband.forecasting.issued import issued_quantiles, issued_sources

    memory = Memory(folder, warn)
    if needs_answers and not memory.folder.segments("answers"):
        raise RiverbandError(f"{folder}: no run has issued bands into this memory yet; try riverband replay --memory")
    return issued_quantiles(memory.answers()), issued_sources(memory, config=config)


def _names(paths: list[Path]) -> list[str]:
    """A name for each set: its file's, or where those are alike, its folder's."""
    from riverband.evaluation.scores.cases import REFERENCES

    stems = [path.resolve().name.removesuffix(".gz").rsplit(".", path.is_file())[0] for path in paths]
    for names in (stems, [path.resolve().parent.name for path in paths]):
        if len({*names, *REFERENCES, ""}) == len(paths) + len(REFERENCES) + 1:
            return names
    return [f"{stem}_{number}" for number, stem in enumerate(stems, 1)]
