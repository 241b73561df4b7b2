"""Replaying and verifying from Python, with the report where one is asked for."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from riverband.api.arguments import (
    ConfigLike,
    Data,
    FileName,
    Leads,
    Time,
    to_config,
    to_series,
    to_sources,
    to_time,
    warn_of,
)
from riverband.config.layers import Config
from riverband.config.settings import ALERT_PROBABILITY
from riverband.errors import RiverbandError
from riverband.evaluation.frames import Evaluated, Reporting, replay_frame, verify_frame
from riverband.evaluation.replay_plan import ReplayPlan
from riverband.evaluation.scores.cases import REFERENCES
from riverband.parallel import Workers
from riverband.report.page import Provenance, config_text, describe_file
from riverband.report.verification.pages import Section, make_section, room_for, write_report
from riverband.series import Series, Sources
from riverband.times import parse_duration, to_epoch


def replay(
    observed: Data,
    forecasts: Data | None = None,
    *,
    simulated: Data | None = None,
    inputs: Data | None = None,
    train_until: Time | None = None,
    refit_every: str | None = None,
    refit_holdout: str | None = None,
    run_every: str | None = None,
    folds: int | None = None,
    config: ConfigLike = None,
    method: str | Sequence[str] | None = None,
    leads: Leads = None,
    since: Time | None = None,
    report: FileName | None = None,
    alert_probability: float = ALERT_PROBABILITY,
    jobs: int = 1,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """The quantile table of every issue after `train_until`, from a fit on the record up to it. `verify` scores it.

    `refit_every`, such as "90d", fits again that often; `folds` cross-validates in blocks of time instead.

    Args:
        observed: The gauge readings, as a frame or a file name.
        forecasts: The raw forecasts, as a frame or a file name.
        simulated: A continuous simulation, in place of `forecasts`.
        inputs: Further series that a method may use.
        train_until: The end of the first training period.
        refit_every: The time between fits.
        refit_holdout: A refit must first be no worse over this much recent time.
        run_every: Also forecast this often between issues.
        folds: The number of blocks to cross-validate in.
        config: A YAML file, or a dictionary with the same keys.
        method: The method's name, in place of the config's. Several, as in ["auto", "ehup"], meet the same cases.
        leads: The leads to fit, such as "6h,1d".
        since: Fit on nothing earlier.
        report: An HTML file to write the report to.
        alert_probability: The report counts an alert when a crossing is at least so likely.
        jobs: The number of worker processes.
        scheduler: The address of a Dask scheduler to run on.

    Returns:
        A quantile table, in the layout of `Model.apply`. With several methods it has a column `method`.

    Raises:
        RiverbandError: If the options conflict, or the data or the config cannot be used.

    Example:
        >>> import riverband
        >>> days = pd.date_range("2020-01-01", periods=200, tz="UTC")
        >>> observed = pd.DataFrame({"location": "A", "time": days, "value": 10.0 + days.day})
        >>> simulated = observed.assign(value=observed["value"] - 2)
        >>> options = {"method": "ehup", "leads": "1d", "config": {"ehup": {"transform": "none"}}}
        >>> table = riverband.replay(observed, simulated=simulated, train_until="2020-07-09", **options)
        >>> round(float(table["Q50"].iloc[0]), 3)  # 19 simulated for 11 July, and 2 of bias
        21.0
    """
    until = to_time(train_until, "train_until")
    names = [] if method is None else method.split(",") if isinstance(method, str) else method
    methods = tuple(dict.fromkeys(name.strip() for name in names))
    settings = [to_config(config, name, leads, since) for name in methods or [None]][0]  # noqa: RUF015 (each is checked)
    durations = {"refit_every": refit_every, "refit_holdout": refit_holdout, "run_every": run_every}
    every, holdout, runs = (_hours(text, name) for name, text in durations.items())
    plan = ReplayPlan(None if until is None else to_epoch(until), methods, every, folds, (), holdout, runs)
    if fault := plan.fault():
        raise RiverbandError(re.sub(r"--([\w-]+)", lambda flag: flag[1].replace("-", "_"), fault))
    sources = to_sources(observed, forecasts, simulated, inputs, settings)
    done = replay_frame(sources, settings, plan, Workers(jobs, scheduler), _reporting(report, alert_probability))
    warn_of(done.notes)
    if report is not None:
        data = {"observed": observed, "forecasts": forecasts, "simulated": simulated, "inputs": inputs}
        given = {"train_until": train_until, "since": since, **durations, "folds": folds}
        options = {"method": ",".join(methods) or None, "leads": leads, "alert_probability": alert_probability}
        _write_report(report, done, plan, data, config, given | options)
    return done.table


def verify(
    quantiles: Data | Mapping[str, Data],
    observed: Data,
    forecasts: Data | None = None,
    *,
    simulated: Data | None = None,
    config: ConfigLike = None,
    report: FileName | None = None,
    alert_probability: float = ALERT_PROBABILITY,
    jobs: int = 1,
) -> pd.DataFrame:
    """The table of scores of quantiles or an ensemble; with the raw `forecasts`, also their skill against those.

    `config` names the thresholds. A drift in the errors is a `RiverbandWarning`.

    Args:
        quantiles: A quantile table or an ensemble, as a frame or a file name. Several sets, in a dictionary by name
            or in a frame with a column `method`, are compared on the cases that all of them have.
        observed: The gauge readings, as a frame or a file name.
        forecasts: The raw forecasts, as a frame or a file name.
        simulated: A continuous simulation, in place of `forecasts`.
        config: A YAML file, or a dictionary with the same keys.
        report: An HTML file to write the report to.
        alert_probability: The report counts an alert when a crossing is at least so likely.
        jobs: The number of worker processes.

    Returns:
        The scores, as a frame.

    Raises:
        RiverbandError: If the data or the config cannot be used.

    Example:
        >>> import riverband
        >>> days = pd.date_range("2020-01-01", periods=200, tz="UTC")
        >>> observed = pd.DataFrame({"location": "A", "time": days, "value": 10.0 + days.day})
        >>> simulated = observed.assign(value=observed["value"] - 2)
        >>> options = {"method": "ehup", "leads": "1d", "config": {"ehup": {"transform": "none"}}}
        >>> table = riverband.replay(observed, simulated=simulated, train_until="2020-05-01", **options)
        >>> "A" in set(riverband.verify(table, observed)["location"])
        True
    """
    settings, wanted = to_config(config), _reporting(report, alert_probability)
    sources = _sources(observed, forecasts, simulated, settings)
    done = verify_frame(_sets(quantiles), sources, settings, Workers(jobs), wanted)
    warn_of(done.notes)
    if report is not None:
        data = {"quantiles": quantiles, "observed": observed, "forecasts": forecasts, "simulated": simulated}
        _write_report(report, done, None, data, config, {"alert_probability": alert_probability})
    return done.table


def verify_floods(
    quantiles: Data | Mapping[str, Data],
    observed: Data,
    forecasts: Data | None = None,
    *,
    simulated: Data | None = None,
    config: ConfigLike = None,
    alert_probability: float = ALERT_PROBABILITY,
    jobs: int = 1,
) -> pd.DataFrame:
    """Each crossing of a threshold, warned of or missed, and each false alarm; with `forecasts`, also theirs.

    Args:
        quantiles: A quantile table or an ensemble, or several, as for `verify`.
        observed: The gauge readings, as a frame or a file name.
        forecasts: The raw forecasts, as a frame or a file name.
        simulated: A continuous simulation, in place of `forecasts`.
        config: A YAML file, or a dictionary with the same keys. It names the thresholds.
        alert_probability: An alert is raised when a crossing is at least so likely.
        jobs: The number of worker processes.

    Returns:
        A frame in the layout of `floods.csv`.

    Raises:
        RiverbandError: If the data or the config cannot be used.

    Example:
        >>> import riverband
        >>> days = pd.date_range("2020-01-01", periods=4, tz="UTC")
        >>> observed = pd.DataFrame({"location": "A", "time": days, "value": [5, 6, 12, 7]})
        >>> times = {"issue_time": days[:3], "valid_time": days[1:]}
        >>> table = pd.DataFrame({"location": "A", **times, "Q05": 4, "Q50": [5, 11, 6], "Q95": [6, 14, 8]})
        >>> floods = riverband.verify_floods(table, observed, config={"thresholds": {"high": 10}})
        >>> floods[["outcome", "warning_hours"]].to_numpy().tolist()
        [['warned', 24.0]]
    """
    settings, probability = to_config(config), _checked_probability(alert_probability)
    sources = _sources(observed, forecasts, simulated, settings)
    done = verify_frame(_sets(quantiles), sources, settings, Workers(jobs), floods_at=probability)
    warn_of(done.notes)
    return done.table


def _hours(duration: str | None, name: str) -> float | None:
    try:
        return None if duration is None else parse_duration(duration)
    except ValueError as error:
        raise RiverbandError(f"{name}: {error}") from None


def _sources(observed: Data, forecasts: Data | None, simulated: Data | None, config: Config) -> Sources:
    if forecasts is None and simulated is None:
        return Sources(to_series(observed, "observed", config=config), (), False)
    return to_sources(observed, forecasts, simulated, None, config)


def _sets(quantiles: Data | Mapping[str, Data]) -> Iterable[Series] | dict[str, Iterable[Series]]:
    if isinstance(quantiles, pd.DataFrame) and "method" in quantiles:
        each = quantiles.groupby("method", sort=False, dropna=False)
        quantiles = {str(name): rows.drop(columns="method") for name, rows in each}
    if not isinstance(quantiles, Mapping):
        return to_series(quantiles, "quantiles")
    if not quantiles or {"", *REFERENCES} & set(quantiles):
        raise RiverbandError(f"quantiles: give each set a name, and none of {', '.join(REFERENCES)}")
    return {str(name): to_series(one, str(name)) for name, one in quantiles.items()}


def _checked_probability(alert_probability: float) -> float:
    """The probability, if it is one."""
    if not 0 < alert_probability < 1:
        raise RiverbandError(f"alert_probability: {alert_probability} is not between 0 and 1; 20 % is written 0.2")
    return float(alert_probability)


def _reporting(report: FileName | None, alert_probability: float) -> Reporting | None:
    """What the workers must do for the report, if there is to be one."""
    probability = _checked_probability(alert_probability)
    if report is not None and Path(report).suffix.lower() not in (".html", ".htm"):
        raise RiverbandError(f"report: the name {report} must end in .html")
    return None if report is None else Reporting(_presenter, probability)


def _presenter(locations: int) -> Callable[..., Section]:
    return partial(make_section, room_for(locations))


def _write_report(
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
