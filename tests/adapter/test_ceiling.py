"""The limit on wild quantiles."""

import numpy as np
import pytest
from msgspec import structs

from riverband.data.pairing import select_rows
from riverband.data.plausibility import ObservedRange
from riverband.data.records import Observations, RawForecasts, Record
from riverband.forecasting.adjustments import under_ceiling
from riverband.model.file import ModelFile
from riverband_models.durations import HOUR
from riverband_models.prediction import DEFAULT_LEVELS, Adjustment, Prediction
from support import ROOT

NOW = 1000 * HOUR
RECORD = ObservedRange(0.0, 100.0, 10.0, False)


def limited(top, forecast, reading, bounds=RECORD, forecast_record=100.0, bottom=1.0):
    """A band from `bottom` to `top`, and what is left of it."""
    stored = ModelFile(ROOT / "tests" / "stored_models" / "format1" / "ehup.zip").load("A").metadata
    metadata = structs.replace(stored, bounds=bounds, forecast_range=(0.0, forecast_record))
    forecasts = RawForecasts.build(np.array([NOW]), [1], np.array([NOW + 6 * HOUR]), np.array([[forecast]], float))
    record = Record(Observations(np.array([NOW, NOW + HOUR]), np.array([reading, 1e6])), forecasts)
    band = Prediction.from_quantiles(DEFAULT_LEVELS, np.linspace(bottom, top, 19)[None])
    rows = select_rows(forecasts, metadata.site, np.array([NOW]))
    cut = under_ceiling(band, metadata, record, rows)
    assert (Adjustment.CEILING in cut.adjusted) == (cut.values != band.values).any(), "it says whether it acted"
    return band.values[0], cut.values[0]


def test_a_wild_band_ends_under_three_times_the_record_and_stays_in_order():
    band = limited(4000, forecast=80, reading=60)[1]
    assert 200 < band[-1] <= 300
    assert (np.diff(band) > 0).all()


@pytest.mark.parametrize(
    "case",
    [
        {"top": 280, "forecast": 80, "reading": 60},
        {"top": 800, "forecast": 300, "reading": 60},
        {"top": 800, "forecast": 80, "reading": 300},
        {"top": 420, "forecast": 30, "reading": 60, "forecast_record": 10.0},
        {"top": 50, "forecast": 0, "reading": 0, "bounds": ObservedRange(0.0, 0.0, 0.0, False)},
    ],
    ids=["ordinary", "the forecast says so", "the gauge says so", "a model that runs low says so", "always dry"],
)
def test_other_bands_keep_every_digit(case):
    np.testing.assert_array_equal(*limited(**case))


def test_a_stage_is_limited_at_both_ends_whatever_its_datum():
    low, high = (
        limited(datum + 90, datum + 1, datum, ObservedRange(datum - 1.0, datum + 2.0, datum, True), bottom=datum - 90)[
            1
        ]
        for datum in (0, 100)
    )
    np.testing.assert_allclose(high - 100, low, atol=1e-9)
    assert -7 <= low[0] < low[-1] <= 8
