"""What a post-processor is, and the handling of leads that all of them share."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Protocol, TypeGuard, runtime_checkable

import numpy as np

from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.cases import Cases, Predictor, Site
from riverband_models.prediction import Prediction

MIN_CASES = 50
_READS_HISTORY: dict[type, bool] = {}


class Fitted(Protocol):
    """A fitted method: a frozen `msgspec.Struct` of plain arrays, whose fields are what the model file stores."""

    def predictors(self) -> tuple[Predictor, ...]:
        """What `predict` reads from its cases."""

    def predict(self, cases: Cases) -> Prediction:
        """A finite distribution for every row, from NumPy alone. No row depends on another, or on its outcome."""

    def describe(self) -> list[str]:
        """Lines that explain the fit to a hydrologist."""

    def remarks(self) -> list[str]:
        """What the user must hear after fitting, such as a predictor that was left out."""


class Method(Protocol):
    """Settings: a frozen `msgspec.Struct`, which is also the method's block in the config."""

    def predictors(self, site: Site) -> tuple[Predictor, ...]:
        """What `fit` reads from its cases."""

    def fit(self, cases: Cases) -> Fitted:
        """Fit every lead in the cases, or raise `FitError`."""


@runtime_checkable
class HasPrior(Method, Protocol):
    """A method that can forecast with no fit. The config's `prior` is one of its settings."""

    min_cases: ClassVar[int]  # that a lead needs, in place of `MIN_CASES`
    longest_lead: ClassVar[float]  # hours

    def unfitted(self, site: Site) -> "ReadsHistory":
        """The prior as it is."""

    def learning_leads(self, site: Site) -> tuple[float, ...]:
        """The leads to learn from, whichever are asked for; none for all that there are."""


@runtime_checkable
class ReadsHistory(Fitted, Protocol):
    """A fit that reads the cases' history. So it knows how old the forecast and the reading are, and at any step."""

    days_to_know_bias: ClassVar[float]  # with a shorter record, only the last weeks show the model's bias

    def at_site(self, site: Site) -> "ReadsHistory":
        """The same fit for data of another nature."""


@runtime_checkable
class ComparesLocations(Fitted, Protocol):
    """A fit that has something to say about all locations together."""

    @staticmethod
    def describe_across(fits: Sequence[Any]) -> list[str]:
        """Lines that sum up the fits of its own kind."""


def reads_history(fitted: Fitted) -> TypeGuard[ReadsHistory]:
    """As `isinstance`, which is too slow with a protocol to ask at every location of a run."""
    kind = type(fitted)
    if kind not in _READS_HISTORY:
        _READS_HISTORY[kind] = isinstance(fitted, ReadsHistory)
    return _READS_HISTORY[kind]


def each_lead(cases: Cases) -> Iterator[tuple[float, Cases]]:
    """The cases of each lead, shortest first."""
    for lead in np.unique(cases.lead):
        yield float(lead), cases.take(cases.lead == lead)


def across_leads(
    leads: Floats, levels: Floats, cases: Cases, predict: Callable[[Cases, Ints], tuple[Floats, Bools]]
) -> Prediction:
    """Predict at any lead from models of the fitted `leads`.

    `predict(cases, index)` gives each row's quantiles at `levels` under the model of `leads[index]`, and which rows
    were degraded. Between two fitted leads their quantiles are interpolated. Before the first, its band applies.
    After the last, its band widens with the square root of the lead, as a random walk's would, to at most double.
    """
    position = np.interp(cases.lead, leads, np.arange(len(leads)))
    index = position.astype(np.intp)
    values, degraded = predict(cases, index)
    values = np.sort(values, axis=1).astype(float, copy=False)
    between = np.flatnonzero(position > index)
    if between.size:
        later, later_degraded = predict(cases.take(between), index[between] + 1)
        share = (position - index)[between, None]
        values[between] = (1 - share) * values[between] + share * np.sort(later, axis=1)
        degraded[between] |= later_degraded
    beyond = np.flatnonzero(cases.lead > leads[-1])
    if beyond.size:
        median = values[beyond, np.abs(levels - 0.5).argmin(), None]
        growth = np.minimum(np.sqrt(cases.lead[beyond, None] / leads[-1]), 2)
        values[beyond] = median + growth * (values[beyond] - median)
    return Prediction(levels, values, degraded)
