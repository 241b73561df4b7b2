"""Reading a table of catchments, and envelope curves that come from elsewhere."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from riverband.data.plausibility import is_code
from riverband.errors import RiverbandError
from riverband.floods.maxima_table import FLOOD_NAMES
from riverband.formats.options import ReadOptions
from riverband.formats.tabular.columns import read_columns
from riverband_models.arrays import Bools, FitError, Floats
from riverband_models.frequency.region import Envelope, fit_envelope, on_sphere

if TYPE_CHECKING:
    import pandas as pd

AREA, POSITION = "area_km2", "position"
_AREA_NAMES = ("area", "catchment_area", "drainage_area", "catchment_area_km2", "drainage_area_km2", "area_sqkm")
_REQUIRED = {
    "location": (),
    AREA: _AREA_NAMES,
    "x": ("easting", "east", "longitude", "lon", "long"),
    "y": ("northing", "north", "latitude", "lat"),
}
_SAME = 0.98  # the rank correlation above which one descriptor only repeats another


class Sites(NamedTuple):
    """Catchments, a row each. NaN marks what is not known."""

    source: str
    rows: dict[str, int]  # by location
    areas: Floats  # km²
    positions: Floats  # km
    columns: dict[str, Floats]  # all that are numeric
    downstream: dict[str, str]
    notes: tuple[str, ...]

    def area(self, location: str) -> float:
        """A site's catchment area."""
        return float(self.areas[self.rows[location]]) if location in self.rows else np.nan

    def lack(self, location: str) -> str:
        """What keeps a site out of a region; empty if nothing does."""
        if location not in self.rows:
            return "it is not in the table of sites"
        if not self.area(location) > 0:
            return "the table of sites gives it no area (--fill can take one from another column)"
        return (
            "" if np.isfinite(self.positions[self.rows[location]]).all() else "the table of sites gives it no x and y"
        )

    def nested(self, locations: Sequence[str]) -> Bools:
        """Which pairs of these sites lie on one flow path."""
        places = {location: place for place, location in enumerate(locations)}
        pairs = np.zeros((len(locations), len(locations)), bool)
        for location, place in places.items():
            passed, below = {location}, self.downstream.get(location)
            while below:
                if below in passed:
                    raise RiverbandError(f"{self.source}: the column downstream leads from {below} back to itself")
                if below in places:
                    pairs[place, places[below]] = pairs[places[below], place] = True
                passed.add(below)
                below = self.downstream.get(below)
        return pairs

    def descriptors(self, locations: Sequence[str], names: Sequence[str]) -> dict[str, Floats]:
        """The named descriptors of these sites, or by default all that vary and do not repeat an earlier one."""
        rows = [self.rows[location] for location in locations]
        columns = {name: values[rows] for name, values in self.columns.items()}
        offered = {AREA: columns[AREA], POSITION: self.positions[rows]} | columns
        for name in names:
            if name not in offered:
                raise RiverbandError(f"{self.source}: has no numeric descriptor {name!r}; it has {', '.join(offered)}")
            if not _varies(offered[name]):
                raise RiverbandError(
                    f"{self.source}: {name} is missing or the same at all sites; pool by something else"
                )
        names = names or [name for name in (AREA, POSITION, *_further(columns)) if _varies(offered[name])]
        return {name: offered[name] for name in names}


def _varies(values: Floats) -> bool:
    return len(np.unique(values[np.isfinite(values).reshape(len(values), -1).all(axis=1)], axis=0)) > 1


def _further(columns: dict[str, Floats]) -> list[str]:
    import pandas as pd

    alike = pd.DataFrame(columns).corr("spearman").abs() > _SAME
    kept = [AREA, "x", "y"]
    for name in columns:
        if name not in kept and name != POSITION and not alike[name][kept].any():
            kept.append(name)
    return kept[3:]


def read_sites(path: Path, options: ReadOptions, *, coordinates: str | None, fill: Sequence[tuple[str, str]]) -> Sites:
    """Read the table. `coordinates` is m, km or degrees; `fill` pairs a column with the one that fills its gaps."""
    table = _read(path, options._replace(location=""), _REQUIRED)
    table = table[~table.duplicated()]
    if (repeated := table["location"].duplicated()).any():
        line, location = repeated.idxmax(), table["location"][repeated].iloc[0]
        raise RiverbandError(f"{path}, line {line}: {location} is there twice, differently; keep one row")
    columns = {str(name): column.to_numpy(float) for name, column in table.items() if column.dtype.kind == "f"}
    # A grid coordinate can be any number, that of a missing-value code included.
    columns = {
        name: np.where(is_code(values) & (name not in ("x", "y")), np.nan, values) for name, values in columns.items()
    }
    for name, other in fill:
        if unknown := [one for one in (name, other) if one not in columns]:
            raise RiverbandError(f"{path}: --fill finds no numeric column {unknown[0]!r} among {', '.join(columns)}")
        columns[name] = np.where(np.isnan(columns[name]), columns[other], columns[name])
    positions, notes = _positions(path, columns, coordinates)
    downstream = dict(zip(table["location"], table["downstream"], strict=True)) if "downstream" in table else {}
    rows = {location: row for row, location in enumerate(table["location"])}
    if strangers := sorted({below for below in downstream.values() if below and below not in rows}):
        notes += (f"the column downstream names {strangers[0]}, which is not in the table of sites",)
    return Sites(str(path), rows, columns[AREA], positions, columns, downstream, notes)


def _read(path: Path, options: ReadOptions, required: dict[str, tuple[str, ...]]) -> "pd.DataFrame":
    text = ("location", "downstream")
    # A column is found by its name without the brackets, so look first at what those say.
    names = read_columns(path, options, required={name: required[name] for name in required if name != AREA}, text=text)
    for name in () if AREA in names else map(str, names):
        word, _, unit = name.replace("[", "(").partition("(")
        if unit and "km" not in unit and word.strip(" _").replace(" ", "_") in _AREA_NAMES:
            raise RiverbandError(f"{path}: the column {name!r} is not in km²; convert it, and call it {AREA}")
    return read_columns(path, options, required=required, text=text)


def _positions(path: Path, columns: dict[str, Floats], unit: str | None) -> tuple[Floats, tuple[str, ...]]:
    x, y = columns["x"], columns["y"]
    known = np.isfinite(x + y)
    on_globe = bool((np.abs(x[known]) <= 360).all() and (np.abs(y[known]) <= 90).all())
    if unit == "degrees" and not on_globe:
        raise RiverbandError(f"{path}: x and y are not longitudes and latitudes; pass --coordinates m or km")
    if unit == "degrees" or (unit is None and on_globe):
        note = "x and y are taken as longitude and latitude; if they are not, pass --coordinates"
        return on_sphere(x, y), (note,) if unit is None else ()
    positions = np.column_stack([x, y]) / (1 if unit == "km" else 1000)
    extent = float(np.hypot(*np.ptp(positions[known], axis=0))) if known.sum() > 1 else np.inf
    if unit is None and extent < 5:
        raise RiverbandError(
            f"{path}: in metres, x and y put all sites within {extent:.1f} km; pass --coordinates km or m"
        )
    return positions, ()


def read_envelope(given: Envelope | Path | None, options: ReadOptions) -> Envelope | None:
    """An envelope as it was given, or the empirical one of a table of record floods."""
    if not isinstance(given, Path):
        return given
    table = _read(given, options._replace(location=""), {AREA: _AREA_NAMES, "value": FLOOD_NAMES})
    floods = table[[AREA, "value"]]
    if (faulty := ~(floods > 0).all(axis=1)).any():
        raise RiverbandError(
            f"{given}, line {faulty.idxmax()}: a record flood needs an area and a discharge above zero"
        )
    try:
        return fit_envelope(*floods.to_numpy(float).T)
    except FitError as error:
        raise RiverbandError(f"{given}: {error}") from None
