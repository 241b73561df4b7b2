"""A region's XML files, without what an earlier init-fews put into them.

A changed copy keeps every other byte: encoding, line ends, comments and layout.
"""

import codecs
import copy
import io
import re
from collections.abc import Iterator
from pathlib import Path

from lxml import etree

from riverband.errors import RiverbandError
from riverband.fews.configuration.elements import ADDED, FEWS
from riverband.fews.configuration.host import PREFIX
from riverband.formats import limits
from riverband.formats.sources import open_file
from riverband.formats.xml import Element, grow_document, local_name, text_of
from riverband.notes import Event, NoteSink, abbreviate

_MARKUP = re.compile(
    r"""<!--.*?-->|<!\[CDATA\[.*?\]\]>|<[?!][^>]*>|<(/?)([^\s/>]+)(?:"[^"]*"|'[^']*'|[^>"'])*>""", re.DOTALL
)
_MARKS = {codecs.BOM_UTF8: "utf-8", codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_NEEDED = re.compile(
    "(Filters|Location(Set)?s|ModifierTypes|ModuleInstance(Descriptor|Set)s|Parameters|Qualifiers|Threshold"
    "|TimeSteps|Topology|WorkflowDescriptors|DisplayGroups)",
    re.IGNORECASE,
)
_MODULES = "Bundle|Forecast|Refit|RefitSimulated|ExportArchive|Seasonal|Monitor"
_PLOTS = "Bands|Stages|Traces|Crest_so_far|Flood_season"
_ALERTS = r"Clear|NoData|Status(\d|\.map)?|Chance_.+|RawAlertLowered(_.+)?"
_OUR_ID = re.compile(rf"{PREFIX}(_\d+)?(_({_MODULES}|{_PLOTS}|{_ALERTS}))?")
_OUR_FILE = re.compile(rf"({PREFIX}_({_MODULES})|Id(Export|Import){PREFIX}(Netcdf)?)( [\d.]+ default)?\.(xml|zip)")
_ENTRIES = (
    "filter", "locationSet", "moduleInstanceDescriptor", "levelThreshold", "thresholdGroup", "thresholdValueSet",
    "thresholdWarningLevel", "missingDataThreshold", "workflowDescriptor", "plot", "displayGroup", "nodes", "group",
    "moduleParameterModifier",
)  # fmt: skip


class Document:
    """`root` is the file without what has been removed. What is inserted shows only in `content`."""

    def __init__(self, path: Path) -> None:
        with open_file(path, limits.WHOLE_FILE_BYTES) as stream:
            data = stream.read()
        self.path, self._encoding = path, _encoding(data)
        try:
            self._text = data.decode(self._encoding)
        except (LookupError, UnicodeError):
            raise RiverbandError(f"{path}: is not in the encoding {self._encoding}; save it as UTF-8") from None
        first = next((match[2] for match in _MARKUP.finditer(self._text) if match[2]), "")
        *_, (self.root, _) = grow_document(io.BytesIO(data), str(path), first.rpartition(":")[2])
        self.kind, self.name = local_name(self.root), re.sub(r" [\d.]+ default$", "", path.stem)
        self.removed: list[Element] = []
        self._order: list[Element] = []
        self._inserted: list[tuple[Element, Element | None, Element]] = []

    @property
    def changed(self) -> bool:
        """Whether anything has been removed or inserted."""
        return bool(self.removed or self._inserted)

    def remove(self, entry: Element) -> None:
        """Take an element out, with its line."""
        self._order = self._order or list(self.root.iter())
        parent = entry.getparent()
        assert parent is not None
        parent.remove(entry)
        self.removed.append(entry)

    def insert(self, entry: Element, parent: Element, followers: tuple[str, ...] = ()) -> None:
        """Add an element as late as the schema allows: before the first of its `followers`, or else last."""
        following = next((child for child in parent if local_name(child) in followers), None)
        self._inserted.append((parent, following, entry))

    def content(self) -> bytes:
        """The file with the changes."""
        text, spans = self._text, dict(zip(self._order or self.root.iter(), _spans(self._text), strict=True))
        newline = match[0] if (match := re.search(r"\r\n|\r|\n", text)) else "\n"
        indent = match[1] if (match := re.search(r"[\r\n]([ \t]+)<", text)) else "  "
        edits = [(_line_start(text, spans[entry][0]), spans[entry][2], "") for entry in self.removed]
        added: dict[tuple[Element, Element | None], str] = {}
        for parent, following, entry in self._inserted:
            depth = len(list(parent.iterancestors())) + 1
            lines = f"\n{indent * depth}{_spelt(entry, parent, indent, depth)}".replace("\n", newline)
            added[parent, following] = added.get((parent, following), "") + lines
        for (parent, following), lines in added.items():
            _, closing, end = spans[parent]
            if closing == end:  # <parent/>
                name = ":".join(filter(None, (parent.prefix, local_name(parent))))
                edits.append((end - 2, end, f">{lines}{newline}</{name}>"))
            else:
                place = _line_start(text, closing if following is None else spans[following][0])
                edits.append((place, place, lines))
        for start, end, new in sorted(edits, reverse=True):
            text = text[:start] + new + text[end:]
        return text.encode(self._encoding, "xmlcharrefreplace")


def _encoding(data: bytes) -> str:
    """A byte-order mark stays in the text, and so in the copy."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", data)
    name = declared[1].decode() if declared and b"16" not in declared[1] else "utf-8"
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), name)


def _spans(text: str) -> list[list[int]]:
    """For each element of a well-formed document: where it starts, where its closing tag starts, and where it ends."""
    spans: list[list[int]] = []
    unclosed: list[list[int]] = []
    for match in _MARKUP.finditer(text):
        if match[1]:
            unclosed.pop()[1:] = match.span()
        elif match[2]:
            spans.append([match.start(), match.end(), match.end()])
            if not match[0].endswith("/>"):
                unclosed.append(spans[-1])
    return spans


def _line_start(text: str, place: int) -> int:
    """Back over the indentation and the line end before a place."""
    while text[place - 1] in " \t":
        place -= 1
    return place - 2 if text[place - 2 : place] == "\r\n" else place - (text[place - 1] in "\r\n")


def _spelt(entry: Element, parent: Element, indent: str, depth: int) -> str:
    entry = copy.deepcopy(entry)
    if parent.nsmap.get(None) != FEWS and parent.prefix:
        entry.set("xmlns", FEWS)
    etree.indent(entry, indent, level=depth)
    return etree.tostring(entry, encoding="unicode", with_tail=False)


class RegionFiles:
    """An existing Config folder, which is only read."""

    def __init__(self, folder: Path, notify: NoteSink) -> None:
        if not (folder / "RegionConfigFiles").is_dir():
            inner = f"; try {folder / 'Config'}" if (folder / "Config" / "RegionConfigFiles").is_dir() else ""
            raise RiverbandError(
                f"{folder}: has no RegionConfigFiles; --merge-with takes a region's Config folder{inner}"
            )
        self.folder, self.notify = folder, notify
        self.earlier_files = sorted(path for path in folder.glob("*Files/**/*") if _OUR_FILE.fullmatch(path.name))
        shared = [path for name in ("RegionConfigFiles", "SystemConfigFiles") for path in self.active(name)]
        self.documents = [Document(path) for path in shared if _NEEDED.match(path.name)]
        if self.earlier_files or any(_OUR_ID.fullmatch(one.get("id", "")) for one in self.all("workflowDescriptor")):
            self._remove_earlier()

    def active(self, name: str) -> list[Path]:
        """The XML files under one folder. A version that is not the default is not in use."""
        found = (path for path in (self.folder / name).rglob("*") if path.suffix.lower() == ".xml" and path.is_file())
        unused = r".*( \d+\.\d+| - Copy.*)"
        return sorted(path for path in found if not re.fullmatch(unused, path.stem) and path not in self.earlier_files)

    def of_kind(self, *kinds: str) -> list[Document]:
        """The files with one of these root elements."""
        return [document for document in self.documents if document.kind in kinds]

    def all(self, tag: str, *kinds: str) -> Iterator[Element]:
        """Every element of a name, in the files of some kinds or in all."""
        for document in self.of_kind(*kinds) if kinds else self.documents:
            yield from document.root.iter(f"{{*}}{tag}")

    def each_in(self, name: str) -> Iterator[Document]:
        """A folder's files, one at a time. A broken one is the region's affair, and only hides its series from us."""
        unread = []
        for path in self.active(name):
            try:
                yield Document(path)
            except RiverbandError:
                unread.append(path.name)
        if unread:
            text = f"the region's {abbreviate(unread)} cannot be read, so its series are not known"
            self.notify(Event.INPUT_QUIRK, text)

    def global_properties(self) -> dict[str, str]:
        """Those on which all the region's computers agree."""
        values: dict[str, set[str]] = {}
        for path in (*self.folder.glob("RootConfigFiles/*.properties"), *self.folder.glob("../*global.properties")):
            for key, value in re.findall(r"(?m)^\s*([\w.]+)[ \t]*=(.*)", path.read_text("latin-1")):
                values.setdefault(key, set()).add(value.strip())
        return {key: found.pop() for key, found in values.items() if len(found) == 1}

    def _remove_earlier(self) -> None:
        """What the region has come to rely on stays: the parameters of its own series, and warning levels in use."""
        modules = (Document(path).root for path in self.earlier_files if path.suffix == ".xml")
        series = (one for root in modules for one in root.iter("{*}timeSeriesSet"))
        sources = {
            child_text(one, "parameterId") for one in series if PREFIX not in child_text(one, "moduleInstanceId")
        }
        for document in self.documents:
            if document.kind != "thresholdWarningLevels":
                for entry in filter(_is_ours, list(entries_of(document))):
                    if not any(one.get("id") in sources for one in entry.iterchildren("{*}parameter")):
                        document.remove(entry)
        used = set(self.used_levels())
        for document in self.of_kind("thresholdWarningLevels"):
            levels = document.root.findall("{*}thresholdWarningLevel")
            kept = [level for level in levels if not _is_ours(level) or level.get("id") in used]
            kept += levels[:1] if kept else []  # the first is the all-clear, whoever wrote it
            for entry in [entry for entry in document.root if _is_ours(entry) and entry not in kept]:
                document.remove(entry)

    def used_levels(self, directions: tuple[str, ...] = ("up", "down")) -> list[str]:
        """The warning levels that the region's thresholds name."""
        tags = [f"{direction}WarningLevel{suffix}" for direction in directions for suffix in ("Id", "")]
        named = (one for tag in tags for one in self.all(tag, "thresholdGroups", "thresholds"))
        return list(dict.fromkeys(map(text_of, named)))


def entries_of(document: Document) -> Element:
    """The element whose children are a file's entries."""
    groups = document.root.find("{*}parameterGroups")
    return document.root if groups is None else groups


def child_text(element: Element, tag: str) -> str:
    """The text of a child; empty without one."""
    return (element.findtext(f"{{*}}{tag}") or "").strip()


def child_texts(element: Element, tag: str) -> tuple[str, ...]:
    """The texts of all children of a name."""
    return tuple(map(text_of, element.iterchildren(f"{{*}}{tag}")))


def _is_ours(entry: Element) -> bool:
    tag, name = local_name(entry), entry.get("id") or entry.get("name", "")
    if tag == "qualifier":
        return child_text(entry, "description") == ADDED
    if tag == "parameterGroup":
        return name.startswith(f"{PREFIX}_")
    return tag in _ENTRIES and bool(_OUR_ID.fullmatch(name))
