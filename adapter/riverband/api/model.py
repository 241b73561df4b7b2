"""Fitting a model and forecasting with it, from Python."""

import io
from pathlib import Path

import pandas as pd

from riverband.api.arguments import (
    ConfigLike,
    Data,
    FileName,
    Leads,
    Time,
    to_config,
    to_sources,
    to_time,
    warn_of,
)
from riverband.fitting.job import FitRequest, fitted
from riverband.fitting.training import Period
from riverband.forecasting.forecaster import Forecaster, run_config
from riverband.forecasting.outputs import as_table
from riverband.model.describe import explanation
from riverband.model.file import ModelContents, ModelFile, write_model
from riverband.model.store import open_store
from riverband.notes import Log
from riverband.parallel import Workers
from riverband.times import to_epoch


class Model:
    """A fitted model, as `fit` and `load` return it."""

    def __init__(self, content: bytes, name: str = "the model") -> None:
        self._content, self._name = content, name
        with self._open() as file:
            self._manifest = file.manifest

    @classmethod
    def empty(cls) -> "Model":
        """The model of a service that has no archive: `apply` forecasts every location from the prior of `auto`.

        Returns:
            A model without locations.

        Example:
            >>> import riverband
            >>> days = pd.date_range("2020-01-01", periods=12, tz="UTC")
            >>> observed = pd.DataFrame({"location": "A", "time": days[:10], "value": 10.0 + days.day[:10] / 10})
            >>> forecast = pd.DataFrame({"location": "A", "issue_time": days[9], "valid_time": days[10:], "value": 12})
            >>> table = riverband.Model.empty().apply(forecast, observed)
            >>> bool((table["Q10"] < table["Q90"]).all())
            True
        """
        stream = io.BytesIO()
        with ModelFile.empty() as empty:
            write_model(stream, ModelContents(empty.config, (), {}))
        return cls(stream.getvalue(), empty.name)

    def __repr__(self) -> str:
        return f"<riverband.Model of {len(self.locations)} locations>"

    @property
    def locations(self) -> tuple[str, ...]:
        """The locations that were fitted."""
        return tuple(self._manifest.locations)

    @property
    def refused(self) -> dict[str, str]:
        """The locations that were not, with the reason for each."""
        return dict(self._manifest.refused)

    def apply(
        self,
        forecasts: Data | None = None,
        observed: Data | None = None,
        *,
        simulated: Data | None = None,
        inputs: Data | None = None,
        time0: Time | None = None,
        config: ConfigLike = None,
    ) -> pd.DataFrame:
        """The quantile table for the forecasts in force at `time0`, by default each location's latest.

        Each cause of a status above 0 is also a `RiverbandWarning`.

        Args:
            forecasts: The raw forecasts, as a frame or a file name.
            observed: The gauge readings, as a frame or a file name.
            simulated: A continuous simulation, in place of `forecasts`.
            inputs: Further series that a method may use.
            time0: The time at which the forecast is made.
            config: A YAML file, or a dictionary with the same keys.

        Returns:
            A row per location and valid time, with its status, quantiles and threshold probabilities.

        Raises:
            TypeError: If `simulated` comes without `time0`.
            RiverbandError: If the data or the config cannot be used.

        Example:
            >>> import riverband
            >>> days = pd.date_range("2020-01-01", periods=200, tz="UTC")
            >>> observed = pd.DataFrame({"location": "A", "time": days, "value": 10.0 + days.day})
            >>> simulated = observed.assign(value=observed["value"] - 2)
            >>> options = {"method": "ehup", "leads": "1d", "config": {"ehup": {"transform": "none"}}}
            >>> model = riverband.fit(observed, simulated=simulated, **options)
            >>> table = model.apply(observed=observed, simulated=simulated, time0="2020-07-09")
            >>> round(float(table["Q50"].iloc[0]), 3)  # 18 simulated for 10 July, and 2 of bias
            20.0
        """
        time, log = to_time(time0, "time0"), Log()
        with self._open() as file:
            settings = run_config(file, to_config(config), log)
            sources = to_sources(observed, forecasts, simulated, inputs, settings)
            if sources.simulated and time is None:
                raise TypeError("a simulation has no issue time of its own; pass time0")
            results = Forecaster(file, settings, log).forecast(sources, None if time is None else to_epoch(time))
            table = as_table(result.products for result in results)
        warn_of(log.notes())
        return table

    def explain(self) -> str:
        """What `riverband inspect` says of the model.

        Returns:
            The text, in several lines.

        Example:
            >>> import riverband
            >>> days = pd.date_range("2020-01-01", periods=200, tz="UTC")
            >>> observed = pd.DataFrame({"location": "A", "time": days, "value": 10.0 + days.day})
            >>> simulated = observed.assign(value=observed["value"] - 2)
            >>> options = {"method": "ehup", "leads": "1d", "config": {"ehup": {"transform": "none"}}}
            >>> model = riverband.fit(observed, simulated=simulated, **options)
            >>> "ehup" in model.explain().lower()
            True
        """
        with self._open() as file:
            return "\n".join(explanation(file))

    def save(self, path: FileName) -> None:
        """Write the model file that the commands and FEWS use.

        Args:
            path: The name of the file.

        Raises:
            RiverbandError: If the file cannot be written.

        Example:
            >>> from tempfile import TemporaryDirectory
            >>> import riverband
            >>> days = pd.date_range("2020-01-01", periods=200, tz="UTC")
            >>> observed = pd.DataFrame({"location": "A", "time": days, "value": 10.0 + days.day})
            >>> simulated = observed.assign(value=observed["value"] - 2)
            >>> options = {"method": "ehup", "leads": "1d", "config": {"ehup": {"transform": "none"}}}
            >>> model = riverband.fit(observed, simulated=simulated, **options)
            >>> with TemporaryDirectory() as folder:
            ...     model.save(Path(folder, "model.zip"))
            ...     Path(folder, "model.zip").is_file()
            True
        """
        with open_store(Path(path)) as store:
            store.publish(self._content)

    def _open(self) -> ModelFile:
        return ModelFile(self._content, self._name)


def load(path: FileName) -> Model:
    """Open a model file.

    Args:
        path: The name of the file.

    Returns:
        The model.

    Raises:
        RiverbandError: If the file is missing or is not a usable model file.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> import riverband
        >>> days = pd.date_range("2020-01-01", periods=200, tz="UTC")
        >>> observed = pd.DataFrame({"location": "A", "time": days, "value": 10.0 + days.day})
        >>> simulated = observed.assign(value=observed["value"] - 2)
        >>> options = {"method": "ehup", "leads": "1d", "config": {"ehup": {"transform": "none"}}}
        >>> model = riverband.fit(observed, simulated=simulated, **options)
        >>> with TemporaryDirectory() as folder:
        ...     model.save(Path(folder, "model.zip"))
        ...     riverband.load(Path(folder, "model.zip")).locations
        ('A',)
    """
    ModelFile(Path(path)).close()  # it says best what is wrong with a file
    return Model(Path(path).read_bytes(), str(path))


def fit(
    observed: Data,
    forecasts: Data | None = None,
    *,
    simulated: Data | None = None,
    inputs: Data | None = None,
    config: ConfigLike = None,
    method: str | None = None,
    leads: Leads = None,
    since: Time | None = None,
    until: Time | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Model:
    """Learn from readings and either past `forecasts`, or a `simulated` record with `leads` such as "6h,1d".

    `config` is a YAML file or a dictionary with the same keys. A refused location is a `RiverbandWarning`.

    Args:
        observed: The gauge readings, as a frame or a file name.
        forecasts: The raw forecasts, as a frame or a file name.
        simulated: A continuous simulation, in place of `forecasts`.
        inputs: Further series that a method may use.
        config: A YAML file, or a dictionary with the same keys.
        method: The method's name, in place of the config's.
        leads: The leads to fit, such as "6h,1d".
        since: The start of the training period. The model keeps it for its refits.
        until: Its end.
        jobs: The number of worker processes.
        scheduler: The address of a Dask scheduler to run on.

    Returns:
        The model of all locations that could be fitted.

    Raises:
        RiverbandError: If the data or the config cannot be used, or no location can be fitted.

    Example:
        >>> import riverband
        >>> days = pd.date_range("2020-01-01", periods=200, tz="UTC")
        >>> observed = pd.DataFrame({"location": "A", "time": days, "value": 10.0 + days.day})
        >>> simulated = observed.assign(value=observed["value"] - 2)
        >>> options = {"method": "ehup", "leads": "1d", "config": {"ehup": {"transform": "none"}}}
        >>> model = riverband.fit(observed, simulated=simulated, **options)
        >>> model.locations
        ('A',)
    """
    period = Period.between(to_time(since, "since"), to_time(until, "until"))
    settings, log, stream = to_config(config, method, leads), Log(), io.BytesIO()
    sources = to_sources(observed, forecasts, simulated, inputs, settings)
    with fitted(FitRequest(sources, settings, period, Workers(jobs, scheduler)), log) as contents:
        write_model(stream, contents)
    warn_of(log.notes())
    return Model(stream.getvalue())
