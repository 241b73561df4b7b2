"""Flood frequency from the sites of a region: `floods envelope` and `floods regional`."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from riverband.cli.floods.shared import SITE, finish, number_between, region_options, result_options
from riverband.cli.options import SCHEDULER, Parsed, reading_options
from riverband.floods.results import Levels, numbers
from riverband.formats import ReadOptions
from riverband.parallel import Workers
from riverband_models.frequency.bounded import JOINT, TARGET
from riverband_models.frequency.region import GROUP_SIZES, MIN_GROUP, Envelope

if TYPE_CHECKING:
    from riverband.floods.maxima import Maxima
    from riverband.floods.sites import Sites


def _read_region(given: dict[str, Any], reading: ReadOptions) -> "tuple[list[Maxima], Sites, dict[str, str]]":
    """The maxima and the sites that `region_options` name, and why a location was refused."""
    from riverband.floods.maxima_table import read_maxima
    from riverband.floods.sites import read_sites

    refused: dict[str, str] = {}
    records = read_maxima(given["maxima"], reading, refused, year_start=given["year_start"])
    sites = read_sites(given["sites"], reading, coordinates=given["coordinates"], fill=given["fill"] or ())
    return records, sites, refused


@click.command("envelope")
@region_options
@result_options
@reading_options
def envelope_command(*, levels: Levels, out: Path, no_report: bool, reading: ReadOptions, **given: Any) -> None:
    """The envelope curves of one region.

    Draws the line that bounds the region's record floods against catchment area, and gives it a return period from
    the number of independent years that the records are worth.

    \b
    Example:
      riverband floods envelope --maxima amax.csv --sites sites.csv --out envelope
    """
    from riverband.floods.network import Correlations, envelope
    from riverband.report.flood_frequency import write_envelope_report

    records, sites, refused = _read_region(given, reading)
    result = envelope(records, sites, Correlations(given["correlation"], given["nested_correlation"]), levels, refused)
    headline = (
        f"PREC of {len(result.network.locations):,} sites: slope {result.prec.slope:.5f}, intercept "
        f"{result.prec.intercept:.5f}, {result.period / 2:,.1f} effective years, T = {result.period:,.1f} years"
    )
    finish(result.findings, out, None if no_report else partial(write_envelope_report, result), [headline])


def _envelope(text: str) -> Envelope | Path:
    try:
        values = numbers(text)
    except ValueError:
        return Path(text)
    if len(values) != 2 or not (abs(values[0]) < 12 and -1 <= values[1] <= 0):
        raise ValueError("give a and b of log10(Q/A) = a + b·log10(A), with b from -1 to 0, as in 1.6,-0.4")
    return Envelope(*values)


def _sizes(text: str) -> tuple[int, ...]:
    sizes = numbers(text)
    if not all(size.is_integer() and MIN_GROUP <= size <= 200 for size in sizes):
        raise ValueError(f"a group has from {MIN_GROUP} to 200 sites")
    return tuple(sorted({int(size) for size in sizes}))


def _period_range(text: str) -> tuple[float, float]:
    periods = numbers(text)
    if len(periods) != 2 or not 10 <= periods[0] <= periods[1] <= 20_000:
        raise ValueError("give a shorter and a longer return period, from 10 to 20,000 years, as in 150,1500")
    return periods[0], periods[1]


def _progress(text: str) -> None:
    if not sys.stderr.isatty():  # a terminal has progress bars
        click.echo(text, err=True)


@click.command("regional")
@region_options
@SITE
@click.option(
    "--national-envelope", type=Parsed("text", _envelope), metavar="A,B|FILE",
    help="PREC values above it are dropped: a and b of log10(Q/A) = a + b·log10(A), or a table of record floods "
    "(area_km2, value).  [default: 1.5 times that of the sites]",
)  # fmt: skip
@click.option(
    "--upper-envelope",
    type=Parsed("text", _envelope),
    metavar="A,B|FILE",
    help="The upper bound.  [default: twice the national one]",
)
@click.option("--descriptors", metavar="NAME,...", help="Columns to pool by, and `position`.  [default: all]")
@click.option("--pooling", type=click.Choice(["cluster", "influence"]), help="One way of pooling.  [default: both]")
@click.option(
    "--group-sizes", type=Parsed("text", _sizes), default=",".join(map(str, GROUP_SIZES)), show_default=True,
    metavar="SITES,...", help="The sizes of pooling groups.",
)  # fmt: skip
@click.option("--min-years", type=click.IntRange(5), default=10, show_default=True, help="The shortest record to pool.")
@click.option(
    "--period-range", type=Parsed("text", _period_range), metavar="LOW,HIGH",
    help="The return periods that PRECs stand for, like 150,1500.  [default: those of each site's PRECs]",
)  # fmt: skip
@click.option(
    "--joint", type=number_between(5, 1e6), default=f"{JOINT:g}", show_default=True, metavar="YEARS",
    help="The return period at which the bounded tail begins.",
)  # fmt: skip
@click.option(
    "--target", type=number_between(1, 1e7), default=f"{TARGET:g}", show_default=True, metavar="YEARS",
    help="The return period that ranks the repeats, and whose sensitivity is shown.",
)  # fmt: skip
@click.option("--jobs", type=click.IntRange(1), help="Local processes.  [default: one a core]")
@SCHEDULER
@result_options
@reading_options
def regional_command(*, levels: Levels, out: Path, no_report: bool, reading: ReadOptions, **given: Any) -> None:
    """Rare floods from pooled sites, with a bound.

    Merges the envelope curves of each site's homogeneous pooling groups into its own frequency curve, and bends that
    towards an upper envelope.

    \b
    Example:
      riverband floods regional --maxima amax.csv --sites sites.csv --upper-envelope 2.1,-0.45 --out regional
    """
    from riverband.floods.network import Correlations
    from riverband.floods.regional import Merging, RegionalSettings, regional
    from riverband.floods.sites import read_envelope
    from riverband.report.flood_frequency import write_regional_report

    settings = RegionalSettings(
        sites=given["only"],
        descriptors=tuple(name.strip().lower() for name in (given["descriptors"] or "").split(",") if name.strip()),
        pooling=(given["pooling"],) if given["pooling"] else RegionalSettings().pooling,
        group_sizes=given["group_sizes"],
        min_years=given["min_years"],
        correlations=Correlations(given["correlation"], given["nested_correlation"]),
        national=read_envelope(given["national_envelope"], reading),
        upper=read_envelope(given["upper_envelope"], reading),
        merging=Merging(given["period_range"], given["joint"], given["target"]),
    )
    records, sites, refused = _read_region(given, reading)
    workers = Workers(given["jobs"], given["scheduler"])
    result = regional(records, sites, settings, levels, refused, workers=workers, progress=_progress)
    served, failed = result.findings.summary["served"], len(result.findings.not_served)
    headline = f"{served:,} of {served + failed:,} sites have a bounded curve"
    finish(result.findings, out, None if no_report else partial(write_regional_report, result), [headline])
