import io
import json
import zipfile

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml

import riverband
from generated import schemas
from pi_support import mutations
from riverband import RiverbandError
from riverband.demo.files import CONFIG
from riverband.formats.tabular.frames import series_to_frame
from riverband.model.file import FORMAT
from riverband_models.postprocessors import METHODS
from rivers import TIME0, model, river
from support import ROOT

KEPT = ROOT / "tests" / "stored_models"


def entries(fitted, tmp_path):
    fitted.save(tmp_path / "m.zip")
    with zipfile.ZipFile(tmp_path / "m.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(contents, compression=zipfile.ZIP_STORED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", compression) as archive:
        for name, data in contents.items():
            archive.writestr(name, data)
    return stream.getvalue()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_stored_models_of_every_format_still_give_their_output(version, method):
    """The expected tables are what the release that wrote these models gave. Neither may ever be rewritten."""
    folder = KEPT / f"format{version}"
    stored = riverband.load(folder / f"{method}.zip")
    tables = [stored.apply(folder / "forecasts.csv", observed) for observed in (folder / "observed.csv", None)]
    expected = pd.read_csv(folder / f"{method}.csv")
    found = pd.concat(tables, ignore_index=True)
    assert found.location.tolist() == expected.location.tolist()
    np.testing.assert_allclose(found[expected.columns[3:]], expected.iloc[:, 3:], rtol=1e-5, atol=1e-9)
    assert f"Method {method}" in stored.explain()


def test_the_schemas_are_those_of_the_code():
    assert {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "schemas").iterdir()} == schemas()


def test_the_schemas_accept_what_we_accept(tmp_path):
    config, manifest = (json.loads(schemas()[f"{name}.schema.json"]) for name in ("config", "manifest"))
    jsonschema.validate(json.loads(entries(model("ehup"), tmp_path)["manifest.json"]), manifest)
    jsonschema.validate(yaml.safe_load(CONFIG + "observation_delay: 0\nlocations: {A: {ehup: {lambda: 0.3}}}"), config)
    for wrong in ({"metod": "qr"}, {"locations": {"A": {"hup": {"tails": "long"}}}}, {"quantiles": [5]}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(wrong, config)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("method", METHODS)
def test_a_damaged_model_gives_a_result_or_our_error(method, tmp_path):
    readings, forecasts = river()
    frames = series_to_frame(forecasts[-8:]), series_to_frame(readings).tail(80)
    whole = entries(model(method), tmp_path)
    blob = whole["locations/0.bin"]
    text_end = 8 + int.from_bytes(blob[:8], "little")
    damaged = list(mutations(zipped(whole), 20))
    damaged += [zipped(whole | {"manifest.json": text}) for text in mutations(whole["manifest.json"], 30)]
    for text in mutations(blob[8:text_end], 60):
        damaged.append(zipped(whole | {"locations/0.bin": len(text).to_bytes(8, "little") + text + blob[text_end:]}))
    refused = 0
    for content in damaged:
        (tmp_path / "m.zip").write_bytes(content)
        try:
            loaded = riverband.load(tmp_path / "m.zip")
            refused += loaded.apply(*frames, time0=TIME0).status.tolist() == [3] * 4
            assert loaded.explain()
        except RiverbandError:
            refused += 1
    assert refused > 50


def test_an_entry_cannot_expand_without_bound(tmp_path, monkeypatch):
    monkeypatch.setattr("riverband.model.file.MAX_ENTRY_BYTES", 2**20)
    (tmp_path / "m.zip").write_bytes(zipped({"manifest.json": b" " * 2**21}, zipfile.ZIP_DEFLATED))
    with pytest.raises(RiverbandError, match="beyond the limit of 1 MB"):
        riverband.load(tmp_path / "m.zip")
