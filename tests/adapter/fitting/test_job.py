"""Fitting many locations: the same model however the work is shared, and no harm from a fault."""

import errno
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import riverband
from riverband.fitting import job as fit_job
from riverband.formats import write_series
from riverband.model.file import ModelFile
from rivers import model, river, rivers

LOCATIONS = ("../x", "B", "C", "D", "E", "F")


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for name, series in zip(("observed", "forecasts"), rivers(*LOCATIONS), strict=True):
        write_series(folder / f"{name}.csv", series)
    return ["--observed", folder / "observed.csv", "--forecasts", folder / "forecasts.csv", "--method", "hup"]


@pytest.fixture(scope="module")
def reference(data, cli, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "m.zip"
    cli("fit", *data, "--jobs", 1, "--out", path)
    assert list(path.parent.iterdir()) == [path]
    return path.read_bytes()


def start(*arguments):
    return subprocess.Popen([sys.executable, "-m", "riverband", *map(str, arguments)], stdout=subprocess.DEVNULL)


def test_the_model_is_the_same_on_two_processes(data, reference, tmp_path):
    assert start("fit", *data, "--jobs", 2, "--out", tmp_path / "m.zip").wait() == 0
    assert (tmp_path / "m.zip").read_bytes() == reference


def test_the_model_is_the_same_when_the_archive_spills_to_disk(data, reference, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("riverband.data.spool.MEMORY_BYTES", 100_000)
    cli("fit", *data, "--jobs", 1, "--out", tmp_path / "m.zip")
    assert (tmp_path / "m.zip").read_bytes() == reference


def test_the_model_is_the_same_on_a_cluster_that_loses_a_worker(data, reference, tmp_path):
    from distributed import Client, LocalCluster

    ports = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=2, threads_per_worker=1, **ports) as cluster, Client(cluster) as client:
        processes = client.run(os.getpid)
        fit = start("fit", *data, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "m.zip")
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            assert fit.poll() is None, "the fit ended before a worker could be killed"
        os.kill(processes[busy[0]], getattr(signal, "SIGKILL", signal.SIGTERM))
        assert fit.wait(300) == 0
    assert (tmp_path / "m.zip").read_bytes() == reference


def test_an_interrupted_fit_resumes_from_its_finished_locations(data, reference, cli, tmp_path, monkeypatch):
    fit_location, fitted = fit_job.fit_location, []

    def interrupted_once(location_data, *rest):
        fitted.append(location_data.location)
        if fitted == ["../x", "B", "C"]:
            raise KeyboardInterrupt
        return fit_location(location_data, *rest)

    monkeypatch.setattr(fit_job, "fit_location", interrupted_once)
    command = ["fit", *data, "--jobs", 1, "--out", tmp_path / "m.zip"]
    cli(*command, code=1)
    assert "2 locations were finished" in cli(*command).stderr
    assert fitted[3:] == ["C", "D", "E", "F"]
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [reference]
    fitted.clear()
    cli(*command, code=1)
    assert "were finished" not in cli(*command, "--until", "2016-01-01").stderr  # another period is another fit


def test_a_killed_fit_leaves_the_earlier_model_and_resumes(data, reference, tmp_path):
    (tmp_path / "m.zip").write_bytes(b"earlier")
    command = ["fit", *data, "--jobs", 2, "--out", tmp_path / "m.zip"]
    fit = start(*command)
    while not list(tmp_path.glob(".m.zip.resume/*")) and fit.poll() is None:
        time.sleep(0.002)
    fit.kill()
    fit.wait()
    assert (tmp_path / "m.zip").read_bytes() in (b"earlier", reference)
    assert start(*command).wait() == 0
    assert (tmp_path / "m.zip").read_bytes() == reference


def test_update_refits_the_chosen_locations_and_keeps_the_rest(data, reference, cli, tmp_path):
    (tmp_path / "m.zip").write_bytes(reference)
    cli("fit", *data[:-1], "ehup", "--update", "--locations", "B,D", "--jobs", 1, "--out", tmp_path / "m.zip")
    with ModelFile(tmp_path / "m.zip") as new, ModelFile(reference) as old:
        assert [location for location in LOCATIONS if new.stored(location).blob != old.stored(location).blob] == [
            "B",
            "D",
        ]
        assert [new.config.settings(location).method for location in "BC"] == ["ehup", "hup"]
    assert (
        "no forecasts for Z"
        in cli("fit", *data, "--update", "--locations", "Z", "--out", tmp_path / "m.zip", code=1).stderr
    )


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EACCES])
def test_a_full_or_unwritable_disk_harms_nothing(data, host, cli, monkeypatch, code):
    host.export(model("ehup"), *river())
    before = {path: path.read_bytes() for path in host.folder.rglob("*") if path.is_file()}
    real_open = Path.open

    def failing_open(path, mode="r", *arguments, **options):
        if "w" in mode and path.suffix == ".part" and ".resume" not in str(path):
            with real_open(path, "wb") as stream:
                stream.write(b"half")
            raise OSError(code, os.strerror(code))
        return real_open(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", failing_open)
    fitted = host.folder / "model.zip"
    for command in (
        ["fit", *data, "--locations", "B", "--out", fitted],
        ["run", host.run_file],
        ["apply", "--model", fitted, *data[:4], "--out", host.folder / "q.csv"],
        ["convert", data[1], host.folder / "input" / "observed.xml"],
    ):
        assert f"cannot be written: {os.strerror(code)}" in cli(*command, code=1).stderr
    after = {
        path: path.read_bytes() for path in host.folder.rglob("*") if path.is_file() and ".resume" not in str(path)
    }
    assert after == before


def test_a_run_killed_while_writing_leaves_no_output(host):
    host.export(model("ehup", ("A", "B")), *rivers("A", "B")).run()
    script = (
        "import os, sys; from riverband.forecasting import location as issue; from riverband.cli import main; "
        "derive = issue.derive; "
        "issue.derive = lambda location, *rest: derive(location, *rest) if location == 'A' else os._exit(9); main()"
    )
    assert subprocess.run([sys.executable, "-c", script, "run", host.run_file]).returncode == 9
    assert not list((host.folder / "output").glob("[!.]*"))
    host.run()
    assert sorted(path.name for path in (host.folder / "output").glob("[!.]*")) == ["diag.xml", "quantiles.xml"]


def test_readers_see_one_whole_model_while_a_refit_replaces_it(tmp_path):
    path, models, seen = tmp_path / "m.zip", [model(name, ("A", "B")) for name in ("ehup", "hup")], []
    models[0].save(path)

    def read():
        for _ in range(50):
            with ModelFile(path) as file:
                first = file.load("A").metadata.method
                time.sleep(0.001)
                seen.append((first, file.load("B").metadata.method))
            time.sleep(0.05 if os.name == "nt" else 0)  # there, a file is replaced only while nobody reads it

    readers = [threading.Thread(target=read) for _ in range(2)]
    for reader in readers:
        reader.start()
    while any(reader.is_alive() for reader in readers):
        models.reverse()
        models[0].save(path)
        time.sleep(0.001)
    assert len(seen) == 100
    assert set(seen) == {("ehup", "ehup"), ("hup", "hup")}
    assert riverband.load(path).locations == ("A", "B")
