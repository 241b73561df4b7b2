"""Finding a lasting change in a forecast's errors, such as a new rating curve or model version leaves."""

from typing import Literal, NamedTuple

import numpy as np

from riverband_models.arrays import Floats, Ints, Times, epoch_seconds, mean_ranks
from riverband_models.durations import DAY, YEAR

_MIN_SPELLS = 16
_MIN_BEFORE, _MIN_AFTER = 6, 3  # spells on either side of a change
_MIN_T = 5.0  # far above the usual 2, since the best of many dates is tested and rivers have long memories
_MIN_SHIFT, _GROSS_SHIFT = 0.5, 2.5  # interquartile ranges of the earlier errors
_MIN_FACTOR = 1.6


class Drift(NamedTuple):
    """A change in the errors, observed minus forecast. If `relative`, they are differences of logarithms."""

    since: np.datetime64
    kind: Literal["bias", "spread"]
    before: float  # the median error, or for a change of spread their interquartile range
    after: float
    relative: bool


def find_drift(times: Times, forecast: Floats, observed: Floats) -> Drift | None:
    """The clearest lasting step in the errors' level or scatter, if there is one. Times must not decrease.

    Errors are trimmed, and averaged over spells of 5 to 30 days. The averages are regressed on the season, on the size
    of the forecast and on a step at each date in turn. A step counts if it is large, both against the errors and
    against its standard error, which allows for the likeness of one spell to the next.

    Args:
        times: The time of each case, as `datetime64`.
        forecast: The forecast of each case.
        observed: The observation of each case.

    Returns:
        The date, kind and size of the change; None if there is none or the record is too short.

    Example:
        >>> days = np.arange(1080)
        >>> drift = find_drift(days.astype("datetime64[D]"), np.zeros(1080), np.where(days < 540, -1.0, -3.0))
        >>> drift.kind, drift.before, drift.after
        ('bias', -1.0, -3.0)
    """
    usable = np.isfinite(forecast + observed) & ((forecast != 0) | (observed != 0))
    seconds, forecast, observed = epoch_seconds(times[usable]), forecast[usable], observed[usable]
    spell = _spells(seconds)
    if not spell.size or spell[-1] + 1 < _MIN_SPELLS:
        return None
    errors, relative = forecast_errors(forecast, observed)

    def by_spell(values: Floats) -> Floats:
        return np.bincount(spell, values) / np.bincount(spell)

    angle, size = 2 * np.pi * seconds / YEAR, _scores(forecast)
    columns = [np.ones(len(angle)), size, size**2, np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)]
    explained = np.array([by_spell(column) for column in columns]).T
    centres = np.array([np.median(part) for part in np.split(errors, np.flatnonzero(np.diff(spell)) + 1)])

    level = np.clip(errors, *np.quantile(errors, [0.02, 0.98]))
    trials = [(explained, _MIN_SHIFT)]
    if seconds[-1] - seconds[0] < 2 * YEAR:  # too short to learn the seasons from, so they could hide any step
        trials.append((explained[:, :2], _GROSS_SHIFT))
    for known, shift in trials:
        if step := _step(by_spell(level), known):
            start = _first_case(level, spell, step)
            before, after = float(np.median(errors[:start])), float(np.median(errors[start:]))
            if abs(after - before) > shift * _scatter(errors[:start]):
                return Drift(np.datetime64(int(seconds[start]), "s"), "bias", before, after, relative)
    scatter = _scores(np.abs(errors - centres[spell]))
    if step := _step(by_spell(scatter), explained):
        start = _first_case(scatter, spell, step)
        before, after = _scatter(errors[:start]), _scatter(errors[start:])
        if max(before, after) > _MIN_FACTOR * min(before, after):
            return Drift(np.datetime64(int(seconds[start]), "s"), "spread", before, after, relative)
    return None


def forecast_errors(forecast: Floats, observed: Floats) -> tuple[Floats, bool]:
    """Observed minus forecast, and whether on a logarithmic scale, as it is for a record that is never negative."""
    if observed.min() < 0 or observed.max() <= 0:
        return observed - forecast, False
    offset = 0.01 * observed.mean()
    return np.log((observed + offset) / (np.maximum(forecast, 0) + offset)), True


def _spells(seconds: Ints) -> Ints:
    """Number the spells from 0. They hold equally many cases, so that a gap leaves none with just a few."""
    covered = float(np.minimum(np.diff(seconds), 30 * DAY).sum())
    count = min(int(covered / np.clip(covered / 72, 5 * DAY, 30 * DAY)), len(seconds) // 5)
    return np.arange(len(seconds)) * count // max(len(seconds), 1)


def _scores(values: Floats) -> Floats:
    """The logit of each value's rank, so that one absurd value counts for little. Ties share a score."""
    rank = mean_ranks(values) / (len(values) + 1)
    result: Floats = np.log(rank / (1 - rank))
    return result


def _scatter(errors: Floats) -> float:
    low, high = np.quantile(errors, [0.25, 0.75])
    return float(high - low)


def _step(values: Floats, explained: Floats) -> int | None:
    """The spell at which a significant step starts."""
    count = len(values)
    starts = np.arange(_MIN_BEFORE, count - _MIN_AFTER + 1)
    both = np.column_stack([values, np.arange(count)[:, None] >= starts])
    both = both - explained @ np.linalg.lstsq(explained, both, rcond=1e-8)[0]
    values, steps = both[:, 0], both[:, 1:]
    weight = np.maximum((steps**2).sum(axis=0), 1e-9)
    size = values @ steps / weight
    best = int((size**2 * weight).argmax())
    rest = values - size[best] * steps[:, best]
    squares, freedom = rest @ rest + 1e-9, count - explained.shape[1] - 1
    likeness = rest[1:] @ rest[:-1] / squares
    likeness = np.clip(likeness + (count - freedom) * (1 + likeness) / count, 0, 0.9)  # fitting hides some of it
    variance = squares / freedom / weight[best] * (1 + likeness) / (1 - likeness)
    return int(starts[best]) if size[best] ** 2 > _MIN_T**2 * variance else None


def _first_case(scores: Floats, spell: Ints, step: int) -> int:
    """Place the step to the case, within the spells next to it."""
    first, middle, last = spell.searchsorted([step - 1, step, step + 1])
    before, after = scores[:middle].mean(), scores[middle:].mean()
    gain = np.sign(after - before) * (scores[first:last] - (before + after) / 2)
    return int(first + gain[::-1].cumsum()[::-1].argmax())
