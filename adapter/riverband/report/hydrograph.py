"""What the fan chart and the briefing both show of one live forecast: its bands, its lines and its chances."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riverband.config.settings import ALERT_PROBABILITY
from riverband.data.records import NO_READINGS, Observations
from riverband.forecasting.location import BAND_LEVELS, LocationOutput
from riverband.forecasting.products import Products
from riverband.report.charts import Axis, quantity_name, river_axis
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import DAY

POSSIBLE, LIKELY = ALERT_PROBABILITY, 0.5
JUDGED_BAND = 80.0  # the band whose coverage the verification reports judge
PERIODS = {"first day": (0, DAY), "next two": (DAY, 3 * DAY), "later": (3 * DAY, np.inf)}
_USUAL_BANDS = (90.0, JUDGED_BAND, 50.0)
_MOST_DAYS_AROUND = 7 * DAY  # of readings on a chart, before the issue and after the forecast's end


class Chance(NamedTuple):
    """How likely one warning level is to be passed."""

    name: str
    level: float
    value: float  # of being passed at any step; NaN if it is not known
    time: int  # the last step, or the one step that has all of this chance
    is_at_one_step: bool
    by_step: Floats  # the same up to every step

    def words(self, clock: Callable[[int], str]) -> str:
        """As in "74 % by 28 Dec 06:00"."""
        if np.isnan(self.value):
            return "chance not known"
        if self.value < 0.005:
            return odds(self.value)
        return f"{odds(self.value)} {'on' if self.is_at_one_step else 'by'} {clock(self.time)}"

    def split(self, lead: Ints) -> dict[str, float]:
        """The chance of its being first passed in each of the `PERIODS` that has a step. They add up to `value`."""
        known, parts = np.isfinite(self.by_step), dict[str, float]()
        for period, (start, end) in PERIODS.items():
            if (within := self.by_step[known & (lead > start) & (lead <= end)]).size:
                parts[period] = float(within[-1]) - sum(parts.values())
        return parts


def odds(chance: float) -> str:
    """A chance in whole per cent, never called impossible or certain, and never rounded up to an alert."""
    shown = int(100 * chance) / 100 if 0 < POSSIBLE - chance < 0.01 or 0 < LIKELY - chance < 0.01 else chance
    figure = "<1" if chance < 0.005 else ">99" if chance >= 0.995 else f"{100 * shown:.0f}"
    return f"{figure}\u00a0%"


def chances(products: Products) -> list[Chance]:
    """The chance of each warning level, from the lowest level up."""
    found = []
    for name, by_step in products.crossing.items():
        value = float(np.fmax.reduce(by_step))
        alone = products.valid_time[products.exceedance[name] == value]
        time = int(alone[0] if alone.size else products.valid_time[-1])
        found.append(Chance(name, float(products.thresholds[name]), value, time, bool(alone.size), by_step))
    return sorted(found, key=lambda one: (one.level != one.level, one.level))


class Hydrograph(NamedTuple):
    """One forecast for drawing, a row a step."""

    quantity: str
    start: int  # of the time axis
    issue_time: int
    times: Ints
    median: Floats
    bands: dict[float, tuple[Floats, Floats]]  # by the per cent that each holds, the widest first
    raw: Floats
    paths: Floats  # a column for each raw member or, where there are none, each trace
    path_name: str
    readings: Observations
    doubted: Observations
    levels: dict[str, float]

    @classmethod
    def of(cls, result: LocationOutput) -> "Hydrograph":
        """The forecast with the readings of the days before it."""
        products, basis = result.products, result.basis
        time0, rows = int(products.issue_time[0]), products.valid_time.searchsorted(basis.valid_time)

        def on_steps(table: Floats) -> Floats:
            if len(table) == len(products.valid_time):
                return table
            whole = np.full((len(products.valid_time), table.shape[1]), np.nan)
            whole[rows] = table
            return whole

        horizon = int(products.valid_time[-1]) - time0
        start = time0 - min(max(DAY, min(horizon, 2 * DAY), horizon // 2), _MOST_DAYS_AROUND)
        readings, doubted = result.readings.between(start, time0), NO_READINGS
        if suspect := sorted(one for one in basis.suspect if start <= one.time <= time0):
            doubted = Observations(np.array([one.time for one in suspect]), np.array([one.value for one in suspect]))
            trusted = ~np.isin(readings.times, doubted.times)
            readings = Observations(readings.times, np.where(trusted, readings.values, np.nan))
        newer = result.newer.between(time0, time0 + horizon + _MOST_DAYS_AROUND)
        readings = Observations(np.append(readings.times, newer.times), np.append(readings.values, newer.values))
        levels, quantiles = products.levels, products.quantiles
        if basis.quantiles is not None:  # the usual bands, whichever quantiles are written
            levels, quantiles = BAND_LEVELS, on_steps(basis.quantiles)
        if basis.members.shape[1] > 1:
            paths, path_name = on_steps(basis.members), "Raw members"
        else:
            paths, path_name = products.traces.values if products.traces else quantiles[:, :0], "Traces"
        return cls(
            quantity=quantity_name(result.header.parameter, result.header.units),
            start=start,
            issue_time=time0,
            times=products.valid_time,
            median=median_of(levels, quantiles),
            bands=_bands(levels, quantiles),
            raw=products.raw,
            paths=paths,
            path_name=path_name,
            readings=readings,
            doubted=doubted,
            levels={name: level for name, level in products.thresholds.items() if np.isfinite(level)},
        )

    @property
    def main_band(self) -> float | None:
        """The band that is quoted: the judged one, or the nearest to it."""
        return min(self.bands, key=lambda width: abs(width - JUDGED_BAND), default=None)

    def axis(self) -> Axis:
        """The value axis. Doubted readings, like the bands, may not flatten the river; a raw alert may."""
        passed = sorted(level for level in self.levels.values() if (self.raw > level).any())
        river = [self.readings.values, self.median, np.append(self.raw, passed[-1]) if passed else self.median]
        edges = [edge for band in self.bands.values() for edge in band]
        wide = [*edges, self.raw, self.doubted.values]
        return river_axis(self.quantity, river, wide, self.levels.values())

    def some_paths(self, most: int) -> tuple[Floats, str]:
        """At most so many paths, evenly from the lowest crest to the highest, and their name."""
        crests = np.fmax.reduce(self.paths, axis=0)
        count = np.count_nonzero(np.isfinite(crests))  # earlier issues may have had more members
        order = crests.argsort(kind="stable")[:count]
        if count <= most:
            return self.paths[:, order], self.path_name
        chosen = order[np.arange(most) * (count - 1) // (most - 1)]
        return self.paths[:, chosen], f"{self.path_name} ({most} of {count})"


def median_of(levels: tuple[float, ...], quantiles: Floats) -> Floats:
    """The median, or what lies between the nearest quantiles if it is not among them."""
    if 0.5 in levels:
        return quantiles[:, levels.index(0.5)]
    return np.array([np.interp(0.5, levels, row) for row in quantiles])


def _bands(levels: tuple[float, ...], quantiles: Floats) -> dict[float, tuple[Floats, Floats]]:
    """The usual central bands that the quantiles give, or else their widest. A single raw forecast has none."""
    if not (quantiles[:, -1] > quantiles[:, 0]).any():
        return {}
    return {width: (quantiles[:, low], quantiles[:, high]) for width, low, high in _band_columns(levels)}


@lru_cache(maxsize=16)
def _band_columns(levels: tuple[float, ...]) -> list[tuple[float, int, int]]:
    columns = {round(200 * level - 100, 4): column for column, level in enumerate(levels)}
    widths = [width for width in sorted(columns, reverse=True) if width > 0 and -width in columns]
    chosen = [width for width in _USUAL_BANDS if width in widths] or widths[:2]
    return [(width, columns[-width], columns[width]) for width in chosen]
