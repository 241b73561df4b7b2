"""The table in which the memory holds everything, and which of the values that were shown for one time counts.

It has an entry for each piece of a series that one run added.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from msgspec import Struct, structs

from riverband.data.records import ALWAYS
from riverband.times import later_runs
from riverband.units import factor
from riverband_models.arrays import Bools, Floats, Ints

Role: TypeAlias = Literal["observed", "inputs", "forecast", "simulated", "answer"]
IdRange: TypeAlias = tuple[str, str | None]  # from one location id up to, and without, another
ALL_IDS: IdRange = ("", None)
UNDATED = ALWAYS  # the issue time of readings, and of a continuous simulation
SEEDED = ALWAYS  # the time0 of what came from an archive: before that of any run
STRIDE = 2**40  # as in `RawForecasts`: a series and a time pack into one sortable key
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

    def mask(self, wanted: Sequence[bool]) -> Bools:
        """For each entry, whether its label is wanted."""
        return np.array(wanted, bool)[self.label]

    def where(self, wanted: Sequence[bool]) -> "Entries":
        """The entries whose label is wanted."""
        return self.take(self.mask(wanted))

    def in_use(self) -> list[Label]:
        """The labels that some entry has."""
        return [self.labels[place] for place in np.flatnonzero(np.bincount(self.label)).tolist()]

    def of_locations(self, ids: IdRange) -> "Entries":
        """The entries of some locations."""
        low, high = ids
        return self.where([low <= one.location and (high is None or one.location < high) for one in self.labels])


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
        renumbered[np.bincount(part.label).nonzero()] = [places.setdefault(one, len(places)) for one in part.in_use()]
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
    """An export set against the memory. The tables share their labels, and the arrays go with the values shown."""

    shown: Entries
    is_new: Bools  # the memory is to take this value over
    stands: Bools  # it has it already
    stored: Floats  # what it would replace, in its units; itself, if it only restores an earlier value
    held: Entries
    contradicted: Entries  # held values of any revision for which another is shown
    unshown: Entries  # the values that count, of the times that the export does not have


def identity(label: Label) -> tuple[object, ...]:
    """What makes two pieces one series. Readings of one gauge arrive through several modules, steps and units."""
    module = label.module if label.role in _MODELLED else ""
    rain_in_a_table = label.role == "inputs" and not label.parameter
    return label.location, label.parameter, label.qualifiers, label.ensemble, module, rain_in_a_table, label.member


def current(held: Entries) -> Entries:
    """The value that counts at each time; NaN where one was withdrawn."""
    held = _as_one_series(held)
    keys = value_keys(held)
    return held.take_steps(_chosen(len(keys), _last_of_each(keys, _by_revision(held, keys))))


def compare(held: Entries, shown: Entries, time0: int) -> Comparison:
    """Set what a run at `time0` is shown, or an archive at `SEEDED`, against all that is held of the same period."""
    both = _as_one_series(joined([held, shown]), follow=time0 != SEEDED)
    is_shown = np.arange(len(both)) >= len(held)
    held_keys, shown_keys = np.split(value_keys(both), [len(held.times)])
    held, shown = both.take(~is_shown), both.take(is_shown)
    # Of pieces that overlap within one export, the last that has a value counts.
    offered = _chosen(len(shown_keys), _last_of_each(shown_keys, _ordered(shown_keys, np.isfinite(shown.values))))
    shown, shown_keys, history = shown.take_steps(offered), shown_keys[offered], _by_revision(held, held_keys)

    # Each value shown is paired with each that is held for its time, in order of revision.
    first, end = (held_keys[history].searchsorted(shown_keys, side) for side in ("left", "right"))
    new_at = np.arange(len(first)).repeat(end - first)
    old_at = history[np.arange(len(new_at)) + (end - (end - first).cumsum()).repeat(end - first)]
    old_row, is_last = np.arange(len(held)).repeat(held.steps)[old_at], np.diff(new_at, append=-1) != 0
    names, units = np.unique([label.units for label in both.labels], return_inverse=True)
    factors = np.array([factor(one, other) or np.nan for one in names for other in names]).reshape(2 * [len(names)])
    old = held.values[old_at] * factors[units[held.label[old_row]], units[shown.label].repeat(shown.steps)[new_at]]
    new, was_value, is_value = shown.values[new_at], np.isfinite(held.values[old_at]), np.isfinite(shown.values)
    same = (old == new) | (~was_value & np.isnan(new))

    def any_pair(pairs: Bools) -> Bools:
        return _chosen(len(first), new_at[pairs])

    stands = any_pair(same & is_last & (held.revision[old_row] >= SEEDED))  # lower under a former qualifier
    overtaken = any_pair((held.time0[old_row] > time0) & (held.time0[old_row] < later_runs(time0).stop))
    # A value that was never seen may overrule a later run, but not undo a withdrawal. An archive's gap says nothing.
    says = is_value | (time0 != SEEDED)
    corrects = says & ~any_pair(same) & (any_pair(was_value & is_last) | ~any_pair(was_value))
    is_new = ~stands & (corrects | (~overtaken & (end > first)))
    stored = np.full(len(first), np.nan)
    stored[new_at[is_last]] = old[is_last]
    counting = _chosen(len(held_keys), _last_of_each(held_keys, history)) & ~_chosen(len(held_keys), old_at)
    contradicted = _chosen(len(held_keys), old_at[np.abs(old - new) > 1e-6 * np.abs(new)])
    stored = np.where(any_pair(same) & is_value, shown.values, stored)
    return Comparison(shown, is_new, stands, stored, held, held.take_steps(contradicted), held.take_steps(counting))


def _as_one_series(entries: Entries, *, follow: bool = True) -> Entries:
    """A gauge whose series has got other qualifiers keeps one series, in which the values under the latest count first.

    Series that one run, or the archives, have shown side by side stay apart.
    """
    labels, revision = entries.labels, entries.revision
    if follow and len({label.qualifiers for label in labels if label.role == "observed"}) > 1:
        runs: dict[tuple[str, str], dict[tuple[str, ...], set[int]]] = {}
        shown_by = np.where(entries.time0 == SEEDED, SEEDED, revision)
        for label, run in zip((labels[place] for place in entries.label.tolist()), shown_by.tolist(), strict=True):
            if label.role == "observed":
                runs.setdefault((label.location, label.parameter), {}).setdefault(label.qualifiers, set()).add(run)

        def followed(label: Label) -> Label:
            kinds = runs.get((label.location, label.parameter), {})
            own, last = kinds.get(label.qualifiers), max(map(max, kinds.values()), default=0)
            heirs = [name for name, others in kinds.items() if own and last in others and own.isdisjoint(others)]
            return structs.replace(label, qualifiers=heirs[0]) if len(heirs) == 1 else label

        labels = list(map(followed, labels))
        revision = revision - STRIDE * entries.mask([a is not b for a, b in zip(labels, entries.labels, strict=True)])
    return structs.replace(entries, labels=_with_ids(labels), revision=revision)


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


def value_keys(entries: Entries) -> Ints:
    """A sortable key for each value, of its series, issue and time."""
    pieces = np.unique(issue_keys(entries, system_numbers(entries.labels, members=True)), return_inverse=True)[1]
    return (pieces * STRIDE).repeat(entries.steps) + entries.times


def system_numbers(labels: list[Label], *, members: bool = False) -> Ints:
    """A number for each label, which those of one gauge or forecast system share, or those of one of its `members`."""
    numbers: dict[tuple[object, ...], int] = {}
    keys = (identity(label) if members else identity(label)[:-1] for label in labels)
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def issue_keys(entries: Entries, groups: Ints) -> Ints:
    """A key for each entry, of its issue and the group that its label is in."""
    return groups[entries.label] * STRIDE + (entries.issue - UNDATED)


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
