"""The commands that judge bands against readings: `replay`, `verify` and `monitor`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from riverband.cli.console import PATH, VERDICTS_SHOWN, echo_notes, warn
from riverband.cli.options import (
    DURATION,
    DURATIONS,
    JOBS,
    OBSERVED_PARAMETER,
    TIME,
    Job,
    job_options,
    of_command,
    reading_options,
    with_options,
)
from riverband.config.file import read_config
from riverband.config.layers import Config
from riverband.config.settings import ALERT_PROBABILITY
from riverband.data.archive import read_role
from riverband.data.clocks import Unread
from riverband.data.memory import Memory
from riverband.errors import RiverbandError
from riverband.evaluation.scores.cases import REFERENCES
from riverband.files import protect
from riverband.formats import ReadOptions, read_series
from riverband.notes import Log, abbreviate
from riverband.parallel import Workers
from riverband.series import Series, Sources
from riverband.times import to_epoch

if TYPE_CHECKING:
    from riverband.evaluation.job import TaskResult
    from riverband.evaluation.replay_plan import ReplayPlan

Paths = tuple[Path, ...]


def _probability(_: click.Context, __: click.Parameter, value: float) -> float:
    if not 0 < value < 1:
        raise click.BadParameter("it must lie between 0 and 1, as in 0.2 for 20 %")
    return value


_alert_option = click.option(
    "--alert-probability",
    default=ALERT_PROBABILITY,
    show_default=True,
    callback=_probability,
    help="Count an alert when a crossing is at least so likely. Use the value of init-fews.",
)
_output_options = with_options(
    click.option("--out", type=PATH, required=True, metavar="DIR", help="The folder for the results."),
    click.option("--no-report", is_flag=True, help="Write the tables only."),
    _alert_option,
)


def _evaluate_and_write(
    evaluate: Callable[..., Any],
    tasks: Iterable[Any],
    total: int,
    workers: Workers,
    simulated: bool,
    plan: "ReplayPlan | None" = None,
    *,
    out: Path,
    no_report: bool,
    alert_probability: float,
) -> None:
    """Judge every location, write the tables and the report, and print the verdicts."""
    from riverband.evaluation.job import evaluate_all, to_texts, write_tables
    from riverband.report.verification.pages import make_section, room_for, write_report

    debug = bool(click.get_current_context().meta.get("debug"))
    shown: list[str] = []  # without a report, nobody sees the verdicts of the others
    tasks = _noting_the_first(tasks, shown)
    present = partial(make_section, 0, only=shown) if no_report else partial(make_section, room_for(total))
    finish = partial(to_texts, present, alert_probability=alert_probability, other_probabilities=not no_report)
    arriving = evaluate_all(evaluate, finish, tasks, total=total, workers=workers, debug=debug)
    outcomes = write_tables(out, arriving, plan.methods if plan else ())
    report = out / "report.html"
    if not no_report:
        given = of_command()
        given = given._replace(settings=[*given.settings, ("--alert-probability", f"{alert_probability:g}")])
        write_report(report, outcomes, plan=plan, simulated=simulated, provenance=given)
    elif report.exists():
        click.echo(f"Warning: {report} is from an earlier run", err=True)
    echo_notes(note for outcome in outcomes for note in outcome.notes)
    judged = [outcome for outcome in outcomes if not outcome.failure]
    _echo_verdicts(judged, shown)
    count = f"{len(judged)} of {len(outcomes)} location{'s' * (len(outcomes) > 1)}"
    click.echo(f"Judged {count}; see {out / 'scores.csv' if no_report else report}")


def _noting_the_first(tasks: Iterable[Any], shown: list[str]) -> Iterator[Any]:
    for task in tasks:
        if len(shown) < VERDICTS_SHOWN:
            shown.append(task.location)
        yield task


def _echo_verdicts(judged: "list[TaskResult]", shown: list[str]) -> None:
    from riverband.report.verification.flood_counts import summarise

    if any(outcome.product.default_thresholds for outcome in judged):
        click.echo("Note: where no threshold is configured, the scores are for the percentiles Q90 and Q99", err=True)
    lines = [f"{outcome.location}: {outcome.product.sentence}" for outcome in judged if outcome.location in shown]
    if unsaid := [one.location for one in judged if not one.product.floods and one.location not in shown]:
        lines.append(f"No verdict either, because of a mismatch: {abbreviate(unsaid)}.")
    if floods := summarise(outcome.product.floods for outcome in judged):
        lines.append(f"{floods.verdict.brief}. With alerts from {floods.probability}:")
        lines += [f"  {one}" for one in floods.verdict.text.splitlines()]
    for line in lines:
        click.echo(line.replace("\u00a0", " "))


@click.command("replay")
@job_options(several_methods=True)
@click.option("--train-until", type=TIME, help="Fit on the pairs up to this time, and forecast every issue after it.")
@click.option("--refit-every", type=DURATION, help="Fit again this often, such as 90d, on all that is known by then.")
@click.option(
    "--refit-holdout",
    type=DURATION,
    help="With --refit-every: test each new fit on this last period, such as 30d, and use it only if it is no worse.",
)
@click.option("--run-every", type=DURATION, help="Also forecast this often between issues, such as 6h, as FEWS does.")
@click.option("--folds", type=click.IntRange(2), help="For a short record: cross-validate in this many blocks of time.")
@click.option("--training-lengths", type=DURATIONS, help="Also fit on shorter periods, such as 90d,1y, to compare.")
@_output_options
def replay_command(
    job: Job,
    train_until: np.datetime64 | None,
    refit_every: float | None,
    refit_holdout: float | None,
    run_every: float | None,
    folds: int | None,
    training_lengths: tuple[float, ...] | None,
    **output: Any,
) -> None:
    """Fit on the past, forecast what followed, and judge the result.

    Writes quantiles.csv, scores.csv, floods.csv and report.html.

    \b
    Examples:
      riverband replay --observed observed.csv --forecasts forecasts.csv --train-until 2019-01-01 --out replay
      riverband replay --observed observed.csv --forecasts forecasts.csv --folds 5 --method auto,ehup --out replay
    """
    from riverband.data.dataset import open_dataset
    from riverband.evaluation.replay import replay_location
    from riverband.evaluation.replay_plan import ReplayPlan

    until = None if train_until is None else to_epoch(train_until)
    plan = ReplayPlan(until, job.methods, refit_every, folds, training_lengths or (), refit_holdout, run_every)
    if fault := plan.fault():
        raise click.UsageError(fault)
    with open_dataset(job.sources, job.config, warn) as dataset:
        evaluate = partial(replay_location, plan)
        _evaluate_and_write(evaluate, plan.tasks(dataset), len(dataset), job.workers, dataset.simulated, plan, **output)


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
@OBSERVED_PARAMETER
@JOBS
@_output_options
@reading_options
def verify_command(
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
    reading: ReadOptions,
    **output: Any,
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
        _evaluate_and_write(verify_location, tasks.each, tasks.total, Workers(jobs), sources.simulated, **output)


def _from_memory(folder: Path, config: Config, *, needs_answers: bool) -> tuple[Iterable[Series], Sources]:
    from riverband.forecasting.issued import issued_series, issued_sources

    memory = Memory(folder, warn)
    if needs_answers and not memory.folder.segments("answers"):
        raise RiverbandError(f"{folder}: no run has issued bands into this memory yet; try riverband replay --memory")
    return issued_series(memory.answers()), issued_sources(memory, config=config)


def _names(paths: list[Path]) -> list[str]:
    """A name for each set: its file's, or where those are alike, its folder's."""
    stems = [path.resolve().name.removesuffix(".gz").rsplit(".", path.is_file())[0] for path in paths]
    for names in (stems, [path.resolve().parent.name for path in paths]):
        if len({*names, *REFERENCES, ""}) == len(paths) + len(REFERENCES) + 1:
            return names
    return [f"{stem}_{number}" for number, stem in enumerate(stems, 1)]


@click.command("monitor", short_help="Say how the bands that were issued have done.")
@click.option("--memory", type=PATH, required=True, metavar="DIR", help="The memory that the forecast runs write to.")
@click.option("--out", type=PATH, required=True, metavar="DIR", help="The folder for the results.")
@click.option("--config", type=PATH, help="The runs' YAML config, if it selects or shifts series.")
@click.option("--since", type=TIME, help="Judge only the forecasts issued from this time on.")
@click.option("--time0", type=TIME, help="Judge as at this time. Default: the last run.")
@click.option("--max-model-age", type=DURATION, default="1.5y", show_default=True, help="When a model counts as old.")
@_alert_option
@JOBS
def monitor_command(
    memory: Path,
    out: Path,
    config: Path | None,
    since: np.datetime64 | None,
    time0: np.datetime64 | None,
    max_model_age: float,
    alert_probability: float,
    jobs: int | None,
) -> None:
    """Judge the bands in a memory, lately and overall, and warn of each location that has stopped being good.

    Writes scores.csv, floods.csv and report.html.

    \b
    Example:
      riverband monitor --memory memory --out health
    """
    from riverband.evaluation.monitor import MonitorRequest, monitor_network
    from riverband.report.monitor import write_monitor_page

    log = Log()
    start, now = -np.inf if since is None else to_epoch(since), None if time0 is None else to_epoch(time0)
    settings = read_config(config, ReadOptions())
    request = MonitorRequest(settings, start, now, max_model_age, Workers(jobs), alert_probability)
    network = monitor_network(Memory(memory, log.at()), request, out, log)
    write_monitor_page(out / "report.html", network, log.notes())
    echo_notes(log.notes())
    click.echo(f"See {out / 'report.html'}")
