"""One pull: what is missing of a period is fetched, and kept in a folder or a memory."""

import gzip
import hashlib
import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

import msgspec
import numpy as np

from riverband.config.settings import Settings
from riverband.data.archive import PULL_JOURNALS
from riverband.data.memory import Memory, is_memory
from riverband.errors import RiverbandError
from riverband.fews.configuration.host import PREFIX
from riverband.fews.service import pieces
from riverband.fews.service.client import Query, Service
from riverband.files import replacing
from riverband.formats.pi import json_file
from riverband.notes import Event, NoteSink, abbreviate
from riverband.series import Series, Sources
from riverband.times import iso_time
from riverband_models.durations import DAY

OBSERVED, FORECASTS = "observed", "forecasts"
_UNSETTLED = 2 * DAY  # readings arrive late and forecasts are approved late, so the last days are asked for again
_PIECES = {OBSERVED: pieces.readings, FORECASTS: pieces.forecasts}


class KeptPeriod(msgspec.Struct, frozen=True):
    """A period whose series were kept. Times are seconds since 1970, and both ends belong to it."""

    start: int
    end: int
    values: int
    files: tuple[str, ...]  # from the output folder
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

    def queries(self) -> Iterator[tuple[str, Query]]:
        """The role and the ids of each set of series that is pulled by itself."""
        locations, width = sorted(set(self.locations)), pieces.LOCATIONS_AT_ONCE
        forecast: Query = {"moduleInstanceIds": tuple(sorted(self.modules)), "ensembleId": self.ensemble}
        for role in self.roles:
            parameters = self.observed_parameters if role == OBSERVED else self.forecast_parameters
            for first in range(0, len(locations) or 1, width):
                ids = {
                    "locationIds": tuple(locations[first : first + width]),
                    "parameterIds": tuple(sorted(parameters)),
                }
                yield role, {"filterId": self.filter_id, **ids, **(forecast if role == FORECASTS else {})}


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
            found = self._complete(role, query, since, until, advance)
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

    def _complete(self, role: str, query: Query, since: int, until: int, advance: Callable[[int], None]) -> Tally:
        key = hashlib.sha256(repr((self._service.url, role, query, bool(self._memory))).encode()).hexdigest()[:8]
        journal = Journal(self._folder / PULL_JOURNALS / f"{role}_{key}.jsonl", self._folder)
        earlier, gaps = list(journal.entries), list(journal.gaps(since, until))
        advance(until + 1 - since - sum(end + 1 - start for start, end in gaps))
        settled = int(time.time()) - _UNSETTLED
        for start, end in gaps:
            for first, last in ((max(start, settled + 1), end), (start, min(end, settled))):
                for piece in _PIECES[role](self._service, query, first, last, self._size):
                    series = self._usable(piece.series)
                    files = self._keep(role, f"{_stamp(piece.start)}_{_stamp(piece.end)}_{key}", series)
                    if piece.doubt:
                        self._doubts.append(f"{iso_time(piece.start)} to {iso_time(piece.end)}: {piece.doubt}")
                    values = sum(int(np.isfinite(one.values).sum()) for one in series)
                    journal.add(KeptPeriod(piece.start, piece.end, values, files, last <= settled and not piece.doubt))
                    advance(piece.end + 1 - piece.start)
        new = journal.entries[len(earlier) :]
        self._remove_replaced(earlier, new, since, until)
        fetched = sum(one.values for one in new)
        held = sum(one.values for one in earlier if one.is_final and one.start <= until and one.end >= since)
        return Tally(fetched, fetched + held)

    def _usable(self, series: list[Series]) -> list[Series]:
        """Those with a value, but not what riverband itself has given to FEWS."""
        own = Settings().output
        for one in series:
            if one.problem:
                self._notify(Event.BAD_SERIES, one.problem)
        kept = [
            one
            for one in series
            if np.isfinite(one.values).any()
            and one.header.ensemble not in (own.ensemble, own.traces_ensemble)
            and not one.header.module.startswith(f"{PREFIX}_")
        ]
        self._locations.update(one.header.location for one in kept)
        return kept

    def _keep(self, role: str, stem: str, series: list[Series]) -> tuple[str, ...]:
        if not series:
            return ()
        if self._memory:
            self._memory.seed(Sources(series, (), False) if role == OBSERVED else Sources((), series, False))
            return ()
        name = f"{role}/{stem}.json.gz"
        with (
            replacing(self._folder / name, durable=True) as temporary,
            temporary.open("wb") as stream,
            gzip.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0) as packed,
        ):
            json_file.write(cast(BinaryIO, packed), series, with_positions=True)
        return (name,)

    def _remove_replaced(self, earlier: list[KeptPeriod], new: list[KeptPeriod], since: int, until: int) -> None:
        """The files of periods that were not final, once at least as many values have come for those periods."""
        current = {name for one in (*new, *(one for one in earlier if one.is_final)) for name in one.files}
        for old in earlier:
            again = sum(one.values for one in new if one.start <= old.end and one.end >= old.start)
            if not old.is_final and since <= old.start and old.end <= until and again >= old.values:
                for name in set(old.files) - current:
                    (self._folder / name).unlink(missing_ok=True)


def _stamp(second: int) -> str:
    return iso_time(second).replace("-", "").replace(":", "")
