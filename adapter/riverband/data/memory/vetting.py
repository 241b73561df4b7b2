"""What of an export the memory takes over, and what the export shows to have been a scenario.

The run itself goes by its export. These rules only keep one bad export from spoiling the runs after it.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from riverband.data.memory.entries import SEEDED, Comparison, Entries, identity, issue_keys, system_numbers
from riverband.data.memory.folder import Folder, Kind, revise
from riverband.data.memory.runs import ends_of
from riverband.data.records import usual_step
from riverband.times import later_runs
from riverband.units import factor, per_metre
from riverband_models.arrays import Bools, Ints
from riverband_models.durations import LOOKBACK

_SLIGHT = 0.01  # of a reading, or in metres for a stage: rounding, which is not counted as a change
_FEW, _FEW_SHARE, _FEW_HOURS = 3, 0.25, 48  # what a forecaster may edit at once
_RATING_RATIO = 1.5  # well below 3.28, the ratio of feet to metres
ACCEPT = "If that is right, run once with memoryAccept (--memory-accept)"
_UNITS = f"a series comes in other units than those stored, and is held back. {ACCEPT}"
_SCALE = f"many stored readings come on another scale, so the series is held back. {ACCEPT}"
_MISSING = f"many stored readings come as missing, and are kept. {ACCEPT}"
_RATING = "many stored readings have changed, as with a new rating. If that is wrong, `riverband forget` undoes the run"
_EARLIER = "stored values come as missing, and are kept, since this run is for an earlier time than the last"


class Vetting:
    """One run's export against these rules. With `accept`, a change to many readings counts."""

    def __init__(self, folder: Folder, time0: int, *, accept: bool, approved: bool) -> None:
        self.folder, self.time0, self.accept, self.approved = folder, time0, accept, approved
        self.has_news, later = False, later_runs(time0)  # a mere repetition of a run has none
        self.faults = defaultdict[str, set[str]](set)  # each warning's locations
        self.scenarios = defaultdict[Kind, set[tuple[str, int, int]]](set)  # location, issue time and revision
        last = max((one.last for one in folder.segments("answers") if one.last in later), default=time0)
        answered = folder.load("answers", max(later.start, last - LOOKBACK // 4), later.stop - 1)
        self.overtaken = {label.location for label in answered.labels}  # by a later real run

    def sift(self, found: Comparison) -> tuple[Entries, Entries]:
        """What the run is to store, and to recall. Values in units that do not fit would take its band away."""
        sound = ~self._held_back(found) & (found.is_new | found.stands)
        self.has_news |= bool((sound & found.is_new).any())
        new = found.shown.take_steps((sound & found.is_new) | ends_of(found.shown, sound))
        unshown = self._without_scenarios(found) if self.approved else found.unshown
        units = {identity(label): label.units for label in new.in_use()}
        return new, unshown.where([factor(x.units, units.get(identity(x), "")) is not None for x in unshown.labels])

    def _held_back(self, found: Comparison) -> Bools:
        shown, units = found.shown, defaultdict[object, set[str]](set)
        for label in found.held.in_use():
            units[identity(label)].add(label.units)
        alien = [all(factor(old, x.units) is None for old in units.get(identity(x), [""])) for x in shown.labels]
        alien_rows = shown.mask(alien) & (not self.accept)
        for label in shown.take(alien_rows).in_use():
            self.faults[_UNITS].add(label.location)
        missing, ends, row_of = np.isnan(shown.values), shown.steps.cumsum(), np.arange(len(shown)).repeat(shown.steps)
        held = alien_rows[row_of] | (missing & shown.mask([x.location in self.overtaken for x in shown.labels])[row_of])
        for row in np.unique(row_of[found.is_new & np.isfinite(found.stored)]).tolist():
            piece = np.arange(ends[row] - shown.steps[row], ends[row])
            if fault := self._fault(found, shown.label[row], piece[np.isfinite(found.stored[piece])]):
                self.faults[fault].add(shown.labels[shown.label[row]].location)
                held[piece] |= fault == _SCALE or (missing[piece] & (fault == _MISSING))
        return held

    def _fault(self, found: Comparison, place: int, steps: Ints) -> str:
        """The warning for one piece of a series, from those of its `steps` that have a stored value."""
        label, new, old = found.shown.labels[place], found.shown.values[steps], found.stored[steps]
        times, missing = found.shown.times[steps], found.is_new[steps] & np.isnan(new)
        changed = found.is_new[steps] & (np.abs(new - old) > _SLIGHT * (per_metre(label.units) or np.abs(old)))
        is_rerated = label.role == "observed" and not self.accept and _are_many(times, changed)
        smaller, larger = sorted(np.abs(values[changed]).sum() for values in (new, old))
        if is_rerated and larger > _RATING_RATIO * smaller:
            return _SCALE
        if label.location in self.overtaken and missing.any():
            return _EARLIER
        is_lost = _are_many(times, missing) or (missing[0] and len(times) > _FEW)  # the first has just expired
        is_lost = is_lost and label.role in ("observed", "inputs") and not self.accept
        return _MISSING if is_lost else _RATING if is_rerated else ""

    def _without_scenarios(self, found: Comparison) -> Entries:
        """The unshown forecasts that may be official. FEWS exports earlier forecasts only if they were approved.

        So an issue that it leaves out, after the first that it shows, was a scenario, as was one with other values.
        """
        shown, system = found.shown, system_numbers(found.shown.labels)
        first, last = np.full(len(system), self.time0), np.full(len(system), SEEDED)
        np.minimum.at(first, system[shown.label], shown.issue)
        np.maximum.at(last, system[shown.label], shown.issue)
        doubted = self.overtaken.union(*self.faults.values())
        judged = [label.role == "forecast" and label.location not in doubted for label in shown.labels]

        def left_out(held: Entries) -> Bools:
            own, is_shown = system[held.label], np.isin(issue_keys(held, system), issue_keys(shown, system))
            within = (first < last)[own] & (first[own] < held.issue) & (held.issue <= self.time0)
            return np.asarray(within & ~is_shown & held.mask(judged) & (held.time0 != SEEDED))

        absent, replaced = found.held.take(left_out(found.held)), found.contradicted.where(judged)
        replaced = replaced.take(replaced.issue < last[system[replaced.label]])
        self.scenarios["forecasts"].update(_made(absent, absent.issue))
        self.scenarios["answers"].update(_made(absent, absent.time0), _made(replaced, replaced.time0))
        return found.unshown.take(~left_out(found.unshown))

    def remove_scenarios(self, approved: Mapping[str, int]) -> None:
        """Remove those, and the answers since each location's last `approved` run. What they replaced counts again."""
        start = max(min(approved.values(), default=self.time0) + 1, self.time0 - LOOKBACK)
        recent = self.folder.load("answers", start, self.time0 - 1)
        for location, issue, revision in _made(recent, recent.issue):
            if issue > approved.get(location, issue) and location not in self.overtaken:
                self.scenarios["answers"].add((location, issue, revision))

        def official(kind: Kind, entries: Entries) -> Entries:
            return entries.take(np.array([x not in self.scenarios[kind] for x in _made(entries, entries.issue)], bool))

        for kind, made in self.scenarios.items():
            revise(self.folder, kind, min((issue for _, issue, _ in made), default=np.inf), np.inf, official)


def _are_many(times: Ints, changed: Bools) -> bool:
    """Whether more readings change than a forecaster edits. Expiry and a short database show at an export's start."""
    count, leading = int(changed.sum()), int(np.append(changed, False).argmin())
    is_much = count > _FEW_SHARE * len(times) or count * (usual_step(times) or 0) > _FEW_HOURS
    return (count > _FEW and is_much) or leading > 1


def _made(entries: Entries, times: Ints) -> list[tuple[str, int, int]]:
    locations = (entries.labels[place].location for place in entries.label.tolist())
    return list(zip(locations, times.tolist(), entries.revision.tolist(), strict=True))
