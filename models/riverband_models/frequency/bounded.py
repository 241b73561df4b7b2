"""From a site's GEV to its mixed bounded distribution (Guse et al., 2010, section 4).

PREC quantiles are merged in through a synthetic series (4.1), a bounded tail is joined on (4.2), and the sensitivity to
each choice is measured (4.3).
"""

from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import FitError, Floats, Ints
from riverband_models.frequency.distributions import Gev, Numbers, gev_level, gev_parameters, gumbel_variate, l_moments

REPEATS = 100
TARGET = 1000.0  # the return period by which the repeats are ranked
_TOLERANCE = 0.01
_BATCH, _BATCHES = 128, 80
_SHORTEST_SERIES = 100
JOINT = 500.0
_EARLIER_JOINT = 200 / 500  # of the joint, for the sensitivity analysis


class Merged(NamedTuple):
    """The GEVs fitted to the repeats, in rising order of their level at the target return period."""

    repeats: tuple[Gev, ...]
    synthetic: Gev  # of the series before any flood was replaced
    replaced: int  # floods in it above the shorter period
    period_range: tuple[float, int]  # Tl and Tu

    def percentile(self, percent: float) -> Gev:
        """The repeat at this rank: 50 is the estimate, 5 and 95 show what the random choice of PRECs does."""
        return self.repeats[max(round(percent / 100 * len(self.repeats)) - 1, 0)]


def occurrences(periods: Floats, length: int) -> Ints:
    """The likeliest number of floods of each return period in `length` years, held between 1 and 20."""
    return np.asarray(np.clip((length + 1) // periods, 1, 20).astype(np.int64))


def merge_precs(
    at_site: Gev,
    discharges: Floats,
    periods: Floats,
    *,
    period_range: tuple[float, float] | None = None,
    target: float = TARGET,
    seed: int = 0,
) -> Merged:
    """Replace the rarest floods of a long synthetic series by PREC discharges, and refit the GEV, 100 times.

    The series is Tu years long and the floods rarer than Tl years are replaced. Unless `period_range` gives them,
    Tl and Tu are the shortest and the longest of the PRECs' return periods.
    """
    if not len(periods):
        raise FitError("there is no PREC quantile to merge")
    shortest, longest = period_range or (float(periods.min()), float(periods.max()))
    length = max(round(longest), _SHORTEST_SERIES)
    random = np.random.default_rng(seed)
    series, rare = synthetic_series(at_site, shortest, length, random)
    pool = np.repeat(discharges, occurrences(periods, length))
    repeats = np.tile(series, (REPEATS, 1))
    for row in repeats:
        # A pool that is too small is filled up with some of the floods that it was to replace.
        chosen = np.r_[random.permutation(pool), random.permutation(series[-rare:])]
        row[-rare:] = chosen[:rare]
    parameters = np.column_stack(gev_parameters(l_moments(repeats)))
    order = gev_level(parameters[:, 0], parameters[:, 1], parameters[:, 2], gumbel_variate(target)).argsort(
        kind="stable"
    )
    synthetic = Gev(*map(float, gev_parameters(l_moments(series))))
    return Merged(tuple(Gev(*row) for row in parameters[order].tolist()), synthetic, rare, (shortest, length))


def synthetic_series(gev: Gev, shortest: float, length: int, random: np.random.Generator) -> tuple[Floats, int]:
    """A sorted sample of the GEV, and the number of its floods that are rarer than `shortest` years.

    That number is one of the two likeliest, and a GEV fitted to the sample is within 1 % of the given one at `length`
    years. Of the samples in a batch that pass, the one that is closest at 2, 10 and 100 years is taken.
    """
    counts, edge = _likeliest_counts(length, 1 / shortest), 1 - 1 / shortest
    checks = gumbel_variate([2, 10, 100, length])
    wanted = gev_level(gev.location, gev.scale, gev.shape, checks)
    for _ in range(_BATCHES):
        rare = random.choice(counts, _BATCH)
        draws = random.uniform(1e-12, 1 - 1e-12, (_BATCH, length))
        probabilities = np.where(np.arange(length) < rare[:, None], edge + draws * (1 - edge), draws * edge)
        samples = gev_level(gev.location, gev.scale, gev.shape, -np.log(-np.log(probabilities)))
        location, scale, shape = (values[:, None] for values in gev_parameters(l_moments(samples)))
        misses = np.abs(gev_level(location, scale, shape, checks) - wanted) / np.maximum(np.abs(wanted), gev.scale)
        passed = np.flatnonzero(misses[:, -1] <= _TOLERANCE)
        if passed.size:
            best = passed[misses[passed].max(axis=1).argmin()]
            return np.sort(samples[best]), int(rare[best])
    raise FitError(f"no synthetic series comes within 1 % of its GEV, whose shape of {gev.shape:.2f} is too extreme")


def _likeliest_counts(length: int, chance: float) -> list[int]:
    mode = max(int((length + 1) * chance), 1)
    fewer = mode * (1 - chance) / ((length - mode + 1) * chance)  # binomial probabilities, relative to the mode's
    more = (length - mode) * chance / ((mode + 1) * (1 - chance))
    return [count for count in (mode, mode - 1 if fewer >= more else mode + 1) if count >= 1]


class MixedBounded(NamedTuple):
    """A GEV up to the joint, and beyond it one with the same value and slope there, which ends at the bound."""

    body: Gev
    joint: float  # a return period
    bound: float
    tail_shape: float  # k_b; zero where the body has a bound of its own and is left as it is

    def return_level(self, periods: Numbers) -> Floats:
        """The level that a year's maximum exceeds with probability 1 / period.

        Args:
            periods: Return periods in years, above 1.

        Returns:
            The level for each period.

        Raises:
            ValueError: If a period is not above 1.

        Example:
            >>> join_bound(Gev(0.0, 1.0, 0.0), 10.0).return_level([2]).round(3).tolist()  # −ln ln 2
            [0.367]
        """
        levels = self.body.return_level(periods)
        if not self.tail_shape:
            return levels
        # This is ξ_b + α_b·(1 − y^k_b) / k_b, rearranged: α_b itself overflows when the joint is close to the bound.
        beyond = np.maximum(gumbel_variate(periods) - gumbel_variate(self.joint), 0)
        room = self.bound - self.body.return_level(self.joint)
        return np.where(beyond > 0, self.bound - room * np.exp(-self.tail_shape * beyond), levels)


def join_bound(body: Gev, bound: float, *, joint: float = JOINT) -> MixedBounded:
    """Join a bounded tail to a GEV: k_b = α·y^k / (bound − Q(joint)), with y = −ln(1 − 1 / joint).

    A GEV of positive shape keeps its own bound. One that has reached the bound at the joint is refused.

    Args:
        body: The distribution up to the joint.
        bound: The level that is never exceeded.
        joint: The return period at which the tail starts.

    Returns:
        The mixed bounded distribution (Guse et al., 2010, section 4.2).

    Raises:
        FitError: If the body reaches the bound at the joint.
        ValueError: If `joint` is not above 1.

    Example:
        >>> round(join_bound(Gev(0.0, 1.0, 0.0), 10.0).tail_shape, 3)  # 1 / (10 − 6.214)
        0.264
    """
    level = float(body.return_level(joint))
    if not level < bound:
        raise FitError(f"its {joint:g}-year flood of {level:.4g} reaches the upper envelope of {bound:.4g}")
    if body.shape > 0:
        return MixedBounded(body, joint, body.upper_bound, 0.0)
    slope = body.scale * float(np.exp(-body.shape * gumbel_variate(joint)))
    return MixedBounded(body, joint, bound, slope / (bound - level))


class Sensitivity(NamedTuple):
    """The relative change of the target flood with each choice, for the four combinations of the other two.

    NaN marks a combination in which a distribution is refused.
    """

    envelope: Floats  # the upper envelope against the national one
    selection: Floats  # the 95th against the 5th percentile of the repeats
    joint: Floats  # 500 against 200 years


def sensitivity(
    merged: Merged, national: float, upper: float, *, joint: float = JOINT, target: float = TARGET
) -> Sensitivity:
    """The paper's equations 7 to 9."""
    bounds, bodies = (national, upper), (merged.percentile(5), merged.percentile(95))
    joints = (_EARLIER_JOINT * joint, joint)
    levels = np.full((2, 2, 2), np.nan)
    for i, j, k in product((0, 1), repeat=3):
        with suppress(FitError):
            levels[i, j, k] = join_bound(bodies[j], bounds[i], joint=joints[k]).return_level(target)
    return Sensitivity(*((levels.take(1, axis) / levels.take(0, axis) - 1).ravel() for axis in range(3)))
