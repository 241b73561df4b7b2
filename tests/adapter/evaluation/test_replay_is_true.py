"""A replay gives what operations would have given, for every method."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import network
import riverband
from riverband.formats.tabular.frames import series_to_frame
from riverband_models.postprocessors import METHODS
from rivers import LEVELS, TIME0, UNTIL, model, river, simulation

pytestmark = pytest.mark.filterwarnings("ignore::riverband.RiverbandWarning")
NOW = pd.Timestamp(TIME0, tz="UTC")
CONFIG = {"thresholds": {"high": 60}}


def frames(simulated):
    readings, forecasts = river()
    return series_to_frame(readings), series_to_frame([simulation()] if simulated else forecasts)


def replay(method, simulated, observed, modelled, **options):
    data = {"simulated": modelled, "leads": "6h,12h,24h"} if simulated else {"forecasts": modelled}
    return riverband.replay(observed, **data, method=method, **{"train_until": UNTIL, "config": CONFIG} | options)


def disturbed(frame, later):
    factors = np.random.default_rng(0).uniform(2, 50, len(frame))
    return frame.assign(value=frame.value * np.where(later, factors, 1))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("simulated", [False, True], ids=["archive", "simulation"])
def test_the_future_changes_nothing_and_a_run_gives_the_same_row(method, simulated, host):
    observed, modelled = frames(simulated)
    table = replay(method, simulated, observed, modelled)

    # A simulation is the forecast itself up to the valid time, so its future begins there.
    clock = "valid_time" if simulated else "issue_time"
    other = replay(
        method, simulated, disturbed(observed, observed.valid_time > NOW), disturbed(modelled, modelled[clock] > NOW)
    )
    past = table[clock] <= NOW
    assert 100 < past.sum() < len(table)
    pd.testing.assert_frame_equal(other[past], table[past], check_exact=True)
    assert (other.Q50 != table.Q50)[~past].all()

    readings, forecasts = river()
    output = host.export(model(method, simulated=simulated), readings, [simulation()] if simulated else forecasts).run()
    row = table[table.issue_time == NOW]
    steps = ((row.valid_time - NOW) // pd.Timedelta(hours=6) - 1).to_numpy()
    assert len(steps) == (3 if simulated else 4)
    assert_allclose(output.quantiles()[steps], row[LEVELS], rtol=1e-6)
    assert_allclose(output.exceedance()[steps], row.P_high, rtol=1e-4, atol=1e-9)
    assert np.array(output.status())[steps].tolist() == row.status.tolist()


def test_a_rolling_refit_knows_only_what_had_arrived():
    observed, modelled = frames(False)
    options = {"refit_every": "1d", "train_until": NOW - pd.Timedelta(hours=49), "config": {"observation_delay": "12h"}}
    table = replay("ehup", False, observed, modelled, **options)
    unseen = observed.valid_time > NOW - pd.Timedelta(hours=12)
    other = replay("ehup", False, disturbed(observed, unseen), modelled, **options)
    past = table.issue_time <= NOW
    pd.testing.assert_frame_equal(other[past], table[past], check_exact=True)
    assert (other.Q95 != table.Q95)[table.issue_time > NOW + pd.Timedelta(days=2)].any()  # EHUP learns only by refits


def test_a_fold_is_forecast_without_its_own_readings():
    observed, modelled = frames(False)
    table = replay("ehup", False, observed, modelled, train_until=None, folds=3)
    issues = table.issue_time.unique()
    assert len(issues) == modelled.issue_time.nunique()
    fold = table.issue_time.isin(np.array_split(issues, 3)[1])
    inside = observed.valid_time.between(table.issue_time[fold].min(), table.valid_time[fold].max())
    other = replay("ehup", False, disturbed(observed, inside), modelled, train_until=None, folds=3)
    assert_allclose(other.loc[fold, LEVELS], table.loc[fold, LEVELS], rtol=0)
    assert (other.Q95 != table.Q95)[~fold].mean() > 0.5


def test_traces_and_stages_at_chosen_leads_are_those_of_a_whole_forecast():
    observed, modelled = frames(False)
    config = CONFIG | {"traces": 20, "rating": [[0, 0], [1000, 5]]}
    table = replay("hup", False, observed, modelled, config=config, leads="12h,24h")
    fitted = riverband.fit(observed, modelled, method="hup", until=UNTIL, config=config, leads="12h,24h")
    applied = fitted.apply(modelled, observed, time0=NOW).iloc[[1, 3]]
    row = table[table.issue_time == NOW]
    assert {"ANY_high", "crest_Q50", "crest_hours_Q90", "stage_Q05"} < set(row)
    assert_allclose(row.iloc[:, 3:], applied[row.columns[3:]], rtol=1e-9)


@pytest.mark.parametrize("traces", [0, 20])
@pytest.mark.parametrize("simulated", [False, True], ids=["archive", "simulation"])
def test_the_chance_of_crossing_at_chosen_leads_is_that_of_a_run_which_sees_every_step(simulated, traces):
    observed, modelled = frames(simulated)
    data = {"simulated" if simulated else "forecasts": modelled}
    options = {"method": "ehup", "leads": "12h,24h", "config": {"thresholds": {"high": "Q50"}, "traces": traces}}
    table = riverband.replay(observed, **data, train_until=UNTIL, **options).set_index(["issue_time", "valid_time"])
    fitted = riverband.fit(observed, **data, until=UNTIL, **options)
    for time0 in table.index[table.P_high.between(0.2, 0.6)].get_level_values(0).unique()[:3]:
        shown = modelled[modelled.valid_time <= time0 + pd.Timedelta(days=1)] if simulated else modelled
        live = fitted.apply(observed=observed, time0=time0, **dict.fromkeys(data, shown))
        assert_allclose(table.ANY_high[time0], live.ANY_high.iloc[[1, 3]], rtol=1e-6)
    assert (table.ANY_high > table.P_high + 0.05).any()


def with_upstream(observed):
    """The gauge, and one that sees its water six hours earlier."""
    upstream = observed.assign(location="UP", valid_time=observed.valid_time - pd.Timedelta(hours=6))
    return pd.concat([observed, upstream])


def ensembles(modelled, where):
    """The chosen forecasts as five members."""
    factors = enumerate([0.7, 0.9, 1.0, 1.2, 1.5])
    chosen = [modelled[where].assign(member=str(k), value=modelled.value[where] * factor) for k, factor in factors]
    return pd.concat([modelled[~where], *chosen])


def with_gaps(observed):
    hours = (NOW - observed.valid_time) / pd.Timedelta(hours=1)
    return observed[~hours.between(-30, 30) & (np.random.default_rng(1).random(len(observed)) > 0.1)]


def with_faults(observed):
    """A spike three weeks ago, a zero and a flat line in the last days, and readings in other units from now on."""
    hours, value = (NOW - observed.valid_time) / pd.Timedelta(hours=1), observed.value
    value = value.mask(hours == 500, 900).mask(hours == 120, 0).mask(hours == 150, 9999)
    value = value.mask(hours.between(24, 78), value[hours == 84].iloc[0]).mask(hours <= 0, value * 35.3)
    return observed.assign(value=value)


def off_the_grid(observed):
    return observed.assign(valid_time=observed.valid_time + pd.Timedelta(minutes=7))


def every_two_hours(observed):
    earlier = (observed.assign(valid_time=observed.valid_time - pd.Timedelta(hours=hours)) for hours in (0, 2, 4))
    return pd.concat([one.assign(value=one.value * (1 + k / 100)) for k, one in enumerate(earlier)]).sort_values(
        "valid_time"
    )


UPSTREAM = {"inputs": {"up": {"location": "UP"}}, "qr": {"predictors": ["err24", "up", "up_rr24"]}}
SITUATIONS = {
    "further predictor": (UPSTREAM, with_upstream, None),
    "gaps": ({}, with_gaps, None),
    "faults": ({}, with_faults, None),
    "faults upstream too": (UPSTREAM, lambda one: with_upstream(with_faults(one)), None),
    "faults under ensembles": ({"traces": 10}, with_faults, lambda one: ensembles(one, one.issue_time >= NOW)),
    "off the grid": ({}, off_the_grid, None),
    "means": ({"forecast_kind": "mean"}, every_two_hours, None),
    "delay": ({"observation_delay": "30h"}, None, None),
    "own gauge ignored": (UPSTREAM | {"locations": {"A": {"ignore_readings": True}}}, with_upstream, None),
    "upstream ignored": (UPSTREAM | {"locations": {"UP": {"ignore_readings": True}}}, with_upstream, None),
    "all gauges ignored": (UPSTREAM | {"ignore_readings": True}, with_upstream, None),
    "ensembles": ({"traces": 10}, None, lambda one: ensembles(one, one.value > -1)),
    "ensembles from now on": ({"traces": 10}, None, lambda one: ensembles(one, one.issue_time >= NOW)),
    "one earlier ensemble": ({}, None, lambda one: ensembles(one, one.issue_time == NOW - pd.Timedelta(days=1))),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("situation", SITUATIONS)
def test_a_replay_equals_a_live_forecast_that_is_shown_only_the_past(method, situation):
    settings, change_observed, change_modelled = SITUATIONS[situation]
    observed, modelled = frames(False)
    observed = change_observed(observed) if change_observed else observed
    modelled = change_modelled(modelled) if change_modelled else modelled
    config = CONFIG | settings
    table = replay(method, False, observed, modelled, config=config)
    until = pd.Timestamp(UNTIL) - pd.Timedelta(settings.get("observation_delay", "0h"))
    fitted = riverband.fit(observed, modelled, method=method, until=until, config=config)
    for time0 in (NOW - pd.Timedelta(days=1), NOW, NOW + pd.Timedelta(days=2)):
        past = modelled[modelled.issue_time <= time0], observed[observed.valid_time <= time0]
        live, row = fitted.apply(*past, time0=time0), table[table.issue_time == time0]
        assert len(row) == 4
        assert_allclose(row.iloc[:, 3:], live[row.columns[3:]], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    "config",
    [
        {},
        {"observation_delay": "7h"},
        {"locations": {"UP": {"observation_delay": "12h"}, "SIDE": {"ignore_readings": True}}},
    ],
    ids=["prompt", "delay", "one late and one ignored"],
)
def test_a_replay_equals_a_live_forecast_with_neighbours_and_their_outages(config):
    observed, modelled = network.network(forecast_at=("DOWN", "UP"))
    days = ((observed.time - network.NOW) / pd.Timedelta(days=1)).where(observed.location == "UP")
    value = observed.value.mask(days == 1, 50 * observed.value).mask(days.between(2.9, 5) | (days == 7))
    observed = observed.assign(value=value).dropna()
    modelled = modelled[(modelled.location == "DOWN") | (modelled.issue_time != network.NOW + pd.Timedelta(days=8))]
    table = riverband.replay(observed, modelled, train_until=network.UNTIL, config=config).query("location == 'DOWN'")
    until = network.UNTIL - pd.Timedelta(config.get("observation_delay", "0h"))
    fitted = riverband.fit(observed, modelled, until=until, config=config)
    assert "Neighbour UP" in fitted.explain()
    delay = config.get("observation_delay", "12h" if config else "0h")
    for time0 in pd.date_range(network.NOW, periods=11):
        arrived = time0 - pd.Timedelta(delay) * ((observed.location == "UP") | ("observation_delay" in config)).astype(
            int
        )
        past = modelled[modelled.issue_time <= time0], observed[observed.time <= arrived]
        live, row = fitted.apply(*past, time0=time0).query("location == 'DOWN'"), table[table.issue_time == time0]
        assert_allclose(row.iloc[:, 3:], live[row.columns[3:]], rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_replay_shows_the_runs_between_issues(method, cli, tmp_path):
    observed, modelled = frames(False)
    observed.to_csv(tmp_path / "observed.csv", index=False)
    modelled.to_csv(tmp_path / "forecasts.csv", index=False)
    data = ("--observed", tmp_path / "observed.csv", "--forecasts", tmp_path / "forecasts.csv", "--method", method)
    cli("replay", *data, "--train-until", UNTIL, "--run-every", "6h", "--no-report", "--out", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "quantiles.csv", parse_dates=["issue_time"])
    for hours, steps in ((0, 4), (6, 3), (18, 1)):
        time0 = NOW + pd.Timedelta(hours=hours)
        live, row = model(method).apply(modelled, observed, time0=time0), table[table.issue_time == time0]
        assert len(row) == steps
        assert_allclose(row[["status", *LEVELS]], live[["status", *LEVELS]], rtol=1e-5)


def test_the_leads_that_are_asked_for_do_not_change_autos_bands():
    observed, modelled = frames(False)
    few, every = (replay("auto", False, observed, modelled, leads=leads) for leads in ("12h", None))
    same = every[every.valid_time - every.issue_time == pd.Timedelta(hours=12)]
    assert_allclose(few[LEVELS], same[LEVELS], rtol=1e-6)
