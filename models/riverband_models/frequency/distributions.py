"""The generalised extreme value (GEV) and Gumbel distributions, and the confidence intervals of their levels.

They are fitted by L-moments (Hosking and Wallis, 1997). The intervals come from a parametric bootstrap.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from msgspec import Struct

from riverband_models.arrays import Bools, FitError, Floats

Numbers: TypeAlias = float | Sequence[float] | Floats
MIN_YEARS = 5
_LN2, _LN3 = float(np.log(2)), float(np.log(3))
_NEARLY_GUMBEL = 1e-7
_MAX_SKEWNESS = 1 - 1e-6  # an L-skewness of ±1 means that all values but one are equal
_LEGENDRE = np.array([[1, 0, 0, 0], [-1, 2, 0, 0], [1, -6, 6, 0], [-1, 12, -30, 20]])
# Ten years cannot rule out a GEV of infinite variance (k < −0.5), but hydrology can, unless the fit itself is there.
_PLAUSIBLE_SHAPE, _SHAPE_MARGIN = 0.5, 0.1


class Gev(Struct, frozen=True):
    """x(F) = location + scale · (1 − (−ln F)^shape) / shape.

    The shape is Hosking's k: negative for a heavy tail, positive for an upper bound, zero for Gumbel's distribution.
    """

    location: float
    scale: float
    shape: float

    def return_level(self, periods: Numbers) -> Floats:
        """The level that a year's maximum exceeds with probability 1 / period. Periods are above 1.

        Args:
            periods: Return periods in years, above 1.

        Returns:
            x(1 − 1 / period) for each period.

        Raises:
            ValueError: If a period is not above 1.

        Example:
            >>> Gev(0.0, 1.0, 1.0).return_level([2]).round(3).tolist()  # 1 − ln 2
            [0.307]
        """
        return gev_level(self.location, self.scale, self.shape, gumbel_variate(periods))

    def exceedance(self, levels: Numbers) -> Floats:
        """The probability that a year's maximum is above each level.

        Args:
            levels: Flows or stages, in the units of the maxima.

        Returns:
            1 − F(level) for each level.

        Example:
            >>> Gev(100.0, 10.0, 0.0).exceedance([100]).round(3).tolist()  # 1 − 1 / e
            [0.632]
        """
        variate = (np.asarray(levels, dtype=float) - self.location) / self.scale
        with np.errstate(divide="ignore", over="ignore"):  # both give the right limit beyond an end point
            if self.shape:
                variate = -np.log1p(np.maximum(-self.shape * variate, -1)) / self.shape
            return np.asarray(-np.expm1(-np.exp(-variate)))

    @property
    def upper_bound(self) -> float:
        """The level that is never exceeded; infinite unless the shape is positive."""
        return self.location + self.scale / self.shape if self.shape > 0 else np.inf


def gumbel_variate(periods: Numbers) -> Floats:
    """−ln(−ln(1 − 1 / period)), the axis on which Gumbel's distribution is a straight line."""
    periods = np.asarray(periods, dtype=float)
    if not (periods > 1).all():
        raise ValueError("a return period must be longer than 1 year")
    return np.asarray(-np.log(-np.log1p(-1 / periods)))


def gev_level(location: float | Floats, scale: float | Floats, shape: float | Floats, variate: Floats) -> Floats:
    """The GEV's value at a Gumbel variate. The arguments broadcast."""
    gumbel = np.asarray(shape) == 0
    growth = np.where(gumbel, variate, -np.expm1(-shape * variate) / np.where(gumbel, 1, shape))
    return np.asarray(location + scale * growth)


def l_moment_weights(size: int) -> Floats:
    """The (size, 4) matrix that turns a sorted sample into its first four unbiased L-moments."""
    rank = np.arange(size)
    weights = np.ones((size, 4)) / size
    for order in (1, 2, 3):
        weights[:, order] = weights[:, order - 1] * (rank - order + 1) / (size - order) if size > order else np.nan
    return np.column_stack([weights[:, : order + 1] @ _LEGENDRE[order, : order + 1] for order in range(4)])


def l_moments(samples: Floats) -> Floats:
    """λ₁ to λ₄ of the samples along the last axis. Those that a sample is too short for are NaN."""
    return np.sort(samples, axis=-1) @ l_moment_weights(samples.shape[-1])


def gev_parameters(moments: Floats) -> tuple[Floats, Floats, Floats]:
    """Location, scale and shape from λ₁, λ₂ and λ₃ along the last axis."""
    from scipy.special import gamma

    mean, spread = moments[..., 0], moments[..., 1]
    skewness = np.clip(moments[..., 2] / np.where(spread > 0, spread, 1), -_MAX_SKEWNESS, _MAX_SKEWNESS)
    shape = _shape(skewness)
    scale = spread * shape / (-np.expm1(-shape * _LN2) * gamma(1 + shape))
    return mean - scale * (1 - gamma(1 + shape)) / shape, scale, shape


def _shape(skewness: Floats) -> Floats:
    """Solve (1 − 3^−k) / (1 − 2^−k) = (3 + τ₃) / 2 by Newton's method, from Hosking's approximation."""
    start = 2 / (3 + skewness) - _LN2 / _LN3
    shape = 7.8590 * start + 2.9554 * start**2
    for _ in range(30):
        shape = np.where(np.abs(shape) < _NEARLY_GUMBEL, _NEARLY_GUMBEL, shape)
        two, three = -np.expm1(-shape * _LN2), -np.expm1(-shape * _LN3)
        miss = three / two - (3 + skewness) / 2
        step = miss * two**2 / (_LN3 * (1 - three) * two - _LN2 * (1 - two) * three)
        if (np.abs(step) < 2 * _NEARLY_GUMBEL).all():
            break
        shape = shape - step
    return np.where(np.abs(shape) < _NEARLY_GUMBEL, _NEARLY_GUMBEL, shape)


def fit_gev(maxima: Sequence[float] | Floats) -> Gev:
    """The GEV whose first three L-moments are the sample's. Raises `FitError` when there is none.

    Args:
        maxima: One maximum a year, for at least five years.

    Returns:
        The distribution, whose shape k solves (1 − 3^−k) / (1 − 2^−k) = (3 + τ₃) / 2 (Hosking and Wallis, 1997).

    Raises:
        FitError: If the maxima are too few, not finite, or equal in all years or all but one.

    Example:
        >>> round(fit_gev([1, 2, 3, 4, 5]).shape, 2)  # τ₃ = 0
        0.28
    """
    moments = _checked_moments(maxima)
    if abs(moments[2] / moments[1]) >= _MAX_SKEWNESS:
        raise FitError("all the maxima but one are equal, which no GEV distribution describes")
    return Gev(*map(float, gev_parameters(moments)))


def fit_gumbel(maxima: Sequence[float] | Floats) -> Gev:
    """The Gumbel (EV1) distribution whose first two L-moments are the sample's.

    Args:
        maxima: One maximum a year, for at least five years.

    Returns:
        A `Gev` of shape 0, scale λ₂ / ln 2 and location λ₁ − 0.5772 · scale (Hosking and Wallis, 1997).

    Raises:
        FitError: If the maxima are too few, not finite or all equal.

    Example:
        >>> round(fit_gumbel([1, 2, 3, 4, 5]).scale, 3)  # 1 / ln 2
        1.443
    """
    mean, spread, *_ = _checked_moments(maxima).tolist()
    scale = spread / _LN2
    return Gev(mean - np.euler_gamma * scale, scale, 0.0)


def dry_years(maxima: Floats) -> Bools:
    """The years without flow. In a record that goes below zero, such as stages, zero is a value like any other."""
    return np.asarray((maxima == 0) & (maxima >= 0).all())


def with_flow(maxima: Floats) -> Floats:
    """The maxima to fit: those of the years with flow, or all if these are too few or too alike for a GEV."""
    if not (dry := dry_years(maxima)).any():
        return maxima
    try:
        fit_gev(maxima[~dry])
    except FitError:
        return maxima
    return maxima[~dry]


def _checked_moments(maxima: Sequence[float] | Floats) -> Floats:
    sample = np.asarray(maxima, dtype=float)
    if sample.ndim != 1 or not np.isfinite(sample).all():
        raise FitError("the maxima must be one row of finite numbers")
    if sample.size < MIN_YEARS:
        raise FitError(f"a frequency curve needs the maxima of at least {MIN_YEARS} years, and has {sample.size}")
    if np.ptp(sample) <= 1e-12 * np.abs(sample).max():
        raise FitError(f"all {sample.size} maxima are equal")
    return l_moments(sample)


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
