"""Workbooks, Parquet, a file a station, and formats that are not read."""

import gzip
import sys
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pi_support import mutations
from riverband.errors import RiverbandError
from riverband.formats import ReadOptions, limits, read_series
from riverband.formats.sources import Source
from riverband.formats.tabular import frames
from riverband.formats.tabular import workbook as sheets
from table_support import A, B, outline, table

DAY = "2021-03-14T00:00"
DAYS = [datetime(2021, 3, 14 + n) for n in range(8)]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def column(values, head=("time", "flow")):
    return [head, *zip(DAYS, values, strict=True)]


def test_a_sheet_goes_through_the_reader_of_tables(tmp_path):
    rows = [[], [None, "Pegel:", 417], [None, "Datum", "Uhrzeit", "Q [l/s]"]]
    rows += [[None, date(2021, 3, 14), time(6, 30), 1.234], [None, date(2021, 3, 15), time(0), "2,5"]]
    path = workbook(tmp_path / "a.xlsx", Info=[["Made by", "us"]], Daten=rows, Leer=[])
    said = []
    assert outline(read_series(path, ReadOptions(warn=said.append))) == {"417 l/s 2021-03-14T06:30": [1.234, 2.5]}
    assert said[-1].startswith(f"{path}: passed over 1 of 2 sheets: {path}[Info]")
    with pytest.raises(RiverbandError, match=r'a.xlsx\[Daten\], line 6: "x"'):
        list(read_series(workbook(path, Daten=[*rows, [None, date(2021, 3, 16), time(0), "x"]])))


def test_a_sheet_a_station_and_a_chosen_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Ulm=column(A), Passau=column(B))
    assert outline(read_series(path)) == {f"Ulm {DAY}": A, f"Passau {DAY}": B}
    with pytest.raises(RiverbandError, match="--sheet"):
        list(read_series(workbook(path, observed=column(A), simulated=column(B)), ReadOptions(location="K")))
    assert outline(read_series(path, ReadOptions(sheet="Simulated"))) == {f"station {DAY}": B}
    with pytest.raises(RiverbandError, match='has no sheet "x", only "observed", "simulated"'):
        list(read_series(path, ReadOptions(sheet="x")))


def test_a_cell_far_from_the_table_is_refused_before_memory_is_taken(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "time", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(RiverbandError, match="spans more than 50,000,000 cells"):
        list(read_series(tmp_path / "a.xlsx"))


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet"])
@settings(max_examples=10)
@given(values=st.lists(st.integers(-900_000, 10**9).map(lambda n: n / 1000), min_size=8, max_size=8))
def test_any_numbers_come_back(tmp_path_factory, suffix, values):
    path = tmp_path_factory.getbasetemp() / f"numbers{suffix}"
    frame = pd.DataFrame({"location": "007", "time": DAYS, "value": values})
    frame.to_parquet(path) if suffix == ".parquet" else frame.to_excel(path, index=False)
    assert outline(read_series(path)) == {f"007 {DAY}": values}


def test_parquet_with_an_index_a_zone_and_single_precision(tmp_path, monkeypatch):
    times = pd.DatetimeIndex(DAYS[:2], name="time", tz="UTC").tz_convert("Asia/Tokyo")
    pd.DataFrame({"K1": np.array([0.1, 2], "f4")}, times).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "b.parquet.gz").write_bytes(gzip.compress((tmp_path / "a.parquet").read_bytes()))
    assert outline(read_series(tmp_path / "b.parquet.gz")) == {f"K1 {DAY}": [0.1, 2]}
    monkeypatch.setattr(limits, "GRID_CELLS", 3)
    with pytest.raises(RiverbandError, match="more than 3 cells, which is the limit"):
        list(read_series(tmp_path / "a.parquet"))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(RiverbandError, match=r"riverband\[parquet\]"):
        list(read_series(tmp_path / "a.parquet"))


def test_a_stray_cell_far_below_costs_no_work_for_the_rows_between_and_keeps_its_number(tmp_path, monkeypatch):
    book, cells, warnings = openpyxl.Workbook(), [], []
    for row, values in enumerate(column(A), 3):
        for place, value in enumerate(values, 2):
            book.active.cell(row, place, value)
    book.active.cell(50_000, 2, "checked")
    book.save(tmp_path / "a.xlsx")
    monkeypatch.setattr(sheets, "_cell", lambda *cell, spell=sheets._cell: cells.append(cell) or spell(*cell))
    assert outline(read_series(tmp_path / "a.xlsx", ReadOptions(warn=warnings.append))) == {f"station {DAY}": A}
    assert 'line 50000: "checked" is not a row of data' in warnings[-1]
    assert len(cells) == 2 * (len(A) + 2)


def test_parquet_is_read_a_part_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "_CELLS_AT_ONCE", 1)
    times = pd.date_range("2021-03-14", periods=250, name="time")
    frame = pd.DataFrame({"location": ["K", "L"] * 125, "value": np.arange(250.0)}, times)
    frame.to_parquet(tmp_path / "a.parquet")
    with (tmp_path / "a.parquet").open("rb") as stream:
        assert list(map(len, frames.parquet_frames(Source("a", stream)))) == [100, 100, 50]
    found = outline(read_series(tmp_path / "a.parquet"))
    assert found == {f"K {DAY}": list(range(0, 250, 2)), "L 2021-03-15T00:00": list(range(1, 250, 2))}
    frame.assign(value=["1"] * 230 + ["bad"] * 20).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(RiverbandError, match="row 230"):
        list(read_series(tmp_path / "a.parquet"))
    frame[:0].to_parquet(tmp_path / "a.parquet")
    assert not list(read_series(tmp_path / "a.parquet"))


def test_a_want_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise pyarrow.ArrowMemoryError("malloc of size 1 failed")

    pd.DataFrame({"time": DAYS, "K1": A}).to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr(pyarrow.parquet.ParquetFile, "iter_batches", fail)
    with pytest.raises(RiverbandError, match="does not fit in memory"):
        list(read_series(tmp_path / "a.parquet"))


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet"])
def test_damage_gives_our_own_error(tmp_path, suffix):
    path, frame, refused = tmp_path / f"a{suffix}", pd.DataFrame({"time": DAYS, "K1": A}), 0
    frame.to_parquet(path) if suffix == ".parquet" else frame.to_excel(path, index=False)
    for content in mutations(path.read_bytes(), 60):
        path.write_bytes(content)
        try:
            list(read_series(path))
        except RiverbandError as error:
            refused += str(error).startswith(str(path))
    assert refused > 10


@pytest.mark.parametrize(
    ("files", "stations"),
    [
        ({"Ulm.csv": 2021, "Passau.csv": 2021}, {"Ulm", "Passau"}),
        ({"ID_17_Q.csv": 2020, "ID_250_Q.csv": 2021}, {"17", "250"}),
        ({"q_A1_2020.csv": 2020, "q_A1_2021.csv": 2021, "q_B2_2021.csv.gz": 2021}, {"A1", "B2"}),
        ({"A1/flow.csv": 2021, "B2/flow.csv": 2021}, {"A1", "B2"}),
        ({"12.4.0.csv": 2021, "12.7.0.csv": 2021}, {"12.4.0", "12.7.0"}),
        ({"2020.csv": 2021, "2021.csv": 2021}, {"2020", "2021"}),
        ({"2020.csv": 2020, "2021.csv": 2021}, {"station"}),
        ({"Ulm_2020-03-14.csv": 2020, "Ulm_2021-03-14.csv": 2021}, {"station"}),
        ({"old.csv": 2020, "new.csv": 2021}, {"station"}),
        ({"part1.csv": 2020, "part 2.csv": 2021}, {"station"}),
        ({"a.csv": 2020, "b.csv": 2021}, {"station"}),
        ({"only.csv": 2021}, {"station"}),
    ],
)
def test_tables_without_a_station_in_a_folder(tmp_path, files, stations):
    for name, year in files.items():
        content = table("time,value", str(year) + "-03-{d},{a}").encode()
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    (tmp_path / "sites.csv").write_text("station,area\nA1,5\n")
    said = []
    found = list(read_series(tmp_path, ReadOptions(warn=said.append)))
    assert ({one.header.location for one in found}, len(found)) == (stations, len(files))
    assert ["sites.csv" in said[0], "--location" in said[1], len(said)] == [True, True, 2]
    assert {one.header.location for one in read_series(tmp_path, ReadOptions(location="K"))} == {"K"}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.txt", b"FGUS56 KRSA\n: a remark\n.A ASHC1 0314 Z DH12/HG 4.5\n", "SHEF.*export"),
        ("a.txt", b'[{"ts_id": "1", "data": [["2021-03-14", 1]]}]', "JSON.*CSV"),
        ("a.wml", b'<wml2:Collection xmlns:wml2="http://www.opengis.net/waterml/2.0"/>', "WaterML.*CSV"),
        ("a.csv", b"<html><body>Not found</body></html>", "a web page"),
        ("a.grib", b"GRIB\0\0\0\2", "GRIB.*NetCDF"),
        ("a.dss", b"ZDSS\0\0", "HEC-DSS"),
    ],
)
def test_other_formats_are_named(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(RiverbandError, match=cause):
        list(read_series(tmp_path / name))
