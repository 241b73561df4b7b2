import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, signal, stats

from riverband_models.arrays import FitError
from riverband_models.transforms import fit_nqt
from riverband_models.transforms.gpd import Gpd, Pot, fit_gpd, fit_pot, flood_peaks, years_covered
from riverband_models.transforms.nqt import TAILS
from riverband_models.transforms.tail_comparison import compare_sample_tails
from riverband_models.transforms.tails import smooth


def days(count):
    return np.arange(count).astype("datetime64[D]")


def river(seed, count=2200, skew=0.8):
    """Synthetic log-normal daily flows."""
    scores = signal.lfilter([0.6], [1, -0.8], np.random.default_rng(seed).normal(size=count))
    return 50 * np.exp(skew * scores)


def exact(law, count=2000):
    """A sample that lies on the law's quantiles at Weibull's positions."""
    return law.ppf(np.arange(1, count + 1) / (count + 1))


KINDS = {
    "flows": lambda flows: flows,
    "dry": lambda flows: np.maximum(flows - np.quantile(flows, 0.7), 0),
    "desert": lambda flows: np.maximum(flows - np.quantile(flows, 0.98), 0),
    "coarse": lambda flows: np.round(flows / 40),
    "capped": lambda flows: np.minimum(flows, np.quantile(flows, 0.9)),
    "negative stages": lambda flows: np.log(flows) - 6,
    "high datum": lambda flows: 1300 + np.round(np.log(flows), 2),
    "absurd value": lambda flows: np.append(flows, 1e12),
    "endless recession": lambda flows: flows * np.exp(-np.minimum(5000 / flows, 700)),
    "tiny": lambda flows: flows * 1e-9,
    "rounding noise": lambda flows: 0.3 + np.spacing(0.3) * np.round(flows / 50),
    "constant": lambda flows: 0 * flows,
}


@pytest.mark.parametrize("tails", TAILS)
@given(
    seed=st.integers(0, 10**6),
    count=st.sampled_from([1, 2, 7, 60, 400, 2200, 2200, 9000]),
    skew=st.sampled_from([0.1, 0.8, 2]),
    kind=st.sampled_from(list(KINDS)),
    positions=st.sampled_from(["weibull", "hazen"]),
)
def test_every_tail_rises_and_round_trips_to_a_hundred_times_the_record(tails, seed, count, skew, kind, positions):
    sample = KINDS[kind](river(seed, count, skew))
    nqt = fit_nqt(sample, tails=tails, positions=positions)
    size = max(np.abs(sample).max(), 1e-9)
    values = np.concatenate([np.linspace(-2, 2, 201), np.geomspace(2.01, 100, 100)]) * size
    scores = nqt.forward(values)
    assert np.isfinite(scores).all()
    assert (np.diff(scores) > 0).all()
    np.testing.assert_allclose(nqt.inverse(scores), values, rtol=1e-7, atol=1e-7 * size)
    assert (np.diff(nqt.values) > 0).all() and (np.diff(nqt.scores) > 0).all()  # so there is no jump either
    assert np.isfinite(nqt.inverse(np.array([-40.0, 40.0]))).all()
    assert nqt.tails == tails or nqt.remarks


@pytest.mark.parametrize(
    ("positions", "levels"), [("weibull", [2 / 6, 4 / 6, 5 / 6]), ("hazen", [1.5 / 5, 3.5 / 5, 4.5 / 5])]
)
def test_ties_share_the_score_of_their_mean_rank(positions, levels):
    nqt = fit_nqt(np.array([9, 0, np.nan, 0, 4, 0]), positions=positions)
    np.testing.assert_allclose(nqt.forward(np.array([0, 4, 9, np.nan])), [*stats.norm.ppf(levels), np.nan])


def test_a_large_table_is_thinned_but_exact_in_the_tails_and_at_ties():
    sample = np.sort(np.maximum(river(1, 200_000) - 20, 0))
    nqt, scores = fit_nqt(sample), stats.norm.ppf(stats.rankdata(sample) / 200_001)
    assert len(nqt.values) < 400
    np.testing.assert_allclose(nqt.forward(sample), scores, atol=0.025)
    np.testing.assert_allclose(nqt.forward(sample[np.r_[0, -50:0]]), scores[np.r_[0, -50:0]], atol=1e-9)


@pytest.mark.parametrize("tails", ["linear", "gam"])
def test_straight_tails_continue_a_normal_law(tails):
    scores = np.array([-30.0, -5, 0, 5, 30])
    np.testing.assert_allclose(fit_nqt(exact(stats.norm(7, 2)), tails=tails).inverse(scores), 7 + 2 * scores, atol=1e-4)


@pytest.mark.parametrize(("count", "points"), [(100, 5), (2000, 20)])
def test_the_linear_tail_uses_the_outer_hundredth_and_at_least_five_points(count, points):
    sample, scores = exact(stats.expon(), count), exact(stats.norm(), count)
    slope = (sample[-1] - sample[-points]) / (scores[-1] - scores[-points])
    assert fit_nqt(sample).inverse(scores[-1] + 3) == pytest.approx(sample[-1] + 3 * slope)


def test_the_hyperbolic_tail_continues_a_pareto_law():
    law = stats.pareto(3)
    values = law.isf(1 / 2001) * np.array([1.5, 3, 100])
    found = fit_nqt(exact(law), tails="hyperbolic").forward(values)
    np.testing.assert_allclose(found, stats.norm.isf(law.sf(values)), atol=0.02)


def test_the_bounded_tails_continue_a_law_between_zero_and_twice_the_record():
    law = stats.beta(1, np.log2(2001), scale=200)  # the largest of 2,000 is 100
    nqt, values = fit_nqt(exact(law), tails="bounded"), np.array([0.002, 120, 150, 190])
    np.testing.assert_allclose(nqt.forward(values), stats.norm.isf(law.sf(values)), atol=0.02)
    assert np.ptp(nqt.inverse(nqt.forward(300) + np.array([0, 1]))) > 10  # beyond the bound a band keeps its width


@pytest.mark.parametrize("shape", [-0.2, 0.0, 0.3])
@pytest.mark.parametrize("tails", ["pot", "gam-pot"])
def test_the_pot_tail_continues_a_gpd(shape, tails):
    law, rng = stats.genpareto(shape), np.random.default_rng(2)
    sample = rng.permutation(exact(law, 3000))
    nqt = fit_nqt(sample, tails=tails, times=(np.arange(3000) * 10).astype("datetime64[D]"))
    chances = np.array([1e-2, 1e-3, 1e-4, 3e-5])  # the last is about the 1,000-year level
    assert nqt.tails == tails
    np.testing.assert_allclose(nqt.inverse(stats.norm.isf(chances)), law.isf(chances), rtol=0.15)


@given(seed=st.integers(0, 10**6), shape=st.floats(-0.3, 0.5), scale=st.sampled_from([1e-3, 1, 5000]))
def test_the_gpd_agrees_with_scipy(seed, shape, scale):
    excesses = stats.genpareto(shape).rvs(120, random_state=seed)
    their_shape, _, their_scale = stats.genpareto.fit(excesses, floc=0)
    found = fit_gpd(scale * excesses)
    assert found.shape == pytest.approx(their_shape, abs=1e-3)
    assert found.scale == pytest.approx(scale * their_scale, rel=1e-3)


def test_return_levels_and_qq_limits_follow_their_closed_forms():
    pot = Pot(100, np.arange(101.0, 121), 5, Gpd(10, 0.2))
    law = stats.genpareto(0.2, 100, 10)
    assert pot.return_level(1000) == pytest.approx(law.isf(1 / 4000))
    expected, lower, upper = pot.qq()
    np.testing.assert_allclose(expected, exact(law, 20))
    np.testing.assert_allclose([lower[-1], upper[-1]], law.ppf(np.array([0.025, 0.975]) ** (1 / 20)))


def test_floods_are_one_unless_over_eight_days_apart():
    values = np.zeros(40)
    values[[2, 10, 19, 20, 35]] = 5, 7, 6, 3, 1
    assert flood_peaks(values, days(40), 1).tolist() == [10, 19]
    assert flood_peaks(values[::-1], days(40)[::-1], 1).tolist() == [29, 20]
    assert flood_peaks(values, np.arange(40).astype("datetime64[h]"), 1).tolist() == [10]


def test_a_long_gap_does_not_lengthen_the_record():
    assert years_covered(np.concatenate([days(365), days(365) + 9000])) == pytest.approx(760 / 365.25)


def test_the_gam_recovers_a_natural_cubic_spline_and_runs_straight_outside_it():
    truth = interpolate.CubicSpline([0, 4, 10], [-3, 0, 3], bc_type="natural")
    values = np.linspace(0, 10, 400)
    table = smooth(values, truth(values), np.ones(400))
    np.testing.assert_allclose(np.interp(values, *table), truth(values), atol=2e-3)
    np.testing.assert_allclose((np.diff(table[1]) / np.diff(table[0]))[[0, -1]], truth([0, 10], 1), rtol=0.01)


@pytest.mark.parametrize("tails", ["gam", "gam-pot"])
def test_the_gam_follows_a_skewed_dry_river_and_keeps_its_zeros(tails):
    sample = KINDS["dry"](river(3, 6000, 1.5))
    nqt, scores = fit_nqt(sample, tails=tails), stats.norm.ppf(stats.rankdata(sample) / 6001)
    assert nqt.tails == tails
    assert np.abs(nqt.forward(sample) - scores).mean() < 0.02
    assert nqt.inverse(scores.min()) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("tails", "simpler"), [("pot", "linear"), ("gam-pot", "gam")])
def test_too_few_peaks_are_said_and_a_simpler_tail_stands_in(tails, simpler):
    sample = (2 + np.sin(np.arange(1460) * 2 * np.pi / 365)) * np.linspace(1, 1.01, 1460)  # one flood a year
    nqt = fit_nqt(sample, tails=tails)
    assert nqt.tails == simpler
    assert len(nqt.remarks) == 1 and "there are 4" in nqt.remarks[0]
    with pytest.raises(FitError, match="flood peaks"):
        fit_pot(sample, days(1460))


def test_a_shape_that_is_held_at_its_limit_is_said():
    sample = np.random.default_rng(4).permutation(exact(stats.pareto(0.4)))
    assert "held at its limit of 0.9" in fit_nqt(sample, tails="pot").remarks[0]


@pytest.mark.parametrize(
    ("sample", "options", "message"),
    [
        ([np.nan], {}, "at least one value"),
        ([1, 2], {"tails": "gpd"}, "tails must be"),
        ([1, 2], {"positions": "blom"}, "positions must be"),
        ([1, 2], {"times": days(3)}, "one datetime64 for each"),
    ],
)
def test_bad_arguments_are_named(sample, options, message):
    with pytest.raises(ValueError, match=message):
        fit_nqt(np.array(sample), **options)


def test_a_trial_finds_the_true_tail_right():
    law, rng = stats.pareto(3), np.random.default_rng(5)
    values = np.concatenate([rng.permutation(exact(law, count)) for count in (500, 200_000)])
    trial = compare_sample_tails(values, days(len(values)), until=days(500)[-1])
    assert trial.record == pytest.approx(law.isf(1 / 501))
    assert trial.floods.peaks[0] == values.max()
    score, ratio, above_limit = trial.verdict("hyperbolic")
    assert score == pytest.approx(stats.norm.isf(1 / 200_001), abs=0.02)
    assert ratio == pytest.approx(1, abs=0.03)
    assert above_limit == pytest.approx(0.1, abs=0.01)
    assert trial.verdict("linear").above_limit > 0.15
