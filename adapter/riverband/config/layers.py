"""A config: settings for all locations, with exceptions for some."""

from collections.abc import Collection, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any, TypeAlias

import msgspec

from riverband.config.settings import FILE_KEYS, RUN_KEYS, Settings
from riverband.errors import RiverbandError
from riverband.times import parse_duration, parse_time
from riverband_models.postprocessors import METHODS, classes
from riverband_models.postprocessors.base import Method

Tree: TypeAlias = dict[str, Any]


def merge(base: Tree, over: Tree) -> Tree:
    """Lay one tree over another: blocks merge key by key, and anything else is replaced."""
    merged = dict(base)
    for key, value in over.items():
        both_blocks = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = merge(base[key], value) if both_blocks else value
    # A threshold that is given anew replaces its namesake, whether that was in discharge or in stage.
    for key, other in (("thresholds", "stage_thresholds"), ("stage_thresholds", "thresholds")):
        if isinstance(over.get(key), dict) and isinstance(merged.get(other), dict):
            merged[other] = {name: level for name, level in merged[other].items() if name not in over[key]}
    return merged


def _without(tree: Tree, shared: Tree) -> Tree:
    return {
        key: _without(value, shared[key]) if isinstance(value, dict) and isinstance(shared.get(key), dict) else value
        for key, value in tree.items()
        if key not in shared or value != shared[key]
    }


class Config:
    """A tree of plain values that has passed `config.file.check`; the model file stores it as it is."""

    def __init__(self, tree: Tree | None = None) -> None:
        self.tree: Tree = tree or {}
        self.locations: dict[str, Tree] = self.tree.get("locations", {})
        self._general = {key: value for key, value in self.tree.items() if key != "locations"}
        self._settings: dict[str | None, Settings] = {}

    def validate(self) -> None:
        """Raise `ValueError` unless the settings are sound; for a tree that has been stored and read again."""
        if not isinstance(self.locations, dict) or not all(isinstance(one, dict) for one in self.locations.values()):
            raise ValueError("the settings of its locations are malformed")
        for location in (None, *self.locations):
            try:
                faults = self.settings(location).faults()
            except msgspec.ValidationError as error:
                raise ValueError(f"settings: {error}") from error
            for path, cause in faults:
                raise ValueError(f"settings: {'.'.join(path)}: {cause}")

    def branch(self, location: str | None) -> Tree:
        """Everything that applies to one location, or with None to a location that has no block of its own."""
        return merge(self._general, self.locations[location]) if location in self.locations else self._general

    def settings(self, location: str | None = None) -> Settings:
        """One location's settings."""
        key = location if location in self.locations else None
        if key not in self._settings:
            plain = {name: value for name, value in self.branch(key).items() if name not in METHODS}
            self._settings[key] = msgspec.convert(plain, Settings)
        return self._settings[key]

    def method(self, location: str | None = None) -> Method:
        """One location's method, with its options."""
        name = self.settings(location).method
        kind = classes(name)[0]
        prior = {"prior": self.settings(location).prior} if "prior" in kind.__struct_fields__ else {}
        try:
            method: Method = msgspec.convert(prior | self.branch(location).get(name, {}), kind)
        except msgspec.ValidationError as error:
            raise RiverbandError(f"the options of {name} for location {location} do not go together: {error}") from None
        return method

    def overridden_by(self, other: "Config") -> "Config":
        """This config with another laid over it, whose general settings also override this one's locations."""
        locations = {}
        for location in {**self.locations, **other.locations}:
            locations[location] = merge(self.locations.get(location, {}), other.branch(location))
        return Config(merge(self._general, other._general) | ({"locations": locations} if locations else {}))

    def overridden(self, **flags: Any) -> "Config":
        """This config with command-line flags laid over it; a flag that is None was not given."""
        return self.overridden_by(Config({key: value for key, value in flags.items() if value is not None}))

    def portable(self) -> "Config":
        """This config as a model stores it: with the names of files, since their paths are one machine's."""

        def named(tree: Tree) -> Tree:
            return tree | {key: PureWindowsPath(tree[key]).name for key in FILE_KEYS if tree.get(key)}

        locations = {location: named(tree) for location, tree in self.locations.items()}
        return Config(named(self._general) | ({"locations": locations} if locations else {}))

    def beside(self, folder: Path) -> "Config":
        """This stored config with the path of each prior that lies in `folder`, which is the model's."""

        def found(tree: Tree) -> Tree:
            path = folder / PureWindowsPath(tree.get("prior") or "").name
            return tree | {"prior": str(path.absolute())} if tree.get("prior") and path.is_file() else tree

        if not any(tree.get("prior") for tree in (self._general, *self.locations.values())):
            return self
        return Config(found(self._general) | {"locations": {name: found(one) for name, one in self.locations.items()}})

    def with_aliases(self, aliases: Mapping[str, str]) -> "Config":
        """This config with the block under each alias laid over that of the location that it stands for."""
        if not aliases.keys() & self.locations.keys():
            return self
        locations = {name: tree for name, tree in self.locations.items() if name not in aliases}
        for alias in sorted(aliases.keys() & self.locations.keys()):
            # Layering copies the general settings into every block; those are not the alias's own.
            locations[aliases[alias]] = merge(
                locations.get(aliases[alias], {}), _without(self.locations[alias], self._general)
            )
        return Config(self._general | {"locations": locations})

    def with_parameters(self, forecast: str | None, observed: str | None) -> "Config":
        """This config with the parameter ids of flags or run properties laid over it; an empty one was not given."""
        given = {"forecast": forecast, "observed": observed}
        return self.overridden(**{role: {"parameter": name} for role, name in given.items() if name})

    def for_run(self, other: "Config", fitted: Collection[str] | None = None) -> tuple["Config", list[str]]:
        """Lay over this fitted config what needs no refit, and name the changed keys that do need one.

        Where the `fitted` locations are given, the others take all their settings: there is nothing to refit.
        """
        asked = self.overridden_by(other)
        if fitted is not None and not fitted:
            return asked, []
        ignored = {
            key
            for location in (None, *other.locations)
            if location is None or fitted is None or location in fitted
            for key in other.branch(location)
            if key not in RUN_KEYS and asked._meaning(key, location) != self._meaning(key, location)
        }

        def usable(tree: Tree) -> Tree:
            return {key: value for key, value in tree.items() if key in RUN_KEYS}

        locations = {location: usable(tree) for location, tree in other.locations.items()}
        combined = self.overridden_by(Config(usable(other._general) | {"locations": locations}))
        if fitted is not None:
            locations = {name: (combined if name in fitted else asked).locations[name] for name in asked.locations}
            # A fit keeps its own delay, so this one reaches only the locations that have none.
            delay = {key: value for key, value in other._general.items() if key == "observation_delay"}
            combined = Config(combined._general | delay | {"locations": locations})
        return combined, sorted(ignored)

    def _meaning(self, key: str, location: str | None) -> object:
        """What a key amounts to, however it is spelt and whether or not it is left at its default."""
        settings = self.settings(location)
        if key in METHODS:
            used = {self.settings(place).method for place in ((location,) if location else (None, *self.locations))}
            defaults = {field.encode_name: field.default for field in msgspec.structs.fields(classes(key)[0])}
            return key in used and msgspec.json.encode(defaults | self.branch(location).get(key, {}))
        if key == "frequency":
            return PureWindowsPath(settings.frequency or "").name
        if key == "since":
            return settings.since and parse_time(settings.since)
        if key == "leads":
            return settings.lead_hours()
        return parse_duration(settings.observation_delay) if key == "observation_delay" else getattr(settings, key)
