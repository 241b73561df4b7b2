"""The options that commands share: how files are read, the data, the settings, and what a report says of them."""

import functools
from collections.abc import Callable, Iterable
from datetime import UTC, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click
from click.core import ParameterSource

from riverband.cli.console import PATH, warn
from riverband.config.file import read_config
from riverband.config.layers import Config
from riverband.data.archive import read_role
from riverband.data.clocks import Unread
from riverband.data.memory import Memory
from riverband.files import protect
from riverband.formats.decoding import check_encoding
from riverband.formats.options import ReadOptions
from riverband.notes import quirks_to
from riverband.parallel import Workers
from riverband.series import Sources
from riverband.times import CHOSEN_UTC, format_duration, iso_time, parse_duration, parse_time, parse_zone, to_epoch
from riverband_models.postprocessors import METHODS

if TYPE_CHECKING:
    from riverband.report.page import Provenance

_PLAIN_OPTIONS = ("timezone", "units", "date_order", "decimal", "encoding", "location", "where", "missing", "sheet")
Command = Callable[..., Any]
JOBS = click.option("--jobs", type=click.IntRange(1), help="Local processes. Default: one a core.")
SCHEDULER = click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to use instead.")
OBSERVED_PARAMETER = click.option(
    "--observed-parameter", metavar="ID", help="The readings' parameter, if files hold several."
)
EITHER = "give either --forecasts or --simulated"
# In a report. These change no number, except the last, which its commands state even where it is the default.
_NOT_LISTED = frozenset({"out", "jobs", "scheduler", "no_report", "alert_probability"})


class Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic only in later releases
    """A click type made of a function that raises ValueError."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


def _parse_durations(text: str) -> tuple[float, ...]:
    return tuple(parse_duration(part.strip()) for part in text.strip(", ").split(","))


def _parse_chosen_zone(text: str) -> tzinfo:
    zone = parse_zone(text)
    return CHOSEN_UTC if zone is UTC else zone


def _parse_where(text: str) -> tuple[str, str]:
    name, equals, wanted = text.partition("=")
    if not equals or not name.strip():
        raise ValueError(f'"{text}" is not COLUMN=TEXT; write it like parameter=Q')
    return name.strip(), wanted.strip()


def _parse_columns(text: str) -> tuple[tuple[str, str], ...]:
    pairs: list[tuple[str, str]] = []
    for part in text.split(","):
        ours, equals, theirs = part.partition("=")
        if equals and ours.strip() and theirs.strip():
            pairs.append((ours.strip().lower(), theirs))
        elif pairs and not equals:  # a comma inside the table's name, as in "Flow, m3/s"
            pairs[-1] = (pairs[-1][0], f"{pairs[-1][1]},{part}")
        else:
            raise ValueError(f'"{part}" is not OURS=THEIRS; write it like location=Pegel,time=Datum,value=Abfluss')
    return tuple((ours, theirs.strip(", ")) for ours, theirs in pairs)


TIME = Parsed("time", parse_time)
DURATION = Parsed("duration", parse_duration)
DURATIONS = Parsed("durations", _parse_durations)

_OPTIONS = (
    click.option(
        "--timezone", type=Parsed("zone", _parse_chosen_zone), default=UTC,
        help="Zone of times that have no offset, like Europe/Paris or +01:00.  [default: UTC]",
    ),
    click.option("--units", default="", help="Units of series that state none, like m3/s."),
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy"], case_sensitive=False),
        help="Whether 03/04/2020 in a table is 3 April (dmy) or 4 March (mdy).",
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="A table's decimal mark, where it is unclear."),
    click.option(
        "--encoding", type=Parsed("name", check_encoding), help="Code page of a non-Unicode table, like cp1250."
    ),
    click.option(
        "--columns", type=Parsed("ours=theirs,...", _parse_columns), multiple=True,
        help="A table's or NetCDF file's names for our columns, like location=Pegel,value=Abfluss.",
    ),
    click.option("--location", default="", metavar="ID", help="The station of a table or NetCDF file that names none."),
    click.option(
        "--where", type=Parsed("column=text", _parse_where), multiple=True,
        help="Read only some rows of a table, like parameter=Q.",
    ),
    click.option("--missing", multiple=True, metavar="TEXT", help="A word or number that means a gap in a table."),
    click.option("--sheet", default="", metavar="NAME", help="The sheet of a workbook.  [default: all]"),
)  # fmt: skip


def with_options(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Several options as one decorator."""
    return lambda command: functools.reduce(lambda inner, option: option(inner), reversed(options), command)


def reading_options(command: Command) -> Command:
    """Add the options that say how to read files, and pass them to the command as `reading: ReadOptions`."""

    @functools.wraps(command)
    def with_reading(*args: Any, **kwargs: Any) -> Any:
        given = {key: kwargs.pop(key) for key in _PLAIN_OPTIONS}
        columns = tuple(pair for pairs in kwargs.pop("columns") for pair in pairs)
        return command(*args, reading=ReadOptions(**given, columns=columns, warn=quirks_to(warn)), **kwargs)

    return with_options(*_OPTIONS)(with_reading)


class Job(NamedTuple):
    """What the shared options amount to."""

    sources: Sources
    config: Config  # with the flags laid over it; of several methods, the first
    methods: tuple[str, ...]  # empty unless --method was given
    workers: Workers


def _methods(_: click.Context, __: click.Parameter, text: str | None) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(name.strip().lower() for name in text.split(","))) if text is not None else ()
    for name in names:
        if name not in METHODS:
            raise click.BadParameter(f"{name!r} is not one of {', '.join(METHODS)}")
    return names


def data_options(command: Command) -> Command:
    """Add the options that name data and a config, and pass them on as `sources` and `config`."""

    @functools.wraps(command)
    def wrapper(*, reading: ReadOptions, config: Path | None, **arguments: Any) -> Any:
        paths = {role: arguments.pop(role) for role in ("observed", "forecasts", "simulated", "inputs")}
        if paths["forecasts"] and paths["simulated"]:
            raise click.UsageError(EITHER)
        protect(*(path for named in paths.values() for path in named))  # so that a long job is refused at its start
        parameters = arguments.pop("forecast_parameter"), arguments.pop("observed_parameter")

        settings = read_config(config, reading).with_parameters(*parameters)

        def read(role: str) -> Iterable[Any]:
            reader = functools.partial(read_role, paths[role], role, settings)
            return Unread(reader, reading, role, settings) if paths[role] else ()

        simulated = bool(paths["simulated"])
        sources = Sources(read("observed"), read("simulated" if simulated else "forecasts"), simulated, read("inputs"))
        return command(sources=sources, config=settings, **arguments)

    return with_options(
        click.option("--observed", type=PATH, multiple=True, help="Gauge readings: a file or folder. Repeatable."),
        click.option("--forecasts", type=PATH, multiple=True, help="Forecasts, single-valued or ensemble."),
        click.option("--simulated", type=PATH, multiple=True, help="One continuous simulation, in place of forecasts."),
        click.option("--inputs", type=PATH, multiple=True, help="Further predictors that the config names."),
        click.option("--config", type=PATH, help="A YAML config. Flags override it."),
        click.option("--forecast-parameter", metavar="ID", help="The forecasts' parameter, if files hold several."),
        OBSERVED_PARAMETER,
        reading_options,
    )(wrapper)


def given(*names: str) -> bool:
    """Whether any of these options is on the command line."""
    return any(click.get_current_context().params[name] for name in names)


def _archive(files: Sources, memory: Path | None) -> Sources:
    if memory:
        if given("observed", "forecasts", "simulated", "inputs"):
            raise click.UsageError("give --memory or files, not both; `riverband seed` adds files to a memory")
        return Memory(memory, warn).sources()
    if not given("forecasts", "simulated"):
        raise click.UsageError(f"{EITHER}, or --memory")
    if not given("observed"):
        raise click.UsageError("Missing option '--observed'.")
    return files


def job_options(*, several_methods: bool) -> Callable[[Command], Command]:
    """Add DATA and SETTINGS to a command, and pass them on as one `job`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(*, sources: Sources, config: Config, method: tuple[str, ...], **arguments: Any) -> Any:
            leads, workers = arguments.pop("leads"), Workers(arguments.pop("jobs"), arguments.pop("scheduler"))
            sources = _archive(sources, arguments.pop("memory"))
            if len(method) > 1 and not several_methods:
                raise click.BadParameter("this command takes one method", param_hint="--method")
            if leads and min(leads) <= 0:
                raise click.BadParameter("a lead must be longer than zero", param_hint="--leads")
            lead_texts = [format_duration(lead) for lead in leads] if leads else None
            config = config.overridden(method=method[0] if method else None, leads=lead_texts)
            return command(job=Job(sources, config, method, workers), **arguments)

        several = " Several, as in ehup,qr, are compared." if several_methods else ""
        return with_options(
            data_options,
            click.option("--memory", type=PATH, metavar="DIR", help="A memory, in place of these files."),
            click.option("--method", metavar="|".join(METHODS), callback=_methods, help=f"Default: auto.{several}"),
            click.option("--leads", type=DURATIONS, help="Such as 6h,1d. Default: all that the archive holds."),
            JOBS,
            SCHEDULER,
        )(wrapper)

    return decorate


def of_command() -> "Provenance":
    """The options that were given."""
    from riverband.report.page import Provenance, config_text, describe_file

    context = click.get_current_context()
    inputs, settings = [], []
    for option in context.command.params:
        name = option.name or ""
        if name in _NOT_LISTED or name not in context.params:
            continue
        if context.get_parameter_source(name) is ParameterSource.DEFAULT:
            continue
        for value in context.params[name] if option.multiple else [context.params[name]]:
            if isinstance(value, Path):
                inputs.append((option.opts[0], describe_file(value)))
            else:
                settings.append((option.opts[0], _text(option, value)))
    config = context.params.get("config")
    return Provenance(f"riverband {context.info_name}", inputs, settings, config_text(config) if config else "")


def _text(option: click.Parameter, value: Any) -> str:
    if option.type is TIME:
        return iso_time(to_epoch(value))
    if option.type in (DURATION, DURATIONS):
        return ",".join(map(format_duration, value if isinstance(value, tuple) else [value]))
    if isinstance(value, tuple):
        return ",".join("=".join(one) if isinstance(one, tuple) else str(one) for one in value)
    return "yes" if value is True else str(value)
