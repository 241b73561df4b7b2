"""A synthetic river, a model of it that is somewhat wrong, and at the end a flood above everything before it."""

from typing import NamedTuple

import numpy as np

from riverband.series import Header, Series
from riverband_models.arrays import Floats
from riverband_models.durations import DAYS_A_YEAR, HOUR

LOCATION = "DEMO"
FORECAST_PARAMETER, OBSERVED_PARAMETER, UNITS = "Q.fcst", "Q.obs", "m3/s"
START = np.datetime64("2015-01-01T00:00:00")
FITTED_UNTIL = np.datetime64("2020-11-30T00:00:00")
FLOOD_ISSUE = np.datetime64("2020-12-20T06:00:00")  # the flood is rising, and its crest is a day and a half ahead
STEP_SECONDS = 6 * HOUR

_PER_DAY = 4
_MEMORY = 480  # steps for which a storm is felt
_FLOOD_OVER_RECORD = 1.5


class River(NamedTuple):
    """Readings every six hours, and a forecast issued each morning."""

    readings: Series
    forecasts: list[Series]


def synthetic_river(leads: int = 12) -> River:
    """The same river every time, forecast `leads` steps ahead (40 at most)."""
    rng = np.random.default_rng(7)
    flood = int((FLOOD_ISSUE - START).astype(int)) // STEP_SECONDS
    times = START + np.arange(flood + 21 * _PER_DAY) * np.timedelta64(STEP_SECONDS, "s")
    winter = 1 + 0.6 * np.cos(2 * np.pi * np.arange(len(times)) / (DAYS_A_YEAR * _PER_DAY))
    rain = (rng.random(len(times)) < 0.13 * winter) * rng.gamma(0.8, 7, len(times)) * winter
    true, modelled = _response(peak=3.5, slow_share=0.45), _response(peak=4.0, slow_share=0.55)
    storm = np.zeros(len(times))
    storm[flood - 4 : flood + 5] = [1, 2, 3, 4, 6, 8, 8, 5, 2]
    rain[flood - 6 * _PER_DAY :] = 0
    rain += storm * _FLOOD_OVER_RECORD * _flow(rain, true).max() / _flow(storm, true).max()
    observed = _flow(rain, true) * np.exp(_drift(rng, len(times), 0.995, 0.12) + rng.normal(0, 0.012, len(times)))
    gauged = rain * np.where(storm > 0, 1.1, rng.lognormal(0, 0.25, len(times)))  # gauges miss the true rain
    simulated = _flow(gauged, modelled)
    gauge = Header(LOCATION, OBSERVED_PARAMETER, step=STEP_SECONDS, units=UNITS, station_name="Synthetic river")
    forecasts = []
    for issue in range(flood % _PER_DAY + 4 * _PER_DAY, flood + 10 * _PER_DAY + 1, _PER_DAY):
        ahead = slice(issue + 1, issue + 1 + leads)
        doubt = np.linspace(0.15, 0.6, leads)
        expected = gauged[ahead] * np.exp(doubt * _drift(rng, leads, 0.8, 1)) + rng.exponential(0.4 * doubt)
        flow = simulated[ahead] + np.convolve(expected - gauged[ahead], modelled)[:leads]
        header = gauge._replace(parameter=FORECAST_PARAMETER, issue_time=times[issue])
        forecasts.append(Series(header, times[ahead], (0.9 * flow).round(2)))
    return River(Series(gauge, times, observed.round(2)), forecasts)


def _response(peak: float, slow_share: float) -> Floats:
    """The flow from a unit of rain: a quick wave that crests after `peak` steps, on a slow recession."""
    age = np.arange(_MEMORY) + 0.5
    quick, slow = age**2 * np.exp(-2 * age / peak), np.exp(-age / 70)
    response: Floats = 45 * ((1 - slow_share) * quick / quick.sum() + slow_share * slow / slow.sum())
    return response


def _flow(rain: Floats, response: Floats) -> Floats:
    return 6 + np.convolve(rain, response)[: len(rain)]


def _drift(rng: np.random.Generator, count: int, memory: float, deviation: float) -> Floats:
    """A first-order autoregression."""
    values = rng.normal(0, deviation, count)
    for step in range(1, count):
        values[step] = memory * values[step - 1] + np.sqrt(1 - memory**2) * values[step]
    return values
