"""Train the network that tells a faulty sensor from the river.

usage: python training/train_screening.py DATA_FOLDER OUT.npz [--without SET ...]

The option holds rivers back, so that the weights can be judged on what they never saw.
"""

import argparse
import zlib
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from planted_faults import FAULTS, Rng, Truth, between, variant
from records import read_set
from riverband.data.merging import to_observations
from riverband.data.plausibility import ObservedRange
from riverband.data.quality.evidence import evidence
from riverband.data.quality.gauge import VIEW, Gauge, Onset, find_stretches
from riverband.data.records import usual_step
from riverband.formats import read_series
from riverband.notes import discard
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, HOUR
from riverband_models.postprocessors.auto.training import Optimiser

LOGAN, LOGAN_SITES = "raw_logan_stage", ("FranklinBasin", "Mendon", "WaterLab")  # its other sites are for judging
# Each set's share of the variants, and its credit.
SETS = {
    "abrfc_operational": (7, "NWS Arkansas-Red Basin RFC; NOAA Office of Water Prediction; USGS"),
    "hefs_folsom": (2, "NWS California-Nevada RFC; compiled by Yanan Chen"),
    "nwm_short_range": (5, "NOAA Office of Water Prediction; USGS; copy published by Mitchel Carson"),
    "nwm_medium_range": (20, "NOAA Office of Water Prediction; USGS; archived by andrewnakas"),
    "petss_tidal_stage": (
        7,
        "NOAA Meteorological Development Laboratory; the gauges' operators; archived by hondrospj",
    ),
    "sim_camels_de": (7, "Dolich et al., CAMELS-DE, doi:10.5281/zenodo.13837553 (CC0)"),
    "sim_camels_sacsma": (8, "Newman et al. (2015) and Addor et al. (2017), NCAR, doi:10.5065/D6MW2F4D; USGS"),
    "sim_gr4j_australia": (6, "Julien Lerat, CSIRO (BSD)"),
    "sim_sacramento_australia": (6, "Julien Lerat, CSIRO (BSD)"),
    "sim_hbv_norway": (9, "Norwegian Water Resources and Energy Directorate (NLOD 1.0)"),
    "sim_hourly_eel": (4, "NOAA National Weather Service; USGS"),
    "sim_nwm_hourly_teehr": (7, "NOAA, USGS, RTI International (MIT)"),
    "sim_nwm_retro": (8, "Colin Penn and colleagues, USGS; NOAA, through Johnson and Blodgett (2020) (CC0)"),
    "sim_nwm_utah": (5, "NOAA, USGS, Ryan Johnson and colleagues (MIT)"),
    LOGAN: (4, "Logan River Observatory; Jones, Jones and Horsburgh (2022), doi:10.1016/j.envsoft.2022.105364 (BSD)"),
}
HIDDEN, VARIANTS = (64, 32), 7000
STEPS, BATCH, RATE, DECAY, NOISE = 10_000, 256, 3e-3, 0.2, 0.1
# What is assumed of gauges, as shares of all issues: a fault at any time, one that hides a flood, and one that is
# over. The second is far more than is true, since it is the one that costs lives.
FAULTY, FAULTY_IN_FLOOD, LATELY_FAULTY = 0.015, 0.02, 0.04
_BY_STEP = 0.7  # the finer the step, the less a doubt costs, as the next reading soon settles it
_SOUND_ISSUES = 80
_FAULTS_APART = 30 * DAY
_SHARES = np.array([one.share for one in FAULTS.values()]) / sum(one.share for one in FAULTS.values())


class Examples(NamedTuple):
    """A row a stretch."""

    signals: Floats
    is_fault: Bools
    weight: Floats


def read_gauges(folder: Path) -> Iterator[Gauge]:
    """A set's sound gauges."""
    if folder.name == LOGAN:
        for series in read_series(folder / "corrected.csv.gz"):
            if series.header.location in LOGAN_SITES:
                kept = to_observations([series], "", discard)
                times, values = kept.times[kept.values > 0], kept.values[kept.values > 0]
                yield Gauge(times, values, np.full(len(times), np.nan), 0.25, ObservedRange.unknown(signed=False))
        return
    for river in read_set(folder):
        times, values = river.readings.times, river.readings.values
        if len(times) > 30:
            modelled = river.forecasts.hindcasts(times, river.forecasts.usual_step())
            yield Gauge(times, values, modelled, usual_step(times) or 24, ObservedRange.unknown(signed=river.signed))


def _examples(gauge: Gauge, false: Bools, issues: Ints, weight: Floats, ahead: Floats, rng: Rng) -> Iterator[Examples]:
    """The stretches that screening looks at when each of the readings at `issues` is the latest."""
    latest, place = np.unique(issues, return_inverse=True)
    horizon = gauge.times[latest] - VIEW
    if found := find_stretches(gauge, latest, horizon):
        counted = np.append(0, false.cumsum())
        share = (counted[found.last + 1] - counted[found.first]) / (found.last + 1 - found.first)
        is_fault = false[found.last] & ((share >= 0.5) | (found.onset == Onset.DRIFT))
        # A stretch that is over is seen again by every issue for weeks, so a sample of those will do.
        group = 2 * found.issue + is_fault
        crowd = np.bincount(group, found.is_over)[group] * np.where(is_fault, 1, 2)
        sampled = 1 / np.where(found.is_over, crowd, 1)
        if (kept := rng.random(len(sampled)) < sampled).any():
            signals = evidence(gauge, found.take(kept), horizon, ahead[latest]).astype(np.float16)
            yield Examples(signals, is_fault[kept], (np.bincount(place, weight)[found.issue] / sampled)[kept])


def _plant(gauge: Gauge, shown: Floats, false: Bools, last: int, rng: Rng) -> Ints:
    """Put a fault that ends at the place `last` into the readings `shown`. Returns the places that matter."""
    times, values = gauge.times, gauge.values
    fault = list(FAULTS.values())[rng.choice(len(FAULTS), p=_SHARES)]
    first = max(int(times.searchsorted(times[last] - between(rng, *fault.days) * DAY, side="right")), 1)
    span, around = slice(first, last + 1), gauge.part(times[first] - 60 * DAY, times[last] + 60 * DAY).values
    earlier = values[min(int(times.searchsorted(times[first] - 2 * DAY)), first - 1) : first]
    planted = fault.shown(Truth(values[span], earlier, float(np.ptp(around))), rng)
    shown[span] = planted if gauge.bounds.signed else np.maximum(planted, 0)
    error = np.abs(shown[span] - values[span])
    # A fault counts from when it first matters. A gauge that is stuck on a still river tells the truth.
    matters = error > np.minimum(around.std() / 2, np.maximum(np.abs(values[span]), around.std() / 10) / 8)
    false[span] = np.maximum.accumulate(matters) & ((error > 0) | ((error > 0).mean() > 0.7))
    if rng.random() < 0.2:  # gauges often fall silent before they fail, or before they are mended
        edge = first if rng.random() < 0.7 else last + 1
        shown[max(edge - round(between(rng, 1, 8)), 1) : edge] = np.nan
    return first + false[span].nonzero()[0]


def draw(real: Gauge, rng: Rng) -> Iterator[Examples]:
    """Examples from one variant of a gauge: as it is, and with faults. Their weights sum to about one issue."""
    gauge = variant(real, rng)
    times, values, count = gauge.times, gauge.values, len(gauge.times)
    if count < 20 or not np.ptp(values):
        return
    ahead = gauge.modelled.take(np.arange(count) + max(round(rng.choice([0, 1, 6]) / gauge.step), 1), mode="clip")
    if rng.random() < 0.08:  # a host that shows no earlier forecasts
        gauge = gauge._replace(modelled=np.full(count, np.nan))
    coming = values.take(np.arange(count) + max(round(6 / gauge.step), 1), mode="clip")
    flood = ((coming - values.min()) / np.ptp(values)) ** 3 + 1e-9
    sudden = np.abs(np.diff(values, prepend=values[0])) ** 2
    chance = (
        2 / count + flood / flood.sum() + sudden / sudden.sum()
    ) / 4  # what is rare is drawn more, and weighs less
    issues = rng.choice(count, _SOUND_ISSUES, p=chance)
    yield from _examples(gauge, np.zeros(count, bool), issues, 1 / (chance[issues] * count * _SOUND_ISSUES), ahead, rng)

    shown, false, asked = values.copy(), np.zeros(count, bool), []
    parts = np.array_split(np.arange(2, count), min(max(round((times[-1] - times[0]) / _FAULTS_APART), 1), count // 10))
    for part in parts:
        in_flood = rng.random() < 0.5
        last = int(rng.choice(part, p=flood[part] / flood[part].sum() if in_flood else None))
        if (places := _plant(gauge, shown, false, last, rng)).size:
            during = [last, last, last, rng.choice(places)] if in_flood else [places[0], *rng.choice(places, 3)]
            after = times.searchsorted(times[last] + np.array([1, between(rng, HOUR, 3 * DAY), rng.uniform(1, VIEW)]))
            share = (FAULTY_IN_FLOOD if shown[last] < values[last] else FAULTY / 10) if in_flood else FAULTY
            share *= 1 if in_flood else (24 / max(gauge.step, 1)) ** _BY_STEP
            asked += [(place, 2 * share / len(during)) for place in during]
            asked += [(place, LATELY_FAULTY / len(after)) for place in after if place < count]
    kept = shown == shown
    if asked := [(place, weight) for place, weight in asked if kept[place]]:
        issues, weight = map(np.array, zip(*asked, strict=True))
        faulty = gauge._replace(times=times[kept], values=shown[kept], modelled=gauge.modelled[kept])
        yield from _examples(faulty, false[kept], (kept.cumsum() - 1)[issues], weight / len(parts), ahead[kept], rng)


def draw_set(name: str, gauges: Sequence[Gauge], variants: int) -> Iterator[Examples]:
    """A set's share of so many variants."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    for _ in range(variants * SETS[name][0] // sum(share for share, _ in SETS.values())):
        yield from draw(gauges[int(rng.integers(len(gauges)))], rng)


def train(parts: Sequence[Examples], steps: int = STEPS, hidden: tuple[int, ...] = HIDDEN) -> tuple[Floats, ...]:
    """Weights that minimise the weighted cross-entropy."""
    signals, is_fault, weight = map(np.concatenate, zip(*parts, strict=True))
    signals = signals.astype(np.float32)
    rng, layers = np.random.default_rng(0), pairwise((signals.shape[1], *hidden, 1))
    start = [one for size in layers for one in (rng.normal(size=size) / size[0] ** 0.5, np.zeros(size[1]))]
    optimiser = Optimiser(tuple(start), memory=steps / 20)
    # Faults are shown ten times as often as they occur, and the odds are put right at the end.
    weight = weight * np.where(is_fault, 10, 1)
    drawn = np.sqrt(weight)
    order, weight = rng.choice(len(weight), (steps, BATCH), p=drawn / drawn.sum()), drawn.astype(np.float32)
    noise = (NOISE * rng.normal(size=(32 * BATCH, signals.shape[1]))).astype(np.float32)
    for step, rows in enumerate(order):
        weights, inputs = optimiser.weights, [signals[rows] + noise[rng.integers(31 * BATCH) :][:BATCH]]
        for matrix, offsets in zip(weights[:-2:2], weights[1:-2:2], strict=True):
            inputs.append(np.maximum(inputs[-1] @ matrix + offsets, 0))
        chance = (1 + np.tanh((inputs[-1] @ weights[-2] + weights[-1]) / 2)) / 2
        slope, gradients = (chance - is_fault[rows, None]) * weight[rows, None], []
        for layer in reversed(range(len(inputs))):
            gradients += [slope.sum(axis=0), inputs[layer].T @ slope]
            slope = slope @ weights[2 * layer].T * (inputs[layer] > 0) if layer else slope
        optimiser.step(tuple(reversed(gradients)), RATE * min((step + 1) / 200, 1.02 - step / steps), decay=DECAY)
    *weights_so_far, offset = optimiser.averaged()
    return (*weights_so_far, offset - np.float32(np.log(10)))


def save(path: Path, weights: Sequence[Floats], names: Sequence[str]) -> None:
    """The weights, with the credits of the sets that they learnt from."""
    np.savez(path, *weights, credits=np.array([f"{name}: {SETS[name][1]}" for name in names]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--without", nargs="*", default=[], choices=SETS, metavar="SET")
    arguments = parser.parse_args()
    names = [name for name in SETS if name not in arguments.without]
    parts = [part for name in names for part in draw_set(name, list(read_gauges(arguments.data / name)), VARIANTS)]
    save(arguments.out, train(parts), names)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
