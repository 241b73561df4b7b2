"""`riverband run` as a whole process, against the least that any Python module must pay.

usage: python benchmarks/run.py [METHOD ...]

The river is synthetic: 40 six-hourly leads, 19 quantiles, one threshold. A location's input is the current forecast,
the three before it, and three days of readings. All locations share one fit, stored once for each.
Modules are compiled once, as they are when a package is installed.
"""

import io
import os
import sys
import tempfile
import warnings
from pathlib import Path

from timing import RIVERBAND, measure

import riverband
from riverband.demo.files import write_work_folder
from riverband.demo.river import FITTED_UNTIL, FLOOD_ISSUE, synthetic_river
from riverband.formats.tabular.frames import series_to_frame
from riverband.model.file import ModelContents, ModelFile, write_model
from riverband_models.postprocessors import METHODS

READINGS, FORECASTS = synthetic_river(leads=40)


def fit(method, folder):
    frames = series_to_frame([READINGS]), series_to_frame(FORECASTS)
    config = {"thresholds": {"high": "Q95"}}
    riverband.fit(*frames, method=method, since="2018-01-01", until=FITTED_UNTIL, config=config).save(
        folder / "one.zip"
    )
    return ModelFile(folder / "one.zip")


def work_folder(model, folder, count):
    names = [f"L{number:04d}" for number in range(count)]
    stream = io.BytesIO()
    write_model(
        stream, ModelContents(model.config, (model.stored("DEMO")._replace(location=name) for name in names), {})
    )
    folder.mkdir()
    (folder / "model.zip").write_bytes(stream.getvalue())
    issues = FORECASTS[-34:-30]

    def everywhere(series):
        return [one._replace(header=one.header._replace(location=name)) for name in names for one in series]

    time0 = issues[-1].header.issue_time
    assert FITTED_UNTIL <= time0 < FLOOD_ISSUE
    return write_work_folder(folder, everywhere(issues), everywhere([READINGS]), time0, {"model": "model.zip"}, days=3)


def main(methods):
    warnings.simplefilter("ignore", riverband.RiverbandWarning)
    print("| method | one location | ratio to importing | 1,000 locations | ratio to parsing | memory |")
    print("| --- | --- | --- | --- | --- | --- |")
    for method in methods:
        with tempfile.TemporaryDirectory() as name, fit(method, folder := Path(name)) as model:
            os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
            os.environ["PYTHONPYCACHEPREFIX"] = str(folder / "compiled")
            one, many = (work_folder(model, folder / str(count), count) for count in (1, 1000))
            single, imports = measure(
                [*RIVERBAND, "run", one], [sys.executable, "-c", "import numpy, lxml.etree"], repeats=15
            )
            # Only the parse itself is timed, not its process.
            script = (
                "import sys, time; from lxml import etree; t = time.perf_counter(); tree = etree.parse(sys.argv[1]); "
            )
            script += "print(time.perf_counter() - t)"
            parse = [sys.executable, "-c", script, many.parent / "output" / "quantiles.xml"]
            national, parsed = measure([*RIVERBAND, "run", many], parse, repeats=5)
            parsing = min(map(float, parsed.outputs))
            print(
                f"| `{method}` | {1000 * single.seconds:.0f} ms | {single.seconds / imports.seconds:.2f} "
                f"| {national.seconds:.2f} s | {national.seconds / parsing:.2f} | {national.megabytes:.0f} MB |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:] or METHODS)
