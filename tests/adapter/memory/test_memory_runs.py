"""`run` and `apply` with a memory, and the commands that read one."""

import threading

import numpy as np
import pandas as pd
import pytest

import riverband
from memory_host import DAY, export, last_30_days, run, window
from memory_support import files
from riverband.data.memory import Memory
from riverband.data.memory.folder import Folder
from riverband.errors import RiverbandError
from riverband.formats import read_series, write_series
from riverband.formats.tabular.frames import series_to_frame
from riverband.notes import Event
from riverband.series import Series, Sources
from rivers import HOUR, TIME0, changed, members, model, read_output, river, rivers, simulation


@pytest.fixture
def properties(tmp_path):
    model("hup").save(tmp_path / "model.zip")
    return {"model": tmp_path / "model.zip", "memory": tmp_path / "memory"}


def alone(folder, series, time0, properties):
    """The output of a run without the memory."""
    return run(folder / "alone", series, time0, **{key: one for key, one in properties.items() if key != "memory"})[0]


def daily(folder, data, days, properties):
    """Run on each of the days up to TIME0 with that day's data, and return the last output and notes."""
    for time0 in TIME0 - DAY * np.arange(days)[::-1]:
        result = run(folder / "work", window(*data, time0 - DAY, time0), time0, **properties)
    return result


def warnings(notes):
    return [note.event for note in notes if note.is_warning]


def uses_history(tmp_path, **data):
    frames = {name: series_to_frame(one) if name != "leads" else one for name, one in data.items()}
    config = {"qr": {"predictors": ["fcst", "err24"]}}
    fitted = riverband.fit(series_to_frame(river()[0]), **frames, method="qr", until="2016-02-01", config=config)
    fitted.save(tmp_path / "model.zip")


def test_a_run_with_only_the_news_equals_one_with_the_history_exported(tmp_path, properties):
    uses_history(tmp_path, forecasts=river()[1])
    output, notes = daily(tmp_path, river(), 5, properties)
    assert warnings(notes) == []
    assert output == alone(tmp_path, window(*river(), TIME0 - 5 * DAY, TIME0), TIME0, properties)
    assert output != alone(tmp_path, window(*river(), TIME0 - DAY, TIME0), TIME0, properties)


def test_an_undated_simulation_is_remembered_and_its_revisions_count(tmp_path, properties):
    uses_history(tmp_path, simulated=[simulation()], leads="6h,12h,24h")
    whole, readings = simulation(), river()[0]

    def part(after, until, factor=1.0):
        keep = (whole.times > after) & (whole.times <= until)
        return Series(whole.header, whole.times[keep], factor * whole.values[keep])

    for time0 in TIME0 - DAY * np.arange(5)[::-1]:
        ahead = part(time0, time0 + DAY, 1.0 if time0 == TIME0 else 1.5)  # forecast rain that did not fall
        shown = [*window(readings, [], time0 - DAY, time0), part(time0 - DAY, time0), ahead]
        output, notes = run(tmp_path / "work", shown, time0, **properties)
    assert warnings(notes) == []
    expected = [*window(readings, [], TIME0 - 5 * DAY, TIME0), part(TIME0 - 5 * DAY, TIME0 + DAY)]
    assert output == alone(tmp_path, expected, TIME0, properties)


def test_a_gauge_with_another_id_and_late_stamps_is_remembered(tmp_path, properties):
    (gauge,), forecasts = river()
    late = [Series(gauge.header._replace(location="G1"), gauge.times + 12 * HOUR, gauge.values)]
    (tmp_path / "config.yaml").write_text("locations: {A: {observed: {location: G1, shift: -12h}}}")
    mapped = properties | {"config": tmp_path / "config.yaml"}
    shown = window([], forecasts, TIME0 - DAY, TIME0)
    run(tmp_path / "work", window(late, [], TIME0 - DAY, TIME0 + DAY) + shown, TIME0, **mapped)
    expected = alone(tmp_path, window(*river(), TIME0 - DAY, TIME0), TIME0, properties)
    assert run(tmp_path / "work", shown, TIME0, **mapped)[0] == expected


def test_repeated_and_earlier_runs_change_nothing_and_give_what_they_gave(tmp_path, properties):
    times = TIME0 + DAY * np.arange(3)

    def outputs():
        return [run(tmp_path / "work", window(*river(), at - DAY, at), at, **properties)[0] for at in times]

    first, before = outputs(), files(tmp_path / "memory")
    assert outputs() == first
    assert files(tmp_path / "memory") == before


def test_a_reading_that_is_exported_as_unreliable_is_withdrawn(tmp_path, properties, cli):
    daily(tmp_path, river(), 2, properties)
    run_file = export(tmp_path / "work", window(river()[0], [], TIME0 - HOUR, TIME0), TIME0 + HOUR, **properties)
    text = (tmp_path / "work" / "input.xml").read_text()
    (tmp_path / "work" / "input.xml").write_text(text.replace('"/>\n  </series>', '" flag="6"/>\n  </series>'))
    cli("run", run_file)
    output = run(tmp_path / "work", window([], river()[1], TIME0 - DAY, TIME0), TIME0, **properties)[0]
    rest = window(river()[0], [], TIME0 - 2 * DAY, TIME0 - HOUR) + window([], river()[1], TIME0 - 2 * DAY, TIME0)
    assert output == alone(tmp_path, rest, TIME0, properties)


def test_a_forecast_that_is_issued_again_stands_as_the_host_shows_it(tmp_path, properties):
    gauge, forecast = window(*river(), TIME0 - DAY, TIME0)
    run(tmp_path / "work", [gauge, *members(forecast, [1, 2, 3])], TIME0, **properties)
    shorter = Series(forecast.header, forecast.times[:2], forecast.values[:2])
    again = [gauge, *members(shorter, [1, 1.1])]
    assert run(tmp_path / "work", again, TIME0, **properties)[0] == alone(tmp_path, again, TIME0, properties)


def test_a_workflow_issues_only_the_locations_that_it_exports(tmp_path, properties):
    daily(tmp_path, rivers("A", "B", "D", steps=8), 1, properties)
    run(tmp_path / "other", window(*river("C", steps=8), TIME0 - DAY, TIME0), TIME0, memory=properties["memory"])
    shown = window(rivers("A", "B")[0], river()[1], TIME0, TIME0 + DAY)  # B has lost its forecast, and D has gone
    run(tmp_path / "work", shown, TIME0 + DAY, **properties)
    assert {key[0] for key in read_output(tmp_path / "work").series} == {"A", "B"}


@pytest.mark.parametrize("how", ["property", "parameter", "flag"])
def test_a_what_if_run_reads_the_memory_and_leaves_it_untouched(tmp_path, properties, cli, how):
    daily(tmp_path, river(), 1, properties)
    before, work = files(tmp_path / "memory"), tmp_path / "work"
    doubled = changed(window([], river()[1], TIME0 - DAY, TIME0), values=lambda one: 2 * one.values)
    run_file = export(work, doubled, TIME0, **properties, whatIf=how == "property")
    if how == "parameter":
        switch = '<parameter id="whatIf"><boolValue>true</boolValue></parameter>'
        (work / "p.xml").write_text(f'<parameters><group id="g">{switch}</group></parameters>')
        named = "<inputParameterFile>p.xml</inputParameterFile><properties>"
        run_file.write_text(run_file.read_text().replace("<properties>", named))
    options = ["--model", properties["model"], "--memory", properties["memory"], "--out", work / "q.csv", "--what-if"]
    result = cli("apply", "--forecasts", work / "input.xml", *options) if how == "flag" else cli("run", run_file)
    assert "left untouched" in result.output
    assert "no readings" not in result.output
    assert files(tmp_path / "memory") == before


@pytest.mark.parametrize("fault", ["a file", "later format", "damaged", "read-only", "locked", "hung"])
def test_a_memory_that_fails_costs_a_warning_and_not_the_forecast(tmp_path, properties, monkeypatch, fault):
    memory, shown, released = properties["memory"], last_30_days(*river(), TIME0), threading.Event()
    run(tmp_path / "work", window(*river(), TIME0 - 2 * DAY, TIME0 - DAY), TIME0 - DAY, **properties)
    expected = alone(tmp_path, shown, TIME0, properties)

    def refusing(name):
        plain = getattr(type(memory), name)

        def refuse(path, *arguments, **options):
            if memory in path.parents:
                raise PermissionError(13, "Permission denied")
            return plain(path, *arguments, **options)

        monkeypatch.setattr(type(memory), name, refuse)

    if fault == "a file":
        properties["memory"] = properties["model"]
    elif fault == "later format":
        (memory / "riverband-memory.json").write_text('{"format_version": 2}')
    elif fault == "damaged":
        for file, content in files(memory).items():
            file.write_bytes(content[::-1])
    elif fault == "hung":
        monkeypatch.setattr(Folder, "open", lambda *_, **__: released.wait())
        properties["memoryTimeout"] = "0.05s"
    else:
        refusing("write_bytes" if fault == "read-only" else "open")
    output, notes = run(tmp_path / "work", shown, TIME0, **properties)
    released.set()
    assert output == expected
    assert set(warnings(notes)) == {Event.MEMORY}
    assert "Memory" in read_output(tmp_path / "work").warnings()


def test_a_run_that_fails_still_keeps_its_readings(tmp_path, properties):
    with pytest.raises(RiverbandError, match="no usable forecast"):
        run(tmp_path / "work", window(river()[0], [], TIME0 - DAY, TIME0), TIME0, **properties)
    assert [len(one.times) for _, one in Memory(properties["memory"]).series("readings")] == [4]
    assert list(Memory(properties["memory"]).answers()) == []


@pytest.mark.parametrize(("keep", "days", "events"), [("40d", 41, []), ("2d", 100, [Event.CONFIG_IGNORED])])
def test_the_bound_is_a_property_and_a_faulty_one_forgets_nothing(tmp_path, properties, keep, days, events):
    notes = run(tmp_path / "work", window(*river(), TIME0 - 100 * DAY, TIME0), TIME0, **properties, memoryKeep=keep)[1]
    assert warnings(notes) == events
    assert len(list(Memory(properties["memory"]).series("forecasts"))) == days


def test_a_seeded_table_serves_a_run(tmp_path, properties):
    uses_history(tmp_path, forecasts=river()[1])
    gauge, *forecasts = changed(last_30_days(*river(), TIME0 - DAY), parameter="", units="")
    Memory(properties["memory"], create=True).seed(Sources([gauge], forecasts, False))
    output, notes = daily(tmp_path, river(), 1, properties)
    assert warnings(notes) == []
    assert output == alone(tmp_path, last_30_days(*river(), TIME0), TIME0, properties)


def test_apply_remembers_and_an_earlier_forecast_sees_no_later_one(tmp_path, properties, cli):
    def apply(after, time0, *more):
        gauge, *forecasts = window(*river(), after, time0)
        write_series(tmp_path / "o.csv", [gauge])
        write_series(tmp_path / "f.csv", forecasts)
        data = ["--observed", tmp_path / "o.csv", "--forecasts", tmp_path / "f.csv"]
        cli("apply", "--model", properties["model"], *data, "--out", tmp_path / "q.csv", *more)
        return (tmp_path / "q.csv").read_text()

    uses_history(tmp_path, forecasts=river()[1])
    days = [
        apply(at - DAY, at, "--memory", properties["memory"]) for at in TIME0 + DAY * np.array([-3, -2, -1, 0, 1, 0])
    ]
    assert days[3] == days[5] == apply(TIME0 - 4 * DAY, TIME0)


def test_fit_and_replay_from_a_seeded_memory_equal_those_from_the_files(tmp_path, cli):
    for name, series in zip(("o.csv", "f.csv"), river(), strict=True):
        write_series(tmp_path / name, series)
    data, memory = ["--observed", tmp_path / "o.csv", "--forecasts", tmp_path / "f.csv"], ["--memory", tmp_path / "m"]
    cli("seed", *data, *memory)
    assert "Added 0 new values" in cli("seed", *data, *memory).output
    for name, source in (("files", data), ("memory", memory)):
        cli("fit", *source, "--method", "ehup", "--out", tmp_path / name / "model.zip")
        cli(
            "replay",
            *source,
            "--method",
            "ehup",
            "--train-until",
            "2016-02-01",
            "--no-report",
            "--out",
            tmp_path / name,
        )
    for name in ("model.zip", "quantiles.csv"):
        assert (tmp_path / "files" / name).read_bytes() == (tmp_path / "memory" / name).read_bytes()
    assert "not both" in cli("fit", *data, *memory, "--out", tmp_path / "x.zip", code=2).output
    assert "no memory here" in cli("fit", "--memory", tmp_path / "absent", "--out", tmp_path / "x.zip", code=1).output


def test_convert_gets_everything_out_again(tmp_path, properties, cli):
    daily(tmp_path, river(), 3, properties | {"crossing": "true"})
    cli("convert", properties["memory"], tmp_path / "all.csv")
    write_series(tmp_path / "shown.csv", window(*river(), TIME0 - 3 * DAY, TIME0))
    table, shown = (pd.read_csv(tmp_path / name) for name in ("all.csv", "shown.csv"))
    assert table.iloc[: len(shown)].to_csv() == shown.to_csv()
    cli("convert", properties["memory"], tmp_path / "answers.xml", "--only", "answers")
    last = [one for one in read_series(tmp_path / "answers.xml") if one.header.issue_time == TIME0]
    issued = list(read_series(tmp_path / "work" / "output" / "quantiles.xml"))
    last, issued = (sorted(series, key=lambda one: one.header[:5]) for series in (last, issued))
    assert [one.header[:5] for one in last] == [one.header[:5] for one in issued]
    np.testing.assert_allclose([one.values for one in last], [one.values for one in issued], rtol=1e-6, atol=1e-30)
    assert len(table) == len(shown) + 3 * 4 * len(issued)


@pytest.mark.parametrize(
    ("level", "levels"), [("error", {3}), ("warn", {2}), ("info", {2, 3}), ("debug", {2, 3, 4}), ("loud", {2, 3})]
)
def test_the_run_file_s_log_level_chooses_the_lines(host, level, levels):
    host.export(model("ehup"), *river(), modell="misspelt")
    lines = host.edit("run_info.xml", "<timeZone>", f"<logLevel>{level}</logLevel><timeZone>").run().lines
    assert {line[0] for line in lines} == levels
    assert ("hides 1 of" in lines[0][2]) == (level == "error")


def test_a_failure_is_reported_at_every_log_level(host):
    host.export(None, *river()).edit("run_info.xml", "<timeZone>", "<logLevel>fatal</logLevel><timeZone>")
    assert [line[:2] for line in host.run(code=1).lines] == [(1, "Riverband.Failed")]


def test_help_lists_a_command_s_own_options_before_the_shared_ones(cli):
    text = cli("fit", "--help").output
    places = [
        text.index(word) for word in ("Options:", "  --out", "Data:", "--memory", "Settings:", "Reading", "--decimal")
    ]
    assert places == sorted(places)
