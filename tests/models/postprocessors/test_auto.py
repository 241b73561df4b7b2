"""Synthetic rivers whose true quantiles are known: reading = model · exp(error), the error autoregressive."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import structs
from scipy import signal, special

from riverband.data.pairing import ReadingLatency, build_cases, select_rows
from riverband.data.records import ALWAYS, Observations, RawForecasts, Record
from riverband_models.arrays import FitError
from riverband_models.cases import Predictor, Site
from riverband_models.postprocessors.auto import Auto, prior
from riverband_models.postprocessors.auto.climate import Climate
from riverband_models.postprocessors.auto.features import features
from riverband_models.postprocessors.auto.floors import announced_flood
from riverband_models.postprocessors.auto.network import backward, forward
from riverband_models.postprocessors.auto.scale import LEVELS
from riverband_models.prediction import DEFAULT_LEVELS
from riverband_models.verification import quantile_score

DAY = 86_400
MEMORY, SIGMA = 0.9, 0.3
BAND = np.array([0.1, 0.5, 0.9])
SIMULATED = Site(simulated=True)


def wander(rng, count, memory):
    """An autoregressive series of unit variance."""
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=count + 100))[100:]


def river(days, seed=0):
    rng = np.random.default_rng(seed)
    model = 50 * np.exp(0.7 * wander(rng, days, 0.85))
    return model * np.exp(SIGMA * wander(rng, days, MEMORY)), model


def paired(readings, model, site=SIMULATED, *, leads=(1, 3), members=None, inputs=None, gauge=None):
    """Cases of the model as one simulation, or as an archive of forecasts that run for three steps."""
    step = round(site.reading_step * 3600)
    times, members = np.arange(len(model)) * step, model[:, None] if members is None else members
    if site.simulated:
        forecasts = RawForecasts.build(np.array([ALWAYS]), [len(times)], times, members)
    else:
        ahead = (np.arange(len(times) - 3)[:, None] + [1, 2, 3]).ravel()
        forecasts = RawForecasts.build(times[:-3], [3] * (len(times) - 3), times[ahead], members[ahead])

    def track(values):
        return Observations(times[np.isfinite(values)], values[np.isfinite(values)])

    record = Record(
        track(readings if gauge is None else gauge), forecasts, {n: track(v) for n, v in (inputs or {}).items()}
    )
    rows = select_rows(forecasts, site, times[:-3], site.reading_step * np.array(leads, float))
    cases = build_cases(record, site, rows, Auto().predictors(site), ReadingLatency())
    cases = structs.replace(cases, outcome=track(readings).at(forecasts.times[rows.row]))
    return cases.take(np.isfinite(cases.outcome))


def usual(cases):
    """Without the first days, which have no history."""
    return cases.take(cases.issue_time >= np.datetime64(4 * DAY, "s"))


def without(cases, lost):
    def blank(columns):
        return {one: values * (np.nan if lost(one) else 1) for one, values in columns.items()}

    return structs.replace(cases, by_issue=blank(cases.by_issue), by_row=blank(cases.by_row))


def true_quantiles(cases, levels, age=0):
    error = np.log(cases.column(Predictor("reading")) / cases.column(Predictor("hindcast")))
    kept = MEMORY ** (cases.lead / 24 + age)
    spread = SIGMA * np.sqrt(1 - kept**2)
    return cases.forecast[:, None] * np.exp((kept * error)[:, None] + spread[:, None] * special.ndtri(levels))


def score(quantiles, cases):
    return quantile_score(quantiles, DEFAULT_LEVELS, cases.outcome).mean()


def skill(model, cases):
    return score(model.predict(cases).quantiles(DEFAULT_LEVELS), cases)


def coverage(model, cases):
    low, _, high = model.predict(cases).quantiles(BAND).T
    return np.mean((low <= cases.outcome) & (cases.outcome <= high))


@cache
def fitted():
    return Auto().fit(paired(*river(4000)))


@cache
def fresh(leads=(1, 3)):
    return usual(paired(*river(3000, seed=1), leads=leads))


@pytest.mark.parametrize("lead", [1, 2, 3])  # the second was not fitted
def test_recovers_the_true_quantiles(lead):
    cases = fresh((lead,))
    prediction, truth = fitted().predict(cases), true_quantiles(cases, BAND)
    assert not prediction.degraded.any()
    assert (np.abs(np.log(prediction.quantiles(BAND) / truth)).mean(axis=0) < 0.06).all()
    assert skill(fitted(), cases) < 1.04 * score(true_quantiles(cases, DEFAULT_LEVELS), cases)


def test_the_tails_give_small_probabilities_of_the_right_size():
    for level in (0.01, 0.99):
        above = fitted().predict(fresh()).exceedance(true_quantiles(fresh(), np.array([level]))[:, 0])
        # An alert may be set at a small chance, so a true 1 % must not be halved or doubled.
        assert 0.005 < np.median(np.minimum(above, 1 - above)) < 0.02


def test_with_the_gauge_down_it_gives_the_errors_own_distribution():
    cases = fresh().without_history()
    prediction, truth = fitted().predict(cases), cases.forecast[:, None] * np.exp(SIGMA * special.ndtri(BAND))
    assert prediction.degraded.all()
    assert (np.abs(np.log(prediction.quantiles(BAND) / truth)).mean(axis=0) < 0.07).all()


def test_a_late_reading_widens_the_band_as_it_should():
    readings, model = river(3000, seed=1)
    cases = usual(paired(readings, model, leads=[1], gauge=np.where(np.arange(3000) % 10 < 7, readings, np.nan)))
    late = [
        cases.take((cases.column(Predictor("age")) == 24 * age) & (cases.issue % 10 == 6 + age)) for age in range(4)
    ]
    widths = []
    for age, some in enumerate(late):
        prediction, truth = fitted().predict(some), true_quantiles(some, BAND, age)
        found = prediction.quantiles(BAND)
        widths.append(np.median(np.log(found[:, 2] / found[:, 0])))
        assert not prediction.degraded.any()
        assert widths[-1] == pytest.approx(np.log(truth[0, 2] / truth[0, 0]), rel=0.25)
    assert widths == sorted(widths)


def flood(model_factor, gauge_factor, *, since=0):
    """One issue on a steady river, at multiples of the record."""
    record = max(values.max() for values in river(4000))
    model = np.where(np.arange(10) >= since, model_factor * record if model_factor else 50.0, 50.0)
    cases = paired(np.full(10, gauge_factor * record if gauge_factor else 50.0), model)
    return fitted().predict(cases.take(cases.issue == 5)).quantiles(BAND) / record


@pytest.mark.parametrize("factor", [3, 10, 100])
def test_a_flood_beyond_the_record_is_not_pulled_back(factor):
    readings, model = river(60, seed=3)
    cases = usual(paired(*(values * factor * river(4000)[0].max() / readings.min() for values in (readings, model))))
    found, truth = fitted().predict(cases).quantiles(BAND), true_quantiles(cases, BAND)
    assert (found[:, 1] > 0.7 * truth[:, 1]).all()
    assert (found[:, 2] < 1.5 * truth[:, 2]).all()  # people evacuate on the upper edge, so it must not be inflated
    assert (found[:, 2] / found[:, 0] > 1.25).all()  # truly 1.4: no false certainty where nothing was ever seen
    # Where gauge and model agree on a flood, the median must show it, within a rating's error at such flows.
    np.testing.assert_allclose(flood(factor, factor)[:, 1], factor, rtol=0.2)
    coming, unforeseen = flood(factor, 0, since=6) / factor, flood(0, factor) / factor
    assert ((coming[:, 1] > 0.6) & (coming[:, 2] < 3)).all()
    assert unforeseen[0, 1] > 1 / 3
    assert (unforeseen[:, 2] < 3).all()


def test_an_absurd_reading_in_the_record_does_not_inflate_a_later_flood():
    readings, model = river(300)
    steady = np.full(10, 3 * model.max())
    median = Auto().fit(paired(spike(readings), model)).predict(usual(paired(steady, steady))).quantiles(BAND)[:, 1]
    np.testing.assert_allclose(median, steady[0], rtol=0.3)


def test_a_flood_that_gauge_and_model_agree_on_is_credible_however_fast_the_model_falls():
    one = np.ones(1)
    forecast, reading = 3 * 80 * one, 3 * 100 * one
    announced = announced_flood(
        100, 80, forecast=forecast, lasting=forecast, hindcast=9 * forecast, reading=reading, lead=72 * one
    )
    assert announced.credible == pytest.approx(reading)


def test_a_flood_at_the_gauge_lasts_while_the_forecast_stays_as_high_even_if_the_model_has_been_there():
    flood, lead = np.full(1, 300.0), np.full(1, 72)
    announced = announced_flood(100, 400, forecast=flood, lasting=flood, hindcast=flood, reading=flood, lead=lead)
    assert announced.credible == pytest.approx(flood)


def test_a_record_forecast_is_heeded_where_the_gauge_has_always_known_better():
    rng, site = np.random.default_rng(3), Site(reading_step=6, forecast_step=6, issue_gap=6)
    readings = 50 * np.exp(0.7 * wander(rng, 1000, 0.99))
    model = Auto().fit(paired(readings, readings * rng.lognormal(0, 0.3, 1000), site))
    flood = 10 * readings.max()

    def predicted(model, now, *ahead):
        cases = paired(np.full(24, 50.0), np.array([50.0] * 15 + [now, *ahead] + [50.0] * 5), site, leads=[1])
        return model.predict(cases.take(cases.issue == 15))

    # A jump that this model often makes in error must raise no alert, which takes a chance of 20 %.
    assert predicted(model, 50, 80, 80, 80).exceedance(70.0) < 0.2
    assert predicted(model, 50, flood, flood, flood).exceedance(2 * readings.max()) > 0.5
    floored = structs.replace(model, needs_floors=True)
    assert predicted(floored, 50, flood, flood, flood).exceedance(0.3 * flood) > 0.5
    for doubtful in ((50, flood, 50, 50), (flood,) * 4):  # a lone spike, and a flood that should be at the gauge by now
        assert predicted(model, *doubtful).exceedance(0.6 * flood) < 0.2
        assert predicted(model, *doubtful).exceedance(readings.max()) > 0.05  # a record flood stays in the band
        assert predicted(floored, *doubtful).exceedance(0.6 * flood) > 0.05


@given(st.lists(st.integers(0, 5000), min_size=1, max_size=20))
def test_no_row_depends_on_the_others(rows):
    # A replay must equal a run in the nine digits that a table has.
    np.testing.assert_allclose(fitted().predict(fresh().take(np.sort(rows))).values, everything()[np.sort(rows)], 1e-9)


@cache
def everything():
    return fitted().predict(structs.replace(fresh(), outcome=fresh().outcome * np.nan)).values


@given(st.data())
def test_any_input_gives_finite_ordered_quantiles(data):
    number, cases = st.floats(-1e3, 1e12) | st.just(0.0), fresh().take(np.array([0]))
    count = len(cases.issue_times)
    cases = structs.replace(
        cases,
        history=None,
        lead=np.array([data.draw(st.floats(0.01, 1000))]),
        forecast=np.array([data.draw(number)]),
        by_row={one: np.array([data.draw(number)]) for one in cases.by_row},
        by_issue={one: np.full(count, data.draw(number | st.just(np.nan))) for one in fitted().predictors()}
        | {Predictor("age"): np.full(count, data.draw(st.floats(0, 720)))},
    )
    values = fitted().predict(cases).values
    assert np.isfinite(values).all()
    assert (np.diff(values) >= 0).all()


def test_no_rows_give_no_rows():
    assert fitted().predict(fresh().take(np.array([], int))).quantiles(BAND).shape == (0, len(BAND))


def test_the_same_record_gives_the_same_numbers():
    first, second = (Auto().fit(paired(*river(100))).predict(fresh()).values for _ in range(2))
    assert (first == second).all()


def spike(values):
    return np.where(np.arange(len(values)) == 100, 1e9, values)


@pytest.mark.parametrize(
    ("days", "spoil", "signed", "allowance"),
    [
        pytest.param(56, lambda y, f: (y, f), False, 1.6, id="fifty cases"),
        pytest.param(300, lambda y, f: (y, 200 * f), False, 1.25, id="200-fold bias"),
        pytest.param(300, lambda y, f: (spike(y), f), False, 1.25, id="absurd reading"),
        pytest.param(300, lambda y, f: (y, spike(f)), False, 1.25, id="absurd forecast"),
        pytest.param(300, lambda y, f: (y / 50 - 2, f / 50 - 1), True, 1.3, id="stages about zero"),
        pytest.param(300, lambda y, f: (spike(y / 50 - 2), f / 50 - 2), True, 1.3, id="absurd stage"),
        pytest.param(300, lambda y, f: (y / 50 + 300, f / 50 + 300), False, 1.3, id="stages above sea level"),
    ],
)
def test_an_awkward_record_costs_little(days, spoil, signed, allowance):
    site, (readings, model) = structs.replace(SIMULATED, signed=signed), spoil(*river(3000, seed=1))
    cases = usual(paired(readings, model, site))
    cases, clean = cases.take(cases.issue > 135), fresh().take(fresh().issue > 135)  # a spike is seen for 30 days
    best = score(true_quantiles(clean, DEFAULT_LEVELS), clean) * cases.outcome.std() / clean.outcome.std()
    awkward = Auto().fit(paired(*spoil(*river(days)), site))
    assert skill(awkward, cases) < allowance * best
    assert 0.65 < coverage(awkward, cases) < 0.92


def test_a_dry_river_is_forecast_dry_and_its_floods_wet():
    def dried(days, seed):
        return usual(paired(*(np.maximum(values - 120, 0) for values in river(days, seed))))

    model, cases = Auto().fit(dried(1000, 0)), dried(3000, 1)
    low, median, high = model.predict(cases).bounded(0).quantiles(BAND).T
    dry, wet = (cases.forecast == 0) & (cases.column(Predictor("reading")) == 0), cases.forecast > 50
    assert np.mean(median[dry] < 0.01) > 0.95
    assert 0.65 < np.mean(((low <= cases.outcome) & (cases.outcome <= high))[wet]) < 0.92


@pytest.mark.parametrize(("level", "signed"), [(0.0, False), (7.0, False), (-2.0, True)])
def test_a_constant_record_stays_constant_until_a_flood_comes(level, signed):
    site, steady = structs.replace(SIMULATED, signed=signed), np.full(80, level)
    model = Auto().fit(paired(steady, steady, site))
    prediction = model.predict(usual(paired(steady, steady, site)))
    np.testing.assert_allclose(prediction.quantiles(BAND), level, rtol=0.002, atol=1e-3)
    # A regulated river must look steady in every quantile that is written, to within what a gauge can measure.
    np.testing.assert_allclose(prediction.quantiles(DEFAULT_LEVELS), level, rtol=0.01, atol=1e-3)
    high = np.full(80, 100.0)
    assert (model.predict(usual(paired(high, high, site))).quantiles(BAND)[:, 1] > 50).all()
    assert (model.predict(paired(high, high, site).without_history()).quantiles(BAND)[:, 1] > 50).all()
    assert "nan" not in " ".join(model.describe())


def test_an_ensembles_spread_sets_the_width_and_may_be_absent():
    def ensemble(days, seed):
        rng, model = np.random.default_rng(seed), river(days, seed)[1]
        doubt = rng.choice([0.05, 0.25], days)
        members = model[:, None] * (1 + doubt[:, None] * [-1, 0, 1])
        return usual(paired(model * rng.lognormal(0, doubt), model, Site(ensemble=True), members=members))

    model, cases = Auto().fit(ensemble(900, 0)), ensemble(1500, 1)
    sure = cases.column(Predictor("member", level=0.99)) < 1.1 * cases.forecast
    for some in (cases, cases.without_history()):
        low, _, high = model.predict(some).quantiles(BAND).T
        assert np.median(np.log(high / low)[~sure]) > 2.5 * np.median(np.log(high / low)[sure])  # half of the truth
    single = without(cases, lambda one: one.kind == "member")
    assert model.predict(single).degraded.all()
    assert 0.72 < coverage(model, single) < 0.88  # an 80 % band must not miss much over one in four


def with_upstream(days, seed, name="upstream"):
    """A river that repeats, a day later, what a gauge upstream has seen."""
    rng, (readings, model) = np.random.default_rng(seed), river(days, seed)
    upstream = np.roll(readings * rng.lognormal(0, 0.02, days), -1) / 10
    inputs = {name: upstream if name == "upstream" else np.where(np.arange(days) < 20, upstream, np.nan)}
    return usual(paired(readings, model, structs.replace(SIMULATED, inputs={name: 24.0}), leads=[1], inputs=inputs))


def test_an_upstream_gauge_is_used_and_can_be_lost():
    model, cases = Auto().fit(with_upstream(1500, 0)), with_upstream(1000, 1)
    best_without = score(true_quantiles(cases, DEFAULT_LEVELS), cases)
    assert skill(model, cases) < 0.6 * best_without
    lost = without(cases, lambda one: one.kind == "input")
    assert model.predict(lost).degraded.all()
    assert skill(model, lost) < 1.1 * best_without
    assert "upstream" in " ".join(model.describe())


def test_a_series_that_tells_nothing_is_not_relied_on():
    site, noise = structs.replace(SIMULATED, inputs={"noise": 24.0}), np.random.default_rng(5).normal(size=600)
    model = Auto().fit(paired(*river(600), site, inputs={"noise": noise}))
    assert model.remarks() == ["the further series (noise) are left out: held-back cases show no gain from them"]
    assert not model.predict(fresh()).degraded.any()


def test_a_daily_cycle_that_the_model_lacks_is_learnt():
    def melting(seed):
        rng, hours = np.random.default_rng(seed), np.arange(1500)
        readings = 50 + 10 * np.sin(2 * np.pi * hours / 24) + rng.normal(0, 0.3, 1500)
        site = Site(reading_step=1, forecast_step=1, issue_gap=1, simulated=True)
        return usual(paired(readings, np.full(1500, 50.0), site, leads=[6]))

    assert skill(Auto().fit(melting(0)), melting(1)) < 0.5  # persistence scores 9, and a perfect forecast 0.18


def test_a_series_that_the_record_mostly_lacks_is_left_out_and_not_missed():
    cases = with_upstream(200, 0, "rain")
    model = Auto().fit(cases)
    assert model.remarks()[0].startswith("the further series rain is left out: only")
    assert not model.predict(cases).degraded.any()
    assert all(one.kind != "input" for one in model.predictors())


def test_it_expects_the_score_that_it_has():
    cases = fresh((1,))
    expected = 1 - float(fitted().describe()[2].split("24 h ")[1].split(" %")[0]) / 100
    assert expected == pytest.approx(skill(fitted(), cases) / np.abs(cases.forecast - cases.outcome).mean(), rel=0.12)


def test_the_prior_alone_comes_near_the_true_quantiles():
    unfitted = Auto().unfitted(SIMULATED)
    assert skill(unfitted, fresh()) < 1.25 * score(true_quantiles(fresh(), DEFAULT_LEVELS), fresh())
    assert 0.7 < coverage(unfitted, fresh()) < 0.9


@pytest.mark.parametrize("reading", [69.0, np.nan])
def test_a_first_run_does_not_take_a_coming_flood_for_a_bias(reading):
    site, forecast = Site(reading_step=6, forecast_step=6, issue_gap=24), np.array([777.0, 1597, 2115, 2290])
    forecasts = RawForecasts.build(np.array([0]), [4], 21_600 * np.arange(1, 5), forecast[:, None])
    record, rows = (
        Record(Observations(np.array([0]), np.array([reading])), forecasts),
        select_rows(forecasts, site, np.array([0])),
    )
    cases, unfitted = build_cases(record, site, rows, Auto().predictors(site), ReadingLatency()), Auto().unfitted(site)
    # The flood may come a step late. Under the floors of format 2, even the first step is likely.
    for model, steps in ((unfitted, slice(1, None)), (structs.replace(unfitted, needs_floors=True), slice(None))):
        assert (model.predict(cases).exceedance(0.99 * forecast)[steps] > 0.2).all()
        assert (model.predict(cases).exceedance(0.5 * forecast)[steps] > 0.39).all()


def test_a_few_cases_leave_the_prior_as_it_is():
    few = Auto().fit(paired(*river(20)))
    assert (few.predict(fresh()).values == Auto().unfitted(SIMULATED).predict(fresh()).values).all()


def test_a_calm_short_record_does_not_spoil_the_bands_of_a_wild_season():
    readings, model = river(100)
    calm = Auto().fit(paired(50 * (readings / 50) ** 0.1, 50 * (model / 50) ** 0.1))
    assert skill(calm, fresh()) < 1.15 * skill(Auto().unfitted(SIMULATED), fresh())


@pytest.mark.parametrize(("gauge", "version"), [(1, 1.6), (1, 0.6), (1.5, 1)], ids=["higher", "lower", "new rating"])
def test_the_bands_recover_from_a_change_within_weeks(gauge, version):
    readings, model = river(3000, seed=1)
    changed = np.arange(3000) // 100 % 2 == 1
    cases = paired(readings * np.where(changed, gauge, 1), model * np.where(changed, version, 1))
    later = cases.take(changed[cases.issue] & (np.abs(cases.issue % 100 - 60) < 35))
    assert skill(fitted(), later) < 1.15 * gauge * skill(fitted(), fresh().take(np.isin(fresh().issue, later.issue)))
    assert 0.7 < coverage(fitted(), later) < 0.9


@pytest.mark.parametrize("days", [3, 6])
def test_a_short_export_is_enough(days):
    readings, model = river(3000, seed=1)
    kept = np.arange(3000) % 40 >= 36 - days
    cases = paired(readings, model, gauge=np.where(kept & (np.arange(3000) % 40 <= 36), readings, np.nan))
    short, whole = (one.take(one.issue % 40 == 36) for one in (cases, fresh()))
    assert not fitted().predict(short).degraded.any()
    assert skill(fitted(), short) < 1.05 * skill(fitted(), whole)


@given(st.floats(1e-3, 1e5), st.sampled_from([False, True]))
def test_a_change_of_units_scales_the_band(factor, adjusted):
    readings, model = river(60, seed=2)
    one = fitted() if adjusted else Auto().unfitted(SIMULATED)
    other = one
    if adjusted:  # as a fit in the other units would have it
        climate = Climate.of(*(factor * values for values in river(4000)), DAY * np.arange(4000), 4000, False)
        one, other = (
            structs.replace(one, climate=c)
            for c in (Climate.of(*river(4000), DAY * np.arange(4000), 4000, False), climate)
        )
    expected = factor * one.predict(paired(readings, model)).values
    np.testing.assert_allclose(other.predict(paired(factor * readings, factor * model)).values, expected, rtol=1e-6)


@given(st.floats(-100, 100), st.sampled_from([0.0, 1.0]))
def test_a_change_of_datum_moves_the_band(datum, metre):
    site = structs.replace(SIMULATED, signed=True, metre=metre)
    readings, model = (np.log(values) for values in river(60, seed=2))
    bands = [Auto().unfitted(site).predict(paired(readings + at, model + at, site)).values - at for at in (0, datum)]
    np.testing.assert_allclose(*bands, atol=1e-5)


@pytest.mark.parametrize(("factor", "datum"), [(35.3147, 0), (1, 100)])
def test_a_fit_in_other_units_or_over_another_datum_gives_the_same_bands(factor, datum):
    site = structs.replace(SIMULATED, signed=bool(datum))

    def bands(factor, datum):
        past, new = (paired(*(datum + factor * one / 50 for one in river(400, seed)), site) for seed in (0, 1))
        return (Auto().fit(past).predict(new).quantiles(BAND) - datum) / factor

    np.testing.assert_allclose(bands(factor, datum), bands(1, 0), rtol=1e-3, atol=1e-3)


def test_cases_built_from_the_predictors_alone_give_the_same_bands():
    by_hand = structs.replace(fresh(), history=None)
    late = fresh().issue > 40
    np.testing.assert_allclose(fitted().predict(by_hand).values[late], fitted().predict(fresh()).values[late], 1e-6)


def test_a_fit_keeps_its_numbers_when_the_prior_changes(tmp_path):
    path, sample = tmp_path / "prior.npz", prior.load_sample()
    prior.save_prior(path, prior.load_prior().weights, sample)
    model = Auto(prior=str(path)).fit(paired(*river(20)))
    before = model.predict(fresh()).values
    prior.save_prior(path, tuple(0.5 * one for one in prior.load_prior().weights), sample)
    assert (model.predict(fresh()).values == before).all()
    assert not np.allclose(Auto(prior=str(path)).unfitted(SIMULATED).predict(fresh()).values, before)


@pytest.mark.parametrize("content", [None, b"", b"not weights", prior.SHIPPED.read_bytes()[:5000]], ids=range(4))
def test_an_unusable_prior_is_named(content, tmp_path):
    if content is not None:
        (tmp_path / "mine.npz").write_bytes(content)
    with pytest.raises(FitError, match=r"mine\.npz"):
        Auto(prior=str(tmp_path / "mine.npz")).unfitted(SIMULATED)


def test_the_prior_is_small():
    assert prior.SHIPPED.stat().st_size < 2_000_000


def test_the_gradient_is_the_slope_of_the_quantiles():
    rng = np.random.default_rng(4)
    known = features(fresh().take(np.arange(100, 150)), None)._replace(members=rng.normal(size=(50, len(LEVELS))))
    weights = tuple(one.astype(float) for one in prior.load_prior().weights)
    direction, slope = [rng.normal(size=one.shape) for one in weights], rng.normal(size=(50, len(LEVELS)))

    def loss(step):
        moved = tuple(one + step * way for one, way in zip(weights, direction, strict=True))
        return (slope * forward(moved, known).quantiles).sum()

    gradient = backward(weights, known, forward(weights, known), slope)
    along = sum((one * way).sum() for one, way in zip(gradient, direction, strict=True))
    assert along == pytest.approx((loss(1e-8) - loss(-1e-8)) / 2e-8, rel=1e-4)


def test_a_run_does_not_import_the_fitting():
    code = "import sys, riverband_models.postprocessors.auto; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "riverband_models.postprocessors.auto.model" in modules
    assert not [name for name in modules if name.startswith("scipy") or name.endswith((".training", ".fitting"))]
