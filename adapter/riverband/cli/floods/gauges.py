"""Flood frequency from each gauge's own record: `floods at-site` and `floods seasonal`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from riverband.cli.console import PATH
from riverband.cli.floods.shared import (
    CONFIDENCE,
    finish,
    number_between,
    result_options,
    season_option,
    series_options,
)
from riverband.cli.options import Parsed, reading_options
from riverband.config.layers import Config
from riverband.data.archive import read_role
from riverband.floods.maxima import Maxima, chosen, read_gauges
from riverband.floods.months import parse_month, season_name
from riverband.floods.results import Levels, parse_years
from riverband.formats import ReadOptions
from riverband_models.frequency.season import Season


@click.command("at-site")
@click.option("--observed", type=PATH, multiple=True, help="Gauge readings: a file or folder. Repeatable.")
@click.option("--maxima", type=PATH, metavar="FILE", help="A table of location, year and value, instead.")
@season_option("Take the maxima of these alone.")
@click.option("--years", type=Parsed("text", parse_years), metavar="FIRST-LAST", help="Fit these alone, like 1950-.")
@click.option("--keep-historical", is_flag=True, help="Fit floods that seem historical as if they were gauged years.")
@series_options
@CONFIDENCE
@result_options
@reading_options
def at_site_command(
    *,
    observed: tuple[Path, ...],
    maxima: Path | None,
    season: Season | None,
    years: tuple[int, int] | None,
    keep_historical: bool,
    observed_parameter: str | None,
    only: tuple[str, ...],
    year_start: int,
    min_coverage: float,
    levels: Levels,
    out: Path,
    no_report: bool,
    reading: ReadOptions,
) -> None:
    """Return levels from each gauge's own maxima.

    Fits the GEV and Gumbel distributions by L-moments, with bootstrap intervals. Incomplete years and historical floods
    are left out and named. Years without flow are allowed for, and a step in the record gets a warning.

    \b
    Example:
      riverband floods at-site --observed demo/observed.csv --out at-site
    """
    from riverband.floods.at_site import at_site
    from riverband.report.flood_frequency import write_at_site_report
    from riverband.report.page import number

    if bool(observed) == bool(maxima):
        raise click.UsageError("give either --observed or --maxima")
    if maxima and season:
        raise click.UsageError("--season needs --observed: a table has one maximum a year")
    refused: dict[str, str] = {}
    analyse = partial(at_site, years=years, keep_historical=keep_historical)
    if maxima:
        from riverband.floods.maxima_table import read_maxima

        records = read_maxima(maxima, reading, refused, year_start=year_start)
        wanted = set(chosen([*(one.location for one in records), *refused], only))
        refused = {location: reason for location, reason in refused.items() if location in wanted}
        result = analyse((one for one in records if one.location in wanted), levels, refused)
    else:
        months = season or Season(year_start, 12)
        gauges = read_gauges(
            read_role(observed, "observed", Config(), reading), observed_parameter, only, refused.__setitem__
        )
        result = analyse((Maxima.of(one, months, min_coverage) for one in gauges), levels, refused, season_name(months))
    headlines = []
    for site in result.sites:
        value, lower, upper = (number(values[levels.place(100)]) for values in site.curves["gev"])
        count = len(site.maxima.years)
        headlines.append(f"{site.maxima.location}: 100-year flood {value} ({lower} to {upper}), from {count} years")
    finish(result.findings, out, None if no_report else partial(write_at_site_report, result), headlines)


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
def seasonal_command(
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
