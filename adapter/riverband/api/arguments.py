"""Turning the Python API's arguments into what the jobs take."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from riverband.config.file import check, read_config
from riverband.config.layers import Config
from riverband.data.archive import read_role
from riverband.data.clocks import Unread
from riverband.errors import RiverbandError, RiverbandWarning
from riverband.formats import ReadOptions, read_series
from riverband.formats.tabular.frames import frame_to_series
from riverband.notes import Note
from riverband.series import Series, Sources
from riverband.times import format_duration, iso_time, parse_time, to_epoch

FileName: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = pd.DataFrame | FileName | Sequence[FileName]
ConfigLike: TypeAlias = Mapping[str, Any] | FileName | None
Time: TypeAlias = str | date | np.datetime64
Leads: TypeAlias = str | Sequence[str | timedelta] | None


def warn(message: str) -> None:
    """Raise a `RiverbandWarning`, attributed to the caller of the API."""
    warnings.warn(message, RiverbandWarning, stacklevel=4)


def warn_of(notes: Iterable[Note]) -> None:
    """Pass on the warnings among the notes."""
    for note in notes:
        if note.is_warning:
            warn(str(note))


_PLAIN = ReadOptions(warn=warn)


def to_series(
    data: Data | None, name: str, options: ReadOptions = _PLAIN, *, config: Config | None = None
) -> Iterable[Series]:
    """The series in a frame, or in files or folders. With a `config`, `name` is the role to take from an archive."""
    if data is None:
        return ()
    if isinstance(data, pd.DataFrame | pd.Series):
        return Unread(partial(frame_to_series, data, f"the frame {name!r}"), options, "" if config is None else name)
    paths = [Path(one) for one in ([data] if isinstance(data, str | os.PathLike) else data)]
    return (
        read_series(paths, options)
        if config is None
        else Unread(partial(read_role, paths, name, config), options, name)
    )


def to_sources(
    observed: Data | None, forecasts: Data | None, simulated: Data | None, inputs: Data | None, config: Config
) -> Sources:
    """The data of a job, by role."""
    if (forecasts is None) == (simulated is None):
        raise TypeError("pass either forecasts or simulated")
    read = partial(to_series, config=config)
    modelled = read(forecasts, "forecasts") if simulated is None else read(simulated, "simulated")
    return Sources(read(observed, "observed"), modelled, simulated is not None, read(inputs, "inputs"))


def to_config(config: ConfigLike, method: str | None = None, leads: Leads = None, since: Time | None = None) -> Config:
    """A config from a YAML file or a dictionary, under the arguments that override it."""
    base = (
        check(config, "config", _PLAIN)
        if isinstance(config, Mapping)
        else read_config(None if config is None else Path(config), _PLAIN)
    )
    if leads is not None and not isinstance(leads, str):
        leads = [format_duration(one / timedelta(hours=1)) if isinstance(one, timedelta) else one for one in leads]
    start = to_time(since, "since")
    given = {"method": method, "leads": leads, "since": None if start is None else iso_time(to_epoch(start))}
    flags = {key: value for key, value in given.items() if value is not None}
    return base.overridden_by(check(flags, "argument"))


def to_time(time: Time | None, name: str) -> np.datetime64 | None:
    """A time in UTC; one without a zone is taken to be in it."""
    try:
        return None if time is None else parse_time(time if isinstance(time, str) else pd.Timestamp(time).isoformat())
    except ValueError as error:
        raise RiverbandError(f"{name}: {error}") from None
