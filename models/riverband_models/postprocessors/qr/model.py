"""The parts of a fitted quantile regression: its predictors, its regressions and the band that they give.

`TrainingMaxima` and `widen` limit what a regression may say where it has seen no evidence. Neither is in the paper.
"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from riverband_models.arrays import Floats, Ints
from riverband_models.cases import LAST_READING, Cases, Predictor
from riverband_models.prediction import DEFAULT_LEVELS
from riverband_models.transforms.nqt import Nqt

FORECAST = "fcst"
ERROR = "error"  # the predictand, where `nqt` lists what to transform


class Term(Struct, frozen=True):
    """A predictor under the user's name for it: the forecast (no parts), one value, or the difference of two."""

    name: str
    parts: tuple[Predictor, ...] = ()

    def values(self, cases: Cases) -> Floats:
        """Its value for each row, NaN where a part is missing."""
        if not self.parts:
            return cases.forecast
        first = cases.column(self.parts[0])
        return first - cases.column(self.parts[1]) if len(self.parts) > 1 else first


def parts_of(terms: Sequence[Term]) -> tuple[Predictor, ...]:
    """What must be looked up: the terms' parts, and the latest reading, which tells a record flood."""
    return tuple(dict.fromkeys((LAST_READING, *(part for term in terms for part in term.parts))))


class ErrorScale(Struct, frozen=True):
    """The inverse NQT of each lead's errors. The tables are laid end to end, so that one look-up serves all leads."""

    scores: Floats  # each lead's, plus `gap` times its index
    errors: Floats
    ends: Floats  # lead; its lowest and highest score, and the slopes beyond them
    gap: float

    @classmethod
    def join(cls, transforms: Sequence[Nqt]) -> "ErrorScale":
        """From the NQT of each lead."""
        gap = 1 + 2 * max(float(np.abs(nqt.scores).max()) for nqt in transforms)
        ends = [(*nqt.scores[[0, -1]], *(np.diff(nqt.values) / np.diff(nqt.scores))[[0, -1]]) for nqt in transforms]
        scores = np.concatenate([nqt.scores + gap * index for index, nqt in enumerate(transforms)])
        return cls(scores, np.concatenate([nqt.values for nqt in transforms]), np.array(ends), gap)

    def inverse(self, scores: Floats, index: Ints) -> Floats:
        """The errors of normal scores, with a row for each entry of `index`, the lead."""
        lowest, highest, below, above = self.ends[index].T[:, :, None]
        inside = np.minimum(np.maximum(scores, lowest), highest)
        errors = np.interp(inside + self.gap * index[:, None], self.scores, self.errors)
        result: Floats = errors + np.where(scores < inside, below, above) * (scores - inside)
        return result


class Regression(Struct, frozen=True):
    """Quantiles of the error, observed minus forecast, as linear functions of some terms."""

    names: tuple[str, ...]
    coefficients: Floats  # lead; the intercept, then each name; level
    normal: dict[str, Nqt] = {}  # the terms that enter as normal scores
    error_scale: ErrorScale | None = None  # if the error does too

    def design(self, columns: dict[str, Floats]) -> Floats:
        """A column of ones, then one for each name."""
        design = np.ones((len(columns[FORECAST]), 1 + len(self.names)))
        for place, name in enumerate(self.names, 1):
            design[:, place] = self.normal[name].forward(columns[name]) if name in self.normal else columns[name]
        return design

    def errors(self, columns: dict[str, Floats], index: Ints) -> Floats:
        """Each row's quantiles under the coefficients of the lead `index`. They may cross; a missing term gives NaN."""
        errors: Floats = np.einsum("rt,rtl->rl", self.design(columns), self.coefficients[index])
        return errors if self.error_scale is None else self.error_scale.inverse(errors, index)


def ordered(values: Floats, levels: Floats) -> Floats:
    """Quantiles that never cross. `levels` are the paper's 19, and equally many further ones on either side.

    The 19 are sorted among themselves, so that the ill-determined outer ones cannot disturb them. Outwards from there,
    each step is at least half as steep in logit(level) as that side of the band. An outer quantile that collapsed onto
    its neighbour would otherwise declare anything higher impossible.
    """
    outer, half = (len(levels) - len(DEFAULT_LEVELS)) // 2, len(DEFAULT_LEVELS) // 2
    values[:, outer : len(levels) - outer].sort(axis=1)
    if outer:
        logits = np.log(levels[-outer - 1 :] / (1 - levels[-outer - 1 :]))
        least = (logits / logits[0] - 1) / 2
        for side, outwards in (values, np.maximum), (values[:, ::-1], np.minimum):
            line = (side[:, -outer - 1] - side[:, outer + half])[:, None] * least
            side[:, -outer - 1 :] = outwards.accumulate(side[:, -outer - 1 :] - line, axis=1) + line
    return values


class TrainingMaxima(Struct, frozen=True):
    """The highest values in training, and how far they are above the lowest."""

    observed: float
    observed_range: float
    forecast: float
    forecast_range: float

    @classmethod
    def of(cls, cases: Cases) -> "TrainingMaxima":
        """The record of the training cases."""
        observed, forecast = float(cases.outcome.max()), float(cases.forecast.max())
        observed_range = float(np.ptp(cases.outcome)) or abs(observed) or 1.0
        return cls(observed, observed_range, forecast, float(np.ptp(cases.forecast)) or observed_range)

    def hold_up(self, values: Floats, forecast: Floats, reading: Floats) -> Floats:
        """Raise the band where the forecast, and the gauge if it works, are above the record and the median is not.

        A steep rise with a negative coefficient, or a forecast that was of no use in training, can cancel a record
        flood. The median stays at least half as far above the record as the lesser of the two signs. So that nothing
        jumps, this comes in gradually, and holds in full from one more range above the record.
        """
        own = (forecast - self.forecast) / self.forecast_range  # a biased forecast is judged by its own record
        if not (own > 0).any() and not (reading > self.observed).any():
            return values
        both = (np.minimum(forecast, reading) - self.observed) / self.observed_range
        excess = np.fmax(both, np.fmin(own, (reading - self.observed) / self.observed_range))
        shortfall = self.observed + excess * self.observed_range / 2 - values[:, values.shape[1] // 2]
        raised: Floats = values + (np.clip(excess, 0, 1) * np.maximum(shortfall, 0))[:, None]
        return raised


def usual_band(values: Floats) -> Floats:
    """How far each level lies from the median, at most, in three of four of these ordered bands."""
    offsets = values - values[:, values.shape[1] // 2, None]
    band: Floats = np.quantile(np.abs(offsets), 0.75, axis=0)
    return band


def widen(values: Floats, band: Floats) -> Floats:
    """Ordered quantiles, no nearer to their median than `band`: a lost gauge must not look like more certainty."""
    middle = values.shape[1] // 2
    median = values[:, middle, None]
    widened: Floats = median + np.sign(np.arange(values.shape[1]) - middle) * np.maximum(np.abs(values - median), band)
    return widened
