"""Reading scalar time series from NetCDF: each variable is cut into series, whatever the order of its dimensions."""

import math
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from riverband.errors import RiverbandError, quoted
from riverband.formats import limits
from riverband.formats.netcdf import ids, storage
from riverband.formats.netcdf.coordinates import (
    STATION_NAMES,
    Coordinates,
    TimeCoordinates,
    Variable,
    has_steps,
    timing_of,
)
from riverband.formats.netcdf.ids import StationFinder, Stations
from riverband.formats.netcdf.storage import ABSENT, PRESENT, open_dataset
from riverband.formats.options import ReadOptions, once
from riverband.formats.sources import OtherContentError, Source, size_of
from riverband.formats.values import UNUSABLE_FLAGS, fitting_step, in_time_order, refuse_series
from riverband.series import Header, Series
from riverband_models.arrays import Floats, Ints

Wanted = Callable[[Header, str], bool]  # of a header without times or member, and FEWS's type of series if it is stated
SNAPSHOT_STATIONS = 100_000  # in a file of one time, such as the 2.8 million reaches of the National Water Model
_BLOCK_CELLS = 2_000_000  # read at once
_DAMAGE = (OSError, RuntimeError, ValueError, LookupError, TypeError, AttributeError, OverflowError, StopIteration)
_STATIC = re.compile(r"(?:geo_)?[xyz]|lat(?:itude)?|lon(?:gitude)?|alt(?:itude)?|elevation|order|crs|.*area")
_BAD_FLAG = re.compile(r"(?!not?_)(?:.*_)?(?:bad|fail|failed|missing|rejected|invalid|unreliable|deleted)(?:_.*)?")


def read(source: Source, options: ReadOptions, wanted: Wanted | None = None) -> Iterator[Series]:
    """One series for each variable, station, forecast time and member."""
    limits.check_size(source.name, size_of(source.stream), limits.WHOLE_FILE_BYTES)
    try:
        with open_dataset(source.stream.read(), source.name) as dataset:
            yield from _Reader(dataset, source, options, wanted).series()
    except _DAMAGE as error:  # the library raises all of these
        cause = getattr(error, "strerror", None) or (
            error if not isinstance(error, LookupError) else "a part is absent"
        )
        raise RiverbandError(
            f"{source.name}: cannot be read as NetCDF ({cause}); it may be cut off or damaged, so export it again"
        ) from error


class LayoutError(Exception):
    """Why a variable is no set of time series, and after a semicolon what to do."""


class Run(NamedTuple):
    """The values of one forecast, or of a plain series, among those of a station and member."""

    owner: int  # in a ragged array, the station
    member: str  # where members are named row by row
    issue: np.datetime64 | None
    cells: Ints
    seconds: Ints  # of the cells, in order


class VariableLayout:
    """A variable seen as (station, member, cell), where the cells are all its other dimensions, flattened."""

    def __init__(
        self, variable: Variable, file: Coordinates, stations: Stations, timing: TimeCoordinates, name: str
    ) -> None:
        self.station_dimension = stations.dimension if stations.owners is None else None
        dated = {dimension for one in timing.coordinates for dimension in one.sizes}
        cells = [one for one in variable.sizes if one in (*dated, stations.dimension) and one != self.station_dimension]
        member = next(iter(file.of(variable, "member")), None)
        if member and (timing.is_record or variable.is_ours or member.sizes) and not _varies(member, variable, timing):
            member = None
        free = [one for one in variable.sizes if one not in cells and one != stations.dimension]
        if member:
            self.member_dimension = next((one for one in member.sizes if one in free), None)
        else:
            self.member_dimension = next(filter(file.is_member_dimension, [] if timing.is_record else free), None)
        for dimension in free:
            if dimension != self.member_dimension and variable.sizes[dimension] != 1:
                raise LayoutError(_why_not(dimension, file))
        storage.check_cells(variable.data, name, limits.GRID_CELLS)

        self.dimensions = [self.station_dimension or "", self.member_dimension or "", *cells]
        self._shape = tuple(variable.sizes[one] for one in cells)
        self.members = _member_ids(variable, file, member, self.member_dimension, name)
        constant: Floats = np.zeros((1,) * len(self.dimensions))
        self._row_members, self._member_codes, self._owners = [""], constant, constant
        if member and not self.member_dimension and not member.is_single:
            labels, codes = np.unique(self.members, return_inverse=True)
            self._row_members, self.members = labels.tolist(), [""]
            self._member_codes = storage.arranged(codes.astype(float), list(member.sizes), self.dimensions)
        if stations.owners is not None:
            self._owners = storage.arranged(stations.owners.astype(float), [stations.dimension or ""], self.dimensions)
        self._valid, self._issue = timing.seconds(self.dimensions, name)
        if not variable.is_ours and self._valid.size > 1 and (self._valid == self._issue).all():
            self._issue = constant + np.nan  # a reanalysis, with a lead of zero
        self._keys = (self._owners, self._member_codes, self._issue, self._valid)
        self._shared = None if any(len(key) > 1 for key in self._keys) else self._runs(0)

    def runs(self, station: int) -> list[Run]:
        """The forecasts of the station at this place along the stations' dimension."""
        return self._runs(station) if self._shared is None else self._shared

    def block(self, variable: Variable, stations: slice) -> Floats:
        """The numbers of some stations, from the variable or one with the same dimensions."""
        index = tuple(stations if one == self.station_dimension else slice(None) for one in variable.sizes)
        block = storage.arranged(storage.numbers(variable.data, index or ...), list(variable.sizes), self.dimensions)
        return block.reshape(*block.shape[:2], math.prod(self._shape))

    def _runs(self, station: int) -> list[Run]:
        if not math.prod(self._shape):
            issue = self._issue.item() if self._issue.size == 1 else math.nan
            return [Run(0, "", _moment(issue), np.empty(0, np.int64), np.empty(0, np.int64))]
        owners, members, issues, valid = (
            np.broadcast_to(key[min(station, len(key) - 1), 0], self._shape).ravel() for key in self._keys
        )
        keys = np.stack([valid, np.nan_to_num(issues, nan=-1e18), members, owners])
        order = np.lexsort(keys)
        cuts = np.flatnonzero(np.diff(keys[1:, order]).any(axis=0)) + 1
        runs = []
        for start, end in pairwise([0, *cuts.tolist(), order.size]):
            first, cells = order[start], order[start:end]
            cells = cells[~np.isnan(valid[cells])]  # a model that is still running has not filled in its later times
            if owners[first] >= 0 and (cells.size or not cuts.size):
                member = self._row_members[int(members[first])]
                seconds = valid[cells].astype(np.int64)
                runs.append(Run(int(owners[first]), member, _moment(issues[first]), cells, seconds))
        return runs


def _moment(second: float) -> np.datetime64 | None:
    return None if math.isnan(second) else np.datetime64(int(second), "s")


def _varies(member: Variable, variable: Variable, timing: TimeCoordinates) -> bool:
    return member.runs_along(variable) and not (timing.is_record and member.is_single)


def _member_ids(
    variable: Variable, file: Coordinates, member: Variable | None, dimension: str | None, name: str
) -> list[str]:
    if member:
        return storage.texts(member.data, name)
    if dimension:
        if variable.sizes[dimension] > limits.SERIES_STEPS:
            raise LayoutError(f"it has more than {limits.SERIES_STEPS:,} members, which is the limit; split the file")
        return list(map(str, range(variable.sizes[dimension])))
    return [file.attributes.get("ensemble_member_number", "")]  # the National Water Model has a file a member


def _why_not(dimension: str, file: Coordinates) -> str:
    axis = file.variables.get(dimension)
    is_spatial = axis and (axis.get("axis").upper() in ("X", "Y") or axis.get("units").startswith("degree"))
    if is_spatial or dimension.lower() in ("x", "y", "lat", "lon", "latitude", "longitude", "rlat", "rlon"):
        return "it is a grid; export scalar time series, or select the gauges' points first"
    along = [one for one in file.variables.values() if tuple(one.sizes) == (dimension,)]
    if axis and storage.is_date(axis.get("units")):
        return f"it has two time axes; if {dimension} holds forecast times, pass --columns issue_time={dimension}"
    if ids := axis or next((one for one in along if not storage.is_numeric(one.data)), None):
        return (
            f"its dimension {dimension} is not understood; if it holds stations or members, pass "
            f"--columns location={ids.name} or --columns member={ids.name}"
        )
    if STATION_NAMES.fullmatch(dimension.lower()):
        return f"the stations along {dimension} have no ids; add a variable station_id"
    return f"its dimension {dimension} is not understood; if it counts members, pass --columns member={dimension}"


class _Reader:
    def __init__(self, dataset: Any, source: Source, options: ReadOptions, wanted: Wanted | None) -> None:
        self.file = Coordinates(dataset, options)
        self.finder = StationFinder(self.file, source, options)
        self.name, self.options, self.wanted = source.name, options, wanted
        self.sets = {one.name: ids.series_sets(one) for one in self.file.values}
        warn_once = once(options.warn)
        self._warn_once: Callable[[str], None] = lambda text: warn_once(text, text)

    def series(self) -> Iterator[Series]:
        variables = [one for one in self.file.values if has_steps(one, self.file)]
        is_snapshot = not variables  # one time for the whole file, which no variable has as a dimension
        if is_snapshot:
            numeric = [one for one in self.file.values if storage.is_numeric(one.data)]
            variables = [one for one in numeric if not _STATIC.fullmatch(one.name.lower())]
        faults: list[tuple[str, str]] = []
        for variable in variables:
            try:
                yield from self._variable(variable, is_snapshot)
            except LayoutError as error:
                faults.append((variable.name, str(error)))
        if not variables:
            raise OtherContentError(f"{self.name}: has no variable by time and station; export scalar time series")
        if len(faults) == len(variables):
            raise OtherContentError(f"{self.name}: {faults[0][0]} cannot be read, since {faults[0][1]}")
        for title, fault in faults:
            self.options.warn(f"{self.name}: {title} is passed over, since {fault}")

    def _variable(self, variable: Variable, is_snapshot: bool) -> Iterator[Series]:
        if not storage.is_numeric(variable.data):
            raise LayoutError("it does not hold numbers")
        timing = timing_of(variable, self.file, self.name, self.options._replace(warn=self._warn_once))
        if timing is None:
            raise LayoutError('no time goes with it; add a time with units like "hours since 2020-01-01"')
        if is_snapshot:
            self._check_snapshot(variable)
        stations = self.finder.of(variable, [one for one in (timing.valid, timing.lead) if one])
        if stations is None:
            raise LayoutError("it belongs to none of the stations")
        if sets := self.sets[variable.name]:
            peers = [sets] if stations.dimension is None else list(self.sets.values())
            stations = stations._replace(ids=ids.true_locations(peers, stations.ids))
        chosen = self._chosen(stations, is_snapshot)
        shared = ids.shared_header(variable, self.file, self.name, self.options)
        named = {
            place: one
            for place, one in zip(chosen, ids.station_ids(variable, shared, sets, stations, chosen), strict=True)
            if self.wanted is None or self.wanted(one.header, one.series_type)
        }
        if named or not chosen:
            yield from self._cut(variable, VariableLayout(variable, self.file, stations, timing, self.name), named)

    def _check_snapshot(self, variable: Variable) -> None:
        if math.prod(variable.sizes.values()) > SNAPSHOT_STATIONS and not self.options.location:
            raise LayoutError(
                f"it has one time for more than {SNAPSHOT_STATIONS:,} places, which is the limit; choose one with "
                "--location, or cut the file down to your gauges"
            )

    def _chosen(self, stations: Stations, is_snapshot: bool) -> range:
        if not is_snapshot or len(stations.ids) <= SNAPSHOT_STATIONS:
            return range(len(stations.ids))
        if self.options.location not in stations.ids:
            raise RiverbandError(f"{self.name}: has no station {quoted(self.options.location)}; check --location")
        place = stations.ids.index(self.options.location)
        return range(place, place + 1)

    def _cut(self, variable: Variable, layout: VariableLayout, named: dict[int, ids.StationIds]) -> Iterator[Series]:
        labels = ids.own_attribute(variable, "member_ids", dict[str, str], {})
        members = [labels.get(number, number) for number in layout.members]
        counted = members == list(map(str, range(len(members))))
        for row, values, presence in self._rows(variable, layout, list(named)):
            for run in layout.runs(row):
                station = named.get(row + run.owner)
                if station is None or (station.is_padding and np.isnan(values).all()):
                    continue
                own = station.members if counted and len(station.members) == len(members) else members
                marks = None if presence is None else presence[:, run.cells]
                for place, member in enumerate(own):
                    if marks is None or not run.cells.size or (marks[place] != ABSENT).any():
                        header = station.header._replace(member=run.member or member, issue_time=run.issue)
                        kept = slice(None) if marks is None else marks[place] == PRESENT
                        yield self._one(header, row, run, run.seconds[kept], values[place, run.cells][kept])

    def _one(self, header: Header, row: int, run: Run, seconds: Ints, values: Floats) -> Series:
        if not header.location:
            return refuse_series(header, f"station {row + run.owner + 1}", "it has no id", self.options)
        times, kept = in_time_order(seconds.copy(), values)
        if times.size < seconds.size:
            self._warn_once(f"{self.name}: {header.parameter} has several values for one time, and the last is used")
        step = fitting_step(times.view(np.int64))
        return Series(header._replace(step=step, start_time=times[0] if times.size else None), times, kept)

    def _rows(
        self, variable: Variable, layout: VariableLayout, places: list[int]
    ) -> Iterator[tuple[int, Floats, Floats | None]]:
        """Each station's values and presence, shaped (member, cell). A ragged array is one row."""
        rows = range(min(places), max(places) + 1) if layout.station_dimension and places else range(bool(places))
        count = variable.sizes.get(layout.station_dimension or "", 1)
        width = max(1, _BLOCK_CELLS * count // max(1, math.prod(variable.sizes.values())))
        presence = next(iter(self._beside(variable, variable.get("presence"))), None)
        for first in rows[::width]:
            chosen = slice(first, min(first + width, rows.stop))
            values = layout.block(variable, chosen)
            for flags, unusable in self._flags(variable):
                values[np.isin(layout.block(flags, chosen), unusable)] = np.nan
            marks = None if presence is None else layout.block(presence, chosen)
            for offset, row in enumerate(values):
                yield first + offset, row, None if marks is None else marks[offset]

    def _beside(self, variable: Variable, *names: str) -> list[Variable]:
        found = filter(None, map(self.file.variables.get, names))
        return [one for one in found if one.sizes == variable.sizes and storage.is_numeric(one.data)]

    def _flags(self, variable: Variable) -> Iterator[tuple[Variable, list[float]]]:
        """The variables that flag its values, each with the flags that make a value unusable."""
        of_fews = f"{variable.name}_status_flag"
        for flags in self._beside(variable, *dict.fromkeys((of_fews, *variable.get("ancillary_variables").split()))):
            meanings = flags.get("flag_meanings").lower().split()
            if flags.name == of_fews and meanings[:1] in ([], ["original_reliable"]):
                yield flags, list(UNUSABLE_FLAGS)
            elif len(codes := re.findall(r"-?\d+\.?\d*", flags.get("flag_values"))) == len(meanings):
                pairs = zip(codes, meanings, strict=True)
                yield flags, [float(code) for code, meaning in pairs if _BAD_FLAG.fullmatch(meaning)]
