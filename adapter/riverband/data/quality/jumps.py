"""Suspect falls and rises, and for how long it stays open whether they are true."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riverband.data.quality.gauge import FALL, LASTING_RISE, NEVER, RISE, Doubt, Gauge
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, HOUR, LOOKBACK

_TIMES_USUAL = 5.03
_ENOUGH_MOVES = 7  # with fewer to go by, a move must stand out further
SHARED = 0.25  # a model that makes this share of the move has seen it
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


class Jump(NamedTuple):
    """A reading, last in each array, with those of the days before it."""

    gauge: Gauge
    places: Ints
    values: Floats
    ordinary: float
    seen: Floats  # scaled
    modelled: Floats  # scaled

    @property
    def move(self) -> float:
        return float(self.values[-1] - self.values[-2])

    @property
    def scaled_move(self) -> float:
        return float(self.seen[-1] - self.seen[-2])

    @property
    def model_move(self) -> float:
        """Over the same step, scaled; 0 if unknown."""
        return _known(self.modelled[-1] - self.modelled[-2])

    @property
    def course(self) -> Floats:
        """The readings before this one; if they are frequent, without lone spikes, which would hide the next."""
        before = self.values[:-1]
        if self.gauge.step > 6 * HOUR or len(before) < 3:
            return before
        low, high = np.minimum(before[:-2], before[2:]), np.maximum(before[:-2], before[2:])
        middle = np.minimum(np.maximum(before[1:-1], low), high)
        return np.concatenate([middle[:1], middle, before[-1:]])

    def times_usual(self) -> float:
        """The move over the large ones of the days before."""
        steps = np.maximum(np.diff(self.gauge.times[self.places]) / self.gauge.step, 1)
        moves = np.diff(self.course) / steps[:-1]
        moves = np.abs(moves) if self.move > 0 else np.maximum(-moves, moves / 5)  # a river falls slower than it rises
        if len(moves) < 2:
            return 0.0
        # A river in flood moves faster than on any of the days before.
        usual = max(np.sort(moves)[-1 - len(moves) // 50], moves[-1]) * max(_ENOUGH_MOVES / len(moves), 1) ** 2
        return float(abs(self.move) / steps[-1] / usual) if usual else np.inf if len(moves) >= _ENOUGH_MOVES else 0.0


def _known(value: float) -> float:
    return float(value) if value == value else 0.0


def is_suspect_fall(jump: Jump) -> bool:
    gauge, values, bounds = jump.gauge, jump.values, jump.gauge.bounds
    unexplained = jump.scaled_move - jump.model_move
    if not bounds.signed:
        dries = bounds.low <= 0 if bounds.is_known else (values[:-1] <= 0).any()
        if values[-1] <= 0 and not dries:  # a river that dries for the first time has dwindled before
            return bool(values[-2] > 0.05 * min(jump.ordinary, values.max()))
        lowest, fall = values[:-1].min(), np.exp(jump.scaled_move)
        # A recession goes back to where the river came from, and slows down. A fault does neither.
        faster = len(values) > 2 and jump.scaled_move < 3 * (jump.seen[-2] - jump.seen[-3])
        if unexplained < np.log(0.3) and (fall < 0.5 or (fall < 0.8 and faster and values[-1] < 1.5 * lowest)):
            return not _undoes_a_rise(jump)
        if unexplained < np.log(0.55) and fall < 0.55 and faster and values[-1] < 0.7 * lowest:
            return True
    large = -jump.move > max(gauge.spread / 4, float(np.ptp(jump.course)) / (4 if gauge.bounds.is_known else 2))
    if not large or jump.model_move < 2 * SHARED * jump.scaled_move:
        return False
    if values[-1] == 0 and jump.course.min() > -jump.move / 50:  # the gauge has not been near its zero
        return True
    needed = _TIMES_USUAL * max(gauge.step / HOUR, 1) ** 0.25 / (2 if values[-1] == 0 else 1)
    if bounds.signed and -jump.move > gauge.spread / 2 > 0 and -unexplained > gauge.spread:
        needed = 2  # a stage has no ratios, but its record gives it a scale
    return jump.times_usual() > needed and not _undoes_a_rise(jump)


def _undoes_a_rise(jump: Jump) -> bool:
    """Whether the readings only come back to where they were before a rise that was as sudden, and the model too."""
    seen, fall, daily = jump.seen, -jump.scaled_move, jump.gauge.step >= DAY
    low = (seen[:-1] < seen[-2] - fall / 2).nonzero()[0]
    if not low.size or (jump.model_move > SHARED * fall and (jump.values[low[-1]] > 0 or not jump.values[-1])):
        return False
    last = low[-1]  # before the rise, which may be spread over two daily means
    start = last - 1 if daily and last and seen[last - 1] < seen[last] else last
    sudden = seen[last + 1 : last + 2 + daily].max() - seen[start] > 0.75 * fall
    above = seen[-1] - seen[start]
    # Models drain far more slowly than a bed that was dry before.
    expected = (
        _known(jump.modelled[-1] - jump.modelled[start]) if jump.values[start] > 0 or not jump.values[-1] else 0.0
    )
    back = abs(above) < 0.15 * fall or (daily and above > -0.35 * fall and len(seen) - last < 5)
    return bool(sudden and back and above > expected - fall / 2)


def is_suspect_rise(jump: Jump) -> bool:
    gauge, values = jump.gauge, jump.values
    times, rise = gauge.times[jump.places], jump.move
    if times[-1] - times[-2] > 3 * gauge.step:
        return False
    # The model may be early, and a gauge that was stuck has all that time to make up.
    steady = times[(values[:-1] != values[-2]).nonzero()[0].max(initial=-1) + 1]
    since = times[-2] if gauge.bounds.signed else min(times[-1] - max(DAY // 2, 2 * gauge.step), steady)
    lately, highest = jump.modelled[times >= since], np.fmax.reduce(gauge.hindcasts[jump.places][times >= since])
    modelled = np.fmax.reduce(lately - np.fmin.accumulate(lately))
    if modelled > SHARED * jump.scaled_move and (gauge.bounds.signed or highest > least_model(jump)):
        return False
    if not gauge.bounds.signed and values[-1] > 4 * values[-2]:
        level = 2 * jump.ordinary if gauge.bounds.is_known else 5 * jump.ordinary
        return bool(values[-1] > max(level, 1.2 * jump.course.max()))
    large = rise > max(gauge.spread / 2, float(np.ptp(jump.course)) / (2 if gauge.bounds.is_known else 1))
    if large and (jump.course[:-2] - jump.course[2:] > 0.75 * rise)[times[2:-1] > times[-1] - 3 * DAY].any():
        return False  # it only undoes a sudden fall
    # Over a long step, a calm river may well rise by many times its last moves.
    needed = _TIMES_USUAL * max(gauge.step / HOUR, 1) ** 0.5
    if gauge.bounds.signed and rise > 2 * gauge.spread > 0 and values[-1] > jump.course.max() + gauge.spread:
        needed = 2
    return bool(large and jump.times_usual() > needed)


def least_model(jump: Jump) -> float:
    """The least flow with which a model bears out a rise. One beyond the record takes more than a rise of its own."""
    return float(jump.values[-1] / (5 if jump.values[-1] > jump.gauge.bounds.high else 100))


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
    confirmed_by = np.inf if unit else gauge.unscaled(start + 2 * SHARED * jump.scaled_move, jump.ordinary)
    confirmed_by = confirmed_by if gauge.bounds.signed else max(confirmed_by, least_model(jump))
    doubts = [open_doubt(gauge, at, at, at + 1, reason, RISE)]
    if end > at + 1:
        doubts.append(open_doubt(gauge, at, at + 1, end, reason, RISE if unit else LASTING_RISE))
    return [doubt._replace(confirmed_by=confirmed_by) for doubt in doubts]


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
