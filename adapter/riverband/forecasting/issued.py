"""A run's results as the memory's answers, and those answers as series again."""

from collections.abc import Iterable, Iterator

import numpy as np

from riverband.config.layers import Config
from riverband.config.settings import Output
from riverband.data.memory import Answer, Memory
from riverband.forecasting.location import LocationOutput
from riverband.forecasting.outputs import NO_UNITS
from riverband.forecasting.products import quantile_name
from riverband.forecasting.run_memory import our_ids
from riverband.series import Header, Series, Sources
from riverband_models.durations import LOOKBACK

_IDS = Output()


def as_answer(result: LocationOutput) -> Answer:
    """What the memory keeps of a result that has steps."""
    products = result.products
    return Answer(
        result.header._replace(thresholds=tuple(products.thresholds.items())),
        int(products.issue_time[0]),
        products.valid_time,
        products.status,
        products.raw,
        products.levels,
        products.quantiles,
        products.exceedance,
        products.crossing,
    )


def issued_sources(
    memory: Memory, since: float = -np.inf, until: float = np.inf, config: Config | None = None
) -> Sources:
    """The readings, and the raw forecasts as the runs had them: a simulation in the memory has been revised since.

    Like any sources, they have the host's stamps, which the shifts of the runs' `config` then set right.
    """
    config = config or Config()
    ours = our_ids(config, "forecast")
    archive = memory.sources(since - LOOKBACK, until, simulated=False)

    def raw() -> Iterator[Series]:
        ensembles: dict[str, Header] = {}
        for answer in memory.answers(since, until):
            header = answer.header._replace(issue_time=np.datetime64(answer.issue_time, "s"), thresholds=())
            if header.member:  # an answer has only their mean
                ensembles[header.location] = header
            else:
                shift = config.settings(ours.get(header.location, header.location)).forecast.shift_seconds()
                yield _unnamed(Series(header, (answer.valid_time - shift).astype("datetime64[s]"), answer.raw))
        for one in archive.modelled if ensembles else ():
            used = ensembles.get(one.header.location)
            if used and one.header.parameter in ("", used.parameter) and one.header.ensemble == used.ensemble:
                yield _unnamed(one)

    return archive._replace(modelled=raw())


def _unnamed(series: Series) -> Series:
    """Whichever system made a forecast, it is the one that was post-processed."""
    return series._replace(header=series.header._replace(ensemble="", module=""))


def issued_series(answers: Iterable[Answer]) -> Iterator[Series]:
    """The quantiles, probabilities and statuses that were issued, under the default ids and with their thresholds."""
    for answer in answers:
        source, times = answer.header, answer.valid_time.astype("datetime64[s]")
        issue_time = np.datetime64(answer.issue_time, "s")
        base = source._replace(qualifiers=(), ensemble=_IDS.ensemble, module="", issue_time=issue_time)
        before, after = base[:4], base[5:]  # around the member; `_replace` is three times slower
        for level, values in zip(answer.levels, answer.quantiles.T, strict=True):
            yield Series(Header._make((*before, quantile_name(level), *after)), times, values)
        base = Header(source.location, issue_time=issue_time, step=source.step, units=NO_UNITS)
        for parameter, by_threshold in ((_IDS.exceedance, answer.exceedance), (_IDS.crossing, answer.crossing)):
            for name, values in by_threshold.items():
                yield Series(base._replace(parameter=parameter, qualifiers=(name,)), times, values)
        yield Series(base._replace(parameter=_IDS.status), times, answer.status.astype(float))
