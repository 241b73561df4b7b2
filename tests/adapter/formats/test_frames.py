from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from riverband.errors import RiverbandError
from riverband.formats.options import ReadOptions
from riverband.formats.tabular.frames import frame_to_series, series_to_frame
from riverband.series import Header, Series

DAYS = pd.to_datetime(["2020-01-01", "2020-01-02"])
LONG = pd.DataFrame({"location": 7, "time": DAYS, "value": [1.5, 2.0]})


def read(frame, **options):
    return list(frame_to_series(frame, "observed", ReadOptions(**options)))


FRAMES = {
    "naive": LONG,
    "aware": LONG.assign(time=DAYS.tz_localize("UTC").tz_convert("Asia/Kolkata")),
    "text": LONG.assign(time=["2020-01-01T00:00:00Z", "2 Jan 2020"], value=["1,5", "2"]),
    "dates": LONG.assign(time=[date(2020, 1, 1), date(2020, 1, 2)]),
    "periods": LONG.assign(time=DAYS.to_period("D")),
    "integer dates": LONG.assign(time=[20200101, 20200102]),
    "mixed zones": LONG.assign(time=[pd.Timestamp("2020-01-01T01:00+01:00"), pd.Timestamp("2020-01-02T00:00Z")]),
    "float ids": LONG.assign(location=7.0),
    "nullable": LONG.convert_dtypes(),
    "categories": LONG.astype({"location": "category"}),
    "shuffled": LONG.iloc[::-1],
    "index": LONG.set_index("time"),
    "two levels": LONG.set_index(["location", "time"]),
    "wide": pd.DataFrame({7: [1.5, 2]}, index=DAYS),
    "series": pd.Series([1.5, 2], index=DAYS, name=7),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_frames_of_any_types_give_the_same_series(frame):
    before = frame.copy()
    (one,) = read(frame)
    assert (one.header.location, one.values.tolist()) == ("7", [1.5, 2])
    assert one.times.astype(str).tolist() == ["2020-01-01T00:00:00", "2020-01-02T00:00:00"]
    assert frame.equals(before)


def test_only_naive_times_take_the_zone():
    zone = ZoneInfo("Europe/Berlin")
    assert read(LONG, timezone=zone)[0].times[0] == np.datetime64("2019-12-31T23:00")
    assert read(FRAMES["aware"], timezone=zone)[0].times[0] == np.datetime64("2020-01-01T00:00")


def test_series_survive_a_frame():
    times = np.array(["1851-01-01", "2020-01-01", "2551-01-01"], "datetime64[s]")
    headers = [Header("'=01", "Q", ("a|", "b"), "E", "1", times[0], units="cm"), Header("01")]
    frame = series_to_frame(Series(header, times, np.array([1, np.nan, 3.0])) for header in headers)
    assert " ".join(frame) == "location parameter qualifier ensemble member issue_time valid_time value units"
    assert [str(frame[name].dtype) for name in ("issue_time", "valid_time")] == ["datetime64[s, UTC]"] * 2
    assert frame["issue_time"].isna().tolist() == [False, False, True, True]
    for one, header in zip(read(frame), headers, strict=True):
        assert one.header == header._replace(source="observed")
        assert (one.times.tolist(), one.values.tolist()) == (times[::2].tolist(), [1, 3])


def test_nothing_is_an_empty_frame():
    assert series_to_frame([]).shape == (0, 9)
    assert read(series_to_frame([])) == []


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (LONG.assign(value=[1, "x"]), 'observed, row 1: "x" in column "value" is not a number'),
        (LONG.assign(value=[[1], [2]]), "row 0: .* is not a number"),
        (LONG.assign(time=[DAYS[0], pd.NaT]), "row 1: has no time"),
        (LONG.assign(location=["A", None]), "row 1: has no location"),
        (LONG.drop(columns="time"), "has no time column"),
        (pd.DataFrame(), "has no time column"),
        (LONG.set_index(["time", "location"]).unstack(), "several levels of columns"),
        ([1, 2], "is a list; pass a pandas DataFrame"),
    ],
)
def test_bad_frames(frame, message):
    with pytest.raises(RiverbandError, match=message):
        read(frame)
