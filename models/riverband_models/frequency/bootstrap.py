"""Confidence intervals for return levels, by a parametric bootstrap."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Floats
from riverband_models.frequency.distributions import (
    Numbers,
    fit_gev,
    fit_gumbel,
    gev_level,
    gumbel_variate,
    l_moment_weights,
    l_moments,
    with_flow,
)

# Ten years cannot rule out a GEV of infinite variance (k < −0.5), but hydrology can, unless the fit itself is there.
_PLAUSIBLE_SHAPE, _SHAPE_MARGIN = 0.5, 0.1


class Curve(NamedTuple):
    """Levels with the limits of their band."""

    value: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def around(cls, value: Floats, lower: Floats, upper: Floats) -> "Curve":
        """A curve whose band is widened, where it has to be, to hold the estimate."""
        return cls(value, np.minimum(lower, value), np.maximum(upper, value))

    def at_least(self, floor: float) -> "Curve":
        """The same, but nowhere below a floor."""
        return Curve(*(np.maximum(levels, floor) for levels in self))


def return_levels(
    maxima: Sequence[float] | Floats,
    periods: Numbers,
    *,
    gumbel: bool = False,
    confidence: float = 0.95,
    samples: int = 1000,
    seed: int = 0,
) -> Curve:
    """The return levels of a GEV (or Gumbel) fit, with bootstrap confidence intervals.

    Each bootstrap sample is a set of random probabilities, and yields the distribution under which those probabilities
    would have given the observed L-moments. The usual way round, refitting samples of the fitted distribution, gives
    upper limits that are too low on short records, because it takes the fitted shape for the true one.

    Years without flow are not fitted, if the others suffice. With flow in a share p of the years, the T-year level is
    the pT-year level of those, or zero if pT ≤ 1. No level is negative unless a maximum is.

    Args:
        maxima: One maximum a year, for at least five years.
        periods: Return periods in years, above 1.
        gumbel: Whether to hold the shape at zero.
        confidence: The probability that the interval is to cover.
        samples: The number of bootstrap samples.
        seed: The seed of the random draws.

    Returns:
        The `value`, `lower` and `upper` level for each period.

    Raises:
        FitError: If the maxima cannot be fitted.
        ValueError: If a period is not above 1.

    Example:
        >>> curve = return_levels([1, 2, 3, 4, 5], [2], gumbel=True)
        >>> curve.value.round(2).tolist()  # 3 − (0.5772 + ln ln 2) / ln 2
        [2.7]
    """
    sample = with_flow(np.asarray(maxima, dtype=float))
    fitted = (fit_gumbel if gumbel else fit_gev)(sample)
    observed, random = l_moments(sample), np.random.default_rng(seed)
    variates = np.sort(random.gumbel(size=(samples, len(sample))), axis=1)
    weights = l_moment_weights(len(sample))
    shape = np.zeros(samples) if gumbel else _matching_shape(variates, weights, observed[2] / observed[1], fitted.shape)
    standard = gev_level(0, 1, shape[:, None], variates) @ weights
    scale = observed[1] / standard[:, 1]
    # The share of years with flow is uncertain too: its samples come from Jeffreys's interval.
    dry = len(maxima) - len(sample)
    flowing = random.beta(len(sample) + 0.5, dry + 0.5, samples) if dry else 1.0
    gumbel_variate(periods := np.asarray(periods, dtype=float))  # refuses a period that is not above 1
    levels = _levels(observed[0] - scale * standard[:, 0], scale, shape, periods[..., None] * flowing)
    lower, upper = np.quantile(levels, [(1 - confidence) / 2, (1 + confidence) / 2], axis=-1)
    value = _levels(fitted.location, fitted.scale, fitted.shape, periods * (len(sample) / len(maxima)))
    return Curve.around(value, lower, upper).at_least(0 if sample.min() >= 0 else -np.inf)


def _levels(location: float | Floats, scale: float | Floats, shape: float | Floats, periods: Floats) -> Floats:
    """A GEV's levels for periods that count the years with flow; zero where such years are rarer than the period."""
    reached = periods > 1
    return np.where(reached, gev_level(location, scale, shape, gumbel_variate(np.where(reached, periods, 2))), 0)


def _matching_shape(variates: Floats, weights: Floats, skewness: float, fitted: float) -> Floats:
    """The shape at which each row has this L-skewness, which falls steadily as the shape rises."""
    shapes = np.linspace(
        min(-_PLAUSIBLE_SHAPE, fitted - _SHAPE_MARGIN), max(_PLAUSIBLE_SHAPE, fitted + _SHAPE_MARGIN), 13
    )
    moments = np.array([gev_level(0, 1, shape, variates) @ weights for shape in shapes])
    table = moments[..., 2] / moments[..., 1]
    right = np.clip((table > skewness).sum(axis=0), 1, shapes.size - 1)
    rows = np.arange(len(variates))
    above, below = table[right - 1, rows], table[right, rows]
    share = np.clip((above - skewness) / np.maximum(above - below, 1e-12), 0, 1)
    return np.asarray(shapes[right - 1] + share * (shapes[1] - shapes[0]))
