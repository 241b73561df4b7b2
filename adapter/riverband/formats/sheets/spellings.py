"""The ways to spell a date and a time.

Texts that differ only in their digits share a shape, such as `0000-00-00T00:00Z`. A table has few shapes, so each is
matched once and the digits of all its texts are taken out together.
"""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riverband.formats.sheets.sheet import Cells
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.durations import DAY, HOUR

MAX_LENGTH = 64
_MONTH_NAMES = (
    "january januar janvier januari enero gennaio janeiro jänner",
    "february februar février fevrier februari febrero febbraio fevereiro",
    "march märz maerz mrz mars maart mrt marzo março",
    "april avril abril aprile",
    "may mai mei mayo maggio maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout augustus agosto",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
MONTHS = tuple(names.split()[0].title() for names in _MONTH_NAMES)  # in English
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h](?P<minute>00)(?:[:.](?P<second>00)(?:[.,](?P<fraction>0{1,3})0*)?)?|h)?",
    r"(?P<hour>00?)(?P<minute>00)",
    r"(?P<hour>00)(?P<minute>00)(?P<second>00)",
)
_ZONE = (
    r"(?: ?(?P<half>[ap])\.?m\.?| uhr)?"
    r" ?\(?(?P<zone>[a-z]{1,5})?\)? ?(?:(?P<sign>[-+−])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?(?:\[[\w/+-]+\])?"
)
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_SHORT_WEEKDAY = (
    r"(?:(?:mon?|tue?|wed?|thu?|fri?|sat?|sun?|di|mi|do|so|ma|wo|vr|za|zo|lun|mar|mer|jeu|ven|sam|dim|mi[eé]|jue|vie"
    r"|s[aá]b|dom|gio)\.?,? )?"
)
_DATES = (
    rf"{_SHORT_WEEKDAY}(?P<year>0000)(?P<mark>[-/. ])(?P<month>00?)(?P=mark)(?P<day>00?)",
    r"(?P<year>0000)年(?P<month>00?)月(?P<day>00?)日",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    rf"{_SHORT_WEEKDAY}(?P<first>00?)(?P<mark>[-/.]) ?(?P<other>00?)(?P=mark) ?(?P<year>0000|00)(?!0)",
    rf"{_WEEKDAY}(?P<day>00?)(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}[-/ ,]{{0,2}}(?P<year>0000|00)(?!0)",
    rf"{_WEEKDAY}{_NAME}[-/ ](?P<day>00?)(?:st|nd|rd|th)?[-/ ,]{{1,2}}(?P<year>0000)(?!0)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
)
_JOINS = [r"(?:t|[ ,_:]{1,3}| - )"] * len(_DATES)
_JOINS[2] = r"[t _]?"
_SERIAL = rf"(?P<serial>00000)(?:[.,](?P<part>0{{1,9}})0*| {_CLOCK[0]})?"
_TO_SHAPE = str.maketrans("123456789\xa0\u202f\t", "000000000   ")


class Spelling(NamedTuple):
    """Where the numbers are in the texts of one shape, and the words that they share."""

    spans: dict[str, tuple[int, int]]
    words: dict[str, str]
    month: int  # if it is named


class SpellingGroup(NamedTuple):
    """Texts of one spelling: their positions among all the texts, and the numbers in them."""

    positions: Ints
    spelling: Spelling
    fields: dict[str, Ints]


@lru_cache(maxsize=4096)
def _spelling(shape: str) -> Spelling | None:
    if len(shape) > MAX_LENGTH or "0" not in shape:
        return None
    for date, join in zip(_DATES, _JOINS, strict=True):
        if not re.match(date, shape, re.IGNORECASE):
            continue
        clocks = _CLOCK if join != _JOINS[2] else [clock.replace("<hour>00?", "<hour>00") for clock in _CLOCK]
        for pattern in (date + _ZONE, *(date + join + clock + _ZONE for clock in clocks)):
            if match := re.fullmatch(pattern, shape, re.IGNORECASE):
                return _from_match(match)
    clock_first = r"(?P<hour>00?):(?P<minute>00)(?::(?P<second>00))?[ _]"
    match = re.fullmatch(_SERIAL, shape) or re.fullmatch(clock_first + _DATES[3], shape)
    return _from_match(match) if match else None


def _from_match(match: re.Match[str]) -> Spelling | None:
    found = {key: text.lower() for key, text in match.groupdict().items() if text}
    spans = {key: match.span(key) for key, text in found.items() if text[0] == "0"}
    words = {key: text for key, text in found.items() if key not in spans}
    if "name" not in words:
        # In "2020-03-04-06" the end could be an hour or an offset.
        return None if "sign" in words and not {"hour", "zone_minute"} & set(spans) else Spelling(spans, words, 0)
    months = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(x.startswith(words["name"]) for x in names.split())]
    return Spelling(spans, words, months[0]) if len(months) == 1 else None


def is_date(text: str) -> bool:
    """Whether a cell is spelt like a date, and could not be just a number."""
    shape = text.strip().translate(_TO_SHAPE)
    return not re.fullmatch(r"0*[.,]?0*", shape[:MAX_LENGTH]) and _spelling(shape[: MAX_LENGTH + 1]) is not None


def is_clock(text: str) -> bool:
    """Whether a cell is spelt like a time of day."""
    return (
        len(text) < 30
        and not is_date(text)
        and _spelling(f"0000-00-00 {text.strip().translate(_TO_SHAPE)}") is not None
    )


def by_spelling(texts: list[str]) -> list[SpellingGroup]:
    """Take the numbers out of trimmed texts. Those that are not spelt like a date are in no group."""
    shapes = "\0".join(texts).translate(_TO_SHAPE).split("\0")
    if len(shapes) != len(texts):
        shapes = [text.translate(_TO_SHAPE) for text in texts]
    codes, distinct = Cells.of(shapes)
    order = np.argsort(codes, kind="stable")
    starts = codes[order].searchsorted(np.arange(len(distinct) + 1))
    everything = np.array(texts, dtype=object)
    groups = []
    for code, shape in enumerate(distinct):
        if spelling := _spelling(shape):
            positions = order[starts[code] : starts[code + 1]]
            letters = "".join(everything[positions].tolist()).encode("ascii", "replace")
            digits = np.frombuffer(letters, np.uint8).reshape(len(positions), -1)
            fields = {key: _number(digits[:, start:end]) for key, (start, end) in spelling.spans.items()}
            groups.append(SpellingGroup(positions, spelling, fields))
    return groups


def _number(digits: Ints) -> Ints:
    total = np.zeros(len(digits), np.int64)
    for column in digits.T:
        total = total * 10 + (column - ord("0"))
    return total


def clock_seconds(group: SpellingGroup, day_first: bool) -> tuple[Ints, Bools]:
    """Seconds since 1970 as the clock shows them, whatever its zone, and whether that date and time exist."""
    fields, (spans, words, named_month) = group.fields, group.spelling
    zero = np.zeros(len(group.positions), np.int64)

    def share(key: str) -> Floats:
        start, end = spans.get(key, (0, 0))
        return fields.get(key, zero) / 10.0 ** (end - start)

    hour, minute, second = (fields.get(key, zero) for key in ("hour", "minute", "second"))
    valid = (minute < 60) & (second <= 60) & (hour * HOUR + minute * 60 + second <= DAY)
    if "half" in words:
        valid &= (hour <= 12) & ("hour" in fields)
        hour = hour % 12 + 12 * (words["half"] == "p")
    of_day = hour * HOUR + minute * 60 + second + (share("fraction") >= 0.5)
    if "serial" in fields:  # days since 30 December 1899; spreadsheets show too few digits for seconds
        minutes = (fields["serial"] - 25569) * 1440 + np.rint(share("part") * 1440).astype(np.int64)
        return minutes * 60 + of_day, valid & (fields["serial"] >= 10000)
    if "first" in fields:
        day, month = (fields["first"], fields["other"]) if day_first else (fields["other"], fields["first"])
    else:
        day, month = fields["day"], fields.get("month", zero + named_month)
    year = fields["year"]
    if has_short_year(group):
        year = year + np.where(year < 50, 2000, 1900)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (each.astype("datetime64[D]").astype(np.int64) for each in (months, months + 1))
    valid &= (year >= 1000) & (year < 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return (first + day - 1) * DAY + of_day, valid


def has_short_year(group: SpellingGroup) -> bool:
    start, end = group.spelling.spans.get("year", (0, 4))
    return end - start == 2


def is_compact_date(text: str) -> bool:
    """Whether a cell of digits alone is a date from 1700 on, such as 20150325 or 2015032518."""
    pattern = r"(1[789]|2[01])\d\d(0[1-9]|1[012])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?"
    return bool(re.fullmatch(pattern, text.strip()))


def unix_ticks(cells: list[str]) -> int:
    """The ticks in a second if the cells count from 1970, as Unix does; else zero."""
    counts = [cell for cell in cells if re.fullmatch(r"-?\d{9,19}(\.\d*)?", cell, re.ASCII)]
    if 2 * len(counts) <= len(cells) or 2 * sum(map(is_compact_date, counts)) >= len(counts):
        return 0
    middle = sorted(abs(float(cell)) for cell in counts)[len(counts) // 2]
    return next((ticks for ticks in (1, 10**3, 10**6, 10**9) if 1e8 <= middle / ticks < 4.2e9), 0)
