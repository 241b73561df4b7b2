"""From loose series to the readings and forecasts of one location, in one set of units."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from riverband.data.plausibility import is_code
from riverband.data.records import ALWAYS, NO_READINGS, Observations, RawForecasts
from riverband.errors import RiverbandError
from riverband.formats.limits import GRID_CELLS
from riverband.notes import Event, NoteSink
from riverband.series import Header, Series
from riverband.times import iso_time, to_epoch
from riverband.units import factor
from riverband_models.arrays import Floats, Ints, epoch_seconds

_VALUES_AT_ONCE = 2**17


class UnitsError(RiverbandError):
    """Units that are known to differ and cannot be converted."""


def epoch_times(series: Series) -> Ints:
    """A series' times as seconds since 1970."""
    return epoch_seconds(series.times)


def issue_time_of(series: Series) -> int | None:
    """When a forecast was issued: as stated, or else at its start."""
    if (stated := series.header.forecast_time) is not None:
        return to_epoch(stated)
    return to_epoch(series.times[0]) if len(series.times) else None


def unit_factor(header: Header, units: str, notify: NoteSink) -> float:
    """The factor that brings a series into `units`."""
    found = factor(header.units, units)
    if found is None:
        raise UnitsError(f"{header.source}: the units {header.units!r} cannot be converted to {units!r}")
    if found != 1:
        notify(Event.UNITS, f"converted from {header.units} to {units}")
    return found


def header_thresholds(series: list[Series], units: str, notify: NoteSink) -> dict[str, float]:
    """The thresholds of each parameter's last series that has any, in `units`; of two namesakes, the later."""
    headers = {one.header.parameter: one.header for one in series if one.header.thresholds}.values()
    return {  # a missing-value code is not converted, so that it can still be told
        name: level if is_code(np.array([level]))[0] else level * unit_factor(header, units, notify)
        for header in headers
        for name, level in header.thresholds
    }


def _gathered(series: Sequence[Series], units: str, notify: NoteSink) -> tuple[Ints, Floats, Floats]:
    """All times and values end to end, and the values again with evident codes as NaN."""
    times = np.concatenate([epoch_times(one) for one in series])
    given = np.concatenate([one.values for one in series]).astype(float, copy=False)
    codes = is_code(given)
    values = given
    if codes.any():
        first = codes.argmax()
        text = f"{given[first]:g} at {iso_time(times[first])} is a missing-value code"
        notify(Event.IMPLAUSIBLE_VALUE, text + (f", as are {codes.sum() - 1} more" if codes.sum() > 1 else ""))
        values = np.where(codes, np.nan, given)
    headers = {one.header.units: one.header for one in series}
    factors = {name: unit_factor(header, units, notify) for name, header in headers.items()}
    if any(found != 1 for found in factors.values()):
        values = values * np.repeat([factors[one.header.units] for one in series], [len(one.times) for one in series])
    return times, given, values


def _last_of_each(keys: Ints, values: Floats, times: Ints, notify: NoteSink | None) -> Ints:
    """The place of the last value for each key, in key order; values that disagree are reported."""
    order = keys.argsort(kind="stable")
    repeated = keys[order[1:]] == keys[order[:-1]]
    earlier, later = order[:-1][repeated], order[1:][repeated]
    clash = later[np.abs(values[earlier] - values[later]) > 1e-6 * np.abs(values[later])]
    if clash.size and notify:
        text = (
            f"{clash.size} times have two different values, first "
            f"{iso_time(times[clash[0]])}; the last one read is used"
        )
        notify(Event.AMBIGUOUS_INPUT, text)
    last: Ints = order[np.append(~repeated, True)]
    return last


def to_observations(series: Sequence[Series], units: str, notify: NoteSink) -> Observations:
    """Join pieces of one measured quantity. Where they overlap, the finest step wins, and then the last one read."""
    series = sorted((one for one in series if len(one.times)), key=lambda one: -(one.header.step or 0))
    if not series:
        return NO_READINGS
    times, given, values = _gathered(series, units, notify)
    arrived = ~np.isnan(given)
    times, values = times[arrived], values[arrived]
    if len(series) > 1 and times.size:
        keep = _last_of_each(times, values, times, notify)
        times, values = times[keep], values[keep]
    return Observations(times, values)


def to_forecasts(series: Sequence[Series], issues: Sequence[int], units: str, notify: NoteSink) -> RawForecasts:
    """Join the members and issues of one forecast system; `issues` has each series' issue time.

    Series at `ALWAYS` are pieces of one simulation, where a later piece may revise an earlier one.
    """
    if len(series) > 1 and sum(len(one.times) for one in series) > _VALUES_AT_ONCE:
        return _in_batches(series, issues, units, notify)
    return _merged(series, issues, units, notify)


def _in_batches(series: Sequence[Series], issues: Sequence[int], units: str, notify: NoteSink) -> RawForecasts:
    """Merging takes many times the room of its values, so a large archive goes some whole issues at a time."""
    order = sorted(range(len(series)), key=issues.__getitem__)
    parts, start, size = [], 0, 0
    for end, place in enumerate(order, 1):
        size += len(series[place].times)
        if end == len(order) or (size >= _VALUES_AT_ONCE and issues[order[end]] != issues[place]):
            batch = order[start:end]
            parts.append(_merged([series[k] for k in batch], [issues[k] for k in batch], units, notify))
            start, size = end, 0
    if len(parts) == 1:
        return parts[0]
    issue_times, times = (np.concatenate([getattr(one, name) for one in parts]) for name in ("issue_times", "times"))
    counts = np.concatenate([np.diff(one.starts) for one in parts])
    width = max(one.members.shape[1] for one in parts)
    if width > 1:
        _check_size(len(times), width, series[0].header)
    members, end = np.empty((len(times), width)), len(times)
    while parts:  # each is let go as soon as it is copied
        part = parts.pop().members
        members[end - len(part) : end, : part.shape[1]] = part
        members[end - len(part) : end, part.shape[1] :] = np.nan
        end -= len(part)
    return RawForecasts.build(issue_times, counts, times, members)


def _check_size(rows: int, width: int, header: Header) -> None:
    if rows * width > GRID_CELLS:
        size = f"{width:,} members at {rows:,} times"
        raise RiverbandError(f"{header.source}: {size} is above the limit of {GRID_CELLS:,} values a location")


def _merged(series: Sequence[Series], issues: Sequence[int], units: str, notify: NoteSink) -> RawForecasts:
    times, _, values = _gathered(series, units, notify)
    counts = [len(one.times) for one in series]
    if all(earlier < later for earlier, later in pairwise(issues)):  # a series an issue: nothing to merge
        return RawForecasts.build(np.array(issues), counts, times, values[:, None])
    issue_times, issue = np.unique(issues, return_inverse=True)
    # Members are numbered within their issue, since their names and their count change over the years.
    names: dict[int, set[str]] = {}
    for one, time in zip(series, issues, strict=True):
        names.setdefault(time, set()).add(one.header.member)
    columns = {time: {name: column for column, name in enumerate(sorted(found))} for time, found in names.items()}
    member = np.array([columns[time][one.header.member] for one, time in zip(series, issues, strict=True)])
    width = int(member.max()) + 1
    present = ~np.isnan(values)
    issue, member = issue.repeat(counts)[present], member.repeat(counts)[present]
    times, values = times[present], values[present]
    if not times.size:
        return RawForecasts.build(issue_times, np.zeros(len(issue_times), int), times, np.empty((0, width)))
    span = int(times.max() - times.min()) + 1
    _, first, row = np.unique(issue * span + (times - times.min()), return_index=True, return_inverse=True)
    revised = issues[0] == ALWAYS and any(one.header.issue_time is not None for one in series)
    keep = _last_of_each(row * width + member, values, times, None if revised else notify)
    _check_size(len(first), width, series[0].header)
    members = np.full((len(first), width), np.nan)
    members[row[keep], member[keep]] = values[keep]
    return RawForecasts.build(issue_times, np.bincount(issue[first], minlength=len(issue_times)), times[first], members)
