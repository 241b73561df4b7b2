"""The table in which the memory holds everything, and which of the values that were shown for one time counts.

It has an entry for each piece of a series that one run added.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from msgspec import Struct, structs

from riverband.data.records import ALWAYS
from riverband_models.arrays import Bools, Floats, Ints

Role: TypeAlias = Literal["observed", "inputs", "forecast", "simulated", "answer"]
IdRange: TypeAlias = tuple[str, str | None]  # from one location id up to, and without, another
ALL_IDS: IdRange = ("", None)
UNDATED = ALWAYS  # the issue time of readings, and of a continuous simulation
SEEDED = ALWAYS  # the time0 of what came from an archive: before that of any run
_STRIDE = 2**40  # as in `RawForecasts`: a series and a time pack into one sortable key
_MODELLED = ("forecast", "simulated")


class Label(Struct, frozen=True, omit_defaults=True):
    """What the header of a series said. The field names are part of the memory's format."""

    role: Role
    location: str
    parameter: str = ""
    qualifiers: tuple[str, ...] = ()
    ensemble: str = ""
    member: str = ""
    module: str = ""
    step: int | None = None
    units: str = ""
    kind: str = "instantaneous"
    station_name: str = ""
    thresholds: tuple[tuple[str, float], ...] = ()
    latitude: float | None = None
    longitude: float | None = None
    x: float | None = None
    y: float | None = None
    # The rest describes an answer; see `Answer`.
    levels: tuple[float, ...] = ()
    exceedance: tuple[str, ...] = ()
    crossing: tuple[str, ...] = ()
    events: tuple[str, ...] = ()
    method: str = ""
    fitted_until: int | None = None
    network: int = 0


class Entries(Struct, frozen=True):
    """Columns with a row an entry, and the entries' times and values end to end. Times are seconds since 1970."""

    labels: list[Label]
    label: Ints  # a place in `labels`
    issue: Ints
    time0: Ints  # of the run that added it
    revision: Ints  # of two values for one time, that of the higher revision counts
    steps: Ints  # how many times it has; never none
    width: Ints  # values a time: one, except in an answer
    times: Ints
    values: Floats

    def __len__(self) -> int:
        return len(self.label)

    @property
    def columns(self) -> tuple[Ints, ...]:
        """The columns that have a row an entry."""
        return self.label, self.issue, self.time0, self.revision, self.steps, self.width

    def extent(self) -> tuple[Ints, Ints]:
        """When each entry begins and ends. A forecast belongs to its issue time, whatever it reaches."""
        ends, undated = self.steps.cumsum(), self.issue == UNDATED
        first, last = self.times[ends - self.steps], self.times[ends - 1]
        return np.where(undated, first, self.issue), np.where(undated, last, self.issue)

    def take(self, rows: Ints | Bools) -> "Entries":
        """The chosen entries, in the order given."""
        if rows.dtype == bool and rows.all():
            return self
        places = _places(self.steps, rows)
        values = self.values[places if len(self.values) == len(self.times) else _places(self.steps * self.width, rows)]
        label, issue, time0, revision, steps, width = (column[rows] for column in self.columns)
        return Entries(self.labels, label, issue, time0, revision, steps, width, self.times[places], values)

    def take_steps(self, keep: Bools) -> "Entries":
        """The chosen times of entries that have one value a time."""
        if keep.all():
            return self
        steps = np.add.reduceat(keep, self.steps.cumsum() - self.steps, dtype=np.int64)
        label, issue, time0, revision, _, width = (column[steps > 0] for column in self.columns)
        return Entries(
            self.labels, label, issue, time0, revision, steps[steps > 0], width, self.times[keep], self.values[keep]
        )

    def between(self, start: float, end: float) -> "Entries":
        """The forecasts issued, and the readings taken, from `start` to `end`, both included."""
        first, last = self.extent()
        touching = (last >= start) & (first <= end)
        near = self.take(touching)
        if ((first >= start) & (last <= end))[touching].all():
            return near
        dated = (near.issue != UNDATED).repeat(near.steps)
        return near.take_steps(dated | ((near.times >= start) & (near.times <= end)))

    def where(self, wanted: Sequence[bool]) -> "Entries":
        """The entries whose label is wanted."""
        return self.take(np.array(wanted, bool)[self.label])

    def of_locations(self, ids: IdRange) -> "Entries":
        """The entries of some locations."""
        low, high = ids
        return self.where([low <= one.location and (high is None or one.location < high) for one in self.labels])

    def relabelled(self, labels: list[Label]) -> "Entries":
        """The same entries with other labels in the same places."""
        return structs.replace(self, labels=labels)


def no_entries() -> Entries:
    """An empty table."""
    none = np.empty(0, np.int64)
    return Entries([], none, none, none, none, none, none, none, np.empty(0))


def joined(parts: Sequence[Entries]) -> Entries:
    """Several tables in one, with each label that is in use once."""
    places: dict[Label, int] = {}
    label = []
    for part in parts:
        renumbered = np.zeros(len(part.labels), np.int64)
        used = np.flatnonzero(np.bincount(part.label))
        renumbered[used] = [places.setdefault(part.labels[one], len(places)) for one in used.tolist()]
        label.append(renumbered[part.label])
    if not places:
        return no_entries()
    columns = (np.concatenate([getattr(part, name) for part in parts]) for name in Entries.__struct_fields__[2:])
    return Entries(list(places), np.concatenate(label), *columns)


def _places(counts: Ints, rows: Ints | Bools) -> Ints:
    starts, chosen = (counts.cumsum() - counts)[rows], counts[rows]
    places: Ints = np.arange(chosen.sum()) + (starts - chosen.cumsum() + chosen).repeat(chosen)
    return places


class Comparison(NamedTuple):
    """An export set against the memory."""

    changes: Entries  # what the memory lacks, ready to be added
    unshown: Entries  # the values that count, of the times that the export does not have


def identity(label: Label) -> tuple[object, ...]:
    """What makes two pieces one series. Readings of one gauge arrive through several modules, steps and units."""
    module = label.module if label.role in _MODELLED else ""
    rain_in_a_table = label.role == "inputs" and not label.parameter
    return label.location, label.parameter, label.qualifiers, label.ensemble, module, rain_in_a_table, label.member


def current(held: Entries) -> Entries:
    """The value that counts at each time; NaN where one was withdrawn."""
    held = held.relabelled(_with_ids(held.labels))
    keys = _keys(held, _series_numbers(held))
    return held.take_steps(_chosen(len(keys), _last_of_each(keys, _by_revision(held, keys))))


def compare(held: Entries, shown: Entries, time0: int) -> Comparison:
    """Set what a run at `time0` is shown, or an archive at `SEEDED`, against all that is held of the same period."""
    both = joined([held, shown])
    both = both.relabelled(_with_ids(both.labels))
    numbers, is_shown = _series_numbers(both), np.arange(len(both)) >= len(held)
    held, shown = _split(both, len(held))
    held_keys, shown_keys = _keys(held, numbers[~is_shown]), _keys(shown, numbers[is_shown])
    history = _by_revision(held, held_keys)
    # Of pieces that overlap within one export, the last that has a value counts.
    offered = _last_of_each(shown_keys, _ordered(shown_keys, np.isfinite(shown.values)))
    keys = held_keys[history]
    first, end = keys.searchsorted(shown_keys[offered]), keys.searchsorted(shown_keys[offered], "right")
    known = end > first

    units = np.unique(["", *(label.units for label in both.labels)], return_inverse=True)[1][1:]  # 0 is unstated
    values, held_units = held.values[history], units[held.label].repeat(held.steps)[history]
    new, new_units = shown.values[offered], units[shown.label].repeat(shown.steps)[offered]
    changed = ~known & (np.isfinite(new) | (time0 != SEEDED))
    differs = np.flatnonzero(known)
    differs = differs[~_same(values[end[differs] - 1], held_units[end[differs] - 1], new[differs], new_units[differs])]
    shown_at = held.time0.repeat(held.steps)[history] if differs.size else first
    for one in differs.tolist():
        earlier = slice(first[one], end[one])
        seen = _same(values[earlier], held_units[earlier], new[one], new_units[one]).any()
        changed[one] = time0 >= shown_at[earlier].max() or (not seen and _may_correct(values[earlier], new[one], time0))

    changes = shown.take_steps(_chosen(len(shown_keys), offered[changed]))
    # No clock is asked, since those of several servers differ.
    revision = np.full(len(changes), max(time0, int(held.revision.max(initial=SEEDED)) + 1))
    counting = _chosen(len(held_keys), _last_of_each(held_keys, history))
    counting[history[end[known] - 1]] = False
    return Comparison(structs.replace(changes, revision=revision), held.take_steps(counting))


def _may_correct(held: Floats, value: float, time0: int) -> bool:
    """Whether a value that was never seen may overrule a later run. It may not undo a withdrawal."""
    if time0 == SEEDED:  # an archive's gaps withdraw nothing, and it may fill a gap that never had a value
        return bool(np.isfinite(value) and (np.isfinite(held[-1]) or np.isnan(held).all()))
    return bool(np.isfinite(held[-1]))


def _same(values: Floats, units: Ints, others: Floats, other_units: Ints) -> Bools:
    agree = (units == other_units) | (units * other_units == 0)
    same: Bools = ((values == others) & agree) | (np.isnan(values) & np.isnan(others))
    return same


def _with_ids(labels: list[Label]) -> list[Label]:
    """A table has no ids. It takes those of its location's other series of that role, if these are of one kind."""
    if all(label.parameter for label in labels):
        return labels
    kinds: dict[tuple[str, str], dict[tuple[object, ...], Label]] = {}

    def place(label: Label) -> tuple[str, str]:
        return label.location, "forecast" if label.role in _MODELLED else label.role

    for label in labels:
        if label.parameter:
            kinds.setdefault(place(label), {})[identity(label)[:-1]] = label

    def named(label: Label) -> Label:
        if label.parameter or len(found := kinds.get(place(label), {})) != 1:
            return label
        (other,) = found.values()
        ids = {name: getattr(other, name) for name in ("parameter", "qualifiers", "ensemble", "module")}
        return structs.replace(label, **ids)

    return list(map(named, labels))


def _series_numbers(entries: Entries) -> Ints:
    """A number for each entry, which the pieces of one series and issue share."""
    numbers: dict[tuple[object, ...], int] = {}
    series = np.array([numbers.setdefault(identity(label), len(numbers)) for label in entries.labels], np.int64)
    return np.unique(series[entries.label] * _STRIDE + (entries.issue - UNDATED), return_inverse=True)[1]


def _keys(entries: Entries, numbers: Ints) -> Ints:
    return (numbers * _STRIDE).repeat(entries.steps) + entries.times


def _by_revision(held: Entries, keys: Ints) -> Ints:
    return _ordered(keys, held.revision.repeat(held.steps))


def _ordered(keys: Ints, rank: Ints | Bools) -> Ints:
    """The places in order of key, and where keys are equal, of rank."""
    order = keys.argsort(kind="stable")
    repeated = np.diff(keys[order]) == 0
    if repeated.any():  # few are, and sorting all by two columns is ten times slower
        tied = np.append(repeated, False) | np.append(False, repeated)
        order[tied] = order[tied][np.lexsort((rank[order[tied]], keys[order[tied]]))]
    return order


def _last_of_each(keys: Ints, order: Ints) -> Ints:
    last: Ints = order[np.diff(keys[order], append=np.iinfo(np.int64).min) != 0]
    return last


def _chosen(count: int, places: Ints) -> Bools:
    mask = np.zeros(count, bool)
    mask[places] = True
    return mask


def _split(entries: Entries, count: int) -> tuple[Entries, Entries]:
    def part(rows: slice, steps: slice) -> Entries:
        label, issue, time0, revision, counts, width = (column[rows] for column in entries.columns)
        times, values = entries.times[steps], entries.values[steps]
        return Entries(entries.labels, label, issue, time0, revision, counts, width, times, values)

    steps = int(entries.steps[:count].sum())
    return part(slice(count), slice(steps)), part(slice(count, None), slice(steps, None))
