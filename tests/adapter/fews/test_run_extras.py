"""A run and `apply` with no model, and with a briefing."""

import pandas as pd

from memory_host import DAY, last_30_days, run, window
from riverband.formats import write_series
from riverband.notes import Event
from rivers import TIME0, model, read_output, river


def test_run_and_apply_without_a_model_give_the_same_bands(tmp_path, cli):
    gauge, *forecasts = shown = last_30_days(*river(), TIME0)
    notes = run(tmp_path, shown, TIME0, refitModel="absent.zip")[1]
    assert [note.event for note in notes if note.location] == [Event.FROM_PRIOR]
    write_series(tmp_path / "o.xml", [gauge])
    write_series(tmp_path / "f.xml", forecasts)
    cli("apply", "--observed", tmp_path / "o.xml", "--forecasts", tmp_path / "f.xml", "--out", tmp_path / "q.csv")
    table, output = pd.read_csv(tmp_path / "q.csv"), read_output(tmp_path)
    assert table.filter(regex="^Q").to_numpy().tolist() == output.quantiles().tolist()
    assert output.status() == [0] * 4
    assert (table.Q95 > table.Q05).all()


def test_a_damaged_refit_gives_way_to_the_prior(tmp_path):
    (tmp_path / "refit.zip").write_bytes(b"half")
    notes = run(tmp_path, last_30_days(*river(), TIME0), TIME0, refitModel="refit.zip")[1]
    assert {Event.DAMAGED_MODEL, Event.FROM_PRIOR} <= {note.event for note in notes}


def test_the_briefing_gets_the_last_run_from_the_memory(tmp_path, monkeypatch):
    seen = []

    def publish(path, results, log, *, previous, **_):
        seen.append({location: [one.issue_time for one in runs] for location, runs in previous().items()})

    monkeypatch.setattr("riverband.report.briefing.publish_briefing", publish)
    model("ehup").save(tmp_path / "model.zip")
    for time0 in (TIME0 - DAY, TIME0, TIME0):
        run(tmp_path, window(*river(), time0 - DAY, time0), time0, model="model.zip", memory="m", briefing="b.html")
    yesterday = {"A": [int((TIME0 - DAY).astype(int))]}
    assert seen == [{}, yesterday, yesterday]


def test_a_briefing_that_fails_costs_a_warning_and_a_run_that_fails_withdraws_it(host):
    assert host.export(model("ehup"), *river(), briefing="model.zip/page.html").run().warnings() == ["Briefing"]
    host.export(None, *river(), briefing="page.html", briefingTimeZone="Asia/Kathmandu").run()
    page = (host.folder / "page.html").read_text(encoding="utf-8")
    assert "11:45" in page
    (host.folder / "model.zip").unlink()
    host.run(code=1)
    assert "the model file does not exist" in (host.folder / "page.html").read_text(encoding="utf-8")
