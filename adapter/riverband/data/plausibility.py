"""Telling impossible values from real ones. Size alone never condemns a value: it may be the record flood."""

import numpy as np
from msgspec import Struct

from riverband.data.quality.codes import jumped_to, recurring_codes, spelled_like_code
from riverband.data.records import Observations, RawForecasts
from riverband.formats.values import EVIDENT_CODES, FILL_VALUE
from riverband.units import is_discharge
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY

_CODES = np.array(EVIDENT_CODES, np.float32)
_LARGEST_FLOW = 900_000  # with no record, a forecast is a code only from 999999 up
_LEAP, _LEAP_FROM = 10_000, 4 * DAY  # a factor, and the days before it
_STRAY_SHARE = 0.005
_ROUNDING = 0.01  # of the mean flow


def is_code(values: Floats) -> Bools:
    """Which values are evident missing-value codes."""
    evident: Bools = np.abs(values) >= FILL_VALUE
    if (values <= -999).any():
        evident |= np.isin(np.where(evident, 0, values).astype(np.float32), _CODES)
    return evident


def leaps(readings: Observations, model: RawForecasts | None) -> Bools:
    """Which readings no dam break could make: they leap to a huge size, far beyond the last days and the model."""
    times, sizes = readings.times, np.abs(readings.values)
    found = np.zeros(len(times), bool)
    if not (huge := sizes > _LARGEST_FLOW).any():
        return found
    for place in 1 + (huge[1:] & ~(sizes[1:] <= _LEAP * sizes[:-1])).nonzero()[0]:
        lately = slice(times.searchsorted(times[place - 1] - _LEAP_FROM), place)
        modelled = model.hindcasts(times[place, None], model.usual_step()) if model else np.empty(0)
        limit = _LEAP * np.fmax.reduce([np.nan, *sizes[lately][~found[lately]], *np.abs(modelled)])
        beyond = huge[place:] & (sizes[place:] > limit)
        found[place : place + np.append(beyond, False).argmin()] = True
    return found


class ObservedRange(Struct, frozen=True):
    """The range of a record, and what it says about values that cannot be."""

    low: float
    high: float
    mean: float
    signed: bool
    codes: tuple[float, ...] = ()  # for gaps, as the record showed them

    @classmethod
    def of(cls, readings: Floats, units: str, allow_negative: bool | None) -> "ObservedRange":
        """Learn from readings in time order that hold no evident code; `allow_negative` overrules them on the sign."""
        codes = recurring_codes(readings)
        alike = spelled_like_code(readings) | np.isin(readings, codes)
        plain = readings[~jumped_to(np.zeros(len(readings), np.int64), readings, alike)]
        plain = plain if plain.size else readings
        signed = _goes_negative(plain, units) if allow_negative is None else allow_negative
        plain = plain if signed else plain[plain >= 0]
        if not plain.size:
            return cls(0.0, 0.0, 0.0, signed, codes)
        return cls(float(plain.min()), float(plain.max()), float(plain.mean()), signed, codes)

    @classmethod
    def unknown(cls, *, signed: bool) -> "ObservedRange":
        """The range of no record at all: nothing lies beyond it."""
        return cls(-FILL_VALUE if signed else 0.0, FILL_VALUE, FILL_VALUE, signed)

    @property
    def is_known(self) -> bool:
        """Whether it comes from a record."""
        return self.high < FILL_VALUE

    def impossible(self, times: Ints, readings: Floats) -> Bools:
        """Which readings cannot be true: codes for gaps, and what is below zero where nothing can be."""
        found = spelled_like_code(readings)
        for code in self.codes:
            found |= np.abs(readings - code) <= 1e-6 * abs(code)
        if found.any():
            found = jumped_to(
                times, readings, found, np.clip(readings, self.low, self.high) if self.is_known else np.nan
            )
        return found if self.signed else found | (readings < 0)

    def _impossible_forecasts(self, forecasts: Floats) -> Bools:
        span = self.high - self.low
        far = (forecasts > self.high + 10 * span) | (forecasts < self.low - span) if self.is_known else None
        far = np.abs(forecasts) > _LARGEST_FLOW if far is None else far
        codes = far & spelled_like_code(forecasts) if far.any() else far
        return codes if self.signed else codes | (forecasts < 0)

    def mend(self, forecasts: Floats) -> Floats:
        """Forecasts with impossible values as NaN. A slightly negative discharge is a model's way of writing zero."""
        impossible = self._impossible_forecasts(forecasts)
        if not impossible.any():
            return forecasts
        slight = (forecasts >= -self.mean) & ~spelled_like_code(forecasts)
        return np.where(impossible, np.where(slight & (not self.signed), 0, np.nan), forecasts)

    def doubtful(self, forecasts: Floats) -> Bools:
        """Which forecasts lie too far below zero to be a model's rounding."""
        return (forecasts < -_ROUNDING * self.mean) & (not self.signed)


def _goes_negative(readings: Floats, units: str) -> bool:
    if readings.min() >= 0:
        return False
    if is_discharge(units):
        return bool((readings < 0).mean() > _STRAY_SHARE)  # tides and net inflows are negative often, faults rarely
    lowest = np.unique(readings)[:12]
    # One negative number that stands far apart from the lowest readings is a code, such as -1.
    return not (lowest.size > 2 and lowest[1] >= 0 and lowest[1] - lowest[0] > 3 * (lowest[-1] - lowest[1]))
