"""Which variables of a file are its stations, times, leads and members, and which of them date each variable.

They are known by their CF attributes, or else by usual names.
"""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from riverband.formats.netcdf import storage
from riverband.formats.options import ReadOptions
from riverband_models.arrays import Floats

_PLACES = r"station|site|gauge|gage|location|loc|feature|reach|river|riv|com|basin|catchment|node|point|outlet|pegel"
STATION_NAMES = re.compile(rf"(?:{_PLACES})s?_?(?:ids?|codes?|no|nr|num|number)?|ids?|grdc_no")
MEMBER_NAMES = re.compile(r"(?:(?:ens|ensemble)_?)?(?:reali[sz]ation|member|number|trace)s?(?:_?id)?|ens|ensembles?")
LABEL_NAMES = re.compile(rf"(?:{_PLACES})_?names?")
_VALID_NAMES = re.compile(r"(?:valid|validity|target|verification)_?(?:time|date|datetime)s?")
_TIME_NAMES = re.compile(r"times?|dates?|datetime|timestamp")
_ISSUE_NAMES = re.compile(
    r"(?:forecast_)?(?:analysis|ref|reference|issue|issued|init|initial|initiali[sz]ation|base|basis|run)"
    r"_?(?:time|date|datetime)s?|init|issued?|forecast_date|t0|time0"
)
_LEAD_NAMES = re.compile(r"(?:forecast_)?(?:lead|horizon)s?(?:_?(?:time|hour|day)s?)?|forecast_period")
_STANDARD_ROLES = {
    "time": "time",
    "forecast_reference_time": "issue_time",
    "forecast_period": "lead",
    "lead time": "lead",  # STF
    "realization": "member",
    "ens_member": "member",  # STF
    "platform_id": "location",
}
_ROLES = ("location", "time", "issue_time", "lead", "member")


class Variable(NamedTuple):
    """A variable's description, read once since the library is slow to give it."""

    name: str
    sizes: dict[str, int]  # by dimension, in order; without the length of a text
    attributes: dict[str, str]
    data: Any  # the library's variable

    @classmethod
    def of(cls, data: Any) -> "Variable":
        """Describe one of the library's variables."""
        sizes = list(zip(data.dimensions, data.shape, strict=True))
        attributes = {key: storage.attribute(data, key) for key in data.ncattrs()}
        return cls(data.name, dict(sizes[:-1] if data.dtype == "S1" else sizes), attributes, data)

    def get(self, key: str) -> str:
        """An attribute, or nothing."""
        return self.attributes.get(key, "")

    @property
    def is_single(self) -> bool:
        """Whether it holds one value."""
        return all(size == 1 for size in self.sizes.values())

    @property
    def is_axis(self) -> bool:
        """Whether it is the coordinate of a dimension of its own name."""
        return tuple(self.sizes) == (self.name,)

    @property
    def is_ours(self) -> bool:
        """Whether riverband wrote it. FEWS too states `parameter_id`, but only beside `location_id`."""
        return "parameter_id" in self.attributes and "location_id" not in self.attributes

    @property
    def says_valid(self) -> bool:
        """Whether its name says that it holds the times for which a forecast is valid."""
        return bool(_VALID_NAMES.fullmatch(self.name.lower()))

    def runs_along(self, other: "Variable") -> bool:
        """Whether the two share a dimension."""
        return not self.sizes.keys().isdisjoint(other.sizes)


class Coordinates:
    """A file's variables, sorted by what they hold."""

    def __init__(self, dataset: Any, options: ReadOptions) -> None:
        self.attributes = {key: storage.attribute(dataset, key) for key in dataset.ncattrs()}
        self.variables = {name: Variable.of(data) for name, data in dataset.variables.items()}
        self._chosen = {theirs: "time" if ours == "valid_time" else ours for ours, theirs in options.columns}
        self._listed = self._named_in("coordinates")
        helpers = self._named_in("ancillary_variables", "bounds", "presence", "grid_mapping")
        helpers |= {f"{name}_{ending}" for name in self.variables for ending in ("status_flag", "qul", "qual")}
        self.roles: dict[str, list[Variable]] = {role: [] for role in _ROLES}
        self.values: list[Variable] = []  # what may be series
        for one in self.variables.values():
            if role := "" if one.name in helpers else self._role(one):
                self.roles[role].append(one)
            elif one.name not in helpers and not self._describes_others(one):
                self.values.append(one)
        self.roles["location"].sort(key=self._rank_as_id)
        self.roles["location"] = self.roles["location"] or self._unnamed_stations()
        self.values = [one for one in self.values if one.is_ours or not LABEL_NAMES.fullmatch(one.name.lower())]
        self._drop_dates_of_stations()

    def of(self, variable: Variable, role: str) -> list[Variable]:
        """The coordinates that can apply to a variable: those that it lists, along its dimensions, and single ones."""
        listed = variable.get("coordinates").split()
        fitting = [
            one
            for one in self.roles[role]
            if all(dimension in variable.sizes or size == 1 for dimension, size in one.sizes.items())
        ]
        if role == "issue_time" and variable.is_ours:  # which always list theirs; FEWS does not
            return [one for one in fitting if one.name in listed]
        if role == "location":
            return sorted(fitting, key=lambda one: not one.runs_along(variable))
        return sorted(fitting, key=lambda one: (not one.runs_along(variable), one.name not in listed))

    def is_member_dimension(self, dimension: str) -> bool:
        """Whether a dimension without a coordinate counts members."""
        return self._chosen.get(dimension) == "member" or bool(MEMBER_NAMES.fullmatch(dimension.lower()))

    def find(self, standard_name: str, *names: str) -> list[Variable]:
        """The variables that have the standard name, or one of the names in any case."""
        return [
            one
            for one in self.variables.values()
            if one.get("standard_name") == standard_name or one.name.lower() in names
        ]

    def _named_in(self, *keys: str) -> set[str]:
        return {name for one in self.variables.values() for key in keys for name in one.get(key).split()}

    def _describes_others(self, one: Variable) -> bool:
        marks = ("real_variable", "flag_values", "flag_masks", "sample_dimension", "instance_dimension")
        return one.is_axis or one.name in self._listed or any(map(one.get, marks)) or storage.is_date(one.get("units"))

    def _role(self, one: Variable) -> str:
        name, units = one.name.lower(), one.get("units")
        if one.get("parameter_id") or one.get("timeseries_sets_xml"):
            return ""
        if one.get("cf_role") == "timeseries_id":
            return "location"
        standard = _STANDARD_ROLES.get(one.get("standard_name"), "")
        if standard and standard != "time":
            return standard
        if self._chosen.get(one.name) in _ROLES:
            return self._chosen[one.name]
        is_coordinate = one.is_axis or one.is_single or one.name in self._listed
        if _ISSUE_NAMES.fullmatch(name) and (storage.is_date(units) or name == "analysis_time"):
            return "issue_time"
        if standard or one.get("axis").upper() == "T" or name == "time":
            return "time"
        if storage.is_date(units):
            return "time" if is_coordinate or one.says_valid or _TIME_NAMES.fullmatch(name) else ""
        if len(one.sizes) > 1:
            return ""
        is_step = name == "step" and (one.name in self._listed or not one.is_single)  # else it is the time step
        if name == "lead_time" or (
            storage.is_duration(units) and (one.is_axis or is_step or _LEAD_NAMES.fullmatch(name))
        ):
            return "lead"
        if MEMBER_NAMES.fullmatch(name) and (is_coordinate or name not in ("number", "trace")):
            return "member"
        return "location" if STATION_NAMES.fullmatch(name) and units in ("", "1", "-") else ""

    def _rank_as_id(self, one: Variable) -> tuple[bool, ...]:
        """An axis called `station` often only counts, while `station_id` beside it has the ids."""
        return (
            one.get("cf_role") != "timeseries_id",
            self._chosen.get(one.name) != "location",
            one.name != "station_id",
            not re.search("id|code|no$|nr$|num", one.name.lower()),
        )

    def _unnamed_stations(self) -> list[Variable]:
        """Without ids, the stations' names, or an axis along which both latitude and longitude run."""
        labels = [one for one in self.variables.values() if LABEL_NAMES.fullmatch(one.name.lower())]
        latitudes, longitudes = self.find("latitude", "lat", "latitude"), self.find("longitude", "lon", "longitude")
        located = _dimensions(latitudes) & _dimensions(longitudes) - _dimensions(self.roles["time"])
        return [one for one in self.variables.values() if one.is_axis and (one.name,) in located] + labels

    def _drop_dates_of_stations(self) -> None:
        """The date on which each gauge opened is no time axis."""
        stations = _dimensions(self.roles["location"]) - {()}
        self.roles["time"] = [
            one
            for one in self.roles["time"]
            if tuple(one.sizes) not in stations
            or one.is_axis
            or one.says_valid
            or one.get("standard_name") == "time"
            or _TIME_NAMES.fullmatch(one.name.lower())
        ]


def _dimensions(variables: Iterable[Variable]) -> set[tuple[str, ...]]:
    return {tuple(one.sizes) for one in variables}


class TimeCoordinates(NamedTuple):
    """The coordinates that date a variable. Any two give the third, and valid times alone make a plain series."""

    valid: Variable | None
    issue: Variable | None = None
    lead: Variable | None = None
    is_record: bool = False  # readings or a simulation in a layout for forecasts, whose one member means nothing

    @property
    def coordinates(self) -> list[Variable]:
        """Those that there are."""
        return [one for one in (self.valid, self.issue, self.lead) if one]

    def seconds(self, dimensions: list[str], name: str) -> tuple[Floats, Floats]:
        """Valid and issue times, each with an axis for each of the dimensions. NaN where there is none."""

        def spread(one: Variable | None, *, absolute: bool = True) -> Floats:
            if one is None:
                return np.full((1,) * len(dimensions), np.nan)
            return storage.arranged(storage.seconds(one.data, name, absolute=absolute), list(one.sizes), dimensions)

        valid, issue = spread(self.valid), spread(self.issue)
        if self.lead and not self.valid:
            valid = issue + spread(self.lead, absolute=False)
        elif self.lead and not self.issue:
            issue = valid - spread(self.lead, absolute=False)
        return valid, issue


def has_steps(variable: Variable, file: Coordinates) -> bool:
    """Whether a time or lead runs along a dimension of the variable."""
    stations = {dimension for one in file.roles["location"] for dimension in one.sizes}
    steps = [one.sizes.keys() - stations or one.sizes.keys() for one in (*file.roles["time"], *file.roles["lead"])]
    steps += [one.sizes.keys() - stations for one in file.roles["issue_time"]]
    return any(not dimensions.isdisjoint(variable.sizes) for dimensions in steps)


def timing_of(variable: Variable, file: Coordinates, name: str, options: ReadOptions) -> TimeCoordinates | None:
    """None if the file does not say when the values are valid."""
    clocks = file.of(variable, "time")
    if variable.is_ours or variable.get("location_id"):  # the other axes are those of other variables
        clocks = [one for one in clocks if one.runs_along(variable)]
    issue = next(iter(file.of(variable, "issue_time")), None)
    leads = file.of(variable, "lead")
    lead = next((one for one in leads if one.runs_along(variable) or not (one.sizes or variable.is_ours)), None)
    clocks.sort(key=lambda one: (not one.runs_along(variable), not one.says_valid, not _is_called_time(one)))
    if not clocks:
        if issue and lead:
            return TimeCoordinates(None, issue, lead)
        return TimeCoordinates(issue) if issue and issue.name == "time" else None
    clock, others = clocks[0], [one for one in clocks[1:] if one.is_single or one.sizes != clocks[0].sizes]
    if lead and not clock.says_valid and not clock.runs_along(lead):
        if not issue:
            return _by_lead(variable, clock, lead, name, options)
        if lead.runs_along(variable) and not clock.runs_along(variable):
            return TimeCoordinates(None, issue, lead)
    if issue:
        return TimeCoordinates(clock, issue)
    if lead:
        start = next((one for one in others if _is_called_time(one)), None)
        return TimeCoordinates(clock, start, None if start else lead)
    if others and clock.says_valid and _is_called_time(others[0]):
        return TimeCoordinates(clock, others[0])
    if doubtful := [one for one in others if one.name in variable.get("coordinates").split()]:
        options.warn(
            f"{name}: the date in {doubtful[0].name} is not used. If it is the forecast time, pass "
            f"--columns issue_time={doubtful[0].name}"
        )
    return TimeCoordinates(clock)


def _is_called_time(one: Variable) -> bool:
    return one.name.lower() == "time" or one.get("standard_name") == "time"


def _by_lead(variable: Variable, clock: Variable, lead: Variable, name: str, options: ReadOptions) -> TimeCoordinates:
    """A table of times against leads. Nearly everyone means the times of issue, but CF means valid times."""
    if " since " in lead.get("units"):  # STF, which keeps one lead for readings and simulations
        kind = variable.get("dat_type") or variable.name.rpartition("_")[2].replace("sim", "")
        is_record = lead.is_single and kind in ("obs", "der", "sim")
        return TimeCoordinates(clock, is_record=True) if is_record else TimeCoordinates(None, clock, lead)
    if clock.get("standard_name") != "time":
        return TimeCoordinates(None, clock, lead)
    if lead.get("standard_name") == "forecast_period" and (clock.sizes or lead.is_single):
        if not lead.is_single:
            options.warn(
                f"{name}: {clock.name} is taken as the valid time, as its standard_name says. If it is the forecast "
                f"time, pass --columns issue_time={clock.name}"
            )
        return TimeCoordinates(clock, None, lead)
    if ("valid_time", clock.name) in options.columns:
        return TimeCoordinates(clock, None, lead)
    options.warn(
        f"{name}: {clock.name} is taken as the forecast time, from which {lead.name} counts. If it is the valid time, "
        f"pass --columns valid_time={clock.name}"
    )
    return TimeCoordinates(None, clock, lead)
