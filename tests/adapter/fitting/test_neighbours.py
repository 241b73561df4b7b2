"""`auto` finds the gauges that foretell a river, and none of them can do harm. The network is synthetic."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import riverband
from memory_host import run, window
from network import NOW, START, UNTIL, altered, fitted, network
from riverband.data.memory import Memory
from riverband.data.neighbours import NeighbourSearch
from riverband.data.records import Observations
from riverband.notes import Event
from riverband.series import Sources
from rivers import LEVELS, TIME0, changed, river

OBSERVED, FORECASTS = network()
BOTH = ("DOWN", "UP")
DAY = pd.Timedelta(days=1)


def neighbours(model):
    """What `inspect` says: for each, its id, travel time, what of it counts, and its gain."""
    return re.findall(r"Neighbour (\w+): travel time about (\d+) h; its (\w+) .*take ([\d.]+) %", model.explain())


def band(observed, model=None, now=NOW):
    return (model or fitted()).apply(FORECASTS, observed, time0=now)


def score(observed, forecasts=FORECASTS, **config):
    """The pinball loss at DOWN, and the share of readings in the 80 % band."""
    table = riverband.replay(observed, forecasts, train_until=UNTIL, config=config).query("location == 'DOWN'")
    read = OBSERVED.query("location == 'DOWN'").set_index("time").value[table.valid_time].to_numpy()
    miss = read[:, None] - table[LEVELS].to_numpy()
    return (miss * (np.arange(1, 20) / 20 - (miss < 0))).mean(), np.mean((read >= table.Q10) & (read <= table.Q90))


def test_the_gauges_upstream_are_found_with_their_travel_times_and_a_stranger_is_not():
    travel = {name: float(hours) for name, hours, *_ in neighbours(fitted())}
    assert travel == pytest.approx({"UP": 30, "SIDE": 12}, abs=3)
    assert not neighbours(fitted("none"))


def test_found_neighbours_do_as_well_as_named_ones_and_the_band_stays_honest():
    named = {"inputs": {name: {"location": name} for name in ("UP", "SIDE")}, "neighbours": "none"}
    (found, held), (by_hand, _), (alone, _) = (
        score(OBSERVED),
        score(OBSERVED, **named),
        score(OBSERVED, neighbours="none"),
    )
    assert found < 0.6 * alone  # within 12 h nearly all the water has passed a gauge, and within 24 h half of it
    assert found < 1.02 * by_hand
    assert 0.72 < held < 0.92


@pytest.mark.parametrize("seed", range(3))
def test_among_many_strangers_none_is_kept(seed):
    observed, forecasts = network(120, 60, seed)
    assert not neighbours(riverband.fit(observed[~observed.location.isin(["UP", "SIDE"])], forecasts))


def test_among_many_strangers_a_season_finds_true_ones():
    assert {name for name, *_ in neighbours(riverband.fit(*network(120, 60)))} in ({"UP"}, {"SIDE"}, {"UP", "SIDE"})


def test_without_its_neighbours_a_location_has_exactly_the_band_of_the_gauge_alone():
    own = OBSERVED[OBSERVED.location == "DOWN"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_array_equal(*(one[["status", "P_high", *LEVELS]] for one in (band(own), band(OBSERVED, fitted("none")))))
    assert (band(own).Q50 != band(OBSERVED).Q50).all()


def test_a_late_neighbour_fades_by_itself_and_the_status_stays():
    without = band(OBSERVED[OBSERVED.location != "UP"])
    assert (without.Q50 != band(OBSERVED, fitted("none")).Q50).all()
    late = [band(altered(OBSERVED, "UP", hours, lambda value: np.nan)) for hours in (0, 6, 12, 18)]
    gaps = [np.abs(one[LEVELS] - without[LEVELS]).to_numpy().mean() for one in late]
    assert gaps[0] > gaps[1] > gaps[2] > gaps[3] == 0
    assert not any(one.status.any() for one in late)


def test_a_flood_that_has_passed_upstream_raises_the_band_and_the_chance():
    wave = np.interp((OBSERVED.time - NOW) / DAY, [-1.25, -0.75, 0], [0, 45, 30])
    calm, flood = (band(one).iloc[1] for one in (OBSERVED, altered(OBSERVED, "UP", 30, lambda value: value + wave)))
    assert 0.5 * 45 < flood.Q50 - calm.Q50 < 1.2 * 45  # the crest, at 1.6 times the record, passed UP 30 h before
    assert flood.Q95 - flood.Q50 > calm.Q95 - calm.Q50
    assert calm.P_high < 0.1 < 0.5 < flood.P_high


FAULTS = {
    "spike": (6, lambda value: 1000 * value),
    "other units": (9999, lambda value: 35.3 * value),
    "other units since yesterday": (24, lambda value: 35.3 * value),
    "zero": (6, lambda value: 0 * value),
    "code": (12, lambda value: -9999),
    "absurd": (6, lambda value: 1e30),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_false_neighbour_cannot_throw_the_band_about(fault):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        false = band(altered(OBSERVED, "UP", *FAULTS[fault]))
    true, without = band(OBSERVED)[LEVELS], band(OBSERVED[OBSERVED.location != "UP"])[LEVELS]
    assert (false[LEVELS] < 1.15 * np.maximum(true, without)).all(axis=None)
    assert (false[LEVELS] > 0.85 * np.minimum(true, without)).all(axis=None)
    assert not false.status.any()


def test_a_neighbour_in_other_units_is_converted_or_drops_out():
    model = riverband.fit(OBSERVED.assign(units="m3/s"), FORECASTS.assign(units="m3/s"), until=UNTIL)

    def given(units, factor=1):
        observed = altered(OBSERVED, "UP", 99999, lambda value: factor * value)
        return band(observed.assign(units=np.where(observed.location == "UP", units, "m3/s")), model)

    assert_allclose(given("l/s", 1000)[LEVELS], given("m3/s")[LEVELS], rtol=1e-6)
    assert_array_equal(
        given("m")[["status", *LEVELS]], band(OBSERVED.query("location != 'UP'"), model)[["status", *LEVELS]]
    )


def test_a_neighbours_errors_count_where_its_rises_tell_nothing():
    """Two rivers with rain of their own, whose models share an error that reaches one a day after the other."""
    rng, times = np.random.default_rng(0), pd.date_range(START, periods=900)
    error = rng.normal(0, 0.15, 901)
    model = {name: rng.lognormal(3, 0.8, 900) for name in "AB"}
    true = {"A": model["A"] * np.exp(error[1:]), "B": model["B"] * np.exp(error[:-1])}
    observed, simulated = (
        pd.concat(pd.DataFrame({"location": name, "time": times, "value": one[name]}) for name in "AB")
        for one in (true, model)
    )
    config = {"suspect_readings": "trust"}
    found = riverband.fit(observed, simulated=simulated, leads="1d", until=times[800], config=config)
    assert ("A", "errors") in [(name, what) for name, _, what, _ in neighbours(found)]
    table = riverband.replay(observed, simulated=simulated, leads="1d", train_until=times[800], config=config)
    table = table[table.location == "B"]
    assert np.abs(np.log(table.Q50 / true["B"][802:])).mean() < 0.06  # the error's own mean size is 0.12
    live = found.apply(observed=observed, simulated=simulated, time0=times[850]).query("location == 'B'").iloc[:1]
    assert_allclose(live[LEVELS], table.loc[table.issue_time == times[850], LEVELS], rtol=1e-6)


def test_rivers_that_are_often_dry_find_their_neighbours_too():
    def dried(table):
        return table.assign(value=np.maximum(table.value - np.where(table.location == "DOWN", 25, 11), 0))

    model = riverband.fit(dried(OBSERVED), dried(FORECASTS), until=UNTIL)
    assert {name for name, *_ in neighbours(model)} == {"UP", "SIDE"}


def test_the_number_of_jobs_changes_no_number():
    spread = riverband.fit(*network(forecast_at=BOTH), until=UNTIL, config={"thresholds": {"high": 60}}, jobs=2)
    assert_array_equal(band(OBSERVED, spread)[LEVELS], band(OBSERVED, fitted(forecast_at=BOTH))[LEVELS])


def test_refits_from_nothing_come_to_use_the_neighbours_and_never_the_future():
    observed, forecasts = network(200, 20)
    options = {"train_until": START, "refit_every": "60d"}
    table = riverband.replay(observed, forecasts, **options)
    alone = riverband.replay(observed, forecasts, config={"neighbours": "none"}, **options)
    assert (table.Q50 != alone.Q50)[table.issue_time > START + 121 * DAY].all()
    now = START + 150 * DAY
    noise = np.random.default_rng(0).uniform(2, 50, len(observed))
    other = riverband.replay(
        observed.assign(value=observed.value.mask(observed.time > now, noise)), forecasts, **options
    )
    pd.testing.assert_frame_equal(other[table.issue_time <= now], table[table.issue_time <= now], check_exact=True)


@pytest.mark.parametrize("lag", [0, 1, 4, 9])
def test_the_shortlist_has_the_gauge_that_leads_by_any_lag_and_sees_nothing_after_its_end(lag):
    rng, times = np.random.default_rng(lag), 86400 * np.arange(600)
    flows = {f"G{k}": rng.lognormal(size=600) for k in range(300)}
    flows["G0"] += np.where(times < times[300], np.roll(flows["G7"], lag), 9 * np.roll(flows["G8"], 1))
    flows["G8"][:300] = 1
    search = NeighbourSearch(list(flows), lambda gauge: Observations(times, flows[gauge]))
    early = search.shortlist("G0", times[300])
    assert "G7" in early.gauges
    assert not {"G0", "G8"} & set(early.gauges)
    assert "G8" in search.shortlist("G0", np.inf).gauges


def test_a_report_lists_the_neighbours(cli, tmp_path):
    OBSERVED.to_csv(tmp_path / "observed.csv", index=False)
    FORECASTS.to_csv(tmp_path / "forecasts.csv", index=False)
    data = ("--observed", tmp_path / "observed.csv", "--forecasts", tmp_path / "forecasts.csv")
    cli("replay", *data, "--train-until", UNTIL.isoformat(), "--out", tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert re.search(r"Neighbour UP: travel time about (29|30|31) h; its rises take [\d.]+ % off", page)


def test_a_service_finds_a_neighbour_in_its_memory_and_the_briefing_tells_of_it(tmp_path):
    readings, forecasts = river()
    upstream = changed(river("UP")[0], values=lambda one: np.roll(one.values, -2))
    day, folders = np.timedelta64(1, "D"), {"model": tmp_path / "model.zip", "memory": tmp_path / "memory"}
    own, other, *issued = window(readings + upstream, forecasts, TIME0 - 300 * day, TIME0)
    Memory(folders["memory"], create=True).seed(Sources([own, other], issued, False))
    run(tmp_path / "fit", [], TIME0, task="fit", jobs=1, **folders)
    assert neighbours(riverband.load(folders["model"]))[0][:2] == ("UP", "12")

    export = window(readings, forecasts, TIME0 - day, TIME0)  # the neighbour comes from the memory
    notes = run(tmp_path / "run", export, TIME0, briefing=tmp_path / "page.html", **folders)[1]
    (text,) = (note.text for note in notes if note.event is Event.NEIGHBOUR)
    rise = other.values[-1] - other.values[-3]
    assert text.startswith(f"the gauge UP read {other.values[-1]:.4g} m3/s at {TIME0}Z")
    assert text.endswith(f"{abs(rise):.3g} in 12 h, which if true should show here by about 2016-03-10T18:00:00Z")
    assert "The gauge UP read" in (tmp_path / "page.html").read_text(encoding="utf-8")
