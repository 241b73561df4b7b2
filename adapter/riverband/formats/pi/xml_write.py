"""Writing PI-XML time series that both the schema and the FEWS reader accept."""

from collections.abc import Iterable
from functools import lru_cache
from typing import BinaryIO

import numpy as np

from riverband.errors import RiverbandError
from riverband.formats import limits
from riverband.formats.pi import layout
from riverband.formats.values import SECONDS, UNDATED
from riverband.formats.xml import DECLARATION, NAMESPACE, escape
from riverband.series import Header, Series
from riverband_models.arrays import epoch_seconds
from riverband_models.durations import DAY

_OPENING = f'{DECLARATION}<TimeSeries xmlns="{NAMESPACE}" version="{layout.PI_VERSION}">\n  <timeZone>0.0</timeZone>\n'
_EVENT = b'    <event date="YYYY-MM-DD" time="hh:mm:ss" value="%.9g"/>\n'
_MOST_PADDING = 1000  # steps for each value, beyond which a series has no regular step to speak of


def write(stream: BinaryIO, series: Iterable[Series], binary: BinaryIO | None = None) -> None:
    """Write the series in UTC, with the values in `binary` if that is given."""
    stream.write(_OPENING.encode())
    for one in map(_on_full_grid, series) if binary else series:
        period = layout.period_of(one)
        values, missing = layout.storable(one.values)
        stream.write(_header(one.header, period, missing))
        if binary:
            binary.write(np.array(values, "<f4").tobytes())
        else:
            stream.writelines(layout.event_texts(one.times, values, missing, _EVENT))
        stream.write(b"  </series>\n")
    stream.write(b"</TimeSeries>\n")


def _on_full_grid(series: Series) -> Series:
    """The series with a value or NaN at every step, and at least one step, as a .bin file needs."""
    period, seconds = layout.period_of(series), epoch_seconds(series.times)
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


def _header(header: Header, period: layout.SeriesSpan, missing: str) -> bytes:
    """Put together from cached lines, since one header differs from the last in a line or two."""
    return b"".join(
        [
            b"  <series>\n    <header>\n",
            *map(_line, layout.identity_of(header)),
            _time_lines(period),
            _line(("missVal", missing)),
            _line(("stationName", header.station_name)),
            _line(("units", header.units)),
            _line(("fileDescription", UNDATED)) if header.issue_time is None else b"",
            _threshold_lines(header.thresholds) if header.thresholds else b"",
            b"    </header>\n",
        ]
    )


@lru_cache(maxsize=1024)
def _line(element: tuple[str, str]) -> bytes:
    tag, text = element
    return f"      <{tag}>{escape(text)}</{tag}>\n".encode() if text else b""


@lru_cache(maxsize=64)
def _time_lines(period: layout.SeriesSpan) -> bytes:
    lines = []
    for tag, attributes in layout.time_elements(period).items():
        listed = " ".join(f'{key}="{value}"' for key, value in attributes.items())
        lines.append(f"      <{tag} {listed}/>\n")
    return "".join(lines).encode()


def _threshold_lines(thresholds: tuple[tuple[str, float], ...]) -> bytes:
    lines = "".join(
        f'        <highLevelThreshold id="{escape(name)}" name="{escape(name)}" value="{level}"/>\n'
        for name, level in layout.finite_thresholds(thresholds)
    )
    return f"      <thresholds>\n{lines}      </thresholds>\n".encode() if lines else b""
