"""Placing our entries in a region: in files of their own where FEWS allows that, and else in copies of its files."""

import re
from pathlib import PurePosixPath

from riverband.errors import RiverbandError
from riverband.fews.configuration.elements import MARK, document
from riverband.fews.configuration.host import PREFIX
from riverband.fews.configuration.region.definitions import HostRegion
from riverband.fews.configuration.region.files import Document, entries_of
from riverband.formats.xml import Element, local_name, text_of
from riverband.notes import Event, abbreviate

_MERGED = b"Holds entries of riverband init-fews."  # and is the region's own from now on

# What the schemas want after each kind of entry.
_FOLLOWERS = {
    "parameterGroups": ("parameterRootNode",),
    "qualifier": ("csvFile", "qualifierRootNode"),
    "workflowDescriptor": ("rootNode", "node"),
    "plot": ("displayGroup",),
    "moduleParameterModifier": (
        "priorityModifier", "multipleModuleParameterModifier", "spatialCopyModifier", "spatialProfileModifier",
        "unitHydrographModifiers", "mergeWeightedModifiers", "ratingCurveModifiers", "attributeModifiers",
        "modifiersGroup", "copyModifiers",
    ),
}  # fmt: skip
_OTHER_ENTRIES = ("moduleInstanceGroup", "moduleInstanceDescriptorsCsvFile")
_REFERENCES = ("locationSetId", "moduleInstanceId", "parameterId", "qualifierId", "workflowId", "plotId")


class Merger:
    """Collects the files to copy into a region, and those to delete from it."""

    def __init__(self, region: HostRegion) -> None:
        self.region, self.files = region, region.files
        self._written: dict[str, bytes] = {}
        self._defined: set[str] = set()
        self._filled: list[Document] = []

    def add(self, name: str, root: Element) -> None:
        """Place the entries of one of our files."""
        entries = list(root[0] if root.tag == "parameters" else root)
        if not entries:
            return
        kinds = ("parameters", "parameterGroups") if root.tag == "parameters" else (str(root.tag),)
        documents = self.files.of_kind(*kinds)
        self._check_free(root, documents)
        tags = {str(entry.tag) for entry in entries}
        vacated = [one for one in documents if one.removed and not _has(one, {*tags, *_OTHER_ENTRIES})]
        target = next(iter(vacated), None) or self._named(name, kinds)
        if target is None or _is_empty(target):
            name, content = self._name(target) if target else name, document(root)
            self._written[name] = content if f"_{PREFIX}" in name else content.replace(MARK.encode(), _MERGED)
        elif target.kind == "parameters" and entries_of(target) is target.root:
            target.insert(root[0], target.root, _FOLLOWERS["parameterGroups"])
        else:
            for entry in entries:
                target.insert(entry, entries_of(target), _FOLLOWERS.get(str(entry.tag), ()))
        self._filled += filter(None, [target])

    def result(self) -> tuple[dict[str, bytes], list[str]]:
        """The files by their paths, and the paths of those that held nothing but earlier entries."""
        files, obsolete = dict(self._written), []
        for one in self.files.documents:
            if one.removed and _is_empty(one) and one not in self._filled:
                obsolete.append(self._name(one))
            elif one.changed and self._name(one) not in files:
                files[self._name(one)] = one.content()
        self._check_references()
        return files, obsolete

    def _name(self, one: Document) -> str:
        return one.path.relative_to(self.files.folder).as_posix()

    def _named(self, name: str, kinds: tuple[str, ...]) -> Document | None:
        pattern = re.compile(rf"{PurePosixPath(name).stem}( [\d.]+ default)?\.xml", re.IGNORECASE)
        found = [one for one in self.files.documents if pattern.fullmatch(one.path.name)]
        if len(found) > 1:
            raise RiverbandError(f"{found[0].path} and {found[1].path}: FEWS takes only one; move the other away")
        if found and found[0].kind not in kinds:
            raise RiverbandError(f"{found[0].path}: its root element is not <{kinds[0]}>, so it must be merged by hand")
        return found[0] if found else None

    def _check_free(self, root: Element, documents: list[Document]) -> None:
        """An id that is defined twice stops FEWS from starting."""
        ours = {(str(one.tag), one.get("id", "")) for one in root.iter() if one.get("id") and one.tag != "timeStep"}
        self._defined.update(name for _, name in ours)
        places = {
            (local_name(one), one.get("id", "")): str(file.path) for file in documents for one in file.root.iter()
        }
        for name in self.region.ids["module instance"]:
            places.setdefault(("moduleInstanceDescriptor", name), f"a table of {self.files.folder}")
        for tag, name in sorted(ours & places.keys()):
            raise RiverbandError(
                f"{places[tag, name]}: has a {tag} {name} already, and riverband needs that id; rename it"
            )

    def _check_references(self) -> None:
        removed = {one.get("id", "") for file in self.files.documents for entry in file.removed for one in entry.iter()}
        used = {text_of(one) for tag in _REFERENCES for one in self.files.all(tag)}
        used.update(name for one in self.region.series.named for name in (one.module, one.parameter, *one.qualifiers))
        if lost := sorted((removed - self._defined - {"", *self.region.steps}) & used):
            text = f"the region's own files use {abbreviate(lost)}, which {PREFIX} no longer defines; change them"
            self.region.notify(Event.CONFIG_IGNORED, text)


def _has(file: Document, tags: set[str]) -> bool:
    return any(local_name(entry) in tags for entry in entries_of(file))


def _is_empty(file: Document) -> bool:
    """Whether nothing of the region's is left after an earlier merge has been taken out."""
    return bool(file.removed) and not len(entries_of(file)) and len(file.root) <= 1
