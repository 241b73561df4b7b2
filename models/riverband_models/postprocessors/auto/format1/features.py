"""What the networks see. The order of the features is part of the model file's format."""

from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Floats, Ints, epoch_seconds
from riverband_models.cases import Cases, Site
from riverband_models.durations import DAY, HOUR, YEAR
from riverband_models.postprocessors.auto.beyond import AnnouncedFlood, announced_flood
from riverband_models.postprocessors.auto.format1.history import (
    AGE,
    MEMBERS,
    SPREAD,
    Windows,
    bridged,
    input_series,
    windows,
)
from riverband_models.postprocessors.auto.format1.scale import Frame, Scale

# The sources of information, as bits. The forecast itself is always there.
ENSEMBLE, LATEST, READINGS, ERRORS, INPUTS = 1, 2, 4, 8, 16

_INPUT_WINDOWS = np.array([0, 1, 2, 3, 6, 12, 24])  # in steps; rain counts by its sum, so each window is averaged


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
