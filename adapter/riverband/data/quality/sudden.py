"""Whether one fall or rise is suspect, given what the river and its model did in the days before."""

from typing import NamedTuple

import numpy as np

from riverband.data.quality.gauge import Gauge
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, HOUR

_TIMES_USUAL = 5.03
_ENOUGH_MOVES = 7  # with fewer to go by, a move must stand out further
SHARED = 0.25  # a model that makes this share of the move has seen it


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
