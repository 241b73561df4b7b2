"""What the name of a column says: its role, and perhaps its units or its time zone."""

import re
from datetime import tzinfo
from functools import lru_cache
from itertools import pairwise

from riverband.formats.tabular import words
from riverband.formats.tabular.words import ROLES, key
from riverband.formats.tabular.zones import stated_zone
from riverband.units import is_known
from riverband_models.durations import DAY, HOUR

_MODIFIER = r"daily|hourly|mean|average|avg|instantaneous|observed|obs|simulated|sim|forecast|fcst|measured|modell?ed"
_BRACKET = re.compile(r"([^(\[（]*)[(\[（](.*)[)\]）]")
_LAST_BRACKET = re.compile(r"(.*[)\]]) *[(\[]([^()\[\]]*)[)\]]")
_OTHER_UNITS = re.compile(r"(?i)[°º] ?[cf]|deg ?[cf]|%|‰|hpa|mbar|ntu|fnu|ppm|psu|\w{1,3}/(l|cm|m2|m²)")
_UNITS_KEY = (
    rf"(ts|data|values?|measurement|parameter|mess)?({'|'.join(sorted(words.UNITS))})"
    r"(symbol|name|code|demesure|demedida)?"
)
_SERIAL = re.compile(r"[A-Za-z]{0,2}[_-]?\d+|[A-Z]{4}\d")
_MAX_NAME = 200


def _splits(name: str) -> list[tuple[str, str]]:
    """The ways to take a name as a word and a remark: "Q (m3/s)", "flow_cfs", "time UTC+1"."""
    if len(name) > _MAX_NAME or name.isalnum():
        return []
    if match := _LAST_BRACKET.fullmatch(name) or _BRACKET.fullmatch(name):
        return [(match[1].strip(" _,"), re.sub(r"^(?:en|in|em|i) (?=\S)", "", match[2].strip()))]
    return [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r" in |[ _,]+", name)]


def bracketed_units(name: str) -> tuple[str, str]:
    """A station's name and the units after it. Other brackets belong to the name, as in Frankfurt (Oder)."""
    word, remark = _splits(name)[0] if len(name) <= _MAX_NAME and _BRACKET.fullmatch(name) else ("", "")
    return (word, remark) if word and is_known(remark) else (name, "")


def units_in(name: str) -> str:
    """The units in the name of a column of values."""
    remarks = [remark for _, remark in _splits(name)]
    if known := next(filter(is_known, remarks), ""):
        return known
    is_unit = (
        _BRACKET.fullmatch(name[:_MAX_NAME]) and remarks and ("/" in remarks[0] or _OTHER_UNITS.fullmatch(remarks[0]))
    )
    return remarks[0] if is_unit else ""


def zone_in(name: str) -> tzinfo | None:
    """The zone in the name of a column of times."""
    remarks = (name, *(remark for _, remark in _splits(name)))
    return next(filter(None, map(stated_zone, remarks)), None)


def lead_seconds(name: str) -> int | None:
    """The length of the unit in the name of a column of leads."""
    unit = re.fullmatch(r"(?:leadtime|lead|horizon)(?:in)?(?:(h|hrs?|hours?)|(d|days?)|(min|minutes?))", key(name))
    return {1: HOUR, 2: DAY, 3: 60}[unit.lastindex or 1] if unit else None


def stem_text(name: str) -> str:
    """A name without what follows in brackets."""
    bracket = _BRACKET.fullmatch(name[:_MAX_NAME].strip())
    return (bracket[1] if bracket else name[:_MAX_NAME]).strip()


def stem(name: str) -> str:
    """The key of a name without what follows in brackets."""
    return key(stem_text(name))


@lru_cache(maxsize=4096)
def role_of(name: str) -> str:
    """The role that a name is a usual word for; empty if there is none."""
    name = name.strip()
    if len(name) > _MAX_NAME:
        return ""
    if role := ROLES.get(key(name)) or ROLES.get(stem(name)):
        return role
    if is_serial(name):
        return ""
    if lead_seconds(name):
        return "lead"
    for word, remark in [(name, ""), *_splits(name)]:
        role = ROLES.get(key(word), "")
        if role in ("time", "date", "issue_time", "issue_date") and (zone_in(remark) or key(remark) == "local"):
            return role
        bare = re.sub(f"^({_MODIFIER})+|({_MODIFIER}|value)$", "", key(word))
        is_value = role == "value" or (len(bare) > 3 and ROLES.get(bare) == "value")
        if is_value and (not remark or is_known(remark)):
            return "value"
    if key(name) in ("localtime", "utctime") or re.fullmatch(r"(?i)(utc|gmt) ?[-+][\d:]+", name):
        return "time"
    english, slash, french = stem_text(name).partition("/")
    if slash and (role := ROLES.get(key(english), "")) and role == ROLES.get(key(french)):
        return role
    found = [token for token in tokens(name) if token not in words.IDENTIFIER and token not in ("level", "type")]
    # Grade Creek is a station.
    is_flag = words.FLAGS.intersection(found[-1:] if name.istitle() and " " in name else found) or key(name).endswith(
        "status"
    )
    return "aside" if is_flag or re.fullmatch(r"(?i)unnamed: \d+", name) else ""


def is_serial(name: str) -> bool:
    """Whether a name is a number after a letter or two at most, and so no word. Tables have thousands of them."""
    return bool(_SERIAL.fullmatch(name))


def names_station(name: str) -> str:
    """Gives "id", "name" or "station" for words like Messstellen-Nr., nom de la station or Gauge; else empty."""
    found = key(
        re.sub(r"(?i)\b(de|la|da|del|della|du|of|der|usgs|nwm|nws|hydro)\b", "", stem_text(name).replace("_", " "))
    )
    if found in words.STATION:
        return "station"
    parts = [(found[:cut], found[cut:]) for cut in range(1, min(len(found), 30))]
    others = {b for a, b in parts if a in words.STATION} | {a for a, b in parts if b in words.STATION}
    return "id" if others & words.IDENTIFIER else "name" if others & words.NAME else ""


def is_units_key(name: str) -> bool:
    """Whether a name is a word for the units of the values, such as measurement_unit or Parametereinheit."""
    return bool(re.fullmatch(_UNITS_KEY, stem(name)))


def _pieces(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", stem_text(name)))


@lru_cache(maxsize=4096)
def tokens(name: str) -> list[str]:
    """The keys of the words in a name, without a number of up to two digits after them."""
    return [key(re.sub(r"(?<=\D{3})\d\d?$", "", piece)) for piece in _pieces(name)]


def quantity_in(name: str) -> str:
    """Gives "discharge" or "stage" if a name has a word for it; else empty."""
    if is_serial(name):
        return ""
    found = tokens(name)
    # A letter counts in Q_obs and Ulm_H, and not in H-2041 or W Fork.
    letters = re.findall(r"(?i)^([qhw])(?:[._][a-z]|$)|_([qhw])$", stem_text(name))
    candidates = {token for token in found if len(token) > 1} | {key("".join(pair)) for pair in letters}
    candidates |= {"".join(found), *(a + b for a, b in pairwise(found))}
    return "discharge" if candidates & words.DISCHARGE else "stage" if candidates & words.STAGE else ""


def value_and_place(name: str) -> tuple[str, str]:
    """The words of a name that say what a river's values are, and the rest: "flow" and "ulm" for flow_ulm.

    The rest is empty if it says what kind of value this is, as in flow_max or flow_obs.
    """
    pieces = [key(piece) for piece in _pieces(name) if not is_known(piece)]
    if any(piece in kind for piece in pieces for kind in (words.WEATHER, words.STATISTICS, words.KINDS, words.PARTS)):
        return "", ""
    value = [piece for piece in pieces if ROLES.get(piece) == "value"]
    return " ".join(value), " ".join(piece for piece in pieces if piece not in value)


def is_variable(name: str) -> bool:
    """Whether a name says what was measured and not where: "discharge_vol" or "Air Temp", but not "Snow Creek"."""
    if is_serial(name) or len(name) == 1:
        return False
    known = [
        token in words.WEATHER or token in words.STATISTICS or (len(token) > 1 and ROLES.get(token) == "value")
        for token in tokens(name)
    ]
    rest = [
        piece
        for piece, token, is_word in zip(_pieces(name), tokens(name), known, strict=True)
        if not is_word and token not in words.KINDS and token not in ("q", "h", "w") and not is_known(piece)
    ]
    rest = [piece for piece in rest if key(piece) != "river" or not quantity_in(name)]  # Wind River is a place
    names_place = any(piece[0].isupper() or (re.search(r"\d", piece) and len(piece) > 2) for piece in rest)
    return (any(known) or bool(quantity_in(name))) and not names_place
