"""The chance that a stretch of readings is the sensor's doing and not the river's.

A small network weighs how the stretch began, went on and ended against the days before it, the model and the record.
It knows no kind of fault by name. `training/train_screening.py` gives its weights, which follow the order of the tables
in `evidence`: a change to those needs new weights.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from riverband.data.quality.gauge import CONTEXT, VIEW, Gauge, Onset, Stretches, over_windows, ramp, trimmed
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, HOUR

WEIGHTS = Path(__file__).with_name("screening.npz")
_ALIKE = 0.2  # of a jump: values that differ by less are alike
_LATELY = 6  # readings
_RESOLVED = 1e-3  # of a stretch's size: the network is shown nothing finer
_STRONGEST_SIGNAL = 4


@cache
def shipped_weights() -> list[Floats]:
    """Each layer's matrix and then its offsets."""
    with np.load(WEIGHTS) as stored:
        return [stored[name].astype(float) for name in stored.files if name != "credits"]


def chance_of_fault(signals: Floats, weights: Sequence[Floats]) -> Floats:
    """The network's answer for each row of `evidence`."""
    for matrix, offsets in zip(weights[:-2:2], weights[1:-2:2], strict=True):
        signals = np.maximum(signals @ matrix + offsets, 0)
    chance: Floats = (1 + np.tanh((signals @ weights[-2] + weights[-1])[:, 0] / 2)) / 2
    return chance


def evidence(gauge: Gauge, stretches: Stretches, horizon: Ints, ahead: Floats) -> Floats:
    """A row of signals for each stretch, free of units. `ahead` is the first value of each issue's forecast."""
    with np.errstate(divide="ignore", invalid="ignore"):
        signals = _signals(gauge, stretches, horizon[stretches.issue], ahead[stretches.issue])
    return np.where(np.isnan(signals), 0, np.minimum(np.maximum(signals, -_STRONGEST_SIGNAL), _STRONGEST_SIGNAL)).T


def habit(gauge: Gauge, stretches: Stretches, horizon: Ints) -> Floats:
    """From 0 to 1, how nearly each jump repeats those of the last two days, as it does below a power station."""
    places, found = np.array([stretches.first - 1, stretches.first]), np.zeros(len(stretches.first))
    if gauge.step * HOUR >= DAY or not (jumps := stretches.onset == Onset.JUMP).any():
        return found
    times, values = gauge.times[places[:, jumps]], gauge.values[places[:, jumps]]
    with np.errstate(divide="ignore", invalid="ignore"):
        cleared, days = gauge._replace(values=gauge.course()), np.array([DAY, 2 * DAY])[:, None, None]
        then = _earlier(cleared, times, days, horizon[stretches.issue[jumps]])
        unlike = np.abs(then - values).max(axis=(0, 1)) / np.abs(values[1] - values[0])
    found[jumps] = ramp(unlike / _ALIKE, 2, 1) * (values[1] != 0)
    return found


def foreseen(gauge: Gauge, stretches: Stretches, horizon: Ints) -> Floats:
    """From 0 to 1, how nearly the model gave each stretch and the reading before it. It then has a witness."""
    before, last = np.maximum(stretches.first - 1, 0), stretches.last
    error = over_windows(np.maximum, np.abs(gauge.values - gauge.modelled)[None], before, last)[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        # A model with a bias bears out a rise if it rises by the same factor.
        scaled = np.abs(gauge.values[last] - gauge.modelled[last] * gauge.values[before] / gauge.modelled[before])
        rises = (stretches.onset == Onset.JUMP) & (gauge.values[stretches.first] > gauge.values[before])
        error = np.fmin(error, np.where(rises & (not gauge.bounds.signed), scaled, np.nan))
        near = ramp(error / np.abs(gauge.values[last] - gauge.values[before]) / _ALIKE, 1, 0.5)
    return np.where((stretches.first > 0) & (gauge.times[before] >= horizon[stretches.issue]), near, 0)


def _earlier(gauge: Gauge, times: Ints, seconds: Ints | int, horizon: Ints | int) -> Floats:
    """The readings so long before these times, to within a step."""
    place = gauge.times.searchsorted(times - seconds, side="right") - 1
    found = gauge.times[place]
    usable = (place >= 0) & (times - seconds - found < min(gauge.step * HOUR, DAY)) & (found >= horizon)
    return np.where(usable, gauge.values[place], np.nan)


def _summaries(gauge: Gauge, cleared: Gauge, first: Ints, last: Ints) -> list[SimpleNamespace]:
    """What the readings and the model did in windows, a row for each kind. All but the last lack lone spikes."""
    values, shift = np.concatenate([cleared.values, gauge.values]), np.array([[0], [0], [len(gauge.values)]])
    first, last = first + shift, last + shift
    times, modelled = np.concatenate([gauge.times] * 2), np.concatenate([gauge.modelled] * 2)
    errors, known = values - modelled, modelled == modelled
    moves = np.zeros((2, len(values)))
    moves[0, 1:], moves[1, 1:] = values[1:] - values[:-1], modelled[1:] - modelled[:-1]
    move, model_move = np.where(moves == moves, moves, 0)
    size, turn = np.abs(move), np.zeros(len(values))
    turn[2:] = np.minimum(size[2:], size[1:-1]) * (move[2:] * move[1:-1] < 0)
    turn[2:] *= (times[2:] > times[:-2]) & (times[2:] - times[:-2] <= 2 * DAY)
    daily = np.abs(values - np.concatenate([_earlier(cleared, gauge.times, DAY, gauge.times - 2 * DAY)] * 2))
    highest = {"high": values, "low": -values, "model_high": modelled, "model_low": -modelled}
    highest |= {"error_high": errors, "error_low": -errors}
    means = {"mean": values, "model_mean": np.where(known, modelled, 0), "modelled": known, "dry": values == 0}
    greatest = {"rise": move, "fall": -move, "spike": turn}
    usual = {"move": size, "root_move": np.sqrt(size), "model_move": np.abs(model_move), "turn": turn}
    usual |= {"error_move": np.abs(move - model_move), "repeats": move == 0, "agreement": np.sign(move * model_move)}
    usual |= {"daily_change": np.where(daily == daily, daily, size)}
    found: dict[str, Floats] = {}
    for table, reduction, skip in (
        (highest, np.fmax, 0),
        (means, np.add, 0),
        (greatest, np.fmax, 1),
        (usual, np.add, 1),
    ):
        start, end = first.ravel() + skip, last.ravel()  # the move to a window's first reading is not its own
        reduced = over_windows(reduction, np.array(list(table.values())), np.minimum(start, len(values)), end)
        reduced = reduced / (end - start + 1) if reduction is np.add else reduced
        found.update(zip(table, reduced.reshape(len(table), *first.shape), strict=True))
    found |= {name: -found[name] for name in ("low", "model_low", "error_low")}
    found |= {"model_mean": found["model_mean"] / found["modelled"], "small_move": found["root_move"] ** 2}
    found |= {"range": found["high"] - found["low"], "model_range": found["model_high"] - found["model_low"]}
    return [SimpleNamespace(**dict(zip(found, kind, strict=True))) for kind in zip(*found.values(), strict=True)]


def _signals(gauge: Gauge, stretches: Stretches, horizon: Ints, ahead: Floats) -> Floats:
    times, bounds, first, last = gauge.times, gauge.bounds, stretches.first, stretches.last
    oldest, end = times.searchsorted(horizon), last + stretches.is_over
    start = np.maximum(times.searchsorted(times[np.maximum(first - 1, 0)] - CONTEXT), oldest)
    # The days before the stretch, the last readings of those, and the stretch itself.
    windows = (
        np.array([trimmed(start, first), np.maximum(first - _LATELY, start), first]),
        np.array([first - 1, first - 1, last]),
    )
    cleared = gauge._replace(values=gauge.course())
    past, lately, inside = _summaries(gauge, cleared, *windows)
    places = np.array([first - 3, first - 2, first - 1, first, last - 1, last, np.where(end > last, end, -1)])
    seen, modelled = np.where(
        places >= oldest, np.array([gauge.values, gauge.modelled]).take(places, 1, mode="clip"), np.nan
    )
    third, second, before, onset, previous, latest, after = seen
    _, model_second, model_before, model_onset, model_previous, model_latest, model_after = modelled
    ahead = np.where(stretches.is_over, np.nan, ahead)
    at_onset, at_before = times[first], times[np.maximum(first - 1, 0)]
    yesterday, yesterday_before, last_week, last_week_before = _earlier(
        cleared, np.array([at_onset, at_before] * 2), np.array([[DAY], [DAY], [7 * DAY], [7 * DAY]]), horizon
    )
    has_record = bounds.is_known and bounds.high > bounds.low  # one that never moved says nothing of the river's size
    record = np.array([bounds.low, bounds.mean, bounds.high]) if has_record else np.full(3, np.nan)
    record_low, record_mean, record_high = record[:, None].repeat(len(first), axis=1)
    level = np.fmax(np.fmax(past.mean, inside.mean), before)
    gain = past.mean / past.model_mean  # brings the moves of a model with a bias to the river's size
    gain = np.where((gain > 0) & (gain < np.inf) & (not bounds.signed), gain, 1)

    # fmt: off
    differences = np.array([
        # How the stretch began, and whether the river has done so before.
        onset - before, before - second, second - third, onset - past.high, onset - past.low,
        yesterday - yesterday_before, onset - yesterday, last_week - last_week_before,
        # How it went on and ended.
        latest - before, latest - previous, latest - onset, latest - past.mean, after - latest, after - before,
        inside.range, inside.move, inside.rise, inside.fall, inside.turn, inside.daily_change,
        # The days before it.
        past.range, past.move, past.rise, past.fall, past.spike, past.turn, past.daily_change,
        lately.range, lately.move, lately.turn, before - lately.low,
        # The model, and its errors.
        gain * (model_onset - model_before), gain * (model_before - model_second), gain * (model_latest - model_before),
        gain * (model_latest - model_previous), gain * (model_after - model_latest), gain * (ahead - model_latest),
        gain * inside.model_range, gain * past.model_range, gain * past.model_move,
        gain * (model_latest - past.model_high),
        onset - before - model_onset + model_before, latest - before - model_latest + model_before,
        latest - model_latest - past.mean + past.model_mean, after - model_after - before + model_before,
        past.error_high - past.error_low, past.error_move, inside.error_move, ahead - latest,
        # The record.
        latest - record_low, latest - record_high, record_mean - record_low,
    ])
    levels = np.array([
        second, before, onset, previous, latest, after, past.low, past.mean, past.high, lately.low,
        model_second, model_before, model_onset, model_latest, model_after, ahead,
        past.model_low, past.model_mean, inside.model_low, inside.model_high, record_low, record_mean, record_high,
    ])
    step = gauge.step * HOUR
    counts = np.array([
        last - first, first - start, np.minimum(times[last] - at_onset, VIEW) / DAY, np.full(len(first), step / HOUR),
        np.where(first > oldest, (at_onset - at_before) / step, 0), (times[end] - times[last]) / step,
    ])
    shares = np.array([
        past.repeats, lately.repeats, inside.repeats, past.dry, inside.dry, past.agreement, inside.agreement,
        past.modelled, inside.modelled, latest == 0, before == 0, record_low == 0, record_low == record_low,
        ahead == ahead, model_before == model_before, yesterday == yesterday, stretches.is_over,
        np.full(len(first), bounds.signed), *(stretches.onset == one for one in Onset),
    ])
    # fmt: on
    size = np.fmax.reduce([np.abs(onset - before), np.abs(after - latest), past.range, inside.range])
    size = np.fmax(size, _RESOLVED * np.fmax(gain * inside.model_range, np.abs(level)))
    level = np.fmax(level, _RESOLVED * np.fmax(np.fmax(inside.model_high, ahead), record_mean))
    level = np.full(len(first), np.nan) if bounds.signed else level  # a stage that can be negative has no ratios
    scales = np.array([np.fmax(past.small_move, 0) + _RESOLVED * size, size / 4, level / 10])
    return np.concatenate(
        [
            np.arcsinh(differences / scales[:, None]).reshape(-1, len(first)) / 2,
            np.log(np.maximum(levels, 0) / level + _RESOLVED) / 2,
            np.log1p(counts) / 2,
            shares,
        ]
    )
