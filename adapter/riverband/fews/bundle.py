"""The bundle: one zip with a Python, riverband and its wheels, which runs in whatever folder it is unpacked into."""

import posixpath
import re
import stat
import subprocess
import sys
import tarfile
import time
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from email import message_from_bytes
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, TypeAlias

from packaging.requirements import Requirement

import riverband_models
from riverband.errors import RiverbandError, quoted
from riverband.files import protect, replacing
from riverband.formats.limits import check_expansion
from riverband.formats.sources import open_file, peek
from riverband.notes import Event, NoteSink

Files: TypeAlias = dict[str, bytes]  # by their paths in an archive

MAX_MEGABYTES = 150
# FEWS makes a file executable if its name has no extension, as python3.11 would have.
PROGRAMS = {"Windows": "python.exe", "Linux": "bin/python3"}
_OLDEST_PYTHON = 11  # 3.11
_GLIBC = range(17, 29)  # wheels for 2.17 to 2.28, which is that of Red Hat 8 and Debian 10
# The processor, as the header of a Windows or a Linux program codes it.
_WINDOWS_MACHINES = {b"PE\0\0\x64\x86": "AMD64", b"PE\0\0\x64\xaa": "ARM64"}
_LINUX_MACHINES = {b"\x3e\0": "x86_64", b"\xb7\0": "aarch64"}
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError, RuntimeError)
_SOURCES = "pass python.org's embeddable zip for Windows, or an install_only_stripped standalone build for Linux"
_LICENCE = re.compile(r"(?i)(licen[cs]e|copying|copyright|notice)")
_INSTALLED = re.compile(r"(^|/)(site-packages|dist-packages|__pycache__)/")
# Of a Python: what is for building and testing, and launchers, which hold an absolute path.
_UNUSED = re.compile(
    r"(?i)(bin|scripts|include|libs|share|doc|tcl|lib/pkgconfig)/|lib/(python3\.\d+/)?(test|idlelib|ensurepip|config-.*)/"
    r"|.*\.(a|pdb|_pth)$|lib/libpython3\.\d+\.so$"
)
# Of a wheel: its tests and their data. Other modules in those folders stay, as NumPy has imported one.
_TESTS = re.compile(r".*/tests/(.*/)?(test_[^/]*|[^/]*(?<!\.py))$")


class Python(NamedTuple):
    """The interpreter of a bundle."""

    version: str  # such as 3.11
    system: str  # Windows or Linux
    machine: str
    files: Files

    @property
    def packages(self) -> str:
        """The folder for riverband and the wheels."""
        return "Lib/site-packages" if self.system == "Windows" else f"lib/python{self.version}/site-packages"

    def lacking_library(self) -> str:
        """One that an installed Python takes from its system, or finds by an absolute path."""
        if self.system == "Windows":
            return "" if "vcruntime140_1.dll" in map(str.lower, self.files) else "the Visual C++ runtime"
        program = self.files[PROGRAMS["Linux"]]
        return "libpython" if b"\0libpython3" in program and b"$ORIGIN" not in program else ""

    def search_path(self) -> Files:
        """A ._pth file. With it Python ignores the server's PYTHONPATH, PYTHONHOME, registry and user packages."""
        stem, library = f"python{self.version.replace('.', '')}", f"../lib/python{self.version}"
        if self.system == "Windows":
            return {f"{stem}._pth": f"{stem}.zip\n.\nDLLs\nLib\n{self.packages}\n".encode()}
        return {f"{PROGRAMS[self.system]}._pth": f"{library}\n{library}/lib-dynload\n../{self.packages}\n".encode()}

    def needs(self, lines: Iterable[str] | None, extras: Iterable[str] = ()) -> Iterator[Requirement]:
        """Those of a package's requirements that hold for this Python, without their conditions."""
        os_name, platform = ("nt", "win32") if self.system == "Windows" else ("posix", "linux")
        facts = {"os_name": os_name, "sys_platform": platform, "platform_system": self.system}
        facts |= {"python_version": self.version, "python_full_version": f"{self.version}.0"}
        facts |= {"platform_machine": self.machine}
        for requirement in map(Requirement, lines or ()):
            marker, requirement.marker = requirement.marker, None
            if not marker or any(marker.evaluate(facts | {"extra": extra}) for extra in ("", *extras)):
                yield requirement


def write_bundle(archive: Path, out: Path, extras: list[str], notify: NoteSink) -> Python:
    """Bundle the running riverband with the Python in an archive. That is not run, so it can be for any system."""
    protect(archive)
    python = _read_python(archive)
    if lacking := python.lacking_library():
        notify(Event.INPUT_QUIRK, f"{archive}: relies on the server for {lacking}; to avoid that, {_SOURCES}")
    try:
        installed = metadata.distribution("riverband")
    except metadata.PackageNotFoundError:
        raise RiverbandError("this riverband is not installed, so its needs are unknown; install it with pip") from None
    packages = _own_code()
    for name in ("METADATA", "licenses/LICENSE"):
        packages[f"riverband-{installed.version}.dist-info/{name}"] = (installed.read_text(name) or "").encode()
    with TemporaryDirectory() as scratch:
        packages |= _download(set(python.needs(installed.requires, extras)), python, Path(scratch))
    files = python.files | python.search_path() | {f"{python.packages}/{name}": one for name, one in packages.items()}
    with replacing(out) as temporary:
        _write_zip(temporary, files)
        if (size := temporary.stat().st_size / 1e6) > MAX_MEGABYTES:
            raise RiverbandError(f"{out}: would have {size:.0f} MB, and the limit is {MAX_MEGABYTES}; {_SOURCES}")
    return python


def program_in(bundle: Path, notify: NoteSink) -> str:
    """The interpreter's path in a bundle, once that is known to be whole."""
    files = _read_archive(bundle, keep_packages=True)
    code = {name.partition("/site-packages/")[2]: content for name, content in files.items()}
    programs = files.keys() & PROGRAMS.values()
    if not (programs and "riverband/__main__.py" in code and zipfile.is_zipfile(bundle)):
        raise RiverbandError(f"{bundle}: is not a bundle; make one with `riverband bundle`")
    if not _own_code().items() <= code.items():
        notify(Event.INPUT_QUIRK, f"{bundle}: holds another riverband, which may not know this configuration")
    return programs.pop()


def _own_code() -> Files:
    """From where it was imported, so that an editable installation does too. No index has riverband."""
    folders = [Path(__file__).parents[1], Path(riverband_models.__file__).parent]
    return {
        path.relative_to(folder.parent).as_posix(): path.read_bytes()
        for folder in folders
        for path in folder.rglob("*")
        if path.is_file() and path.parent.name != "__pycache__"
    }


def _read_python(archive: Path) -> Python:
    """It may lie in a folder of the archive. What was installed into it is left behind."""
    held = _read_archive(archive, keep_packages=False)
    landmarks = (re.fullmatch(r"(.*/)?(?:python3(\d+)\.dll|lib/python3\.(\d+)/os\.py)", name) for name in held)
    found = min(filter(None, landmarks), key=lambda match: len(match[1] or ""), default=None)
    if not found:
        raise RiverbandError(f"{archive}: holds no whole Python; {_SOURCES}")
    root, minor, system = found[1] or "", int(found[2] or found[3]), "Windows" if found[2] else "Linux"
    if minor < _OLDEST_PYTHON:
        raise RiverbandError(f"{archive}: holds Python 3.{minor}, and riverband needs 3.{_OLDEST_PYTHON} or later")
    files = {name.removeprefix(root): content for name, content in held.items() if name.startswith(root)}
    program = files.get(f"bin/python3.{minor}") or files.get(PROGRAMS[system], b"")
    if system == "Windows":
        header = int.from_bytes(program[60:64], "little")
        machine = _WINDOWS_MACHINES.get(program[header : header + 6])
    else:
        machine = _LINUX_MACHINES.get(program[18:20]) if b"/ld-linux" in program else None  # that is glibc's loader
    if not machine:
        raise RiverbandError(f"{archive}: holds no 64-bit Python for Windows, or for Linux with glibc; {_SOURCES}")
    kept = {name: content for name, content in files.items() if not _UNUSED.match(name) or _LICENCE.search(name)}
    return Python(f"3.{minor}", system, machine, kept | {PROGRAMS[system]: program})


def _read_archive(path: Path, *, keep_packages: bool) -> Files:
    """A link becomes a copy, as FEWS unpacks no links. One that leads to no file in the archive is dropped."""
    files, links, total = {}, {}, 0
    try:
        for name, content, is_link in _entries(path):
            check_expansion(str(path), path.stat().st_size, total := total + len(content))
            name = posixpath.normpath(name.replace("\\", "/"))
            if re.match(r"/|\.\./|\w:", name):
                raise RiverbandError(f"{path}: {quoted(name)} would be unpacked outside the bundle's folder")
            if is_link:
                links[name] = posixpath.normpath(posixpath.join(posixpath.dirname(name), content.decode()))
            elif keep_packages or not _INSTALLED.search(name):
                files[name] = content
    except _DAMAGE as error:
        raise RiverbandError(f"{path}: is not a whole .zip or .tar.gz; fetch or make it again") from error
    while copies := {name: files[links.pop(name)] for name in list(links) if links[name] in files}:
        files |= copies
    return files


def _entries(path: Path) -> Iterator[tuple[str, bytes, bool]]:
    """Each file's name, its content, and whether it is a link, whose content is its target."""
    with open_file(path) as stream:
        if peek(stream, 2) == b"PK":
            with zipfile.ZipFile(stream) as zipped:
                for entry in zipped.infolist():
                    if not entry.filename.endswith(("/", "\\")):
                        yield entry.filename, zipped.read(entry), stat.S_ISLNK(entry.external_attr >> 16)
        else:
            with tarfile.open(fileobj=stream) as tarred:
                for member in tarred:
                    if member.issym():
                        yield member.name, member.linkname.encode(), True
                    elif content := tarred.extractfile(member):
                        yield member.name, content.read(), False
                tarred.fileobj.read(tarfile.RECORDSIZE * 100)  # to the end, where gzip compares its checksum


def _download(wanted: set[Requirement], python: Python, scratch: Path) -> Files:
    """Pip judges a condition such as "on Windows" by this machine. So ask again for what the server needs besides."""
    platforms = [f"manylinux_2_{minor}_{python.machine}" for minor in _GLIBC] + [f"manylinux2014_{python.machine}"]
    platforms = [f"win_{python.machine.lower()}"] if python.system == "Windows" else platforms
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:", "--implementation=cp"]
    pip += [f"--python-version={python.version}", *(f"--platform={platform}" for platform in platforms)]
    while True:
        folder = scratch / str(len(wanted))
        command = [*pip, f"--dest={folder}", *sorted(map(str, wanted))]
        if (done := subprocess.run(command, capture_output=True, text=True, errors="replace")).returncode:
            cause = "\n".join(done.stderr.strip().splitlines()[-3:])
            raise RiverbandError(f"pip got no wheels for Python {python.version} on {python.system}:\n{cause}")
        files = {name: content for wheel in folder.iterdir() for name, content in _wheel_files(wheel).items()}
        packages = (message_from_bytes(files[name]) for name in files if name.partition("/")[2] == "METADATA")
        needed = {one for package in packages for one in python.needs(package.get_all("Requires-Dist"))}
        if needed <= wanted:
            return files
        wanted = wanted | needed


def _wheel_files(wheel: Path) -> Files:
    """As pip would install them, with their licences, but without scripts and manuals."""
    files = {re.sub(r"^[^/]*\.data/(purelib|platlib)/", "", name): content for name, content, _ in _entries(wheel)}
    unused = {name for name in files if _TESTS.match(name) or re.match(r"[^/]*\.data/", name)}
    return {name: content for name, content in files.items() if name not in unused or _LICENCE.search(name)}


def _write_zip(path: Path, files: Files) -> None:
    now = time.localtime()[:6]  # by a file's time, Python knows that what it compiled from an earlier bundle is stale
    with zipfile.ZipFile(path, "w") as zipped:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name, now)
            entry.create_system = 3  # Unix, or unzip would ignore the mode
            entry.external_attr = (stat.S_IFREG | (0o755 if name in PROGRAMS.values() else 0o644)) << 16
            zipped.writestr(entry, files[name], zipfile.ZIP_DEFLATED)
