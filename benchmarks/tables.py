"""Reading CSV tables into series, beside pandas.read_csv, and the memory that a large one takes.

    python benchmarks/tables.py [--rows 1000000]

The tables are synthetic. `read_csv` only loads the cells; `read_csv + split` also parses the times and takes each
series' arrays out, which is the work that riverband does. Each read has a process of its own. Times are CPU seconds
without imports, and memory is the peak of the process. Needs Linux.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from riverband.formats import read_series
from riverband.formats.tabular import table  # noqa: F401  (imported before the clock starts)

STAMPS = np.array([f"{stamp}Z" for stamp in np.datetime64("2000-01-01", "s") + np.arange(20_000) * 21600], object)
LEADS, MEMBERS, ISSUES, STATIONS = 14, 50, 100, 1000
BATCH = 200_000


def readings(index):
    return {"location": index // len(STAMPS), "time": STAMPS[index % len(STAMPS)]}


def ensembles(index):
    issue = index // (LEADS * MEMBERS) % ISSUES
    return {
        "location": index // (LEADS * MEMBERS * ISSUES),
        "issue_time": STAMPS[issue],
        "valid_time": STAMPS[issue + 1 + index // MEMBERS % LEADS],
        "member": index % MEMBERS,
    }


def write(path, layout, count, shuffled):
    random = np.random.default_rng(1)
    if layout is None:
        values = random.lognormal(3, 1, (count // STATIONS, STATIONS)).round(2)
        pd.DataFrame(values, pd.Index(STAMPS[: len(values)], name="time")).add_prefix("s").to_csv(path)
        return
    for start in range(0, count, BATCH):
        index = np.arange(start, min(start + BATCH, count))
        frame = pd.DataFrame(layout(index * 1_000_003 % count if shuffled else index))
        frame["value"] = random.lognormal(3, 1, len(index)).round(2)
        frame.to_csv(path, mode="a" if start else "w", header=not start, index=False)


def read_and_split(path):
    frame = pd.read_csv(path, dtype={"location": str})
    stamps = pd.to_datetime(frame["time" if "time" in frame else "valid_time"]).to_numpy("datetime64[s]")
    if "location" not in frame:
        return [(stamps, column.to_numpy()) for _, column in frame.iloc[:, 1:].items()]
    values = frame["value"].to_numpy()
    groups = frame.groupby([key for key in ("location", "issue_time", "member") if key in frame], sort=False)
    ordered = (index[stamps[index].argsort()] for index in groups.indices.values())
    return [(stamps[index], values[index]) for index in ordered]


READERS = {
    "riverband": lambda path: sum(1 for _ in read_series(path)),
    "read_csv": pd.read_csv,
    "read_csv + split": read_and_split,
}


def measure(reader, path):
    command = [sys.executable, __file__, "--measure", reader, str(path)]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        start = time.process_time()
        READERS[arguments.measure[0]](Path(arguments.measure[1]))
        print(json.dumps([time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))
        return
    tables = [
        ("readings", readings, 1, False),
        ("a column a station", None, 1, False),
        ("ensemble forecasts", ensembles, 1, False),
        ("ensemble forecasts, shuffled", ensembles, 1, True),
        ("ensemble forecasts, shuffled", ensembles, 10, True),
    ]
    print("| Table | Values | Seconds | Over read_csv | Over read_csv + split | MB | MB of read_csv + split |")
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for name, layout, scale, shuffled in tables:
            write(path, layout, arguments.rows * scale, shuffled)
            ours, bare, split = (measure(reader, path) for reader in READERS)
            ratios = f"{ours[0] / bare[0]:.1f} | {ours[0] / split[0]:.1f}"
            print(
                f"| {name} | {arguments.rows * scale:,} | {ours[0]:.1f} | {ratios} | {ours[1]:.0f} | {split[1]:.0f} |"
            )


if __name__ == "__main__":
    main()
