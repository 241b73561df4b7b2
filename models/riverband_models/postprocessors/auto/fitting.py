"""Adjusting the prior to one location, as far as blocks of its record that are held back bear it out."""

from typing import NamedTuple

import numpy as np
from msgspec import structs

from riverband_models.arrays import Bools, Floats, Ints, epoch_seconds
from riverband_models.cases import MODEL_OF, Cases, Predictor
from riverband_models.durations import DAY
from riverband_models.postprocessors.auto.climate import Climate
from riverband_models.postprocessors.auto.features import LOCAL, PLACE, Features, features
from riverband_models.postprocessors.auto.model import FittedAuto, flood_share, has_history, towards_members
from riverband_models.postprocessors.auto.neighbours import fit_neighbours
from riverband_models.postprocessors.auto.network import Weights, forward
from riverband_models.postprocessors.auto.predictors import MEMBERS, history_of
from riverband_models.postprocessors.auto.scale import HIGH, LEVELS, LOW, MASSES, MEDIAN, expand, is_linear
from riverband_models.postprocessors.auto.training import (
    Optimiser,
    TrainingData,
    draw_outages,
    flood_levels,
    flood_weights,
    gradient,
)

_MIN_DAYS, _MIN_ISSUES = 35, 60  # the prior reads the last 30 days by itself, so a record must say more than that
_MOST_CASES = 20_000
_FOLDS, _BLOCK_DAYS, _MOST_BLOCKS = 3, 120, 18  # long blocks, so that a fit is judged on another season
_BATCH, _FEWEST_STEPS, _MOST_STEPS, _CHECKS = 256, 120, 240, 6
_RATE, _MATRIX_RATE = 1.2e-2, 0.125  # of the biases, and of the matrices as a share of that
# On a sample of other rivers' cases, a fit is held to the prior's answers. That keeps it sound in what its own record
# has not shown. The sample weighs this much beside the record, and as much again as this many of its issues.
_SAMPLE_WEIGHT, _SAMPLE_ISSUES, _SAMPLE_BATCH = 0.15, 2000, 64
# For each case, so many copies with an outage (a gain of 1), and from another version of the model.
_COPIES = ((1, 0.4), (1.6, 0.15), (1 / 1.6, 0.1))
_GREAT_FLOODS, _TIMES_RECORD = 1200, (2, 50)
_MOST_LEADS = 6
_SELDOM = 0.25  # a series in fewer of the cases had little chance to show a gain
_ALERT_SHARE = 0.2  # more finds more floods, at the cost of the band's score on other days


class _OwnCases(NamedTuple):
    """The cases as they were, followed by their spoilt copies."""

    data: TrainingData
    row: Ints  # of each, in the cases
    down: Bools
    plain: int  # how many are as they were


def adapt(prior: FittedAuto, sample: Features, cases: Cases) -> FittedAuto:
    """The prior with what this record adds to it. The same cases give the same weights."""
    site, rng = cases.site, np.random.default_rng(0)
    days = _days(cases)
    climate = Climate.of(cases.outcome, cases.forecast, epoch_seconds(cases.valid_time), days, is_linear(site))
    fitted = structs.replace(prior, climate=climate, expects_history=bool(has_history(cases).mean() > 0.75))
    if not np.ptp(cases.outcome):
        return structs.replace(fitted, summary=("auto: the prior as it is, since the readings never change.",))
    issues = len(np.unique(cases.issue_time.astype("datetime64[h]").astype(np.int64) // 6))  # closer ones say the same
    if days < _MIN_DAYS or issues < _MIN_ISSUES:
        summary = f"auto: the prior as it is, since a record of {days:.0f} days is too short to adjust it."
        notes = ("the further series are left out, since the record is too short",) if site.inputs else ()
        return structs.replace(fitted, summary=(summary,), notes=notes)

    levels = flood_levels(cases.outcome, days)
    cases, weight = _thinned(cases, climate, rng)
    time = np.unique(cases.issue, return_inverse=True)[1]
    blocks = _FOLDS * int(np.clip(days / _BLOCK_DAYS // _FOLDS, 1, _MOST_BLOCKS // _FOLDS))
    fold = time * blocks // (time.max() + 1) % _FOLDS
    leads = np.unique(np.quantile(cases.lead, np.linspace(0, 1, _MOST_LEADS), method="nearest"))
    group = np.abs(np.log(cases.lead[:, None] / leads)).argmin(axis=1)
    start = tuple(one.astype(np.float32) for one in prior.weights)
    data, row, down, plain = _with_spoilt_copies(cases, climate, weight, levels, rng)
    before = forward(start, data.features).quantiles
    data = data._replace(weight=data.weight * flood_weights(data, before, group[row]))
    scale = data.weight / data.width(before)  # fixed, so that no fit gains by a change of its width alone

    others = _unseen(sample, _great_floods(cases, climate, rng), data, _SAMPLE_WEIGHT + _SAMPLE_ISSUES / issues, rng)
    weights, held_out = _cross_validated(start, data, others, fold[row], scale, rng)
    own = data.take(slice(plain))
    losses = [float(own.loss(one[:plain]) @ scale[:plain]) for one in (before, held_out)]
    fitted = structs.replace(fitted, weights=tuple(one.astype(np.float16) for one in weights), leads=leads)
    usual, blind = (_widening(data.take(rows), held_out[rows], scale[rows]) for rows in (slice(plain), down))
    fitted = structs.replace(fitted, widening=(usual**0.5, blind))  # with a reading, the last weeks set the width
    values = expand(own.features.anchor[:, None] + own.features.unit[:, None] * held_out[:plain], is_linear(site))
    if site.ensemble:
        fitted = structs.replace(fitted, trust=_trust(cases, values, flood_share(cases, climate), weight, group))
        means = structs.replace(cases, by_row=cases.by_row | dict.fromkeys(MEMBERS, np.full(len(cases), np.nan)))
        alone = TrainingData.of(means, features(means, climate), weight, None)
        widening = _widening(alone, forward(weights, alone.features).quantiles, own.weight / own.width(before[:plain]))
        fitted = structs.replace(fitted, widening_without_members=widening)
    fitted = _with_neighbours(fitted, cases, fitted.with_members(cases, values, climate), weight)
    return structs.replace(fitted, summary=_summary(fitted, cases, values, weight, group, losses))


def _days(cases: Cases) -> float:
    """The days that the record covers, without its long gaps."""
    times = np.unique(epoch_seconds(cases.issue_times)[cases.issue])
    return 1 + float(np.minimum(np.diff(times), 7 * DAY).sum()) / DAY


def _thinned(cases: Cases, climate: Climate, rng: np.random.Generator) -> tuple[Cases, Floats]:
    """A sample of a long record that keeps its floods, with the number of cases that each stands for."""
    height = np.abs(cases.forecast - climate.forecast_datum)
    chance = 1 + np.minimum(height / (height.mean() or 1), 20)
    chance = np.minimum(chance * _MOST_CASES / chance.sum(), 1) if len(cases) > _MOST_CASES else np.ones(len(cases))
    keep = rng.random(len(cases)) < chance
    return cases.take(keep), chance.mean() / chance[keep]


def _with_spoilt_copies(
    cases: Cases, climate: Climate, weight: Floats, levels: Floats | None, rng: np.random.Generator
) -> _OwnCases:
    """Copies with an outage, or from another version of the model, keep the fit from unlearning how to meet those."""
    cases = structs.replace(cases, history=history_of(cases))
    parts, rows = [TrainingData.of(cases, features(cases, climate), weight, levels)], [np.arange(len(cases))]
    down = [np.zeros(len(cases), bool)]
    for gain, share in _COPIES:
        chosen = np.flatnonzero(rng.random(len(cases)) < share)
        if chosen.size:
            copy = _rescaled(cases.take(chosen), gain, climate.forecast_datum)
            outages = draw_outages(copy, rng, share=1, down=0.6) if gain == 1 else None
            parts.append(TrainingData.of(copy, features(copy, climate, outages), weight[chosen], levels))
            rows.append(chosen)
            down.append(outages.down if outages else np.zeros(len(chosen), bool))
    return _OwnCases(TrainingData.joined(parts), np.concatenate(rows), np.concatenate(down), len(cases))


def _rescaled(cases: Cases, gain: float, datum: float) -> Cases:
    def scaled(values: Floats) -> Floats:
        return datum + gain * (values - datum)

    history = history_of(cases)
    return structs.replace(
        cases,
        forecast=scaled(cases.forecast),
        by_row={predictor: scaled(values) for predictor, values in cases.by_row.items()},
        history=structs.replace(history, forecasts=scaled(history.forecasts)),
    )


def _great_floods(cases: Cases, climate: Climate, rng: np.random.Generator) -> Features:
    """Some of the cases, with forecasts that announce a flood beyond the record."""
    some = structs.replace(cases.take(np.sort(rng.integers(len(cases), size=_GREAT_FLOODS))), history=history_of(cases))
    least, most = _TIMES_RECORD
    crest = climate.forecast_datum + climate.forecast_record * least * (most / least) ** rng.random(len(some))
    rise, first_step = crest - some.forecast, np.minimum(some.site.forecast_step, some.lead)
    by_row = {
        one: values + rise * np.clip(some.lead + one.hours, first_step, some.lead) / some.lead
        for one, values in some.by_row.items()
    }
    announced = structs.replace(some, forecast=crest, by_row=by_row)
    return TrainingData.of(announced, features(announced, climate), np.ones(len(some)), None).features


def _unseen(
    sample: Features, floods: Features, own: TrainingData, weight: float, rng: np.random.Generator
) -> TrainingData:
    """The cases on which the fit is held to the prior's answers, since its own record has not shown their like.

    The prior's sample gets this location's calendar, so that the network cannot tell it apart by that.
    """
    count, calendar = len(sample.unit), LOCAL[PLACE["has_inputs"] > LOCAL]
    signals = sample.signals.copy()
    signals[:, calendar] = own.features.signals[rng.integers(len(own.weight), size=count)[:, None], calendar]
    unseen = Features(*map(np.concatenate, zip(sample._replace(signals=signals), floods, strict=True)))
    count, each = len(unseen.unit), own.weight.mean() * weight * _BATCH / _SAMPLE_BATCH
    outcome, floor, weights = (np.full(count, one, np.float32) for one in (0, -np.inf, each))
    unasked = np.zeros((count, own.levels.shape[1]), np.float32)
    return TrainingData(unseen, outcome, floor, weights, unasked, unasked)


def _cross_validated(
    start: Weights, data: TrainingData, others: TrainingData, fold: Ints, scale: Floats, rng: np.random.Generator
) -> tuple[Weights, Floats]:
    """Train once without each fold, stop where the folds left out score best, and average the weights.

    Also gives each case's quantiles from the weights that had not seen it.
    """
    steps = int(np.clip(len(fold) / _BATCH * 4, _FEWEST_STEPS, _MOST_STEPS)) // _CHECKS
    runs: list[list[Weights]] = []
    losses, parts = np.zeros(_CHECKS + 1), [np.flatnonzero(fold == number) for number in range(_FOLDS)]
    both, taught = TrainingData.joined([data, others]), forward(start, others.features).quantiles
    for number, rows in enumerate(parts):
        optimiser, seen = Optimiser(start, memory=steps / 2, matrix_rate=_MATRIX_RATE), np.flatnonzero(fold != number)
        runs.append([start])
        for _ in range(_CHECKS):
            for batch in rng.choice(seen, (steps, _BATCH)):
                other = rng.integers(len(taught), size=_SAMPLE_BATCH)
                mixed = both.take(np.append(batch, len(fold) + other))
                optimiser.step(gradient(optimiser.weights, mixed, _ALERT_SHARE, taught[other]), _RATE)
            runs[-1].append(optimiser.averaged())
        rows = rows[:: len(rows) // 4000 + 1]
        held = data.take(rows)
        losses += [held.loss(forward(weights, held.features).quantiles) @ scale[rows] for weights in runs[-1]]
    best = int(np.nanargmin(losses))
    held_out = np.empty((len(fold), len(LEVELS)), np.float32)
    for run, rows in zip(runs, parts, strict=True):
        held_out[rows] = forward(run[best], data.features.take(rows)).quantiles
    return tuple(np.mean(layer, axis=0) for layer in zip(*(run[best] for run in runs), strict=True)), held_out


def _widening(data: TrainingData, quantiles: Floats, scale: Floats) -> float:
    """The factor on the band that scores best on the held-back cases."""
    factors, median = np.exp(np.linspace(-0.5, 0.6, 12)), quantiles[:, MEDIAN, None]
    losses = [data.loss(median + np.float32(factor) * (quantiles - median)) @ scale for factor in factors]
    return float(factors[np.argmin(losses)]) if np.ptp(losses) else 1.0


def _crps(quantiles: Floats, outcome: Floats) -> Floats:
    miss = outcome[:, None] - quantiles
    crps: Floats = 2 * (miss * (LEVELS - (miss < 0))) @ MASSES
    return crps


def _trust(cases: Cases, values: Floats, flood: Floats, weight: Floats, group: Ints) -> Floats:
    """For each lead, how far the band should move to the members' own: at ordinary flows, and in a flood.

    Floods are too few to settle that, so there the share is drawn half way to one half.
    """
    shares, best = np.arange(5) / 4, []
    for way, part in zip(towards_members(values, cases.matrix(MEMBERS)), (1 - flood, flood), strict=True):
        losses = [np.bincount(group, weight * part * _crps(values + share * way, cases.outcome)) for share in shares]
        best.append(shares[np.argmin(losses, axis=0)])
    ordinary, high = best
    return np.column_stack([0.8 * ordinary, (high + 0.5) / 2])


def _summary(
    fitted: FittedAuto, cases: Cases, values: Floats, weight: Floats, group: Ints, losses: list[float]
) -> tuple[str, ...]:
    assert fitted.leads is not None and fitted.climate is not None
    ours, raw = (
        np.bincount(group, weight * one)
        for one in (_crps(values, cases.outcome), np.abs(cases.forecast - cases.outcome))
    )
    scores = [
        f"{lead:g} h {100 * (1 - score / error):.0f} %" if error > 0 else f"{lead:g} h no error to remove"
        for lead, score, error in zip(fitted.leads, ours, raw, strict=True)
    ]
    held = np.average((cases.outcome >= values[:, LOW]) & (cases.outcome <= values[:, HIGH]), weights=weight)
    gain = 100 * (1 - losses[1] / losses[0]) if losses[0] else 0
    further = f" It uses the further series {', '.join(fitted.site.inputs)}." if fitted.site.inputs else ""
    return (
        f"auto: the prior, adjusted to {fitted.climate.days:.0f} days of record.{further}",
        f"On blocks of the record that were held back, that took {gain:.0f} % off the prior's error.",
        f"There, the skill against the raw forecast's mean: {', '.join(scores)}.",
        f"The 80 % band held {100 * held:.0f} %.",
    )


def _with_neighbours(fitted: FittedAuto, cases: Cases, values: Floats, weight: Floats) -> FittedAuto:
    """With the further series and other gauges that foretell what the held-out `values` miss."""
    stage = fit_neighbours(cases, values, weight)
    members = stage.members if stage else ()
    kept = {one.name for one in members} | {MODEL_OF + one.name for one in members if one.errors}
    given = cases.site.inputs, cases.site.neighbours
    named, found = ({name: step for name, step in steps.items() if name in kept} for steps in given)
    present = {name: np.isfinite(cases.column(Predictor("input", 0, name))).mean() for name in cases.site.inputs}
    rare = {name: share for name, share in present.items() if name not in kept and share < _SELDOM}
    notes = tuple(
        f"the further series {name} is left out: only {100 * share:.0f} % of the cases have it"
        for name, share in rare.items()
    )
    if unused := ", ".join(name for name in present if name not in kept and name not in rare):
        notes += (f"the further series ({unused}) are left out: held-back cases show no gain from them",)
    site = structs.replace(fitted.site, inputs=named, neighbours=found)
    return structs.replace(fitted, neighbours=stage, site=site, notes=notes)
