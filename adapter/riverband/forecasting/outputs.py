"""Products as series for the host, and as a table."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from riverband.config.layers import Config
from riverband.config.settings import Settings
from riverband.forecasting.location import LocationOutput
from riverband.forecasting.products import CREST_LEVELS, Products, quantile_name
from riverband.formats import write_series
from riverband.series import Header, Series
from riverband_models.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

NO_UNITS = "-"


def as_series(result: LocationOutput, settings: Settings, *, crossing: bool = True) -> Iterator[Series]:
    """One location's output series, under the configured ids. Traces bring the chance of `crossing` in any case."""
    source, products, ids = result.header, result.products, settings.output
    times = products.valid_time.astype("datetime64[s]")
    issue_time = np.datetime64(int(products.issue_time[0]), "s")

    def header(parameter: str, units: str, kind: str = "instantaneous") -> Header:
        location, name = products.location, source.station_name
        return Header(
            location, parameter, issue_time=issue_time, step=source.step, units=units, kind=kind, station_name=name
        )

    def quantiles(base: Header, levels: tuple[float, ...], table: Floats) -> Iterator[Series]:
        for name, values in zip(map(quantile_name, levels), table.T, strict=True):
            name = ids.quantile_ids.get(name, name)
            identity = ((), ids.ensemble, name) if ids.quantiles_as == "members" else ((name,), "", "")
            yield Series(
                Header._make(base[:2] + identity + base[5:]), times, values
            )  # `_replace` is three times slower

    def probabilities(parameter: str, by_threshold: dict[str, Floats]) -> Iterator[Series]:
        for name, values in by_threshold.items():
            yield Series(header(parameter, NO_UNITS)._replace(qualifiers=(name,)), times, values)

    flow = header(ids.parameter or source.parameter, source.units, source.kind)
    yield from quantiles(flow, products.levels, products.quantiles)
    yield from probabilities(ids.exceedance, products.exceedance)
    yield Series(header(ids.status, NO_UNITS), times, products.status.astype(float))
    if products.stages is not None:
        yield from quantiles(header(ids.stage, settings.stage_units, source.kind), products.levels, products.stages)
    if crossing or products.traces:
        yield from probabilities(ids.crossing, products.crossing)
    if traces := products.traces:
        yield from quantiles(header(ids.crest, source.units), CREST_LEVELS, traces.crest)
        yield from quantiles(header(ids.crest_time, "h"), CREST_LEVELS, traces.crest_hours)
        for number, values in enumerate(traces.values.T):
            yield Series(flow._replace(ensemble=ids.traces_ensemble, member=str(number)), times, values)


def as_table(products: Iterable[Products], *, traces: bool = True) -> "pd.DataFrame":
    """The quantile table. A column that a location does not have is empty there."""
    import pandas as pd

    frames, levels = [], set[float]()
    for one in products:
        levels.update(one.levels)
        times = {"issue_time": one.issue_time, "valid_time": one.valid_time}
        stamps = {name: pd.DatetimeIndex(values.astype("datetime64[s]"), tz="UTC") for name, values in times.items()}
        frames.append(
            pd.DataFrame(
                {"location": one.location, **stamps, "status": one.status.astype(int), **one.columns(traces=traces)}
            )
        )
    table = pd.concat(frames, ignore_index=True)
    first = ["location", "issue_time", "valid_time", "status", *map(quantile_name, sorted(levels))]
    return table[list(dict.fromkeys([*first, *(name for name in table if str(name).startswith("P_")), *table]))]


def write_results(path: Path, results: Iterable[LocationOutput], config: Config) -> None:
    """Write a quantile table to a .csv, and series to any other format."""
    if path.name.lower().removesuffix(".gz").endswith(".csv"):
        from riverband.formats.csv_out import write_frame

        write_frame(path, as_table(result.products for result in results))
    else:
        write_series(
            path, (one for result in results for one in as_series(result, config.settings(result.products.location)))
        )
