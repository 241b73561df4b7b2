"""The memory's folder, and the upkeep that keeps its files few and its size bounded.

Files are only added whole and removed whole, so no process needs a lock or waits for one. A new file is complete on
disk before those that it replaces are removed. So a kill, or two processes at the same work, can leave an entry twice
but never lose one.
"""

import os
import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

import msgspec
import numpy as np

from riverband._version import __version__
from riverband.data.memory.entries import ALL_IDS, Entries, IdRange, joined
from riverband.data.memory.segment import FORMAT, decode, encode
from riverband.errors import RiverbandError
from riverband.files import replacing
from riverband.notes import Event, NoteSink
from riverband.times import iso_time
from riverband_models.durations import DAY

Kind: TypeAlias = Literal["readings", "forecasts", "answers"]
KINDS: tuple[Kind, ...] = ("readings", "forecasts", "answers")
MANIFEST = "riverband-memory.json"
_NAME = re.compile(r"(-?\d+)_(-?\d+)_(-?\d+)_(\d+)_[0-9a-f]+\.rbm")
_ATTEMPTS = 20
_PERIOD = 32 * DAY  # what one file may span, so that a run reads little more than its 30 days
_SMALL_BYTES = 2**17  # up to this size a file may span any time
_SMALL_VALUES = 2**14
_LARGE_BYTES = 2**21  # a file of this size is merged no further
_MERGED_BYTES = 2**23
_FILES_AT_ONCE = 8


class Segment(NamedTuple):
    """A file, with what its name says about it."""

    last: int
    first: int
    revision: int  # the highest in it
    size: int
    name: str


class _Manifest(msgspec.Struct):
    format_version: int
    package_version: str = ""


def is_memory(path: Path) -> bool:
    """Whether a path is a memory, whole or damaged, rather than a data file or a folder of them."""
    return (path / MANIFEST).is_file() or any(next((path / kind).glob("*.rbm"), None) for kind in KINDS)


class Folder:
    """Lists, reads and adds files. A damaged file is reported and passed over."""

    def __init__(self, path: Path, notify: NoteSink) -> None:
        self.path, self.notify = path, notify
        self.damaged: dict[Kind, set[Segment]] = {kind: set() for kind in KINDS}
        self._needs_manifest = False
        self._listed: dict[Kind, list[Segment]] = {}
        self._read_and_keep = lru_cache(_FILES_AT_ONCE)(self.read)

    def open(self, *, create: bool) -> None:
        """Raise unless this is a memory that this version can use. With `create`, it may be absent."""
        manifest = self.path / MANIFEST
        try:
            version = msgspec.json.decode(manifest.read_bytes(), type=_Manifest).format_version
        except (FileNotFoundError, NotADirectoryError):
            if self.path.is_file():
                raise RiverbandError(f"{self.path}: is a file, and a memory is a folder") from None
            if not create and not is_memory(self.path):
                raise RiverbandError(f"{self.path}: there is no memory here") from None
        except OSError as error:
            raise RiverbandError(f"{manifest}: cannot be read: {error.strerror or error}") from error
        except msgspec.MsgspecError:  # each file names its format too, so the data are still safe to read
            self.notify(Event.MEMORY, f"{manifest} is damaged; the next run that writes to the memory replaces it")
            self._needs_manifest = True
        else:
            if version > FORMAT:
                text = f"the memory has format version {version}, and this riverband reads up to {FORMAT}"
                raise RiverbandError(f"{self.path}: {text}; upgrade riverband")

    def begin(self) -> None:
        """Make the folder a memory, if it is not one yet."""
        if self._needs_manifest or not (self.path / MANIFEST).exists():
            self._needs_manifest = False
            is_new = not is_memory(self.path)
            with replacing(self.path / MANIFEST, durable=True) as temporary:
                temporary.write_bytes(msgspec.json.encode(_Manifest(FORMAT, __version__)) + b"\n")
            if is_new:
                self.notify(Event.DONE, f"began a new memory in {self.path}")

    def segments(self, kind: Kind, *, again: bool = False) -> list[Segment]:
        """The files of a kind, by the time at which they end."""
        if again or kind not in self._listed:
            # One listing that overlaps a merge can miss both the new file and the old ones. Two that agree cannot.
            names = self._names(kind)
            for _ in range(_ATTEMPTS):
                earlier, names = names, self._names(kind)
                if earlier == names:
                    break
            found = filter(None, map(_NAME.fullmatch, names))
            self._listed[kind] = sorted(Segment(int(m[2]), int(m[1]), int(m[3]), int(m[4]), m[0]) for m in found)
        return self._listed[kind]

    def load(self, kind: Kind, start: float, end: float, locations: IdRange = ALL_IDS, keep: bool = False) -> Entries:
        """Every entry from `start` to `end`, superseded ones too. `keep` holds the files read for the next call."""
        read = self._read_and_keep if keep else self.read
        for attempt in range(_ATTEMPTS):
            with suppress(FileNotFoundError):  # merged meanwhile into a file that a new listing will show
                files = [
                    one for one in self.segments(kind, again=attempt > 0) if one.last >= start and one.first <= end
                ]
                parts = [part.between(start, end) for one in files for part in read(kind, one, locations)]
                return self._without_doubtful(kind, joined(parts))
        raise RiverbandError(f"{self.path / kind}: lists files that cannot be found")

    def read(self, kind: Kind, segment: Segment, locations: IdRange = ALL_IDS) -> list[Entries]:
        """The blocks of one file; none if it is damaged. Raises `FileNotFoundError` if it has gone."""
        file = self.path / kind / segment.name
        try:
            with file.open("rb") as stream:
                return list(decode(stream, locations))
        except FileNotFoundError:
            raise
        except (OSError, ValueError) as error:
            if not os.path.lexists(file):  # Windows and network drives have other errors for a file that has just gone
                raise FileNotFoundError from error
            fault = f"cannot be read ({error.strerror})" if isinstance(error, OSError) else f"is damaged ({error})"
            span = f"{iso_time(segment.first)} to {iso_time(segment.last)}"
            self.notify(Event.MEMORY, f"{file} {fault}, so the {kind} of {span} are incomplete. Restore or delete it")
            self.damaged[kind].add(segment)
            return []

    def add(self, kind: Kind, entries: Entries) -> None:
        """Write one file, under a name that no other has ever had."""
        if not len(entries):
            return
        content, (first, last) = encode(entries), entries.extent()
        name = f"{first.min()}_{last.max()}_{entries.revision.max()}_{len(content)}_{os.urandom(6).hex()}.rbm"
        with replacing(self.path / kind / name, durable=True) as temporary:
            temporary.write_bytes(content)
        self._listed.pop(kind, None)

    def remove(self, kind: Kind, segments: Sequence[Segment]) -> None:
        """Remove files whose content is held elsewhere or has expired. One that is in use stays for a later run."""
        for one in segments:
            with suppress(OSError):
                (self.path / kind / one.name).unlink()
        self._listed.pop(kind, None)

    def _names(self, kind: Kind) -> set[str]:
        try:
            return set(os.listdir(self.path / kind))  # noqa: PTH208 (ten times faster for thousands of files)
        except FileNotFoundError:
            return set()
        except OSError as error:
            raise RiverbandError(f"{self.path / kind}: cannot be listed: {error.strerror or error}") from error

    def _without_doubtful(self, kind: Kind, entries: Entries) -> Entries:
        """A damaged file may have withdrawn earlier readings of its period, and those must not come back."""
        for one in self.damaged[kind] if kind == "readings" else ():
            within = (entries.times >= one.first) & (entries.times <= one.last)
            entries = entries.take_steps(~(within & np.repeat(entries.revision < one.revision, entries.steps)))
        return entries


def add_by_period(folder: Folder, kind: Kind, entries: Entries) -> None:
    """Add entries, in a file for each stretch of time if they are many and span a long one."""
    if not len(entries):
        return
    first, last = entries.extent()
    start, end = int(first.min()), int(last.max())
    count = max(min((end - start) // _PERIOD, len(entries.values) // _SMALL_VALUES), 1)
    length = (end - start) // count + 1
    for edge in range(start, end + 1, length):
        folder.add(kind, entries.between(edge, edge + length - 1))


def merge_once(folder: Folder, kind: Kind) -> bool:
    """Join one group of small files, the newest first. False if there is nothing to do."""
    groups: list[list[Segment]] = []
    for one in folder.segments(kind):
        if one.size < _LARGE_BYTES and one not in folder.damaged[kind]:
            if groups and _belong_together([*groups[-1], one]):
                groups[-1].append(one)
            else:
                groups.append([one])
    ready = [group for group in groups if len(group) >= (_FILES_AT_ONCE if group is groups[-1] else 2)]
    return bool(ready) and _merge(folder, kind, ready[-1])


def revise(folder: Folder, kind: Kind, start: float, end: float, change: Callable[[Kind, Entries], Entries]) -> None:
    """Replace the files of a period that a function changes, also those that a merge makes meanwhile.

    Earlier revisions go first, so that no value outlasts its withdrawal.
    """
    done = set[Segment]()
    while files := {x for x in folder.segments(kind, again=True) if x.last >= start and x.first <= end} - done:
        done |= files
        for one in sorted(files, key=lambda one: one.revision):
            with suppress(FileNotFoundError):
                if (changed := change(kind, entries := joined(folder.read(kind, one)))) is not entries:
                    folder.add(kind, changed)
                    folder.remove(kind, [one])


def remove_unfinished(folder: Folder, kind: Kind) -> None:
    """Remove the temporary files that killed processes left over a day ago."""
    for file in (folder.path / kind).glob(".*.part"):
        with suppress(OSError):
            if file.stat().st_mtime < time.time() - DAY:
                file.unlink()


def _belong_together(group: list[Segment]) -> bool:
    size, span = sum(one.size for one in group), group[-1].last - min(one.first for one in group)
    return size <= _SMALL_BYTES or (size <= _MERGED_BYTES and span <= _PERIOD)


def _merge(folder: Folder, kind: Kind, group: list[Segment]) -> bool:
    try:
        parts = [part for one in group for part in folder.read(kind, one)]
    except FileNotFoundError:  # another process is at the same work
        return False
    if folder.damaged[kind].intersection(group):
        return False
    folder.add(kind, _each_once(joined(parts)))
    folder.remove(kind, group)
    return not set(group).intersection(folder.segments(kind))


def _each_once(entries: Entries) -> Entries:
    """Without the copies that an interrupted or simultaneous merge leaves. A run has one value for a time."""
    starts = entries.steps.cumsum() - entries.steps
    marks = np.array([entries.times[starts], np.add.reduceat(entries.times, starts), *entries.columns])
    return entries.take(np.sort(np.unique(marks, axis=1, return_index=True)[1]))
