"""What a user can say about how to read their files."""

from collections.abc import Callable
from datetime import UTC, tzinfo
from typing import Literal, NamedTuple


def _discard(message: str) -> None:
    """Drop a remark that the caller did not ask for."""


class ReadOptions(NamedTuple):
    """Settings for everything that a file leaves unsaid."""

    timezone: tzinfo = UTC  # for times without an offset, in files that name no zone
    units: str = ""  # for series that state none
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    columns: tuple[tuple[str, str], ...] = ()  # our column name and the table's
    location: str = ""  # for a table of one station that has no location column
    tolerant: bool = False  # report a bad series in `Series.problem` and read on, as a FEWS run must
    warn: Callable[[str], None] = _discard
    missing: tuple[str, ...] = ()  # further words and numbers that mean a gap in a table
    where: tuple[tuple[str, str], ...] = ()  # a column, and the text of the rows to keep
    sheet: str = ""  # the one to read of a workbook
    vague_dates: bool = False  # a date may lack its day or month, as those of old floods do
    value_names: tuple[str, ...] = ()  # names for the column of values that outrank the usual ones
    explain: Callable[[str], None] | None = None  # hears how each table was understood


def once(warn: Callable[[str], None]) -> Callable[[str, str], None]:
    """A function of a kind of remark and its message, which passes on only the first message of each kind."""
    said: set[str] = set()

    def warn_once(kind: str, message: str) -> None:
        if kind not in said:
            said.add(kind)
            warn(message)

    return warn_once
