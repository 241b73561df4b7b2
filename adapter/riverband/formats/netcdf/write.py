"""Writing CF time series in the layout that FEWS exports and imports.

That layout has one time axis, numbered members and no qualifiers. What it cannot say goes into attributes of our own.
FEWS imports a variable's name as the parameter and `realization` as the member, and reads no other attribute. So a name
must follow from the ids, and never from the order of the thresholds in a config.
"""

import json
import math
import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from riverband.errors import RiverbandError
from riverband.formats import limits
from riverband.formats.netcdf.storage import ABSENT, CELL_METHODS, PRESENT, WITHOUT_STEPS, library
from riverband.formats.pi import layout
from riverband.formats.pi.layout import PLACEHOLDER_PARAMETER
from riverband.formats.values import PI_MISSING
from riverband.series import Header, Series
from riverband_models.arrays import Floats, Ints, epoch_seconds

_MINUTES = "minutes since 1970-01-01 00:00:00.0 +0000"
_ISSUE = {"standard_name": "forecast_reference_time", "long_name": "forecast_reference_time", "units": _MINUTES}
_COORDINATES = {
    "time": {"standard_name": "time", "long_name": "time", "units": _MINUTES, "axis": "T"},
    "analysis_time": _ISSUE,
    "lead_time": {"standard_name": "forecast_period", "long_name": "lead time", "units": "minutes"},
    "realization": {"standard_name": "realization", "long_name": "ensemble member", "units": "1"},
}
AXES = ("time", "analysis_time", "lead_time", "realization")
RESERVED = ("stations", "station_id", "station_names", "char_leng_id", "char_leng_name", "lat", "lon", "x", "y", "z")
_ILLEGAL = re.compile(r"[^A-Za-z0-9_.+@-]")
_LONGEST = 200


class _Column(NamedTuple):
    """A series, ready for its place in a variable."""

    header: Header
    issue: int | None
    assumed_issue: int  # for when it has to have one
    seconds: Ints
    values: Floats


class _Variable(NamedTuple):
    columns: list[_Column]
    is_archive: bool  # a station has several forecasts, so it runs by forecast time and lead
    numbers: dict[str, int]  # of the members; empty if it is no ensemble


class _Contents:
    """All that goes into the file, gathered first because NetCDF-3 moves its data whenever the header grows."""

    def __init__(self, kept: list[str]) -> None:
        self._kept = kept  # the names of the series' own variables
        self.dimensions: dict[str, int] = {}
        self.variables: dict[str, tuple[tuple[str, ...], np.ndarray, dict[str, Any]]] = {}
        self._axes: dict[tuple[str, bytes], str] = {}

    def free_name(self, wanted: str) -> str:
        """The name of a further variable: the wanted one, or else that with a number."""
        return _unused_name(wanted, {*self.variables, *self._kept})

    def add(self, name: str, dimensions: tuple[str, ...], data: np.ndarray, attributes: dict[str, Any]) -> None:
        """Add a variable, and any of its dimensions that are new."""
        self.dimensions.update(zip(dimensions, data.shape, strict=True))
        self.variables[name] = dimensions, data, attributes

    def axis(self, kind: str, values: Ints) -> str:
        """The name of the coordinate with these seconds or member numbers."""
        key = kind, values.tobytes()
        if key not in self._axes:
            name = self._axes[key] = self.free_name(kind)
            self.add(
                name, (name,), values.astype(np.int32) if kind == "realization" else values / 60, _COORDINATES[kind]
            )
        return self._axes[key]


def write(stream: BinaryIO, series: Iterable[Series]) -> None:
    """Write one variable for each parameter, set of qualifiers, ensemble and unit. The series are held in memory."""
    netcdf = library("the output")
    contents = _gather(_variables(series))
    dataset = netcdf.Dataset("memory.nc", "w", format="NETCDF3_64BIT_OFFSET", memory=1)
    try:
        dataset.setncatts({"Conventions": "CF-1.6", "featureType": "timeSeries", "source": "riverband"})
        for name, length in contents.dimensions.items():
            dataset.createDimension(name, length)
        for name, (dimensions, data, attributes) in contents.variables.items():
            variable = dataset.createVariable(name, data.dtype, dimensions, fill_value=attributes.get("_FillValue"))
            variable.setncatts({key: _bytes(text) for key, text in attributes.items() if key != "_FillValue" and text})
            variable.set_auto_maskandscale(False)
        for name, (_, data, _) in contents.variables.items():
            dataset.variables[name][...] = data
    finally:
        image = dataset.close()
    stream.write(image)


def _bytes(text: str) -> bytes:
    return text.replace("\0", "\ufffd").encode(errors="replace")


def _variables(series: Iterable[Series]) -> list[_Variable]:
    groups: dict[tuple[Any, ...], list[_Column]] = {}
    seen: Counter[tuple[Any, ...]] = Counter()
    for one in series:
        header, period = one.header, layout.period_of(one)
        says_more = header.issue_time is not None or (header.start_time is not None and period.issue != period.start)
        key = (_family_of(header), header.units, header.kind, header.module)
        place = (key, header.location, header.member, period.issue)
        seen[place] += 1  # a second series in one place goes to a variable of its own
        values = layout.within_float32(one.values).astype(np.float32)
        column = _Column(header, period.issue if says_more else None, period.issue, epoch_seconds(one.times), values)
        groups.setdefault((key, seen[place]), []).append(column)
    # Where a family takes several variables, the one that FEWS imports is the fullest, not that of a failed location.
    families = {family: rank for rank, family in enumerate(dict.fromkeys(key[0] for key, _ in groups))}

    def rank(columns: list[_Column]) -> tuple[int, int]:
        filled = sum(not np.isnan(column.values).all() for column in columns)
        return families[_family_of(columns[0].header)], -filled

    return [_variable(columns) for columns in sorted(groups.values(), key=rank)]


def _variable(columns: list[_Column]) -> _Variable:
    forecasts = {(column.header.location, column.issue) for column in columns}
    places = {(column.header.location, column.header.member) for column in columns}
    is_archive = len(places) < len(columns) or len(forecasts) > len({location for location, _ in places})
    return _Variable(columns, is_archive, _member_numbers(column.header.member for column in columns))


def _union(arrays: Iterable[Ints], default: int) -> Ints:
    distinct = {array.tobytes(): array for array in arrays if array.size}
    return np.unique(np.concatenate(list(distinct.values()))) if distinct else np.array([default], np.int64)


def _gather(variables: list[_Variable]) -> _Contents:
    titles = _variable_names([variable.columns[0].header for variable in variables])
    contents = _Contents(titles)
    stations: dict[str, str] = {}
    for header in (column.header for variable in variables for column in variable.columns):
        stations[header.location] = stations.get(header.location) or header.station_name
    contents.add(
        "station_id",
        ("stations", "char_leng_id"),
        _characters(stations, 64),
        {"long_name": "station identification code", "cf_role": "timeseries_id"},
    )
    contents.add(
        "station_names",
        ("stations", "char_leng_name"),
        _characters(stations.values(), 1),
        {"long_name": "station name"},
    )
    plain = [column for variable in variables if not variable.is_archive for column in variable.columns]
    times = _union((column.seconds for column in plain), plain[0].assumed_issue if plain else 0)
    members = _union((np.array(list(variable.numbers.values()), np.int64) for variable in variables), 0)
    places = {location: place for place, location in enumerate(stations)}
    for name, variable in zip(titles, variables, strict=True):
        _add(contents, name, variable, places, times, members)
    return contents


def _characters(texts: Iterable[str], least: int) -> np.ndarray:
    encoded = [_bytes(text) for text in texts]
    return np.array(encoded, f"S{max(least, *map(len, encoded))}").view("S1").reshape(len(encoded), -1)


def _add(
    contents: _Contents, name: str, variable: _Variable, stations: dict[str, int], times: Ints, members: Ints
) -> None:
    if variable.is_archive:
        issues = np.unique(np.array([column.assumed_issue for column in variable.columns], np.int64))
        steps = _union((column.seconds - column.assumed_issue for column in variable.columns), 0)
        dimensions = [contents.axis("analysis_time", issues), contents.axis("lead_time", steps)]
        issue_name = dimensions[0]
    else:
        issues, steps, dimensions = np.zeros(1, np.int64), times, [contents.axis("time", times)]
        issue_name = _add_issue(contents, variable, stations)
    dimensions += [contents.axis("realization", members), "stations"] if variable.numbers else ["stations"]
    shape = [contents.dimensions[dimension] for dimension in dimensions]
    if (
        math.prod(shape) + sum(data.size for _, data, _ in contents.variables.values() if data.dtype == np.float32)
        > limits.GRID_CELLS
    ):
        raise RiverbandError(
            f"on common axes these series take more than {limits.GRID_CELLS:,} values, which is the limit of a NetCDF "
            "file; write fewer locations to a file, or another format"
        )
    values, presence = _grids(variable, issues, steps, members if variable.numbers else np.zeros(1, np.int64), stations)
    fill = np.float32(np.nan if layout.collides(values) else PI_MISSING)
    values[np.isnan(values)] = fill
    attributes: dict[str, Any] = _attributes(variable) | {
        "_FillValue": fill,
        "coordinates": f"station_id {issue_name}".strip(),
    }
    contents.add(name, tuple(dimensions), values.reshape(shape), attributes)
    if (presence != PRESENT).any():
        attributes["presence"] = contents.free_name(f"{name}_presence")
        meaning = {"long_name": f"1 where a series of {name} has a step, 0 where it is padded", "real_variable": name}
        contents.add(attributes["presence"], tuple(dimensions), presence.reshape(shape), meaning)


def _add_issue(contents: _Contents, variable: _Variable, stations: dict[str, int]) -> str:
    """The name of the variable's forecast time: none, one for all stations as in FEWS, or one for each."""
    issues = {column.header.location: column.issue for column in variable.columns}
    distinct = set(issues.values())
    if len(distinct) == 1:
        issue = distinct.pop()
        return "" if issue is None else contents.axis("analysis_time", np.array([issue], np.int64))
    name = contents.free_name("station_analysis_time")
    contents.add(name, ("stations",), np.array([issues.get(location) for location in stations], float) / 60, _ISSUE)
    return name


def _grids(
    variable: _Variable, issues: Ints, steps: Ints, members: Ints, stations: dict[str, int]
) -> tuple[Floats, Ints]:
    shape = (issues.size, steps.size, members.size, len(stations))
    values, presence = np.full(shape, np.nan, np.float32), np.full(shape, ABSENT, np.int8)
    places = {member: int(members.searchsorted(number)) for member, number in variable.numbers.items()}
    for column in variable.columns:
        issue = column.assumed_issue if variable.is_archive else 0
        forecast, rows = issues.searchsorted(issue), steps.searchsorted(column.seconds - issue)
        member, station = places.get(column.header.member, 0), stations[column.header.location]
        values[forecast, rows, member, station] = column.values
        presence[forecast, rows if rows.size else 0, member, station] = PRESENT if rows.size else WITHOUT_STEPS
    return values, presence


def _attributes(variable: _Variable) -> dict[str, Any]:
    header = variable.columns[0].header
    parameter = header.parameter or layout.PLACEHOLDER_PARAMETER
    listed = {
        "qualifier_ids": header.qualifiers,
        "member_ids": {number: member for member, number in variable.numbers.items() if member != str(number)},
        "thresholds": {
            column.header.location: [
                (name, float(level)) for name, level in layout.finite_thresholds(column.header.thresholds)
            ]
            for column in variable.columns
            if column.header.thresholds
        },
    }
    return {
        "long_name": " ".join((parameter, *header.qualifiers)),
        "units": header.units,
        "cell_methods": CELL_METHODS.get(header.kind, ""),
        "ensemble": header.ensemble,
        "parameter_id": parameter,
        "module_instance_id": header.module,
        **{key: json.dumps(value, ensure_ascii=False) for key, value in listed.items() if value},
    }


class ExternalId(NamedTuple):
    """What FEWS sees of a series when it imports our NetCDF file."""

    variable: str
    realization: int | None  # None for a series that is no member of an ensemble


def external_ids(headers: Sequence[Header]) -> list[ExternalId]:
    """The external id of each of the series that are written to one file, given in the order of writing."""
    groups: dict[tuple[object, ...], list[Header]] = {}
    for header in headers:
        groups.setdefault(_family_of(header), []).append(header)
    names = dict(zip(groups, _variable_names([group[0] for group in groups.values()]), strict=True))
    numbers = {key: _member_numbers(one.member for one in group) for key, group in groups.items()}
    return [ExternalId(names[_family_of(one)], numbers[_family_of(one)].get(one.member)) for one in headers]


def _family_of(header: Header) -> tuple[object, ...]:
    """What the series that an id map knows by one variable's name have in common."""
    return header.parameter, header.qualifiers, header.ensemble, bool(header.member)


def _member_numbers(members: Iterable[str]) -> dict[str, int]:
    """FEWS knows NetCDF members by number. Q05 is 5, whatever other quantiles there are; failing that, count."""
    distinct = list(dict.fromkeys(filter(None, members)))
    digits = [re.fullmatch(r"\D*([0-9]{1,9})", member) for member in distinct]
    numbers = [int(match[1]) for match in digits if match]
    return dict(zip(distinct, numbers if len(set(numbers)) == len(distinct) else range(len(distinct)), strict=True))


def _variable_names(headers: Sequence[Header]) -> list[str]:
    """A distinct name for the variable of each header. Of two with the same ids, the later ends in its ensemble."""
    ids = [(header.parameter or PLACEHOLDER_PARAMETER, *header.qualifiers) for header in headers]
    texts = {one: "_".join(one) for one in ids}
    rivals = Counter(map(_simplified, texts.values()))
    stems = {
        one: _spelled_out(text) if rivals[_simplified(text)] > 1 or not _is_latin(text) else _simplified(text)
        for one, text in texts.items()
    }
    taken = {*RESERVED, *AXES}
    names = [""] * len(ids)
    for place in sorted(range(len(ids)), key=ids.__getitem__):
        name, ensemble = stems[ids[place]], headers[place].ensemble
        if name in taken and ensemble:
            name = (_simplified if _is_latin(ensemble) else _spelled_out)(f"{name}_{ensemble}")
        names[place] = _unused_name(name, taken)
        taken.add(names[place])
    return names


def _unused_name(name: str, taken: set[str]) -> str:
    """The name, with a number after it if it is in use."""
    return next(one for n in range(1, len(taken) + 2) if (one := f"{name}_{n}" if n > 1 else name) not in taken)


def _is_latin(text: str) -> bool:
    return all(not letter.isalnum() or letter.isascii() or "LATIN" in unicodedata.name(letter, "") for letter in text)


def _simplified(text: str) -> str:
    return _legal(_ILLEGAL.sub("_", text)[:_LONGEST])


def _spelled_out(text: str) -> str:
    """With the Unicode number of each character that a name cannot hold, so that no two texts give the same."""
    name = _ILLEGAL.sub(lambda match: f"u{ord(match[0]):04X}", text)
    return _legal(name if len(name) <= _LONGEST else f"{name[: _LONGEST - 9]}_{zlib.crc32(name.encode()):08X}")


def _legal(name: str) -> str:
    return re.sub("_status_flag$", "_status_flag_", name if name[:1].isalnum() else f"v{name}")
