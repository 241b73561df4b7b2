"""Fitting every location of a data set: in parallel, resumably, and without one failure stopping the rest."""

import hashlib
import math
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import msgspec

from riverband._version import __version__
from riverband.config.layers import Config
from riverband.config.tables import ReturnLevels
from riverband.data.dataset import Dataset, FitTask, open_dataset
from riverband.errors import RiverbandError
from riverband.files import replacing, temporary_folder_error
from riverband.fitting.location import PRIOR_ALONE, fit_location
from riverband.fitting.training import Period
from riverband.model.file import ManifestEntry, ModelContents, ModelFile, StoredLocation
from riverband.model.location import encode
from riverband.model.thresholds import common_units, threshold_units
from riverband.notes import Event, Log, Note, abbreviate, discard, error_message
from riverband.parallel import Workers, map_tasks
from riverband.series import Sources
from riverband.times import iso_time
from riverband_models.durations import HOUR


class FitRequest(NamedTuple):
    """What to fit, and how."""

    sources: Sources
    config: Config
    period: Period = Period()
    workers: Workers = Workers()
    earlier: ModelFile | None = None  # its settings are the defaults, and its fits stay where there is no new one
    locations: Sequence[str] = ()  # default: all that have forecasts


class _FitResult(msgspec.Struct):
    location: str
    notes: list[Note]
    entry: ManifestEntry | None = None
    blob: bytes = b""
    refusal: str = ""


@contextmanager
def fitted(request: FitRequest, log: Log, folder: Path | None = None) -> Iterator[ModelContents]:
    """Fit, and offer the model's contents for writing. `folder` keeps finished locations until the block succeeds."""
    if folder is None:
        try:
            temporary = TemporaryDirectory()
        except OSError as error:
            raise temporary_folder_error(error) from error
        with temporary, fitted(request, log, Path(temporary.name, "fit")) as contents:
            yield contents
        return
    if math.isfinite(since := request.period.since):  # as a setting, so that the model keeps it
        request = request._replace(config=request.config.overridden(since=iso_time(int(since))))
    config = request.earlier.config.overridden_by(request.config) if request.earlier else request.config
    entries = request.earlier.manifest.locations if request.earlier else {}
    with open_dataset(request.sources, config, log.at(), entries) as dataset:
        request = request._replace(config=request.config.with_aliases(dataset.aliases))
        if unknown := set(request.locations).difference(dataset.locations):
            raise RiverbandError(f"there are no forecasts for {abbreviate(sorted(unknown))}")
        files = _fit_all(dataset, sorted(set(request.locations)) or dataset.locations, request, folder, log)
    done, refused = {}, {}
    for location, file in files.items():
        outcome = _read(file)
        before = request.earlier.manifest.locations.get(location) if request.earlier else None
        if outcome.entry and not outcome.entry.cases and before and before.cases:  # a fit never gives way to the prior
            refused[location] = next(note.text for note in outcome.notes if PRIOR_ALONE in note.text)
            refused[location] = f"too short to fit: {refused[location].partition(PRIOR_ALONE)[2]}"
            continue
        for note in outcome.notes:
            log.add(*note)
        if outcome.entry:
            done[location] = file
            _warn_if_shorter(outcome.location, outcome.entry, request.earlier, log)
        else:
            refused[location] = outcome.refusal
    if not done:
        shutil.rmtree(folder, ignore_errors=True)
        raise RiverbandError(f"no location could be fitted. {_by_reason(refused)}")
    yield _contents(request, done, refused, log)
    shutil.rmtree(folder, ignore_errors=True)


def _fit_all(dataset: Dataset, locations: list[str], request: FitRequest, folder: Path, log: Log) -> dict[str, Path]:
    files: dict[str, Path] = {}
    finished = []

    def unfinished() -> Iterator[FitTask]:
        for location in locations:
            task = task_of(dataset, request, location)
            files[task.location] = folder / _fingerprint(task, request.period)
            if _is_finished(files[task.location]):
                finished.append(task.location)
            else:
                yield task

    work = partial(_fit_task, period=request.period)
    for outcome in map_tasks(work, unfinished(), total=len(locations), workers=request.workers, label="Fitting"):
        with replacing(files[outcome.location]) as temporary:
            temporary.write_bytes(msgspec.msgpack.encode(outcome))
    if finished:
        log.add("", Event.DONE, f"resumed an interrupted fit: {len(finished)} locations were finished")
    return files


def task_of(dataset: Dataset, request: FitRequest, location: str, *, held_out: float = 0.0) -> FitTask:
    """One location's task. Thresholds are numbers in the model's units, so a refit keeps those, whatever the files'.

    A refit that is tested on its last `held_out` hours also needs the neighbours of the fit in force.
    """
    task = dataset.task(location, kept_return_levels(request, location))
    entries = request.earlier.manifest.locations if request.earlier else {}
    looks = task.config.settings().method == "auto"
    kept = entries[location].neighbours if held_out and location in entries else ()
    task = dataset.with_neighbours(task, [request.period.until - round(held_out * HOUR)] if looks else [], kept)
    if location in entries:
        return task._replace(units=entries[location].units)
    if entries and dataset.config.settings(location).unfitted == "prior":
        common = common_units(entry.units for entry in entries.values())
        return task._replace(prior_units=threshold_units(dataset.config, location, common, "") or "")
    return task


def kept_return_levels(request: FitRequest, location: str) -> ReturnLevels | None:
    """A refit keeps the levels of the model's frequency file, unless that file is at hand or another is named."""
    if not request.earlier or "frequency" in request.config.branch(location):
        return None
    name = request.earlier.config.settings(location).frequency
    if not name or (Path(name).is_absolute() and Path(name).is_file()):
        return None
    fit = request.earlier.load_if_sound(location, discard)
    return (fit.metadata.statistics.return_levels if fit else None) or ()


def _fingerprint(task: FitTask, period: Period) -> str:
    digest = hashlib.sha256(repr((__version__, task.location, task.config.tree, task.simulated, period)).encode())
    digest.update(repr((task.return_levels, task.units, task.prior_units, task.better_gauge)).encode())
    digest.update(repr((task.neighbours, task.shortlists)).encode())
    for packs in (task.observed, task.modelled, *task.inputs.values()):
        for pack in packs:
            digest.update(pack)
    return digest.hexdigest()[:32]


def _read(file: Path) -> _FitResult:
    return msgspec.msgpack.decode(file.read_bytes(), type=_FitResult)


def _is_finished(file: Path) -> bool:
    try:
        return _read(file).entry is not None  # a refusal may have been for lack of memory, so it is tried again
    except (OSError, msgspec.MsgspecError):
        return False


def _fit_task(task: FitTask, period: Period) -> _FitResult:
    outcome, log = _FitResult(task.location, []), Log()
    notify = log.at(task.location)
    try:
        data = task.open(notify, period.until)
        task.modelled.clear()  # the packed forecasts take as much room as the record
        model = fit_location(data, task.config, period, notify)
        outcome.blob, outcome.entry = encode(model), ManifestEntry.of(model.metadata)
    except Exception as error:
        outcome.refusal = error_message(error)
    outcome.notes = log.notes()
    return outcome


def _warn_if_shorter(location: str, entry: ManifestEntry, earlier: ModelFile | None, log: Log) -> None:
    """Hosts let forecasts expire, so an export may hold far less than the archive that was fitted before."""
    before = earlier.manifest.locations.get(location) if earlier else None
    if before and 2 * entry.cases / entry.leads < before.cases / max(before.leads, 1):
        text = f"the new fit has {entry.cases} cases, and the one that it replaces had {before.cases}"
        log.add(location, Event.FIT_REMARK, f"{text}; its bands, and thresholds such as Q95, rest on far less")


def _by_reason(refused: dict[str, str]) -> str:
    locations: dict[str, list[str]] = {}
    for location, cause in refused.items():
        locations.setdefault(cause, []).append(location)
    return ". ".join(f"{abbreviate(names)}: {cause}" for cause, names in list(locations.items())[:10])


def _contents(request: FitRequest, done: dict[str, Path], refused: dict[str, str], log: Log) -> ModelContents:
    earlier, config = request.earlier, request.config
    kept = set(earlier.manifest.locations).difference(done) if earlier else set()
    if earlier:
        damaged = {location for location in sorted(kept) if not earlier.load_if_sound(location, log.at(location))}
        kept, refused = kept - damaged, dict.fromkeys(sorted(damaged), "its earlier fit is damaged") | refused
    for location, cause in refused.items():
        log.add(location, Event.NOT_FITTED, f"{'keeps its earlier fit' if location in kept else 'refused'}: {cause}")
    if earlier:
        own = {location: branch for location in done if (branch := config.branch(location))}
        config = earlier.config.overridden_by(Config({"locations": own}) if kept else config)
        refused = {
            location: cause
            for location, cause in (earlier.manifest.refused | refused).items()
            if location not in done and location not in kept
        }

    def stored(location: str) -> StoredLocation:
        if earlier and location in kept:
            return earlier.stored(location)
        outcome = _read(done[location])
        assert outcome.entry is not None
        return StoredLocation(location, outcome.entry, outcome.blob)

    return ModelContents(config.portable(), map(stored, sorted({*done, *kept})), refused)
