"""A river's usual flows, from which climatology and the default thresholds are taken."""

from typing import NamedTuple

import numpy as np

from riverband.data.records import Observations
from riverband.evaluation.case_scores import DEFAULT_THRESHOLDS, PERCENTS
from riverband.model.thresholds import Statistics
from riverband_models.arrays import Bools, Floats
from riverband_models.durations import DAY

FEWEST_TRAINING_DAYS = 30  # for a fit's readings to say what is usual


class Climatology(NamedTuple):
    """A sample of the river's readings."""

    sample: Floats  # empty if there is no reading at all
    remark: str = ""  # says so if it includes the period that is verified
    statistics: Statistics | None = None  # of the same readings, where a model holds them

    @classmethod
    def of(cls, readings: Observations, earlier: Bools, *, fewest_days: int, what: str) -> "Climatology":
        """The `earlier` readings if they span enough days, and otherwise all. `what` names them in the remark."""
        known = np.isfinite(readings.values)
        days = np.ptp(readings.times[known & earlier]) / DAY if (known & earlier).any() else 0
        if days >= fewest_days:
            return cls(readings.values[known & earlier])
        lack = f"{what} under {fewest_days} days of readings"
        return cls(readings.values[known], f"{lack}, so climatology and percentiles come from the whole record")

    @classmethod
    def of_model(cls, statistics: Statistics) -> "Climatology":
        """What a model has kept of its record."""
        return cls(np.array([statistics.level(f"Q{(k + 0.5) / 5}") for k in range(500)]), "", statistics)

    def percentiles(self) -> list[float]:
        """The level of each of `PERCENTS`."""
        if self.statistics is not None:
            return [self.statistics.level(f"Q{percent}") for percent in PERCENTS]
        return np.percentile(self.sample, PERCENTS).tolist() if self.sample.size else [np.nan] * len(PERCENTS)


def default_thresholds(percentiles: list[float]) -> dict[str, float]:
    """Of the levels of `PERCENTS`, those that are judged where no threshold is named."""
    levels = dict(zip((f"Q{percent}" for percent in PERCENTS), percentiles, strict=True))
    return {name: levels[name] for name in DEFAULT_THRESHOLDS}
