"""Further series, such as rain, and the regression by which models of format 2 turn them into one change."""

import numpy as np
from msgspec import Struct

from riverband_models.arrays import Floats, epoch_seconds, interpolation_weights
from riverband_models.cases import Cases, Track
from riverband_models.durations import HOUR
from riverband_models.postprocessors.auto.features import PLACE, Features
from riverband_models.postprocessors.auto.predictors import input_series
from riverband_models.postprocessors.auto.scale import compress

_WINDOWS = np.array([0, 1, 2, 3, 6, 12, 24])  # in steps; rain counts by its sum, so each window is averaged
_OWN_CHANGES = ("to_forecast", "forecast_change", "rise_1")


def track_of(cases: Cases, name: str, start: float, end: float) -> Track:
    """A further series' usable values between two times. Cases that were built by hand have only their predictors."""
    if cases.history and name in cases.history.inputs:
        times, values = cases.history.inputs[name]
    else:
        asked = input_series(name, cases.site.inputs[name]) if name in cases.site.inputs else ()
        times = np.ravel([epoch_seconds(cases.issue_times) - round(one.hours * HOUR) for one in asked]).astype(np.int64)
        times, first = np.unique(times, return_index=True)
        values = np.ravel([cases.by_issue[one] for one in asked])[first]
    keep = (times >= start) & (times <= end) & np.isfinite(values)
    return times[keep], values[keep]


def input_terms(cases: Cases, steps: dict[str, float], linear: tuple[bool, ...], own: Features) -> Floats:
    """A row a case: the latest level of each series and its changes from window to window; NaN if it is missing.

    They come after some of the river's own, since an upstream gauge tells only what the river has not shown.
    """
    terms = []
    for (name, step), is_linear in zip(steps.items(), linear, strict=True):
        values = np.array([cases.by_issue[one] for one in input_series(name, step)], float)
        known = np.isfinite(values)
        newer = np.maximum.accumulate(np.where(known, np.arange(len(values))[:, None], 0))
        values = np.take_along_axis(values, newer, axis=0)  # a hole takes the value after it
        values[:, 2 * known.sum(axis=0) < len(values)] = np.nan
        starts = _WINDOWS[: _WINDOWS.searchsorted(len(values))]
        levels = compress(np.add.reduceat(values, starts) / np.diff(starts, append=len(values))[:, None], is_linear)
        terms += [levels[0], *(levels[:-1] - levels[1:])]
    return np.column_stack([own.anchor, *map(own.change, _OWN_CHANGES), np.array(terms).T[cases.issue]])


def lead_shares(lead: Floats, leads: Floats) -> Floats:
    """Each row's weights on a few `leads`, interpolated in the logarithm."""
    return interpolation_weights(np.log(lead), np.log(leads))


class InputRegression(Struct, frozen=True, kw_only=True):
    """What the further series say that the prior's median misses, in working units."""

    linear: tuple[bool, ...]  # for each series, whether it is taken as it is
    leads: Floats
    limits: Floats  # the lowest and the highest value that each term may take
    planes: Floats  # a row a lead: a slope for each term, then a constant

    def estimate(self, terms: Floats, lead: Floats) -> Floats:
        """The correction of each row; NaN where a series is missing."""
        planes = lead_shares(lead, self.leads) @ self.planes
        estimate: Floats = (np.clip(terms, *self.limits) * planes[:, :-1]).sum(axis=1) + planes[:, -1]
        return estimate


def with_estimate(features: Features, estimate: Floats) -> Features:
    """The features with the further series' correction in the places that are kept for it."""
    known = np.isfinite(estimate) & (features.unit > 0)
    change = np.where(known, estimate, 0) / np.where(known, features.unit, 1)
    signals, changes = features.signals.copy(), features.changes.copy()
    signals[:, PLACE["has_inputs"]], changes[:, -1] = known, change
    signals[:, PLACE["inputs_size"]] = np.minimum(np.arcsinh(np.abs(change)), 5)
    return features._replace(signals=signals, changes=changes)
