"""The warning that recent errors no longer look like the earlier ones."""

import numpy as np

from riverband.data.pairing import select_rows
from riverband.data.records import usual_step
from riverband.evaluation.scores.cases import Pairs, VerificationData, lead_groups
from riverband.evaluation.scores.evidence import resamples
from riverband.times import format_duration, iso_time
from riverband_models.arrays import Floats, Ints
from riverband_models.cases import Site
from riverband_models.postprocessors.base import MIN_CASES
from riverband_models.verification import Drift, find_drift

_OUTDATED_SHARE = 1 / 3  # of the training cases; if fewer precede a change, the fit has mostly learnt the new errors
_MOSTLY_OUTSIDE = 0.5  # of a band that should miss 0.2


def drift_warning(
    valid_time: Ints, lead: Floats, forecast: Floats, observed: Floats, units: str, *, trained_until: float | None
) -> str:
    """Look for a change in the errors at the shortest and the longest common lead; empty text if there is none."""
    paired = np.isfinite(forecast + observed)
    leads, counts = np.unique(lead[paired], return_counts=True)
    common = leads[counts >= counts.max(initial=0) / 2].tolist()
    for chosen in dict.fromkeys(common[:1] + common[-1:]):
        rows = np.flatnonzero(paired & (lead == chosen))
        rows = rows[valid_time[rows].argsort(kind="stable")]
        drift = find_drift(valid_time[rows].astype("datetime64[s]"), forecast[rows], observed[rows])
        if not drift:
            continue
        since = int(drift.since.astype(np.int64))
        trained = valid_time[rows] <= (-np.inf if trained_until is None else trained_until)
        if (valid_time[rows] < since).sum() >= _OUTDATED_SHARE * trained.sum():
            change = f"at a lead of {format_duration(chosen)}, {_change(drift, units)}"
            return _warning("training" if trained.any() else "earlier", since, change)
    return ""


def verified_drift(
    verification: VerificationData, simulated: bool, trained_until: float | None, *, calibrated: bool
) -> str:
    """The warning of `verify`. Raw errors show a change best: a post-processor hides some, and starts later."""
    pairs, raw, scores = verification.pairs, verification.raw, next(iter(verification.methods.values()))
    valid, lead, forecast = pairs.valid_time, pairs.lead, scores.median
    if raw and simulated:
        valid, lead, forecast = raw.times, np.full(len(raw.times), pairs.lead.min()), raw.mean
    elif raw and len((rows := select_rows(raw, Site(), raw.issue_times)).row):
        valid, lead, forecast = raw.times[rows.row], lead_groups(rows.lead, rows.issue), raw.mean[rows.row]
    observed = verification.readings.around(valid, usual_step(np.unique(valid)) or 24.0)
    warning = drift_warning(valid, lead, forecast, observed, verification.units, trained_until=trained_until)
    return warning or (_misfit_warning(pairs, scores.pit) if calibrated and scores.pit is not None else "")


def _misfit_warning(pairs: Pairs, pit: Floats) -> str:
    """Warn if most recent readings fall outside the 80 % band, which shows a change that precedes all the cases."""
    known = np.flatnonzero(np.isfinite(pit))
    recent = known[len(known) // 2 :]
    outside = np.abs(pit - 0.5) > 0.4
    if len(recent) < MIN_CASES:
        return ""
    share = resamples(pairs).take(recent).mean(outside[recent])
    if share.value <= _MOSTLY_OUTSIDE or share.lower <= 0.2:
        return ""
    start = known[(outside[known] - _MOSTLY_OUTSIDE)[::-1].cumsum()[::-1].argmax()]
    change = f"{round(100 * outside[known[known >= start]].mean())} % of the readings fall outside the 80 % band"
    return _warning("training", int(pairs.valid_time[start]), change)


def _change(drift: Drift, units: str) -> str:
    if drift.kind == "spread":
        return f"the errors scatter much {'more' if drift.after > drift.before else 'less'} than before"
    shift = drift.after - drift.before
    size = f"{abs(np.expm1(shift)) * 100:.0f} %" if drift.relative else f"{abs(shift):.3g} {units}".strip()
    return f"the readings stand {size} {'higher' if shift > 0 else 'lower'} against the forecast than before"


def _warning(reference: str, since: int, change: str) -> str:
    day = iso_time(since)[:10]
    return (
        f"drift: recent errors no longer look like the {reference} errors; since about {day}, {change}. "
        f"If the rating or the model has changed, refit with: riverband fit --since {day}"
    )
