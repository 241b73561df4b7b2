"""NetCDF as FEWS names it: what its import makes of our output, and what we make of its spellings."""

import random

import netCDF4
import numpy as np
import pytest

from pi_support import START, hourly
from riverband.config.settings import Selector
from riverband.data.keys import SeriesKey, as_known
from riverband.formats import read_series, write_series
from riverband.formats.netcdf.write import external_ids
from rivers import model, river


def imported(path):
    """As FEWS imports: the variable's name is the parameter, `realization` the member, and no attribute counts."""
    found = {}
    with netCDF4.Dataset(path) as dataset:
        stations = netCDF4.chartostring(dataset["station_id"][:]).tolist()
        for name, variable in dataset.variables.items():
            if variable.dtype == np.float32:
                members = dataset["realization"][:].tolist() if "realization" in variable.dimensions else [None]
                first_step = variable[0].reshape(len(members), len(stations)).tolist()
                for member, row in zip(members, first_step, strict=True):
                    found |= {(at, name, member): v for at, v in zip(stations, row, strict=True) if v is not None}
    return found


def chances(names):
    return [hourly([value], parameter="exceedance", qualifiers=(name,)) for name, value in names]


def test_a_threshold_keeps_its_variable_in_any_order_and_an_id_map_finds_each_series(tmp_path):
    names = ["注意", "警戒", "паводок", "уровень", "<5", ">5", "a b", "a_b", "é", "è", "洪" * 60, "洪" * 61, "🔴", "🟠"]
    levels = {name: float(number) for number, name in enumerate(names)}
    others = [
        hourly([100 + number], parameter="Q.fcst", ensemble=ensemble, member=member, issue_time=START)
        for number, (ensemble, member) in enumerate([("rb", "Q02.5"), ("rb", "Q50"), ("traces", "0"), ("traces", "1")])
    ]
    draw, results = random.Random(0), []
    for _ in range(4):
        series = others + chances((name, levels[name]) for name in draw.sample(names, len(names)))
        write_series(tmp_path / "out.nc", series)
        results.append(imported(tmp_path / "out.nc"))
        ids = external_ids([one.header for one in series])
        assert results[-1] == {("A", *key): one.values[0] for key, one in zip(ids, series, strict=True)}
    assert len(results[0]) == len(names) + 4
    assert all(result == results[0] for result in results)


@pytest.mark.parametrize(
    ("threshold", "variable"),
    [("major flood", "exceedance_major_flood"), ("élevé", "exceedance__lev_"), ("注意", "exceedance_u6CE8u610F")],
)
def test_a_name_does_not_depend_on_the_other_thresholds(threshold, variable):
    for others in ([], [("警戒", 0), ("minor", 0)]):
        assert external_ids([one.header for one in chances([*others, (threshold, 0)])])[-1] == (variable, None)


def test_a_failed_location_does_not_take_the_name_that_fews_imports(tmp_path):
    shared = {"parameter": "Q.fcst", "ensemble": "riverband", "member": "Q50"}
    write_series(tmp_path / "out.nc", [hourly([np.nan], "A", **shared), hourly([7], "B", units="m3/s", **shared)])
    assert imported(tmp_path / "out.nc") == {("B", "Q.fcst", 50): 7}


@pytest.mark.parametrize(
    ("given", "known", "expected"),
    [
        ([("Q_fcst",), ("Q_obs",)], [Selector(parameter="Q.fcst")], [("Q.fcst",), ("Q_obs",)]),
        ([("HG_ML",)], [SeriesKey("HG", ("ML",))], [("HG", "ML")]),
        ([("H_m_b_a",)], [SeriesKey("H.m", ("a", "b"))], [("H.m", "a", "b")]),
        ([("HG", "ML")], [SeriesKey("HG_ML")], [("HG_ML",)]),
        ([("Q.fcst",)], [Selector(parameter="Q_fcst")], [("Q_fcst",)]),
        ([("Q_fcst",), ("Q.fcst",)], [Selector(parameter="Q.fcst")], [("Q_fcst",), ("Q.fcst",)]),
        ([("Q_fcst_upper",)], [Selector(parameter="Q.fcst")], [("Q_fcst_upper",)]),
        ([("Q_x",)], [Selector(parameter="Q.x"), Selector(parameter="Q-x")], [("Q_x",)]),
        ([("Q-x",)], [Selector(parameter="Q.x")], [("Q-x",)]),
        ([("Q_x",)], [Selector(parameter="Q.x"), Selector(parameter="Q_x")], [("Q_x",)]),
    ],
)
def test_a_netcdf_spelling_is_the_known_id_unless_it_is_in_doubt(given, known, expected):
    series = [hourly([1], parameter=ids[0], qualifiers=ids[1:]) for ids in given]
    assert [(one.header.parameter, *one.header.qualifiers) for one in as_known(series, known)] == expected


def test_a_run_on_netcdf_as_fews_names_it_equals_a_run_on_pi(host):
    readings, forecasts = river()
    expected = host.export(model("ehup"), readings, forecasts).run()
    for name in ("observed", "forecasts"):
        exported = list(read_series(host.folder / f"input/{name}.xml"))[-1:]
        write_series(host.folder / f"input/{name}.nc", exported)
        with netCDF4.Dataset(host.folder / f"input/{name}.nc", "a") as dataset:
            parameter = exported[0].header.parameter
            for key in ("parameter_id", "long_name"):
                dataset[parameter].delncattr(key)
            dataset.renameVariable(parameter, parameter.replace(".", "_"))
        old = f"<inputTimeSeriesFile>input/{name}.xml</inputTimeSeriesFile>"
        host.edit("run_info.xml", old, f"<inputNetcdfFile>input/{name}.nc</inputNetcdfFile>")
    found = host.run()
    assert found.status() == [0] * 4
    np.testing.assert_allclose(found.quantiles(), expected.quantiles(), rtol=1e-5)
