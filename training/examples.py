"""Training cases from one river, built as a forecast builds them."""

import numpy as np
from numpy.random import Generator

from records import River
from riverband.data.pairing import ReadingLatency, build_cases, select_rows
from riverband.data.records import Record, usual_step
from riverband_models.arrays import Floats
from riverband_models.cases import Cases, Site
from riverband_models.durations import DAY, HOUR, LOOKBACK
from riverband_models.postprocessors.auto.climate import MIN_DAYS, Climate
from riverband_models.postprocessors.auto.features import LOCAL, features
from riverband_models.postprocessors.auto.predictors import wanted
from riverband_models.postprocessors.auto.prior import LONGEST_LEAD
from riverband_models.postprocessors.auto.scale import is_linear
from riverband_models.postprocessors.auto.situation import Outage
from riverband_models.postprocessors.auto.training import TrainingData, draw_outages, flood_levels
from variants import with_great_floods

FIRST_FLOODS = 0.1  # of the variants show nothing but first runs, with floods close together


def site_of(river: River) -> Site:
    """The nature of a river's data, as a fit would find it."""
    forecasts = river.forecasts
    steps = np.diff(forecasts.keys)
    step = float(np.median(steps[steps < 30 * DAY])) / HOUR
    return Site(
        reading_step=usual_step(river.readings.times) or step,
        forecast_step=step,
        issue_gap=step if river.simulated else usual_step(forecasts.issue_times) or 24.0,
        simulated=river.simulated,
        ensemble=forecasts.members.shape[1] > 1,
        signed=river.signed,
        metre=river.metre,
    )


def examples(river: River, count: int, rng: Generator) -> tuple[TrainingData, Floats] | None:
    """About `count` cases with their leads, or None if the record has too few."""
    if min(len(river.readings.times), len(river.forecasts.times)) < 30:
        return None
    site, forecasts = site_of(river), river.forecasts
    issues, leads = forecasts.times if river.simulated else forecasts.issue_times, None
    if river.simulated:
        steps = np.exp(rng.uniform(0, np.log(min(LONGEST_LEAD / site.step, 100) + 1), 6)).astype(int)
        leads = np.unique(steps) * site.step
    elif rng.random() < 0.25:  # runs between the issues, and on a forecast that has grown old
        late = rng.integers(0, int(max(2 * site.issue_gap, 24) // site.reading_step) + 1, len(issues))
        issues = np.unique(issues + np.rint(late * site.reading_step * HOUR).astype(np.int64))
    rows = select_rows(forecasts, site, issues, leads)
    valid = forecasts.times[rows.row]
    outcome, forecast = river.readings.at(valid), forecasts.mean[rows.row]
    paired, climate = np.isfinite(outcome), None
    if paired.sum() < 30:
        return None
    first, last = np.quantile(valid[paired], [0, 1])
    first_floods = rng.random() < FIRST_FLOODS
    if not first_floods and last - first > 2 * MIN_DAYS * DAY and rng.random() < 0.55:
        # As in use, the record that a fit has seen is another period than that of the forecast.
        days = np.exp(rng.uniform(np.log(MIN_DAYS), np.log((last - first) / 2 / 24 / HOUR)))
        fitted = np.abs(valid - rng.choice([first, last])) <= days * DAY
        if rng.random() < 0.2:  # the record has missed the great floods
            highest = np.nanquantile(outcome, rng.uniform(0.5, 0.98))
            tame = (
                fitted & (outcome <= highest) & (forecast <= np.quantile(forecast, np.mean(outcome[paired] <= highest)))
            )
            fitted = tame if tame.sum() >= 30 else fitted
        version = np.exp(rng.normal(0, 0.45)) if rng.random() < 0.25 else 1  # the model has changed since
        said = forecast.min() * is_linear(site) * (1 - version) + version * forecast[paired & fitted]
        climate = Climate.of(outcome[paired & fitted], said, valid[paired & fitted], days, is_linear(site))
        paired &= ~fitted
    levels = None if first_floods else flood_levels(river.readings.values, (last - first) / DAY)
    bias = (forecast.mean() + 1e-9) / (river.readings.values.mean() + 1e-9)
    if has_great_floods := 0.5 < bias < 2 and (first_floods or rng.random() < 0.12):
        river = with_great_floods(river, rng, for_first_runs=first_floods)
        forecasts = river.forecasts
        outcome, forecast = river.readings.at(valid), forecasts.mean[rows.row]
    # Floods are few and matter most, so they are drawn more often, and count for less each.
    reading = river.readings.latest(rows.issue_times[rows.issue], 72 * HOUR)[1]
    height = np.fmax(np.fmax(forecast, reading), outcome)
    height = np.abs(height - height.min() * is_linear(site))
    rise = np.fmax(np.fmax(outcome, forecast) - reading, 0)
    interest = 0.3 + np.minimum(height / (height.mean() or 1), 50) + np.minimum(rise / (rise.mean() or 1), 50)
    chance = paired * np.sqrt(interest) / np.sqrt(rows.lead / site.step + 2)
    chance = np.minimum(chance * count / chance.sum(), 1)
    drawn = rng.random(len(chance)) < chance
    if drawn.sum() < 10:
        return None
    weight = 1 / (chance[drawn] * np.sqrt(rows.lead[drawn] / site.step + 2))
    delay = site.reading_step * rng.choice([0, 1, 2], p=[0.9, 0.07, 0.03])
    cases = build_cases(Record(river.readings, forecasts), site, rows.take(drawn), wanted(site), ReadingLatency(delay))
    first_runs = 1 if first_floods else 0.5 if has_great_floods else 0.15
    outages = draw_outages(cases, rng, share=0.18) if climate else _outages_without_record(cases, rng, first_runs)
    known = features(cases, climate, outages)
    known.signals[:, LOCAL] = 0
    return TrainingData.of(cases, known, weight / weight.mean(), levels), cases.lead


def _outages_without_record(cases: Cases, rng: Generator, first_runs: float) -> Outage:
    """With nothing to show a bias, the prior must take a model to be sound, or it would dismiss a first flood.

    So only a model that is not too high, in floods or on other days, is seen on a first run or with no readings.
    """
    late, down, export, no_earlier = draw_outages(cases, rng, share=0.18)
    datum = cases.outcome.min() * is_linear(cases.site)
    said, came = (np.quantile(values - datum, [0.2, 0.5, 0.95]) for values in (cases.forecast, cases.outcome))
    if not ((0.4 * came <= said) & (said <= [2, 1.6, 1.3] * came)).all():
        late = np.minimum(late, 7 * DAY)
        return Outage(late, down, np.maximum(export, late + 3 * DAY), np.zeros(len(cases), bool))
    first_run = rng.random(len(cases)) < first_runs
    bare, silent = (first_run & (rng.random(len(cases)) < share) for share in (0.4, 0.3))
    late, export = np.where(silent, LOOKBACK + 1, late), np.where(bare, round(cases.site.reading_step * HOUR), export)
    return Outage(late, down | silent, export, no_earlier | first_run)
