"""A host that exports only what is new, one run an issue, and refits every month."""

from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner

from riverband.cli.group import group
from riverband.fews.run import execute
from riverband.formats import read_series, write_series
from riverband.formats.xml import NAMESPACE, escape
from riverband.notes import Event, Log
from riverband.series import Series
from riverband.times import format_times

DAY = np.timedelta64(1, "D")
KEYS = ["location", "issue_time", "valid_time"]
IDS = {"forecastParameter": "Q.fcst", "observedParameter": "Q.obs"}


def archive(folder):
    """The readings and forecasts of a data set's tables, with the ids that a host would give them."""

    def read(name, parameter):
        return [
            one._replace(header=one.header._replace(parameter=parameter, units="m3/s"))
            for one in read_series(folder / f"{name}.csv.gz")
        ]

    return read("observed", "Q.obs"), read("forecasts", "Q.fcst")


def window(readings, forecasts, after, time0):
    """The readings taken, and the forecasts issued, after one time and up to another."""
    cut = [(one, (one.times > after) & (one.times <= time0)) for one in readings]
    taken = [Series(one.header, one.times[keep], one.values[keep]) for one, keep in cut if keep.any()]
    return taken + [one for one in forecasts if after < one.header.issue_time <= time0]


def last_30_days(readings, forecasts, time0):
    return window(readings, forecasts, time0 - 30 * DAY - np.timedelta64(1, "s"), time0)


def export(folder, series, time0, **properties):
    """Write a work folder, and return its run file."""
    folder.mkdir(parents=True, exist_ok=True)
    if series:
        write_series(folder / "input.xml", series)
    lines = [
        f'<Run xmlns="{NAMESPACE}" version="1.10"><timeZone>0.0</timeZone>',
        f'<time0 date="{str(time0)[:10]}" time="{str(time0)[11:19]}"/>',
        "<inputTimeSeriesFile>input.xml</inputTimeSeriesFile>" if series else "",
        "<outputDiagnosticFile>output/diag.xml</outputDiagnosticFile>",
        "<outputTimeSeriesFile>output/quantiles.xml</outputTimeSeriesFile><properties>",
        *(f'<string key="{key}" value="{escape(str(value))}"/>' for key, value in (IDS | properties).items()),
        "</properties></Run>",
    ]
    (folder / "run_info.xml").write_text("\n".join(lines), encoding="utf-8")
    return folder / "run_info.xml"


def run(folder, series, time0, **properties):
    """Export and run. Returns the bytes of the output, and the notes."""
    log, output = Log(), Path(folder, "output", "quantiles.xml")
    execute(export(folder, series, time0, **properties), log)
    return output.read_bytes() if output.exists() else b"", log.notes()


def play(folder, readings, forecasts, start, *, refit_every=30 * DAY, **properties):
    """Yield the time0, output and notes of each run after `start`. The refits' notes are added to the next run's."""
    properties |= {"memory": folder / "memory", "refitModel": folder / "model.zip"}
    last, refit = min(start, *(one.times[0] for one in readings)) - DAY, start + refit_every
    for time0 in sorted({one.header.issue_time for one in forecasts if one.header.issue_time > start}):
        notes = []
        while refit < time0:  # the refit is shown the readings since the last run
            notes += run(folder / "refit", window(readings, [], last, refit), refit, task="fit", jobs=1, **properties)[
                1
            ]
            refit += refit_every
        output, more = run(folder / "work", window(readings, forecasts, last, time0), time0, **properties)
        last = time0
        yield time0, output, notes + more


def issued_table(folder, readings, forecasts, start, config):
    """Play the host, check each run against one with 30 days exported and no memory, and return what was issued."""
    rows, refits = [], []
    for time0, output, notes in play(folder, readings, forecasts, start, config=config, crossing=True):
        shown = last_30_days(readings, forecasts, time0)
        expected = run(folder / "alone", shown, time0, refitModel=folder / "model.zip", config=config, crossing=True)[0]
        assert output == expected, f"the run of {time0} differs"
        refits += [note for note in notes if note.event is Event.REFIT]
        for one in read_series(folder / "work" / "output" / "quantiles.xml"):
            kind = {"exceedance": "P", "crossing": "ANY"}.get(one.header.parameter, one.header.parameter)
            name = one.header.member or "_".join([kind, *one.header.qualifiers])
            steps = zip(format_times(one.times), one.values, strict=True)
            rows += [(one.header.location, f"{time0}Z", time, name, value) for time, value in steps]
    table = pd.DataFrame(rows, columns=[*KEYS, "name", "value"])
    return table.pivot(index=KEYS, columns="name", values="value"), refits


def replayed_table(folder, readings, forecasts, start, config, *options):
    """The quantile table of `riverband replay`."""
    write_series(folder / "observed.xml", readings)
    write_series(folder / "forecasts.xml", forecasts)
    data = ["--observed", folder / "observed.xml", "--forecasts", folder / "forecasts.xml", "--config", config]
    more = ["--train-until", start, "--jobs", 1, "--no-report", "--out", folder / "replay", *options]
    result = CliRunner().invoke(group, list(map(str, ["replay", *data, *more])), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return pd.read_csv(folder / "replay" / "quantiles.csv", index_col=KEYS)


def check_host_equals_replay(folder, readings, forecasts, start):
    """A service with no model and no archive gives what a replay with the same refits gives. Returns that table."""
    (config := folder / "config.yaml").write_text("thresholds: {high: 100}", encoding="utf-8")
    issued, refits = issued_table(folder, readings, forecasts, start, config)
    replayed = replayed_table(
        folder, readings, forecasts, start, config, "--refit-every", "30d", "--refit-holdout", "30d"
    )
    assert len(replayed) == sum((one.times > one.header.issue_time).sum() for one in forecasts)
    # The host also runs when only some locations have a new forecast, so it has more rows.
    np.testing.assert_allclose(issued.loc[replayed.index, replayed.columns], replayed, rtol=1e-5, atol=1e-7)
    return replayed, refits
