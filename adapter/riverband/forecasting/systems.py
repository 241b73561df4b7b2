"""Finding, among one location's live series, the forecast in force at the issue time and the history before it."""

from typing import NamedTuple

import numpy as np

from riverband.config.settings import Settings
from riverband.data.keys import SeriesKey, by_key
from riverband.data.merging import epoch_times, issue_time_of, to_forecasts, to_observations
from riverband.data.records import ALWAYS, Observations, RawForecasts
from riverband.model.location import FitMetadata
from riverband.notes import Event, NoteSink
from riverband.series import Header, Series
from riverband.times import iso_time, to_epoch
from riverband_models.arrays import Ints
from riverband_models.durations import DAY, HOUR, LOOKBACK

_MAX_FILLED_STEPS = 10_000


class LiveSystem(NamedTuple):
    """One forecast system's series up to the issue time."""

    key: SeriesKey
    issue_time: int
    current: list[Series]  # the latest issue, a series a member
    earlier: list[tuple[int, Series]]  # with their issue times, in order
    weight: float = 1.0

    @property
    def header(self) -> Header:
        """The header that speaks for the current forecast."""
        return self.current[0].header

    def reaches_past(self, time0: int) -> bool:
        """Whether the current forecast has a value after `time0`."""
        return any(
            np.isfinite(one.values[epoch_times(one).searchsorted(time0, "right") :]).any() for one in self.current
        )

    def steps(self, time0: int) -> Ints:
        """The forecast's times after `time0`, with those that a file of regular steps has left out."""
        times = epoch_times(self.current[0])
        if len(self.current) > 1:
            times = np.unique(np.concatenate([epoch_times(one) for one in self.current]))
        step, start = self.header.step, self.header.start_time
        if step and times.size:
            first = int(times[0]) if start is None else min(int(times[0]), to_epoch(start))
            count = (int(times[-1]) - max(first, time0 + 1)) // step + 1
            if count > (times > time0).sum() and count <= _MAX_FILLED_STEPS and not ((times - first) % step).any():
                return int(times[-1]) - step * np.arange(count)[::-1]
        return times[times > time0]


def find_systems(
    series: list[Series], time0: int, metadata: FitMetadata | None, notify: NoteSink, *, continuous: bool
) -> list[LiveSystem]:
    """Each system with an issue at or before `time0`. `continuous` series are a simulation, whatever their dates."""
    systems = []
    for key, group in by_key(series).items():
        dated = [(time0, one) for one in group] if continuous else _dated(group, time0, metadata, notify)
        if dated:
            # A simulation that ends at time0 is history, even if it is dated later than the forecast.
            runs = (
                [pair for pair in dated if not _ends_by(pair[1], time0)] if metadata and metadata.site.simulated else []
            )
            latest = (runs or dated)[-1][0]
            current = [one for time, one in dated if time == latest]
            systems.append(LiveSystem(key, latest, current, [pair for pair in dated if pair[0] != latest]))
            for one in current:
                if one.problem:
                    notify(Event.BAD_SERIES, one.problem)
    return systems


def _ends_by(series: Series, time0: int) -> bool:
    """False for a series without events too: it may be a forecast that failed."""
    return bool((epoch_times(series)[-1:] <= time0).any())


def _dated(group: list[Series], time0: int, metadata: FitMetadata | None, notify: NoteSink) -> list[tuple[int, Series]]:
    """The series issued by `time0`, with their issue times, in order."""
    dated = [(time0 if (time := issue_time_of(one)) is None else time, one) for one in group]
    step = metadata.site.forecast_step * HOUR if metadata else DAY
    # Without a forecastDate, the start says little: a simulation starts long before, and a forecast a step after.
    running = [
        (time, one)
        for time, one in dated
        if one.header.issue_time is None
        and time <= time0 + (one.header.step or step)
        and (one.problem or (epoch_times(one)[-1:] > time0).any())
    ]
    if running:
        archive = metadata and not metadata.site.simulated
        rivals = [
            one
            for time, one in dated
            if time <= time0 and (archive or (one.header.issue_time is not None and not _ends_by(one, time0)))
        ]
        start = max((time for time, _ in running if time <= time0), default=min(time for time, _ in running))
        if not rivals:
            current = {id(one) for time, one in running if time == start}
            dated = [(time0 if id(one) in current else time, one) for time, one in dated]
        elif (newest := max(time for time, _ in running)) > time0 and all(time != time0 for time, _ in dated):
            text = (
                f"the forecast that starts {iso_time(newest)} has no forecastDate, so it counts as issued after time0"
            )
            notify(Event.AMBIGUOUS_INPUT, f"{text} and is not used; export with PI version 1.10 or later")
    return sorted((pair for pair in dated if pair[0] <= time0), key=lambda pair: pair[0])


def choose_systems(
    systems: list[LiveSystem], time0: int, metadata: FitMetadata | None, settings: Settings, notify: NoteSink
) -> list[LiveSystem]:
    """The systems to forecast from, with their weights."""
    usable = [system for system in systems if system.reaches_past(time0)]
    if settings.systems:
        chosen = []
        for name, wanted in settings.systems.items():
            matching = [system for system in usable if wanted.matches(system.header)]
            if not matching:
                notify(Event.MISSING_SYSTEM, f"system {name} has no forecast, and is left out of the pool")
            chosen += [system._replace(weight=wanted.weight / len(matching)) for system in matching]
        return chosen
    if len(systems) < 2 or not usable:
        return usable
    fitted = metadata.origin.forecast if metadata else SeriesKey()
    chosen = _most_like(usable, fitted, "parameter", "qualifiers")
    if not all(system.key.same_quantity(chosen[0].key) for system in chosen):
        names = _names(chosen)
        notify(Event.AMBIGUOUS_INPUT, f"several kinds of forecast ({names}); choose one under 'forecast' in the config")
        return []
    kin = [system for system in systems if system.key.same_quantity(chosen[0].key)]
    latest = max(system.issue_time for system in chosen)
    for system in kin:
        if system.issue_time >= latest and not _ends_by(system.current[0], time0) and not system.reaches_past(time0):
            notify(Event.MISSING_SYSTEM, f"the latest forecast of {system.key} has no value; another is used")
    # A simulation stands for every system that runs the same model; an archive's own gives way only to a later one.
    if metadata and not metadata.site.simulated:
        chosen = _most_like([system for system in chosen if system.issue_time == latest], fitted, "ensemble", "module")
        chosen = [_with_history(system, kin, fitted) for system in chosen]
        if len(chosen) == 1 and not chosen[0].key.same_but_for_parameter(fitted):
            text = f"the latest forecast ({_names(chosen)}) is used, though another kind was fitted ({fitted})"
            notify(Event.AMBIGUOUS_INPUT, f"{text}; choose one under 'forecast' in the config")
    if len(chosen) > 1:
        text = f"pooled with equal weights: {_names(chosen)}"
        notify(Event.AMBIGUOUS_INPUT, f"{text}; set weights under 'systems' in the config")
    return chosen


def _names(systems: list[LiveSystem]) -> str:
    return "; ".join(str(system.key) for system in systems)


def _most_like(systems: list[LiveSystem], fitted: SeriesKey, *ids: str) -> list[LiveSystem]:
    """Narrow the systems down by one id after another, as far as any has the fitted one."""
    for name in ids:
        systems = [system for system in systems if getattr(system.key, name) == getattr(fitted, name)] or systems
    return systems


def _with_history(system: LiveSystem, kin: list[LiveSystem], fitted: SeriesKey) -> LiveSystem:
    """A system that has taken over from another inherits that one's forecasts, for the recent errors."""
    first = system.earlier[0][0] if system.earlier else system.issue_time
    others = [other for other in kin if other.key != system.key]
    if not others:
        return system
    former = _most_like(others, fitted, "ensemble", "module")[0]
    issues = [*former.earlier, *((former.issue_time, one) for one in former.current)]
    return system._replace(earlier=[pair for pair in issues if pair[0] < first] + system.earlier)


def recent(series: list[Series], start: int, end: int) -> list[Series]:
    """The series from `start` to `end`."""
    cut = []
    for one in series:
        first, last = epoch_times(one).searchsorted((start, end + 1))
        cut.append(Series(one.header, one.times[first:last], one.values[first:last]))
    return cut


def live_observations(series: list[Series], time0: int, units: str, notify: NoteSink) -> Observations:
    """The readings that a forecast at `time0` may use."""
    for one in series:
        if one.problem:
            notify(Event.BAD_SERIES, one.problem)
    return to_observations(recent(series, time0 - LOOKBACK, time0), units, notify)


def live_forecasts(
    system: LiveSystem, others: list[LiveSystem], time0: int, metadata: FitMetadata, notify: NoteSink
) -> RawForecasts:
    """A system's forecasts in the shape that was fitted: an archive of issues, or one continuous simulation."""
    units, start = metadata.origin.units, time0 - LOOKBACK
    if not metadata.site.simulated:
        earlier = [(time, one) for time, one in system.earlier if time >= start]
        for _, one in earlier:
            if one.problem:
                notify(Event.BAD_SERIES, one.problem)
        issues = [time for time, _ in earlier] + [system.issue_time] * len(system.current)
        return to_forecasts([one for _, one in earlier] + system.current, issues, units, notify)
    current = to_forecasts(system.current, [ALWAYS] * len(system.current), units, notify)
    # The simulation up to now may come as a series of its own, beside forecasts that start at the issue time.
    past = [one for _, one in system.earlier]
    for other in others:
        if not other.reaches_past(time0):
            past += [one for _, one in other.earlier] + other.current
    past = [one for one in past if not one.header.member] or past
    if not past or not current.times.size:
        return current
    history = to_observations(
        recent(past, start, min(time0, int(current.times[0]) - 1)), units, _revisions_aside(notify)
    )
    members = np.vstack([history.values[:, None].repeat(current.members.shape[1], axis=1), current.members])
    return RawForecasts.build(current.issue_times, [len(members)], np.append(history.times, current.times), members)


def _revisions_aside(notify: NoteSink) -> NoteSink:
    """Later runs of a model revise earlier ones; that is no conflict."""
    return lambda event, text: None if event is Event.AMBIGUOUS_INPUT else notify(event, text)


def why_no_forecast(systems: list[LiveSystem], time0: int) -> str:
    """The cause of a location's status 4."""
    if not systems:
        return f"no forecast issued at or before {iso_time(time0)}"
    return (
        f"the forecast issued {iso_time(max(system.issue_time for system in systems))} has no usable value after time0"
    )
