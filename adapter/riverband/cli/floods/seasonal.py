"""`riverband floods seasonal`"""

from functools import partial
from pathlib import Path
from typing import Any

import click

from riverband.cli.console import PATH
from riverband.cli.floods.shared import finish, number_between, result_options, season_option, series_options
from riverband.cli.reading import Parsed, reading_options
from riverband.config.layers import Config
from riverband.data.archive import read_role
from riverband.floods.months import parse_month
from riverband.floods.results import Levels
from riverband.formats import ReadOptions


@click.command("seasonal")
@click.option(
    "--observed", type=PATH, multiple=True, required=True, help="A long record: a file or folder. Repeatable."
)
@season_option("[default: from the dates of floods]")
@click.option(
    "--pre-flood-month", "month", type=Parsed("text", parse_month), metavar="MONTH",
    help="One of the nine months before the season.  [default: the last]",
)  # fmt: skip
@click.option("--flow", type=number_between(-1e12, 1e12), metavar="VALUE", help="This year's pre-flood mean flow.")
@click.option("--percentile", type=number_between(0, 100), metavar="PERCENT", help="The same as a percentile, like 95.")
@click.option(
    "--year", type=click.IntRange(1, 9999), help="Update the season that begins in this year, from earlier ones."
)
@series_options
@result_options
@reading_options
def command(
    *,
    observed: tuple[Path, ...],
    observed_parameter: str | None,
    only: tuple[str, ...],
    levels: Levels,
    out: Path,
    no_report: bool,
    reading: ReadOptions,
    **choices: Any,
) -> None:
    """Update a season's floods by the flow before it.

    Finds the flood season, and shifts the distribution of its peak and mean flow by how wet an earlier month was.
    That month's flow is the latest on record, unless --flow or --percentile gives it.

    \b
    Example:
      riverband floods seasonal --observed record.csv --season may-jul --percentile 95 --out seasonal
    """
    from riverband.floods.gauges import read_gauges
    from riverband.floods.seasonal import SeasonalSettings, seasonal
    from riverband.report.flood_frequency import headline, write_seasonal_report

    settings = SeasonalSettings(**choices)
    if settings.flow is not None and settings.percentile is not None:
        raise click.UsageError("give --flow or --percentile, not both")
    if settings.percentile is not None and settings.percentile < 1:
        raise click.BadParameter("write it from 1 to 100: 95, not 0.95", param_hint="--percentile")
    refused: dict[str, str] = {}
    gauges = read_gauges(
        read_role(observed, "observed", Config(), reading), observed_parameter, only, refused.__setitem__
    )
    result = seasonal(gauges, settings, levels, refused)
    if settings.flow is not None and len(result.sites) > 1:
        raise click.UsageError(f"--flow is one gauge's flow, and there are {len(result.sites)}; choose with --site")
    headlines = [f"{site.location}: {headline(site)}" for site in result.sites]
    finish(result.findings, out, None if no_report else partial(write_seasonal_report, result), headlines)
