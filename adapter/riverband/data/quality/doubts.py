"""Which readings of a record are in doubt at which issue times, how much, and why."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from msgspec import structs

from riverband.data.keys import Origin
from riverband.data.plausibility import ObservedRange
from riverband.data.quality.evidence import chance_of_fault, evidence, foreseen, habit, shipped_weights
from riverband.data.quality.gauge import NEAR, VIEW, Gauge, Onset, Stretches, find_stretches, ramp
from riverband.data.records import ALWAYS, NO_READINGS, Observations, RawForecasts, Record
from riverband.times import iso_time
from riverband.units import quantity_of
from riverband_models.arrays import Floats, Ints
from riverband_models.cases import Site
from riverband_models.durations import DAY, LOOKBACK

# Chances of a fault. Up to the first a reading is ordinary, and from the second on it is suspect.
ORDINARY, SUSPECT = 0.1, 0.5
PROVEN = 0.8  # a stretch that is over counts for less from `SUSPECT` on, and for nothing from here on
_WET_SHARE, _WET_TIMES = 0.25, 5  # of the record's highest and mean flow: a forecast above both fills any dry bed
_READINGS_AT_ONCE = 4096
_UNIT_TOLERANCE = 0.025  # of the logarithm of a ratio
_UNITS = {
    0.3048**-3: "ft3/s and m3/s",
    1000: "l/s and m3/s, or mm and m",
    100: "cm and m",
    10: "a decimal point",
    1 / 0.3048: "ft and m",
}

Span = tuple[str, int, int]  # a series, and the times of the first and the last of some readings


class Doubt(NamedTuple):
    """A stretch of readings that may be false, as one issue sees it. Times are seconds since 1970."""

    first: int
    last: int
    chance: float  # that they are false
    is_over: bool  # a later reading has arrived
    onset: Onset
    before: float  # the reading before them; NaN if that is out of view
    value: float  # the first of them; of a drift, the last
    after: float  # the reading after them, or else the last of them
    series: str = ""  # a further predictor's name

    @property
    def span(self) -> Span:
        """The series and the times to leave out. It changes seldom, so that many issues can share a prediction."""
        first = self.first // DAY * DAY if self.onset is Onset.DRIFT else self.first
        return self.series, first if self.before == self.before else ALWAYS, self.last if self.is_over else -ALWAYS

    @property
    def time(self) -> int:
        """That of `value`."""
        return self.last if self.onset is Onset.DRIFT else self.first

    @property
    def reason(self) -> str:
        """What a forecaster would see in the hydrograph."""
        if self.onset is Onset.STILL:
            line = "a flat line" if self.value else "nothing but zero"
            return f"{line} since {iso_time(self.first)}" + ("" if self.before == self.before else " or earlier")
        if self.onset is Onset.DRIFT:
            return f"a course since {self.before:.6g}, {NEAR // DAY} days before, that is unlike this river's"
        rise = self.value > self.before
        unit = unit_mix_up(self.before, self.value)
        if self.is_over:
            what = "a dropout" if not rise else "a lone spike" if self.first == self.last else "a jump and back"
            return f"{what} between {self.before:.6g} and {self.after:.6g}{unit}"
        return f"a sudden {'rise' if rise else 'fall'} from {self.before:.6g}{unit}"


def unit_mix_up(before: float, value: float) -> str:
    """The end of a reason, if the ratio of two readings is that of two units."""
    ratio = abs(np.log(value / before)) if before * value > 0 else 0
    near = [name for factor, name in _UNITS.items() if abs(ratio / np.log(factor) - 1) < _UNIT_TOLERANCE]
    return f", as in a mix-up of {near[0]}" if near else ""


def gauge_of(
    readings: Observations, step: float, bounds: ObservedRange, model: RawForecasts | None = None, model_step: float = 0
) -> Gauge:
    """The usable readings with their model's values. Steps are in hours."""
    known = readings.values == readings.values
    times = readings.times[known]
    modelled = model.hindcasts(times, model_step) if model else np.full(len(times), np.nan)
    return Gauge(times, readings.values[known], modelled, step, bounds)


def input_gauge(name: str, readings: Observations, step: float, origin: Origin, *, signed: bool) -> Gauge | None:
    """A further predictor that is a river gauge. Rain, or the setting of a gate, may jump and stand still."""
    source = origin.inputs.get(name)
    if source is None or source.modelled:
        return None
    alike = source.other_gauge and source.identity.parameter == origin.observed.parameter
    if not alike and quantity_of(source.units) != "discharge":
        return None
    return gauge_of(readings, step, ObservedRange.unknown(signed=signed and alike))


def doubts_about(
    record: Record, site: Site, origin: Origin, bounds: ObservedRange, issue_times: Ints, delay: int
) -> dict[int, list[Doubt]]:
    """The doubts about the location's gauge and its further ones, by the place of each issue that has some."""
    start, end, forecasts = issue_times[0] - LOOKBACK, issue_times[-1] - delay, record.forecasts
    own = gauge_of(record.readings.between(start, end), site.reading_step, bounds, forecasts, site.forecast_step)
    gauges = {"": own}
    for name, step in (site.inputs | site.neighbours).items():
        readings = record.inputs.get(name, NO_READINGS).between(start, end)
        if gauge := input_gauge(name, readings, step, origin, signed=bounds.signed):
            gauges[name] = gauge
    found: dict[int, list[Doubt]] = {}
    for name, gauge in gauges.items():
        for issue, doubt in screen(gauge, issue_times, delay, None if name else forecasts):
            found.setdefault(issue, []).append(doubt._replace(series=name) if name else doubt)
    return found


def screen(
    gauge: Gauge, issue_times: Ints, delay: int = 0, forecasts: RawForecasts | None = None
) -> Iterator[tuple[int, Doubt]]:
    """Each doubt with the place of its issue. It rests on that issue's last 30 days alone, so a replay equals a run."""
    arrived = gauge.times.searchsorted(issue_times - delay, side="right")
    block = -(-arrived // _READINGS_AT_ONCE)  # 0 for the issues before the first reading
    for number in sorted(set(block.tolist()) - {0}):
        issues = (block == number).nonzero()[0]
        now = issue_times[issues]
        part, horizon = gauge.part(now[0] - LOOKBACK, now[-1] - delay), now - VIEW
        latest = part.times.searchsorted(now - delay, side="right") - 1
        issues, now, horizon, latest = (one[latest >= 0] for one in (issues, now, horizon, latest))
        if not issues.size or not (found := find_stretches(part, latest, horizon)):
            continue
        ahead = forecasts.first_values(now) if forecasts else np.full(len(now), np.nan)
        chance = found.weight * chance_of_fault(evidence(part, found, horizon, ahead), shipped_weights())
        if chance.max() > ORDINARY:
            chance *= 1 - np.maximum(habit(part, found, horizon), foreseen(part, found, horizon))
        chance = np.maximum(chance, SUSPECT * _dry_in_flood(part, found, ahead))
        if (kept := chance > np.where(found.is_over, SUSPECT, ORDINARY)).any():
            issue, onset, first, last, is_over, _ = found.take(kept)
            times, values = part.times, part.values
            columns: tuple[Floats | Ints, ...] = (
                np.where((first > 0) & (times[first - 1] >= horizon[issue]), values[first - 1], np.nan),
                values[np.where(onset == Onset.DRIFT, last, first)],
                values[last + is_over],
            )
            fields = [one.tolist() for one in (times[first], times[last], chance[kept], is_over)]
            doubts = map(Doubt, *fields, map(Onset, onset.tolist()), *(one.tolist() for one in columns))
            yield from zip(issues[issue].tolist(), doubts, strict=True)


def _dry_in_flood(gauge: Gauge, found: Stretches, ahead: Floats) -> Floats:
    """From 0 to 1, how high the forecast is over a gauge at zero. No reading tells a dead gauge from a dry bed."""
    bounds, forecast = gauge.bounds, np.fmax(ahead[found.issue], gauge.modelled[found.last])
    dry = (found.onset == Onset.STILL) & ~found.is_over & (gauge.values[found.last] == 0) & (not bounds.signed)
    if not (bounds.is_known and bounds.high > bounds.low):  # then any flow counts, unless the model's past is known
        return np.asarray(dry & (forecast > 0) & np.isnan(gauge.modelled[found.last]), float)
    flood = bounds.mean if bounds.low > 0 else max(_WET_SHARE * bounds.high, _WET_TIMES * bounds.mean)
    return np.where(dry, ramp(forecast, flood / 2, flood), 0)


def likeliest(doubts: Iterable[Doubt]) -> list[Doubt]:
    """Each series' stories that are half as likely as its best or more, earliest first. A drift is a last resort."""
    doubts, found = sorted(doubts, key=lambda one: (one.first, -one.onset)), []
    for series in dict.fromkeys(one.series for one in doubts):
        best = max(one.chance for one in doubts if one.series == series)
        likely = [one for one in doubts if one.series == series and 2 * one.chance >= best]
        plain = [one for one in likely if one.onset is not Onset.DRIFT]
        found += [one._replace(chance=best) for one in plain or likely]
    return found


def without(record: Record, spans: Iterable[Span]) -> Record:
    """The record with the readings of these spans marked as not to be used."""
    series, copied = {"": record.readings, **record.inputs}, set()
    for name, first, last in spans:
        if name not in copied:
            copied.add(name)
            series[name] = Observations(series[name].times, series[name].values.copy())
        series[name].values[slice(*series[name].times.searchsorted((first, last + 1)))] = np.nan
    return structs.replace(record, readings=series.pop(""), inputs=series) if copied else record
