"""The duty page is the latest real forecast's, whatever else is run."""

import os
import re
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from memory_host import DAY, run, window
from riverband import files
from riverband.errors import RiverbandError
from riverband.notes import Event, Log
from riverband.report.briefing import page_of_run
from riverband.times import to_epoch
from rivers import HOUR, TIME0, river

LABEL = "Not the duty briefing"
OTHER_RUNS = {"earlier": (-20 * DAY, {}), "what-if": (0 * DAY, {"whatIf": True}), "future": (4 * DAY, {})}


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setattr("riverband.times.clock", SimpleNamespace(time=lambda: to_epoch(TIME0 + DAY + HOUR)))


def brief(folder, time0, **properties):
    return run(folder, window(*river(), time0 - DAY, time0), time0, briefing="b.html", **properties)[1]


def page(folder, name="b.html"):
    return (folder / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("kind", OTHER_RUNS)
def test_another_run_writes_its_own_labelled_page_and_so_does_its_failure(tmp_path, kind):
    brief(tmp_path, TIME0)
    duty, (offset, properties) = page(tmp_path), OTHER_RUNS[kind]
    assert LABEL not in duty
    notes = brief(tmp_path, TIME0 + offset, **properties)
    assert any(f"b.{kind}.html" in note.text for note in notes)
    own = page(tmp_path, f"b.{kind}.html")
    assert own.index("<body") < own.index(LABEL) < own.index("<h1")
    with pytest.raises(RiverbandError):
        brief(tmp_path, TIME0 + offset, model="absent.zip", **properties)
    assert re.search(f"{LABEL}.*No flood briefing", page(tmp_path, f"b.{kind}.html"), re.S)
    assert page(tmp_path) == duty
    brief(tmp_path, TIME0 + DAY)
    assert page(tmp_path) != duty


def test_an_earlier_run_does_not_hide_that_the_last_real_one_failed(tmp_path):
    with pytest.raises(RiverbandError):
        brief(tmp_path, TIME0, model="absent.zip")
    brief(tmp_path, TIME0 - DAY)
    assert "No flood briefing" in page(tmp_path)
    brief(tmp_path, TIME0)
    assert "No flood briefing" not in page(tmp_path)


@pytest.mark.parametrize(
    ("on_page", "hours", "aside"),
    [(0, -6, "earlier"), (0, 0, ""), (0, 11, ""), (0, 13, "future"), (6, -1, ""), (6, -48, "earlier"), (99, -1, "")],
)
def test_a_page_from_ahead_of_the_clock_never_shuts_out_the_present(tmp_path, on_page, hours, aside):
    now = TIME0 + DAY + HOUR
    (tmp_path / "b.html").write_text(f'<p id="age" data-issued="{to_epoch(now + on_page * HOUR)}" hidden>')
    time0 = to_epoch(now + np.timedelta64(hours, "h"))
    assert page_of_run(tmp_path / "b.html", time0, Log(), what_if=False)[1].aside == aside


def test_a_page_that_is_held_open_on_windows_costs_seconds(tmp_path, monkeypatch):
    brief(tmp_path, TIME0)
    waits, replace = [], Path.replace

    def refusing(source, target):
        if target.name == "b.html":
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(files, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(files, "time", SimpleNamespace(**vars(time) | {"sleep": waits.append}))
    assert Event.BRIEFING in [note.event for note in brief(tmp_path, TIME0 + DAY)]
    assert 0 < sum(waits) <= 5
