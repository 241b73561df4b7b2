"""What a config can say about one location. The JSON Schema and the config reader both follow these types."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta, Struct

from riverband.series import Header
from riverband.times import parse_duration, parse_time, parse_zone
from riverband_models.durations import HOUR
from riverband_models.postprocessors import METHODS

STATISTIC = re.compile(r"MQ|MHQ|Q(100|\d{1,2}(\.\d+)?)|T\d+(\.\d+)?", re.ASCII)

# The keys that take effect without a new fit.
RUN_KEYS = frozenset({
    "quantiles", "thresholds", "stage_thresholds", "traces", "seed", "rating", "rating_units", "stage_units",
    "stale_reading", "stale_forecast", "ignore_readings", "suspect_readings", "allow_negative", "systems", "forecast",
    "observed", "units", "output", "unfitted", "prior",
})  # fmt: skip
FILE_KEYS = ("frequency", "prior")  # a config holds their paths, and a model only their names

ALERT_PROBABILITY = 0.2  # by default FEWS alerts above this chance; the briefing and the flood counts follow it

_LONGEST_SHIFT = 366 * 24

Id = Annotated[str, Meta(min_length=1)]


class _Block(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    pass


class Selector(_Block, frozen=True, kw_only=True):
    """Picks series by their ids. An id that is left out matches anything; an empty one matches its absence."""

    parameter: str | None = None
    qualifier: str | None = None
    ensemble: str | None = None
    module: str | None = None
    location: Annotated[Id | None, Meta(description="Their id in the files. Default: the location's own.")] = None
    shift: Annotated[str | None, Meta(description="Added to their valid times, such as -6h or 1d.")] = None
    timezone: Annotated[str | None, Meta(description="Of their times, in files that name no zone.")] = None

    def shift_seconds(self) -> int:
        """The shift, with its sign. Raises ValueError if it is no duration."""
        text = (self.shift or "0").strip().replace("−", "-")
        hours = parse_duration(text[1:] if text[:1] in "+-" else text)
        if hours > _LONGEST_SHIFT:
            raise ValueError(f'"{self.shift}" is longer than a year')
        return round(hours * (-HOUR if text[:1] == "-" else HOUR))

    def matches(self, header: Header) -> bool:
        """Whether a series fits. A table has no parameter id, so it fits any."""
        return (
            (self.parameter is None or header.parameter in ("", self.parameter))
            and (self.qualifier is None or self.qualifier in (header.qualifiers or ("",)))
            and self.ensemble in (None, header.ensemble)
            and self.module in (None, header.module)
        )


class Input(Selector, frozen=True, kw_only=True):
    """A further predictor, such as rain or an upstream gauge."""

    location: Annotated[str | None, Meta(description="Default: the location that is being forecast.")] = None


class System(Selector, frozen=True, kw_only=True):
    """One of several forecast systems that are pooled."""

    weight: Annotated[float, Meta(gt=0, le=1e9)] = 1.0


class Output(_Block, frozen=True, kw_only=True):
    """The ids of the series that riverband writes."""

    parameter: Annotated[Id | None, Meta(description="Of quantiles and traces. Default: the forecast's.")] = None
    ensemble: Id = "riverband"
    quantiles_as: Annotated[
        Literal["members", "qualifiers"], Meta(description="Hosts below PI 1.10 need qualifiers.")
    ] = "members"
    quantile_ids: Annotated[dict[str, Id], Meta(description="Other ids for quantiles, as in {Q50: median}.")] = {}
    exceedance: Id = "exceedance"
    status: Id = "status"
    traces_ensemble: Id = "riverband_traces"
    crossing: Annotated[Id, Meta(description="The probability of crossing at any time up to a step.")] = "crossing"
    lowered: Annotated[Id, Meta(description="1 where the raw forecast passes a level with no alert.")] = "raw_lowered"
    crest: Id = "crest"
    crest_time: Id = "crest_hours"
    stage: Id = "stage"


class Settings(_Block, frozen=True, kw_only=True):
    """The settings of one location. Durations are written like 30min, 6h or 2d."""

    method: Annotated[str, Meta(extra_json_schema={"enum": list(METHODS)})] = "auto"
    quantiles: Annotated[tuple[Annotated[float, Meta(ge=1e-6, le=1 - 1e-6)], ...], Meta(min_length=1)] = tuple(
        level / 20 for level in range(1, 20)
    )
    leads: Annotated[tuple[str, ...], Meta(description="Default: all that the archive holds.")] = ()
    thresholds: Annotated[
        dict[str, float | str | None],
        Meta(description="A number in the model's units, MQ, MHQ, a percentile (Q90) or a return period (T100)."),
    ] = {}
    stage_thresholds: Annotated[dict[str, float | None], Meta(description="Stages, for use with a rating.")] = {}
    traces: Annotated[int, Meta(ge=0, le=10_000, description="How many hydrographs to sample.")] = 0
    seed: Annotated[int, Meta(ge=0, le=2**32 - 1)] = 0
    observation_delay: Annotated[str, Meta(description="How late readings reach the host.")] = "0"
    since: Annotated[str | None, Meta(description="Fit on nothing valid before this time, in refits too.")] = None
    stale_reading: Annotated[str | None, Meta(description="Default: three steps of the readings.")] = None
    stale_forecast: Annotated[str | None, Meta(description="Default: 24h, or two gaps between issues.")] = None
    ignore_readings: Annotated[bool, Meta(description="Forecast as if the gauge were down.")] = False
    suspect_readings: Annotated[
        Literal["doubt", "trust", "reject"],
        Meta(description="For a suspect reading: a band that covers both cases, use it as it is, or leave it out."),
    ] = "doubt"
    allow_negative: Annotated[bool | None, Meta(description="Default: if the record has negative values.")] = None
    units: Annotated[str, Meta(description="Of series that state none.")] = ""
    forecast: Selector = Selector()
    observed: Selector = Selector()
    forecast_kind: Annotated[
        Literal["instantaneous", "mean"] | None,
        Meta(description="A mean is stamped at the end of its step. Default: what the files say."),
    ] = None
    inputs: dict[str, Input] = {}
    neighbours: Annotated[
        Literal["auto", "none"], Meta(description="Whether auto looks for other gauges that foretell this one.")
    ] = "auto"
    systems: dict[str, System] = {}
    rating: Annotated[
        str | tuple[tuple[float, float], ...] | None,
        Meta(description="A table with the columns discharge and stage, or the [discharge, stage] pairs themselves."),
    ] = None
    rating_units: Annotated[str, Meta(description="Of the rating's discharges. Default: the model's.")] = ""
    stage_units: str = "m"
    frequency: Annotated[str | None, Meta(description="A frequency.csv that gives the return levels.")] = None
    frequency_method: Annotated[str | None, Meta(description="Default: the first in that file.")] = None
    unfitted: Annotated[Literal["raw", "prior"], Meta(description="What a location gets that the model lacks.")] = "raw"
    prior: Annotated[str | None, Meta(description="Weights for auto. Default: those that come with riverband.")] = None
    output: Output = Output()

    def lead_hours(self) -> list[float]:
        """The leads that were asked for, in increasing order."""
        return sorted({parse_duration(lead) for lead in self.leads})

    def faults(self) -> list[tuple[tuple[str, ...], str]]:
        """What the types alone cannot refuse: the path of each faulty key, and its fault."""
        found: list[tuple[tuple[str, ...], str]] = []
        if self.method not in METHODS:
            found.append((("method",), f"{self.method!r} is not one of {', '.join(METHODS)}"))
        durations = [("leads", lead) for lead in self.leads]
        durations += [(key, getattr(self, key)) for key in ("observation_delay", "stale_reading", "stale_forecast")]
        for key, text in durations:
            try:
                if text is not None and parse_duration(text) <= 0 and key == "leads":
                    found.append(((key,), "a lead must be longer than zero"))
            except ValueError as error:
                found.append(((key,), str(error)))
        found += self._time_faults()
        for name, level in (self.thresholds | self.stage_thresholds).items():
            path = ("stage_thresholds" if name in self.stage_thresholds else "thresholds", name)
            if not name.strip():
                found.append((path, "a threshold needs a name"))
            elif isinstance(level, str) and not STATISTIC.fullmatch(level):
                found.append(
                    (path, f"{level!r} is not a number, MQ, MHQ, a percentile (Q90) or a return period (T100)")
                )
            elif isinstance(level, str) and level[0] == "T" and float(level[1:]) <= 1:
                found.append((path, "a return period must be longer than one year"))
        if len(set(self.output.quantile_ids.values())) < len(self.output.quantile_ids):
            found.append((("output", "quantile_ids"), "two quantiles have the same id"))
        if isinstance(self.rating, tuple) and (
            len(self.rating) < 2 or any(a[0] >= b[0] or a[1] >= b[1] for a, b in pairwise(sorted(self.rating)))
        ):
            found.append((("rating",), "a rating needs two points or more, and stage must rise with discharge"))
        return found

    def _time_faults(self) -> Iterator[tuple[tuple[str, ...], str]]:
        selectors: dict[tuple[str, ...], Selector] = {("forecast",): self.forecast, ("observed",): self.observed}
        selectors |= {("inputs", name): one for name, one in self.inputs.items()}
        selectors |= {("systems", name): one for name, one in self.systems.items()}
        checks: list[tuple[tuple[str, ...], Callable[[], object]]] = []
        if self.since is not None:
            checks.append((("since",), partial(parse_time, self.since)))
        for path, one in selectors.items():
            if one.shift is not None:
                checks.append(((*path, "shift"), one.shift_seconds))
            if one.timezone is not None:
                checks.append(((*path, "timezone"), partial(parse_zone, one.timezone)))
            if one.location and path[0] == "systems":
                yield (*path, "location"), "all systems share one location id; name it under 'forecast'"
        for path, check in checks:
            try:
                check()
            except ValueError as error:
                yield path, str(error)
