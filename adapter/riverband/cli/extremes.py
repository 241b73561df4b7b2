"""The commands that test a method beyond its record: `crash-test` and `tails`."""

from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING

import click
import numpy as np

from riverband.cli.console import PATH, VERDICTS_SHOWN, echo_notes, warn
from riverband.cli.options import OBSERVED_PARAMETER, TIME, Job, job_options, of_command, reading_options
from riverband.config.layers import Config
from riverband.data.archive import read_role
from riverband.errors import RiverbandError
from riverband.formats import ReadOptions
from riverband.notes import Log
from riverband_models.transforms.nqt import Positions

if TYPE_CHECKING:
    from riverband.evaluation.crash import LocationCrash, MeanScores


@click.command("crash-test")
@job_options(several_methods=True)
@click.option("--out", type=PATH, required=True, help="The folder for scores.csv and report.html.")
@click.option("--no-report", is_flag=True, help="Write only scores.csv.")
def crash_test_command(job: Job, out: Path, no_report: bool) -> None:
    """Test the bands in floods larger than any that was fitted on.

    Each method is fitted on a record's smaller floods and judged on its largest, as in Berthet et al. (2020). With
    ehup among the methods, all its transformations are compared too. Without --method, the configured method is
    tested beside ehup.

    \b
    Example:
      riverband crash-test --observed observed.csv --simulated simulated.csv \\
        --leads 6h,1d --method ehup,qr,hup --out crash
    """
    from riverband.data.dataset import open_dataset
    from riverband.evaluation.crash import crash_locations, means, method_names, score_rows
    from riverband.evaluation.scores.tables import write_scores
    from riverband_models.verification.crash import GAUSSIAN

    with open_dataset(job.sources, job.config, warn) as dataset:
        outcomes = list(crash_locations(dataset, job.methods, job.workers))
    echo_notes(note for _, notes in outcomes for note in notes)
    results = [result for result, _ in outcomes]
    for result in results:
        for refusal in result.refusals:
            click.echo(f"Not tested: {result.location}: {refusal}", err=True)
    cells = [cell for result in results for cell in result.cells]
    if not cells:
        raise RiverbandError(
            "no location could be tested, for the reasons above; the test needs a record with some dozens of floods"
        )
    written = [out / "scores.csv"]
    write_scores(written[0], score_rows(cells))
    if not no_report:
        from riverband.report.crash import write_report

        written.append(out / "report.html")
        write_report(written[1], results, simulated=job.sources.simulated, provenance=of_command())
    names = method_names(results)
    variants = dict.fromkeys(name for cell in cells for name in cell.d3 if name not in names)
    tested = sum(bool(result.cells) for result in results)
    click.echo(f"Tested {tested} of {len(results)} locations on floods above everything fitted (D3).")
    _echo_verdicts(results)
    if sound := [cell for result in results if not result.mismatch for cell in result.cells]:
        _echo_table(means(sound, names))
        _echo_table([row for row in means(sound, list(variants)) if not row.name.endswith(GAUSSIAN)])
    click.echo(f"\nWrote {' and '.join(map(str, written))}")


def _echo_verdicts(results: "list[LocationCrash]") -> None:
    from riverband.report.crash import location_verdicts
    from riverband.report.page import percent

    for result in [result for result in results if result.cells][:VERDICTS_SHOWN]:
        for one in location_verdicts(result):
            error = f"{percent(abs(one.skill.value))} {'less' if one.skill.value >= 0 else 'more'} error than raw"
            gain = f"; {error}{f', not counting {one.few}' * bool(one.few)}" if isfinite(one.skill.value) else ""
            click.echo(f"{result.location}, {one.method}: {one.words}{gain}".replace("\u00a0", " "))


def _echo_table(rows: "list[MeanScores]") -> None:
    if rows:
        title = f"Mean of {rows[0].cells} tests" if rows[0].cells > 1 else "One test"
        click.echo(f"\n{title:26} CRPS/raw  alpha-index  in 10-90 %  above 90 %")
    for row in rows:
        figures = f"{row.crps_ratio:8.3f}  {row.alpha_index:11.3f}  {row.coverage80:10.2f}  {row.above80:10.2f}"
        click.echo(f"{row.name:26} {figures}")


@click.command("tails")
@click.option(
    "--observed", type=PATH, multiple=True, required=True, help="Gauge readings: a file or folder. Repeatable."
)
@OBSERVED_PARAMETER
@click.option("--since", type=TIME, help="Leave out the readings before this time.")
@click.option("--until", type=TIME, help="Fit up to this time, and test the tails on the floods after it.")
@click.option(
    "--positions", type=click.Choice(["weibull", "hazen"]), default="weibull", show_default=True,
    help="The plotting positions.",
)  # fmt: skip
@click.option("--out", type=PATH, required=True, metavar="DIR", help="The folder for report.html and tails.csv.")
@reading_options
def tails_command(
    observed: tuple[Path, ...],
    observed_parameter: str | None,
    since: np.datetime64 | None,
    until: np.datetime64 | None,
    positions: Positions,
    out: Path,
    reading: ReadOptions,
) -> None:
    """Compare the HUP's six tails on a gauge's record.

    A tail carries the normal quantile transform beyond the largest reading. The report draws all six, with the QQ
    plot of the flood peaks, and shows how each meets the floods after --until.

    \b
    Example:
      riverband tails --observed demo/observed.csv --until 2018-01-01 --out tails
    """
    from riverband.evaluation.tails import TailOptions, compare_tails, write_table
    from riverband.report.tails import write_report

    if since is not None and until is not None and since >= until:
        raise click.UsageError("--since must be before --until")
    log = Log()
    readings = read_role(observed, "observed", Config().with_parameters(None, observed_parameter), reading)
    gauges = compare_tails(readings, TailOptions(since, until, observed_parameter, positions), log)
    echo_notes(log.notes())
    write_table(out / "tails.csv", gauges)
    write_report(out / "report.html", gauges, log.notes(), of_command())
    click.echo(f"Compared the tails at {len(gauges)} location{'s' * (len(gauges) > 1)}: {out / 'report.html'}")
