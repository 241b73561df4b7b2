import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riverband
from flood_support import long_record, region, without, written
from riverband.config.tables import read_return_levels
from riverband.formats import write_series
from riverband.formats.tabular.frames import series_to_frame
from rivers import UNTIL, river


@pytest.fixture
def at_site(cli, tmp_path):
    def run(data, *options, code=0):
        if isinstance(data, list):
            write_series(tmp_path / "record.csv", data)
        else:
            (tmp_path / "record.csv").write_text(data, encoding="utf-8")
        kind = "--observed" if isinstance(data, list) else "--maxima"
        result = cli("floods", "at-site", kind, tmp_path / "record.csv", "--out", tmp_path / "out", *options, code=code)
        return result.output if code else written(tmp_path / "out")

    return run


def table(values, location="A"):
    return "".join(f"{location},{1990 + year},{value}\n" for year, value in enumerate(values))


HEAD = "location,year,value\n"
FLOODS = [31, 52, 47, 90, 38, 61, 44, 73, 55, 120, 49, 66]


def test_levels_from_a_series_are_those_of_its_water_year_maxima(at_site, tmp_path):
    record = long_record()
    out = at_site([record])
    flows = pd.Series(record.values, record.times)["1961-10-01":"2020-09-30"]
    mean, spread = stats.lmoment(flows.resample("YS-OCT").max(), [1, 2])
    gumbel = stats.gumbel_r(mean - np.euler_gamma * spread / np.log(2), spread / np.log(2))
    periods = np.array([2, 5, 10, 20, 50, 100, 200, 500, 1000])
    assert out.methods("A") == ["gev", "gumbel"]
    assert out.curve("A", "gev").index.tolist() == periods.tolist()
    assert out.curve("A", "gumbel")["value"].tolist() == pytest.approx(gumbel.isf(1 / periods))
    assert out.summary["sites"]["A"]["years_left_out"] == [1960, 2020]
    assert "<svg" in out.page
    levels = dict(read_return_levels(tmp_path / "out" / "frequency.csv", None, print)["A"])
    assert levels[100] == pytest.approx(out.curve("A", "gev")["value"][100])


def test_a_flood_in_a_year_with_a_gap_is_pointed_out(at_site):
    record = long_record()
    record.values[record.times == np.datetime64("1999-05-02")] = 5000
    out = at_site([without(record, "1999-05-03", "1999-09-01")], "--year-start", "jan", "--no-report")
    assert out.summary["sites"]["A"]["years_left_out"] == [1999]
    assert any("5000 in 1999" in text for text in out.summary["warnings"])
    assert out.page is None


def test_a_season_takes_its_own_months_and_codes_are_no_readings(at_site):
    record = long_record(years=12)
    record.values[3], record.values[4] = 1e20, -999
    out = at_site([record], "--season", "nov-feb", "--return-periods", "25,1.5")
    assert out.summary["sites"]["A"]["flood_of_record"] < 101
    assert out.curve("A", "gev").index.tolist() == [1.5, 25]


def test_two_kinds_of_reading_are_never_mixed(at_site):
    both = [long_record(years=8), long_record(years=8, parameter="H", units="m")]
    assert "--observed-parameter" in at_site(both, code=1)
    assert at_site(both, "--observed-parameter", "H").summary["sites"]["A"]["units"] == "m"


def test_sites_that_give_no_curve_are_named_and_the_rest_finish(at_site):
    out = at_site(HEAD + table(FLOODS) + table([1, 2], "short") + table([0] * 9, "dry") + table([""] * 6, "empty"))
    assert list(out.summary["sites"]) == ["A"]
    assert out.summary["not_served"].keys() == {"short", "dry", "empty"}
    assert "at least 5 years" in out.page


@pytest.mark.parametrize(
    "text",
    [
        "Pegel;Jahr;HQ\n" + "".join(f"A;{1990 + n}/{(91 + n) % 100:02};{value},0\n" for n, value in enumerate(FLOODS)),
        "site,date,flow\n" + "".join(f"A,{1991 + n}-02-0{n % 9 + 1},{value}\n" for n, value in enumerate(FLOODS)),
        HEAD + table([*FLOODS, -999, -1, ""]) + "A,1993,12\n",
    ],
)
def test_tables_in_other_forms_give_the_same_curve(at_site, text):
    expected = at_site(HEAD + table(FLOODS), "--no-report").table
    pd.testing.assert_frame_equal(at_site(text, "--no-report").table, expected)


def test_negative_stages_are_maxima_like_any_other(at_site):
    shifted = at_site(HEAD + table([value - 53 for value in FLOODS])).curve("A", "gev")  # one of them is -1
    assert shifted["value"].tolist() == pytest.approx(at_site(HEAD + table(FLOODS)).curve("A", "gev")["value"] - 53)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "A,19x0,4\n", 'line 2: "19x0" is not a year'),
        (HEAD + "A,1990,4\n" * 9, "not annual maxima"),
        ("location,value\nA,4\n", "no year column"),
        (HEAD + table([1, 2, 3]), "at least 5 years"),
        (HEAD, "record.csv"),
    ],
)
def test_bad_tables_are_refused(at_site, text, message):
    assert message in at_site(text, code=1)


@pytest.mark.parametrize(
    "options",
    [
        ("--return-periods", "1"),
        ("--return-periods", "nan"),
        ("--confidence", "95"),
        ("--season", "5-7"),
        ("--observed", "x"),
        ("--year-start", "13"),
    ],
)
def test_wrong_usage(at_site, options):
    assert options[0] in at_site(HEAD + table(FLOODS), *options, code=2)


def test_an_id_stays_text_everywhere(at_site, tmp_path):
    name = "=<img src=x onerror=alert(1)>"
    out = at_site(HEAD + table(FLOODS, name) + table(FLOODS, "007"))
    assert "<img src=x" not in out.page
    assert out.table["location"].unique().tolist() == ["007", f"'{name}"]
    assert read_return_levels(tmp_path / "out" / "frequency.csv", None, print).keys() == {"007", name}


def test_one_site_of_many_has_the_same_numbers(at_site):
    text = region()[0].to_csv(index=False)
    expected = at_site(text, "--no-report").curve("003", "gev")
    pd.testing.assert_frame_equal(at_site(text, "--site", "003").curve("003", "gev"), expected)
    assert "no such location" in at_site(text, "--site", "3", code=1)


def test_a_return_level_becomes_a_forecasts_threshold(at_site, tmp_path):
    level = at_site(HEAD + table(FLOODS), "--no-report").curve("A", "gev")["value"][5]
    readings, forecasts = map(series_to_frame, river())
    config = {
        "thresholds": {"named": "T5", "given": float(level)},
        "frequency": str(tmp_path / "out" / "frequency.csv"),
    }
    model = riverband.fit(readings, forecasts=forecasts, method="ehup", until=UNTIL, config=config)
    forecast = model.apply(forecasts=forecasts, observed=readings)
    assert forecast["P_named"].gt(0).any()
    assert forecast["P_named"].tolist() == pytest.approx(forecast["P_given"].tolist())
