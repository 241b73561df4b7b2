"""`monitor`, on a synthetic network whose faults are known."""

import numpy as np
import pandas as pd
import pytest
from lxml import html
from scipy import special

from memory_host import run
from memory_support import DAY, T0, findings, gauge, synthetic_scores, times_of
from riverband.data.memory import Answer, Memory
from riverband.data.memory.series import answer_entries
from riverband.notes import Event
from riverband.series import Header, Sources

DAYS, LEVELS = 200, tuple(level / 20 for level in range(1, 20))
ODD = '<b>sound & "fine"'
FAULTS = {
    "biased": ["NarrowBands", "WorseThanRaw"],
    "narrow": ["NarrowBands"],
    "down": ["UnreliableGauge"],
    "suspect": ["UnreliableGauge"],
    "old": ["OldModel"],
}


def location(name, rng):
    """Readings that scatter by 1 around the raw forecast, and bands that say so until the last 60 days."""
    raw = 50 + 10 * np.sin(np.arange(DAYS + 2) / 9)
    values = raw + rng.normal(size=len(raw))
    readings = gauge({day: values[day] for day in range(DAYS - 20 * (name == "down") + 1)}, name)
    answers = []
    for day in range(DAYS - 40 * (name == "silent")):
        late, ahead = day >= DAYS - 60, np.array([day + 1, day + 2])
        shift, sd = 4 * (late and name == "biased"), 0.25 if late and name == "narrow" else 1
        centre = raw[ahead] + shift
        answers.append(
            Answer(
                Header(name, "Q.fcst", units="m3/s", thresholds=(("high", 59.0),)),
                T0 + day * DAY,
                T0 + ahead * DAY,
                np.zeros(2),
                raw[ahead],
                LEVELS,
                centre[:, None] + sd * special.ndtri(LEVELS),
                {"high": special.ndtr((centre - 59) / sd)},
                {},
                (Event.SUSPECT_READING.value,) if name == "suspect" and day % 2 else (),
                "ehup",
                T0 - (900 if name == "old" else 1) * DAY,
            )
        )
    return readings, answers


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    path, rng = tmp_path_factory.mktemp("monitor") / "memory", np.random.default_rng(1)
    made = {name: location(name, rng) for name in (ODD, "silent", *FAULTS)}
    memory = Memory(path, create=True)
    memory.seed(Sources([readings for readings, _ in made.values()], (), False))
    memory.add({"answers": answer_entries([one for _, answers in made.values() for one in answers], 0)})
    return path, made


def events(notes):
    found = {}
    for note in notes:
        if note.is_warning:
            found.setdefault(note.location, []).append(note.event.removeprefix("Riverband."))
    return found


def test_the_task_raises_an_event_for_each_fault_and_for_nothing_else(network, tmp_path):
    notes = run(tmp_path, [], times_of([DAYS])[0], task="monitor", memory=network[0], report="health", jobs=1)[1]
    assert events(notes) == FAULTS
    assert sorted(file.name for file in (tmp_path / "health").iterdir()) == ["floods.csv", "report.html", "scores.csv"]


def test_a_monitor_for_an_earlier_time0_sees_nothing_later(network, tmp_path):
    notes = run(tmp_path, [], times_of([DAYS - 61])[0], task="monitor", memory=network[0], jobs=1, maxModelAge="5y")[1]
    assert events(notes) == {"suspect": ["UnreliableGauge"]}


def test_the_page_lists_the_worst_first_with_the_true_coverage(network, tmp_path, cli):
    cli("monitor", "--memory", network[0], "--out", tmp_path, "--jobs", 1)
    rows = [
        [cell.text_content().strip() for cell in row]
        for row in html.parse(tmp_path / "report.html").findall(".//tbody/tr")
    ]
    assert [row[0] for row in rows[:2]] + [row[0] for row in rows[4:]] == ["biased", "narrow", "old", "silent", ODD]
    assert "No recent bands" in rows[5][1]
    readings, answers = network[1][ODD]
    edges = np.array([one.quantiles[:, [0, -1]] for one in answers[:-1]])
    observed = np.lib.stride_tricks.sliding_window_view(readings.values[1:-1], 2)
    inside = (observed >= edges[: len(observed), :, 0]) & (observed <= edges[: len(observed), :, 1])
    assert int(rows[-1][3].split()[0]) == pytest.approx(100 * inside.mean(), abs=1)
    # A calibrated normal forecast has a CRPS of 1 / sqrt(2) times the mean absolute error.
    assert int(rows[-1][6].split()[0]) == pytest.approx(100 * (1 - 0.5**0.5), abs=4)
    assert set(pd.read_csv(tmp_path / "scores.csv").location) == set(network[1])
    assert len(pd.read_csv(tmp_path / "floods.csv").query("location == 'old'")) > 0


@pytest.mark.parametrize("release", ["earlier", "this"])
def test_the_page_counts_the_missed_floods_and_false_alarms_of_what_was_issued(release, tmp_path, cli):
    """Floods on days 10, 20 and 30. No step has over 15 %, but the runs of days 9, 14 and 15 give 30 % in all."""
    readings = gauge({day: 70 if day in (10, 20, 30) else 50 + np.sin(day) for day in range(41)}, "A")
    answers = []
    for day, answer in enumerate(location("A", np.random.default_rng(0))[1][:38]):
        step = np.full(2, 0.15 if day in (9, 14, 15) else 0.001)
        quantiles = 59 + 3 * (special.ndtri(step)[:, None] + special.ndtri(LEVELS))
        crossing = {"high": step.cumsum()} if release == "this" else {}
        answers.append(answer._replace(quantiles=quantiles, exceedance={"high": step}, crossing=crossing))
    memory = Memory(tmp_path / "memory", create=True)
    memory.seed(Sources([readings], (), False))
    memory.add({"answers": answer_entries(answers, 0)})

    def cells():
        return [cell.text_content() for cell in html.parse(tmp_path / "report.html").find(".//tbody/tr")[-2:]]

    cli("monitor", "--memory", memory.path, "--out", tmp_path)
    assert cells() == (["high 2 of 3", "high 1"] if release == "this" else ["high 3 of 3", "high 0"])
    cli("monitor", "--memory", memory.path, "--out", tmp_path, "--alert-probability", 0.1)
    assert cells() == ["high 2 of 3", "high 1"]
    run(
        tmp_path / "w", [], times_of([40])[0], task="monitor", memory=memory.path, report=tmp_path, alertProbability=0.4
    )
    assert cells() == ["high 3 of 3", "high 0"]


def test_readings_that_proved_false_name_the_gauge_and_are_not_scored_although_no_run_doubted_them(tmp_path):
    readings, answers = location("A", np.random.default_rng(2))
    readings.values[DAYS - 25 : DAYS - 15] *= 35.3
    memory = Memory(tmp_path / "memory", create=True)
    memory.seed(Sources([readings], (), False))
    memory.add({"answers": answer_entries(answers, 0)})
    notes = run(tmp_path / "w", [], times_of([DAYS])[0], task="monitor", memory=memory.path, report=tmp_path, jobs=1)[1]
    assert events(notes) == {"A": ["UnreliableGauge"]}
    assert pd.read_csv(tmp_path / "scores.csv").query("lead_hours == 24 and metric == 'crps'").cases.max() == DAYS - 10


@pytest.mark.parametrize("flicker", [0, 0.01])
def test_a_gauge_that_is_stuck_for_weeks_is_named_and_not_scored_against(flicker, tmp_path, cli):
    """The runs have not said so. The bands follow the river, which the gauge has not shown for 45 days."""
    rng = np.random.default_rng(2)
    readings, answers = location("A", rng)
    values = readings.values.round(2)
    values[-45:] = values[-46] + flicker * rng.integers(-1, 2, 45)
    memory = Memory(tmp_path / "memory", create=True)
    memory.seed(Sources([readings._replace(values=values)], (), False))
    memory.add({"answers": answer_entries(answers, 0)})
    notes = run(tmp_path / "w", [], times_of([DAYS])[0], task="monitor", memory=memory.path, report=tmp_path, jobs=1)[1]
    assert events(notes) == {"A": ["UnreliableGauge"]}
    cases = pd.read_csv(tmp_path / "scores.csv").query("lead_hours == 24 and metric == 'crps'").cases.max()
    assert DAYS - 50 <= cases <= DAYS - 43


def test_the_first_day_is_no_failure_and_no_all_clear(tmp_path, cli):
    readings, answers = location("A", np.random.default_rng(0))
    memory = Memory(tmp_path / "memory", create=True)
    memory.seed(Sources([readings._replace(times=readings.times[:1], values=readings.values[:1])], (), False))
    assert "nothing is monitored" in cli("monitor", "--memory", memory.path, "--out", tmp_path).output
    memory.add_answers(answers[:1], T0)
    cli("monitor", "--memory", memory.path, "--out", tmp_path)
    assert "Too early to say" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_thousand_sound_locations_raise_nothing():
    rng = np.random.default_rng(0)
    checks = [findings(synthetic_scores(rng, 365, rng.uniform(0, 0.9)), rng.integers(10, 365)) for _ in range(1000)]
    assert checks == [(None, None)] * 1000


def test_a_dry_spell_in_which_the_raw_forecast_is_exact_is_not_worse_than_raw():
    scores = synthetic_scores(np.random.default_rng(0), 365, 0.5)
    scores.raw_crps[300:], scores.crps[300:] = 0, 0.001
    assert findings(scores, 364)[1] is None
    scores.crps[300:] = 1
    assert findings(scores, 364)[1] is not None
