"""The stations of tables that name none: one for all of them, or one a file in a folder or zip."""

import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO, NamedTuple

from riverband.errors import RiverbandError
from riverband.formats import limits
from riverband.formats.options import ReadOptions
from riverband.notes import abbreviate
from riverband.series import Series
from riverband.times import to_epoch
from riverband_models.durations import CALENDAR_YEAR

SOLE_STATION = "station"  # the same for every file, so that one station's readings and forecasts pair up
UNNAMED = "\0"  # until all the files of a folder are known

# Words that tell the parts of one record apart, and so name no station.
_PART = re.compile(
    r"(?i)(part|chunk|batch|page|teil|partie|deel|parte|sheet|tabelle|feuil|blad|hoja|file|data|export|download|run|v|q"
    r"|wy|week|old|new|older|newer|early|late|later|first|second|last|latest|recent|current|archive|historic(al)?"
    r"|history|update|final|provisional|copy|backup|obs|observed|readings|forecasts?|fcst|sim|simulated|alt|neu"
    r"|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(tember)?|oct(ober)?|nov(ember)?"
    r"|dec(ember)?)\d{0,4}|\d\d?z"
)
_COUNTED = re.compile(r"(?i)(?<![a-z])(part|chunk|batch|page|teil|sheet|file|export|run|week)[ _-]?\d+|\(\d+\)")


class _Extent(NamedTuple):
    """Of the times of one file's readings, or of its issue times."""

    first: int
    last: int


def named_after_files(series: Iterable[Series], name: str, options: ReadOptions) -> Iterator[Series]:
    """Pass series on. Those that are UNNAMED come last, since their stations depend on the names of all the files."""
    extents: dict[str, _Extent] = {}
    spool: IO[bytes] | None = None
    count = 0
    with ExitStack() as stack:
        for one in series:
            if one.header.location != UNNAMED:
                yield one
                continue
            import pickle
            import tempfile

            spool = spool or stack.enter_context(tempfile.SpooledTemporaryFile(64 * limits.MB))
            try:
                pickle.dump(one, spool)
            except OSError as error:
                raise RiverbandError(
                    f"{name}: the temporary folder cannot hold its series ({error.strerror or error}); free some "
                    "space, or set TMPDIR to a folder that has it"
                ) from error
            count += 1
            _extend(extents, one)
        if spool:
            stations = _stations(extents, name, options)
            spool.seek(0)
            for _ in range(count):
                held: Series = pickle.load(spool)
                yield held._replace(header=held.header._replace(location=stations[held.header.source]))


def _extend(extents: dict[str, _Extent], series: Series) -> None:
    header = series.header
    times = series.times[[0, -1]] if header.issue_time is None and series.times.size else [header.issue_time]
    ends = [to_epoch(time) for time in times if time is not None]
    ends += extents.get(header.source, ())
    extents[header.source] = _Extent(min(ends, default=0), max(ends, default=0))


def _stations(extents: dict[str, _Extent], name: str, options: ReadOptions) -> dict[str, str]:
    """What is left of each file's name without what all share, and without the period that it holds."""
    # Files of one period are different stations, whatever their names look like.
    are_parallel = len(extents) > 1 and len(set(extents.values())) == 1
    parts = {
        source: _parts(source.removeprefix(name), None if are_parallel else extent)
        for source, extent in extents.items()
    }
    stations = _distinctive(parts)
    are_counted = all(re.fullmatch(r"\d{0,2}|[a-z]", station) for station in stations.values())
    if len(set(stations.values())) == 1 or (are_counted and _are_consecutive(list(extents.values()))):
        options.warn(
            f'{name}: its tables have no location column, so their station is called "{SOLE_STATION}"; name it with '
            f"--location"
        )
        return dict.fromkeys(extents, SOLE_STATION)
    options.warn(
        f"{name}: its tables have no location column, so the stations are named after them "
        f"({abbreviate(dict.fromkeys(filter(None, stations.values())))}); if they are all one station, pass --location"
    )
    return {source: station or SOLE_STATION for source, station in stations.items()}


def _parts(path: str, extent: _Extent | None) -> list[str]:
    """The words of a path, each with the mark before it."""
    path = re.sub(r"(?i)(\.(?=[a-z])\w{2,7})?(\.gz)?$", "", path.replace("\\", "/"), count=1)
    if extent is None:
        return re.findall(r"[\W_]*[^\W_]+", path)
    years = {1970 + int(second // CALENDAR_YEAR) + step for second in extent for step in (-1, 0, 1)}
    year = f"(?:{'|'.join(map(str, sorted(years)))})"
    month_on = r"[-_/.]?(?:0[1-9]|1[012])(?:[-_/.]?[0-3]\d(?:[-_T ]?[0-2]\d(?:[-_:h]?[0-5]\d){0,2}Z?)?)?"
    path = re.sub(
        rf"(?<!\d)(?:{year}(?:{month_on}|[-_]\d\d?)?|(?:\d\d[-_.]){{1,2}}{year})(?!\d)", "", _COUNTED.sub("", path)
    )
    return [part for part in re.findall(r"[\W_]*[^\W_]+", path) if not _PART.fullmatch(re.sub(r"^[\W_]+", "", part))]


def _distinctive(parts: dict[str, list[str]]) -> dict[str, str]:
    """Without the words at either end that all names share. Numbers stay, as in 12.4.0 and 12.7.0."""
    lists = list(parts.values())
    for end in (0, -1):
        while all(lists) and len(shared := {re.sub(r"^[\W_]+", "", words[end]) for words in lists}) == 1:
            if re.fullmatch(r"\d{1,4}|[A-Z]", shared.pop()) and all(
                len(w) > 1 and w[end or 1][0] in ".-" for w in lists
            ):
                break
            lists = [words[1:] if end == 0 else words[:-1] for words in lists]
    return {source: re.sub(r"^[\W_]+", "", "".join(words)) for source, words in zip(parts, lists, strict=True)}


def _are_consecutive(extents: list[_Extent]) -> bool:
    ordered = sorted(extents)
    return all(earlier.last <= later.first for earlier, later in itertools.pairwise(ordered))
