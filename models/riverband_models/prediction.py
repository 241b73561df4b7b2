"""The predictive distribution that every method returns, and all that is derived from it."""

from collections.abc import Sequence
from enum import Enum

import numpy as np
from msgspec import Struct, structs

from riverband_models.arrays import Bools, Floats, Ints

DEFAULT_LEVELS = np.arange(1, 20) / 20
PERCENTILES = np.arange(1, 100) / 100

_END = 36.0  # the logit beyond which a double cannot tell a probability from 0 or 1
_POOL_LEVELS = np.concatenate([[1e-4, 1e-3, 0.005], PERCENTILES, [0.995, 0.999, 0.9999]])
_FINE_LEVELS = np.concatenate([[1e-5, 1e-4, 1e-3, 0.0025], np.arange(1, 200) / 200, [0.9975, 0.999, 0.9999, 0.99999]])


def _logit(level: Floats) -> Floats:
    return np.log(level / (1 - level))


def level_masses(levels: Floats) -> Floats:
    """The probability that lies nearer to each level than to its neighbours."""
    return np.diff(np.concatenate([[0], (levels[1:] + levels[:-1]) / 2, [1]]))


class Adjustment(Enum):
    """What may reshape a method's quantiles, in the order in which they act. Each value says so to a forecaster."""

    GREAT_FLOOD_FLOOR = "the band is raised, since a flood far beyond the record is announced"
    FIRST_RUN_FLOOR = "the band is raised towards the raw forecast, which has yet to be compared with the gauge"
    SUSPECT_READING = "the band covers both a true and a false reading"
    CEILING = "the band is cut back to what this river could carry"


class Prediction(Struct, frozen=True):
    """A quantile function per row: linear in logit(level) between the knots, with exponential tails beyond them.

    Quantiles and probabilities both come from this one curve, so they cannot disagree.
    """

    levels: Floats  # increasing, at least two
    values: Floats  # a row per case and a column per level, never decreasing along a row
    degraded: Bools  # rows that a simpler model answered because a predictor was missing
    floor: float = -np.inf
    adjusted: dict[Adjustment, Bools] = {}  # the rows on which each has acted

    @classmethod
    def from_quantiles(cls, levels: Floats, values: Floats, degraded: Bools | None = None) -> "Prediction":
        """Build a prediction from quantiles that may cross; sorting them never worsens their score.

        Args:
            levels: At least two increasing probabilities, strictly between 0 and 1.
            values: A row per case and a column per level.
            degraded: The rows that a simpler model answered; by default none.

        Returns:
            A prediction with no floor.

        Example:
            >>> Prediction.from_quantiles(np.array([0.25, 0.75]), np.array([[3.0, 1.0]])).values.tolist()
            [[1.0, 3.0]]
        """
        return cls(levels, np.sort(values, axis=1), np.zeros(len(values), bool) if degraded is None else degraded)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Bools | Ints) -> "Prediction":
        """The chosen rows.

        Args:
            rows: A boolean mask, or row numbers.

        Returns:
            A prediction of those rows alone.

        Example:
            >>> p = Prediction.from_quantiles(np.array([0.25, 0.75]), np.array([[1.0, 3.0], [2.0, 6.0]]))
            >>> p.take(np.array([1])).values.tolist()
            [[2.0, 6.0]]
        """
        adjusted = {adjustment: acted[rows] for adjustment, acted in self.adjusted.items()}
        return structs.replace(self, values=self.values[rows], degraded=self.degraded[rows], adjusted=adjusted)

    def bounded(self, floor: float) -> "Prediction":
        """The same distribution with everything below `floor` moved onto it.

        Args:
            floor: The lowest possible value.

        Returns:
            A copy with this floor in place of any earlier one.

        Example:
            >>> p = Prediction.from_quantiles(np.array([0.25, 0.75]), np.array([[1.0, 3.0], [2.0, 6.0]]))
            >>> p.bounded(1.5).quantiles(np.array([0.25])).tolist()
            [[1.5], [2.0]]
        """
        return structs.replace(self, floor=floor)

    def quantiles(self, levels: Floats) -> Floats:
        """Values not exceeded with the given probabilities: one list for all rows, or a row of levels for each.

        Args:
            levels: Probabilities strictly between 0 and 1.

        Returns:
            A row per case and a column per level.

        Example:
            >>> p = Prediction.from_quantiles(np.array([0.25, 0.75]), np.array([[1.0, 3.0], [2.0, 6.0]]))
            >>> p.quantiles(np.array([0.5])).round(9).tolist()
            [[2.0], [4.0]]
        """
        knots, values = self.curve()
        logits = _logit(levels)
        left = np.minimum(np.maximum(knots.searchsorted(logits, side="right") - 1, 0), len(knots) - 2)
        share = (logits - knots[left]) / (knots[left + 1] - knots[left])
        if left.ndim == 1:
            low, high = values.take(left, axis=1), values.take(left + 1, axis=1)
        else:
            rows = np.arange(len(values))[:, None]
            low, high = values[rows, left], values[rows, left + 1]
        result: Floats = high - low  # from here on in place, since a replay's tables are large
        result *= share
        result += low
        return np.maximum(np.minimum(result, high, out=result), self.floor, out=result)

    def exceedance(self, threshold: float | Floats) -> Floats:
        """The probability of a value above the threshold, which may differ by row.

        Args:
            threshold: One value, one a row, or several such lists.

        Returns:
            1 − F(threshold) for each row.

        Example:
            >>> p = Prediction.from_quantiles(np.array([0.25, 0.75]), np.array([[1.0, 3.0], [2.0, 6.0]]))
            >>> p.exceedance(2.0).round(9).tolist()
            [0.5, 0.75]
        """
        return self._above(threshold, inclusive=False)

    def pit(self, observed: Floats, rng: "np.random.Generator") -> Floats:
        """The probability of a value below each observation, drawn at random within a tie.

        Args:
            observed: The observation of each case.
            rng: The source of the random draws.

        Returns:
            A probability for each row; NaN where the observation is.

        Example:
            >>> p = Prediction.from_quantiles(np.array([0.25, 0.75]), np.array([[1.0, 3.0], [2.0, 6.0]]))
            >>> p.pit(np.array([2.0, 6.0]), np.random.default_rng(0)).round(9).tolist()
            [0.5, 0.75]
        """
        low, high = 1 - self._above(observed, inclusive=True), 1 - self._above(observed, inclusive=False)
        return low + rng.random(len(low)) * (high - low)

    def mean(self) -> Floats:
        """The expected value, by quadrature of the quantile function.

        Returns:
            The mean of each row.

        Example:
            >>> p = Prediction.from_quantiles(np.array([0.25, 0.75]), np.array([[1.0, 3.0], [2.0, 6.0]]))
            >>> p.mean().round(6).tolist()
            [2.0, 4.0]
        """
        return self.quantiles(_FINE_LEVELS) @ level_masses(_FINE_LEVELS)

    def curve(self) -> tuple[Floats, Floats]:
        """The knots with one more at each end. A tail keeps the mean slope of the outermost unit of logit.

        Returns:
            The knots' logits, ln(level / (1 − level)), and each row's values there, without the floor.

        Example:
            >>> p = Prediction.from_quantiles(np.array([0.25, 0.75]), np.array([[1.0, 3.0], [2.0, 6.0]]))
            >>> logits, values = p.curve()
            >>> logits.round(3).tolist(), values.shape
            ([-36.0, -1.099, 1.099, 36.0], (2, 4))
        """
        knots, values = _logit(self.levels), self.values
        inner = min(int(knots.searchsorted(knots[0] + 1)), len(knots) - 1)
        outer = max(int(knots.searchsorted(knots[-1] - 1, side="right")) - 1, 0)
        curve = np.empty((len(values), len(knots) + 2))
        curve[:, 1:-1] = values
        down, up = (_END + knots[0]) / (knots[inner] - knots[0]), (_END - knots[-1]) / (knots[-1] - knots[outer])
        curve[:, 0] = curve[:, 1] - (values[:, inner] - values[:, 0]) * down
        curve[:, -1] = curve[:, -2] + (values[:, -1] - values[:, outer]) * up
        return np.concatenate([[-_END], knots, [_END]]), curve

    def _above(self, value: float | Floats, *, inclusive: bool) -> Floats:
        knots, values = self.curve()
        value = np.broadcast_to(value, (*np.shape(value)[:-1], len(values)))
        passed = (values < value[..., None] if inclusive else values <= value[..., None]).sum(axis=-1)
        left = np.minimum(np.maximum(passed - 1, 0), len(knots) - 2)
        rows = np.arange(len(values))
        low = values[rows, left]
        width = values[rows, left + 1] - low
        share = np.minimum(np.maximum(value - low, 0), width) / np.where(width > 0, width, 1)
        above = 1 / (1 + np.exp(knots[left] + share * (knots[left + 1] - knots[left])))
        above[passed == len(knots)] = 0
        above[(passed == 0) | (value <= self.floor if inclusive else value < self.floor)] = 1
        above[np.isnan(value) | np.isnan(low)] = np.nan
        result: Floats = above
        return result


def adjust(prediction: Prediction, adjustment: Adjustment, values: Floats) -> Prediction:
    """The prediction with the `values` that an adjustment gives, and a record of the rows on which it acted."""
    if values is prediction.values or not (acted := (values != prediction.values).any(axis=1)).any():
        return prediction
    return structs.replace(prediction, values=values, adjusted=prediction.adjusted | {adjustment: acted})


def _acted(predictions: Sequence[Prediction]) -> dict[Adjustment, list[Bools]]:
    """For each adjustment that acted at all, its rows in each prediction."""
    adjustments = {adjustment for one in predictions for adjustment in one.adjusted}
    return {key: [one.adjusted.get(key, np.zeros(len(one), bool)) for one in predictions] for key in adjustments}


def end_to_end(parts: Sequence[Prediction]) -> Prediction:
    """The rows of predictions that have the same levels."""
    values, degraded = np.concatenate([one.values for one in parts]), np.concatenate([one.degraded for one in parts])
    adjusted = {adjustment: np.concatenate(rows) for adjustment, rows in _acted(parts).items()}
    return Prediction(parts[0].levels, values, degraded, parts[0].floor, adjusted)


def pool(predictions: Sequence[Prediction], weights: Floats) -> Prediction:
    """The mixture of several predictions of the same rows.

    `weights` has a row per case and a column per prediction; a weight of zero leaves that one out of that row.
    """
    values = np.concatenate([prediction.quantiles(_FINE_LEVELS) for prediction in predictions], axis=1)
    masses = (weights[:, :, None] * level_masses(_FINE_LEVELS)).reshape(values.shape)
    pooled = np.empty((len(values), len(_POOL_LEVELS)))
    for row, (value, mass) in enumerate(zip(values, masses, strict=True)):
        value, mass = value[mass > 0], mass[mass > 0]
        order = value.argsort()
        below = mass[order].cumsum() - mass[order] / 2
        pooled[row] = np.interp(_POOL_LEVELS * mass.sum(), below, value[order])

    def in_any(rows: list[Bools]) -> Bools:
        return np.asarray((np.array(rows).T & (weights > 0)).any(axis=1))

    degraded, floor = in_any([one.degraded for one in predictions]), min(one.floor for one in predictions)
    adjusted = {adjustment: in_any(rows) for adjustment, rows in _acted(predictions).items()}
    return Prediction(_POOL_LEVELS, pooled, degraded, floor, adjusted)
