"""The stations of a variable, and the ids of its series at each.

Stations lie along a dimension or in a ragged array, or there is one for the whole file. FEWS keeps only letters, digits
and `_` in a name, and the true ids beside it.
"""

import math
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

import msgspec
import numpy as np

from riverband.errors import RiverbandError
from riverband.formats import limits
from riverband.formats.file_stations import SOLE_STATION
from riverband.formats.netcdf import storage
from riverband.formats.netcdf.coordinates import LABEL_NAMES, STATION_NAMES, Coordinates, Variable
from riverband.formats.netcdf.storage import CELL_METHODS
from riverband.formats.options import ReadOptions
from riverband.formats.sources import Source
from riverband.formats.values import DEFAULT_ENSEMBLE, NOWHERE, Position, position_of
from riverband.formats.xml import Element, local_name, parse_fragment, text_of
from riverband.series import Header, netcdf_spellings
from riverband_models.arrays import Ints

_POSITION = (
    ("latitude", "lat", "latitude", "geo_y"),
    ("longitude", "lon", "longitude", "geo_x"),
    ("projection_x_coordinate", "x"),
    ("projection_y_coordinate", "y"),
)
_STF_KINDS = {"2": "accumulative", "3": "mean", "12": "accumulative", "13": "mean"}
_NO_LOCATION = "dummyLocationId"  # keeps the place of a station that a variable does not have


class Stations(NamedTuple):
    """Ids, and where each station's values lie."""

    ids: list[str]
    names: list[str]
    positions: list[Position]
    dimension: str | None = None  # along which the stations run, or along which `owners` runs
    owners: Ints | None = None  # of a ragged array: the station of each sample, or -1


class StationFinder:
    """Finds the stations of a file's variables, and reads each list of them once."""

    def __init__(self, file: Coordinates, source: Source, options: ReadOptions) -> None:
        self._file, self._source, self._options = file, source, options
        self._read: dict[str, Stations] = {}
        self._ragged = [
            one for one in file.variables.values() if one.get("sample_dimension") or one.get("instance_dimension")
        ]

    def of(self, variable: Variable, times: list[Variable]) -> Stations | None:
        """None if the variable belongs to none of the stations. `times` are its valid times or leads."""
        if location := variable.get("location_id"):  # FEWS's layout for series that are not equidistant
            return Stations([location], [""], [NOWHERE])
        for link in self._ragged:
            if stations := self._linked(link, variable):
                return stations
        for ids in self._file.of(variable, "location"):
            if ids.is_single or not any(time.sizes == ids.sizes for time in times):
                return self._listed(ids)
            if ids.name.lower() not in ("id", "ids"):  # which beside the times numbers the records
                return self._by_row(ids)
        if any(not any(ids.sizes == time.sizes for time in times) for ids in self._file.roles["location"]):
            return None
        return self._described([self._sole_id()], None)

    def _listed(self, ids: Variable) -> Stations:
        if ids.name not in self._read:
            dimension = next(iter(ids.sizes), None)
            self._read[ids.name] = self._described(storage.texts(ids.data, self._source.name), dimension)
        return self._read[ids.name]

    def _by_row(self, ids: Variable) -> Stations:
        """A table that was saved as NetCDF names the station in each row."""
        rows = self._listed(ids)
        _, firsts, owners = np.unique(np.array(rows.ids, str), return_index=True, return_inverse=True)
        chosen = firsts.tolist()
        names, positions = [rows.names[row] for row in chosen], [rows.positions[row] for row in chosen]
        return Stations([rows.ids[row] for row in chosen], names, positions, rows.dimension, owners)

    def _linked(self, link: Variable, variable: Variable) -> Stations | None:
        """CF's ragged arrays: `link` counts each station's samples, or else gives each sample's station."""
        own, counted = next(iter(link.sizes)), link.get("sample_dimension")
        samples, instances = (counted, own) if counted else (own, link.get("instance_dimension"))
        ids = next((one for one in self._file.roles["location"] if tuple(one.sizes) == (instances,)), None)
        if samples not in variable.sizes or ids is None:
            return None
        storage.check_cells(link.data, self._source.name, limits.GRID_CELLS)
        storage.check_cells(variable.data, self._source.name, limits.GRID_CELLS)
        stations, numbers, size = self._listed(ids), storage.numbers(link.data), variable.sizes[samples]
        stated = np.nan_to_num(numbers, nan=0 if counted else -1)
        if (numbers < 0).any() or (stated.sum() > size if counted else (stated >= len(stations.ids)).any()):
            raise RiverbandError(
                f"{self._source.name}: {link.name} does not fit the stations and samples of the file; export it again"
            )
        owners = stated.astype(np.int64)
        if counted:
            owners = np.append(np.arange(owners.size).repeat(owners), np.full(size - owners.sum(), -1))
        return stations._replace(dimension=samples, owners=owners)

    def _described(self, ids: list[str], dimension: str | None) -> Stations:
        def beside(variables: list[Variable]) -> list[Variable]:
            return [one for one in variables if tuple(one.sizes) == (dimension,) or (len(ids) == 1 and one.is_single)]

        labelled = [one for one in self._file.variables.values() if LABEL_NAMES.fullmatch(one.name.lower())]
        labelled.sort(key=lambda one: not one.name.lower().startswith("station"))  # before the river's name
        labels = beside(self._file.find("platform_name") + labelled)
        names = storage.texts(labels[0].data, self._source.name) if labels else []
        columns = []
        for standard_name, *usual in _POSITION:
            stated = [
                one.data for one in beside(self._file.find(standard_name, *usual)) if storage.is_numeric(one.data)
            ]
            columns.append(storage.numbers(stated[0]).ravel().tolist() if stated else [math.nan] * len(ids))
        names = names if len(names) == len(ids) else [""] * len(ids)
        return Stations(ids, names, list(map(position_of, *columns)), dimension)

    def _sole_id(self) -> str:
        """The option, else a global attribute, else the file's name if it is one of many in a folder or zip."""
        stated = [
            text
            for key, text in self._file.attributes.items()
            if text and STATION_NAMES.fullmatch(key.lower()) and key.lower().startswith(("station", "site", "gauge"))
        ]
        stem = PurePath(self._source.name.removesuffix(".gz")).stem
        return self._options.location or next(iter(stated), "") or (SOLE_STATION if self._source.named else stem)


class SeriesSet(NamedTuple):
    """One `timeSeriesSet` of the archive's attribute `timeseries_sets_xml`."""

    parameter: str
    qualifiers: tuple[str, ...]
    module: str
    ensemble: str
    members: list[str]
    locations: list[str]
    series_type: str  # such as "external historical"


class StationIds(NamedTuple):
    """What a variable's series at one station are called."""

    header: Header
    series_type: str = ""
    members: tuple[str, ...] = ()  # true ids, in the order of the realizations
    is_padding: bool = False  # the station is in the file for the sake of another variable


def own_attribute(variable: Variable, key: str, kind: Any, default: Any) -> Any:
    """One of the attributes that riverband writes, which hold JSON."""
    text = variable.get(key) if variable.is_ours else ""
    try:
        return msgspec.json.decode(text, type=kind) if text else default
    except msgspec.DecodeError as error:
        raise ValueError(f"the attribute {key} of {variable.name}: {error}") from None


def series_sets(variable: Variable) -> list[SeriesSet]:
    """What the Open Archive says that a variable holds; nothing for other files."""
    text = variable.get("timeseries_sets_xml")
    if not text:
        return []
    body = text.partition("?>")[2] if text.startswith("<?xml") else text
    root = None if "<!DOCTYPE" in body else parse_fragment(body.strip())
    if root is None:
        raise ValueError(f"the attribute timeseries_sets_xml of {variable.name} is not well-formed XML")
    return [_series_set(element) for element in root.iter("{*}timeSeriesSet")]


def _series_set(element: Element) -> SeriesSet:
    fields: dict[str, list[str]] = {}
    for child in element:
        fields.setdefault(local_name(child), []).append(text_of(child))

    def first(tag: str) -> str:
        return fields.get(tag, [""])[0]

    return SeriesSet(
        first("parameterId"),
        tuple(sorted(filter(None, fields.get("qualifierId", ())))),
        first("moduleInstanceId"),
        "" if first("ensembleId") == DEFAULT_ENSEMBLE else first("ensembleId"),
        fields.get("ensembleMemberId", []),
        fields.get("locationId", []),
        first("timeSeriesType"),
    )


def shared_header(variable: Variable, file: Coordinates, name: str, options: ReadOptions) -> Header:
    """What the variable's own attributes say."""
    long_name, methods = variable.get("long_name"), variable.get("cell_methods")
    is_id = "." in long_name and " " not in long_name and variable.name in netcdf_spellings(long_name)
    kinds = [kind for kind, method in CELL_METHODS.items() if method in methods]
    if variable.get("type_description"):
        kinds.append(_STF_KINDS.get(variable.get("type").removesuffix(".0"), "instantaneous"))
    return Header(
        location="",
        parameter=variable.get("parameter_id") or (long_name if is_id else variable.name),
        qualifiers=tuple(sorted(own_attribute(variable, "qualifier_ids", list[str], []))),
        ensemble=variable.get("ensemble"),
        units=variable.get("units") or options.units,
        kind=next(iter(kinds), "instantaneous"),
        module=variable.get("module_instance_id") or file.attributes.get("model_configuration", ""),
        source=name,
    )


def true_locations(sets: list[list[SeriesSet]], stations: list[str]) -> list[str]:
    """The location ids of the stations, which an id map may have renamed. `sets` has those of each variable.

    The archive lists locations in the order of the stations, so a renamed one is known by its place.
    """
    listed = [[location for one in own for location in one.locations] for own in sets]
    distinct = list(dict.fromkeys(stations))
    known = list(dict.fromkeys(location for own in listed for location in own if location != _NO_LOCATION))
    if set(known) <= set(distinct) or len(known) != len(distinct):
        return stations
    if any(_NO_LOCATION in own for own in listed):
        rows: list[list[str]] = []
        for own, locations in zip(sets, listed, strict=True):
            has_one_each = all(len(one.locations) == 1 for one in own)
            rows += [locations] if has_one_each else [one.locations for one in own]
        places = {place: location for row in rows for place, location in enumerate(row) if location != _NO_LOCATION}
        known = [places.get(place, "") for place in range(len(distinct))]
    pairs = dict(zip(distinct, known, strict=True))
    if len(set(known) - {""}) != len(known) or any(own in known and own != true for own, true in pairs.items()):
        return stations
    return [pairs[station] for station in stations]


def station_ids(
    variable: Variable, shared: Header, sets: list[SeriesSet], stations: Stations, chosen: range
) -> Iterator[StationIds]:
    """The ids at each of the chosen stations."""
    thresholds = own_attribute(variable, "thresholds", dict[str, tuple[tuple[str, float], ...]], {})
    at: dict[str, list[SeriesSet]] = {}
    for one in sets:
        for location in one.locations:
            at.setdefault(location, []).append(one)
    real = [one for one in sets if set(one.locations) != {_NO_LOCATION}]
    alike = real[:1] if len({(one.parameter, one.qualifiers) for one in real}) == 1 else []
    seen: dict[str, int] = {}
    for place in chosen:
        location, (latitude, longitude, x, y) = stations.ids[place], stations.positions[place]
        header = shared._replace(
            location=location,
            station_name=stations.names[place],
            thresholds=thresholds.get(location, ()),
            latitude=latitude,
            longitude=longitude,
            x=x,
            y=y,
        )
        own = at.get(location, alike)
        if not own:
            yield StationIds(header, is_padding=bool(sets))
            continue
        kinds = list(dict.fromkeys(one[:4] for one in own))  # a station is there once for each kind of series
        seen[location] = seen.get(location, -1) + 1
        same = [one for one in own if one[:4] == kinds[min(seen[location], len(kinds) - 1)]]
        true = same[0]
        header = header._replace(
            parameter=true.parameter or header.parameter,
            qualifiers=true.qualifiers,
            module=true.module if location in at or len({one.module for one in real}) == 1 else "",
            ensemble=true.ensemble or header.ensemble,
        )
        members = tuple(dict.fromkeys(member for one in same for member in one.members))
        yield StationIds(header, true.series_type, members, location not in at)
