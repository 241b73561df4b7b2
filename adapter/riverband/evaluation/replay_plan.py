"""Which part of a record each fit of a replay learns from, and which issues it then forecasts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riverband.data.dataset import Dataset, FitTask
from riverband.data.records import RawForecasts
from riverband.fitting.training import Period
from riverband.times import parse_duration
from riverband_models.arrays import Ints
from riverband_models.durations import HOUR

_MIN_GUARD_HOURS = 48
_SHORTEST_RUN_GAP = 300


class ReplayPlan(NamedTuple):
    """How to replay. Durations are in hours."""

    train_until: int | None  # seconds since 1970; a cross-validation needs none
    methods: tuple[str, ...] = ()  # default: each location's own
    refit_every: float | None = None
    folds: int | None = None
    training_lengths: tuple[float, ...] = ()
    refit_holdout: float | None = None  # a refit must then prove itself on so long a time, as in `task=fit`
    run_every: float | None = None  # default: a run at each issue time alone

    def fault(self) -> str:
        """Why the options do not go together, if they don't."""
        if self.train_until is None and not self.folds:
            return "give --train-until, or --folds for a cross-validation"
        if self.folds is not None and self.folds < 2:
            return "a cross-validation needs --folds 2 or more"
        if self.folds and self.refit_every is not None:
            return "--folds and --refit-every exclude each other"
        if self.training_lengths and (self.folds or self.refit_every):
            return "--training-lengths goes with one fit, so with neither --folds nor --refit-every"
        if min(self.training_lengths, default=1) <= 0 or (self.refit_every is not None and self.refit_every < 1):
            return "--refit-every must be an hour or more, and --training-lengths longer than zero"
        if self.refit_holdout is not None and (self.refit_every is None or self.refit_holdout <= 0):
            return "--refit-holdout goes with --refit-every, and must be longer than zero"
        if self.run_every is not None and self.run_every * HOUR < _SHORTEST_RUN_GAP:
            return "--run-every must be 5 minutes or more"
        return ""

    def tasks(self, dataset: Dataset) -> Iterator[FitTask]:
        """Each location with its neighbours. For refits they are sought anew, less often as the record grows."""
        for task in dataset:
            settings = task.config.settings()
            first = np.inf if self.train_until is None else self.train_until
            first -= 0 if self.folds else parse_duration(settings.observation_delay) * HOUR
            refits = np.unique(np.rint(1.5 ** np.arange(25))) * self.refit_every if self.refit_every else np.empty(0)
            ends = [first, *(first + (refits - (self.refit_holdout or 0)) * HOUR).tolist()]
            yield dataset.with_neighbours(task, ends) if "auto" in (self.methods or [settings.method]) else task


class ReplaySegment(NamedTuple):
    """One fit and the issues that it forecasts."""

    period: Period
    issue_times: Ints


def replay_segments(plan: ReplayPlan, issue_times: Ints, *, reach: float, delay: float) -> Iterator[ReplaySegment]:
    """The fits of a replay, in time order. Forecasts `reach` so many hours, and readings arrive after `delay`."""
    until = np.inf if plan.train_until is None else plan.train_until
    if plan.folds:
        issues = issue_times[issue_times <= until]
        for fold in np.array_split(issues, min(plan.folds, len(issues))) if len(issues) else ():
            # Errors persist, so training keeps its distance from the fold on both sides.
            guard = max(reach, _MIN_GUARD_HOURS) * HOUR
            yield ReplaySegment(_around(fold[0] - guard, fold[-1] + reach * HOUR + guard, until), fold)
        return
    issues = issue_times[issue_times > until]
    every = round((plan.refit_every or 0) * HOUR)
    refits = (issues - int(until) - 1) // every if every else np.zeros(len(issues), int)
    # A review compares with the model in force, so it matters even where no issue follows it.
    for count in range(refits.max(initial=-1) + 1) if plan.refit_holdout else np.unique(refits).tolist():
        yield ReplaySegment(Period(until=until + count * every - delay * HOUR), issues[refits == count])


def run_times(forecasts: RawForecasts, issue_times: Ints, every: float) -> Ints:
    """The issue times of an archive, and a run `every` so many hours after each while it is the latest and lasts."""
    source, step = forecasts.issue_times.searchsorted(issue_times), round(every * HOUR)
    last = forecasts.times[np.maximum(forecasts.starts[source + 1] - 1, 0)]
    ends = np.minimum(np.append(forecasts.issue_times, np.iinfo(np.int64).max)[source + 1], last)
    runs = [np.arange(start, max(end, start + 1), step) for start, end in zip(issue_times, ends, strict=True)]
    return np.concatenate([issue_times[:0], *runs])


def _around(start: float, end: float, until: float) -> Period:
    """The record up to `until`, without the time from `start` to `end`."""
    return Period(
        until=until,
        times=lambda times: (times < start) | (times > end),
        pairs=lambda issue_time, valid_time: (valid_time < start) | (issue_time > end),
    )
