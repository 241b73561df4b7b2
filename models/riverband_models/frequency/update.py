"""The meta-Gaussian update of a season's flood distribution by the flow before it (Aguilar et al., 2017, 3.2).

Its residuals, and its skill in years that it has not seen, tell whether it can be trusted.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import FitError, Floats
from riverband_models.frequency.bootstrap import Curve
from riverband_models.frequency.distributions import Gev, Numbers, fit_gumbel
from riverband_models.transforms.nqt import Nqt, fit_nqt

MIN_SEASONS = 10
_Z975 = 1.959963984540054
_MAX_CORRELATION = 0.999  # ten years can rank alike by chance, and a band of no width would be a false promise
_LEVELS = (np.arange(100) + 0.5) / 100


class Correlation(NamedTuple):
    """A correlation with its 95 % interval, in which a limit that crosses zero is set to zero."""

    value: float
    lower: float
    upper: float
    years: int

    @property
    def significant(self) -> bool:
        """Whether it can be told from zero."""
        return self.lower > 0 or self.upper < 0


def fisher_interval(correlation: float, years: int) -> Correlation:
    """The interval tanh(artanh ρ ± 1.96 / √(n − 3))."""
    lower, upper = np.tanh(np.arctanh(correlation) + np.array([-_Z975, _Z975]) / np.sqrt(years - 3)).tolist()
    if correlation >= 0:
        return Correlation(correlation, max(lower, 0.0), upper, years)
    return Correlation(correlation, lower, min(upper, 0.0), years)


def conditional_moments(correlation: float, score: float) -> tuple[float, float]:
    """The mean ρz and the standard deviation √(1 − ρ²) of the season's normal score, given the pre-flood score z."""
    return correlation * score, float(np.sqrt(1 - correlation**2))


class SeasonalUpdate(NamedTuple):
    """How a season's peak or mean flow depends on the mean flow of an earlier month."""

    before: Nqt
    during: Nqt
    gumbel: Gev
    correlation: Correlation
    floor: float = -np.inf  # zero unless the record goes below it

    @classmethod
    def unconditioned(cls, during: Floats) -> "SeasonalUpdate":
        """The season's own distribution, which no pre-flood flow changes."""
        gumbel, marginal = fit_gumbel(during), fit_nqt(during)
        return cls(marginal, marginal, gumbel, Correlation(0.0, 0.0, 0.0, 0), _floor(during))

    def climatology(self) -> "SeasonalUpdate":
        """The same distributions without the update."""
        return self._replace(correlation=Correlation(0.0, 0.0, 0.0, self.correlation.years))

    def score(self, flow: float) -> float:
        """The normal score of a pre-flood flow, which the other methods take."""
        return float(self.before.forward(np.asarray(flow, dtype=float)))

    def return_level(self, periods: Numbers, score: float) -> Curve:
        """The levels that this season exceeds with probability 1 / period, through Gumbel's distribution."""
        return self.quantile(1 - 1 / np.asarray(periods, dtype=float), score, gumbel=True)

    def quantile(self, probabilities: Numbers, score: float, *, gumbel: bool = False) -> Curve:
        """This season's quantiles, through the empirical distribution or Gumbel's."""
        from scipy.special import ndtri

        noise = ndtri(probabilities)

        def levels(mean: float, deviation: float) -> Floats:
            return self.flow(mean + deviation * noise, gumbel=gumbel)

        return self._band(levels, score).at_least(self.floor)

    def exceedance(self, levels: Numbers, score: float) -> Curve:
        """The chance that this season passes each level, from the same distribution as `return_level`."""
        from scipy.special import ndtr, ndtri

        scores = -ndtri(self.gumbel.exceedance(levels))
        return self._band(lambda mean, deviation: np.asarray(ndtr((mean - scores) / deviation)), score)

    def flow(self, scores: Floats, *, gumbel: bool) -> Floats:
        """The season's flows that have these normal scores."""
        from scipy.special import log_ndtr

        if not gumbel:
            return self.during.inverse(scores)
        # Far up the tail −ln Φ(s) equals Φ(−s), whose logarithm does not underflow.
        variate = np.where(scores > 8, -log_ndtr(-scores), -np.log(-log_ndtr(np.minimum(scores, 8))))
        return np.asarray(self.gumbel.location + self.gumbel.scale * variate)

    def _band(self, result: Callable[[float, float], Floats], score: float) -> Curve:
        # A high quantile is not monotone in ρ, so the two limits of ρ alone need not enclose it.
        value, lower, upper, _ = self.correlation
        results = np.array([result(*conditional_moments(rho, score)) for rho in np.linspace(lower, upper, 21)])
        return Curve.around(result(*conditional_moments(value, score)), results.min(axis=0), results.max(axis=0))


def fit_seasonal_update(before: Floats, during: Floats) -> SeasonalUpdate:
    """Fit to one pair a year: the pre-flood mean flow, and the season's peak or mean flow.

    A year whose pre-flood flow is NaN still counts towards the season's own distribution.

    Args:
        before: Each year's pre-flood mean flow.
        during: Each year's peak or mean flow in the season.

    Returns:
        The two marginal distributions and the correlation of their normal scores (Aguilar et al., 2017, section 3.2).

    Raises:
        FitError: If under ten years have both, or the season's flows are all equal.

    Example:
        >>> flows = np.arange(1.0, 11.0)
        >>> fit_seasonal_update(flows, 2 * flows).correlation.value  # 1, held at its cap
        0.999
    """
    before, during = np.asarray(before, dtype=float), np.asarray(during, dtype=float)
    paired = np.isfinite(before) & np.isfinite(during)
    if paired.sum() < MIN_SEASONS:
        raise FitError(
            f"the update needs {MIN_SEASONS} complete seasons with their pre-flood month, and has {paired.sum()}"
        )
    gumbel = fit_gumbel(during[np.isfinite(during)])
    first, second = fit_nqt(before[paired]), fit_nqt(during)
    x, y = first.forward(before[paired]), second.forward(during[paired])
    rho = float(np.corrcoef(x, y)[0, 1]) if np.ptp(x) and np.ptp(y) else 0.0
    rho = float(np.clip(rho, -_MAX_CORRELATION, _MAX_CORRELATION))
    return SeasonalUpdate(first, second, gumbel, fisher_interval(rho, int(paired.sum())), _floor(during))


def _floor(flows: Floats) -> float:
    return 0.0 if np.nanmin(flows) >= 0 else -np.inf


class Residuals(NamedTuple):
    """Residuals of the normal scores, and the p-values of three tests: a small one speaks against the model."""

    fitted: Floats
    residuals: Floats
    normality: float  # Shapiro and Wilk's test
    even_spread: float  # rank correlation of the residuals' size with the pre-flood score
    linearity: float  # correlation of the residuals with its square


def residuals(update: SeasonalUpdate, before: Floats, during: Floats) -> Residuals:
    """The residuals of the paper's equation 2 in the years that have both flows."""
    from scipy.stats import pearsonr, shapiro, spearmanr

    paired = np.isfinite(before)
    scores = update.before.forward(before[paired])
    fitted = update.correlation.value * scores
    errors = update.during.forward(during[paired]) - fitted
    if np.ptp(scores**2) < 1e-9 or np.ptp(np.abs(errors)) < 1e-9:
        return Residuals(fitted, errors, np.nan, np.nan, np.nan)
    tests = shapiro(errors), spearmanr(scores, np.abs(errors)), pearsonr(scores**2, errors)
    return Residuals(fitted, errors, *(float(test.pvalue) for test in tests))


class Validation(NamedTuple):
    """Each year forecast from all the others, against the same distribution without the update."""

    years: int
    crps: float
    climatology_crps: float
    skill: float  # 1 − crps / climatology_crps
    skill_lower: float  # its 95 % interval, from resampling the years
    skill_upper: float
    coverage: float  # the share of years inside the central 90 % interval


def leave_one_out(before: Floats, during: Floats, *, gumbel: bool, seed: int = 0) -> Validation:
    """Refit everything without each year in turn, and score its forecast by the CRPS."""
    from scipy.special import ndtri

    noise, ends = ndtri(_LEVELS), ndtri([0.05, 0.95])
    scores, inside = [], []
    for year in np.flatnonzero(np.isfinite(before)):
        update = fit_seasonal_update(np.delete(before, year), np.delete(during, year))
        mean, deviation = conditional_moments(update.correlation.value, update.score(before[year]))
        miss = during[year] - update.flow(np.array([mean + deviation * noise, noise]), gumbel=gumbel)
        scores.append(2 * (miss * (_LEVELS - (miss < 0))).mean(axis=1))
        lower, upper = update.flow(mean + deviation * ends, gumbel=gumbel)
        inside.append(lower <= during[year] <= upper)
    table = np.array(scores)
    crps, climatology = table.mean(axis=0).tolist()
    resampled = table[np.random.default_rng(seed).integers(len(table), size=(2000, len(table)))].mean(axis=1)
    lower, upper = np.quantile(1 - resampled[:, 0] / resampled[:, 1], [0.025, 0.975]).tolist()
    return Validation(len(table), crps, climatology, 1 - crps / climatology, lower, upper, float(np.mean(inside)))
