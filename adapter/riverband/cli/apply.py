"""`riverband apply`."""

from datetime import UTC, tzinfo
from pathlib import Path

import click
import numpy as np

from riverband.cli.console import PATH, echo_notes
from riverband.cli.options import EITHER, TIME, Parsed, data_options, given
from riverband.config.layers import Config
from riverband.data.clocks import in_own_zones
from riverband.files import protect
from riverband.forecasting.forecaster import Forecaster, run_config
from riverband.forecasting.location import LocationOutput
from riverband.forecasting.outputs import write_results
from riverband.forecasting.run_memory import MemorySettings, RunMemory, parse_keep
from riverband.model.file import ModelFile
from riverband.notes import Log, error_message
from riverband.series import Sources
from riverband.times import parse_zone, to_epoch

_PATIENCE_HOURS = 0.25  # with the memory; no host is waiting


@click.command("apply", short_help="Put bands and probabilities on a forecast.")
@click.option("--model", "model_path", type=PATH, help="A model file from `riverband fit`. Default: the prior.")
@data_options
@click.option("--time0", type=TIME, help="The issue time. Default: each location's latest forecast.")
@click.option("--out", type=PATH, required=True, help="A quantile table (.csv), or series (.xml, .bin, .json, .nc).")
@click.option(
    "--plot", type=PATH, is_flag=False, flag_value="-", help="Draw the fan chart, by default as OUT with .png."
)
@click.option("--memory", type=PATH, metavar="DIR", help="A memory, which adds the last 30 days and keeps this run.")
@click.option("--memory-keep", type=Parsed("duration", parse_keep), help="Remove older data. For example: 10y.")
@click.option("--memory-accept", is_flag=True, help="Let this run change or remove many stored values.")
@click.option("--what-if", is_flag=True, help="Read the memory, and leave it untouched.")
@click.option("--briefing", type=PATH, metavar="PAGE.html", help="Write the duty forecaster's page.")
@click.option("--briefing-timezone", type=Parsed("zone", parse_zone), help="Its zone. Default: --timezone, or local.")
@click.option("--briefing-sites", type=PATH, help="A table of location, longitude and latitude, for the map.")
def command(
    model_path: Path | None,
    sources: Sources,
    config: Config,
    time0: np.datetime64 | None,
    out: Path,
    plot: Path | None,
    memory: Path | None,
    memory_keep: float | None,
    memory_accept: bool,
    what_if: bool,
    briefing: Path | None,
    briefing_timezone: tzinfo | None,
    briefing_sites: Path | None,
) -> None:
    """Put calibrated bands and exceedance probabilities on one forecast for each location.

    Without --model it forecasts from the prior, and needs no archive. Give it the last 30 days of readings and
    forecasts, or a memory.

    \b
    Examples:
      riverband apply --forecasts demo/day-one/forecast.csv --observed demo/day-one/observed.csv --out q.csv --plot
      riverband apply --model demo/model.zip --forecasts demo/forecasts.csv --observed demo/observed.csv --out q.csv
    """
    if not given("forecasts", "simulated"):
        raise click.UsageError(EITHER)
    if sources.simulated and time0 is None:
        raise click.UsageError("--simulated needs --time0, since a simulation has no issue time of its own")
    if given("memory_keep", "memory_accept", "what_if") and not memory:
        raise click.UsageError("--memory-keep, --memory-accept and --what-if go with --memory")
    if given("briefing_timezone", "briefing_sites") and not briefing:
        raise click.UsageError("--briefing-timezone and --briefing-sites go with --briefing")
    protect(*filter(None, [model_path, briefing_sites]))
    log = Log()
    settings = MemorySettings(memory, what_if, memory_keep, _PATIENCE_HOURS, memory_accept) if memory else None
    try:
        results, remembered = _forecast(model_path, sources, config, time0, settings, out, log)
    except Exception as error:
        if briefing:
            from riverband.report.briefing import withdraw_briefing

            withdraw_briefing(briefing, error_message(error))
        raise
    written = [out]
    if briefing:
        from riverband.report.briefing import Edition, publish_briefing

        stated = click.get_current_context().params["timezone"]
        zone, previous = (
            briefing_timezone or (None if stated == UTC else stated),
            remembered.last_runs if memory else None,
        )
        edition = Edition(aside="what-if" if what_if else "")
        if publish_briefing(
            briefing, results, log, zone=zone, previous=previous, sites=briefing_sites, edition=edition
        ):
            written.append(briefing)
    if plot:
        from riverband.report.fan import draw_fans

        plot = out.with_name(out.name.removesuffix(".gz")).with_suffix(".png") if str(plot) == "-" else plot
        draw_fans(plot, results)
        written.append(plot)
    echo_notes(log.notes())
    click.echo(f"Wrote {', '.join(map(str, written))}")


def _forecast(
    model_path: Path | None,
    sources: Sources,
    config: Config,
    time0: np.datetime64 | None,
    settings: MemorySettings | None,
    out: Path,
    log: Log,
) -> tuple[list[LocationOutput], RunMemory]:
    with ModelFile(model_path) if model_path else ModelFile.empty() as model:
        config = run_config(model, config, log)
        memory = RunMemory(settings, model, config, log)
        issue_time = None if time0 is None else to_epoch(time0)
        sources = memory.complete(in_own_zones(sources, config), issue_time)
        try:
            results = list(Forecaster(model, config, log).forecast(sources, issue_time))
            write_results(out, results, config)
        except Exception:
            memory.save(answered=False)
            raise
    for result in results:
        memory.note(result)
    memory.save()
    return results, memory
