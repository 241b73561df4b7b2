"""A verdict may not say more than the cases bear out."""

import errno
import hashlib
import io
import re

import numpy as np
import pandas as pd
import pytest
import scoringrules
from lxml import html

import riverband
from riverband.evaluation import job
from support import DATA
from trials import NAMES, UNTIL, daily_river, daily_rivers, pick, read_table, saved, true_quantiles

pytestmark = pytest.mark.filterwarnings("ignore::riverband.RiverbandWarning")
OBSERVED, ARCHIVE = daily_river(years=4, leads=(1,))
FORECASTS = ARCHIVE[ARCHIVE.issue_time > UNTIL].reset_index(drop=True)
QUANTILES = true_quantiles(FORECASTS)


def text_of(folder):
    main = html.parse(folder / "report.html").getroot().find(".//main")
    return " ".join(main.text_content().split())


def verdict_lines(output):
    return [line for line in output.splitlines() if not line.startswith("Judged")]


@pytest.fixture
def run(cli, tmp_path):
    def verified(quantiles, *options, **frames):
        data = saved(tmp_path, quantiles=quantiles, **{"observed": OBSERVED, "forecasts": FORECASTS} | frames)
        return cli("verify", *data, "--out", tmp_path, *options).stdout

    return verified


def test_one_faulty_raw_forecast_earns_nothing_and_is_named(run, tmp_path):
    honest = re.search(r"Better than the raw forecast by \d+ %", run(QUANTILES, "--no-report"))[0]
    faulty = FORECASTS.copy()
    faulty.loc[100, "value"] = 30_000
    assert f"{honest}, not counting 1 forecast (11 Apr 2012 00:00)" in run(QUANTILES, forecasts=faulty)
    whole = pick(read_table(tmp_path / "scores.csv"), "crps_skill_raw").value
    assert whole > 0.85
    assert f"counting every case gives {100 * whole:.0f} % less error" in text_of(tmp_path)
    assert f"{100 * whole:.0f} % (" not in text_of(tmp_path).partition("The figures by lead")[2]


def test_one_faulty_band_counts_in_full_and_is_named(run, tmp_path):
    table = QUANTILES.copy()
    table.loc[100, NAMES] += 30_000
    assert "Better than the raw" not in run(table)
    assert "Much of that comes from 1 forecast (11 Apr 2012 00:00)" in text_of(tmp_path)


def test_one_case_gives_no_percentage(run, tmp_path):
    assert "%" not in run(QUANTILES[:1]).splitlines()[0]
    page = html.parse(tmp_path / "report.html").getroot()
    answers = page.find_class("answers")[0].text_content().replace("\u00a0", " ")
    assert set(re.findall(r"\d+ %", answers)) == {"80 %"}
    assert "of 1 case" in answers
    assert not any("%" in cell.text_content() for cell in page.xpath("//details[summary='The figures by lead']//td"))


def test_an_absurd_outer_quantile_fails_a_band_that_holds(run, tmp_path):
    table = QUANTILES.copy()
    table.loc[FORECASTS.value.idxmax(), "Q95"] = 40_733
    assert re.search(r"Bands: absurd quantiles\. In floods: [^.]*absurd quantiles", run(table))
    assert "The worst is 40,733" in text_of(tmp_path)
    table.loc[FORECASTS.value.idxmax(), "Q95"] = 2 * OBSERVED.value.max()
    assert "Bands: about right" in run(table, "--no-report")


@pytest.mark.parametrize(("moved", "word"), [(-0.3, "too low"), (0.3, "too high")])
def test_a_misplaced_band_is_not_called_narrow(run, moved, word):
    assert f"Bands: {word}. In floods: {word}" in run(true_quantiles(FORECASTS, moved=moved), "--no-report")


def test_a_dry_period_says_nothing_of_floods(run):
    wetter_before = OBSERVED.assign(value=OBSERVED.value * np.where(OBSERVED.time < "2011-06-01", 20, 1))
    assert "Bands: about right. Too few floods to tell" in run(QUANTILES, "--no-report", observed=wetter_before)


def test_two_sets_are_compared_on_the_cases_that_both_have(run, tmp_path):
    old = true_quantiles(FORECASTS, moved=-0.2)[200:]
    old.to_csv(tmp_path / "old.csv", index=False)
    assert "Best method: quantiles." in run(QUANTILES, "--compare", tmp_path / "old.csv")
    scores, truth = read_table(tmp_path / "scores.csv"), OBSERVED.set_index("time").value[old.valid_time].to_numpy()
    for name, table in (("quantiles", QUANTILES[200:]), ("old", old)):
        expected = scoringrules.crps_quantile(truth, table[NAMES].to_numpy(), np.arange(1, 20) / 20).mean()
        assert pick(scores, "quantile_score", method=name).value == pytest.approx(expected)
    assert pick(scores, "crps_skill_quantiles", method="old").upper < 0
    assert set(read_table(tmp_path / "floods.csv").method) == {"quantiles", "old", "raw"}
    assert "200 of 728 steps are left out" in text_of(tmp_path)


def test_the_raw_forecast_can_be_the_best_method(run, tmp_path):
    true_quantiles(FORECASTS, moved=0.8).to_csv(tmp_path / "other.csv", index=False)
    output = run(true_quantiles(FORECASTS, moved=0.6), "--compare", tmp_path / "other.csv", "--no-report")
    assert "Best method: the raw forecast." in output


@pytest.mark.parametrize("dry", [False, True])
def test_replay_and_verify_agree_on_the_same_quantiles(cli, tmp_path, dry):
    observed, forecasts = (one.assign(value=np.maximum(one.value - 15 * dry, 0)) for one in daily_rivers("A", "B"))
    (tmp_path / "config.yaml").write_text("thresholds: {high: 60}")
    data = [
        *saved(tmp_path, observed=observed, forecasts=forecasts),
        "--config",
        tmp_path / "config.yaml",
        "--no-report",
    ]
    first = cli("replay", *data, "--method", "ehup", "--train-until", "2010-06-01", "--out", tmp_path / "r").stdout
    second = cli("verify", *data, "--quantiles", tmp_path / "r" / "quantiles.csv", "--out", tmp_path / "v").stdout
    assert verdict_lines(first) == verdict_lines(second.replace("quantiles", "ehup"))
    written = "subset.str.startswith('written') and metric != 'crps_skill_climatology'"
    one, other = (read_table(tmp_path / name / "scores.csv").query(written) for name in "rv")
    np.testing.assert_allclose(one[["value", "lower", "cases"]], other[["value", "lower", "cases"]], atol=1e-5)


def test_a_report_names_its_inputs_settings_and_version(cli, tmp_path):
    (tmp_path / "config.yaml").write_text("thresholds: {<b>: 60}")
    data = [*saved(tmp_path, observed=OBSERVED, forecasts=ARCHIVE), "--config", tmp_path / "config.yaml"]
    cli("replay", *data, "--method", "ehup", "--leads", "24h", "--train-until", UNTIL, "--out", tmp_path)
    text, digest = text_of(tmp_path), hashlib.sha256((tmp_path / "observed.csv").read_bytes()).hexdigest()
    for words in (str(tmp_path / "forecasts.csv"), digest[:12], "thresholds: {<b>: 60}", "--methodehup", "--leads24h"):
        assert words in text
    assert "--train-until2012-01-01T00:00:00Z" in text
    assert f"riverband replay, version {riverband.__version__}" in text


@pytest.mark.parametrize("command", ["replay", "verify"])
def test_a_mismatch_opens_the_report_and_gets_no_praise(cli, tmp_path, command):
    in_cfs = ARCHIVE.assign(value=ARCHIVE.value / 0.3048**3)
    own = ("--method", "ehup", "--train-until", UNTIL) if command == "replay" else saved(tmp_path, quantiles=QUANTILES)
    result = cli(command, *saved(tmp_path, observed=OBSERVED, forecasts=in_cfs), *own, "--out", tmp_path)
    assert "A: No verdict, because of a mismatch" in result.stdout
    assert text_of(tmp_path).startswith("Mismatch")
    for text in (result.stdout, text_of(tmp_path).partition("How to read this")[0]):
        assert not re.search(r"Better|bout right|less error|warned of", text)


def test_a_full_temporary_folder_is_not_blamed_on_the_scores(cli, tmp_path, monkeypatch):
    class Full(io.BytesIO):
        def flush(self):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(job, "TemporaryFile", Full)
    data = saved(tmp_path, observed=OBSERVED, forecasts=ARCHIVE)
    output = cli("replay", *data, "--method", "ehup", "--train-until", UNTIL, "--out", tmp_path / "out", code=1).output
    assert "temporary folder" in output
    assert "No space left" in output
    assert "scores.csv" not in output
    assert not list((tmp_path / "out").iterdir())


def test_a_replay_from_day_one_says_where_its_percentiles_come_from(cli, tmp_path):
    observed, forecasts = OBSERVED[:60], ARCHIVE[:59]
    data = saved(tmp_path, observed=observed, forecasts=forecasts)
    output = cli("replay", *data, "--train-until", "2009-12-01", "--out", tmp_path).output
    assert "climatology and percentiles come from the whole record" in output
    levels = read_table(tmp_path / "floods.csv").groupby("threshold")["level"].first()
    assert levels["Q90"] == pytest.approx(observed.value.quantile(0.9))
    assert "that was fitted on (" not in text_of(tmp_path)
    assert " nan" not in text_of(tmp_path)


@pytest.mark.shared
def test_the_faulty_forecast_at_arct2_is_named(cli, tmp_path):
    tables = {name: pd.read_csv(DATA / "abrfc_operational" / f"{name}.csv.gz") for name in ("observed", "forecasts")}
    data = saved(tmp_path, **{name: table[table.location == "ARCT2"] for name, table in tables.items()})
    output = cli("replay", *data, "--train-until", "2016-02-15", "--no-report", "--out", tmp_path).stdout
    assert "1 forecast (8 Jun 2016" in output
