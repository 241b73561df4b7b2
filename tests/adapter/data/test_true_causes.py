"""An error names what went wrong, and not what happened to be open at the time."""

import errno
import io
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riverband import RiverbandError
from riverband.config.file import read_config
from riverband.data.merging import to_forecasts
from riverband.data.spool import Spool, unpack
from riverband.formats.tabular.frames import series_to_frame
from riverband.notes import discard
from riverband.series import Header, Series
from rivers import HOUR, TIME0, model, rivers


def test_when_every_location_fails_each_cause_is_given_once():
    readings, forecasts = map(series_to_frame, rivers("A", "B"))
    fitted = model("ehup", ("A", "B"))
    with pytest.raises(RiverbandError, match=r"at all; A, B: no forecast issued at or before 2001-01-01T00:00:00Z$"):
        fitted.apply(forecasts, readings, time0="2001-01-01")
    with pytest.raises(RiverbandError, match="A, B: no series matches 'forecast' in the config; the files have param"):
        fitted.apply(forecasts, readings, time0=TIME0, config={"forecast": {"ensemble": "ECMWF"}})


def test_a_full_temporary_folder_is_named(monkeypatch):
    class Full(io.BytesIO):
        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("riverband.data.spool.MEMORY_BYTES", 0)
    monkeypatch.setattr("riverband.data.spool.TemporaryFile", Full)
    with pytest.raises(RiverbandError, match=r"the temporary folder .*No space left on device.*TMPDIR"):
        Spool().add("A", rivers("A")[0][0])


def test_a_config_past_its_limit_is_refused_before_it_is_held(monkeypatch, tmp_path):
    monkeypatch.setattr("riverband.formats.yaml_tree.MAX_NODES", 20_000)
    monkeypatch.setattr("riverband.formats.yaml_tree.MAX_BYTES", 2**16)
    (tmp_path / "c.yaml").write_text(f"leads: [{'1,' * 20_000}]")
    tracemalloc.start()
    try:
        with pytest.raises(RiverbandError, match="line 1: holds more than 20,000 keys and values"):
            read_config(tmp_path / "c.yaml")
        assert tracemalloc.get_traced_memory()[1] < 1_000_000  # its nodes would take over 5 MB
    finally:
        tracemalloc.stop()


@given(st.integers(0, 999))
def test_a_ragged_ensemble_comes_through_the_spool_and_the_batches_whole(seed):
    rng, series, spool, expected = np.random.default_rng(seed), [], Spool(), {}
    for issue, member in rng.permutation([(day, number) for day in range(6) for number in range(1 + day % 3)]):
        steps = issue + np.arange(1, rng.integers(2, 5))
        values = rng.random(len(steps))
        expected |= {(issue, step, member): value for step, value in zip(steps, values, strict=True)}
        series.append(Series(Header("A", member=str(member)), TIME0 + steps * HOUR, values))
        series[-1] = series[-1]._replace(header=series[-1].header._replace(issue_time=TIME0 + issue * HOUR))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("riverband.data.spool._PACK_VALUES", 7)
        patch.setattr("riverband.data.merging._VALUES_AT_ONCE", 5)
        for one in series:
            spool.add("A", one)
        series = unpack(spool.packs("A"))
        merged = to_forecasts(series, [int((one.header.issue_time - TIME0) / HOUR) for one in series], "", discard)
    issues, steps = merged.issue_times.repeat(np.diff(merged.starts)), (merged.times - TIME0.astype(int)) // 3600
    places = np.argwhere(np.isfinite(merged.members))
    assert {(issues[row], steps[row], member): merged.members[row, member] for row, member in places} == expected
