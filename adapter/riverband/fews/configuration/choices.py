"""Settling the forecasts and readings of all gauges at once, or else offering a few lines of options that do."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import chain, islice, product
from typing import Any, NamedTuple

from riverband.config.layers import Config
from riverband.errors import RiverbandError
from riverband.fews.configuration.elements import TimeSeriesSet
from riverband.fews.configuration.host import Host
from riverband.fews.configuration.region.definitions import RegionSeries, RegionThresholds
from riverband.fews.configuration.sources import FORECASTS, READINGS, SLIGHT, Doubt, Finder, Query, Search
from riverband.fews.configuration.stations import Station, paired
from riverband.notes import Event, Log, abbreviate, discard

_OFFERED, _FORECASTS_OFFERED = 7, 5


class Family(NamedTuple):
    """One kind of series, from one module or from one for each gauge."""

    first: RegionSeries
    doubt: Doubt
    at: dict[str, RegionSeries]  # by location
    watched: set[str]  # the locations at which the region has thresholds on it


class Chooser:
    """Offers a choice only after trying it on every gauge."""

    def __init__(self, host: Host, search: Search, stations: dict[str, Station], config: Config) -> None:
        self.host, self.search, self.region, self.stations, self.config = host, search, search.region, stations, config
        self._settings = {location: config.settings(location) for location in stations}

    def settle(self, log: Log) -> list[str]:
        """The locations that have both series. Others are left out only once the user has named the forecasts."""
        found, named = self._tried(self.host), self.host.forecast_module or self.host.forecast_parameter
        if not found or (len(found) < len(self.stations) and not named):
            raise RiverbandError(f"{self.region.files.folder}: {self._question()}")
        for location in (one for one in self.stations if one not in found):
            log.add(location, Event.MISSING_INPUT, "left out, with no alerts: the chosen series are not written here")
        return list(found)

    def _query(self, host: Host, role: str, location: str, units: str = "") -> tuple[Query, str]:
        finder, known = Finder(host, self.search, Log()), (self.stations[location], self._settings[location])
        if role == FORECASTS:
            return finder.forecast_query(*known), location
        return finder.readings_query(*known, units), finder.gauge(*known)

    def _tried(self, host: Host, *, trusting: bool = False) -> dict[str, list[object]]:
        """The series of each location that has both. Empty if anything is left to choose, or in doubt and unasked.

        A module that the user names is trusted to write unseen only if no location would be served otherwise.
        """
        found: dict[str, list[object]] = {location: [] for location in self.stations}
        for location in self.stations:
            units = ""
            for role in (FORECASTS, READINGS):
                query, place = self._query(host, role, location, units)
                doubts = {one: self.search.doubt(query, one, place) for one in self.search.candidates(query, place)}
                answers = [one for one in doubts if doubts[one] != Doubt.UNSEEN or (trusting and query.module)]
                if len(answers) > 1 or (answers and doubts[answers[0]] and not (query.module or query.parameter)):
                    return {}
                if answers:
                    found[location].append(answers[0].identity)
                    units = self.region.declared(answers[0].parameter).units
                elif not self.search.is_hidden(query, place):
                    del found[location]
                    break
        return found if found or trusting else self._tried(host, trusting=True)

    def _question(self) -> str:
        gauges, lines = abbreviate(self.stations, 3), list(self._offers())
        if lines:
            title = f"the forecasts and readings of {gauges} are not settled. Add one of these, the likeliest first:"
            return "\n".join([title, *lines, "For other choices, give only a module or a parameter."])
        lacking = "readings of a gauge" if self._families(FORECASTS) else "forecasts of a flow or a stage"
        text, pairs = f"no module is seen to write {lacking} for {gauges}.", dict(self._namesakes())
        config, locations = paired(self.config, list(self.stations), pairs)
        other = Chooser(self.host, self.search, {one: Station(one) for one in locations}, config)
        if pairs and (lines := list(other._offers(*(f"--pair {_quoted('='.join(one))}" for one in pairs.items())))):
            return "\n".join([f"{text} By their names, these places belong together. If they do, add:", *lines])
        return f"{text} Choose other locations, name the module and the parameter yourself, or see --pair"

    def _offers(self, *first: str) -> Iterator[str]:
        """Each module's best flow or stage with its best readings, and then the very best with other imports."""
        ranked, readings, best = [], dict[str, list[Family]](), dict[tuple[str, str], tuple[Family, Family]]()
        for one in self._families(FORECASTS):
            own = self.region.declared(one.first.parameter)
            readings[own.units] = readings.get(own.units) or self._families(READINGS, own.units)
            for other in (other for other in readings[own.units] if one.at.keys() & other.at.keys()):
                apart = own.group != self.region.declared(other.first.parameter).group
                unwatched = len((one.watched | other.watched) & one.at.keys()) < len(self.stations) / 2
                step, grid = other.first.step.seconds, other.first.step.meaning()[0]
                coarser = step > one.first.step.seconds > 0 if step else grid != "nonequidistant"  # such as months
                faults = one.doubt not in SLIGHT, other.doubt not in SLIGHT, apart, unwatched, coarser
                ranked.append((faults, (one.first.module, own.units), (one, other)))
        ranked.sort(key=lambda entry: entry[0])
        for _, source, pair in ranked:
            best.setdefault(source, pair)
        others = [pair for _, _, pair in ranked[1:] if pair[0] is ranked[0][2][0] and not pair[1].doubt]
        lines = (filter(None, (self._line(*pair, first) for pair in pairs)) for pairs in (best.values(), others))
        return islice(chain(islice(next(lines), _FORECASTS_OFFERED), next(lines)), _OFFERED)

    def _line(self, forecasts: Family, readings: Family, first: tuple[str, ...]) -> str:
        """The shortest options that give these series; empty if none do."""
        served = forecasts.at.keys() & readings.at.keys()
        wanted = {one: [forecasts.at[one].identity, readings.at[one].identity] for one in served}
        spellings = (one | other for one, other in product(self._options(forecasts), self._options(readings)))
        if not (options := next((one for one in spellings if self._tried(self.host._replace(**one)) == wanted), {})):
            return ""
        words = [*first, *(f"--{key.replace('_', '-')} {_quoted(value)}" for key, value in options.items())]
        modules = abbreviate(dict.fromkeys(one.module for one in forecasts.at.values()), 1)
        units = self.region.declared(forecasts.first.parameter).units
        remarks = [f"{units} from {modules}, at {len(served)} of {len(self.stations)} locations"]
        remarks += [f"{one.first.parameter} is {one.doubt}" for one in (forecasts, readings) if one.doubt]
        bare = {name for name in served if not (self.stations[name].metadata or self.stations[name].thresholds)}
        if calm := [one for one in bare - forecasts.watched - readings.watched if not self._settings[one].thresholds]:
            words.append("--allow-no-thresholds")
            remarks.append(f"NO FLOOD ALERT at {len(calm)} of them, unless --config gives thresholds")
        return f"  {' '.join(words)}\n      ({'; '.join(remarks)})"

    def _families(self, role: str, units: str = "", *, opened: bool = False) -> list[Family]:
        """Those that the options allow, or else all. First what the region issues, has adjusted, and shows most."""
        parts, places, thresholds = dict[tuple[object, ...], Family](), {}, RegionThresholds(self.region)
        for location in self.stations:
            query, places[location] = self._query(self.host, role, location, units)
            for one in self.search.fitting(query.opened() if opened else query, places[location]):
                if (doubt := self.search.doubt(query, one, places[location])) != Doubt.SIMULATED:
                    parts.setdefault((doubt, *one.identity), Family(one, doubt, {}, set())).at[location] = one
        ranked = []
        for family in _joined(list(parts.values())):
            declared, views = self.region.declared(family.first.parameter), 0
            source = TimeSeriesSet(*family.first[:6], units=declared.units)
            for location, one in family.at.items():
                shown = self.region.series.shown.get(one.identity, ())
                views += sum(bool(self.region.locations.holds(where, places[location])) for where in shown)
                if thresholds.at(places[location], [source], source.units, discard):
                    family.watched.add(location)
            issued = role == FORECASTS and any(one[:2] in self.region.series.exported for one in family.at.values())
            ranked.append(((not issued, "simul" in declared.name.lower(), -views, -len(family.at)), family))
        families = [family for _, family in sorted(ranked, key=lambda entry: entry[0])]
        return families if families or opened else self._families(role, units, opened=True)

    def _options(self, family: Family) -> Iterator[dict[str, Any]]:
        """Fields of `Host`. Several modules may need no mention, or else go by a set or by a list."""
        series, modules = family.first, list(dict.fromkeys(one.module for one in family.at.values()))
        role = "forecast" if series.series_type.endswith("forecasting") else "observed"
        sets = [name for name, members in self.region.series.sets.items() if set(modules) <= set(members)]
        for module in ("", *sets, ",".join(modules)) if len(modules) > 1 else modules:
            ids = {"module": module, "parameter": series.parameter, "qualifier": "+".join(series.qualifiers)}
            options = {f"{role}_{key}": value for key, value in (ids | {"step": str(series.step)}).items()}
            if role == "forecast":
                options |= {"forecast_type": series.series_type.split()[0], "ensemble": series.ensemble}
            yield {key: value for key, value in options.items() if value or getattr(self.host, key)}

    def _namesakes(self) -> Iterator[tuple[str, str]]:
        """Each location of forecasts with its gauge, where the name of one holds that of the other and of no third."""
        words = {one: set(re.findall(r"\w+", name.lower())) for one, name in self.region.locations.names.items()}
        for location, own in ((one, words[one]) for one in self.stations if words.get(one)):
            alike = [one for one, theirs in words.items() if theirs and (own <= theirs or theirs <= own)]
            queries = (self._query(self.host, role, location)[0] for role in (FORECASTS, READINGS))
            ahead, past = ([place for place in alike if self.search.sound(query, place)] for query in queries)
            if len(ahead) == len(past) == 1 and ahead != past and location in ahead + past:
                yield ahead[0], past[0]


def _joined(parts: list[Family]) -> list[Family]:
    """A module joins those that write the same series for other gauges, and of these the most like it in name."""
    kinds: dict[tuple[object, ...], list[Family]] = {}
    for part in parts:
        families = kinds.setdefault((part.doubt, *part.first.identity[1:]), [])
        if free := [one for one in families if len(part.at.keys() & one.at.keys()) < len(part.at) / 2]:
            family = max(free, key=lambda one: SequenceMatcher(None, one.first.module, part.first.module).ratio())
            family.at.update({location: one for location, one in part.at.items() if location not in family.at})
        else:
            families.append(part)
    return [family for families in kinds.values() for family in families]


def _quoted(text: str) -> str:
    """For a shell of Linux or of Windows."""
    return text if re.fullmatch(r"[\w.+:=/-]+", text) else f'"{text}"'
