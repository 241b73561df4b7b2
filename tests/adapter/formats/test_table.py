import gzip
import io
import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riverband.errors import RiverbandError
from riverband.formats import Source, read_series
from riverband.formats.csv_out import write_table
from riverband.formats.options import ReadOptions
from riverband.formats.sheets import csv_sheet, lines
from riverband.formats.tabular import grouping
from riverband.formats.tabular.table import read as read_table
from riverband.series import Header, Series
from support import DATA

BERLIN = ZoneInfo("Europe/Berlin")
CLEAN = """location,time,value
0101,2015-03-12T06:00:00Z,1234.5
0101,2015-03-13T00:00:00Z,-0.25
Köln,2015-03-12T06:00:00Z,3
"""
EXPECTED = {
    "0101": {"2015-03-12T06:00:00": 1234.5, "2015-03-13T00:00:00": -0.25},
    "Köln": {"2015-03-12T06:00:00": 3.0},
}


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return list(read_table(Source("t.csv", io.BytesIO(data)), ReadOptions(**options)))


def usable(series):
    return {str(time): value for time, value in zip(series.times, series.values, strict=True) if value == value}


def by_location(content, **options):
    return {one.header.location: usable(one) for one in read(content, **options)}


def warnings_of(content, **options):
    said = []
    read(content, warn=said.append, **options)
    return said


def column(cells, header="location;time;value", row="A;{time};{cell}"):
    times = np.datetime64("2020-01-01") + np.arange(len(cells))
    return "\n".join([header, *(row.format(time=t, cell=c) for t, c in zip(times, cells, strict=True))]) + "\n"


def times_of(*cells, **options):
    return [str(time) for time in read(column(cells, row="A;{cell};1"), **options)[0].times]


def same(first, second):
    assert [one.header._replace(source="") for one in first] == [one.header._replace(source="") for one in second]
    for one, other in zip(first, second, strict=True):
        assert one.times.dtype == "datetime64[s]"
        np.testing.assert_array_equal(one.times, other.times)
        np.testing.assert_array_equal(one.values, other.values)


@pytest.fixture(params=[None, 24], ids=["whole", "in pieces"])
def any_block_size(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(lines, "BLOCK_BYTES", request.param)


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 le, no mark": CLEAN.encode("utf-16-le"),
    "utf-16 be, no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ö", "o\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "dos end of file": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "    "),
    "padded": CLEAN.replace(",", " , "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("1234.5", '"1234,5"').replace("-0.25", '"-0,25"'),
    "thousands comma": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands point": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "thousands space": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1\xa0234"),
    "thousands apostrophe": CLEAN.replace("1234", "1'234"),
    "typographic minus": CLEAN.replace("-0.25", "−0.25"),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "excel's text formula": CLEAN.replace("0101,", '="0101",'),
    "titles": "Discharge, by station and date,\nStation,all\nDate,2020-01-01\n,,\n\n" + CLEAN,
    "comments": "# columns: station, time, flow\n" + CLEAN.replace("Köln", '# it\'s "next\n// too\nKöln'),
    "commented header": "#" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "empty rows of full width": CLEAN + ",,\n,,\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "units row": CLEAN.replace("value\n", "value\n-,UTC,m3/s\n"),
    "footer": CLEAN + "Total,,1237.25\nSource: the agency",
    "joined files": CLEAN.replace("Köln", "\ufefflocation,time,value\nKöln"),
    "synonyms": CLEAN.replace("location,time,value", "STATION , Date/Time,Mean Discharge [m³/s]"),
    "german": CLEAN.replace("location,time,value", "Pegel,Zeitpunkt,Abfluss in m3/s"),
    "missing": CLEAN + "".join(f"0101,2016-01-1{i},{x}\n" for i, x in enumerate(["NA", "-999", "", "-9999.0", "#N/A"])),
    "same row twice": CLEAN + "Köln,2015-03-12T06:00:00Z,3.0\n",
    "missing duplicate": CLEAN + "Köln,2015-03-12T06:00:00Z,NA\n",
    "any order": "value,note,time,site\n-0.25,\"a,\nb\",2015-03-13,0101\n"
    "3,,2015-03-12 06:00,Köln\n1234.5,,2015-03-12 6:00,0101\n",
    "id and name": "name,id,time,q\nx,0101,2015-03-12 06:00,1234.5\nx,0101,2015-03-13,-.25\n"
    "y,Köln,2015-03-12 06:00,3\n",
    "a column a station": "date,0101,Köln (m3/s),remarks\n2015-03-12 06:00,1234.5,3,ok\n2015-03-13 00:00,-0.25,,\n",
    "pandas' index": ",0101,Köln\n2015-03-12 06:00:00+00:00,1234.5,3\n2015-03-13 00:00:00+00:00,-0.25,\n",
    "fews export": "GMT+1,0101,Köln\n,Q.obs,Q.obs\n2015-03-12 07:00:00,1234.5,3\n2015-03-13 01:00:00,-0.25,-999\n",
    "date and time apart": "Datum;Uhrzeit;0101;Köln\n12.03.2015;06:00;1.234,5;3\n12.03.2015;24:00;-0,25;\n",
    "a date with midnight": "date,time,0101,Köln\n3/12/2015 0:00,6:00,1234.5,3\n3/13/2015 0:00,0:00,-0.25,\n",
    "clock without colon": "date,time,0101,Köln\n20150312,600,1234.5,3\n20150313,0,-0.25,\n",
    "calendar columns": "Year,Month,Day,Hour,0101,Köln\n2015,3,12,6,1234.5,3\n2015,3,13,0,-0.25,\n",
    "zone in the header": "time (CET),0101,Köln\n2015-03-12 07:00,1234.5,3\n2015-03-13 01:00,-0.25,\n",
    "zone column": "# notes\nagency_cd\tsite_no\tdatetime\ttz_cd\tflow\tflow_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
    "US\t0101\t2015-03-12 01:00\tEST\t1234.5\tA\nUS\t0101\t2015-03-12 20:00\tEDT\t-0.25\tA\n"
    "US\tKöln\t2015-03-12 02:00\tEDT\t3\tP\nUS\tKöln\t2015-03-12 03:00\tEDT\tIce\tP\n",
}  # fmt: skip


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_table_as_people_save_it_gives_the_clean_result(content, any_block_size):
    assert by_location(content) == EXPECTED


def test_a_clean_table_gives_plain_headers_and_no_warning():
    assert [one.header for one in read(CLEAN)] == [Header("0101", source="t.csv"), Header("Köln", source="t.csv")]
    assert warnings_of(CLEAN) == []


@pytest.mark.parametrize(
    "text",
    [
        "2015-03-25T18:30:00Z", "2015-03-25 18:30", "2015-03-25t18:30:00.000z", "2015-03-25T18:29:59.9999Z",
        "2015-03-25T19:30+01:00", "2015-03-26 00:00:00 +0530", "2015-03-25T13:30-05", "2015-03-25 19:30 CET",
        "2015-03-25 19:30 GMT+1", "2015-03-25 18:30 UTC", "2015/3/25 18:30", "2015.03.25 18.30", "20150325T1830",
        "201503251830", "20150325183000", "25/03/2015 18:30", "3/25/2015 6:30 PM", "3/25/2015 6:30:00\u202fp.m.",
        "25.03.2015, 18:30 Uhr", "25-03-2015 18h30", "25/03/15 18:30", "25 Mar 2015 18:30", "25-MAR-15 18:30",
        "25MAR2015:18:30:00", "25. März 2015 18:30", "March 25th, 2015 6:30pm", "Wed, 25 Mar 2015 18:30:00 GMT",
        "2015年3月25日 18:30", "42088.77083",
    ],
)  # fmt: skip
def test_spellings_of_a_time(text):
    assert times_of(text) == ["2015-03-25T18:30:00"]


def test_noon_midnight_and_distant_years():
    assert times_of("1851-10-01", "1/31/2020 12:00 AM", "1/31/2020 12:00 PM", "2020-02-29 24:00", "2551-01-02") == [
        "1851-10-01T00:00:00", "2020-01-31T00:00:00", "2020-01-31T12:00:00", "2020-03-01T00:00:00",
        "2551-01-02T00:00:00",
    ]  # fmt: skip
    assert times_of("2551-07-01 02:00", timezone=BERLIN) == ["2551-07-01T00:00:00"]


def test_one_date_anywhere_settles_the_order_of_day_and_month(any_block_size):
    assert times_of("03/04/2020", "05/04/2020", "13/04/2020")[0] == "2020-04-03T00:00:00"
    assert times_of("03/04/2020", "03/05/2020", "03/13/2020")[0] == "2020-03-04T00:00:00"
    assert times_of("03/04/2020", date_order="mdy") == ["2020-03-04T00:00:00"]
    assert times_of("03/04/2020", date_order="dmy") == times_of("03.04.2020") == ["2020-04-03T00:00:00"]
    assert times_of("04/04/2020") == ["2020-04-04T00:00:00"]


@pytest.mark.parametrize(
    ("cells", "options", "first"),
    [
        (["1.234"] * 150 + ["12.5"], {}, 1.234),
        (["1.234"] * 150 + ["12,5"], {}, 1234),
        (["1,234", "1,234,567"], {}, 1234),
        (["1,234", "0,125"], {}, 1.234),
        (["1.234", "-999.0", "2,5"], {}, 1234),
        (["1,234", "987"], {}, 1.234),
        (["1.234"], {"decimal": "."}, 1.234),
        (["1.234"], {"decimal": ","}, 1234),
        (["1,5E+03"], {}, 1500),
        (["123.000", "-999.000"], {}, 123),
        (["-99"], {}, -99),
    ],
)
def test_one_number_anywhere_settles_the_decimal_mark(cells, options, first):
    assert read(column(cells), **options)[0].values[0] == first


REFUSED = [
    ("", "t.csv: is empty"),
    ("A,2020-01-01,1,5\nA,2020-01-02,2,6\n", "no header row was found.* --columns time=2,location=1,value=3"),
    ("location,time\nA,2020-01-01\n", "no value column .* --columns value=NAME"),
    ("site,time,flow,stage\nA,2020-01-01,1,2\n", '"flow", "stage" could be the value; choose one with --columns'),
    ("site,made,for,flow\nA,2020-01-01,2020-01-02,2\n", '"made", "for" could be the time.*issue_time=NAME'),
    ("site,issue_time,lead,flow\nA,2020-01-01,1,2\n", "call it lead_hours or lead_days"),
    ("site,issue_time,time,q\nA,12:00,2020-01-01,1\n", '"12:00" in column "issue_time" is not a date'),
    ("time,A1,A1\n2020-01-01,1,2\n", 'two columns are called "A1"'),
    (column(["03/04/2020"], row="A;{cell};1"), 'line 2: "03/04/2020" could be March or April; pass --date-order'),
    (column(["13/04/2020", "04/14/2020"], row="A;{cell};1"), r'line 3: .* day first \(as in "13/04/2020"\)'),
    (column(["2020-01"], row="A;{cell};1"), 'line 2: "2020-01" in column "time" is not a date'),
    (column(["15-03-25"], row="A;{cell};1"), "could start or end with the year"),
    (column(["2021-02-29"], row="A;{cell};1"), 'line 2: "2021-02-29" in column "time" is not a date'),
    (column(["2021-02-02 24:30"], row="A;{cell};1"), "is not a date"),
    (column(["2021-02-02", ""], row="A;{cell};1"), "line 3: has no time"),
    (column(["2021-02-02 12:00 IST"], row="A;{cell};1"), "no zone that has one meaning"),
    (column(["1.234", "987"]), 'line 2: "1.234" could be a decimal fraction or 1234; pass --decimal'),
    ('site,time,q\nA,2020-01-01,"1,234"\n', "pass --decimal"),
    (column(["1,5", "2.5"]), r'line 3: "2.5" .* decimal mark "," \(as in "1,5"\)'),
    (column(["1.5", "1,23,4"]), "line 3: .* is not a number"),
    (column(["1.5", "<0.1"]), 'line 3: "<0.1" in column "value" is not a number'),
    (column(["1.5", "1_000"]), "is not a number"),
    (column(["1.5", "10³"]), "is not a number"),
    (column(["TRUE", "FALSE"]), "is not a number"),
    ("# one\n\n" + CLEAN.replace("-0.25", "\n\n0101,2016-01-01,x"), "line 7: "),
    (CLEAN.replace("-0.25", "0,25"), "line 3: has 4 cells, but the header has 3"),
    (CLEAN.replace("Köln", ""), "line 4: has no location"),
    (CLEAN + "A;2020-01-01;5\n", "line 5: has no time"),
    (CLEAN.replace("1234.5", '"1234.5'), "line 2: a quote is opened and not closed"),
    (CLEAN + "time,location,value\n2020-01-01,A,1\n", "line 5: a second table"),
    ("time,01,02\n2020-01-01,1,2\ntime,03,04\n2020-01-02,1,2\n", "line 3: a second table"),
    (CLEAN + "Köln,2015-03-1", "line 5: the file is cut off"),
    (CLEAN + "Kö", "line 5: the file is cut off"),
    (CLEAN + 'Köln,2015-03-14,"1', "line 5: a quote is opened"),
    (CLEAN.encode("utf-16")[:-1], "is cut off"),
    (CLEAN.encode() + bytes(50), "line 5: holds zero bytes"),
    (CLEAN.replace("Köln", "Волга").encode("cp1251"), "line 4: is not UTF-8.*--encoding"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_refusals_name_the_place_and_the_remedy(content, message):
    with pytest.raises(RiverbandError, match=message):
        read(content)


WARNED = [
    (CLEAN + "0101,2015-03-13,7\n", 'lines 3 and 5: conflicting duplicates, -0.25 and 7, for "0101" at 2015-03-13T00'),
    (column("1234567", "site;time;q;run", "A;2020-01-01;{cell};{cell}"), '6 conflicting .* one of "run" tells'),
    ("time,value\n2020-01-01,1\n", 'called "station"; name it with --location'),
    ("time,Ulm,Rain\n2020-01-01,1.5,2.5\n", 'without "Rain"'),
    (column(["1,234"]), 'line 2: "1,234" was read as a decimal fraction'),
    (column(["1", "#DIV/0!"]), "line 3: spreadsheet errors"),
    (column(["03.04.2020"], row="A;{cell};1"), "day first, unless you pass --date-order mdy"),
    (column(["13/04/20"], row="A;{cell};1"), "1950 to 2049"),
    ("Times in CET\n" + column(["1"]), 'read as UTC, but the table says "Times in CET"'),
    (column(["1.25", "2.5", "3.75", "41"]).rstrip(), "line 5: .* may be cut off"),
    (column(["1"] * 4, "site;q;time", "A;{cell};{time}") + "A;1;2020-02-1", "line 6: .* may be cut off"),
    (CLEAN + "#12,2020-01-01,5\n", "line 5: .* skipped as a comment"),
    (CLEAN.replace("value\n", "value\nA,today,high\n"), 'line 2: "A today high" is not a row of data'),
    (CLEAN + "Mean,,5\n", 'line 5: "Mean" is not a row of data'),
    (CLEAN.encode("cp1252"), 'read as Windows-1252, which gives "Köln" in line 4'),
]


@pytest.mark.parametrize(("content", "message"), WARNED, ids=[message for _, message in WARNED])
def test_what_had_to_be_assumed_is_reported_once(content, message):
    assert len([said for said in warnings_of(content) if re.search(message, said)]) == 1


def test_the_last_of_conflicting_duplicates_wins():
    assert by_location(CLEAN + "0101,2015-03-13,7\n")["0101"]["2015-03-13T00:00:00"] == 7


def test_a_cut_gzip_is_refused(tmp_path):
    (tmp_path / "t.csv.gz").write_bytes(gzip.compress(column(range(2000)).encode())[:-40])
    with pytest.raises(RiverbandError, match="cut off or damaged"):
        list(read_series(tmp_path / "t.csv.gz"))


def test_limits_on_lines_and_cells(monkeypatch):
    monkeypatch.setattr(csv_sheet, "_MAX_CELLS", 10_000)
    with pytest.raises(RiverbandError, match="far shorter than the header"):
        read("time," + ",".join(f"s{n}" for n in range(20)) + "\n" + "2020-01-01,1\n" * 2000)
    monkeypatch.setattr(lines, "BLOCK_BYTES", 64)
    monkeypatch.setattr(lines, "MAX_LINE", 500)
    with pytest.raises(RiverbandError, match="has a line of over 500"):
        read(CLEAN + "x" * 2000)


def test_columns_option_names_what_no_synonym_does():
    content = "Ort;Wann;Um;Menge (l/s);Stand;value\nA;25.03.2015;18:30;1,5;2;3\n"
    columns = (("location", "ort"), ("time", "Wann+Um"), ("value", "Menge"), ("issue_time", "of another file"))
    (one,) = read(content, columns=columns)
    assert (one.header.location, one.header.units, usable(one)) == ("A", "l/s", {"2015-03-25T18:30:00": 1.5})
    with pytest.raises(RiverbandError, match='"worth" is not one of our columns'):
        read(content, columns=(*columns, ("worth", "Stand")))


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        ("Date,Discharge (m3/s)", {}, [("station", "m3/s")]),
        ("date,flow_cfs", {"location": "X", "units": "m3/s"}, [("X", "cfs")]),
        ("date,Q", {"units": "m3/s"}, [("station", "m3/s")]),
        ("date,GLOO2", {}, [("GLOO2", "")]),
        ("date,anything", {"location": "X"}, [("X", "")]),
        ("date,Frankfurt (Oder),Ulm [cm]", {}, [("Frankfurt (Oder)", ""), ("Ulm", "cm")]),
        ("date,12.10.03", {}, [("12.10.03", "")]),
        ("date,data", {}, [("station", "")]),
        ("date,F,G,H", {}, [("F", ""), ("G", ""), ("H", "")]),
        ("date,Ens,Basin", {}, [("Ens", ""), ("Basin", "")]),
        ("date,discharge,precip,flag", {}, [("station", "")]),
    ],
)
def test_stations_and_units_without_a_location_column(header, options, expected):
    content = f"{header}\n2020-01-01{',1.5' * header.count(',')}\n"
    assert [(one.header.location, one.header.units) for one in read(content, **options)] == expected


@pytest.mark.parametrize(
    "content",
    [
        "location,issue_time,valid_time,member,value\nA,2020-01-01T12:00Z,2020-01-02,1,5\nA,2020-01-01T12:00Z,2020-01-02,2,6\n",
        "Site;Issue Date;Issue Time;Valid Date;Valid Time;Ensemble;Flow\nA;2020-01-01;12:00;2020-01-02;00:00;1.0;5\n"
        "A;2020-01-01;12:00;2020-01-02;00:00;2.0;6\n",
        "id,issued,forecast_time,realization,q\nA,2020-01-01 12:00,2020-01-02,1,5\nA,2020-01-01 12:00,2020-01-02,2,6\n",
        "site,forecast_date,lead_hours,m1,m2\nA,2020-01-01 12:00,12,5,6\n",
    ],
)  # fmt: skip
def test_layouts_of_an_ensemble_forecast(content):
    found = [(*one.header[:5], str(one.header.issue_time), usable(one)) for one in read(content)]
    assert found == [
        ("A", "", (), "", member, "2020-01-01T12:00:00", {"2020-01-02T00:00:00": value})
        for member, value in (("1", 5), ("2", 6))
    ]


def test_quantiles_read_as_an_ensemble_and_their_companions_as_parameters():
    content = (
        "location,issue_time,valid_time,status,Q02.5,Q50,P_high,P_other,ANY_high,stage_Q50\n"
        "A,2020-01-01T00:00:00Z,2020-01-02T00:00:00Z,1,2,3,0.25,,0.5,-4\n"
    )
    assert [(*one.header[1:5], one.header.units, *one.values) for one in read(content, units="m3/s")] == [
        ("status", (), "", "", "", 1),
        ("", (), "riverband", "Q02.5", "m3/s", 2),
        ("", (), "riverband", "Q50", "m3/s", 3),
        ("exceedance", ("high",), "", "", "", 0.25),
        ("ANY_high", (), "", "", "", 0.5),
        ("stage_Q50", (), "", "", "", -4),
    ]


def test_a_tolerant_read_spoils_only_the_series_of_a_bad_cell():
    content = CLEAN + "B,2020-01-01,1\nB,2020-01-02,high\nC,2020-13-01,1\nD,2020-01-01,1,5\n"
    series = read(content, tolerant=True)
    assert {one.header.location: usable(one) for one in series if not one.problem} == EXPECTED
    assert [(one.header.location, one.problem[:13], one.times.size) for one in series[2:]] == [
        ("B", "t.csv, line 6", 0), ("C", "t.csv, line 7", 0), ("D", "t.csv, line 8", 0),
    ]  # fmt: skip


def local(times, zone):
    return pd.DatetimeIndex(times).tz_localize("UTC").tz_convert(zone).strftime("%Y-%m-%d %H:%M")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago", "Australia/Lord_Howe"])
@pytest.mark.parametrize("minutes", [15, 60, 360])
@pytest.mark.parametrize("order", ["oldest first", "newest first", "by the clock"])
def test_the_repeated_hour_is_settled_by_file_order_or_by_the_step(zone, minutes, order):
    nights = np.array(["2020-10-24T01", "2020-10-31T01", "2020-04-03T01", "2021-10-30T01"], "datetime64[s]")
    times = np.unique(nights[:, None] + np.arange(0, 3 * 1440, minutes).astype("timedelta64[m]"))
    rows = list(zip(local(times, zone), range(len(times)), strict=True))
    rows = {"oldest first": rows, "newest first": rows[::-1], "by the clock": sorted(rows)}[order]
    content = "site,time,q\n" + "".join(f"{site},{time},{value}\n" for time, value in rows for site in "AB")
    for one in read(content, timezone=ZoneInfo(zone), warn=pytest.fail):
        np.testing.assert_array_equal(one.times, times)
        np.testing.assert_array_equal(one.values, np.arange(len(times)))


def test_two_forecasts_issued_in_the_repeated_hour_stay_apart():
    issues = np.datetime64("2020-10-24T21", "s") + np.arange(7) * 3600
    expected = [
        Series(Header("A", issue_time=t), t + np.arange(1, 5) * 3600, np.full(4, n)) for n, t in enumerate(issues)
    ]
    rows = [
        f"A,{local([one.header.issue_time], BERLIN)[0]},{time},{one.values[0]}\n"
        for one in expected
        for time in local(one.times, BERLIN)
    ]
    same(read("site,issue_time,valid_time,q\n" + "".join(rows), timezone=BERLIN, warn=pytest.fail), expected)


def test_local_times_that_are_skipped_or_cannot_be_settled():
    with pytest.raises(RiverbandError, match=r"does not exist in Europe/Berlin.*--timezone \+01:00"):
        times_of("2020-03-29 02:30", timezone=BERLIN)
    (said,) = warnings_of(column(["2020-10-25 02:30"], row="A;{cell};1"), timezone=BERLIN)
    assert "line 2: the clocks show this time twice" in said
    assert times_of("2020-10-25 02:30Z", timezone=BERLIN) == ["2020-10-25T02:30:00"]


@pytest.mark.parametrize("rows_in_memory", [50, 400, 10**6])
def test_shuffled_rows_give_whole_series_in_order_of_first_appearance(rows_in_memory, monkeypatch):
    monkeypatch.setattr(grouping, "ROWS_IN_MEMORY", rows_in_memory)
    monkeypatch.setattr(grouping, "_PAGE_ROWS", 16)
    monkeypatch.setattr(lines, "BLOCK_BYTES", 4000)
    random = np.random.default_rng(1)
    day = np.datetime64("2020-01-01", "s") + np.arange(12) * 86400
    picks = {"location": list("ABCDE"), "issue_time": day[:6], "member": list("123"), "valid_time": day}
    frame = pd.DataFrame({name: random.choice(among, 1500) for name, among in picks.items()})
    frame["value"] = random.normal(size=1500)
    expected = []
    for (location, issue, member), rows in frame.groupby(["location", "issue_time", "member"], sort=False):
        last = rows.groupby("valid_time")["value"].last()
        header = Header(location, member=member, issue_time=issue.to_datetime64())
        expected.append(Series(header, last.index.to_numpy(), last.to_numpy()))
    same(read(frame.to_csv(index=False)), expected)


def test_a_full_temporary_folder_is_reported(monkeypatch, tmp_path):
    monkeypatch.setattr(grouping, "ROWS_IN_MEMORY", 1)
    monkeypatch.setattr(lines, "BLOCK_BYTES", 24)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    with pytest.raises(RiverbandError, match="set TMPDIR"):
        read(CLEAN)


LABELS = st.text(" \t\n'\"=+-@#,;|\\/`aö0.é坊", max_size=5)
SECONDS = st.integers(-4_000_000_000, 19_000_000_000)


@st.composite
def any_series(draw):
    header = Header(
        draw(LABELS.filter(bool)), draw(LABELS), tuple(sorted(draw(st.lists(LABELS.filter(bool), max_size=2)))),
        draw(LABELS), draw(st.sampled_from(["", "0", "01", "Q05", "=1"])),
        draw(st.none() | SECONDS.map(lambda seconds: np.datetime64(seconds, "s"))), units=draw(LABELS),
    )  # fmt: skip
    steps = draw(st.dictionaries(SECONDS, st.floats(-998, 1e300), min_size=1, max_size=4))
    return Series(header, np.array(sorted(steps), "datetime64[s]"), np.array([steps[t] for t in sorted(steps)]))


@given(st.lists(any_series(), max_size=4, unique_by=lambda one: one.header))
def test_what_is_written_reads_back_exactly(series):
    stream = io.BytesIO()
    write_table(stream, series)
    same(read(stream.getvalue()), series)


def test_a_label_of_several_lines_does_not_disturb_the_other_columns():
    content = 'site,ensemble,member,issue_time,time,q\nA,"a\n0,0,0,0",1,2020-01-01,2020-01-02,5\n'
    assert read(content)[0].header[3:6] == ("a\n0,0,0,0", "1", np.datetime64("2020-01-01"))


def test_a_label_of_several_lines_in_the_first_rows_is_no_header():
    series = [
        Series(Header("0", name, (name,) if name else ()), np.zeros(1, "datetime64[s]"), np.ones(1))
        for name in ("", "\n0")
    ]
    stream = io.BytesIO()
    write_table(stream, series)
    same(read(stream.getvalue()), series)


def test_the_written_layout():
    header = Header("=A", "Q", ("a", "b"), "E", "1", np.datetime64("2020-01-01", "s"), units="m3/s")
    stream = io.BytesIO()
    write_table(
        stream, [Series(header, np.array(["2020-01-02", "2020-01-03"], "M8[s]"), np.array([np.nan, 0.1], "f4"))]
    )
    assert stream.getvalue() == (
        b"location,parameter,qualifier,ensemble,member,issue_time,valid_time,value,units\n"
        b"'=A,Q,a|b,E,1,2020-01-01T00:00:00Z,2020-01-03T00:00:00Z,0.1,m3/s\n"
    )


def damaged(random, data):
    bits = [
        b",",
        b";",
        b'"',
        b"\n",
        b"\r",
        b" ",
        b"\t",
        b"#",
        b"-",
        b".",
        b":",
        b"9" * 25,
        b"\xff",
        b"\0",
        b"time",
        b"(",
    ]
    for _ in range(random.integers(1, 4)):
        start = random.integers(len(data) + 1)
        new = [b"", bits[random.integers(len(bits))], data[random.integers(len(data) + 1) :][:12]][random.integers(3)]
        data = data[:start] + new + data[start + random.choice([0, 1, 1, 5, 200]) :]
    return data


@pytest.mark.parametrize("many_columns", [1, csv_sheet.MANY_COLUMNS])
def test_rows_read_one_by_one_give_what_the_quick_way_gives(many_columns, monkeypatch):
    def outcome(data):
        try:
            return [(one.header, usable(one), one.problem) for one in read(data, tolerant=True)]
        except RiverbandError as error:
            return str(error)

    random = np.random.default_rng(5)
    names = ("clean", "all quoted", "thousands point", "a column a station", "date and time apart")
    tables = [damaged(random, SAVED[name].encode()) for name in names * 30] + [SAVED[name] for name in names]
    monkeypatch.setattr(csv_sheet, "MANY_COLUMNS", many_columns)
    quick = [outcome(data) for data in tables]
    monkeypatch.setattr(csv_sheet.CsvSheet, "_regular", lambda *_: None)
    assert [outcome(data) for data in tables] == quick


def test_damaged_tables_give_series_or_our_own_error(rounds=600):
    random = np.random.default_rng(7)
    seeds = [*SAVED.values(), *(content for content, _ in REFUSED + WARNED)]
    outcomes = set()
    for _ in range(rounds):
        seed = seeds[random.integers(len(seeds))]
        data = damaged(random, seed.encode() if isinstance(seed, str) else seed)
        try:
            series = read(data, tolerant=bool(random.integers(2)), timezone=BERLIN)
        except RiverbandError as error:
            assert str(error).startswith("t.csv")
            outcomes.add("refused")
        else:
            assert all((np.diff(one.times) > np.timedelta64(0, "s")).all() and one.header.location for one in series)
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


@pytest.mark.shared
@pytest.mark.parametrize("name", ["abrfc_operational/forecasts", "danube_stage_sample/observed"])
def test_real_tables_agree_with_pandas(name):
    path = DATA / f"{name}.csv.gz"
    frame = pd.read_csv(path, dtype={"location": str})
    times = "time" if "time" in frame else "valid_time"
    groups = frame.groupby([key for key in ("location", "issue_time") if key in frame], sort=False)
    for one, (key, rows) in zip(read(gzip.decompress(path.read_bytes()), warn=pytest.fail), groups, strict=True):
        assert (one.header.location, f"{one.header.issue_time}Z")[: len(key)] == key
        assert usable(one) == pytest.approx(dict(zip(rows[times].str[:-1], rows["value"], strict=True)), rel=1e-15)
