"""The reasons for a location's forecast, and how times and amounts are written."""

import re
from collections.abc import Sequence
from datetime import datetime, tzinfo
from functools import lru_cache
from math import isfinite
from typing import NamedTuple

import numpy as np

from riverband.data.memory import Answer
from riverband.forecasting.location import LocationOutput
from riverband.notes import Event
from riverband.report.briefing.assessment import Assessment, Crest
from riverband.report.charts import local_time, unit_name
from riverband.report.hydrograph import Hydrograph, odds
from riverband.report.page import number
from riverband.units import is_discharge, per_metre
from riverband_models.durations import DAY, HOUR
from riverband_models.prediction import Adjustment

_LONGEST_AGE = 366 * DAY  # a simulation has no issue time of its own
_ISO_TIME = re.compile(r"\b\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ")
_OVER_A_DATUM = 0.1  # values in unknown units are taken for stages if they differ by less than this share


class Style(NamedTuple):
    """How one location's amounts and times are written."""

    units: str
    is_stage: bool  # in metres or feet, and so written to a hundredth however high the datum lies
    zone: tzinfo | None

    @classmethod
    def of(cls, one: Assessment, zone: tzinfo | None) -> "Style":
        """Tables have no units, so there the values must tell."""
        units = one.result.header.units if one.result else ""
        if is_discharge(units) or per_metre(units):
            return cls(units, 0 < per_metre(units) < 10, zone)
        values = np.array([one.reading, one.crest.value if one.crest else np.nan, *(at.level for at in one.chances)])
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        return cls(units, bool(high - low < _OVER_A_DATUM * high), zone)

    def figure(self, value: float) -> str:
        """A flow to three digits, a stage to a hundredth, and what may be either to four."""
        if self.is_stage and isfinite(value):
            return f"{round(value, 2) + 0.0:,.2f}".replace("-", "−")
        if abs(value) < 1e-3:  # or it would need an exponent
            return number(round(value, 4))
        return number(value, 3 if is_discharge(self.units) or abs(value) < 10 else 4)

    def amount(self, value: float) -> str:
        """A value with its units."""
        return f"{self.figure(value)}\u00a0{unit_name(self.units)}".rstrip()

    def clock(self, time: int) -> str:
        """A time in the page's zone."""
        return clock(time, self.zone)


def reasons(one: Assessment, runs: Sequence[Answer], style: Style) -> list[tuple[str, str]]:
    """A heading and a sentence or two for each. What was missing is in the location's warnings."""
    if not one.result:
        return []
    found = {"Reading": _reading(one.result, style)}
    upstream = (note.text for note in one.notes if note.event is Event.NEIGHBOUR)
    found["Upstream or nearby"] = " ".join(sentence(text, style.zone) for text in upstream)
    if one.graph and one.crest:
        found["Recent error"] = _recent_error(one.result, style)
        found["Correction"] = _correction(one, one.crest, one.graph, style)
        found["Adjusted"] = " ".join(f"{each.value.capitalize()}." for each in one.result.basis.adjustments)
    found["Last runs"] = ", ".join(style.clock(run.issue_time) for run in runs)
    return [(heading, text) for heading, text in found.items() if text]


def _reading(result: LocationOutput, style: Style) -> str:
    basis, text = result.basis, "The forecast has no recent reading to start from." * result.basis.uses_readings
    if basis.uses_readings and basis.reading_time is not None and isfinite(basis.reading):
        reading = f"{style.amount(basis.reading)} at {style.clock(basis.reading_time)}"
        text = f"The forecast starts from {reading}."
        if basis.reading_time in (one.time for one in basis.suspect):
            both = Adjustment.SUSPECT_READING in basis.adjustments
            text = f"{reading}. It is doubted, {'and counts only in part' if both else 'but was used'}."
    if result.newer.times.size:
        last = f"{style.amount(result.newer.values[-1])} at {style.clock(int(result.newer.times[-1]))}"
        text += f" Since the issue the gauge has read up to {style.figure(result.newer.values.max())}, last {last}."
    return text.strip()


def _recent_error(result: LocationOutput, style: Style) -> str:
    basis = result.basis
    if not isfinite(basis.recent_error) or basis.reading_time is None:
        return ""
    source = "simulation" if basis.error_issue is None else f"raw forecast of {style.clock(basis.error_issue)}"
    model, when = style.figure(basis.reading - basis.recent_error), style.clock(basis.reading_time)
    if model == style.figure(basis.reading):
        return f"The {source} matched the reading of {when}."
    size = f"{style.amount(abs(basis.recent_error))} too {'low' if basis.recent_error > 0 else 'high'}"
    size += ", if the reading is true" * any(one.time == basis.reading_time for one in basis.suspect)
    return f"The {source} gave {model} for {when}: {size}."


def _correction(one: Assessment, crest: Crest, graph: Hydrograph, style: Style) -> str:
    if one.is_raw:
        return "None. This is the raw forecast, and its own error is not allowed for."
    step = int(np.nanargmax(graph.raw))
    raw, time = float(graph.raw[step]), int(graph.times[step])
    name = "raw members' mean" if graph.path_name == "Raw members" else "raw forecast"
    moved = f"is {'raised' if crest.value > raw else 'lowered'} to {style.figure(crest.value)}"
    if style.figure(raw) == style.figure(crest.value):
        moved = "stays as high"
    elif raw > 0 and crest.value >= 0 and is_discharge(style.units):  # a share of a stage would depend on its datum
        moved += f" ({100 * (crest.value / raw - 1):+,.0f}\u00a0%)".replace("-", "−")
    moved += f", on {style.clock(crest.time)}" * (crest.time != time)
    text = f"The {name} peaks at {style.amount(raw)} on {style.clock(time)}. That crest {moved}."
    lowered = [f"{level.name}, whose chance is only {odds(level.value)}" for level in one.raw_only_levels]
    return text + f" The {name} passes {', and '.join(lowered)}." * bool(lowered)


def facts(one: Assessment, issued: int, style: Style) -> list[str]:
    """What the forecast rests on, in sentences that other locations may share."""
    if not (one.result and one.graph):
        return []
    basis, time0 = one.result.basis, one.graph.issue_time
    found = [f"Issued {style.clock(time0)}."] * (time0 != issued)
    if basis.forecast_time is not None and 0 < time0 - basis.forecast_time < _LONGEST_AGE:
        found.append(f"The raw forecast is that of {style.clock(basis.forecast_time)}.")
    if one.result.newer.times.size:
        found.append("Readings after the issue are shown, but the chances do not know of them.")
    if not basis.uses_readings and not one.is_raw:
        found.append("The method uses no readings.")
    if basis.from_prior:
        found.append("Nothing was fitted here: the band comes from other rivers and the last 30 days.")
    if basis.record:
        found.append(f"The highest reading that the model knows is {style.amount(basis.record[1])}.")
    return found


@lru_cache(maxsize=4096)
def clock(time: int, zone: tzinfo | None) -> str:
    """As in "Sun 27 Dec 06:00"."""
    moment = local_time(time, zone)
    return f"{moment:%a} {moment.day}\u00a0{moment:%b %H:%M}"


def span(seconds: int) -> str:
    """As in "40 min", "18 h" or "3 days"."""
    hours = abs(seconds) / HOUR
    amount, unit = (60 * hours, "min") if hours < 1.5 else (hours, "h") if hours < 72 else (hours / 24, "days")
    return f"{amount:.0f}\u00a0{unit}"


def sentence(note: str, zone: tzinfo | None) -> str:
    """A warning of the log as a sentence, in the page's words and with its times in the page's zone."""
    text = _ISO_TIME.sub(lambda found: clock(int(datetime.fromisoformat(found[0]).timestamp()), zone), note)
    text = re.sub(r"(?<= )time0\b", "the issue time", text).replace(" m3/s", " m³/s")
    starts_with_word = re.match(r"([a-z]+|mismatch:) ", text)  # and not with a user's file name or id
    return f"{text[0].upper() + text[1:] if starts_with_word else text}{'' if text.endswith(('.', '?')) else '.'}"
