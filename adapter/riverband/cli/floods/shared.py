"""The options and the ending that the flood frequency commands share."""

import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from riverband.cli.console import PATH
from riverband.cli.options import OBSERVED_PARAMETER, Command, Parsed, with_options
from riverband.floods.months import parse_month, parse_season
from riverband.floods.results import PERIODS, Findings, Levels, numbers, parse_periods
from riverband.notes import abbreviate
from riverband_models.frequency.maxima import MIN_COVERAGE
from riverband_models.frequency.region import CorrelationModel

_SHOWN = 25  # lines of each kind; a thousand stations must not bury the terminal


def number_between(low: float, high: float) -> Callable[[str], float]:
    """An option type for one number strictly between two others."""

    def number(text: str) -> float:
        values = numbers(str(text))
        if len(values) != 1 or not low < values[0] < high:
            raise ValueError(f"{text} is not one number above {low:g} and below {high:g}")
        return values[0]

    return number


def _correlation(text: str) -> CorrelationModel:
    values = numbers(text)
    if len(values) != 2 or min(values) < 0:
        raise ValueError("give λ1 and λ2 per km, neither below zero, as in 0.05,0.02")
    return CorrelationModel(*values)


def _fill(text: str) -> tuple[tuple[str, str], ...]:
    pairs = [part.lower().partition("=") for part in text.split(",")]
    if not all(all(pair) for pair in pairs):
        raise ValueError(f'"{text}" is not COLUMN=OTHER; write it like area_km2=nominal_area')
    return tuple((name.strip(), other.strip()) for name, _, other in pairs)


def season_option(text: str) -> Callable[[Command], Command]:
    """The option --season."""
    return click.option(
        "--season",
        type=Parsed("text", parse_season),
        metavar="FIRST-LAST",
        help=f"Months, like may-jul or 11-3. {text}",
    )


YEAR_START = click.option(
    "--year-start", type=Parsed("text", parse_month), default="oct", show_default=True, metavar="MONTH",
    help="The month in which the hydrological year begins.",
)  # fmt: skip
SITE = click.option("--site", "only", multiple=True, metavar="ID", help="Results for this location only. Repeatable.")
CONFIDENCE = click.option(
    "--confidence", type=number_between(0, 1), default="0.95", show_default=True, metavar="SHARE",
    help="The confidence of the intervals.",
)  # fmt: skip
series_options = with_options(
    OBSERVED_PARAMETER,
    SITE,
    YEAR_START,
    click.option(
        "--min-coverage", type=click.FloatRange(0, 1, min_open=True), default=MIN_COVERAGE, show_default=True,
        metavar="SHARE", help="The share of days with a reading that makes a period complete.",
    ),
)  # fmt: skip
region_options = with_options(
    click.option("--maxima", type=PATH, required=True, metavar="FILE", help="A table of location, year and value."),
    click.option("--sites", type=PATH, required=True, metavar="FILE", help="A table of location, area_km2, x and y."),
    click.option(
        "--correlation", type=Parsed("text", _correlation), metavar="L1,L2",
        help="λ1 and λ2 of the correlation between sites, per km.  [default: fitted]",
    ),
    click.option("--nested-correlation", type=Parsed("L1,L2", _correlation), help="The same for nested catchments."),
    click.option(
        "--coordinates", type=click.Choice(["m", "km", "degrees"]),
        help="The unit of x and y.  [default: degrees if they can be, or else m]",
    ),
    click.option("--fill", type=Parsed("COLUMN=OTHER,...", _fill), help="Fill a column of the sites from another."),
    YEAR_START,
    CONFIDENCE,
)  # fmt: skip


def result_options(command: Command) -> Command:
    """Add --out, --no-report and the options that are passed on as `levels`."""

    @functools.wraps(command)
    def wrapper(*, return_periods: tuple[float, ...], samples: int, seed: int, **arguments: Any) -> Any:
        confidence = arguments.pop("confidence", Levels().confidence)
        return command(levels=Levels(return_periods, confidence, samples, seed), **arguments)

    return with_options(
        click.option(
            "--return-periods", type=Parsed("text", parse_periods), metavar="YEARS,...", show_default=True,
            default=",".join(f"{period:g}" for period in PERIODS), help="The periods in frequency.csv.",
        ),
        click.option(
            "--samples", type=click.IntRange(100, 50_000), default=1000, show_default=True,
            help="Bootstrap samples.",
        ),
        click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="The random seed."),
        click.option("--out", type=PATH, required=True, metavar="DIR", help="The folder for the results."),
        click.option("--no-report", is_flag=True, help="Leave out report.html."),
    )(wrapper)  # fmt: skip


def finish(findings: Findings, out: Path, report: Callable[[Path], None] | None, headlines: list[str]) -> None:
    """Write the files, and say what was found and what was not."""
    names = findings.write(out)
    if report:
        report(out / "report.html")
        names.append("report.html")
    notes = _grouped((location, note) for location, notes in findings.notes.items() for note in notes)
    refusals = _grouped((location, f"not served: {reason}") for location, reason in findings.not_served.items())
    for lines in (findings.general + notes, refusals):
        for line in lines[:_SHOWN]:
            click.echo(f"Warning: {line}", err=True)
        if lines[_SHOWN:]:
            click.echo(f"Warning: and {len(lines) - _SHOWN:,} more, all in {out / 'summary.json'}", err=True)
    for line in headlines[:_SHOWN]:
        click.echo(line)
    if headlines[_SHOWN:]:
        click.echo(f"... and {len(headlines) - _SHOWN:,} more")
    click.echo(findings.limits)
    click.echo(f"Wrote {', '.join(names[:-1])} and {names[-1]} to {out}")


def _grouped(notes: Iterable[tuple[str, str]]) -> list[str]:
    locations: dict[str, list[str]] = {}
    for location, text in notes:
        locations.setdefault(text, []).append(location)
    return [f"{abbreviate(names, 10)}: {text}" for text, names in locations.items()]
