"""What series say about themselves: the ids that tell them apart, and their units."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec import Struct

from riverband.config.settings import Selector
from riverband.series import Series, netcdf_spellings
from riverband.units import is_stated

_Ids = tuple[str, tuple[str, ...]]  # parameter and qualifiers


class SeriesKey(NamedTuple):
    """What sets one quantity or forecast system apart from the others at a location."""

    parameter: str = ""
    qualifiers: tuple[str, ...] = ()
    ensemble: str = ""
    module: str = ""

    def same_quantity(self, other: "SeriesKey") -> bool:
        """Whether parameter and qualifiers agree, whichever system made the series."""
        return (self.parameter, self.qualifiers) == (other.parameter, other.qualifiers)

    def same_qualifiers_and_ensemble(self, other: "SeriesKey") -> bool:
        """Whether the two agree, leaving parameter and module aside."""
        return (self.qualifiers, self.ensemble) == (other.qualifiers, other.ensemble)

    def same_but_for_parameter(self, other: "SeriesKey") -> bool:
        """Whether qualifiers, ensemble and module agree."""
        return self.same_qualifiers_and_ensemble(other) and self.module == other.module

    def __str__(self) -> str:
        parts = {"parameter": self.parameter, "qualifier": "+".join(self.qualifiers)}
        parts |= {"ensemble": self.ensemble, "module": self.module}
        return ", ".join(f"{key} {value}" for key, value in parts.items() if value) or "no ids"


def by_key(series: Sequence[Series], *, modules: bool = True) -> dict[SeriesKey, list[Series]]:
    """Group series. Readings of one gauge arrive through several modules, so for them the module is left aside."""
    groups: dict[tuple[str, tuple[str, ...], str, str], list[Series]] = {}
    for one in series:
        header = one.header
        key = (header.parameter, header.qualifiers, header.ensemble, header.module if modules else "")
        groups.setdefault(key, []).append(one)
    if len(groups) == 2 and SeriesKey() in groups:  # a table, which has no ids, beside files of one kind
        return {SeriesKey(*max(groups)): list(series)}
    return {SeriesKey(*key): group for key, group in groups.items()}


class InputOrigin(Struct, frozen=True):
    """Where a further predictor came from."""

    location: str
    identity: SeriesKey
    units: str
    other_gauge: bool  # it belongs to another location than the one that is forecast
    found: bool = False  # it is a neighbour that nobody named
    modelled: bool = False  # it is made of that neighbour's forecasts
    delay: int = 0  # its times count as so many seconds later, since it arrives so much after the location's readings


class Origin(Struct, frozen=True, kw_only=True):
    """What the headers said about a location's data."""

    units: str
    forecast: SeriesKey
    observed: SeriesKey
    kind: str = "instantaneous"
    station_name: str = ""
    thresholds: dict[str, float] = {}
    inputs: dict[str, InputOrigin] = {}


def stated_units(series: Iterable[Series]) -> str:
    """The first units that any of the series states."""
    return next((one.header.units for one in series if is_stated(one.header.units)), "")


def with_units(series: list[Series], units: str) -> list[Series]:
    """The series, with `units` on those that state none."""
    if not units:
        return series
    return [
        one if is_stated(one.header.units) else one._replace(header=one.header._replace(units=units)) for one in series
    ]


def as_known(series: list[Series], known: Iterable[Selector | SeriesKey]) -> list[Series]:
    """The series, with the ids that a config or model knows on those that differ from them only as NetCDF names do.

    A known parameter that some series has exactly is not looked for under another spelling.
    """
    present = {one.header.parameter for one in series}
    wanted = {ids for ids in map(_ids_of, known) if ids[0]}
    absent = [ids for ids in wanted if ids[0] not in present]
    if not absent:
        return series
    exact = {parameter for parameter, _ in wanted}
    renamed: dict[_Ids, _Ids] = {}
    for own in {(one.header.parameter, one.header.qualifiers) for one in series if one.header.parameter not in exact}:
        if len(found := {match for ids in absent if (match := _respelled(own, ids))}) == 1:
            renamed[own] = found.pop()
    return [
        one._replace(header=one.header._replace(parameter=ids[0], qualifiers=ids[1]))
        if (ids := renamed.get((one.header.parameter, one.header.qualifiers)))
        else one
        for one in series
    ]


def _ids_of(known: Selector | SeriesKey) -> _Ids:
    if isinstance(known, SeriesKey):
        return known.parameter, known.qualifiers
    return known.parameter or "", (known.qualifier,) if known.qualifier else ()


def _respelled(own: _Ids, known: _Ids) -> _Ids | None:
    """The series' ids in the known spelling, if one of the two is the other's name in NetCDF."""
    if own[0] in netcdf_spellings(*known):
        return known[0], own[1] or known[1]
    if known[0] in netcdf_spellings(*own):  # a config or model that was made from such a file
        return known[0], known[1]
    return None
