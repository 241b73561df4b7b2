"""The `riverband` group: lazy commands, one way to fail, and help with the options under headings."""

import io
import sys
from functools import partial
from importlib import import_module
from typing import Any

import click

from riverband._version import __version__
from riverband.errors import RiverbandError
from riverband.files import guarding_inputs

COMMANDS = {
    "demo": "demo.command",
    "fit": "fit.command",
    "run": "run.command",
    "apply": "apply.command",
    "replay": "evaluation.replay_command",
    "verify": "evaluation.verify_command",
    "monitor": "evaluation.monitor_command",
    "crash-test": "extremes.crash_test_command",
    "seed": "data.seed_command",
    "forget": "data.forget_command",
    "pull": "data.pull_command",
    "convert": "data.convert_command",
    "inspect": "data.inspect_command",
    "bundle": "bundle.command",
    "init-fews": "init_fews.command",
    "floods": "floods.command",
    "tails": "extremes.tails_command",
}
_DATA = "--observed --forecasts --simulated --inputs --memory --forecast-parameter --observed-parameter"
_SHARED = {"Data": _DATA, "Settings": "--config --method --leads --jobs --scheduler"}
_READING = "Reading files (needed only where a file does not say)"
_RESULTS = {"Return levels": "--return-periods --confidence --samples --seed"}
_REGION = {
    "Data": "--maxima --sites --coordinates --fill --year-start",
    "Correlation between sites": "--correlation --nested-correlation",
}
# The commands that have other headings than the shared ones.
_OWN = {
    "apply": {
        "Data": _DATA.replace("--memory ", ""),
        "The memory": "--memory --memory-keep --memory-accept --what-if",
        "Pictures and pages": "--plot --briefing --briefing-timezone --briefing-sites",
    },
    "replay": {
        "The periods": "--train-until --folds --refit-every --refit-holdout --run-every --training-lengths",
        **_SHARED,
    },
    "verify": {
        "The bands to judge": "--quantiles --compare --quantile-parameter --model",
        "Data": _DATA.replace("--inputs ", ""),
    },
    "pull": {
        "Which series": "--filter --location --forecast-parameter --module --ensemble --only",
        "Which readings": "--observed-parameter --observed-module --observed-qualifier --observed-step",
        "Load on the service": "--piece --pause --timeout",
    },
    "monitor": {"What is judged": "--since --time0 --max-model-age --alert-probability"},
    "init-fews": {
        "Without a model": "--locations --location-set --sample",
        "Alerts": "--alert-probability --own-levels --allow-no-thresholds",
        "The series in FEWS (needed only where the model and the region do not say)": (
            "--forecast-module --forecast-type --forecast-parameter --forecast-qualifier --forecast-step --ensemble "
            "--observed-module --observed-parameter --observed-qualifier --observed-step --simulation-module --module "
            "--units"
        ),
        "What FEWS starts (default: this riverband)": "--bundle --python --executable",
        "On the server": "--memory --training-years --refit-folder --briefing --briefing-url --briefing-timezone",
        "The seasonal update": "--seasonal --season",
    },
    "at-site": {
        "Data": "--observed --maxima --observed-parameter --site",
        "Which maxima are fitted": "--year-start --season --years --min-coverage --keep-historical",
        **_RESULTS,
    },
    "seasonal": {
        "Data": "--observed --observed-parameter --site --year-start --min-coverage",
        "The season and the flow before it": "--season --pre-flood-month --year --flow --percentile",
        "Return levels": "--return-periods --samples --seed",
    },
    "envelope": _REGION | _RESULTS,
    "regional": {
        **_REGION,
        "Pooling": "--descriptors --pooling --group-sizes --min-years",
        "The rare floods and their bound": "--national-envelope --upper-envelope --period-range --joint --target",
        **_RESULTS,
    },
}


def _remember_debug(context: click.Context, _: click.Parameter, value: bool) -> None:
    if value:
        context.meta["debug"] = True


def _completed(command: click.Command) -> click.Command:
    if not any(parameter.name == "debug" for parameter in command.params):
        text = "Show the traceback of an error."
        command.params.append(
            click.Option(["--debug"], is_flag=True, expose_value=False, callback=_remember_debug, help=text)
        )
        with_sections(command)
        for child in getattr(command, "commands", {}).values():
            _completed(child)
    return command


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, name = COMMANDS[cmd_name].split(".")
        return _completed(getattr(import_module(f"riverband.cli.{module}"), name))

    def main(self, *args: Any, **kwargs: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")  # a console that is not UTF-8 must not fail a run
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with guarding_inputs():
                return super().invoke(ctx)
        except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
            raise
        except Exception as error:
            if ctx.meta.get("debug"):
                raise
            known = isinstance(error, RiverbandError | OSError)
            text = str(error) if known else f"unexpected {type(error).__name__}: {error}; --debug shows where"
            raise click.ClickException(text) from error


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__)
def group() -> None:
    """Calibrated quantiles and exceedance probabilities for river forecasts.

    \b
    Example:
      riverband demo --out demo
    """


def with_sections(command: click.Command) -> None:
    """Make a command list its general options first, and the others under their headings."""
    if not isinstance(command, click.Group):
        command.format_options = partial(_format_options, command)  # type: ignore[method-assign]


def _format_options(command: click.Command, context: click.Context, formatter: click.HelpFormatter) -> None:
    from riverband.cli.options import reading_options

    options = [one for one in command.get_params(context) if isinstance(one, click.Option)]
    records = {one.opts[0]: record for one in options if (record := one.get_help_record(context))}
    own = _OWN.get(command.name or "", {})
    sections = {title: [records.pop(flag) for flag in flags.split()] for title, flags in own.items()}
    reading = " ".join(one.opts[0] for one in click.command()(reading_options(lambda: None)).params)
    for title, flags in (({} if own else _SHARED) | {_READING: reading}).items():
        if len(found := [flag for flag in flags.split() if flag in records]) > 2:  # one or two need no heading
            sections[title] = [records.pop(flag) for flag in found]
    for title, rows in {"Options": list(records.values()), **sections}.items():
        with formatter.section(title):
            formatter.write_dl(rows)


_completed(group)
