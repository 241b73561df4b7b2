"""An operator mixes sound runs with every kind of bad one. No sound reading is lost, and any run can be forgotten."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from memory_support import DAY, T0
from riverband.config.layers import Config
from riverband.data.memory import Answer, Memory
from riverband.forecasting.roles import Parameters
from riverband.forecasting.run_memory import MemorySettings, RunMemory
from riverband.model.file import ModelFile
from riverband.notes import Log
from riverband.series import Header, Series, Sources

BAD = ["units", "scale", "empty", "standby", "expired", "future", "wrong clock", "what-if"]
SOUND = ["plain", "plain", "edit", "delete", "rating", "qualifier", "scenario", "failed"]


def stamps(seconds):
    return np.asarray(seconds).astype("datetime64[s]")


class Service:
    """A host that exports a week of readings and of approved forecasts, and the truth about them."""

    def __init__(self, rng, clock):
        self.rng, self.clock, self.day = rng, clock, 0
        self.step, self.units = int(rng.choice([DAY // 24, DAY // 8, DAY // 4])), str(rng.choice(["m3/s", "m"]))
        self.times = T0 + np.arange(-40 * DAY, 60 * DAY, self.step)
        self.truth = 5 + np.abs(np.cumsum(rng.normal(0, 0.05, len(self.times))))
        self.qualifiers, self.approved = (), []

    def export(self, day, days=7):
        within = (self.times > T0 + (day - days) * DAY) & (self.times <= T0 + day * DAY)
        header = Header("A", "obs", self.qualifiers, step=self.step, units=self.units)
        issues = [*(one for one in self.approved if day - 7 <= one < day), day]
        return Series(header, stamps(self.times[within]), self.truth[within]), list(map(self.forecast, issues))

    def forecast(self, day):
        header = Header("A", "fcst", issue_time=stamps(T0 + day * DAY)[()], units=self.units)
        return Series(header, stamps(T0 + DAY * np.array([day + 1, day + 2])), np.array([7.0, 8.0]) + day)

    def next_run(self, kind):
        """What the next day's run of a kind is shown, and how it is set."""
        self.day += 1
        day, settings, now = self.day, {}, T0 + self.day * DAY
        recent = np.flatnonzero((self.times > now - 5 * DAY) & (self.times <= now - DAY))
        if kind in ("edit", "delete"):
            self.truth[self.rng.choice(recent, 2)] *= 3 if kind == "edit" else np.nan
        elif kind == "rating":
            self.truth[self.times > now - 7 * DAY] *= 2
            settings["accept"] = True
        elif kind == "qualifier":
            self.qualifiers = (f"since day {day}",)
        day += {"expired": -20, "future": 4, "wrong clock": 4000}.get(kind, 0)
        gauge, forecasts = self.export(day, 30 if self.day == 1 else 7)
        age = now - gauge.times.astype(np.int64)
        lost = {"empty": age >= 0, "standby": age > 2 * DAY, "expired": age > 22 * DAY, "future": age < 0}
        values = np.where(lost.get(kind, False), np.nan, gauge.values)
        values *= self.rng.choice([35.3, 3.28, 0.001]) if kind in ("scale", "units", "what-if") else 1
        gauge = Series(gauge.header._replace(units="degC") if kind == "units" else gauge.header, gauge.times, values)
        if kind == "scenario":
            forecasts[-1] = forecasts[-1]._replace(values=4 * forecasts[-1].values)
        elif day == self.day and kind != "what-if":
            self.approved.append(day)
        settings |= {"what_if": kind == "what-if", "keep": 60 * 24}
        return SimpleNamespace(kind=kind, time0=T0 + day * DAY, now=now, shown=(gauge, forecasts), settings=settings)

    def make(self, run, path):
        """The memory's part of a run, with the raw forecast for an answer."""
        self.clock.now, (gauge, forecasts) = run.time0 if run.kind == "wrong clock" else run.now, run.shown
        memory = RunMemory(MemorySettings(path, **run.settings), ModelFile.empty(), Config(), Log())
        memory.complete(Sources([gauge], forecasts, False), run.time0, Parameters({"fcst"}, {"obs"}))
        header, times, raw, _ = forecasts[-1]
        answer = Answer(header, run.time0, times.astype(np.int64), np.zeros(2), raw, (0.5,), raw[:, None], {}, {})
        memory._answers.append(answer)
        memory.save(answered=run.kind != "failed")
        self.clock.now = run.now


def readings(path):
    return {
        time: value
        for _, one in Memory(path).series("readings")
        for time, value in zip(one.times.astype(np.int64).tolist(), one.values.tolist(), strict=True)
        if value == value
    }


def contents(path):
    memory = Memory(path)
    forecasts = [(one.header.issue_time, one.values.tolist()) for _, one in memory.series("forecasts")]
    return readings(path), forecasts, [(one.issue_time, one.raw.tolist()) for one in memory.answers()]


@pytest.mark.parametrize("seed", range(12))
def test_no_sound_reading_is_lost_and_forgetting_a_run_equals_never_having_made_it(tmp_path, monkeypatch, seed):
    rng, clock = np.random.default_rng(seed), SimpleNamespace(now=T0)
    for module in ("riverband.times.clock", "riverband.data.memory.store.time"):
        monkeypatch.setattr(module, SimpleNamespace(time=lambda: clock.now))
    monkeypatch.setattr("os.fsync", lambda _: None)
    service, runs, path = Service(rng, clock), [], tmp_path / "memory"
    for kind in ["plain", *(one for _ in range(6) for one in (rng.choice(BAD), rng.choice(SOUND))), "plain"]:
        before = readings(path) if runs else {}
        service.make(run := service.next_run(str(kind)), path)
        runs.append(run)
        after, shown = readings(path), (service.times > T0 - 29 * DAY) & (service.times <= run.time0)
        if kind in BAD:
            assert before.items() <= after.items(), kind
        else:
            sound = shown & np.isfinite(service.truth)
            assert after == dict(zip(service.times[sound].tolist(), service.truth[sound].tolist(), strict=True)), kind
    scenarios = {one.time0 for one in runs if one.kind == "scenario"}
    _, forecasts, answers = contents(path)
    assert not scenarios & {*(int(issue.astype(int)) for issue, _ in forecasts), *(issue for issue, _ in answers)}

    # The later runs must not rest on the one that goes: a rating that was never accepted would have held them back.
    # Nor does a scenario come back, which only the last run may have been the one to expose.
    stored = [one for one in runs if one.kind not in ("rating", "future", "what-if")]
    for gone in rng.permutation(np.array(stored[1:-1], object))[:3]:
        Memory(path).forget(gone.time0)
        runs = [one for one in runs if one is not gone]
        shutil.rmtree(control := tmp_path / "control", ignore_errors=True)
        for run in runs:
            service.make(run, control)
        assert contents(path) == contents(control), gone.kind
