"""`task=fit` with a memory: a new fit has to earn its place."""

import numpy as np
import pytest
import scoringrules

import riverband
from memory_host import DAY, run, window
from riverband.data.memory import Memory
from riverband.errors import RiverbandError
from riverband.formats.tabular.frames import series_to_frame
from riverband.model.file import ModelFile
from riverband.notes import Event
from riverband.series import Sources
from rivers import TIME0, changed, river

CUT = TIME0 - 30 * DAY


def fit(folder, readings, until, since=None):
    frames = series_to_frame(readings), series_to_frame(river()[1])
    config = {"thresholds": {"high": "Q90"}}
    riverband.fit(*frames, method="ehup", since=since, until=until, config=config).save(folder / "model.zip")
    return (folder / "model.zip").read_bytes()


def rated(factor, after=TIME0 - 9999 * DAY, until=TIME0 + 9999 * DAY):
    """The readings under another rating."""
    return changed(
        river()[0], values=lambda one: np.where((one.times > after) & (one.times <= until), factor, 1) * one.values
    )


def refit(folder, readings, days=500, **properties):
    gauge, *forecasts = window(readings, river()[1], TIME0 - days * DAY, TIME0 + 5 * DAY)
    Memory(folder / "memory", create=True).seed(Sources([gauge], forecasts, False))
    properties = {"model": folder / "model.zip", "memory": folder / "memory", "task": "fit", "jobs": 1} | properties
    notes = run(folder / "work", [], TIME0, **properties)[1]
    return next((note.text for note in notes if note.event is Event.REFIT), "")


def test_a_better_fit_replaces_the_model_and_has_not_seen_what_it_was_judged_on(tmp_path):
    before = fit(tmp_path, rated(2), CUT - 60 * DAY)
    text = refit(tmp_path, river()[0])
    assert text.startswith("refitted: a new fit on ")
    assert "on the last 29 forecasts" in text
    assert "thresholds move: high from" in text
    assert (tmp_path / "model.previous.zip").read_bytes() == before
    with ModelFile(tmp_path / "model.zip") as model:
        assert model.manifest.locations["A"].last == f"{CUT}Z"


def test_the_logged_scores_are_the_crps_of_what_the_models_would_have_issued(tmp_path):
    fit(tmp_path, rated(2), CUT - 60 * DAY)
    text = refit(tmp_path, river()[0])
    logged = float(text.split("CRPS of ")[1].split()[0]), float(text.split("against ")[1].split()[0])
    (gauge,), levels = river()[0], np.arange(0.5, 100) / 100
    for name, figure in zip(("model.zip", "model.previous.zip"), logged, strict=True):
        model, scores = riverband.load(tmp_path / name), []
        for one in window([], river()[1], CUT, TIME0 - DAY):
            table = model.apply(series_to_frame([one]), config={"quantiles": levels.tolist()})
            observed = gauge.values[gauge.times.searchsorted(one.times)]
            scores.append(scoringrules.crps_quantile(observed, table.filter(regex="^Q").to_numpy(), levels))
        assert np.mean(scores) == pytest.approx(figure, rel=0.03)


def test_a_fit_on_a_spoilt_record_leaves_the_model_alone(tmp_path):
    before = fit(tmp_path, river()[0], CUT - 60 * DAY)
    assert refit(tmp_path, rated(2, until=CUT)).startswith("not refitted: a new fit")
    assert (tmp_path / "model.zip").read_bytes() == before


def test_a_model_that_has_seen_the_recent_forecasts_is_not_compared_on_them(tmp_path):
    before = fit(tmp_path, rated(2), TIME0 - 5 * DAY)
    assert "only 4 forecasts that neither model saw" in refit(tmp_path, river()[0])
    assert (tmp_path / "model.zip").read_bytes() == before


@pytest.mark.parametrize(
    ("factor", "verdict"), [(1, "gives way only to a gain of 10 %"), (2, "refitted: a new fit on 90")]
)
def test_a_far_shorter_record_must_be_clearly_better(tmp_path, factor, verdict):
    fit(tmp_path, rated(factor), CUT)
    assert verdict in refit(tmp_path, river()[0], days=121)


def test_too_little_to_learn_from_is_no_failure_and_the_forecasts_go_on(tmp_path):
    assert "no new fit yet" in refit(tmp_path, river()[0], days=20)
    shown = window(*river(), TIME0 - DAY, TIME0)
    notes = run(tmp_path / "work", shown, TIME0, model=tmp_path / "model.zip", memory=tmp_path / "memory")[1]
    assert Event.FROM_PRIOR in [note.event for note in notes]


def test_a_faulty_limit_of_cores_is_refused(tmp_path):
    with pytest.raises(RiverbandError, match="the property 'jobs': it must be 1 or more"):
        refit(tmp_path, river()[0], jobs=0)
