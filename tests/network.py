"""A synthetic network, read every six hours: two rivers that meet above the gauge DOWN, and some strangers.

UP's water takes 30 hours to arrive, and SIDE's 12. Each model sees the rain that fell, wrong by a lasting factor.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import riverband

START, STEP = pd.Timestamp("2020-01-01", tz="UTC"), pd.Timedelta(hours=6)
UNTIL, NOW = START + pd.Timedelta(days=400), START + pd.Timedelta(days=450)
TRAVEL = {"UP": 5, "SIDE": 2}  # steps
LEADS = np.array([1, 2, 3, 4])


def _river(rng, steps):
    """The flow, and the model's."""
    rain = rng.exponential(30, steps) * (rng.random(steps) < 0.15)
    error = np.exp(lfilter([0.35], [1, -0.8], rng.normal(size=steps)))
    return np.array([10 + lfilter([0.1], [1, -1.3, 0.4], one) for one in (rain, rain * error)])


@cache
def network(days=500, strangers=1, seed=0, forecast_at=("DOWN",)):
    """The tables of readings and of daily forecasts."""
    rng, steps = np.random.default_rng(seed), 4 * days
    flows = {name: _river(rng, steps) for name in (*TRAVEL, *(f"FAR{k}" for k in range(strangers)))}
    flows["DOWN"] = sum(np.roll(flows[name], lag, axis=1) for name, lag in TRAVEL.items()) + _river(rng, steps) / 10
    times, issue = START + STEP * np.arange(steps), np.arange(0, steps - LEADS[-1], 4).repeat(len(LEADS))
    valid = issue + np.resize(LEADS, len(issue))
    observed = [
        pd.DataFrame({"location": name, "time": times, "value": flow * rng.lognormal(0, 0.005, steps)})
        for name, (flow, _) in flows.items()
    ]
    columns = {"issue_time": times[issue], "valid_time": times[valid]}
    forecasts = [pd.DataFrame({"location": name, **columns, "value": flows[name][1, valid]}) for name in forecast_at]
    return pd.concat(observed, ignore_index=True), pd.concat(forecasts, ignore_index=True)


@cache
def fitted(neighbours="auto", forecast_at=("DOWN",)):
    config = {"neighbours": neighbours, "thresholds": {"high": 60}}
    return riverband.fit(*network(forecast_at=forecast_at), until=UNTIL, config=config)


def altered(observed, location, hours, change, now=NOW):
    """The readings, with those of one gauge's last hours changed; NaN removes them."""
    last = (observed.location == location) & (observed.time > now - pd.Timedelta(hours=hours))
    return observed.assign(value=observed.value.mask(last, change(observed.value))).dropna()
