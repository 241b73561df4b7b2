"""A model in words: the summary after a fit, and the explanation of each location."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from riverband.config.settings import Settings
from riverband.model.file import ModelError, ModelFile
from riverband.model.location import LocationModel
from riverband.notes import error_message
from riverband.times import format_duration, iso_time
from riverband_models.durations import HOUR
from riverband_models.postprocessors import METHODS, classes
from riverband_models.postprocessors.base import ComparesLocations

_MOST_ROWS = 40


def overview(model: ModelFile) -> Iterator[str]:
    """What was fitted and what was refused, a line a location."""
    manifest = model.manifest
    yield f"{model.name}: {len(manifest.locations)} fitted, {len(manifest.refused)} refused"
    rows = [("location", "method", "leads", "cases", "from", "to", "units")]
    for location, entry in list(manifest.locations.items())[:_MOST_ROWS]:
        period = (entry.first[:10], entry.last[:10]) if entry.cases else ("-", "-")
        rows.append((location, entry.method, str(entry.leads), str(entry.cases), *period, entry.units or "unstated"))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield ("  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))).rstrip()
    if len(manifest.locations) > _MOST_ROWS:
        yield f"  and {len(manifest.locations) - _MOST_ROWS} more; `riverband inspect` explains each"
    for location, cause in manifest.refused.items():
        yield f"  {location} refused: {cause}"
    for method in dict.fromkeys(entry.method for entry in manifest.locations.values()):
        if method in METHODS and issubclass(kind := classes(method)[1], ComparesLocations):
            yield from kind.describe_across([one.fitted for one in _sound(model, method)])


def _sound(model: ModelFile, method: str) -> Iterator[LocationModel]:
    for location, entry in model.manifest.locations.items():
        if entry.method == method:
            with suppress(ModelError):
                yield model.load(location)


def explanation(model: ModelFile, locations: Sequence[str] = ()) -> Iterator[str]:
    """The overview, and then each fit in full."""
    yield from overview(model)
    yield f"Format version {model.manifest.format_version}, written by riverband {model.manifest.package_version}."
    for location in locations or model.manifest.locations:
        yield ""
        yield location
        try:
            yield from (f"  {line}" for line in _explain(model.load(location), model.config.settings(location)))
        except Exception as error:  # a damaged entry may decode, and still make no sense
            yield f"  cannot be explained: {error_message(error)}"


def _explain(model: LocationModel, settings: Settings) -> Iterator[str]:
    metadata, site, origin = model.metadata, model.metadata.site, model.metadata.origin
    units = f" {origin.units}".rstrip()
    if metadata.from_prior:
        yield "Method auto, from its prior alone: there was no forecast with a reading to fit on."
        if metadata.bounds.is_known:
            yield f"Its readings went from {metadata.bounds.low:.6g} to {metadata.bounds.high:.6g}{units}."
        yield from _settings(settings, site.thresholds, units)
        return
    source = "an archive of ensemble forecasts" if site.ensemble else "an archive of single-valued forecasts"
    if site.simulated:
        source = "a simulation, so its bands leave out weather uncertainty unless the live forecast is an ensemble"
    yield f"Method {metadata.method}, fitted on {source}."
    yield f"Period: {iso_time(metadata.first)} to {iso_time(metadata.last)}"
    step, gap = format_duration(site.forecast_step), format_duration(site.issue_gap)
    yield f"Forecasts: {origin.forecast}; steps of {step}, issued every {gap}"
    delay = f", arriving {format_duration(metadata.delay)} late" if metadata.delay else ""
    yield f"Readings: {origin.observed}; steps of {format_duration(site.reading_step)}{delay}"
    for name, source_of in origin.inputs.items():
        if not source_of.found:
            yield f"Further predictor {name}: location {source_of.location}, {source_of.identity}"
    yield from neighbour_lines(model)
    counts = ", ".join(
        f"{format_duration(lead)} {count}" for lead, count in zip(metadata.leads, metadata.counts, strict=True)
    )
    yield f"Cases by lead: {counts}"
    yield (
        f"It extrapolates beyond forecasts of {metadata.forecast_range[0]:.6g} "
        f"to {metadata.forecast_range[1]:.6g}{units}, "
        f"readings of {metadata.bounds.low:.6g} to {metadata.bounds.high:.6g}{units}, "
        f"and a lead of {format_duration(metadata.leads[-1])}."
    )
    yield "Quantiles can be negative." if site.signed else "Quantiles are never below zero."
    yield from _settings(settings, site.thresholds, units)
    yield from model.fitted.describe()
    yield from (f"Note: {remark}" for remark in metadata.remarks)


def neighbour_lines(model: LocationModel) -> Iterator[str]:
    """Each neighbour and further series that is used, with its travel time and its gain on held-back cases."""
    for one in model.neighbours:
        origin = model.metadata.origin.inputs[one.name]
        who = f"Neighbour {origin.location}" if origin.found else f"Further predictor {one.name}"
        what = "errors against its own forecasts" if one.errors else "rises"
        travel = f"travel time about {(one.travel + origin.delay) / HOUR:.0f} h"
        yield f"{who}: {travel}; its {what} take {100 * one.gain:.1f} % off the error"


def _settings(settings: Settings, thresholds: dict[str, float], units: str) -> Iterator[str]:
    """What the model keeps for later runs and refits."""
    if thresholds:
        yield "Thresholds: " + ", ".join(f"{name} {level:.6g}{units}" for name, level in thresholds.items())
    if settings.since:
        yield f"Refits use nothing before {settings.since}."
    for what, one in (("Forecasts", settings.forecast), ("Readings", settings.observed)):
        kept = {"have the id": one.location, "are shifted by": one.shift, "that name no zone are in": one.timezone}
        yield from (f"{what} {words} {value}." for words, value in kept.items() if value)
