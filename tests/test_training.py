"""The code that trains the prior, on a few hundred cases."""

import numpy as np
import pytest

from riverband.data.quality.evidence import chance_of_fault, shipped_weights
from riverband_models.postprocessors.auto.network import forward
from riverband_models.postprocessors.auto.prior import load_prior, load_sample, save_prior
from support import DATA, ROOT


@pytest.mark.shared
def test_training_learns_and_gives_a_file_like_the_shipped_one(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "training")
    from records import read_set
    from train_prior import draw_set, joined, train

    name = "abrfc_operational"
    data, group = joined(list(draw_set(name, list(read_set(DATA / name)), 60_000)))
    (first, _), (weights, sample) = train(data, group, steps=20), train(data, group, steps=300)
    before, after = (np.median(data.loss(forward(one, data.features).quantiles)) for one in (first, weights))
    assert after < 0.8 * before
    save_prior(tmp_path / "prior.npz", weights, sample)
    assert [one.shape for one in load_prior(str(tmp_path / "prior.npz")).weights] == [
        one.shape for one in load_prior().weights
    ]
    assert load_sample(str(tmp_path / "prior.npz")).signals.shape[1] == load_sample().signals.shape[1]


@pytest.mark.shared
def test_screening_learns_and_gives_a_file_like_the_shipped_one(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "training")
    from train_screening import draw_set, read_gauges, save, train

    name = "abrfc_operational"
    parts = list(draw_set(name, list(read_gauges(DATA / name)), 600))
    weights, (signals, is_fault, _) = train(parts, steps=300), map(np.concatenate, zip(*parts, strict=True))
    chance = chance_of_fault(signals.astype(float), weights)
    assert chance[is_fault].mean() > 5 * chance[~is_fault].mean()
    save(tmp_path / "screening.npz", weights, [name])
    with np.load(tmp_path / "screening.npz") as stored:
        assert [stored[one].shape for one in stored.files if one != "credits"] == [
            one.shape for one in shipped_weights()
        ]
        assert "Arkansas" in stored["credits"][0]
