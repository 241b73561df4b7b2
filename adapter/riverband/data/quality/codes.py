"""Codes for gaps that no list names, known by how they behave: a river comes up to a value, and a code jumps to it."""

import numpy as np

from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY

_CONVERSIONS = np.array([0.3048**3, 0.3048**-3, 0.3048, 1 / 0.3048])
_NINES = [10.0**digits - 1 for digits in range(4, 16)]
_HIGH = np.array([*_NINES, 999.9, 999.99, 999.999, 9999.9, 9999.99, 99999.9, 7777, 8888, 32767, 65535, 2**31 - 1])
_LOW = -np.append(_HIGH, [9.99, 9.999, 99, 99.9, 99.99, 666, 777, 888, 999, 32768])
_CONVERTED = np.outer([*_NINES[:6], -999, *(-one for one in _NINES[:6])], _CONVERSIONS).ravel()


def _edges() -> Floats:
    """A value is spelled like a code if an odd number of these lie below it."""
    # Single precision blurs a code, and a converted one may have been cut to six digits. 1000 must not be 999.999.
    spans = [np.outer(codes, [1 - blur, 1 + blur]) for codes, blur in ((_HIGH, 7e-8), (_LOW, 7e-8), (_CONVERTED, 2e-6))]
    return np.sort(np.concatenate(spans), axis=None)


_EDGES = _edges()
_NEAR = 0.3  # a reading within this share of a value has come up to it
_NEAR_SECONDS = 4 * DAY
_MIN_DISTINCT = 10


def spelled_like_code(values: Floats) -> Bools:
    """Which values look like 9999 or −777, or like such a number that was converted to other units."""
    return (_EDGES.searchsorted(values) & 1).astype(bool)


def jumped_to(times: Ints, values: Floats, chosen: Bools, otherwise: Floats | float = np.nan) -> Bools:
    """Which of the chosen values lie far from the last reading that is not chosen, or without one from `otherwise`."""
    last = np.maximum.accumulate(np.where(chosen | np.isnan(values), -1, np.arange(len(values))))
    before = np.where((last >= 0) & (times - times[last] <= _NEAR_SECONDS), values[last], otherwise)
    jumped: Bools = chosen & ~(np.abs(values - before) <= _NEAR * np.abs(values))
    return jumped


def recurring_codes(values: Floats) -> tuple[float, ...]:
    """The values, of a record in time order, that come again and again out of nowhere.

    Such a value lies far outside all others, or else repeats one digit. Zero is never a code: rivers dry up.
    """
    levels = values[np.append(True, values[1:] != values[:-1])] if values.size else values
    distinct, place, visits = np.unique(levels, return_inverse=True, return_counts=True)
    if len(distinct) <= _MIN_DISTINCT:
        return ()
    steps = np.abs(np.diff(np.pad(levels, 2, "reflect")))
    usual = np.median(steps)
    abrupt = np.minimum(steps[1:-2], steps[2:-1]) > 4 * np.minimum(np.minimum(steps[:-3], steps[3:]), 4 * usual)
    counts = np.unique(values, return_counts=True)[1]
    chosen = (np.bincount(place, abrupt) >= 0.7 * visits) & (distinct != 0) & (counts >= 3) & (counts < len(values) / 4)
    others = distinct[~chosen]
    if len(others) < _MIN_DISTINCT:
        return ()
    # One lone spike among the others must not hide a code.
    low, high = others[[1, -2]]
    outside = np.maximum(distinct - high, low - distinct) / (high - low)
    below_zero = (distinct < 0) & (low >= 0) & (low - distinct > 3 * (others[_MIN_DISTINCT - 1] - low))
    return tuple(
        float(distinct[k])
        for k in np.flatnonzero(chosen)
        if outside[k] > 10
        or (visits[k] >= 3 and (outside[k] > 2 or below_zero[k]))
        or (visits[k] >= 5 and _repeats_a_digit(distinct[k]))
    )


def _repeats_a_digit(value: float) -> bool:
    digits = f"{abs(value):.7g}".replace(".", "")
    return abs(value) > 500 and len(set(digits)) == 1
