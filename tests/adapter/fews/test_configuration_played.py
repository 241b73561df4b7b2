"""The generated modules, run by a host that knows nothing else."""

import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import netCDF4
import numpy as np
import pytest

import riverband
from fews_player import Player, check_ids, held, validate
from fews_start_up import parse
from flood_support import long_record
from riverband.formats import read_series, write_series
from riverband.formats.tabular.frames import series_to_frame
from riverband.model.file import ModelFile
from riverband_models.postprocessors import METHODS
from rivers import HOUR, LEVELS, TIME0, UNTIL, changed, members, model, river, rivers, simulation

FORECAST = "Riverband_Forecast"
OPTIONS = ["--forecast-module", "Hydro", "--observed-module", "Gauges", "--forecast-type", "external"]
RECENT_ERRORS = {"method": "qr", "qr": {"predictors": ["fcst", "err24", "rr24"]}, "thresholds": {"high": 60}}


class Kind(NamedTuple):
    model: object
    database: list
    options: tuple = ()
    config: str = ""


def database(readings, forecasts):
    return held("Gauges", "external historical", readings) + held("Hydro", "external forecasting", forecasts)


def fit(readings, forecasts=None, simulated=None, **config):
    data = {"forecasts": forecasts} if forecasts else {"simulated": simulated, "leads": "6h,12h,24h"}
    data = {key: value if key == "leads" else series_to_frame(value) for key, value in data.items()}
    return riverband.fit(series_to_frame(readings), **data, until=UNTIL, config=RECENT_ERRORS | config)


def shifted(series, hours):
    return [
        one._replace(
            header=one.header._replace(issue_time=one.header.issue_time and one.header.issue_time + hours * HOUR),
            times=one.times + hours * HOUR,
        )
        for one in series
    ]


def archive(method):
    return Kind(model(method), database(*river()))


def simulated(method):
    history = held("Update", "simulated historical", [simulation()])
    return Kind(model(method, simulated=True), database(*river()) + history, ("--simulation-module", "Update"))


def tables():
    """No ids and no units: the options give them."""
    readings, forecasts = river()
    bare = [changed(series, parameter="", units="") for series in (readings, forecasts)]
    options = ("--forecast-parameter", "Q.fcst", "--observed-parameter", "Q.obs", "--units", "m3/s")
    return Kind(fit(*bare), database(readings, forecasts), options)


def renamed():
    """Other ids for everything, and settings that come after the fit."""
    config = """
    quantiles: [0.025, 0.3, 0.5, 0.9]
    traces: 3
    rating: [[0, 0.5], [100, 2.5], [900, 6]]
    stage_thresholds: {'NO': 2}
    thresholds: {high: null, '007': Q90, '<b>A&B</b> 1% é': 80}
    output: {quantiles_as: qualifiers, quantile_ids: {Q50: median}, parameter: Q.post, exceedance: P, status: S,
      traces_ensemble: paths, crossing: PX, crest: top, crest_time: when, stage: H.post}
    """
    return Kind(model("ehup"), database(*river()), config=config)


def unlike():
    """Locations that differ in parameter, units, time step, grid, thresholds and kind of id."""
    flow, stage, slow = river("../A"), river("<b>é&B</b>"), river("007", steps=8)
    stage = [changed(one, parameter=f"H.{role}", units="m") for one, role in zip(stage, ("obs", "fcst"), strict=True)]
    stage[0] = changed(stage[0], thresholds=(("dike", 70.0),), qualifiers=("checked",))
    coarse = [one._replace(times=one.times[1::2], values=one.values[1::2]) for one in changed(slow[1], step=43200)]
    slow = shifted(slow[0], -1), shifted(coarse, -1)
    readings, forecasts = ([*flow[role], *stage[role], *slow[role]] for role in (0, 1))
    locations = {"../A": {"thresholds": {"major": 90, "minor": 40}}, "007": {"thresholds": {"minor": 30}}}
    with TemporaryDirectory() as folder:  # only PI files carry thresholds
        files = [Path(folder, name) for name in ("observed.xml", "forecasts.xml")]
        for file, series in zip(files, (readings, forecasts), strict=True):
            write_series(file, series)
        fitted = riverband.fit(*files, method="ehup", until=UNTIL, config={"traces": 2, "locations": locations})
    return Kind(fitted, database(readings, forecasts))


def selected():
    """A config that picks the forecast by its ids must not shut out the simulation, which has others."""
    readings, forecasts = river()
    stored = database(readings, changed(forecasts, qualifiers=("raw",)))
    stored += held("Update", "simulated historical", [simulation()])
    config = "forecast: {module: Hydro, qualifier: raw}"
    return Kind(fit(readings, simulated=[simulation()]), stored, ("--simulation-module", "Update"), config)


def further():
    """Rain, a gauge upstream that is forecast too, and one that is not."""
    readings, forecasts = rivers("A", "B")
    readings += changed(river("UP")[0], values=lambda one: np.roll(one.values, -1))
    rain = changed(readings[:1], parameter="P.obs", units="mm", values=lambda one: np.roll(one.values, -2) % 7)
    inputs = {"rain": {"parameter": "P.obs"}, "up": {"location": "UP"}, "next": {"location": "B"}}
    own = {"A": {"inputs": inputs, "qr": {"predictors": ["fcst", "rr24", "rain", "up", "next"]}}}
    fitted = fit(readings + rain, forecasts, observed={"parameter": "Q.obs"}, locations=own)
    stored = database(readings, forecasts) + held("Radar", "external historical", rain)
    return Kind(fitted, stored, ("--module", "rain=Radar"))


def neighbours():
    """A gauge upstream that nobody has named, and that has no forecast."""
    readings, forecasts = river()
    readings += changed(river("UP")[0], values=lambda one: np.roll(one.values, -2))
    fitted = fit(readings, forecasts, method="auto")
    assert "Neighbour UP" in fitted.explain()
    return Kind(fitted, database(readings, forecasts))


def ensemble():
    readings, forecasts = river()
    forecasts = [member for one in forecasts[-200:] for member in members(one, [0.8, 1, 1.3])]
    return Kind(fit(readings, forecasts), database(readings, forecasts))


def pooled():
    """Two weather ensembles through a model that was fitted on its simulation, which has a parameter of its own."""
    readings, forecasts = river()
    history = changed([simulation()], parameter="Q.sim")
    east, west = (
        [m for one in forecasts[-20:] for m in members(one, [0.9, 1.1], ensemble=e)] for e in ("east", "west")
    )
    stored = database(readings, east) + held("Other", "external forecasting", west)
    config = "systems: {east: {ensemble: east, weight: 2}, west: {ensemble: west}}"
    options = ("--simulation-module", "Update", "--forecast-parameter", "Q.fcst", "--module", "west=Other")
    stored += held("Update", "simulated historical", history)
    return Kind(fit(readings, simulated=history), stored, options, config)


def irregular():
    """The host runs the model itself, and keeps its series without a time step."""
    readings, forecasts = (changed(series, step=None) for series in river())
    stored = held("Gauges", "external historical", readings) + held("Hydro", "simulated forecasting", forecasts)
    options = ("--forecast-type", "simulated", "--forecast-step", "nonequidistant", "--observed-step", "nonequidistant")
    return Kind(fit(readings, forecasts), stored, options)


KINDS = {f"{make.__name__}-{name}": (make, name) for make in (archive, simulated) for name in METHODS}
KINDS |= {make.__name__: (make,) for make in (tables, renamed, unlike, selected, further, ensemble, pooled, irregular)}
KINDS["neighbours"] = (neighbours,)


@cache
def kind(name):
    make, *arguments = KINDS[name]
    return make(*arguments)


@pytest.fixture
def install(cli, tmp_path):
    def run(chosen, *options):
        chosen = kind(chosen) if isinstance(chosen, str) else chosen
        chosen.model.save(tmp_path / "model.zip")
        (tmp_path / "config.yaml").write_text(chosen.config or "{}", encoding="utf-8")
        paths = ["--model", tmp_path / "model.zip", "--config", tmp_path / "config.yaml", "--out", tmp_path / "Config"]
        result = cli("init-fews", *paths, *OPTIONS, *chosen.options, *options)
        assert "placeholder" not in result.output
        return Player(tmp_path / "Config", cli, chosen.database)

    return run


def statuses(imported):
    return {value for key, values in imported.items() if key[1] in ("status", "S") for value in values}


@pytest.mark.shared
@pytest.mark.parametrize("name", KINDS)
def test_every_file_follows_its_schema(install, name):
    assert validate(install(name, "--seasonal").config) == 22


@pytest.mark.parametrize("name", KINDS)
def test_every_id_is_defined_and_every_series_imported_at_status_0(install, name):
    player = install(name, "--seasonal")
    check_ids(player.config)
    imported = player.run(FORECAST, TIME0)
    assert (statuses(imported), player.warnings, player.unimported) == ({0}, [], {})
    assert all(len(values) and np.isfinite(values).all() for values in imported.values())


@pytest.mark.parametrize("name", [name for name in KINDS if name.startswith(("archive", "simulated"))])
@pytest.mark.parametrize("late", [0, 12])
def test_the_exported_history_gives_what_the_whole_record_gives(install, name, late):
    player, (readings, forecasts) = install(name), river()
    cut = readings[0].times <= TIME0 - late * HOUR
    readings = [readings[0]._replace(times=readings[0].times[cut], values=readings[0].values[cut])]
    player.database = database(readings, forecasts) + player.database[1 + len(forecasts) :]
    imported = player.run(FORECAST, TIME0)
    data = {"forecasts": series_to_frame(forecasts)}
    data = {"simulated": series_to_frame([simulation()])} if name.startswith("simulated") else data
    whole = kind(name).model.apply(**data, observed=series_to_frame(readings), time0=TIME0)
    for level in LEVELS:
        assert imported["A", "Q.fcst", "", "riverband", level] == pytest.approx(whole[level][:4], rel=1e-6)


def test_members_that_are_exported_twice_count_once(install):
    chosen = kind("ensemble")
    imported = install(chosen).run(FORECAST, TIME0)
    readings, *forecasts = (one.series for one in chosen.database)
    whole = chosen.model.apply(forecasts=series_to_frame(forecasts), observed=series_to_frame([readings]), time0=TIME0)
    assert imported["A", "Q.fcst", "", "riverband", "Q95"] == pytest.approx(whole["Q95"], rel=1e-6)


@pytest.mark.parametrize("name", ["tables", "pooled"])
def test_without_the_modelled_past_the_status_would_say_so(install, name):
    player = install(name)
    player.database = [
        one for one in player.database if one.module == "Gauges" or one.series.header.issue_time == TIME0
    ]
    assert statuses(player.run(FORECAST, TIME0)) == {2}


@pytest.mark.parametrize("name", ["renamed", "unlike"])
def test_the_id_map_for_netcdf_finds_every_series_by_its_variable_and_number(install, tmp_path, name):
    player = install(name)
    imported = player.run(FORECAST, TIME0)
    write_series(tmp_path / "results.nc", list(read_series(player.folders["importDir"] / "results.xml")))
    found = {}
    with netCDF4.Dataset(tmp_path / "results.nc") as dataset:
        for line in parse(player.file("IdMapFiles", "IdImportRiverbandNetcdf")).iter("parameter"):
            values = dataset[line.get("external")]
            if number := line.get("externalEnsembleMemberIndex"):
                values = values[:, dataset[values.dimensions[1]][:].tolist().index(int(number))]
            member = line.get("internalEnsembleMemberId") or line.get("internalEnsembleMemberIndex", "")
            ids = line.get("internal"), line.get("internalQualifier1", ""), line.get("internalEnsemble", ""), member
            for location, column in zip(dataset["station_id"][:], values[:].T, strict=True):
                found[location.compressed().tobytes().decode(), *ids] = column.compressed()
    for key, values in imported.items():
        assert found[key] == pytest.approx(values, rel=1e-6)


def test_the_command_line_runs_as_a_process(install):
    def start(command, folder):
        subprocess.run(command, cwd=folder, check=True, timeout=120)

    assert statuses(install("archive-ehup").run(FORECAST, TIME0, start=start)) == {0}


def test_alerts_fire_on_the_chosen_probability(install):
    player = install("archive-ehup")
    calm = player.run(FORECAST, TIME0)
    level = calm["A", "Q.fcst", "", "riverband", "Q70"].max()  # exceeded with a chance of 0.3 at one step
    at_most = 1 - 0.7 ** len(calm["A", "status", "", "", ""])  # at any, if the steps were independent
    for chance, event in ((0.25, "Chance_high"), (at_most, "RawAlertLowered_high")):  # the raw forecast passes it
        chosen = kind("archive-ehup")._replace(config=f"thresholds: {{high: {level}}}")
        player = install(chosen, "--force", "--alert-probability", chance)
        player.run(FORECAST, TIME0)
        assert player.events() == [("A", f"Riverband.{event}")]


def test_a_spent_forecast_or_a_dead_gauge_is_no_all_clear(install):
    player = install("further")
    player.database = [
        one
        for one in player.database
        if one.module != "Radar"
        and not (one.series.header[:2] == ("B", "Q.fcst") and one.series.header.issue_time > TIME0 - 72 * HOUR)
    ]
    player.run(FORECAST, TIME0)
    events = {(place, code) for place, code in player.events() if "Status" in code}
    assert events == {("A", "Riverband.Status2"), *(("B", f"Riverband.Status{status}") for status in (2, 3, 4))}


def test_a_run_that_never_starts_leaves_no_earlier_output(install):
    player = install("archive-ehup")
    player.run(FORECAST, TIME0)
    player.run(FORECAST, TIME0 + 24 * HOUR, code=1, start=lambda *_: None)
    assert list(player.folders["importDir"].iterdir()) == []


def test_a_forecaster_changes_one_location_through_a_modifier(install):
    player = install("further")
    before = player.run(FORECAST, TIME0)
    player.modify("A", "threshold.high", "0.001")
    player.modify("A", "ignoreReadings", "true")
    after = player.run(FORECAST, TIME0)
    assert set(after["A", "status", "", "", ""]) == {2}
    assert after["A", "exceedance", "high", "", ""].min() > 0.9 > before["A", "exceedance", "high", "", ""].max()
    np.testing.assert_equal(
        *({key: one[key] for key in one if key[0] == "B" and "alert" not in key[1]} for one in (before, after))
    )


@pytest.mark.parametrize(
    "name", ["archive-ehup", "simulated-ehup", "tables", "unlike", "further", "ensemble", "pooled"]
)
def test_a_refit_outlives_the_next_export_of_the_data_set(install, name):
    player = install(name)
    before = player.run(FORECAST, TIME0)
    player.run("Riverband_Refit", TIME0)
    assert player.warnings == []
    after = player.run(FORECAST, TIME0)
    assert (statuses(after), player.warnings) == ({0}, [])
    assert any((before[key] != after[key]).any() for key in before)
    with ModelFile(player.home / "Modules/riverband/refitted/model.zip") as refitted:
        assert {entry.last[:7] for entry in refitted.manifest.locations.values()} == {"2016-03"}


def test_a_model_of_both_kinds_is_refitted_in_two_steps(install, cli, tmp_path):
    path = tmp_path / "both.zip"
    model("ehup").save(path)
    riverband.write(series_to_frame(river("B")[0]), tmp_path / "observed.csv")
    riverband.write(series_to_frame([simulation("B")]), tmp_path / "simulated.csv")
    data = ["--observed", tmp_path / "observed.csv", "--simulated", tmp_path / "simulated.csv", "--until", UNTIL]
    cli("fit", *data, "--leads", "6h,1d", "--update", "--jobs", 1, "--out", path)
    stored = database(*rivers("A", "B")) + held("Update", "simulated historical", [simulation("B")])
    player = install(
        Kind(riverband.load(path), stored, ("--simulation-module", "Update")), "--refit-folder", tmp_path / "s"
    )
    check_ids(player.config)
    for module in parse(player.file("WorkflowFiles", "Riverband_Refit")).iter("moduleInstanceId"):
        player.run(module.text, TIME0)
    with ModelFile(tmp_path / "s" / "model.zip") as refitted:
        found = [(entry.simulated, entry.last[:7]) for entry in refitted.manifest.locations.values()]
    assert found == [(False, "2016-03"), (True, "2016-03")]


def test_the_exported_archive_gives_the_same_fit(install):
    folder = install("archive-ehup").archive("Riverband_ExportArchive", TIME0)
    again = riverband.fit(folder / "observed.xml", folder / "forecasts.xml", method="ehup", until=UNTIL)
    data = {"forecasts": series_to_frame(river()[1]), "time0": TIME0}
    np.testing.assert_allclose(again.apply(**data)[LEVELS], model("ehup").apply(**data)[LEVELS], rtol=1e-6)


def test_the_seasonal_module_imports_all_that_it_writes(install):
    chosen = kind("archive-ehup")._replace(database=database([long_record()], []), config="thresholds: {high: 1500}")
    player = install(chosen, "--season", "may-jul", "--observed-step", "1d")
    imported = player.run("Riverband_Seasonal", np.datetime64("2020-05-01T00:00:00"))
    assert (set(imported["A", "season_status", "", "", ""]), player.warnings, player.unimported) == ({0}, [], {})
    wet, usual = (imported["A", f"season_exceedance{which}", "high", "", ""][0] for which in ("", "_climatology"))
    assert wet > usual
