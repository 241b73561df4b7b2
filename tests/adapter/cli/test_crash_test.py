import numpy as np
import pandas as pd
import pytest
import scoringrules
from lxml import html
from scipy import signal

from riverband.evaluation.crash import LeadResult
from riverband.report.crash import verdict
from riverband_models import Cases, Site
from riverband_models.postprocessors import METHODS
from riverband_models.verification.bootstrap import Estimate
from riverband_models.verification.events import nested_subsets
from support import DATA

NAMES = ["<b>A&B</b>", "=1+1", "C", "D", "E"]


def write_rivers(folder, lengths):
    """Synthetic daily rivers whose errors are multiplicative."""
    observed, simulated = [], []
    for seed, (location, days) in enumerate(lengths.items()):
        rng = np.random.default_rng(seed)
        flow = 1 + signal.lfilter([1], [1, -0.6], (rng.random(days) < 0.1) * rng.lognormal(3, 1, days))
        table = pd.DataFrame({"location": location, "time": pd.date_range("2001-01-01", periods=days), "value": flow})
        simulated.append(table)
        observed.append(table.assign(value=flow * rng.lognormal(0, 0.25, days)))
    pd.concat(observed).to_csv(folder / "observed.csv", index=False)
    pd.concat(simulated).to_csv(folder / "simulated.csv", index=False)
    return "--observed", folder / "observed.csv", "--simulated", folder / "simulated.csv"


def read_scores(folder):
    return pd.read_csv(folder / "scores.csv", dtype={"location": str})


@pytest.fixture(scope="module")
def tested(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("crash")
    data = write_rivers(folder, dict.fromkeys(NAMES, 2500) | {"brief": 100, "tiny": 20})
    result = cli("crash-test", *data, "--leads", "1d,2d", "--method", "ehup", "--jobs", 1, "--out", folder)
    return result, folder


def test_scores_have_the_common_layout_and_every_variant(tested):
    scores = read_scores(tested[1])
    assert ",".join(scores.columns) == "location,lead_hours,method,subset,metric,value,lower,upper,cases"
    assert not scores.duplicated(["location", "lead_hours", "method", "subset", "metric"]).any()
    assert not scores.location.str.startswith("=").any()
    judged = scores[(scores.subset == "D3") & (scores.metric == "coverage80")]
    assert judged.groupby("method").size().tolist() == [10] * 14
    assert judged[judged.method == "ehup"].value.mean() == pytest.approx(0.8, abs=0.08)
    assert judged[judged.method == "ehup:none"].value.mean() < 0.6


def test_a_location_that_cannot_be_tested_is_named_with_the_reason(tested):
    result, folder = tested
    for text in (result.stderr, html.parse(folder / "report.html").getroot().text_content()):
        assert "too few floods" in next(line for line in text.splitlines() if "brief: " in line)
        assert "tiny: too short to fit" in text
    assert "Tested 5 of 7 locations" in result.stdout


def test_the_report_keeps_names_as_text_and_says_what_was_scaled(tested):
    page = html.parse(tested[1] / "report.html").getroot()
    assert [each.text for each in page.iter("summary")] == sorted(NAMES)
    assert all(source.startswith("data:") for source in page.xpath("//@src"))
    for words in ("minimum sizes are scaled", "leave out weather uncertainty", "Spearman", "best possible"):
        assert words in page.text_content()


def test_every_method_meets_the_same_cases_whatever_the_number_of_jobs(cli, tmp_path):
    data = write_rivers(tmp_path, {"A": 1500, "B": 1500})
    (tmp_path / "config.yaml").write_text("thresholds: {high: Q90}")
    for jobs in (1, 2):
        options = ["--method", ",".join(METHODS), "--config", tmp_path / "config.yaml", "--no-report"]
        cli("crash-test", *data, "--leads", "1d", *options, "--jobs", jobs, "--out", tmp_path / str(jobs))
    assert (tmp_path / "1/scores.csv").read_bytes() == (tmp_path / "2/scores.csv").read_bytes()
    assert not (tmp_path / "1/report.html").exists()
    crps = read_scores(tmp_path / "1").query("subset == 'D3' and metric == 'crps'")
    for _, location in crps.groupby("location"):
        assert set(location.method) > {*METHODS, "raw"}
        assert location.cases.nunique() == 1


def test_a_record_flood_that_cannot_be_judged_is_named(cli, tmp_path):
    data = write_rivers(tmp_path, {"A": 1500})
    table = pd.read_csv(tmp_path / "simulated.csv")
    table.loc[1499, "value"] = 1e5  # the record ends at its crest
    table.to_csv(tmp_path / "simulated.csv", index=False)
    result = cli("crash-test", *data, "--leads", "1d", "--method", "ehup", "--no-report", "--out", tmp_path)
    assert f"the largest forecast, for {table.time[1499]}, which is in no event" in result.stderr


def test_nothing_to_test_is_a_failure_without_output(cli, tmp_path):
    data = write_rivers(tmp_path, {"brief": 100})
    result = cli("crash-test", *data, "--leads", "1d", "--method", "ehup", "--out", tmp_path / "out", code=1)
    assert "no location could be tested" in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("below", "above", "margin", "words"),
    [
        (0.1, 0.1, 0.05, "holds"),
        (0.1, 0.1, np.nan, "too few floods to tell"),
        (0.3, 0.3, 0.05, "too narrow"),
        (0.0, 0.2, 0.05, "too low"),
        (0.12, 0.5, 0.05, "too low"),
        (0.4, 0.0, 0.05, "too high"),
        (0.0, 0.0, 0.05, "too wide"),
        (0.1, 0.3, 0.3, "doubtful"),
    ],
)
def test_verdicts(below, above, margin, words):
    values = {
        "coverage80": 1 - below - above,
        "below80": below,
        "above80": above,
        "trimmed_skill_raw": 0,
        "absurd_quantiles": 0,
        "alpha_index": 1,
    }
    scores = {metric: Estimate(value, value - margin, value + margin) for metric, value in values.items()}
    assert verdict([LeadResult("A", 24.0, {}, 30, {}, {"qr": scores}, 1.0, {}, None)], "qr").words == words


def test_a_good_mean_does_not_hide_a_lead_that_fails():
    def cell(above):
        values = {"coverage80": 0.9 - above, "below80": 0.1, "above80": above, "alpha_index": 1}
        values |= {"trimmed_skill_raw": 0, "absurd_quantiles": 0}
        scores = {metric: Estimate(value, value - 0.1, value + 0.1) for metric, value in values.items()}
        return LeadResult("A", 24.0, {}, 30, {}, {"qr": scores}, 1.0, {}, None)

    assert verdict([cell(0.1)] * 9 + [cell(0.5)], "qr").words == "fails at some leads"


@pytest.mark.shared
@pytest.mark.parametrize(("name", "locations"), [("sim_hourly_eel", 1), ("sim_camels_sacsma", 5)])
def test_real_rivers(cli, tmp_path, name, locations):
    data = "--observed", DATA / name / "observed.csv.gz", "--simulated", DATA / name / "simulated.csv.gz"
    cli("crash-test", *data, "--leads", "1d", "--method", "ehup", "--jobs", 1, "--no-report", "--out", tmp_path)
    scores = read_scores(tmp_path)
    assert scores.location.nunique() == locations
    assert np.isfinite(scores.value).all()
    largest = scores[scores.metric == "largest_forecast"].pivot(index="location", columns="subset", values="value")
    assert ((largest.D2sup > largest.D1) & (largest.D2sup < largest.D3)).all()


def test_a_raw_ensemble_is_scored_by_its_own_crps(cli, tmp_path):
    write_rivers(tmp_path, {"A": 1500})
    flow, observed = (pd.read_csv(tmp_path / f"{name}.csv", parse_dates=["time"]) for name in ("simulated", "observed"))
    members = flow.value.to_numpy()[:, None] * np.exp(np.linspace(-0.4, 0.4, 7))
    keys = pd.DataFrame({"location": "A", "issue_time": flow.time - pd.Timedelta(days=1), "valid_time": flow.time})
    pd.concat(keys.assign(member=k, value=one) for k, one in enumerate(members.T)).to_csv(
        tmp_path / "f.csv", index=False
    )
    data = "--observed", tmp_path / "observed.csv", "--forecasts", tmp_path / "f.csv"
    cli("crash-test", *data, "--method", "qr", "--no-report", "--out", tmp_path)
    scores = read_scores(tmp_path).set_index(["method", "subset", "metric"]).value
    rows = {"issue": np.arange(1500), "lead": np.full(1500, 24.0), "outcome": observed.value.to_numpy()}
    cases = Cases(site=Site(), issue_times=keys.issue_time.to_numpy("M8[s]"), forecast=members.mean(axis=1), **rows)
    judged = nested_subsets(cases).d3
    raw = scoringrules.crps_ensemble(observed.value.to_numpy()[judged], members[judged], estimator="nrg").mean()
    assert scores["raw", "D3", "crps"] == pytest.approx(raw)
    assert scores["qr", "D3", "crps_skill_raw"] == pytest.approx(1 - scores["qr", "D3", "crps"] / raw)


@pytest.mark.parametrize(
    ("metric", "value", "words"),
    [("absurd_quantiles", 1, "absurd quantiles"), ("trimmed_skill_raw", -0.22, "worse than raw")],
)
def test_a_band_that_holds_can_still_fail(metric, value, words):
    values = {"coverage80": 0.8, "below80": 0.1, "above80": 0.1, "alpha_index": 1}
    values |= {"trimmed_skill_raw": 0, "absurd_quantiles": 0} | {metric: value}
    scores = {name: Estimate(one, one - 0.05, one + 0.05) for name, one in values.items()}
    assert verdict([LeadResult("A", 24.0, {}, 30, {}, {"qr": scores}, 1.0, {}, None)], "qr").words == words


def test_a_mismatch_opens_the_report_and_gets_no_praise(cli, tmp_path):
    data, table = write_rivers(tmp_path, {"A": 1500}), pd.read_csv(tmp_path / "simulated.csv")
    table.assign(value=table.value / 0.3048**3).to_csv(tmp_path / "simulated.csv", index=False)
    output = cli("crash-test", *data, "--leads", "1d", "--method", "ehup", "--out", tmp_path).stdout
    text = html.parse(tmp_path / "report.html").getroot().find(".//main").text_content().strip()
    assert "A, ehup: mismatch\n" in output
    assert "CRPS/raw" not in output
    assert text.startswith("Mismatch")
    assert "side by side" not in text
    assert "simulated.csv" in text.partition("Inputs and settings")[2]
