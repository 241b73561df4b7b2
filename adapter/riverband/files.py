"""Writing files so that a crash or a full disk never leaves half of one, and no input is written over."""

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from riverband.errors import RiverbandError

Result = TypeVar("Result")
_inputs: ContextVar[set[object] | None] = ContextVar("inputs", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within this block, which is one command, no file that was given to `protect` can be replaced."""
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def protect(*paths: Path) -> None:
    """Count files among the command's inputs."""
    if (inputs := _inputs.get()) is not None:
        inputs.update(file_id(path) for path in paths if path.is_file())


def file_id(path: Path) -> object:
    """What is the same for every name of a file: through links, and in any case where the system ignores case."""
    with suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def forward_slashes(text: str) -> str:
    """A path that was written with either slash, single or doubled. Only a network share starts with two."""
    text = text.replace("\\", "/")
    return ("/" if text.startswith("//") else "") + re.sub("/+", "/", text)


def check_not_input(path: Path) -> None:
    """Raise if writing this file would destroy an input of the command."""
    if (inputs := _inputs.get()) and file_id(path) in inputs:
        raise RiverbandError(f"{path}: is the input of this command, and would be lost; choose another output")


@contextmanager
def replacing(path: Path, *, durable: bool = False, patience: int = 60) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and rename it to `path` when the block ends without error.

    A `durable` file reaches the disk before the rename, so that a power cut leaves the old one or the new one.
    On Windows, a file that is in use is waited for, for `patience` seconds.
    """
    check_not_input(path)
    temporary = path.parent / f".{path.name}.{os.urandom(4).hex()}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        check_not_input(path)  # again, as inputs may be read while the output is written
        if durable:
            _sync(temporary, os.O_RDWR)
        patiently(lambda: temporary.replace(path), patience)
        if durable:
            with suppress(OSError):  # Windows and some network drives cannot sync a folder
                _sync(path.parent, os.O_RDONLY)
    except OSError as error:
        raise RiverbandError(f"{path}: cannot be written: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def temporary_folder_error(error: OSError) -> RiverbandError:
    """The error for a fault of the temporary folder, so that no output file gets the blame."""
    import tempfile

    folder = f" {tempfile.tempdir}" if tempfile.tempdir else ""
    return RiverbandError(
        f"the temporary folder{folder} cannot hold the data: {error.strerror or error}. "
        "Free some space there, or set TMPDIR to another folder"
    )


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def patiently(action: Callable[[], Result], seconds: int) -> Result:
    """Windows refuses to replace a file that is being read, and to open one that is being renamed; so wait for that."""
    for _ in range(4 * seconds if os.name == "nt" else 0):
        with suppress(PermissionError):
            return action()
        time.sleep(0.25)
    return action()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text with the same line ends on every platform."""
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode())
