"""From a gauge's long record to its maxima, and what makes a frequency curve of them doubtful.

Records are cleaned and reduced to days, a location at a time. The doubts are gaps, outliers, a change in the record,
zeros and missed floods.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from riverband.data.keys import by_key, stated_units
from riverband.data.prepare import usable_readings
from riverband.data.records import Observations, usual_step
from riverband.data.spool import Spool, unpack
from riverband.errors import RiverbandError
from riverband.floods.months import month_name, season_name
from riverband.notes import NoteSink, abbreviate
from riverband.series import Series
from riverband_models.arrays import Bools, FitError, Floats, Ints
from riverband_models.frequency.distributions import dry_years
from riverband_models.frequency.maxima import (
    AnnualMaxima,
    Daily,
    daily,
    historical_floods,
    likeliest_step,
    maxima_of_days,
)
from riverband_models.frequency.season import Season

_STEP_CHANCE, _STEP_YEARS = 0.05, 10
_SUSPECT = 10  # times the next largest maximum; real floods reach about five


class DailyRecord(NamedTuple):
    """One location's record."""

    location: str
    record: Daily
    units: str
    notes: list[str]


def clean_readings(
    series: Sequence[Series], units: str, notify: NoteSink, allow_negative: bool | None = None
) -> Observations:
    """The usable readings of one quantity, in `units`. Raises `FitError` if they cannot show a flood's peak."""
    readings = usable_readings(series, units, notify, allow_negative)
    if (step := usual_step(readings.times) or 0) > 25:
        advice = "; pass a table of annual maxima with --maxima" if step > 300 * 24 else ""
        raise FitError(f"its readings are {step / 24:.0f} days apart, and a flood's peak needs one a day{advice}")
    return readings


def read_gauges(
    observed: Iterable[Series], parameter: str | None, sites: Sequence[str], refuse: Callable[[str, str], None]
) -> Iterator[DailyRecord]:
    """Each location's record, in order of the ids; `refuse` hears of a location that has none to use, and why."""
    spool, locations = Spool(), set()
    try:
        for series in observed:
            locations.add(location := series.header.location)
            if not sites or location in sites:
                spool.add(location, series)
        for location in chosen(sorted(locations), sites):
            try:
                yield _gauge(location, unpack(spool.packs(location)), parameter)
            except (FitError, RiverbandError) as error:
                refuse(location, str(error))
    finally:
        spool.close()


def chosen(locations: Sequence[str], sites: Sequence[str]) -> list[str]:
    """The locations that `--site` names, or all if it names none."""
    if unknown := [site for site in sites if site not in locations]:
        raise RiverbandError(f"--site {unknown[0]}: there is no such location; the data have {abbreviate(locations)}")
    return [location for location in locations if not sites or location in sites]


def _gauge(location: str, series: list[Series], parameter: str | None) -> DailyRecord:
    kinds = by_key(
        [one for one in series if parameter is None or one.header.parameter in ("", parameter)], modules=False
    )
    if len(kinds) != 1:
        found = "; ".join(map(str, kinds or by_key(series, modules=False)))
        raise FitError(f"it has readings of {found}; choose one kind with --observed-parameter")
    series, notes = kinds.popitem()[1], []
    units = stated_units(series)
    track = clean_readings(series, units, lambda _, text: notes.append(text))
    return DailyRecord(location, daily(track.times, track.values), units, list(dict.fromkeys(notes)))


class Maxima(NamedTuple):
    """A value a year, in order of the years."""

    location: str
    years: Ints
    values: Floats
    units: str = ""
    left_out: tuple[int, ...] = ()  # incomplete years
    notes: tuple[str, ...] = ()
    marked: tuple[int, ...] = ()  # the years that the source calls historical
    gauged: bool = False  # taken from a series, so that no flood is historical

    @classmethod
    def of(cls, gauge: DailyRecord, season: Season, min_coverage: float) -> "Maxima":
        """The maxima of a record's complete years, or of the same months of each year."""
        found = maxima_of_days(
            gauge.record, start_month=season.start_month, months=season.months, min_coverage=min_coverage
        )
        notes = (*gauge.notes, *gaps(found, "years" if season.months == 12 else "seasons"))
        notes += (*missed_floods(gauge.record, season),)
        left_out = tuple(found.left_out.tolist())
        return cls(gauge.location, found.years, found.values, gauge.units, left_out, notes, gauged=True)

    def historical(self) -> Bools:
        """Which floods are known only because they were large."""
        if self.gauged:
            return np.zeros(len(self.years), bool)
        return np.isin(self.years, self.marked) | historical_floods(self.years, self.values)

    def take(self, rows: Bools) -> "Maxima":
        """Some of the years."""
        return self._replace(years=self.years[rows], values=self.values[rows])

    def within(self, first: int, last: int) -> "Maxima":
        """The years from `first` to `last`, with a note if that loses the flood of record."""
        inside = (first <= self.years) & (self.years <= last)
        kept = self.take(inside)._replace(left_out=tuple(year for year in self.left_out if first <= year <= last))
        if not inside.any() or kept.values.max() == self.values.max():
            return kept
        lost = self.take(self.values == self.values.max())
        note = f"--years leaves out the flood of record ({floods_by_year(lost.years, lost.values)})"
        return kept._replace(notes=(*self.notes, note))


def gaps(found: AnnualMaxima, what: str, *, running: int | None = None) -> list[str]:
    """Name the incomplete years, and any that held a large flood: gauges tend to fail in the years that matter."""
    past = found.left_out != running
    found = found._replace(left_out=found.left_out[past], left_out_peaks=found.left_out_peaks[past])
    if not found.left_out.size:
        return []
    notes = [f"incomplete {what} are left out: those that begin in {abbreviate(map(str, found.left_out), 12)}"]
    if found.values.size and (large := found.left_out_peaks > np.quantile(found.values, 0.9)).any():
        floods = floods_by_year(found.left_out[large], found.left_out_peaks[large])
        notes.append(f"large floods fall in the {what} left out ({floods}), so the curve may be too low")
    return notes


def amount(value: float) -> str:
    """A flow or stage for a message: four digits, and no exponent."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def floods_by_year(years: Ints, values: Floats) -> str:
    """As in "9900 in 1889, 8800 in 1936"."""
    return abbreviate(f"{amount(value)} in {year}" for year, value in zip(years, values, strict=True))


def outlier(years: Ints, values: Floats) -> list[str]:
    """Point at a maximum that dwarfs the others. It stays in, for it may be the record flood."""
    if values.size < 3:
        return []
    second, first = np.sort(values)[-2:]
    if not first > _SUSPECT * second > 0:
        return []
    year = years[values.argmax()]
    return [f"the maximum of {year} ({amount(first)}) is {first / second:.0f} times the next; check it"]


def step_change(years: Ints, values: Floats, advice: str = "The curve assumes no change") -> list[str]:
    """Warn when the early and the late maxima differ by more than chance."""
    if len(values) < _STEP_YEARS or (step := likeliest_step(values)).chance > _STEP_CHANCE:
        return []
    early, late = (amount(float(np.median(part))) for part in np.split(values, [step.before]))
    return [
        f"the maxima show a step or a trend: their median changes from {early} to {late} in about "
        f"{years[step.before]} (Pettitt's test, p = {max(step.chance, 0.001):.3f}). {advice}"
    ]


def zero_flows(years: Ints, values: Floats, treatment: str) -> list[str]:
    """Name the years without flow, and say what was done with them."""
    dry = dry_years(values)
    if not dry.any():
        return []
    which = abbreviate(map(str, years[dry]))
    return [f"the maximum is zero in {dry.sum()} of {len(dry)} years ({which}), which may be gaps. {treatment}"]


def missed_floods(record: Daily, season: Season) -> list[str]:
    """Warn when the largest flood of a record falls in other months than the season's."""
    inside = season.holds(record.days)
    if not inside.any() or record.peaks.max() <= (highest := record.peaks[inside].max()):
        return []
    day = record.peaks.argmax()
    return [
        f"the season, {season_name(season)}, leaves out the flood of record ({amount(record.peaks[day])} in "
        f"{month_name(record.days[day])}). Its own largest is {amount(highest)}, so its levels are not the year's"
    ]
