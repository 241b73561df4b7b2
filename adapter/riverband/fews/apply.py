"""`task=apply`: the forecast, and after it the memory and the briefing."""

from collections.abc import Callable, Iterator
from datetime import UTC, tzinfo

from riverband.fews import properties
from riverband.fews.alert_series import AlertSeries
from riverband.fews.exchange import open_model, read_inputs, write_outputs
from riverband.fews.run_file import RunFile
from riverband.forecasting.forecaster import Forecaster, run_config
from riverband.forecasting.location import LocationOutput
from riverband.forecasting.outputs import as_series
from riverband.forecasting.roles import export_parameters, with_roles
from riverband.forecasting.run_memory import RunMemory
from riverband.notes import Event, Log
from riverband.series import Series
from riverband.times import parse_zone, to_epoch


def apply(run: RunFile, log: Log, on_output: Callable[[], None]) -> None:
    """Forecast, and call `on_output` as soon as the host has its series: nothing after that may fail the run."""
    time0, page = to_epoch(run.time0), properties.path(run, properties.BRIEFING)
    results: list[LocationOutput] = []
    with open_model(run, log) as model:
        config = properties.modified(run_config(model, properties.configured(run, log), log), run, log)
        alerts = AlertSeries(run, config, log)
        memory = RunMemory(properties.memory_settings(run, log), model, config, log)
        jobs = properties.lenient(run, properties.JOBS, properties.parse_jobs, None, log)
        forecaster = Forecaster(model, config, log, with_basis=bool(page or memory.settings), rule=alerts.rule)
        export = list(alerts.without_earlier(read_inputs(run, log)))
        parameters = export_parameters(export, model, config, time0, log.at())
        sources = memory.complete(with_roles(export, model, config, parameters, time0), time0, parameters)

        def series() -> Iterator[Series]:
            for result in forecaster.forecast(sources, time0, parameters, jobs):
                memory.note(result)
                results.extend([result] if page else [])
                settings = forecaster.config.settings(result.own_id)
                yield from as_series(result, settings, crossing=alerts.rule.on_crossing)
                yield from alerts.of(result, settings, memory.previous)

        try:
            write_outputs(run, series(), log)
        except Exception:
            memory.save(answered=False)  # the host may not show these readings again
            raise
    if memory.settings or page:
        on_output()
    memory.save(alerts.approved_at)
    if page:
        from riverband.report.briefing import page_of_run, publish_briefing

        page, edition = page_of_run(page, time0, log, what_if=properties.is_on(run, properties.WHAT_IF, log))
        previous = memory.last_runs if memory.settings else None
        results = [one.shown_in(properties.text(run, f"{properties.DISPLAY_UNIT}.{one.own_id}")) for one in results]
        publish_briefing(page, results, log, zone=_zone(run, log), previous=previous, edition=edition)


def _zone(run: RunFile, log: Log) -> tzinfo | None:
    """The briefing's local time; None for this computer's."""
    if text := properties.text(run, properties.BRIEFING_TIME_ZONE):
        try:
            return parse_zone(text)
        except ValueError as error:
            log.add("", Event.BRIEFING, f"the property {properties.BRIEFING_TIME_ZONE} is ignored: {error}")
    return None if run.timezone == UTC else run.timezone
