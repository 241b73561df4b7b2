"""The tables that a config names: a rating, from discharge to stage and back, and the levels of a frequency.csv."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from riverband.config.settings import Settings
from riverband.errors import RiverbandError
from riverband.formats.options import ReadOptions
from riverband.notes import NoteSink, quirks_to
from riverband.units import factor, is_discharge, quantity_of
from riverband_models.arrays import Floats, extrapolate

if TYPE_CHECKING:
    import pandas as pd

_LOW_WATER = 0.01  # of the highest discharge
ReturnLevels = tuple[tuple[float, float], ...]  # return period and level, in order


class Rating:
    """Straight lines between the points of the table, with its first and last segment continued beyond it."""

    def __init__(self, points: Sequence[tuple[float, float]], scale: float) -> None:
        self.discharges, self.stages = (np.array(sorted(points)) * [scale, 1]).T

    def stage(self, discharge: Floats) -> Floats:
        """The stage of each discharge."""
        return extrapolate(discharge, self.discharges, self.stages)

    def discharge(self, stage: float) -> float:
        """The discharge at a stage."""
        return float(extrapolate(np.array(stage), self.stages, self.discharges))


def rating_of(settings: Settings, units: str) -> Rating | None:
    """The settings' rating for discharges in the model's `units`; None if there is none, or none in such units."""
    scale = factor(settings.rating_units, units)
    return Rating(settings.rating, scale) if isinstance(settings.rating, tuple) and scale is not None else None


def read_rating(path: Path, location: str | None, options: ReadOptions) -> dict[str, object]:
    """The config keys that a rating table amounts to; for one location, if the table has a location column."""
    from riverband.formats.named.usgs import rating_units
    from riverband.formats.tabular.columns import read_columns

    required = {
        "discharge": ("flow", "q", "dep"), "stage": ("level", "h", "height", "water_level", "gauge_height", "indep"),
    }  # fmt: skip
    # What --columns and --where say of a command's series is not meant for its rating.
    own = tuple(pair for pair in options.columns if pair[0] in required)
    table = read_columns(
        path, options._replace(columns=own, where=(), location=""), required=required, text=("location",)
    )
    names, title = table.attrs["names"], table.attrs["title"]
    stated = {ours: unit for ours in required if (unit := rating_units(title).get(names[ours].upper()))} | table.attrs[
        "units"
    ]
    if "location" not in table:
        table = _with_station(table)
    if "location" in table and (location is not None or table["location"].nunique() > 1):
        table = table[table["location"] == location]
        if table.empty:
            whose = f"no rows for location {location}" if location else "several locations; name it under each of them"
            raise RiverbandError(f"{path}: the rating table has {whose}")
    if quantity_of(stated.get("discharge", "")) == "length" or is_discharge(stated.get("stage", "")):
        raise RiverbandError(
            f"{path}: its discharges are in {stated.get('discharge')} and its stages in {stated.get('stage')}; "
            f"correct the header"
        )
    points = table[["discharge", "stage"]].drop_duplicates().sort_values(["discharge", "stage"])
    steps = points.diff()
    # At low water a table gives one discharge for several stages: zero, or the same after rounding.
    is_flat = (steps["discharge"] == 0) & (
        points["discharge"] <= max(_LOW_WATER * points["discharge"].max(), points["discharge"].min())
    )
    faulty = points.isna().any(axis=1) | (steps["stage"] <= 0) | ((steps["discharge"] == 0) & ~is_flat)
    if faulty.any():
        raise RiverbandError(f"{path}, line {faulty.idxmax()}: a rating needs both values, and both must keep rising")
    if any('EXPANSION="logarithmic"' in line for line in title) and "shift" not in table:
        options.warn(
            f"{path}: is a base rating, whose points are joined here by straight lines and not by curves. "
            'The expanded table ("exsa") is more exact'
        )
    units = {
        key: stated[name] for key, name in (("rating_units", "discharge"), ("stage_units", "stage")) if name in stated
    }
    return units | {"rating": points.drop_duplicates("discharge", keep="last").to_numpy(float).tolist()}


def _with_station(table: "pd.DataFrame") -> "pd.DataFrame":
    """A column such as `station` is the location, if it tells several ratings apart."""
    from riverband.formats.sheets.headers import role_of

    found = [name for name in table if role_of(str(name)) == "location" and table[name].nunique() > 1]
    is_label = len(found) == 1 and table[found[0]].dtype.kind != "f"
    return table.rename(columns={found[0]: "location"}) if is_label else table


def read_return_levels(path: Path, method: str | None, notify: NoteSink) -> dict[str, ReturnLevels]:
    """Each location's curve in a frequency.csv: that of `method`, or else the first that it has."""
    from riverband.formats.tabular.columns import read_columns

    required = dict.fromkeys(("location", "method", "return_period", "value"), ())
    options = ReadOptions(warn=quirks_to(notify))
    table = read_columns(path, options, required=required, text=("location", "method")).dropna(subset=list(required))
    if method is not None and method not in set(table["method"]):
        raise RiverbandError(f"{path}: has no method {method!r}; it has {', '.join(table['method'].unique())}")
    table = table[table["method"] == (method or table.groupby("location")["method"].transform("first"))]
    if (faulty := table["return_period"] <= 1).any():
        raise RiverbandError(f"{path}, line {faulty.idxmax()}: a return period must be longer than one year")
    return {
        str(location): tuple(sorted(zip(map(float, rows["return_period"]), map(float, rows["value"]), strict=True)))
        for location, rows in table.groupby("location")
    }
