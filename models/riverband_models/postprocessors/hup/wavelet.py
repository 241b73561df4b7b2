"""The error correction that EFAS puts before the HUP: a VARX model on wavelet coefficients of normal scores."""

from functools import lru_cache

import numpy as np

from riverband_models.arrays import Floats
from riverband_models.cases import Predictor
from riverband_models.durations import LOOKBACK_HOURS
from riverband_models.postprocessors.hup.posterior import Posterior

SCALES = 4
CASES_PER_WEIGHT = 10


def history_length(step: float) -> int:
    """How many steps the correction reads: a power of two, with room for a late reading in the longest look back."""
    return next((2**scales for scales in range(SCALES, 0, -1) if (2**scales + 2) * step <= LOOKBACK_HOURS), 1)


@lru_cache(maxsize=16)
def history(step: float) -> tuple[Predictor, ...]:
    """The readings, latest first, and then the model's values for the same times."""
    hours = [back * step for back in range(history_length(step))]
    return (*(Predictor("reading", ago) for ago in hours), *(Predictor("hindcast", ago) for ago in hours))


def haar(past: Floats) -> Floats:
    """The causal Haar à trous coefficients of the latest value: details from fine to coarse, then the smooth rest.

    `past` has a row a step, latest first, and a power of two of them. Each smooth is the mean of the finer one now
    and 2^j steps ago, and each detail is what that takes away. So the coefficients add up to the latest value.
    """
    coefficients = []
    while len(past) > 1:
        coarser = (past[0::2] + past[1::2]) / 2
        coefficients.append(past[0] - coarser[0])
        past = coarser
    return np.array([*coefficients, past[0]])


def fit_varx(state: Floats, forecast: Floats, outcome: Floats, plain: Posterior) -> Floats:
    """Weights of a constant, the forecast's score and the wavelet `state` (a row a case) that give the outcome's.

    A VARX model forecasts each coefficient of the observed scores, and the corrected forecast is their sum. Its
    equations share their regressors, so least squares on the sum gives the sum of the equations exactly. A light ridge
    pulls the weights towards those of the `plain` HUP, because a short archive cannot tell the coarse scales apart.
    It grows only with the root of the cases, so a long record overrules it.
    """
    design = np.column_stack([np.ones(len(forecast)), forecast, state])
    # The readings' coefficients add up to W₀, so the same weight on each of them is the plain HUP.
    start = np.r_[plain.constant, plain.forecast, np.repeat([plain.reading, 0], state.shape[1] // 2)]
    gram = design.T @ design + np.sqrt(len(outcome)) * plain.deviation**2 * np.eye(len(start))
    weights: Floats = start + np.linalg.lstsq(gram, design.T @ (outcome - design @ start))[0]
    return weights
