"""Reading the paths that a command was given for one role, where an archive holds every role at once."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from riverband.config.layers import Config
from riverband.config.settings import Selector
from riverband.data.keys import as_known
from riverband.formats import ReadOptions, read_series
from riverband.formats.discovery import as_paths
from riverband.formats.netcdf import open_archive
from riverband.formats.values import SECONDS
from riverband.series import Header, Series

PULL_JOURNALS = ".pull"  # marks a folder that `riverband pull` has filled

_TYPES = {
    "observed": (open_archive.READINGS,),
    "forecasts": (open_archive.EXTERNAL_FORECASTS, open_archive.MODEL_FORECASTS),
    "simulated": (open_archive.SIMULATIONS,),
    "inputs": (open_archive.READINGS, open_archive.SIMULATIONS),
}


def read_role(paths: Path | Sequence[Path], role: str, config: Config, options: ReadOptions) -> Iterator[Series]:
    """The series in the paths; of an archive, only those of the role: observed, forecasts, simulated or inputs.

    FEWS's Open Archive also holds every parameter, so there the config's ids narrow the choice.
    """
    for path in as_paths(paths):
        if (path / PULL_JOURNALS).is_dir() and any((path / part).is_dir() for part in ("observed", "forecasts")):
            yield from read_series(path / ("observed" if role in ("observed", "inputs") else "forecasts"), options)
        elif open_archive.is_open_archive(path):
            yield from open_archive.read_archive(path, _TYPES[role], _matcher(role, config), options)
        else:
            yield from read_series(path, options)


def _matcher(role: str, config: Config) -> Callable[[Header], bool]:
    """A test that passes whatever some location's settings could select."""
    selectors: set[Selector] = set()
    own_outputs: set[str] = set()
    for settings in map(config.settings, (None, *config.locations)):
        own_outputs |= {settings.output.ensemble, settings.output.traces_ensemble}
        if role in ("forecasts", "simulated"):
            selectors |= {settings.forecast, *settings.systems.values()}
        else:  # further predictors may be among the readings
            selectors |= {*settings.inputs.values(), *([settings.observed] if role == "observed" else [])}
    answers: dict[tuple[object, ...], bool] = {}

    def matches(header: Header) -> bool:
        key = (header.parameter, header.qualifiers, header.ensemble, header.module)
        if key not in answers:
            series = [Series(header, np.empty(0, SECONDS), np.empty(0))]
            chosen = any(one.matches(as_known(series, [one])[0].header) for one in selectors)
            answers[key] = (chosen or not selectors) and header.ensemble not in own_outputs
        return answers[key]

    return matches
