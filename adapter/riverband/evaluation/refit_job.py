"""Refitting every location of a model, where each new fit has to pass `refit_rule`."""

from functools import partial
from typing import NamedTuple

from riverband.config.layers import Config
from riverband.data.dataset import FitTask, open_dataset
from riverband.evaluation.refit_rule import review_refit
from riverband.fitting.job import FitRequest, task_of
from riverband.fitting.training import Period
from riverband.model.file import ManifestEntry, ModelContents, ModelFile, StoredLocation
from riverband.model.location import LocationModel, encode
from riverband.model.unfitted import unfitted_model
from riverband.notes import Event, Log, Note, abbreviate, error_message
from riverband.parallel import map_tasks
from riverband.times import parse_duration
from riverband_models.durations import HOUR


class _Outcome(NamedTuple):
    location: str
    notes: list[Note]
    reason: str
    stored: StoredLocation | None = None  # the new fit, if it has passed


def reviewed_refit(
    request: FitRequest, earlier: ModelFile, holdout: float, log: Log
) -> tuple[ModelContents, list[str]]:
    """The contents of the model from now on, and the locations that have a new fit in it."""
    config, entries = earlier.config.overridden_by(request.config), earlier.manifest.locations
    new: dict[str, StoredLocation] = {}
    reasons: dict[str, str] = {}
    with open_dataset(request.sources, config, log.at(), entries) as dataset:

        def task(location: str) -> tuple[FitTask, LocationModel | None]:
            return task_of(dataset, request, location), earlier.load_if_sound(location, log.at(location))

        work, tasks = partial(_review, request.period, holdout), map(task, dataset.locations)
        for one in map_tasks(work, tasks, total=len(dataset), workers=request.workers, label="Refitting"):
            for note in one.notes:
                log.add(*note)
            log.add(one.location, Event.REFIT, f"{'refitted' if one.stored else 'not refitted'}: {one.reason}")
            if one.stored:
                new[one.location] = one.stored
                _log_thresholds(entries.get(one.location), one.stored, log)
            elif one.location not in entries:
                reasons[one.location] = one.reason
        for location in sorted(set(entries).difference(dataset.locations)):
            log.add(location, Event.NOT_FITTED, "keeps its earlier fit: the memory has no forecasts for it")
    kept = {
        location for location in entries if location not in new and earlier.load_if_sound(location, log.at(location))
    }
    # A fit that stays keeps the settings under which it was made.
    own = {location: branch for location in new if (branch := request.config.branch(location))}
    settings = earlier.config.overridden_by(Config({"locations": own})) if kept else config
    refused = {
        location: cause for location, cause in (earlier.manifest.refused | reasons).items() if location not in new
    }
    stored = (new.get(location) or earlier.stored(location) for location in sorted({*new, *kept}))
    return ModelContents(settings.portable(), stored, refused), sorted(new)


def _review(period: Period, holdout: float, job: tuple[FitTask, LocationModel | None]) -> _Outcome:
    (task, incumbent), log, remarks = job, Log(), Log()
    try:
        data = task.open(log.at(task.location), period.until)
        if incumbent is None and task.config.settings().unfitted == "prior":
            incumbent = unfitted_model(task.config, task.location, data.origin, simulated=data.simulated)
        # Readings of the last hours have not arrived, as in a replay.
        period = period._replace(until=period.until - parse_duration(task.config.settings().observation_delay) * HOUR)
        review = review_refit(
            data,
            task.config,
            period,
            incumbent,
            holdout=holdout,
            ignored=task.ignored,
            notify=remarks.at(task.location),
        )
    except Exception as error:
        log.add(task.location, Event.NOT_FITTED, error_message(error))
        return _Outcome(task.location, log.notes(), error_message(error))
    if not review.replaced or review.model is None:
        return _Outcome(task.location, log.notes(), review.reason)
    stored = StoredLocation(task.location, ManifestEntry.of(review.model.metadata), encode(review.model))
    return _Outcome(task.location, log.notes() + remarks.notes(), review.reason, stored)


def _log_thresholds(before: ManifestEntry | None, stored: StoredLocation, log: Log) -> None:
    """A threshold such as Q99 is learnt too, and alerts move with it."""
    old = before.thresholds if before else {}
    moved = [
        f"{name} from {old[name]:.4g} to {level:.4g}"
        for name, level in stored.entry.thresholds.items()
        if name in old and abs(level - old[name]) > 1e-3 * abs(level)
    ]
    if moved:
        log.add(stored.location, Event.REFIT, f"thresholds move: {abbreviate(moved)}")
