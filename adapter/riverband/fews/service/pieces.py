"""Cutting a period into requests of a polite size. The service has no paging, so its headers are asked for first."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from riverband.data.merging import epoch_times
from riverband.fews.service.client import Query, Reply, Service
from riverband.series import Series
from riverband.times import iso_time, to_epoch
from riverband_models.durations import DAY

Chooser: TypeAlias = Callable[[list[Series]], list[Series]]  # keeps the series that are wanted, or refuses them
LOCATIONS_AT_ONCE = 50  # for the length of the address

_LONGEST = 730 * DAY
_HEADERS_AT_ONCE = 5000
_MOST_FORECASTS = 1000
_UNEVEN_STEP = 600  # seconds; assumed for a series that states no step
_FIRST_GUESS = 250  # steps in a forecast, until one has been seen
_VALUES = {"omitMissing": "true", "showThresholds": "true"}


class Piece(NamedTuple):
    """All series of a period, which includes both its ends."""

    start: int
    end: int
    series: list[Series]
    doubt: str = ""  # why it may be incomplete


def readings(service: Service, selection: Query, start: int, end: int, size: int, choose: Chooser) -> Iterator[Piece]:
    """The readings of a period, from its end back, in requests for about `size` values."""

    def query(first: int, last: int) -> Query:
        period = {"startTime": iso_time(first), "endTime": iso_time(last)}
        return {**selection, **period, "timeSeriesType": "EXTERNAL_HISTORICAL"}

    while end >= start:
        floor = max(start, end - _LONGEST + 1)
        listing = service.timeseries({**query(floor, end), "onlyHeaders": "true"})
        if not choose(listing.series):  # by the headers, so that a refusal comes before any value is kept
            yield Piece(floor, end, [], _doubt([listing]))
            end = floor - 1
        rates: dict[str, float] = {}  # values a second
        least: dict[str, float] = {}  # from the series that state their step
        for location, step in ((one.header.location, one.header.step) for one in listing.series):
            rates[location] = rates.get(location, 0) + 1 / (step or _UNEVEN_STEP)
            least[location] = least.get(location, 0) + (1 / step if step else 0)
        while end >= floor:
            first = max(floor, end + 1 - max(1, int(size / sum(rates.values())) // DAY) * DAY)
            weights = {location: rate * (end - first) for location, rate in rates.items()}
            answers = _ask(service, query(first, end), weights, size)
            series = [_between(one, first, end) for answer in answers for one in answer.series]
            yield Piece(first, end, choose(series), _doubt(answers))
            counts: Counter[str] = Counter()
            for one in series:
                counts[one.header.location] += one.times.size
            for location in rates.keys() & +counts:  # grow by degrees, as a quiet period may follow a busy one
                rates[location] = max(counts[location] / (end + 1 - first), rates[location] / 2, least[location])
            end = first - 1


def forecasts(service: Service, selection: Query, start: int, end: int, size: int) -> Iterator[Piece]:
    """The forecasts that were issued in a period, from its end back, in requests for about `size` values."""

    def query(first: int, last: int, count: int) -> Query:
        period = {"startForecastTime": iso_time(first), "endForecastTime": iso_time(last)}
        return {**selection, **period, "onlyForecasts": "true", "forecastCount": str(count)}

    count, steps = 1, _FIRST_GUESS
    while end >= start:
        floor = max(start, end - _LONGEST + 1)
        listing = service.timeseries({**query(floor, end, count), "onlyHeaders": "true"})
        listed = _by_issue(listing.series, floor, end)
        if not listed:
            yield Piece(floor, end, [], _doubt([listing]))
            end = floor - 1
            continue
        # The service gives the latest `count` of each series, so only the latest `count` times are surely complete.
        issues = sorted(listed, reverse=True)[:count]
        count = min(_MOST_FORECASTS, max(1, _HEADERS_AT_ONCE // max(map(len, listed.values()))))
        while issues:
            weights: Counter[str] = Counter()
            taken: list[int] = []
            for issue in issues:
                own = Counter(one.header.location for one in listed[issue])
                if taken and (weights.total() + own.total() * steps) > size:
                    break
                weights.update({location: members * steps for location, members in own.items()})
                taken.append(issue)
            first, issues = taken[-1], issues[len(taken) :]
            answers = _ask(service, query(first, end, 2 * _MOST_FORECASTS), weights, size)
            found = _by_issue([one for answer in answers for one in answer.series], first, end)
            series = [one for issue in sorted(found) for one in found[issue]]
            absent = _identities([one for issue in taken for one in listed[issue]]) - _identities(series)
            lost = f"{len(absent)} forecasts were listed, but did not come" if absent else ""
            yield Piece(first, end, series, _doubt(answers) or lost)
            steps = -(-sum(one.times.size for one in series) // max(1, len(series))) or steps
            end = first - 1


def _ask(service: Service, query: Query, weights: Mapping[str, float], size: int) -> list[Reply]:
    """One request, or if that would be too large, one for each group of locations."""
    if sum(weights.values()) <= size:
        return [service.timeseries({**query, **_VALUES})]
    groups: list[list[str]] = [[]]
    for location, weight in weights.items():
        if groups[-1] and (
            len(groups[-1]) == LOCATIONS_AT_ONCE or sum(map(weights.__getitem__, groups[-1])) + weight > size
        ):
            groups.append([])
        groups[-1].append(location)
    return [service.timeseries({**query, **_VALUES, "locationIds": tuple(group)}) for group in groups]


def _doubt(answers: list[Reply]) -> str:
    return next((f'the service answered 400 "{one.refusal}"' for one in answers if one.refusal), "")


def _between(series: Series, first: int, last: int) -> Series:
    """Without the steps just outside the period, which the service adds, and without a date of issue."""
    kept = slice(*epoch_times(series).searchsorted((first, last + 1)))
    header = series.header._replace(issue_time=None, start_time=None)
    return Series(header, series.times[kept], series.values[kept], series.problem)


def _by_issue(series: list[Series], first: int, last: int) -> dict[int, list[Series]]:
    """A series that has no forecast in the period comes too, as a header without a date."""
    issues: dict[int, list[Series]] = {}
    for one in series:
        if one.header.issue_time is not None and first <= (issue := to_epoch(one.header.issue_time)) <= last:
            issues.setdefault(issue, []).append(one)
    return issues


def _identities(series: list[Series]) -> set[tuple[str, str, str, np.datetime64 | None]]:
    return {(one.header.location, one.header.parameter, one.header.module, one.header.issue_time) for one in series}
