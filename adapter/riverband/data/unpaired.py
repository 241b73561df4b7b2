"""Saying why forecasts and readings do not pair, and what would mend it."""

import numpy as np

from riverband.data.records import usual_step
from riverband.notes import abbreviate
from riverband.times import format_duration, iso_time
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import HOUR


def why_unpaired(valid: Ints, reading_times: Ints) -> str:
    """The cause, for valid times of which none has a reading. Neither may be empty; the readings are in order."""
    text = f"no forecast has a reading: the forecasts are for {_span(valid)}"
    inside = np.unique(valid[(valid >= reading_times[0]) & (valid <= reading_times[-1])])
    if not inside.size:
        return f"{text}, and the readings for {_span(reading_times)}"
    after = reading_times.searchsorted(inside)
    around = reading_times[[np.maximum(after - 1, 0), after]] - inside
    offsets = np.where(-around[0] < around[1], around[0], around[1])
    example = np.abs(offsets).argsort(kind="stable")[len(inside) // 20]
    time, offset = int(inside[example]), int(offsets[example])
    text = (
        f"no forecast has a reading: for the one valid at {iso_time(time)}, the nearest is at {iso_time(time + offset)}"
    )
    if not offset or abs(offset) > (usual_step(reading_times) or 0) * HOUR or np.mean(offsets == offset) < 0.04:
        return f"{text}. The readings have gaps where the forecasts are"
    shift = format_duration(-offset / HOUR)
    return f"{text}. Check --timezone, or set observed: {{shift: {shift}}} in the config"


def outside_period(what: str, times: Ints, since: float, until: float) -> str:
    """The cause, for "forecasts" or "readings" of which none lies in the period."""
    ends = [f"{word} {iso_time(int(at))}" for word, at in (("since", since), ("until", until)) if np.isfinite(at)]
    if not times.size or not ends:
        return f"no usable {what} in the period"
    return f"no usable {what} in the period ({', '.join(ends)}); they are for {_span(times)}"


def no_such_leads(asked: Floats, held: Floats, step: float, *, simulated: bool) -> str:
    """The cause, for forecasts of which none has a value at the leads that were asked for."""
    leads = abbreviate(map(format_duration, asked))
    if not asked.size or not (held.size or simulated):
        return "no forecast has a value after its issue time; check that issue time and valid time are not swapped"
    if simulated:
        return f"no forecast has the leads asked for ({leads}); the simulation has steps of {format_duration(step)}"
    return f"no forecast has the leads asked for ({leads}); the archive has {abbreviate(map(format_duration, held), 8)}"


def _span(times: Ints) -> str:
    first, last = iso_time(times.min()), iso_time(times.max())
    return first if first == last else f"{first} to {last}"
