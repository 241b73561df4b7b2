"""Reading a table of annual maxima."""

import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from riverband.data.plausibility import is_code
from riverband.errors import RiverbandError, quoted
from riverband.floods.maxima import Maxima
from riverband.formats import ReadOptions, discover, read_series
from riverband.formats.file_stations import SOLE_STATION
from riverband.formats.named import nrfa
from riverband.formats.named.usgs import HISTORICAL
from riverband.formats.sheets.headers import bracketed_units, is_units_key, is_variable, quantity_in, role_of
from riverband.formats.sheets.sheet import ALL, advice, listed
from riverband.formats.sources import OtherContentError
from riverband.formats.tabular.columns import MissingColumnError, read_columns, table_text
from riverband.formats.tabular.value_columns import why_not_stations
from riverband.notes import abbreviate
from riverband.series import Series
from riverband.units import factor, is_known
from riverband_models.arrays import Floats, Ints

FLOOD_NAMES = (
    "amax", "ams", "annual_maximum", "maximum", "max", "peak", "peak_va", "peak_flow", "qmax", "hq", "record",
)  # fmt: skip
_YEAR_NAMES = ("water_year", "wy", "hydrological_year", "yr", "jahr", "annee", "ano", "anno", "jaar", "år", "rok")
_YEAR = re.compile(r"(\d{4})[/-](?:\d\d|\d{4})|(\d{1,6})(?:\.0*)?", re.ASCII)
_SUSPECT_CODES = (-1, -9, -9.99, -99, -99.9, -99.99)


class _Record(NamedTuple):
    location: str
    years: Ints
    values: Floats
    units: str
    historical: tuple[int, ...] = ()  # the years that the source marks as outside the gauged record


def read_maxima(path: Path, options: ReadOptions, not_served: dict[str, str], *, year_start: int = 10) -> list[Maxima]:
    """Each location's maxima, in order of the ids. `not_served` gains the locations that have none."""
    records = []
    for location, years, values, units, historical in sorted(
        _records(path, options, year_start), key=lambda one: one[0]
    ):
        if len(years) > 2 * len(set(years.tolist())):
            raise RiverbandError(
                f"{path}: {location} has {len(years)} values in {len(set(years.tolist()))} years, which are not annual "
                "maxima; `floods at-site --observed` takes a whole series"
            )
        maxima = _one_a_year(location, years, values, units or options.units)
        if maxima.values.size:
            records.append(maxima._replace(marked=historical))
        else:
            not_served[location] = "all its maxima are missing"
    if not records:
        raise RiverbandError(f"{path}: holds no maxima")
    return records


def _records(path: Path, options: ReadOptions, year_start: int) -> list[_Record]:
    if path.is_dir() or len([source.name for source in islice(discover(path), 2)]) > 1:
        return _dated(path, options, year_start)
    said: list[str] = []  # the warnings of an attempt that fails are not for the user
    if nrfa.has_sections(table_text(path, options._replace(warn=said.append))):
        return _dated(path, options, year_start)
    try:
        records = _by_year(path, options._replace(warn=said.append))
    except MissingColumnError as error:
        if error.column not in ("year", ""):
            raise
        try:
            return _dated(path, options, year_start)
        except OtherContentError as other:
            raise RiverbandError(f"{error}. Nor can its floods be read by date: {other}") from None
    for message in dict.fromkeys(said):
        options.warn(message)
    return records


def _by_year(path: Path, options: ReadOptions) -> list[_Record]:
    required = {"year": _YEAR_NAMES, "value": FLOOD_NAMES, "location": ()}
    try:
        table = read_columns(path, options, required=required, text=("location", "year"))
    except MissingColumnError as error:
        if error.column == "value" and not any(ours == "value" for ours, _ in options.columns):
            return _column_a_station(path, options, error)
        if error.column != "location":
            raise
        table = read_columns(
            path, options._replace(location=SOLE_STATION), required=required, text=("location", "year")
        )
        options.warn(
            f'{path}: has no location column, so its station is called "{SOLE_STATION}"; name it with --location'
        )
        if table["year"].duplicated().mean() > 0.2:  # several stations after all
            raise
    years, values = _years(path, table), table["value"].to_numpy(float)
    for line in table.index[table["location"] == ""][:1]:
        raise RiverbandError(f"{path}, line {line}: the location is empty")
    records = []
    for location, rows in table.groupby("location").indices.items():
        units = _one_kind(path, str(location), table.iloc[rows][np.isfinite(values[rows])]) or _units(table, "value")
        records.append(_Record(str(location), years[rows], values[rows], units))
    return records


def _years(path: Path, table: pd.DataFrame) -> Ints:
    years = np.zeros(len(table), np.int64)
    for row, (line, text) in enumerate(table["year"].items()):
        if not (match := _YEAR.fullmatch(text)):
            raise RiverbandError(f"{path}, line {line}: {quoted(text)} is not a year, such as 1995 or 1995/96")
        years[row] = int(match[1] or match[2])
    return years


def _units(table: pd.DataFrame, column: str) -> str:
    above = table.attrs["stated"].units
    return str(table.attrs["units"].get(column) or (above if is_known(above) else ""))


def _one_kind(path: Path, location: str, rows: pd.DataFrame) -> str:
    """The units that a location's rows give. Rows of several parameters or units are refused."""
    found: dict[str, tuple[str, list[str]]] = {}
    for column in rows.columns.difference(["location", "year", "value"]):
        name, role = rows.attrs["names"][column], role_of(str(column))
        texts = [
            f"{cell:g}" if isinstance(cell, float) else cell for cell in rows[column].dropna().unique() if cell != ""
        ]
        if role == "parameter" or (role == "" and len({quantity_in(text) for text in texts[:20]} - {""}) > 1):
            found["parameters"] = name, texts
        elif texts and (
            role == "units"
            or is_units_key(name)
            or (role == "" and all(is_known(text) and len(text) > 1 for text in texts))
        ):
            found["units"] = name, [texts[0], *(text for text in texts if factor(text, texts[0]) != 1)]
    for kind in ("parameters", "units"):
        name, texts = found.get(kind, ("", []))
        if len(texts) > 1:
            raise RiverbandError(
                f"{path}: the maxima of {location} have several {kind} ({listed(texts)}); "
                f"{'convert them to one, or ' * (kind == 'units')}keep some rows, as in "
                f"{advice('where', (name, texts[0]))}"
            )
    return found["units"][1][0] if "units" in found else ""


def _column_a_station(path: Path, options: ReadOptions, no_value: RiverbandError) -> list[_Record]:
    table = read_columns(path, options, required={"year": _YEAR_NAMES}, text=("year",))
    spelt = table.attrs["names"]
    columns = [str(column) for column in table if column != "year" and role_of(spelt[column]) != "aside"]
    names, is_told = [spelt[column] for column in columns], ("stations", ALL) in options.columns
    if (
        not columns
        or (not is_told and any(role_of(name) not in ("", "value", "place") for name in names))
        or table["year"].duplicated().any()
    ):
        raise no_value
    for column in (column for column in columns if table[column].dtype.kind != "f"):
        raise RiverbandError(
            f"{path}: column {quoted(spelt[column])} is not all numbers, so it is no station; correct it, or pass "
            f"{advice('columns', ('ignore', spelt[column]))}"
        )
    cells = [[f"{value:g}" for value in table[column].dropna()] for column in columns]
    station = options.location or table.attrs["stated"].location
    if (
        not is_told
        and (doubt := why_not_stations(names, cells, [_units(table, column) for column in columns]))
        and len(columns) > 1
    ):
        raise RiverbandError(
            f"{path}: {listed(names)} were not read as stations, because {doubt}; choose the maxima with "
            f"{advice('columns', ('value', names[0]))} or the like, or pass --columns stations=all"
        )
    stations = [bracketed_units(name)[0] for name in names]
    if len(columns) == 1 and (station or is_variable(names[0])):
        stations = [station or SOLE_STATION]
    years = _years(path, table)
    records = [
        _Record(name, years, table[c].to_numpy(float), _units(table, c))
        for name, c in zip(stations, columns, strict=True)
    ]
    return [_within_record(record) for record in records]


def _within_record(record: _Record) -> _Record:
    """Without the empty years before a station was opened and after it was closed."""
    known = record.years[np.isfinite(record.values)]
    keep = (record.years >= known.min()) & (record.years <= known.max()) if known.size else slice(None)
    return record._replace(years=record.years[keep], values=record.values[keep])


def _dated(path: Path, options: ReadOptions, year_start: int) -> list[_Record]:
    """A table that dates its floods is a table of series."""
    by_location: dict[str, list[Series]] = {}
    for one in read_series(path, options._replace(vague_dates=True, value_names=FLOOD_NAMES)):
        by_location.setdefault(one.header.location, []).append(one)
    records = []
    for location, series in by_location.items():
        first = series[0].header
        if len(parameters := list(dict.fromkeys(one.header.parameter for one in series))) > 1:
            raise RiverbandError(
                f"{path}: the maxima of {location} have several parameters ({listed(parameters)}); "
                f"keep one, as in {advice('where', ('parameter', parameters[0]))}"
            )
        for other in (one.header.units for one in series if factor(one.header.units, first.units) != 1):
            raise RiverbandError(
                f"{path}: the maxima of {location} have several units ({listed([first.units, other])}); convert them "
                f"to one"
            )
        headers = [one.header for one in series]
        if len({(one.member, one.issue_time, *set(one.qualifiers) - {HISTORICAL}) for one in headers}) > 1:
            raise RiverbandError(f"{path}: holds several series for one location; keep one")
        years = [(one.times.astype("datetime64[M]").astype(np.int64) + 1 - year_start) // 12 + 1970 for one in series]
        marked = {
            int(year)
            for one, own in zip(series, years, strict=True)
            if HISTORICAL in one.header.qualifiers
            for year in own
        }
        values = np.concatenate([one.values for one in series])
        records.append(_Record(location, np.concatenate(years), values, first.units, tuple(sorted(marked))))
    return records


def _one_a_year(location: str, years: Ints, values: Floats, units: str) -> Maxima:
    doubtful = np.isin(values, _SUSPECT_CODES)
    codes = is_code(values)
    if not (values[~codes & ~doubtful] < 0).any():  # only stages go below zero, and then by other amounts too
        codes |= doubtful
    usable = np.isfinite(values) & ~codes
    order = np.lexsort((-values[usable], years[usable]))
    kept, first, counts = np.unique(years[usable][order], return_index=True, return_counts=True)
    notes = []
    if codes.any():
        notes.append(f"{values[codes][0]:g} is taken as a missing-value code, in {abbreviate(map(str, years[codes]))}")
    if (counts > 1).any():
        notes.append(f"the largest of several maxima is used for {abbreviate(map(str, kept[counts > 1]))}")
    left_out = tuple(np.setdiff1d(years, kept).tolist())
    return Maxima(location, kept, values[usable][order][first].astype(float), units, left_out, tuple(notes))
