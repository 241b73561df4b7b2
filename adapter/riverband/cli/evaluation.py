"""What the commands `replay` and `verify` share."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from riverband.cli.console import PATH, echo_notes
from riverband.cli.options import Command
from riverband.evaluation.scores.floods import ALERT_PROBABILITY
from riverband.notes import abbreviate
from riverband.parallel import Workers

if TYPE_CHECKING:
    from riverband.evaluation.job import TaskResult
    from riverband.evaluation.replay_plan import ReplayPlan

_VERDICTS_SHOWN = 10


def _keep_probability(context: click.Context, _: click.Parameter, value: float) -> None:
    if not 0 < value < 1:
        raise click.BadParameter("it must lie between 0 and 1, as in 0.2 for 20 %")
    context.meta["alert_probability"] = value


def output_options(command: Command) -> Command:
    """Add --out, --no-report and --alert-probability; `evaluate_and_write` finds the last by itself."""
    command = click.option(
        "--alert-probability",
        default=ALERT_PROBABILITY,
        show_default=True,
        expose_value=False,
        callback=_keep_probability,
        help="Count an alert when a threshold is more likely than this. Use the value of init-fews.",
    )(command)
    command = click.option("--no-report", is_flag=True, help="Write the tables only.")(command)
    return click.option("--out", type=PATH, required=True, metavar="DIR", help="The folder for the results.")(command)


def evaluate_and_write(
    evaluate: Callable[..., Any],
    tasks: Iterable[Any],
    total: int,
    workers: Workers,
    out: Path,
    *,
    no_report: bool,
    simulated: bool,
    plan: "ReplayPlan | None" = None,
) -> None:
    """Judge every location, write the tables and the report, and print the verdicts."""
    from riverband.cli.provenance import of_command
    from riverband.evaluation.job import evaluate_all, to_texts, write_tables
    from riverband.report.verification.pages import make_section, room_for, write_report

    meta = click.get_current_context().meta
    probability = meta.get("alert_probability", ALERT_PROBABILITY)
    shown: list[str] = []  # without a report, nobody sees the verdicts of the others
    tasks = _noting_the_first(tasks, shown)
    present = partial(make_section, 0, only=shown) if no_report else partial(make_section, room_for(total))
    finish = partial(to_texts, present, alert_probability=probability, other_probabilities=not no_report)
    arriving = evaluate_all(evaluate, finish, tasks, total=total, workers=workers, debug=bool(meta.get("debug")))
    outcomes = write_tables(out, arriving, plan.methods if plan else ())
    report = out / "report.html"
    if not no_report:
        given = of_command()
        given = given._replace(settings=[*given.settings, ("--alert-probability", f"{probability:g}")])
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
        if len(shown) < _VERDICTS_SHOWN:
            shown.append(task.location)
        yield task


def _echo_verdicts(judged: "list[TaskResult]", shown: list[str]) -> None:
    from riverband.report.verification.pages import flood_summary

    if any(outcome.product.default_thresholds for outcome in judged):
        click.echo("Note: where no threshold is configured, the scores are for the percentiles Q90 and Q99", err=True)
    lines = [f"{outcome.location}: {outcome.product.sentence}" for outcome in judged if outcome.location in shown]
    if unsaid := [one.location for one in judged if one.product.mismatch and one.location not in shown]:
        lines.append(f"No verdict either, because of a mismatch: {abbreviate(unsaid)}.")
    if floods := flood_summary(outcome.product for outcome in judged):
        lines += [f"With alerts above {floods.probability}:", *(f"  {one}" for one in floods.sentences)]
    for line in lines:
        click.echo(line.replace("\u00a0", " "))
