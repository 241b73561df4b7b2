"""Numbers with either decimal mark, thousands separators and the usual ways to say that a value is missing."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np

from riverband.errors import RiverbandError, quoted
from riverband.formats.options import ReadOptions, once
from riverband.formats.sheets.sheet import Chunk, Sheet, typed
from riverband.formats.values import USUAL_CODES
from riverband_models.arrays import Bools, Floats

_ERROR = r"#[a-z/0]+[!?]"  # #DIV/0!, #NAME?
_MISSING = re.compile(
    r"|[-–—.?*]+|n\.?[adv]\.?|n/[ad]|#n/?[adv]|#n/b|<na>|-?nan|null|none|nil|miss(ing)?|no ?data|m|\\n|[-+]?inf(inity)?"
    rf"|{_ERROR}"
    r"|ice|eqp|ssn|bkw|dis|mnt|rat|fld|dry|zfl|tst|pr|brt|art"  # the reasons for a gap that US agencies give
    r"|gap|no value|not available|l(ü|ue)cke|fehl(t|wert|end)|ausfall|keine? (daten|wert)|k\. ?a\.?|n\. ?[bv]\.|lacune"
    r"|manquante?|absente?|ontbreekt|hiaat|geen (data|waarde)|mangler|saknas|puuttuu|brak( danych)?|s/d|sin datos?"
    r"|sem dados?|falha|mancante|нет данных|欠測",
    re.IGNORECASE,
)
_CODE = re.compile(r"-9{3,6}([.,](0*|9{1,2}))?")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}
_SAMPLE_CELLS = 5000
_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def _tidy(text: str) -> str:
    if not text.isascii():
        # Superscripts and fractions would become digits: "10³" is not 103.
        text = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)
        text = re.sub(r"^\s*[−–](?=[\d.,])", "-", text)
    return text.strip()


def is_missing(text: str) -> bool:
    """Whether a cell says that there is no value."""
    return bool(_MISSING.fullmatch(text.strip()))


def is_number(text: str) -> bool:
    """Whether a cell is a number with one decimal mark or the other."""
    tidy = _tidy(text)
    return any(pattern.fullmatch(tidy) for pattern in _NUMBER.values())


def _parse(text: str, mark: str) -> float | None:
    tidy = _tidy(text)
    if _CODE.fullmatch(tidy):
        return np.nan
    if _NUMBER[mark].fullmatch(tidy):
        return float(tidy.translate(_PLAIN[mark]))
    return np.nan if _MISSING.fullmatch(tidy) else None


def _as_numbers(words: Collection[str]) -> list[float]:
    return [float(word.replace(",", ".")) for word in words if re.fullmatch(r"[-+]?\d+([.,]\d*)?(e[-+]?\d+)?", word)]


class Numbers:
    """Reads the numeric columns of one sheet, which share a decimal mark."""

    def __init__(
        self, sheet: Sheet, columns: Collection[int], options: ReadOptions, is_plain: bool, unsure: Collection[str]
    ) -> None:
        """`is_plain` says that the format has no thousands separators. `unsure` are numbers that might mean a gap."""
        self._sheet, self._columns, self._options, self._is_plain = sheet, columns, options, is_plain
        self._gaps = {word.strip().casefold() for word in options.missing}
        self._codes, self._unsure = _as_numbers(self._gaps), set(_as_numbers(unsure)) - set(_as_numbers(self._gaps))
        self._reason = "as --decimal says"
        self._warn_once = once(options.warn)
        self.mark: str = options.decimal or self._find_mark()

    def read(self, chunk: Chunk, column: int) -> tuple[Floats, Bools]:
        """A column's values, NaN where missing, and which of its cells are not numbers."""
        if column in chunk.numbers:
            values, bad = chunk.numbers[column], np.zeros(len(chunk.lines), bool)
        else:
            codes, texts = chunk.cells[column]
            parsed = [_parse(text, self.mark) for text in texts]
            if self._gaps:
                parsed = [
                    np.nan if text.strip().casefold() in self._gaps else value
                    for text, value in zip(texts, parsed, strict=True)
                ]
            self._note_errors(chunk, column)
            values, bad = np.array(parsed, float)[codes], np.array([value is None for value in parsed], bool)[codes]
        if not ((values > -999) & (values < np.inf)).all():
            values = np.where(np.isin(values, USUAL_CODES) | np.isinf(values), np.nan, values)
        for code in (code for code in self._unsure if code in values):
            place = self._sheet.place(int(chunk.lines[np.argmax(values == code)]))
            message = f"{code:g} was read as a value, though a line above the table names it with gaps"
            self._warn_once(message, f"{place}: {message}; if it means that there is none, pass --missing {code:g}")
        return np.where(np.isin(values, self._codes), np.nan, values) if self._codes else values, bad

    def complaint(self, chunk: Chunk, column: int, row: int) -> str:
        """Why a cell is not a number."""
        text = chunk.cells[column].at(row)
        start = f"{quoted(text)} in column {quoted(self._sheet.names[column])} is not a number"
        if is_number(text):
            return f'{start} with the decimal mark "{self.mark}" ({self._reason}); use one mark, or pass --decimal'
        return f"{start}; correct it, or pass --missing {typed(text[:60])} if it means that there is no value"

    def _note_errors(self, chunk: Chunk, column: int) -> None:
        codes, texts = chunk.cells[column]
        errors = [code for code, text in enumerate(texts) if text[:1] == "#" and re.fullmatch(_ERROR, text.lower())]
        if errors:
            place = self._sheet.place(int(chunk.lines[np.argmax(codes == errors[0])]))
            self._warn_once(
                "errors", f"{place}: spreadsheet errors like {quoted(texts[errors[0]])} were read as missing"
            )

    def _find_mark(self) -> str:
        """The mark of the first number that can be read in only one way. Nearly always the first rows hold one."""
        rows = self._sheet.sample[: _SAMPLE_CELLS // max(len(self._columns), 1) + 1]
        sample = dict.fromkeys(row[column].strip() for row in rows for column in self._columns)
        for text in (text for text in sample if text not in self._gaps):
            if len(marks := _marks(text)) == 1:
                self._reason = f"as in {quoted(text)}"
                return marks
        self._reason = "the usual one"
        marked = {mark for text in sample for mark in ".," if mark in text and is_number(text)}
        if marked == {"."} and (self._sheet.separator == "," or "-999.000" in sample):
            return "."
        doubtful, has_whole = None, False
        for chunk in self._sheet.chunks(self._columns):
            for codes, texts in chunk.cells.values():
                for code, text in enumerate(texts):
                    marks = _marks(text)
                    has_whole |= text.isdigit()
                    if len(marks) == 1:
                        self._reason = f"as in {quoted(text.strip())}"
                        return marks
                    if marks and not doubtful:
                        doubtful = int(chunk.lines[np.argmax(codes == code)]), text.strip()
        return self._likely_mark(*doubtful, has_whole) if doubtful else "."

    def _likely_mark(self, line: int, text: str, has_whole: bool) -> str:
        """Every number that has a mark is like 1.234, so only the table's separator can tell."""
        text = _tidy(text)
        mark, separator = "." if "." in text else ",", self._sheet.separator
        if (mark, separator) == (".", ",") or self._is_plain:
            return mark
        start = f"{self._sheet.place(line)}: {quoted(text)}"
        thousands, other = text.replace(mark, ""), "," if mark == "." else "."
        if (mark, separator) == (",", ";") or (mark == "." and separator != ";" and not has_whole):
            self._options.warn(
                f'{start} was read as a decimal fraction; if it means {thousands}, pass --decimal "{other}"'
            )
            return mark
        raise RiverbandError(
            f'{start} could be a decimal fraction or {thousands}; pass --decimal "{mark}" for the first, '
            f'or --decimal "{other}" for the second'
        )


def _marks(text: str) -> str:
    """The decimal marks under which a cell with a point or a comma is a number."""
    tidy = _tidy(text)
    if ("." not in tidy and "," not in tidy) or _CODE.fullmatch(tidy):
        return ""
    marks = "".join(mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(tidy))
    if len(marks) == 2 and re.search("[eE '’]", tidy):  # 1.234e5 and 1 234.567 have no thousands point
        return "." if "." in tidy else ","
    return marks
