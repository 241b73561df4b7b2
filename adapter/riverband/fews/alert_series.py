"""The series on which FEWS raises events. It logs one only for a crossing, so each starts with a value at time0."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from riverband.config.layers import Config
from riverband.config.settings import ALERT_PROBABILITY, Output, Settings
from riverband.fews import properties
from riverband.fews.run_file import RunFile
from riverband.forecasting.explanation import AlertRule
from riverband.forecasting.location import LocationOutput
from riverband.forecasting.outputs import NO_UNITS
from riverband.forecasting.products import Products
from riverband.notes import Event, Log
from riverband.series import Header, Series
from riverband.times import to_epoch
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import HOUR

if TYPE_CHECKING:
    from riverband.data.memory import Answer

SAME_FLOOD_HOURS = 48  # a run that is older than this keeps no event from being logged

_Key = tuple[str, tuple[str, ...]]  # an alert series' parameter and qualifiers


def alert_parameters(ids: Output) -> tuple[str, str, str]:
    """The parameters of the chances, of the status, and of a raw alert that is lowered."""
    return f"{ids.exceedance}_alert", f"{ids.status}_alert", f"{ids.lowered}_alert"


class AlertSeries:
    """One run's alert series. Without the property `alerts` there are none, and without `crossing` no lowered ones."""

    def __init__(self, run: RunFile, config: Config, log: Log) -> None:
        self.config, self.log, self.time0 = config, log, to_epoch(run.time0)
        self.wanted = properties.text(run, properties.ALERTS).lower() not in ("", "false", "0")
        self.rule = AlertRule(alert_probability(run, log), properties.is_on(run, properties.CROSSING, log))
        self._approved: dict[str, dict[_Key, float]] = {}  # the last approved run's peaks, by location
        self.approved_at: dict[str, int] = {}  # and its time0

    def without_earlier(self, inputs: Iterable[Series]) -> Iterator[Series]:
        """The input series, except the alert series of the last approved run, which FEWS hands back."""
        for one in inputs:
            header = one.header
            if not self.wanted or header.parameter not in self._parameters(header.location):
                yield one
                continue
            peaks = self._approved.setdefault(header.location, {})  # an empty series says that no run was approved
            if header.issue_time is not None and np.isfinite(one.values).any():
                self.approved_at[header.location] = to_epoch(header.issue_time)
            if header.forecast_time is not None and self._is_recent(to_epoch(header.forecast_time)):
                peaks[header.parameter, header.qualifiers] = _peak(one.values)

    def of(
        self, result: LocationOutput, settings: Settings, remembered: Callable[[], Mapping[str, "Answer"]]
    ) -> Iterator[Series]:
        """One location's series. FEWS knows which run was approved, so its word comes before the memory's."""
        if not self.wanted:
            return
        products, location, rule = result.products, result.products.location, self.rule.given(settings)
        before = self._approved.get(location, {})
        if location not in self._approved and (last := remembered().get(location)) and self._is_recent(last.issue_time):
            before = {key: _peak(values) for key, values in self._watched(location, last, rule).items()}
        header = Header(location, issue_time=np.datetime64(self.time0, "s"), units=NO_UNITS)
        header = header._replace(station_name=result.header.station_name)
        if not products.thresholds:
            self.log.add(location, Event.THRESHOLD, "no thresholds, so FEWS can raise no flood alert")
        for (parameter, qualifiers), values in self._watched(location, products, rule).items():
            times, rising = steps_up(self.time0, products.valid_time, values, before.get((parameter, qualifiers), 0.0))
            own = header._replace(parameter=parameter, qualifiers=qualifiers)
            yield Series(own, times.astype("datetime64[s]"), rising)
            if parameter == self._parameters(location)[-1]:  # the map needs it on the forecast's steps
                own = own._replace(parameter=settings.output.lowered, step=result.header.step)
                yield Series(own, products.valid_time.astype("datetime64[s]"), values)

    def _watched(self, location: str, forecast: "Products | Answer", rule: AlertRule) -> dict[_Key, Floats]:
        chance, status, lowered = self._parameters(location)
        watched: dict[_Key, Floats] = {(chance, (name,)): values for name, values in rule.chances(forecast).items()}
        if self.rule.on_crossing:
            watched |= {(lowered, (name,)): values for name, values in rule.lowered(forecast).items()}
        return watched | {(status, ()): forecast.status.astype(float)}

    def _parameters(self, location: str) -> tuple[str, str, str]:
        return alert_parameters(self.config.settings(location).output)

    def _is_recent(self, issue_time: int) -> bool:
        return 0 <= self.time0 - issue_time <= SAME_FLOOD_HOURS * HOUR


def alert_probability(run: RunFile, log: Log) -> float:
    """The chance at which the host alerts."""
    return properties.lenient(run, properties.ALERT_PROBABILITY, _probability, ALERT_PROBABILITY, log)


def _probability(text: str) -> float:
    if not 0 < float(text) <= 1:
        raise ValueError("it must lie between 0 and 1")
    return float(text)


def steps_up(time0: int, times: Ints, values: Floats, before: float) -> tuple[Ints, Floats]:
    """The highest value so far, at time0 and wherever it rises.

    It starts from the peak of the run `before`, but never above its own. So whatever the level, it crosses once if
    this run reaches the level and that one did not, and else not at all.
    """
    start = min(before, _peak(values)) if np.isfinite(values).any() else np.nan
    highest = np.fmax.accumulate(np.concatenate([[start], values]))
    rises = np.concatenate([[True], np.diff(highest) > 0])
    return np.concatenate([[time0], times])[rises], highest[rises]


def _peak(values: Floats) -> float:
    return float(np.fmax.reduce(values, initial=0.0))
