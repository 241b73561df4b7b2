"""Synthetic variants of real gauges, and synthetic faults to plant in them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riverband.data.plausibility import ObservedRange
from riverband.data.quality.gauge import Gauge
from riverband_models.arrays import Floats
from riverband_models.durations import DAY, HOUR

Rng = np.random.Generator
_UNIT_FACTORS = (1 / 0.3048, 10, 10, 0.3048**-3, 100, 1000)


def between(rng: Rng, low: float, high: float) -> float:
    """A random number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _wander(rng: Rng, count: int, steps: float) -> Floats:
    """Noise of unit size that changes over so many steps."""
    kernel = np.exp(-np.arange(min(int(3 * steps) + 1, 300)) / steps)
    noise: Floats = np.convolve(rng.normal(size=count + len(kernel) - 1), kernel, "valid") / np.linalg.norm(kernel)
    return noise


def _at_another_step(gauge: Gauge, rng: Rng) -> Gauge:
    """Some months of the gauge: as they are, read less often, or for daily values as a smaller and faster river."""
    times, values, modelled, step, bounds = gauge
    stride, finer, faster = 1, 1, 1
    if step < 24 and rng.random() < 0.6:
        stride = max(round(rng.choice([1, 1, 3, 6, 24][: 4 if bounds.signed else 5]) / step), 1)
    elif step == 24 and len(times) > 400 and rng.random() < 0.4:
        finer, faster = [(1, 4), (1, 4), (2, 2), (4, 2), (4, 1), (6, 4), (8, 1), (24, 1)][rng.integers(8)]
    days = 500 if step * stride / finer / faster >= 24 else 200 if step * stride / finer / faster >= 3 else 70
    count = min(round(days * faster * 24 / step), 3500 * stride // finer)
    start = rng.integers(max(len(times) - count, 0) + 1)
    kept = slice(start, start + count, stride)
    times, values, modelled = times[kept], values[kept], modelled[kept]
    if finer > 1:
        places = np.arange((len(times) - 1) * finer + 1) / finer
        fine = (
            np.interp(places, np.arange(len(times)), one) for one in (times, values**0.25, modelled.clip(0) ** 0.25)
        )
        times, values, modelled = next(fine).round().astype(np.int64), next(fine) ** 4, next(fine) ** 4
        values = values * np.exp(between(rng, 0.001, 0.02) * _wander(rng, len(times), between(rng, 0.2, 6)))
    return Gauge(times // faster, values, modelled, step * stride / finer / faster, bounds)


def variant(gauge: Gauge, rng: Rng) -> Gauge:
    """A sound gauge made from a real one, with another step, model, regime, datum, last digit or record."""
    record = gauge.values[rng.integers(len(gauge.values) // 2) :][: round(between(rng, 60, 8000) * 24 / gauge.step)]
    times, values, modelled, step, bounds = _at_another_step(gauge, rng)
    count, signed, mean = len(times), bounds.signed, float(np.abs(gauge.values).mean()) + 1e-9
    if rng.random() < (0.6 if np.isnan(modelled).all() else 0.15):  # a better model than most
        error = between(rng, 0.03, 0.4) * _wander(rng, count, between(rng, 6, 100) / step)
        smooth = np.convolve(np.pad(values, 1, "edge"), rng.dirichlet([1, 4, 1]), "valid")
        modelled = smooth + error * values.std() / 3 if signed else smooth * np.exp(error)
    if not signed and rng.random() < 0.08:  # a power station that rests at night, or at weekends
        period, share = (DAY, rng.uniform(0.2, 0.7)) if step < 12 else (7 * DAY, 2 / 7)
        shifted = times + rng.integers(period) + rng.choice([0, HOUR]) * _wander(rng, count, 12 / step)
        values = values * np.where(shifted % period < share * period, between(rng, 0.04, 0.7), 1)
        record = np.append(record, values)
    if not signed and rng.random() < 0.08:  # a river that loses water to its bed, and runs dry
        lost = np.quantile(values, rng.uniform(0.05, 0.6))
        values, record = ((one - lost).clip(0) for one in (values, np.append(record, values)))
    if not signed and rng.random() < 0.2:
        modelled = modelled * between(rng, 0.2, 8)
    if signed or rng.random() < 0.25:  # a stage, from a rating and a datum
        power, datum = rng.uniform(0.3, 0.7), rng.choice([0, rng.uniform(-1.5, 1), between(rng, 1, 300)])
        stages = [one / mean if signed else (one.clip(0) / mean) ** power for one in (values, modelled, record)]
        values, modelled, record = (one + datum for one in stages)
        signed, mean = bool(min(values.min(), record.min()) < 0 or rng.random() < 0.2), 1.0
    if rng.random() < 0.3:
        digit = mean * between(rng, 0.0005, 0.03)
        values, record = (np.round(one / digit) * digit for one in (values, record))
    if rng.random() < 0.12:
        modelled = np.full(count, np.nan)
    kept = _wander(rng, count, between(rng, 0.2, 10)) < (rng.uniform(1, 2.5) if rng.random() < 0.4 else np.inf)
    if rng.random() < 0.1:  # a host that shows only the last days
        kept &= times % (40 * DAY) < between(rng, 3 * step * HOUR, 10 * DAY + 3 * step * HOUR)
    bounds = ObservedRange(float(record.min()), float(record.max()), float(record.mean()), signed)
    bounds = bounds if rng.random() < 0.5 else ObservedRange.unknown(signed=signed)
    return Gauge(times[kept], values[kept], modelled[kept], step, bounds)


class Truth(NamedTuple):
    """What a sensor should have shown while it was faulty."""

    values: Floats
    earlier: Floats  # up to two days before that
    height: float  # the range of the months around it

    def size(self, rng: Rng) -> float:
        """An error that matters on this river, up or down."""
        return float(rng.choice([-1, 1]) * self.height * between(rng, 0.1, 4))

    @property
    def progress(self) -> Floats:
        """From just above 0 to 1."""
        return np.arange(1, len(self.values) + 1) / len(self.values)


def _held(level: float, truth: Truth, rng: Rng) -> Floats:
    """One value: exactly, but for its last digit, or with a little noise."""
    count, digit = len(truth.values), min(abs(level), truth.height) * between(rng, 0.0003, 0.01)
    noise = [np.zeros(count), rng.integers(0, 2, count), rng.integers(-1, 2, count), rng.normal(size=count) / 2]
    return np.asarray(level + digit * noise[rng.choice(4, p=[0.5, 0.15, 0.25, 0.1])], float)


def _factor(rng: Rng) -> float:
    factor = rng.choice(_UNIT_FACTORS) if rng.random() < 0.4 else between(rng, 1.8, 20)
    return float(factor ** rng.choice([-1, 1], p=[0.6, 0.4]))


def _spikes(truth: Truth, rng: Rng) -> Floats:
    hit = rng.random(len(truth.values)) < rng.uniform(0.03, 0.2)
    if rng.random() < 0.3:  # as when a logger restarts once a day
        hit = np.arange(len(hit))[::-1] % max(len(truth.earlier) // 2, 5) == 0
    hit[-1] = True
    false = (
        truth.values * _factor(rng) if rng.random() < 0.5 else truth.values[0] + truth.size(rng) * rng.choice([1, 8])
    )
    return np.where(hit, false * (1 + rng.choice([0, 0.05]) * rng.normal(size=len(hit))), truth.values)


def _noise(truth: Truth, rng: Rng) -> Floats:
    noise = rng.normal(size=len(truth.values))
    return (
        truth.values * np.exp(rng.uniform(0.2, 1) * noise)
        if rng.random() < 0.6
        else truth.values + truth.size(rng) * noise / 3
    )


class Fault(NamedTuple):
    """One way in which a sensor fails. Its length is drawn between two numbers of days, and is a reading at least."""

    share: float
    days: tuple[float, float]
    shown: Callable[[Truth, Rng], Floats]


FAULTS = {
    "stuck": Fault(18, (0.5, 12), lambda t, rng: _held(t.earlier[-1], t, rng)),
    "stuck for weeks": Fault(8, (12, 50), lambda t, rng: _held(t.earlier[-1], t, rng)),
    "dead": Fault(10, (0.01, 40), lambda t, rng: 0 * t.values),
    "parked": Fault(4, (0.1, 30), lambda t, rng: _held(t.earlier[-1] + t.size(rng), t, rng)),
    "one false factor": Fault(12, (0.001, 0.002), lambda t, rng: t.values * _factor(rng)),
    "one false value": Fault(
        10, (0.001, 0.002), lambda t, rng: t.values + abs(t.size(rng)) * rng.choice([-1, 1, 1, 5])
    ),
    "spikes": Fault(5, (2, 40), _spikes),
    "rescaled": Fault(9, (0.1, 12), lambda t, rng: t.values * _factor(rng)),
    "offset": Fault(9, (0.01, 12), lambda t, rng: t.values + t.size(rng)),
    "noise": Fault(4, (0.3, 6), _noise),
    "clipped": Fault(
        4, (2, 10), lambda t, rng: np.minimum(t.values, t.values[0] + np.ptp(t.values) * rng.uniform(0, 0.5))
    ),
    "repeated": Fault(2, (1, 6), lambda t, rng: np.resize(t.earlier[len(t.earlier) // 2 :], len(t.values))),
    "reversed": Fault(2, (0.1, 6), lambda t, rng: rng.choice([0, 2]) * t.earlier[-1] - t.values),
    "fading": Fault(
        5,
        (0.5, 8),
        lambda t, rng: (
            rng.choice([t.values, 0 * t.values + t.earlier[-1]]) * (1 - t.progress * min(rng.uniform(0.7, 1.3), 1))
        ),
    ),
    "drifting": Fault(3, (1, 10), lambda t, rng: t.values + t.size(rng) * t.progress),
    "sluggish": Fault(2, (2, 15), lambda t, rng: t.earlier[-1] + (t.values - t.earlier[-1]) * rng.uniform(0, 0.15)),
}
