"""From one lead to the next: the chance of a crossing at any step, and hydrographs drawn from quantiles."""

import math
from functools import cached_property, lru_cache

import numpy as np

from riverband_models.arrays import Bools, Floats, Ints, interpolation_weights
from riverband_models.prediction import Prediction

_MIN_PAIRS = 20
_PATHS = 64  # over which a chance of crossing is averaged
_ROWS_AT_ONCE = 1024  # of a replay, since each row takes all the paths
_LEAST_LOADING = 0.05
# The normal distribution as a table, since a run may not import SciPy.
_SCORES = np.linspace(-8, 8, 321)
_LOGITS = np.array([math.log(math.erfc(-score / 2**0.5) / math.erfc(score / 2**0.5)) for score in _SCORES.tolist()])


def lead_correlation(pit: Floats, issue: Ints, lead: Ints, leads: int) -> Floats:
    """The correlation between leads of past errors' normal scores, from each case's PIT and its issue and lead index.

    A pair of leads with too few issues in common counts as independent, which overstates the chance of a crossing.
    """
    from scipy.special import ndtri

    issues, row = np.unique(issue, return_inverse=True)
    scores, present = np.zeros((2, len(issues), leads))
    for column in range(leads):
        own = lead == column
        scores[row[own], column] = ndtri((pit[own].argsort().argsort() + 1) / (own.sum() + 1))
    present[row, lead] = 1
    squares = (scores**2).T @ present
    scale = np.sqrt(squares * squares.T)
    enough = (present.T @ present >= _MIN_PAIRS) & (scale > 0)
    correlation = np.where(enough, scores.T @ scores / np.where(enough, scale, 1), 0)
    np.fill_diagonal(correlation, 1)
    return correlation


def typical_correlation(leads: Floats) -> Floats:
    """The correlation between leads where no record gives it: that of a random walk, whose errors add up."""
    correlation: Floats = np.sqrt(np.minimum.outer(leads, leads) / np.maximum.outer(leads, leads))
    return correlation


class ErrorPaths:
    """Draws paths of normal scores that depend from lead to lead as past errors did."""

    def __init__(self, correlation: Floats, leads: Floats) -> None:
        self.correlation, self.leads = correlation, leads

    @cached_property
    def root(self) -> Floats:
        """The symmetric root, which is the same on every platform. Pairwise correlations need not be a valid matrix."""
        values, vectors = np.linalg.eigh(np.asarray(self.correlation, float))
        root: Floats = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        return root

    def draw(self, lead: Floats, count: int, rng: "np.random.Generator") -> Floats:
        """A row for each lead and a column for each path. Only the ranks within a row have a meaning."""
        paths = self.root @ rng.standard_normal((len(self.leads), count))
        position = np.interp(lead, self.leads, np.arange(len(self.leads)))
        left = position.astype(np.intp)
        share = (position - left)[:, None]
        result: Floats = (1 - share) * paths[left] + share * paths[np.minimum(left + 1, len(self.leads) - 1)]
        return result

    def crossing(self, exceedance: Floats, lead: Floats, first: Bools) -> Floats:
        """The chance of having been above a level at any step so far, from the `exceedance` at each step.

        `first` marks each forecast's first row, and `exceedance` may hold such rows for each of several levels.
        The errors are a Gaussian copula. What all leads have in common is integrated exactly, and the rest over a
        fixed set of paths, so the result is smooth down to small chances.
        """
        leads, column = np.unique(lead, return_inverse=True)
        loading, own_part = self._split(leads)
        with np.errstate(divide="ignore"):
            score = np.interp(np.log(exceedance) - np.log1p(-exceedance), _LOGITS, _SCORES)
        crossing, starts = np.empty(exceedance.shape), np.flatnonzero(first)
        lengths = np.diff(starts, append=len(lead))
        for length in set(lengths.tolist()):
            alike = starts[lengths == length, None] + np.arange(length)  # a line of row numbers for each forecast
            for rows in np.array_split(alike, 1 + alike.size // max(_ROWS_AT_ONCE, length + 1)):
                highest = np.maximum.accumulate(exceedance[..., rows], axis=-1)
                margin = (score[..., rows, None] + own_part[column[rows]]) / loading[column[rows], None]
                nearest = np.maximum.accumulate(margin, axis=-2)
                sampled = (1 / (1 + np.exp(-np.interp(nearest, _SCORES, _LOGITS)))).mean(axis=-1)
                crossing[..., rows] = np.where(first[rows] | (highest == 0), highest, np.maximum(sampled, highest))
        return crossing

    def _split(self, lead: Floats) -> tuple[Floats, Floats]:
        """Each lead's loading on the error that all have in common, and the paths of what is its own."""
        roots = interpolation_weights(lead, self.leads) @ self.root
        roots /= np.linalg.norm(roots, axis=1, keepdims=True)
        common = self.root.sum(axis=0) / np.linalg.norm(self.root.sum(axis=0))
        loading = np.clip(roots @ common, _LEAST_LOADING, 1)
        own_part = (roots - loading[:, None] * common) @ _fixed_draws(len(common))
        return loading, own_part * (np.sqrt(1 - loading**2) / (own_part.std(axis=1) + 1e-12))[:, None]


@lru_cache(maxsize=16)
def _fixed_draws(leads: int) -> Floats:
    half = np.random.default_rng(0).standard_normal((leads, _PATHS // 2))
    return np.hstack([half, -half])


def sample_traces(prediction: Prediction, paths: Floats, members: Floats | None = None) -> Floats:
    """Traces of one forecast, a row a lead and a column a trace, as many as there are `paths`.

    Each row holds evenly spaced quantiles, so the traces reproduce the prediction at every lead. They take the ranks
    of the raw `members` (ensemble copula coupling); `paths` rank them where there are none, or where members tie.
    """
    count = paths.shape[1]
    template = np.zeros_like(paths)
    if members is not None:
        members = members[:, np.isfinite(members).any(axis=0)]  # other issues may have had more members
    if members is not None and members.shape[1] > 1:
        members = np.where(np.isnan(members), np.nanmean(members, axis=1, keepdims=True), members)
        by_volume = members.sum(axis=0).argsort(kind="stable")
        template = members[:, by_volume[((np.arange(count) + 0.5) * members.shape[1] / count).astype(np.intp)]]
    traces = np.empty_like(paths)
    np.put_along_axis(traces, np.lexsort((paths, template)), prediction.quantiles((np.arange(count) + 0.5) / count), 1)
    return traces


def crests(traces: Floats, lead: Floats) -> tuple[Floats, Floats]:
    """Each trace's highest value up to each lead, and the lead at which it was first reached."""
    height = np.maximum.accumulate(traces)
    rose = np.diff(height, axis=0, prepend=-np.inf) > 0
    return height, np.maximum.accumulate(np.where(rose, lead[:, None], -np.inf))
