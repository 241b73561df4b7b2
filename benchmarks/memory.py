"""What a memory costs a run at 1,000 locations, and on disk.

usage: python benchmarks/memory.py [METHOD [LOCATIONS]]

The river is synthetic, with one forecast a day of 40 six-hourly leads, 19 quantiles and one threshold. Every location
has its own numbers, at full precision. The memory is filled day by day, as runs fill it. It needs 1.5 GB of disk.
"""

import os
import resource
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import riverband
from riverband.data.memory import Answer, Memory
from riverband.data.memory.series import to_entries
from riverband.demo.river import FITTED_UNTIL, synthetic_river
from riverband.formats.tabular.frames import series_to_frame
from riverband.model.file import ModelContents, ModelFile, write_model
from riverband.times import to_epoch

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from memory_host import DAY, export, last_30_days, window

READINGS, FORECASTS = synthetic_river(leads=40)
TIME0 = FORECASTS[-31].header.issue_time
LEVELS = tuple(level / 20 for level in range(1, 20))


def everywhere(series, names):
    return [
        one._replace(header=one.header._replace(location=name), values=one.values * (1 + number / 9973))
        for number, name in enumerate(names)
        for one in series
    ]


def write_network_model(path, method, names):
    frames = series_to_frame([READINGS]), series_to_frame(FORECASTS)
    config = {"thresholds": {"high": "Q95"}}
    riverband.fit(*frames, method=method, since="2018-01-01", until=FITTED_UNTIL, config=config).save(path)
    with ModelFile(path.read_bytes()) as model, path.open("wb") as stream:
        stored = (model.stored("DEMO")._replace(location=name) for name in names)
        write_model(stream, ModelContents(model.config, stored, {}))


def answer(forecast):
    quantiles, times = forecast.values[:, None] * np.exp(np.array(LEVELS) - 0.5), forecast.times.astype(np.int64)
    chance, issue = {"high": forecast.values / (forecast.values + 99)}, to_epoch(forecast.header.issue_time)
    return Answer(forecast.header, issue, times, 0 * times, forecast.values, LEVELS, quantiles, chance, {})


def news_of(names, time0):
    """The readings and the forecasts of the day up to `time0`."""
    return [everywhere([one], names) for one in window([READINGS], FORECASTS, time0 - DAY, time0)]


def fill(path, days, news):
    """Remember the `news` of each of the days before TIME0. Returns the number of values of each kind."""
    counts = dict.fromkeys(("readings", "forecasts", "answers"), 0)
    for time0 in TIME0 - DAY * np.arange(days, 0, -1):
        gauges, forecasts = news(time0)
        memory, at = Memory(path, create=True), to_epoch(time0)
        for kind, role, series in (("readings", "observed", gauges), ("forecasts", "forecast", forecasts)):
            counts[kind] += memory.add({kind: to_entries([(role, one) for one in series], at)})
        counts["answers"] += memory.add_answers(list(map(answer, forecasts)), at)
        memory.tidy(at)
    return counts


def cpu_seconds(run_file):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "riverband", "run", run_file], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def against_sqlite(memory, path):
    """The same forecasts in SQLite, a row a series: bytes a value, and the CPU time to read 30 days of both."""
    with sqlite3.connect(path) as database:
        database.execute("create table f (issue, location, step, v, primary key (issue, location)) without rowid")
        rows = (
            (to_epoch(s.header.issue_time), s.header.location, s.header.step, s.values.tobytes())
            for _, s in memory.series("forecasts")
        )
        database.executemany("insert into f values (?, ?, ?, ?)", rows)
        database.commit()
        since, start = to_epoch(TIME0 - 30 * DAY), time.process_time()
        np.frombuffer(b"".join(row[3] for row in database.execute("select * from f where issue >= ?", [since])))
        middle = time.process_time()
        memory.folder.load("forecasts", since, np.inf)
    return path.stat().st_size, middle - start, time.process_time() - middle


def main(method="auto", locations="1000"):
    warnings.simplefilter("ignore", riverband.RiverbandWarning)
    names = [f"L{number:04d}" for number in range(int(locations))]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_network_model(model := folder / "model.zip", method, names)
        fill(folder / "month", 30, partial(news_of, names))
        counts = fill(folder / "year", 365, partial(news_of, names))
        news = everywhere(window([READINGS], FORECASTS, TIME0 - DAY, TIME0), names)
        runs = {
            "no memory, 30 days exported": everywhere(last_30_days([READINGS], FORECASTS, TIME0), names),
            "no memory, one day exported": news,
            "month": news,
            "year": news,
        }
        seconds = dict.fromkeys(runs, np.inf)
        for case, series in runs.items():
            more = {} if case.startswith("no") else {"memory": folder / "copy"}
            export(folder / f"work {case}", series, TIME0, model=model, **more)
        for _ in range(3):
            for case in runs:
                shutil.rmtree(folder / "copy", ignore_errors=True)
                if (folder / case).exists():  # a repeated run would have nothing to write
                    shutil.copytree(folder / case, folder / "copy", copy_function=os.link)
                seconds[case] = min(seconds[case], cpu_seconds(folder / f"work {case}" / "run_info.xml"))
        outputs = [(folder / f"work {case}" / "output" / "diag.xml").read_text() for case in ("month", "year")]
        assert not any("Riverband.Memory" in text for text in outputs)

        print(f"| `{method}`, {len(names):,} locations | CPU time | a year's run as a multiple |\n| --- | --- | --- |")
        for case, cost in seconds.items():
            print(f"| {case} | {cost:.2f} s | {seconds['year'] / cost:.2f} |")
        for kind, count in counts.items():
            files = list((folder / "year" / kind).iterdir())
            size = sum(file.stat().st_blocks * 512 for file in files)
            print(f"{kind}: {count:,} values, {size / 1e6:,.0f} MB in {len(files)} files, {size / count:.1f} B a value")
        size, theirs, ours = against_sqlite(Memory(folder / "year"), folder / "forecasts.db")
        print(f"SQLite: {size / counts['forecasts']:.1f} B a value; 30 days in {theirs:.2f} s, against {ours:.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
