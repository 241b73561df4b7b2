"""Floods, warnings and false alarms, against cases that are small enough to count by hand."""

import numpy as np
import pandas as pd
import pytest
from lxml import html
from scipy.special import logit

import riverband
from trials import LEVELS, NAMES, read_table, saved

pytestmark = pytest.mark.filterwarnings("ignore::riverband.RiverbandWarning")
START, CONFIG = pd.Timestamp("2020-01-01", tz="UTC"), {"thresholds": {"high": 100}}

# The river stands at 50, and above the threshold of 100 on these days.
FLOODS = {5: 150, 6: 180, 15: 120, 25: 130, 33: 110}
# The probability of being above it, by the day of issue and the day that is forecast. All others are 1 %.
CHANCES = {
    (2, 5): 0.35, (3, 5): 0.6, (4, 5): 0.9,  # three days of warning
    (5, 6): 0.9, (6, 7): 0.8, (7, 8): 0.4,  # the same alert ends a day late, which is no false alarm
    (9, 11): 0.35, (10, 11): 0.35,  # one false alarm
    (12, 15): 0.4, (13, 15): 0.15, (14, 15): 0.25,  # withdrawn and raised again: one day of warning
    (18, 19): 0.75,  # another false alarm
    (22, 25): 0.6, (23, 25): 0.15, (24, 25): 0.15,  # withdrawn: a miss, as is day 33
    (39, 42): 0.9,  # no reading tells
}  # fmt: skip
RAW_ABOVE = {(4, 5), (27, 28), (31, 33), (32, 33)}


def day(number):
    return START + pd.to_timedelta(number, unit="D")


def readings(floods, days=range(41)):
    return pd.DataFrame({"location": "A", "time": day(list(days)), "value": [floods.get(one, 50) for one in days]})


def forecasts(chances, raw_above=(), issues=range(40), leads=(1, 2, 3)):
    """A quantile table with just these probabilities, and a raw forecast."""
    steps = [(issue, issue + lead) for issue in issues for lead in leads]
    keys = pd.DataFrame(
        {"location": "A", "issue_time": day([s[0] for s in steps]), "valid_time": day([s[1] for s in steps])}
    )
    chance = np.array([chances.get(step, 0.01) for step in steps])
    quantiles = pd.DataFrame(100 + 10 * (logit(LEVELS) + logit(chance)[:, None]), columns=NAMES)
    return keys.assign(status=0).join(quantiles), keys.assign(value=[140 if s in raw_above else 50 for s in steps])


def story(floods, method="quantiles"):
    """Each row as its outcome, the day of the crossing and the day of the warning."""
    own = floods[floods.method == method]
    days = (
        ((own[name] - START) / pd.Timedelta(days=1)).replace({np.nan: None}) for name in ("crossed_at", "warned_at")
    )
    return list(zip(own.outcome, *days, strict=True))


def counted(chances, floods, days=range(41), probability=0.2, **options):
    table = forecasts(chances, **options)[0]
    return riverband.verify_floods(table, readings(floods, days), config=CONFIG, alert_probability=probability)


def test_the_counts_agree_with_a_case_counted_by_hand(cli, tmp_path):
    table, raw = forecasts(CHANCES, RAW_ABOVE)
    (tmp_path / "config.yaml").write_text(str(CONFIG))
    data = saved(tmp_path, quantiles=table, observed=readings(FLOODS), forecasts=raw)
    output = cli("verify", *data, "--config", tmp_path / "config.yaml", "--out", tmp_path).stdout
    floods = read_table(tmp_path / "floods.csv")
    assert list(floods)[:5] == ["location", "threshold", "method", "crossed_at", "warned_at"]
    assert story(floods) == [
        ("warned", 5, 2), ("false_alarm", None, 9), ("warned", 15, 14), ("false_alarm", None, 18),
        ("missed", 25, None), ("missed", 33, None),
    ]  # fmt: skip
    assert story(floods, "raw") == [
        ("warned", 5, 4), ("missed", 15, None), ("missed", 25, None), ("false_alarm", None, 27), ("warned", 33, 31),
    ]  # fmt: skip
    assert floods.warning_hours.dropna().tolist() == [72, 24, 24, 48]
    assert floods.peak[:6].tolist() == [180, 50, 120, 50, 130, 110]
    assert floods.index[floods.note.fillna("").str.contains("the alert was withdrawn")].tolist() == [4]
    frame = riverband.verify_floods(table, readings(FLOODS), raw, config=CONFIG)
    pd.testing.assert_frame_equal(frame, floods.fillna({"note": ""}), check_dtype=False)

    said = "high: quantiles warned of 2 of 4 floods, with 2 false alarms. "
    said += "The raw forecast warned of 2 of 4, with 1 false alarm. "
    assert said + "Where both warned, quantiles was 48 h earlier" in output
    page = html.parse(tmp_path / "report.html").getroot()
    rows = [" | ".join(cell.text_content() for cell in row).replace("\u00a0", " ") for row in page.iter("tr")]
    assert "high | quantiles | 2 of 4 | 2 | 48 h | 2 | 3" in rows
    assert "high | raw | 2 of 4 | 2 | 36 h | 1 | 1" in rows
    assert "high | 10 % | 3 of 4 (raw: 2 of 4) | 72 h (raw: 36 h) | 2 (raw: 1)" in rows
    assert "high | 50 % | 1 of 4 (raw: 2 of 4) | 48 h (raw: 36 h) | 1 (raw: 1)" in rows
    assert "without readings are not counted (1)" in page.text_content()

    output = cli("verify", *data, "--config", tmp_path / "config.yaml", "--out", tmp_path, "--alert-probability", 0.5)
    assert "warned of 1 of 4 floods, with 1 false alarm. The raw" in output.stdout
    assert "between 0 and 1" in cli("verify", *data, "--out", tmp_path, "--alert-probability", 20, code=2).output


def test_an_alert_that_never_ends_earns_no_more_than_its_reach_and_is_false_between_floods():
    always = {(issue, issue + lead): 0.9 for issue in range(40) for lead in (1, 2, 3)}
    assert story(counted(always, {10: 150, 30: 150})) == [
        ("false_alarm", None, 0), ("warned", 10, 7), ("false_alarm", None, 11), ("warned", 30, 27),
        ("false_alarm", None, 31),
    ]  # fmt: skip


def test_a_forecast_of_one_lead_is_not_withdrawn_by_issues_that_are_about_other_days():
    assert story(counted({(7, 10): 0.9}, {10: 150}, leads=(3,))) == [("warned", 10, 7)]


def test_the_alert_of_one_flood_is_no_warning_of_the_next():
    assert story(counted({(9, 10): 0.9, (10, 11): 0.9, (11, 12): 0.9}, {10: 150, 12: 150}))[1] == ("warned", 12, 11)


def test_a_flood_between_forecasts_is_neither_warned_of_nor_missed():
    assert story(counted({}, {20: 150}, issues=[*range(10), *range(30, 40)])) == [("not_forecast", 20, None)]


def test_a_flood_that_began_before_the_first_forecast_is_not_counted():
    assert story(counted({(5, 6): 0.9}, {4: 150, 5: 150, 6: 150}, issues=range(5, 40))) == []


def test_a_gauge_that_fails_in_a_flood_does_not_split_it_or_lengthen_its_warning():
    chances = {(issue, issue + lead): 0.9 for issue in range(8, 16) for lead in (1, 2, 3)}
    assert story(counted(chances, {10: 150, 15: 150}, days=[*range(11), *range(15, 41)])) == [("warned", 10, 8)]
    (row,) = counted(chances, {15: 150}, days=[*range(10), *range(15, 41)]).query("outcome == 'warned'").itertuples()
    assert row.warning_hours == 0
    assert "the river crossed during a gap in the readings" in row.note


def test_finer_readings_time_the_crossing_and_a_brief_dip_is_no_new_flood():
    hours = np.arange(41 * 24) / 24
    above = ((hours >= 10.25) & (hours < 10.5)) | ((hours >= 10.75) & (hours < 10.9))
    observed = pd.DataFrame({"location": "A", "time": day(hours).round("h"), "value": np.where(above, 150, 50)})
    floods = riverband.verify_floods(forecasts({(9, 11): 0.9, (10, 11): 0.9})[0], observed, config=CONFIG)
    assert (story(floods), floods.warning_hours[0]) == ([("warned", 10.25, 9)], 30)


def test_a_reading_some_minutes_late_belongs_to_its_step():
    observed = readings({10: 150, 11: 90, 12: 70})
    observed["time"] += pd.Timedelta(minutes=7)
    floods = riverband.verify_floods(forecasts({(9, 10): 0.9}, leads=(1,))[0], observed, config=CONFIG)
    assert story(floods) == [("warned", 10, 9)]


def test_a_suspect_rise_is_a_missed_flood_and_a_code_for_a_gap_is_none():
    hours = pd.date_range(day(0), day(40), freq="h")
    observed = pd.DataFrame({"location": "A", "time": hours, "value": 50 + np.sin(np.arange(len(hours)) / 9)})
    observed.loc[[243, 500], "value"] = 900, 999_999_999
    floods = riverband.verify_floods(forecasts({})[0], observed, config=CONFIG)
    assert (story(floods), floods.note[0]) == ([("missed", 243 / 24, None)], "its readings are suspect")


def test_one_member_in_five_reaches_twenty_percent_as_it_does_in_fews():
    raw = forecasts({})[1]
    for high, outcome in ((0, "missed"), (1, "warned")):
        members = [
            raw.assign(member=k, value=np.where((k < high) & (raw.valid_time == day(10)), 150, 50)) for k in range(5)
        ]
        assert riverband.verify_floods(pd.concat(members), readings({10: 150}), config=CONFIG).outcome[0] == outcome


@pytest.mark.parametrize("seed", range(5))
def test_a_higher_alert_probability_never_warns_earlier(seed):
    rng = np.random.default_rng(seed)
    floods = dict.fromkeys(rng.choice(np.arange(1, 41), 6).tolist(), 150)
    chances = {(issue, issue + lead): rng.uniform(0.01, 0.7) for issue in range(40) for lead in (1, 2, 3)}
    low, high = (counted(chances, floods, probability=one).dropna(subset="crossed_at") for one in (0.3, 0.6))
    assert (
        low.crossed_at.tolist()
        == high.crossed_at.tolist()
        == [day(one) for one in sorted(floods) if one - 1 not in floods]
    )
    assert (low.warning_hours.fillna(0).to_numpy() >= high.warning_hours.fillna(0).to_numpy()).all()
