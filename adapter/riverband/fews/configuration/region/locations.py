"""A region's locations, their attributes and sets, and the CSV, dBASE and GeoJSON tables that define ids."""

import codecs
import csv
import io
import json
import re
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath
from typing import TypeAlias

from riverband.fews.configuration.region.files import RegionFiles, child_text
from riverband.formats.xml import Element, local_name, text_of
from riverband.notes import Event

Row: TypeAlias = dict[str, str]  # by column, in lower case
_SUFFIXES = {"esriShapeFile": ".dbf", "dbfFile": ".dbf", "geoJsonFile": ".geojson"}
_UNSUPPORTED = ("geoPackageFile", "table")
_COLUMN = re.compile("%([^%]+)%")
_TABLES = ("csvFile", "esriShapeFile", "geoJsonFile", "geoPackageFile", "table")


class Tables:
    """The tables under MapLayerFiles."""

    def __init__(self, files: RegionFiles) -> None:
        self._notify = files.notify
        self._paths: dict[str, list[Path]] = {}
        for path in sorted((files.folder / "MapLayerFiles").rglob("*")):
            self._paths.setdefault(re.sub(r" [\d.]+ default(?=\.\w+$)", "", path.name).lower(), []).append(path)

    def rows(self, source: Element) -> list[Row] | None:
        """The rows of the table that an element names; None, after a warning, if its ids cannot be known."""
        named = source[1] if local_name(source[0]) == "description" else source[0]
        kind = local_name(source if local_name(named) == "file" else named)
        name = PureWindowsPath((named.text or "").strip())
        try:
            if kind in _UNSUPPORTED or local_name(source) in _UNSUPPORTED:
                raise ValueError("riverband does not read this kind of table")
            suffix = _SUFFIXES.get(kind, ".csv")
            data, charset = self._find(name, suffix).read_bytes(), child_text(source, "charset") or "ISO-8859-1"
            read = {".csv": _csv, ".dbf": _dbase, ".geojson": _geojson}[suffix]
            rows = [{key.strip().lower(): value.strip() for key, value in row.items()} for row in read(data, charset)]
            for column in _COLUMN.findall(child_text(source, "id")):
                if rows and column.lower() not in rows[0]:
                    raise ValueError(f"it has no column {column}")
        except (OSError, ValueError, LookupError, TypeError, AttributeError, csv.Error, struct.error) as error:
            self._notify(Event.INPUT_QUIRK, f"the ids in the region's table {name.name} are not checked: {error}")
            return None
        return [row for row in rows if any(row.values())]

    def _find(self, name: PureWindowsPath, suffix: str) -> Path:
        stem = re.sub(r"\.(shp|dbf|csv|geojson)$", "", name.name.lower())
        found = self._paths.get(stem + suffix) or self._paths.get(name.name.lower(), [])
        if not found:
            raise ValueError("it is not under MapLayerFiles")
        return next((path for path in found if path.parent.name.lower() == name.parent.name.lower()), found[0])


def filled(pattern: str, row: Row) -> str:
    """A pattern such as H_%ID% with a row's values."""
    return _COLUMN.sub(lambda match: row.get(match[1].lower(), ""), pattern)


def _csv(data: bytes, charset: str) -> Iterator[Row]:
    marks = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    text = data.decode(next((name for mark, name in marks.items() if data.startswith(mark)), charset)).lstrip()
    delimiter = max(",;\t", key=re.split("[\r\n]", text, maxsplit=1)[0].count)
    header, *rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    return (dict(zip(header, row + [""] * len(header), strict=False)) for row in rows)


def _dbase(data: bytes, charset: str) -> Iterator[Row]:
    count, start, size = struct.unpack_from("<IHH", data, 4)
    columns, offset = {}, 1
    for place in range(32, start - 32, 32):
        name, kind, width = struct.unpack_from("<11sc4xB", data, place)
        columns[name.partition(b"\0")[0].decode(charset)] = (slice(offset, offset + width), kind in b"NF")
        offset += width
    for place in range(start, min(start + count * size, len(data)), size):
        if (record := data[place : place + size])[:1] != b"*":  # which marks a deleted one
            texts = ((name, record[part].decode(charset), is_number) for name, (part, is_number) in columns.items())
            yield {name: re.sub(r"\.0*\s*$", "", text) if is_number else text for name, text, is_number in texts}


def _geojson(data: bytes, _: str) -> Iterator[Row]:
    for feature in json.loads(data)["features"]:
        yield {key: "" if value is None else str(value) for key, value in feature["properties"].items()}


class Locations:
    """Where something cannot be known, such as the rows of a database table, the answer is None."""

    def __init__(self, files: RegionFiles, tables: Tables) -> None:
        self.attributes: dict[str, dict[str, str]] = {}  # of every location
        self.names: dict[str, str] = {}
        self.sets = {one.get("id", ""): one for one in files.all("locationSet", "locationSets")}
        self._tables = tables
        self._loaded: dict[Element, list[str] | None] = {}
        self._members: dict[str, dict[str, bool] | None] = {}
        for one in files.all("location", "locations"):
            self.attributes[one.get("id", "")], self.names[one.get("id", "")] = _attributes(one), one.get("name", "")
        for source in (child for one in self.sets.values() for child in one if local_name(child) in _TABLES):
            self._loaded[source] = self._load(source)
        for source in files.all("attributeFile", "locationSets"):
            for row in tables.rows(source) or ():
                if (location := filled(child_text(source, "id"), row)) in self.attributes:
                    self.attributes[location] |= {key: filled(text, row) for key, text in _attributes(source).items()}
        self._attribute_ids = {key for attributes in self.attributes.values() for key in attributes}
        self.complete = bool(self.attributes) and None not in self._loaded.values()

    def members(self, name: str) -> dict[str, bool] | None:
        """The locations that a set may hold, and for each whether that is certain."""
        if name not in self._members:
            self._members[name] = None  # for a set that includes itself
            self._members[name] = self._resolve(self.sets[name]) if name in self.sets else None
        return self._members[name]

    def holds(self, where: str | tuple[str, ...], location: str) -> bool | None:
        """Whether a set, or a list of ids, has a location."""
        if not isinstance(where, str):
            return location in where or (None if any(map(has_tag, where)) else False)
        members = self.members(where)
        return None if members is None else location in members and (members[location] or None)

    def _load(self, source: Element) -> list[str] | None:
        rows, patterns = self._tables.rows(source), _attributes(source)
        if rows is None:
            return None
        identity, name = child_text(source, "id"), child_text(source, "name")
        for row in rows:
            location = filled(identity, row)
            self.attributes.setdefault(location, {}).update({key: filled(text, row) for key, text in patterns.items()})
            self.names.setdefault(location, filled(name, row))
        return [filled(identity, row) for row in rows]

    def _resolve(self, definition: Element) -> dict[str, bool] | None:
        found: dict[str, bool] = {}
        for child in definition:
            if local_name(child) == "locationId":
                found[text_of(child)] = True
            elif child in self._loaded or local_name(child) == "locationSetId":
                rows = self._loaded.get(child)
                part = self.members(text_of(child)) if rows is None else dict.fromkeys(rows, True)
                if part is None:
                    return None
                found |= part
        constraints = definition.find("{*}constraints")
        if constraints is None:
            return found
        if not found and not any(local_name(child) in ("locationSetId", *_TABLES) for child in definition):
            found = dict.fromkeys(self.attributes, True)  # constraints alone choose among all locations
        verdicts = {location: self._meets(constraints, location) for location in found}
        return {one: found[one] and bool(verdict) for one, verdict in verdicts.items() if verdict is not False}

    def _meets(self, constraint: Element, location: str) -> bool | None:
        tag = local_name(constraint)
        if tag in ("constraints", "allValid", "anyValid", "not"):
            return _combined(tag, [self._meets(child, location) for child in constraint])
        text = location
        if not tag.startswith("id"):
            if not tag.startswith("attribute") or constraint.get("id") not in self._attribute_ids:
                return None
            text = self.attributes.get(location, {}).get(constraint.get("id", ""), "")
        tests = {"prefix": text.startswith, "postfix": text.endswith, "contains": text.__contains__}
        for key, test in (tests | {"equals": text.__eq__}).items():
            if (wanted := constraint.get(key)) is not None:
                return bool(test(wanted))
        truth = text.lower() in ("true", "t", "yes", "y", "1")
        return {"attributeExists": bool(text), "attributeTrue": truth, "attributeFalse": not truth}.get(tag)


def has_tag(text: str) -> bool:
    """Whether FEWS fills something in, as in a module file that serves as a template."""
    return "$" in text or "@" in text


def _combined(tag: str, verdicts: list[bool | None]) -> bool | None:
    decisive = tag == "anyValid"
    verdict = decisive if decisive in verdicts else None if None in verdicts else not decisive
    return verdict if tag != "not" or verdict is None else not verdict


def _attributes(holder: Element) -> dict[str, str]:
    def value(parts: Iterable[Element]) -> str:
        return next((text_of(part) for part in parts if local_name(part) in ("text", "number", "boolean")), "")

    short = {local_name(child): text_of(child) for child in holder if child.tag.partition("}")[0].endswith("Attribute")}
    return short | {one.get("id", ""): value(one) for one in holder.iterchildren("{*}attribute")}
