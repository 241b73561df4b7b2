"""Fitting the regressions of one location, with the remarks that a user must hear about them.

`select` chooses the predictors by blocked cross-validation, after Hoss and Fischbeck (2015), sections 3.4 and 4.1.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Bools, FitError, Floats, Ints
from riverband_models.cases import Cases, Site
from riverband_models.durations import HOUR
from riverband_models.postprocessors.base import MIN_CASES
from riverband_models.postprocessors.qr.model import (
    ERROR,
    FORECAST,
    ErrorScale,
    Regression,
    Term,
    ordered,
    parts_of,
    usual_band,
)
from riverband_models.postprocessors.qr.ranking import CRPS, MOST_COMBINED, Ranking, spread_over
from riverband_models.postprocessors.qr.terms import complete, scarcest, window
from riverband_models.prediction import DEFAULT_LEVELS, Prediction
from riverband_models.solver import quantile_regression
from riverband_models.transforms.nqt import fit_nqt
from riverband_models.verification.scores import quantile_score

_OUTER_LEVELS = np.array([0.002, 0.01, 0.025])
_CASES_BEYOND = 10  # an outer level is fitted only if about this many cases lie beyond it
_FEW = 5  # one bad reading spoils fewer issues than this
_ABSURD = 100
_BAND_SAMPLE = 2000
_TOO_NARROW = 0.6  # the share of high flows below which an 80 % band is far too narrow
_FEWEST_HIGH = 10
_BLOCKS = 5
_MOST_LEADS = 6
Names = tuple[str, ...]


def levels_for(count: int) -> Floats:
    """The paper's 19 levels, and the outer ones that so many cases can support."""
    outer = _OUTER_LEVELS[count * _OUTER_LEVELS >= _CASES_BEYOND]
    return np.concatenate([outer, DEFAULT_LEVELS, 1 - outer[::-1]])


def case_weights(columns: dict[str, Floats], names: Sequence[str]) -> Floats:
    """1 for each case, except one whose predictor is 100 times the fifth largest: it counts as much as that one.

    Quantile regression shrugs off an absurd outcome, but bends every plane through an absurd predictor.
    """
    weights = np.ones(len(next(iter(columns.values()))))
    for name in names:
        size = np.nan_to_num(np.abs(columns[name]))
        distinct = np.unique(size[size > 1e-9 * np.median(size)])
        if len(distinct) >= 4 * _FEW:
            absurd = size > _ABSURD * distinct[-_FEW]
            weights[absurd] = np.minimum(weights[absurd], distinct[-_FEW] / size[absurd])
    return weights


def take(columns: dict[str, Floats], rows: Bools | Ints) -> dict[str, Floats]:
    """The chosen rows of every column."""
    return {name: values[rows] for name, values in columns.items()}


def usable(columns: dict[str, Floats], names: Sequence[str], least: int = MIN_CASES) -> list[str]:
    """The names, less the scarcest, until enough rows have them all."""
    kept = list(names)
    while kept and np.count_nonzero(complete(columns, kept)) < least:
        kept.remove(scarcest(columns, kept))
    return kept


def regress(
    by_lead: Sequence[dict[str, Floats]], names: Sequence[str], levels: Floats, nqt: Collection[str] = ()
) -> Regression:
    """Regress the error on the named columns at each lead. Those in `nqt` become normal scores first.

    A term that a lead has too few cases for keeps the coefficient 0 there.
    """
    normal = {name: fit_nqt(np.concatenate([part[name] for part in by_lead])) for name in names if name in nqt}
    coefficients = np.zeros((len(by_lead), 1 + len(names), len(levels)))
    regression, scales = Regression(tuple(names), coefficients, normal), []
    for index, columns in enumerate(by_lead):
        kept = usable(columns, names, min(MIN_CASES, len(columns[ERROR])))
        columns = take(columns, complete(columns, kept))
        errors = columns[ERROR]
        if ERROR in nqt:
            scales.append(fit_nqt(errors))
            errors = scales[-1].forward(errors)
        places = [0, *(1 + names.index(name) for name in kept)]
        weights = case_weights(columns, [name for name in kept if name not in normal])
        design = regression.design(columns)[:, places] * weights[:, None]
        coefficients[index, places] = quantile_regression(design, errors * weights, levels).T
    return Regression(tuple(names), coefficients, normal, ErrorScale.join(scales) if scales else None)


def usual_bands(regression: Regression, by_lead: Sequence[dict[str, Floats]], levels: Floats) -> Floats:
    """The band that the regression usually gives at each lead, as distances from its median."""
    bands = np.zeros((len(by_lead), len(levels)))
    for index, columns in enumerate(by_lead):
        rows = np.flatnonzero(complete(columns, regression.names))
        rows = rows[:: 1 + len(rows) // _BAND_SAMPLE]
        if rows.size:
            bands[index] = usual_band(
                ordered(regression.errors(take(columns, rows), np.full(len(rows), index)), levels)
            )
    return bands


def unused_inputs(terms: Sequence[Term], site: Site) -> list[str]:
    """A remark on each further input series that no term reads."""
    used = {part.name for part in parts_of(terms)}
    return [f"the input series {name} is not used; add it to qr.predictors" for name in site.inputs if name not in used]


def uncorrected_bias(names: Sequence[str], site: Site) -> list[str]:
    """A remark if the default predictors have lost both errors."""
    if FORECAST in names or any(window(name)[0] == "err" for name in names):
        return []
    shorter = f", or err{site.issue_gap:g} for the previous forecast's error" * (0 < site.issue_gap < 24)
    return [f"no predictor is left that shows how far off the forecast is running; add fcst to qr.predictors{shorter}"]


def training_gaps(leads: Floats, by_lead: Sequence[dict[str, Floats]], names: Sequence[str]) -> list[str]:
    """Remarks on terms that some leads do without, and on cases that were given less weight."""
    remarks, kept = [], [usable(columns, names) for columns in by_lead]
    for name in names:
        if without := [f"{lead:g}" for lead, each in zip(leads, kept, strict=True) if name not in each]:
            remarks.append(
                f"the predictor {name} is left out at {', '.join(without)} h, where fewer than {MIN_CASES} cases have "
                "all predictors"
            )
    absurd = [name for name in names if any((case_weights(columns, [name]) < 1).any() for columns in by_lead)]
    if absurd:
        remarks.append(
            f"a few cases have {', '.join(absurd)} far beyond all others and were given less weight; check the record "
            "for a wrong value"
        )
    return remarks


def flood_warnings(predict: Callable[[Cases], Prediction], cases: Cases, names: Sequence[str]) -> list[str]:
    """A warning if the band misses too many of the fit's own high flows, which are chosen by the forecast."""
    limit = np.quantile(cases.forecast, 0.95)
    high = cases.take((cases.forecast >= limit) & (cases.forecast > np.median(cases.forecast)))
    if len(high) < _FEWEST_HIGH:
        return []
    lower, upper = predict(high).quantiles(np.array([0.1, 0.9])).T
    slack = 1e-9 * np.abs(high.outcome)  # a plane passes through some of its cases
    inside = np.mean((high.outcome >= lower - slack) & (high.outcome <= upper + slack))
    if inside >= _TOO_NARROW:
        return []
    remedy = "Use" if FORECAST in names else "Add fcst to qr.predictors, or use"
    return [
        f"the band is far too narrow in floods: the 80 % band holds only {100 * inside:.0f} % of the {len(high)} "
        f"highest training cases. {remedy} the method auto"
    ]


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
