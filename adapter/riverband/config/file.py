"""Reading and checking a config, with errors that name the line and suggest the nearest known word."""

import math
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from riverband.config.layers import Config, Tree
from riverband.config.settings import FILE_KEYS, STATISTIC, Settings
from riverband.errors import RiverbandError
from riverband.files import forward_slashes, protect
from riverband.formats.options import ReadOptions
from riverband.formats.yaml_tree import KeyPath, read_yaml
from riverband_models.postprocessors import METHODS, classes

_PLAIN = ReadOptions()
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WORDS: dict[type, str] = {
    inspect.BoolType: "true or false",
    inspect.IntType: "a whole number",
    inspect.FloatType: "a number",
    inspect.StrType: "text",
    inspect.DictType: "a block of keys",
    inspect.StructType: "a block of keys",
}


def read_config(path: Path | None, options: ReadOptions = _PLAIN) -> Config:
    """The config in a YAML file; no file is an empty config. `options` are for it, and for the tables that it names."""
    if path is None:
        return Config()
    protect(path)
    tree, lines = read_yaml(path, options)
    return _Checker(str(path), path.parent, lines, options).config(tree)


def check(tree: Any, name: str, options: ReadOptions = _PLAIN) -> Config:
    """Type and check a tree of values that did not come from a file."""
    return _Checker(name, Path(), {}, options).config(tree)


def _suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    close = get_close_matches(word.lower(), known, 1, 0.5)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"


class _Checker:
    def __init__(self, name: str, folder: Path, lines: Mapping[KeyPath, int], options: ReadOptions) -> None:
        self.name, self.folder, self.lines = name, folder, lines
        self.options = options._replace(location="")
        self.types: dict[type, Any] = {}

    def config(self, tree: Any) -> Config:
        general = self.block(tree, ())
        locations = self.block(general.pop("locations", None), ("locations",))
        checked = self.settings(general, ())
        if locations:
            checked["locations"] = {
                location: self.settings(self.block(block, ("locations", location)), ("locations", location))
                for location, block in locations.items()
            }
        return Config(checked)

    def refuse(self, at: KeyPath, cause: str) -> RiverbandError:
        line = next((self.lines[at[:end]] for end in range(len(at), 0, -1) if at[:end] in self.lines), None)
        place = self.name + (f", line {line}" if line else "")
        return RiverbandError(f"{place}: {'.'.join(at)}: {cause}" if at else f"{place}: {cause}")

    def block(self, value: Any, at: KeyPath) -> Tree:
        if value is not None and not isinstance(value, Mapping):
            raise self.refuse(at, f"expected lines of 'key: value', not {value!r:.60}")
        return {str(key): item for key, item in (value or {}).items()}

    def settings(self, block: Tree, at: KeyPath) -> Tree:
        options = {
            name: self.struct(block.pop(name), classes(name)[0], (*at, name)) for name in METHODS if name in block
        }
        tree = self.struct(block, Settings, at)
        for name, level in tree.get("thresholds", {}).items():
            if isinstance(level, str) and STATISTIC.fullmatch(level.upper()):
                tree["thresholds"][name] = level.upper()
        if twice := tree.get("thresholds", {}).keys() & tree.get("stage_thresholds", {}).keys():
            raise self.refuse((*at, "stage_thresholds", min(twice)), "this name is also under thresholds")
        if not at and tree.get("forecast", {}).get("location"):
            raise self.refuse(("forecast", "location"), "belongs in one location's block, under 'locations'")
        if "method" in tree:
            tree["method"] = self.literal(tree["method"], METHODS, (*at, "method"))
        if isinstance(tree.get("rating"), str):
            from riverband.config.tables import read_rating

            tree |= read_rating(self.file(tree["rating"]), at[-1] if at else None, self.options)
        for key in filter(tree.get, FILE_KEYS):
            tree[key] = str(self.file(tree[key]).absolute())
        for path, cause in self.convert(tree, Settings, at).faults():
            raise self.refuse((*at, *path), cause)
        return tree | options

    def file(self, name: str) -> Path:
        return self.folder / forward_slashes(name)

    def struct(self, value: Any, kind: type, at: KeyPath) -> Tree:
        if kind not in self.types:
            self.types[kind] = inspect.type_info(kind)
        tree: Tree = self.typed(self.block(value, at), self.types[kind], at)
        if kind is not Settings and at[0] != "locations":  # a location's options are whole only with the general ones
            self.convert(tree, kind, at)
        return tree

    def convert(self, tree: Tree, kind: Any, at: KeyPath) -> Any:
        try:
            return msgspec.convert(tree, kind)
        except msgspec.ValidationError as error:
            cause, _, place = str(error).partition(" - at `$")
            cause = re.sub("`(float|int)`", "a number", cause).replace("`array`", "a list").replace("`str`", "text")
            raise self.refuse((*at, *re.findall(r"\.(\w+)", place)), cause[:1].lower() + cause[1:]) from None

    def literal(self, value: Any, known: Iterable[Any], at: KeyPath) -> Any:
        words = {str(word): word for word in known}
        text = str(value).lower().replace("_", "-")
        for spelling, word in words.items():
            if text == spelling.lower().replace("_", "-"):
                return word
        raise self.refuse(at, f"{value!r} is not known; {_suggestion(str(value), words)}")

    def typed(self, value: Any, kind: inspect.Type, at: KeyPath) -> Any:
        """Give a value the first type that suits it, of those that its key allows."""
        kinds = _alternatives(kind)
        if hasattr(value, "tolist"):
            value = value.tolist()
        if value is None and any(isinstance(kind, inspect.NoneType) for kind in kinds):
            return None
        for kind in kinds:
            if isinstance(kind, inspect.StructType | inspect.DictType) and (
                value is None or isinstance(value, Mapping)
            ):
                return self.keys(self.block(value, at), kind, at)
            if isinstance(kind, inspect.VarTupleType | inspect.TupleType) and isinstance(value, list | tuple):
                item_kind = kind.item_type if isinstance(kind, inspect.VarTupleType) else kind.item_types[0]
                return [self.typed(item, item_kind, at) for item in value]
        if value is None or value == {}:
            raise self.refuse(at, "has no value")
        if not isinstance(value, Mapping | list | tuple):
            return self.scalar(str(value), kinds, at)
        raise self.refuse(at, f"expected {_expected(kinds)}, not {value!r:.60}")

    def keys(self, block: Tree, kind: inspect.StructType | inspect.DictType, at: KeyPath) -> Tree:
        if isinstance(kind, inspect.DictType):
            return {key: self.typed(value, kind.value_type, (*at, key)) for key, value in block.items()}
        fields = {field.encode_name: field.type for field in kind.fields}
        for key in block:
            if key not in fields:
                others = [*METHODS, *([] if at else ["locations"])] if kind.cls is Settings else []
                raise self.refuse((*at, key), f"unknown key; {_suggestion(key, [*fields, *others])}")
        return {key: self.typed(value, fields[key], (*at, key)) for key, value in block.items()}

    def scalar(self, text: str, kinds: list[inspect.Type], at: KeyPath) -> Any:
        by_type: dict[type, Any] = {type(kind): kind for kind in kinds}
        number = float(text) if _NUMBER.fullmatch(text) else math.nan
        if inspect.BoolType in by_type and text.lower() in _BOOLEANS:
            return _BOOLEANS[text.lower()]
        if inspect.IntType in by_type and number.is_integer():
            return int(number)
        if inspect.FloatType in by_type and math.isfinite(number):
            return number
        if inspect.StrType in by_type:
            return text
        words = by_type[inspect.LiteralType].values if inspect.LiteralType in by_type else ()
        if words and (text.lower() in words or inspect.VarTupleType not in by_type):
            return self.literal(text, words, at)
        if inspect.VarTupleType in by_type:  # `leads: 6h, 1d` has one plain meaning
            return self.typed([item.strip() for item in text.split(",")], by_type[inspect.VarTupleType], at)
        hint = "; write decimals with a point" if re.fullmatch(r"-?\d+,\d+", text) else ""
        raise self.refuse(at, f"expected {_expected(kinds)}, not {text!r:.60}{hint}")


def _alternatives(kind: inspect.Type) -> list[inspect.Type]:
    if isinstance(kind, inspect.Metadata):
        return _alternatives(kind.type)
    if isinstance(kind, inspect.UnionType):
        return [alternative for member in kind.types for alternative in _alternatives(member)]
    return [kind]


def _expected(kinds: list[inspect.Type]) -> str:
    words = [
        " / ".join(map(str, kind.values)) if isinstance(kind, inspect.LiteralType) else _WORDS.get(type(kind), "a list")
        for kind in kinds
        if not isinstance(kind, inspect.NoneType)
    ]
    return " or ".join(words)
