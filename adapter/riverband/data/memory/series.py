"""Readings, forecasts and riverband's answers as the memory's entries, and back. Traces are not kept."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from riverband.data.memory.entries import UNDATED, Entries, Label, Role, identity, no_entries
from riverband.data.merging import epoch_times
from riverband.formats.values import SECONDS, fitting_step, widen
from riverband.series import Header, Series
from riverband.times import to_epoch
from riverband_models.arrays import Floats, Ints

_SHARED = tuple(name for name in Label.__struct_fields__ if name in Header._fields)
_ISSUE = Header._fields.index("issue_time")


def label_of(role: Role, header: Header, **more: Any) -> Label:
    """What the memory keeps of a header."""
    return Label(role, **{name: getattr(header, name) for name in _SHARED} | more)


def header_of(label: Label, source: str) -> Header:
    """The header of a series that comes out of the memory."""
    return Header(**{name: getattr(label, name) for name in _SHARED}, source=source)


def to_entries(series: Iterable[tuple[Role, Series]], time0: int) -> Entries:
    """The series that have steps, the finest last. Modelled ones keep the issue time that they state."""
    pieces = sorted((pair for pair in series if len(pair[1].times)), key=lambda pair: -(pair[1].header.step or 0))
    if not pieces:
        return no_entries()
    labels: dict[Label, int] = {}
    label = np.array([labels.setdefault(label_of(role, one.header), len(labels)) for role, one in pieces])
    issue = [
        UNDATED if role in ("observed", "inputs") or one.header.issue_time is None else to_epoch(one.header.issue_time)
        for role, one in pieces
    ]
    times = np.concatenate([epoch_times(one) for _, one in pieces])
    values = np.concatenate([one.values for _, one in pieces]).astype(float, copy=False)
    steps, runs = np.array([len(one.times) for _, one in pieces]), np.full(len(pieces), time0)
    return Entries(list(labels), label, np.array(issue), runs, runs, steps, np.ones_like(steps), times, values)


def to_series(entries: Entries, source: str) -> Iterator[tuple[Role, Series]]:
    """A series for each identity, issue and unit, under its latest header. No two entries may share a time."""
    if not len(entries):
        return
    kinds = [(identity(label), label.units) for label in entries.labels]
    ranks = {kind: rank for rank, kind in enumerate(sorted(set(kinds)))}
    kind = np.array([ranks[one] for one in kinds])[entries.label]
    order = np.lexsort((entries.revision, entries.issue, kind))
    entries, kind = entries.take(order), kind[order]
    last = np.flatnonzero(np.append((np.diff(kind) != 0) | (np.diff(entries.issue) != 0), True))
    ends = np.append(0, entries.steps.cumsum()[last])
    times, values = entries.times, entries.values
    unsorted = np.setdiff1d(np.flatnonzero(np.diff(times) < 0) + 1, ends)
    for number in np.unique(ends.searchsorted(unsorted)).tolist():  # a correction came after later readings
        part = slice(ends[number - 1], ends[number])
        in_order = times[part].argsort()
        times[part], values[part] = times[part][in_order], values[part][in_order]

    headers = [header_of(label, source) for label in entries.labels]
    around = [(header[:_ISSUE], header[_ISSUE + 1 :]) for header in headers]  # `_replace` is three times slower
    issues, issue = np.unique(entries.issue[last], return_inverse=True)
    stated = [(None if time == UNDATED else np.datetime64(time, "s"),) for time in issues.tolist()]
    several, stamps = (np.diff(last, prepend=-1) > 1).tolist(), times.view(SECONDS)
    rows = zip(entries.label[last].tolist(), issue.tolist(), several, pairwise(ends.tolist()), strict=True)
    for label, when, is_joined, (start, end) in rows:
        before, after = around[label]
        header = Header._make(before + stated[when] + after)
        if is_joined:
            header = header._replace(step=fitting_step(times[start:end], header.step))
        yield entries.labels[label].role, Series(header, stamps[start:end], values[start:end])


def as_simulation(series: Iterable[Series]) -> Iterator[Series]:
    """The pieces of each location's model run end to end, with the freshest value at each time. Members stay out.

    What was shown as a continuous simulation counts before what was forecast.
    """
    groups: dict[tuple[object, ...], list[Series]] = {}
    for one in sorted(series, key=lambda one: one.header.issue_time is None):
        groups.setdefault((*identity(label_of("simulated", one.header)), one.header.units), []).append(one)
    plain = {group[0].header.location for group in groups.values() if not group[0].header.member}
    for group in groups.values():
        header = group[-1].header
        if not header.member or header.location not in plain:
            times, values = (np.concatenate([one[field] for one in group])[::-1] for field in (1, 2))
            times, freshest = np.unique(times[np.isfinite(values)], return_index=True)
            yield Series(header._replace(issue_time=None), times, values[np.isfinite(values)][freshest])


class Answer(NamedTuple):
    """One location's output of one run, in single precision as FEWS holds it. Times are seconds since 1970."""

    header: Header  # of the raw forecast, with the thresholds that the run used
    issue_time: int  # the run's time0
    valid_time: Ints
    status: Ints
    raw: Floats  # the raw forecast, or the mean of its members
    levels: tuple[float, ...]
    quantiles: Floats  # a column a level
    exceedance: Mapping[str, Floats]
    crossing: Mapping[str, Floats]  # at any step so far; only with traces
    events: tuple[str, ...] = ()  # the codes of the location's warnings
    method: str = ""  # empty without a fit
    fitted_until: int | None = None  # the last valid time that the model had seen; None without a fit

    @property
    def units(self) -> str:
        """Of the quantiles and the thresholds."""
        return self.header.units

    @property
    def thresholds(self) -> dict[str, float]:
        """Their levels by name."""
        return dict(self.header.thresholds)


def answer_entries(answers: Sequence[Answer], revision: int) -> Entries:
    """The answers that have steps."""
    answers = [one for one in answers if len(one.valid_time)]
    if not answers:
        return no_entries()
    tables = [
        np.vstack([one.status, one.raw, one.quantiles.T, *one.exceedance.values(), *one.crossing.values()])
        for one in answers
    ]
    issue, (width, steps) = np.array([one.issue_time for one in answers]), np.array([one.shape for one in tables]).T
    times = np.concatenate([one.valid_time for one in answers]).astype(np.int64)
    with np.errstate(over="ignore"):
        values = np.concatenate([table.ravel() for table in tables]).astype(np.float32)
    labels, count = list(map(_label, answers)), len(answers)
    return Entries(labels, np.arange(count), issue, issue, np.full(count, revision), steps, width, times, values)


def latest_answers(entries: Entries, *, each_issue: bool) -> Entries:
    """The latest revision of each location's and parameter's answers: for each issue, or only for the last."""
    keys = [(label.location, label.parameter) for label in entries.labels]
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    place = np.array([ranks[key] for key in keys], np.int64)[entries.label]
    order = np.lexsort((entries.revision, entries.issue, place))
    last = np.diff(place[order], append=-1) != 0
    return entries.take(order[last | (np.diff(entries.issue[order], append=0) != 0) if each_issue else last])


def to_answers(entries: Entries, source: str) -> Iterator[Answer]:
    """The entries as answers, in their order."""
    headers = [header_of(label, source) for label in entries.labels]
    values, step, value = widen(entries.values), 0, 0
    for place, issue, steps, width in np.array([entries.label, entries.issue, entries.steps, entries.width]).T.tolist():
        label, table = entries.labels[place], values[value : value + steps * width].reshape(width, steps)
        chances = table[2 + len(label.levels) :]
        yield Answer(
            headers[place],
            issue,
            entries.times[step : step + steps],
            table[0].astype(np.int8),
            table[1],
            label.levels,
            table[2 : 2 + len(label.levels)].T,
            dict(zip(label.exceedance, chances, strict=False)),
            dict(zip(label.crossing, chances[len(label.exceedance) :], strict=True)),
            label.events,
            label.method,
            label.fitted_until,
        )
        step, value = step + steps, value + steps * width


def contents(entries: Entries) -> dict[tuple[str, str], tuple[Label, bytes]]:
    """By location and parameter, what two answers of one issue share if they are the same."""
    times = np.split(entries.times, entries.steps.cumsum())
    values = np.split(entries.values, (entries.steps * entries.width).cumsum())
    labels = [entries.labels[place] for place in entries.label.tolist()]
    return {
        (label.location, label.parameter): (label, times[row].tobytes() + values[row].tobytes())
        for row, label in enumerate(labels)
    }


def _label(answer: Answer) -> Label:
    return label_of(
        "answer",
        answer.header,
        thresholds=tuple((name, float(level)) for name, level in answer.header.thresholds if np.isfinite(level)),
        levels=tuple(answer.levels),
        exceedance=tuple(answer.exceedance),
        crossing=tuple(answer.crossing),
        events=answer.events,
        method=answer.method,
        fitted_until=answer.fitted_until,
    )
