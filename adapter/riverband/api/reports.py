"""Writing the report of a replay or a verification that was asked for from Python."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from riverband.api_arguments import ConfigLike, FileName
from riverband.errors import RiverbandError
from riverband.evaluation.frames import Evaluated, Reporting
from riverband.evaluation.replay_plan import ReplayPlan
from riverband.report.page import Provenance, config_text, describe_file
from riverband.report.verification.pages import Section, make_section, room_for, write_report


def checked_probability(alert_probability: float) -> float:
    """The probability, if it is one."""
    if not 0 < alert_probability < 1:
        raise RiverbandError(f"alert_probability: {alert_probability} is not between 0 and 1; 20 % is written 0.2")
    return float(alert_probability)


def reporting(report: FileName | None, alert_probability: float) -> Reporting | None:
    """What the workers must do for the report, if there is to be one."""
    probability = checked_probability(alert_probability)
    if report is not None and Path(report).suffix.lower() not in (".html", ".htm"):
        raise RiverbandError(f"report: the name {report} must end in .html")
    return None if report is None else Reporting(_presenter, probability)


def _presenter(locations: int) -> Callable[..., Section]:
    return partial(make_section, room_for(locations))


def write(
    report: FileName,
    done: Evaluated,
    plan: ReplayPlan | None,
    data: Mapping[str, Any],
    config: ConfigLike,
    settings: Mapping[str, Any],
) -> None:
    """Write the page. `data` and `settings` are the caller's arguments, which it names."""
    provenance = Provenance(
        "riverband.replay" if plan else "riverband.verify",
        [(name, _described(one)) for name, one in data.items() if one is not None],
        [(name, str(value)) for name, value in settings.items() if value is not None],
        "" if config is None else config_text(str(dict(config)) if isinstance(config, Mapping) else Path(config)),
    )
    write_report(Path(report), done.outcomes, plan=plan, simulated=data["simulated"] is not None, provenance=provenance)


def _described(data: Any) -> str:
    if isinstance(data, pd.DataFrame | pd.Series):
        checksum = int(pd.util.hash_pandas_object(data).to_numpy().sum())
        return f"a frame of {len(data):,} rows (checksum {checksum:016x})"
    if isinstance(data, Mapping):
        return "; ".join(f"{name}: {_described(one)}" for name, one in data.items())
    return describe_file(Path(data)) if isinstance(data, str | os.PathLike) else "; ".join(map(_described, data))
