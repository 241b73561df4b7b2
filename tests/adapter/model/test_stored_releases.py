"""Models, a prior and a memory that a release wrote from synthetic data still give what that release gave.

Each folder has the inputs and the release's own outputs. None of it may ever be rewritten.
"""

import shutil

import numpy as np
import pandas as pd
import pytest

import riverband
from riverband.formats.tabular.frames import series_to_frame
from rivers import LEVELS, river
from support import ROOT

RELEASE = ROOT / "tests" / "stored_models" / "eb93969"
MODELS = [
    "ehup",
    "qr",
    "hup",
    "auto",
    "auto_flood_beyond_record",  # fitted on 392 days; the gauge is at four times their record
    "auto_short_record_first_run",  # fitted on 77 days; a rising forecast, and no earlier one
    "auto_ensemble",  # with traces and thresholds
    "auto_further_input",
]
GAUGE = pytest.mark.parametrize("gauge_works", [True, False], ids=["gauge works", "gauge down"])


def assert_same_numbers(found, stored):
    """A later release may add columns, but the stored ones keep their rows and values."""
    expected = pd.read_csv(stored)
    assert found.location.tolist() == expected.location.tolist()
    for name in ("issue_time", "valid_time"):
        assert pd.to_datetime(found[name]).tolist() == pd.to_datetime(expected[name]).tolist()
    for name in expected.columns[3:]:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-5, atol=1e-9, err_msg=name)


def assert_same_output(model, folder, gauge_works, **more):
    found = model.apply(folder / "forecasts.csv", folder / "observed.csv" if gauge_works else None, **more)
    assert_same_numbers(found, folder / ("output.csv" if gauge_works else "output_gauge_down.csv"))


@GAUGE
@pytest.mark.parametrize("name", MODELS)
def test_a_stored_model_gives_its_output(name, gauge_works):
    folder = RELEASE / name
    inputs = folder / "inputs.csv" if name == "auto_further_input" else None
    assert_same_output(riverband.load(folder / "model.zip"), folder, gauge_works, inputs=inputs)


@GAUGE
def test_a_stored_prior_gives_its_output(gauge_works):
    """It has eight hidden units with random weights, and was never trained."""
    folder = RELEASE / "prior"
    assert_same_output(riverband.Model.empty(), folder, gauge_works, config=folder / "config.yaml")


def test_a_fit_can_start_from_a_stored_prior():
    folder, (readings, forecasts) = RELEASE / "prior", map(series_to_frame, river())
    model = riverband.fit(readings, forecasts, since="2015-11-01", until="2016-02-01", config=folder / "config.yaml")
    table = model.apply(folder / "forecasts.csv", folder / "observed.csv")
    assert "the prior, adjusted to" in model.explain()
    assert (np.diff(table[LEVELS].to_numpy()) > 0).all()


@pytest.fixture
def memory(tmp_path):
    """A copy of what five daily runs left. The last revised one reading and withdrew another."""
    return shutil.copytree(RELEASE / "memory" / "memory", tmp_path / "memory")


@pytest.mark.parametrize("kind", ["readings", "forecasts", "answers"])
def test_a_stored_memory_gives_back_what_it_held(cli, tmp_path, memory, kind):
    cli("convert", memory, tmp_path / "found.csv", "--only", kind)
    expected = pd.read_csv(RELEASE / "memory" / f"{kind}.csv")
    found = pd.read_csv(tmp_path / "found.csv")[expected.columns]
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_stored_memory_goes_on_with_its_revision_and_its_withdrawal(cli, tmp_path, memory):
    folder = RELEASE / "memory"
    news = ["--forecasts", folder / "new_forecast.csv", "--observed", folder / "new_readings.csv"]
    cli("apply", "--model", RELEASE / "qr" / "model.zip", "--memory", memory, *news, "--out", tmp_path / "output.csv")
    assert_same_numbers(pd.read_csv(tmp_path / "output.csv"), folder / "output.csv")
    cli("convert", memory, tmp_path / "readings.csv", "--only", "readings")
    readings = pd.read_csv(tmp_path / "readings.csv", index_col="valid_time").value
    assert readings["2016-03-07T06:00:00Z"] == 55.81  # first shown as 55.31
    assert "2016-03-07T12:00:00Z" not in readings  # first shown as 50.51
    assert readings["2016-03-10T06:00:00Z"] == 32.6  # this run's
