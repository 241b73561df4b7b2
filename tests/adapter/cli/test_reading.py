from datetime import UTC
from zoneinfo import ZoneInfo

import click
import numpy as np
import pytest
from click.testing import CliRunner

from riverband.cli.options import DURATION, DURATIONS, TIME, reading_options


def invoke(*arguments):
    seen = {}

    @click.command()
    @click.option("--until", type=TIME)
    @reading_options
    @click.option("--leads", type=DURATIONS)
    @click.option("--delay", type=DURATION)
    def command(reading, **others):
        seen.update(reading._asdict(), **others)
        for message in ("one", "two", "one"):
            reading.warn(message)

    return CliRunner().invoke(command, arguments, catch_exceptions=False), seen


def test_defaults_and_each_warning_once():
    result, seen = invoke()
    assert (seen["timezone"], seen["columns"], seen["units"], seen["encoding"]) == (UTC, (), "", None)
    assert (result.stdout, result.stderr) == ("", "Warning: one\nWarning: two\n")


def test_options_arrive_parsed():
    _, seen = invoke(
        "--timezone", "Europe/Paris", "--date-order", "DMY", "--decimal", ",", "--encoding", "cp1250",
        "--columns", "Value=Flow, m3/s,location=Ort", "--columns", "time=Wann", "--location", "01", "--units", "cfs",
        "--until", "2020-01-01T01:00+01:00", "--leads", "6h, 1d", "--delay", "30min",
        "--where", "kind = Q", "--missing", "-777", "--missing", "x", "--sheet", "Daten",
    )  # fmt: skip
    for internal in ("warn", "explain", "vague_dates", "value_names"):
        del seen[internal]
    assert seen == {
        "timezone": ZoneInfo("Europe/Paris"), "date_order": "dmy", "decimal": ",", "encoding": "cp1250",
        "columns": (("value", "Flow, m3/s"), ("location", "Ort"), ("time", "Wann")), "location": "01", "units": "cfs",
        "tolerant": False, "until": np.datetime64("2020-01-01"), "leads": (6, 24), "delay": 0.5,
        "where": (("kind", "Q"),), "missing": ("-777", "x"), "sheet": "Daten",
    }  # fmt: skip


@pytest.mark.parametrize(
    ("option", "value", "remedy"),
    [
        ("--timezone", "Mars", "Europe/Paris"),
        ("--encoding", "base64", "cp1252"),
        ("--columns", "Ort", "location=Pegel"),
        ("--where", "Q", "parameter=Q"),
        ("--leads", "6,12", "6h for hours"),
        ("--until", "03/04/2020", "2015-03-25"),
    ],
)
def test_a_bad_value_is_wrong_usage(option, value, remedy):
    result, _ = invoke(option, value)
    assert result.exit_code == 2
    assert remedy in result.stderr
