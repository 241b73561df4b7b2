"""Times, durations, zones, units and encodings as people type and save them."""

import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riverband.errors import RiverbandError
from riverband.formats.decoding import decode
from riverband.formats.options import ReadOptions
from riverband.times import format_duration, format_time, parse_duration, parse_time, parse_zone
from riverband.units import factor, is_discharge


@pytest.mark.parametrize(
    "text",
    ["2015-03-25", "2015-03-25T00:00Z", "2015-03-25 01:00+01:00", "2015-03-24T24:00", "20150325", "2015-03-25 00 UTC"],
)
def test_times(text):
    assert format_time(parse_time(text)) == "2015-03-25T00:00:00Z"


@pytest.mark.parametrize(
    ("text", "hours"),
    [("6h", 6), ("1d", 24), ("30min", 0.5), ("1.5H", 1.5), ("2w", 336), ("1y", 8766), ("1 day", 24), ("0", 0),
     ("1d12h", 36)],
)  # fmt: skip
def test_durations(text, hours):
    assert parse_duration(text) == hours


@given(st.integers(0, 10**8))
def test_a_formatted_duration_reads_back(seconds):
    assert parse_duration(format_duration(seconds / 3600)) == seconds / 3600


def test_durations_are_written_in_a_natural_unit():
    assert [format_duration(hours) for hours in (0, 0.5, 6, 24, 30, 72)] == ["0h", "30min", "6h", "24h", "30h", "3d"]


@pytest.mark.parametrize(
    ("text", "hours"),
    [("UTC", 0), ("+01:00", 1), ("UTC+1", 1), ("GMT-6", -6), ("5.5", 5.5), ("-0330", -3.5), ("america/new york", -4)],
)
def test_zones(text, hours):
    assert datetime(2020, 7, 1, tzinfo=parse_zone(text)).utcoffset().total_seconds() == hours * 3600


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (parse_time, "03/04/2020", "ISO 8601"), (parse_time, "2021-02-29", "ISO 8601"),
        (parse_time, "2020-03-04+01:00", "ISO 8601"), (parse_duration, "6", "write 6h for hours"),
        (parse_duration, "1m", "like 30min"), (parse_duration, "-1h", "not a duration"),
        (parse_zone, "Europe", "Europe/Paris"), (parse_zone, "../x", "not a time zone"), (parse_zone, "+25", "offset"),
    ],
)  # fmt: skip
def test_refusals_give_the_remedy(parse, text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)


@given(st.text("0129-:+.TZ hdU/", max_size=22), st.sampled_from([parse_time, parse_duration, parse_zone]))
def test_any_text_gives_a_result_or_a_message(text, parse):
    try:
        assert parse(text) is not None
    except ValueError as error:
        assert str(error).startswith(f'"{text}"')


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        *((name, "m3/s", 1) for name in ("CMS", "m³/s", "m^3/s", "cumecs", "m3 s-1", "m³·s⁻¹", "M3/SEC", "", "-")),
        ("cubic metres per second", "m**3/s", 1), ("furlongs", "Furlongs", 1), ("cfs", "", 1), ("m3s-1", "cms", 1),
        ("CFS", "CMS", 0.028316846592), ("ft3/s", "kcfs", 0.001), ("l/s", "m3/s", 0.001), ("ML/d", "m3/s", 1 / 86.4),
        ("ac-ft/day", "cfs", 43560 / 86400), ("ft", "m", 0.3048), ("m", "cm", 100), ("in", "mm", 25.4),
        ("mm/h", "mm/day", 24), ("Mm3", "m3", 1e6), ("cm NAP", "m+NAP", 0.01), ("mAOD", "m AOD", 1),
        ("mAOD", "mAHD", None), ("m", "m NAP", None), ("m", "m3/s", None), ("mm/day", "m3/s", None),
        ("m/s", "mm/day", None), ("furlongs", "m", None), ("CMS", "cm", None), ("cm/s", "CMS", None),
    ],
)  # fmt: skip
def test_unit_factors(source, target, expected):
    assert factor(source, target) == (expected and pytest.approx(expected, rel=1e-14))


def test_discharges():
    assert all(map(is_discharge, ["CMS", "kcfs", "ML/d", "mm/day"]))
    assert not any(map(is_discharge, ["", "m", "cm", "m/s", "m3", "furlongs"]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    text = "locations: {Köln: 1, Châteauneuf-d’Isère: 2, Tromsø: 3, Ñuble: 4, SÃO JOÃO: 5}  # m³/s, 4 °C, km²\n"
    assert decode(text.encode(encoding), "c.yaml", ReadOptions()) == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Włocławek", "cp1250"), ("Волга", "cp1251"), ("München", "cp850"), ("利根川", "cp932"), ("Köln", "mac_roman")],
)
def test_another_code_page_is_never_read_in_silence(text, encoding):
    data, said = f"a: 1\nb: {text}".encode(encoding), []
    try:
        decode(data, "c.yaml", ReadOptions(warn=said.append))
    except RiverbandError as error:
        said.append(str(error))
    assert "line 2" in said[0]
    assert "--encoding" in said[0]
    assert decode(data, "c.yaml", ReadOptions(encoding=encoding)).endswith(text)


def test_a_code_page_for_one_file_does_not_garble_another_in_utf8():
    assert decode("Włocławek".encode(), "a.csv", ReadOptions(encoding="cp1250")) == "Włocławek"


def test_a_stated_encoding_is_used_though_its_bytes_are_ascii():
    assert decode("利根川".encode("iso2022_jp"), "a.csv", ReadOptions(encoding="iso2022_jp")) == "利根川"


def test_formatting_keeps_to_whole_seconds():
    assert format_time(np.datetime64("1851-10-01T06:30:00.000")) == "1851-10-01T06:30:00Z"


def test_what_a_run_needs_does_not_import_pandas():
    modules = ", ".join(f"riverband.formats.{name}" for name in ("csv_out", "decoding", "sheets.headers"))
    code = f"import sys, riverband.cli.options, {modules}; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
