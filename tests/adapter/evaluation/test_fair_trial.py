"""Alerts rest on the chance of crossing, and are set against the rivals' at the same number of false alarms."""

import numpy as np
import pandas as pd
import pytest
from lxml import html
from scipy import stats
from scipy.signal import lfilter

import riverband
from riverband.evaluation.scores.rivals import expected_errors
from riverband.evaluation.scores.tables import FloodCount, FloodResults, Trial
from riverband.report.verification.flood_counts import summarise
from trials import LEVELS, NAMES, UNTIL, daily_river, read_table, saved, true_quantiles

pytestmark = pytest.mark.filterwarnings("ignore::riverband.RiverbandWarning")
CONFIG = {"thresholds": {"high": 100}}
DAYS = pd.date_range("2020-01-01", periods=290, tz="UTC")
FLOODS = np.arange(10, 290, 14)


def series(values):
    return pd.DataFrame({"location": "A", "time": DAYS, "value": values})


def ahead(values, lead=1):
    """A forecast of each day's value, issued so many days before."""
    times = {"issue_time": DAYS[:-lead], "valid_time": DAYS[lead:]}
    return pd.DataFrame({"location": "A", **times, "value": np.broadcast_to(values, len(DAYS))[lead:]})


def bands(chances, lead=1):
    """A quantile table with these chances of being above 100."""
    table = ahead(chances, lead)
    quantiles = 100 + 10 * (stats.norm.ppf(table.pop("value"))[:, None] + stats.norm.ppf(LEVELS))
    return table.join(pd.DataFrame(quantiles, columns=NAMES))


def on_days(calm, *spells):
    values = np.zeros(len(DAYS)) + calm
    for days, value in spells:
        values[days] = value
    return values


CALM = 50 + np.random.default_rng(0).normal(size=len(DAYS))
OBSERVED = series(on_days(CALM, (FLOODS, 90 + CALM[FLOODS])))


@pytest.fixture
def judged(cli, tmp_path):
    def run(*options, command="verify", config=CONFIG, **frames):
        (tmp_path / "config.yaml").write_text(str(config))
        data = saved(tmp_path, **{"observed": OBSERVED} | frames)
        return cli(command, *data, "--config", tmp_path / "config.yaml", "--out", tmp_path, *options).output

    return run


def rows_of(folder):
    rows = html.parse(folder / "report.html").iter("tr")
    return [" | ".join(cell.text_content() for cell in row).replace("\u00a0", " ") for row in rows]


def test_a_gain_that_a_lower_trigger_gives_the_raw_forecast_too_is_no_gain(judged, tmp_path):
    """The raw forecast has every flood at 90, but three calm days at 95 and two at 80."""
    raw = on_days(CALM[::-1], (FLOODS, 90), ([17, 31, 45], 95), ([59, 73], 80))
    chances = on_days(0.001, (FLOODS, 0.6), ([17, 31, 45, 59], 0.7))
    output = judged(quantiles=bands(chances), forecasts=ahead(raw))
    assert "warned of 20 of 20 floods, with 4 false alarms. The raw forecast warned of 0 of 20" in output
    assert "Tuned to at most 4 false alarms, quantiles warns of 20, the raw forecast of 20" in output
    assert "A: Flood warnings: no clear difference." in output
    assert "high | raw, tuned | 20 of 20 | 0 | 24 h | 3 | 3" in rows_of(tmp_path)

    chances[[45, 59]] = 0.001
    output = judged("--no-report", quantiles=bands(chances), forecasts=ahead(raw))
    assert "Tuned to at most 2 false alarms, quantiles warns of 20, the raw forecast of 0" in output
    assert "A: Flood warnings: better." in output


def test_the_correction_finds_the_floods_that_a_lasting_error_hides(judged):
    error = 60 * np.sin(np.arange(len(DAYS)) / 30)
    observed = on_days(CALM, (FLOODS, 55 + CALM[FLOODS]))
    frames = {"observed": series(observed), "forecasts": ahead(observed + error + 20)}
    output = judged("--no-report", quantiles=bands(on_days(0.001, (FLOODS[::2], 0.9))), **frames)
    assert "an autoregressive correction of 20" in output
    assert "the raw forecast of 20" not in output
    assert "A: Flood warnings: worse." in output


@pytest.mark.parametrize("seed", range(3))
def test_the_correction_is_the_least_squares_line_of_each_lead(seed):
    rng = np.random.default_rng(seed)
    last, lead = lfilter([1], [1, -0.8], rng.normal(size=900)), np.arange(900) % 3
    error = np.array([0.8, 0.3, -0.5])[lead] * last + lead + rng.normal(size=900)
    error[rng.random(900) < 0.1] = np.nan
    found = expected_errors(error, last, lead)
    for one in (0, 1):
        known = (lead == one) & np.isfinite(error)
        line = np.polyfit(last[known], error[known], 1)
        np.testing.assert_allclose(found[lead == one], np.polyval(line, last[lead == one]))
    np.testing.assert_allclose(found[lead == 2], np.nanmean(error[lead == 2]))  # no error is taken to turn round


def test_a_rival_gains_nothing_by_an_alert_that_never_ends(judged):
    """That would warn of all 20 floods with 21 false alarms. These forecasts have 40, and know nothing."""
    chances = on_days(0.001, (FLOODS, 0.9), (FLOODS + 5, 0.9), (FLOODS - 7, 0.9))
    output = judged("--no-report", quantiles=bands(chances), forecasts=ahead(on_days(CALM[::-1], (FLOODS, 40))))
    assert "Tuned to at most 40 false alarms, quantiles warns of 20, the raw forecast of 0" in output


def test_less_error_is_not_called_better_where_more_floods_are_missed(judged, tmp_path):
    raw = on_days(CALM[::-1] + 40, (FLOODS, 150), (FLOODS + 5, 160))
    chances = on_days(1e-7, (FLOODS[:12], 0.99))
    output = judged(quantiles=bands(chances), forecasts=ahead(raw))
    assert "A: Flood warnings: more floods missed. " in output
    assert "less error than the raw forecast on average" in output
    page = html.parse(tmp_path / "report.html").getroot()
    assert "Better" not in output + page.text_content()
    assert [one.text for one in page.find_class("badge")[:2]] == ["More floods missed", "Only on average"]


def word_for(*thresholds):
    """The verdict on thresholds with 40 floods, from how many each of a trial's five warned of."""

    def count(warned):
        return FloodCount(warned, 40 - warned, hours=(24.0,) * warned + (np.nan,) * (40 - warned))

    trials = {(str(name), 0.2): Trial(*map(count, warned)) for name, warned in enumerate(thresholds)}
    counts = {(name, "ours", 0.2): trial.ours for (name, _), trial in trials.items()}
    return summarise([FloodResults(0.2, [], counts, trials, {})]).verdict.word


@pytest.mark.parametrize("lead", range(1, 9))
def test_a_lead_is_clear_where_the_exact_sign_test_says_so(lead):
    clear = stats.binomtest(lead, lead).pvalue < 0.05
    assert (word_for((30, 20, 30, 20, 30 - lead)) == "Better") == clear
    assert (word_for((30, 20, 30, 20, 30 + lead)) == "Worse") == clear


def test_no_gain_at_one_threshold_hides_a_loss_at_another():
    gain = (30, 20, 30, 20, 20)
    assert word_for(gain, (30, 30, 30, 30, 30)) == "Better"
    assert word_for(gain, (30, 31, 30, 20, 20)) == "More floods missed"
    assert word_for(gain, (30, 20, 30, 20, 31)) == "No clear difference"
    assert word_for((25, 20, 38, 30, 30)) == "No clear difference"  # it needs another alert probability to be better


def test_the_page_says_how_often_each_chance_came_true(judged, tmp_path):
    chances = on_days(0.001, (FLOODS[:10], 0.6), (FLOODS[:10] + 5, 0.7), (FLOODS[10:], 0.03), (FLOODS + 1, 0.9))
    judged(quantiles=bands(chances).assign(ANY_high=chances[1:]), forecasts=ahead(CALM[::-1]))
    assert [row for row in rows_of(tmp_path) if row.endswith("%") and row.startswith("high")] == [
        "high | 0 % | 239 | 0.1 % | 0.0 %",
        "high | 1 % | 10 | 3.0 % | 100.0 %",
        "high | 50 % | 20 | 65.0 % | 50.0 %",
    ]  # the 90 % were issued during a flood


def two_steps(chance, crossing):
    """Every step has this chance before the floods, and the two together that of `crossing`."""
    tables = [bands(on_days(0.001, (FLOODS - 1 + lead, chance)), lead) for lead in (1, 2)]
    table = pd.concat(tables, keys=[1, 2]).sort_values(["issue_time", "valid_time"])
    step = np.where(table.issue_time.isin(DAYS[FLOODS - 1]), chance, 0.001)
    later = (table.index.get_level_values(0) == 2) & (step == chance)
    return table.assign(P_high=step, ANY_high=np.where(later, crossing, step)).reset_index(drop=True)


def test_a_table_alerts_on_its_chance_of_crossing_and_an_older_one_on_its_likeliest_step():
    table = two_steps(0.15, 0.27)
    floods = riverband.verify_floods(table, OBSERVED, config=CONFIG)
    assert (floods.outcome.tolist(), set(floods.highest_probability)) == (["warned"] * 20, {0.27})
    older = riverband.verify_floods(table.drop(columns="ANY_high"), OBSERVED, config=CONFIG)
    assert (older.outcome.tolist(), set(older.highest_probability)) == (["missed"] * 20, {0.15})
    mixed = table.assign(ANY_high=table.ANY_high.where(table.issue_time > DAYS[143]))
    assert riverband.verify_floods(mixed, OBSERVED, config=CONFIG).outcome.tolist() == ["missed"] * 10 + ["warned"] * 10


@pytest.mark.parametrize(("level", "factor"), [(120, 1), (100, 100)], ids=["another level", "per cent"])
def test_chances_that_do_not_fit_the_level_are_refused_aloud(level, factor):
    table = two_steps(0.15, 0.27)
    table[["P_high", "ANY_high"]] *= factor
    with pytest.warns(riverband.RiverbandWarning, match="chances of high do not fit its level"):
        floods = riverband.verify_floods(table, OBSERVED, config={"thresholds": {"high": level}})
    assert floods.outcome.tolist() == ["missed"] * 20


def test_an_alert_is_not_false_if_its_chance_lay_at_a_step_without_a_reading():
    table = pd.concat([bands(on_days(0.001, (5, 0.9))), bands(0.001, 2)], ignore_index=True)
    table["ANY_high"] = np.where(table.issue_time == DAYS[4], 0.9, 0.001)
    for observed, false_alarms in ((OBSERVED, 1), (OBSERVED.drop(5), 0)):
        assert (riverband.verify_floods(table, observed, config=CONFIG).outcome == "false_alarm").sum() == false_alarms


def test_members_that_cross_at_different_steps_add_up():
    members = [
        ahead(on_days(50, (FLOODS - 1 + lead, 150 if member == lead else 50)), lead).assign(member=member)
        for member in range(8)
        for lead in (1, 2)
    ]
    floods = riverband.verify_floods(pd.concat(members), OBSERVED, config=CONFIG)
    assert set(zip(floods.outcome, floods.highest_probability, strict=True)) == {("warned", 2 / 8)}


@pytest.mark.parametrize("traces", [0, 10])
def test_a_replay_counts_the_alerts_of_whole_runs_whatever_leads_it_scores(judged, tmp_path, traces):
    observed, forecasts = daily_river(years=3, leads=(1, 2, 3))
    frames, config = {"observed": observed, "forecasts": forecasts}, {"thresholds": {"high": 60}, "traces": traces}

    def floods(*options, **more):
        judged(*options, "--no-report", config=config, **frames, **more)
        return read_table(tmp_path / "floods.csv").replace("quantiles", "auto")

    day_one = ("--train-until", "2009-01-01")  # nothing is fitted, so the leads cannot change the model
    few, whole = (floods(*day_one, *leads, command="replay") for leads in (("--leads", "1d"), ()))
    table = read_table(tmp_path / "quantiles.csv")
    pd.testing.assert_frame_equal(few, whole, rtol=1e-5)
    pd.testing.assert_frame_equal(floods(quantiles=table), whole, rtol=1e-5)
    chances, ours = table.groupby("issue_time").ANY_high.last(), whole[whole.method == "auto"]
    crossed = ours.dropna(subset="crossed_at")
    before = chances[crossed.crossed_at - pd.Timedelta(days=1)].to_numpy()
    assert ((crossed.outcome == "warned") == (before >= 0.2))[crossed.crossed_at.diff() > "5D"].all()
    assert (chances[ours.warned_at.dropna()] >= 0.2).all()
    assert set(ours.outcome) == {"warned", "missed", "false_alarm"}


@pytest.mark.parametrize(
    ("factor", "has_verdict"), [(0.2, True), (3.3, True), (10, True), (47, False), (0.0013, False)]
)
def test_a_biased_model_gets_its_verdict_beside_the_warning_and_other_units_get_none(
    judged, tmp_path, factor, has_verdict
):
    observed, forecasts = daily_river(leads=(1,))
    biased = forecasts.assign(value=forecasts.value * factor * (1.37 if has_verdict else 1))
    quantiles = true_quantiles(forecasts[forecasts.issue_time > UNTIL])
    output = judged(config={"thresholds": {"high": 60}}, quantiles=quantiles, observed=observed, forecasts=biased)
    assert "mismatch: the " in output
    assert ("Bands: about right" in output, "No verdict" in output) == (has_verdict, not has_verdict)
    assert "times the" in html.parse(tmp_path / "report.html").getroot().find_class("warning")[0].text_content()
