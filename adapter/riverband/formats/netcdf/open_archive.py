"""FEWS's Open Archive: `<year>/<month>/<area>/<day>/`, with readings, forecasts and model runs in NetCDF files."""

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from riverband.errors import RiverbandError
from riverband.files import protect
from riverband.formats.discovery import METADATA, discover, files_under
from riverband.formats.options import ReadOptions
from riverband.formats.sources import OtherContentError, Source
from riverband.formats.values import within_span
from riverband.series import Header, Series

READINGS, EXTERNAL_FORECASTS = "external historical", "external forecasting"
SIMULATIONS, MODEL_FORECASTS = "simulated historical", "simulated forecasting"

_FOLDERS = {  # with the types of series that each holds; the first is assumed where a file does not say
    "observed": (READINGS,),
    "external_forecasts": (EXTERNAL_FORECASTS,),
    "simulated": (MODEL_FORECASTS, SIMULATIONS),
}
_KINDS = "|".join(_FOLDERS)
_SERIES_FILE = re.compile(rf"(?:.*/)?({_KINDS})/(?:[^/]+/){{0,2}}[^/]+\.nc")
_DATED = re.compile(rf"/\d{{4}}/\d\d/[^/]+/(?:\d\d/)?(?:{_KINDS})/")
_SHOWN = 8


def is_open_archive(path: Path) -> bool:
    """Whether a folder or zip is an archive, or a part of one that lies above the folders of each kind of series."""
    if path.is_dir():
        return any(
            _folder_of(str(file), path)
            and (_DATED.search(file.absolute().as_posix()) or any((up / METADATA).is_file() for up in file.parents[:2]))
            for file in files_under(path)
        )
    with suppress(OSError, ValueError, NotImplementedError, zipfile.BadZipFile):  # which reading it will report
        if path.suffix.lower() == ".zip" and path.is_file():
            with zipfile.ZipFile(path) as packed:
                names = [name.replace("\\", "/") for name in packed.namelist()]
            described = any(name.endswith(f"/{METADATA}") for name in names)
            return any(_SERIES_FILE.fullmatch(name) and (described or _DATED.search(f"/{name}")) for name in names)
    return False


def read_archive(
    path: Path, types: tuple[str, ...], matches: Callable[[Header], bool], options: ReadOptions
) -> Iterator[Series]:
    """The series of these types whose true ids match. The values of others are not read."""
    from riverband.formats.netcdf.read import read

    others: set[str] = set()
    passed_over: list[str] = []
    count = 0

    def wanted(header: Header, series_type: str) -> bool:
        series_type = series_type or _FOLDERS[_folder_of(header.source, path)][0]
        if series_type in types and matches(header):
            return True
        others.add(" ".join((header.parameter, *header.qualifiers, f"({series_type})")))
        return False

    for source in _sources(path, types, passed_over):
        try:
            for series in read(source, options, wanted):
                count += 1
                yield within_span(series, "a series", options)
            protect(*source.files)
        except OtherContentError as error:
            passed_over.append(str(error).partition("; ")[0])
    if not count:
        found = ", ".join(sorted(others)[:_SHOWN]) + (", ..." if len(others) > _SHOWN else "")
        raise RiverbandError(
            f"{path}: this Open Archive has no {' or '.join(types)} series"
            + (f" with the chosen ids; it has {found}" if found else "")
        )
    if passed_over:
        options.warn(f"{path}: passed over {len(passed_over)} of its files. The first: {passed_over[0]}")


def _sources(path: Path, types: tuple[str, ...], passed_over: list[str]) -> Iterator[Source]:
    unwanted = {folder for folder, held in _FOLDERS.items() if set(held).isdisjoint(types)}
    if not path.is_dir():
        yield from (one for one in discover(path) if _folder_of(one.name, path) not in ("", *unwanted))
        return
    for file in files_under(path, unwanted):
        if _folder_of(str(file), path):
            yield from (source._replace(named=False) for source in discover(file))
        else:
            passed_over.append(f"{file}: is not one of the archive's own, so name it as a path of its own")


def _folder_of(name: str, path: Path) -> str:
    """The kind of folder below the path in which a file of series lies, or nothing."""
    below = name.removeprefix(str(path)) if path.parts else name
    match = _SERIES_FILE.fullmatch(below.replace("\\", "/"))
    return match[1] if match else ""
