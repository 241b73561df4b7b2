"""What `replay` and `verify` share: judging the locations in parallel, and writing their tables.

A replay's quantile table is turned into text by the workers, and joined on disk, since it can outgrow memory.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from riverband.config.settings import ALERT_PROBABILITY
from riverband.errors import RiverbandError
from riverband.evaluation.scores.cases import VerificationData
from riverband.evaluation.scores.floods import verify_floods
from riverband.evaluation.scores.metrics import score_location
from riverband.evaluation.scores.tables import FLOODS_HEADER, SCORES_HEADER, LocationScores, flood_lines
from riverband.files import replacing, temporary_folder_error, write_text
from riverband.formats.csv_out import text_cell
from riverband.notes import Event, Log, Note, NoteSink
from riverband.parallel import Workers, map_tasks
from riverband.times import format_times
from riverband_models.arrays import FitError

_KEYS = ("issue_time", "valid_time", "status")
_ROWS_AT_ONCE = 10_000

# One location's columns: the times in seconds since 1970, the status, and then the values.
QuantileTable: TypeAlias = dict[str, Any]


class TableText(NamedTuple):
    """The names of a table's value columns, and its lines in blocks."""

    names: tuple[str, ...]
    blocks: list[bytes]


class LocationResult(NamedTuple):
    """What comes of one location: its scored cases and, from a replay, each method's quantiles."""

    verification: VerificationData
    tables: dict[str, QuantileTable]


class TableSpool:
    """Holds the locations' lines until the last has told which thresholds, and so which columns, there are."""

    def __init__(self) -> None:
        try:
            self._file = TemporaryFile()  # noqa: SIM115 (it lives until `close`)
        except OSError as error:
            raise temporary_folder_error(error) from error
        self._blocks: list[tuple[str, tuple[str, ...], int]] = []

    def add(self, location: str, text: TableText) -> None:
        """Keep one location's lines."""
        try:
            self._blocks += [(location, text.names, self._file.write(block)) for block in text.blocks]
            self._file.flush()
        except OSError as error:
            raise temporary_folder_error(error) from error

    def write(self, path: Path) -> None:
        """Write the whole table. A column that a location lacks is empty there."""
        header = value_columns(names for _, names, _ in self._blocks)
        self._file.seek(0)
        with replacing(path) as temporary, temporary.open("wb") as file:
            file.write((",".join(map(text_cell, ("location", *_KEYS, *header))) + "\n").encode())
            for location, names, size in self._blocks:
                lines = self._file.read(size).splitlines()
                if names != header:
                    places = [*range(len(_KEYS))]
                    places += [len(_KEYS) + names.index(name) if name in names else -1 for name in header]
                    rows = ([*line.split(b","), b""] for line in lines)
                    lines = [b",".join([row[place] for place in places]) for row in rows]
                prefix = f"{text_cell(location)},".encode()
                file.write(prefix + (b"\n" + prefix).join(lines) + b"\n")

    def close(self) -> None:
        """Remove what is on disk."""
        with suppress(OSError):  # closing tries again to write what did not fit
            self._file.close()


class _Located(Protocol):
    @property
    def location(self) -> str: ...


Task = TypeVar("Task", bound=_Located)


class TaskResult(NamedTuple):
    """What a worker hands back for one location."""

    location: str
    notes: list[Note]
    product: Any = None
    failure: str = ""


class OutputTexts(NamedTuple):
    """One location's share of the output files."""

    tables: dict[str, TableText]
    scores: str
    floods: str
    section: Any


def evaluate_all(
    evaluate: Callable[[Task, NoteSink], LocationResult],
    finish: Callable[[LocationResult, list[Note]], Any],
    tasks: Iterable[Task],
    *,
    total: int,
    workers: Workers,
    debug: bool = False,
) -> Iterator[TaskResult]:
    """Judge each location and `finish` it in the same worker. One that fails is reported; all failing is an error."""
    failures = []
    work = partial(_evaluate_one, evaluate, finish, debug)
    try:
        for outcome in map_tasks(work, tasks, total=total, workers=workers, label="Locations"):
            if outcome.failure:
                failures.append(f"{outcome.location}: {outcome.failure}")
            yield outcome
    except OSError as error:  # or the output file that is open meanwhile would get the blame
        raise RiverbandError(f"the locations could not be handed to the workers: {error}") from error
    if len(failures) == total:
        more = [f"and {total - 5} more"] if total > 5 else []
        raise RiverbandError("\n  ".join(["no location could be judged:", *failures[:5], *more]))


def _evaluate_one(
    evaluate: Callable[[Task, NoteSink], LocationResult],
    finish: Callable[[LocationResult, list[Note]], Any],
    debug: bool,
    task: Task,
) -> TaskResult:
    log = Log()
    try:
        result = evaluate(task, log.at(task.location))
        if remark := result.verification.remark:
            log.add(task.location, Event.THRESHOLD, remark)
        notes = log.notes()
        product = finish(result, notes)
    except (FitError, RiverbandError) as error:
        failure = str(error)
    except Exception as error:  # a fault at one location must not cost the results of the others
        if debug:
            raise
        failure = f"unexpected {type(error).__name__}: {error}; --debug shows where"
    else:
        drift = [Note(task.location, Event.FIT_REMARK, result.verification.drift)] if result.verification.drift else []
        return TaskResult(task.location, notes + drift, product)
    return TaskResult(
        task.location, [*log.notes(), Note(task.location, Event.FAILED, f"left out: {failure}")], None, failure
    )


def to_texts(
    present: Callable[[VerificationData, LocationScores, list[Note]], Any],
    result: LocationResult,
    notes: list[Note],
    *,
    alert_probability: float = ALERT_PROBABILITY,
    other_probabilities: bool = True,
) -> OutputTexts:
    """Score a location and format its rows; `present` makes its section of the report."""
    floods = verify_floods(result.verification, alert_probability, others=other_probabilities)
    verification = result.verification._replace(floods=floods)
    scores = score_location(verification)
    tables = {method: _table_text(table) for method, table in result.tables.items()}
    return OutputTexts(tables, scores.lines(), flood_lines(floods.rows), present(verification, scores, notes))


def _table_text(columns: QuantileTable) -> TableText:
    """The rows as CSV, in the number format of `write_frame` and without the location."""
    names = tuple(columns)[len(_KEYS) :]
    line, blocks = "%s,%s,%d" + ",%.9g" * len(names) + "\n", []
    for start in range(0, len(columns["status"]), _ROWS_AT_ONCE):
        issue, valid, *rest = (column[start : start + _ROWS_AT_ONCE] for column in columns.values())
        seconds, place = np.unique([issue, valid], return_inverse=True)
        times = np.array(format_times(seconds.astype("datetime64[s]")), object)[place.reshape(2, -1)].tolist()
        rows = zip(*times, *(column.tolist() for column in rest), strict=True)
        blocks.append("".join(map(line.__mod__, rows)).replace("nan", "").encode())
    return TableText(names, blocks)


def write_tables(out: Path, outcomes: Iterable[TaskResult], methods: tuple[str, ...] = ()) -> list[TaskResult]:
    """Write `scores.csv`, `floods.csv` and any quantile tables, and return the outcomes with only their sections.

    Of several `methods`, each gets a table of its own, and the first also `quantiles.csv`.
    """
    kept, floods = [], [FLOODS_HEADER]
    spools: dict[str, TableSpool] = {}
    with ExitStack() as stack:
        scores = stack.enter_context(stack.enter_context(replacing(out / "scores.csv")).open("wb"))
        scores.write(SCORES_HEADER.encode())
        for outcome in outcomes:
            texts: OutputTexts | None = outcome.product
            kept.append(outcome._replace(product=texts and texts.section))
            if texts is None:
                continue
            scores.write(texts.scores.encode())
            floods.append(texts.floods)
            for method, text in texts.tables.items():
                name = f"quantiles_{method}.csv" if len(methods) > 1 else "quantiles.csv"
                if name not in spools:
                    spools[name] = stack.enter_context(closing(TableSpool()))
                spools[name].add(outcome.location, text)
        if len(methods) > 1:
            spools["quantiles.csv"] = spools.get(f"quantiles_{methods[0]}.csv") or stack.enter_context(
                closing(TableSpool())
            )
        for name, spool in spools.items():
            spool.write(out / name)
        write_text(out / "floods.csv", "".join(floods))
    return kept


def value_columns(each: Iterable[Sequence[str]]) -> tuple[str, ...]:
    """All the locations' columns in one order: quantiles by level, then probabilities, then the rest."""

    def place(name: str) -> tuple[int, float]:
        return (0, float(name[1:])) if name[0] == "Q" else (1 if name.startswith("P_") else 2, 0)

    return tuple(sorted(dict.fromkeys(name for names in each for name in names), key=place))
