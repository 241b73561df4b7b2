"""An overview of series for a person to read."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from riverband.series import Header, Series
from riverband.times import format_duration, format_time
from riverband_models.arrays import Ints, Times
from riverband_models.durations import DAY, HOUR

_LISTED = 8  # names of one kind
_GROUPS = 200


class _SeriesGroup:
    """Running totals of the forecasts and members of one quantity at one location."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.series = self.values = self.missing = 0
        self.low, self.high = math.inf, -math.inf
        self.ends: list[np.datetime64] = []
        self.issues: set[np.datetime64] = set()
        self.steps: Counter[int] = Counter()  # how often each time between two steps occurs
        self.holes: Counter[int] = Counter()  # the same between usable values
        self.longest: tuple[int, np.datetime64] | None = None  # of those, and the time before it
        self.last: np.datetime64 | None = None  # of readings, which may go on in the next file
        self.members: dict[str, None] = {}
        self.thresholds: dict[str, float] = {}
        self.problems: list[str] = []

    def add(self, series: Series) -> None:
        header, usable = series.header, ~np.isnan(series.values)
        times, values = series.times[usable], series.values[usable]
        self.series += 1
        self.values += values.size
        self.missing += usable.size - values.size
        self._add_steps(series, times)
        self.thresholds.update(header.thresholds)
        if values.size:
            self.low, self.high = min(self.low, float(values.min())), max(self.high, float(values.max()))
            ends = [*self.ends, times[0], times[-1]]
            self.ends = [min(ends), max(ends)]
        if header.issue_time is not None:
            self.issues.add(header.issue_time)
        if header.member:
            self.members[header.member] = None
        if series.problem:
            self.problems.append(series.problem)

    def _add_steps(self, series: Series, usable: Times) -> None:
        if series.header.issue_time is None and usable.size:
            usable, self.last = (
                np.append(self.last, usable) if self.last is not None and self.last < usable[0] else usable,
                usable[-1],
            )
        if series.header.step:
            self.steps[series.header.step] += max(series.times.size - 1, 1)
        else:
            self.steps.update(_tally(np.diff(series.times).astype(np.int64)))
        holes = np.diff(usable).astype(np.int64)
        self.holes.update(_tally(holes))
        if holes.size and (self.longest is None or holes.max() > self.longest[0]):
            self.longest = int(holes.max()), usable[holes.argmax()]

    def _step(self) -> tuple[str, str]:
        """The usual step, and the gaps."""
        if not self.steps:
            return "", ""
        step, count = min(self.steps.items(), key=lambda pair: (-pair[1], pair[0]))
        on_grid = sum(n for size, n in self.steps.items() if size % step == 0) / self.steps.total()
        if all(size / DAY in (28, 29, 30, 31) for size in self.steps) and len(self.steps) > 1:
            return ", step a month", ""
        if on_grid < 0.5:
            return (
                f", step irregular, most often {format_duration(step / HOUR)}" if count > 1 else ", step irregular",
                "",
            )
        gaps = {size: n for size, n in self.holes.items() if size > 1.5 * step}
        text = f", step {'' if on_grid == 1 else 'mostly '}{format_duration(step / HOUR)}"
        if not gaps or self.longest is None:
            return text, ""
        lacking = sum((round(size / step) - 1) * n for size, n in gaps.items())
        longest = f"{format_duration((self.longest[0] - step) / HOUR)} after {format_time(self.longest[1])}"
        return text, f"{sum(gaps.values()):,}, of {_count(lacking, 'step')} in all; the longest is {longest}"

    def lines(self) -> list[str]:
        header = self.header
        name = f" ({header.station_name})" if header.station_name not in ("", header.location) else ""
        quantity = " ".join(filter(None, (header.parameter, *(f"[{one}]" for one in header.qualifiers))))
        kind = header.kind if header.kind != "instantaneous" else ""
        title = ", ".join(
            filter(None, (header.location + name, quantity, header.units or "no units", kind, header.module))
        )
        metadata = [("values", self._values())]
        if self.ends:
            step, gaps = self._step()
            metadata.append(("period", f"{format_time(self.ends[0])} to {format_time(self.ends[1])}{step}"))
            metadata += [("gaps", gaps)] if gaps else []
        if self.issues:
            first, last = format_time(min(self.issues)), format_time(max(self.issues))
            metadata.append(("issued", first if first == last else f"{len(self.issues):,} times, {first} to {last}"))
        if self.members:
            members = f"{_count(len(self.members), 'member')}: {_some(list(self.members))}"
            metadata.append(("ensemble", ", ".join(filter(None, (header.ensemble, members)))))
        if self.thresholds:
            metadata.append(("thresholds", _some([f"{label} {level:g}" for label, level in self.thresholds.items()])))
        metadata += [("problem", problem) for problem in self.problems[:_LISTED]]
        return [title, *(f"  {label:<11}{text}" for label, text in metadata)]

    def _values(self) -> str:
        found = f"{self.values:,} from {self.low:g} to {self.high:g}" if self.values else "none"
        missing = f", {self.missing:,} missing" if self.missing else ""
        return found + missing + (f", in {self.series:,} series" if self.series > 1 else "")


def summarise(series: Iterable[Series]) -> list[str]:
    """Lines that give the totals, and then each quantity at each location. No series is kept in memory."""
    groups: dict[tuple[object, ...], _SeriesGroup] = {}
    for one in series:
        header = one.header
        key = (header.location, header.parameter, header.qualifiers, header.ensemble, header.units, header.module)
        if key not in groups:
            groups[key] = _SeriesGroup(header)
        groups[key].add(one)
    found = list(groups.values())
    totals = (
        f"{sum(group.series for group in found):,} series",
        _count(len({group.header.location for group in found}), "location"),
        _count(sum(group.values for group in found), "value"),
        f"{sum(group.missing for group in found):,} missing",
    )
    lines = [", ".join(totals)]
    shown = sorted(found, key=lambda group: not group.problems)[:_GROUPS]
    for group in shown:
        lines += ["", *group.lines()]
    if len(found) > len(shown):
        lines += ["", f"... and {len(found) - len(shown):,} more; convert the file to CSV to see everything"]
    return list(map(printable, lines))


def printable(line: str) -> str:
    """An id must not drive the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in line)


def _tally(sizes: Ints) -> dict[int, int]:
    if sizes.size and (sizes == sizes[0]).all():
        return {int(sizes[0]): sizes.size}
    distinct, counts = np.unique(sizes, return_counts=True)
    return dict(zip(distinct.tolist(), counts.tolist(), strict=True))


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _some(names: list[str]) -> str:
    return ", ".join(names if len(names) <= _LISTED else [*names[: _LISTED - 2], "...", names[-1]])
