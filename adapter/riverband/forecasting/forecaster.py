"""Applying a model to live series, location by location. One bad location never stops the others."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cached_property
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np
from msgspec import structs

from riverband.config.layers import Config
from riverband.config.settings import Settings
from riverband.config.tables import rating_of
from riverband.data.clocks import in_own_zones, shifted
from riverband.data.keys import Origin, SeriesKey, stated_units, with_units
from riverband.data.location_ids import LocationIds, input_locations
from riverband.data.merging import epoch_times, issue_time_of
from riverband.data.prepare import IgnoredGauges
from riverband.data.records import usual_step
from riverband.errors import RiverbandError
from riverband.forecasting.explanation import AlertRule
from riverband.forecasting.location import LiveInputs, LocationForecaster, LocationOutput
from riverband.forecasting.roles import (
    Parameters,
    by_location,
    further_inputs,
    is_simulation,
    latest_issue,
    live_neighbour,
    of_kind,
    up_to_last_lead,
)
from riverband.model.file import ModelFile
from riverband.model.location import LocationModel
from riverband.model.thresholds import common_units, threshold_units
from riverband.model.unfitted import unfitted_model
from riverband.notes import Event, Log, Note, NoteSink, Status, abbreviate, error_message
from riverband.series import Series, Sources
from riverband.units import factor, is_stated
from riverband_models.arrays import FitError
from riverband_models.durations import DAY, HOUR

# The more telling a cause, the earlier.
_CAUSES = (
    Event.BAD_SERIES, Event.MISSING_INPUT, Event.PREDICTION_FAILED, Event.IMPLAUSIBLE_VALUE, Event.AMBIGUOUS_INPUT,
    Event.MISSING_SYSTEM, Event.NO_FORECAST, Event.MISSING_STEPS,
)  # fmt: skip
_MOST_CAUSES = 4
_LONGEST_HORIZON = 15 * DAY
_LOCATIONS_A_PROCESS = 200  # fewer take no longer than Windows needs to start one
_MOST_PROCESSES = 4  # the first process, which reads and writes for them all, keeps no more busy


def run_config(model: ModelFile, config: Config, log: Log) -> Config:
    """The model's settings under those of a config given at run time."""
    combined, ignored = model.config.for_run(config, model.manifest.locations)
    if ignored:
        log.add(
            "", Event.CONFIG_IGNORED, f"these settings differ from the model's, and need a refit: {', '.join(ignored)}"
        )
    return combined


class _Task(NamedTuple):
    """All that one location's forecast needs."""

    live: LiveInputs | None  # None for a location that gets no output
    model: LocationModel | None
    settings: Settings
    log: Log  # its own, which joins the run's in the order of the locations
    units: str | None = None
    example: Series | None = None  # the run's latest forecast, for the steps of a location that has none


_Outcome: TypeAlias = tuple[LocationOutput | None, Log]


class Forecaster:
    """A model with its run-time settings.

    Unless `with_basis`, an output has its `basis` and its chances of crossing only where the alert `rule` needs them.
    """

    def __init__(
        self, model: ModelFile, config: Config, log: Log, *, with_basis: bool = True, rule: AlertRule | None = None
    ) -> None:
        self._rule = rule or AlertRule()
        self.model, self.config, self.log, self._with_basis = model, config, log, with_basis
        self.entries = model.manifest.locations
        self._common_units = common_units(entry.units for entry in self.entries.values())

    def forecast(
        self, sources: Sources, time0: int | None, exported: Parameters | None = None, jobs: int | None = 1
    ) -> Iterator[LocationOutput]:
        """Each location's output, and an error at their end if not one has a value.

        Without `time0`, each location's latest issue is taken. For a host's export, its parameters are `exported`,
        and each output has the location id that its forecast came with, so that the host can import it.
        `jobs` is the most processes that forecast; None is one a core.
        """
        sources = in_own_zones(sources, self.config)
        forecasts, readings, further = map(by_location, (sources.modelled, sources.observed, sources.inputs))
        latest = {source: latest_issue(series) for source, series in forecasts.items()} if time0 is None else {}
        if not forecasts and not exported:
            raise RiverbandError("the files of forecasts hold no series")
        example = _latest(chain(*forecasts.values()), max(latest.values()) if time0 is None else time0)
        ids = self._identify(forecasts, readings, {*forecasts, *readings, *further})
        named, others, parameter = further, readings, ""
        if exported:
            self._check_zones()
            everything = [*sources.observed, *sources.modelled, *sources.inputs]
            named, others, parameter = {}, by_location(everything), min(exported.forecast)
        elif readings and (cause := ids.unpaired()):
            self.log.add("", Event.MISSING_INPUT, cause)
        for gauge in sorted(readings.keys() - ids.locations):
            self._check_gauge(gauge, ids)

        def task_of(location: str) -> _Task:
            log = Log()
            settings, notify = self.config.settings(location), log.at(location)
            model = self.model.load_if_sound(location, notify)
            metadata = model.metadata if model else None
            source, gauge = (ids.source(location, role) or "" for role in ("forecast", "observed"))
            issue = latest.get(source, max(latest.values())) if time0 is None else time0
            own = of_kind(forecasts.get(source, []), settings, "forecast", metadata, exported, notify)
            read = of_kind(readings.get(gauge, []), settings, "observed", metadata, exported, notify)
            inputs = further_inputs(self.config, location, metadata, named, others)
            live = LiveInputs(location, issue, own, read, inputs, sources.simulated, parameter, is_latest=time0 is None)
            neighbours = {}
            for name, one in metadata.origin.inputs.items() if metadata else ():
                if one.found and metadata:
                    role, located = ("forecast", forecasts) if one.modelled else ("observed", readings)
                    series = located.get(ids.source(one.location, role) or "", [])
                    series = series + further.get(one.location, []) if exported and one.identity.parameter else series
                    neighbours[name] = live_neighbour(one, series, self.config, issue, metadata.site)
            return self._task(live._replace(neighbours=neighbours), model, log)._replace(example=example)

        counts, usable = np.zeros(len(Status), int), False
        locations = sorted({*self.entries, *ids.locations, *filter(self._is_expected, self.config.locations)})
        for location, (result, log) in zip(locations, self._outcomes(locations, task_of, jobs), strict=True):
            self.log.extend(log)
            if result:
                counts[result.products.status.max()] += 1
                usable = usable or bool(result.products.status.min() < Status.MISSING)
                yield _named(result, (ids.source(location, "forecast") or location) if exported else location)
        if not usable:
            raise RiverbandError(_why_nothing(self.log.notes(), "" if forecasts else _looked_for(exported, others)))
        by_status = ", ".join(f"{count} at status {status}" for status, count in enumerate(counts) if count)
        self.log.add("", Event.DONE, f"locations forecast: {by_status}")

    def _identify(self, modelled: Collection[str], observed: Collection[str], present: Collection[str]) -> LocationIds:
        """Settle which series are whose. A threshold under a misspelt location would never alert, so that is said."""
        ids = LocationIds(self.config, modelled, observed, self.entries, self.log.at())
        self.config = ids.config
        known = (present, ids.locations, self.entries, self.model.config.locations)
        if unknown := set(self.config.locations).difference(*known):
            text = "there are settings for locations that neither the model nor the input has"
            self.log.add("", Event.CONFIG_IGNORED, f"{text}: {abbreviate(sorted(unknown))}")
        return ids

    def _check_gauge(self, gauge: str, ids: LocationIds) -> None:
        """With no model to say which locations are due, readings without a forecast may mean that one has failed."""
        if not (self.entries or gauge in self.config.locations or gauge in ids.used_elsewhere):
            self.log.add(gauge, Event.NO_FORECAST, "readings but no forecast, so no output, which is no all-clear")

    def _check_zones(self) -> None:
        def zones(config: Config) -> set[str | None]:
            blocks = map(config.settings, (None, *config.locations))
            return {selector.timezone for one in blocks for selector in (one.forecast, one.observed)}

        if zones(self.config) - zones(self.model.config) - {None}:
            text = "'timezone' has no effect, because the host states the zone of its files. Use 'shift'"
            self.log.add("", Event.CONFIG_IGNORED, text)

    def _outcomes(self, locations: list[str], task_of: Callable[[str], _Task], jobs: int | None) -> Iterator[_Outcome]:
        """In order, from several processes if that pays. Whatever those do not deliver is forecast in this one."""
        done, most = 0, min(len(locations) // _LOCATIONS_A_PROCESS, _MOST_PROCESSES, jobs or _MOST_PROCESSES)
        if most > 1:
            try:
                from riverband.parallel import map_in_batches

                for outcome in map_in_batches(_forecast, map(task_of, locations), most):
                    yield outcome
                    done += 1
            except Exception as error:
                self.log.add("", Event.DONE, f"one process forecasts the remaining locations: {error_message(error)}")
        yield from map(_forecast, map(task_of, locations[done:]))

    def _is_expected(self, location: str) -> bool:
        """Whether the config lists a location for the prior. The block of a further predictor's gauge does not."""
        settings = self.config.settings(location)
        is_listed = location in self.config.locations and settings.unfitted == "prior"
        return is_listed and location not in self._input_gauges

    @cached_property
    def _input_gauges(self) -> set[str]:
        general = self.config.settings().thresholds
        return {name for name in input_locations(self.config) if self.config.settings(name).thresholds == general}

    def _task(self, live: LiveInputs, model: LocationModel | None, log: Log) -> _Task:
        location = live.location
        settings, notify, entry = self.config.settings(location), log.at(location), self.entries.get(location)
        if not model and not live.forecasts and (entry or not self._is_expected(location)):
            if entry:
                notify(Event.NO_FORECAST, "no forecast and no output, which is no all-clear")
            return _Task(None, model, settings, log)
        live = self._as_configured(live, settings, model, log)
        stated = stated_units([*live.forecasts[::-1], *live.readings])
        units = (entry and entry.units) or threshold_units(self.config, location, self._common_units, stated)
        if not entry and settings.unfitted == "prior":
            if units == "":
                _warn_of_mixed_units(live, settings, stated, notify)
            model = self._from_prior(live, None if units is None else units or stated, notify)
        elif entry and not model:
            notify(Event.DAMAGED_MODEL, "the raw forecast is passed on")
            settings = _with_levels(settings, self.model.config.settings(location), entry.thresholds)
        elif not model:
            cause = self.model.manifest.refused.get(location, "it was not in the training data")
            notify(Event.NO_MODEL, f"no model ({cause}); the raw forecast is passed on")
        if settings.ignore_readings:
            notify(Event.IGNORED_READINGS, "the gauge's readings are ignored, as asked")
        if model:
            if not is_stated(model.metadata.origin.units):
                model = _in_live_units(model, live, settings, notify)
            units = model.metadata.origin.units
            if live.continuous:
                live = live._replace(forecasts=up_to_last_lead(live.forecasts, live.time0, model.metadata, notify))
        return _Task(live, model, settings, log, units)

    def _as_configured(self, live: LiveInputs, settings: Settings, model: LocationModel | None, log: Log) -> LiveInputs:
        """The inputs with the config's units and shifts, and the gauges that it ignores."""
        for what, selector in (("forecasts", settings.forecast), ("readings", settings.observed)):
            if selector.shift and selector.shift_seconds():  # a model keeps a shift, and live files may not need it
                log.add("", Event.DONE, f"{what} are shifted by {selector.shift}, as the settings say")
        forecasts, readings = (with_units(series, settings.units) for series in (live.forecasts, live.readings))
        places = {name: one.location for name, one in model.metadata.origin.inputs.items()} if model else {}
        return live._replace(
            forecasts=shifted(forecasts, settings.forecast, settings.systems.values()),
            readings=shifted(readings, settings.observed),
            ignored=IgnoredGauges.of(self.config, live.location, places),
            with_basis=self._with_basis,
            rule=self._rule.given(settings),
        )

    def _from_prior(self, live: LiveInputs, units: str | None, notify: NoteSink) -> LocationModel | None:
        """The prior, in the units that the config's thresholds are in."""
        if units is None:
            notify(Event.NO_MODEL, "no model, and no prior since its units are in doubt; name them under 'units'")
            return None
        simulated = live.continuous or is_simulation(live.forecasts, live.time0)
        try:
            origin = Origin(units=units, forecast=SeriesKey(), observed=SeriesKey())
            return unfitted_model(self.config, live.location, origin, simulated=simulated)
        except FitError as error:
            notify(Event.NO_MODEL, f"{error}; the raw forecast is passed on")
            return None


def _forecast(task: _Task) -> _Outcome:
    """The costly part of a location. It sees only its task, so it is the same in any process."""
    live, model, settings, log, units, example = task
    if live is None:
        return None, log
    notify = log.at(live.location)
    try:
        forecaster = LocationForecaster(live, model, settings, notify)
        if forecaster.chosen or not (model and model.metadata.from_prior):
            result = forecaster.issue(units)
        else:
            model = _on_usual_steps(model, live.time0, _latest(live.forecasts, live.time0) or example)
            result = LocationForecaster(live, model, settings, notify).issue(units)
    except Exception as error:
        notify(Event.PREDICTION_FAILED, error_message(error))
        result = LocationForecaster(live._replace(forecasts=[], readings=[]), model, settings, notify).issue(units)
    return result and _with_stages(result, settings, units, notify), log


def _looked_for(exported: Parameters | None, located: dict[str, list[Series]]) -> str:
    kinds = abbreviate(sorted({one.header.parameter for series in located.values() for one in series})) or "no series"
    return (
        f"looked for the parameter {abbreviate(sorted(exported.forecast))}; the input has {kinds}" if exported else ""
    )


def _named(result: LocationOutput, location: str) -> LocationOutput:
    products = structs.replace(result.products, location=location)
    header = result.header._replace(location=location)
    return result._replace(header=header, products=products, renamed_from=result.products.location)


def _with_levels(settings: Settings, fitted: Settings, levels: dict[str, float]) -> Settings:
    """The settings with the manifest's numbers for Q90 and the like, so that a damaged entry still alerts."""
    same = {
        name: at
        for name, at in levels.items()
        if name in fitted.thresholds and settings.thresholds.get(name) == fitted.thresholds[name]
    }
    return structs.replace(settings, thresholds=settings.thresholds | same)


def _in_live_units(model: LocationModel, live: LiveInputs, settings: Settings, notify: NoteSink) -> LocationModel:
    """A model of tables has no units. It takes the config's or the forecast's, so that the inputs at least agree."""
    stated = {one.header.units for one in (*live.forecasts, *live.readings) if is_stated(one.header.units)}
    units = settings.units or min(stated, default="")
    if not settings.units and any(factor(other, units) != 1 for other in stated):
        dated = [one for one in live.forecasts if (issue_time_of(one) or 0) <= live.time0]
        units = stated_units(
            [*sorted(dated, key=lambda one: -(issue_time_of(one) or 0)), *live.forecasts, *live.readings]
        )
        text = (
            f"the inputs are in {abbreviate(sorted(stated))}, and the model "
            f"states no units; it is taken to be in {units}"
        )
        notify(Event.AMBIGUOUS_INPUT, f"{text}; name them under 'units' in the config")
    elif units:
        notify(Event.UNITS, f"the model's units are not stated, and are taken to be {units}")
    origin = structs.replace(model.metadata.origin, units=units)
    return model._replace(metadata=structs.replace(model.metadata, origin=origin))


def _warn_of_mixed_units(live: LiveInputs, settings: Settings, taken: str, notify: NoteSink) -> None:
    """With neither a model nor `units`, a threshold that is a number could be meant in the units of either input."""
    others = {one.header.units for one in live.readings if factor(one.header.units, taken) not in (None, 1)}
    if others and any(isinstance(level, float | int) for level in settings.thresholds.values()):
        text = f"the thresholds are taken to be in {taken}, but the readings are in {abbreviate(sorted(others))}"
        notify(Event.AMBIGUOUS_INPUT, f"{text}. Name the thresholds' units under 'units' in the config")


def _with_stages(result: LocationOutput, settings: Settings, units: str | None, notify: NoteSink) -> LocationOutput:
    if settings.rating is None:
        return result
    rating, to_model = rating_of(settings, units or ""), factor(result.header.units, units or "")
    stages = np.full_like(result.products.quantiles, np.nan)
    if rating is None or to_model is None or units is None:
        notify(Event.UNITS_DIFFER, "no stages, because the rating may be in other units")
    else:
        stages = rating.stage(result.products.quantiles * to_model)
        if (stages > rating.stages[-1]).any():
            notify(Event.BEYOND_RATING, f"stages above {rating.stages[-1]:g} continue the rating's last segment")
    return result._replace(products=structs.replace(result.products, stages=stages))


def _why_nothing(notes: Iterable[Note], hint: str) -> str:
    """The error of a run in which no location has a value: each cause once, with its locations."""
    places: dict[str, list[str]] = {}
    for note in sorted((one for one in notes if one.event in _CAUSES), key=lambda one: _CAUSES.index(one.event)):
        text = note.text.removesuffix("; the output is missing, which is no all-clear")
        places.setdefault(text, []).extend(filter(None, [note.location]))
    causes = [f"{abbreviate(names, 3)}: {text}" if names else text for text, names in places.items()]
    more = f"and {len(causes) - _MOST_CAUSES} more causes" if len(causes) > _MOST_CAUSES else ""
    return "; ".join(filter(None, ["there is no usable forecast at all", *causes[:_MOST_CAUSES], more, hint]))


def _latest(forecasts: Iterable[Series], time0: int) -> Series | None:
    held = (one for one in forecasts if len(one.times))
    return max(held, key=lambda one: ((issue := issue_time_of(one) or 0) <= time0, issue), default=None)


def _on_usual_steps(model: LocationModel, time0: int, example: Series | None) -> LocationModel:
    """The prior, with the steps of a forecast.

    The prior knows no steps of its own, and a host imports a status only on the steps of its series.
    """
    if example is None:
        return model
    times, issue = epoch_times(example), issue_time_of(example) or 0
    step = example.header.step or round((usual_step(np.append(issue, times)) or 24) * HOUR)
    start = time0 if example.header.issue_time is None and times[-1] > time0 else issue
    horizon = min(max(int(times[-1]) - start, step), _LONGEST_HORIZON)
    site = structs.replace(model.metadata.site, forecast_step=step / HOUR)
    leads, phase = np.array([horizon / HOUR]), int(times[-1] % step)
    return model._replace(metadata=structs.replace(model.metadata, site=site, leads=leads, phase=phase))
