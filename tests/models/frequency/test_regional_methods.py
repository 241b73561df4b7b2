import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from riverband_models.arrays import FitError
from riverband_models.frequency import (
    Gev,
    discordancy,
    effective_years,
    fit_envelope,
    fit_gev,
    heterogeneity,
    join_bound,
)
from riverband_models.frequency.bounded import merge_precs, occurrences, sensitivity, synthetic_series
from riverband_models.frequency.homogeneity import discordancy_limit, fit_kappa
from riverband_models.frequency.region import (
    CorrelationModel,
    Region,
    assess_group,
    descriptor_subsets,
    distances_between,
    fit_correlation,
    on_sphere,
    pooling_groups,
    sample_correlations,
)
from support import DATA

SITE = Gev(100, 30, -0.15)
CASCADES_D = [
    0.60, 1.02, 0.38, 0.23, 0.93, 2.63, 2.12, 0.45, 0.11, 1.61, 2.08, 1.52, 0.31, 1.30, 1.58, 0.29, 1.04, 0.43, 0.38,
]  # fmt: skip


@pytest.mark.shared
def test_the_cascades_of_hosking_and_wallis():
    sites = pd.read_csv(DATA / "regional_lmoments" / "cascades.csv")
    ratios = sites[["t", "t_3", "t_4"]].to_numpy()
    assert discordancy(ratios) == pytest.approx(CASCADES_D, abs=0.005)
    found = heterogeneity(sites["n"].to_numpy(), ratios)
    assert found.kappa == pytest.approx((0.9542, 0.1533, 0.1236, -0.2955), abs=1e-4)
    assert found.dispersions == pytest.approx([0.0104, 0.0339, 0.0405], abs=5e-5)
    # Two runs of 500 simulations differ with a standard error of √((2 + H²) / 500): 0.07 for H1, 0.12 for H3.
    assert found.h == pytest.approx([0.62, -1.49, -2.37], abs=0.25)
    assert found.h[0] == pytest.approx(0.62, abs=0.15)


def test_critical_discordancies_of_hosking_and_wallis():
    assert [discordancy_limit(sites) for sites in (5, 10, 14, 15)] == pytest.approx([1.333, 2.491, 2.971, 3], abs=1e-3)


@pytest.mark.parametrize(("skewness", "kurtosis"), [(0.1699, 0.1504), (0, 0.02), (0.35, 0.2), (-0.1, 0.12), (0.5, 0.3)])
def test_the_kappa_has_the_l_moments_asked_for(skewness, kurtosis):
    kappa = fit_kappa(0.3, skewness, kurtosis)

    def weighted(p, order):
        return kappa.at_log_probability(np.log([p]))[0] * special.eval_sh_legendre(order, p)

    moments = [integrate.quad(weighted, 0, 1, args=(order,), epsabs=1e-6)[0] for order in range(4)]
    assert moments == pytest.approx([1, 0.3, 0.3 * skewness, 0.3 * kurtosis], abs=1e-4)


def test_above_the_kappas_range_the_generalised_logistic_stands_in():
    assert fit_kappa(0.2, 0.2, 0.35)[2:] == (-0.2, -1)


def region(scales, seed=0, years=40):
    """Independent sites whose mean flood grows as area^0.7."""
    random = np.random.default_rng(seed)
    areas = np.geomspace(20, 2000, len(scales))
    maxima = areas[:, None] ** 0.7 * (
        1 + np.array(scales)[:, None] * (random.gumbel(size=(len(scales), years)) - 0.577)
    )
    return Region.of(maxima, areas, random.uniform(0, 200, (len(scales), 2)), CorrelationModel(50, 0))


def test_h1_is_standard_on_homogeneous_regions_and_large_on_mixed_ones():
    found = [
        heterogeneity(one.years, one.ratios, simulations=200).h[0] for one in (region([0.3] * 12, n) for n in range(60))
    ]
    assert np.mean(found) == pytest.approx(0, abs=0.35)
    assert np.std(found) == pytest.approx(1, abs=0.25)
    mixed = assess_group(region([0.15, 0.45] * 6), [0])
    assert mixed.h1 > 4
    assert not mixed.discharges


def test_the_jackknife_flags_a_site_whose_floods_are_far_below_its_groups():
    group = region([0.3] * 12, seed=1)
    small = np.where(np.arange(12) == 5, 0.2, 1)
    found = assess_group(group._replace(index_floods=group.index_floods * small, records=group.records * small), [4, 5])
    assert found.period == pytest.approx(2 * 12 * 40)
    assert abs(found.errors[0]) < 0.5
    assert found.errors[1] > 2


@given(st.integers(0, 1000), st.integers(2, 30))
def test_an_envelope_touches_one_record_and_covers_all(seed, sites):
    areas, records = np.random.default_rng(seed).lognormal(5, 2, (2, sites))
    assume(areas.max() > 1.5 * areas.min())
    envelope = fit_envelope(areas, records)
    assert (records / envelope.discharge(areas)).max() == pytest.approx(1)
    assert envelope.slope == pytest.approx(np.polyfit(np.log(areas), np.log(records / areas), 1)[0])


def test_effective_years_by_hand():
    present = np.array([[1, 1, 1, 1, 0], [1, 1, 1, 0, 0]], bool)
    beta = 1.4 * 6**0.176 / 0.4**0.376
    assert effective_years(present, np.full((2, 2), 0.6)) == pytest.approx(1 + 6 / (1 + 0.6**beta))
    assert effective_years(present, np.zeros((2, 2))) == pytest.approx(7)
    assert effective_years(present, np.ones((2, 2))) == pytest.approx(4)


def test_nested_pairs_take_their_own_correlation():
    pair = region([0.3, 0.3])._replace(nested_correlation=CorrelationModel(0, 0))
    assert pair._replace(nested=np.zeros((2, 2), bool)).effective_years() == pytest.approx(80)
    assert pair._replace(nested=np.ones((2, 2), bool)).effective_years() == pytest.approx(40)


def test_correlations_match_pandas_and_their_model_is_recovered():
    random = np.random.default_rng(0)
    maxima = np.where(random.random((12, 15)) < 0.6, random.gamma(3, size=(12, 15)), np.nan)
    assert sample_correlations(maxima) == pytest.approx(pd.DataFrame(maxima.T).corr().to_numpy(), nan_ok=True)
    distances = np.linspace(1, 300, 40)
    assert fit_correlation(distances, np.exp(-0.05 * distances / (1 + 0.02 * distances))) == pytest.approx((0.05, 0.02))


def test_a_degree_of_longitude_at_sixty_north_is_half_one_of_latitude():
    distances = distances_between(on_sphere(np.array([10.0, 11, 10]), np.array([60.0, 60, 61])))
    assert distances[0, 1:] == pytest.approx([55.6, 111.2], abs=0.05)


def test_pooling_keeps_unlike_catchments_apart_and_skips_missing_descriptors():
    random = np.random.default_rng(0)
    descriptors = {name: np.repeat([0.0, 50], 10) + random.normal(size=20) for name in "abc"}
    descriptors["c"][3] = np.nan
    groups = pooling_groups(descriptors, sizes=(9,))
    assert {group.method for group in groups} == {"cluster", "influence"}
    assert all(max(group.members) < 10 or min(group.members) >= 10 for group in groups)
    assert all(set(group.targets) <= set(group.members) for group in groups)
    assert {group.descriptors for group in groups if 3 in group.members} == {("a", "b")}
    assert len(set(descriptor_subsets("abcdefg"))) == 20


def test_occurrences_are_the_binomial_mode():
    periods = np.array([40, 150, 333, 650, 1500, 4000])
    counts = np.arange(1, 21)
    assert occurrences(periods, 1500).tolist() == [
        counts[stats.binom.pmf(counts, 1500, 1 / t).argmax()] for t in periods
    ]


def test_saxonys_synthetic_series_has_nine_or_ten_rare_floods_and_the_sites_quantile():
    found = [synthetic_series(SITE, 150, 1500, np.random.default_rng(seed)) for seed in range(8)]
    assert {rare for _, rare in found} == {9, 10}
    for series, rare in found:
        assert (series > SITE.return_level(150)).sum() == rare
        assert fit_gev(series).return_level(1500) == pytest.approx(SITE.return_level(1500), rel=0.01)


def test_precs_pull_the_curve_their_way_and_agreeing_ones_leave_it():
    periods = np.geomspace(150, 1500, 30)
    low, same, high = (merge_precs(SITE, factor * SITE.return_level(periods), periods) for factor in (0.7, 1, 2))
    level = [merged.percentile(50).return_level(1000) / SITE.return_level(1000) for merged in (low, same, high)]
    # Agreeing PRECs lower it a little: they replace floods rarer than 150 years by ones no rarer than 1,500.
    assert level[0] < 0.85 < 0.9 < level[1] <= 1 < 1.1 < level[2]
    assert len(high.repeats) == 100
    assert high.percentile(5).return_level(1000) < high.percentile(95).return_level(1000)
    assert high == merge_precs(SITE, 2 * SITE.return_level(periods), periods)


def test_one_prec_replaces_only_as_many_floods_as_its_period_allows():
    merged = merge_precs(SITE, np.array([SITE.return_level(1500)]), np.array([1500.0]), period_range=(150, 1500))
    assert merged.percentile(50).return_level(1000) == pytest.approx(SITE.return_level(1000), rel=0.04)


@given(st.floats(1, 1e4), st.floats(0.05, 1), st.floats(-0.8, 0), st.floats(1e-4, 100), st.sampled_from([200, 500]))
def test_the_mixed_distribution_is_smooth_at_its_joint_and_stays_below_its_bound(location, cv, shape, room, joint):
    body = Gev(location, cv * location, shape)
    bound = float(body.return_level(joint)) * (1 + room)
    mixed = join_bound(body, bound, joint=joint)
    step = joint * 1e-4 * min(room, 1)
    below, at, above = mixed.return_level([joint - step, joint, joint + step])
    assert at == body.return_level(joint)
    assert above - at == pytest.approx(at - below, rel=1e-3)
    levels = mixed.return_level(np.geomspace(1.01, 1e15, 200))
    assert (np.diff(levels) >= 0).all()
    assert (levels <= bound).all()


def test_the_tail_is_the_gev_of_the_closed_form():
    y, level = -np.log(1 - 1 / 500), SITE.return_level(500)
    k = 30 * y**-0.15 / (900 - level)
    scale = 30 * y ** (-0.15 - k)
    periods = np.array([600, 1000, 1e5])
    expected = stats.genextreme(k, 900 - scale / k, scale).isf(1 / periods)
    assert join_bound(SITE, 900).return_level(periods) == pytest.approx(expected)


def test_a_bounded_gev_keeps_its_bound_and_one_at_the_envelope_is_refused():
    own = join_bound(Gev(100, 30, 0.1), 1000)
    assert (own.bound, own.return_level(1e4)) == (400, own.body.return_level(1e4))
    with pytest.raises(FitError, match="reaches the upper envelope"):
        join_bound(SITE, float(SITE.return_level(500)))


def test_sensitivity_follows_equations_7_to_9():
    periods = np.geomspace(150, 1500, 30)
    merged = merge_precs(SITE, np.linspace(300, 700, 30), periods)
    found = sensitivity(merged, 900, 2000)

    def level(bound, percent, joint):
        return join_bound(merged.percentile(percent), bound, joint=joint).return_level(1000)

    assert found.envelope[0] == pytest.approx(level(2000, 5, 200) / level(900, 5, 200) - 1)
    assert found.selection[3] == pytest.approx(level(2000, 95, 500) / level(2000, 5, 500) - 1)
    assert found.joint[1] == pytest.approx(level(900, 95, 500) / level(900, 95, 200) - 1)
    assert np.isnan(sensitivity(merged, 100, 2000).envelope).all()
