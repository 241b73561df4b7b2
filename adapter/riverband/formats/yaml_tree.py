"""YAML as a tree of text, with line numbers. Nothing is typed here, so `01013500` and `NO` stay what they are."""

from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from riverband.errors import RiverbandError
from riverband.formats.decoding import decode
from riverband.formats.limits import SETTINGS_BYTES
from riverband.formats.options import ReadOptions

MAX_BYTES = SETTINGS_BYTES
MAX_DEPTH = 20
MAX_NODES = 2_000_000

KeyPath: TypeAlias = tuple[str, ...]

_FAST_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("~", "null", "Null", "NULL")
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}


def read_yaml(path: Path, options: ReadOptions) -> tuple[Any, dict[KeyPath, int]]:
    """Dictionaries, lists, text and None, and the line of each key."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise RiverbandError(f"{path}: cannot be read: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise RiverbandError(f"{path}: larger than the {MAX_BYTES >> 20} MB that a config may be")
    text = decode(data, str(path), options)
    walker = _Walker(path)
    try:
        documents = [walker.walk(node, ()) for node in _documents(text, path)]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = "; indent with spaces, not tabs" if "'\\t'" in str(error.problem) else ""
        raise RiverbandError(f"{path}, line {line}: not valid YAML: {error.problem}{hint}") from error
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise RiverbandError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from error
    except RecursionError:
        raise RiverbandError(f"{path}: nested more than {MAX_DEPTH} levels deep") from None
    documents = [document for document in documents if document]
    if len(documents) > 1:
        raise RiverbandError(f"{path}: holds {len(documents)} YAML documents; remove the '---' between them")
    return (documents[0] if documents else None), walker.lines


def _documents(text: str, path: Path) -> list[yaml.Node]:
    with suppress(yaml.YAMLError):  # the slow parser says better what is wrong
        _check_size(text, path, _FAST_LOADER)
        return list(yaml.compose_all(text, Loader=_FAST_LOADER))
    _check_size(text, path, yaml.BaseLoader)
    return list(yaml.compose_all(text, Loader=yaml.BaseLoader))


def _check_size(text: str, path: Path, loader: Any) -> None:
    """Count the values as they stream past, so that a config that is too large is refused before any is kept."""
    count, sizes, opened = 0, dict[str | None, int](), list[tuple[str | None, int]]()
    for event in yaml.parse(text, Loader=loader):
        cause = ""
        if isinstance(event, yaml.ScalarEvent):
            count += 1
        elif isinstance(event, yaml.AliasEvent):
            count += sizes.get(event.anchor, 1)
            if any(anchor == event.anchor for anchor, _ in opened):
                cause = f"nested more than {MAX_DEPTH} levels deep: the alias {event.anchor} is inside itself"
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            count += 1
            if len(opened) > MAX_DEPTH + 1:
                cause = f"nested more than {MAX_DEPTH} levels deep"
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            sizes[anchor] = count - start
        if count > MAX_NODES:
            what = "aliases expand to" if isinstance(event, yaml.AliasEvent) else "holds"
            cause = f"{what} more than {MAX_NODES:,} keys and values, which is the limit of a config"
        if cause:
            raise RiverbandError(f"{path}, line {event.start_mark.line + 1 if event.start_mark else 1}: {cause}")


class _Walker:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[KeyPath, int] = {}

    def refuse(self, node: yaml.Node, cause: str) -> RiverbandError:
        return RiverbandError(f"{self.path}, line {node.start_mark.line + 1}: {cause}")

    def walk(self, node: yaml.Node, at: KeyPath, depth: int = 0) -> Any:
        if depth > MAX_DEPTH:
            raise self.refuse(node, f"nested more than {MAX_DEPTH} levels deep")
        if node.tag not in _PLAIN_TAGS:
            raise self.refuse(node, f"the tag {node.tag} is not allowed in a config")
        if isinstance(node, yaml.ScalarNode):
            if not node.style and not node.value:
                return {}  # not None: a forgotten value must not pass for a deliberate null
            return None if not node.style and node.value in _NULLS else node.value.strip()
        if isinstance(node, yaml.SequenceNode):
            return [self.walk(item, at, depth + 1) for item in node.value]
        return self.mapping(node, at, depth)

    def mapping(self, node: yaml.Node, at: KeyPath, depth: int) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.refuse(key, "a key must be plain text")
            name = key.value.strip()
            if name == "<<":
                blocks = self.walk(value, at, depth + 1)
                for block in blocks if isinstance(blocks, list) else [blocks]:
                    if not isinstance(block, dict):
                        raise self.refuse(key, "'<<' must name a block of keys")
                    inherited = block | inherited
            elif name in own:
                raise self.refuse(key, f"{name!r} was already given on line {self.lines[*at, name]}")
            else:
                self.lines[*at, name] = key.start_mark.line + 1
                own[name] = self.walk(value, (*at, name), depth + 1)
        return inherited | own
