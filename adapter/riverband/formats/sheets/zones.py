"""The words and offsets with which a table names a time zone."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from riverband.times import parse_zone
from riverband_models.durations import HOUR

# Left out because they mean different things around the world: CST, BST, IST, AST.
_ABBREVIATIONS = {
    "z": 0, "utc": 0, "gmt": 0, "ut": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2,
    "eest": 3, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8,
    "hst": -10, "jst": 9, "awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
    "tu": 0, "met": 1, "mest": 2, "msk": 3, "sast": 2, "kst": 9, "hkt": 8, "sgt": 8, "brt": -3,
}  # fmt: skip
# A winter and a summer word together mean a clock that changes.
_CHANGING = {
    (0, 1): "Europe/Lisbon", (1, 2): "Europe/Berlin", (2, 3): "Europe/Helsinki", (-5, -4): "America/New_York",
    (-7, -6): "America/Denver", (-8, -7): "America/Los_Angeles", (10, 11): "Australia/Sydney",
    (12, 13): "Pacific/Auckland",
}  # fmt: skip
_SPELT_OUT = re.compile(
    r"(?i)(utc|gmt)? ?[-+−] ?[\d:.]+|(utc|gmt) ?0"
    r"|(africa|america|asia|atlantic|australia|europe|indian|pacific|etc|us|canada)/[\w/+-]+"
)
_ABBREVIATION = (
    r"(?:[ABCEHIKMNPW][SD]T|[ACEW]{1,2}[SD]T|CES?T|MES?Z|EES?T|NZ[SD]T|[LECMP]T|LST|WIB|[CEW]AT|ICT|NPT|PKT)"
)
_ZONE_WORDS = (
    rf"(?<![^\W_]){_ABBREVIATION}(?![^\W_])|(UTC|GMT) ?[-+] ?0?[1-9]|(Africa|America|Asia|Australia|Europe|Pacific)/"
    r"|(?i:local[ _]?(standard )?time|(time|date)\W*_?local|(standard|daylight|summer|winter|eastern|central|mountain"
    r"|pacific) time|(orts|sommer|winter|lokal)zeit|(sommar|normal|lokal ?)tid|(zomer|winter|lokale )tijd|heure l[oé]"
    r"|hora (local|oficial)|ora (locale|solare|legale))"
)


def stated_zone(text: str) -> tzinfo | None:
    """The zone that a table's words name beyond doubt: UTC+1, Europe/Paris, MEZ, MET/CET, "CET (UTC+1)"."""
    text = text.strip(" .[]")
    if both := re.fullmatch(r"([^()]*)\(([^()]*)\)", text):
        first, second = stated_zone(both[1]), stated_zone(both[2])
        return first if first and (not second or "/" in both[1]) else second
    if _SPELT_OUT.fullmatch(text):
        try:
            return parse_zone(re.sub(r"(?<=[-+−]) ", "", text))
        except ValueError:
            return None
    hours = [_ABBREVIATIONS.get(word.strip()) for word in text.lower().split("/")]
    known = sorted({hour for hour in hours if hour is not None})
    if None in hours:
        return None
    if len(known) == 1:
        return timezone(timedelta(hours=known[0]))
    region = _CHANGING.get((int(known[0]), int(known[-1])))
    return parse_zone(region) if region else None


def mentions_zone(text: str) -> bool:
    """Whether words suggest that times are not UTC."""
    return bool(re.search(_ZONE_WORDS, text[:200]))


def has_open_abbreviation(name: str) -> bool:
    """Whether a column's name ends in a word like IST, which is a zone, though nothing tells which."""
    return bool(re.search(r"[ _(\[]((?i:[abci]st)|[A-Z]{1,3}[SD]T)[)\]]?$|[(\[][A-Z]{2,3}T[)\]]$", name))


def has_strange_remark(name: str) -> bool:
    """Whether the brackets in the name of a column of times hold more than a pattern such as yyyy-mm-dd."""
    remark = "".join(re.findall(r"[(\[](.*)", name[:200].lower()))
    plain = r"[ymdhsjatzi]+|iso|start|end|begin|date|time|format|of|interval|period|utc|gmt|tu"
    return any(not re.fullmatch(plain, word) for word in re.findall(r"[^\W\d_]{3,}", remark))


def has_offset(cell: str) -> bool:
    """Whether a time ends in Z or an offset."""
    return bool(re.search(r"\dZ$|:\d\d(\.\d+)? ?[-+]\d", cell.strip()))


def is_default(zone: tzinfo) -> bool:
    """Whether a zone is UTC only because the user named none."""
    return zone is UTC


def abbreviation_offset(word: str, zone: tzinfo) -> int | None:
    """Seconds east of UTC for a word like CEST: as `zone` uses it, or else if it has only one meaning."""
    for month in (1, 7):
        time = datetime(2020, month, 1, tzinfo=zone)
        if (time.tzname() or "").lower() == word:
            return int((time.utcoffset() or timedelta()).total_seconds())
    return int(_ABBREVIATIONS[word] * HOUR) if word in _ABBREVIATIONS else None
