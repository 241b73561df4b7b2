"""The runs in a memory: what each changed, and how to undo one.

A run stores only what the memory lacks, and the two ends of each series that it was shown. When an earlier run is
forgotten, its values between those ends pass to this one, which would have stored them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from msgspec import structs

from riverband.data.memory.entries import SEEDED, STRIDE, UNDATED, Entries, joined, system_numbers, value_keys
from riverband.data.memory.folder import Kind
from riverband.times import iso_time
from riverband_models.arrays import Bools, Ints

_RUNS_LISTED = 20


class Run(NamedTuple):
    """All that a run adds has its time0 and one revision, which is above all before it."""

    revision: int
    time0: int

    def made(self, entries: Entries) -> Entries:
        """The entries as this run's."""
        ones = np.ones_like(entries.label)
        return structs.replace(entries, time0=self.time0 * ones, revision=self.revision * ones)

    def owns(self, entries: Entries) -> Bools:
        """Which entries are this run's."""
        return np.asarray((entries.time0 == self.time0) & (entries.revision == self.revision))


def runs_of(entries: Entries) -> list[Run]:
    """In the order in which they were made."""
    return sorted(set(map(Run, entries.revision.tolist(), entries.time0.tolist())))


def ends_of(entries: Entries, among: Bools) -> Bools:
    """Among some values, the first and the last of each gauge or forecast system."""
    places, ends = np.flatnonzero(among), np.zeros_like(among)
    moments = _moments(entries)[places]
    order = moments.argsort(kind="stable")
    edges = np.diff(moments[order] // STRIDE, prepend=-1, append=-1) != 0
    ends[places[order][edges[:-1] | edges[1:]]] = True
    return ends


def inherited(held: Entries, run: Run) -> Entries:
    """The values of a run that later runs were shown too, each as the first such run's."""
    keys, moments, passed = value_keys(held), _moments(held), []
    left = run.owns(held).repeat(held.steps)
    for heir in (one for one in runs_of(held) if one > run):
        own = heir.owns(held).repeat(held.steps)
        left[left] = ~np.isin(keys[left], keys[own])
        known = np.concatenate([[-1], np.sort(moments[own]), [-STRIDE - 1]])  # with a stranger at each end
        before = known[known[:-1].searchsorted(moments[left], "right") - 1]
        after = known[known[:-1].searchsorted(moments[left])]
        shown = left.copy()
        shown[left] = (before // STRIDE == after // STRIDE) & (heir.time0 != SEEDED)
        passed.append(heir.made(held.take_steps(shown)))
        left &= ~shown
    return joined(passed)


def _moments(entries: Entries) -> Ints:
    """A key for each value, of its gauge or forecast system and its time. A forecast's is its issue time."""
    issue, system = entries.issue.repeat(entries.steps), system_numbers(entries.labels)[entries.label]
    return system.repeat(entries.steps) * STRIDE + np.where(issue == UNDATED, entries.times, issue) - UNDATED


def list_runs(batches: Iterable[tuple[Kind, Entries]]) -> Iterator[str]:
    """A line for each of the last runs, and for each before them that changed or withdrew something."""
    tallies = defaultdict[Run, Counter[str]](Counter)
    for kind, entries in batches:
        for what, counts in _changes(kind, entries).items():
            for revision, time0, count in np.array([entries.revision, entries.time0, counts]).T.tolist():
                tallies[Run(revision, time0)][what] += count
    runs = sorted(one for one in tallies if one.time0 != SEEDED)
    yield f"{len(runs):,} run{'s' * (len(runs) != 1)}, in the order made"
    for age, run in enumerate(runs, -len(runs)):
        if -age <= _RUNS_LISTED or any(not what.endswith(("added", "answers")) for what in +tallies[run]):
            yield f"  {iso_time(run.time0)}  {', '.join(f'{what}: {n:,}' for what, n in (+tallies[run]).items())}"


def _changes(kind: Kind, entries: Entries) -> dict[str, Ints]:
    """For each sort of change, how many each entry made."""
    if kind == "answers":
        return {kind: np.ones_like(entries.label)}
    keys, new, old = value_keys(entries), entries.values, np.full(len(entries.values), np.nan)
    history = np.lexsort((entries.revision.repeat(entries.steps), keys))
    old[history[1:]] = np.where(np.diff(keys[history]) == 0, new[history[:-1]], np.nan)
    is_value, was_value = np.isfinite(new), np.isfinite(old)
    sorts = {"added": is_value & ~was_value, "changed": np.abs(new - old) > 0, "withdrawn": was_value & ~is_value}
    row, name = np.arange(len(entries)).repeat(entries.steps), "readings" if kind == "readings" else "forecast values"
    return {f"{name} {what}": np.bincount(row[steps], minlength=len(entries)) for what, steps in sorts.items()}
