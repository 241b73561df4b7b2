"""What is handed to the user: quantiles, probabilities, traces and status, for one location."""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from zlib import crc32

import numpy as np
from msgspec import Struct, structs

from riverband.config.settings import Settings
from riverband.forecasting.predict import CalibratedForecast
from riverband.model.location import FitMetadata
from riverband.notes import Status
from riverband_models.arrays import Floats, Ints
from riverband_models.durations import HOUR
from riverband_models.ensembles import member_quantiles
from riverband_models.traces import ErrorPaths, crests, sample_traces

CREST_LEVELS = (0.1, 0.5, 0.9)
_SMOOTH_CROSSING = 3  # the model format from which traces no longer change the chance of crossing


@lru_cache(maxsize=1024)
def quantile_name(level: float) -> str:
    """Q05 for 0.05, and Q02.5 for 0.025."""
    whole, _, decimals = f"{level * 100:.6f}".rstrip("0").partition(".")
    return f"Q{whole:0>2}" + (f".{decimals}" if decimals else "")


class TraceProducts(Struct, frozen=True):
    """Sampled hydrographs, and what they say about the time from the issue up to each row."""

    values: Floats  # a column a trace
    crest: Floats  # the highest value so far, a column for each of `CREST_LEVELS`
    crest_hours: Floats  # its lead


class Products(Struct, frozen=True, kw_only=True):
    """A row per issue and valid time, in seconds since 1970. A row of status 4 holds NaN."""

    location: str
    issue_time: Ints
    valid_time: Ints
    status: Ints
    levels: tuple[float, ...]
    quantiles: Floats
    thresholds: dict[str, float]
    exceedance: dict[str, Floats]  # the chance of being above each threshold at that step
    crossing: dict[str, Floats]  # and of having been above it at any step up to that one, unless none asked
    raw: Floats
    traces: TraceProducts | None = None
    stages: Floats | None = None  # the quantiles through a rating table

    def columns(self, *, traces: bool = True) -> dict[str, Floats]:
        """The value columns of a quantile table, with or without the traces themselves."""
        names = [quantile_name(level) for level in self.levels]
        columns = dict(zip(names, self.quantiles.T, strict=True))
        columns |= {f"P_{name}": values for name, values in self.exceedance.items()}
        if self.stages is not None:
            columns |= {f"stage_{name}": values for name, values in zip(names, self.stages.T, strict=True)}
        columns |= {f"ANY_{name}": values for name, values in self.crossing.items()}
        if self.traces:
            for prefix, table in (("crest", self.traces.crest), ("crest_hours", self.traces.crest_hours)):
                columns |= {f"{prefix}_{quantile_name(level)}": table[:, k] for k, level in enumerate(CREST_LEVELS)}
            if traces:
                columns |= {f"trace_{k}": values for k, values in enumerate(self.traces.values.T)}
        return columns

    def scaled(self, factor: float) -> "Products":
        """The same in other units."""
        if factor == 1:
            return self
        traces = self.traces and structs.replace(
            self.traces, values=self.traces.values * factor, crest=self.traces.crest * factor
        )
        thresholds = {name: level * factor for name, level in self.thresholds.items()}
        return structs.replace(
            self, quantiles=self.quantiles * factor, raw=self.raw * factor, thresholds=thresholds, traces=traces
        )

    def on_steps(self, issue_time: int, steps: Ints) -> "Products":
        """One issue's products on more steps than they have; the others get status 4."""
        if len(steps) == len(self.valid_time):
            return self
        places = steps.searchsorted(self.valid_time)

        def spread(values: Floats) -> Floats:
            wide = np.full((len(steps), *values.shape[1:]), np.nan)
            wide[places] = values
            return wide

        status = np.full(len(steps), Status.MISSING, np.int8)
        status[places] = self.status
        moved = self._mapped(spread)
        return structs.replace(moved, issue_time=np.full(len(steps), issue_time), valid_time=steps, status=status)

    def _mapped(self, change: Callable[[Floats], Floats]) -> "Products":
        traces = self.traces and TraceProducts(
            change(self.traces.values),
            change(self.traces.crest),
            change(self.traces.crest_hours),
        )
        return structs.replace(
            self,
            quantiles=change(self.quantiles),
            exceedance={name: change(values) for name, values in self.exceedance.items()},
            crossing={name: change(values) for name, values in self.crossing.items()},
            raw=change(self.raw),
            traces=traces,
            stages=None if self.stages is None else change(self.stages),
        )


def levels_of(settings: Settings) -> tuple[float, ...]:
    """The quantile levels to write, in order and each once."""
    return _distinct(settings.quantiles)


@lru_cache(maxsize=64)
def _distinct(levels: tuple[float, ...]) -> tuple[float, ...]:
    return tuple({quantile_name(level): level for level in sorted(levels)}.values())


def derive(
    location: str,
    forecast: CalibratedForecast,
    metadata: FitMetadata,
    settings: Settings,
    thresholds: dict[str, float],
    with_crossing: bool = True,
) -> Products:
    """The products of a forecast, in the model's units. Each issue's traces have a seed of their own."""
    levels = levels_of(settings)
    chances = forecast.prediction.exceedance(np.array([*thresholds.values()], float)[:, None])
    exceedance = dict(zip(thresholds, chances, strict=True))
    leads = metadata.leads if metadata.correlated_leads is None else metadata.correlated_leads
    paths = ErrorPaths(metadata.lead_correlation, leads)
    traces, crossing = None, {}
    if settings.traces:
        values = np.empty((len(forecast.lead), settings.traces))
        for rows in _issues(forecast.issue_time):
            seed = [settings.seed, crc32(location.encode(errors="replace")), int(forecast.issue_time[rows[0]]) % 2**63]
            drawn = paths.draw(forecast.lead[rows], settings.traces, np.random.default_rng(seed))
            values[rows] = sample_traces(forecast.prediction.take(rows), drawn, forecast.members[rows])
        traces = _from_traces(values, forecast.issue_time, forecast.lead)
    if traces and metadata.format_version < _SMOOTH_CROSSING:
        crossing = _counted(traces.values, forecast.issue_time, thresholds, exceedance)
    elif with_crossing and thresholds:
        first = np.diff(forecast.issue_time, prepend=forecast.issue_time[:1] - 1) != 0
        crossing = dict(zip(thresholds, paths.crossing(chances, forecast.lead, first), strict=True))
    return Products(
        location=location,
        issue_time=forecast.issue_time,
        valid_time=forecast.valid_time,
        status=forecast.status,
        levels=levels,
        quantiles=forecast.prediction.quantiles(np.array(levels)),
        thresholds=thresholds,
        exceedance=exceedance,
        crossing=crossing,
        raw=forecast.raw,
        traces=traces,
    )


def unprocessed(
    location: str, issue_time: int, valid: Ints, members: Floats, settings: Settings, thresholds: dict[str, float]
) -> Products:
    """Status 3: the raw members' own quantiles and shares, so that the host's alerts still fire."""
    levels, present = levels_of(settings), np.isfinite(members)
    count, issue_times = present.sum(axis=1), np.full(len(valid), issue_time)
    mean = np.where(present, members, 0).sum(axis=1) / count
    exceedance = {
        name: (members > level).sum(axis=1) / count if np.isfinite(level) else np.full(len(valid), np.nan)
        for name, level in thresholds.items()
    }
    traces = None
    if settings.traces:
        values = np.where(present, members, mean[:, None])[:, np.arange(settings.traces) % members.shape[1]]
        traces = _from_traces(values, issue_times, (valid - issue_time) / HOUR)
    crossing = _counted(traces.values if traces else members, issue_times, thresholds, exceedance)
    return Products(
        location=location,
        issue_time=issue_times,
        valid_time=valid,
        status=np.full(len(valid), Status.RAW, np.int8),
        levels=levels,
        quantiles=member_quantiles(members, levels, "linear"),
        thresholds=thresholds,
        exceedance=exceedance,
        crossing=crossing,
        raw=mean,
        traces=traces,
    )


def _issues(issue_time: Ints) -> list[Ints]:
    starts = np.flatnonzero(np.diff(issue_time, prepend=issue_time[:1] - 1))
    return [np.arange(start, end) for start, end in pairwise([*starts, len(issue_time)])]


def _counted(
    paths: Floats, issue_time: Ints, thresholds: dict[str, float], exceedance: dict[str, Floats]
) -> dict[str, Floats]:
    """The chance of crossing as the share of traces, or of raw members, that have crossed."""
    crossing: dict[str, Floats] = {name: np.empty(len(paths)) for name in thresholds}
    for rows in _issues(issue_time):
        height = np.fmax.accumulate(paths[rows])
        for name, level in thresholds.items():
            # A few paths cannot show a small chance, and crossing at any step is at least as likely as at one of them.
            share = (height > level).sum(axis=1) / np.isfinite(height).sum(axis=1)
            crossing[name][rows] = np.maximum(share, np.maximum.accumulate(exceedance[name][rows]))
    return crossing


def _from_traces(values: Floats, issue_time: Ints, lead: Floats) -> TraceProducts:
    height, hours = np.empty((2, *values.shape))
    for rows in _issues(issue_time):
        height[rows], hours[rows] = crests(values[rows], lead[rows])
    crest = np.quantile(height, CREST_LEVELS, axis=1).T
    return TraceProducts(values, crest, np.quantile(hours, CREST_LEVELS, axis=1, method="inverted_cdf").T)
