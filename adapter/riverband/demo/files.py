"""The files that the demonstration starts from, among them a work folder as the General Adapter would leave it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from riverband.demo import river
from riverband.files import write_text
from riverband.forecasting.systems import recent
from riverband.formats import write_series
from riverband.formats.csv_out import write_frame
from riverband.formats.tabular.frames import series_to_frame
from riverband.formats.xml import DECLARATION, NAMESPACE, escape
from riverband.series import Series
from riverband.times import to_epoch
from riverband_models.durations import DAY, LOOKBACK

NAMES = (
    "observed.csv", "forecasts.csv", "config.yaml", "model.zip", "quantiles.csv", "fan.png", "work", "replay",
    "briefing.html", "day-one",
)  # fmt: skip
CONFIG = f"""\
# The synthetic river of `riverband demo`. Tables carry no ids or units, so they are named here.
units: {river.UNITS}
forecast: {{parameter: {river.FORECAST_PARAMETER}}}
observed: {{parameter: {river.OBSERVED_PARAMETER}}}
thresholds:
  watch: Q95     # exceeded 5 % of the time
  record: Q100   # the highest reading fitted
  dike: 600      # a number is in the model's units
traces: 50
"""
LEVELS = f"""\
units: {river.UNITS}
thresholds: {{minor: 250, moderate: 400, major: 600}}
"""
RUN_FILE = "run_info.xml"


def write_inputs(folder: Path) -> None:
    """Write the archive, a config, a work folder at the issue time of the flood, and what a service has on day one."""
    readings, forecasts = river.synthetic_river()
    observed = series_to_frame([readings]).rename(columns={"valid_time": "time"})[["location", "time", "value"]]
    issued = series_to_frame(forecasts)[["location", "issue_time", "valid_time", "value"]]
    write_frame(folder / "observed.csv", observed)
    write_frame(folder / "forecasts.csv", issued)
    now = pd.Timestamp(river.FLOOD_ISSUE, tz="UTC")
    write_frame(folder / "day-one" / "observed.csv", observed[observed.time.between(now - pd.Timedelta(days=30), now)])
    write_frame(folder / "day-one" / "forecast.csv", issued[issued.issue_time == now])
    write_text(folder / "day-one" / "levels.yaml", LEVELS)
    write_text(folder / "config.yaml", CONFIG)
    write_work_folder(folder / "work", forecasts, [readings], river.FLOOD_ISSUE, {"model": "../model.zip"})


def write_work_folder(
    folder: Path,
    forecasts: Sequence[Series],
    readings: Sequence[Series],
    time0: np.datetime64,
    properties: Mapping[str, str],
    *,
    days: int = LOOKBACK // DAY,
) -> Path:
    """Export the forecasts and readings of the `days` up to `time0`, and return the run file."""
    start = time0 - np.timedelta64(days, "D")
    issued = [one for one in forecasts if one.header.issue_time is None or start <= one.header.issue_time <= time0]
    write_series(folder / "input" / "forecasts.xml", issued)
    write_series(folder / "input" / "observed.xml", recent(list(readings), to_epoch(start), to_epoch(time0)))
    moments = {"startDateTime": start, "endDateTime": max(one.times[-1] for one in issued), "time0": time0}
    lines = [
        f'<Run xmlns="{NAMESPACE}" version="1.10">',
        "  <timeZone>0.0</timeZone>",
        *(f'  <{name} date="{str(time)[:10]}" time="{str(time)[11:19]}"/>' for name, time in moments.items()),
        "  <workDir>.</workDir>",
        "  <inputTimeSeriesFile>input/forecasts.xml</inputTimeSeriesFile>",
        "  <inputTimeSeriesFile>input/observed.xml</inputTimeSeriesFile>",
        "  <outputDiagnosticFile>output/diag.xml</outputDiagnosticFile>",
        "  <outputTimeSeriesFile>output/quantiles.xml</outputTimeSeriesFile>",
        "  <properties>",
        *(f'    <string key="{escape(key)}" value="{escape(value)}"/>' for key, value in properties.items()),
        "  </properties>",
        "</Run>",
    ]
    write_text(folder / RUN_FILE, DECLARATION + "\n".join(lines) + "\n")
    return folder / RUN_FILE
