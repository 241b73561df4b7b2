"""The settings of one run: the run file's properties, its config, and the forecaster's parameter file."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from riverband.config.layers import Config, Tree, merge
from riverband.errors import RiverbandError
from riverband.fews.run_file import RunFile, parse_setting, read_parameters, resolve_path
from riverband.forecasting.run_memory import TIMEOUT_HOURS, MemorySettings, parse_keep
from riverband.formats import ReadOptions
from riverband.notes import Event, Log, quirks_to
from riverband.times import parse_duration

Value = TypeVar("Value")

MODEL = "model"
REFIT_MODEL = "refitModel"
CONFIG = "config"
TASK = "task"
FORECAST_PARAMETER = "forecastParameter"
OBSERVED_PARAMETER = "observedParameter"
SIMULATED = "simulated"
MEMORY = "memory"
MEMORY_KEEP = "memoryKeep"
MEMORY_TIMEOUT = "memoryTimeout"
WHAT_IF = "whatIf"
MEMORY_ACCEPT = "memoryAccept"
_SWITCHES = (WHAT_IF, MEMORY_ACCEPT)  # also parameters of the parameter file
JOBS = "jobs"
REFIT_HOLDOUT = "refitHoldout"
REPORT = "report"
MAX_MODEL_AGE = "maxModelAge"
BRIEFING = "briefing"
BRIEFING_TIME_ZONE = "briefingTimeZone"
ALERTS = "alerts"
CROSSING = "crossing"
ALERT_PROBABILITY = "alertProbability"
UNITS_OF = "unitsOf."  # a parameter's id follows
DISPLAY_UNIT, SCALE_OF = "displayUnit", "scaleOf."  # the second is followed by a parameter; both by a location
KNOWN = (
    MODEL, REFIT_MODEL, CONFIG, TASK, FORECAST_PARAMETER, OBSERVED_PARAMETER, SIMULATED, MEMORY, MEMORY_KEEP,
    MEMORY_TIMEOUT, *_SWITCHES, JOBS, REFIT_HOLDOUT, REPORT, MAX_MODEL_AGE, BRIEFING, BRIEFING_TIME_ZONE, ALERTS,
    CROSSING, ALERT_PROBABILITY,
)  # fmt: skip

# A parameter's id, and the config key that it sets. The last two are followed by a dot and the threshold's name.
PARAMETERS = {
    "quantiles": "quantiles",
    "traces": "traces",
    "ignoreReadings": "ignore_readings",
    "suspectReadings": "suspect_readings",
    "threshold": "thresholds",
    "stageThreshold": "stage_thresholds",
}


def text(run: RunFile, key: str) -> str:
    """A property as text, in whatever case its key is written; empty if it is absent."""
    return next((str(value) for name, value in run.properties.items() if name.lower() == key.lower()), "")


def path(run: RunFile, key: str) -> Path | None:
    """A property that names a file."""
    return resolve_path(text(run, key), run.path.parent) if text(run, key) else None


def parsed(run: RunFile, key: str, parse: Callable[[str], Value], default: Value) -> Value:
    """A property through a function that raises ValueError."""
    try:
        return parse(text(run, key)) if text(run, key) else default
    except ValueError as error:
        raise RiverbandError(f"{run.path}: the property {key!r}: {error}") from None


def lenient(run: RunFile, key: str, parse: Callable[[str], Value], default: Value, log: Log) -> Value:
    """The same for a property whose fault must not cost the forecast."""
    try:
        return parsed(run, key, parse, default)
    except RiverbandError as error:
        log.add("", Event.CONFIG_IGNORED, f"{error}; it is ignored")
        return default


def at_location(run: RunFile, key: str, location: str, parse: Callable[[str], Value]) -> Value | None:
    """The property KEY.LOCATION, or else KEY."""
    return parsed(run, f"{key}.{location}", parse, None) or parsed(run, key, parse, None)


def duration(text: str) -> float:
    """The hours of a duration that must not be zero."""
    if (hours := parse_duration(text)) <= 0:
        raise ValueError("it must be longer than zero")
    return hours


def parse_jobs(text: str) -> int:
    """A number of processes. Raises ValueError."""
    if (number := int(parse_setting("int", text))) < 1:
        raise ValueError("it must be 1 or more")
    return number


def jobs(run: RunFile) -> int | None:
    """The most processes that a refit or the monitor may use; None for one a core."""
    return parsed(run, JOBS, parse_jobs, None)


def check_spelling(run: RunFile, log: Log) -> None:
    """FEWS hands on every property of a workflow, so an unknown one is only suspect if it is nearly one of ours."""
    known = {key.lower(): key for key in KNOWN}
    for name in run.properties:
        if name.lower() not in known:
            from difflib import get_close_matches

            for close in get_close_matches(name.lower(), known, 1, 0.75):
                log.add("", Event.CONFIG_IGNORED, f"the property {name!r} is ignored; did you mean {known[close]!r}?")


def configured(run: RunFile, log: Log) -> Config:
    """The config that the run file names, under its properties."""
    config = Config()
    if file := path(run, CONFIG):
        from riverband.config.file import read_config

        config = read_config(file, ReadOptions(warn=quirks_to(log.at())))
    return config.with_parameters(text(run, FORECAST_PARAMETER), text(run, OBSERVED_PARAMETER))


def is_on(run: RunFile, key: str, log: Log) -> bool:
    """A switch that the run file or a parameter file may set. An unclear one is read in the way that does no harm."""
    switches = [text(run, key)]
    for file in filter(Path.exists, run.parameter_files):
        switches += [str(one.value) for one in read_parameters(file) if one.id.lower() == key.lower()]
    stated = {one.lower() for one in switches} - {"", "false", "0"}
    for unclear in sorted(stated - {"true", "1"}):
        taken = "true" if key == WHAT_IF else "false"
        log.add("", Event.CONFIG_IGNORED, f"{key} is {unclear!r}, neither true nor false; it counts as {taken}")
    return bool(stated if key == WHAT_IF else stated & {"true", "1"})


def memory_settings(run: RunFile, log: Log) -> MemorySettings | None:
    """How the run uses its memory. A faulty property is a warning, and is read in the way that does no harm."""
    if (folder := path(run, MEMORY)) is None:
        return None
    keep = lenient(run, MEMORY_KEEP, parse_keep, None, log)
    timeout = lenient(run, MEMORY_TIMEOUT, duration, TIMEOUT_HOURS, log)
    return MemorySettings(folder, is_on(run, WHAT_IF, log), keep, timeout, is_on(run, MEMORY_ACCEPT, log))


def modified(config: Config, run: RunFile, log: Log) -> Config:
    """The config with the forecaster's changes for this run. An empty or false parameter changes nothing."""
    for file in run.parameter_files:
        if not file.exists():
            log.add("", Event.MISSING_INPUT, f"{file}: the parameter file is absent, so it changes nothing")
        elif tree := _changes(file, run, log):
            from riverband.config.file import check

            config = config.overridden_by(check(tree, str(file)))
    return config


def _changes(file: Path, run: RunFile, log: Log) -> Tree:
    """A faulty parameter of one location is left out, since it must not stop the others."""
    tree: Tree = {}
    keys = {name.lower(): key for name, key in PARAMETERS.items()}
    for location, name, value in read_parameters(file):
        kind, _, threshold = name.partition(".")
        key = keys.get(kind.lower(), "")
        if name.lower() in map(str.lower, _SWITCHES):
            continue
        if not key or bool(threshold) != key.endswith("thresholds"):
            known = ", ".join(f"{one}.NAME" if one.endswith("hreshold") else one for one in (*PARAMETERS, *_SWITCHES))
            log.add("", Event.CONFIG_IGNORED, f"{file}: the parameter {name!r} is ignored; riverband knows {known}")
        elif str(value).lower() not in ("", "false"):
            from riverband.config.file import check

            change: Tree = {key: {threshold: value} if threshold else value}
            try:
                checked = check(change, str(file)).tree
            except RiverbandError as error:
                if not location:
                    raise
                log.add(location, Event.CONFIG_IGNORED, f"the parameter {name!r} is ignored: {error}")
                continue
            if threshold and isinstance(level := checked[key][threshold], float | int):  # typed in the units on display
                change = {key: {threshold: level * (at_location(run, f"{SCALE_OF}{kind}", location, float) or 1)}}
            tree = merge(tree, {"locations": {location: change}} if location else change)
            log.add(location, Event.OVERRIDE, f"the parameter file sets {name} to {value}")
    return tree
