"""Why a location's forecast is what it is: the reading, the model's recent error, and the correction."""

from datetime import tzinfo
from math import isfinite

import numpy as np

from riverband.forecasting.basis import ForecastBasis
from riverband.forecasting.location import LocationOutput
from riverband.notes import Status
from riverband.report.briefing.assessment import Assessment
from riverband.report.briefing.change import Change
from riverband.report.briefing.wording import amount, clock, figure, span
from riverband.report.hydrograph import Hydrograph, odds
from riverband.units import is_discharge
from riverband_models.durations import DAY

_LONGEST_AGE = 366 * DAY  # a simulation has no issue time of its own


def reasons(one: Assessment, change: Change | None, zone: tzinfo | None) -> list[tuple[str, str]]:
    """A heading and a sentence or two for each. What was missing is in the location's warnings."""
    if not one.result:
        return []
    found = {"Reading": _reading(one.result, zone), "Doubted": _doubted(one.result, zone)}
    if graph := one.graph:
        found["Recent error"] = _recent_error(one.result)
        found["Correction"] = _correction(one, one.result, graph, zone)
        found["Basis"] = _basis(one.result, graph, zone)
    if change:
        reach = "for the time ahead" if change.times.size else "before it ended"
        crest = amount(change.crest, one.units)
        found["Last run"] = f"Issued {clock(change.issue_time, zone)}. Its highest median {reach} was {crest}."
    return [(heading, text) for heading, text in found.items() if text]


def _reading(result: LocationOutput, zone: tzinfo | None) -> str:
    basis, readings, time0 = result.basis, result.readings, int(result.products.issue_time[0])

    def described(value: float, time: int) -> str:
        age = f" ({span(time0 - time)} old)" if time < time0 else ""
        return f"{amount(value, result.header.units)} at {clock(time, zone)}{age}"

    if basis.reading_time is not None and isfinite(basis.reading):
        use = "It was used." if basis.uses_readings else "This method uses no readings."
        if basis.uses_readings and _is_doubted(basis):
            use = "It is doubted: the band covers both a true and a false reading."
        return f"{described(basis.reading, basis.reading_time)}. {use}"
    if (known := np.flatnonzero(np.isfinite(readings.values))).size:
        return f"None was used. The last is {described(readings.values[known[-1]], int(readings.times[known[-1]]))}."
    return "None was used."


def _is_doubted(basis: ForecastBasis) -> bool:
    return any(one.time == basis.reading_time for one in basis.suspect)


def _doubted(result: LocationOutput, zone: tzinfo | None) -> str:
    if not (suspect := result.basis.suspect):
        return ""
    last = max(suspect)
    more = f", and {len(suspect) - 1} before it" if len(suspect) > 1 else ""
    return f"{amount(last.value, result.header.units)} at {clock(last.time, zone)}{more}: {last.reason}."


def _recent_error(result: LocationOutput) -> str:
    basis, units = result.basis, result.header.units
    if not isfinite(basis.recent_error):
        return "Not known: it needs a usable reading and the model's value for that time."
    model = basis.reading - basis.recent_error
    if figure(model, units) == figure(basis.reading, units):
        return "The model matched that reading."
    subject = "If that reading is true, the model" if _is_doubted(basis) else "The model"
    size = amount(abs(basis.recent_error), units)
    return (
        f"{subject} was {size} too {'low' if basis.recent_error > 0 else 'high'} then: it gave {figure(model, units)}."
    )


def _correction(one: Assessment, result: LocationOutput, graph: Hydrograph, zone: tzinfo | None) -> str:
    if one.is_raw:
        return "None. This is the raw forecast, and its own error is not allowed for."
    units, step = result.header.units, int(np.nanargmax(graph.raw))
    raw, median = float(graph.raw[step]), float(graph.median[step])
    name = "raw members' mean" if graph.path_name == "Raw members" else "raw forecast"
    moved = f"is {'raised' if median > raw else 'lowered'} to {figure(median, units)}"
    if figure(raw, units) == figure(median, units):
        moved = "is not moved"
    elif raw > 0 and median >= 0 and is_discharge(units):  # a share of a stage would depend on its datum
        moved += f" ({100 * (median / raw - 1):+,.0f}\u00a0%)".replace("-", "−")
    text = f"The {name} peaks at {amount(raw, units)} on {clock(int(graph.times[step]), zone)}, and {moved}."
    if dropped := one.raw_only_levels:
        text += f" It passes {dropped[0].name}, whose chance is only {odds(dropped[0].value)}."
    return text


def _basis(result: LocationOutput, graph: Hydrograph, zone: tzinfo | None) -> str:
    basis, statuses = result.basis, sorted(set(result.products.status.tolist()))
    parts = [f"Status {' and '.join(map(str, statuses))}."] if statuses != [Status.NORMAL] else []
    parts.append(f"Issued {clock(graph.issue_time, zone)}")
    older = basis.forecast_time is not None and 0 < graph.issue_time - basis.forecast_time < _LONGEST_AGE
    parts[-1] += f", from the raw forecast of {clock(basis.forecast_time, zone)}." if older else "."
    if basis.from_prior:
        parts.append("Nothing was fitted here: the band comes from other rivers and the last 30 days.")
    if basis.record:
        parts.append(f"The highest reading that the model knows is {amount(basis.record[1], result.header.units)}.")
    return " ".join(parts)
