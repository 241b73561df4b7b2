"""The flood season, by directional statistics (Aguilar et al., 2017, section 3.2.1), and a record cut into seasons."""

from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Bools, FitError, Floats, Ints, Times
from riverband_models.frequency.maxima import MIN_COVERAGE, AnnualMaxima, Daily, maxima_of_days

SPELL_PERCENTILE, SPELL_DAYS = 95, 15
MIN_EVENTS = 5
NO_SEASON = 0.05  # the p-value of Rayleigh's test above which dates count as having no season
_SHORTEST, _LONGEST = 2, 6  # months
_TURN = 2 * np.pi
LAGS = range(1, 10)  # months before the season


class Season(NamedTuple):
    """Whole calendar months. A season belongs to the year in which it begins."""

    start_month: int
    months: int

    @property
    def end_month(self) -> int:
        """The last month, from 1 to 12."""
        return (self.start_month + self.months - 2) % 12 + 1

    def month(self, year: int, offset: int = 0) -> np.datetime64:
        """The month that lies `offset` months after the start of a year's season."""
        return np.datetime64(12 * (year - 1970) + self.start_month - 1 + offset, "M")

    def month_before(self, lag: int) -> int:
        """The calendar month that lies `lag` months before the start."""
        return (self.start_month - 1 - lag) % 12 + 1

    def holds(self, times: Times) -> Bools:
        """Which of these times fall in the season."""
        return (times.astype("datetime64[M]").astype(np.int64) + 1 - self.start_month) % 12 < self.months


class FloodDates(NamedTuple):
    """Dates as angles on the circle of the year, 0 at 1 January, and their mean vector."""

    angles: Floats
    direction: float
    regularity: float  # r: 1 when all fall on one day, 0 when they have no season

    @property
    def spread(self) -> float:
        """The circular standard deviation √(−2 ln r), in radians."""
        return float(np.sqrt(-2 * np.log(np.clip(self.regularity, 1e-12, 1))))

    @property
    def chance(self) -> float:
        """How likely so high a regularity is for dates without a season (Rayleigh's test, in Zar's approximation)."""
        n = len(self.angles)
        return float(np.exp(np.sqrt(1 + 4 * n + 4 * n**2 * (1 - self.regularity**2)) - 1 - 2 * n))

    @property
    def season(self) -> Season:
        """The two to six whole months that best match the mean date plus and minus the spread."""
        months = int(np.clip(round(2 * self.spread * 12 / _TURN), _SHORTEST, _LONGEST))
        return Season(round(self.direction * 12 / _TURN - months / 2) % 12 + 1, months)


def timing(times: Times) -> FloodDates:
    """The directional statistics of some dates."""
    days = times.astype("datetime64[D]")
    angles = ((days - days.astype("datetime64[Y]")).astype(np.int64) + 1) * _TURN / 365
    mean = np.exp(1j * angles).mean() if angles.size else 0j
    return FloodDates(angles, float(np.angle(mean) % _TURN), float(abs(mean)))


def high_flow_spells(record: Daily) -> Times:
    """The peak day of each spell that stays above the 95th percentile for more than 15 days."""
    high = np.flatnonzero(record.means > np.percentile(record.means, SPELL_PERCENTILE))
    spells = np.split(high, np.flatnonzero(np.diff(record.days[high]).astype(np.int64) > 1) + 1)
    peaks: Ints = np.array([spell[record.means[spell].argmax()] for spell in spells if len(spell) > SPELL_DAYS], int)
    return record.days[peaks]


class Seasonality(NamedTuple):
    """When a river floods."""

    maxima: FloodDates
    spells: FloodDates
    maxima_times: Times
    basis: str  # the dates that set the season
    season: Season


def seasonality(record: Daily, *, year_start: int = 10, min_coverage: float = MIN_COVERAGE) -> Seasonality:
    """The season of the annual maxima or, where those have none, that of the high-flow spells."""
    if not record.days.size:
        raise FitError("there are no readings")
    times = maxima_of_days(record, start_month=year_start, months=12, min_coverage=min_coverage).times
    maxima, spells = timing(times), timing(high_flow_spells(record))
    # Spells come second although they are more regular: on Alpine rivers they mark the snowmelt and miss the floods.
    if maxima.chance > NO_SEASON and len(spells.angles) >= MIN_EVENTS and spells.chance <= NO_SEASON:
        return Seasonality(maxima, spells, times, "high-flow spells", spells.season)
    return Seasonality(maxima, spells, times, "annual maxima", maxima.season)


class SeasonHistory(NamedTuple):
    """The complete seasons of a record, and the mean flow of every complete month."""

    season: Season
    seasons: AnnualMaxima
    monthly: dict[int, float]  # by months since January 1970

    @classmethod
    def of(cls, record: Daily, season: Season, *, min_coverage: float = MIN_COVERAGE) -> "SeasonHistory":
        """A season or a month is complete when at least `min_coverage` of its days have a reading."""
        seasons = maxima_of_days(
            record, start_month=season.start_month, months=season.months, min_coverage=min_coverage
        )
        months, first, days = np.unique(record.days.astype("datetime64[M]"), return_index=True, return_counts=True)
        lengths = (months + np.timedelta64(1, "M")).astype("datetime64[D]") - months.astype("datetime64[D]")
        complete = days / lengths.astype(np.int64) >= min_coverage
        means = np.add.reduceat(record.means, first) / days
        monthly = zip(months[complete].astype(np.int64).tolist(), means[complete].tolist(), strict=True)
        return cls(season, seasons, dict(monthly))

    def flow_before(self, year: int, lag: int) -> float:
        """The mean flow `lag` months before a year's season; NaN if that month is not complete."""
        return self.monthly.get(int(self.season.month(year, -lag).astype(np.int64)), np.nan)

    def flows_before(self, lag: int) -> Floats:
        """The same for each complete season."""
        return np.array([self.flow_before(year, lag) for year in self.seasons.years.tolist()])

    def years_with_flow(self, lag: int) -> Ints:
        """The years whose pre-flood month is complete, whether or not their season is."""
        starts = np.array(list(self.monthly), dtype=np.int64) + lag
        return np.asarray(starts[starts % 12 == self.season.start_month - 1] // 12 + 1970)
