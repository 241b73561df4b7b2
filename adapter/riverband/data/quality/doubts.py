"""Which readings of a record are in doubt at which issue times."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from msgspec import structs

from riverband.data.keys import Origin
from riverband.data.plausibility import ObservedRange
from riverband.data.quality.gauge import Doubt, Gauge
from riverband.data.quality.screening import find_doubts
from riverband.data.records import ALWAYS, NO_READINGS, Observations, Record
from riverband.units import quantity_of
from riverband_models.arrays import Bools, Ints
from riverband_models.cases import Site
from riverband_models.durations import LOOKBACK

_TIMES_TOO_HIGH = 2.0
_FEWEST_PAIRS = 3


def input_gauge(name: str, readings: Observations, step: float, origin: Origin, *, signed: bool) -> Gauge | None:
    """A further predictor that is a river gauge. Rain, or the setting of a gate, may jump and stand still."""
    source = origin.inputs.get(name)
    if source is None or source.modelled:
        return None
    alike = source.other_gauge and source.identity.parameter == origin.observed.parameter
    if not alike and quantity_of(source.units) != "discharge":
        return None
    return Gauge(readings, step, ObservedRange.unknown(signed=signed and alike), None, step)


def doubts_about(
    record: Record, site: Site, origin: Origin, bounds: ObservedRange, first: int, last: int
) -> list[Doubt]:
    """All doubts that forecasts may meet if the readings have arrived up to some time from `first` to `last`."""
    start = first - LOOKBACK
    own = Gauge(record.readings.between(start, last), site.reading_step, bounds, record.forecasts, site.forecast_step)
    found = find_doubts(own, first)
    for name, step in (site.inputs | site.neighbours).items():
        readings = record.inputs.get(name, NO_READINGS).between(start, last)
        if gauge := input_gauge(name, readings, step, origin, signed=bounds.signed):
            found += [doubt._replace(series=name) for doubt in find_doubts(gauge, first)]
    return found


def in_force(
    doubts: Sequence[Doubt], record: Record, issue_times: Ints, source: Ints, delay: int
) -> Iterator[tuple[slice, list[Doubt]]]:
    """The issues in stretches, each with the doubts that hold throughout it. `source` is each one's forecast."""
    if not doubts:
        yield slice(0, len(issue_times)), []
        return
    times = np.array([(one.since + delay, min(one.until + delay, one.oldest + LOOKBACK + 1)) for one in doubts])
    spans = issue_times.searchsorted(times)
    start = record.forecasts.mean.take(record.forecasts.after(source, issue_times), mode="clip")
    breaks = {0, len(issue_times)}
    for (first, end), doubt in zip(spans.tolist(), doubts, strict=True):
        holds = doubt.holds_for(start[first:end])
        breaks.update((first + np.diff(holds, prepend=False, append=False).nonzero()[0]).tolist())
    for first, end in pairwise(sorted(breaks)):
        met = ((spans[:, 0] <= first) & (first < spans[:, 1])).nonzero()[0].tolist()
        yield slice(first, end), [doubts[k] for k in met if doubts[k].holds_for(start[first])]


def without(record: Record, doubts: Iterable[Doubt]) -> Record:
    """The record with the suspect readings marked as not to be used."""
    series, copied = {"": record.readings, **record.inputs}, set()
    for doubt in doubts:
        if doubt.series not in copied:
            copied.add(doubt.series)
            series[doubt.series] = Observations(series[doubt.series].times, series[doubt.series].values.copy())
        one = series[doubt.series]
        one.values[slice(*one.times.searchsorted((doubt.first, doubt.last + 1)))] = np.nan
    return structs.replace(record, readings=series.pop(""), inputs=series) if copied else record


def runs_far_too_high(record: Record, issue_times: Ints, delay: int) -> Bools:
    """For each issue, whether the forecasts of the last 30 days were mostly over twice their readings."""
    forecasts = record.forecasts
    issued = forecasts.issue_times.repeat(np.diff(forecasts.starts))
    since = np.where(issued == ALWAYS, forecasts.times, issued)
    found = np.zeros(len(issue_times), bool)
    for place, now in enumerate(issue_times):
        rows = slice(*since.searchsorted((now - LOOKBACK, now + 1)))
        times, said = forecasts.times[rows], forecasts.mean[rows]
        seen = record.readings.between(now - LOOKBACK, now - delay).at(times)
        if (paired := np.isfinite(seen) & (times <= now - delay)).sum() >= _FEWEST_PAIRS:
            found[place] = np.mean(said[paired] > _TIMES_TOO_HIGH * np.abs(seen[paired])) > 0.5
    return found
