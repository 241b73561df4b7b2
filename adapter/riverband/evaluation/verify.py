"""Verifying quantiles or ensembles from any source: the input is read once, and judged a location at a time."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from riverband.config.layers import Config
from riverband.config.settings import Settings
from riverband.data.clocks import in_own_zones
from riverband.data.dataset import chosen_or_none, select_one_kind
from riverband.data.keys import Origin, SeriesKey, stated_units
from riverband.data.location_ids import LocationIds
from riverband.data.merging import header_thresholds, issue_time_of, to_forecasts, to_observations
from riverband.data.mismatch.archive import check_archive, check_thresholds
from riverband.data.mismatch.swapped_gauges import GaugeSearch
from riverband.data.pairing import latency_of
from riverband.data.quality.archive import screened_archive
from riverband.data.records import ALWAYS, Observations, RawForecasts, Record
from riverband.data.spool import Spool, unpack
from riverband.data.unpaired import why_unpaired
from riverband.errors import RiverbandError
from riverband.evaluation.job import LocationResult
from riverband.evaluation.scores.cases import (
    FEWEST_TRAINING_DAYS,
    HIGH_FLOW,
    RAW,
    Climatology,
    Pairs,
    VerificationData,
    last_readings,
    members_at,
    naive_references,
    score_members,
)
from riverband.evaluation.scores.drift import verified_drift
from riverband.evaluation.scores.evidence import doubted_readings, forecast_size
from riverband.evaluation.verify_cases import (
    VerifiedForecasts,
    arrange,
    choose,
    common_cases,
    score_values,
    stated_chances,
)
from riverband.model.file import ModelFile
from riverband.model.location import FitMetadata
from riverband.model.thresholds import Statistics, resolve
from riverband.notes import Event, NoteSink
from riverband.series import Series, Sources
from riverband.times import iso_time
from riverband_models.arrays import FitError
from riverband_models.durations import DAY


class VerifyTask(NamedTuple):
    """One location's series, packed for a worker."""

    location: str
    settings: Settings
    parameter: str
    simulated: bool
    metadata: FitMetadata | None
    quantiles: list[bytes]
    observed: list[bytes]
    modelled: list[bytes]
    name: str = ""  # of the quantiles; default: their method or their kind
    others: tuple[tuple[str, list[bytes]], ...] = ()  # further sets, to compare on the same cases
    better_gauge: str = ""  # another location whose readings fit the forecasts far better


class VerifyTasks(NamedTuple):
    """The locations that have something to verify."""

    total: int
    each: Iterator[VerifyTask]


@contextmanager
def open_verify_tasks(
    quantiles: Iterable[Series] | Mapping[str, Iterable[Series]],
    sources: Sources,
    config: Config,
    notify: NoteSink,
    *,
    model: ModelFile | None = None,
    parameter: str = "",
) -> Iterator[VerifyTasks]:
    """Read everything once, and offer it by location for as long as the block lasts.

    Of several named sets of `quantiles`, the first is verified and the others are compared with it.
    """
    (name, first), *others = quantiles.items() if isinstance(quantiles, Mapping) else [("", quantiles)]
    sources = in_own_zones(sources, config)
    roles = {"quantiles": first, "observed": sources.observed, "modelled": sources.modelled}
    with closing(Spool()) as spool:
        seen = {role: spool.add_role(role, stream, notify) for role, stream in roles.items()}
        ids = LocationIds(
            config, seen["quantiles"], seen["observed"], model.manifest.locations if model else (), notify
        )
        if cause := ids.unpaired("quantiles"):
            raise RiverbandError(cause)
        config, locations = ids.config, ids.locations
        seen |= {f"set {other}": spool.add_role(f"set {other}", stream, notify) for other, stream in others}
        known = {role: LocationIds(config, found, (), locations) for role, found in seen.items()} | {"quantiles": ids}
        for other, _ in others:
            if not any(known[f"set {other}"].source(location, "forecast") for location in locations):
                raise RiverbandError(f"{other} and {name} have no location in common")

        def readings_of(gauge: str) -> list[Series]:
            return chosen_or_none(spool.packs(("observed", gauge)), config.settings(gauge), "observed")

        search = GaugeSearch(seen["observed"], readings_of)

        def task(location: str) -> VerifyTask:
            def packs(role: str) -> list[bytes]:
                return spool.packs((role, known[role].source(location, "forecast")))

            fit = model.load_if_sound(location, notify) if model else None
            gauge, settings = ids.source(location, "observed"), config.settings(location)
            own, observed, modelled = packs("quantiles"), spool.packs(("observed", gauge)), packs("modelled")
            better = search.better_than(gauge, partial(chosen_or_none, modelled or own, settings, "forecast"))
            sets = tuple((other, packs(f"set {other}")) for other, _ in others)
            about = location, settings, parameter, sources.simulated, fit.metadata if fit else None
            return VerifyTask(*about, own, observed, modelled, name, sets, better)

        yield VerifyTasks(len(locations), map(task, locations))


def verify_location(task: VerifyTask, notify: NoteSink) -> LocationResult:
    """Score one location's forecasts, or raise `FitError` or `RiverbandError` with the reason why not."""
    settings, metadata = task.settings, task.metadata
    observed = select_one_kind(unpack(task.observed), settings.observed, "observed", settings)[1]
    issued = unpack(task.quantiles)
    series = choose(issued, settings, task.parameter, stated_units(observed))
    modelled = (
        select_one_kind(unpack(task.modelled), settings.forecast, "forecast", settings)[1] if task.modelled else []
    )
    units = (metadata.origin.units if metadata else "") or stated_units([*series, *modelled, *observed])
    candidate = arrange(series, units, notify)
    given = to_observations(observed, units, notify)
    readings, raw, signed = _clean(task, given, modelled, candidate, units, notify)
    check_archive(raw or candidate.forecasts, readings, units, notify, better_gauge=task.better_gauge)
    name = task.name or (metadata.method if metadata else candidate.kind)
    others = {other: unpack(packs) for other, packs in task.others}
    cases = common_cases({name: candidate} | _arranged(others, task, units, notify), notify)
    outcome = readings.around(cases.valid_time, (raw or candidate.forecasts).usual_step())
    if not outcome.size:
        raise FitError("no forecast has a value after its issue time")
    if not np.isfinite(outcome).any():
        raise FitError(why_unpaired(cases.valid_time, readings.times[np.isfinite(readings.values)]))

    climate = _climate(readings, int(cases.issue_time[0]), metadata)
    headers = header_thresholds([*observed, *modelled, *series], units, notify) or (
        metadata.origin.thresholds if metadata else {}
    )
    levels = resolve(settings, metadata.statistics if metadata else climate.statistics, headers, units, notify)
    named = {threshold: level for threshold, level in levels.items() if np.isfinite(level)}
    numbers = {one: level for one, level in named.items() if not isinstance(settings.thresholds.get(one), str)}
    check_thresholds(numbers, readings, units, notify)
    thresholds = named or climate.default_thresholds()
    columns = np.tile([*thresholds.values(), *climate.percentiles()], (len(outcome), 1))
    pairs = Pairs(cases.issue_time, cases.valid_time, cases.lead, outcome, np.zeros(len(outcome), bool), columns)

    rng = np.random.default_rng(0)
    methods, chances = {}, {}
    for one, table in cases.tables.items():
        methods[one] = score_values(table, pairs, signed, rng)
        implied = dict(zip(thresholds, methods[one].exceedance.T, strict=False))
        chances[one] = stated_chances(others.get(one, issued), table, pairs, implied, settings.output, notify)
    references = {RAW: score_members(members_at(raw, pairs.issue_time, pairs.valid_time), pairs, rng)} if raw else {}
    last = last_readings(readings, latency_of(settings, metadata.delay if metadata else None), pairs.issue_time)
    references |= naive_references(last.values, climate.sample, pairs, rng)
    if (
        metadata
        and not metadata.from_prior
        and ((pairs.valid_time >= metadata.first) & (pairs.valid_time <= metadata.last)).any()
    ):
        text = f"the model was fitted on data up to {iso_time(metadata.last)}"
        notify(Event.FITTED_ON_LATER_DATA, f"{text}; forecasts made with it before then look too good")
    verification = VerificationData(
        location=task.location,
        station_name=series[-1].header.station_name or observed[-1].header.station_name,
        units=units,
        readings=readings,
        thresholds=tuple(thresholds),
        pairs=pairs,
        methods=methods,
        references=references,
        steps=pairs,
        chances=chances,
        last_reading=last,
        default_thresholds=not named,
        record_high=metadata.bounds.high if metadata and not metadata.from_prior else np.nan,
        training_days=(metadata.last - metadata.first) / DAY if metadata else np.nan,
        remark=climate.remark,
        parameter=series[-1].header.parameter,
        raw=raw,
        doubted=doubted_readings(given, readings, units, settings.allow_negative),
    )
    size = forecast_size(verification)
    high_flow = float(np.nanquantile(size, HIGH_FLOW))
    ours = candidate.levels is not None and (metadata or series[0].header.ensemble == settings.output.ensemble)
    drift = verified_drift(verification, task.simulated, metadata.last if metadata else None, calibrated=bool(ours))
    verification = verification._replace(pairs=pairs._replace(high=size > high_flow), drift=drift)
    return LocationResult(verification, {})


def _arranged(
    others: dict[str, list[Series]], task: VerifyTask, units: str, notify: NoteSink
) -> dict[str, VerifiedForecasts]:
    """The further sets that can be compared at this location."""
    found = {}
    for name, series in others.items():
        try:
            if not series:
                raise FitError("it has no forecast for this location")
            found[name] = arrange(choose(series, task.settings, task.parameter, units), units, notify)
        except (FitError, RiverbandError) as error:
            notify(Event.MISSING_SYSTEM, f"{name} is not compared: {error}")
    return found


def _clean(
    task: VerifyTask,
    readings: Observations,
    modelled: list[Series],
    candidate: VerifiedForecasts,
    units: str,
    notify: NoteSink,
) -> tuple[Observations, RawForecasts | None, bool]:
    """Readings and raw forecasts without what is impossible or a proven fault, and whether values can be negative."""
    raw = None
    if not np.isfinite(readings.values).any():
        raise FitError("no usable readings")
    if modelled:
        if not task.simulated and any(s.header.forecast_time is None for s in modelled):
            raise FitError(f"{modelled[0].header.source} has no issue times; pass a simulation with --simulated")
        raw = to_forecasts(
            modelled, [ALWAYS if task.simulated else issue_time_of(s) or 0 for s in modelled], units, notify
        )
    stated = task.metadata.origin.kind if task.metadata else (modelled or candidate.series)[-1].header.kind
    origin = Origin(units=units, forecast=SeriesKey(), observed=SeriesKey(), kind=task.settings.forecast_kind or stated)
    record, bounds = screened_archive(
        Record(readings, raw or candidate.forecasts), readings, origin, task.settings, notify
    )
    return record.readings, record.forecasts if raw and len(record.forecasts.times) else None, bounds.signed


def _climate(readings: Observations, first_issue: int, metadata: FitMetadata | None) -> Climatology:
    """The river's usual flows, learnt if possible without the period that is verified."""
    if metadata and not metadata.from_prior and metadata.last - metadata.first >= FEWEST_TRAINING_DAYS * DAY:
        return Climatology.of_model(metadata.statistics)
    before = readings.times <= first_issue
    climate = Climatology.of(readings, before, fewest_days=365, what="the time before the forecasts has")
    used = np.isfinite(readings.values) & (before | bool(climate.remark))
    return climate._replace(statistics=Statistics.of(Observations(readings.times[used], readings.values[used]), None))
