"""The memory's rules, against plain dictionaries."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from memory_support import DAY, T0, files, forecast, gauge, held, show
from riverband.data.memory import Answer, Memory, is_memory, segment, store
from riverband.data.memory import folder as memory_folder
from riverband.errors import RiverbandError
from riverband.notes import Log
from riverband.series import Header, Sources

NAN = float("nan")


@pytest.fixture
def memory(tmp_path):
    return tmp_path / "memory"


def seed(path, *readings, forecasts=(), simulated=False):
    return Memory(path, create=True).seed(Sources(readings, forecasts, simulated))


@settings(max_examples=20)
@given(
    st.lists(
        st.dictionaries(st.integers(0, 40), st.sampled_from([NAN, 0.1, 2.0, 1e-300, 123456.789012345]), max_size=6),
        max_size=14,
    )
)
def test_the_last_value_accepted_counts_and_no_repeated_run_changes_a_byte(exports):
    with TemporaryDirectory() as folder:
        path, expected = Path(folder), {}
        for day, export in enumerate(exports, 40):
            recalled = show(path, day, gauge(export), accept=True)
            assert recalled == {t: v for t, v in expected.items() if t >= day - 30 and t not in export and v == v}
            expected |= export
        before = files(path)
        for day, export in enumerate(exports, 40):
            show(path, day, gauge(export), accept=True)
        assert files(path) == before
        if exports:
            assert held(path) == {time: value for time, value in expected.items() if value == value}


def test_a_run_for_an_earlier_time0_sees_nothing_later(memory):
    for day in range(1, 6):
        show(memory, day, gauge({day: day}), forecast(day))
    recalled = Memory(memory).recall([], T0 + 3 * DAY).series
    assert [one.values.tolist() for role, one in recalled if role == "observed"] == [[1, 2, 3]]
    assert [one.values[0] for role, one in recalled if role == "forecast"] == [10, 20, 30]


def test_what_was_withdrawn_does_not_come_back(memory):
    show(memory, 2, gauge({1: 999.0, 2: 5.0}))
    show(memory, 3, gauge({1: NAN, 3: 6.0}))
    show(memory, 2, gauge({1: 999.0, 2: 5.0}))  # repeated from its old files
    show(memory, 1, gauge({1: 999.0}))  # an earlier run that was never made before
    assert seed(memory, gauge({1: 999.0001}, parameter="", units="")) == 0  # a table from before the deletion
    assert held(memory) == {2: 5.0, 3: 6.0}
    show(memory, 4, gauge({1: 4.0}))  # the forecaster enters the right value
    assert held(memory)[1] == 4.0


def test_a_rerun_for_an_earlier_time0_can_correct_and_withdraw(memory):
    show(memory, 5, gauge({1: 1.0, 2: 2.0, 5: 5.0}))
    show(memory, 2, gauge({1: NAN, 2: 2.5, 5: NAN}))  # the host pads its export after time0
    assert held(memory) == {2: 2.5, 5: 5.0}


def test_a_withdrawal_reaches_a_seeded_table_and_other_modules_and_units(memory):
    seed(memory, gauge({1: 1.0, 2: 2.0, 3: 3.0}, parameter="", units=""))
    show(memory, 4, gauge({2: NAN, 4: 4.0}, module="Import"))
    show(memory, 5, gauge({4: NAN, 5: 5.0}, module="Edited", units="l/s"))
    found = {one.header.units: one for _, one in Memory(memory).series("readings")}
    np.testing.assert_equal(found[""].values, [1, 3])
    np.testing.assert_equal(found["m3/s"].values, [NAN])
    np.testing.assert_equal(found["l/s"].values, [NAN, 5])


def test_a_gap_in_one_piece_of_an_export_does_not_withdraw_the_other(memory):
    show(memory, 2, gauge({1: 1.0, 2: NAN}), gauge({1: NAN, 2: 2.0}, module="Other"))
    assert held(memory) == {1: 1.0, 2: 2.0}


def test_an_archive_fills_gaps_but_undoes_no_correction(memory):
    show(memory, 3, gauge({1: 1.0, 2: NAN, 3: 3.0}))
    show(memory, 4, gauge({1: 1.5}))
    assert seed(memory, gauge({0: 0.5, 1: 1.0, 2: 2.0, 3: NAN})) == 2
    assert held(memory) == {0: 0.5, 1: 1.5, 2: 2.0, 3: 3.0}


def test_a_large_archive_comes_out_whole_through_blocks_periods_and_batches(memory, monkeypatch):
    for module, name, value in [
        (segment, "_BLOCK_VALUES", 300),
        (memory_folder, "_SMALL_VALUES", 500),
        (memory_folder, "_SMALL_BYTES", 2000),
        (store, "_BYTES_AT_ONCE", 4000),
        (store, "_VALUES_AT_ONCE", 3000),
    ]:
        monkeypatch.setattr(module, name, value)
    rng = np.random.default_rng(0)
    archive = [gauge(dict(enumerate(rng.lognormal(size=400))), location=f"Ü{number}") for number in range(20)]
    assert seed(memory, *archive) == 8000
    assert len(list(Memory(memory).batches("readings"))) > 3
    back = [one for _, one in Memory(memory).series("readings")]
    assert [(one.header.location, one.values.tolist()) for one in back] == sorted(
        (one.header.location, one.values.tolist()) for one in archive
    )
    found = Memory(memory).recall(
        [("observed", gauge({399: NAN, 400: 1.0}, name)) for name in ("A", "Ü9")], T0 + 400 * DAY
    )
    assert sorted(len(one.times) for _, one in found.series) == [29] + [30] * 19
    assert len(found.changes["readings"].values) == 4
    assert sum(map(len, files(memory).values())) < 12 * 8000  # even in such small files


def test_a_simulation_is_continued_by_the_freshest_forecasts(memory):
    seed(memory, forecasts=[gauge({0: 1.0, 1: 1.0, 2: 1.0}, parameter="Q.fcst")], simulated=True)
    assert Memory(memory).sources().simulated
    show(memory, 1, forecast(1), forecast(2))
    (whole,) = Memory(memory).sources(simulated=True).modelled
    assert (whole.header.issue_time, whole.values.tolist()) == (None, [1, 1, 1, 20, 21])
    assert len(list(Memory(memory).sources().modelled)) == 2


def test_the_bound_holds_and_a_wrong_time0_does_not_empty_the_memory(memory):
    for day in range(100):
        show(memory, day, gauge({day: 1.0}), keep=40 * 24)
    assert sorted(held(memory)) == list(range(59, 100))
    assert len(files(memory)) <= 9
    show(memory, 400_000, gauge({400_000: 1.0}), keep=200 * 365 * 24)
    assert len(held(memory)) == 42


def test_an_interrupted_merge_leaves_copies_that_the_next_removes(memory):
    for day in range(7):
        show(memory, day, gauge({day: 1.0}))
    for file in list((memory / "readings").iterdir()):
        shutil.copy(file, file.with_name(file.name.replace(".rbm", "0.rbm")))
    assert len(held(memory)) == 7
    show(memory, 7, gauge({7: 1.0}))
    assert len(Memory(memory).folder.load("readings", -np.inf, np.inf).values) == 8


def test_a_reader_follows_a_merge_that_happens_under_it(memory):
    for day in range(7):
        show(memory, day, gauge({day: 1.0}))
    reader = Memory(memory)
    assert len(reader.folder.segments("readings")) == 7
    show(memory, 7, gauge({7: 1.0}))
    assert [len(one.times) for _, one in reader.series("readings")] == [8]


def test_any_damage_is_reported_and_brings_back_no_withdrawn_reading(memory):
    show(memory, 2, gauge({0: 7.0, 1: 999.0}))
    earlier = set(files(memory))
    show(memory, 3, gauge({1: NAN, 3: 6.0}))
    ((file, content),) = (pair for pair in files(memory).items() if pair[0] not in earlier)
    flipped = [content[:at] + bytes([content[at] ^ 255]) + content[at + 1 :] for at in range(0, len(content), 3)]
    for damaged in [b"", content[:20], content[:-1], *flipped]:
        file.write_bytes(damaged)
        log = Log()
        assert held(memory, log.at()) == {0: 7.0}
        assert f"{file} is damaged" in log.notes()[0].text


def test_a_later_format_is_refused_and_other_folders_are_no_memory(memory, tmp_path):
    show(memory, 1, gauge({1: 1.0}))
    assert (is_memory(memory), is_memory(tmp_path)) == (True, False)
    (memory / "riverband-memory.json").write_text('{"format_version": 2}')
    with pytest.raises(RiverbandError, match=r"format version 2.*upgrade"):
        Memory(memory, create=True)
    with pytest.raises(RiverbandError, match="no memory here"):
        Memory(tmp_path)


def test_a_rerun_replaces_an_answer_only_until_a_later_run_has_answered(memory):
    def answer(day, median):
        one = np.array([median])
        times = np.array([T0 + day * DAY + 3600])
        header = Header("A", "Q", thresholds=(("high", 2.0),))
        made = Answer(header, T0 + day * DAY, times, np.array([1]), one, (0.5,), one[:, None], {"high": one / 10}, {})
        return Memory(memory, create=True).add_answers([made], made.issue_time)

    assert [answer(1, 1.1), answer(1, 1.1), answer(1, 1.2), answer(9, 2.0), answer(1, 1.3)] == [4, 0, 4, 4, 0]
    assert [one.quantiles.item() for one in Memory(memory).answers()] == [1.2, 2.0]
    last = Memory(memory).last_answers(T0 + 9 * DAY, {"A"})["A"]
    assert (last.exceedance["high"].tolist(), last.thresholds, last.status.tolist()) == ([0.12], {"high": 2.0}, [1])
