"""The one path from a location's record to the record that cases are built from.

`fit`, `run`, `apply`, `replay` and `verify` all come through `prepare`, and then through `pairing.build_cases`.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import structs

from riverband.config.layers import Config
from riverband.data.merging import to_observations
from riverband.data.plausibility import ObservedRange, leaps
from riverband.data.records import NO_READINGS, Observations, RawForecasts, Record
from riverband.notes import Event, NoteSink, discard
from riverband.series import Series
from riverband.times import iso_time
from riverband_models.arrays import FitError
from riverband_models.cases import GAUGE, MODEL_OF


class IgnoredGauges(NamedTuple):
    """The gauges that a forecast must do without. A fit still learns from them."""

    own: bool = False
    inputs: frozenset[str] = frozenset()  # the further predictors that are readings of an ignored gauge

    @classmethod
    def of(cls, config: Config, location: str, input_locations: Mapping[str, str]) -> "IgnoredGauges":
        """What `ignore_readings` means for a location whose further predictors come from these locations."""
        others = {name: place for name, place in input_locations.items() if place != location}
        ignored = frozenset(name for name, place in others.items() if config.settings(place).ignore_readings)
        return cls(config.settings(location).ignore_readings, ignored)


NONE_IGNORED = IgnoredGauges()
_ANY_VALUE = ObservedRange.unknown(signed=True)


def prepare(record: Record, bounds: ObservedRange, notify: NoteSink, ignored: IgnoredGauges = NONE_IGNORED) -> Record:
    """The record without ignored gauges, and without what cannot be true on this river."""
    inputs = {name: NO_READINGS if name in ignored.inputs else one for name, one in record.inputs.items()}
    record = structs.replace(record, readings=NO_READINGS if ignored.own else record.readings, inputs=inputs)
    return _screened(record, bounds, notify)


def about(name: str, notify: NoteSink) -> NoteSink:
    """Who hears of a further series' faults. Those of a neighbour that nobody named are no trouble of this location."""
    return discard if name.startswith((GAUGE, MODEL_OF + GAUGE)) else notify


def usable_readings(
    series: Sequence[Series], units: str, notify: NoteSink, allow_negative: bool | None = None
) -> Observations:
    """The readings that a fit would accept, for the jobs that have no forecasts. Raises `FitError` without any."""
    readings = to_observations(series, units, notify)
    if not (known := np.isfinite(readings.values)).any():
        raise FitError("it has no readings")
    readings = _possible(readings, ObservedRange.of(readings.values[known], units, allow_negative), notify)
    known = np.isfinite(readings.values)
    return Observations(readings.times[known], readings.values[known])


def _possible(
    readings: Observations, bounds: ObservedRange, notify: NoteSink, name: str = "", model: RawForecasts | None = None
) -> Observations:
    impossible = bounds.impossible(readings.times, readings.values) | leaps(readings, model)
    if not impossible.any():
        return readings
    last = np.flatnonzero(impossible)[-1]
    of = f" of {name}" if name else ""
    text = f"the reading {readings.values[last]:.10g}{of} at {iso_time(readings.times[last])} is impossible"
    notify(Event.IMPLAUSIBLE_VALUE, text + (f", as are {impossible.sum() - 1} more" if impossible.sum() > 1 else ""))
    return Observations(readings.times, np.where(impossible, np.nan, readings.values))


def _screened(record: Record, bounds: ObservedRange, notify: NoteSink) -> Record:
    readings, forecasts = _possible(record.readings, bounds, notify, model=record.forecasts), record.forecasts
    members, doubtful = bounds.mend(forecasts.members), record.doubtful
    if members is not forecasts.members:
        zeroed = bounds.doubtful(forecasts.mean) & ~np.isnan(members).all(axis=1)
        if zeroed.any():
            last, doubtful = np.flatnonzero(zeroed)[-1], forecasts.keys[zeroed]
            text = f"the forecast {forecasts.mean[last]:g} for {iso_time(forecasts.times[last])} is impossible"
            more = f", like {zeroed.sum() - 1} more" if zeroed.sum() > 1 else ""
            notify(Event.IMPLAUSIBLE_VALUE, f"{text} and counts as zero{more}")
        if lost := int(np.isnan(members).sum() - np.isnan(forecasts.members).sum()):
            notify(Event.IMPLAUSIBLE_VALUE, f"{lost} forecast values are codes for gaps, or impossibly far below zero")
        forecasts = RawForecasts.build(forecasts.issue_times, np.diff(forecasts.starts), forecasts.times, members)
    inputs = {name: _possible(one, _ANY_VALUE, about(name, notify), name) for name, one in record.inputs.items()}
    return Record(readings, forecasts, inputs, doubtful)
