"""Flood events and the nested subsets of the crash test: Berthet et al. (2020), sections 2.2.2 and 2.2.3.

Everything here is chosen by the forecast, never by the outcome.
"""

import math
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Bools, FitError, Floats, Ints, Times, epoch_seconds
from riverband_models.cases import Cases
from riverband_models.durations import DAY
from riverband_models.postprocessors.base import MIN_CASES

_WINDOW = 20 * DAY  # on each side of a peak
_START, _END, _EDGE = 0.20, 0.25, 0.66  # shares of the peak
_MAX_MISSING = 0.10
_PAPER_STEPS = 87_648  # hours from 1997 to 2006
_PAPER_HIGH, _PAPER_LOW = 720, 500  # cases in D3 and in D2sup; cases to train on in D1
_FEWEST_HIGH = 30  # the paper's 720 hours, in days


class Subsets(NamedTuple):
    """Which rows of one lead's cases belong to each subset. Rows between events belong to none."""

    event: Ints  # as `select_events` gives it
    d1: Bools  # the lowest events
    d2_inf: Bools  # the middle events, up to the largest forecast of D1
    d2_sup: Bools  # the middle events, above it
    d3: Bools  # the highest events, above the largest forecast of D2

    @property
    def training(self) -> Bools:
        """D1 and D2: all that a method may see before it is judged on D3."""
        return self.d1 | self.d2_inf | self.d2_sup


def select_events(times: Times, forecast: Floats) -> Ints:
    """Number each row by its flood event, from 0 for the highest peak; -1 between events.

    An event runs from the last step under 20 % of its peak to the first under 25 %, or else to the lowest step within
    20 days. It is kept if both ends are under 66 % of the peak, the peak is above the median, and under 10 % of its
    steps are missing. Events lie at least 24 hours apart.
    """
    order = times.argsort(kind="stable")
    seconds, flow = epoch_seconds(times[order]), forecast[order]
    event = np.full(len(flow), -1)
    gaps = np.diff(np.unique(seconds))
    if not gaps.size:
        return event
    step, flow, free, count = np.median(gaps), flow - _datum(flow), np.ones(len(flow), bool), 0
    crests = np.flatnonzero((flow[1:-1] > flow[:-2]) & (flow[1:-1] >= flow[2:]) & (flow[1:-1] > np.median(flow))) + 1
    for peak in crests[np.argsort(-flow[crests], kind="stable")]:
        if not free[peak]:
            continue
        first, last = seconds.searchsorted([seconds[peak] - _WINDOW, seconds[peak] + _WINDOW + 1])
        start = peak - _reach(flow[first : peak + 1][::-1], free[first : peak + 1][::-1], _START)
        end = peak + _reach(flow[peak:last], free[peak:last], _END)
        expected = round((seconds[end] - seconds[start]) / step) + 1
        if max(flow[start], flow[end]) < _EDGE * flow[peak] and expected - (end - start + 1) < _MAX_MISSING * expected:
            event[order[start : end + 1]] = count
            free[slice(*seconds.searchsorted([seconds[start] - DAY + 1, seconds[end] + DAY]))] = False
            count += 1
    return event


def _datum(flow: Floats) -> float:
    """The level that shares of a peak are measured from: zero, unless zero means nothing, as for most stages."""
    low, high = np.quantile(flow, [0.01, 0.99], method="nearest")
    return float(low) if low < 0 or low > _EDGE * high else 0.0


def _reach(flow: Floats, free: Bools, share: float) -> int:
    """How many steps an event extends from its peak, `flow[0]`. It enters no other event and no higher flow."""
    barred = ~free | (flow > flow[0])
    if barred.any():
        flow = flow[: barred.argmax()]
    low = flow < share * flow[0]
    return int(low.argmax() if low.any() else flow.argmin())


def minimum_sizes(cases: int) -> tuple[int, int]:
    """The fewest cases in D1, and in each of D2sup and D3, for a record of this many cases.

    The paper's 500 and 720 suit ten years of hours. A shorter record gets the same shares, down to 50 and 30.
    The paper wants its 500 in the top 5 % of D1, which would shut out daily records of 30 years on slow rivers.
    """
    share = min(cases / _PAPER_STEPS, 1)
    return max(math.ceil(share * _PAPER_LOW), MIN_CASES), max(math.ceil(share * _PAPER_HIGH), _FEWEST_HIGH)


def nested_subsets(cases: Cases) -> Subsets:
    """Split the cases of one lead for the crash test, or raise `FitError` with the reason why they cannot be."""
    event = select_events(cases.valid_time, cases.forecast)
    d3, lower = _set_aside(cases, event, event >= 0, "D3")
    d2_sup, d1 = _set_aside(cases, event, lower, "D2sup")
    d2_inf = lower & ~d1 & ~d2_sup
    # A case issued during a judged flood has that flood's readings among its predictors.
    clear = ~_issued_during(cases, event, d3)
    d1 = _enough_to_train(cases, d1 & clear & ~_issued_during(cases, event, d2_sup))
    if not (d2_sup & clear).any():
        raise FitError("every forecast of the middle floods was issued during one of the highest")
    return Subsets(event, d1, d2_inf & clear, d2_sup & clear, d3)


def calibration_subsets(cases: Cases) -> tuple[Bools, Bools]:
    """D1 and D2sup of one lead's cases when nothing is kept back for judging, so that D2sup has the highest floods."""
    event = select_events(cases.valid_time, cases.forecast)
    d2_sup, d1 = _set_aside(cases, event, event >= 0, "D2sup")
    return _enough_to_train(cases, d1), d2_sup


def _set_aside(cases: Cases, event: Ints, rows: Bools, name: str) -> tuple[Bools, Bools]:
    """Take the fewest of the highest events that rise far enough above the rest: their rows above it, and the rest."""
    if event.max(initial=-1) < 0:
        raise FitError(f"no flood event stands out in the {len(cases)} cases")
    peaks = np.full(event.max() + 1, -np.inf)
    np.maximum.at(peaks, event[rows], cases.forecast[rows])
    needed, ranked = minimum_sizes(len(cases))[1], np.sort(cases.forecast[rows])
    limits = peaks[np.isfinite(peaks) & (len(ranked) - ranked.searchsorted(peaks, side="right") >= needed)]
    if not limits.size:
        raise FitError(
            f"too few floods: {len(peaks)} events in {len(cases)} cases cannot give {name} "
            f"{needed} cases above all the smaller events"
        )
    return rows & (cases.forecast > limits.max()), rows & (peaks[event] <= limits.max())


def _enough_to_train(cases: Cases, d1: Bools) -> Bools:
    needed = minimum_sizes(len(cases))[0]
    if d1.sum() < needed:
        raise FitError(f"too few floods: the smallest events (D1) hold {d1.sum()} cases, and {needed} are needed")
    return d1


def _issued_during(cases: Cases, event: Ints, judged: Bools) -> Bools:
    issued, valid, during = cases.issue_time, cases.valid_time, np.zeros(len(cases), bool)
    for number in np.unique(event[judged]):
        times = valid[judged & (event == number)]
        during |= (issued >= times.min()) & (issued <= times.max())
    return during
