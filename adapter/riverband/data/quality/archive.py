"""Screening an archive that is fitted or scored. With hindsight, only proven faults are left out: a flood must stay."""

import numpy as np
from msgspec import structs

from riverband.config.settings import Settings
from riverband.data.keys import Origin
from riverband.data.plausibility import ObservedRange
from riverband.data.prepare import about, prepare
from riverband.data.quality.codes import recurring_codes
from riverband.data.quality.doubts import input_gauge, without
from riverband.data.quality.gauge import NEVER, Doubt, Gauge
from riverband.data.quality.jumps import unit_mix_up
from riverband.data.quality.screening import find_doubts
from riverband.data.records import Observations, Record, usual_step
from riverband.notes import Event, NoteSink
from riverband.times import iso_time
from riverband.units import is_discharge, quantity_of
from riverband_models.arrays import Bools, Floats
from riverband_models.durations import DAY, HOUR

_FLOOD_IN_ONE_STEP = 6 * HOUR  # a flash flood may come and go within a longer step
_MIN_READINGS, _MIN_SECONDS = 5, 2 * DAY
_MOST_TRIED = 20
_COMPARED = 90 * DAY


def screened_archive(
    record: Record, readings: Observations, origin: Origin, settings: Settings, notify: NoteSink
) -> tuple[Record, ObservedRange]:
    """The record as it is fitted or scored, and its range. Only `readings`, a part of its own, are learnt from.

    The record has been through `prepare`, lacks its faults, and ends with `readings`. For forecasts of means, its
    readings are means too.
    """
    bounds = ObservedRange.of(readings.values[np.isfinite(readings.values)], origin.units, settings.allow_negative)
    last = readings.times[-1]
    inputs = {name: _without_codes(name, one, last, about(name, notify)) for name, one in record.inputs.items()}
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
        faults = _faults(name, gauge, settings, about(name, notify), stage=stage and not name)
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


def shifts(gauge: Gauge, *, stage: bool) -> list[Doubt]:
    """Each stretch in other units that ends again, and each change that lasts, whose `until` is `NEVER`.

    Only a `stage` has a datum, or comes in feet. Such steps in a discharge are the work of a dam.
    """
    levels, moves = gauge.levels, gauge.moves
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.nan_to_num(np.log(levels / (levels - moves)), nan=0, posinf=0, neginf=0)
    found = []
    large = (np.abs(ratios) > np.log(3 if stage else 9)).nonzero()[0]
    large = large[np.abs(ratios[large]) > 10 * gauge.usual(np.abs(ratios), large)]
    ended = 0
    for level in large.tolist():
        if level <= ended or not (unit := unit_mix_up(ratios[level])):
            continue
        back = (np.abs(ratios[level:] + ratios[level]) < 0.15 * abs(ratios[level])).nonzero()[0]
        for end in (*(level + back[:3]).tolist(), len(levels)):
            if _holds(gauge, level, end, ratios[level], logarithms=True):
                found.append(_shift(gauge, level, end, f"a jump by a factor of {np.exp(ratios[level]):.3g}{unit}"))
                ended = end
                break
    large = (np.abs(moves) > gauge.spread / 2).nonzero()[0]
    large = large[np.abs(moves[large]) > 20 * gauge.usual(np.abs(moves), large)]
    if stage and gauge.model is not None and not found and len(large) <= _MOST_TRIED:
        lasting = [one for one in large.tolist() if _holds(gauge, one, len(levels), moves[one], logarithms=False)]
        found = [_shift(gauge, one, len(levels), f"a lasting jump by {moves[one]:.3g}") for one in lasting[-1:]]
    return found


def _holds(gauge: Gauge, level: int, end: int, jump: float, *, logarithms: bool) -> bool:
    """Whether nearly all errors of the model, up to the level `end`, are those from before the jump moved by it."""
    times, (first, last) = gauge.times, gauge.edges[[level, end]]
    if last - first < _MIN_READINGS or times[last - 1] - times[first] < _MIN_SECONDS:
        return False
    start = times.searchsorted(times[first] - _COMPARED)
    values, modelled = gauge.values[start:last], gauge.hindcasts[start:last]
    with np.errstate(divide="ignore", invalid="ignore"):
        values, modelled = (np.log(values), np.log(modelled)) if logarithms else (values, modelled)
        errors = (values if gauge.model is None else values - modelled) / jump
    before, after = _quartiles(errors[: first - start]), _quartiles(errors[first - start :])
    return bool(abs(after[1] - before[1] - 1) < 0.3 and after[0] - before[2] > 0.5)


def _quartiles(values: Floats) -> Floats:
    known = values[np.isfinite(values)]
    return np.quantile(known, [0.25, 0.5, 0.75]) if len(known) >= _MIN_READINGS else np.full(3, np.nan)


def _shift(gauge: Gauge, level: int, end: int, reason: str) -> Doubt:
    first, last = int(gauge.starts[level]), int(gauge.times[gauge.edges[end] - 1])
    until = int(gauge.starts[end]) if end < len(gauge.starts) else NEVER
    return Doubt(first, last, float(gauge.levels[level]), reason, first, until, first)
