"""The scales on which `auto` works: its quantile levels, and a power of discharge or a stage as it is."""

import numpy as np

from riverband_models.arrays import Floats
from riverband_models.cases import Site
from riverband_models.prediction import level_masses

LEVELS = np.array([0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99])
MEDIAN, LOW, HIGH = 7, 3, 11  # the places of 0.5, 0.1 and 0.9
# The probability that each level stands for, so that the weighted pinball loss is half the CRPS.
MASSES = level_masses(LEVELS)
POWER = 0.3
_FAR_LEVELS = np.array([0.997, 0.999])
_NEAR_TAIL = int(LEVELS.searchsorted(0.95))
_FATTER = 1.5  # with the slope from Q95 to Q99 alone, a third more of the real crossings got a chance under 1 %


def is_linear(site: Site) -> bool:
    """Whether the values have no natural zero."""
    return site.signed or site.metre > 0


def compress(values: Floats, linear: bool) -> Floats:
    """Working values. The power has no offset, so a change of units only scales them."""
    return values if linear else np.maximum(values, 0) ** POWER


def expand(working: Floats, linear: bool) -> Floats:
    """The inverse of `compress`."""
    return working if linear else np.maximum(working, 0) ** (1 / POWER)


def with_far_tail(values: Floats, linear: bool) -> tuple[Floats, Floats]:
    """The levels and quantiles with two more above Q99, for the flood that nothing announces."""
    levels = np.append(LEVELS, _FAR_LEVELS)
    logits = np.log(levels / (1 - levels))
    last = len(LEVELS) - 1
    reach = _FATTER * (logits[last + 1 :] - logits[last]) / (logits[last] - logits[_NEAR_TAIL])
    near, top = compress(values[:, _NEAR_TAIL, None], linear), compress(values[:, last, None], linear)
    return levels, np.hstack([values, np.maximum(expand(top + reach * (top - near), linear), values[:, last:])])
