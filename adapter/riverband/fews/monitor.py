"""`task=monitor`: the monitor's findings as events, and its page."""

from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

from riverband.data.memory import Memory
from riverband.errors import RiverbandError
from riverband.evaluation.monitor import MAX_MODEL_AGE_HOURS, MonitorRequest, monitor_network
from riverband.fews import properties
from riverband.fews.alert_series import alert_probability
from riverband.fews.exchange import open_model
from riverband.fews.run_file import RunFile
from riverband.notes import Event, Log
from riverband.parallel import Workers
from riverband.report.monitor import write_monitor_page
from riverband.times import last_real_time0, to_epoch


def monitor(run: RunFile, log: Log) -> None:
    """Judge what was issued up to time0."""
    folder, out = properties.path(run, properties.MEMORY), properties.path(run, properties.REPORT)
    if folder is None:
        raise RiverbandError(f"{run.path}: task=monitor needs the property 'memory'")
    with open_model(run, log) as model:
        config = model.config.overridden_by(properties.configured(run, log))
    max_age = properties.parsed(run, properties.MAX_MODEL_AGE, properties.duration, MAX_MODEL_AGE_HOURS)
    workers, alerts_from = Workers(properties.jobs(run)), alert_probability(run, log)
    request = MonitorRequest(config, -inf, min(to_epoch(run.time0), last_real_time0()), max_age, workers, alerts_from)
    with TemporaryDirectory() as unwanted:
        network = monitor_network(Memory(folder, log.at(), create=True), request, out or Path(unwanted), log)
    if out:
        write_monitor_page(out / "report.html", network, log.notes())
        log.add("", Event.DONE, f"wrote {out / 'report.html'}")
