"""The run file, by which FEWS tells a module what to do, and the parameter file with a forecaster's changes."""

import os
import re
from datetime import UTC, tzinfo
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from riverband.errors import RiverbandError, quoted
from riverband.files import file_id, forward_slashes
from riverband.formats.pi.times import moment, parse_number, parse_zone
from riverband.formats.xml import Element, attributes_of, local_name, read_document, text_of

Setting: TypeAlias = str | int | float | bool
_INPUT_PROPERTIES = ("model", "refitmodel", "config")
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_KINDS = {"dblValue": "dbl", "intValue": "int", "boolValue": "bool", "stringValue": "string"}


class RunFile(NamedTuple):
    """A run file. Its paths are absolute."""

    path: Path
    timezone: tzinfo  # also that of input files which name none
    time0: np.datetime64  # UTC
    inputs: tuple[Path, ...]
    netcdf_inputs: tuple[Path, ...]
    parameter_files: tuple[Path, ...]
    outputs: tuple[Path, ...]
    netcdf_outputs: tuple[Path, ...]
    diagnostics: Path | None
    log_level: str  # "info" unless stated
    properties: dict[str, Setting]


class RunFileError(RiverbandError):
    """A faulty run file that still says where to report the fault, and which outputs (NetCDF too) to purge."""

    def __init__(self, message: str, diagnostics: Path | None = None, outputs: tuple[Path, ...] = ()) -> None:
        super().__init__(message)
        self.diagnostics = diagnostics
        self.outputs = outputs


def read_run_file(path: Path) -> RunFile:
    """Read a PI run file. Unknown elements are ignored."""
    elements: dict[str, list[Element]] = {}
    for element in read_document(path, "Run"):
        elements.setdefault(local_name(element), []).append(element)
    folder = path.absolute().parent

    def texts(tag: str) -> list[str]:
        return [text for text in map(text_of, elements.get(tag, ())) if text]

    def paths(tag: str) -> tuple[Path, ...]:
        return tuple(resolve_path(text, folder) for text in texts(tag))

    diagnostics = next(iter(paths("outputDiagnosticFile")), None)
    outputs, netcdf_outputs = paths("outputTimeSeriesFile"), paths("outputNetcdfFile")
    # Outputs are purged even when the run file is faulty, so this comes before anything else that can fail.
    named = [
        child.get("value", text_of(child))
        for block in elements.get("properties", [])
        for child in block
        if child.get("key", "").strip().lower() in _INPUT_PROPERTIES
    ]
    given = [path, *(resolve_path(text, folder) for text in named if text.strip())]
    given += [one for tag in ("inputTimeSeriesFile", "inputNetcdfFile", "inputParameterFile") for one in paths(tag)]
    _check_outputs(path, given, outputs + netcdf_outputs, diagnostics)
    try:
        zone = next(map(parse_zone, texts("daylightSavingObservingTimeZone") + texts("timeZone")), UTC)
        time0 = _time0(elements.get("time0", []), zone)
        properties = _properties(elements.get("properties", []), zone)
    except ValueError as error:
        raise RunFileError(f"{path}: {error}", diagnostics, outputs + netcdf_outputs) from None
    return RunFile(
        path=path.absolute(),
        timezone=zone,
        time0=time0,
        inputs=paths("inputTimeSeriesFile"),
        netcdf_inputs=paths("inputNetcdfFile"),
        parameter_files=paths("inputParameterFile"),
        outputs=outputs,
        netcdf_outputs=netcdf_outputs,
        diagnostics=diagnostics,
        log_level=next(iter(texts("logLevel")), "info").lower(),
        properties=properties,
    )


def with_binary(path: Path) -> tuple[Path, ...]:
    """A file, and the .bin that may belong to it."""
    return (path, path.with_suffix(".bin")) if path.suffix.lower() == ".xml" else (path,)


def _check_outputs(path: Path, inputs: list[Path], outputs: tuple[Path, ...], diagnostics: Path | None) -> None:
    taken = {file_id(file) for one in inputs for file in with_binary(one)}
    written = (*outputs, *filter(None, [diagnostics]))
    if both := [one for one in written if any(file_id(file) in taken for file in with_binary(one))]:
        raise RunFileError(
            f"{path}: {both[0]} is named both as an input and as an output",
            None if diagnostics in both else diagnostics,
            tuple(one for one in outputs if one not in both),
        )


def resolve_path(text: str, folder: Path) -> Path:
    """A path as a run file has it, with either slash, single or doubled. A relative one starts at `folder`."""
    text = re.sub("[¥₩]", "/", text.strip().strip('"'))  # Japanese and Korean code pages spell the backslash so
    return Path(os.path.normpath(folder / forward_slashes(text)))


def parse_setting(kind: str, text: str) -> Setting:
    """The value of a property or parameter of a PI type. A fault is a ValueError."""
    if kind == "bool":
        if text.strip().lower() not in _BOOLEANS:
            raise ValueError(f"{quoted(text)} is neither true nor false")
        return _BOOLEANS[text.strip().lower()]
    if kind in ("int", "long"):
        if not parse_number(text).is_integer():
            raise ValueError(f"{quoted(text)} is not a whole number")
        return int(text) if text.strip().isdecimal() else int(float(text))
    return parse_number(text) if kind in ("float", "double", "dbl") else text.strip()


def _time0(elements: list[Element], zone: tzinfo) -> np.datetime64:
    if not elements:
        raise ValueError('the run file has no time0; add <time0 date="YYYY-MM-DD" time="hh:mm:ss"/>')
    try:
        times = {moment({"time": "", **attributes_of(element)}, zone) for element in elements}
    except ValueError as error:
        raise ValueError(f"time0: {error}") from None
    if len(times) > 1:
        raise ValueError("the run file has more than one time0; keep one")
    return times.pop()


def _properties(blocks: list[Element], zone: tzinfo) -> dict[str, Setting]:
    properties: dict[str, Setting] = {}
    for element in (child for block in blocks for child in block):
        kind, key = local_name(element), element.get("key", "").strip()
        if kind == "description":
            continue
        if not key:
            raise ValueError(f"the <{kind}> property on line {element.sourceline} has no key")
        try:
            if kind == "dateTime":
                value: Setting = f"{moment(attributes_of(element), zone)}Z"
            else:
                value = parse_setting(kind, element.get("value", text_of(element)))
        except ValueError as error:
            raise ValueError(f"property {quoted(key)}: {error}") from None
        properties[key] = value
    return properties


class Parameter(NamedTuple):
    """One setting. A `stringValue` stays text, even where it spells a number or a boolean."""

    location: str  # empty when its group names none
    id: str
    value: Setting


def read_parameters(path: Path) -> list[Parameter]:
    """The parameters of a PI model-parameters file, in file order, once for each location of their group."""
    parameters = []
    for element in read_document(path, "parameters").iter("{*}parameter"):
        try:
            name, value = _parameter(element)
        except ValueError as error:
            raise RiverbandError(f"{path}, line {element.sourceline}: {error}") from None
        groups = element.iterancestors("{*}group")
        locations = [text_of(child) for group in groups for child in group.iterchildren("{*}locationId")]
        parameters += [Parameter(location, name, value) for location in locations or [""]]
    return parameters


def _parameter(element: Element) -> tuple[str, Setting]:
    name = element.get("id", "").strip()
    if not name:
        raise ValueError("a parameter has no id")
    if any(group.find("{*}validPeriod") is not None for group in element.iterancestors("{*}group")):
        raise ValueError(
            f"parameter {quoted(name)} is in a group with a validPeriod, which riverband cannot honour; remove it"
        )
    values = [child for child in element if local_name(child) in _KINDS]
    if not values and (other := next(element.iterchildren("{*}table", "{*}dateTimeValue"), None)) is not None:
        return name, f"<{local_name(other)}>"  # no setting of ours is either, but another module's must not stop a run
    if len(values) != 1:
        raise ValueError(f"parameter {quoted(name)} needs exactly one of {', '.join(_KINDS)}")
    try:
        return name, parse_setting(_KINDS[local_name(values[0])], text_of(values[0]))
    except ValueError as error:
        raise ValueError(f"parameter {quoted(name)}: {error}") from None
