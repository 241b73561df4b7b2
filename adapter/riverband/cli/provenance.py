"""The running command's inputs and settings, for its report."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from riverband.cli.reading import DURATION, DURATIONS, TIME
from riverband.report.page import Provenance, config_text, describe_file
from riverband.times import format_duration, iso_time, to_epoch

_WITHOUT_EFFECT = frozenset({"out", "jobs", "scheduler", "no_report"})  # on the numbers


def of_command() -> Provenance:
    """The options that were given."""
    context = click.get_current_context()
    inputs, settings = [], []
    for option in context.command.params:
        name = option.name or ""
        if name in _WITHOUT_EFFECT or name not in context.params:
            continue
        if context.get_parameter_source(name) is ParameterSource.DEFAULT:
            continue
        for value in context.params[name] if option.multiple else [context.params[name]]:
            if isinstance(value, Path):
                inputs.append((option.opts[0], describe_file(value)))
            else:
                settings.append((option.opts[0], _text(option, value)))
    config = context.params.get("config")
    return Provenance(f"riverband {context.info_name}", inputs, settings, config_text(config) if config else "")


def _text(option: click.Parameter, value: Any) -> str:
    if option.type is TIME:
        return iso_time(to_epoch(value))
    if option.type in (DURATION, DURATIONS):
        return ",".join(map(format_duration, value if isinstance(value, tuple) else [value]))
    if isinstance(value, tuple):
        return ",".join("=".join(one) if isinstance(one, tuple) else str(one) for one in value)
    return "yes" if value is True else str(value)
