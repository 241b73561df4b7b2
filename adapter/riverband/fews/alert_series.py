"""The series on which FEWS raises events. It logs one only for a crossing, so each starts with a value at time0."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from riverband.config.layers import Config
from riverband.config.settings import Output
from riverband.data.memory.series import Answer
from riverband.fews import properties
from riverband.fews.run_file import RunFile
from riverband.forecasting.location import LocationOutput
from riverband.forecasting.outputs import NO_UNITS
from riverband.notes import Event, Log
from riverband.series import Header, Series
from riverband.times import to_epoch
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import HOUR

SAME_FLOOD_HOURS = 48  # a run that is older than this keeps no event from being logged

_STATUS = ""  # in place of a threshold's name


def alert_parameters(ids: Output) -> tuple[str, str]:
    """The parameters of the chances and of the status."""
    return f"{ids.exceedance}_alert", f"{ids.status}_alert"


class AlertSeries:
    """One run's alert series. Without the property `alerts` there are none."""

    def __init__(self, run: RunFile, config: Config, log: Log) -> None:
        self.config, self.log, self.time0 = config, log, to_epoch(run.time0)
        stated = properties.text(run, properties.ALERTS).lower()
        self.wanted = stated not in ("", "false", "0")
        self._approved: dict[str, dict[str, float]] = {}  # the last approved run's peaks, by location and threshold

    def without_earlier(self, inputs: Iterable[Series]) -> Iterator[Series]:
        """The input series, except the alert series of the last approved run, which FEWS hands back."""
        for one in inputs:
            header = one.header
            if not self.wanted or header.parameter not in self._parameters(header.location):
                yield one
                continue
            peaks = self._approved.setdefault(header.location, {})  # an empty series says that no run was approved
            if header.forecast_time is not None and self._is_recent(to_epoch(header.forecast_time)):
                peaks[header.qualifiers[0] if header.qualifiers else _STATUS] = _peak(one.values)

    def of(self, result: LocationOutput, remembered: Callable[[], Mapping[str, Answer]]) -> Iterator[Series]:
        """One location's series. FEWS knows which run was approved, so its word comes before the memory's."""
        if not self.wanted:
            return
        products, location = result.products, result.products.location
        before = self._approved[location] if location in self._approved else self._peaks(remembered().get(location))
        chance, status = self._parameters(location)
        issue_time = np.datetime64(self.time0, "s")
        header = Header(location, status, issue_time=issue_time, units=NO_UNITS)
        header = header._replace(station_name=result.header.station_name)
        if not products.thresholds:
            self.log.add(location, Event.THRESHOLD, "no thresholds, so FEWS can raise no flood alert")
        chances = products.crossing if products.traces else products.exceedance
        for name, values in {**chances, _STATUS: products.status.astype(float)}.items():
            times, rising = steps_up(self.time0, products.valid_time, values, before.get(name, 0.0))
            own = header._replace(parameter=chance, qualifiers=(name,)) if name else header
            yield Series(own, times.astype("datetime64[s]"), rising)

    def _parameters(self, location: str) -> tuple[str, str]:
        return alert_parameters(self.config.settings(location).output)

    def _is_recent(self, issue_time: int) -> bool:
        return 0 <= self.time0 - issue_time <= SAME_FLOOD_HOURS * HOUR

    def _peaks(self, answer: Answer | None) -> dict[str, float]:
        if answer is None or not self._is_recent(answer.issue_time):
            return {}
        watched = {**answer.exceedance, **answer.crossing, _STATUS: answer.status.astype(float)}
        return {name: _peak(values) for name, values in watched.items()}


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
