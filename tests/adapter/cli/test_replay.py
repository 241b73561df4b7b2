import numpy as np
import pandas as pd
import pytest
import scoringrules

import riverband
from riverband.evaluation import replay
from trials import LEVELS, NAMES, UNTIL, daily_river, daily_rivers, pick, read_table, saved


@pytest.fixture
def run(cli, tmp_path):
    def replayed(observed, forecasts, *options, config=None, code=0):
        if config:
            (tmp_path / "config.yaml").write_text(config)
            options += ("--config", tmp_path / "config.yaml")
        data = saved(tmp_path, observed=observed, forecasts=forecasts)
        return cli("replay", *data, "--method", "ehup", "--train-until", UNTIL, "--out", tmp_path, *options, code=code)

    return replayed


def test_the_scores_are_those_of_the_written_quantiles(run, tmp_path):
    observed, forecasts = daily_river()
    result = run(observed, forecasts, config="thresholds: {high: Q90}")
    table, scores = read_table(tmp_path / "quantiles.csv"), read_table(tmp_path / "scores.csv")
    assert list(table) == ["location", "issue_time", "valid_time", "status", *NAMES, "P_high", "ANY_high"]
    assert ",".join(scores) == "location,lead_hours,method,subset,metric,value,lower,upper,cases"
    assert len(table) == (forecasts.issue_time > UNTIL).sum()
    assert "Better than the raw forecast" in result.output
    assert "--since" not in result.output

    readings = observed.set_index("time").value
    day = table[table.valid_time - table.issue_time == pd.Timedelta(days=2)]
    y, last = readings[day.valid_time].to_numpy(), readings[day.issue_time].to_numpy()
    raw = forecasts.set_index(["issue_time", "valid_time"]).value[zip(day.issue_time, day.valid_time, strict=True)]
    training = readings[readings.index <= UNTIL].to_numpy()
    happened, high = y > np.quantile(training, 0.9), raw > forecasts.value[forecasts.valid_time <= UNTIL].quantile(0.95)
    expected = {
        ("ehup", "quantile_score"): scoringrules.crps_quantile(y, day[NAMES].to_numpy(), LEVELS).mean(),
        ("ehup", "coverage80"): ((y >= day.Q10) & (y <= day.Q90)).mean(),
        ("ehup", "above90"): (y > day.Q95).mean(),
        ("ehup", "bias"): (day.Q50 - y).mean(),
        ("ehup", "relative_sharpness"): 1 - (day.Q90 - day.Q10).sum() / y.sum(),
        ("ehup", "brier:high"): ((day.P_high - happened) ** 2).mean(),
        ("ehup", "misses:high"): ((day.P_high < 0.5) & happened).sum(),
        ("raw", "crps"): np.abs(raw - y).mean(),
        ("raw", "nse"): 1 - ((raw - y) ** 2).mean() / y.var(),
        ("persistence", "crps"): np.abs(last - y).mean(),
        ("climatology", "crps"): scoringrules.crps_ensemble(y, np.tile(training, (len(y), 1)), estimator="qd").mean(),
    }
    for (method, metric), value in expected.items():
        assert pick(scores, metric, method=method, lead=48).value == pytest.approx(value, rel=1e-7), metric
    assert pick(scores, "mae", subset="high", lead=48).value == pytest.approx(
        np.abs(day.Q50 - y)[high.to_numpy()].mean()
    )
    terms = [
        pick(scores, f"brier_{term}:high").value for term in ("reliability", "resolution", "uncertainty", "remainder")
    ]
    assert np.dot(terms, [1, -1, 1, 1]) == pytest.approx(pick(scores, "brier:high").value, abs=1e-10)
    assert pick(scores, "frequency:Q90", subset="percentiles", lead=48).value == pytest.approx(happened.mean())
    bounded = scores.dropna(subset="lower")
    assert ((bounded.lower <= bounded.value) & (bounded.value <= bounded.upper)).all()


def test_methods_side_by_side_give_what_each_gives_alone(run, tmp_path):
    river = daily_river()
    run(*river, "--method", "hup", "--no-report")
    alone, alone_scores = (tmp_path / "quantiles.csv").read_bytes(), read_table(tmp_path / "scores.csv")
    assert not (tmp_path / "report.html").exists()
    run(*river, "--method", "qr,hup")
    assert (tmp_path / "quantiles_hup.csv").read_bytes() == alone
    assert (tmp_path / "quantiles.csv").read_bytes() == (tmp_path / "quantiles_qr.csv").read_bytes() != alone
    scores = read_table(tmp_path / "scores.csv")
    assert pick(scores, "alpha_index", method="hup")[6:] == pick(alone_scores, "alpha_index")[6:]
    gap = pick(scores, "crps", method="hup").value - pick(scores, "crps", method="qr").value
    assert pick(scores, "crps_difference_qr", method="hup").value == pytest.approx(gap)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Which method is best?" in page
    assert "known to give bands that are too narrow in floods" in page


def test_two_jobs_write_the_same_files(run, tmp_path):
    rivers, files = daily_rivers("A", "B", "C", years=3), []
    for jobs in (1, 2):
        run(*rivers, "--jobs", jobs)
        files.append([(tmp_path / name).read_bytes() for name in ("quantiles.csv", "scores.csv", "report.html")])
    assert files[0] == files[1]


def test_locations_with_different_columns_share_one_table(run, tmp_path):
    rivers = daily_rivers("A", "B", years=3)
    config = {"locations": {"A": {"thresholds": {"a": 40}}, "B": {"thresholds": {"b": 50}, "quantiles": [0.025, 0.5]}}}
    run(*rivers, "--no-report", config=str(config))
    table = read_table(tmp_path / "quantiles.csv")
    assert list(table)[4:] == ["Q02.5", *NAMES, "P_a", "P_b", "ANY_a", "ANY_b"]
    assert table[table.location == "B"].dropna(axis=1).columns[4:].tolist() == ["Q02.5", "Q50", "P_b", "ANY_b"]
    with pytest.warns(riverband.RiverbandWarning, match="daily"):
        frame = riverband.replay(*rivers, train_until=UNTIL, method="ehup", config=config)
    pd.testing.assert_frame_equal(table, frame, rtol=1e-8)


def test_a_location_that_fails_is_named_and_the_others_finish(run, tmp_path, monkeypatch):
    fit = replay.fit_location
    monkeypatch.setattr(replay, "fit_location", lambda data, *more: 1 / 0 if data.location == "B" else fit(data, *more))
    observed, forecasts = daily_rivers("A", "B", "C", "D", years=3)
    too_late = (observed.location == "C") & (observed.time < "2011-12-15")
    gauge_down = (observed.location == "D") & (observed.time > UNTIL)
    result = run(observed[~too_late & ~gauge_down], forecasts)
    assert "B: left out: unexpected ZeroDivisionError" in result.output
    assert "C: left out: too short to fit" in result.output
    assert "D: No forecast has a reading" in result.output
    assert set(read_table(tmp_path / "quantiles.csv").location) == {"A", "D"}
    assert set(read_table(tmp_path / "scores.csv").location) == {"A"}
    assert "2 locations could not be judged" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_nothing_to_replay_is_an_error_that_writes_nothing(run, tmp_path):
    result = run(*daily_river(years=2), code=1)
    assert "choose an earlier --train-until" in result.output
    assert {path.name for path in tmp_path.iterdir()} == {"observed.csv", "forecasts.csv"}


@pytest.mark.parametrize(
    "options",
    [("--folds", 3, "--refit-every", "1y"), ("--folds", 3, "--training-lengths", "1y"), ("--refit-every", "0")],
)
def test_options_that_do_not_go_together(run, options):
    assert options[-2] in run(*daily_river(years=1), *options, code=2).output


def test_a_rolling_refit_starts_when_there_is_enough_to_fit(run, tmp_path):
    result = run(*daily_river(years=1), "--train-until", "2010-01-10", "--refit-every", "90d", "--no-report")
    assert "the issues from 2010-01-11T00:00:00Z to 2010-04-10T00:00:00Z are left out" in result.output
    assert read_table(tmp_path / "quantiles.csv").issue_time.min() == pd.Timestamp("2010-04-11", tz="UTC")


@pytest.mark.filterwarnings("ignore::riverband.RiverbandWarning")
def test_a_new_rating_is_reported_and_a_shorter_training_does_better(run, tmp_path):
    observed, forecasts = daily_river()
    observed.loc[observed.time >= "2011-07-01", "value"] *= 2
    result = run(observed, forecasts, "--training-lengths", "20d,150d,10y")
    assert "recent errors no longer look like the training errors" in result.output
    assert "riverband fit --since 2011-07-01" in result.output
    assert "no training length of 20d" in result.output
    assert "does not go back so far" in result.output
    assert pick(read_table(tmp_path / "scores.csv"), "crps_skill_full", subset="training_150d").lower > 0.2
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "--since 2011-07-01" in page
    assert "With less training data" in page


def test_crossing_and_crest_are_scored_against_every_step_up_to_the_lead(run, tmp_path):
    observed, forecasts = daily_river(leads=(1, 2, 3))
    run(observed, forecasts, "--leads", "3d", config="{traces: 30, thresholds: {high: 60}}")
    table, scores = read_table(tmp_path / "quantiles.csv"), read_table(tmp_path / "scores.csv")
    crest = observed.set_index("time").value.rolling(3).max()[table.valid_time].to_numpy()
    assert pick(scores, "crossing_brier:high").value == pytest.approx(((table.ANY_high - (crest > 60)) ** 2).mean())
    assert pick(scores, "crest_mae").value == pytest.approx(np.abs(table.crest_Q50 - crest).mean())
    assert pick(scores, "crossing_brier_skill_raw:high").lower > 0
    assert "Height of the crest" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("kind", ["dry", "constant", "stage"])
def test_awkward_rivers_get_a_report_with_the_caveat_for_simulations(kind, cli, tmp_path):
    observed, forecasts = daily_river(years=3, leads=(1,))
    simulated = forecasts.rename(columns={"valid_time": "time"}).drop(columns="issue_time")
    change = {"dry": lambda q: np.maximum(q - 80, 0), "constant": lambda q: 0 * q, "stage": lambda q: np.log(q) - 4}[
        kind
    ]
    frames = {"observed": observed, "simulated": simulated}
    data = saved(tmp_path, **{role: one.assign(value=change(one.value)) for role, one in frames.items()})
    result = cli("replay", *data, "--leads", "1d", "--method", "ehup", "--train-until", UNTIL, "--out", tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "too wide" not in result.output
    assert "leave out weather uncertainty" in page
    assert "Q90 and Q99 stand in" in page
    assert " nan" not in page.replace('"nan"', "")
