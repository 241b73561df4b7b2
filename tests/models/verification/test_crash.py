import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import structs
from scipy import signal, stats

from riverband_models.arrays import FitError
from riverband_models.cases import Cases, Site
from riverband_models.postprocessors.ehup import Ehup
from riverband_models.prediction import PERCENTILES, Prediction
from riverband_models.verification.crash import crash_test, judge, loss_predictors, rank_correlation
from riverband_models.verification.events import minimum_sizes, nested_subsets, select_events

START = np.datetime64("1950-01-01", "s")


def events(flow, hours=24):
    """The events of a hydrograph that is followed by a long dry spell; None is a missing step."""
    flow = np.array([*flow, *[0] * 2 * len(flow)], float)
    present = np.flatnonzero(np.isfinite(flow))
    found = np.full(len(flow), -1)
    found[present] = select_events(START + present * np.timedelta64(hours, "h"), flow[present])
    return found[: len(flow) // 3].tolist()


def cases_of(forecast, outcome, lead=24.0):
    issue = np.arange(len(forecast))
    times = START + issue * np.timedelta64(1, "D")
    lead = np.full(len(issue), lead)
    return Cases(site=Site(), issue_times=times, issue=issue, lead=lead, forecast=forecast, outcome=outcome)


def river(seed, days=6000, lead=24.0):
    """A synthetic river with multiplicative errors."""
    rng = np.random.default_rng(seed)
    flow = 1 + signal.lfilter([1], [1, -0.6], (rng.random(days) < 0.1) * rng.lognormal(3, 1.2, days))
    return cases_of(flow, flow * rng.lognormal(0, 0.25, days), lead)


def test_an_event_runs_from_under_20_to_under_25_percent_of_its_peak():
    assert events([5, 19, 22, 100, 26, 24, 10]) == [-1, 0, 0, 0, 0, 0, -1]


def test_events_are_numbered_from_the_highest_and_a_second_crest_is_no_event():
    assert events([1, 50, 1, 1, 100, 60, 90, 1]) == [1, 1, 1, 0, 0, 0, 0, 0]


def test_events_lie_a_day_apart():
    assert events([1, 100, 1, 1, 50, 1], hours=12) == [0, 0, 0, -1, -1, -1]
    assert events([1, 100, 1, 1, 1, 50, 1], hours=12) == [0, 0, 0, -1, 1, 1, 1]


@pytest.mark.parametrize(("plateau", "length"), [(65, 22), (67, 0)])
def test_a_slow_recession_ends_after_20_days_and_must_be_under_66_percent_by_then(plateau, length):
    assert events([1, 100, *np.linspace(plateau + 0.5, plateau, 30)]).count(0) == length


@pytest.mark.parametrize(("missing", "length"), [(1, 19), (2, 0)])
def test_under_a_tenth_of_an_event_may_be_missing(missing, length):
    assert events([1, 100, *[None] * missing, *[50] * (17 - missing), 1]).count(0) == length


@pytest.mark.parametrize("datum", [-500, 5000])
def test_stages_are_measured_from_low_water(datum):
    cases = river(0)
    flow = cases.forecast - np.quantile(cases.forecast, 0.01, method="nearest")
    flow = np.maximum(flow, 0).round(2)
    assert (select_events(cases.valid_time, flow + datum) == select_events(cases.valid_time, flow)).mean() > 0.99


@pytest.mark.parametrize(
    ("cases", "sizes"), [(87_648, (500, 720)), (500_000, (500, 720)), (43_824, (250, 360)), (3_652, (50, 30))]
)
def test_minimum_sizes_are_the_papers_for_ten_years_of_hours(cases, sizes):
    assert minimum_sizes(cases) == sizes


@given(st.integers(0, 10_000), st.sampled_from([24.0, 240.0]))
def test_the_subsets_are_nested_and_nothing_judged_is_fitted_on(seed, lead):
    cases = river(seed, 3000, lead)
    subsets, flow = nested_subsets(cases), cases.forecast
    assert np.sum(subsets[1:], axis=0).max() == 1
    assert flow[subsets.d1].max() < flow[subsets.d2_sup].min()
    assert flow[subsets.training].max() < flow[subsets.d3].min()
    assert subsets.d3.sum() >= 30
    assert not set(subsets.event[subsets.d3]) & set(subsets.event[subsets.training])
    assert not set(subsets.event[subsets.d2_sup]) & set(subsets.event[subsets.d1])
    assert not set(cases.valid_time[subsets.d3]) & set(cases.issue_time[subsets.training])


def test_the_subsets_take_the_fewest_events_that_will_do():
    peaks = np.arange(100.0, 160)
    flow = np.concatenate([[0, peak, peak, peak, *[0] * 6] for peak in peaks])
    subsets = nested_subsets(cases_of(flow, flow))
    assert [sorted(set(flow[rows])) for rows in (subsets.d3, subsets.d2_sup)] == [list(peaks[50:]), list(peaks[40:50])]
    assert (subsets.d1.sum(), subsets.d2_inf.sum()) == (40 * 5, 10 * 2)


@pytest.mark.parametrize(
    ("flow", "reason"), [(np.ones(500), "no flood event"), (river(0, 90).forecast, "too few floods"), ([], "no flood")]
)
def test_a_record_without_enough_floods_is_refused(flow, reason):
    with pytest.raises(FitError, match=reason):
        nested_subsets(cases_of(np.array(flow), np.array(flow)))


def test_the_scores_of_a_case_worked_by_hand():
    observed = np.array([5.0, 30, 70, 95, 96])
    uniform = Prediction.from_quantiles(PERCENTILES, np.tile(100 * PERCENTILES, (5, 1)))
    scores = judge(uniform, cases_of(np.full(5, 50.0), observed), np.arange(5)).scores
    crps = ((observed**3 + (100 - observed) ** 3) / 30_000).mean()
    expected = {
        "alpha_index": 1 - 2 * np.abs(observed / 100 - np.arange(1, 6) / 6).mean(),
        "coverage80": 0.4,
        "below80": 0.2,
        "above80": 0.4,
        "crps": crps,
        "crps_skill_raw": 1 - crps / 35.2,
        "crps_skill_climatology": 1 - crps / (np.abs(observed - observed[:, None]).mean() / 2),
        "relative_sharpness": 1 - 80 / 59.2,
        "nse": 1 - ((observed - 50) ** 2).mean() / observed.var(),
    }
    expected |= {"trimmed_skill_raw": expected["crps_skill_raw"], "absurd_quantiles": 0}
    assert {name: score.value for name, score in scores.items()} == pytest.approx(expected, abs=2e-3)
    assert scores["crps"].lower < crps < scores["crps"].upper
    assert np.isnan(judge(uniform, cases_of(observed, observed), np.zeros(5, int)).scores["crps"].lower)


@pytest.fixture(scope="module")
def crash():
    return crash_test(river(1, 30_000), {"ehup": Ehup()}, variants_of=Ehup())


def test_the_true_transformation_holds_and_a_wrong_one_fails(crash):
    coverage = {name: judged.scores["coverage80"].value for name, judged in crash.d3.items()}
    assert coverage["ehup"] == coverage["ehup:log"] == pytest.approx(0.8, abs=0.06)
    assert coverage["ehup:log:gaussian"] == pytest.approx(0.8, abs=0.06)
    assert coverage["ehup:none"] < 0.5
    assert crash.variants["ehup:box-cox-calibrated"].chosen.shape <= 0.3


def test_best_calibrated_wins_on_d2sup_and_best_possible_on_d3(crash):
    for judged, winner in [(crash.d2_sup, "ehup:best-calibrated"), (crash.d3, "ehup:best-possible")]:
        alpha = {name: each.scores["alpha_index"].value for name, each in judged.items() if "gaussian" not in name}
        assert alpha[winner] == pytest.approx(max(alpha.values()), abs=1e-4)
    assert len(crash.d3) == len(crash.d2_sup) + 1 == 14


def test_the_outcomes_of_d3_change_no_band_but_that_of_hindsight():
    cases = river(2)
    changed = structs.replace(cases, outcome=np.where(nested_subsets(cases).d3, 0.5, 1) * cases.outcome)
    methods = {"ehup": Ehup(transform="log-sinh", calibrate=True)}
    before, after = (crash_test(each, methods, variants_of=Ehup()).d3 for each in (cases, changed))
    assert [name for name in before if (before[name].band != after[name].band).any()] == ["ehup:best-possible"]


def test_a_method_that_cannot_be_fitted_is_named_and_the_others_go_on():
    cases = river(3)
    dry = structs.replace(cases, outcome=0 * cases.outcome)
    crash = crash_test(dry, {"bare": Ehup(offset=0), "ehup": Ehup()})
    assert list(crash.d3) == ["ehup"]
    assert crash.refused["bare"].startswith("cannot be fitted on D1 and D2")


def test_stages_below_zero_are_tested_without_transformation():
    cases = river(4)
    stages = structs.replace(cases, forecast=cases.forecast - 5, outcome=cases.outcome - 5)
    assert list(crash_test(stages, {}, variants_of=Ehup(), floor=-np.inf).d3) == ["ehup:none", "ehup:none:gaussian"]


def test_clues():
    cases = river(5, 20_000)
    cases = structs.replace(cases, outcome=cases.forecast)
    subsets = nested_subsets(cases)
    found, judged = loss_predictors(cases, subsets), np.median(cases.forecast[subsets.d3])
    maxima = cases.outcome[: 54 * 365].reshape(54, 365).max(axis=1)
    assert found.extrapolation == judged / np.median(cases.forecast[subsets.d2_sup])
    assert found.rarity == pytest.approx(judged / np.quantile(maxima, 0.95), rel=0.25)
    assert found.accuracy == 1


def test_rank_correlation():
    first, second = np.random.default_rng(6).normal(size=(2, 40)).round(1)
    expected = stats.spearmanr(first, second)
    found = rank_correlation(np.append(first, np.nan), np.append(second, 1))
    assert found == (pytest.approx(expected.statistic), pytest.approx(expected.pvalue, abs=0.05), 40)
    assert rank_correlation(np.arange(5.0), np.arange(5.0)) == pytest.approx((1, 2 / 120, 5))
    assert np.isnan(rank_correlation(np.arange(4.0), np.arange(4.0))[0])
