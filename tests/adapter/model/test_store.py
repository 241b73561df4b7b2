"""Publishing a model: alone, whole, and at the cost of no more than what is damaged."""

import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import riverband
from riverband.formats import write_series
from riverband.formats.tabular.frames import series_to_frame
from riverband.model import store
from riverband.model.file import ModelFile
from rivers import TIME0, UNTIL, model, river, rivers


def together(*commands):
    started = [subprocess.Popen([sys.executable, "-m", "riverband", *map(str, one)]) for one in commands]
    return [process.wait(timeout=300) for process in started]


def data(folder, *locations):
    for name, series in zip(("observed", "forecasts"), rivers(*locations), strict=True):
        write_series(folder / f"{name}.csv", series)
    return "--observed", folder / "observed.csv", "--forecasts", folder / "forecasts.csv"


def flip_a_bit(path, entry):
    with zipfile.ZipFile(path) as archive:
        place = archive.getinfo(entry).header_offset + 300
    content = bytearray(path.read_bytes())
    content[place] ^= 1
    path.write_bytes(content)


def test_two_updates_at_once_both_count(tmp_path):
    model("ehup").save(tmp_path / "m.zip")
    update = ("fit", *data(tmp_path, "B", "C"), "--update", "--out", tmp_path / "m.zip", "--locations")
    assert together((*update, "B"), (*update, "C")) == [0, 0]
    assert riverband.load(tmp_path / "m.zip").locations == ("A", "B", "C")


def test_two_refits_at_once_both_succeed(host):
    host.export(model("ehup"), *river(), task="fit", days=200)
    assert together(("run", host.run_file), ("run", host.run_file)) == [0, 0]


def test_a_model_that_does_not_read_back_is_not_published(tmp_path, cli, monkeypatch):
    model("hup").save(tmp_path / "m.zip")
    before, write = (tmp_path / "m.zip").read_bytes(), store.write_model

    def spoiling(stream, contents):
        write(stream, contents)
        stream.seek(300)
        stream.write(b"spoilt")

    monkeypatch.setattr(store, "write_model", spoiling)
    result = cli("fit", *data(tmp_path, "A"), "--method", "ehup", "--out", tmp_path / "m.zip", code=1)
    assert "does not read back" in result.output
    assert (tmp_path / "m.zip").read_bytes() == before


def test_a_model_is_synced_before_it_is_renamed(tmp_path, monkeypatch):
    published = []
    monkeypatch.setattr("os.fsync", lambda _: published.append((tmp_path / "m.zip").exists()))
    model("ehup").save(tmp_path / "m.zip")
    assert published[0] is False


def test_a_damaged_entry_costs_its_location_and_still_alerts(host):
    readings, forecasts = rivers("A", "B")
    frames = map(series_to_frame, (readings, forecasts))
    fitted = riverband.fit(*frames, method="ehup", until=UNTIL, config={"thresholds": {"high": "Q1"}})
    sound = host.export(fitted, readings, forecasts).run()
    flip_a_bit(host.folder / "model.zip", "locations/0.bin")
    output = host.run()
    assert (output.status("A"), output.warnings("A")) == ([3] * 4, ["DamagedModel"])
    assert output.exceedance().tolist() == [1] * 4
    np.testing.assert_array_equal(output.quantiles("B"), sound.quantiles("B"))
    host.export(None, readings, forecasts, task="fit", days=400).run()
    assert host.export(None, readings, forecasts).run().status("A") == [0] * 4


def test_an_update_drops_a_damaged_entry_aloud(tmp_path, cli):
    model("ehup", ("A", "B")).save(tmp_path / "m.zip")
    flip_a_bit(tmp_path / "m.zip", "locations/0.bin")
    assert "damaged" in cli("fit", *data(tmp_path, "B"), "--update", "--out", tmp_path / "m.zip").output
    assert list(riverband.load(tmp_path / "m.zip").refused) == ["A"]


def test_a_damaged_refit_gives_way_to_the_shipped_model_and_is_mended(host):
    shipped = host.export(model("ehup"), *river(), refitModel="kept.zip").run()
    (host.folder / "kept.zip").write_bytes(b"PK cut off")
    output = host.run()
    assert output.warnings() == ["DamagedModel"]
    np.testing.assert_array_equal(output.quantiles(), shipped.quantiles())
    host.export(None, *river(), task="fit", refitModel="kept.zip", days=200).run()
    assert host.export(None, *river(), refitModel="kept.zip").run().warnings() == []


def test_an_entry_grows_with_its_leads_and_not_with_their_square(tmp_path):
    rng, leads = np.random.default_rng(0), 1500
    times = pd.date_range("2020-01-01", periods=leads + 700, freq="min")
    flow = 10 + rng.random(len(times))
    issue = np.repeat(np.arange(60) * 10, leads)
    valid = issue + np.tile(np.arange(1, leads + 1), 60)
    columns = {"issue_time": times[issue], "valid_time": times[valid], "value": flow[valid] + rng.random(len(valid))}
    forecasts = pd.DataFrame({"location": "A", **columns})
    observed = pd.DataFrame({"location": "A", "time": times, "value": flow})
    fitted = riverband.fit(observed, forecasts, method="ehup", config={"traces": 5})
    fitted.save(tmp_path / "m.zip")
    assert (tmp_path / "m.zip").stat().st_size < 4 * leads**2 / 4
    assert fitted.apply(forecasts, observed).trace_0.notna().sum() == leads


def test_a_large_entry_opens_since_it_is_not_compressed(tmp_path, monkeypatch):
    model("ehup").save(tmp_path / "m.zip")
    monkeypatch.setattr("riverband.model.file.MAX_ENTRY_BYTES", 100)
    with ModelFile(tmp_path / "m.zip") as file:
        assert file.load("A").metadata.method == "ehup"


def test_a_refit_needs_no_frequency_file(host, tmp_path):
    table = tmp_path / "desk" / "frequency.csv"
    table.parent.mkdir()
    table.write_text("location,method,return_period,value\nA,gev,2,77\nA,gev,100,300\n")
    config = {"thresholds": {"high": "T2"}, "frequency": str(table)}
    fitted = riverband.fit(*map(series_to_frame, river()), method="ehup", until=UNTIL, config=config)
    table.unlink()
    host.export(fitted, *river(), task="fit", days=400)
    assert b"desk" not in (host.folder / "model.zip").read_bytes()
    host.run()
    assert "Thresholds: high 77 " in riverband.load(host.folder / "model.zip").explain()


@pytest.mark.parametrize("victim", ["observed.csv", "forecasts.csv", "config.yaml", "m.zip"])
@pytest.mark.parametrize("command", ["fit", "apply", "plot"])
def test_no_command_overwrites_its_input(command, victim, tmp_path, cli):
    model("ehup").save(tmp_path / "m.zip")
    (tmp_path / "config.yaml").write_text("method: ehup")
    arguments = (*data(tmp_path, "A"), "--config", tmp_path / "config.yaml")
    apply = ("apply", "--model", tmp_path / "m.zip", *arguments, "--time0", TIME0)
    other_name = tmp_path / f"link.{'png' if command == 'plot' else 'csv'}"
    other_name.hardlink_to(tmp_path / victim)
    if command == "fit" and victim == "m.zip":
        arguments = ("--observed", tmp_path / "m.zip", *arguments[2:])
    start = {"fit": ("fit", *arguments, "--out"), "apply": (*apply, "--out")}
    start["plot"] = (*apply, "--out", tmp_path / "q.csv", "--plot")
    assert "is the input" in cli(*start[command], other_name, code=1).output
    assert other_name.samefile(tmp_path / victim)


def test_an_input_in_a_folder_is_not_overwritten(tmp_path, cli):
    (tmp_path / "in").mkdir()
    write_series(tmp_path / "in" / "a.csv", river()[0])
    before = (tmp_path / "in" / "a.csv").read_bytes()
    assert "is the input" in cli("convert", tmp_path / "in", tmp_path / "in" / "a.csv", code=1).output
    assert (tmp_path / "in" / "a.csv").read_bytes() == before


@pytest.mark.parametrize("output", ["output/quantiles.xml", "output/diag.xml"])
@pytest.mark.parametrize("victim", ["input/observed.xml", "model.zip"])
def test_a_faulty_run_file_purges_no_input(output, victim, host):
    host.export(model("ehup"), *river()).edit("run_info.xml", output, victim)
    host.edit("run_info.xml", '<time0 date="2016', '<time0 date="x')
    before = (host.folder / victim).read_bytes()
    assert "both as an input and as an output" in host.cli("run", host.run_file, code=1).output
    assert (host.folder / victim).read_bytes() == before
