"""What neighbours cost, in CPU seconds: a fit and a run against `neighbours: none`, and the search alone.

usage: python benchmarks/neighbours.py [LOCATIONS]

The rivers are synthetic: chains of five gauges a day apart, with two years of daily forecasts at five leads. So four
locations in five have true neighbours. A run is given ten days of readings and forecasts.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from timing import RIVERBAND

import riverband
from riverband.config.layers import Config
from riverband.data.dataset import open_dataset
from riverband.demo.files import write_work_folder
from riverband.formats.tabular.frames import series_to_frame
from riverband.notes import discard
from riverband.series import Header, Series, Sources

DAYS, LEADS, CHAIN = 730, 5, 5
TIMES = np.datetime64("2020-01-01T00:00:00") + np.arange(DAYS + LEADS) * np.timedelta64(1, "D")


def flows(count):
    """Each gauge's flow, and its model's."""
    rng, found = np.random.default_rng(0), {}
    for number in range(count):
        rain = rng.exponential(30, len(TIMES)) * (rng.random(len(TIMES)) < 0.25)
        local = 10 + lfilter([0.2], [1, -1, 0.2], [rain, rain * rng.lognormal(0, 0.5, len(TIMES))])
        found[f"L{number:04d}"] = local + (np.roll(found[f"L{number - 1:04d}"], 1, axis=1) if number % CHAIN else 0)
    return found


def series(count):
    readings, forecasts = [], []
    for name, (flow, model) in flows(count).items():
        header = Header(name, "Q.obs", units="m3/s", step=86400)
        readings.append(Series(header, TIMES[:DAYS], flow[:DAYS]))
        for day in range(DAYS):
            ahead = slice(day + 1, day + 1 + LEADS)
            forecasts.append(
                Series(header._replace(parameter="Q.fcst", issue_time=TIMES[day]), TIMES[ahead], model[ahead])
            )
    return readings, forecasts


def run_seconds(run_file):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*RIVERBAND, "run", run_file], check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def fit_and_run(count, folder):
    readings, forecasts = series(count)
    frames, time0 = (series_to_frame(readings), series_to_frame(forecasts)), TIMES[DAYS - 1]
    recent = [one for one in forecasts if one.header.issue_time > TIMES[DAYS - 11]]
    fits, run_files = [], []
    for setting in ("none", "auto"):
        start = time.process_time()
        model = riverband.fit(*frames, config={"neighbours": setting, "thresholds": {"high": "Q95"}}, jobs=1)
        fits.append(time.process_time() - start)
        (folder / setting).mkdir()
        model.save(folder / setting / "model.zip")
        run_files.append(write_work_folder(folder / setting, recent, readings, time0, {"model": "model.zip"}, days=10))
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = str(folder / "compiled")
    runs = np.min([[run_seconds(one) for one in run_files] for _ in range(5)], axis=0)
    print(f"{count} locations, with {model.explain().count('Neighbour ')} neighbours")
    for what, (alone, found) in (("fit", fits), ("run", runs)):
        print(f"{what}: {alone:.2f} s alone, {found:.2f} s with neighbours, ratio {found / alone:.2f}", flush=True)


def search(count):
    """What a fit does before its workers start: it arranges every gauge, and gives each location its shortlist."""
    rivers = flows(count)
    readings, simulations = ([Series(Header(name), TIMES, pair[k]) for name, pair in rivers.items()] for k in (0, 1))
    with open_dataset(Sources(readings, simulations, True), Config({"leads": ["1d"]}), discard) as dataset:
        tasks, start = list(dataset), time.process_time()
        lists = [dataset.with_neighbours(task, [np.inf]).shortlists[0].gauges for task in tasks]
        seconds = time.process_time() - start
    hits = np.mean([f"L{number - 1:04d}" in one for number, one in enumerate(lists) if number % CHAIN])
    print(f"search of {count}: {1000 * seconds / count:.2f} ms each; {hits:.0%} of the lists have the gauge upstream")


if __name__ == "__main__":
    warnings.simplefilter("ignore", riverband.RiverbandWarning)
    for size in (250, 500, 1000, 2000):
        search(size)
    with tempfile.TemporaryDirectory() as name:
        fit_and_run(int(sys.argv[1]) if sys.argv[1:] else 200, Path(name))
