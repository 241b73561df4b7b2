"""Mapping independent work over local processes or a Dask cluster, through one executor interface."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import cache, partial
from importlib import import_module
from itertools import chain, islice
from multiprocessing import get_context, parent_process
from threading import Thread
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from riverband.errors import RiverbandError

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

Task = TypeVar("Task")
Result = TypeVar("Result")

_WINDOWS_PROCESSES = 61  # the most that a process pool can wait for there
_BATCH = 10


class Workers(NamedTuple):
    """Where work runs."""

    jobs: int | None = 1  # local processes; None is one a core
    scheduler: str | None = None  # the address of a Dask scheduler


def map_tasks(
    function: Callable[[Task], Result], tasks: Iterable[Task], *, total: int, workers: Workers, label: str
) -> Iterator[Result]:
    """Yield `function(task)` in the order of the tasks, with progress on a terminal.

    Tasks are drawn only a little ahead of the results, so memory follows the largest task and not their number.
    """
    from tqdm import tqdm

    results = _results(partial(_on_one_thread, function), tasks, total, workers)
    yield from tqdm(results, total=total, desc=label, disable=None, leave=False)


def map_in_batches(function: Callable[[Task], Result], tasks: Iterator[Task], most: int) -> Iterator[Result]:
    """The same for tasks of milliseconds, on at `most` so many processes. It imports nothing that a run may not."""
    batches = iter(lambda: list(islice(tasks, _BATCH)), [])
    return chain.from_iterable(_results(partial(_each, function), batches, most, Workers(None)))


def _each(function: Callable[[Task], Result], tasks: list[Task]) -> list[Result]:
    return list(map(function, tasks))


def _on_one_thread(function: Callable[[Task], Result], task: Task) -> Result:
    # A threaded BLAS sums in another order, and the numbers must not depend on the number of jobs.
    with _thread_pools().limit(limits=1):
        return function(task)


@cache
def _thread_pools() -> "ThreadpoolController":
    """Finding them takes milliseconds, so a process does it once."""
    from threadpoolctl import ThreadpoolController

    import_module("scipy.linalg")  # it brings a BLAS of its own, which can be limited only once it is loaded
    return ThreadpoolController()


def _results(
    function: Callable[[Task], Result], tasks: Iterable[Task], total: int, workers: Workers
) -> Iterator[Result]:
    jobs = min(workers.jobs or _cores(), _WINDOWS_PROCESSES if sys.platform == "win32" else total, total)
    if jobs <= 1 and not workers.scheduler:
        yield from map(function, tasks)
        return
    with _cluster(workers.scheduler) if workers.scheduler else _processes(jobs) as (executor, width):
        pending: deque[Future[Result]] = deque()
        for task in tasks:
            pending.append(executor.submit(function, task))
            if len(running := [future for future in pending if not future.done()]) >= 2 * width:
                wait(running, return_when=FIRST_COMPLETED)
            while pending and (pending[0].done() or len(pending) >= 8 * width):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _end_with_parent() -> None:
    """Keep a worker from outliving a command that was killed."""

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    Thread(target=watch, daemon=True).start()


@contextmanager
def _processes(jobs: int) -> Iterator[tuple[Executor, int]]:
    executor = ProcessPoolExecutor(jobs, get_context("fork" if sys.platform == "linux" else "spawn"), _end_with_parent)
    try:
        yield executor, jobs
    except BrokenProcessPool as error:
        raise RiverbandError("a worker process was killed, probably for lack of memory; try fewer jobs") from error
    finally:
        executor.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError as error:
        raise RiverbandError("--scheduler needs Dask; install riverband with its extra 'dask'") from error
    try:
        client = Client(address, timeout=20, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise RiverbandError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        threads = sum(client.nthreads().values())  # type: ignore[no-untyped-call]
        yield client.get_executor(pure=False), max(threads, 2)  # type: ignore[no-untyped-call]
