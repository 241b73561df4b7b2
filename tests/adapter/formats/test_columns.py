import csv
import gzip

import numpy as np
import pandas as pd
import pytest

from riverband.errors import RiverbandError
from riverband.formats.csv_out import cell_text, text_cell, write_frame
from riverband.formats.options import ReadOptions
from riverband.formats.tabular.columns import read_columns

CLEAN = "location,area_km2,x,river\n0101,1234.5,-1.5,Röhr\n0102,7,,Inn\n"


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = tmp_path / "sites.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        required = {"location": ("station",), "area_km2": ("area", "catchment area")}
        return read_columns(path, ReadOptions(**options), required=required, text=("location",))

    return run


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        (CLEAN, [2, 3]),
        (gzip.compress(CLEAN.encode("utf-16"), mtime=0), [2, 3]),
        ("Sites\n\nStation;Area (km2);X;River\n0101;1.234,5;-1,5;Röhr\n;;;\n0102;7;NA;Inn\n".encode("cp1252"), [4, 6]),
        (CLEAN.replace("river\n", "river\n,km2,m,\n") + "Total,1241.5,,\nSource: a map\n", [3, 4]),
    ],
)
def test_a_general_table_is_read_leniently(read, content, lines):
    frame = read(content)
    assert frame.index.tolist() == lines
    assert frame.fillna({"x": 99}).to_dict("list") == {
        "location": ["0101", "0102"], "area_km2": [1234.5, 7], "x": [-1.5, 99], "river": ["Röhr", "Inn"],
    }  # fmt: skip


def test_options_supply_names_and_the_station(read):
    frame = read("Größe,east (m)\n5,6\n", columns=(("area_km2", "größe"), ("x", "east")), location="A")
    assert frame.to_dict("records") == [{"location": "A", "area_km2": 5, "x": 6}]
    assert frame.attrs["units"] == {"x": "m"}


def test_a_stray_word_in_an_optional_column_is_reported(read):
    said = []
    assert read(CLEAN + "0103,8,east,Lech\n", warn=said.append)["x"].tolist() == ["-1.5", "", "east"]
    assert len(said) == 1
    assert 'line 4: "east" is not a number, so column "x" was read as text' in said[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("area_km2", "size"), "no area_km2 column .* --columns area_km2=NAME"),
        (CLEAN.replace(",7,", ",big,"), 'line 3: "big" in column "area_km2" is not a number'),
        (CLEAN.replace(",7,", ",7,5,"), "line 3: has 5 cells"),
        (CLEAN.replace("river", "x"), 'two columns are called "x"'),
        ("location;area\nA;1.234\n", "pass --decimal"),
        (CLEAN + "0103,1", "cut off"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "sites.csv"),
        ("a,b\n1,2\n", "needs the columns location, area_km2"),
    ],
)
def test_bad_general_tables(read, content, message):
    with pytest.raises(RiverbandError, match=message):
        read(content)


def test_damaged_general_tables_give_a_frame_or_our_own_error(read, rounds=200):
    random = np.random.default_rng(3)
    outcomes = set()
    for _ in range(rounds):
        data = np.frombuffer(CLEAN.encode(), np.uint8).copy()
        data[random.integers(len(data), size=2)] = random.choice(list(b',;"\n #.-9\xff'), 2)
        try:
            assert read(data.tobytes()[: random.choice([10, 30, 99, 99])])["area_km2"].dtype == float
            outcomes.add("read")
        except RiverbandError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("01013500", "01013500"), ("Köln-Deutz 2", "Köln-Deutz 2"), ("'s-Hertogenbosch", "'s-Hertogenbosch"), ("", ""),
        ("=1+1", "'=1+1"), ("+x", "'+x"), ("-x", "'-x"), ("@x", "'@x"), ("'=x", "''=x"), ("\t=x", '"\'\t=x"'),
        ("a;=b", '"a;=b"'), ('a,"b"', '"a,""b"""'), ("#1", "'#1"), ("a ", "'a "),
    ],
)  # fmt: skip
def test_text_stays_text_and_the_guard_is_undone(text, cell):
    assert text_cell(text) == cell
    assert cell_text(next(csv.reader([cell + ","]))[0]) == text


def test_a_written_frame(tmp_path):
    frame = pd.DataFrame({
        "location": ["=1+1", None],
        "time": pd.to_datetime(["2015-03-25T13:00+01:00", None]),
        "naive": np.array(["2551-01-01", "1851-01-01"], "datetime64[s]"),
        "@x": [-1 / 3, np.nan],
        "cases": pd.array([-3, None], dtype="Int64"),
        "mixed": [-2.5, "-é"],
    })  # fmt: skip
    write_frame(tmp_path / "new" / "out.csv", frame)
    assert (tmp_path / "new" / "out.csv").read_bytes().decode() == (
        "location,time,naive,'@x,cases,mixed\n"
        "'=1+1,2015-03-25T12:00:00Z,2551-01-01T00:00:00Z,-0.333333333,-3,-2.5\n"
        ",,1851-01-01T00:00:00Z,,,'-é\n"
    )
