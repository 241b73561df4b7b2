"""What every flood frequency analysis yields, and its tables."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from riverband.errors import RiverbandError
from riverband.files import check_not_input, write_text
from riverband.floods.maxima import Maxima
from riverband.formats.csv_out import write_frame
from riverband_models.arrays import Floats
from riverband_models.frequency.bootstrap import Curve

PERIODS = (2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1000.0)
COLUMNS = ("location", "method", "return_period", "value", "lower", "upper")
_DRAWN = (1.05, 1.3, *PERIODS, 2000.0, 5000.0, 10_000.0)


def numbers(text: str) -> tuple[float, ...]:
    """The finite numbers of a list with commas."""
    try:
        values = tuple(float(part) for part in text.split(","))
    except ValueError:
        raise ValueError(f'"{text}" is not a list of numbers with commas between them') from None
    if not all(map(math.isfinite, values)):
        raise ValueError(f'"{text}" is not finite')
    return values


def parse_periods(text: str) -> tuple[float, ...]:
    """Return periods in rising order, from a list with commas. A fault is a ValueError."""
    periods = tuple(sorted(set(numbers(text))))
    if not 1 < periods[0] <= periods[-1] <= 1e7:
        raise ValueError("a return period must be longer than 1 year, and 10,000,000 at most")
    return periods


def parse_years(text: str) -> tuple[int, int]:
    """The first and last year of a span such as 1950-2020, 1950- or -2020. A fault is a ValueError."""
    match = re.fullmatch(r"(\d{0,4}) *[-–] *(\d{0,4})", text.strip())
    if not match or not any(match.groups()) or int(match[1] or 0) > int(match[2] or 9999):
        raise ValueError(f'"{text}" is not a span of years; write it like 1950-2020, 1950- or -2020')
    return int(match[1] or 0), int(match[2] or 9999)


class Levels(NamedTuple):
    """Which return levels are wanted, and how their intervals are drawn."""

    periods: tuple[float, ...] = PERIODS
    confidence: float = 0.95
    samples: int = 1000
    seed: int = 0

    @property
    def grid(self) -> Floats:
        """The periods at which every curve is held: those asked for, and those that a plot needs."""
        return np.array(sorted({*self.periods, *_DRAWN}))

    def place(self, period: float) -> int:
        """Where a period lies in the grid."""
        return int(self.grid.searchsorted(period))

    def rows(self, location: str, curves: dict[str, Curve]) -> Iterator[tuple[Any, ...]]:
        """A location's rows of `frequency.csv`. The first method is the one that a threshold takes by default."""
        places = self.grid.searchsorted(self.periods)
        for method, curve in curves.items():
            for period, values in zip(self.periods, np.column_stack(curve)[places].tolist(), strict=True):
                yield (location, method, period, *values)


class Findings(NamedTuple):
    """The outcome of a command, apart from what only its report shows."""

    rows: list[tuple[Any, ...]]
    summary: dict[str, Any]
    general: list[str]  # warnings about the whole analysis
    notes: Mapping[str, Sequence[str]]  # and those by location
    not_served: dict[str, str]  # the reason, by location
    maxima: Sequence[Maxima]

    @property
    def limits(self) -> str:
        """What the results are not."""
        return (
            "These are screening estimates, not a Bulletin 17C or Flood Estimation Handbook (FEH) study. "
            "Do not use them for design or flood maps."
        )

    @property
    def warnings(self) -> list[str]:
        """All the warnings."""
        return self.general + [f"{location}: {note}" for location, notes in self.notes.items() for note in notes]

    def write(self, folder: Path) -> list[str]:
        """Write `frequency.csv`, `maxima.csv` and `summary.json`, and return the names of the files written."""
        import pandas as pd

        write_frame(folder / "frequency.csv", pd.DataFrame(self.rows, columns=list(COLUMNS)))
        summary = self.summary | {"not_served": self.not_served, "warnings": self.warnings, "limits": self.limits}
        write_text(folder / "summary.json", json.dumps(plain(summary), indent=1, allow_nan=False) + "\n")
        try:
            check_not_input(folder / "maxima.csv")
        except RiverbandError:  # the user's own table, which has the maxima already
            return ["frequency.csv", "summary.json"]
        rows = [
            (one.location, year, value, one.units)
            for one in self.maxima
            for year, value in zip(one.years.tolist(), one.values.tolist(), strict=True)
        ]
        write_frame(folder / "maxima.csv", pd.DataFrame(rows, columns=["location", "year", "value", "units"]))
        return ["frequency.csv", "maxima.csv", "summary.json"]


def require_any(served: Sequence[object], not_served: dict[str, str]) -> None:
    """Fail when no location has a result."""
    if not served:
        reasons = "; ".join(f"{location}: {reason}" for location, reason in list(not_served.items())[:3])
        more = f"; and {len(not_served) - 3} more" if len(not_served) > 3 else ""
        raise RiverbandError(f"no location could be analysed ({reasons or 'there are no values'}{more})")


def without_band(values: Floats) -> Curve:
    """A curve whose method gives no interval."""
    return Curve(values, np.full_like(values, np.nan), np.full_like(values, np.nan))


def plain(value: Any) -> Any:
    """A value in strict JSON's types: records become objects, and a number that is not finite becomes null."""
    if hasattr(value, "__struct_fields__") or hasattr(value, "_fields"):
        value = {name: getattr(value, name) for name in getattr(value, "_fields", None) or value.__struct_fields__}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.9g}") if math.isfinite(value) else None
    return value
