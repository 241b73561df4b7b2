"""The values of PI's binary variant: float32, one for each step of each header."""

from datetime import tzinfo
from typing import Any, BinaryIO

import numpy as np

from riverband.errors import RiverbandError
from riverband.formats import limits
from riverband.formats.pi.layout import period_of, to_seconds
from riverband.formats.pi.times import local_moment, moment, parse_step, to_utc
from riverband.formats.sources import size_of
from riverband.formats.values import SECONDS, widen
from riverband.series import Series
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY

_MOST_PADDING = 1000  # steps for each value, beyond which a series has no regular step to speak of


class BinaryValues:
    """Hands out the values series by series. Any fault shifts all later ones, so it fails the whole file."""

    def __init__(self, stream: BinaryIO, name: str) -> None:
        self.stream, self.name, self.left = stream, name, size_of(stream)

    def take(self, fields: dict[str, Any], zone: tzinfo, number: int) -> tuple[Ints, Floats]:
        """The UTC seconds and values of the next series."""
        try:
            grid, by_clock = _grid(fields, zone)
        except ValueError as error:
            raise RiverbandError(f"{self.name}, series {number}: {error}") from None
        limits.check_steps(self.name, len(grid))
        self.left -= 4 * len(grid)
        if self.left < 0:
            raise RiverbandError(
                f"{self.name}: its .bin file is too short: it ends in series {number}; export the two files again"
            )
        seconds = np.arange(grid.start, grid.stop, grid.step, dtype=np.int64)
        values = widen(np.frombuffer(self.stream.read(4 * len(grid)), "<f4"))
        return to_utc(seconds, zone) if by_clock else seconds, values

    def finish(self) -> None:
        """Check that the headers have accounted for every value."""
        if self.left:
            raise RiverbandError(
                f"{self.name}: its .bin file is too long by {self.left:,} bytes; export the two files again, or "
                "delete the .bin if it is left from an earlier export"
            )


def _grid(fields: dict[str, Any], zone: tzinfo) -> tuple[range, bool]:
    """The steps of a header, and whether they are clock times: a step of days follows daylight saving."""
    step = parse_step(fields.get("timeStep", {}))
    if not (step and fields.get("startDate") and fields.get("endDate")):
        raise ValueError("values in a .bin file need an equidistant timeStep, a startDate and an endDate")
    stamps = fields["startDate"], fields["endDate"]
    by_clock = step % DAY == 0
    start, end = (local_moment(stamp) if by_clock else int(moment(stamp, zone).astype(np.int64)) for stamp in stamps)
    return range(start, end + 1, step), by_clock


def on_full_grid(series: Series) -> Series:
    """The series with a value or NaN at every step, and at least one step, as a .bin file needs."""
    period, seconds = period_of(series), to_seconds(series.times)
    step = period.step or int(np.gcd.reduce(np.diff(seconds))) or DAY
    count = (period.end - period.start) // step + 1
    if count > (limits.SERIES_STEPS if period.step else min(limits.SERIES_STEPS, _MOST_PADDING * (seconds.size + 1))):
        raise RiverbandError(
            f"the times of {series.header.location} are too irregular for a .bin file, which holds a value for every "
            "step; write .xml instead"
        )
    values = np.full(count, np.nan)
    values[(seconds - period.start) // step] = series.values
    times = (period.start + step * np.arange(count, dtype=np.int64)).view(SECONDS)
    return Series(series.header._replace(step=step), times, values)
