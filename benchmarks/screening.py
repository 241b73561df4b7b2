"""Screening on the real faults of the Logan River sites that it did not learn from, and what it costs.

usage: python benchmarks/screening.py DATA_FOLDER
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from riverband.data.plausibility import ObservedRange
from riverband.data.quality.doubts import SUSPECT, gauge_of, screen
from riverband.data.records import Observations
from riverband_models.durations import LOOKBACK

SITES = ("BlackSmithFork", "MainStreet", "TonyGrove")
WRONG_BY = 5  # cm, beyond the day's usual correction


def read(path: Path) -> pd.Series:
    table = pd.read_csv(path, parse_dates=["time"])
    return table[table.value > -999].set_index(["location", "time"]).value


def main(data: Path) -> None:
    observed, corrected = (read(data / "raw_logan_stage" / f"{name}.csv.gz") for name in ("observed", "corrected"))
    parts, seconds = [], []
    for site in SITES:
        raw = observed[site]
        readings = Observations(raw.index.tz_localize(None).to_numpy("M8[s]").astype(np.int64), raw.to_numpy())
        gauge, suspect = gauge_of(readings, 0.25, ObservedRange.unknown(signed=False)), np.zeros(len(raw), bool)
        for issue, doubt in screen(gauge, gauge.times):
            suspect[issue] |= doubt.chance >= SUSPECT and not doubt.is_over
        offset = corrected[site].reindex(raw.index) - raw
        wrong = (offset - offset.rolling(97, center=True, min_periods=1).median()).abs() > WRONG_BY
        kind = np.select([offset.isna(), wrong], ["removed, mostly ice", f"corrected by over {WRONG_BY} cm"], "good")
        episode = np.append(0, (kind[1:] != kind[:-1]).cumsum())
        parts.append(pd.DataFrame({"site": site, "kind": kind, "episode": episode, "suspect": suspect}))
        hourly = gauge_of(Observations(readings.times[::4], readings.values[::4]), 1, gauge.bounds)
        for now in hourly.times[720::72]:
            start = time.process_time()
            list(screen(hourly.part(now - LOOKBACK, now), np.array([now])))
            seconds.append(time.process_time() - start)
    table = pd.concat(parts)
    episodes = table.groupby(["kind", "site", "episode"]).suspect.any().groupby("kind").agg(["size", "mean"])
    shares = table.groupby("kind").suspect.agg(["size", "mean"])
    print(pd.concat({"readings": shares, "episodes": episodes}, axis=1).round(4).to_string())
    print(f"one run, hourly readings: median {1e3 * np.median(seconds):.2f} ms, mean {1e3 * np.mean(seconds):.2f} ms")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
