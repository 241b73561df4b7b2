"""`replay` and `verify` for callers who want frames and no files."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from riverband.config.layers import Config
from riverband.data.dataset import open_dataset
from riverband.evaluation.job import LocationResult, TaskResult, evaluate_all, value_columns
from riverband.evaluation.replay import replay_location
from riverband.evaluation.replay_plan import ReplayPlan
from riverband.evaluation.scores.cases import VerificationData
from riverband.evaluation.scores.floods import verify_floods
from riverband.evaluation.scores.metrics import score_location
from riverband.evaluation.scores.tables import LocationScores, floods_frame, scores_frame
from riverband.evaluation.verify import open_verify_tasks, verify_location
from riverband.notes import Log, Note
from riverband.parallel import Workers
from riverband.series import Series, Sources


class Reporting(NamedTuple):
    """How each location's part of a report is made."""

    presenter: Callable[[int], Callable[[VerificationData, LocationScores, list[Note]], Any]]  # for so many locations
    alert_probability: float


class Evaluated(NamedTuple):
    """A table, the notes on it, and each location's part of the report if one was asked for."""

    table: pd.DataFrame
    notes: list[Note]
    outcomes: list[TaskResult]


def replay_frame(
    sources: Sources, config: Config, plan: ReplayPlan, workers: Workers, reporting: Reporting | None = None
) -> Evaluated:
    """The quantile table of a replay. With several methods it has a column `method`."""
    log, tabulate = Log(), partial(_quantiles, len(plan.methods) > 1)
    with open_dataset(sources, config, log.at()) as dataset:
        tasks = plan.tasks(dataset)
        done = _evaluated(partial(replay_location, plan), tabulate, tasks, len(dataset), workers, reporting, log)
    keys = done.table.columns.tolist().index("status") + 1
    names = list(done.table.columns)
    return done._replace(table=done.table[[*names[:keys], *value_columns([names[keys:]])]])


def verify_frame(
    quantiles: Iterable[Series] | Mapping[str, Iterable[Series]],
    sources: Sources,
    config: Config,
    workers: Workers,
    reporting: Reporting | None = None,
    *,
    floods_at: float | None = None,
) -> Evaluated:
    """The table of scores, or with `floods_at`, an alert probability, that of floods."""
    log, tabulate = Log(), _scores if floods_at is None else partial(_floods, floods_at)
    with open_verify_tasks(quantiles, sources, config, log.at()) as tasks:
        return _evaluated(verify_location, tabulate, tasks.each, tasks.total, workers, reporting, log)


def _evaluated(
    evaluate: Callable[..., LocationResult],
    tabulate: Callable[[LocationResult], pd.DataFrame],
    tasks: Iterable[Any],
    total: int,
    workers: Workers,
    reporting: Reporting | None,
    log: Log,
) -> Evaluated:
    finish = partial(_finish, tabulate, reporting, total)
    outcomes = list(evaluate_all(evaluate, finish, tasks, total=total, workers=workers))
    return Evaluated(
        pd.concat([one.product[0] for one in outcomes if not one.failure], ignore_index=True),
        log.notes() + [note for one in outcomes for note in one.notes],
        [one._replace(product=one.product and one.product[1]) for one in outcomes],
    )


def _finish(
    tabulate: Callable[[LocationResult], pd.DataFrame],
    reporting: Reporting | None,
    total: int,
    result: LocationResult,
    notes: list[Note],
) -> tuple[pd.DataFrame, Any]:
    if reporting is None:
        return tabulate(result), None
    floods = verify_floods(result.verification, reporting.alert_probability, others=True)
    verification = result.verification._replace(floods=floods)
    return tabulate(result), reporting.presenter(total)(verification, score_location(verification), notes)


def _quantiles(several: bool, result: LocationResult) -> pd.DataFrame:
    frames = []
    for method, table in result.tables.items():
        keys = {"location": result.verification.location} | ({"method": method} if several else {})
        frame = pd.DataFrame(keys | table).astype({"status": int})
        for name in ("issue_time", "valid_time"):
            frame[name] = pd.DatetimeIndex(table[name].astype("datetime64[s]"), tz="UTC")
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)


def _scores(result: LocationResult) -> pd.DataFrame:
    return scores_frame(score_location(result.verification))


def _floods(alert_probability: float, result: LocationResult) -> pd.DataFrame:
    return floods_frame(verify_floods(result.verification, alert_probability).rows)
