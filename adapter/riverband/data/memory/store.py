"""The memory as commands see it: series and answers in, series and answers out, and a summary for `inspect`."""

import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riverband.data.memory.entries import SEEDED, UNDATED, Entries, IdRange, Role, compare, current, joined
from riverband.data.memory.folder import KINDS, Folder, Kind, add_by_period, forget, merge_once, remove_unfinished
from riverband.data.memory.segment import FORMAT
from riverband.data.memory.series import (
    Answer,
    answer_entries,
    as_simulation,
    contents,
    latest_answers,
    to_answers,
    to_entries,
    to_series,
)
from riverband.errors import RiverbandError
from riverband.notes import Event, NoteSink, discard
from riverband.series import Series, Sources
from riverband.times import iso_time
from riverband_models.durations import DAY, HOUR, LOOKBACK

_BYTES_AT_ONCE = 2**25  # of files, when all of a memory is read
_VALUES_AT_ONCE = 2**21  # when an archive is added
_KIND: dict[Role, Kind] = {
    "observed": "readings",
    "inputs": "readings",
    "forecast": "forecasts",
    "simulated": "forecasts",
}
_LOCATIONS_LISTED = 30


class Recollection(NamedTuple):
    """What the memory has for a run, and what the run has for the memory."""

    series: list[tuple[Role, Series]]  # of the last 30 days, without the steps that the run was shown
    changes: dict[Kind, Entries]


class Memory:
    """An open memory. Any number of processes, on any number of machines, may read and write it at once."""

    def __init__(self, path: Path, notify: NoteSink = discard, *, create: bool = False) -> None:
        """Raises `RiverbandError` for a later format, or for no memory, unless the first write may `create` it."""
        self.path, self.notify, self.folder = path, notify, Folder(path, notify)
        self.folder.open(create=create)

    def seed(self, sources: Sources) -> int:
        """Add an archive, and return how many values were new. It brings back nothing that a run has withdrawn."""
        added, size, batch = 0, 0, []
        for role, series in by_role(sources):
            if series.problem:
                self.notify(Event.BAD_SERIES, series.problem)
            elif role == "forecast" and series.header.forecast_time is None:
                raise RiverbandError(f"{series.header.source} has no issue times; pass a simulation with --simulated")
            issue = series.header.forecast_time if role == "forecast" else None
            batch.append((role, series._replace(header=series.header._replace(issue_time=issue))))
            if (size := size + len(series.times) + 20) > _VALUES_AT_ONCE:
                added, size, batch = added + self._seed(batch), 0, []
        added += self._seed(batch)
        for kind in KINDS:
            while added and merge_once(self.folder, kind):
                pass
        return added

    def recall(
        self, shown: Sequence[tuple[Role, Series]], time0: int, earliest: int | None = None, due: int | None = None
    ) -> Recollection:
        """Set a run's export against the memory. Nothing from after `time0` comes back, and nothing is written.

        The 30 days count from `earliest`, if that is given. Readings whose stamps are late are `due` up to that time.
        """
        found, start = Recollection([], {}), (time0 if earliest is None else earliest) - LOOKBACK
        for kind in KINDS[:2]:
            entries = to_entries((pair for pair in shown if _KIND[pair[0]] == kind), time0)
            # A host pads its export with missing values up to the end of its period; those withdraw nothing.
            padding = (entries.issue == UNDATED).repeat(entries.steps) & (entries.times > time0)
            entries = entries.take_steps(~(padding & np.isnan(entries.values)))
            (first, last), end = entries.extent(), due if kind == "readings" and due is not None else time0
            period, changes = (first.min(initial=start), last.max(initial=end)), []
            for ids in self._id_ranges(kind, *period):  # a month of ensembles is too much to compare at once
                new, unshown = compare(self.folder.load(kind, *period, ids), entries.of_locations(ids), time0)
                changes.append(new)
                found.series.extend(to_series(unshown.between(start, end), str(self.path)))
            found.changes[kind] = joined(changes)
        return found

    def add(self, changes: dict[Kind, Entries]) -> int:
        """Write what `recall` found to be new, and return the number of values."""
        self.folder.begin()
        for kind, entries in changes.items():
            add_by_period(self.folder, kind, entries)
        return sum(len(entries.values) for entries in changes.values())

    def add_answers(self, answers: Sequence[Answer], time0: int) -> int:
        """Keep a run's answers. Once a later run has answered, those that were issued stay: a rerun has hindsight."""
        held = latest_answers(self.folder.load("answers", time0, time0), each_issue=True)
        new = answer_entries(answers, int(held.revision.max(initial=time0 - 1)) + 1)
        if len(held):
            issued, is_past = contents(held), any(one.last > time0 for one in self.folder.segments("answers"))
            changed = {
                key for key, one in contents(new).items() if key not in issued or (issued[key] != one and not is_past)
            }
            new = new.where([(label.location, label.parameter) in changed for label in new.labels])
        return self.add({"answers": new})

    def tidy(self, time0: int, keep: float | None = None) -> None:
        """Merge a few small files, and forget what is more than `keep` hours older than `time0`."""
        for kind in KINDS:
            if keep is not None:
                # One run with a time0 far in the future must not empty the memory.
                before = min(time0, int(time.time())) - round(keep * HOUR)
                forget(self.folder, kind, before - before % DAY)
            if merge_once(self.folder, kind):
                remove_unfinished(self.folder, kind)

    def last_answers(self, time0: int, locations: Collection[str]) -> dict[str, Answer]:
        """The answers of the last runs before `time0`, at most 30 days back, as far as needed for these locations."""
        for span in (DAY // 4, DAY, 4 * DAY, LOOKBACK):
            entries = latest_answers(self.folder.load("answers", time0 - span, time0 - 1), each_issue=False)
            found = {label.location for label in entries.labels}.intersection(locations)
            if len(found) == len(locations) or (found and span >= DAY):
                break
        answers = sorted(to_answers(entries, str(self.path)), key=lambda one: one.issue_time)
        return {one.header.location: one for one in answers}

    def series(self, kind: Kind, since: float = -np.inf, until: float = np.inf) -> Iterator[tuple[Role, Series]]:
        """The readings or the forecasts as they now stand, location by location."""
        for entries in self.batches(kind, since, until):
            yield from to_series(current(entries), str(self.path))

    def answers(self, since: float = -np.inf, until: float = np.inf) -> Iterator[Answer]:
        """What was issued, location by location and in order of time."""
        for entries in self.batches("answers", since, until):
            yield from to_answers(latest_answers(entries, each_issue=True), str(self.path))

    def sources(self, since: float = -np.inf, until: float = np.inf, *, simulated: bool | None = None) -> Sources:
        """The memory as an archive, read when it is used. It is a simulation if it was never shown anything else."""
        if simulated is None and not self.holds("forecasts"):
            raise RiverbandError(f"{self.path}: the memory holds no forecasts yet")
        if simulated is None:
            files = self.folder.segments("forecasts")
            ends = (self.folder.load("forecasts", one.last, one.last) for one in (files[0], files[-1]))
            simulated = all(label.role == "simulated" for entries in ends for label in entries.labels)

        def readings(role: Role) -> Iterator[Series]:
            return (one for found, one in self.series("readings", since, until) if found == role)

        def modelled() -> Iterator[Series]:
            for entries in self.batches("forecasts", since, until):
                series = (one for _, one in to_series(current(entries), str(self.path)))
                yield from (
                    as_simulation(series) if simulated else (s for s in series if s.header.issue_time is not None)
                )

        return Sources(readings("observed"), modelled(), simulated, readings("inputs"))

    def holds(self, kind: Kind, since: float = -np.inf, until: float = np.inf) -> bool:
        """Whether any file of a kind reaches into a period."""
        return any(one.last >= since and one.first <= until for one in self.folder.segments(kind))

    def batches(self, kind: Kind, since: float = -np.inf, until: float = np.inf) -> Iterator[Entries]:
        """Every entry of a period, so many whole locations at a time as are easily held."""
        return (self.folder.load(kind, since, until, ids) for ids in self._id_ranges(kind, since, until))

    def _id_ranges(self, kind: Kind, since: float, until: float) -> list[IdRange]:
        files = [one for one in self.folder.segments(kind) if one.last >= since and one.first <= until]
        count = sum(one.size for one in files) // _BYTES_AT_ONCE + 1
        edges: list[str] = []
        if count > 1:  # the ids of a few moments are enough to cut all ids into even parts
            moments = {one.last for one in files[:: len(files) // 4 + 1] + files[-1:]}
            ids = sorted({label.location for at in moments for label in self.folder.load(kind, at, at).labels})
            edges = ids[:: len(ids) // count or 1][1:]
        return list(zip(["", *edges], [*edges, None], strict=True))

    def _seed(self, batch: list[tuple[Role, Series]]) -> int:
        changes = {}
        for kind in KINDS[:2]:
            if len(entries := to_entries((pair for pair in batch if _KIND[pair[0]] == kind), SEEDED)):
                (first, last), names = entries.extent(), [label.location for label in entries.labels]
                held = self.folder.load(kind, first.min(), last.max(), (min(names), max(names) + "\0"))
                changes[kind] = compare(held, entries, SEEDED).changes
        return self.add(changes)


def by_role(sources: Sources) -> Iterator[tuple[Role, Series]]:
    """The series of a command, each with its role."""
    roles: tuple[Role, ...] = ("observed", "inputs", "simulated" if sources.simulated else "forecast")
    for role, stream in zip(roles, (sources.observed, sources.inputs, sources.modelled), strict=True):
        for series in stream:
            yield role, series


@dataclass
class _Holding:
    values: int = 0
    issues: int = 0
    first: float = np.inf
    last: float = -np.inf
    names: set[str] = field(default_factory=set)


def describe(memory: Memory, location: str = "") -> list[str]:
    """Lines that give the memory's size, and the period and the counts of each location, or of one."""
    held: dict[tuple[str, Kind], _Holding] = {}
    for kind in KINDS:
        for entries in memory.batches(kind):
            _count(latest_answers(entries, each_issue=True) if kind == "answers" else current(entries), kind, held)
    ids = sorted({name for name, _ in held})
    if location and location not in ids:
        raise RiverbandError(f"{memory.path}: holds nothing for location {location}")
    files = [one for kind in KINDS for one in memory.folder.segments(kind)]
    size, values = sum(one.size for one in files), sum(one.values for one in held.values())
    lines = [
        f"A riverband memory, format {FORMAT}: {len(ids):,} location{'s' * (len(ids) != 1)}, {values:,} values, "
        f"{size / 1e6:,.2f} MB in {len(files):,} files" + (f" ({size / values:.1f} bytes a value)" if values else "")
    ]
    for name in [location] if location else ids[:_LOCATIONS_LISTED]:
        lines.append(name)
        for kind in KINDS:
            if one := held.get((name, kind)):
                issues = f"{one.issues:,} issues, " if one.issues else ""
                names = f" ({'; '.join(sorted(one.names))})" if one.names else ""
                period = f"{iso_time(int(one.first))} to {iso_time(int(one.last))}"
                lines.append(f"  {kind:<9}  {period}  {issues}{one.values:,} values{names}")
            else:
                lines.append(f"  {kind:<9}  none")
    if not location and len(ids) > _LOCATIONS_LISTED:
        lines.append(f"and {len(ids) - _LOCATIONS_LISTED:,} more locations; --location shows one")
    return lines


def _count(entries: Entries, kind: Kind, held: dict[tuple[str, Kind], _Holding]) -> None:
    if not len(entries):
        return
    sizes, (first, last) = entries.steps * entries.width, entries.extent()
    usable = np.add.reduceat(np.isfinite(entries.values), sizes.cumsum() - sizes, dtype=np.int64)
    ids, place = np.unique(np.array([label.location for label in entries.labels], object), return_inverse=True)
    order = place[entries.label].argsort(kind="stable")
    for name, rows in zip(ids, np.split(order, np.bincount(place[entries.label]).cumsum()), strict=False):
        if rows.size:
            labels = [entries.labels[one] for one in np.unique(entries.label[rows]).tolist()]
            names = {", ".join(filter(None, (one.parameter, one.units))) for one in labels} - {""}
            issues = np.setdiff1d(entries.issue[rows], UNDATED).size
            held[name, kind] = _Holding(int(usable[rows].sum()), issues, first[rows].min(), last[rows].max(), names)
