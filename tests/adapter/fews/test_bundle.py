"""The bundle, from made-up Pythons and wheels: the real pip fetches those from a folder, with no network."""

import io
import os
import random
import stat
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from fews_player import Player, check_ids, held, validate
from fews_region import copy_into, region_database, write_region
from fews_start_up import StartUp, parse, texts
from riverband.fews import bundle
from rivers import TIME0, river
from support import ROOT

FORECAST = "Riverband_Forecast"
IDS = ["--forecast-module", "Hydro", "--observed-module", "Gauges", "--forecast-type", "external"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NEEDED = {Requirement(line).name.replace("-", "_") for line in PROJECT["dependencies"]}
BINARY = ["cp312-cp312-win_amd64", "cp311-cp311-win_amd64", "cp312-cp312-win_arm64"]
BINARY += ["cp312-cp312-manylinux_2_27_x86_64", "cp312-cp312-manylinux2014_aarch64"]
NUMPY = ["numpy/core.py", "numpy/tests/_helper.py", "numpy/tests/data/LICENSE", "numpy.libs/blas.dll"]
NUMPY_UNUSED = ["numpy/tests/test_core.py", "numpy/tests/data/table.csv", "numpy-9999.data/scripts/f2py"]


def exe(machine=0x8664):
    """The start of a program in Microsoft's PE format."""
    return (
        b"MZ".ljust(60, b"\0")
        + (128).to_bytes(4, "little").ljust(68, b"\0")
        + b"PE\0\0"
        + machine.to_bytes(2, "little")
    )


def elf(machine=62, loader=b"/lib64/ld-linux-x86-64.so.2", search=b"$ORIGIN/../lib"):
    start = b"\x7fELF\x02\x01".ljust(18, b"\0") + machine.to_bytes(2, "little")
    return b"\0".join([start, loader, b"libpython3.12.so.1.0", search])


EMBEDDABLE = {"python.exe": exe(), "python312._pth": b"python312.zip\n.\n", "LICENSE.txt": b"PSF"}
EMBEDDABLE |= dict.fromkeys(["python3.dll", "python312.dll", "python312.zip", "_ssl.pyd", "vcruntime140_1.dll"], b"x")
# A text is a link's target.
STANDALONE = {
    "python/bin/python": "python3",
    "python/bin/python3": "python3.12",
    "python/bin/python3.12": elf(),
    "python/bin/pip": b"#!/install/bin/python3",
    "python/include/python3.12/Python.h": b"",
    "python/lib/libpython3.12.so": "libpython3.12.so.1.0",
    "python/lib/libpython3.12.so.1.0": b"library",
    "python/lib/libz.so": "libz.so.1",
    "python/lib/libz.so.1": "../lib/libz.so.1.3",
    "python/lib/libz.so.1.3": b"zlib",
    "python/lib/elsewhere": "/etc/hostname",
    "python/lib/circle": "circle",
    "python/lib/python3.12/os.py": b"",
    "python/lib/python3.12/LICENSE.txt": b"PSF",
    "python/lib/python3.12/config-3.12-x86_64-linux-gnu/Makefile": b"",
    "python/lib/python3.12/site-packages/pip/__init__.py": b"",
    "python/share/licenses/zlib": b"",
    "python/share/man/python3.1": b"",
}


def pack(path, files):
    if path.suffix == ".gz":
        with tarfile.open(path, "w:gz") as archive:
            for name, content in files.items():
                member = tarfile.TarInfo(name)
                if isinstance(content, str):
                    member.type, member.linkname, content = tarfile.SYMTYPE, content, b""
                member.size = len(content)
                archive.addfile(member, io.BytesIO(content))
        return path
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (stat.S_IFLNK if isinstance(content, str) else stat.S_IFREG) << 16
            archive.writestr(entry, content)
    return path


def unpacked(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write_wheel(folder, name, tag="py3-none-any", requires=(), files=()):
    lines = [
        "Metadata-Version: 2.1",
        f"Name: {name}",
        "Version: 9999",
        *(f"Requires-Dist: {r}" for r in requires),
    ]
    about = {"METADATA": "\n".join(lines), "WHEEL": f"Wheel-Version: 1.0\nTag: {tag}", "licenses/LICENSE": name}
    content = {f"{name}-9999.dist-info/{key}": text.encode() for key, text in about.items()}
    content |= dict.fromkeys([f"{name}/__init__.py", *files], tag.encode())
    pack(folder / f"{name}-9999-{tag}.whl", content)


@pytest.fixture(scope="module")
def make(cli, tmp_path_factory):
    """Run the command on an archive of some files. The index has a riverband too, which is not ours."""
    index = tmp_path_factory.mktemp("index")
    for name in NEEDED - {"numpy", "click", "matplotlib"} | {"riverband", "netcdf4", "console", "newer", "unasked"}:
        write_wheel(index, name)
    for tag in BINARY:
        write_wheel(index, "numpy", tag, files=[*NUMPY, *NUMPY_UNUSED, "numpy-9999.data/platlib/moved.py"])
    conditions = ['colours; platform_system == "Windows"', 'newer; python_version >= "3.12"', 'unasked; extra == "x"']
    write_wheel(index, "click", requires=conditions)
    write_wheel(index, "matplotlib", requires=["packaging"])
    write_wheel(index, "colours", requires=['console; sys_platform == "win32"'])

    def run(files, *options, name="python.zip", code=0):
        folder = tmp_path_factory.mktemp("bundle")
        archive = files if isinstance(files, Path) else pack(folder / name, files)
        with pytest.MonkeyPatch.context() as patch:
            for key, value in {"CONFIG_FILE": os.devnull, "NO_INDEX": "1", "FIND_LINKS": index.as_uri()}.items():
                patch.setenv(f"PIP_{key}", value)
            result = cli("bundle", "--python", archive, "--out", folder / "out.zip", *options, code=code)
        assert [path.name for path in folder.iterdir() if path != archive] == ([] if code else ["out.zip"])
        return folder / "out.zip", result

    return run


@pytest.fixture(scope="module")
def windows(make):
    path, result = make(EMBEDDABLE)
    assert "Python 3.12 for Windows" in result.stdout
    assert result.stderr == ""
    return path


def packages(files):
    return {name.split("/")[-2].partition("-")[0] for name in files if name.endswith(".dist-info/METADATA")}


def test_the_embeddable_zip_gets_what_its_own_system_and_version_need(windows):
    files = unpacked(windows)
    assert packages(files) == NEEDED | {"riverband", "colours", "console", "newer"}
    assert files["Lib/site-packages/numpy/core.py"] == b"cp312-cp312-win_amd64"
    assert files["python312._pth"].split() == [b"python312.zip", b".", b"DLLs", b"Lib", b"Lib/site-packages"]
    assert all(files[name] == content for name, content in EMBEDDABLE.items() if not name.endswith("_pth"))


def test_tests_and_scripts_go_and_every_licence_stays(windows):
    files = {name.removeprefix("Lib/site-packages/"): content for name, content in unpacked(windows).items()}
    assert {*NUMPY, "moved.py"} <= files.keys()
    assert not files.keys() & NUMPY_UNUSED
    assert all(files[f"{name}-9999.dist-info/licenses/LICENSE"] == name.encode() for name in NEEDED)
    (own,) = [content for name, content in files.items() if name.startswith("riverband-") and "LICENSE" in name]
    assert own.split() == (ROOT / "LICENSE").read_bytes().split()


def test_riverband_is_the_one_that_runs_and_not_the_indexs(windows):
    files = unpacked(windows)
    for folder in (ROOT / "adapter", ROOT / "models"):
        for path in (one for one in folder.rglob("*.*") if one.is_file() and one.suffix != ".pyc"):
            assert files[f"Lib/site-packages/{path.relative_to(folder).as_posix()}"] == path.read_bytes()
    assert not [
        name for name in files if "riverband-9999" in name or name.endswith((".pyc", "direct_url.json", ".pth"))
    ]


@pytest.mark.parametrize("name", ["python.tar.gz", "python.zip"])
def test_a_standalone_build_loses_its_links_and_what_is_for_building(make, name):
    path, result = make(STANDALONE, "--netcdf", name=name)
    files = unpacked(path)
    assert result.stderr == ""
    assert files["lib/python3.12/site-packages/numpy/core.py"] == b"cp312-cp312-manylinux_2_27_x86_64"
    assert {"netcdf4", "newer"} <= packages(files)
    assert {name: content for name, content in files.items() if "site-packages" not in name and "_pth" not in name} == {
        "bin/python3": elf(),
        "lib/libpython3.12.so.1.0": b"library",
        **dict.fromkeys(["lib/libz.so", "lib/libz.so.1", "lib/libz.so.1.3"], b"zlib"),
        "lib/python3.12/LICENSE.txt": b"PSF",
        "lib/python3.12/os.py": b"",
        "share/licenses/zlib": b"",
    }
    with zipfile.ZipFile(path) as archive:
        assert stat.filemode(archive.getinfo("bin/python3").external_attr >> 16) == "-rwxr-xr-x"


def test_a_plain_folder_brings_nothing_that_was_installed_into_it(make):
    left = [
        "Lib/site-packages/numpy/old.py",
        "Scripts/pip.exe",
        "Lib/test/x.py",
        "Lib/__pycache__/os.pyc",
        "python._pth",
    ]
    plain = dict.fromkeys([*left, "python311.dll", "Lib/os.py", "DLLs/_ssl.pyd"], b"x") | {"python.exe": exe()}
    path, result = make({f"./my python\\3.11/{name}": content for name, content in plain.items()})
    files = unpacked(path)
    assert files.keys() & plain.keys() == plain.keys() - left
    assert files["Lib/site-packages/numpy/core.py"] == b"cp311-cp311-win_amd64"
    assert "relies on the server for the Visual C++ runtime" in result.stderr


def test_a_python_that_cannot_be_moved_is_pointed_out(make):
    path, result = make(STANDALONE | {"python/bin/python3.12": elf(183, search=b"/opt/python/lib")})
    assert "relies on the server for libpython" in result.stderr
    assert unpacked(path)["lib/python3.12/site-packages/numpy/core.py"].endswith(b"aarch64")


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({}, "holds no whole Python"),
        ({"venv/Scripts/python.exe": exe(), "venv/pyvenv.cfg": b""}, "holds no whole Python"),
        ({"python.exe": exe(), "python310.dll": b""}, "holds Python 3.10, and riverband needs 3.11"),
        (EMBEDDABLE | {"python.exe": exe(0x14C)}, "no 64-bit Python"),
        ({"python312.dll": b""}, "no 64-bit Python"),
        (STANDALONE | {"python/bin/python3.12": elf(loader=b"/lib/ld-musl-x86_64.so.1")}, "with glibc"),
        (STANDALONE | {"python/bin/python3.12": b"\xcf\xfa\xed\xfe"}, "for Windows, or for Linux"),
        (STANDALONE | {"python/bin/python3.12": "/usr/bin/python3.12"}, "no 64-bit Python"),
        *((EMBEDDABLE | {name: b""}, "outside the bundle") for name in ("../x", "a/../../x", "/x", "C:/x", "..\\x")),
    ],
)
def test_an_archive_that_would_not_run_is_refused(make, files, cause):
    error = make(files, code=1)[1].stderr
    assert cause in error
    assert "python.zip: " in error


@pytest.mark.parametrize("name", ["python.tar.gz", "python.zip"])
@pytest.mark.parametrize("seed", range(4))
def test_a_cut_or_spoilt_download_is_refused(make, tmp_path, name, seed):
    draw = random.Random(seed)
    path = pack(tmp_path / name, STANDALONE | {"python/lib/noise": draw.randbytes(200_000)})
    content, place = bytearray(path.read_bytes()), draw.randrange(10_000, 190_000)
    content[place] ^= 1
    path.write_bytes(content[:place] if seed % 2 else content)
    error = make(path, code=1)[1].stderr
    assert f"{name}: " in error
    assert "unexpected" not in error


def test_a_missing_wheel_is_named(make):
    error = make({"python.exe": exe(), "python399.dll": b""}, code=1)[1].stderr
    assert "no wheels for Python 3.99 on Windows" in error
    assert "numpy" in error


def test_a_bundle_that_is_too_large_is_not_written(make, monkeypatch):
    assert bundle.MAX_MEGABYTES == 150
    monkeypatch.setattr(bundle, "MAX_MEGABYTES", 0.1)
    monkeypatch.setattr(bundle, "_download", lambda *_: {})
    assert "the limit is" in make(STANDALONE, code=1)[1].stderr


@pytest.mark.skipif(sys.platform != "linux", reason="lays out this Python as on Linux")
def test_an_unpacked_bundle_runs_its_own_packages_whatever_the_server_has_set(make, tmp_path, monkeypatch):
    """The interpreter is the real one. To keep the archive small, its library is linked in after unpacking."""
    library, folder = f"lib/python{sysconfig.get_python_version()}", tmp_path / "Région home"
    monkeypatch.setattr(bundle, "_download", lambda *_: {})
    path, _ = make({"bin/python3": Path(sys.executable).resolve().read_bytes(), f"{library}/os.py": b""})
    with zipfile.ZipFile(path) as archive:
        archive.extractall(folder, [name for name in archive.namelist() if name != f"{library}/os.py"])
    for one in Path(os.__file__).parent.iterdir():
        if one.name not in ("site-packages", "__pycache__"):
            (folder / library / one.name).symlink_to(one)
    (folder / "bin" / "python3").chmod(0o755)
    (tmp_path / "riverband.py").write_text("raise SystemExit(3)")
    server = {"PYTHONPATH": str(tmp_path), "PYTHONHOME": str(tmp_path), "LD_LIBRARY_PATH": f"{sys.base_prefix}/lib"}
    command = [folder / "bin" / "python3", "-c", "import riverband; print(riverband.__file__)"]
    found = subprocess.run(command, cwd=tmp_path, env=server, capture_output=True, check=True).stdout
    assert Path(os.fsdecode(found.strip())) == folder / library / "site-packages" / "riverband" / "__init__.py"


def test_fews_unpacks_the_bundle_for_each_module_and_starts_its_python(windows, init, out, cli, tmp_path):
    result = init(*IDS, "--bundle", windows, "--memory", tmp_path / "shared", config="traces: 3")
    assert "FEWS will start python.exe -m riverband, from the bundle" in result.stdout
    assert "another riverband" not in result.stderr
    check_ids(out)
    readings, forecasts = river()
    database = held("Gauges", "external historical", readings) + held("Hydro", "external forecasting", forecasts)
    player, programs = Player(out, cli, database), set()

    def start(command, _):
        assert (command[0].read_bytes(), *map(str, command[1:3])) == (exe(), "-m", "riverband")
        assert not command[0].is_relative_to(player.folders["dumpDir"])
        programs.add(command[0])
        cli(*command[3:])

    assert set(player.run(FORECAST, TIME0, start=start)["A", "status", "", "", ""]) == {0}
    player.run("Riverband_Refit", TIME0, start=start)
    player.run("Riverband_Monitor", TIME0, start=start)
    assert len(programs) == 3


def test_a_new_bundle_leaves_nothing_of_the_last(windows, init, cli, tmp_path):
    region = write_region(tmp_path / "Config")
    older = pack(tmp_path / "older.zip", unpacked(windows) | {"Lib/site-packages/riverband/__main__.py": b"", "x": b""})

    def install(name, *options):
        result = init("--merge-with", region, "--location-set", "Gauges", *options, fitted=False, out=name)
        copy_into(region, tmp_path / name)
        return result

    assert "older.zip: holds another riverband" in install("first", "--bundle", older).stderr
    player = Player(region, cli, region_database("A", "B"))
    player.run(FORECAST, TIME0)
    assert (player.folders["exportDataSetDir"] / "x").exists()
    install("second", "--bundle", windows)
    StartUp(region)
    player.run(FORECAST, TIME0)
    assert not (player.folders["exportDataSetDir"] / "x").exists()
    assert "Riverband_Bundle.zip" in install("third").stdout.partition("Delete these")[2]


@pytest.mark.shared
def test_the_modules_of_a_bundle_follow_their_schema(windows, init, out):
    init(*IDS, "--bundle", windows, "--seasonal")
    assert validate(out) > 15


@pytest.mark.parametrize(
    ("option", "program", "arguments"),
    [
        ("--python", "$PYTHON_EXE$", ["-m", "riverband", "run"]),
        ("--executable", "C:\\Python 3\\Python.exe", ["-m", "riverband", "run"]),
        ("--executable", "/usr/bin/python3.12", ["-m", "riverband", "run"]),
        ("--executable", "/opt/python/bin/riverband", ["run"]),
    ],
)
def test_any_python_is_called_with_the_module(init, out, option, program, arguments):
    init(*IDS, option, program)
    module = parse(out / "ModuleConfigFiles" / "Riverband" / f"{FORECAST}.xml")
    assert (module.findtext(".//executable"), texts(module, ".//argument")[:-1]) == (program, arguments)


def test_without_a_program_of_its_own_riverband_names_its_python(init, monkeypatch):
    monkeypatch.setattr("shutil.which", lambda *_, **__: None)
    assert f"FEWS will start {Path(sys.executable).as_posix()} -m riverband" in init(*IDS).stdout


def test_init_fews_ships_only_a_whole_bundle(windows, init, out, tmp_path):
    (tmp_path / "cut.zip").write_bytes(windows.read_bytes()[:-100])
    assert "cut.zip: is not a whole" in init("--bundle", tmp_path / "cut.zip", code=1).stderr
    assert "is not a bundle" in init("--bundle", pack(tmp_path / "python.zip", EMBEDDABLE), code=1).stderr
    assert "is not a bundle" in init("--bundle", pack(tmp_path / "b.tar.gz", unpacked(windows)), code=1).stderr
    assert "no such file" in init("--bundle", tmp_path / "absent.zip", code=1).stderr
    assert "only one of" in init("--bundle", windows, "--python", "python", code=2).stderr
    assert not out.exists()
