"""Small series for the tests of the memory, with times counted in days."""

import numpy as np

from riverband.data.memory import Memory
from riverband.notes import discard
from riverband.series import Header, Series

DAY = 86_400
T0 = 18_000 * DAY


def times_of(days):
    return (T0 + DAY * np.array(days, np.int64)).astype("datetime64[s]")


def gauge(values, location="A", **header):
    days = sorted(values)
    header = Header(location, **{"parameter": "Q.obs", "units": "m3/s"} | header)
    return Series(header, times_of(days), np.array([values[day] for day in days], float))


def forecast(day):
    header = Header("A", "Q.fcst", issue_time=times_of([day])[0], units="m3/s")
    return Series(header, times_of([day + 1, day + 2]), np.array([10.0 * day, 10.0 * day + 1]))


def by_day(series):
    return {
        (int(time) - T0) // DAY: value
        for role, one in series
        for time, value in zip(one.times.astype(np.int64), one.values.tolist(), strict=True)
        if role == "observed" and value == value
    }


def show(path, day, *series, keep=None, accept=False):
    """What a run does with the memory. Returns the readings that it recalled."""
    memory = Memory(path, create=True, accept=accept)
    shown = [("observed" if one.header.issue_time is None else "forecast", one) for one in series]
    found = memory.recall(shown, T0 + day * DAY)
    if memory.add(found.changes):
        memory.tidy(T0 + day * DAY, keep)
    return by_day(found.series)


def held(path, notify=discard):
    return by_day(Memory(path, notify).series("readings"))


def files(path):
    return {file: file.read_bytes() for file in sorted(path.rglob("*")) if file.is_file()}


def synthetic_scores(rng, days, persistence, *, spells=0.0, width=1.0, bias=0.0):
    """A year or two of daily forecasts with four leads and normal errors. The faults begin half way.

    `persistence` is the errors' correlation from day to day, and `spells` lets their size drift unforeseen.
    """
    from scipy import signal, special  # not for each process that a stress test starts

    from riverband.evaluation.monitor import IssueScores

    def autoregression(correlation, count):
        return signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], rng.normal(size=count + 200))[200:]

    error = np.lib.stride_tricks.sliding_window_view(autoregression(persistence, days + 3), 4)
    error = np.sqrt(0.9) * error + np.sqrt(0.1) * rng.normal(size=error.shape)
    error *= np.exp(spells * autoregression(0.9, days) - spells**2)[:, None]
    size, late = np.exp(autoregression(0.95, days))[:, None], np.arange(days)[:, None] >= days // 2
    sd = np.where(late, width, 1.0)
    z = (error + late * bias) / sd
    crps = size * sd * (z * (2 * special.ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-z * z / 2) - 1 / np.sqrt(np.pi))
    missed, z = (np.abs(z) > 1.645).astype(float), z.clip(-3.09, 3.09)
    pooled = (missed.mean(1), z.mean(1), (z * z).mean(1))
    return IssueScores(
        np.arange(days) * DAY,
        *pooled,
        missed[:, 0],
        z[:, 0],
        crps.mean(1),
        np.abs(size * error).mean(1),
        10 * size[:, 0],
    )


def findings(daily, day):
    """What the monitor finds on a day, in scores that have a row a day."""
    from riverband.evaluation.monitor import too_narrow, worse_than_raw

    days = daily.take(daily.time <= day * DAY)
    days = days._replace(time=day - days.time // DAY)
    return too_narrow(days), worse_than_raw(days)
