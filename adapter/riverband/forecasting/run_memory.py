"""A live run's use of the memory. Whatever happens to the memory costs a warning, and never the forecast."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from itertools import groupby
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

import numpy as np

from riverband.config.layers import Config
from riverband.data.location_ids import input_locations, named_ids
from riverband.data.merging import issue_time_of
from riverband.data.records import ALWAYS
from riverband.forecasting.location import LocationOutput
from riverband.forecasting.roles import Parameters, by_location, is_simulation
from riverband.forecasting.systems import find_systems, recent
from riverband.formats.file_stations import SOLE_STATION
from riverband.model.file import ModelFile
from riverband.model.location import FitMetadata
from riverband.notes import Event, Log, discard, error_message
from riverband.series import Header, Series, Sources
from riverband.times import format_duration, iso_time, last_real_time0, parse_duration, parse_time, to_epoch
from riverband_models.durations import HOUR

if TYPE_CHECKING:
    from riverband.data.memory import Answer, Memory
    from riverband.data.memory.entries import Entries, Role
    from riverband.data.memory.folder import Kind
    from riverband.data.memory.store import Recollection

TIMEOUT_HOURS = 1 / 60
_RUNS_SHOWN = 4  # in the briefing
Result = TypeVar("Result")
Shown: TypeAlias = list[tuple["Role", Series]]
MODELLED = ("forecast", "simulated")


class MemorySettings(NamedTuple):
    """How a run uses the memory. Durations are in hours."""

    path: Path
    what_if: bool = False  # read it, and leave it untouched
    keep: float | None = None  # default: forget nothing
    timeout: float = TIMEOUT_HOURS
    accept: bool = False  # take over a change to many stored readings


def parse_keep(text: str) -> float:
    """The hours for which a memory keeps data. Raises ValueError."""
    if (hours := parse_duration(text)) < 30 * 24:
        raise ValueError(f'"{text}" is shorter than the 30d that a forecast looks back')
    return hours


class RunMemory:
    """Recalls before the forecast, and writes after it. Without settings, it does nothing."""

    def __init__(self, settings: MemorySettings | None, model: ModelFile, config: Config, log: Log) -> None:
        self.settings, self.model, self.config, self.log = settings, model, config, log
        self.entries = model.manifest.locations
        self._heard = Log()  # a thread that has timed out may still write to this one
        self._memory: Memory | None = None
        self._found: Recollection | None = None
        self._answers: list[Answer] = []
        self._recalled = set[str]()  # the locations whose forecasts all come from the memory
        self._time0, self._locations, self._ours = 0, set[str](), our_ids(config, "forecast")

    def complete(self, sources: Sources, time0: int | None, exported: Parameters | None = None) -> Sources:
        """The sources with the last 30 days from the memory. Without `time0`, up to each latest issue."""
        if not (settings := self.settings):
            return sources
        from riverband.data.memory.store import by_role

        if exported and time0 is not None:
            series = as_shown(sources, self.model, self.config, time0)
        else:
            series = [(role, _dated(role, one)) for role, one in by_role(sources)]
        # The undated pieces of a simulation would pass for earlier forecasts.
        approved = bool(exported) and all(one.header.issue_time is not None for one in sources.modelled)
        recall = partial(self._recall, settings, series, time0, approved)
        if found := self._guarded(recall, "the run uses only what it was given"):
            self._memory, self._found, series = found
        observed, modelled, inputs = (
            [one for role, one in series if role in roles] for roles in (["observed"], MODELLED, ["inputs"])
        )
        if exported:  # a table that was seeded has no ids, and in an export only those tell the series apart
            observed, modelled = _with_id(observed, exported.observed), _with_id(modelled, exported.forecast)
        return Sources(observed, modelled, sources.simulated, inputs)

    def previous(self) -> dict[str, Answer]:
        """Each location's last answer before this run's time0."""
        return self._previous

    def last_runs(self) -> dict[str, list[Answer]]:
        """Each location's last few answers before this run's time0, the oldest first."""
        found = self._previous
        runs = {location: {one.issue_time: one} for location, one in found.items()}
        for _ in range(_RUNS_SHOWN - 1):
            if found and (memory := self._memory):
                before = partial(memory.last_answers, max(one.issue_time for one in found.values()), runs)
                found = self._guarded(before, "the runs before the last are not known") or {}
                for location in found.keys() & runs.keys():
                    runs[location][found[location].issue_time] = found[location]
        return {location: [own[time] for time in sorted(own)] for location, own in runs.items()}

    def note(self, result: LocationOutput) -> None:
        """Take down a result, for `save`, and warn if the export lacked its forecast."""
        if self._memory and result.header.location in self._recalled and (issue := result.basis.forecast_time):
            text = f"the input has no forecast, so that of {iso_time(issue)} is taken from the memory"
            self.log.add(result.own_id, Event.MISSING_INPUT, text)
        is_own = result.basis.forecast_time is not None or result.header.location in self._locations
        if self._memory and len(result.products.valid_time) and is_own:
            from riverband.forecasting.issued import as_answer

            self._answers.append(as_answer(result))
            self._ours[result.header.location] = result.own_id

    def save(self, approved: Mapping[str, int] = {}, *, answered: bool = True) -> None:
        """Write what was new in the export, and the results if they were `answered` to the host.

        A host may tell the time0 of each location's last `approved` run.
        """
        memory, settings, found = self._memory, self.settings, self._found
        if memory is None or settings is None or found is None:
            return

        def add() -> int:
            added = memory.add(self._accepted(found))
            found.vetting.remove_scenarios(approved)
            answers = sorted(self._described() if answered else (), key=lambda one: one.issue_time)
            for time0, group in groupby(answers, lambda one: one.issue_time):
                added += memory.add_answers(list(group), time0)
            return added

        if settings.what_if:
            self.log.add("", Event.OVERRIDE, "a what-if run: the memory is left untouched")
        elif self._time0 > last_real_time0():
            text = f"time0 {iso_time(self._time0)} is well past this computer's clock, so the run is not remembered"
            self.log.add("", Event.MEMORY, f"memory: {text}")
        elif self._guarded(add, "this run is not remembered in full") or settings.accept:
            keep = settings.keep if answered else None
            self._guarded(lambda: memory.tidy(self._time0, keep), "the memory's files are not tidied")

    def _accepted(self, found: Recollection) -> dict[Kind, Entries]:
        """The changes, without the locations whose units the run rejected, unless the memory has found the culprit."""
        rejected = {note.location for note in self.log.notes() if note.event is Event.UNITS_DIFFER}
        rejected |= {named_ids(self.config, role).get(x, x) for role in ("observed", "forecast") for x in rejected}
        rejected = rejected.difference(*found.vetting.faults.values())
        return {k: new.where([x.location not in rejected for x in new.labels]) for k, new in found.changes.items()}

    def _recall(
        self, settings: MemorySettings, shown: Shown, time0: int | None, approved: bool
    ) -> tuple[Memory, Recollection, Shown]:
        from riverband.data.memory import Memory

        memory = Memory(settings.path, self._heard.at(), create=not settings.what_if, accept=settings.accept)
        latest: dict[str, int] = {}
        for role, one in shown if time0 is None else ():
            if role in MODELLED and (issue := issue_time_of(one)) is not None:
                latest[one.header.location] = max(issue, latest.get(one.header.location, issue))
        self._time0 = max(latest.values(), default=0) if time0 is None else time0
        (least, greatest), earliest = reading_shifts(self.config), min(latest.values(), default=self._time0)
        found = memory.recall(shown, self._time0, earliest - greatest, self._time0 - least, approved=approved)
        # A location of which the export has nothing is not this workflow's, or no longer, unless it is empty.
        listed = {*self.entries, *self._ours, *self.config.locations}
        present, sources = {one.header.location for _, one in shown}, named_ids(self.config, "forecast")
        gauged = (name for name, gauge in named_ids(self.config, "observed").items() if gauge in present)
        self._locations = {*present, *(sources.get(name, name) for name in gauged)} or listed
        places = {*present, *listed, *input_locations(self.config), *our_ids(self.config, "observed"), SOLE_STATION}
        places |= {gauge for entry in self.entries.values() for gauge in entry.neighbours}

        def is_wanted(role: Role, series: Series) -> bool:
            if role in MODELLED and time0 is None:
                return (issue_time_of(series) or 0) <= latest.get(series.header.location, -(2**62))
            return series.header.location in (self._locations if role in MODELLED else places)

        remembered = [pair for pair in found.series if is_wanted(*pair)]
        self._recalled = _with_forecasts(remembered) - _with_forecasts(shown)
        return memory, found._replace(series=[]), beside_export(shown, remembered, self.config)

    @cached_property
    def _previous(self) -> dict[str, Answer]:
        if not (memory := self._memory):
            return {}
        locations = {one.header.location for one in self._answers} or self._locations
        return self._guarded(lambda: memory.last_answers(self._time0, locations), "the last run is not known") or {}

    def _described(self) -> list[Answer]:
        """The answers with what the monitor needs to know of them."""
        events: dict[str, list[str]] = {}
        for note in self.log.notes():
            if note.is_warning:
                events.setdefault(note.location, []).append(note.event.value)
        described = []
        for one in self._answers:
            location = self._ours.get(one.header.location, one.header.location)
            entry = self.entries.get(location)
            fit = (entry.method, to_epoch(parse_time(entry.last))) if entry and entry.cases else ("", None)
            codes = tuple(sorted(events.get(location, ())))
            described.append(one._replace(events=codes, method=fit[0], fitted_until=fit[1]))
        return described

    def _guarded(self, work: Callable[[], Result], cost: str) -> Result | None:
        """The result of work on the memory, or None after a warning. A network drive can hang, hence the thread."""
        assert self.settings is not None
        results: list[Result] = []
        faults: list[str] = []

        def attempt() -> None:
            try:
                results.append(work())
            except Exception as error:
                faults.append(error_message(error))

        thread = Thread(target=attempt, daemon=True)
        thread.start()
        thread.join(self.settings.timeout * HOUR)
        if thread.is_alive():
            self._memory = None
            fault = f"{self.settings.path}: no answer within {format_duration(self.settings.timeout)}"
        else:
            fault = faults[0] if faults else ""
            for note in self._heard.notes():
                self.log.add(*note)
        if fault:
            self.log.add("", Event.MEMORY, f"memory: {fault}; {cost}")
        return None if fault else results[0]


def _with_id(series: list[Series], parameters: set[str]) -> list[Series]:
    name = min(parameters, default="")
    return [one if one.header.parameter else one._replace(header=one.header._replace(parameter=name)) for one in series]


def _with_forecasts(series: Shown) -> set[str]:
    return {one.header.location for role, one in series if role in MODELLED and len(one.times)}


def _dated(role: Role, series: Series) -> Series:
    """A forecast with its issue time stated, and a simulation without any."""
    issue = issue_time_of(series) if role == "forecast" and series.header.forecast_time is not None else None
    return issued_at(series, issue) if role in MODELLED else series


def as_shown(sources: Sources, model: ModelFile, config: Config, time0: int) -> Shown:
    """An export's series as the memory keeps them: forecasts with their issue times, and simulations apart."""
    shown: Shown = []
    ours = our_ids(config, "forecast")
    for source, forecasts in by_location(sources.modelled).items():
        location = source if source in model.manifest.locations else ours.get(source, source)
        entry = model.manifest.locations.get(location)
        simulated = entry.simulated if entry else is_simulation(forecasts, time0)
        if not simulated and any(one.header.issue_time is None for one in forecasts):
            fit = model.load_if_sound(location, discard)
            forecasts = _as_issued(forecasts, time0, fit.metadata if fit else None)
        shown += [("simulated" if simulated else "forecast", one) for one in forecasts]
    shown += [("observed", one) for one in sources.observed]
    shown += [("inputs", one) for one in sources.inputs]
    return shown


def our_ids(config: Config, role: str) -> dict[str, str]:
    """The memory has the host's ids. These are the locations of those that the config names for a role."""
    return {source: location for location, source in named_ids(config, role).items()}


def reading_shifts(config: Config) -> tuple[int, int]:
    """The least and the greatest of the config's shifts of readings, and of none, in seconds."""
    blocks = map(config.settings, (None, *config.locations))
    shifts = [0, *(one.shift_seconds() for block in blocks for one in (block.observed, *block.inputs.values()))]
    return min(shifts), max(shifts)


def issued_at(series: Series, time: int | None) -> Series:
    """The series with another issue time."""
    return series._replace(header=series.header._replace(issue_time=None if time is None else np.datetime64(time, "s")))


def beside_export(shown: Shown, remembered: Shown, config: Config) -> Shown:
    """Both together. The latest forecast has the members and the length that the host shows now.

    A series under a qualifier or module that the host no longer shows is no rival to the fresh one, but its history.
    """
    latest: dict[tuple[object, ...], tuple[np.datetime64, dict[str, Series]]] = {}
    exported = {_system(one.header) if role in MODELLED else one.header[:3] for role, one in shown}
    gauges = {(one.header.location, one.header.parameter) for role, one in shown if role not in MODELLED}
    fresh = {_kind(role, one.header): one for role, one in shown if np.isfinite(one.values).any()}
    issues = {(_system(one.header), one.header.issue_time) for _, one in (*shown, *remembered)}
    for role, one in shown:
        if role in MODELLED and (issue := one.header.issue_time) is not None:
            key = _system(one.header)
            if key not in latest or issue > latest[key][0]:
                latest[key] = issue, {}
            if issue == latest[key][0]:
                latest[key][1][one.header.member] = one
    # Where the host shows a simulation's past itself, what earlier runs forecast for it is out of date.
    continuous = {one.header.location for role, one in shown if role == "simulated" and one.header.issue_time is None}
    dated = {key[0] for key in latest}
    before: Shown = []
    after: Shown = []
    for role, one in remembered:
        header, heir = one.header, fresh.get(_kind(role, one.header))
        if role not in MODELLED:
            if not heir or role == "inputs" or header[:3] in exported:
                is_shown = (header.location, header.parameter) in gauges
                before.append((role, one._replace(header=header._replace(thresholds=())) if is_shown else one))
        elif header.issue_time is not None and header.location in continuous and header.location in dated:
            continue
        elif heir and _system(header) not in exported and not config.settings(header.location).systems:
            header = header._replace(qualifiers=heir.header.qualifiers, module=heir.header.module)
            if header.issue_time is None:
                before += [(role, past) for past in recent([one], ALWAYS, to_epoch(heir.times[0]) - 1)]
            elif (_system(header), header.issue_time) not in issues and header.issue_time < latest[_system(header)][0]:
                before.append((role, one._replace(header=header)))
        elif (now := latest.get(_system(header))) is None or header.issue_time != now[0]:
            before.append((role, one))
        elif (member := now[1].get(header.member)) and (member.times[:1] > one.times[0]).any():
            early = one.times < member.times[0]  # steps that have left the host's view period
            after.append((role, Series(member.header, one.times[early], one.values[early])))
    return before + shown + after


def _kind(role: Role, header: Header) -> tuple[object, ...]:
    return role, header.location, header.parameter, header.ensemble, role in MODELLED and header.issue_time is None


def _system(header: Header) -> tuple[object, ...]:
    return header.location, header.parameter, header.qualifiers, header.ensemble, header.module


def _as_issued(forecasts: list[Series], time0: int, metadata: FitMetadata | None) -> list[Series]:
    """Each with the issue time that this run takes it to have, which a later run could no longer work out."""
    issues: dict[int, int] = {}
    for system in find_systems(forecasts, time0, metadata, discard, continuous=False):
        issues |= {id(one): system.issue_time for one in system.current} | {id(one): at for at, one in system.earlier}
    return [issued_at(one, issues.get(id(one), issue_time_of(one))) for one in forecasts]
