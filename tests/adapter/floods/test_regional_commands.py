import numpy as np
import pandas as pd
import pytest

from flood_support import region, written
from riverband.config.tables import read_return_levels
from riverband.floods import regional
from support import DATA


@pytest.fixture
def floods(cli, tmp_path):
    def run(command, maxima, sites, *options, code=0):
        maxima.to_csv(tmp_path / "amax.csv", index=False)
        sites.to_csv(tmp_path / "sites.csv", index=False)
        files = ("--maxima", tmp_path / "amax.csv", "--sites", tmp_path / "sites.csv", "--out", tmp_path / "out")
        jobs = ("--jobs", 1) if command == "regional" else ()
        result = cli("floods", command, *files, "--samples", 100, *jobs, *options, code=code)
        return result.output if code else written(tmp_path / "out")

    return run


@pytest.mark.shared
@pytest.mark.parametrize(
    ("options", "years", "tolerance"), [(("--correlation", "0.05,0.02"), 1751.2, 0.05), ((), 1763.4, 0.1)]
)
def test_the_worked_example_of_the_envelopes_authors(cli, tmp_path, options, years, tolerance):
    data = DATA / "regional_prec"
    cli("floods", "envelope", "--maxima", data / "amax.csv", "--sites", data / "sites.csv", "--out", tmp_path, *options)
    summary = written(tmp_path).summary
    assert (summary["slope"], summary["intercept"]) == pytest.approx((-0.52947, 0.69810), abs=5e-6)
    assert summary["effective_years"] == pytest.approx(years, abs=tolerance)
    assert summary["return_period"] == pytest.approx(2 * years, abs=2 * tolerance)
    fitted = (summary["correlation"]["lambda1"], summary["correlation"]["lambda2"])
    assert fitted == pytest.approx((0.05, 0.02) if options else (0.3089, 0.1935), abs=1e-3)


@pytest.mark.shared
def test_sites_of_the_uk_with_zero_maxima_and_without_descriptors(cli, tmp_path):
    data = DATA / "regional_feh1000"
    maxima, sites = (pd.read_csv(data / name, dtype={"location": str}) for name in ("amax.csv", "sites.csv"))
    long = maxima["location"].value_counts().loc[lambda years: years >= 20].index
    dry = maxima.query("value == 0 and location in @long")["location"].iloc[0]
    bare = sites[sites["area_km2"].isna() & sites["location"].isin(long)]["location"].iloc[0]
    files = ("--maxima", data / "amax.csv", "--sites", data / "sites.csv", "--out", tmp_path)
    cli("floods", "regional", *files, "--site", dry, "--site", bare, "--descriptors", "saar,area_km2", "--jobs", 1)
    out = written(tmp_path)
    assert "no area" in out.summary["not_served"][bare]
    assert out.methods(bare) == ["gev"]
    assert out.summary["sites"][dry]["groups"]["formed"] > 0


def test_independent_sites_count_in_full_and_every_site_can_resolve_t100(floods, tmp_path):
    maxima, sites = region()
    maxima = maxima.query("location != '005' or year < 1982")
    out = floods("envelope", maxima, sites, "--correlation", "100,0")
    assert out.summary["effective_years"] == pytest.approx(len(maxima))
    assert out.summary["slope"] == pytest.approx(-0.3, abs=0.03)
    assert (out.methods("000"), out.methods("005")) == (["gev", "index-flood", "prec"], ["index-flood", "prec"])
    assert all(
        100 in dict(curve) for curve in read_return_levels(tmp_path / "out" / "frequency.csv", None, print).values()
    )


def test_a_mixed_region_is_not_given_its_return_period_in_silence(floods):
    maxima, sites = region()
    maxima.loc[maxima["location"] < "007", "value"] += 300
    assert "not homogeneous" in floods("envelope", maxima, sites).page


def test_units_of_position_agree(floods):
    maxima, sites = region()

    def years(table, *options):
        return floods("envelope", maxima, table, "--correlation", "0.01,0", *options).summary["effective_years"]

    in_km = sites.assign(x=sites["x"] / 1000, y=sites["y"] / 1000)
    assert years(in_km, "--coordinates", "km") == pytest.approx(years(sites))
    assert years(sites.assign(x=sites["x"] / 111_195, y=sites["y"] / 111_195)) == pytest.approx(years(sites), rel=1e-3)
    assert "--coordinates km" in floods("envelope", maxima, in_km, code=1)


def test_catchments_on_one_river_are_nested(floods):
    maxima, sites = region()
    chain = sites.assign(downstream=[*sites["location"][1:], ""])
    out = floods("envelope", maxima, chain, "--correlation", "100,0", "--nested-correlation", "0,0")
    assert out.summary["effective_years"] == pytest.approx(30)  # one series, fourteen times over
    loop = sites.assign(downstream=np.roll(sites["location"].tolist(), 1))
    assert "back to itself" in floods("envelope", maxima, loop, code=1)


def test_the_three_curves_and_their_bound(floods):
    out = floods("regional", *region(), "--upper-envelope", "1.1,-0.3", "--return-periods", "100,500,1000,1e7")
    assert out.summary["served"] == 14
    assert out.methods("000") == ["bounded", "gev-prec", "gev"]
    joined = {name: site for name, site in out.summary["sites"].items() if site["bounded"]["tail_shape"]}
    assert len(joined) > 7
    for name, site in joined.items():
        bounded, informed = (out.curve(name, method)["value"] for method in ("bounded", "gev-prec"))
        assert site["bounded"]["bound"] == pytest.approx(10**1.1 * region()[1]["area_km2"][int(name)] ** 0.7)
        assert bounded[500] == informed[500]
        assert bounded[1e7] < min(informed[1e7], site["bounded"]["bound"])
    assert "national envelope is 1.5 times that of these sites" in out.page
    assert "upper bound is twice" not in out.page


def test_the_numbers_depend_on_neither_jobs_nor_site_nor_row_order(floods):
    maxima, sites = region(sites=30, years=15)
    alone = floods("regional", maxima, sites, "--no-report")
    shared = floods("regional", maxima[::-1], sites[::-1], "--no-report", "--jobs", 2)
    assert shared.table.equals(alone.table)
    assert shared.summary == alone.summary
    assert (
        floods("regional", maxima, sites, "--site", "004").curve("004", "bounded").equals(alone.curve("004", "bounded"))
    )


def test_each_site_that_cannot_be_served_is_named_with_its_reason(floods, monkeypatch):
    maxima, sites = region(sites=20)
    maxima = maxima.query("location != '001' or year < 1987").copy()
    maxima.loc[maxima["location"] == "002", "value"] = 0
    sites.loc[3, "area_km2"], sites.loc[4, "x"], sites.loc[6, "rain"] = np.nan, np.nan, np.nan
    fit_site = regional.fit_site
    monkeypatch.setattr(
        regional,
        "fit_site",
        lambda one, *more, **named: 1 / 0 if one.location == "007" else fit_site(one, *more, **named),
    )
    out = floods("regional", maxima, sites.drop(5))
    reasons = {
        "001": "it has 7",
        "002": "equal",
        "003": "no area",
        "004": "no x and y",
        "005": "not in the table",
        "007": "ZeroDivisionError",
    }
    assert out.summary["not_served"].keys() == reasons.keys()
    assert all(text in out.summary["not_served"][name] and text in out.page for name, text in reasons.items())
    assert (out.methods("003"), out.methods("006")[0]) == (["gev"], "bounded")


def test_gaps_are_filled_from_another_column_on_request(floods):
    maxima, sites = region()
    holed = sites.assign(nominal=sites["area_km2"], area_km2=sites["area_km2"].mask(sites.index == 3))
    assert floods("regional", maxima, holed, "--fill", "area_km2=nominal").table.equals(
        floods("regional", maxima, sites).table
    )


def test_envelopes_come_from_a_table_of_records_and_cut_off_what_is_above(floods, tmp_path):
    (tmp_path / "records.csv").write_text("river,area_km2,discharge\na,10,10\nb,1000,100\n")
    out = floods("regional", *region(), "--national-envelope", tmp_path / "records.csv")
    assert out.summary["national_envelope"] == {
        "intercept": pytest.approx(0.5),
        "slope": pytest.approx(-0.5),
        "given": True,
    }
    assert "above the national envelope" in out.summary["not_served"]["013"]


def test_the_papers_period_range_can_be_set(floods):
    merged = floods("regional", *region(), "--period-range", "150,1500", "--site", "000").summary["sites"]["000"][
        "gev_prec"
    ]
    assert merged["period_range"] == [150, 1500]
    assert merged["replaced"] in (9, 10)


@pytest.mark.parametrize(
    ("change", "options", "code", "message"),
    [
        (lambda sites: sites.drop(columns="x"), (), 1, "no x column"),
        (lambda sites: sites.assign(location="S" + sites["location"]), (), 1, "not in the table of sites"),
        (lambda sites: pd.concat([sites, sites[:1].assign(x=1)]), (), 1, "line 16: 000 is there twice"),
        (lambda sites: sites.assign(area_km2=50), (), 1, "different size"),
        (lambda sites: sites.rename(columns={"area_km2": "Area (sq mi)"}), (), 1, "km²"),
        (lambda sites: sites, ("--descriptors", "slope"), 1, "no numeric descriptor 'slope'"),
        (lambda sites: sites, ("--site", "99"), 1, "no such location"),
        (lambda sites: sites, ("--upper-envelope", "-0.4,1.6"), 2, "b from -1 to 0"),
        (lambda sites: sites, ("--correlation", "0.05"), 2, "λ1 and λ2"),
    ],
)
def test_bad_input(floods, change, options, code, message):
    maxima, sites = region()
    assert message in floods("regional", maxima, change(sites), *options, code=code)
