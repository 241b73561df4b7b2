"""Train the prior of `auto`.

usage: python training/train_prior.py DATA_FOLDER OUT.npz [--without SET ...] [--without-gauges START STEP]

The options hold rivers back, so that a prior can be judged on what it never saw. On one machine, the same arguments
give the same weights.
"""

import argparse
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from examples import examples
from records import NETWORKS, SHARES, River, read_set
from riverband_models.arrays import Floats, Ints
from riverband_models.postprocessors.auto.features import LOCAL, Features
from riverband_models.postprocessors.auto.network import Weights, forward, new_weights
from riverband_models.postprocessors.auto.prior import save_prior
from riverband_models.postprocessors.auto.training import Optimiser, TrainingData, flood_weights, gradient
from variants import variant

HIDDEN = (128, 96, 96)
CASES, PER_VARIANT, SAMPLE = 2_100_000, 450, 4000
STEPS, BATCH, RATE = 12_000, 512, 2.5e-3
# The records hold few floods. Without a strong pull to zero and much noise on the signals, the network learns those by
# heart, and misses the floods of other rivers.
DECAY, NOISE = 0.2, 0.32
ALERT_SHARE = 0.15  # more makes the chances no better on rivers that are held back
MISJUDGED = 3.0  # how much more often a case is drawn for a chance that was wholly wrong
UNCHANGED = {False: 0.45, True: 0.2}  # of the draws from real forecasts, and from simulations


def draw_set(name: str, rivers: Sequence[River], cases: int) -> Iterator[tuple[TrainingData, Floats]]:
    """Cases from random variants of a set's rivers, with their leads."""
    rng, wanted = np.random.default_rng(zlib.crc32(name.encode())), cases * SHARES[name] / sum(SHARES.values())
    while wanted > 0:
        number = int(rng.integers(len(rivers)))
        river = variant(rivers[number], rng, unchanged=rng.random() < UNCHANGED[rivers[number].simulated])
        if found := examples(river, PER_VARIANT, rng):
            wanted -= len(found[1])
            yield found


def joined(parts: Sequence[tuple[TrainingData, Floats]]) -> tuple[TrainingData, Ints]:
    """All cases, and for each a number that it shares with those of its variant at about its lead."""
    groups = [32 * place + np.rint(np.log2(lead * 16)).astype(int) for place, (_, lead) in enumerate(parts)]
    return TrainingData.joined([data for data, _ in parts]), np.concatenate(groups)


def weighed(data: TrainingData, group: Ints, weights: Weights) -> tuple[TrainingData, Floats]:
    """The cases' weights under the bands learnt so far, and the chance of drawing each: more for what has to teach."""
    bands, misses = [], []
    for start in range(0, len(group), 4096):
        part = data.take(slice(start, start + 4096))
        bands.append(forward(weights, part.features).quantiles)
        alerts = part.alerts(bands[-1])
        misses.append((part.alert_weight * np.abs(alerts.chance - alerts.passed)).sum(axis=1))
    weight = data.weight * flood_weights(data, np.concatenate(bands), group)
    chance = np.sqrt(weight + MISJUDGED * np.concatenate(misses)).astype(float) + 1e-12
    each = (chance.mean() / chance).astype(np.float32)
    return data._replace(weight=weight * each, alert_weight=data.alert_weight * each[:, None]), chance / chance.sum()


def train(
    data: TrainingData, group: Ints, steps: int = STEPS, hidden: tuple[int, ...] = HIDDEN
) -> tuple[Weights, Features]:
    """The weights, and a sample of the cases."""
    rng = np.random.default_rng(0)
    weights = new_weights(data.features, hidden, rng)
    optimiser, drawn = Optimiser(weights, memory=steps / 20), data
    for step in range(steps):
        if step in (0, steps // 20, steps // 3):
            data, chance = weighed(drawn, group, optimiser.weights)
            order = rng.choice(len(chance), (steps - step, BATCH), p=chance).astype(np.int32)
            noise = (NOISE * rng.normal(size=(16 * BATCH, data.features.signals.shape[1]))).astype(np.float32)
            noise[:, LOCAL] = 0
        batch, start = data.take(order[steps - step - 1]), rng.integers(15 * BATCH)
        batch.features.signals[:] += noise[start : start + BATCH]
        optimiser.step(
            gradient(optimiser.weights, batch, ALERT_SHARE),
            RATE * min((step + 1) / 300, 1.02 - step / steps),
            decay=DECAY,
        )
    weights = optimiser.averaged()
    weights[0][LOCAL] = 0
    sample = data.features.take(order[:20].ravel())
    moderate = np.abs(np.hstack([sample.changes, sample.sizes, sample.members])).max(axis=1) < 1000
    return weights, sample.take(np.flatnonzero(moderate)[:SAMPLE])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--without", nargs="*", default=[], choices=SHARES, metavar="SET")
    parser.add_argument("--without-gauges", nargs=2, type=int, metavar=("START", "STEP"), help=f"of {NETWORKS}")
    arguments = parser.parse_args()
    parts: list[tuple[TrainingData, Floats]] = []
    for name in SHARES:
        if name not in arguments.without:
            rivers = list(read_set(arguments.data / name))
            if name in NETWORKS and arguments.without_gauges:
                del rivers[arguments.without_gauges[0] :: arguments.without_gauges[1]]
            parts += draw_set(name, rivers, CASES)
            print(f"{name}: {len(rivers)} locations", flush=True)
    data, group = joined(parts)
    del parts
    save_prior(arguments.out, *train(data, group))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
