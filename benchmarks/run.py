"""`riverband run` as a whole process, against the least that any Python module must pay.

usage: python benchmarks/run.py [LOCATIONS [METHOD ...]]

The river is synthetic: 40 six-hourly leads and 19 quantiles.
- A plain run has one threshold. A location's input is the current forecast, the three before it, and three days of
  readings. All locations share one fit, stored once for each.
- A service's run is given one day, recalls 30 from a memory, adds to it and writes a briefing. It has three thresholds,
  and its rivers have five gauges a day apart, so `auto` finds neighbours. All rivers share the five fits.
Modules are compiled once, as they are when a package is installed.
"""

import os
import shutil
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from memory import DAY, FORECASTS, READINGS, TIME0, fill, window
from msgspec import structs
from timing import RIVERBAND, measure

import riverband
from riverband.demo.files import write_work_folder
from riverband.demo.river import FITTED_UNTIL
from riverband.formats.tabular.frames import series_to_frame
from riverband.model.file import ModelContents, ModelFile, StoredLocation, write_model
from riverband.series import Series
from riverband_models.postprocessors import METHODS

GAUGES = 5  # on each river of a service
FIRST = "R0000-"  # the ids of the river that is fitted start with this, and those of its copies are as long
PARSE = """
import sys, time
from lxml import etree
start = time.process_time()
tree = etree.parse(sys.argv[1])
print(time.process_time() - start)
"""


def river(gauges):
    """The readings and forecasts of gauges that the same water passes a day apart, each with errors of its own."""
    readings, forecasts = [], []
    for gauge in range(gauges):
        name, late = f"{FIRST}{gauge}", gauge * DAY
        noise = np.random.default_rng(gauge).lognormal(0, 0.01 if gauge else 0, len(READINGS.values))
        readings.append(Series(READINGS.header._replace(location=name), READINGS.times + late, READINGS.values * noise))
        for one in FORECASTS:
            header = one.header._replace(location=name, issue_time=one.header.issue_time + late)
            forecasts.append(Series(header, one.times + late, one.values))
    return readings, forecasts


def copies(series, rivers):
    """The series on each of the rivers."""
    return [
        one._replace(header=one.header._replace(location=one.header.location.replace(FIRST, name)))
        for name in rivers
        for one in series
    ]


def write_network_model(path, method, data, thresholds, rivers):
    frames = map(series_to_frame, data)
    riverband.fit(
        *frames, method=method, since="2018-01-01", until=FITTED_UNTIL, config={"thresholds": thresholds}
    ).save(path)

    def copy(stored, name):
        neighbours = tuple(gauge.replace(FIRST, name) for gauge in stored.entry.neighbours)
        entry, blob = (
            structs.replace(stored.entry, neighbours=neighbours),
            stored.blob.replace(FIRST.encode(), name.encode()),
        )
        return StoredLocation(stored.location.replace(FIRST, name), entry, blob)

    with ModelFile(path.read_bytes()) as model, path.open("wb") as stream:
        fits = [model.stored(location) for location in model.manifest.locations]
        write_model(stream, ModelContents(model.config, (copy(one, name) for name in rivers for one in fits), {}))


def names(count):
    return [f"R{number:04d}-" for number in range(count)]


def plain_run(folder, method, locations):
    folder.mkdir()
    (readings, forecasts), rivers = river(1), names(locations)
    write_network_model(folder / "model.zip", method, (readings, forecasts), {"high": "Q95"}, rivers)
    issues = copies(window([], forecasts, TIME0 - 4 * DAY, TIME0), rivers)
    return write_work_folder(folder, issues, copies(readings, rivers), TIME0, {"model": "model.zip"}, days=3)


def service_run(folder, method, locations):
    """The run needs a copy of the folder `month` as its `memory`."""
    folder.mkdir()
    (readings, forecasts), rivers = river(GAUGES), names(locations // GAUGES)
    thresholds = {"minor": "Q90", "moderate": "Q95", "major": "Q99"}
    write_network_model(folder / "model.zip", method, (readings, forecasts), thresholds, rivers)

    def news(time0):
        return [copies(window(*kind, time0 - DAY, time0), rivers) for kind in ((readings, []), ([], forecasts))]

    fill(folder / "month", 30, news)
    properties = {"model": "model.zip", "memory": "memory", "briefing": "briefing.html"}
    return write_work_folder(folder, *reversed(news(TIME0)), TIME0, properties, days=1)


def restore_memory(folder):
    """A repeated run would have nothing to write."""
    shutil.rmtree(folder / "memory", ignore_errors=True)
    shutil.copytree(folder / "month", folder / "memory", copy_function=os.link)


def against_parsing(run_file, **options):
    """The cells of a large run, in one process and then on every core. The parse is timed without its process."""
    alone, output = run_file.with_name("alone.xml"), run_file.parent / "output"
    alone.write_text(run_file.read_text().replace("<properties>", '<properties><int key="jobs" value="1"/>'))
    parse = [sys.executable, "-c", PARSE, output / "quantiles.xml"]
    one, all_cores, parsed = measure([*RIVERBAND, "run", alone], [*RIVERBAND, "run", run_file], parse, **options)
    diagnostics = (output / "diag.xml").read_text()
    assert not any(f"Riverband.{event}" in diagnostics for event in ("Memory", "Briefing", "PredictionFailed"))
    return (
        f"{one.cpu:.1f} s | {one.cpu / min(map(float, parsed.outputs)):.1f} | {one.seconds:.1f} s "
        f"| {one.megabytes:.0f} MB | {all_cores.cpu:.1f} s | {all_cores.seconds:.1f} s"
    )


def main(locations="1000", *methods):
    warnings.simplefilter("ignore", riverband.RiverbandWarning)
    count = int(locations)
    print(f"| Run | CPU | Over the least | Wall | Memory | CPU, all cores | Wall, all cores |\n{'| --- ' * 7}|")
    with tempfile.TemporaryDirectory() as name:
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ |= {"PYTHONPYCACHEPREFIX": f"{name}/compiled", "OPENBLAS_NUM_THREADS": "1"}  # as a run sets it
        for method in methods or METHODS:
            (folder := Path(name, method)).mkdir()
            command = [*RIVERBAND, "run", plain_run(folder / "one", method, 1)]
            one, imports = measure(command, [sys.executable, "-c", "import numpy, lxml.etree"], repeats=15)
            cells = f"{one.cpu:.2f} s | {one.cpu / imports.cpu:.1f} | {one.seconds:.2f} s | {one.megabytes:.0f} MB"
            print(f"| `{method}`, one location | {cells} | | |", flush=True)
            cells = against_parsing(plain_run(folder / "plain", method, count))
            print(f"| `{method}`, {count:,}, plain | {cells} |", flush=True)
            restore = partial(restore_memory, folder / "service")
            cells = against_parsing(service_run(folder / "service", method, count), before=restore)
            print(f"| `{method}`, {count:,}, a service | {cells} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
