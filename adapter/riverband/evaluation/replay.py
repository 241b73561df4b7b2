"""Replaying one location: fit on a part of its record, and forecast another as `run` would have."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from msgspec import structs

from riverband.config.layers import Config
from riverband.config.settings import Settings
from riverband.data.dataset import FitTask, LocationData
from riverband.data.pairing import nearest_lead, select_rows
from riverband.data.prepare import IgnoredGauges, prepare
from riverband.data.quality.archive import screened_archive
from riverband.data.records import Record
from riverband.evaluation.job import LocationResult
from riverband.evaluation.refit import review_refit
from riverband.evaluation.replay_plan import ReplayPlan, replay_segments, run_times
from riverband.evaluation.replay_scores import (
    ReplayChunk,
    ReplayPart,
    ReplayScorer,
    asked_leads,
    in_batches,
    rows_in_parts,
)
from riverband.evaluation.scores.cases import VerificationData, concatenate_rows
from riverband.evaluation.scores.drift import drift_warning
from riverband.evaluation.scores.evidence import doubted_readings
from riverband.fitting.location import fit_location
from riverband.fitting.training import Period, issue_times, leads_held
from riverband.forecasting.predict import forecast_rows
from riverband.model.describe import neighbour_lines
from riverband.model.location import LocationModel
from riverband.model.unfitted import at_issues
from riverband.notes import Event, Log, NoteSink, discard
from riverband.times import format_duration, iso_time, parse_duration
from riverband_models.arrays import FitError, Floats, Ints
from riverband_models.cases import Site
from riverband_models.durations import DAY, HOUR
from riverband_models.verification import crps


class _Fit(NamedTuple):
    """The models in force for a stretch, and the record as they see it."""

    models: dict[str, LocationModel]
    period: Period
    record: Record


class _Run(NamedTuple):
    """Consecutive issues, with their models. The prior is another model whenever the data's steps change."""

    models: dict[str, LocationModel]
    issue_times: Ints


def replay_location(plan: ReplayPlan, task: FitTask, notify: NoteSink) -> LocationResult:
    """Forecast and score the plan's issues with each method, or raise `FitError` with the reason why not."""
    data, settings = task.open(notify), task.config.settings()
    configs = {name: task.config.overridden(method=name) for name in plan.methods or (settings.method,)}
    if settings.systems:
        notify(
            Event.CONFIG_IGNORED, "a replay judges the one system that 'forecast' selects, not the pool of 'systems'"
        )
    rng = np.random.default_rng(0)
    chunks: list[ReplayChunk] = []
    shorter: dict[tuple[str, float], list[Floats]] = {}
    first: tuple[_Fit, ReplayScorer, Floats] | None = None
    if plan.run_every and data.simulated:
        notify(Event.CONFIG_IGNORED, "--run-every does nothing for a simulation, which is issued at every step")
    for fit, runs in _fits(data, configs, plan, task.ignored, notify):
        site = next(iter(fit.models.values())).metadata.site
        leads = first[2] if first else _leads(fit.record, site, settings)
        scorer = ReplayScorer.of(data, fit.record, fit.models, fit.period, settings, leads, first[1] if first else None)
        first = first or (fit, scorer, leads)
        briefly = _shorter_fits(data, configs, fit, plan, notify)
        live = prepare(data.record, next(iter(fit.models.values())).metadata.bounds, discard, task.ignored)
        for batch in in_batches(_forecast(runs, scorer, live), settings):
            chunks.append(scorer.score(batch, rng))
            for key, model in briefly.items():
                each = (forecast_rows(model, live, one.rows.take(one.wanted), settings) for one in batch)
                shorter.setdefault(key, []).extend(
                    crps(one.prediction, fit.record.observed_at(one.valid_time)) for one in each
                )
    if not first or not any(len(chunk.pairs.lead) for chunk in chunks):
        raise FitError(_nothing_to_replay(data, plan))
    for line in (line for model in fit.models.values() for line in neighbour_lines(model)):
        notify(Event.NEIGHBOUR, line)
    fit, scorer, leads = first
    metadata = next(iter(fit.models.values())).metadata
    steps = concatenate_rows([chunk.steps for chunk in chunks])
    verification = VerificationData(
        location=data.location,
        station_name=data.origin.station_name,
        units=data.origin.units,
        readings=fit.record.readings,
        thresholds=tuple(scorer.scored_thresholds),
        pairs=concatenate_rows([chunk.pairs for chunk in chunks]),
        methods={name: concatenate_rows([chunk.methods[name] for chunk in chunks]) for name in fit.models},
        references={
            name: concatenate_rows([chunk.references[name] for chunk in chunks]) for name in chunks[0].references
        },
        steps=steps,
        chances={name: concatenate_rows([chunk.chances[name] for chunk in chunks]) for name in fit.models},
        last_reading=scorer.last_reading(steps.issue_time),
        default_thresholds=not scorer.has_levels,
        record_high=np.nan if plan.folds or plan.refit_every or scorer.climate.remark else metadata.bounds.high,
        shorter=[(method, days, np.concatenate(parts)) for (method, days), parts in shorter.items()],
        training_days=(metadata.last - metadata.first) / DAY,
        drift=_drift(fit.record, metadata.site, leads, data.origin.units, None if plan.folds else plan.train_until),
        remark=scorer.climate.remark,
        doubted=doubted_readings(data.record.readings, fit.record.readings, data.origin.units, settings.allow_negative),
        parameter=metadata.origin.forecast.parameter,
        raw=fit.record.forecasts,
    )
    tables = {
        name: {key: np.concatenate([chunk.columns[name][key] for chunk in chunks]) for key in columns}
        for name, columns in chunks[0].columns.items()
    }
    return LocationResult(verification, tables)


def _forecast(runs: list[_Run], scorer: ReplayScorer, live: Record) -> Iterator[ReplayPart]:
    settings = scorer.settings
    every_step = bool(settings.traces) or scorer.has_levels  # crests and crossings rest on all that a run sees
    for models, issues in runs:
        site = next(iter(models.values())).metadata.site
        for rows, wanted in rows_in_parts(scorer.record, site, issues, settings, every_step=every_step):
            forecasts = {name: forecast_rows(model, live, rows, settings) for name, model in models.items()}
            yield ReplayPart(rows, wanted, forecasts)


def _fits(
    data: LocationData, configs: dict[str, Config], plan: ReplayPlan, ignored: IgnoredGauges, notify: NoteSink
) -> Iterator[tuple[_Fit, list[_Run]]]:
    """Each stretch that can be forecast. The first fit settles the methods, so that all meet the same cases."""
    settings, forecasts = next(iter(configs.values())).settings(), data.record.forecasts
    horizons = forecasts.times - forecasts.issue_times.repeat(np.diff(forecasts.starts))
    reach = max(settings.lead_hours(), default=0 if data.simulated else horizons.max(initial=0) / HOUR)
    delay = parse_duration(settings.observation_delay)
    fit: _Fit | None = None
    failures: list[str] = []
    runs = issue_times(data.record, data.simulated)
    if plan.run_every and not data.simulated and len(forecasts.times):
        runs = run_times(forecasts, runs, plan.run_every)
    runs = runs[runs >= Period().under(settings).since] if plan.folds else runs
    scored = _as_scored(data, settings, plan, notify)
    for segment in replay_segments(plan, runs, reach=reach, delay=delay):
        models, refused = {}, {}
        for name in fit.models if fit else configs:
            if fit and plan.refit_holdout:
                incumbent, holdout = fit.models[name], plan.refit_holdout
                review = review_refit(data, configs[name], segment.period, incumbent, holdout=holdout, ignored=ignored)
                models[name] = review.model or incumbent
                if review.replaced:
                    notify(Event.REFIT, f"{name} is refitted on {iso_time(int(segment.period.until))}: {review.reason}")
                continue
            remark = partial(_about, name, notify) if len(configs) > 1 else notify
            try:
                models[name] = fit_location(data, configs[name], segment.period, discard if fit else remark)
            except FitError as error:
                refused[name] = str(error)
        if models and not (fit and refused):
            for name, reason in refused.items():
                notify(Event.NOT_FITTED, f"{name} is left out: {reason}")
            fit = _Fit(models, segment.period.under(settings), data.record)
        elif not len(segment.issue_times):
            continue
        elif fit and not plan.folds:
            text = f"the refit before {iso_time(segment.issue_times[0])} failed, and the fit before it was kept"
            notify(Event.NOT_FITTED, f"{text}: {next(iter(refused.values()))}")
        else:
            failures.append(next(iter(refused.values())))
            if plan.folds or plan.refit_every:
                span = f"{iso_time(segment.issue_times[0])} to {iso_time(segment.issue_times[-1])}"
                notify(Event.NOT_FITTED, f"the issues from {span} are left out: {failures[-1]}")
            continue
        if not len(segment.issue_times):
            continue
        name, model = next(iter(fit.models.items()))
        in_force = at_issues(model, data.record, segment.issue_times, settings.allow_negative)
        for bounds, alike in groupby(in_force, lambda one: one[0].metadata.bounds):
            each = [_Run(fit.models | {name: one}, issues) for one, issues in alike]
            yield _Fit(each[0].models, fit.period, prepare(scored, bounds, discard)), each
    if failures and not fit:
        raise FitError(failures[-1])


def _as_scored(data: LocationData, settings: Settings, plan: ReplayPlan, notify: NoteSink) -> Record:
    """The record with the readings that forecasts are judged by. The fit has told of the faults in its own period."""
    readings, heard = data.record.readings, Log()
    if not np.isfinite(readings.values).any():
        return data.record
    own = structs.replace(data.record, inputs={})
    screened = screened_archive(own, readings, data.origin, settings, heard.at(data.location))[0].readings
    later = readings.between(np.inf if plan.train_until is None else plan.train_until + 1, np.inf)
    if data.origin.kind != "mean" and (np.isnan(screened.at(later.times)) & np.isfinite(later.values)).any():
        for note in heard.notes():
            if note.event is Event.SUSPECT_READING:
                notify(note.event, f"in the scores, {note.text}")
    return structs.replace(data.record, readings=screened)


def _about(method: str, notify: NoteSink, event: Event, text: str) -> None:
    notify(event, f"{method}: {text}" if event is Event.FIT_REMARK else text)


def _shorter_fits(
    data: LocationData, configs: dict[str, Config], fit: _Fit, plan: ReplayPlan, notify: NoteSink
) -> dict[tuple[str, float], LocationModel]:
    """Each method fitted on only the last so many days of the training period."""
    models = {}
    for hours in sorted(set(plan.training_lengths)):
        period = fit.period._replace(since=fit.period.until - hours * HOUR)
        for name, full in fit.models.items():
            try:
                if period.since < full.metadata.first - 0.05 * hours * HOUR:
                    raise FitError("the record does not go back so far")
                models[name, round(hours / 24, 2)] = fit_location(data, configs[name], period, discard)
            except FitError as error:
                notify(Event.NOT_FITTED, f"no training length of {format_duration(hours)} for {name}: {error}")
    return models


def _leads(record: Record, site: Site, settings: Settings) -> Floats:
    """The leads under which cases are counted."""
    if (asked := asked_leads(settings)) is not None:
        return asked
    return leads_held(select_rows(record.forecasts, site, record.forecasts.issue_times).lead, site.forecast_step)


def _drift(record: Record, site: Site, leads: Floats, units: str, trained_until: int | None) -> str:
    ends = leads[:1] if site.simulated else leads  # a simulation's errors are the same at every lead
    rows = select_rows(record.forecasts, site, issue_times(record, site.simulated), ends)
    valid, raw = record.forecasts.times[rows.row], record.forecasts.mean[rows.row]
    lead = nearest_lead(rows.lead, ends)
    return drift_warning(valid, lead, raw, record.observed_at(valid), units, trained_until=trained_until)


def _nothing_to_replay(data: LocationData, plan: ReplayPlan) -> str:
    issues = issue_times(data.record, data.simulated)
    if not len(issues):
        return "no usable forecasts"
    span = f"its issues run from {iso_time(issues[0])} to {iso_time(issues[-1])}"
    if plan.folds or plan.train_until is None:
        return f"nothing to cross-validate at the leads asked for; {span}"
    return f"nothing to replay after {iso_time(plan.train_until)}; {span}; choose an earlier --train-until"
