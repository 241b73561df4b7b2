"""Screening an archive that is fitted or scored. With hindsight, only proven faults are left out: a flood must stay."""

import numpy as np
from msgspec import structs

from riverband.config.settings import Settings
from riverband.data.keys import Origin
from riverband.data.plausibility import ObservedRange
from riverband.data.prepare import prepare
from riverband.data.quality.codes import recurring_codes
from riverband.data.quality.doubts import input_gauge, without
from riverband.data.quality.gauge import NEVER, Doubt, Gauge
from riverband.data.quality.screening import find_doubts
from riverband.data.quality.shifts import shifts
from riverband.data.records import Observations, Record, usual_step
from riverband.notes import Event, NoteSink
from riverband.times import iso_time
from riverband.units import is_discharge, quantity_of
from riverband_models.arrays import Bools
from riverband_models.durations import HOUR

_FLOOD_IN_ONE_STEP = 6 * HOUR  # a flash flood may come and go within a longer step


def screened_archive(
    record: Record, readings: Observations, origin: Origin, settings: Settings, notify: NoteSink
) -> tuple[Record, ObservedRange]:
    """The record as it is fitted or scored, and its range. Only `readings`, a part of its own, are learnt from.

    The record has been through `prepare`, lacks its faults, and ends with `readings`. For forecasts of means, its
    readings are means too.
    """
    bounds = ObservedRange.of(readings.values[np.isfinite(readings.values)], origin.units, settings.allow_negative)
    last = readings.times[-1]
    inputs = {name: _without_codes(name, one, last, notify) for name, one in record.inputs.items()}
    record = prepare(structs.replace(record, inputs=inputs), bounds, notify)
    record = structs.replace(record, readings=record.readings.between(-np.inf, last))
    step, model_step = usual_step(readings.times) or 24.0, record.forecasts.usual_step()
    judged = Observations(readings.times, record.readings.at(readings.times))
    gauges = {"": Gauge(judged, step, bounds, record.forecasts, model_step)}
    for name, one in record.inputs.items():
        part = one.between(readings.times[0], last)
        if gauge := input_gauge(name, part, usual_step(part.times) or step, origin, signed=bounds.signed):
            gauges[name] = gauge
    stage = quantity_of(origin.units) == "length" or (bounds.signed and not is_discharge(origin.units))
    for name, gauge in gauges.items():
        faults = _faults(name, gauge, settings, notify, stage=stage and not name)
        record = without(record, [fault._replace(series=name) for fault in faults])
    if origin.kind == "mean":
        record = structs.replace(record, readings=record.readings.means(step, model_step))
    sound = record.readings.at(readings.times)
    sound = sound[np.isfinite(sound)]
    if sound.size:
        bounds = structs.replace(bounds, low=float(sound.min()), high=float(sound.max()), mean=float(sound.mean()))
    return record, bounds


def _without_codes(name: str, series: Observations, until: int, notify: NoteSink) -> Observations:
    """A further predictor without the codes for gaps that it shows up to that time."""
    known = series.between(-np.inf, until).values
    if not (codes := recurring_codes(known[np.isfinite(known)])):
        return series
    notify(Event.IMPLAUSIBLE_VALUE, f"{name} marks its gaps with {' and '.join(f'{code:.10g}' for code in codes)}")
    return Observations(series.times, np.where(np.isin(series.values, codes), np.nan, series.values))


def _faults(name: str, gauge: Gauge, settings: Settings, notify: NoteSink, *, stage: bool) -> list[Doubt]:
    """What is left out of one series, after a note on each kind of finding."""
    if settings.suspect_readings == "trust" or len(gauge.values) < 2:
        return []

    def tell(doubt: Doubt, effect: str) -> None:
        reading = f"{doubt.value:.6g} of {name}" if name else f"{doubt.value:.6g}"
        text = f"the reading {reading} at {iso_time(doubt.first)} is suspect: {doubt.reason}"
        notify(Event.SUSPECT_READING, f"{text}. {effect}")

    strict = settings.suspect_readings == "reject"
    faults = [
        one
        for one in find_doubts(gauge, gauge.times[0] if strict else NEVER)
        if not one.credence or (strict and one.raised_by < 0)
    ]
    if not strict and (floods := _possible_floods(gauge, faults)):
        tell(max(floods), "It is kept, since it may be a flash flood")
        faults = [one for one in faults if one not in floods]
    for shift in shifts(gauge, stage=stage):
        if shift.until < NEVER:
            faults.append(shift)
        else:
            tell(shift, "Correct the readings, or set 'since'")
    if faults:
        more = _covered(gauge, faults).sum() - 1
        tell(max(faults), f"It is left out, like {more:,} more" if more else "It is left out")
    return faults


def _covered(gauge: Gauge, doubts: list[Doubt]) -> Bools:
    covered = np.zeros(len(gauge.times), bool)
    for doubt in doubts:
        covered[slice(*gauge.times.searchsorted((doubt.first, doubt.last + 1)))] = True
    return covered


def _possible_floods(gauge: Gauge, faults: list[Doubt]) -> list[Doubt]:
    """The lone spikes that a river read so seldom could have made. Leaving those out would flatter every method."""
    if gauge.step <= _FLOOD_IN_ONE_STEP or not faults:
        return []
    before = gauge.values[gauge.times.searchsorted([one.first for one in faults]) - 1]
    highest = gauge.values[~_covered(gauge, faults)].max(initial=gauge.bounds.low)
    limits = np.full(len(faults), 2 * highest - gauge.bounds.low) if gauge.bounds.signed else 10 * before
    return [one for one, low, high in zip(faults, before, limits, strict=True) if low < one.value <= high]
