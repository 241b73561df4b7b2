"""What the verdicts rest on besides the mean scores.

All of it comes from the written quantiles, the readings and the raw forecasts, so `replay` and `verify` agree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riverband.data.plausibility import ObservedRange
from riverband.data.records import NO_READINGS, Observations
from riverband.evaluation.scores.cases import HIGH_FLOW, RAW, Pairs, VerificationData, band_edges
from riverband_models.arrays import Bools, Floats
from riverband_models.durations import DAY, HOUR
from riverband_models.verification import BlockBootstrap, Estimate
from riverband_models.verification.groups import CaseGroups
from riverband_models.verification.influence import ABSURD, FewCases, absurd, few_cases

BY_ISSUE = 0  # the grouping of `Gain.few` in which it names forecasts; in the other it names readings
_MIN_MEMORY_HOURS = 7 * 24
_YEAR = 365 * DAY
_ABSURD_IN_SHORT_RECORD = 10.0  # some weeks of low water say little of what a river can do
_FURTHER_OUT = 3.0  # for quantiles beyond Q05 and Q95


class HighFlows(NamedTuple):
    """The cases with the highest forecasts."""

    cases: Bools
    level: float  # their forecasts are above it
    reading: float  # the record's 95th percentile


class Gain(NamedTuple):
    """One forecast's skill against another, with and without the few cases that decide it."""

    whole: Estimate
    without: Estimate
    few: FewCases | None
    cases: int
    issues: int

    @property
    def flattered(self) -> bool:
        """Whether the few cases raise the skill."""
        return self.few is not None and not self.without.value >= self.whole.value

    @property
    def fair(self) -> Estimate:
        """The lower of the two: a few lucky cases earn nothing, and a few bad ones count in full."""
        return self.without if self.flattered else self.whole


def resamples(pairs: Pairs) -> BlockBootstrap:
    """Blocks of issues, long enough that forecasts in different blocks share little of a flood."""
    return BlockBootstrap.of(pairs.issue_time / HOUR, memory=max(_MIN_MEMORY_HOURS, 2 * float(pairs.lead.max())))


def gain(verification: VerificationData, method: str, rival: str, cases: Bools | None = None) -> Gain:
    """The skill of a method against a reference or another method, in all cases or in the chosen ones."""
    pairs, every = verification.pairs, verification.references | verification.methods
    ours, theirs = every[method].as_written().crps, every[rival].as_written().crps
    ours = ours if cases is None else np.where(cases, ours, np.nan)
    known, bootstrap = np.isfinite(ours + theirs), resamples(pairs)
    whole, few = bootstrap.skill(ours, theirs), few_cases(ours, theirs, [pairs.issue_time, pairs.valid_time])
    without = bootstrap.skill(np.where(few.cases, np.nan, ours), theirs) if few else whole
    return Gain(whole, without, few, int(known.sum()), len(np.unique(pairs.issue_time[known])))


def gains_by_lead(verification: VerificationData, rival: str, leads: Sequence[float], cases: Bools) -> Floats:
    """The first method's skill in the chosen cases, without any that flatter it: an estimate a lead, then for all."""
    (method, scores), pairs = next(iter(verification.methods.items())), verification.pairs
    found = gain(verification, method, rival, cases)
    if found.few is not None and found.flattered:
        cases = cases & ~found.few.cases
    members = [np.flatnonzero(cases & (pairs.lead == lead)) for lead in leads]
    groups = CaseGroups.of(resamples(pairs), [*members, np.flatnonzero(cases)])
    return groups.skill(scores.as_written().crps, verification.references[rival].crps)


def forecast_size(verification: VerificationData) -> Floats:
    """The raw forecast of each case, or where most cases lack one, the median."""
    raw = verification.references.get(RAW)
    if raw is not None and np.isfinite(raw.mean).mean() > 0.5:
        return raw.mean
    return next(iter(verification.methods.values())).median


def high_flows(verification: VerificationData) -> HighFlows:
    """As many of the highest forecasts as there are cases with a reading in the top 5 % of the record.

    The forecast chooses the cases, since choosing by the outcome rewards forecasts that are always high. The readings
    give their number, so that a dry period has no floods, whatever the forecast's bias.
    """
    observed, size = verification.pairs.observed, forecast_size(verification)
    usable = np.isfinite(observed + size)
    if not usable.any():
        return HighFlows(usable, np.nan, np.nan)
    reading = float(np.nanquantile(verification.readings.values, HIGH_FLOW))
    ordered = np.sort(size[usable])
    level = float(ordered[max(len(ordered) - 1 - int((observed[usable] > reading).sum()), 0)])
    return HighFlows(usable & (size > level), level, reading)


def doubted_readings(
    given: Observations, scored: Observations, units: str, allow_negative: bool | None
) -> Observations:
    """The readings that are possible, but that screening has left out. None are returned if `scored` are means."""
    kept, known = scored.at(given.times), np.isfinite(given.values)
    if not (known & np.isnan(kept)).any() or (np.isfinite(kept) & (kept != given.values)).any():
        return NO_READINGS
    impossible = ObservedRange.of(given.values[known], units, allow_negative).impossible(given.times, given.values)
    doubted = known & np.isnan(kept) & ~impossible
    return Observations(given.times[doubted], given.values[doubted])


def absurd_cases(verification: VerificationData, method: str) -> Bools:
    """The cases with an outer quantile far beyond every reading and the raw forecast of the same issue."""
    pairs, readings, written = verification.pairs, verification.readings, verification.methods[method].as_written()
    known = np.isfinite(readings.values)
    if written.band is None or not known.any():
        return np.zeros(len(pairs.lead), bool)
    low, high = float(readings.values[known].min()), np.full(len(pairs.lead), readings.values[known].max())
    if raw := verification.references.get(RAW):
        issue = np.unique(pairs.issue_time, return_inverse=True)[1]
        np.fmax.at(high, issue, raw.mean if raw.band is None else raw.edges(90)[1])
        high = high[issue]
    factor = ABSURD
    if np.ptp(readings.times[known]) < _YEAR:
        low, factor = min(low, 0.0), _ABSURD_IN_SHORT_RECORD
    found = absurd(*band_edges(written.band, 90), low, high, factor)
    if written.outer is not None:
        found |= absurd(written.outer[:, 0], written.outer[:, 1], low, high, factor * _FURTHER_OUT)
    return found
