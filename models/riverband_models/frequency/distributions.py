"""The generalised extreme value (GEV) and Gumbel distributions, fitted by L-moments (Hosking and Wallis, 1997)."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from msgspec import Struct

from riverband_models.arrays import Bools, FitError, Floats

Numbers: TypeAlias = float | Sequence[float] | Floats
MIN_YEARS = 5
_LN2, _LN3 = float(np.log(2)), float(np.log(3))
_NEARLY_GUMBEL = 1e-7
_MAX_SKEWNESS = 1 - 1e-6  # an L-skewness of ±1 means that all values but one are equal
_LEGENDRE = np.array([[1, 0, 0, 0], [-1, 2, 0, 0], [1, -6, 6, 0], [-1, 12, -30, 20]])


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
