"""What is believed of the lines above a table, a header of dates, and reads that leave most numbers out."""

import re

import numpy as np
import pandas as pd
import pytest

from riverband.errors import RiverbandError
from riverband.formats import ReadOptions, read_series
from table_support import A, outline, read, table, warnings_of

DAY = "2021-03-14T00:00"


@pytest.mark.parametrize(
    ("line", "station"),
    [
        ('#,"Location:", 150.25,"degrees E", 33.5,"degrees S"', "station"),
        ("Location:,150,degrees E,33,degrees S", "station"),
        ("Location: -33.5, 150.25", "station"),
        ("Location: 47°30' N", "station"),
        ("Location: 47 N 8 E", "station"),
        ("Site: lat 47.5 lon 8.25", "station"),
        ("Pegel;412,30", "station"),
        ("Location: 150.25\nStation name: Ulm", "Ulm"),
        ("Location: 123456", "123456"),
        ("Station,17,Ulm", "17"),
        ("Station: 12.10.03", "12.10.03"),
        ("Station: 12N", "12N"),
        ("Station: 17 Degerfors", "17 Degerfors"),
        ("Station no.: 2.11", "2.11"),
    ],
)
def test_a_position_is_no_station(line, station):
    assert outline(read(table(f"{line}\ntime,q", "2021-03-{d},{a}"))) == {f"{station} {DAY}": A}


def with_value(line, number):
    return table(f"Station: K\n{line}\ntime,q", "2021-03-{d},{a}") + f"2021-03-30,{number}\n"


@pytest.mark.parametrize(
    ("line", "number"),
    [
        ('#,"  Gap filled data: ",300," "', 300),
        ("Quality code for missing data: 255", 255),
        ("Missing data flag: 255", 255),
        ("Gap filled: 999", 999),
        ("Missing values: 12", 12),
        ("No data: 12", 12),
        ("Gap offset: -0.25", -0.25),
        ("Gaps were filled with an offset of -2", -2),
    ],
)
def test_a_number_that_may_be_a_count_or_a_grade_stays_a_value_and_is_named(line, number):
    content = with_value(line, number)
    assert outline(read(content)) == {f"K {DAY}": [*A, number]}
    assert f"line 12: {number} was read as a value" in warnings_of(content)
    assert outline(read(content, missing=(str(number),))) == {f"K {DAY}": A}
    assert warnings_of(content, missing=(str(number),)) == warnings_of(with_value(line, 7)) == ""


@pytest.mark.parametrize(
    ("line", "number"),
    [
        ("Missing value: -1", -1),
        ("Fehlwert: -1", -1),
        ("Valeur manquante : 999", 999),
        ("NODATA_value: 0", 0),
        ("_FillValue = 1e20", 1e20),
        ("Missing value code: 0", 0),
        ("# missing values are shown as -777", -777),
        ("Code used for gaps: 9999", 9999),
    ],
)
def test_a_sure_code_is_a_gap(line, number):
    assert outline(read(with_value(line, number))) == {f"K {DAY}": A}


def steps(series):
    return {
        (one.header.location, one.header.member, one.header.issue_time, time): value
        for one in series
        for time, value in zip(one.times, one.values.tolist(), strict=True)
    }


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
@pytest.mark.parametrize("across", ["valid_time", "issue_time"])
@pytest.mark.parametrize("seed", range(3))
def test_forecasts_pivoted_either_way_come_back(tmp_path, suffix, across, seed):
    draw = np.random.default_rng(seed)
    issue = np.datetime64("2021-03-14T00:00:00") + np.arange(30).repeat(5) * 43_200
    long = pd.DataFrame({"issue_time": issue, "valid_time": issue + np.tile(np.arange(5), 30) * 43_200})
    long = long.assign(location="K", value=draw.integers(1, 9000, 150) / 4)[draw.random(150) > 0.2]
    down = "issue_time" if across == "valid_time" else "valid_time"
    wide = long.pivot(index=down, columns=across, values="value").rename_axis(index=[None, "Date", down][seed])
    wide, path = wide.rename(columns=str) if suffix == ".parquet" else wide, tmp_path / f"wide{suffix}"
    {".csv": wide.to_csv, ".xlsx": wide.to_excel, ".parquet": wide.to_parquet}[suffix](path)
    warnings = []
    found = steps(read_series(path, ReadOptions(location="K", warn=warnings.append)))
    assert found == {("K", "", at.to_datetime64(), to.to_datetime64()): v for at, to, _, v in long.itertuples(False)}
    assert not warnings


def test_a_dated_header_with_stations_members_a_zone_and_a_title():
    content = "Unit: l/s\n\nPegel;member;issued (UTC+1);14.03.2021 01:00;15.03.2021 01:00\n"
    content += "K;1;13.03.2021 01:00;1,5;2\nL;2;13.03.2021 01:00;;3\n"
    assert outline(read(content)) == {
        f"K 1 issued 2021-03-13T00:00 l/s {DAY}": [1.5, 2],
        "L 2 issued 2021-03-13T00:00 l/s 2021-03-15T00:00": [3],
    }


def test_a_bad_cell_below_a_dated_header_is_named():
    with pytest.raises(RiverbandError, match='line 2: "high" in column "2021-03-15" is not a number'):
        read(",2021-03-14,2021-03-15\n2021-03-13,1,high\n")


def test_values_on_both_sides_of_their_rows_time_need_its_name():
    content = ",2021-03-13,2021-03-15\n2021-03-14,1,2\n"
    with pytest.raises(RiverbandError, match="call the column of the rows' times issue_time or valid_time"):
        read(content)
    assert outline(read("issue_time" + content)) == {f"station issued {DAY} 2021-03-13T00:00": [1, 2]}
    assert len(read("valid_time" + content)) == 2
    with pytest.raises(RiverbandError, match="--timezone"):
        read("issued,timezone,2021-03-14,2021-03-15\n2021-03-14,CET,1,2\n")
    with pytest.raises(RiverbandError, match="whole time in one column"):
        read("issue_date,hour,2021-03-14,2021-03-15\n2021-03-13,03:00,1,2\n")


@pytest.mark.parametrize(
    ("head", "stations"),
    [("date,12.10.03,12.11.04", ["12.10.03", "12.11.04"]), ("Period,2021-03-14,2021-03-21\ndate,K1,K2", ["K1", "K2"])],
)
def test_dates_that_head_no_column_of_forecasts(head, stations):
    series = read(table(head, "2021-03-{d},{a},{b}"))
    assert [(one.header.location, one.header.issue_time) for one in series] == [(name, None) for name in stations]


@pytest.mark.parametrize("start", ["", "K,", "2021-03-01,", "K,2021-03-01,"])
def test_the_advice_for_a_wide_table_without_a_header_reads_all_of_it(cli, tmp_path, start):
    source, out = tmp_path / "t.csv", tmp_path / "out.csv"
    source.write_text(table("", start + "2021-03-{d}" + ",{a}" * 6))
    advised = re.search(r"--columns \S+", cli("convert", source, out, code=1).stderr)[0]
    cli("convert", source, out, *advised.split())
    assert [one.values.tolist() for one in read_series(out)] == [A] * 6


def test_a_read_of_a_sliver_says_so():
    content, chosen = table("", "2021-03-{d}" + ",{a}" * 6), (("time", "1"), ("value", "2"))
    assert "only 1 of its 6 columns of numbers" in warnings_of(content, columns=chosen)
    assert "only" not in warnings_of(content, columns=(*chosen, ("ignore", "3+4+5+6+7")))
