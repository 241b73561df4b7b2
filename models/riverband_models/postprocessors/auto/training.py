"""Training the network. The prior and each location's fit learn in the same way.

The loss has two parts: the pinball loss of the band, and the log score of its chances of passing high levels.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.cases import LAST_READING, Cases
from riverband_models.durations import DAY, HOUR, LOOKBACK
from riverband_models.postprocessors.auto.climate import MIN_DAYS
from riverband_models.postprocessors.auto.features import Features
from riverband_models.postprocessors.auto.network import Weights, backward, forward
from riverband_models.postprocessors.auto.scale import HIGH, LEVELS, LOW, MASSES, MEDIAN, POWER, compress, is_linear
from riverband_models.postprocessors.auto.situation import Outage

_LEVELS, _MASSES = LEVELS.astype(np.float32), MASSES.astype(np.float32)
_LEVEL_GAPS = np.gradient(_LEVELS)
_LOGITS = np.log(_LEVELS / (1 - _LEVELS))
_LOGIT_GAPS = np.diff(_LOGITS)
_SUREST = 12.0  # the logit of a chance
_FARTHEST = 3.0  # gaps beyond the last quantile: a flood out of the blue pulls no harder than one from there
FLOOD_RANKS = (0.9, 0.95, 0.98, 0.995)
_NARROWEST = 0.02  # of a case's unit; a narrower band earns the case no more weight
_SMALLEST, _LARGEST = 1e-9, 1e7  # well within single precision; a model's recession can reach 1e-300
FLOOD_WEIGHT = 0.7  # 0 counts every case alike; 1 counts a case by its error in real units, as the CRPS does


class TrainingData(NamedTuple):
    """Cases with their outcomes, in single precision."""

    features: Features
    outcome: Floats  # as the network counts
    floor: Floats  # a dry bed, likewise
    weight: Floats  # in the pinball loss
    levels: Floats  # a few flood levels of the river, as the network counts
    alert_weight: Floats  # of each level in the log score; 0 where the river is above it already

    @classmethod
    def of(cls, cases: Cases, features: Features, weight: Floats, levels: Floats | None) -> "TrainingData":
        """A case in which nothing has moved, or could, teaches nothing and gets no weight."""
        linear, moves = is_linear(cases.site), features.unit > _SMALLEST
        unit = np.where(moves, features.unit, 1)
        outcome = (compress(cases.outcome, linear) - features.anchor) / unit
        floor = np.full(len(unit), -np.inf) if linear else -features.anchor / unit
        # Only what is free of units goes to single precision, so that the same record in other units trains alike.
        single = [np.ascontiguousarray(np.clip(one, -_LARGEST, _LARGEST), np.float32) for one in features[:4]]
        own = Features._make([*single, features.anchor, features.unit])
        levels = np.full(len(FLOOD_RANKS), np.nan) if levels is None else levels
        asked = np.isfinite(levels) & ~(cases.column(LAST_READING)[:, None] > levels)
        heights = np.where(asked, compress(levels, linear) - features.anchor[:, None], 0) / unit[:, None]
        outcome, heights = np.clip(outcome, -_LARGEST, _LARGEST), np.clip(heights, -_LARGEST, _LARGEST)
        rest = (outcome, floor, weight * moves, heights, (weight * moves)[:, None] * asked)
        return cls(own, *(one.astype(np.float32) for one in rest))

    @classmethod
    def joined(cls, parts: Sequence["TrainingData"]) -> "TrainingData":
        """The rows of all the parts."""
        features = Features(*map(np.concatenate, zip(*(part.features for part in parts), strict=True)))
        return cls(features, *map(np.concatenate, zip(*(part[1:] for part in parts), strict=True)))

    def take(self, rows: Bools | Ints | slice) -> "TrainingData":
        """The chosen rows."""
        return TrainingData(self.features.take(rows), *(column[rows] for column in self[1:]))

    def width(self, quantiles: Floats) -> Floats:
        """The 80 % band's width, as the network counts."""
        width: Floats = quantiles[:, HIGH] - quantiles[:, LOW] + _NARROWEST
        return width

    def real_width(self, quantiles: Floats) -> Floats:
        """About that width in the river's own units."""
        powered = np.isfinite(self.floor)
        high = np.maximum(
            (quantiles[:, MEDIAN] + quantiles[:, HIGH]) / 2 - np.where(powered, self.floor, 0), _NARROWEST
        )
        stretch = np.where(powered, high * self.features.unit, 1) ** (1 / POWER - 1)
        width: Floats = self.width(quantiles) * self.features.unit * stretch
        return width

    def loss(self, quantiles: Floats) -> Floats:
        """Each case's pinball loss, as the network counts."""
        miss = self.outcome[:, None] - np.maximum(quantiles, self.floor[:, None])
        loss: Floats = (miss * (_LEVELS - (miss < 0))) @ _MASSES
        return loss

    def alerts(self, quantiles: Floats) -> "Alerts":
        """What the quantiles say of the flood levels."""
        below = np.clip((quantiles[:, None] <= self.levels[..., None]).sum(axis=2) - 1, 0, len(LEVELS) - 2)
        low = np.take_along_axis(quantiles, below, axis=1)
        gap = np.take_along_axis(quantiles, below + 1, axis=1) - low + 0.05 * _NARROWEST
        share = (self.levels - low) / gap
        logit = np.clip(_LOGITS[below] + share * _LOGIT_GAPS[below], -_SUREST, _SUREST)
        passed = self.outcome[:, None] > self.levels
        return Alerts(1 / (1 + np.exp(logit)), passed, below, np.clip(share, -_FARTHEST, 1 + _FARTHEST), gap)


class Alerts(NamedTuple):
    """A row a case and a column a flood level."""

    chance: Floats
    passed: Bools
    below: Ints  # the quantile below the level, or the last but one
    share: Floats  # of the way from there to the next
    gap: Floats  # between the two

    def slope(self, weight: Floats) -> Floats:
        """Of the weighted log score, in each quantile."""
        pull = weight * (self.chance - self.passed) * _LOGIT_GAPS[self.below] / self.gap
        places = (np.arange(len(pull))[:, None] * len(LEVELS) + self.below).ravel()
        slope = np.bincount(places, (pull * (1 - self.share)).ravel(), len(pull) * len(LEVELS))
        slope += np.bincount(places + 1, (pull * self.share).ravel(), len(slope))
        return slope.reshape(-1, len(LEVELS)).astype(np.float32)


def flood_levels(readings: Floats, days: float) -> Floats | None:
    """Levels at which a warning might be set; none for a record too short to have seen a flood."""
    if days < MIN_DAYS:
        return None
    median, *levels = np.quantile(readings, [0.5, *FLOOD_RANKS])
    return np.where(levels > median, levels, np.nan)


def flood_weights(data: TrainingData, quantiles: Floats, group: Ints) -> Floats:
    """More weight for the cases that make most of a group's error in real units. It depends on no outcome."""
    width = data.real_width(quantiles).astype(float)
    total = np.bincount(group, data.weight) + 1e-30

    def relative(values: Floats) -> Floats:
        shares: Floats = values / (np.bincount(group, values * data.weight) / total + 1e-300)[group]
        return shares

    return relative(np.clip(relative(width), 0.02, 50) ** FLOOD_WEIGHT).astype(np.float32)


def draw_outages(cases: Cases, rng: np.random.Generator, *, share: float, down: float = 0.5) -> Outage:
    """Let about `share` of the cases have a short export, and about half as many each of the other troubles."""
    count, step = len(cases), round(cases.site.reading_step * HOUR)

    def some(chance: float) -> Bools:
        return rng.random(count) < chance * share

    stale, export = some(down), np.where(some(1), np.exp(rng.uniform(np.log(1.5), np.log(15), count)) * DAY, LOOKBACK)
    gone = np.where(rng.random(count) < 0.4, LOOKBACK + 1, 4 * step + rng.exponential(5 * DAY, count))
    late = np.where(stale, gone, some(0.3) * rng.integers(1, 4, count) * step)
    return Outage(late.astype(np.int64), stale, np.where(some(0.1), late, export).astype(np.int64), some(0.5))


def gradient(weights: Weights, batch: TrainingData, alert_share: float, taught: Floats | None = None) -> Weights:
    """Of the pinball loss, plus the log score at each flood level times `alert_share`.

    The first is relative to each band's width, so that a calm river is learnt as well as a wild one.
    The batch's last rows may have `taught` quantiles in place of an outcome, which is then any that those allow.
    """
    state = forward(weights, batch.features)
    above = (state.quantiles > batch.outcome[:, None]).astype(np.float32)
    width = batch.width(state.quantiles)
    if taught is not None:
        density = _LEVEL_GAPS / (np.gradient(taught, axis=1) + 0.1 * _NARROWEST)
        above[-len(taught) :] = np.clip(_LEVELS + density * (state.quantiles[-len(taught) :] - taught), 0, 1)
    slope = (above - _LEVELS) * _MASSES * (batch.weight / width)[:, None]
    slope += batch.alerts(state.quantiles).slope(alert_share * batch.alert_weight)
    slope[(state.quantiles < batch.floor[:, None]) & (batch.outcome <= batch.floor)[:, None]] = 0
    return backward(weights, batch.features, state, slope)


class Optimiser:
    """Adam, with a running mean of the weights, which is steadier than the last ones."""

    def __init__(self, weights: Weights, *, memory: float, matrix_rate: float = 1.0) -> None:
        self._flat = np.concatenate([one.ravel() for one in weights]).astype(np.float32)
        self._shapes, self._memory = [one.shape for one in weights], memory
        self._ends = np.cumsum([one.size for one in weights])[:-1]
        self._rates = np.concatenate(
            [np.full(one.size, matrix_rate if one.ndim > 1 else 1, np.float32) for one in weights]
        )
        self._mean = self._flat.copy()
        self._first, self._second = np.zeros((2, len(self._flat)), np.float32)
        self._steps, self._usual_norm = 0, np.inf
        self.weights = self._split(self._flat)

    def averaged(self) -> Weights:
        """The running mean."""
        return self._split(self._mean.copy())

    def step(self, gradients: Weights, rate: float, *, decay: float = 0.0) -> None:
        """Go down a gradient. `decay` pulls the weights to zero."""
        gradient = np.concatenate([one.ravel() for one in gradients])
        norm = float(np.sqrt(gradient @ gradient)) + 1e-20
        kept = min(norm, 2 * self._usual_norm)  # one freak case must not undo the rest
        self._usual_norm = kept if not self._steps else 0.95 * self._usual_norm + 0.05 * kept
        gradient *= kept / norm
        self._steps += 1
        self._first += 0.1 * (gradient - self._first)
        self._second += 0.01 * (gradient * gradient - self._second)
        unbiased = (1 - 0.99**self._steps) ** 0.5 / (1 - 0.9**self._steps)
        self._flat -= (
            (rate * unbiased) * self._rates * self._first / (np.sqrt(self._second) + 1e-5 * self._usual_norm + 1e-20)
        )
        if decay:
            self._flat *= 1 - rate * decay
        self._mean += (self._flat - self._mean) / self._memory

    def _split(self, flat: Floats) -> Weights:
        return tuple(part.reshape(shape) for part, shape in zip(np.split(flat, self._ends), self._shapes, strict=True))
