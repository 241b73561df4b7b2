"""The live check that forecasts and readings belong together, given what the model knows."""

from riverband.data.mismatch.live import FittedRecord, check_live
from riverband.data.records import Record
from riverband.model.location import FitMetadata
from riverband.notes import NoteSink
from riverband_models.durations import DAY


def check_mismatch(
    record: Record, time0: int, metadata: FitMetadata, thresholds: dict[str, float], notify: NoteSink
) -> None:
    """Warn of a mismatch in a record that ends at `time0`, in the model's units. A bias that was fitted is none."""
    bounds, ratio = metadata.bounds, metadata.usual_ratio
    if ratio is None and not metadata.from_prior and min(bounds.high, metadata.forecast_range[1]) > 0:
        ratio = metadata.forecast_range[1] / bounds.high  # format 1 keeps only the ranges
    days = max((metadata.last - metadata.first) / DAY, 365.0 * metadata.statistics.years)
    # A fit has judged the thresholds that it was given.
    checked = tuple(metadata.site.thresholds.values()) if metadata.format_version > 1 else ()
    check_live(
        record, time0, FittedRecord(metadata.origin.units, bounds, ratio or 1.0, days, checked), thresholds, notify
    )
