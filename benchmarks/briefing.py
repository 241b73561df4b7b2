"""What a briefing adds to a run of 1,000 synthetic locations, all of them in alert and with an earlier forecast."""

import tempfile
import time
from pathlib import Path

import numpy as np

from riverband.data.memory.series import Answer
from riverband.data.records import Observations
from riverband.forecasting.location import BAND_LEVELS, ForecastBasis, LocationOutput
from riverband.forecasting.products import Products
from riverband.notes import Log
from riverband.report.briefing import publish_briefing
from riverband.series import Header
from riverband_models.durations import HOUR

TIME0, LOCATIONS = 1_451_217_600, 1000
LEVELS = {"minor": 60.0, "moderate": 90.0, "major": 150.0}


def location(number: int, steps: int, members: int) -> tuple[LocationOutput, Answer]:
    """Ten days ahead, after 30 days of hourly readings."""
    random, name = np.random.default_rng(number), f"{number:08}"
    times = TIME0 + 240 * HOUR // steps * np.arange(1, steps + 1)
    raw = 30 + random.uniform(40, 120) * np.sin(np.linspace(0, 3, steps))[:, None] * random.uniform(0.5, 1.5, members)
    table = raw.mean(axis=1)[:, None] * np.geomspace(0.4, 2.5, len(BAND_LEVELS))
    chances = {level: (table > value).mean(axis=1) for level, value in LEVELS.items()}
    status, header = np.zeros(steps, int), Header(name, units="m3/s", x=random.random(), y=random.random())
    products = Products(
        location=name, issue_time=np.full(steps, TIME0), valid_time=times, status=status, levels=BAND_LEVELS,
        quantiles=table, thresholds=LEVELS, exceedance=chances, crossing=chances, raw=raw.mean(axis=1),
    )  # fmt: skip
    readings = Observations(TIME0 - HOUR * np.arange(720)[::-1], 30 + random.random(720))
    basis = ForecastBasis(TIME0, times, raw, table, TIME0, 30.0, 4.0)
    before = header._replace(thresholds=tuple(LEVELS.items()))
    answer = Answer(before, TIME0 - 6 * HOUR, times - 6 * HOUR, status, table[:, 3], BAND_LEVELS, table, chances, {})
    return LocationOutput(header, products, readings, basis), answer


def measure(steps: int, members: int) -> None:
    """Print the CPU time and the size. The first call includes the imports, as a run does."""
    results, answers = zip(*(location(number, steps, members) for number in range(LOCATIONS)), strict=True)
    last = {answer.header.location: [answer] * 4 for answer in answers}
    with tempfile.TemporaryDirectory() as folder:
        page, start = Path(folder) / "briefing.html", time.process_time()
        if not publish_briefing(page, results, log := Log(), previous=lambda: last):
            raise SystemExit(str(log.notes()))
        seconds = time.process_time() - start
        print(f"{steps} steps, {members} members: {seconds:.2f} s, {page.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    measure(40, 1)
    measure(240, 50)
