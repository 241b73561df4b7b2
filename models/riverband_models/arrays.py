"""Names for the kinds of array, a few operations on them, and the error of a fit that cannot be made."""

from math import erf
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Floats: TypeAlias = NDArray[np.floating[Any]]
    Ints: TypeAlias = NDArray[np.integer[Any]]
    Bools: TypeAlias = NDArray[np.bool_]
    Times: TypeAlias = NDArray[np.datetime64]
else:
    # The model file decodes fields by their annotation, and numpy.typing is slow to import.
    Floats = Ints = Bools = Times = np.ndarray

_SECONDS = np.dtype("datetime64[s]")


class FitError(ValueError):
    """The data cannot support the fit. The message says why, in a hydrologist's words."""


def epoch_seconds(times: Times) -> Ints:
    """Times of any resolution as seconds since 1970. It may be a view of them."""
    return times.astype(_SECONDS, copy=False).view(np.int64)


def interpolation_weights(values: Floats, knots: Floats) -> Floats:
    """The weights of linear interpolation between knots, a row per value; level beyond the ends."""
    places = np.arange(len(knots))
    weights: Floats = np.maximum(1 - np.abs(np.interp(values, knots, places)[:, None] - places), 0)
    return weights


def normal_scores(levels: Floats) -> Floats:
    """The standard normal quantiles, by Newton's method, since importing SciPy or `statistics` would slow every run."""
    scores = np.zeros(len(levels))
    for _ in range(12):
        below = (1 + np.array([erf(score / 2**0.5) for score in scores.tolist()])) / 2
        scores += (levels - below) * np.sqrt(2 * np.pi) * np.exp(scores**2 / 2)
    return scores


def extrapolate(x: Floats, xs: Floats, ys: Floats) -> Floats:
    """Linear interpolation between points, with the first and the last segment continued beyond them."""
    below, above = (ys[1] - ys[0]) / (xs[1] - xs[0]), (ys[-1] - ys[-2]) / (xs[-1] - xs[-2])
    result: Floats = np.interp(x, xs, ys) + below * np.minimum(x - xs[0], 0) + above * np.maximum(x - xs[-1], 0)
    return result


def mean_ranks(values: Floats) -> Floats:
    """Ranks from 1 for the smallest. Equal values share the mean of their ranks."""
    ordered = np.sort(values)
    return np.asarray((ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") + 1) / 2)
