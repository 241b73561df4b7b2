"""One run under the General Adapter, and its diagnostics file: all that FEWS hears, apart from the exit code."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from riverband._version import __version__
from riverband.errors import RiverbandError
from riverband.fews import properties
from riverband.fews.run_file import RunFile, RunFileError, read_run_file, with_binary
from riverband.files import write_text
from riverband.formats.xml import DECLARATION, NAMESPACE, escape
from riverband.notes import Event, Log, error_message
from riverband.times import to_epoch

FATAL, ERROR, WARNING, INFO, DEBUG = range(5)
# By the run file's logLevel, the last level that is written. The cause of a failure always is.
_LAST_LEVEL = {"fatal": ERROR, "error": ERROR, "warn": WARNING, "warning": WARNING, "debug": DEBUG, "trace": DEBUG}


class Line(NamedTuple):
    """One message for the FEWS log."""

    level: int  # FATAL to DEBUG
    text: str
    code: str = ""  # the event code, on which FEWS can act


def execute(path: Path, log: Log) -> None:
    """Do what a run file says. On any failure, no output is left for FEWS to import, and the error is raised."""
    run: RunFile | None = None
    diagnostics: Path | None = None
    outputs: tuple[Path, ...] = ()
    is_reported = False

    def report(*first: Line) -> None:
        nonlocal is_reported
        if diagnostics:
            write_diagnostics(diagnostics, [*first, *_lines(log, path)], run.log_level if run else "info")
        is_reported = True

    try:
        try:
            run = read_run_file(path)
        except RunFileError as error:
            diagnostics, outputs = error.diagnostics, error.outputs
            raise
        diagnostics = run.diagnostics
        outputs = run.outputs + run.netcdf_outputs
        _purge([*outputs, *filter(None, [diagnostics])])  # first, in case a time-out ends us
        properties.check_spelling(run, log)
        _perform(run, log, report)
        try:
            report()
        except RiverbandError:
            if not is_reported:  # or else the memory has filled the disk since, which must not cost the forecast
                raise
    except Exception as error:
        with suppress(RiverbandError):
            _purge(outputs)
        if run and _task(run) == "apply" and (page := properties.path(run, properties.BRIEFING)):
            from riverband.report.briefing import page_of_run, withdraw_briefing

            what_if = properties.is_on(run._replace(parameter_files=()), properties.WHAT_IF, log)
            with suppress(RiverbandError):  # the parameter file may be what has failed
                what_if = properties.is_on(run, properties.WHAT_IF, log)
            page, edition = page_of_run(page, to_epoch(run.time0), log, what_if=what_if)
            withdraw_briefing(page, error_message(error), edition)
        with suppress(RiverbandError):
            report(Line(ERROR, error_message(error), Event.FAILED))
        raise


def _purge(paths: Iterable[Path]) -> None:
    for path in paths:
        for file in with_binary(path):
            try:
                file.unlink(missing_ok=True)
            except OSError as error:
                raise RiverbandError(f"{file}: an earlier output cannot be removed: {error.strerror}") from error


def _lines(log: Log, path: Path) -> list[Line]:
    lines = [Line(WARNING if note.is_warning else INFO, str(note), note.event) for note in log.notes()]
    return [*lines, Line(DEBUG, f"riverband {__version__} in {Path(__file__).parents[1]} ran {path}")]


def _task(run: RunFile) -> str:
    return properties.text(run, properties.TASK).lower() or "apply"


def _perform(run: RunFile, log: Log, report: Callable[[], None]) -> None:
    task = _task(run)
    if task == "apply":
        from riverband.fews.apply import apply

        apply(run, log, report)
    elif task == "fit":
        from riverband.fews.refit import refit

        refit(run, log)
    elif task == "monitor":
        from riverband.fews.monitor import monitor

        monitor(run, log)
    elif task == "seasonal":
        from riverband.fews.seasonal import seasonal

        seasonal(run, log)
    else:
        known = "apply, fit, monitor or seasonal"
        raise RiverbandError(f"{run.path}: the property 'task' is {task!r}; it can be {known}")


def write_diagnostics(path: Path, lines: Iterable[Line], log_level: str = "info") -> None:
    """Write the lines that the level asks for, or one that says there are none: the schema asks for at least one."""
    lines, last = list(lines), _LAST_LEVEL.get(log_level, INFO)
    hidden = sum(last < line.level <= WARNING for line in lines)
    nothing = (
        f"logLevel {log_level} hides {hidden} of riverband's warnings" if hidden else "riverband has nothing to report"
    )
    body = "".join(map(_element, [line for line in lines if min(line.level, DEBUG) <= last] or [Line(INFO, nothing)]))
    write_text(path, f'{DECLARATION}<Diag xmlns="{NAMESPACE}" version="1.2">\n{body}</Diag>\n')


def _element(line: Line) -> str:
    level = min(max(line.level, FATAL), DEBUG)  # one level out of range makes FEWS drop the whole file
    code = f' eventCode="{escape(line.code)}"' if line.code else ""
    text = line.text if line.text.isprintable() else "".join(c if c.isprintable() else " " for c in line.text)
    return f'  <line level="{level}"{code} description="{escape(text.strip() or "(no text)")}"/>\n'
