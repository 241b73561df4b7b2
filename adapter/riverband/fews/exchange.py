"""The files of a run, as every task reads and writes them."""

from collections.abc import Iterable, Iterator

import numpy as np

from riverband.errors import RiverbandError
from riverband.fews import properties
from riverband.fews.run_file import RunFile
from riverband.formats import ReadOptions, read_series, write_series
from riverband.model.file import ModelError, ModelFile
from riverband.notes import Event, Log, quirks_to
from riverband.series import Series
from riverband.units import factor


def open_model(run: RunFile, log: Log) -> ModelFile:
    """The host's own refit if there is one, unless a new model has been shipped since it was made.

    With neither, it is the empty model, under which every location is forecast from the prior.
    """
    shipped, refitted = properties.path(run, properties.MODEL), properties.path(run, properties.REFIT_MODEL)
    if shipped is None:
        try:
            return ModelFile(refitted) if refitted and refitted.exists() else ModelFile.empty()
        except (ModelError, OSError) as error:
            log.add("", Event.DAMAGED_MODEL, f"{error}; the prior is used in its place")
            return ModelFile.empty()
    if refitted is None or refitted == shipped or not refitted.exists():
        return ModelFile(shipped)
    with ModelFile(shipped) as model:
        checksum = model.checksum()
    try:
        refit = ModelFile(refitted)
    except ModelError as error:
        log.add("", Event.DAMAGED_MODEL, f"{error}; {shipped} is used in its place")
        return ModelFile(shipped)
    if refit.manifest.refit_of == checksum:
        log.add("", Event.OVERRIDE, f"the refitted model {refitted} is used")
        return refit
    refit.close()
    log.add("", Event.CONFIG_IGNORED, f"{refitted} is a refit of an earlier model, so {shipped} is used; refit again")
    return ModelFile(shipped)


def read_inputs(run: RunFile, log: Log) -> Iterator[Series]:
    """Every exported series. FEWS omits files that would be empty, so an absent one is only a warning."""
    options = ReadOptions(timezone=run.timezone, tolerant=True, warn=quirks_to(log.at()))
    for file in dict.fromkeys(run.inputs + run.netcdf_inputs):
        if file.exists():
            yield from read_series(file, options)
        else:
            log.add("", Event.MISSING_INPUT, f"{file}: the input file is absent")


def write_outputs(run: RunFile, series: Iterable[Series], log: Log) -> None:
    """Write the series to the first PI output, and to the first NetCDF output."""
    files = run.outputs[:1] + run.netcdf_outputs[:1]
    if not files:
        raise RiverbandError(f"{run.path}: the run file has no outputTimeSeriesFile or outputNetcdfFile")
    series = _in_declared_units(run, series, log)
    series = list(series) if len(files) > 1 else series
    for file in files:
        write_series(file, series)


def _in_declared_units(run: RunFile, series: Iterable[Series], log: Log) -> Iterator[Series]:
    """The series, converted where the run file names their parameter's unit. One that cannot be becomes missing."""
    declared = {
        key[len(properties.UNITS_OF) :]: str(units)
        for key, units in run.properties.items()
        if key.lower().startswith(properties.UNITS_OF.lower())
    }
    for one in series:
        header = one.header
        units = declared.get(header.parameter, header.units)
        if units == header.units:
            yield one
            continue
        scale = factor(header.units, units)
        if scale is None:
            text = f"{header.parameter} is missing: it is in {header.units}, and FEWS holds it in {units}"
            log.add(header.location, Event.UNITS_DIFFER, text)
        yield Series(header._replace(units=units), one.times, one.values * (np.nan if scale is None else scale))
