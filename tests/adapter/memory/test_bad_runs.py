"""One bad run in a service that has been running well, through the run file and the commands."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from memory_host import DAY, run, window
from memory_support import files
from riverband.config.layers import Config
from riverband.data.memory import Memory
from riverband.errors import RiverbandError
from riverband.evaluation.monitor import MonitorRequest, monitor_network
from riverband.formats import write_series
from riverband.notes import Event, Log
from riverband.series import Header, Series
from riverband.times import to_epoch
from rivers import HOUR, TIME0, changed, model, read_output, river, rivers
from support import ROOT

YESTERDAY, TOMORROW = TIME0 - DAY, TIME0 + DAY


class Service:
    """It ran yesterday, with 40 days exported."""

    def __init__(self, folder, fitted):
        self.folder, self.path, self.properties = folder, folder / "memory", {"memory": folder / "memory"}
        if fitted:
            model("hup").save(folder / "model.zip")
            self.properties["model"] = folder / "model.zip"
        self.run(YESTERDAY, window(*river(steps=8), YESTERDAY - 40 * DAY, YESTERDAY))

    def run(self, time0, shown=None, **properties):
        """Returns the warnings of the memory."""
        shown = week(time0) + latest(time0) if shown is None else shown
        self.output, self.notes = run(self.folder / "work", shown, time0, **self.properties | properties)
        return " ".join(note.text for note in self.notes if note.event is Event.MEMORY)

    def readings(self):
        ((_, gauge),) = Memory(self.path).series("readings")
        return gauge.values.tolist()

    def answers(self):
        return {np.datetime64(one.issue_time, "s"): one.raw[0] for one in Memory(self.path).answers()}


@pytest.fixture(params=[False, True], ids=["prior", "fitted"])
def either(request, tmp_path):
    return Service(tmp_path, request.param)


@pytest.fixture
def service(tmp_path):
    return Service(tmp_path, True)


def week(time0, values=None, **header):
    return changed(window(river()[0], [], time0 - 7 * DAY, time0), values=values, **header)


def latest(time0, days=1, factor=1, **header):
    forecasts = window([], river(steps=8)[1], time0 - days * DAY, time0)
    return changed(forecasts, values=lambda one: factor * one.values, **header)


def truth(until):
    return window(river()[0], [], YESTERDAY - 40 * DAY, until)[0].values.tolist()


def set_clock(monkeypatch, now):
    for module in ("riverband.times.clock", "riverband.data.memory.store.time"):
        monkeypatch.setattr(module, SimpleNamespace(time=lambda: to_epoch(now)))


BAD_EXPORTS = {
    "other units": week(TIME0, lambda one: one.values**0.4, units="m"),
    "another scale": week(TIME0, lambda one: one.values * 3.28),
    "mislabelled": week(TIME0, units="cfs"),
    "empty": week(TIME0, lambda one: one.values * np.nan),
    "standby": week(TIME0, lambda one: np.where(one.times > TIME0 - 2 * DAY, one.values, np.nan)),
}


@pytest.mark.parametrize("name", BAD_EXPORTS)
def test_a_bad_export_is_held_back_and_the_next_day_is_as_without_it(either, name):
    shutil.copytree(either.path, control := either.folder / "control")
    assert "memoryAccept" in either.run(TIME0, BAD_EXPORTS[name] + latest(TIME0))
    assert either.readings() == truth(TIME0 if name == "standby" else YESTERDAY)
    either.run(TIME0, memory=control)
    either.run(TOMORROW, memory=control)
    expected = either.output
    assert not either.run(TOMORROW)
    assert either.output == expected


def test_units_that_the_first_run_of_all_rejects_are_not_kept(either):
    shutil.rmtree(either.path)
    either.run(TIME0, BAD_EXPORTS["other units"] + latest(TIME0))
    assert Event.UNITS_DIFFER in [note.event for note in either.notes]
    assert not either.run(TOMORROW)
    assert either.readings() == week(TOMORROW)[0].values.tolist()


def test_wrong_units_that_got_into_a_memory_do_not_take_the_band_away(service):
    service.run(TIME0, BAD_EXPORTS["other units"] + latest(TIME0), task="fit", memoryAccept=True, jobs=1)
    service.run(TOMORROW)
    assert max(read_output(service.folder / "work").status()) < 3


@pytest.mark.parametrize(("factor", "accept", "warning"), [(1.2, False, "forget"), (2, True, ""), (1.005, False, "")])
def test_a_new_rating_counts(service, factor, accept, warning):
    said = service.run(
        TIME0, (rated := week(TIME0, lambda one: factor * one.values)) + latest(TIME0), memoryAccept=accept
    )
    assert (warning in said, bool(said)) == (True, bool(warning))
    assert service.readings()[-28:] == pytest.approx(rated[0].values)


def test_a_run_for_an_earlier_day_withdraws_not_even_one_reading(service):
    then = TIME0 - 9 * DAY
    gap = week(then, lambda one: np.where(one.times == then - DAY, np.nan, one.values))
    assert "earlier time" in service.run(then, gap + latest(then), memoryAccept=True)
    assert service.readings() == truth(YESTERDAY)


def test_a_run_for_a_day_to_come_leaves_no_trace(service, monkeypatch):
    set_clock(monkeypatch, TIME0)
    before = files(service.path)
    assert "past this computer's clock" in service.run(TIME0 + 4 * DAY)
    assert files(service.path) == before


def test_a_day_to_come_that_is_in_the_memory_shuts_out_nothing(service, monkeypatch):
    then = TIME0 + 5 * DAY
    service.run(then, week(then, lambda one: np.where(one.times < TIME0 - DAY / 2, one.values, np.nan)) + latest(then))
    set_clock(monkeypatch, TIME0)
    service.run(TIME0, week(TIME0) + latest(TIME0, factor=2))
    service.run(TIME0)
    assert service.readings()[: len(truth(TIME0))] == truth(TIME0)
    assert service.answers()[TIME0] == pytest.approx(latest(TIME0)[0].values[0])
    health = monitor_network(Memory(service.path), MonitorRequest(Config()), service.folder / "health", Log())
    assert health.now == to_epoch(TIME0)


def test_inspect_lists_the_runs_and_forget_undoes_a_rerun_before_the_run(service, cli):
    service.run(TIME0)
    sound = service.answers()
    edits = week(
        TIME0, lambda one: one.values * np.select([one.times == TIME0, one.times == YESTERDAY], [2, np.nan], 1)
    )
    service.run(TIME0, edits + latest(TIME0))
    assert cli("inspect", service.path).output.splitlines()[-2:] == [
        f"  {TIME0}Z  readings added: 4, forecast values added: 8, answers: 1",
        f"  {TIME0}Z  readings changed: 1, readings withdrawn: 1, answers: 1",
    ]
    assert "earlier runs for that time: 1" in cli("forget", "--memory", service.path, "--time0", TIME0).output
    assert (service.readings(), service.answers()) == (truth(TIME0), sound)
    cli("forget", "--memory", service.path, "--time0", TIME0)
    assert (service.readings(), list(service.answers())) == (truth(YESTERDAY), [YESTERDAY])
    assert "nothing of a run" in cli("forget", "--memory", service.path, "--time0", TIME0, code=1).output


def test_a_run_of_the_last_release_can_be_forgotten(tmp_path, cli):
    """Its last run revised one reading and withdrew another."""
    memory = shutil.copytree(ROOT / "tests/stored_models/eb93969/memory/memory", tmp_path / "memory")
    assert "readings changed: 1, readings withdrawn: 1" in cli("inspect", memory).output.splitlines()[-1]
    cli("forget", "--memory", memory, "--time0", "2016-03-09T06:00")
    ((_, gauge),) = Memory(memory).series("readings")
    assert gauge.times[-1] == np.datetime64("2016-03-08T06:00")
    assert gauge.values[gauge.times.searchsorted(np.datetime64("2016-03-07T06:00")) :][:2].tolist() == [55.31, 50.51]


@pytest.mark.parametrize("name", ["another scale", "empty"])
def test_the_true_archive_mends_a_bad_export_that_was_accepted(service, cli, name):
    service.run(TIME0, BAD_EXPORTS[name] + latest(TIME0), memoryAccept=True)
    write_series(archive := service.folder / "archive.csv", week(TIME0))
    assert "--overwrite" in cli("seed", "--observed", archive, "--memory", service.path).output
    assert service.readings() != truth(TIME0)
    cli("seed", "--observed", archive, "--memory", service.path, "--overwrite")
    assert service.readings() == truth(TIME0)


def test_a_failed_run_prunes_nothing_and_a_sound_one_much_only_when_asked(service):
    with pytest.raises(RiverbandError):
        service.run(TIME0 + 400 * DAY, week(TIME0), memoryKeep="30d", memoryAccept=True)
    assert "would remove 11 days" in service.run(TOMORROW, memoryKeep="30d")
    assert service.readings() == truth(TOMORROW)
    assert not service.run(TOMORROW, memoryKeep="30d", memoryAccept=True)
    assert service.readings() == truth(TOMORROW)[-122:]  # back to midnight


@pytest.mark.parametrize("ids", [{"qualifiers": ("validated",)}, {"module": "New"}])
def test_series_that_get_other_ids_go_on_as_before(either, ids):
    shutil.copytree(either.path, control := either.folder / "control")
    for time0 in (TIME0, TOMORROW):
        either.run(time0, memory=control)
        expected = read_output(either.folder / "work")
        either.run(time0, week(time0, **ids) + latest(time0, **ids))
        found = read_output(either.folder / "work")
        assert (found.status(), found.warnings()) == (expected.status(), expected.warnings())
        np.testing.assert_equal(*(list(one.series.values()) for one in (found, expected)))
    assert either.readings() == truth(TOMORROW)


def test_series_that_are_exported_side_by_side_stay_apart(service):
    service.run(TIME0, week(TIME0) + week(TIME0, lambda one: 2 * one.values, qualifiers=("max",)) + latest(TIME0))
    service.run(TOMORROW)
    assert [one.header.qualifiers for _, one in Memory(service.path).series("readings")] == [(), ("max",)]


def test_a_model_s_location_that_another_workflow_took_over_keeps_that_one_s_answer(tmp_path):
    model("hup", ("A", "B")).save(tmp_path / "model.zip")
    for location in "BA":
        run(tmp_path, window(*rivers(location), YESTERDAY, TIME0), TIME0, model="model.zip", memory="m")
    assert set(read_output(tmp_path).status("B")) == {4}
    assert [one.status.max() < 4 for one in Memory(tmp_path / "m").answers()] == [True, True]


@pytest.mark.parametrize("kind", ["same time0", "own time0", "own forecast"])
def test_a_scenario_gives_way_to_what_the_export_shows_as_approved(service, kind):
    service.run(TIME0)
    official, at = service.answers(), TIME0 if kind == "same time0" else TIME0 + 3 * HOUR
    service.run(at, week(TIME0) + latest(TIME0, factor=4, issue_time=at if kind == "own forecast" else TIME0))
    assert service.answers() != official
    service.run(TOMORROW, week(TOMORROW) + latest(TOMORROW, days=3))
    assert {at: raw for at, raw in service.answers().items() if at < TOMORROW} == official
    held = [one.values.tolist() for _, one in Memory(service.path).series("forecasts")]
    assert held == [one.values.tolist() for one in latest(TOMORROW, days=42)]


def test_the_answers_since_the_last_approved_run_are_not_the_official_ones(service):
    service.run(TIME0)
    header = Header("A", "status_alert", issue_time=YESTERDAY)
    handed_back = Series(header, np.array([YESTERDAY]), np.zeros(1))
    service.run(TOMORROW, [*week(TOMORROW), *latest(TOMORROW), handed_back], alerts=True)
    assert list(service.answers()) == [YESTERDAY, TOMORROW]
