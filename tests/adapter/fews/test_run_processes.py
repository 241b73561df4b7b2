"""A large run forecasts in several processes. Nothing that FEWS reads may depend on that."""

import multiprocessing
import os
import re

import pytest

from riverband import parallel
from riverband.forecasting import forecaster, location
from rivers import changed, model, rivers

CONFIG = "unfitted: prior\ntraces: 3\nthresholds: {high: 60}\nlocations: {silent: {}}"


@pytest.fixture
def run(host, monkeypatch):
    """Fitted locations, some from the prior, one in wrong units and two with no forecast. Gives the files written."""
    monkeypatch.setattr(forecaster, "_LOCATIONS_A_PROCESS", 1)
    monkeypatch.setattr(parallel, "_BATCH", 2)
    monkeypatch.setattr(parallel, "_cores", lambda: 2)
    readings, forecasts = rivers("A", "B", "C", "D", "E", "F")
    forecasts = changed(forecasts, lambda one: one.header.location == "B", units="degC")
    forecasts = [one for one in forecasts if one.header.location != "C"]

    def run(jobs):
        host.export(model("ehup", ("A", "B", "C")), readings, forecasts, config=CONFIG, jobs=jobs, alerts="true").run()
        return [(host.folder / "output" / name).read_text("utf-8") for name in ("quantiles.xml", "diag.xml")]

    return run


@pytest.mark.parametrize("start", sorted({"fork", "spawn"}.intersection(multiprocessing.get_all_start_methods())))
def test_the_output_and_the_order_of_the_warnings_are_those_of_one_process(run, monkeypatch, start):
    pools = []
    monkeypatch.setattr(parallel, "get_context", lambda _: pools.append(start) or multiprocessing.get_context(start))
    alone = run("1")
    assert not pools
    assert all(f"Riverband.{event}" in alone[1] for event in ("UnitsDiffer", "NoForecast", "FromPrior"))
    assert run("2") == alone
    assert pools


def check_taken_over(run):
    (output, diagnostics), (expected, alone) = run("2"), run("1")
    assert output == expected
    assert re.findall('level="2".*', diagnostics) == re.findall('level="2".*', alone) != []
    assert "one process forecasts the remaining locations" in diagnostics


@pytest.mark.skipif(not hasattr(os, "fork"), reason="only a forked process inherits the planted fault")
def test_a_process_that_dies_costs_no_location(run, monkeypatch):
    derive, first = location.derive, os.getpid()

    def dying(name, *rest):
        return os._exit(9) if name == "E" and os.getpid() != first else derive(name, *rest)

    monkeypatch.setattr(location, "derive", dying)
    monkeypatch.setattr(parallel, "get_context", lambda _: multiprocessing.get_context("fork"))
    check_taken_over(run)


def test_a_server_that_starts_no_process_still_gets_its_forecast(run, monkeypatch):
    def refuse(*_):
        raise PermissionError("no further process is allowed")

    monkeypatch.setattr(parallel, "ProcessPoolExecutor", refuse)
    check_taken_over(run)


def test_a_faulty_number_of_jobs_costs_only_a_warning(run):
    output, diagnostics = run("none")
    assert output == run("1")[0]
    assert "Riverband.ConfigIgnored" in diagnostics
