"""Reading PI-XML time series: by a fast scan, or else by the XML parser, which takes any well-formed document.

The scan is for PI-XML as programs write it: UTF-8, no prefixes, no comments. It only cuts text into the strings that
the parser would give, and gives up on whatever it cannot vouch for.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import tzinfo
from functools import lru_cache
from itertools import islice
from typing import Any, BinaryIO

from riverband.errors import RiverbandError
from riverband.formats import limits
from riverband.formats.options import ReadOptions
from riverband.formats.pi.meaning import (
    ATTRIBUTE_FIELDS,
    ZONE_ELEMENTS,
    BinaryValues,
    Events,
    RawSeries,
    document_zone,
    interpret,
)
from riverband.formats.pi.times import Memo
from riverband.formats.sources import Source
from riverband.formats.xml import Element, attributes_of, grow_document, local_name, parse_fragment, text_of
from riverband.series import Series

_CHUNK = 1 << 16  # larger is slower: the pieces no longer fit in the processor's cache
_LONGEST = 1 << 14  # header or event, in characters
_ALLOWED = bytes([9, 10, 13, *range(32, 256)])
_S = "[ \t\r\n]"
_OPENING = re.compile(
    rf"""(?:<\?xml version=(["'])1\.0\1(?: encoding=(["'])(?i:utf-8)\2)?(?: standalone=(["'])(?:yes|no)\3)? ?\?>)?"""
    rf"{_S}*(?P<root><TimeSeries(?:{_S}[^<>]*)?>)"
    rf"(?P<zones>(?:{_S}*<(?P<zone>timeZone|daylightSavingObservingTimeZone)(?: ?/>|>[^<]*</(?P=zone)>))?)"
)
_SERIES = re.compile(rf"{_S}*<series>{_S}*<header>")
_CLOSING = re.compile(rf"{_S}*</TimeSeries>{_S}*")
_BLANK = re.compile(f"{_S}*")
_HEADER_CHILD = re.compile(
    r"<(?:thresholds>.*?</thresholds>|[^<>]*+(?:(?<=/)>|>[^<]*+<[^<>]*+>))[ \t\r\n]*+", re.DOTALL
)
_PLAIN_CHILD = re.compile(rf"<([A-Za-z]+)>([^<>&\r]*)</\1>{_S}*")
_PLAIN_DATE = re.compile(rf'<(startDate|endDate|forecastDate) date="([0-9-]*)" time="([0-9:]*)" ?/>{_S}*')
_FIRST_ATTRIBUTE = re.compile(rf"({_S}*/>)?{_S}*<event{_S}+([a-z]+)=")
_NEXT_ATTRIBUTE = re.compile(rf"{_S}+(date|time|value|flag|flagSource|valueSource|comment|user)=")
_LAST_EVENT = re.compile(rf"{_S}*/>{_S}*")


def read(source: Source, options: ReadOptions) -> Iterator[Series]:
    """The series of a PI-XML file, with the values in its .bin if it has no events itself."""
    with ExitStack() as stack:
        binary = None
        if source.binary and any(raw.events.count for raw in _raw_series(source)):
            options.warn(f"{source.name}: has events, so the .bin file beside it is not used; FEWS refuses such a pair")
        elif source.binary:
            binary = BinaryValues(stack.enter_context(source.binary()), source.name)
        yield from interpret(_raw_series(source), source.name, options, binary)
        if binary:
            binary.finish()


def _raw_series(source: Source) -> Iterator[RawSeries]:
    """Scan for as long as the file is plain. Then the parser starts over, and goes on from the first series left."""
    done = 0
    try:
        for raw in scan(source.stream, source.name):
            yield raw
            done += 1
        return
    except UnusualError:
        pass
    yield from islice(parse(source.stream, source.name), done, None)


class UnusualError(Exception):
    """The rest of the file is for the XML parser, which also words any error."""


class _Window:
    """The part of the file that is being read."""

    def __init__(self, stream: BinaryIO) -> None:
        stream.seek(0)
        self.stream, self.decoder = stream, codecs.getincrementaldecoder("utf-8-sig")()
        self.text, self.at = "", 0

    def extend(self) -> bool:
        """Drop what has been read and take in more. Tell whether there was more."""
        chunk = self.stream.read(_CHUNK)
        try:
            text = self.decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError:
            raise UnusualError from None
        if (
            chunk.translate(None, _ALLOWED)
            or "\ufffe" in text
            or "\uffff" in text
            or len(self.text) - self.at > _LONGEST
        ):
            raise UnusualError
        self.text, self.at = self.text[self.at :] + text, 0
        return bool(chunk)

    def find(self, marker: str) -> int:
        """Where the marker next starts, or -1 at the end of the file."""
        while (found := self.text.find(marker, self.at)) < 0 and self.extend():
            pass
        return found


def scan(stream: BinaryIO, name: str) -> Iterator[RawSeries]:
    """The series of a plain document. Raises UnusualError before any series that it is not sure of."""
    window = _Window(stream)
    root, zone = _opening(window, name)
    while (header_end := window.find("</header>")) >= 0:
        start = _SERIES.match(window.text, window.at, header_end)
        if not start or header_end - start.end() > _LONGEST:
            raise UnusualError
        raw = RawSeries(_header(window.text[start.end() : header_end]), Events(name), zone)
        window.at = header_end + len("</header>")
        while (end := window.text.find("</series>", window.at)) < 0:  # a long series comes in pieces
            cut = max(window.text.rfind("<event", window.at), window.at)
            _events(window.text[window.at : cut], root, raw)
            window.at = cut
            if not window.extend():
                raise UnusualError
        _events(window.text[window.at : end], root, raw)
        window.at = end + len("</series>")
        yield raw
    if not _CLOSING.fullmatch(window.text, window.at):
        raise UnusualError


def _fragment(text: str) -> Element:
    element = None if "<!" in text or "<?" in text else parse_fragment(text)
    if element is None:
        raise UnusualError
    return element


def _opening(window: _Window, name: str) -> tuple[str, tzinfo | None]:
    """The root's start tag, and the zone."""
    window.find("<header>")
    opening = _OPENING.match(window.text)
    if not opening or not _SERIES.match(window.text, opening.end()):
        raise UnusualError
    root = _fragment(f"{opening['root']}{opening['zones']}</TimeSeries>")
    window.at = opening.end()
    return opening["root"], document_zone({local_name(child): text_of(child) for child in root}, name)


def _header(text: str) -> dict[str, Any]:
    text = text.lstrip(" \t\r\n")
    children = _HEADER_CHILD.findall(text)
    if "".join(children) != text:
        raise UnusualError
    fields = _header_fields(list(map(_FIELDS.__getitem__, children)))
    if not fields:
        raise UnusualError
    return fields


def _field(text: str) -> tuple[str, Any]:
    if (plain := _PLAIN_CHILD.fullmatch(text)) and plain[1] not in (*ATTRIBUTE_FIELDS, "thresholds"):
        return plain[1], plain[2].strip()
    if date := _PLAIN_DATE.fullmatch(text):
        return date[1], {"date": date[2], "time": date[3]}
    return _header_field(_fragment(text))


_FIELDS = Memo(_field)  # most lines of a header are those of an earlier one


def _events(text: str, root: str, raw: RawSeries) -> None:
    """Add the events in a stretch of a series. If they are not all alike, the parser reads that stretch."""
    if columns := _columns(text):
        raw.events.add(columns["date"], columns["time"], columns["value"], columns.get("flag", ()))
    elif not _BLANK.fullmatch(text):
        document = _fragment(f"{root}<series>{text}</series></TimeSeries>")
        if len(document) != 1:
            raise UnusualError
        _drain(document[0], raw.fields, raw.events, closed=True)


def _columns(text: str) -> dict[str, list[str]] | None:
    """Each attribute's values, if every event is spelled like the first."""
    pieces = text.split('"')  # markup and values take turns
    count = text.count("<")
    if not count or "&" in text:
        return None
    stride, extra = divmod(len(pieces) - 1, count)
    if extra or stride % 2 or not 6 <= stride <= 16 or not _LAST_EVENT.fullmatch(pieces[-1]):
        return None
    markup = pieces[2 : stride + 1 : 2]
    names = _attribute_names(pieces[0], tuple(markup[:-1]), markup[-1] if count > 1 else None)
    if not names or pieces[2:-1:2] != (markup * count)[:-1]:
        return None
    return {name: pieces[2 * place + 1 :: stride] for place, name in enumerate(names)}


@lru_cache(maxsize=32)
def _attribute_names(opening: str, inner: tuple[str, ...], link: str | None) -> tuple[str, ...]:
    """The names in the markup of one event. `link` leads from it to the next."""
    first, others = _FIRST_ATTRIBUTE.fullmatch(opening), [_NEXT_ATTRIBUTE.fullmatch(piece) for piece in inner]
    if not first or first[1] or not _NEXT_ATTRIBUTE.fullmatch(f" {first[2]}="):
        return ()
    if link is not None and not ((again := _FIRST_ATTRIBUTE.fullmatch(link)) and again[1] and again[2] == first[2]):
        return ()
    names = (first[2], *(match[1] for match in others if match))
    sound = len(set(names)) == len(inner) + 1 and {"date", "time", "value"} <= set(names)
    return names if sound else ()


def parse(stream: BinaryIO, name: str) -> Iterator[RawSeries]:
    """The series of a document. Elements are dropped once read, so memory does not grow with the file."""
    zones: dict[str, str] = {}
    zone, started = None, False
    fields: dict[str, Any] = {}
    events = Events(name)
    progress = 0
    for root, complete in grow_document(stream, name, "TimeSeries"):
        children = list(root)
        for child in children:
            closed = complete or child is not children[-1]
            tag = local_name(child)
            if tag == "series":
                if _drain(child, fields, events, closed):
                    progress = stream.tell()
                if closed:
                    yield RawSeries(fields, events, zone)
                    fields, events, started = {}, Events(name), True
            elif tag in ZONE_ELEMENTS and closed:
                zones[tag] = text_of(child)
                earlier, zone = zone, document_zone(zones, name)
                if started and zone != earlier:
                    raise RiverbandError(f"{name}, line {child.sourceline}: <{tag}> must come before the first series")
            elif closed and _holds_events(child):
                raise RiverbandError(f"{name}, line {child.sourceline}: events must be in <series>, not in <{tag}>")
        if len(children) > 1:
            progress = stream.tell()
        _drop(root, children, len(children) - 1)
        if stream.tell() - progress > limits.ELEMENT_BYTES:
            raise RiverbandError(
                f"{name}: an element is larger than the limit of {limits.ELEMENT_BYTES // limits.MB} MB"
            )


def _drain(series: Element, fields: dict[str, Any], events: Events, closed: bool) -> bool:
    """Move the finished children of a series into `fields` and `events`. Tell whether there were any."""
    children = list(series) if closed else list(series)[:-1]
    found = []
    for child in children:
        tag = local_name(child)
        if tag == "event":
            found.append(child)
        elif tag == "header":
            if fields:
                events.fault = "it has two headers; give each its own <series>"
            else:
                fields.update(_header_fields([_header_field(element) for element in child]))
        elif _holds_events(child):
            events.fault = f"it has data in <{tag}>; each value must be an <event> directly in <series>"
    events.add(
        [event.get("date", "") for event in found],
        [event.get("time", "") for event in found],
        [event.get("value", "") for event in found],
        [event.get("flag", "") for event in found],
    )
    count = len(children)
    found.clear()
    _drop(series, children, count)
    return count > 0


def _drop(parent: Any, children: list[Element], count: int) -> None:
    children.clear()  # lxml frees elements faster when nothing refers to them
    del parent[: max(count, 0)]


def _holds_events(element: Element) -> bool:
    """Skipping an unknown element is harmless, unless data go with it."""
    return any(local_name(one).lower() == "event" for one in element.iter())


def _header_field(element: Element) -> tuple[str, Any]:
    """The name and content of one child of a header."""
    tag = local_name(element)
    if tag in ATTRIBUTE_FIELDS:
        return tag, attributes_of(element)
    if tag == "thresholds":
        return tag, [attributes_of(child) for child in element if local_name(child) == "highLevelThreshold"]
    return tag, text_of(element)


def _header_fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A header from its children, of which only qualifiers repeat."""
    fields = dict(pairs)
    if "qualifierId" in fields:
        fields["qualifierId"] = [value for tag, value in pairs if tag == "qualifierId"]
    return fields
