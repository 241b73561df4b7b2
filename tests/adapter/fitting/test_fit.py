"""Fitting: periods, refusals, records as they really are, and thresholds."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riverband
from riverband import RiverbandError, RiverbandWarning
from riverband.data.plausibility import ObservedRange
from riverband.formats import write_series
from riverband.formats.tabular.frames import series_to_frame
from riverband.model.file import ModelFile
from riverband_models.postprocessors import METHODS
from rivers import HOUR, LEVELS, TIME0, UNTIL, changed, river, rivers


def fit(readings, forecasts, **options):
    return riverband.fit(series_to_frame(readings), series_to_frame(forecasts), **{"method": "ehup"} | options)


def metadata(model, tmp_path, location="A"):
    model.save(tmp_path / "m.zip")
    with ModelFile(tmp_path / "m.zip") as file:
        return file.load(location).metadata


def daily(values, column="time"):
    return pd.DataFrame({"location": "A", column: pd.date_range("1980-10-01", periods=len(values)), "value": values})


@pytest.mark.parametrize("method", METHODS)
def test_each_method_recovers_a_known_error_law(method):
    rng = np.random.default_rng(0)
    simulated = rng.lognormal(4, 0.15, 6000)
    observed = 1.2 * simulated * rng.lognormal(0, 0.1, 6000)
    model = riverband.fit(
        daily(observed), simulated=daily(simulated), leads="1d", method=method, config={"qr": {"predictors": ["fcst"]}}
    )
    simulated[-1], observed[-4:], simulated[-4:-1] = 55, 66, 55
    table = model.apply(simulated=daily(simulated), observed=daily(observed), time0=daily(observed).time.iloc[-2])
    expected = stats.lognorm(0.1, scale=1.2 * 55).ppf(np.arange(1, 20) / 20)
    np.testing.assert_allclose(table[LEVELS].to_numpy()[0], expected, rtol=0.05 if method == "auto" else 0.03)


@pytest.mark.parametrize("method", METHODS)
def test_stages_go_below_zero(method):
    readings, forecasts = (changed(series, units="cm", values=lambda one: one.values - 150) for series in river())
    table = fit(readings, forecasts, method=method, until=UNTIL).apply(
        series_to_frame(forecasts), series_to_frame(readings), time0=TIME0
    )
    quantiles = table[LEVELS].to_numpy()
    assert (np.diff(quantiles) >= 0).all()
    assert (quantiles[:, 9] < 0).all()
    assert table.status.tolist() == [0] * 4


def test_the_period_keeps_pairs_by_valid_time(tmp_path):
    found = metadata(fit(*river(), since="2015-06-01T12:00+06:00", until="2015-08-30T06:00"), tmp_path)
    assert found.counts.tolist() == [90, 90, 90, 91]
    assert np.array([found.first, found.last], "datetime64[s]").astype(str).tolist() == [
        "2015-06-01T06:00:00",
        "2015-08-30T06:00:00",
    ]


def test_nothing_is_learnt_from_after_the_period(tmp_path):
    readings, forecasts = river()
    spoiled = (
        changed(series, values=lambda one: np.where(one.times > UNTIL, -3 * one.values, one.values))
        for series in river()
    )
    fit(readings, forecasts, method="hup", until=UNTIL).save(tmp_path / "a.zip")
    fit(*spoiled, method="hup", until=UNTIL).save(tmp_path / "b.zip")
    assert (tmp_path / "a.zip").read_bytes() == (tmp_path / "b.zip").read_bytes()


def test_short_leads_and_locations_are_refused_by_name(tmp_path):
    readings, forecasts = river()
    short = river("B")
    with pytest.warns(RiverbandWarning) as caught:
        model = fit(readings + short[0], forecasts + river(steps=5)[1][:20] + short[1][:49] + river("C")[1])
    assert model.refused == {"B": "too short to fit: at most 49 cases at a lead, and 50 are needed", "C": "no readings"}
    assert "A: leads refused, with fewer than 50 cases: 30h (20)" in [str(one.message) for one in caught]
    assert metadata(model, tmp_path).leads.tolist() == [6, 12, 18, 24]


def test_issues_at_irregular_minutes_share_their_leads(tmp_path):
    readings, forecasts = river()
    minutes = np.random.default_rng(0).integers(1, 170, len(forecasts)).astype("timedelta64[m]")
    forecasts = [
        changed([one], issue_time=one.header.issue_time + late)[0] for one, late in zip(forecasts, minutes, strict=True)
    ]
    found = metadata(fit(readings, forecasts), tmp_path)
    assert (found.leads.tolist(), found.counts.tolist()) == ([6, 12, 18, 24], [len(forecasts)] * 4)


def test_a_location_that_raises_is_reported_and_the_others_finish(monkeypatch):
    from riverband.fitting import job as fit_job

    fit_location = fit_job.fit_location
    monkeypatch.setattr(
        fit_job, "fit_location", lambda data, *rest: fit_location(data, *rest) if data.location == "B" else 1 / 0
    )
    model = fit(*rivers("A", "B"))
    assert (model.locations, model.refused) == (("B",), {"A": "unexpected ZeroDivisionError: division by zero"})


def test_several_kinds_of_series_need_a_choice(cli, tmp_path):
    readings, forecasts = river()
    write_series(tmp_path / "all.xml", readings + forecasts)
    command = [
        "fit",
        "--observed",
        tmp_path / "all.xml",
        "--forecasts",
        tmp_path / "all.xml",
        "--method",
        "ehup",
        "--out",
        tmp_path / "m.zip",
    ]
    assert "--forecast-parameter" in cli(*command, code=1).stderr
    assert (
        "1 fitted, 0 refused" in cli(*command, "--forecast-parameter", "Q.fcst", "--observed-parameter", "Q.obs").stdout
    )


def test_readings_are_converted_to_the_forecasts_units(tmp_path):
    readings, forecasts = river()
    found = metadata(fit(changed(readings, units="l/s", values=lambda one: 1000 * one.values), forecasts), tmp_path)
    assert found.bounds.high == pytest.approx(readings[0].values.max())
    with pytest.raises(RiverbandError, match="'m' cannot be converted to 'm3/s'"):
        fit(changed(readings, units="m"), forecasts)


def test_a_delay_withholds_readings_and_daily_readings_are_told_so():
    values = daily(np.random.default_rng(0).lognormal(0, 0.2, 400).cumprod())
    with pytest.warns(RiverbandWarning, match="observation_delay: 1d"):
        riverband.fit(values, simulated=values, leads="1d", method="ehup")
    readings, forecasts = river()
    model = fit(readings, forecasts, method="hup", config={"observation_delay": "1h"})
    spoiled = changed(readings, values=lambda one: np.where(one.times > TIME0 - HOUR, 500, one.values))
    tables = [model.apply(series_to_frame(forecasts), series_to_frame(one), time0=TIME0) for one in (readings, spoiled)]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize(
    ("extra", "units", "signed"),
    [
        ([], "", False),
        ([-1, -1], "", False),
        ([-99], "", False),
        ([-0.2, -0.1], "", True),
        ([-3, -8], "m3/s", False),
        (np.linspace(-3, -8, 18), "m3/s", True),
    ],
)
def test_stray_negatives_do_not_make_a_record_one_of_stages(extra, units, signed):
    assert ObservedRange.of(np.append(np.linspace(0, 10, 1000), extra), units, None).signed is signed


def test_minus_99_is_a_code_in_metres_but_a_stage_in_centimetres():
    values = np.array([-99.0, 1e7])
    times = np.array([0, 3600])
    assert ObservedRange(-1, 5, 1, True).impossible(times, values).tolist() == [True, False]
    assert ObservedRange(-80, 500, 100, True).impossible(times, values).tolist() == [False, False]


def test_thresholds_from_the_record(tmp_path):
    values = np.random.default_rng(0).lognormal(3, 1, 10957)  # thirty water years
    record = daily(values)
    config = {"thresholds": {"mean": "MQ", "often": "Q97.5", "yearly": "MHQ", "rare": "T100"}}
    with pytest.warns(RiverbandWarning, match=r"rare \(T100\) is far beyond the 30 years"):
        model = riverband.fit(record, simulated=record, leads="1d", method="ehup", config=config)
    maxima = record.groupby(record.time.dt.to_period("Y-SEP")).value.max()
    levels = metadata(model, tmp_path).site.thresholds
    assert [levels["mean"], levels["often"], levels["yearly"]] == pytest.approx(
        [values.mean(), np.percentile(values, 97.5), maxima.mean()]
    )
    mean, spread, skewness = stats.lmoment(maxima, [1, 2, 3])
    shape = 7.859 * (c := 2 / (3 + skewness) - np.log(2) / np.log(3)) + 2.9554 * c**2  # Hosking's approximation
    unit = stats.genextreme(shape)
    scale = spread / unit.expect(lambda x: x * (2 * unit.cdf(x) - 1))
    assert levels["rare"] == pytest.approx(mean + scale * (unit.ppf(0.99) - unit.mean()), rel=0.005)


def test_return_levels_from_a_frequency_file(tmp_path):
    rows = ["location,method,return_period,value", "A,gev,10,100", "A,gev,1000,300", "A,gumbel,100,150"]
    (tmp_path / "frequency.csv").write_text("\n".join(rows) + "\n")
    config = {"frequency": str(tmp_path / "frequency.csv"), "thresholds": {"rare": "T100", "outside": "T2"}}
    with pytest.warns(RiverbandWarning, match=r"outside \(T2\) gets no probability"):
        assert metadata(fit(*river(), config=config), tmp_path).site.thresholds == {"rare": pytest.approx(200)}
    assert metadata(fit(*river(), config=config | {"frequency_method": "gumbel"}), tmp_path).site.thresholds == {
        "rare": 150
    }
    with pytest.raises(RiverbandError, match="has no method 'x'; it has gev, gumbel"):
        fit(*river(), config=config | {"frequency_method": "x"})


def test_an_archive_given_as_a_simulation_is_pointed_out():
    readings, forecasts = map(series_to_frame, river(steps=8))
    with pytest.warns(riverband.RiverbandWarning, match="overlapping forecasts"):
        riverband.fit(readings, simulated=forecasts, leads="1d", method="ehup")
