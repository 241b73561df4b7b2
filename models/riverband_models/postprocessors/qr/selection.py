"""Choosing predictors by blocked cross-validation, after Hoss and Fischbeck (2015), sections 3.4 and 4.1."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Bools, FitError, Floats
from riverband_models.cases import Cases
from riverband_models.durations import HOUR
from riverband_models.postprocessors.base import MIN_CASES
from riverband_models.postprocessors.qr.fitting import case_weights, regress, take
from riverband_models.postprocessors.qr.model import ERROR, FORECAST
from riverband_models.postprocessors.qr.ranking import CRPS, MOST_COMBINED, Ranking, spread_over
from riverband_models.postprocessors.qr.terms import complete
from riverband_models.prediction import DEFAULT_LEVELS, Prediction
from riverband_models.verification.scores import quantile_score

_BLOCKS = 5
_MOST_LEADS = 6

Names = tuple[str, ...]


class _Lead(NamedTuple):
    hours: float
    columns: dict[str, Floats]
    outcome: Floats
    weights: Floats
    folds: list[tuple[Bools, Bools]]  # the rows to train on and to score


def select(
    cases: Cases, columns: dict[str, Floats], candidates: Names, criterion: str, nqt: Collection[str]
) -> tuple[Ranking, list[str]]:
    """Score sets of the candidates, all on the same cases, by the CRPS and by every threshold's Brier score."""
    thresholds = cases.site.thresholds
    if criterion != CRPS and criterion not in thresholds:
        known = ", ".join(thresholds) or "this location has none"
        raise FitError(f"qr.select is {criterion!r}, which is neither crps nor the name of a threshold ({known})")
    leads = list(_leads(cases, columns, candidates))
    if not leads:
        raise FitError(f"no lead has {MIN_CASES} cases spread over enough time to cross-validate; name the predictors")
    leads = [leads[index] for index in spread_over(len(leads), _MOST_LEADS)]
    crossed = {name: value for name, value in thresholds.items() if any(_varies(lead, value) for lead in leads)}
    remarks = []
    if criterion != CRPS and criterion not in crossed:
        remarks.append(f"the training cases all lie on one side of {criterion}, so the CRPS chose the predictors")
        criterion = CRPS
    floor = -np.inf if cases.site.signed else 0.0
    tried: dict[Names, Floats] = {}

    @cache
    def skill(names: Names) -> Floats:
        each = [_skill(lead, _held_out(lead, names, nqt).bounded(floor), list(crossed.values())) for lead in leads]
        tried[names] = np.nanmean(each, axis=0)
        return tried[names]

    if len(candidates) <= MOST_COMBINED:
        for size in range(1, len(candidates) + 1):
            for names in combinations(candidates, size):
                skill(names)
    else:
        for column in range(1 + len(crossed)):
            _step_forward(candidates, skill, column)
    ranking = Ranking(
        candidates=candidates,
        leads=tuple(lead.hours for lead in leads),
        thresholds=tuple(crossed),
        criterion=0 if criterion == CRPS else 1 + list(crossed).index(criterion),
        sets=tuple(tried),
        skill=tuple(tuple(scores.round(9).tolist()) for scores in tried.values()),  # so that equal fits tie
    )
    return ranking, remarks


def _step_forward(candidates: Names, skill: Callable[[Names], Floats], column: int) -> None:
    """Add the candidate that helps most, for as long as one helps."""
    chosen: Names = ()
    while len(chosen) < len(candidates):
        larger = [tuple(n for n in candidates if n in chosen or n == new) for new in candidates if new not in chosen]
        best = max(larger, key=lambda names: float(skill(names)[column]))
        if chosen and skill(best)[column] <= skill(chosen)[column] + 1e-9:
            break
        chosen = best


def _leads(cases: Cases, columns: dict[str, Floats], candidates: Names) -> Iterator[_Lead]:
    present = complete(columns, candidates)
    for hours in np.unique(cases.lead):
        rows = present & (cases.lead == hours)
        if np.count_nonzero(rows) < MIN_CASES:
            continue
        times = cases.issue_time[rows].astype(np.int64) / HOUR
        block = np.arange(len(times)) * _BLOCKS // len(times)
        folds = []
        for held in (block == number for number in range(_BLOCKS)):
            # Issues within a lead of the block forecast the same hours as it does.
            folds.append(((times < times[held][0] - hours) | (times > times[held][-1] + hours), held))
        if min(np.count_nonzero(train) for train, _ in folds) >= MIN_CASES / 2:
            part = take(columns, rows)
            yield _Lead(float(hours), part, cases.outcome[rows], case_weights(part, candidates), folds)


def _varies(lead: _Lead, threshold: float) -> bool:
    return bool(lead.outcome.min() <= threshold < lead.outcome.max())


def _held_out(lead: _Lead, names: Names, nqt: Collection[str]) -> Prediction:
    """Each case as predicted from the other blocks."""
    errors = np.empty((len(lead.outcome), len(DEFAULT_LEVELS)))
    for train, held in lead.folds:
        regression = regress([take(lead.columns, train)], names, DEFAULT_LEVELS, nqt)
        errors[held] = regression.errors(take(lead.columns, held), np.zeros(np.count_nonzero(held), np.intp))
    return Prediction.from_quantiles(DEFAULT_LEVELS, lead.columns[FORECAST][:, None] + errors)


def _skill(lead: _Lead, prediction: Prediction, thresholds: Sequence[float]) -> list[float]:
    """CRPS skill against the raw forecast, then Brier skill against each threshold's frequency (equation 4)."""
    score = lead.weights @ quantile_score(prediction.quantiles(DEFAULT_LEVELS), DEFAULT_LEVELS, lead.outcome)
    raw = lead.weights @ np.abs(lead.columns[ERROR])
    skills = [float(1 - score / raw) if raw > 0 else 0.0]
    for threshold in thresholds:
        above = lead.outcome > threshold
        brier = np.mean((prediction.exceedance(threshold) - above) ** 2)
        skills.append(1 - brier / above.var() if _varies(lead, threshold) else np.nan)
    return skills
