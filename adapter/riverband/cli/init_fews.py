"""`riverband init-fews`."""

import re
import shutil
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from riverband.cli.console import PATH, echo_notes, warn
from riverband.cli.options import Parsed
from riverband.config.file import read_config
from riverband.config.settings import ALERT_PROBABILITY
from riverband.fews.configuration.elements import parse_step_option
from riverband.fews.configuration.host import TRAINING_YEARS, Host
from riverband.files import file_id
from riverband.floods.months import parse_season
from riverband.formats import ReadOptions
from riverband.notes import Log, quirks_to
from riverband.times import parse_zone

_MAX_PATH = 240  # the schema allows 255 characters


def _checked_by(parse: Callable[[str], object]) -> Callable[[click.Context, click.Parameter, str], str]:
    """Checks a text that is passed on as it is."""

    def check(context: click.Context, parameter: click.Parameter, text: str) -> str:
        if text:
            Parsed("text", parse).convert(text, parameter, context)
        return text

    return check


_step = _checked_by(lambda text: parse_step_option(text, {}))
_season, _zone = _checked_by(parse_season), _checked_by(parse_zone)


def _pairs(_: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    pairs = {name: value for name, _, value in (text.rpartition("=") for text in texts)}
    if "" in pairs or "" in pairs.values():
        raise click.BadParameter(f"write {parameter.metavar}")
    return pairs


def _probability(_: click.Context, __: click.Parameter, chance: float) -> float:
    if not 1e-6 <= chance <= 1 - 1e-6:
        raise click.BadParameter(f"{chance:g} is not between 0 and 1; for 20 %, write 0.2")
    return chance


def _server_path(_: click.Context, __: click.Parameter, text: str) -> str:
    """A path on the FEWS server, which may hold FEWS's own tags."""
    if len(text) > _MAX_PATH or not text.isprintable():
        raise click.BadParameter(f"FEWS takes a path of up to {_MAX_PATH} printable characters")
    return text.strip().strip('"')


def _kept_path(context: click.Context, parameter: click.Parameter, text: str) -> str:
    """A relative path would count from a work folder on the server, which nobody expects."""
    text = _server_path(context, parameter, text)
    if text and not re.match(r"[/\\$%]|[A-Za-z]:", text):
        text = Path(text).absolute().as_posix()
    if text and parameter.name == "briefing" and not text.lower().endswith((".html", ".htm")):
        raise click.BadParameter("name a page that ends in .html")
    return text


@click.command("init-fews", short_help="Write a Delft-FEWS configuration, with or without a model.")
@click.option(
    "--model", type=PATH, help="A model file from `riverband fit`. Without one, riverband starts from its prior."
)
@click.option(
    "--locations",
    multiple=True,
    metavar="IDS|FILE",
    help="Location ids with commas, or a file that lists them.",
)
@click.option("--location-set", default="", metavar="ID", help="A set of the region in --merge-with.")
@click.option("--sample", type=PATH, multiple=True, help="A FEWS export of a forecast and readings.")
@click.option("--out", type=PATH, required=True, help="The folder to fill, laid out like a region's Config folder.")
@click.option("--force", is_flag=True, help="Overwrite the files of an earlier init-fews.")
@click.option(
    "--merge-with", type=PATH, help="Your region's Config folder. It gives steps, types, units and thresholds."
)
@click.option("--config", type=PATH, help="Settings that need no refit, such as thresholds and quantiles.")
@click.option("--bundle", type=PATH, help="A zip from `riverband bundle`, which FEWS is to distribute and unpack.")
@click.option("--python", default="", callback=_server_path, help="A Python on the server that has riverband.")
@click.option("--executable", default="", callback=_server_path, help="The program riverband on the server.")
@click.option("--forecast-module", default="", metavar="ID", help="Their module instance, or a set or list of those.")
@click.option(
    "--forecast-type",
    type=click.Choice(["external", "simulated"]),
    help="Whether FEWS imports the forecasts, or runs their model itself.",
)
@click.option("--forecast-parameter", default="", metavar="ID", help="Default: as fitted.")
@click.option("--forecast-qualifier", metavar="ID", help="Several as in opt+raw. Default: as fitted.")
@click.option(
    "--forecast-step",
    default="",
    callback=_step,
    metavar="STEP",
    help="As in 6h, '08:00,20:00 GMT+10', nonequidistant, or an id such as 8am. Default: the region's, or as fitted.",
)
@click.option("--ensemble", default="", metavar="ID", help="The forecasts' ensemble. Default: as fitted.")
@click.option("--observed-module", default="", metavar="ID", help="The module instance that holds the readings.")
@click.option("--observed-parameter", default="", metavar="ID", help="Default: as fitted.")
@click.option("--observed-qualifier", metavar="ID", help="Default: as fitted.")
@click.option(
    "--observed-step", default="", callback=_step, metavar="STEP", help="As --forecast-step, for the readings."
)
@click.option("--simulation-module", default="", metavar="ID", help="The historical run, if fitted on a simulation.")
@click.option(
    "--module",
    "modules",
    multiple=True,
    callback=_pairs,
    metavar="NAME=ID",
    help="The module instance of a further predictor or pooled system. Can be repeated.",
)
@click.option("--pair", "pairs", multiple=True, callback=_pairs, metavar="BASIN=GAUGE", help="Readings from elsewhere.")
@click.option("--allow-no-thresholds", is_flag=True, help="Give bands, and no flood alert, where there are none.")
@click.option("--units", default="", help="Those of the forecasts in FEWS. Default: the region's, or as fitted.")
@click.option(
    "--alert-probability",
    default=ALERT_PROBABILITY,
    show_default=True,
    callback=_probability,
    help="Alert when a threshold is at least this likely to be exceeded.",
)
@click.option(
    "--own-levels", is_flag=True, help="In a merge, add warning levels above the region's. Default: use its own."
)
@click.option(
    "--split/--no-split", default=True, help="Write files such as Filters_Riverband.xml, or add to Filters.xml."
)
@click.option(
    "--memory",
    default="",
    callback=_kept_path,
    metavar="DIR",
    help="The memory, in a folder that all FEWS servers share. Default: none with a model, else one in the region.",
)
@click.option(
    "--briefing", default="", callback=_kept_path, metavar="PAGE", help="Default: in --memory, or the region."
)
@click.option(
    "--briefing-url", default="", callback=_server_path, metavar="URL", help="Where forecasters find that page."
)
@click.option("--briefing-timezone", default="", callback=_zone, metavar="ZONE", help="Default: the server's.")
@click.option(
    "--training-years",
    type=click.IntRange(1, 200),
    default=TRAINING_YEARS,
    show_default=True,
    help="How far back a refit, the memory and the archive export reach.",
)
@click.option(
    "--refit-folder",
    default="",
    callback=_server_path,
    help="A folder that all FEWS servers share. Default: in --memory, or the region.",
)
@click.option("--seasonal", is_flag=True, help="Also configure the seasonal update.")
@click.option("--season", default="", callback=_season, metavar="MAY-JUL", help="Its season. Default: from the record.")
def command(model: Path | None, out: Path, force: bool, config: Path | None, python: str, **options: Any) -> None:
    """Write the modules, workflows, displays and alerts that put riverband to work in Delft-FEWS.

    Ids that neither the model, the region nor an option gives become placeholders, which are listed at the end.

    \b
    Examples:
      riverband init-fews --merge-with D:/FEWS/Region/Config --location-set Gauges --out fews
      riverband init-fews --model demo/model.zip --out fews --forecast-module ImportNWS --observed-module ImportGauges
    """
    from riverband.fews.configuration import folder

    given, log = Host(**options), Log()
    listed = given.locations or given.location_set or given.sample
    if model and listed:
        raise click.UsageError("a model brings its own locations; leave out --locations, --location-set and --sample")
    if not (model or listed or config):
        raise click.UsageError("pass --model, or without one --locations, --location-set or --sample")
    host = _with_program(given, python)._replace(
        forecast_type=given.forecast_type or "",
        seasonal=given.seasonal or bool(given.season),
    )
    configuration = folder.generate(model, read_config(config, ReadOptions(warn=quirks_to(log.at()))), host, log)
    echo_notes(log.notes())
    folder.write_folder(configuration, out, force=force)
    click.echo(f"Wrote {len(configuration.files)} files to {out}. FEWS will start {host.command}")
    _section(folder.EXPORTED, configuration.series)
    _section(
        "These are placeholders. Unless they are right, repeat with their options and --force:",
        configuration.placeholders,
    )
    if host.merge_with is None:
        _section(folder.NOT_MERGED, configuration.shared)
    elif file_id(host.merge_with) != file_id(out):
        _section(folder.OBSOLETE, configuration.obsolete)
    click.echo(f"\n{folder.UNTRIED}\nRead {out / folder.README} next.")


def _section(title: str, lines: list[str]) -> None:
    if lines:
        click.secho(f"\n{title}", bold=True)
        click.echo("\n".join(f"  {line}" for line in lines))


def _with_program(host: Host, python: str) -> Host:
    """FEWS activates no environment, so it needs the whole path."""
    from riverband.fews.bundle import program_in

    if sum(map(bool, (host.bundle, python, host.executable))) > 1:
        raise click.UsageError("pass only one of --bundle, --python and --executable")
    named = program_in(host.bundle, warn) if host.bundle else python or host.executable
    own = shutil.which("riverband", path=sysconfig.get_path("scripts")) or sys.executable
    executable = named or Path(own).absolute().as_posix()
    is_python = python or re.search(r"(?i)(^|[/\\])python[\d.]*(\.exe)?$", executable)
    return host._replace(executable=executable, arguments=("-m", "riverband") if is_python else ())
