"""Suspect falls and rises, and for how long it stays open whether they are true."""

from collections.abc import Sequence

import numpy as np

from riverband.data.quality.gauge import FALL, LASTING_RISE, NEVER, RISE, Doubt, Gauge
from riverband.data.quality.sudden import SHARED, Jump, is_suspect_fall, is_suspect_rise, least_model
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, LOOKBACK

CONTEXT = 10 * DAY
_REACH = CONTEXT + 8 * DAY  # with the forecasts and the faults behind the context
LONGEST = LOOKBACK - _REACH

_BRIEF = 2 * DAY  # most jumps that hold for so long are believed
_UNITS = {
    0.3048**-3: "ft3/s and m3/s",
    1000: "l/s and m3/s, or mm and m",
    100: "cm and m",
    10: "a decimal point",
    1 / 0.3048: "ft and m",
}


def may_last(gauge: Gauge, levels: Ints, since: int, faults: Sequence[Doubt]) -> Bools:
    """Which jumps to these levels could be in doubt at `since` or later."""
    age, value = since - gauge.starts[levels], gauge.levels[levels]
    before, now = value - gauge.moves[levels], gauge.values[max(gauge.times.searchsorted(since, "right") - 1, 0)]
    deep = (np.maximum(value, before) > 3 * np.minimum(value, before)) | gauge.bounds.signed
    # A doubt ends only with a reading, however long that takes to come.
    waited = since - gauge.times[gauge.times.searchsorted(since, "right") - 1]
    fallen = (value > before) | (now < (value + before) / 2)
    lasts: Bools = (age <= 0) | (fallen & (deep | (age - waited <= _BRIEF)))
    for fault in faults:
        lasts |= value == fault.value
    lasts &= age <= LONGEST
    return lasts


def jumps(gauge: Gauge, levels: Ints, faults: Sequence[Doubt]) -> list[Doubt]:
    """Those to one of the `levels`. The `faults` that were known by then are no part of the river's past."""
    known_at = np.full(len(gauge.times), NEVER)
    for fault in faults:
        known_at[slice(*gauge.times.searchsorted((fault.first, fault.last + 1)))] = fault.since
    found: list[Doubt] = []
    for level in levels.tolist():
        at, time = gauge.edges[level], gauge.starts[level]
        start = gauge.times.searchsorted(time - CONTEXT)
        sound = known_at[start : at + 1] > time
        if start == at or not sound[-2]:
            continue
        places = start + sound.nonzero()[0]
        values = gauge.values[places]
        earlier = (one.value for one in faults if time - CONTEXT <= one.first and one.since <= time)
        if values[-1] and values[-1] in earlier:
            reason = "the same value as an earlier fault, so a code for a gap"
            found.append(open_doubt(gauge, at, at, gauge.edges[level + 1], reason, 0.0)._replace(until=NEVER))
            continue
        if gauge.model is None and (values[:-1] == 0).mean() > 0.1:  # rain, say
            continue
        ordinary = gauge.ordinary_flow(values[:-1])
        scaled = (gauge.scaled(one, ordinary) for one in (values, gauge.hindcasts[places]))
        jump = Jump(gauge, places, values, ordinary, *scaled)
        if (is_suspect_rise(jump) if jump.move > 0 else is_suspect_fall(jump)) and not gauge.is_habit(level):
            found += _rise(jump) if jump.move > 0 else _fall(jump)
    return found


def _after(jump: Jump, longest: int) -> tuple[Floats, Floats, Floats]:
    """The readings from the jump on, for so long at most; scaled; and the model's scaled moves since just before."""
    gauge, at = jump.gauge, jump.places[-1]
    span = slice(at, gauge.times.searchsorted(gauge.times[at] + longest, side="right"))
    modelled = gauge.scaled(gauge.hindcasts[span], jump.ordinary) - jump.modelled[-2]
    return gauge.values[span], gauge.scaled(gauge.values[span], jump.ordinary), np.nan_to_num(modelled)


def _fall(jump: Jump) -> list[Doubt]:
    """It is in doubt until the readings are half-way back, or the model has come down as well."""
    at, value, unit = jump.places[-1], jump.values[-1], _change_of_unit(jump)
    deep = -jump.move > 2 * jump.gauge.spread if jump.gauge.bounds.signed else value < jump.values[-2] / 5
    receding = value > jump.values[:-1].min() and jump.gauge.step >= DAY
    deep &= not (receding and jump.values[-2] > 4 * jump.values[-5:-1].min() >= 0)  # a flash flood goes as it came
    longest = LONGEST if unit or not value else 5 * DAY if deep else 0 if receding else _BRIEF
    values, seen, modelled = _after(jump, longest)
    fallen, unexplained = seen - jump.seen[-2], jump.scaled_move - max(jump.model_move, 0)
    lasts = (fallen < jump.scaled_move / 2) & (fallen - modelled < unexplained / 3)
    lasts |= (values == value) & (not value and not jump.gauge.bounds.signed)
    lasts[0] = True
    reason = f"a sudden fall from {jump.values[-2]:.6g}{_unshared(jump)}{unit}"
    return [open_doubt(jump.gauge, at, at, at + np.append(lasts, False).argmin(), reason, FALL)]


def _rise(jump: Jump) -> list[Doubt]:
    """It is in doubt while the readings stay on their new level as calmly as before. A flood does not."""
    gauge, at, unit = jump.gauge, jump.places[-1], _change_of_unit(jump)
    values, seen, modelled = _after(jump, LONGEST if unit else _BRIEF)
    calm = np.minimum(np.abs(seen - seen[0]), np.abs(seen - seen[0] - modelled + modelled[0])) < jump.scaled_move / 8
    end = at + np.append(calm | (bool(unit) & (values > gauge.bounds.high)), False).argmin()
    reason = f"a sudden rise from {jump.values[-2]:.6g}{_unshared(jump)}{unit}"
    start = jump.modelled[-2] if np.isfinite(jump.modelled[-2]) else jump.seen[-2]
    borne_out_by = np.inf if unit else gauge.unscaled(start + 2 * SHARED * jump.scaled_move, jump.ordinary)
    borne_out_by = borne_out_by if gauge.bounds.signed else max(borne_out_by, least_model(jump))
    doubts = [open_doubt(gauge, at, at, at + 1, reason, RISE)]
    if end > at + 1:
        doubts.append(open_doubt(gauge, at, at + 1, end, reason, RISE if unit else LASTING_RISE))
    return [doubt._replace(borne_out_by=borne_out_by) for doubt in doubts]


def _unshared(jump: Jump) -> str:
    return " that the model does not share" if np.isfinite(jump.modelled[-2:]).all() else ""


def _change_of_unit(jump: Jump) -> str:
    """The end of the reason, if the readings were steady and a mix-up of units would explain the jump."""
    if len(jump.values) < 3 or jump.values[-3:].min() <= 0 or abs(np.log(jump.values[-2] / jump.values[-3])) > 0.15:
        return ""
    return unit_mix_up(np.log(jump.values[-1] / jump.values[-2]))


def unit_mix_up(log_ratio: float) -> str:
    """The end of a reason, if the ratio is that of two units."""
    ratio = abs(log_ratio)
    near = [name for factor, name in _UNITS.items() if abs(ratio - np.log(factor)) < 0.025 * np.log(factor)]
    return f", as in a mix-up of {near[0]}" if near else ""


def open_doubt(gauge: Gauge, first: int, since: int, end: int, reason: str, credence: float) -> Doubt:
    """The readings from `first` up to `end`, in doubt from the arrival of `since` to that of `end`."""
    times = gauge.times
    until = int(times[end]) if end < len(times) else NEVER
    start, value = int(times[first]), float(gauge.values[first])
    return Doubt(start, int(times[end - 1]), value, reason, int(times[since]), until, start - _REACH, credence)
