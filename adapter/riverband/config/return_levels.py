"""The return levels of a frequency.csv that a config names."""

from pathlib import Path

from riverband.errors import RiverbandError
from riverband.formats.options import ReadOptions
from riverband.notes import NoteSink, quirks_to

ReturnLevels = tuple[tuple[float, float], ...]  # return period and level, in order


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
