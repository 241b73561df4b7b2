"""The memory as commands see it: series and answers in, series and answers out, and a summary for `inspect`."""

import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from riverband.data.memory.entries import SEEDED, UNDATED, Entries, IdRange, Role, compare, current, joined
from riverband.data.memory.folder import KINDS, Folder, Kind, add_by_period, merge_once, remove_unfinished, revise
from riverband.data.memory.runs import Run, inherited, list_runs, runs_of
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
from riverband.data.memory.vetting import ACCEPT, Vetting
from riverband.errors import RiverbandError
from riverband.notes import Event, NoteSink, abbreviate, discard
from riverband.series import Series, Sources
from riverband.times import iso_time, later_runs
from riverband_models.durations import DAY, HOUR, LOOKBACK

_BYTES_AT_ONCE = 2**25  # of files, when all of a memory is read
_VALUES_AT_ONCE = 2**21  # when an archive is added
_ROLES = {"readings": ("observed", "inputs"), "forecasts": ("forecast", "simulated")}
Shown: TypeAlias = Sequence[tuple[Role, Series]]
_LOCATIONS_LISTED = 30
_PRUNED_AT_ONCE = 8 * DAY, 32 * DAY  # a tenth of what is kept, within these bounds


class Recollection(NamedTuple):
    """What the memory has for a run, and what the run has for the memory."""

    series: list[tuple[Role, Series]]  # of the last 30 days, without the steps that the run was shown
    changes: dict[Kind, Entries]
    vetting: Vetting


class Memory:
    """An open memory. Any number of processes, on any number of machines, may read and write it at once."""

    def __init__(self, path: Path, notify: NoteSink = discard, *, create: bool = False, accept: bool = False) -> None:
        """Raises `RiverbandError` for a later format, or for no memory, unless the first write may `create` it.

        To `accept` lets a run change or remove many stored values, and an archive undo what runs have changed.
        """
        self.path, self.notify, self.folder, self.accept = path, notify, Folder(path, notify), accept
        self.folder.open(create=create)
        self._run: Run | None = None  # that was last recalled for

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
        self, shown: Shown, time0: int, earliest: int | None = None, due: int | None = None, *, approved: bool = False
    ) -> Recollection:
        """Set a run's export against the memory. Nothing from after `time0` comes back, and nothing is written.

        The 30 days count from `earliest`, if that is given. Readings whose stamps are late are `due` up to that time.
        A host's export has only the earlier forecasts that were `approved`.
        """
        start = (time0 if earliest is None else earliest) - LOOKBACK
        # No clock is asked, since those of several servers differ.
        revision = max([time0, *(one.revision + 1 for kind in KINDS for one in self.folder.segments(kind))])
        run = self._run = Run(revision, time0)
        found = Recollection([], {}, vetting := Vetting(self.folder, time0, accept=self.accept, approved=approved))
        for kind in KINDS[:2]:
            entries = run.made(to_entries((pair for pair in shown if pair[0] in _ROLES[kind]), time0))
            # A host pads its export with missing values up to the end of its period; those withdraw nothing.
            padding = (entries.issue == UNDATED).repeat(entries.steps) & (entries.times > time0)
            entries = entries.take_steps(~(padding & np.isnan(entries.values)))
            (first, last), end = entries.extent(), due if kind == "readings" and due is not None else time0
            period, changes = (first.min(initial=start), last.max(initial=end)), []
            for ids in self._id_ranges(kind, *period):  # a month of ensembles is too much to compare at once
                held = self.folder.load(kind, *period, ids)
                new, unshown = vetting.sift(compare(held, entries.of_locations(ids), time0))
                changes.append(new)
                found.series.extend(to_series(unshown.between(start, end), str(self.path)))
            found.changes[kind] = joined(changes)
        for fault, locations in vetting.faults.items():
            self.notify(Event.MEMORY, f"memory: at {abbreviate(sorted(locations))}, {fault}")
        return found if vetting.has_news else found._replace(changes={})

    def add(self, changes: dict[Kind, Entries]) -> int:
        """Write what `recall` found to be new, and return the number of values."""
        self.folder.begin()
        for kind, entries in changes.items():
            add_by_period(self.folder, kind, entries)
        return sum(len(entries.values) for entries in changes.values())

    def add_answers(self, answers: Sequence[Answer], time0: int) -> int:
        """Keep a run's answers. Once a later run has answered, those that were issued stay: a rerun has hindsight."""
        held = latest_answers(self.folder.load("answers", time0, time0), each_issue=True)
        run = self._run or Run(int(held.revision.max(initial=time0 - 1)) + 1, time0)
        new = run.made(answer_entries(answers, run.revision))
        if len(held):
            issued, later = contents(held), later_runs(time0)
            is_past = any(one.last in later for one in self.folder.segments("answers"))
            changed = {
                key for key, one in contents(new).items() if issued.get(key) != one and not (is_past and key in issued)
            }
            new = new.where([(label.location, label.parameter) in changed for label in new.labels])
        return self.add({"answers": new})

    def forget(self, time0: int) -> int:
        """Undo the last run for a time0, and return how many others for that time0 remain."""
        files = [one for kind in KINDS for one in self.folder.segments(kind) if one.revision >= time0]
        first = min((one.first for one in files), default=time0)
        batches = (entries for kind in KINDS for entries in self.batches(kind, first))
        runs = {run for entries in batches for run in runs_of(entries.take(entries.time0 == time0))}
        if not runs:
            raise RiverbandError(f"{self.path}: has nothing of a run for {iso_time(time0)}; `inspect` lists the runs")
        run = max(runs)
        for kind in KINDS:
            for entries in self.batches(kind, first, time0 + LOOKBACK) if kind != "answers" else ():
                add_by_period(self.folder, kind, inherited(entries, run))
            revise(self.folder, kind, first, np.inf, lambda _, entries: entries.take(~run.owns(entries)))
            if any(run.owns(entries).any() for entries in self.batches(kind, first)):
                raise RiverbandError(f"{self.path / kind}: a file is in use or read-only, so repeat the command")
        return len(runs) - 1

    def tidy(self, time0: int, keep: float | None = None) -> None:
        """Merge a few small files. Remove what is `keep` hours older than `time0`, unless that is much."""
        before = (min(time0, int(time.time())) - round((keep or 0) * HOUR)) // DAY * DAY
        files = [one for kind in KINDS for one in self.folder.segments(kind)]
        oldest = min([before, *(one.first for one in files if not self._run or one.revision < self._run.revision)])
        if keep and not self.accept and before - oldest > np.clip(keep * HOUR / 10, *_PRUNED_AT_ONCE):
            text = f"memoryKeep would remove {(before - oldest) // DAY:,} days at once, up to {iso_time(before)}"
            self.notify(Event.MEMORY, f"memory: {text}, and removes nothing. Check the clock. {ACCEPT}")
            keep = None
        for kind in KINDS:
            if keep:
                revise(self.folder, kind, -np.inf, before - 1, lambda _, entries: entries.between(before, np.inf))
            if merge_once(self.folder, kind):
                remove_unfinished(self.folder, kind)

    def last_answers(self, time0: int, locations: Collection[str]) -> dict[str, Answer]:
        """The answers of the last runs before `time0`, at most 30 days back, as far as needed for these locations."""
        for span in (DAY // 4, DAY, 4 * DAY, LOOKBACK):
            entries = latest_answers(self.folder.load("answers", time0 - span, time0 - 1, keep=True), each_issue=False)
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
            if len(entries := to_entries((pair for pair in batch if pair[0] in _ROLES[kind]), SEEDED)):
                (first, last), names = entries.extent(), [label.location for label in entries.labels]
                held = self.folder.load(kind, first.min(), last.max(), (min(names), max(names) + "\0"))
                found = compare(held, entries, SEEDED)
                refused = np.isfinite(found.shown.values) & ~found.stands & ~found.is_new
                new = found.shown.take_steps(found.is_new | (refused & self.accept))
                changes[kind] = Run(int(held.revision.max(initial=SEEDED)) + 1, SEEDED).made(new)
                if refused.any() and not self.accept:
                    text = f"runs have changed or withdrawn {refused.sum():,} values of these {kind}, and that stays"
                    self.notify(Event.MEMORY, f"{text}. If the archive is right, use `riverband seed --overwrite`")
        return self.add(changes)


def by_role(sources: Sources) -> Iterator[tuple[Role, Series]]:
    """The series of a command, each with its role."""
    roles: tuple[Role, ...] = ("observed", "inputs", "simulated" if sources.simulated else "forecast")
    for role, stream in zip(roles, (sources.observed, sources.inputs, sources.modelled), strict=True):
        for series in stream:
            yield role, series


def describe(memory: Memory, location: str = "") -> list[str]:
    """Lines that give the memory's size, the period and the counts of each location or of one, and the runs."""
    held, values = defaultdict[str, dict[Kind, str]](dict), 0

    def counted() -> Iterator[tuple[Kind, Entries]]:
        nonlocal values
        for kind in KINDS:
            for entries in memory.batches(kind):
                counting = latest_answers(entries, each_issue=True) if kind == "answers" else current(entries)
                values += int(np.isfinite(counting.values).sum())
                for name, text in _holdings(counting):
                    held[name][kind] = text
                yield kind, entries.where([location in ("", label.location) for label in entries.labels])

    runs = list(list_runs(counted()))
    if location and location not in held:
        raise RiverbandError(f"{memory.path}: holds nothing for location {location}")
    files = [one for kind in KINDS for one in memory.folder.segments(kind)]
    size = sum(one.size for one in files)
    lines = [
        f"A riverband memory, format {FORMAT}: {len(held):,} location{'s' * (len(held) != 1)}, {values:,} values, "
        f"{size / 1e6:,.2f} MB in {len(files):,} files" + (f" ({size / values:.1f} bytes a value)" if values else "")
    ]
    for name in [location] if location else sorted(held)[:_LOCATIONS_LISTED]:
        lines += [name, *(f"  {kind:<9}  {held[name].get(kind, 'none')}" for kind in KINDS)]
    if not location and len(held) > _LOCATIONS_LISTED:
        lines.append(f"and {len(held) - _LOCATIONS_LISTED:,} more locations; --location shows one")
    return lines + runs


def _holdings(entries: Entries) -> Iterator[tuple[str, str]]:
    """Each location, with its period, counts, parameters and units."""
    ids, place = np.unique(np.array([label.location for label in entries.labels], object), return_inverse=True)
    for number in np.unique(place[entries.label]):
        own = entries.take(np.flatnonzero(place[entries.label] == number))
        (first, last), issues = own.extent(), np.setdiff1d(own.issue, UNDATED).size
        names = "; ".join(sorted({", ".join(filter(None, (x.parameter, x.units))) for x in own.in_use()} - {""}))
        counts = f"{issues:,} issues, " * bool(issues) + f"{np.isfinite(own.values).sum():,} values"
        yield ids[number], f"{iso_time(first.min())} to {iso_time(last.max())}  {counts}" + f" ({names})" * bool(names)
