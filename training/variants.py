"""Synthetic rivers made from the real ones: other steps, other faults of the model, stages, weather and ensembles.

A few hundred real records show few of the ways in which forecasts go wrong. These add the ways that are well known.
"""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from records import River
from riverband.data.records import ALWAYS, Observations, RawForecasts, usual_step
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY, HOUR

GROSS_BIAS = 0.09
_MOST_STEPS = 5000  # of a simulation, in one variant


def variant(river: River, rng: Generator, *, unchanged: bool) -> River:
    """A river with some random changes, or none. Of a long simulation, only a stretch."""
    if unchanged and not river.simulated:
        return river
    if river.simulated:
        river = _simulation(river, rng, 0 if unchanged else 1)
        if unchanged or min(len(river.readings.times), len(river.forecasts.times)) < 100:
            return river
        if rng.random() < 0.45:
            river = _as_archive(river, rng)
    else:
        river = _archive(river, rng)
    if not river.signed and rng.random() < GROSS_BIAS:  # a diverted river, or the wrong reach: no flood mends that
        members = river.forecasts.members * _log_uniform(rng, 25, 1000)
        river = river._replace(forecasts=_with_members(river.forecasts, members))
    elif rng.random() < 0.3:
        river = _biased(river, rng)
    elif not river.signed and rng.random() < 0.4:
        river = _wrong_at_low_flow(river, rng)
    if rng.random() < 0.3:
        river = _gauged_worse(river, rng)
    if not river.signed and rng.random() < 0.15:
        river = _as_stage(river, rng)
    return river


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _wander(rng: Generator, shape: int | tuple[int, ...], memory: float) -> Floats:
    """Noise of unit variance that lasts for `memory` steps along the last axis."""
    keep = np.exp(-1 / memory)
    noise = rng.normal(size=shape)
    noise[..., 0] /= np.sqrt(1 - keep**2)
    return np.asarray(lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise))


def _with_members(forecasts: RawForecasts, members: Floats) -> RawForecasts:
    return RawForecasts.build(forecasts.issue_times, np.diff(forecasts.starts), forecasts.times, members)


def _simulation(river: River, rng: Generator, odds: float) -> River:
    """A stretch of a simulation on a regular grid, perhaps coarser, faster, shifted or with a daily cycle."""
    step = round(river.forecasts.usual_step() * HOUR)
    factor = rng.choice([1, 1, 1, 3, 6, 6, 24]) if step < DAY and odds else 1
    start, end = river.readings.times[0] // step * step, river.readings.times[-1]
    length = _MOST_STEPS * step * factor
    start += step * rng.integers(max((end - start - length) // step, 0) + 1)
    times = np.arange(start, min(start + length, end), step)
    times = times[: len(times) // factor * factor]
    observed = river.readings.at(times)
    modelled = Observations(river.forecasts.times, river.forecasts.mean).at(times)
    if factor == 24:  # daily values are means
        observed, modelled = observed.reshape(-1, factor).mean(axis=1), modelled.reshape(-1, factor).mean(axis=1)
    else:
        observed, modelled = observed[::factor], modelled[::factor]
    step *= factor
    # The same hydrographs pass for a faster or slower river.
    if step == DAY and rng.random() < 0.3 * odds:
        step = int(rng.choice([3, 6, 6, 12])) * HOUR
    elif step == HOUR and rng.random() < 0.15 * odds:
        step = int(rng.choice([300, 900, 1800]))
    times = start // DAY * DAY + step * np.arange(len(observed))
    if rng.random() < 0.15 * odds:
        modelled = np.roll(modelled, rng.choice([-1, 1]) * (1 if step >= DAY else rng.integers(1, 5)))
    if rng.random() < 0.1 * odds:
        keep = rng.uniform(0.3, 0.85)
        modelled = np.where(np.isnan(modelled), np.nan, lfilter([1 - keep], [1, -keep], np.nan_to_num(modelled)))
    if step <= 6 * HOUR and rng.random() < 0.35 * odds:
        observed, modelled = _with_cycle(times, observed, modelled, rng)
    known = np.isfinite(observed)
    forecasts = RawForecasts.build(np.array([ALWAYS]), [len(times)], times, modelled[:, None])
    return river._replace(readings=Observations(times[known], observed[known]), forecasts=forecasts)


def _with_cycle(times: Ints, observed: Floats, modelled: Floats, rng: Generator) -> tuple[Floats, Floats]:
    """Snowmelt, power stations or a tide, which the model has in part or not at all."""
    per_day = DAY / (times[1] - times[0])
    period = DAY if rng.random() < 0.8 else 44_714
    phase = 2 * np.pi * times / period + 0.4 * _wander(rng, len(times), 10 * per_day)
    wave = np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase + rng.uniform(0, 7))
    size = np.minimum(_log_uniform(rng, 0.01, 0.2) * np.exp(0.8 * _wander(rng, len(times), 15 * per_day)), 0.6)
    share = rng.choice([0, 0, rng.uniform(0, 1.5)])
    return observed * np.exp(size * wave), modelled * np.exp(share * size * np.sin(phase + rng.normal()))


def _as_archive(river: River, rng: Generator) -> River:
    """Forecasts made from a simulation, whose rain after the issue time is wrong by more the further ahead it is."""
    step = int(np.diff(river.forecasts.times).min())
    times = np.arange(river.forecasts.times[0], river.forecasts.times[-1] + 1, step)
    flow = np.maximum(np.interp(times, river.forecasts.times, river.forecasts.mean), 0)
    count = int(rng.integers(5, 15) if step >= DAY else rng.integers(8, 41))
    every = max(int(rng.choice([1, 6, 12, 24, 24, 24]) * HOUR // step), 1) if step >= HOUR else 12
    issues = np.arange(0, len(times) - count - 1, every)[-1500:]
    if len(issues) < 100:
        return river
    places = issues[:, None] + np.arange(1, count + 1)
    falls = (flow[1:] / np.maximum(flow[:-1], 1e-9))[(flow[1:] < flow[:-1]) & (flow[:-1] > np.median(flow))]
    keep = float(np.clip(np.quantile(falls, 0.3), 0.3, 0.99)) if falls.size else 0.9
    inflow = np.maximum(flow[1:] - keep * flow[:-1], 0)
    rain = np.maximum(inflow - (1 - keep) * flow[:-1], 0)  # the part that makes the river rise
    error = np.minimum(_log_uniform(rng, 0.3, 1.0) * (np.arange(1, count + 1) * step / DAY) ** 0.4, 1.6)
    memory, false_share = 1.5 * max(DAY / step / 2, 1), rng.uniform(0, 0.5) * error / 1.6

    def weather(true: Floats, copies: int, size: float) -> Floats:
        shape = (copies, *true.shape)
        factors = np.exp(size * error * _wander(rng, shape, memory) - (size * error) ** 2 / 2)
        other = np.clip(places - 1 + rng.integers(-3 * count, 3 * count, (*shape[:2], 1)), 0, len(rain) - 1)
        return true * factors * (1 - false_share) + false_share * rain[other]

    said = weather(rain[places - 1], 1, 1.0)
    # A storm may be missed altogether, the more often the further ahead it is.
    foreseen = rng.exponential(_log_uniform(rng, 2, 15) * DAY, (len(issues), 1)) > np.arange(count) * step
    if rng.random() < (0.3 if step >= DAY else 0.55):  # many services count only the rain of the first day or two
        said = said * (np.arange(count) * step < rng.choice([0.5, 1, 1, 2]) * DAY)
    elif rng.random() < 0.5:
        said = said * foreseen
    elif rng.random() < 0.8:
        said = weather(said[0], int(rng.integers(8, 30)), rng.uniform(0.5, 1.2))
    members = flow[places] + lfilter([1], [1, -keep], said - rain[places - 1])
    if rng.random() < 0.5:  # the service starts its forecast from the gauge
        gap = np.nan_to_num(river.readings.at(times[issues]) - flow[issues])
        members = members + gap[:, None] * rng.uniform(keep, 1) ** np.arange(1, count + 1)
    members = np.maximum(members, 0).reshape(len(members), -1).T
    forecasts = RawForecasts.build(times[issues], [count] * len(issues), times[places].ravel(), members)
    return _archive(river._replace(forecasts=forecasts, simulated=False), rng)


def _archive(river: River, rng: Generator) -> River:
    """An archive that may lack issues, members or the finest readings."""
    forecasts, readings = river.forecasts, river.readings
    kept = np.ones(len(forecasts.issue_times), bool)
    if rng.random() < 0.2:
        kept = np.arange(len(kept)) % rng.integers(2, 5 if (usual_step(forecasts.issue_times) or 24) > 3 else 25) == 0
    elif rng.random() < 0.2:
        kept = _wander(rng, len(kept), 3) < 0.7
    rows, members = kept.repeat(np.diff(forecasts.starts)), forecasts.members
    if members.shape[1] > 1 and rng.random() < 0.3:
        members = forecasts.mean[:, None] if rng.random() < 0.5 else members[:, [rng.integers(8)]]
    counts = np.diff(forecasts.starts)[kept]
    forecasts = RawForecasts.build(forecasts.issue_times[kept], counts, forecasts.times[rows], members[rows])
    if (usual_step(readings.times) or 24) < 1 and rng.random() < 0.4:
        hourly = readings.times % HOUR == 0
        readings = Observations(readings.times[hourly], readings.values[hourly])
    if (
        rng.random() < 0.2 and not river.signed and (usual_step(forecasts.keys) or 24) < 24
    ):  # now and then a mistyped value
        slips = np.where(rng.random((len(forecasts.times), 1)) < 0.002, _log_uniform(rng, 5, 100), 1)
        forecasts = _with_members(forecasts, forecasts.members * slips)
    return river._replace(readings=readings, forecasts=forecasts)


def _biased(river: River, rng: Generator) -> River:
    """A model that is too high or too low: always, for a while, or from one version to the next."""
    forecasts = river.forecasts
    issued = forecasts.times if river.simulated else forecasts.issue_times.repeat(np.diff(forecasts.starts))
    day = (issued - issued.min()) // DAY
    days = int(day.max()) + 1
    bias = [
        np.full(days, rng.normal(0, 0.5)),
        np.full(days, rng.normal(1, 2) if rng.random() < 0.5 else rng.normal(0, 0.3)),
        0.3 * _wander(rng, days, _log_uniform(rng, 10, 200)),
        rng.normal(0, 0.45, days)[np.cumsum(rng.random(days) < 1 / 300) % days],
    ][rng.integers(4)][day, None]
    members = forecasts.members + bias * forecasts.mean.std() / 2 if river.signed else forecasts.members * np.exp(bias)
    return river._replace(forecasts=_with_members(forecasts, members))


def _wrong_at_low_flow(river: River, rng: Generator) -> River:
    """A model that is right about floods only: it has the wrong base flow, or knows no withdrawal or reservoir."""
    times, flow, members = river.readings.times, np.maximum(river.readings.values, 0), river.forecasts.members
    flood, kind = np.quantile(flow, rng.uniform(0.9, 0.995)), rng.integers(4)
    if flood <= 0:
        return river
    if kind == 0:
        members = flood * (np.maximum(members, 0) / flood) ** _log_uniform(rng, 0.4, 1.6)
    elif kind == 1:  # a base flow that comes and goes with the seasons
        day = (river.forecasts.times - river.forecasts.times.min()) // DAY
        base = flood * _log_uniform(rng, 0.03, 0.4) * np.exp(0.6 * _wander(rng, int(day.max()) + 1, 60))
        members = members + base[day, None]
    elif kind == 2:
        flow = np.maximum(flow - flood * _log_uniform(rng, 0.05, 0.5), flow * _log_uniform(rng, 0.02, 0.5))
    else:
        flow = _below_reservoir(flow, (usual_step(times) or 24) / 24, rng)
    return river._replace(readings=Observations(times, flow), forecasts=_with_members(river.forecasts, members))


def _below_reservoir(inflow: Floats, step_days: float, rng: Generator) -> Floats:
    """It lets a share of the inflow pass and keeps the rest for a steady demand, until it is full and spills."""
    passing, demand = _log_uniform(rng, 0.05, 0.5), inflow.mean() * rng.uniform(0.15, 0.6)
    capacity, returned = inflow.mean() * _log_uniform(rng, 5, 120) / step_days, rng.uniform(0, 0.5)
    stored, outflow = capacity * rng.random(), []
    for flow in inflow.tolist():
        drawn = min(demand, stored)
        stored += (1 - passing) * flow - drawn
        outflow.append(passing * flow + returned * drawn + max(stored - capacity, 0))
        stored = min(stored, capacity)
    return np.array(outflow)


def _gauged_worse(river: River, rng: Generator) -> River:
    """Readings with gaps, noise or coarse rounding."""
    times, values = river.readings.times, river.readings.values
    size = values.std() if river.signed else values
    if rng.random() < 0.4:
        values = values + size * _log_uniform(rng, 0.002, 0.05) * rng.normal(size=len(values))
    if rng.random() < 0.4:
        digit = (np.abs(np.median(values)) + 0.1 * values.std()) * _log_uniform(rng, 0.005, 0.1) or 1
        values = np.round(values / digit) * digit
    kept = _wander(rng, len(times), _log_uniform(rng, 0.3, 20)) < rng.uniform(1, 3)
    return river._replace(readings=Observations(times[kept], values[kept]))


def _as_stage(river: River, rng: Generator) -> River:
    """Stages by a power-law rating with a datum, or else discharge taken as it is, as where it can be negative."""
    top = np.quantile(river.readings.values, 0.99) or 1.0
    if rng.random() < 0.25:
        return river._replace(signed=True)
    power, height, datum = rng.uniform(0.35, 0.65), _log_uniform(rng, 0.5, 8), rng.choice([0, 0.3, 2, 50])

    def stage(flow: Floats) -> Floats:
        return np.asarray(datum + height * (np.maximum(flow, 0) / top) ** power)

    readings = Observations(river.readings.times, stage(river.readings.values).round(rng.choice([2, 3, 3])))
    forecasts = _with_members(river.forecasts, stage(river.forecasts.members))
    known = rng.choice(["metres", "signed", "nothing"], p=[0.6, 0.2, 0.2])
    return River(readings, forecasts, river.simulated, known == "signed", float(known == "metres"))


def with_great_floods(river: River, rng: Generator, *, for_first_runs: bool) -> River:
    """Floods of up to many times the record, which the model foresees, though not exactly in size or time.

    Those `for_first_runs` are close together, and never later than forecast: a first run has to err on that side.
    """
    steps_apart, timings = (40, [0, 0, 0, -0.5]) if for_first_runs else (400, [0, 0, 0, 0, 0, -1, 1, 1, 2])
    readings, forecasts = river.readings, river.forecasts
    step, record = forecasts.usual_step() * HOUR, float(np.ptp(readings.values)) * (0.25 if river.metre else 1)
    values, members = readings.values.copy(), forecasts.members.copy()
    for start in rng.choice(readings.times, max(int(np.ptp(readings.times) / (steps_apart * max(step, 6 * HOUR))), 1)):
        height, rising = record * _log_uniform(rng, 0.5, 12), step * _log_uniform(rng, 0.5, 6 if step < DAY else 3)
        early = step * rng.choice(timings)

        def wave(times: Ints, start: float = start, rising: float = rising) -> Floats:
            age = np.clip((times - start) / rising, 0, 100)
            return np.asarray(age**2 * np.exp(2 - 2 * age))

        values += height * rng.lognormal(0, 0.25) * wave(readings.times)
        members += height * wave(forecasts.times + int(early))[:, None] * rng.lognormal(0, 0.15, members.shape[1])
    return river._replace(readings=Observations(readings.times, values), forecasts=_with_members(forecasts, members))
