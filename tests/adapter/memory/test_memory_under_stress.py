"""Real processes that run at once, are killed, or fill a disk."""

import multiprocessing
import random
import shutil
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pytest

from memory_host import DAY, export, last_30_days, run, window
from memory_processes import FORKS, add_readings, forecast_daily, refit_on, started
from memory_support import files, gauge, held, show
from riverband.data.memory import Memory
from riverband.notes import Log
from riverband.series import Sources
from riverband.times import to_epoch
from rivers import TIME0, model, read_output, river

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def test_two_runs_and_a_refit_at_once_lose_nothing(tmp_path):
    days = TIME0 - DAY * np.arange(18)[::-1]
    model("ehup", ("A", "B")).save(tmp_path / "model.zip")
    properties = {"memory": tmp_path / "memory", "model": tmp_path / "model.zip"}
    for name in "AB":
        readings, *forecasts = window(*river(name), days[0] - 200 * DAY, days[0] - DAY)
        Memory(tmp_path / "memory", create=True).seed(Sources([readings], forecasts, False))

    processes = [started(forecast_daily, tmp_path, name, days, properties) for name in "AB"]
    processes.append(started(refit_on, tmp_path, days[::4], properties))
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0, 0, 0]
    memory = Memory(tmp_path / "memory")
    for name in "AB":
        expected = window(*river(name), days[0] - 200 * DAY, TIME0)
        found = [one for kind in ("readings", "forecasts") for _, one in memory.series(kind)]
        assert [one.values.tolist() for one in found if one.header.location == name] == [
            one.values.tolist() for one in expected
        ]
        issued = {one.issue_time for one in memory.answers() if one.header.location == name}
        assert issued == set(map(to_epoch, days))


def test_a_kill_at_any_moment_loses_at_most_that_run(tmp_path):
    """Two processes do nothing but add and merge, so every kill meets the memory at work."""
    draw, finished, day = random.Random(0), {}, 0
    show(tmp_path, 0, gauge({0: 0.0}))

    for _ in range(25 if FORKS else 4):
        processes, pipes = [], []
        for first in (1, 2):
            reader, writer = multiprocessing.Pipe(duplex=False)
            with writer:
                processes.append(started(add_readings, tmp_path, range(day + first, day + 10_000, 2), writer))
            pipes.append(reader)
        assert all(pipe.poll(120) for pipe in pipes)
        time.sleep(draw.uniform(0, 0.04))
        assert [process.exitcode for process in processes] == [None, None]
        for process, pipe in zip(processes, pipes, strict=True):
            process.kill()
            process.join()
            with pipe, suppress(EOFError):
                while True:
                    one = pipe.recv()
                    finished[one] = float(one)
        log = Log()
        found = held(tmp_path, log.at())
        assert finished.items() <= found.items()
        assert log.notes() == []
        day = max(found)
    assert len(files(tmp_path / "readings")) < len(finished)  # merges were among the work


def test_a_full_and_then_read_only_disk_costs_a_warning_and_nothing_that_was_held(tmp_path):
    own_mounts = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    (disk := tmp_path / "disk").mkdir()
    mount = f"mount -t tmpfs -o size=256k none '{disk}'"
    if not shutil.which("unshare") or subprocess.run([*own_mounts, mount], capture_output=True).returncode:
        pytest.skip("this system lets a user mount no small disk")
    model("hup").save(tmp_path / "model.zip")
    steps = {
        "first": (2, "true"),
        "full": (1, "! cat /dev/zero > disk/filler"),
        "read-only": (1, "rm disk/filler; mount -o remount,ro disk"),
        "mended": (0, "mount -o remount,rw disk"),
    }
    script = [mount]
    for name, (ago, change) in steps.items():
        time0 = TIME0 - ago * DAY
        shown = last_30_days(*river(), time0) if name == "first" else window(*river(), time0 - DAY, time0)
        export(tmp_path / name, shown, time0, model=tmp_path / "model.zip", memory=disk / "memory")
        script += [change, f"'{sys.executable}' -m riverband run {name}/run_info.xml"]
    subprocess.run([*own_mounts, "\n".join([*script, "cp -r disk/memory ."])], cwd=tmp_path, check=True)

    outputs = {name: read_output(tmp_path / name) for name in steps}
    assert "No space left" in str(outputs["full"].lines)
    assert "Read-only file system" in str(outputs["read-only"].lines)
    assert ["Memory" in one.warnings() for one in outputs.values()] == [False, True, True, False]
    expected = run(tmp_path / "alone", last_30_days(*river(), TIME0 - DAY), TIME0 - DAY, model=tmp_path / "model.zip")[
        0
    ]
    assert (tmp_path / "full" / "output" / "quantiles.xml").read_bytes() == expected
    assert len(list(Memory(tmp_path / "memory").series("forecasts"))) == 31 + 1
    assert not list((tmp_path / "memory").rglob("*.part"))
