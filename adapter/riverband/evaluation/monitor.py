"""The monitor: how the bands that were really issued have done at every location."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riverband.config.layers import Config
from riverband.data.memory import Answer, Memory
from riverband.data.merging import epoch_times
from riverband.data.spool import unpack
from riverband.evaluation.case_scores import VerificationData
from riverband.evaluation.job import TaskResult, evaluate_all, to_texts, write_tables
from riverband.evaluation.monitor_checks import MIN_DAYS, IssueScores, issue_scores
from riverband.evaluation.monitor_health import MAX_MODEL_AGE_HOURS, Health, RunHistory, health_of
from riverband.evaluation.score_table import LocationScores
from riverband.evaluation.verify import VerifyTask, open_verify_tasks, verify_location
from riverband.forecasting.issued import issued_quantiles, issued_sources
from riverband.notes import Event, Log, Note
from riverband.parallel import Workers
from riverband_models.durations import DAY


class MonitorRequest(NamedTuple):
    """What to judge. Times are seconds since 1970."""

    config: Config
    since: float = -np.inf
    now: int | None = None  # default: the last run in the memory
    max_model_age: float = MAX_MODEL_AGE_HOURS
    workers: Workers = Workers()


class NetworkHealth(NamedTuple):
    """Every location that has had a forecast, the worst first."""

    locations: list[Health]
    first: int | None  # the first run that was judged
    now: int | None


def monitor_network(memory: Memory, request: MonitorRequest, out: Path, log: Log) -> NetworkHealth:
    """Write scores.csv and floods.csv to `out`, and log an event for each fault. Nothing after `now` is used."""
    histories: dict[str, RunHistory] = {}
    outcomes = {one.location: one for one in write_tables(out, _outcomes(memory, request, histories, log))}
    if not histories:
        log.add("", Event.MEMORY, f"{memory.path} holds no forecast that riverband has issued, so nothing is monitored")
        return NetworkHealth([], None, request.now)
    now = max(one.times[-1] for one in histories.values()) if request.now is None else request.now
    healths = []
    for location, history in histories.items():
        outcome = outcomes.get(location, TaskResult(location, [], None, "no readings"))
        if location not in outcomes:
            history.mark_gaps(np.empty(0, np.int64))
        healths.append(health_of(history, outcome.product, now, request.max_model_age, outcome.failure))
    healths.sort(key=lambda one: one.rank)
    for one in healths:
        for event, text in one.faults.items():
            log.add(one.location, event, text)
        if one.unjudged and not one.faults and np.ptp(histories[one.location].times) >= MIN_DAYS * DAY:
            log.add(one.location, Event.FAILED, f"not monitored: {one.unjudged}")
    if all(one.is_silent for one in healths):
        log.add("", Event.MEMORY, f"{memory.path} has no recent bands at all. Check that the forecast runs write to it")
    judged, faulty = sum(one.lately.days > 0 for one in healths), sum(bool(one.faults) for one in healths)
    log.add("", Event.DONE, f"locations monitored: {len(healths)}; with recent scores: {judged}; with faults: {faulty}")
    return NetworkHealth(healths, min(one.times[0] for one in histories.values()), now)


def _outcomes(
    memory: Memory, request: MonitorRequest, histories: dict[str, RunHistory], log: Log
) -> Iterator[TaskResult]:
    """Each location's verification. One that cannot be verified, as on its first day, is no error here."""
    until = np.inf if request.now is None else request.now

    def answers() -> Iterator[Answer]:
        for answer in memory.answers(request.since, until):
            histories.setdefault(answer.header.location, RunHistory()).add(answer)
            yield answer

    answered_as: dict[str, str] = {}  # the config may have another id for a location than the host

    def marked(task: VerifyTask) -> VerifyTask:
        name = task.location if task.location in histories else unpack(task.quantiles[:1])[0].header.location
        answered_as[task.location], shift = name, task.settings.observed.shift_seconds()
        times = [epoch_times(one)[np.isfinite(one.values)] + shift for one in unpack(task.observed)]
        histories[name].mark_gaps(np.unique(np.concatenate([np.empty(0, np.int64), *times])))
        return task

    if not (memory.holds("answers", request.since, until) and memory.holds("readings", until=until)):
        for _ in answers():
            pass
        return
    sources = issued_sources(memory, request.since, until, request.config)
    with open_verify_tasks(issued_quantiles(answers()), sources, request.config, log.at()) as tasks:
        finish, each = partial(to_texts, _issue_scores, other_probabilities=False), map(marked, tasks.each)
        arriving = evaluate_all(verify_location, finish, each, total=tasks.total, workers=request.workers)
        for _, outcome in zip(range(tasks.total), arriving, strict=False):  # stops before "none could be judged"
            yield outcome._replace(location=answered_as[outcome.location])


def _issue_scores(verification: VerificationData, scores: LocationScores, notes: list[Note]) -> IssueScores:
    return issue_scores(verification)
