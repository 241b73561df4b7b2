"""What the networks of model format 1 see, on their own scale. The order of the features is part of the format."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct

from riverband_models.arrays import Floats, Ints, epoch_seconds
from riverband_models.cases import Cases, Predictor, Site
from riverband_models.durations import DAY, HOUR, YEAR
from riverband_models.postprocessors.auto.floors import AnnouncedFlood, announced_flood
from riverband_models.postprocessors.auto.scale import LEVELS

POWER = 0.3
_REACH = 20.0  # times a rare flood, or the present one if that is larger: no quantile goes higher
AGE, SPREAD = Predictor("age"), Predictor("spread")
MEMBERS = tuple(Predictor("member", level=level) for level in LEVELS.tolist())
Series = tuple[Predictor, ...]
# The sources of information, as bits. The forecast itself is always there.
ENSEMBLE, LATEST, READINGS, ERRORS, INPUTS = 1, 2, 4, 8, 16
_INPUT_WINDOWS = np.array([0, 1, 2, 3, 6, 12, 24])  # in steps; rain counts by its sum, so each window is averaged


class Scale(Struct, frozen=True, kw_only=True):
    """Measures a series from its datum in units of a rare flood, then takes a power of discharge."""

    datum: float
    unit: float  # the height above the datum of a value seldom reached
    offset: float  # in those units
    linear: bool  # a stage, which has no natural zero

    def size(self, values: Floats) -> Floats:
        """Values as shares of the rare flood."""
        return (values - self.datum) / self.unit

    def compress(self, size: Floats, cap: float = 2.0) -> Floats:
        """The working value of a size. The cap takes the leverage from an absurd value."""
        if self.linear:
            return np.minimum(np.maximum(size, -cap), cap)
        return (np.minimum(np.maximum(size, 0), cap) + self.offset) ** POWER

    def confine(self, working: Floats) -> Floats:
        """Quantiles held within reason. The lower end is a little under a dry bed, so that it expands to exactly 0."""
        low, high = (-_REACH, _REACH) if self.linear else ((self.offset / 2) ** POWER, (_REACH + self.offset) ** POWER)
        return np.minimum(np.maximum(working, low), high)

    def expand(self, working: Floats) -> Floats:
        """The size of a working value."""
        return working if self.linear else np.maximum(np.maximum(working, 0) ** (1 / POWER) - self.offset, 0)


class Frame(Struct, frozen=True, kw_only=True):
    """What turns a location's cases into features."""

    river: Scale
    gain: float  # with `shift`, brings a grossly biased forecast to the size of the readings
    shift: float
    forecast_top: float  # the size of a rare forecast
    forecast_record: float  # and of the largest, unless that is absurd
    record: float  # the same of the readings
    inputs: tuple[Scale, ...]
    seasonal: bool

    def forecast_size(self, values: Floats) -> Floats:
        """Modelled values as shares of the rare observed flood."""
        return self.river.size(self.gain * values + self.shift)


class Windows(NamedTuple):
    """The predictors of a site. Each series runs from the nearest time outwards."""

    readings: Series  # the last is not needed: it only helps to bridge a hole before it
    lags: list[int]  # the places in `readings` between which rises are taken
    day: int  # how many of `readings` cover the last 24 hours; 0 at a daily gauge
    hindcasts: Series
    before: Series  # the forecast's own earlier steps
    after: Series


def _series(kind: Any, hours: Sequence[float] | Floats, name: str = "") -> Series:
    return tuple(Predictor(kind, round(float(hour), 6), name) for hour in hours)


@lru_cache(maxsize=32)
def _windows(reading_step: float, forecast_step: float, simulated: bool) -> Windows:
    day, step = max(reading_step, 24), max(reading_step, 1)
    minutes = [count * reading_step for count in (1, 2) if count * reading_step < 1]
    lags = [0, *minutes, *(count * step for count in (1, 2, 3, 6, 12) if count * step < 24), day, 2 * day]
    hours = sorted({*lags, *(count * step for count in range(int(24 / step) + 1)), 3 * day})
    earlier = [-count * forecast_step for count in (1, 2, 4, 8, 16) if count <= 4 or count * forecast_step <= 48]
    return Windows(
        readings=_series("reading", hours),
        lags=[hours.index(lag) for lag in lags],
        day=hours.index(24) + 1 if step < 24 else 0,
        # Hosts seldom export more than one earlier forecast, and older errors of an archive add nothing.
        hindcasts=_series("hindcast", lags if simulated else [0]),
        before=_series("shape", earlier if simulated else [*earlier, -720]),
        after=_series("shape", [] if simulated else [count * forecast_step for count in (1, 2, 4)]),
    )


def windows(site: Site) -> Windows:
    """Two days of readings and errors, and the forecast's steps around the valid time."""
    return _windows(site.reading_step, site.forecast_step, site.simulated)


@lru_cache(maxsize=256)
def input_series(name: str, step: float) -> Series:
    """Two days of a further series, hourly at the finest."""
    step = max(step, 1)
    return _series("input", np.arange(max(int(48 / step), 2) + 1) * step, name)


def wanted(site: Site) -> Series:
    """Everything that a forecast at this site reads."""
    own = windows(site)
    inputs = [predictor for name, step in site.inputs.items() for predictor in input_series(name, step)]
    ensemble = (SPREAD, *MEMBERS) if site.ensemble else ()
    return (*own.readings, AGE, *own.hindcasts, *own.before, *own.after, *ensemble, *inputs)


def bridged(cases: Cases, series: Series) -> Floats:
    """A row per predictor and a column per issue, with holes bridged by straight lines.

    Nothing is invented beyond the oldest value, or for an issue that lacks more than half of the series.
    """
    values = np.array([cases.by_issue[predictor] for predictor in series], float)
    present = np.isfinite(values)
    holed = np.flatnonzero((present[1:] > present[:-1]).any(axis=0) & (2 * present.sum(axis=0) >= len(series)))
    if holed.size:
        hours, place = np.array([predictor.hours for predictor in series]), np.arange(len(series))[:, None]
        newer = np.maximum.accumulate(np.where(present[:, holed], place, 0))
        older = np.minimum.accumulate(np.where(present[:, holed], place, len(series) - 1)[::-1])[::-1]
        share = (hours[:, None] - hours[newer]) / np.where(older > newer, hours[older] - hours[newer], 1)
        values[:, holed] = (1 - share) * values[newer, holed] + share * values[older, holed]
    return values


class Block(NamedTuple):
    """The features from one source, each with a value per case, in working units."""

    changes: list[Floats]  # differences of levels: the median is a weighted sum of them
    unrest: list[Floats]  # sizes of recent or expected movement
    state: list[Floats]  # levels and the calendar


class SourceFeatures(NamedTuple):
    """The features of all sources; NaN where one is missing."""

    blocks: dict[int, Block]
    available: Ints  # each case's sources
    forecast: Floats
    reading: Floats
    lead: Floats
    age: Floats
    zoom: Floats  # by how much the case was scaled down to lie within the record
    flood: AnnouncedFlood
    members: Floats  # an ensemble's own quantiles, a row per case

    def of(self, sources: int, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """The changes, unrest and state of these sources, a row per feature."""
        chosen = [block for source, block in self.blocks.items() if source & sources == source]
        changes, unrest, state = (np.array([f for block in chosen for f in block[part]])[:, rows] for part in range(3))
        return changes, unrest, state

    def anchor(self, sources: int) -> Floats:
        """What the prediction is a departure from."""
        return self.reading if sources & LATEST else self.forecast

    def level(self, sources: int) -> Floats:
        """How high the river is, or is expected to be."""
        return np.maximum(self.anchor(sources), self.forecast)


def features(cases: Cases, site: Site, frame: Frame) -> SourceFeatures:
    """Every feature of every case. A flood beyond the record is described as a smaller copy of itself."""
    own, river = windows(site), frame.river
    readings = river.size(bridged(cases, own.readings))
    size, last = frame.forecast_size(cases.forecast), readings[0, cases.issue]
    shape = frame.forecast_size(np.array([cases.by_row[step] for step in (*own.before, *own.after)]))
    zoom = np.maximum(np.fmax(np.abs(last), np.abs(size) / frame.forecast_top), 1)
    cap = 2 * max(frame.forecast_top, 1)

    def working(sizes: Floats) -> Floats:
        return river.compress(sizes / zoom, cap)

    forecast, past = working(size), working(readings[own.lags][:, cases.issue])
    before, after = np.split(working(shape), [len(own.before)])
    if site.simulated:
        before = _after_issue(before, forecast, cases.lead, own)
    reading, rises = past[0], past[:-1] - past[1:]
    hindcasts = frame.forecast_size(bridged(cases, own.hindcasts))[:, cases.issue]
    errors = past[: len(hindcasts)] - working(hindcasts)
    drifts = errors[:-1] - errors[1:]
    blocks = {
        0: _forecast_block(cases, site, frame, forecast, before, after),
        LATEST: Block([forecast - reading, before[-1] - reading], [], [reading, _log_level(reading)]),
        READINGS: Block([*rises], [np.abs(rises).mean(axis=0)], []),
        ERRORS: Block(
            [errors[0], forecast - reading + errors[0], *drifts],
            [np.abs(drifts).mean(axis=0)] if len(drifts) else [],
            [],
        ),
    }
    if own.day:
        # Snowmelt, tides and power stations repeat themselves: what did the river do over the same hours yesterday?
        hours = np.array([predictor.hours for predictor in own.readings[: own.day]])
        place = np.minimum(hours.searchsorted(-(cases.lead + np.nan_to_num(cases.column(AGE))) % 24), own.day - 1)
        yesterday, jitter = working(readings[place, cases.issue]), np.abs(np.diff(readings[: own.day], axis=0))
        blocks[READINGS].changes.extend([yesterday - past[-2], yesterday - reading])
        blocks[READINGS].unrest.append(working(last + jitter.mean(axis=0)[cases.issue]) - reading)
    members: Floats = np.empty((len(cases), 0))
    if site.ensemble:
        members = working(frame.forecast_size(cases.matrix(MEMBERS).T)).T
        spread = working(size + frame.gain * cases.by_row[SPREAD] / river.unit) - forecast
        blocks[ENSEMBLE] = Block([], [spread], [])
    if site.inputs:
        blocks[INPUTS] = _input_block(cases, site, frame.inputs, zoom)
    available = sum(source * np.isfinite(sum(b.changes) + sum(b.unrest)) for source, b in blocks.items() if source)
    lasting = _lasting(size, shape, own) if own.after and site.forecast_step < 24 else size
    flood = announced_flood(
        frame.record,
        frame.forecast_record,
        forecast=size,
        lasting=lasting,
        hindcast=hindcasts[0],
        reading=last,
        lead=cases.lead,
    )
    return SourceFeatures(
        blocks, np.asarray(available), forecast, reading, cases.lead, cases.column(AGE), zoom, flood, members
    )


def _log_level(working: Floats) -> Floats:
    level: Floats = np.log(np.maximum(working, 0) + 0.02)
    return level


def _after_issue(before: Floats, forecast: Floats, lead: Floats, own: Windows) -> Floats:
    """A simulation's earlier steps, held where they would reach the issue time, which a live forecast may lack."""
    held = forecast
    for place, step in enumerate(own.before):
        held = before[place] = np.where(lead + step.hours > 1e-6, before[place], held)
    return before


def _lasting(size: Floats, shape: Floats, own: Windows) -> Floats:
    """The forecast, lowered to its higher neighbour where it is a lone spike in a hydrograph of hours."""
    previous, following = shape[0], shape[len(own.before)]
    previous = np.where(previous == size, following, previous)  # the first step is its own predecessor
    lasting: Floats = np.minimum(size, np.maximum(previous, following))
    return lasting


def _forecast_block(cases: Cases, site: Site, frame: Frame, forecast: Floats, before: Floats, after: Floats) -> Block:
    hydrograph = np.concatenate([before[::-1], forecast[None], after])
    rise = forecast - before[-1]
    valid = epoch_seconds(cases.valid_time)
    turns = [valid / YEAR] if frame.seasonal else []
    if site.issue_gap < 24 and site.reading_step < 24:
        turns += [valid % DAY / DAY, (valid - cases.lead * HOUR) % DAY / DAY]
    calendar = [wave(2 * np.pi * turn) for turn in turns for wave in (np.sin, np.cos)]
    return Block(
        [rise, *(hydrograph[1:] - hydrograph[:-1])],
        [np.abs(rise) + np.abs(forecast - before[0])],
        [forecast, _log_level(forecast), *calendar],
    )


def _input_block(cases: Cases, site: Site, scales: tuple[Scale, ...], zoom: Floats) -> Block:
    block = Block([], [], [])
    for (name, step), scale in zip(site.inputs.items(), scales, strict=True):
        sizes = scale.size(bridged(cases, input_series(name, step)))
        starts = _INPUT_WINDOWS[: _INPUT_WINDOWS.searchsorted(len(sizes))]
        means = np.add.reduceat(sizes, starts) / np.diff(starts, append=len(sizes))[:, None]
        levels = scale.compress(means[:, cases.issue] / (1 if scale.linear else zoom), cap=10)
        block.changes.extend([levels[0] - scale.compress(np.zeros(1)), *(levels[:-1] - levels[1:])])
        block.state.append(levels.mean(axis=0))
    return block
