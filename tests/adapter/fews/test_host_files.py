"""The run file, the parameter file and the diagnostics file."""

import json
from pathlib import Path

import pytest
from lxml import etree

from pi_support import mutations
from riverband.errors import RiverbandError
from riverband.fews.run import Line, write_diagnostics
from riverband.fews.run_file import RunFileError, read_parameters, read_run_file, resolve_path
from support import FEWS

RUN = """<Run xmlns="http://www.wldelft.nl/fews/PI"><logLevel>DEBUG</logLevel><timeZone>-3.5</timeZone>
<time0 date="2024-01-10" time="06:00:00"/><inputNetcdfFile>.\\\\in put\\\\é.nc</inputNetcdfFile>
<inputParameterFile>../p.xml</inputParameterFile><outputDiagnosticFile>diag.xml</outputDiagnosticFile>
<outputTimeSeriesFile>out.xml</outputTimeSeriesFile><outputNetcdfFile>out.nc</outputNetcdfFile>
<properties><int key="n" value="-3"/><bool key="b" value="1"/><dateTime key="t" date="2024-01-01" time="00:00:00"/>
</properties></Run>"""
PARAMETERS = """<parameters xmlns="http://www.wldelft.nl/fews/PI" version="1.5">
<group id="all"><parameter id="quantiles"><description/><stringValue>0.1,0.9</stringValue></parameter></group>
<group id="one"><locationId>007</locationId><parameter id="high"><dblValue>1.5E2</dblValue></parameter>
<parameter id="ignore"><boolValue>true</boolValue></parameter><parameter id="n"><intValue>4</intValue></parameter>
</group></parameters>"""


def saved(folder, text):
    (folder / "file.xml").write_bytes(text.encode() if isinstance(text, str) else text)
    return folder / "file.xml"


@pytest.mark.shared
def test_run_file_probes():
    folder = FEWS / "probes/run"
    for name, expected in json.loads((folder / "expected.json").read_bytes()).items():
        if "error" in expected:
            with pytest.raises(RunFileError, match=expected["error"]):
                read_run_file(folder / name)
            continue
        run = read_run_file(folder / name)
        assert (f"{run.time0}Z", repr(run.properties)) == (expected["time0"], repr(expected["properties"]))
        written = [*expected["inputs"], *expected["outputs"], expected["diagnostics"]]
        assert [*run.inputs, *run.outputs, run.diagnostics] == [folder / text.replace("\\", "/") for text in written]


@pytest.mark.shared
def test_real_files():
    samples = FEWS / "samples"
    assert {path.stem: str(read_run_file(path).time0) for path in samples.glob("run_*.xml")} == {
        "run_dst_template": "2023-09-07T02:00:00",
        "run_minimal": "2000-01-01T20:00:00",
        "run_relative_paths": "2020-03-20T01:00:00",
        "run_windows_paths": "2017-06-02T00:00:00",
    }
    parameters = read_parameters(samples / "parameters.xml")
    assert (len(parameters), parameters[0], parameters[2]) == (140, ("", "rorbSnow", "false"), ("", "rorbStart2", 24))


def test_paths_start_at_the_run_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = read_run_file(Path(saved(tmp_path, RUN).name))
    assert run.netcdf_inputs == (tmp_path / "in put" / "é.nc",)
    assert (run.parameter_files, run.log_level) == ((tmp_path.parent / "p.xml",), "debug")
    assert (str(run.time0), run.properties) == (
        "2024-01-10T09:30:00",
        {"n": -3, "b": True, "t": "2024-01-01T03:30:00Z"},
    )


@pytest.mark.parametrize("text", [r"\\host\share\a.xml", r"\\\\host\\share\\a.xml", "¥¥host¥share¥a.xml"])
def test_a_network_share_keeps_its_two_slashes(tmp_path, text):
    assert resolve_path(text, tmp_path).as_posix() == "//host/share/a.xml"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<time0", "<other", "no time0"),
        (' time="06:00:00"', "", "time0: invalid time"),
        ("<time0", '<time0 date="2020-01-01" time="00:00:00"/><time0', "more than one time0"),
        ("-3.5", "Mars/Olympus", "unknown time zone"),
        ('"-3"', '"2.5"', 'property "n".*whole number'),
        ('value="1"', 'value="perhaps"', "neither true nor false"),
        ('key="n"', "", "no key"),
    ],
)
def test_a_faulty_run_file_still_says_where_to_report(tmp_path, old, new, cause):
    with pytest.raises(RunFileError, match=cause) as caught:
        read_run_file(saved(tmp_path, RUN.replace(old, new)))
    assert caught.value.diagnostics == tmp_path / "diag.xml"
    assert caught.value.outputs == (tmp_path / "out.xml", tmp_path / "out.nc")


def test_parameters_have_their_types_and_locations(tmp_path):
    found = [(location, name, repr(value)) for location, name, value in read_parameters(saved(tmp_path, PARAMETERS))]
    assert found == [
        ("", "quantiles", "'0.1,0.9'"),
        ("007", "high", "150.0"),
        ("007", "ignore", "True"),
        ("007", "n", "4"),
    ]
    with pytest.raises(RiverbandError, match='line 3: parameter "high": "1,5" is not a number'):
        read_parameters(saved(tmp_path, PARAMETERS.replace("1.5E2", "1,5")))


def test_a_table_is_passed_on_but_a_valid_period_is_refused(tmp_path):
    with_table = PARAMETERS.replace("<intValue>4</intValue>", '<table><row A="1"/></table>')
    assert read_parameters(saved(tmp_path, with_table))[-1] == ("007", "n", "<table>")
    with pytest.raises(RiverbandError, match="validPeriod"):
        read_parameters(saved(tmp_path, PARAMETERS.replace("</locationId>", "</locationId><validPeriod/>")))


@pytest.mark.parametrize(
    ("read", "text"), [(read_run_file, RUN), (read_parameters, PARAMETERS)], ids=["run", "parameters"]
)
def test_damage_gives_a_result_or_our_error(tmp_path, read, text):
    with pytest.raises(RiverbandError, match="DOCTYPE"):
        read(saved(tmp_path, '<!DOCTYPE a [<!ENTITY b "c">]>' + text))
    refused = 0
    for content in mutations(text.encode(), 500):
        try:
            read(saved(tmp_path, content))
        except RiverbandError as error:
            refused += "file.xml" in str(error)
    assert 0 < refused < 500


@pytest.mark.shared
def test_diagnostics_are_always_readable(tmp_path):
    schema = etree.XMLSchema(file=str(FEWS / "xsd/pi/pi_diag.xsd"))
    found = []
    for lines in ([], [Line(2, 'Łódź <"&">\x00\ud800\nnext', "Riverband.Stale"), Line(6, "")]):
        write_diagnostics(tmp_path / "log" / "diag.xml", iter(lines), "debug")
        tree = etree.parse(tmp_path / "log" / "diag.xml")
        schema.assertValid(tree)
        found += [dict(line.attrib) for line in tree.getroot()]
    assert [line["level"] for line in found] == ["3", "2", "4"]
    assert found[1] == {"level": "2", "eventCode": "Riverband.Stale", "description": 'Łódź <"&">   next'}
