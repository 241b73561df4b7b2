"""Cases: one location's forecasts with what was known when each was issued."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from msgspec import Struct, structs

from riverband_models.arrays import Bools, Floats, Ints, Times
from riverband_models.durations import HOUR


class Predictor(NamedTuple):
    """Something known at issue time that a method can ask for. It is NaN where missing, stale or implausible.

    One value an issue:

    - `reading`: the gauge reading `hours` before the latest one (0 is the latest).
    - `age`: hours from the latest reading to the issue time, less the observation delay.
    - `hindcast`: the model's value for the time of `reading`, from the simulation or the freshest earlier forecast.
    - `earlier`: what the forecast issued about `hours` ago gave for the time of the latest reading.
    - `input`: the further series `name`, `hours` before its latest value.

    One value a row:

    - `shape`: the same forecast, `hours` after the row's valid time (before it, if negative). It is held at the
      forecast's first and last step. A simulation is read only from the issue time to the valid time.
    - `spread`: the standard deviation of an ensemble's members.
    - `member`: their quantile at `level`.
    """

    kind: Literal["reading", "age", "hindcast", "earlier", "input", "shape", "spread", "member"]
    hours: float = 0.0
    name: str = ""
    level: float = 0.0


LAST_READING = Predictor("reading")
# A neighbour's readings are named GAUGE and its id. MODEL_OF before that names what its own forecasts gave for them.
GAUGE, MODEL_OF = "the gauge ", "the model of "

Track: TypeAlias = tuple[Ints, Floats]  # times in seconds since 1970, and values


class Site(Struct, frozen=True, kw_only=True):
    """The nature of a location's training data. Durations are in hours."""

    reading_step: float = 24.0
    forecast_step: float = 24.0
    issue_gap: float = 24.0
    simulated: bool = False  # one continuous simulation, not an archive of forecasts
    ensemble: bool = False
    signed: bool = False  # values can be negative, as stages can
    metre: float = 0.0  # for a stage in known units, one metre in those
    inputs: dict[str, float] = {}  # further series, with their steps
    thresholds: dict[str, float] = {}
    neighbours: dict[str, float] = {}  # further series that nobody named, and that may be missing; with their steps
    searched: int = 0  # among so many gauges were they picked

    @property
    def step(self) -> float:
        """The finest step at which readings and forecasts can both be compared."""
        return max(self.reading_step, self.forecast_step)


class History(Struct, frozen=True, kw_only=True):
    """The readings and forecasts around some cases. Times are seconds since 1970.

    It may run on past an issue time, so a method must itself stop at the issue time less the `delay`.
    """

    reading_times: Ints
    readings: Floats  # NaN where one is not to be used
    issue_times: Ints  # a simulation has one, before all its times
    starts: Ints  # each issue's first place in `times`, then their number
    times: Ints
    forecasts: Floats  # an ensemble's mean
    delay: int = 0
    inputs: dict[str, Track] = {}  # the further series, like the readings


class Cases(Struct, frozen=True, kw_only=True):
    """A row per issue and lead, in order of issue time. Every row has a forecast; in `fit`, an outcome too."""

    site: Site
    issue_times: Times  # one an issue
    issue: Ints  # each row's place in `issue_times`
    lead: Floats  # hours
    forecast: Floats  # an ensemble's mean
    outcome: Floats
    by_issue: dict[Predictor, Floats] = {}
    by_row: dict[Predictor, Floats] = {}
    history: History | None = None  # `Auto` reads its 30 days from this, or else makes do with the predictors

    def __len__(self) -> int:
        return len(self.lead)

    @property
    def issue_time(self) -> Times:
        """Each row's issue time."""
        return self.issue_times[self.issue]

    @property
    def valid_time(self) -> Times:
        """The time that each row forecasts."""
        return np.asarray(self.issue_time + np.rint(self.lead * HOUR).astype("timedelta64[s]"))

    def column(self, predictor: Predictor) -> Floats:
        """One predictor's value for each row.

        Args:
            predictor: The predictor to read.

        Returns:
            One value a row; an issue's value is repeated on all its rows.

        Raises:
            KeyError: If the cases do not hold it.

        Example:
            >>> reading = Predictor("reading")
            >>> cases = Cases(
            ...     site=Site(), issue_times=np.array(["2020-01-01"], "datetime64[s]"), issue=np.array([0, 0]),
            ...     lead=np.array([24.0, 48.0]), forecast=np.array([5.0, 6.0]), outcome=np.array([4.0, 7.0]),
            ...     by_issue={reading: np.array([3.0])},
            ... )
            >>> cases.column(reading).tolist()
            [3.0, 3.0]
        """
        return self.by_row[predictor] if predictor in self.by_row else self.by_issue[predictor][self.issue]

    def matrix(self, predictors: Sequence[Predictor]) -> Floats:
        """Several predictors, a column each.

        Args:
            predictors: The predictors, in the order of the columns.

        Returns:
            A row per case and a column per predictor.

        Raises:
            KeyError: If the cases do not hold one of them.

        Example:
            >>> reading = Predictor("reading")
            >>> cases = Cases(
            ...     site=Site(), issue_times=np.array(["2020-01-01"], "datetime64[s]"), issue=np.array([0, 0]),
            ...     lead=np.array([24.0, 48.0]), forecast=np.array([5.0, 6.0]), outcome=np.array([4.0, 7.0]),
            ...     by_issue={reading: np.array([3.0])},
            ... )
            >>> cases.matrix([reading]).tolist()
            [[3.0], [3.0]]
        """
        return np.array([self.column(predictor) for predictor in predictors]).reshape(len(predictors), len(self)).T

    def take(self, rows: Bools | Ints) -> "Cases":
        """The chosen rows.

        Args:
            rows: A boolean mask, or row numbers.

        Returns:
            Cases with those rows, and all the issues.

        Example:
            >>> reading = Predictor("reading")
            >>> cases = Cases(
            ...     site=Site(), issue_times=np.array(["2020-01-01"], "datetime64[s]"), issue=np.array([0, 0]),
            ...     lead=np.array([24.0, 48.0]), forecast=np.array([5.0, 6.0]), outcome=np.array([4.0, 7.0]),
            ...     by_issue={reading: np.array([3.0])},
            ... )
            >>> cases.take(cases.lead > 24).forecast.tolist()
            [6.0]
        """
        return structs.replace(
            self,
            issue=self.issue[rows],
            lead=self.lead[rows],
            forecast=self.forecast[rows],
            outcome=self.outcome[rows],
            by_row={predictor: values[rows] for predictor, values in self.by_row.items()},
        )

    def without_history(self) -> "Cases":
        """The same forecasts as if every gauge were down.

        Returns:
            A copy in which every predictor in `by_issue` is NaN.

        Example:
            >>> reading = Predictor("reading")
            >>> cases = Cases(
            ...     site=Site(), issue_times=np.array(["2020-01-01"], "datetime64[s]"), issue=np.array([0, 0]),
            ...     lead=np.array([24.0, 48.0]), forecast=np.array([5.0, 6.0]), outcome=np.array([4.0, 7.0]),
            ...     by_issue={reading: np.array([3.0])},
            ... )
            >>> cases.without_history().column(reading).tolist()
            [nan, nan]
        """
        history = self.history and structs.replace(
            self.history, reading_times=self.history.reading_times[:0], readings=self.history.readings[:0], inputs={}
        )
        return structs.replace(
            self, by_issue=dict.fromkeys(self.by_issue, np.full(len(self.issue_times), np.nan)), history=history
        )
