"""`task=fit`: a refit from the memory or the host's export, which replaces the model only when it has succeeded."""

from collections.abc import Iterable, Iterator
from functools import cache

from riverband.config.layers import Config
from riverband.data.memory import Memory
from riverband.errors import RiverbandError
from riverband.evaluation.refit import HOLDOUT_HOURS, reviewed_refit
from riverband.fews import properties
from riverband.fews.exchange import open_model, read_inputs
from riverband.fews.run_file import RunFile
from riverband.fitting.job import FitRequest, fitted
from riverband.fitting.training import Period
from riverband.forecasting.roles import SeriesRoles, export_parameters, with_roles
from riverband.forecasting.run_memory import MemorySettings, as_shown, reading_shifts
from riverband.model.file import ModelContents, ModelFile
from riverband.model.store import ModelStore, open_store
from riverband.notes import Event, Log, abbreviate, discard
from riverband.parallel import Workers
from riverband.series import Series, Sources
from riverband.times import last_real_time0, to_epoch


def refit(run: RunFile, log: Log) -> None:
    """Fit on everything up to time0. A location that cannot be served keeps its earlier fit."""
    shipped = properties.path(run, properties.MODEL)
    target = properties.path(run, properties.REFIT_MODEL) or shipped
    if target is None:
        raise RiverbandError(f"{run.path}: the property 'model' or 'refitModel' must name the model file")
    refit_of = ""
    if shipped and target != shipped:
        with ModelFile(shipped) as model:
            refit_of = model.checksum()
    workers, memory = Workers(properties.jobs(run)), properties.memory_settings(run, log)
    with open_store(target, log.at()) as store:
        earlier = store.hold(open_model(run, log)) if shipped is None or shipped.exists() else None
        config, period = properties.configured(run, log), Period(until=to_epoch(run.time0))
        if memory:
            request = FitRequest(Sources((), (), False), config, period, workers, earlier or ModelFile.empty())
            _from_memory(run, memory, request, store, refit_of, log)
            return
        exported = set[str]()
        sources = _sources(run, earlier, earlier.config.overridden_by(config) if earlier else config, exported, log)
        with fitted(FitRequest(sources, config, period, workers, earlier), log, store.progress_folder) as contents:
            absent = set(earlier.manifest.locations if earlier else ()) - exported - set(contents.refused)
            for location in sorted(absent):
                log.add(location, Event.NOT_FITTED, "keeps its earlier fit: the export has no forecasts for it")
            store.publish(contents._replace(refit_of=refit_of), keep_previous=True)
        with ModelFile(target) as model:
            log.add("", Event.DONE, f"wrote {target}, with models for {abbreviate(model.manifest.locations)}")


def _from_memory(
    run: RunFile, settings: MemorySettings, request: FitRequest, store: ModelStore, refit_of: str, log: Log
) -> None:
    """Replace only the fits that do no worse. Too little to learn from is no failure: every service starts so."""
    earlier, time0 = request.earlier, to_epoch(run.time0)
    assert earlier is not None
    config = earlier.config.overridden_by(request.config)
    memory = Memory(settings.path, log.at(), create=True, accept=settings.accept)
    holdout = properties.parsed(run, properties.REFIT_HOLDOUT, properties.duration, HOLDOUT_HOURS)
    simulated = _is_simulation(run, earlier)
    if not settings.what_if and time0 <= last_real_time0() and (export := list(read_inputs(run, log))):
        # An export for a refit goes into the memory as that of a forecast does.
        parameters = export_parameters(export, earlier, config, time0, log.at())
        shown = as_shown(with_roles(export, earlier, config, parameters, time0), earlier, config, time0)
        memory.add(memory.recall(shown, time0).changes)
    contents, replaced = ModelContents(config.portable(), (), {}), list[str]()
    if memory.holds("forecasts", until=time0) and memory.holds("readings", until=time0):
        sources = _as_fitted(
            memory.sources(until=time0 - reading_shifts(config)[0], simulated=simulated), earlier, config
        )
        contents, replaced = reviewed_refit(request._replace(sources=sources), earlier, holdout, log)
    else:
        log.add(
            "", Event.MEMORY, f"{settings.path} lacks forecasts or readings. Check that the forecast runs write to it"
        )
    # A model that is named must exist, so the first refit writes one even if every location stays with the prior.
    if replaced or not (store.path.exists() or earlier.manifest.locations or refit_of):
        store.publish(contents._replace(refit_of=refit_of), keep_previous=True)
    done = f"wrote {store.path}, with new fits for {abbreviate(replaced)}" if replaced else "no location has a new fit"
    log.add("", Event.DONE, done)


def _as_fitted(sources: Sources, earlier: ModelFile, config: Config) -> Sources:
    """Of a fitted location's series, those of the parameters that it was fitted on, unless the config chooses."""

    def chosen(stream: Iterable[Series], role: str) -> Iterator[Series]:
        for one in stream:
            location = one.header.location
            fitted = getattr(earlier.manifest.locations.get(location), f"{role}_parameter", "")
            if not fitted or getattr(config.settings(location), role).parameter or one.header.parameter in ("", fitted):
                yield one

    return sources._replace(
        observed=chosen(sources.observed, "observed"), modelled=chosen(sources.modelled, "forecast")
    )


def _is_simulation(run: RunFile, earlier: ModelFile | None) -> bool | None:
    """As stated, or else as the model was fitted; None if neither says."""
    kinds = {entry.simulated for entry in earlier.manifest.locations.values()} if earlier else set()
    stated = properties.text(run, properties.SIMULATED).lower()
    if stated not in ("", "true", "false") or (not stated and len(kinds) > 1):
        raise RiverbandError(f"{run.path}: set the property 'simulated' to true or false, to say what the export holds")
    return stated == "true" if stated else min(kinds, default=None)


def _sources(run: RunFile, earlier: ModelFile | None, config: Config, exported: set[str], log: Log) -> Sources:
    """The export by role. It is read once for each, since it may be too large to hold."""
    entries = earlier.manifest.locations if earlier else {}
    general, time0 = config.settings(), to_epoch(run.time0)
    forecast = {general.forecast.parameter or "", *(entry.forecast_parameter for entry in entries.values())} - {""}
    observed = {general.observed.parameter or "", *(entry.observed_parameter for entry in entries.values())} - {""}
    if not forecast or not observed:
        raise RiverbandError(f"{run.path}: a refit needs the properties forecastParameter and observedParameter")

    @cache
    def roles(location: str) -> SeriesRoles:
        fit = earlier.load_if_sound(location, discard) if earlier else None
        return SeriesRoles(config.settings(location), fit.metadata.origin if fit else None, forecast, observed)

    def of_role(role: str) -> Iterator[Series]:
        for series in read_inputs(run, log):
            forecasts, readings, _ = roles(series.header.location).split([series], time0)
            if role == ("modelled" if forecasts else "observed" if readings else "inputs"):
                exported.update([series.header.location] if forecasts else [])
                yield series

    has_inputs = any(config.settings(location).inputs for location in (None, *config.locations))
    simulated = bool(_is_simulation(run, earlier))
    return Sources(of_role("observed"), of_role("modelled"), simulated, of_role("inputs") if has_inputs else ())
