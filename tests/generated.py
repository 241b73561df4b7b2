"""The files that are generated from the code. Tests hold them in step; `make generated` rewrites them."""

import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec
import yaml

import riverband
from riverband.cli.group import group
from riverband.config.settings import Settings
from riverband.demo import river
from riverband.demo.files import CONFIG, write_work_folder
from riverband.formats.tabular.frames import series_to_frame
from riverband.model.file import Manifest
from riverband_models.postprocessors import METHODS, classes
from support import ROOT

DIALECT = "https://json-schema.org/draft/2020-12/schema"
SAMPLES = ROOT / "fews_config_samples"
SAMPLE_OPTIONS = ["--executable", "C:/riverband/Scripts/riverband.exe", "--seasonal"]


def config_schema():
    blocks = {name: classes(name)[0] for name in METHODS}
    (_, *references), definitions = msgspec.json.schema_components([Settings, *blocks.values()])
    location = definitions["Settings"]
    location["properties"] |= dict(zip(blocks, references, strict=True))
    location["properties"]["observation_delay"]["type"] = ["string", "integer"]  # YAML reads a bare 0 as a number
    locations = {"type": "object", "additionalProperties": {"$ref": "#/$defs/Settings"}}
    general = location | {"title": "riverband config", "properties": location["properties"] | {"locations": locations}}
    return general | {"$defs": definitions}


def schemas():
    found = {"config": config_schema(), "manifest": msgspec.json.schema(Manifest)}
    return {
        f"{name}.schema.json": json.dumps({"$schema": DIALECT} | schema, indent=2, ensure_ascii=False) + "\n"
        for name, schema in found.items()
    }


def sample_inputs(folder):
    """A work folder without its model, on the morning before the demo's flood."""
    readings, forecasts = river.synthetic_river()
    write_work_folder(folder, forecasts, [readings], river.FLOOD_ISSUE, {"model": "model.zip"}, days=10)


def write_samples(folder):
    """The demo's configuration, and a work folder for each method. Three years are fitted, to keep this quick."""
    readings, forecasts = river.synthetic_river()
    data = series_to_frame([readings]), series_to_frame(forecasts)
    for method in METHODS:
        sample_inputs(folder / "work" / method)
        period = {"since": "2017-10-01", "until": river.FITTED_UNTIL}
        model = riverband.fit(*data, method=method, config=yaml.safe_load(CONFIG), **period)
        model.save(folder / "work" / method / "model.zip")
    model = folder / "work" / Settings().method / "model.zip"
    group.main(["init-fews", "--model", str(model), "--out", str(folder), *SAMPLE_OPTIONS], standalone_mode=False)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        write_samples(Path(scratch))
        shutil.rmtree(SAMPLES, ignore_errors=True)
        shutil.copytree(scratch, SAMPLES)
        SAMPLES.chmod(0o755)  # a temporary folder is private
    for name, text in schemas().items():
        (ROOT / "schemas" / name).write_text(text, encoding="utf-8", newline="\n")
