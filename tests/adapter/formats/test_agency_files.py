"""The reference files in the layouts of agencies and tools, against their true content."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from riverband.config.tables import Rating, read_rating
from riverband.floods.maxima_table import read_maxima
from riverband.formats import ReadOptions, read_series
from riverband.units import factor
from support import SHARED
from table_support import table

FILES = SHARED / "files"
CASES = json.loads((FILES / "expected.json").read_text(encoding="utf-8")) if FILES.is_dir() else {"absent": {}}


def cases(kind):
    names = [name for name, case in CASES.items() if not name.endswith(".nc") and (case.get("as") == kind or not case)]
    return lambda test: pytest.mark.shared(pytest.mark.parametrize("name", names)(test))


@cases(None)
def test_series(cli, tmp_path, name):
    case, out = CASES[name], tmp_path / "out.csv"
    if "refuse" in case and "or_parameters" not in case:
        assert case["says"] in cli("convert", FILES / name, out, *case["options"], code=1).stderr
        return
    cli("convert", FILES / name, out, *case["options"])
    ours = pd.read_csv(out, dtype=str, keep_default_na=False)
    if "or_parameters" in case:
        assert ours["parameter"].nunique() == case["or_parameters"]
        return
    found = zip(ours["location"], ours["issue_time"], ours["valid_time"], ours["value"].astype(float), strict=True)
    assert sorted(found) == sorted((row[0], row[1] or "", row[2], row[4]) for row in case["rows"])
    assert (ours["member"].nunique(), ours["qualifier"].nunique()) == (len({row[3] for row in case["rows"]}), 1)
    assert all(units and factor(units, case["units"]) == 1 for units in ours["units"]) or not case["units"]


@cases("maxima")
def test_maxima(cli, tmp_path, name):
    case = CASES[name]
    if "refuse" in case:
        assert case["says"] in cli("floods", "at-site", "--maxima", FILES / name, "--out", tmp_path, code=1).stderr
        return
    records = read_maxima(FILES / name, ReadOptions(), {})
    assert [(one.location, v) for one in records for v in one.values] == [(row[0], row[4]) for row in case["rows"]]
    assert {one.units for one in records} == {case["units"]}


@cases("rating")
def test_ratings(name):
    found = read_rating(FILES / name, None, ReadOptions())
    true = np.array(CASES[name]["points"], float)
    flowing = true[true[:, 0] > 0]
    rating = Rating(found["rating"], 1)
    assert rating.stage(flowing[:, 0]) == pytest.approx(flowing[:, 1])
    assert rating.stage(np.zeros(1)) == pytest.approx(true[true[:, 0] == 0, 1].max())
    for key, units in zip(
        ("rating_units", "stage_units"), filter(None, CASES[name]["units"].split(", ")), strict=False
    ):
        assert factor(found[key], units) == 1


@cases("readings with a code")
def test_codes_reach_neither_a_fit_nor_a_forecast(cli, tmp_path, name):
    """A record with the file's code on four days gives what it gives with those days empty."""
    (series,), true = read_series(FILES / name), [row[4] for row in CASES[name]["rows"]]
    (code,) = set(series.values.tolist()) - set(true)
    random, days = np.random.default_rng(2), np.datetime64("2020-01-01") + np.arange(400)
    simulated = np.interp(np.arange(400) / 5 % 8, np.arange(9), true) + random.normal(0, 0.3, 400)
    pd.DataFrame({"location": "K", "time": days, "value": simulated}).to_csv(tmp_path / "s.csv", index=False)
    observed, results = simulated + random.normal(0, 0.5, 400), []
    for gap in (code, np.nan):
        observed[[50, 51, 200, 397]] = gap
        pd.DataFrame({"location": "K", "time": days, "value": observed}).to_csv(tmp_path / "o.csv", index=False)
        data = ("--observed", tmp_path / "o.csv", "--simulated", tmp_path / "s.csv", "--units", series.header.units)
        cli("fit", *data, "--leads", "1d", "--method", "qr", "--jobs", 1, "--out", tmp_path / f"{gap}.zip")
        cli("apply", "--model", tmp_path / f"{gap}.zip", *data, "--time0", days[398], "--out", tmp_path / "q.csv")
        results.append(pd.read_csv(tmp_path / "q.csv").filter(like="Q"))
        cli("apply", "--model", tmp_path / f"{gap}.zip", *data, "--time0", days[397], "--out", tmp_path / "q.csv")
        assert pd.read_csv(tmp_path / "q.csv")["Q50"][0] == pytest.approx(simulated[398], abs=1)  # two sigmas
    pd.testing.assert_frame_equal(*results, atol=0.05)  # a tenth of the noise


@pytest.mark.parametrize("named", ["readings", "live"])
def test_a_station_with_its_real_name_pairs_with_one_called_station(cli, tmp_path, named):
    days = np.datetime64("2020-01-01") + np.arange(400)
    flows = np.exp(3 + np.sin(np.arange(400) / 9)) * np.random.default_rng(1).lognormal(0, 0.1, (2, 400))
    for name, values in zip(("observed", "simulated"), flows, strict=True):
        rows = "time,value\n" + "".join(f"{day},{value:.2f}\n" for day, value in zip(days, values, strict=True))
        (tmp_path / f"{name}.csv").write_text(rows)
        (tmp_path / f"{name}17.csv").write_text("# Station no.: 17\n" + rows)
    simulated = ("--simulated", tmp_path / "simulated.csv")
    fitted_on = tmp_path / ("observed17.csv" if named == "readings" else "observed.csv")
    cli(
        "fit",
        "--observed",
        fitted_on,
        *simulated,
        "--leads",
        "1d",
        "--method",
        "qr",
        "--jobs",
        1,
        "--out",
        tmp_path / "m.zip",
    )
    live = (
        "--observed",
        tmp_path / "observed17.csv",
        "--simulated",
        tmp_path / f"simulated{'17' * (named == 'live')}.csv",
    )
    cli("apply", "--model", tmp_path / "m.zip", *live, "--time0", days[-2], "--out", tmp_path / "q.csv")
    assert pd.read_csv(tmp_path / "q.csv")["status"].tolist() == [0]


def test_neither_a_run_nor_a_plain_table_imports_the_other_readers(tmp_path):
    (tmp_path / "t.csv").write_text(table("site,time,q", "K,2021-03-{d},{a}"))
    script = (
        "import sys, riverband.cli.run, riverband.fews.run, riverband.formats as formats; print(*sys.modules)\n"
        "list(formats.read_series(sys.argv[1])); print(*sys.modules)"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "t.csv"], capture_output=True, text=True, check=True
    )
    run, plain = printed.stdout.splitlines()
    assert not [
        word
        for word in ("formats.sheets", "formats.tabular", "formats.named", "python_calamine", "pyarrow")
        if word in run
    ]
    assert "formats.tabular" in plain
    assert not [word for word in ("formats.named.", "python_calamine", "formats.tabular.frames") if word in plain]
