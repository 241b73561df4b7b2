"""Screening an archive that is fitted or scored. With hindsight, only proven faults are left out: a flood must stay."""

import numpy as np
from msgspec import structs

from riverband.config.settings import Settings
from riverband.data.keys import Origin
from riverband.data.plausibility import ObservedRange
from riverband.data.prepare import about, prepare
from riverband.data.quality.codes import recurring_codes
from riverband.data.quality.doubts import PROVEN, SUSPECT, Doubt, gauge_of, input_gauge, screen, unit_mix_up, without
from riverband.data.quality.gauge import FLICKER, NEAR, UNDONE, Gauge, Onset, find_jumps, last_digit, still_since
from riverband.data.records import Observations, Record, usual_step
from riverband.notes import Event, NoteSink
from riverband.times import iso_time
from riverband.units import is_discharge, quantity_of
from riverband_models.arrays import Bools
from riverband_models.durations import DAY

_LONG_LINE = 18 * DAY  # a look every six days finds it so long while the days before it are still in view
_FLOOD_IN_ONE_STEP = 6.0  # hours: a flash flood may come and go within a longer step
_FLASH_FLOOD = 10  # times the flow before or after it: a flood leaves a recession, and a false spike none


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
    gauges = {"": gauge_of(judged, step, bounds, record.forecasts, model_step)}
    for name, one in record.inputs.items():
        part = one.between(readings.times[0], last)
        if gauge := input_gauge(name, part, usual_step(part.times) or step, origin, signed=bounds.signed):
            gauges[name] = gauge
    stage = quantity_of(origin.units) == "length" or (bounds.signed and not is_discharge(origin.units))
    for name, gauge in gauges.items():
        faults = _faults(name, gauge, settings, about(name, notify), stage=stage and not name)
        record = without(record, [(name, fault.first, fault.last) for fault in faults])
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
        notify(
            Event.SUSPECT_READING,
            f"the reading {reading} at {iso_time(doubt.time)} is suspect: {doubt.reason}. {effect}",
        )

    # Each stretch is judged when a jump ends it, a while after a jump begins it, at the end, and now and then.
    strict, jumps = settings.suspect_readings == "reject", gauge.times[find_jumps(gauge, gauge.values).place]
    regular = np.arange(gauge.times[-1], gauge.times[0], -2 * NEAR)
    times = gauge.times if strict else np.unique(np.concatenate([jumps, jumps + NEAR, regular]))
    latest = gauge.times[gauge.times.searchsorted(times, side="right") - 1]
    faults, lasting = [], []
    for issue, doubt in screen(gauge, times):
        if doubt.is_over and gauge.times[gauge.times.searchsorted(doubt.last) + 1] != times[issue]:
            continue
        has_ended = doubt.is_over or (doubt.onset is Onset.STILL and latest[issue] == gauge.times[-1])
        if ((has_ended or _is_long_line(doubt)) and doubt.chance >= PROVEN) or (strict and doubt.chance >= SUSPECT):
            faults.append(_in_full(gauge, doubt) if _is_long_line(doubt) else doubt)
        elif not has_ended and doubt.onset is Onset.JUMP and doubt.chance >= SUSPECT:
            lasting += [doubt] if times[issue] == doubt.first + NEAR <= gauge.times[-1] else []
    faults = [one for one in faults if strict or not (_on_a_still_river(gauge, one) or _between_floods(gauge, one))]
    if not strict and (floods := _possible_floods(gauge, faults)):
        tell(max(floods), "It is kept, since it may be a flash flood")
        faults = [one for one in faults if one not in floods]
    for shift in lasting:
        unit = unit_mix_up(shift.before, shift.value)
        unit = unit if stage or "ft and m" not in unit else ""  # such a step in a discharge is the work of a dam
        if not (unit or stage) or _covered(gauge, faults)[gauge.times.searchsorted(shift.first) - 1 :][:2].any():
            continue
        if unit and (ended := _changed_back(gauge, shift)):
            faults.append(ended)
        else:
            tell(shift, "If the unit or the datum has changed, correct the readings, or set 'since'")
    if faults:
        more = _covered(gauge, faults).sum() - 1
        tell(max(faults), f"It is left out, like {more:,} more" if more else "It is left out")
    return faults


def _covered(gauge: Gauge, doubts: list[Doubt]) -> Bools:
    covered = np.zeros(len(gauge.times), bool)
    for doubt in doubts:
        covered[slice(*gauge.times.searchsorted((doubt.first, doubt.last + 1)))] = True
    return covered


def _is_long_line(doubt: Doubt) -> bool:
    return doubt.onset is Onset.STILL and doubt.last - doubt.first >= _LONG_LINE


def _in_full(gauge: Gauge, line: Doubt) -> Doubt:
    """A flat line in its whole length, before and after the days by which it was judged."""
    first, last = gauge.times.searchsorted([[line.first], [line.last]])
    tolerance = (np.ptp(gauge.values[first[0] : last[0] + 1]) > 0) * FLICKER * last_digit(gauge, last)
    away = np.append(np.abs(gauge.values[last[0] :] - gauge.values[last]) > tolerance, True)
    first, last = still_since(gauge, last, tolerance, 0 * last), last + away.argmax() - 1
    return line._replace(first=int(gauge.times[first[0]]), last=int(gauge.times[last[0]]))


def _on_a_still_river(gauge: Gauge, line: Doubt) -> bool:
    """Whether a flat line is about right even if the gauge was stuck: nothing jumped, and the model hardly moved."""
    if line.onset is not Onset.STILL or not line.value or np.isnan(gauge.modelled).all():
        return False
    first, end = gauge.times.searchsorted((line.first, line.last + 1))
    around = slice(max(first - 1, 0), end + 1)
    return all(np.ptp(one[around]) < one[np.isfinite(one)].std() for one in (gauge.values, gauge.modelled))


def _between_floods(gauge: Gauge, fault: Doubt) -> bool:
    """Whether a river that is read seldom only fell back, for one reading, to where it stood before a one-step rise."""
    place = int(gauge.times.searchsorted(fault.first))
    is_lone = gauge.step > _FLOOD_IN_ONE_STEP and fault.first == fault.last and place >= 2
    return bool(is_lone and gauge.values[place - 2] <= fault.value < fault.before)


def _possible_floods(gauge: Gauge, faults: list[Doubt]) -> list[Doubt]:
    """The lone spikes that a river read so seldom could have made. Leaving those out would flatter every method."""
    if gauge.step <= _FLOOD_IN_ONE_STEP:
        return []
    bounds, spikes = gauge.bounds, [one for one in faults if one.first == one.last and one.value > one.before]
    highest = gauge.values[~_covered(gauge, faults)].max(initial=bounds.low)
    limit = 2 * highest - bounds.low
    return [
        one for one in spikes if one.value <= (limit if bounds.signed else _FLASH_FLOOD * max(one.before, one.after))
    ]


def _changed_back(gauge: Gauge, shift: Doubt) -> Doubt | None:
    """The stretch from a change of unit up to the first move that undoes it, however long that takes."""
    first = int(gauge.times.searchsorted(shift.first))
    with np.errstate(divide="ignore", invalid="ignore"):
        undone = -np.diff(np.log(np.abs(gauge.values[first:]))) / np.log(shift.value / shift.before)
    if not (back := (np.abs(undone - 1) < 1 - UNDONE).nonzero()[0]).size:
        return None
    last = first + back[0]
    return shift._replace(last=int(gauge.times[last]), is_over=True, after=float(gauge.values[last + 1]))
