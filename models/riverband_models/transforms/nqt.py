"""The normal quantile transform (NQT) of Bogner, Pappenberger and Cloke (2012), stored as a table."""

from typing import Literal, TypeAlias, get_args

import numpy as np
from msgspec import Struct

from riverband_models.arrays import FitError, Floats, Times, extrapolate

Tails: TypeAlias = Literal["linear", "hyperbolic", "bounded", "pot", "gam", "gam-pot"]
Positions: TypeAlias = Literal["weibull", "hazen"]
TAILS: tuple[Tails, ...] = get_args(Tails)


class Nqt(Struct, frozen=True):
    """A strictly increasing map from values to normal scores: straight between its knots and beyond the outer ones."""

    values: Floats
    scores: Floats
    tails: str = "linear"  # those that were fitted, which `remarks` explain if others were asked for
    remarks: tuple[str, ...] = ()

    def forward(self, values: Floats) -> Floats:
        """The normal scores of values, in any shape. NaN stays NaN.

        Args:
            values: Values in the data's units.

        Returns:
            The scores, in the same shape.

        Example:
            >>> nqt = Nqt(np.array([10.0, 20.0, 40.0]), np.array([-1.0, 0.0, 1.0]))
            >>> nqt.forward(np.array([15.0, 60.0])).tolist()
            [-0.5, 2.0]
        """
        return extrapolate(values, self.values, self.scores)

    def inverse(self, scores: Floats) -> Floats:
        """The values of normal scores, in any shape. NaN stays NaN.

        Args:
            scores: Standard normal scores.

        Returns:
            The values, in the same shape.

        Example:
            >>> nqt = Nqt(np.array([10.0, 20.0, 40.0]), np.array([-1.0, 0.0, 1.0]))
            >>> nqt.inverse(np.array([-0.5, 2.0])).tolist()
            [15.0, 60.0]
        """
        return extrapolate(scores, self.scores, self.values)


def fit_nqt(
    sample: Floats, *, tails: Tails = "linear", positions: Positions = "weibull", times: Times | None = None
) -> Nqt:
    """Fit the NQT to the finite values of a sample. Tied values share the score of their mean rank.

    The i-th smallest of n values has the probability i / (n + 1) with Weibull's `positions` and (i − ½) / n with
    Hazen's. `pot` and `gam-pot` tell floods apart by `times`; without them the sample is taken as one value a day.
    Tails that the sample cannot support give way to simpler ones, and the result's `remarks` say so.

    Args:
        sample: The values, in any shape.
        tails: How it continues beyond the sample: linear, hyperbolic, bounded, pot, gam or gam-pot.
        positions: The plotting positions, weibull or hazen.
        times: A `datetime64` for each value.

    Returns:
        The fitted transform.

    Raises:
        ValueError: If an option is unknown or `times` does not match the sample.
        FitError: If no value is finite.

    Example:
        >>> nqt = fit_nqt(np.array([10.0, 20.0, 70.0]))
        >>> nqt.forward(np.array([20.0, 70.0])).round(3).tolist()
        [0.0, 0.674]
    """
    from riverband_models.transforms.tails import FALLBACK, empirical, with_tails

    if tails not in TAILS:
        raise ValueError(f"tails must be one of {', '.join(TAILS)}, not {tails!r}")
    if positions not in get_args(Positions):
        raise ValueError(f"positions must be weibull or hazen, not {positions!r}")
    sample = np.asarray(sample, float).ravel()
    times = np.arange(sample.size).astype("datetime64[D]") if times is None else np.asarray(times).ravel()
    if times.dtype.kind != "M" or times.size != sample.size:
        raise ValueError("times must hold one datetime64 for each value of the sample")
    sample, times = sample[np.isfinite(sample)], times[np.isfinite(sample)]
    if not sample.size:
        raise FitError("the normal quantile transform needs at least one value")
    table = empirical(sample, positions)
    if len(table.values) == 1:
        ends, step = np.array([-1.0, 1.0]), 0.01 * (abs(sample[0]) if abs(sample[0]) > 1e-90 else 1)
        return Nqt(sample[0] + step * ends, ends, "linear", ("the values never vary, so the transform is arbitrary",))
    fitted: str = tails
    remarks: list[str] = []
    while True:
        notes: list[str] = []
        try:
            return Nqt(*with_tails(table, fitted, sample, times, notes), fitted, (*remarks, *notes))
        except FitError as error:
            if fitted not in FALLBACK:
                raise
            remarks.append(f"{FALLBACK[fitted]} tails stand in for {fitted}: {error}")
            fitted = FALLBACK[fitted]
