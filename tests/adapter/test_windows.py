"""What only Windows does to a command, brought about on any system."""

import ntpath
import os
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import PureWindowsPath
from types import SimpleNamespace

import click
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riverband import cli, files, parallel
from riverband.errors import RiverbandError
from riverband.fews import run_file
from riverband.fews.configuration.host import Host
from riverband.files import forward_slashes
from riverband.model.file import ModelFile
from support import ROOT


def test_arguments_are_not_expanded(monkeypatch, capsys):
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(cli, "gc", SimpleNamespace(set_threshold=lambda _: None, freeze=lambda: None))
    monkeypatch.setenv("REGION_HOME", "elsewhere")
    monkeypatch.setattr(sys, "argv", ["riverband", "inspect", "$REGION_HOME.xml"])
    with pytest.raises(SystemExit):
        cli.main()
    assert "$REGION_HOME.xml" in capsys.readouterr().err


@pytest.mark.parametrize(("platform", "processes"), [("win32", 61), ("linux", 64)])
def test_a_pool_is_no_larger_than_the_system_allows(monkeypatch, platform, processes):
    sizes = []
    monkeypatch.setattr(parallel, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(parallel, "get_context", str)
    monkeypatch.setattr(parallel, "ProcessPoolExecutor", lambda jobs, *_: sizes.append(jobs) or ThreadPoolExecutor(1))
    results = parallel.map_tasks(abs, range(-70, 0), total=70, workers=parallel.Workers(64), label="")
    assert (list(results), sizes) == (list(range(70, 0, -1)), [processes])


@given(st.sampled_from(["//host/share/", "D:/", "../"]), st.lists(st.text("ab é.", min_size=1), max_size=3), st.data())
def test_a_path_means_the_same_with_either_slash_single_or_doubled(start, names, data):
    plain = start + "/".join(names)
    written = plain.replace("/", data.draw(st.sampled_from(["/", "//", "\\", "\\\\"])))
    assert forward_slashes(written) == plain
    assert PureWindowsPath(forward_slashes(written)).drive == {"/": r"\\host\share", "D": "D:", ".": ""}[start[0]]


def test_a_share_with_doubled_backslashes_is_no_folder_on_drive_c(monkeypatch):
    monkeypatch.setattr(run_file, "os", SimpleNamespace(path=ntpath))
    monkeypatch.setattr(run_file, "Path", PureWindowsPath)
    found = run_file.resolve_path(r"\\\\host\\share\\memory", PureWindowsPath("C:/fews"))
    assert str(found) == r"\\host\share\memory"
    assert Host("riverband", memory=r"\\\\host\\share\\").briefing_page == "//host/share/pages/briefing.html"


@pytest.mark.parametrize(("refusals", "opens"), [(3, True), (100, False)])
def test_a_model_that_is_just_being_replaced_is_waited_for(monkeypatch, refusals, opens):
    waits, real = [], zipfile.ZipFile

    def refusing(source):
        if len(waits) < refusals:
            raise PermissionError(13, "in use")
        return real(source)

    monkeypatch.setattr(files, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(files, "time", SimpleNamespace(sleep=waits.append))
    monkeypatch.setattr(zipfile, "ZipFile", refusing)
    with nullcontext() if opens else pytest.raises(RiverbandError, match="cannot be read: in use"):
        ModelFile(ROOT / "tests" / "stored_models" / "format2" / "ehup.zip").close()
    assert 0 < sum(waits) <= 2
