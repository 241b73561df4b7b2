"""Peaks over a threshold and their generalised Pareto distribution (GPD), as in Bogner et al. (2012), section 3.1."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import FitError, Floats, Ints, Times
from riverband_models.durations import DAYS_A_YEAR

THRESHOLD_LEVEL = 0.95
SEPARATION_DAYS = 8
MIN_PEAKS = 10
# Below −1 the likelihood has no maximum, and from 1 the mean flood is infinite.
SHAPE_LIMITS = (-0.9, 0.9)

_DAY = np.timedelta64(1, "D")


class Gpd(NamedTuple):
    """The chance that an excess is above y is (1 + shape·y / scale)^(−1 / shape). A negative shape has an end point."""

    scale: float
    shape: float

    def hazard(self, excess: Floats) -> Floats:
        """Minus the logarithm of the chance of a larger excess; infinite from the end point on."""
        if self.shape == 0:
            return excess / self.scale
        with np.errstate(divide="ignore"):
            result: Floats = np.log1p(np.maximum(self.shape * excess / self.scale, -1)) / self.shape
        return result

    def excess(self, hazard: Floats) -> Floats:
        """The inverse of `hazard`."""
        return self.scale * (np.expm1(self.shape * hazard) / self.shape if self.shape else hazard)


class Pot(NamedTuple):
    """The independent peaks of a record, and the GPD of their excess over the threshold."""

    threshold: float
    peaks: Floats  # increasing
    years: float
    gpd: Gpd

    def return_level(self, years: float) -> float:
        """The value that a peak exceeds once in so many years, on average."""
        expected = max(years * len(self.peaks) / self.years, 1)
        return self.threshold + float(self.gpd.excess(np.log(expected)))

    def qq(self) -> tuple[Floats, Floats, Floats]:
        """What the GPD expects of each of the ordered peaks, and the limits that hold it 95 times in 100."""
        from scipy.special import betaincinv

        count = len(self.peaks)
        rank = np.arange(1, count + 1)
        levels = rank / (count + 1), *betaincinv(rank, count + 1 - rank, [[0.025], [0.975]])
        expected, lower, upper = (self.threshold + self.gpd.excess(-np.log1p(-level)) for level in levels)
        return expected, lower, upper


def flood_peaks(values: Floats, times: Times, threshold: float) -> Ints:
    """Where each flood peaks, in time order. A flood ends when 8 days pass without a value above the threshold."""
    above = np.flatnonzero(values > threshold)
    above = above[times[above].argsort(kind="stable")]
    floods = np.split(above, np.flatnonzero(np.diff(times[above]) > SEPARATION_DAYS * _DAY) + 1)
    return np.array([flood[values[flood].argmax()] for flood in floods if flood.size], np.intp)


def years_covered(times: Times) -> float:
    """The length of a record, less its long gaps."""
    gaps = np.diff(np.unique(times)) / _DAY
    step = float(np.median(gaps)) if gaps.size else 1.0
    return float(np.minimum(gaps, max(31, step)).sum() + step) / DAYS_A_YEAR


def fit_pot(values: Floats, times: Times) -> Pot:
    """Fit the GPD to the flood peaks above the 95th percentile of finite values."""
    threshold = float(np.quantile(values, THRESHOLD_LEVEL))
    peaks = np.sort(values[flood_peaks(values, times, threshold)])
    if (count := len(np.unique(peaks))) < MIN_PEAKS:
        raise FitError(
            f"a GPD needs {MIN_PEAKS} different flood peaks above the 95th percentile, and there are {count}"
        )
    return Pot(threshold, peaks, years_covered(times), fit_gpd(peaks - threshold))


def fit_gpd(excesses: Floats) -> Gpd:
    """Maximum likelihood by Nelder–Mead, started from the GPD of least Kolmogorov–Smirnov distance."""
    from scipy.optimize import minimize

    unit = float(np.median(excesses))
    sample = np.sort(excesses) / unit
    middles = (np.arange(len(sample)) + 0.5) / len(sample)

    def distance(point: Floats) -> float:
        return float(np.abs(np.expm1(-Gpd(np.exp(point[0]), point[1]).hazard(sample)) + middles).max())

    def deviance(point: Floats) -> float:
        return float(point[0] + (1 + point[1]) * Gpd(np.exp(point[0]), point[1]).hazard(sample).mean())

    def search(loss: Callable[[Floats], float], start: Floats, tolerance: float) -> Floats:
        # Both steps lengthen the tail, so the first simplex has no corner that makes a peak impossible.
        options = {"initial_simplex": start + np.array([[0, 0], [0.2, 0], [0, 0.1]]), "xatol": tolerance, "fatol": 1}
        best: Floats = minimize(
            loss, start, method="Nelder-Mead", bounds=[(-100, 100), SHAPE_LIMITS], options=options
        ).x
        return best

    start = search(distance, np.array([0.3, 0.1]), 1e-2)
    # The distance does not mind an end point below the largest peak, but the likelihood does.
    start[1] = np.clip(start[1], max(-0.9 * np.exp(start[0]) / sample[-1], -0.7), 0.7)
    log_scale, shape = search(deviance, start, 1e-6)
    return Gpd(unit * float(np.exp(log_scale)), float(shape))
