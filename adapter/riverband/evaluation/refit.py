"""Refitting a model. One rule, for `task=fit` and a replay alike, says whether a new fit replaces that in force."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from riverband.config.layers import Config
from riverband.config.settings import Settings
from riverband.data.dataset import FitTask, LocationData, open_dataset
from riverband.data.pairing import Rows, select_rows
from riverband.data.prepare import NONE_IGNORED, IgnoredGauges, prepare
from riverband.data.quality.archive import screened_archive
from riverband.data.records import Record
from riverband.fitting.job import FitRequest, task_of
from riverband.fitting.location import fit_location
from riverband.fitting.training import Period, issue_times
from riverband.forecasting.predict import forecast_rows
from riverband.model.file import ManifestEntry, ModelContents, ModelFile, StoredLocation
from riverband.model.location import LocationModel, encode
from riverband.model.unfitted import at_issues, unfitted_model
from riverband.notes import Event, Log, Note, NoteSink, abbreviate, discard, error_message
from riverband.parallel import map_tasks
from riverband.times import parse_duration
from riverband_models.arrays import FitError, Floats, Ints
from riverband_models.durations import DAY, HOUR
from riverband_models.verification import crps, crps_ensemble

HOLDOUT_HOURS = 30 * 24.0
MIN_ISSUES = 10
_MIN_DAYS = 21
# A month without floods cannot show what a long record knew of them, so a far shorter fit must be clearly better.
_GAIN_OF_SHORTER_FIT = 0.1


class Review(NamedTuple):
    """The outcome for one location."""

    model: LocationModel | None  # in force from now on
    replaced: bool
    reason: str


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
            held_out = holdout + parse_duration(dataset.config.settings(location).observation_delay)
            packed = task_of(dataset, request, location, held_out=held_out)
            return packed, earlier.load_if_sound(location, log.at(location))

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


def review_refit(
    data: LocationData,
    config: Config,
    period: Period,
    incumbent: LocationModel | None,
    *,
    holdout: float = HOLDOUT_HOURS,
    ignored: IgnoredGauges = NONE_IGNORED,
    notify: NoteSink = discard,
) -> Review:
    """Fit on the period without its last `holdout` hours, and compare both models on the forecasts issued in those.

    The fit that is compared is the one that is used. Were it fitted again on the whole period, the next review would
    have no forecasts left that neither model saw. Without an `incumbent`, the raw forecast is to be beaten.
    """
    cut = period.until - round(holdout * HOUR)
    try:
        candidate = fit_location(data, config, period._replace(until=cut), notify)
    except FitError as error:
        return Review(incumbent, False, f"no new fit yet ({error})")
    if _days(candidate) < _MIN_DAYS:
        return Review(
            incumbent, False, f"no new fit yet (it needs {_MIN_DAYS} days of pairs before the held-out period)"
        )
    issues = issue_times(data.record, data.simulated)
    unseen = max(cut, incumbent.metadata.last) if incumbent else cut
    issues = issues[(issues > unseen) & (issues < period.until)]
    issued, new, old = _errors(data, config, issues, period.until, candidate, incumbent, ignored)
    if (count := len(np.unique(issued))) < MIN_ISSUES:
        text = f"only {count} forecasts that neither model saw have readings, and {MIN_ISSUES} are needed to compare"
        return Review(incumbent, False, text)
    days, before = _days(candidate), _days(incumbent) if incumbent else 0
    gain = _GAIN_OF_SHORTER_FIT if 2 * days < before else 0.0
    rival = (
        "the raw forecast" if not incumbent else "the prior" if incumbent.metadata.from_prior else "the model in force"
    )
    text = (
        f"a new fit on {days:,.0f} days has a CRPS of {new.mean():.3g} on the last {count} forecasts, "
        f"against {old.mean():.3g} for {rival}"
    )
    if new.mean() <= (1 - gain) * old.mean():
        return Review(candidate, True, text)
    longer = f", which rests on {before:,.0f} days and gives way only to a gain of {100 * gain:.0f} %"
    return Review(incumbent, False, text + (longer if gain else ""))


def _days(model: LocationModel) -> float:
    return (model.metadata.last - model.metadata.first) / DAY


def _errors(
    data: LocationData,
    config: Config,
    issues: Ints,
    until: float,
    candidate: LocationModel,
    incumbent: LocationModel | None,
    ignored: IgnoredGauges,
) -> tuple[Ints, Floats, Floats]:
    """The issue time and the CRPS of both models, for each case that has a reading by `until`."""
    settings = config.settings(data.location)
    arrived = data.record.readings.between(-np.inf, until)
    # A false reading decides nothing.
    scored, _ = screened_archive(data.record, arrived, data.origin, settings, discard)
    tables = []
    for model in (candidate, incumbent):
        errors: dict[tuple[int, int], float] = {}
        for in_force, record, rows in _batches(data, model or candidate, issues, settings, ignored):
            rows = rows.take(np.isfinite(scored.observed_at(record.forecasts.times[rows.row])))
            valid = record.forecasts.times[rows.row]
            if not valid.size:
                continue
            if model:
                scores = crps(forecast_rows(in_force, record, rows, settings).prediction, scored.observed_at(valid))
            else:
                scores = crps_ensemble(record.forecasts.members[rows.row], scored.observed_at(valid))
            cases = zip(rows.issue_times[rows.issue].tolist(), valid.tolist(), strict=True)
            errors |= dict(zip(cases, scores.tolist(), strict=True))
        tables.append(errors)
    shared = sorted(tables[0].keys() & tables[1].keys())
    new, old = (np.array([table[case] for case in shared]) for table in tables)
    return np.array([issue for issue, _ in shared], np.int64), new, old


def _batches(
    data: LocationData, model: LocationModel, issues: Ints, settings: Settings, ignored: IgnoredGauges
) -> Iterator[tuple[LocationModel, Record, Rows]]:
    """The rows that a model would have forecast. Ensembles come by themselves, as they may be dressed."""
    leads = np.array(settings.lead_hours()) if settings.leads else None
    for in_force, times in at_issues(model, data.record, issues, settings.allow_negative) if issues.size else ():
        record = prepare(data.record, in_force.metadata.bounds, discard, ignored)
        forecasts = record.forecasts
        is_ensemble = forecasts.is_ensemble()[forecasts.issue_times.searchsorted(times, side="right") - 1]
        for alike in (times[is_ensemble], times[~is_ensemble]):
            yield in_force, record, select_rows(forecasts, in_force.metadata.site, alike, leads)
