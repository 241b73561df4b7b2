"""`riverband floods envelope`"""

from functools import partial
from pathlib import Path

import click

from riverband.cli.floods.shared import finish, region_options, result_options
from riverband.cli.reading import reading_options
from riverband.floods.results import Levels
from riverband.formats import ReadOptions
from riverband_models.frequency.dependence import CorrelationModel


@click.command("envelope")
@region_options
@result_options
@reading_options
def command(
    *,
    maxima: Path,
    sites: Path,
    correlation: CorrelationModel | None,
    nested_correlation: CorrelationModel | None,
    coordinates: str | None,
    fill: tuple[tuple[str, str], ...] | None,
    year_start: int,
    levels: Levels,
    out: Path,
    no_report: bool,
    reading: ReadOptions,
) -> None:
    """The envelope curves of one region.

    Draws the line that bounds the region's record floods against catchment area, and gives it a return period from
    the number of independent years that the records are worth.

    \b
    Example:
      riverband floods envelope --maxima amax.csv --sites sites.csv --out envelope
    """
    from riverband.floods.envelope import envelope
    from riverband.floods.maxima_table import read_maxima
    from riverband.floods.network import Correlations
    from riverband.floods.sites import read_sites
    from riverband.report.flood_frequency import write_envelope_report

    refused: dict[str, str] = {}
    records = read_maxima(maxima, reading, refused, year_start=year_start)
    catchments = read_sites(sites, reading, coordinates=coordinates, fill=fill or ())
    result = envelope(records, catchments, Correlations(correlation, nested_correlation), levels, refused)
    headline = (
        f"PREC of {len(result.network.locations):,} sites: slope {result.prec.slope:.5f}, intercept "
        f"{result.prec.intercept:.5f}, {result.period / 2:,.1f} effective years, T = {result.period:,.1f} years"
    )
    finish(result.findings, out, None if no_report else partial(write_envelope_report, result), [headline])
