"""The general reader: what it understands without options, and what it will not guess."""

import re
import shlex
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riverband.errors import RiverbandError
from riverband.formats import read_series
from riverband.formats.sheets import lines
from table_support import A, B, outline, read, table, warnings_of

DAY = "2021-03-14T00:00"
UNDERSTOOD = {
    "keys above": (
        table("Station no.: 0417\nGauge name;Ulm\nUnit = l/s\nTime zone:;UTC+2\n\nDatum;Wert", "{d}.03.2021 02:00;{c}"),
        {f"0417 l/s {DAY}": A},
    ),
    "keys in French, no header": (
        table("# Code de la station : X12\n# Unité : m³/s\n# Fuseau horaire : TU", "2021-03-{d} 00:00\t{c}"),
        {f"X12 m³/s {DAY}": A},
    ),
    "a row of keys, and notes to the right": (
        table(
            "Stationsnamn;StationsId\nFORS;99\n\nParameternamn;Enhet\nFlöde;m³/s\n\nDatum;Vattenföring;;",
            "2021-03-{d};{a};;;x",
        ),
        {f"99 m³/s {DAY}": A},
    ),
    "dates among the keys": (
        table("HZB-Nummer: ;29\nNullpunkt:\n seit: ;Höhe:\n 01.01.1976 ;412,30\nWerte:", "{d}.03.2021 00:00:00 ; {c}"),
        {f"29 {DAY}": A},
    ),
    "a code for gaps above": (
        table("Station,K\nMissing value,-1\nMissing rows: 100\ntime,q", "2021-03-{d},{b}") + "2021-03-30,-1\n",
        {f"K {DAY}": B},
    ),
    "words for a gap": (
        table("site;time;q", "K;2021-03-{d};{b}") + "K;2021-04-01;Lücke\nK;2021-04-02;s/d\nK;2021-04-03;manquant\n",
        {f"K {DAY}": B},
    ),
    "a zone above whole days": (table("Zeitbezug:;MEZ\nPegel;Datum;Q", "K;2021-03-{d};{b}"), {f"K {DAY}": B}),
    "rows of names, ids and units": (
        table("Station,Ash,Elm\nID,12,45\nUnit,m3/s,l/s", "2021-03-{d},{a},{b}"),
        {f"12 m3/s {DAY}": A, f"45 l/s {DAY}": B},
    ),
    "stations above parameters": (
        table(",A1,A1\nDate,Flow,Stage\n,m3/s,cm", "2021-03-{d},{a},{b}"),
        {f"A1 Flow m3/s {DAY}": A, f"A1 Stage cm {DAY}": B},
    ),
    "pandas' two levels": (
        table("location,A1,B2\nparameter,Q,Q\ntime,,", "2021-03-{d},{a},{b}"),
        {f"A1 Q {DAY}": A, f"B2 Q {DAY}": B},
    ),
    "an id and a name are not two stations": (
        table("Station;17;Ulm\ndate;flow;flag", "2021-03-{d};{a};1"),
        {f"17 {DAY}": A},
    ),
    "a zone in the corner": (table("CET,flow\n,l/s", "2021-03-{d} 01:00,{a}"), {f"station l/s {DAY}": A}),
    "leads in days below a title": (
        "Forecasts, Ulm\nissued,1d,2d\n2021-03-14,1,2\n",
        {f"station issued {DAY} 2021-03-15T00:00": [1, 2]},
    ),
    "no header": (table("", "2021-03-{d},{a}"), {f"station {DAY}": A}),
    "no header, a calendar": (table("", "0101 2021 03 {d} {a} A"), {f"0101 {DAY}": A}),
    "no header, date and clock": (table("", "K;{d}.03.2021;00:00;{c}"), {f"K {DAY}": A}),
    "a calendar in unknown words": (table("År;Månad;Dygn;Abisko", "2021;3;{d};{c}"), {f"Abisko {DAY}": A}),
    "MM twice": (table("YYYY;MM;DD;hh;mm;qobs", "2021;3;{d};0;30;{a}"), {"station 2021-03-14T00:30": A}),
    "Unix seconds": (table("id,timestamp,q", "K,16156{n}0000,{a}"), {"K 2021-03-13T01:46": A}),
    "Unix milliseconds": (table("id,t,q", "K,16156{n}0000000,{a}"), {"K 2021-03-13T01:46": A}),
    "ten digits that are dates": (table("id,time,q", "K,202103{d}00,{a}"), {f"K {DAY}": A}),
    "a weekday": (table("id,time,q", "K,Mo {d}.03.2021,{a}"), {f"K {DAY}": A}),
    "the clock first": (table("id,time,q", "K,00:00:00 {d}/03/2021,{a}"), {f"K {DAY}": A}),
    "days since the start": (
        table("time,date,hour,S1 [m3/s]", "{n},2021-03-{d},00:00:00.00,{a}"),
        {f"S1 m3/s {DAY}": A},
    ),
    "a region in a column": (table("id,time,q,wo", "K,2021-03-{d} 10:00,{a},Australia/Brisbane"), {f"K {DAY}": A}),
    "hours in a column": (table("id,time,q,utc_offset", "K,2021-03-{d} 05:30,{a},5.5"), {f"K {DAY}": A}),
    "two zone words": (table("id,Zeit (MEZ/MESZ),q", "K,2021-07-{d} 02:00,{a}"), {"K 2021-07-14T00:00": A}),
    "units in a column of any name": (table("id,time,q,mål", "K,2021-03-{d},{a},CFS"), {f"K CFS {DAY}": A}),
    "the units of another column": (table("id,time,q,depth,depth_unit", "K,2021-03-{d},{a},1.5,cm"), {f"K {DAY}": A}),
    "a flag is no unit": (table("id,time,q,kind", "K,2021-03-{d},{a},M"), {f"K {DAY}": A}),
    "units after a word": (table('id,time,"Valeur (en l/s)"', "K,2021-03-{d},{a}"), {f"K l/s {DAY}": A}),
    "two languages": (table("ID,Date,Value/Valeur,Symbol/Symbole", "K,2021-03-{d},{a},B"), {f"K {DAY}": A}),
    "flags beside an unknown word": (
        table("Aika;Jokin (m³/s);Korjattu;Tarkistettu", "2021-03-{d};{c};0;1"),
        {f"station m³/s {DAY}": A},
    ),
    "weather beside Q": (table("date,P,E,Q", "2021-03-{d},1.5,2.5,{a}"), {f"station {DAY}": A}),
    "ids": (table("time,GLOO2,BLUO2", "2021-03-{d},{a},{b}"), {f"GLOO2 {DAY}": A, f"BLUO2 {DAY}": B}),
    "places with such words": (
        table("time,Snow Creek,Grade Creek", "2021-03-{d},{a},{b}"),
        {f"Snow Creek {DAY}": A, f"Grade Creek {DAY}": B},
    ),
    "qualifiers that are flags": (
        "id,time,q,qualifier\nK,2021-03-14,1,\nK,2021-03-15,2,ICE\n",
        {f"K {DAY}": [1, 2]},
    ),
    "qualifiers that are not": (
        "id,time,q,qualifier\nK,2021-03-14,1,raw\nK,2021-03-14,2,good\n",
        {f"K raw {DAY}": [1], f"K good {DAY}": [2]},
    ),
    "a column a lead": (
        "id;issued;T+6 h;T+1 d\nK;2021-03-14;1;2\n",
        {f"K issued {DAY} 2021-03-14T06:00": [1, 2]},
    ),
    "leads with their units": (
        "id,issued,lead,q\nK,2021-03-14,0 days 06:00:00,1\nK,2021-03-14,P1D,2\n",
        {f"K issued {DAY} 2021-03-14T06:00": [1, 2]},
    ),
    "a valid time and a lead": (
        "id,valid_time,lead_days,q\nK,2021-03-15,1,1\nK,2021-03-16,2,2\n",
        {f"K issued {DAY} 2021-03-15T00:00": [1, 2]},
    ),
    "members beside their statistics": (
        "id,issued,time,control,m1,m2,mean,p90\nK,2021-03-14,2021-03-14,1,2,3,2,3\n",
        {f"K {n} issued {DAY} {DAY}": [n + 1] for n in range(3)},
    ),
    "members without an issue time": (
        table("time,ensemble_01_m^3/s,ensemble_02_m^3/s", "2021-03-{d},{a},{b}"),
        {f"station 1 issued {DAY} m^3/s {DAY}": A, f"station 2 issued {DAY} m^3/s {DAY}": B},
    ),
    "a column a day": (
        "id;year;month;" + ";".join(f"Q{day:02}" for day in range(1, 32)) + "\nK;2021;2;" + ";".join("5" * 31) + "\n",
        {"K 2021-02-01T00:00": [5] * 28},
    ),
}


@pytest.mark.parametrize(("content", "expected"), UNDERSTOOD.values(), ids=UNDERSTOOD)
def test_layouts_that_need_no_option(content, expected):
    assert outline(read(content)) == expected


@pytest.mark.parametrize("names", ["flow_ulm,flow_passau", "flow_1,flow_2", "level_a,level_b", "ulm_obs,au_obs"])
@pytest.mark.parametrize(("more", "cell"), [("", ""), (",rain", ",0.5")])
def test_one_word_for_the_values_with_a_place_each_gives_stations_and_a_warning(names, more, cell):
    content = table(f"time,{names}{more}", "2021-03-{d},{a},{b}" + cell)
    first, second = names.split(",")
    assert outline(read(content)) == {f"{first} {DAY}": A, f"{second} {DAY}": B}
    assert "read as the names of stations" in warnings_of(content)


def test_numbered_flows_of_a_forecast_may_be_members():
    with pytest.raises(RiverbandError, match="may be members"):
        read(table("issued,time,flow_1,flow_2", "2021-03-01,2021-03-{d},{a},{b}"))


TWICE = "K,2021-03-01,2021-03-{d},1,{a}\nK,2021-03-01,2021-03-{d},2,{b}"
# A table, the start of its refusal, and a series that it gives with the first option in that message.
IN_DOUBT = [
    (table("date,stage,discharge_vol", "2021-03-{d},{b},{a}"), "could be the value", f"station {DAY}"),
    (table("Tarikh;Aras (m);Luahan (l/s)", "2021-03-{d};{c};{b}"), "measure different things", f"station m {DAY}"),
    (table("date,Mean,Min,Max", "2021-03-{d},{a},{b},{b}"), "name no station", f"station {DAY}"),
    (table("date,flow_lower,flow_upper", "2021-03-{d},{a},{b}"), '"flow_upper" name no station', f"station {DAY}"),
    (table("date,flow_ulm,stage_ulm", "2021-03-{d},{a},{b}"), '"stage_ulm" name no station', f"station {DAY}"),
    (table("date,Ulm,Au,Geprüft", "2021-03-{d},{a},{b},1"), '"Geprüft" holds flags', f"station {DAY}"),
    (table("Station: K\ndate,Alpha,Beta", "2021-03-{d},{a},{b}"), 'the table is that of "K"', f"K {DAY}"),
    (table("", "2021-03-{d},{a},{b}"), "no header row was found", f"station {DAY}"),
    (table("", "2021-03-01,2021-03-{d},{a}"), "no header row was found", f"station issued 2021-03-01T00:00 {DAY}"),
    (table("id,Time (IST),q", "K,2021-03-{d} 05:30,{a}"), "names no zone that has one meaning", f"K {DAY}"),
    (table("Time zone: Indian\nid,time,q", "K,2021-03-{d} 05:30,{a}"), "names no zone", f"K {DAY}"),
    (table("id,time,z,q", "K,2021-03-{d} 01:00,CET,{a}"), "could be the zone", f"K {DAY}"),
    (table("id,time,q", "K,2021-03-{d},{a}") + "K,2021-03-30,kaputt\n", "is not a number", f"K {DAY}"),
    (table("id,issued,time,nr,q", TWICE), "may tell them apart", f"K 1 issued 2021-03-01T00:00 {DAY}"),
    (
        table("id,time,was,q", "K,2021-03-{d},Abfluss,{a}\nK,2021-04-{d},Wasserstand,{b}"),
        "what was measured",
        f"K Abfluss {DAY}",
    ),
    (
        table("id,time,x,q", "K,2021-03-{d},cfs,{a}") + "K,2021-04-01,?!,1\nK,2021-04-02,m3/s,1\n",
        "could be the units",
        f"K cfs {DAY}",
    ),
    (
        "id,made,time,q\n"
        + "".join(
            f"K,2021-03-{d},2021-03-{d} {h}:00,{v}\n" for d in (14, 15) for h, v in zip(range(10, 18), A, strict=True)
        ),
        "each forecast was issued",
        f"K issued {DAY} 2021-03-14T10:00",
    ),
    (
        "id,date,lead_days,q\n" + "".join(f"K,2021-03-14,{n},{a}\n" for n, a in enumerate(A)),
        "has leads",
        f"K issued {DAY} {DAY}",
    ),
    (
        "id,issued,lead,q\n" + "".join(f"K,2021-03-14,{n},{a}\n" for n, a in enumerate(A)),
        "has no unit",
        f"K issued {DAY} {DAY}",
    ),
    (
        "id,issued,0,1,2,3,4,5,6,7\nK,2021-03-14," + ",".join(map(str, A)) + "\n",
        "look like leads",
        f"K issued {DAY} {DAY}",
    ),
    (
        table("id,issued,time,obs,m1,m2", "K,2021-03-01,2021-03-{d},{a},1,2"),
        "or the members",
        f"K issued 2021-03-01T00:00 {DAY}",
    ),
]


@pytest.mark.parametrize(("content", "cause", "series"), IN_DOUBT, ids=[case[1] for case in IN_DOUBT])
def test_a_table_in_doubt_is_refused_and_every_advice_works(cli, tmp_path, content, cause, series):
    source, out = tmp_path / "t.csv", tmp_path / "out.csv"
    source.write_text(content, encoding="utf-8")
    message = cli("convert", source, out, code=1).stderr.rpartition("Error: ")[2]
    assert cause in message
    advised = re.findall(r'--(?:columns|missing) (?:"[^"]+"|[\w=+,]*\w)', message)
    advised = [one for one in advised if "NAME" not in one] or [
        "--timezone " + re.search(r"\w+/\w+(?= or)", message)[0]
    ]
    for option in reversed(advised):
        cli("convert", source, out, *shlex.split(option))
    assert outline(read_series(out))[series] == A


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (
            table("id,time,q,sensor", "K,2021-03-{d},{a},left\nK,2021-04-{d},{a},right"),
            '"sensor" varies within a series',
        ),
        (table("time,alpha,beta", "2021-03-{d},{a},{b}"), "read as the names of stations"),
        (table("id,Time (Nepal),q", "K,2021-03-{d} 06:00,{a}"), 'read as UTC, but the table says "Time (Nepal)"'),
        (table("Alle Angaben in Sommerzeit\nid,time,q", "K,2021-03-{d} 06:00,{a}"), "pass its zone with --timezone"),
        (table("Unit: furlongs\nid,time,q", "K,2021-03-{d},{a}"), '"furlongs", are not known'),
        (table("id,time,flow,flow_corrected", "K,2021-03-{d},{a},{b}"), '"flow_corrected" not read'),
    ],
)
def test_what_is_passed_over_is_named(content, warning):
    assert warning in warnings_of(content)


def test_columns_that_cannot_matter_pass_in_silence():
    head = "id,Time (yyyy-mm-dd hh:mm),q,quality,operator,last_changed,battery"
    assert warnings_of(table(head, "K,2021-03-{d} 06:00,{a},{n},Kim,2022-01-{d},12.{n}")) == ""


def test_a_column_is_watched_to_the_end_of_the_file(monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 2000)
    days = np.datetime64("2000-01-01") + np.arange(500)
    rows = "".join(f"K,{day},{'flow' if n < 499 else 'stage'},1\n" for n, day in enumerate(days))
    with pytest.raises(RiverbandError, match='"what" is not understood'):
        read("id,time,what,value\n" + rows)


def test_options_outrank_the_lines_above_only_where_they_can_be_meant_for_this_table():
    content = table("Station: 17\nZeitzone: MEZ\ntime,q", "2021-07-{d} 02:00,{a}")
    assert list(outline(read(content, timezone=ZoneInfo("America/Chicago")))) == ["17 2021-07-14T01:00"]
    assert list(outline(read(content, timezone=ZoneInfo("Europe/Berlin"), location="K"))) == ["K 2021-07-14T00:00"]


def test_utc_can_be_chosen(cli, tmp_path):
    (tmp_path / "t.csv").write_text(table("id,Time (BST),q", "K,2021-01-{d} 06:00,{a}"))
    assert cli("convert", tmp_path / "t.csv", tmp_path / "out.csv", "--timezone", "UTC").stderr == ""


def test_rows_and_columns_can_be_chosen():
    content = table("id,time,kind,q", "K,2021-03-{d},raw,x\nK,2021-03-{d},good,{a}")
    assert outline(read(content, where=(("kind", "good"),))) == {f"K {DAY}": A}
    with pytest.raises(RiverbandError, match='no row is as --where asks; there are "raw", "good"'):
        read(content, where=(("kind", "best"),))
    serials = table("", "442{d},{b},{a}")
    assert list(outline(read(serials, columns=(("time", "1"), ("value", "3")))).values()) == [A]


def test_a_bad_first_row_without_a_header_is_not_taken_for_a_title():
    with pytest.raises(RiverbandError, match="line 1"):
        read("2021-3x-01,5\n" + table("", "2021-03-{d},{a}"))


def test_joined_files_of_two_stations_are_refused():
    with pytest.raises(RiverbandError, match='line 11: the table of another station, "B", starts here'):
        read(table("# Station: A\ntime,q", "2021-03-{d},{a}") + table("# Station: B\ntime,q", "2021-04-{d},{b}"))


@pytest.mark.parametrize("title", ["# a remark\n", "A title, with a comma\n", "\n"])
@pytest.mark.parametrize("count", [1001, 3000])
def test_the_limit_on_title_lines_is_named(title, count):
    content = table("id,time,q", "K,2021-03-{d},{a}")
    assert outline(read(title * 1000 + content)) == {f"K {DAY}": A}
    with pytest.raises(RiverbandError, match="within 1,000 lines, which is the limit"):
        read(title * count + content)


def test_the_limit_on_columns_is_named(monkeypatch):
    monkeypatch.setattr(lines, "MAX_COLUMNS", 50)
    wide = [table("time" + "".join(f",S{n}" for n in range(count)), "2021-03-{d}" + ",1" * count) for count in (49, 50)]
    assert len(read(wide[0])) == 49
    with pytest.raises(RiverbandError, match="line 1: has more than 50 columns, which is the limit"):
        read(wide[1])


@given(
    station=st.from_regex(r"[A-Z0-9][0-9.]{2,6}[0-9]", fullmatch=True),
    keys=st.sampled_from(
        [
            ("Station ID", "Units", "Time zone"),
            ("Messstellen-Nr.", "Einheit", "Zeitzone"),
            ("Código estación", "Unidad", "Zona horaria"),
        ]
    ),
    line=st.sampled_from(["{}: {}", "# {} = {}", "{}:{s}{}", "{}{s}{}", '"{}"{s}"{}"']),
    separator=st.sampled_from(",;\t|"),
    header=st.sampled_from(["", "Datum{s}Wert\n", "when{s}how much\n"]),
    hours=st.integers(-11, 12),
    order=st.permutations(range(3)),
    values=st.lists(st.integers(0, 10**6), min_size=1, max_size=5),
)
def test_keys_above_a_table_in_any_style(station, keys, line, separator, header, hours, order, values):
    facts = list(zip(keys, (station, "l/s", f"UTC{hours:+}"), strict=True))
    times = pd.date_range("2021-03-14", periods=len(values), freq="6h")
    rows = "".join(f"{time + pd.Timedelta(hours=hours)}{separator}{v}\n" for time, v in zip(times, values, strict=True))
    above = "".join(line.format(*facts[index], s=separator) + "\n" for index in order)
    (one,) = read(above + header.format(s=separator) + rows)
    assert (one.header.location, one.header.units, one.values.tolist()) == (station, "l/s", values)
    np.testing.assert_array_equal(one.times, times)


def test_an_evident_header_is_kept_however_odd_the_first_rows_are():
    (one,) = read('site,time,value\n"a' + "\n0" * 10 + '",2021-03-14,5\n')
    assert (one.header.location, one.values.tolist()) == ("a" + "\n0" * 10, [5])


def test_an_empty_cell_in_a_column_a_lead_is_no_step():
    first, second = read("id,issued,+5h,+6h\nK,2021-03-14 01:00,1,\nK,2021-03-15,,2\n")
    assert (first.values.tolist(), second.values.tolist()) == ([1], [2])
