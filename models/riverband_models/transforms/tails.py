"""The table of an NQT, and six ways to carry it beyond the sample: Bogner et al. (2012), sections 1 and 3.

Their GAM (section 3.2) gives the scores as a penalised natural cubic spline of the values, here made to rise.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import nnls
from scipy.special import log_ndtr, ndtri, ndtri_exp

from riverband_models.arrays import FitError, Floats, Times
from riverband_models.transforms.gpd import SHAPE_LIMITS, THRESHOLD_LEVEL, fit_pot

RETURN_PERIOD = 1000  # years: how far the GPD extends the sample
FALLBACK = {"hyperbolic": "linear", "bounded": "linear", "pot": "linear", "gam": "linear", "gam-pot": "gam"}
_MIN_POINTS = 5
_EXACT, _EXACT_ENDS, _RESOLUTION = 500, 50, 0.025  # tables longer than the first are thinned
_EXTENSION = 32  # points that stand for a fitted tail
_JUST_SHORT = 0.95  # of the way from the record to an end point
_LAST_SCORE = 8.0  # of a tail that has no other end: a chance of 1e-15
_FURTHEST = 1000  # times the record
_DRY_SHARE = 0.02
KNOTS = 10
_MIN_KNOTS = 4
_STEPS = 16  # straight pieces between two knots in the table
_LEAST_SLOPE = 0.3  # of the data's own between the knots around: a flat stretch would send the inverse sky-high
_WORST_MISFIT = 0.75  # in normal scores
_LEAST_DENSITY = 0.01  # of the weight, for one normal score: ordinary days must not outvote the floods
_PENALTIES = 10.0 ** np.arange(-12, 1)


class NormalScores(NamedTuple):
    """Increasing values, their normal scores, and how many of the sample each stands for."""

    values: Floats
    scores: Floats
    counts: Floats

    def mirrored(self) -> "NormalScores":
        """Upside down, so that the lower tail can be treated as an upper one."""
        return NormalScores(-self.values[::-1], -self.scores[::-1], self.counts[::-1])

    def extended(self, values: Floats, scores: Floats) -> "NormalScores":
        """With further points at the top."""
        return NormalScores(
            np.r_[self.values, values], np.r_[self.scores, scores], np.r_[self.counts, np.ones(len(values))]
        )


def empirical(sample: Floats, positions: str) -> NormalScores:
    """The sample's own table. Values that are equal, or equal but for rounding, share the score of their mean rank."""
    ordered = np.sort(sample)
    rounding = 1e-11 * np.abs(ordered[1:]) + 1e-24 * np.abs(ordered).max() + 1e-100
    first = np.flatnonzero(np.r_[True, np.diff(ordered) > rounding])
    counts = np.diff(first, append=len(sample))
    shift = {"weibull": 0.0, "hazen": 0.5}[positions]
    scores = ndtri((first + (counts + 1) / 2 - shift) / (len(sample) + 1 - 2 * shift))
    return NormalScores(ordered[first], scores, counts.astype(float))


def with_tails(
    table: NormalScores, tails: str, sample: Floats, times: Times, remarks: list[str]
) -> tuple[Floats, Floats]:
    """The knots of the whole transform, or `FitError`. Beyond the outer two at each end it runs straight on."""
    low, high = _linear_slope(table.mirrored()), _linear_slope(table)
    whole = _thinned(table)
    if tails in ("pot", "gam-pot"):
        whole = whole.extended(*_pareto(table, sample, times, remarks))
    elif tails == "hyperbolic":
        whole = whole.extended(*_hyperbolic(table))
    elif tails == "bounded":
        whole = whole.extended(*_bounded(table, 2 * table.values[-1] - _zero(table)))
        if table.values[0] > 1e-12 * table.values[-1]:
            whole = whole.mirrored().extended(*_bounded(table.mirrored(), 0.0)).mirrored()
    values, scores = _smoothed(whole) if tails in ("gam", "gam-pot") else _straight_on(whole, low, high)
    if tails not in ("linear", "gam"):
        # Towards an end point the curve flattens. Running on like that would leave a larger flood no band at all.
        last = (values[-2] - values[-3]) / (scores[-2] - scores[-3])
        values[-1] = values[-2] + max(last, high)
    if not (np.isfinite(values).all() and (np.diff(values) > 0).all() and (np.diff(scores) > 0).all()):
        raise FitError("the values are too close together")
    return values, scores


def _straight_on(table: NormalScores, low: float, high: float) -> tuple[Floats, Floats]:
    values, scores, _ = table
    return np.r_[values[0] - low, values, values[-1] + high], np.r_[scores[0] - 1, scores, scores[-1] + 1]


def _linear_slope(table: NormalScores) -> float:
    """The rise in value for one normal score, over the outer 1 % of the points and at least five."""
    values, scores, _ = table
    inner = max(len(values) - max(_MIN_POINTS, len(values) // 100), 0)
    return float(max((values[-1] - values[inner]) / (scores[-1] - scores[inner]), 1e-9 * abs(values[-1])))


def _thinned(table: NormalScores) -> NormalScores:
    """A point every 0.025 of a score, both sides of every larger jump, and all the points near the ends."""
    if len(table.values) <= _EXACT:
        return table
    keep = np.diff(np.floor(table.scores / _RESOLUTION), prepend=-np.inf) > 0
    keep[:-1] |= np.diff(table.scores) > _RESOLUTION
    keep[:_EXACT_ENDS] = keep[-_EXACT_ENDS:] = True
    return NormalScores(table.values[keep], table.scores[keep], np.add.reduceat(table.counts, np.flatnonzero(keep)))


def _smoothed(table: NormalScores) -> tuple[Floats, Floats]:
    """The spline's knots. A dry river's zeros keep their own score: no smooth curve could make the jump above them."""
    if table.counts[0] < max(_DRY_SHARE * table.counts.sum(), _MIN_POINTS):
        return smooth(*table)
    values, scores = smooth(*(column[1:] for column in table))
    dry, score = table.values[0], min(table.scores[0], scores[1] - _RESOLUTION)
    return np.r_[dry - _linear_slope(table.mirrored()), dry, values[1:]], np.r_[score - 1, score, scores[1:]]


def _zero(table: NormalScores) -> float:
    """What multiples of the record count from: zero, or the lowest of stages that go below it."""
    return min(float(table.values[0]), 0.0)


def _exponent(table: NormalScores, measure: Floats) -> float:
    """By least squares on the top 5 % of the sample, the k that makes 1 − F proportional to `measure` to the −k."""
    top = (table.scores > ndtri(THRESHOLD_LEVEL)) & (measure > 0)
    if top.sum() < _MIN_POINTS:
        raise FitError(f"the tail needs {_MIN_POINTS} different values in the outer 5 %, and there are {top.sum()}")
    x, y = np.log(measure[top] / measure[-1]), -log_ndtr(-table.scores[top])
    x -= x.mean()
    if not x.any():
        raise FitError("the values are too close together")
    return float(x @ y / (x @ x))


def _further(table: NormalScores, hazard: float) -> tuple[Floats, Floats]:
    """Steps of −ln(1 − F) beyond the record's, up to `hazard` more, and their scores."""
    start = -log_ndtr(-table.scores[-1])
    steps = min(hazard, -log_ndtr(-_LAST_SCORE) - start) * np.arange(1, _EXTENSION + 1) / _EXTENSION
    return steps, -ndtri_exp(-start - steps)


def _hyperbolic(table: NormalScores) -> tuple[Floats, Floats]:
    """1 − F ∝ x^−ω from the record on."""
    zero = _zero(table)
    omega = _exponent(table, table.values - zero)
    steps, scores = _further(table, omega * np.log(_FURTHEST))
    return zero + (table.values[-1] - zero) * np.exp(steps / omega), scores


def _bounded(table: NormalScores, end: float) -> tuple[Floats, Floats]:
    """1 − F ∝ (end − x)^k from the record to just short of the end."""
    power = _exponent(table, 1 / (end - table.values))
    steps, scores = _further(table, -power * np.log(1 - _JUST_SHORT))
    return end - (end - table.values[-1]) * np.exp(-steps / power), scores


def _pareto(table: NormalScores, sample: Floats, times: Times, remarks: list[str]) -> tuple[Floats, Floats]:
    """The GPD's quantiles above the record, scaled to meet the record's own score so that there is no jump."""
    pot = fit_pot(sample, times)
    shape = pot.gpd.shape
    if not SHAPE_LIMITS[0] + 1e-3 < shape < SHAPE_LIMITS[1] - 1e-3:
        remarks.append(f"the GPD's shape is held at its limit of {shape:.1f}, since the peaks fit no GPD well")
    record = pot.gpd.hazard(pot.peaks[-1] - pot.threshold)
    # A record that is itself rarer than the last level still gets a tail, to one that is ten times rarer.
    reach = max(np.log(RETURN_PERIOD * len(pot.peaks) / pot.years) - record, np.log(10))
    steps, scores = _further(table, min(reach, np.log(1 - _JUST_SHORT) / shape) if shape < 0 else reach)
    return pot.threshold + pot.gpd.excess(record + steps), scores


def smooth(values: Floats, scores: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """A table of the spline through increasing points. Its first and last pieces are the straight lines outside."""
    chosen = _knots(values, scores)
    weights = np.maximum(counts, _LEAST_DENSITY * counts.sum() * np.gradient(scores))
    origin, span = values[0], values[-1] - values[0]
    x = (values - origin) / span
    knots = x[chosen]
    basis = _basis(knots)
    secants = np.pad(np.diff(scores[chosen]) / np.diff(knots), 1, mode="edge")
    least = _LEAST_SLOPE * np.min([secants[:-2], secants[1:-1], secants[2:]], axis=0)
    coefficients = _rising_fit(basis(x), _roughness(basis, knots), scores, weights, least)
    spline = BSpline(basis.t, basis.c @ coefficients, 3)
    if np.abs(spline(knots) - scores[chosen]).max() > _WORST_MISFIT:
        raise FitError("no rising spline follows the sample")
    grid = np.interp(np.arange((len(knots) - 1) * _STEPS + 1) / _STEPS, np.arange(len(knots)), knots)
    fitted = spline(grid)
    grid = np.r_[-1 / spline(0, nu=1), grid, 1 + 1 / spline(1, nu=1)]
    return origin + span * grid, np.r_[fitted[0] - 1, fitted, fitted[-1] + 1]


def _knots(values: Floats, scores: Floats) -> list[int]:
    """The points whose scores are most evenly spaced. Knots at quantiles would leave all floods to a single cubic."""
    nearest = np.abs(scores[:, None] - np.linspace(scores[0], scores[-1], KNOTS)).argmin(axis=0)
    # A model's recession can fall through many powers of ten that mean nothing and that no cubic can follow.
    room = 1e-5 * max(values[nearest[-3]] - values[0], 1e-4 * np.abs(values[nearest[-3]]))
    chosen = [0]
    for point in nearest:
        if values[point] - values[chosen[-1]] > room:
            chosen.append(int(point))
    if len(chosen) < _MIN_KNOTS or len(values) < 2 * KNOTS or chosen[-1] != len(values) - 1:
        raise FitError("the sample has too few different values for a spline")
    return chosen


def _basis(knots: Floats) -> BSpline:
    """A constant, then natural cubic splines that each rise: any sum of them with positive weights rises too."""
    pieces = len(knots) - 1
    # The slope is a quadratic spline. Equal outer coefficients make its own slope zero at the ends.
    slopes = np.eye(pieces)[np.r_[0, np.arange(pieces), pieces - 1]]
    rising = BSpline(np.r_[0, 0, knots, 1, 1], slopes, 2).antiderivative()
    return BSpline(rising.t, np.column_stack([np.ones(pieces + 3), rising.c[: pieces + 3]]), 3)


def _roughness(basis: BSpline, knots: Floats) -> Floats:
    """Rows whose squares sum to the integral of the squared curvature, each piece rescaled to unit length."""
    widths = np.diff(knots)
    gauss = (knots[:-1, None] + widths[:, None] * (0.5 + np.array([-1, 1]) / np.sqrt(12))).ravel()
    rows: Floats = basis(gauss, nu=2) * widths.repeat(2)[:, None] ** 2 / np.sqrt(2)
    return rows


def _rising_fit(design: Floats, roughness: Floats, scores: Floats, weights: Floats, least: Floats) -> Floats:
    """Penalised least squares with slopes of at least `least`; the penalty by generalised cross-validation."""
    count = weights.sum()
    share = weights / count
    centre, root = share @ design[:, 1:], np.sqrt(share)
    units = design[-1, 1:]
    columns, roughness = root[:, None] * (design[:, 1:] - centre) / units, roughness[:, 1:] / units
    target = root * (scores - share @ scores)
    gram, curvature = columns.T @ columns, roughness.T @ roughness

    def cross_validation(penalty: float) -> float:
        inverse = np.linalg.pinv(gram + penalty * curvature)
        misfit = target - columns @ (inverse @ (columns.T @ target))
        return float(misfit @ misfit / (count - 1 - np.trace(inverse @ gram)) ** 2)

    system = np.vstack([columns, np.sqrt(min(_PENALTIES, key=cross_validation)) * roughness])
    wanted = np.r_[target, np.zeros(len(roughness))] - system @ (least * units)
    slopes = least + nnls(system, wanted, maxiter=1000)[0] / units
    return np.append(share @ scores - centre @ slopes, slopes)
