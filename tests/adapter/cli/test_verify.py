import numpy as np
import pandas as pd
import pytest
import scoringrules

import riverband
from riverband.formats.tabular.frames import series_to_frame
from rivers import TIME0, model, river
from trials import BIAS, LEVELS, NAMES, SIGMA, UNTIL, daily_river, pick, read_table, saved, true_quantiles

pytestmark = pytest.mark.filterwarnings("ignore::riverband.RiverbandWarning")
OBSERVED, ARCHIVE = daily_river(years=4, leads=(1,))
FORECASTS = ARCHIVE[ARCHIVE.issue_time > UNTIL]
TRUTH = OBSERVED.set_index("time").value[FORECASTS.valid_time].to_numpy()
QUANTILES = true_quantiles(FORECASTS)
EXPECTED = scoringrules.crps_quantile(TRUTH, QUANTILES[NAMES].to_numpy(), LEVELS).mean()


def long_form(table, label="member", rename=str):
    melted = table.drop(columns="status").melt(["location", "issue_time", "valid_time"], var_name=label)
    return melted.assign(**{label: melted[label].map(rename)})


@pytest.fixture
def run(cli, tmp_path):
    def verified(quantiles, *options, code=0, **frames):
        data = saved(tmp_path, quantiles=quantiles, **{"observed": OBSERVED} | frames)
        return cli("verify", *data, "--out", tmp_path, *options, code=code).output

    return verified


def test_true_quantiles_score_as_their_distribution_does():
    scores = riverband.verify(QUANTILES, OBSERVED, FORECASTS)
    assert pick(scores, "quantile_score", lead=24).value == pytest.approx(EXPECTED, rel=1e-9)
    exact = scoringrules.crps_lognormal(TRUTH, np.log(FORECASTS.value.to_numpy()) + BIAS, SIGMA).mean()
    assert pick(scores, "crps").value == pytest.approx(exact, rel=1e-3)
    assert pick(scores, "crps_skill_raw").value == pytest.approx(
        1 - exact / np.abs(FORECASTS.value - TRUTH).mean(), 1e-3
    )
    assert pick(scores, "alpha_index").value > 0.95
    assert pick(scores, "coverage80").lower < 0.8 < pick(scores, "coverage80").upper


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Better than the raw forecast by"),
        ({}, "Bands: about right"),
        ({"widened": 0.6}, "Bands: too narrow"),
        ({"widened": 0.4, "moved": -0.05}, "In floods: too narrow"),
        ({"widened": 2}, "Bands: too wide"),
        ({"widened": 1.3, "moved": -0.17}, "Bands: too low"),
        ({"moved": 0.6}, "Worse than the raw forecast"),
    ],
)
def test_the_verdict_names_the_fault(run, options, words):
    assert words in run(true_quantiles(FORECASTS, **options), "--no-report", forecasts=FORECASTS)


def test_a_fortnight_is_too_little_for_a_verdict(run):
    output = run(QUANTILES[:14], forecasts=FORECASTS)
    assert "Too few cases to compare with the raw forecast" in output
    assert "Too few floods to tell" in output


@pytest.mark.parametrize(
    "table",
    [
        long_form(QUANTILES),
        long_form(QUANTILES, "qualifier"),
        long_form(QUANTILES, rename=lambda name: f"p{int(name[1:])}"),
        long_form(QUANTILES, rename=lambda name: f"{int(name[1:])}%"),
        long_form(QUANTILES, rename=lambda name: f"0.{name[1:]}"),
        long_form(QUANTILES, rename=lambda name: f"Q{100 - int(name[1:])}"),  # as a flow-duration curve names them
        QUANTILES.assign(P_high=0.5, ANY_high=0.5, crest_Q50=1.0, stage_Q05=1.0, trace_0=1.0, trace_1=2.0),
    ],
)
def test_quantiles_are_found_however_they_are_named(table):
    assert pick(riverband.verify(table, OBSERVED), "quantile_score").value == pytest.approx(EXPECTED)


def test_units_are_reconciled_or_refused():
    in_cfs = OBSERVED.assign(value=OBSERVED.value / 0.3048**3, units="CFS")
    table = long_form(QUANTILES).assign(units="m3/s")
    assert pick(riverband.verify(table, in_cfs), "quantile_score").value == pytest.approx(EXPECTED)
    with pytest.raises(riverband.RiverbandError, match="cannot be converted"):
        riverband.verify(table, OBSERVED.assign(units="m"))


@pytest.mark.parametrize("prefix", ["", "p"])
def test_an_ensemble_is_scored_as_one_even_if_its_members_sound_like_quantiles(prefix):
    members = FORECASTS.value.to_numpy()[:, None] * np.random.default_rng(1).lognormal(BIAS, SIGMA, (len(TRUTH), 11))
    table = pd.concat(FORECASTS.assign(member=f"{prefix}{k + 10}", value=one) for k, one in enumerate(members.T))
    scores = riverband.verify(table, OBSERVED, config={"thresholds": {"high": 50}})
    expected = scoringrules.crps_ensemble(TRUTH, members, estimator="nrg").mean()
    assert pick(scores, "crps", method="ensemble").value == pytest.approx(expected, rel=1e-9)
    assert pick(scores, "brier:high").value == pytest.approx((((members > 50).mean(axis=1) - (TRUTH > 50)) ** 2).mean())
    assert pick(scores, "coverage80").lower < 0.8 < pick(scores, "coverage80").upper


def test_a_single_valued_forecast_gets_its_absolute_error(run, tmp_path):
    assert "Bands" not in run(FORECASTS)
    assert pick(read_table(tmp_path / "scores.csv"), "crps").value == pytest.approx(
        np.abs(FORECASTS.value - TRUTH).mean()
    )


def test_steps_without_every_quantile_are_left_out_aloud(run, tmp_path):
    table = QUANTILES.copy()
    table.iloc[3, 6], table.iloc[5, 4:] = np.nan, np.nan
    assert "1 steps lack some of their quantiles" in run(table, "--no-report")
    assert pick(read_table(tmp_path / "scores.csv"), "crps").cases == len(table) - 2


@pytest.mark.parametrize("naming", ["members", "qualifiers"])
def test_the_output_of_a_run_is_verified_without_what_accompanies_its_quantiles(naming, host, cli, tmp_path):
    readings, forecasts = river()
    config = f"{{traces: 5, rating: [[0, 0], [1000, 5]], output: {{quantiles_as: {naming}}}}}"
    quantiles = host.export(model("ehup"), readings, forecasts, config=config).run().quantiles()
    data = [
        "--quantiles",
        host.folder / "output" / "quantiles.xml",
        *saved(tmp_path, observed=series_to_frame(readings)),
    ]
    cli("verify", *data, "--model", host.folder / "model.zip", "--out", tmp_path)
    scores, truth = read_table(tmp_path / "scores.csv"), readings[0].values[readings[0].times > TIME0][:4]
    expected = scoringrules.crps_quantile(truth, quantiles, LEVELS).mean()
    assert pick(scores, "quantile_score", method="ehup").value == pytest.approx(expected)
    assert pick(scores, "brier:high").cases == 4


def test_drift_is_found_within_the_period_or_before_it(run):
    assert "--since" not in run(QUANTILES, "--no-report", forecasts=ARCHIVE)
    for since in ("2013-05-01", "2011-10-01"):
        rerated = OBSERVED.assign(value=OBSERVED.value * np.where(OBSERVED.time >= since, 2.5, 1))
        assert f"fit --since {since}" in run(QUANTILES, "--no-report", observed=rerated, forecasts=ARCHIVE)
    assert "fall outside the 80 % band" in run(QUANTILES, "--no-report", observed=rerated)


def test_inputs_that_do_not_meet_say_why(run):
    assert "quantiles (A) and readings (B)" in run(QUANTILES, observed=OBSERVED.assign(location="B"), code=1)
    assert "and the readings for 2010-01-01" in run(QUANTILES, observed=OBSERVED[:100], code=1)
    both = pd.concat(long_form(QUANTILES[:20]).assign(parameter=name) for name in ("Q.a", "Q.b"))
    assert "--quantile-parameter" in run(both, code=1)
    assert "Judged 1 of 1" in run(both, "--quantile-parameter", "Q.b")


def test_the_config_names_a_gauge_and_its_clock(run, tmp_path):
    local = (OBSERVED.time + pd.Timedelta(hours=2)).dt.tz_localize(None)
    config = {"locations": {"A": {"observed": {"location": "gauge", "timezone": "+02:00"}}}}
    (tmp_path / "config.yaml").write_text(str(config))
    gauge = OBSERVED.assign(location="gauge", time=local)
    run(QUANTILES, "--config", tmp_path / "config.yaml", "--no-report", observed=gauge, forecasts=FORECASTS)
    for scores in (read_table(tmp_path / "scores.csv"), riverband.verify(QUANTILES, gauge, FORECASTS, config=config)):
        assert pick(scores, "quantile_score").value == pytest.approx(EXPECTED)
        assert pick(scores, "crps_skill_raw").cases == len(FORECASTS)


def test_a_memory_is_verified_on_the_quantiles_that_were_issued(cli, tmp_path):
    riverband.fit(OBSERVED, ARCHIVE, method="ehup", until=UNTIL).save(tmp_path / "model.zip")
    memory, issued = ("--memory", tmp_path / "memory"), []
    for time in FORECASTS.issue_time[:4]:
        data = saved(
            tmp_path, observed=OBSERVED[OBSERVED.time <= time][-9:], forecasts=ARCHIVE[ARCHIVE.issue_time == time]
        )
        cli("apply", "--model", tmp_path / "model.zip", *data[:-2], *memory, "--out", tmp_path / "q.csv")
        issued.append(read_table(tmp_path / "q.csv"))
    cli("verify", *memory, "--jobs", 1, "--out", tmp_path)
    scores, quantiles = read_table(tmp_path / "scores.csv"), pd.concat(issued[:3])[NAMES].to_numpy()
    expected = scoringrules.crps_quantile(TRUTH[:3], quantiles, LEVELS).mean()
    assert pick(scores, "quantile_score").value == pytest.approx(expected, rel=1e-3)
    assert pick(scores, "crps", method="raw").value == pytest.approx(np.abs(FORECASTS.value - TRUTH)[:3].mean(), 1e-4)
    assert "give no files" in cli("verify", *memory, *data[:2], "--out", tmp_path, code=2).output
    assert "Missing option '--observed'" in cli("verify", "--quantiles", "q.csv", "--out", tmp_path, code=2).output
