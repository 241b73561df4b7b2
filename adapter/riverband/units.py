"""Spellings of units, and the factors between them."""

import re
from functools import lru_cache
from typing import NamedTuple

from riverband_models.durations import DAY

_FOOT = 0.3048
_GALLON = 0.003785411784  # US
_ACRE_FOOT = 43560 * _FOOT**3


def _spellings(table: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in table.items() for name in names.split()}


_LENGTHS = _spellings({
    "m meter meters metre metres": 1.0,
    "dm": 0.1,
    "cm centimeter centimeters centimetre centimetres": 0.01,
    "mm millimeter millimeters millimetre millimetres": 0.001,
    "ft foot feet": _FOOT,
    "in inch inches": 0.0254,
})  # fmt: skip
_VOLUMES = _spellings({
    "l liter liters litre litres": 0.001,
    "ml megaliter megaliters megalitre megalitres dam3 tcm": 1e3,  # no river is gauged in millilitres
    "gl hm3 mcm": 1e6,
    "km3": 1e9,
    "cf": _FOOT**3,
    "af acft acreft acrefoot acrefeet": _ACRE_FOOT,
    "kaf taf": 1000 * _ACRE_FOOT,
    "gal": _GALLON,
}) | {
    spelling: size**3 for name, size in _LENGTHS.items() for spelling in (f"{name}3", f"cubic{name}", f"cu{name}")
}  # fmt: skip
_PERIODS = _spellings({
    "s sec sek seg second": 1.0, "min minute": 60.0, "h hr hour": 3600.0, "d day": DAY,
})  # fmt: skip
_DISCHARGES = _spellings({
    "cms cumec cumecs m3s m3ps mc/s": 1.0,
    "kcms": 1e3,
    "cfs cusec cusecs ft3s": _FOOT**3,
    "kcfs": 1000 * _FOOT**3,
    "lps": 0.001,
    "mld": 1e3 / DAY,
    "cmd": 1 / DAY,
})  # fmt: skip
_UNSTATED = frozenset(("", "-", "?", "unknown", "unit_unknown", "none", "n/a", "na"))
_DATUMS = (
    r"(?:aod|od|ad|ahd|nap|taw|nn|nhn|ngf|msl|amsl|asl|navd|navd88|ngvd|ngvd29|ald|asd"
    r"|üa|üm|ünn|ünhn|nm|oh|slm|snm|npm)"
)


class _Unit(NamedTuple):
    quantity: str
    size: float  # in SI units
    datum: str = ""


@lru_cache(maxsize=256)
def factor(source: str, target: str) -> float | None:
    """What to multiply values in `source` by to get `target`; None if that is not known.

    Units that are unstated on either side pass with 1. Stages convert only over the same datum.
    """
    if not is_stated(source) or not is_stated(target) or _tidy(source) == _tidy(target):
        return 1.0
    old, new = _parse(source), _parse(target)
    if old is None or new is None or (old.quantity, old.datum) != (new.quantity, new.datum):
        return None
    return float(f"{old.size / new.size:.15g}")  # 0.3048, not 0.30479999999999996


def is_stated(units: str) -> bool:
    """Whether the text names a unit at all, rather than being empty or a placeholder such as "-"."""
    return units.strip().lower() not in _UNSTATED


def is_known(units: str) -> bool:
    """Whether the text is a spelling of a unit that can be converted."""
    return _parse(units) is not None


def quantity_of(units: str) -> str:
    """What the units measure: discharge, runoff, length, volume or velocity; empty if they are not known."""
    unit = _parse(units)
    return unit.quantity if unit else ""


def per_metre(units: str) -> float:
    """One metre in a unit of length, with or without a datum; 0 for any other unit."""
    unit = _parse(units)
    return 1 / unit.size if unit and unit.quantity == "length" else 0.0


def is_discharge(units: str) -> bool:
    """Whether the units are those of a flow, which cannot be negative: a volume, or a depth of runoff, per time."""
    unit = _parse(units)
    return unit is not None and unit.quantity in ("discharge", "runoff")


def _tidy(units: str) -> str:
    text = units.strip().strip("[]()").replace("Mm3", "hm3").replace("Mm³", "hm3").lower()  # million cubic metres
    text = text.replace("см", "cm").translate(str.maketrans("³¹⁻−мсл", "31--msl", "^*{}"))
    text = re.sub(r"[ _]per[ _]", "/", text)
    text = re.sub(r"[ .·⋅]{0,3}(second|sec|s|min|hr|h|day|d)-1$", r"/\1", text)
    return re.sub(r"[\s._]", "", text).replace("ac-f", "acf").replace("acre-f", "acref")


@lru_cache(maxsize=256)
def _parse(units: str) -> _Unit | None:
    if len(units) > 60:
        return None
    text = _tidy(units)
    amount, _, period = text.partition("/")
    if text in _DISCHARGES:
        return _Unit("discharge", _DISCHARGES[text])
    for sizes, quantity, rate in ((_LENGTHS, "length", "runoff"), (_VOLUMES, "volume", "discharge")):
        if text in sizes:
            return _Unit(quantity, sizes[text])
        if amount in sizes and period in _PERIODS:
            is_velocity = sizes is _LENGTHS and _PERIODS[period] == 1 and amount != "mm"
            return _Unit("velocity" if is_velocity else rate, sizes[amount] / _PERIODS[period])
    if stage := re.fullmatch(rf"(mm|cm|m|ft|feet)[+(]?(?:above)?({_DATUMS})\)?", text):
        return _Unit("length", _LENGTHS[stage[1]], stage[2])
    return None
