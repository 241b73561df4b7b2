"""The Python API, and the commands that do the same by hand."""

import importlib
import pickle

import numpy as np
import pandas as pd
import pytest

import riverband
from riverband import RiverbandError, RiverbandWarning
from riverband.formats.tabular.frames import series_to_frame
from rivers import LEVELS, TIME0, model, river, rivers, simulation


@pytest.mark.parametrize("package", ["riverband", "riverband_models"])
def test_every_public_name_exists(package):
    module = importlib.import_module(package)
    assert all(hasattr(module, name) for name in module.__all__)
    assert not hasattr(module, "no_such_name")


@pytest.fixture
def files(tmp_path):
    readings, forecasts = rivers("A", "B")
    riverband.write(series_to_frame(readings), tmp_path / "observed.xml")
    riverband.write(series_to_frame(forecasts[:-1]), tmp_path / "forecasts.csv")
    model("hup", ("A", "B")).save(tmp_path / "model.zip")
    return [
        "--model",
        tmp_path / "model.zip",
        "--observed",
        tmp_path / "observed.xml",
        "--forecasts",
        tmp_path / "forecasts.csv",
    ]


def test_apply_takes_each_locations_latest_issue_in_python_and_by_hand(files, cli, tmp_path):
    loaded = pickle.loads(pickle.dumps(riverband.load(files[1])))
    table = loaded.apply(riverband.read(files[5]), riverband.read(files[3]))
    assert list(table) == ["location", "issue_time", "valid_time", "status", *LEVELS, "P_high", "ANY_high"]
    assert table.groupby("location").issue_time.first().dt.day.tolist() == [15, 14]
    cli("apply", *files, "--out", tmp_path / "q.csv", "--plot")
    riverband.write(table, tmp_path / "again.csv")
    assert (tmp_path / "q.csv").read_text() == (tmp_path / "again.csv").read_text()
    assert (tmp_path / "q.csv").read_text().splitlines()[1].startswith("A,2016-03-15T06:00:00Z,2016-03-15T12:00:00Z,0,")
    assert (tmp_path / "q.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("suffix", [".xml", ".json", ".nc", ".csv.gz"])
def test_apply_writes_every_format(files, cli, tmp_path, suffix):
    cli("apply", *files, "--time0", "2016-03-10T07:00+01:00", "--out", tmp_path / f"q{suffix}")
    written = riverband.read(tmp_path / f"q{suffix}")
    expected = riverband.load(files[1]).apply(files[5], files[3], time0=pd.Timestamp(TIME0))
    np.testing.assert_allclose(written[written.member == "Q50"].value, expected.Q50, rtol=1e-6)


def test_a_long_simulation_is_applied_up_to_its_last_lead():
    simulated, fitted = series_to_frame([simulation()]), model("hup", simulated=True)
    with pytest.warns(RiverbandWarning) as caught:
        table = fitted.apply(simulated=simulated, time0="2015-06-01")
    assert (table.valid_time - table.issue_time).max() == pd.Timedelta(hours=24)
    assert "A: there are no readings" in " ".join(str(one.message) for one in caught)
    with pytest.raises(TypeError, match="time0"):
        fitted.apply(simulated=simulated)


def test_bad_arguments_are_named():
    observed, forecasts = map(series_to_frame, river())
    with pytest.raises(TypeError, match="either forecasts or simulated"):
        riverband.fit(observed)
    with pytest.raises(RiverbandError, match="did you mean 'ehup'"):
        riverband.fit(observed, forecasts, method="ehub")
    with pytest.raises(RiverbandError, match=r"^until: "):
        riverband.fit(observed, forecasts, until="soon")
    with pytest.raises(RiverbandError, match="--leads"):
        riverband.fit(observed, simulated=observed)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("fit --observed o.csv --out m.zip", 2, "either --forecasts or --simulated"),
        ("fit --forecasts f.csv --out m.zip", 2, "--observed"),
        ("fit --observed o.csv --forecasts f.csv --method ehup,qr --out m.zip", 2, "one method"),
        ("fit --observed o.csv --forecasts f.csv --out m.zip", 1, "o.csv"),
        ("apply --model m.zip --simulated s.csv --out q.csv", 2, "--time0"),
        ("apply --model m.zip --forecasts f.csv --out q.csv", 1, "m.zip"),
        ("inspect m.zip", 1, "m.zip"),
    ],
)
def test_wrong_usage_exits_2_and_bad_input_1(cli, tmp_path, monkeypatch, arguments, code, message):
    monkeypatch.chdir(tmp_path)
    assert message in cli(*arguments.split(), code=code).stderr
    assert not list(tmp_path.iterdir())


def test_debug_shows_the_traceback(cli, tmp_path):
    with pytest.raises(RiverbandError):
        cli("inspect", tmp_path / "absent.xml", "--debug")


def test_inspect_explains_a_model_and_lists_a_file(files, cli):
    text = cli("inspect", files[1], "--location", "B").stdout
    assert "Period: 2015-01-05T12:00:00Z to 2016-02-01T00:00:00Z" in text
    assert text.count("It extrapolates beyond") == 1
    assert "Q.obs" in cli("inspect", files[3]).stdout
