"""Choosing what a fit may learn from: the period, the pairs in it, and their leads."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import structs

from riverband.config.settings import Settings
from riverband.data.dataset import LocationData, since_of
from riverband.data.pairing import Rows, nearest_lead, select_rows
from riverband.data.plausibility import ObservedRange
from riverband.data.quality.archive import screened_archive
from riverband.data.records import Observations, Record, usual_step
from riverband.data.unpaired import no_such_leads, outside_period, why_unpaired
from riverband.model.unfitted import metre_in
from riverband.notes import NoteSink, abbreviate
from riverband.times import format_duration, to_epoch
from riverband_models.arrays import Bools, FitError, Floats, Ints
from riverband_models.cases import Site
from riverband_models.durations import DAY
from riverband_models.postprocessors.base import MIN_CASES

_REGULAR_SHARE = 0.8
_LONGEST_FORECAST = 400 * DAY


class NoPairsError(FitError):
    """No forecast in the period has had its reading yet. A method with a prior can do without."""

    def __init__(self, text: str, *, is_day_one: bool = True) -> None:
        """`is_day_one` is False where there is an archive, which the user will have expected to pair."""
        super().__init__(text)
        self.is_day_one = is_day_one


class Period(NamedTuple):
    """Which part of a record a fit may learn from. Times are seconds since 1970."""

    since: float = -np.inf
    until: float = np.inf
    times: Callable[[Ints], Bools] | None = None  # a further test of valid times, as for a fold of a cross-validation
    pairs: Callable[[Ints, Ints], Bools] | None = None  # a further test of each pair's issue time and valid time

    @classmethod
    def between(cls, since: np.datetime64 | None, until: np.datetime64 | None) -> "Period":
        """The period from one time to another, either of which may be open."""
        return cls(-np.inf if since is None else to_epoch(since), np.inf if until is None else to_epoch(until))

    def under(self, settings: Settings) -> "Period":
        """This period without what lies before the setting `since`."""
        return self._replace(since=max(self.since, since_of(settings)))

    def holds(self, times: Ints) -> Bools:
        """Which times lie in the period."""
        inside = (times >= self.since) & (times <= self.until)
        return inside & self.times(times) if self.times else inside


class TrainingSet(NamedTuple):
    """A location's record, screened, and the part of it that is fitted."""

    record: Record
    readings: Observations  # those of the period
    bounds: ObservedRange
    site: Site
    rows: Rows
    remarks: list[str]


def training_set(
    data: LocationData, settings: Settings, period: Period, notify: NoteSink, min_cases: int = MIN_CASES
) -> TrainingSet:
    """Raises `FitError` if no lead has enough cases. Nothing is learnt from outside the period."""
    period = period.under(settings)
    _check_overlap(data, period)
    given = readings_within(data.record.readings, period)
    record, bounds = screened_archive(data.record, given, data.origin, settings, notify)
    readings = readings_within(record.readings, period)
    site = structs.replace(_site(record, readings, period, data.simulated), metre=metre_in(data.origin.units))
    found = {name: step for name, step in site.inputs.items() if data.origin.inputs[name].found}
    named = {name: step for name, step in site.inputs.items() if name not in found}
    site = structs.replace(site, signed=bounds.signed, inputs=named, neighbours=found)
    return TrainingSet(
        record, readings, bounds, site, *training_rows(record, site, settings.lead_hours(), period, min_cases)
    )


def _check_overlap(data: LocationData, period: Period) -> None:
    forecasts, readings = data.record.forecasts, data.record.readings
    if not data.simulated and len(forecasts.issue_times) == 1 and np.ptp(forecasts.times) > _LONGEST_FORECAST:
        raise FitError(
            f"too short to fit: its one forecast runs for {np.ptp(forecasts.times) // DAY} days; "
            "if this one forecast is a simulation, pass it with --simulated"
        )
    times = {"forecasts": forecasts.times, "readings": readings.times[np.isfinite(readings.values)]}
    inside = {what: one[period.holds(one)] for what, one in times.items()}
    for what in ("readings", "forecasts"):
        if not inside[what].size:
            cause = outside_period(what, times[what], period.since, period.until)
            is_young = len(np.unique(inside["forecasts"])) < MIN_CASES and not (times["forecasts"] < period.since).any()
            raise NoPairsError(f"too short to fit: {cause}", is_day_one=is_young)


def issue_times(record: Record, simulated: bool) -> Ints:
    """When forecasts were issued; a simulation counts as issued at every step."""
    return record.forecasts.times if simulated else record.forecasts.issue_times


def readings_within(track: Observations, period: Period) -> Observations:
    keep = period.holds(track.times) & np.isfinite(track.values)
    if not keep.any():
        raise NoPairsError("too short to fit: no usable readings in the period")
    return Observations(track.times[keep], track.values[keep])


def _site(record: Record, readings: Observations, period: Period, simulated: bool) -> Site:
    forecasts = record.forecasts
    issues = issue_times(record, simulated)
    inside = period.holds(forecasts.times)
    if not inside.any():
        raise NoPairsError("too short to fit: no usable forecasts in the period")
    gap = usual_step(issues[period.holds(issues)]) or 24.0
    source = np.repeat(np.arange(len(forecasts.issue_times)), np.diff(forecasts.starts))[inside]
    steps = np.diff(forecasts.times[inside])[np.diff(source) == 0]
    return Site(
        reading_step=usual_step(readings.times) or gap,
        forecast_step=usual_step(np.append(0, steps.cumsum())) or gap,
        issue_gap=gap,
        simulated=simulated,
        ensemble=bool(np.median(np.isfinite(forecasts.members).sum(axis=1)[inside]) > 1),
        inputs={
            name: usual_step(track.times[period.holds(track.times)]) or gap for name, track in record.inputs.items()
        },
    )


def training_rows(
    record: Record, site: Site, lead_hours: Sequence[float], period: Period, min_cases: int
) -> tuple[Rows, list[str]]:
    """The pairs to fit, each under the lead that it counts for, and a remark on the leads that were refused."""
    asked = np.array(lead_hours)
    if site.simulated and not asked.size:
        raise FitError("a simulation has no leads of its own; name them, as in --leads 6h,1d")
    issues = issue_times(record, site.simulated)
    rows = select_rows(record.forecasts, site, issues[issues <= period.until], asked if asked.size else None)
    valid = record.forecasts.times[rows.row]
    paired = period.holds(valid) & np.isfinite(record.observed_at(valid))
    if period.pairs:
        paired &= period.pairs(rows.issue_times[rows.issue], valid)
    if not paired.any():
        raise _unpaired(record, site, valid[period.holds(valid)], asked, period)
    rows = rows.take(paired)
    leads = asked if asked.size else leads_held(rows.lead, site.forecast_step)
    rows = rows._replace(lead=nearest_lead(rows.lead, leads))
    counts = np.bincount(leads.searchsorted(rows.lead), minlength=len(leads))
    if counts.max() < min_cases:
        hint = "; if this one forecast is a simulation, pass it with --simulated" if len(issues) == 1 else ""
        raise FitError(f"too short to fit: at most {counts.max()} cases at a lead, and {min_cases} are needed{hint}")
    short = [
        f"{format_duration(lead)} ({count})" for lead, count in zip(leads, counts, strict=True) if count < min_cases
    ]
    too_few = f"fewer than {min_cases}" if min_cases > 1 else "no"
    remarks = [f"leads refused, with {too_few} cases: {abbreviate(short, 8)}"] if short else []
    return rows.take((counts >= min_cases)[leads.searchsorted(rows.lead)]), remarks


def _unpaired(record: Record, site: Site, valid: Ints, asked: Floats, period: Period) -> FitError:
    """Where forecasts and readings lie side by side and still do not pair, the prior would only hide a fault."""
    forecasts, readings = record.forecasts, readings_within(record.readings, period)
    issues = issue_times(record, site.simulated)
    issues = issues[issues <= period.until]
    if not valid.size and len(issues) >= MIN_CASES:
        held = np.empty(0) if site.simulated else np.unique(select_rows(forecasts, site, issues).lead)
        return FitError(no_such_leads(asked, held, site.forecast_step, simulated=site.simulated))
    cause = why_unpaired(valid, readings.times) if valid.size else "no forecast is valid in the period yet"
    if ((valid > readings.times[0]) & (valid < readings.times[-1])).sum() >= MIN_CASES:
        return FitError(cause)
    return NoPairsError(cause, is_day_one=len(issues) < MIN_CASES)


def leads_held(lead: Floats, step: float) -> Floats:
    """The leads of an archive. Those of issues at odd hours join the nearest common one, or else whole steps."""
    exact, counts = np.unique(lead, return_counts=True)
    regular = counts[counts >= MIN_CASES].sum() >= _REGULAR_SHARE * len(lead)
    common = exact[counts >= MIN_CASES] if regular else exact[:0]
    others = exact[np.abs(exact - nearest_lead(exact, common)) > step / 2] if regular else exact
    return np.union1d(common, np.maximum(np.floor(others / step + 0.5), 1) * step)
