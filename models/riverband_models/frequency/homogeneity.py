"""Discordancy and heterogeneity of a group of sites (Hosking and Wallis, 1997, chapters 3 and 4).

Homogeneous regions are simulated from Hosking's four-parameter kappa distribution.
`ratios` has a row a site: its L-CV, L-skewness and L-kurtosis.
"""

from collections import Counter
from functools import lru_cache
from math import exp, expm1, lgamma, log
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import FitError, Floats, Ints
from riverband_models.frequency.distributions import l_moment_weights

_TINY = 1e-5  # k and h stay this far from zero, where the formulas become limits
SIMULATIONS = 500
HOMOGENEOUS = 2.0  # the largest H1 of a usable group
_BATCH = 100


class Kappa(NamedTuple):
    """x(F) = location + scale · (1 − ((1 − F^h) / h)^k) / k. It is a GEV at h = 0, a generalised logistic at −1."""

    location: float
    scale: float
    k: float
    h: float

    def at_log_probability(self, log_probabilities: Floats) -> Floats:
        """The quantiles at ln F."""
        values = log_probabilities * self.h
        np.expm1(values, out=values)
        values /= -self.h
        np.log(values, out=values)
        values *= self.k
        np.exp(values, out=values)
        values *= -self.scale / self.k
        values += self.location + self.scale / self.k
        return values


def fit_kappa(cv: float, skewness: float, kurtosis: float) -> Kappa:
    """The kappa with mean 1 and these L-moment ratios, or the generalised logistic where no kappa has them.

    Hosking and Wallis (1997), appendix A.10.
    """
    from scipy.optimize import root

    if not (cv > 0 and abs(skewness) < 0.999):
        raise FitError("no distribution has the region's L-moments")
    k, h = _off_zero(-skewness), -1.0
    if kurtosis < (1 + 5 * skewness**2) / 6:
        for start in ((-skewness, -0.5), ((1 - 3 * skewness) / (1 + skewness), 1.0)):
            found = root(_misses, start, args=(skewness, kurtosis))
            if np.abs(found.fun).max() < 1e-6:
                k, h = map(_off_zero, found.x.tolist())
                break
    first, g = _g(k, h)
    scale = cv * k / (exp(first) * (g[0] - g[1]))
    return Kappa(1 + scale * expm1(first) / k, scale, k, h)


def _off_zero(value: float) -> float:
    return value if abs(value) > _TINY else _TINY


def _g(k: float, h: float) -> tuple[float, list[float]]:
    """ln g₁, and Hosking's g₁ to g₄ divided by g₁."""
    if h > 0:
        logs = [log(r) + lgamma(r / h) - lgamma(1 + k + r / h) for r in (1, 2, 3, 4)]
    else:
        logs = [log(r) + lgamma(-k - r / h) - lgamma(1 - r / h) for r in (1, 2, 3, 4)]
    return logs[0] + lgamma(1 + k) - (1 + k) * log(abs(h)), [exp(value - logs[0]) for value in logs]


def _misses(parameters: Floats, skewness: float, kurtosis: float) -> tuple[float, float]:
    k, h = map(_off_zero, parameters.tolist())
    if not (-1 < k < 10 and -3 < h < 10 and (h > 0 or h * k > -1)):
        return 10.0, 10.0  # outside, the moments do not exist or are lost in rounding
    g = _g(k, h)[1]
    spread = g[0] - g[1]
    if not spread:
        return 10.0, 10.0
    return (
        (-g[0] + 3 * g[1] - 2 * g[2]) / spread - skewness,
        (g[0] - 6 * g[1] + 10 * g[2] - 5 * g[3]) / spread - kurtosis,
    )


class Heterogeneity(NamedTuple):
    """H1 to H3, the dispersions V1 to V3 from which they come, and the distribution that was simulated."""

    h: Floats
    dispersions: Floats
    kappa: Kappa


def discordancy(ratios: Floats) -> Floats:
    """Each site's D: its squared Mahalanobis distance from the group, scaled to a mean of 1. NaN below five sites.

    Args:
        ratios: A row a site: L-CV, L-skewness and L-kurtosis.

    Returns:
        D = N / 3 · uᵀ A⁻¹ u for each of N sites, where u is its ratios less their mean and A = Σ u uᵀ (Hosking and
        Wallis, 1997, chapter 3).

    Example:
        >>> discordancy(0.2 + 0.1 * np.vstack([np.eye(3), -np.eye(3)])).round(9).tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
    """
    if len(ratios) < 5:
        return np.full(len(ratios), np.nan)
    centred = ratios - ratios.mean(axis=0)
    return np.asarray(len(ratios) / 3 * (centred @ np.linalg.pinv(centred.T @ centred) * centred).sum(axis=1))


def discordancy_limit(sites: int) -> float:
    """The D above which a site is discordant: the 10 % critical value of the largest D, and 3 at most."""
    from scipy.special import fdtri

    if sites < 5:
        return np.nan
    z = float(fdtri(3, sites - 4, 1 - 0.1 / sites))
    return min((sites - 1) * z / (sites - 4 + 3 * z), 3.0)


def heterogeneity(
    years: Ints, ratios: Floats, *, simulations: int = SIMULATIONS, seed: int = 0, settle: bool = False
) -> Heterogeneity:
    """How far the sites' ratios scatter beyond those of a homogeneous region with the same record lengths.

    H = (V − mean of simulated V) / their standard deviation. With `settle`, the simulations stop early once H1 is four
    standard errors from 2, so that more of them would not change the verdict.

    Args:
        years: Each site's record length.
        ratios: A row a site: L-CV, L-skewness and L-kurtosis.
        simulations: The number of regions to simulate.
        seed: The seed of the random draws.
        settle: Whether to stop once the verdict is clear.

    Returns:
        H1 to H3, V1 to V3 and the simulated kappa distribution (Hosking and Wallis, 1997, chapter 4).

    Raises:
        FitError: If there are under two sites, or one has under four years.

    Example:
        >>> found = heterogeneity(np.array([30, 30]), np.array([[0.2, 0.1, 0.15], [0.4, 0.1, 0.15]]))
        >>> round(float(found.dispersions[0]), 9)  # the standard deviation of the L-CVs
        0.1
    """
    years = np.asarray(years, dtype=np.int64)
    if len(years) < 2 or years.min() < 4:
        raise FitError("heterogeneity needs at least two sites, with four years each")
    weights = years / years.sum()
    kappa = fit_kappa(*(weights @ ratios).tolist())
    observed = _dispersions(ratios[:, None], weights)[0]
    simulated = np.empty((0, 3))
    for batch in range(-(-simulations // _BATCH)):
        simulated = np.vstack([simulated, _dispersions(_simulate(kappa, years, seed, batch), weights)])[:simulations]
        h = (observed - simulated.mean(axis=0)) / simulated.std(axis=0, ddof=1)
        if settle and abs(h[0] - HOMOGENEOUS) > 4 * np.sqrt((1 + HOMOGENEOUS**2 / 2) / len(simulated)):
            break
    return Heterogeneity(h, observed, kappa)


def _dispersions(ratios: Floats, weights: Floats) -> Floats:
    """V1, V2 and V3 of each region, from ratios shaped (site, region, ratio)."""
    cv, skewness, kurtosis = ((ratio - weights @ ratio) ** 2 for ratio in ratios.transpose(2, 0, 1))
    return np.column_stack(
        [np.sqrt(weights @ cv), weights @ np.sqrt(cv + skewness), weights @ np.sqrt(skewness + kurtosis)]
    )


def _simulate(kappa: Kappa, years: Ints, seed: int, batch: int) -> Floats:
    seen: Counter[int] = Counter()
    moments = np.empty((len(years), _BATCH, 4))
    for site, length in enumerate(years.tolist()):
        seen[length] += 1
        log_probabilities, weights = _sorted_draws(seed, batch, length, seen[length])
        moments[site] = kappa.at_log_probability(log_probabilities) @ weights
    return moments[..., 1:] / moments[..., [0, 1, 1]]


@lru_cache(maxsize=3000)
def _sorted_draws(seed: int, batch: int, length: int, copy: int) -> tuple[Floats, Floats]:
    # Quantiles keep the order of their probabilities, so thousands of groups can share the drawing and the sorting.
    draws = np.random.default_rng([seed, batch, length, copy]).standard_exponential((_BATCH, length))
    return np.sort(-draws, axis=1), l_moment_weights(length)
