"""One pull: what is missing of a period is fetched, and kept in a folder or a memory."""

import gzip
import hashlib
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

import msgspec
import numpy as np

from riverband.config.settings import Settings
from riverband.data.archive import PULL_JOURNALS
from riverband.data.memory import Memory, is_memory
from riverband.data.merging import epoch_times
from riverband.errors import RiverbandError
from riverband.fews.configuration.host import PREFIX
from riverband.fews.service import pieces
from riverband.fews.service.client import Query, Service
from riverband.fews.service.pieces import Piece
from riverband.files import replacing
from riverband.formats import ReadOptions
from riverband.formats.archives import gunzip
from riverband.formats.pi import json_file
from riverband.formats.sources import Source, open_file
from riverband.notes import Event, NoteSink, abbreviate
from riverband.series import Header, Series, Sources
from riverband.times import format_duration, iso_time
from riverband_models.arrays import Bools
from riverband_models.durations import DAY, HOUR

OBSERVED, FORECASTS = "observed", "forecasts"
_UNSETTLED = 2 * DAY  # readings arrive late and forecasts are approved late, so the last days are asked for again
_BEFORE = 7 * DAY  # how far before a period a reading is looked for, to show that the period has not expired
_OWN = Settings().output
_Fetch = Callable[[int, int], Iterator[Piece]]


class KeptPeriod(msgspec.Struct, frozen=True):
    """A period whose series were kept. Times are seconds since 1970, and both ends belong to it."""

    start: int
    end: int
    values: int
    files: list[str]  # from the output folder
    is_final: bool  # False if the period is to be asked for again


class Journal:
    """A line for each period. It is added after the data, so an interruption can only cause a repeat."""

    def __init__(self, path: Path, folder: Path) -> None:
        self._path = path
        self.entries: list[KeptPeriod] = []
        try:
            lines = path.read_bytes().splitlines() if path.exists() else []
        except OSError as error:
            raise RiverbandError(f"{path}: cannot be read: {error.strerror or error}") from error
        for line in lines:
            with suppress(msgspec.MsgspecError, UnicodeError):  # a line that was cut off
                entry = msgspec.json.decode(line, type=KeptPeriod)
                if all((folder / name).is_file() for name in entry.files):
                    self.entries.append(entry)

    def gaps(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """The parts of a period that are still to be fetched, from the latest back."""
        for entry in sorted(self.entries, key=lambda one: -one.end):
            if entry.is_final and entry.start <= end and entry.end >= start:
                if entry.end < end:
                    yield entry.end + 1, end
                end = entry.start - 1
        if start <= end:
            yield start, end

    def add(self, entry: KeptPeriod) -> None:
        """Record a period."""
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as stream:
                stream.write(b"\n" + msgspec.json.encode(entry))
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise RiverbandError(f"{self._path}: cannot be written: {error.strerror or error}") from error
        self.entries.append(entry)


class Selection(NamedTuple):
    """Which series to pull. What is empty does not narrow the choice."""

    roles: tuple[str, ...] = (OBSERVED, FORECASTS)
    filter_id: str = ""
    locations: tuple[str, ...] = ()
    observed_parameters: tuple[str, ...] = ()
    forecast_parameters: tuple[str, ...] = ()
    modules: tuple[str, ...] = ()  # of the forecasts
    ensemble: str = ""
    observed_modules: tuple[str, ...] = ()
    observed_qualifiers: tuple[str, ...] = ()  # each is all those of one series: raw, opt+raw or none
    observed_steps: tuple[float, ...] = ()  # hours; 0 for a series that states none

    def queries(self) -> Iterator[tuple[str, Query]]:
        """The role and the ids of each set of series that is pulled by itself."""
        locations, width = sorted(set(self.locations)), pieces.LOCATIONS_AT_ONCE
        forecast: Query = {"moduleInstanceIds": tuple(sorted(self.modules)), "ensembleId": self.ensemble}
        observed: Query = {"moduleInstanceIds": tuple(sorted(self.observed_modules))} if self.observed_modules else {}
        for role in self.roles:
            parameters = self.observed_parameters if role == OBSERVED else self.forecast_parameters
            for first in range(0, len(locations) or 1, width):
                ids = {
                    "locationIds": tuple(locations[first : first + width]),
                    "parameterIds": tuple(sorted(parameters)),
                }
                yield role, {"filterId": self.filter_id, **ids, **(forecast if role == FORECASTS else observed)}

    def readings(self, series: list[Series]) -> list[Series]:
        """Those that were asked for. Two for one gauge and quantity are refused, unless both qualifiers were named."""
        qualifiers = [set(text.split("+")) for text in self.observed_qualifiers]
        steps = [round(hours * HOUR) for hours in self.observed_steps]
        rivals: dict[tuple[object, ...], list[Series]] = {}
        for one in series:
            header = one.header
            is_qualified = not qualifiers or set(("+".join(header.qualifiers) or "none").split("+")) in qualifiers
            if is_qualified and (not steps or (header.step or 0) in steps) and not _is_own(header):
                rivals.setdefault(header[: 3 if qualifiers else 2], []).append(one)
        for (location, parameter, *_), group in rivals.items():
            if len(choices := sorted({_choice(one.header) for one in group})) > 1:
                text = f"{location} has {len(choices)} series of {parameter} that could be its readings"
                raise RiverbandError("\n  ".join([f"{text}; choose one with", *choices]))
        return [one for group in rivals.values() for one in group]


class Tally(NamedTuple):
    """The values of one role in the period."""

    fetched: int = 0
    held: int = 0  # those of earlier pulls too


class Pull:
    """Fetches into a folder, with `observed/` and `forecasts/` in it, or into a memory."""

    def __init__(self, service: Service, folder: Path, notify: NoteSink, *, as_memory: bool, size: int) -> None:
        if folder.is_file():
            raise RiverbandError(f"{folder}: is a file; name a folder")
        if not as_memory and is_memory(folder):
            raise RiverbandError(f"{folder}: is a memory; name it with --memory")
        self._service, self._folder, self._notify, self._size = service, folder, notify, size
        self._memory = Memory(folder, notify, create=True) if as_memory else None
        self._doubts: list[str] = []
        self._locations: set[str] = set()

    def run(self, selection: Selection, since: int, until: int, progress: Callable[[float], None]) -> dict[str, Tally]:
        """Fetch the period. `progress` hears each further share of the whole, from 0 to 1."""
        queries = list(selection.queries())
        tallies = dict.fromkeys(selection.roles, Tally())

        def advance(seconds: int) -> None:
            progress(seconds / (until + 1 - since) / len(queries))

        for role, query in queries:
            found = self._complete(selection, role, query, since, until, advance)
            tallies[role] = Tally(tallies[role].fetched + found.fetched, tallies[role].held + found.held)
        if not any(tally.held for tally in tallies.values()):
            raise RiverbandError(
                f"{self._service.url}: has no values from {iso_time(since)} to {iso_time(until)}"
                + (f" ({self._doubts[0]})" if self._doubts else "")
                + "; check the ids, and that the service's root filter has these series"
            )
        for role in (role for role, tally in tallies.items() if not tally.held):
            what = "readings" if role == OBSERVED else role
            self._notify(Event.MISSING_INPUT, f"the service has no {what} with these ids in this period")
        if self._doubts:
            text = f"{len(self._doubts)} periods may be incomplete, first {self._doubts[0]}"
            self._notify(Event.MISSING_INPUT, f"{text}. The next pull asks for them again")
        is_first = all(tally.fetched == tally.held for tally in tallies.values())
        if is_first and (unseen := sorted(set(selection.locations) - self._locations)):
            self._notify(Event.MISSING_INPUT, f"the service has no values for {abbreviate(unseen)}")
        return tallies

    def _complete(
        self, selection: Selection, role: str, query: Query, since: int, until: int, advance: Callable[[int], None]
    ) -> Tally:
        ask = partial(pieces.readings, choose=selection.readings) if role == OBSERVED else pieces.forecasts
        fetch = partial(ask, self._service, query, size=self._size)
        finer = (*sorted(selection.observed_qualifiers), *sorted(selection.observed_steps)) if role == OBSERVED else ()
        asked = (self._service.url, role, query, bool(self._memory), *finer)
        key = hashlib.sha256(repr(asked).encode()).hexdigest()[:8]
        journal = Journal(self._folder / PULL_JOURNALS / f"{role}_{key}.jsonl", self._folder)
        earlier, gaps = list(journal.entries), list(journal.gaps(since, until))
        advance(until + 1 - since - sum(end + 1 - start for start, end in gaps))
        settled = int(time.time()) - _UNSETTLED
        for start, end in gaps:
            for first, last in ((max(start, settled + 1), end), (start, min(end, settled))):
                for piece in fetch(first, last):
                    series, is_final = self._usable(piece.series), last <= settled and not piece.doubt
                    files = self._keep(role, key, piece, series, is_final, fetch)
                    if piece.doubt:
                        self._doubts.append(f"{iso_time(piece.start)} to {iso_time(piece.end)}: {piece.doubt}")
                    values = sum(int(np.isfinite(one.values).sum()) for one in series)
                    journal.add(KeptPeriod(piece.start, piece.end, values, files, is_final))
                    advance(piece.end + 1 - piece.start)
        fetched = sum(one.values for one in journal.entries[len(earlier) :])
        held = sum(one.values for one in earlier if one.is_final and one.start <= until and one.end >= since)
        return Tally(fetched, fetched + held)

    def _usable(self, series: list[Series]) -> list[Series]:
        """Those with a value, but not what riverband itself has given to FEWS."""
        for one in series:
            if one.problem:
                self._notify(Event.BAD_SERIES, one.problem)
        kept = [one for one in series if np.isfinite(one.values).any() and not _is_own(one.header)]
        self._locations.update(one.header.location for one in kept)
        return kept

    def _keep(self, role: str, key: str, piece: Piece, new: list[Series], is_final: bool, fetch: _Fetch) -> list[str]:
        """Store a piece in place of earlier ones. A memory has files only of readings that are not final."""
        folder, start, end = PULL_JOURNALS if self._memory else role, _stamp(piece.start), _stamp(piece.end)
        name, rest, gone = f"{folder}/{start}_{end}_{key}.json.gz", {}, []
        for path in (self._folder / folder).glob(f"*_*_{key}.json.gz"):
            first, last, _ = path.name.split("_")
            if first <= end and last >= start:
                with open_file(path) as packed, gunzip(packed, str(path)) as stream:
                    parts = list(_replaced(json_file.read(Source(str(path), stream), ReadOptions()), piece, fetch))
                rest[path] = [Series(one.header, one.times[~old], one.values[~old]) for one, old in parts]
                gone += [Series(one.header, one.times[old], np.full(old.sum(), np.nan)) for one, old in parts]
        if self._memory:  # of a gap and a value for one time, it takes the value
            self._memory.seed(Sources(gone + new, (), False) if role == OBSERVED else Sources((), new, False))
        filed = [] if self._memory and (is_final or role != OBSERVED) else new
        _write(self._folder / name, rest.pop(self._folder / name, []) + filed)
        for path, remaining in rest.items():
            _write(path, remaining)
        return [name] if filed else []


def _replaced(held: Iterable[Series], piece: Piece, fetch: _Fetch) -> Iterator[tuple[Series, Bools]]:
    """Each series of an earlier pull, and the steps of it that a piece gives anew or shows to be withdrawn.

    The oldest readings expire first. So one that is absent was withdrawn only if the service still has an older one.
    """

    @cache
    def have_older() -> set[tuple[object, ...]]:
        before = fetch(piece.start - _BEFORE, piece.start - 1)
        return {one.header[:6] for part in before for one in part.series if one.times.size}

    fresh = {(one.header[:6], one.header.module): one.times for one in piece.series if not one.problem}
    for one in held:
        times = fresh.get((one.header[:6], one.header.module))
        old = np.isin(one.times, one.times[:0] if times is None else times)
        if times is not None and one.header.issue_time is None and not piece.doubt:
            absent = ~old & (epoch_times(one) >= piece.start) & (epoch_times(one) <= piece.end)
            is_oldest = absent & (times.searchsorted(one.times) == 0)
            old |= absent if is_oldest.any() and one.header[:6] in have_older() else absent & ~is_oldest
        yield one, old


def _write(path: Path, series: list[Series]) -> None:
    if not (series := [one for one in series if np.isfinite(one.values).any()]):
        path.unlink(missing_ok=True)
        return
    with (
        replacing(path, durable=True) as temporary,
        temporary.open("wb") as stream,
        gzip.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0) as packed,
    ):
        json_file.write(cast(BinaryIO, packed), series, with_positions=True)


def _is_own(header: Header) -> bool:
    return header.ensemble in (_OWN.ensemble, _OWN.traces_ensemble) or header.module.startswith(f"{PREFIX}_")


def _choice(header: Header) -> str:
    step = format_duration((header.step or 0) / HOUR)
    ids = {"module": header.module, "qualifier": "+".join(header.qualifiers) or "none", "step": step}
    return " ".join(f"--observed-{option} {text}" for option, text in ids.items() if text)


def _stamp(second: int) -> str:
    return iso_time(second).replace("-", "").replace(":", "")
