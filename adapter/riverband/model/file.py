"""The model file: one zip with a JSON manifest and an entry a location."""

import io
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Annotated, Any, NamedTuple

import msgspec
from msgspec import Meta, Struct

from riverband._version import __version__
from riverband.config.layers import Config
from riverband.errors import RiverbandError
from riverband.files import patiently
from riverband.model.location import FORMAT, FitMetadata, LocationModel, decode
from riverband.notes import Event, NoteSink
from riverband.times import iso_time

MANIFEST = "manifest.json"
MAX_ENTRY_BYTES = 256 * 2**20
_FOLDER = "locations/"


class ModelError(RiverbandError):
    """A model file that cannot be used."""


class ManifestEntry(Struct, frozen=True, kw_only=True):
    """One fitted location."""

    file: Annotated[str, Meta(description="The zip entry that holds its arrays.")] = ""
    method: str
    simulated: Annotated[bool, Meta(description="Fitted on a continuous simulation, not on past forecasts.")]
    units: str
    forecast_parameter: str
    observed_parameter: str
    first: Annotated[str, Meta(description="The earliest valid time fitted.")]
    last: Annotated[str, Meta(description="The latest valid time fitted.")]
    leads: Annotated[int, Meta(description="How many leads were fitted.")]
    cases: int
    thresholds: Annotated[dict[str, float], Meta(description="Their levels when it was fitted.")] = {}
    neighbours: Annotated[tuple[str, ...], Meta(description="The other gauges that it found to foretell it.")] = ()

    @classmethod
    def of(cls, metadata: FitMetadata) -> "ManifestEntry":
        """The manifest's summary of a fit."""
        return cls(
            method=metadata.method,
            simulated=metadata.site.simulated,
            units=metadata.origin.units,
            forecast_parameter=metadata.origin.forecast.parameter,
            observed_parameter=metadata.origin.observed.parameter,
            first=iso_time(metadata.first),
            last=iso_time(metadata.last),
            leads=len(metadata.leads),
            cases=int(metadata.counts.sum()),
            thresholds=metadata.site.thresholds,
            neighbours=tuple(dict.fromkeys(metadata.origin.inputs[name].location for name in metadata.site.neighbours)),
        )


class Manifest(Struct, frozen=True, kw_only=True):
    """The manifest of a riverband model file."""

    format_version: int
    package_version: str
    settings: Annotated[dict[str, Any], Meta(description="The config that it was fitted with, flags included.")]
    locations: dict[str, ManifestEntry]
    refit_of: Annotated[str, Meta(description="For a refit by the host, the checksum of the model that it had.")] = ""
    refused: Annotated[dict[str, str], Meta(description="Why each of the other locations has no model.")]


class _Version(Struct):
    format_version: int


class StoredLocation(NamedTuple):
    """One location, ready for the file."""

    location: str
    entry: ManifestEntry
    blob: bytes


class ModelFile:
    """An open model file. It stays valid when a refit puts a new file in its place."""

    def __init__(self, source: Path | bytes, name: str = "") -> None:
        self.name = name or str(source if isinstance(source, Path) else "the model")
        file = source if isinstance(source, Path) else io.BytesIO(source)
        try:
            self._zip = patiently(lambda: zipfile.ZipFile(file), seconds=2)
        except FileNotFoundError:
            raise ModelError(f"{self.name}: the model file does not exist; `riverband fit` makes one") from None
        except (PermissionError, IsADirectoryError) as error:
            raise ModelError(f"{self.name}: the model file cannot be read: {error.strerror}") from error
        except Exception as error:  # zipfile has no one error for a damaged file
            raise self._damaged(error) from error
        try:
            self.manifest = self._manifest()
            self.config = Config(self.manifest.settings)
            self.config.validate()
            if isinstance(source, Path) or name.endswith(".zip"):
                self.config = self.config.beside(Path(source if isinstance(source, Path) else name).parent)
        except ValueError as error:
            self.close()
            raise self._damaged(error) from error
        except ModelError:
            self.close()
            raise

    @classmethod
    def empty(cls) -> "ModelFile":
        """The model of a service that has none: every location is forecast from the prior."""
        stream = io.BytesIO()
        write_model(stream, ModelContents(Config({"unfitted": "prior"}), (), {}))
        return cls(stream.getvalue(), "no model")

    def __enter__(self) -> "ModelFile":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the file."""
        self._zip.close()

    def checksum(self) -> str:
        """A short text that changes when any fit or setting does."""
        return f"{zlib.crc32(repr([entry.CRC for entry in self._zip.infolist()]).encode()):08x}"

    def load(self, location: str) -> LocationModel:
        """One location's model."""
        try:
            return decode(self.stored(location).blob)
        except ValueError as error:
            raise self._damaged(f"location {location}: {error}") from error

    def load_if_sound(self, location: str, notify: NoteSink) -> LocationModel | None:
        """One location's model; None if it has none, or after a note if its entry is damaged."""
        try:
            return self.load(location) if location in self.manifest.locations else None
        except ModelError as error:
            notify(Event.DAMAGED_MODEL, str(error))
            return None

    def stored(self, location: str) -> StoredLocation:
        """One location as the file holds it."""
        entry = self.manifest.locations[location]
        return StoredLocation(location, entry, self._read(entry.file))

    def _manifest(self) -> Manifest:
        text = self._read(MANIFEST)
        try:
            version = msgspec.json.decode(text, type=_Version).format_version
            if version > FORMAT:
                raise ModelError(
                    f"{self.name}: the model has format version {version}, and this riverband reads up to {FORMAT}; "
                    "upgrade riverband, or fit the model again"
                )
            return msgspec.json.decode(text, type=Manifest)
        except (msgspec.MsgspecError, RecursionError) as error:
            raise ValueError(f"{MANIFEST}: {error}") from error

    def _read(self, name: str) -> bytes:
        try:
            info = self._zip.getinfo(name)
            size = info.file_size
            if size > MAX_ENTRY_BYTES and info.compress_type != zipfile.ZIP_STORED:  # as we write it, nothing expands
                raise ValueError(f"{name} expands beyond the limit of {MAX_ENTRY_BYTES >> 20} MB")
            with self._zip.open(name) as stream:
                return stream.read(size + 1)  # reading past the end is what checks the checksum
        except KeyError:
            raise self._damaged(f"it has no {name}") from None
        except Exception as error:  # each decompressor has errors of its own
            raise self._damaged(error) from error

    def _damaged(self, cause: object) -> ModelError:
        return ModelError(f"{self.name}: damaged, or not a riverband model ({cause}); restore it or fit it again")


def is_model_file(path: Path) -> bool:
    """Whether a file is a model, whole or damaged, rather than data."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        if stream.read(50)[30:].startswith(_FOLDER.encode()):  # the name of a zip's first entry
            return True
    try:
        with zipfile.ZipFile(path) as archive:
            return MANIFEST in archive.namelist()
    except Exception:  # the reader of data will say what is wrong
        return False


class ModelContents(NamedTuple):
    """What goes into a model file."""

    config: Config
    locations: Iterable[StoredLocation]
    refused: dict[str, str]
    refit_of: str = ""


def write_model(stream: IO[bytes], contents: ModelContents) -> None:
    """Write a model. The same fits give the same bytes."""
    entries = {}
    with zipfile.ZipFile(stream, "w") as archive:
        for number, (location, entry, blob) in enumerate(contents.locations):
            entries[location] = msgspec.structs.replace(entry, file=f"{_FOLDER}{number}.bin")  # an id is never a path
            archive.writestr(zipfile.ZipInfo(entries[location].file), blob)
        manifest = Manifest(
            format_version=FORMAT,
            package_version=__version__,
            settings=contents.config.tree,
            locations=entries,
            refused=contents.refused,
            refit_of=contents.refit_of,
        )
        archive.writestr(zipfile.ZipInfo(MANIFEST), msgspec.json.format(msgspec.json.encode(manifest)))
