"""Charts of a quantile table or a table of scores that is held in a frame."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from riverband.config.settings import Selector
from riverband.data.dataset import select_one_kind
from riverband.data.keys import stated_units
from riverband.data.merging import issue_time_of, to_forecasts, to_observations
from riverband.data.records import NO_READINGS
from riverband.errors import RiverbandError
from riverband.evaluation.scores.cases import members_at
from riverband.evaluation.verify_cases import level_of
from riverband.forecasting.location import ForecastBasis, LocationOutput
from riverband.forecasting.products import Products
from riverband.forecasting.roles import by_location
from riverband.notes import NoteSink, abbreviate
from riverband.report.fan import MOST_PANELS
from riverband.report.page import GREY, PALETTE, figure
from riverband.report.verification.scorecard import FEWEST_CASES
from riverband.series import Header, Series
from riverband.times import iso_time
from riverband_models.arrays import FitError, Floats, Ints
from riverband_models.prediction import Prediction

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FanRequest(NamedTuple):
    """Which part of a quantile table to draw."""

    location: str | None
    until: int | None  # the last issue at or before it
    thresholds: dict[str, float]
    units: str


def fans_of(
    table: pd.DataFrame, observed: Iterable[Series], forecasts: Iterable[Series], request: FanRequest, notify: NoteSink
) -> list[LocationOutput]:
    """The chosen issue of each location and method, as a run would have handed it to the fan chart."""
    named = {level_of(name): name for name in table.columns if isinstance(name, str) and name.startswith("Q")}
    levels = {level: named[level] for level in sorted(filter(None, named))}
    if len(levels) < 2 or not {"location", "issue_time", "valid_time"} <= set(table.columns):
        raise RiverbandError("quantiles: the frame needs location, issue_time, valid_time and columns like Q10 and Q90")
    table = table.assign(
        location=table["location"].astype(str), **{name: _seconds(table, name) for name in ("issue_time", "valid_time")}
    )
    if request.location is not None:
        if request.location not in (held := table["location"].unique().tolist()):
            raise RiverbandError(f"quantiles: no location {request.location!r}; the frame has {abbreviate(held)}")
        table = table[table["location"] == request.location]
    if request.until is not None:
        table = table[table["issue_time"] <= request.until]
    if table.empty:
        before = "" if request.until is None else f" at or before {iso_time(request.until)}"
        raise RiverbandError(f"quantiles: the frame has no issue{before}")
    readings, raw, outputs = by_location(observed), by_location(forecasts), []
    for keys, rows in table.groupby([name for name in ("location", "method") if name in table], sort=False):
        rows = rows[rows["issue_time"] == rows["issue_time"].max()].sort_values("valid_time")
        location = str(keys[0])
        if rows["valid_time"].duplicated().any():
            raise RiverbandError(f"quantiles: {location} has several rows for one issue and valid time")
        try:
            series = _one_kind(readings.get(location), "observed"), _one_kind(raw.get(location), "forecast")
        except FitError as error:
            raise RiverbandError(f"{location}: {error}") from None
        outputs.append(_output(", ".join(map(str, keys)), rows, levels, *series, request, notify))
    return outputs


def _seconds(table: pd.DataFrame, name: str) -> Ints:
    try:
        times = pd.to_datetime(table[name], utc=True, format="ISO8601")
    except ValueError:
        raise RiverbandError(f"quantiles: the column {name} holds something that is not a time") from None
    return times.dt.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)


def _one_kind(series: list[Series] | None, role: str) -> list[Series]:
    return select_one_kind(series, Selector(), role, None)[1] if series else []


def _output(
    name: str,
    rows: pd.DataFrame,
    levels: dict[float, str],
    observed: list[Series],
    forecasts: list[Series],
    request: FanRequest,
    notify: NoteSink,
) -> LocationOutput:
    units = request.units or stated_units([*forecasts, *observed])
    issue_time, valid = (rows[column].to_numpy(np.int64) for column in ("issue_time", "valid_time"))
    quantiles, members = rows[list(levels.values())].to_numpy(float), np.full((len(rows), 1), np.nan)
    if forecasts:
        raw = to_forecasts(forecasts, [issue_time_of(one) or 0 for one in forecasts], units, notify)
        members = members_at(raw, issue_time, valid)
    known = np.isfinite(quantiles).any(axis=0)  # locations can have levels of their own
    quantiles, held = quantiles[:, known], np.array(list(levels))[known]

    def chance(threshold: str) -> Floats:
        if f"P_{threshold}" in rows:
            return rows[f"P_{threshold}"].to_numpy(float)
        if len(held) < 2:
            return np.full(len(rows), np.nan)
        return Prediction.from_quantiles(held, quantiles).exceedance(request.thresholds[threshold])

    def crossing(threshold: str) -> Floats:
        given = f"ANY_{threshold}" in rows
        return rows[f"ANY_{threshold}"].to_numpy(float) if given else np.fmax.accumulate(chance(threshold))

    count = np.isfinite(members).sum(axis=1)
    products = Products(
        location=name,
        issue_time=issue_time,
        valid_time=valid,
        status=rows["status"].to_numpy(int) if "status" in rows else np.zeros(len(rows), int),
        levels=tuple(held.tolist()),
        quantiles=quantiles,
        thresholds=request.thresholds,
        exceedance={threshold: chance(threshold) for threshold in request.thresholds},
        crossing={threshold: crossing(threshold) for threshold in request.thresholds},
        raw=np.nansum(members, axis=1) / np.where(count > 0, count, np.nan),
    )
    parameter = next((one.header.parameter for one in (*forecasts, *observed)), "")
    readings = to_observations(observed, units, notify) if observed else NO_READINGS
    basis = ForecastBasis(valid_time=valid, members=members)
    return LocationOutput(Header(name, parameter, units=units), products, readings, basis)


def scores_figure(scores: pd.DataFrame, label: str) -> "Figure":
    """One metric's rows against the lead. Leads with few cases are left out."""
    scores = scores[scores["lead_hours"].notna() & (scores["cases"] >= FEWEST_CASES)]
    if scores.empty:
        raise RiverbandError(f"scores: no lead has the {FEWEST_CASES} cases that a chart needs")
    scores = scores.astype(dict.fromkeys(("value", "lower", "upper"), float))
    if (count := scores["location"].nunique()) > MOST_PANELS:
        values = scores.groupby(["method", "lead_hours"], sort=False)["value"]
        spread = {"value": values.median(), "lower": values.quantile(0.25), "upper": values.quantile(0.75)}
        scores = pd.DataFrame(spread).reset_index().assign(location=f"Median and middle half of {count:,} locations")
    panels, methods = list(scores.groupby("location", sort=False)), scores["method"].unique().tolist()
    columns = min(len(panels), 3)
    rows, legend = math.ceil(len(panels) / columns), {}
    with figure(5.4 * columns, 3.4 * rows + 0.4) as drawing:
        for place, (location, own) in enumerate(panels, 1):
            axes = drawing.add_subplot(rows, columns, place, title=str(location), xlabel="Lead (hours)", ylabel=label)
            for method, line in own.sort_values("lead_hours").groupby("method"):
                lead, value, lower, upper = (
                    line[name].to_numpy() for name in ("lead_hours", "value", "lower", "upper")
                )
                number = methods.index(method)
                colour = PALETTE[number % len(PALETTE)]
                (legend[str(method)],) = axes.plot(lead, value, color=colour, marker="os^vD"[number % 5], ms=4)
                axes.fill_between(lead, lower, upper, color=colour, alpha=0.15, linewidth=0)
            if "skill" in label:
                axes.axhline(0, color=GREY, linewidth=1)
        drawing.legend(legend.values(), legend, loc="outside lower center", ncols=4)
    return drawing
