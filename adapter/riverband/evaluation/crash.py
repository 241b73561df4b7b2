"""The crash test of every location in an archive: the results by location and lead, and their means."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec import structs

from riverband.config.layers import Config
from riverband.config.settings import Settings
from riverband.data.dataset import Dataset, FitTask, LocationData
from riverband.data.pairing import build_cases, latency_of
from riverband.data.records import Observations
from riverband.evaluation.scores.tables import Score
from riverband.fitting.training import Period, training_set
from riverband.model.thresholds import Statistics, resolve
from riverband.notes import Event, Log, Note, NoteSink, abbreviate, error_message
from riverband.parallel import Workers, map_tasks
from riverband.times import format_duration
from riverband_models.arrays import Bools, FitError, Floats, Times
from riverband_models.cases import Cases
from riverband_models.postprocessors.base import Method, each_lead
from riverband_models.postprocessors.ehup import Ehup
from riverband_models.transforms.power import Power
from riverband_models.verification.bootstrap import Estimate
from riverband_models.verification.crash import Crash, LossPredictors, crash_test, loss_predictors
from riverband_models.verification.events import minimum_sizes, nested_subsets

Scores = dict[str, dict[str, Estimate]]  # by method or variant, then by metric


class SubsetSize(NamedTuple):
    """How much a subset holds."""

    cases: int
    events: int
    largest: float  # forecast


class LeadResult(NamedTuple):
    """The crash test of one location and lead."""

    location: str
    lead: float
    sizes: dict[str, SubsetSize]  # by subset
    minimum: int  # the cases asked of D2sup and of D3
    d2_sup: Scores
    d3: Scores
    raw_error: float  # the raw forecast's CRPS on D3
    chosen: dict[str, Power]
    loss_predictors: LossPredictors
    few: dict[str, list[int]] = {}  # noqa: RUF012 (by method, the times of a few cases that raise its skill on D3)


class LeadDetail(NamedTuple):
    """What the report shows of one lead at a location."""

    lead: float
    peak_times: Times  # one an event
    peaks: Floats
    times: Times  # of the cases of D3's highest event, whether they are judged or not
    forecast: Floats
    observed: Floats
    judged: Bools
    bands: dict[str, Floats]  # by method: a row for each judged case of that event
    pits: dict[str, Floats]  # by method: D3's PIT values in increasing order
    remarks: list[str]


class LocationCrash(NamedTuple):
    """The crash tests of one location."""

    location: str
    cells: Sequence[LeadResult] = ()
    refusals: Sequence[str] = ()  # what could not be tested, and why
    methods: Sequence[str] = ()
    units: str = ""
    exhibit: LeadDetail | None = None
    mismatch: Sequence[str] = ()  # why forecasts and readings may not belong together


class MeanScores(NamedTuple):
    """One method's scores on D3, averaged over locations and leads."""

    name: str
    cells: int
    crps_ratio: float  # to the raw forecast's CRPS; a geometric mean, so that no one river decides it
    alpha_before: float  # on D2sup
    alpha_index: float
    coverage80: float
    below80: float
    above80: float
    relative_sharpness: float
    crps_skill_climatology: float
    nse: float


def crash_locations(
    dataset: Dataset, methods: Sequence[str], workers: Workers
) -> Iterator[tuple[LocationCrash, list[Note]]]:
    """Test the methods at each location; without any, the location's own method beside EHUP."""
    task = partial(_crash_location, tuple(methods))
    return map_tasks(task, dataset, total=len(dataset), workers=workers, label="Crash test")


def _crash_location(names: tuple[str, ...], task: FitTask) -> tuple[LocationCrash, list[Note]]:
    log = Log()
    notify = log.at(task.location)
    try:
        result = _crash_leads(task.open(notify), task.config, names, notify)
    except Exception as error:  # a fault at one location must not cost the results of the others
        result = LocationCrash(task.location, refusals=[error_message(error)])
    notes = log.notes()
    return result._replace(mismatch=[note.text for note in notes if note.event is Event.MISMATCH]), notes


def _crash_leads(data: LocationData, config: Config, names: Sequence[str], notify: NoteSink) -> LocationCrash:
    settings = config.settings()
    methods = {name: config.overridden(method=name).method() for name in names or (settings.method, "ehup")}
    cases, members, refusals = _cases(data, settings, list(methods.values()), notify)
    ehup = next((method for method in methods.values() if isinstance(method, Ehup)), None)
    cells: list[LeadResult] = []
    exhibits: list[LeadDetail] = []
    reasons: dict[str, list[str]] = {}
    for lead, part in each_lead(cases):
        try:
            part = _with_thresholds(part, data, settings, notify)
            floor = -np.inf if part.site.signed else 0.0
            crash = crash_test(part, methods, variants_of=ehup, floor=floor, members=members[cases.lead == lead])
        except FitError as error:
            reasons.setdefault(str(error), []).append(format_duration(lead))
            continue
        for name, reason in crash.refused.items():
            reasons.setdefault(f"{name} {reason}", []).append(format_duration(lead))
        if crash.subsets.event[highest := part.forecast.argmax()] < 0:
            day = part.valid_time[highest].astype("datetime64[D]")
            reason = f"the largest forecast, for {day}, which is in no event: it has gaps, or no clear start or end"
            reasons.setdefault(reason, []).append(format_duration(lead))
        if crash.d3.keys() & methods.keys():
            cells.append(_to_lead_result(data.location, part, crash))
            exhibits.append(_to_lead_detail(part, crash))
    refusals += [f"at {abbreviate(leads, 8)}: {reason}" for reason, leads in reasons.items()]
    middle = exhibits[len(exhibits) // 2] if exhibits else None
    return LocationCrash(data.location, cells, refusals, list(methods), data.origin.units, middle)


def _cases(
    data: LocationData, settings: Settings, methods: list[Method], notify: NoteSink
) -> tuple[Cases, Floats, list[str]]:
    """The whole record's cases with every method's predictors, their raw members, and a remark on short leads."""
    record, _, _, site, rows, remarks = training_set(data, settings, Period(), notify)
    predictors = dict.fromkeys(predictor for method in methods for predictor in method.predictors(site))
    return (
        build_cases(record, site, rows, tuple(predictors), latency_of(settings)),
        record.forecasts.members[rows.row],
        remarks,
    )


def _with_thresholds(cases: Cases, data: LocationData, settings: Settings, notify: NoteSink) -> Cases:
    """Give the site its thresholds, which a method may select by. Q90 and the like must not know the judged floods."""
    if not (settings.thresholds or settings.stage_thresholds or data.origin.thresholds):
        return cases
    event, _, _, _, d3 = nested_subsets(cases)
    known = cases.take(~np.isin(event, event[d3]))
    times, first = np.unique(known.valid_time.astype(np.int64), return_index=True)
    statistics = Statistics.of(Observations(times, known.outcome[first]), data.return_levels)
    levels = resolve(settings, statistics, data.origin.thresholds, data.origin.units, notify)
    thresholds = {name: level for name, level in levels.items() if np.isfinite(level)}
    return structs.replace(cases, site=structs.replace(cases.site, thresholds=thresholds))


def _to_lead_result(location: str, cases: Cases, crash: Crash) -> LeadResult:
    """Keep of one lead's test only what is reported."""
    subsets = crash.subsets
    sizes = {
        name: SubsetSize(
            int(rows.sum()), len(np.unique(subsets.event[rows])), float(cases.forecast[rows].max(initial=-np.inf))
        )
        for name, rows in zip(("D1", "D2inf", "D2sup", "D3"), subsets[1:], strict=True)
    }
    return LeadResult(
        location,
        float(cases.lead[0]),
        sizes,
        minimum_sizes(len(cases))[1],
        {name: judged.scores for name, judged in crash.d2_sup.items()},
        {name: judged.scores for name, judged in crash.d3.items()},
        float(crash.raw.crps[subsets.d3].mean()),
        {name: variant.chosen for name, variant in crash.variants.items() if variant.chosen},
        loss_predictors(cases, subsets),
        {name: judged.few for name, judged in crash.d3.items() if judged.few},
    )


def _to_lead_detail(cases: Cases, crash: Crash) -> LeadDetail:
    """Keep of one lead's test only what is drawn."""
    event, d3, times = crash.subsets.event, crash.subsets.d3, cases.valid_time
    by_height = np.argsort(-cases.forecast, kind="stable")
    numbers, first = np.unique(event[by_height], return_index=True)
    peaks, highest = by_height[first[numbers >= 0]], event == 0
    methods = {name: judged for name, judged in crash.d3.items() if name not in crash.variants}
    return LeadDetail(
        float(cases.lead[0]),
        times[peaks],
        cases.forecast[peaks],
        times[highest],
        cases.forecast[highest],
        cases.outcome[highest],
        d3[highest],
        {name: judged.band[highest[d3]] for name, judged in methods.items()},
        {name: judged.pit for name, judged in methods.items()},
        crash.remarks,
    )


def score_rows(cells: Sequence[LeadResult]) -> Iterator[Score]:
    """The rows of `scores.csv`."""
    for cell in cells:
        place, judged = (cell.location, cell.lead), cell.sizes["D3"].cases
        for subset, scores in (("D3", cell.d3), ("D2sup", cell.d2_sup)):
            for name, metrics in scores.items():
                for metric, estimate in metrics.items():
                    yield Score(*place, name, subset, metric, *estimate, cell.sizes[subset].cases)
        for name, power in cell.chosen.items():
            box_cox = power.family == "box-cox"
            parameters = {"lambda": power.shape} if box_cox else {"alpha": power.offset, "beta": power.shape}
            for key, value in parameters.items():
                yield Score(*place, name, "D3", f"parameter_{key}", value, cases=judged)
        yield Score(*place, "raw", "D3", "crps", cell.raw_error, cases=judged)
        for subset, size in cell.sizes.items():
            yield Score(*place, "raw", subset, "events", size.events, cases=size.cases)
            if size.cases:
                yield Score(*place, "raw", subset, "largest_forecast", size.largest, cases=size.cases)
        for key, value in zip(
            ("over_d2sup", "over_20_year_flood", "nse_in_training"), cell.loss_predictors, strict=True
        ):
            if np.isfinite(value):
                yield Score(*place, "raw", "D3", key, value, cases=judged)


def values_of(scores: Sequence[Scores], name: str, metric: str) -> Floats:
    """One score of each cell; NaN where the method has none."""
    return np.array([each[name][metric].value if name in each else np.nan for each in scores])


def means(cells: Sequence[LeadResult], names: Sequence[str]) -> list[MeanScores]:
    """The means of those methods that were tested anywhere, over the cells in which all of them were."""
    names = [name for name in names if any(name in cell.d3 for cell in cells)]
    shared = [cell for cell in cells if all(name in cell.d3 for name in names)]
    if not shared:  # locations have methods of their own, so compare those that all of them have
        shared, names = list(cells), [name for name in names if all(name in cell.d3 for cell in cells)]
    d2_sup, d3 = [cell.d2_sup for cell in shared], [cell.d3 for cell in shared]
    return [
        MeanScores(
            name,
            len(shared),
            float(np.exp(_mean(np.log(np.maximum(1 - values_of(d3, name, "crps_skill_raw"), 1e-6))))),
            _mean(values_of(d2_sup, name, "alpha_index")),
            *(_mean(values_of(d3, name, metric)) for metric in MeanScores._fields[4:]),
        )
        for name in names
    ]


def method_names(results: Sequence[LocationCrash]) -> list[str]:
    """The methods that were asked for, in their order."""
    return list(dict.fromkeys(name for result in results for name in result.methods))


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else np.nan
