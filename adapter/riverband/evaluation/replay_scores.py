"""Turning a replay's forecasts into rows of the quantile table, and scoring them against what happened.

The issues come in parts: small enough to forecast at once, and joined again where they are too small to score.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from msgspec import structs

from riverband.config.settings import Settings
from riverband.config.tables import rating_of
from riverband.data.dataset import LocationData
from riverband.data.pairing import Rows, latency_of, nearest_lead, select_rows
from riverband.data.records import NO_READINGS, Observations, Record
from riverband.evaluation.scores.cases import (
    FEWEST_TRAINING_DAYS,
    HIGH_FLOW,
    RAW,
    CaseScores,
    Chances,
    Climatology,
    Pairs,
    last_readings,
    naive_references,
    score_members,
    score_prediction,
    shares_above,
    take_rows,
)
from riverband.fitting.training import Period
from riverband.forecasting.predict import CalibratedForecast
from riverband.forecasting.products import CREST_LEVELS, derive, levels_of
from riverband.model.location import FitMetadata, LocationModel
from riverband.model.thresholds import resolve
from riverband.notes import discard
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.cases import Site
from riverband_models.ensembles import member_quantiles
from riverband_models.prediction import end_to_end
from riverband_models.traces import crests

_ROWS_AT_ONCE = 8000


class ReplayPart(NamedTuple):
    """Each method's forecast of the same whole issues."""

    rows: Rows
    wanted: Bools  # the rows at the leads that were asked for
    forecasts: dict[str, CalibratedForecast]


def asked_leads(settings: Settings) -> Floats | None:
    """The leads in hours, if the settings name any."""
    return np.array(settings.lead_hours()) if settings.leads else None


def rows_in_parts(
    record: Record, site: Site, issues: Ints, settings: Settings, *, every_step: bool
) -> Iterator[tuple[Rows, Bools]]:
    """The rows to forecast, some whole issues at a time, and which are wanted. A simulation ends at the last lead."""
    leads = asked_leads(settings)
    if every_step and leads is not None:
        leads = np.union1d(leads, np.arange(0, leads[-1], site.forecast_step)[1:]) if site.simulated else None
    each = len(leads) if leads is not None else int(np.diff(record.forecasts.starts).max())
    step = max(_most_rows(settings) // each, 1)
    is_ensemble = record.forecasts.is_ensemble()[record.forecasts.issue_times.searchsorted(issues, side="right") - 1]
    changes = np.flatnonzero(np.diff(is_ensemble)) + 1  # ensembles are dressed, and single forecasts are not
    for start, end in pairwise(sorted({*range(0, len(issues), step), *changes.tolist(), len(issues)})):
        rows = select_rows(record.forecasts, site, issues[start:end], leads)
        if (wanted := _wanted(rows, site, settings)).any():
            yield rows, wanted


def in_batches(parts: Iterable[ReplayPart], settings: Settings) -> Iterator[list[ReplayPart]]:
    """Consecutive parts of one fit that can be scored as one. Scoring a few rows costs nearly as much as many."""
    batch: list[ReplayPart] = []
    for part in parts:
        is_full = sum(len(one.wanted) for one in (*batch, part)) > _most_rows(settings)
        if batch and (is_full or _levels(part) != _levels(batch[0])):
            yield batch
            batch = []
        batch.append(part)
    if batch:
        yield batch


def _as_one(forecasts: Sequence[CalibratedForecast]) -> CalibratedForecast:
    """The rows of a batch's forecasts by one method."""
    last, predictions = forecasts[-1], [one.prediction for one in forecasts]
    if len(forecasts) == 1:
        return last
    by_row = (name for name, value in structs.asdict(last).items() if isinstance(value, np.ndarray))
    columns = {name: np.concatenate([getattr(one, name) for one in forecasts]) for name in by_row}
    return structs.replace(last, prediction=end_to_end(predictions), **columns)


def _levels(part: ReplayPart) -> list[list[float]]:
    return [one.prediction.levels.tolist() for one in part.forecasts.values()]


def _most_rows(settings: Settings) -> int:
    return _ROWS_AT_ONCE * 100 // max(settings.traces, 100)


def _wanted(rows: Rows, site: Site, settings: Settings) -> Bools:
    if (asked := asked_leads(settings)) is None:
        return np.ones(len(rows.lead), bool)
    off = rows.lead - nearest_lead(rows.lead, asked)
    return np.abs(off) < 1e-3 if site.simulated else (off >= -site.forecast_step / 2) & (off < site.forecast_step / 2)


class ReplayChunk(NamedTuple):
    """Some issues of a replay."""

    pairs: Pairs
    steps: Pairs  # the unwanted rows too
    chances: dict[str, Chances]
    methods: dict[str, CaseScores]
    references: dict[str, CaseScores]
    columns: dict[str, dict[str, Any]]  # of each method's quantile table


class ReplayScorer(NamedTuple):
    """What one fit's training period says about the river. Without such a period, all the readings say it."""

    location: str
    record: Record
    metadata: dict[str, FitMetadata]
    settings: Settings
    leads: Floats
    written: dict[str, float]  # the thresholds that get a column, as in a run; NaN where one has no level
    scored_thresholds: dict[str, float]
    percentiles: list[float]
    climate: Climatology
    high_flow: float

    @classmethod
    def of(
        cls,
        data: LocationData,
        record: Record,
        models: dict[str, LocationModel],
        period: Period,
        settings: Settings,
        leads: Floats,
        like: "ReplayScorer | None",
    ) -> "ReplayScorer":
        """Learn from the training period. A refit judges the same thresholds as the fit that it is `like`."""
        metadata = {name: model.metadata for name, model in models.items()}
        statistics, readings, forecasts = next(iter(metadata.values())).statistics, record.readings, record.forecasts
        written = resolve(settings, statistics, data.origin.thresholds, data.origin.units, discard)
        known = {name: level for name, level in written.items() if np.isfinite(level)}
        trained = period.holds(readings.times)
        climate = Climatology.of(readings, trained, fewest_days=FEWEST_TRAINING_DAYS, what="the training period has")
        climate = climate if climate.remark or not statistics.has_record else climate._replace(statistics=statistics)
        defaults = climate.default_thresholds()
        scored_thresholds = (
            {name: (defaults | known).get(name, old) for name, old in like.scored_thresholds.items()} if like else known
        )
        sizes = forecasts.mean[period.holds(forecasts.times)]
        return cls(
            location=data.location,
            record=record,
            metadata=metadata,
            settings=settings,
            leads=leads,
            written=written,
            scored_thresholds=scored_thresholds or defaults,
            percentiles=climate.percentiles(),
            climate=climate,
            high_flow=float(np.quantile(sizes if sizes.size and not climate.remark else forecasts.mean, HIGH_FLOW)),
        )

    @property
    def has_levels(self) -> bool:
        """Whether a run would give the chance of crossing any threshold."""
        return bool(np.isfinite(list(self.written.values())).any())

    def last_reading(self, issue_time: Ints) -> Observations:
        """The reading that a run at each time would have had."""
        gauge = NO_READINGS if self.settings.ignore_readings else self.record.readings
        return last_readings(gauge, latency_of(self.settings, next(iter(self.metadata.values())).delay), issue_time)

    def score(self, batch: Sequence[ReplayPart], rng: np.random.Generator) -> ReplayChunk:
        """Score each method's forecast, and keep the wanted rows."""
        forecasts = {name: _as_one([part.forecasts[name] for part in batch]) for name in batch[0].forecasts}
        wanted = np.concatenate([part.wanted for part in batch])
        any_one = next(iter(forecasts.values()))
        observed = self.record.observed_at(any_one.valid_time)
        levels = np.tile([*self.scored_thresholds.values(), *self.percentiles], (len(observed), 1))
        lead, high = nearest_lead(any_one.lead, self.leads), any_one.raw > self.high_flow
        pairs = Pairs(any_one.issue_time, any_one.valid_time, lead, observed, high, levels)
        steps = pairs._replace(levels=levels[:, : len(self.scored_thresholds)].copy())
        if self.settings.traces:
            crest, hours = _crests(observed[:, None], any_one.issue_time, any_one.lead)
            pairs = pairs._replace(crest=crest[:, 0], crest_hours=hours[:, 0])
        pairs = take_rows(pairs, wanted)
        references = {RAW: self._raw(any_one, pairs, wanted, rng)}
        references |= naive_references(self.last_reading(pairs.issue_time).values, self.climate.sample, pairs, rng)
        chunk = ReplayChunk(pairs, steps, {}, {}, references, {})
        for name, forecast in forecasts.items():
            pit = np.concatenate([self._pit(part.forecasts[name], part.wanted) for part in batch])
            chunk.methods[name], chunk.chances[name], chunk.columns[name] = self._method(
                name, forecast, pairs, wanted, pit
            )
        return chunk

    def _pit(self, forecast: CalibratedForecast, wanted: Bools) -> Floats:
        # A seed of its own gives a method the same PIT values whichever others are replayed beside it.
        rng = np.random.default_rng(int(forecast.issue_time[wanted][0]) % 2**63)
        return forecast.prediction.take(wanted).pit(self.record.observed_at(forecast.valid_time[wanted]), rng)

    def _method(
        self, name: str, forecast: CalibratedForecast, pairs: Pairs, wanted: Bools, pit: Floats
    ) -> tuple[CaseScores, Chances, dict[str, Any]]:
        case_scores = score_prediction(forecast.prediction.take(wanted), pairs, np.array(levels_of(self.settings)), pit)
        case_scores = case_scores._replace(status=forecast.status[wanted])
        products = derive(
            self.location, forecast, self.metadata[name], self.settings, self.scored_thresholds | self.written
        )
        at_step, crossing = (
            np.column_stack([each[one] for one in self.scored_thresholds])
            for each in (products.exceedance, products.crossing)
        )
        if traces := products.traces:
            hours = traces.crest_hours[wanted, CREST_LEVELS.index(0.5)]
            case_scores = case_scores._replace(crossing=crossing[wanted], crest=traces.crest[wanted], crest_hours=hours)
        if rating := rating_of(self.settings, self.metadata[name].origin.units):
            products = structs.replace(products, stages=rating.stage(products.quantiles))
        columns = {"issue_time": products.issue_time, "valid_time": products.valid_time, "status": products.status}
        unasked = {
            f"{kind}_{one}" for kind in ("P", "ANY") for one in self.scored_thresholds if one not in self.written
        }
        values = products.columns(traces=False)
        kept = {key: column[wanted] for key, column in (columns | values).items() if key not in unasked}
        return case_scores, Chances(at_step, crossing), kept

    def _raw(self, forecast: CalibratedForecast, pairs: Pairs, wanted: Bools, rng: np.random.Generator) -> CaseScores:
        case_scores = score_members(forecast.members[wanted], pairs, rng)
        if not self.settings.traces:
            return case_scores
        members = np.where(np.isnan(forecast.members), forecast.raw[:, None], forecast.members)
        crest, hours = (table[wanted] for table in _crests(members, forecast.issue_time, forecast.lead))
        whole = np.isfinite(forecast.members[wanted])
        crest, hours = np.where(whole, crest, np.nan), np.where(whole, hours, np.nan)
        return case_scores._replace(
            crossing=shares_above(crest, pairs.levels[:, : len(self.scored_thresholds)]),
            crest=member_quantiles(crest, CREST_LEVELS, "weibull"),
            crest_hours=member_quantiles(hours, [0.5], "weibull")[:, 0],
        )


def _crests(values: Floats, issue_time: Ints, lead: Floats) -> tuple[Floats, Floats]:
    """Each column's highest value from the issue up to each row, and its lead. Both are NaN from a gap on."""
    starts = np.flatnonzero(np.diff(issue_time)) + 1
    each = [crests(*issue) for issue in zip(np.split(values, starts), np.split(lead, starts), strict=True)]
    height, hours = (np.concatenate(parts) for parts in zip(*each, strict=True))
    return height, np.where(np.isnan(height), np.nan, hours)
