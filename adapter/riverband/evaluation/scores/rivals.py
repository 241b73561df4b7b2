"""What a service would alert on without riverband: the raw forecast, and the same after an error correction."""

import numpy as np

from riverband.data.records import STALE_STEPS
from riverband.evaluation.scores.cases import Chances, Pairs, VerificationData, shares_above
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import HOUR

# A correction adds to plain values, or to their roots, on which errors at low and high flow are more alike.
_POWERS = (1.0, 0.3)


def member_chances(members: Floats, steps: Pairs, thresholds: int) -> Chances:
    """The share of members that are above each threshold at a step, and of those that have been above it so far."""
    rows, levels = np.arange(len(members))[:, None], steps.levels[:, :thresholds]
    at_step, first = shares_above(members, levels), steps.issue_time.searchsorted(steps.issue_time)[:, None]

    def count_so_far(holds: Bools) -> Ints:
        counts: Ints = (np.maximum.accumulate(np.where(holds, rows, -1)) >= first).sum(axis=1)
        return counts

    crossed = np.column_stack([count_so_far(members > level[:, None]) for level in levels.T])
    return Chances(at_step, np.maximum(crossed / np.maximum(count_so_far(np.isfinite(members)), 1)[:, None], at_step))


def rival_forecasts(verification: VerificationData) -> tuple[Floats, Floats, list[Floats]]:
    """At each step: the raw members, their mean, and that after each kind of autoregressive correction; or all NaN."""
    steps, raw = verification.steps, verification.raw
    if raw is None:
        unknown = np.full(len(steps.lead), np.nan)
        return unknown[:, None], unknown, [unknown]
    source, step = raw.issue_times.searchsorted(steps.issue_time, side="right") - 1, raw.usual_step() * HOUR
    members, forecast = (raw.interpolate(one, source, steps.valid_time, 0) for one in (raw.members, raw.mean))
    read_at, reading = verification.last_reading.times, verification.last_reading.values
    modelled = raw.interpolate(raw.mean, raw.freshest(read_at), read_at, STALE_STEPS * step)
    lead = np.rint((steps.valid_time - steps.issue_time) / step).astype(np.int64)
    corrected = []
    for power in _POWERS:
        ahead, outcome, then, read = (_raised(one, power) for one in (forecast, steps.observed, modelled, reading))
        corrected.append(_raised(ahead + expected_errors(outcome - ahead, read - then, lead), 1 / power))
    return members, forecast, corrected


def expected_errors(error: Floats, last_error: Floats, lead: Ints) -> Floats:
    """A mean error plus a share from 0 to 1 of the last one, by least squares for each numbered lead.

    It is fitted on the very errors that it is to foresee, so it does better than it could have in operation.
    """

    def mean(values: Floats) -> Floats:
        known = np.isfinite(values)
        return (np.bincount(lead, np.where(known, values, 0)) / np.maximum(np.bincount(lead, known), 1))[lead]

    bias = mean(error)
    anomaly = last_error - mean(np.where(np.isnan(error), np.nan, last_error))
    variance = mean(np.where(np.isnan(error), np.nan, anomaly**2))
    share = np.clip(mean(anomaly * error) / np.where(variance > 0, variance, np.inf), 0, 1)
    return bias + share * np.nan_to_num(anomaly)


def _raised(values: Floats, power: float) -> Floats:
    raised: Floats = np.sign(values) * np.abs(values) ** power
    return raised
