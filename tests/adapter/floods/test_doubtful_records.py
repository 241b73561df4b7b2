"""Records that mislead a frequency curve are handled or named."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from flood_support import long_record, region, written
from riverband.formats import write_series
from riverband_models.frequency import fit_gev, fit_seasonal_update, return_levels
from riverband_models.frequency.maxima import historical_floods, likeliest_step
from support import DATA

RIVER = stats.genextreme(-0.1, 100, 30)
FLOODS = RIVER.rvs(60, random_state=2).round(1)
GAUGED = dict(zip(range(1950, 2010), FLOODS, strict=True))


@pytest.fixture
def at_site(cli, tmp_path):
    def run(maxima, *options):
        rows = "".join(f"A,{year},{value}\n" for year, value in maxima.items())
        (tmp_path / "table.csv").write_text("location,year,value\n" + rows)
        cli("floods", "at-site", "--maxima", tmp_path / "table.csv", "--out", tmp_path / "out", *options)
        return written(tmp_path / "out")

    return run


def said(out, words):
    return [text for text in out.summary["warnings"] if words in text]


def test_historical_floods_are_named_and_leave_the_curve_alone(at_site):
    gauged, out = at_site(GAUGED), at_site({1864: 900, 1913: 400} | GAUGED)
    assert not said(gauged, "historical")
    pd.testing.assert_frame_equal(out.table, gauged.table)
    assert said(out, "900 in 1864, 400 in 1913")
    assert said(out, "curve may be too low")
    assert out.summary["sites"]["A"]["flood_of_record"] == 900
    assert "Historical flood of 1864" in out.page
    kept = at_site({1864: 900, 1913: 400} | GAUGED, "--keep-historical")
    assert kept.curve("A", "gev")["value"][100] == pytest.approx(fit_gev([900, 400, *FLOODS]).return_level(100))
    assert said(kept, "may be too high")
    assert said(at_site({1864: 900, 1949: 400} | GAUGED), "(400 in 1949). If those are historical too")


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ({1900: 100, 1920: 90}, []),  # scattered, but ordinary
        ({1948: 500}, []),  # a gauge that missed its second year
        ({1900: 500, 1901: 400, 1940: 300}, [1900, 1901, 1940]),
        ({2020: 500, 2030: 80}, [2020]),  # after the gauge was closed
    ],
)
def test_which_floods_seem_historical(others, expected):
    years, values = map(np.array, zip(*sorted((GAUGED | others).items()), strict=True))
    assert years[historical_floods(years, values)].tolist() == expected


@pytest.mark.parametrize("dry", [1, 12, 40])
def test_years_without_flow_follow_the_law_of_total_probability(at_site, dry):
    values = np.random.default_rng(0).permutation([*FLOODS[dry:], *[0] * dry])
    out = at_site(dict(zip(GAUGED, values, strict=True)), "--return-periods", "1.01,2,10,100")
    wet, curve = fit_gev(FLOODS[dry:]), out.curve("A", "gev")
    chances = (1 - dry / 60) * stats.genextreme(wet.shape, wet.location, wet.scale).sf(curve["value"])
    assert chances == pytest.approx(np.minimum(1 / curve.index, 1 - dry / 60), rel=1e-4)
    assert curve["value"][1.01] == 0
    assert (out.table[["value", "lower"]] >= 0).all(axis=None)
    assert said(out, f"zero in {dry} of 60 years")


def test_the_interval_of_a_river_that_often_stays_dry_holds_the_true_level():
    random, true = np.random.default_rng(5), RIVER.isf(1 / (0.6 * 20))
    records = RIVER.rvs((200, 40), random_state=random) * (random.random((200, 40)) < 0.6)
    curves = [return_levels(record, 20, confidence=0.8, samples=200) for record in records]
    assert np.mean([curve.lower <= true <= curve.upper for curve in curves]) == pytest.approx(0.8, abs=0.08)


def test_no_flood_is_negative_unless_a_maximum_is():
    flows = np.array([0.1, 0.2, 0.3, 1, 2, 3, 5, 9, 40, 300, 900])
    assert return_levels(flows, [1.1], gumbel=True) == (0, 0, pytest.approx(0, abs=50))
    assert np.min(fit_seasonal_update(np.arange(11.0), flows).return_level([1.1, 2], -1)) == 0
    assert return_levels(flows - 1, [1.1], gumbel=True).value < -1


def test_a_step_is_named_and_one_side_of_it_can_be_fitted(at_site):
    stepped = {year: value * (1.6 if year >= 1980 else 1) for year, value in GAUGED.items()}
    assert said(at_site(stepped), "step or a trend")
    assert not said(at_site(GAUGED), "step")
    late = at_site(stepped, "--years", "1980-").curve("A", "gev")["value"][100]
    assert late == pytest.approx(1.6 * fit_gev(FLOODS[30:]).return_level(100))
    assert said(at_site(stepped, "--years", "-1979"), "leaves out the flood of record")


def test_pettitts_statistic_is_the_sum_of_signs():
    values = FLOODS.round(-1)  # with ties
    sums = [abs(np.sign(values[cut:, None] - values[:cut]).sum()) for cut in range(1, 60)]
    assert likeliest_step(values)[:2] == (np.argmax(sums) + 1, max(sums))


def test_the_step_test_keeps_its_level_and_finds_most_large_steps():
    records = RIVER.rvs((1000, 30), random_state=3)
    false, found = (
        np.mean([likeliest_step(record * np.repeat([1, rise], 15)).chance <= 0.05 for record in records])
        for rise in (1, 1.6)
    )
    assert false == pytest.approx(0.05, abs=0.02)
    assert found > 0.85


@pytest.mark.parametrize("command", ["at-site", "seasonal"])
def test_a_season_that_misses_the_flood_of_record_says_so(cli, tmp_path, command):
    record = long_record()
    record.values[record.times == np.datetime64("1999-11-02")] = 5000
    write_series(tmp_path / "record.csv", [record])
    options = "--season", "may-jul", "--no-report", "--out", tmp_path
    result = cli("floods", command, "--observed", tmp_path / "record.csv", *options)
    assert "flood of record (5000 in November 1999)" in result.stderr
    flows = pd.Series(record.values, record.times)
    peaks = flows[flows.index.month.isin([5, 6, 7])].resample("YS").max()
    assert pd.read_csv(tmp_path / "maxima.csv")["value"].tolist() == pytest.approx(peaks.tolist())


@pytest.mark.shared
def test_the_lech_names_its_flood_of_may_1999(cli, tmp_path):
    record = DATA / "long_upper_danube" / "observed.csv.gz"
    result = cli("floods", "seasonal", "--observed", record, "--site", "21_Lech", "--no-report", "--out", tmp_path)
    assert "in May 1999" in result.stderr


def test_the_exported_maxima_give_the_same_curves_and_are_not_written_over(at_site, cli, tmp_path):
    first, exported = at_site({1864: 900} | GAUGED, "--units", "m3/s"), tmp_path / "out" / "maxima.csv"
    exported.write_text(text := exported.read_text() + "\n")
    result = cli("floods", "at-site", "--maxima", exported, "--out", tmp_path / "out")
    pd.testing.assert_frame_equal(written(tmp_path / "out").table, first.table)
    assert exported.read_text() == text
    for place in (result.stdout, first.page, first.summary["limits"]):
        assert "not a Bulletin 17C or Flood Estimation Handbook (FEH) study" in place


def test_a_region_names_the_same_doubts(cli, tmp_path):
    maxima, sites = region()
    maxima.loc[len(maxima)] = "003", 1900, 500.0
    maxima.loc[(maxima["location"] == "004") & (maxima["year"] >= 1995), "value"] *= 2
    maxima.to_csv(tmp_path / "a.csv", index=False)
    sites.to_csv(tmp_path / "s.csv", index=False)
    cli("floods", "envelope", "--maxima", tmp_path / "a.csv", "--sites", tmp_path / "s.csv", "--out", tmp_path)
    assert said(written(tmp_path), "003: floods that seem historical (500 in 1900)")
    assert said(written(tmp_path), "004: the maxima show a step")
