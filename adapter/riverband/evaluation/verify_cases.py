"""The cases that `verify` judges: the quantiles or members among a location's series, at the steps all sets share."""

import re
from collections import Counter
from typing import NamedTuple, TypeAlias

import numpy as np

from riverband.config.settings import Output, Settings
from riverband.data.keys import SeriesKey, by_key, stated_units, with_units
from riverband.data.merging import issue_time_of, to_forecasts
from riverband.data.pairing import select_rows
from riverband.data.records import RawForecasts
from riverband.evaluation.scores.cases import (
    CaseScores,
    Chances,
    Pairs,
    concatenate_rows,
    lead_groups,
    members_at,
    score_members,
    score_prediction,
    take_rows,
)
from riverband.evaluation.scores.rivals import member_chances
from riverband.notes import Event, NoteSink, abbreviate, discard
from riverband.series import Header, Series
from riverband.units import factor
from riverband_models.arrays import FitError, Floats, Ints
from riverband_models.cases import Site
from riverband_models.prediction import Prediction

_PERCENT = re.compile(r"[qp] ?(\d{1,2}(?:\.\d+)?)|(\d{1,2}(?:\.\d+)?) ?%", re.IGNORECASE | re.ASCII)
_FRACTION = re.compile(r"[qp]?[ _]?(0\.\d+)", re.IGNORECASE | re.ASCII)
_MOSTLY = 0.9
_ROWS_AT_ONCE = 8000
_ROUNDED = 0.02  # how far rounding may move a table's chance from what its quantiles say

ValueTable: TypeAlias = tuple[Floats, Floats | None]  # values, and their levels if they are quantiles


class VerifiedForecasts(NamedTuple):
    """The forecast that is verified."""

    forecasts: RawForecasts
    levels: Floats | None  # of the columns, if they are quantiles
    series: list[Series]

    @property
    def kind(self) -> str:
        """Its name in the scores, unless it is given another."""
        if self.levels is not None:
            return "quantiles"
        return "ensemble" if self.forecasts.members.shape[1] > 1 else "forecast"


def level_of(name: str) -> float | None:
    """The level that an id such as Q05, p95, 5% or 0.05 names."""
    if match := _FRACTION.fullmatch(name):
        return float(match[1]) or None
    if match := _PERCENT.fullmatch(name):
        return float(match[1] or match[2]) / 100 or None
    return None


def choose(series: list[Series], settings: Settings, parameter: str, observed_units: str) -> list[Series]:
    """The one kind of series to verify. The statuses, probabilities, crests and traces beside it are left aside."""
    ids = settings.output
    aside = {ids.status, ids.exceedance, ids.crossing, ids.crest, ids.crest_time, "status", "exceedance", "crossing"}
    found = by_key([
        _as_member(one, ids)
        for one in series
        if (one.header.parameter in (parameter, "") if parameter else one.header.parameter not in aside)
    ])  # fmt: skip
    for preferred in (
        lambda _, group: factor(stated_units(group), observed_units) is not None,
        lambda _, group: all(level_of(one.header.member) for one in group),
        lambda _, group: any(one.header.member for one in group),
        lambda identity, _: identity.parameter != ids.stage,
    ):
        found = {identity: group for identity, group in found.items() if preferred(identity, group)} or found
    if len(found) != 1:
        raise FitError(_no_choice(found or by_key(series), bool(found)))
    chosen = with_units(found.popitem()[1], settings.units)
    if any(one.header.forecast_time is None for one in chosen):
        raise FitError(f"{chosen[0].header.source} has no issue times, so its leads are unknown")
    return chosen


def _no_choice(found: dict[SeriesKey, list[Series]], several: bool) -> str:
    kinds = "; ".join(map(str, found))
    if several:
        return f"several kinds of forecast to verify ({kinds}); choose with --quantile-parameter, or pass fewer files"
    return f"nothing to verify; the files have {kinds}"


def _as_member(series: Series, ids: Output) -> Series:
    """The series with its quantile's usual name as the member, wherever and however the file named it."""
    header: Header = series.header
    usual = {other: name for name, other in ids.quantile_ids.items()}
    if header.member:
        return (
            series._replace(header=header._replace(member=usual[header.member])) if header.member in usual else series
        )
    for qualifier in header.qualifiers:
        if level_of(name := usual.get(qualifier, qualifier)):
            others = tuple(one for one in header.qualifiers if one != qualifier)
            return series._replace(header=header._replace(member=name, qualifiers=others))
    return series


def arrange(series: list[Series], units: str, notify: NoteSink) -> VerifiedForecasts:
    """The series as a table of quantiles in order of level, or else of members."""
    issues = [issue_time_of(one) or 0 for one in series]
    levels = {name: level_of(name) for name in {one.header.member for one in series}}
    if len(levels) > 1 and all(levels.values()):
        held = Counter(
            level for level, _ in {(levels[s.header.member], t) for s, t in zip(series, issues, strict=True)}
        )
        common = sorted(level for level, count in held.items() if level and count >= _MOSTLY * len(set(issues)))
        if len(common) < 2:
            raise FitError("the quantile levels change from issue to issue; verify each period by itself")
        if rare := sorted(name for name, level in levels.items() if level not in common):
            notify(Event.AMBIGUOUS_INPUT, f"left out, since many issues lack them: {abbreviate(rare)}")
        column = {name: f"{common.index(level):06d}" for name, level in levels.items() if level in common}
        kept = [(one, time) for one, time in zip(series, issues, strict=True) if one.header.member in column]
        renamed = [one._replace(header=one.header._replace(member=column[one.header.member])) for one, _ in kept]
        table = to_forecasts(renamed, [time for _, time in kept], units, notify)
        if candidate := _as_quantiles(table, np.array(common), series, notify):
            return candidate
        notify(Event.AMBIGUOUS_INPUT, f"{abbreviate(sorted(levels))} are in no order of size, so they count as members")
    return VerifiedForecasts(to_forecasts(series, issues, units, notify), None, series)


def _as_quantiles(
    table: RawForecasts, levels: Floats, series: list[Series], notify: NoteSink
) -> VerifiedForecasts | None:
    values = table.members
    whole = np.isfinite(values).all(axis=1) & (values.shape[1] == len(levels))
    if not whole.any():
        raise FitError("no step has a value for every quantile")
    rises = values[whole, -1] - values[whole, 0]
    rising, falling = (rises > 0).sum(), (rises < 0).sum()
    if max(rising, falling) < _MOSTLY * (rising + falling):
        return None
    if not whole.all():
        notify(Event.MISSING_STEPS, f"{(~whole).sum()} steps lack some of their quantiles and are left out")
    if falling > rising:
        notify(Event.AMBIGUOUS_INPUT, "the quantiles fall with their level, so levels count as chances of exceedance")
        values, levels = values[:, ::-1], 1 - levels[::-1]
    if crossed := int((np.diff(values[whole], axis=1) < 0).any(axis=1).sum()):
        notify(Event.AMBIGUOUS_INPUT, f"the quantiles cross at {crossed} steps, where they are sorted")
    if levels[0] > 0.051 or levels[-1] < 0.949:
        span = f"{100 * levels[0]:g} to {100 * levels[-1]:g} %"
        notify(Event.INPUT_QUIRK, f"the quantiles span only {span}; wider bands and the CRPS rest on assumed tails")
    ordered = np.where(whole[:, None], np.sort(values, axis=1), np.nan)
    return VerifiedForecasts(
        RawForecasts.build(table.issue_times, np.diff(table.starts), table.times, ordered), levels, series
    )


class CommonCases(NamedTuple):
    """A row a case."""

    issue_time: Ints
    valid_time: Ints
    lead: Floats
    tables: dict[str, ValueTable]  # of each set


def common_cases(sets: dict[str, VerifiedForecasts], notify: NoteSink) -> CommonCases:
    """The first set's steps, without those that another lacks. A set that shares none is left out."""
    (name, first), *others = sets.items()
    rows = select_rows(first.forecasts, Site(), first.forecasts.issue_times)
    issue_time, valid = rows.issue_times[rows.issue], first.forecasts.times[rows.row]
    tables, shared = {name: (first.forecasts.members[rows.row], first.levels)}, np.ones(len(valid), bool)
    for other, (forecasts, levels, _) in others:
        values = members_at(forecasts, issue_time, valid)
        has = np.isin(issue_time, forecasts.issue_times) & np.isfinite(values).any(axis=1)
        if (shared & has).any():
            tables[other], shared = (values, levels), shared & has
        else:
            notify(Event.MISSING_SYSTEM, f"{other} is not compared: it shares no issue time and step with {name}")
    if not shared.all():
        text = f"{(~shared).sum()} of {len(shared)} steps are left out, since not every set has them"
        notify(Event.MISSING_STEPS, text)
        tables = {one: (values[shared], levels) for one, (values, levels) in tables.items()}
    return CommonCases(issue_time[shared], valid[shared], lead_groups(rows.lead, rows.issue)[shared], tables)


def stated_chances(
    series: list[Series], table: ValueTable, pairs: Pairs, implied: dict[str, Floats], ids: Output, notify: NoteSink
) -> Chances:
    """The chances that were issued beside the quantiles, or else those that these have `implied` for each threshold."""
    values, levels = table
    if levels is None:
        return member_chances(values, pairs, len(implied))

    def stated(*keys: tuple[str, ...]) -> Floats:
        own = [one for one in series if (one.header.parameter, *one.header.qualifiers) in keys]
        if not any(np.isfinite(one.values).any() for one in own):
            return np.full(len(values), np.nan)
        found = to_forecasts(own, [issue_time_of(one) or 0 for one in own], "", discard)
        at_steps = members_at(found, pairs.issue_time, pairs.valid_time)[:, 0]
        return np.where(np.isin(pairs.issue_time, found.issue_times), at_steps, np.nan)

    at_step, crossing = np.empty((2, len(values), len(implied)))
    for column, name in enumerate(implied):
        step = stated(("exceedance", name), (ids.exceedance, name))
        whole = stated(("crossing", name), (ids.crossing, name), (f"ANY_{name}",))
        # A table names its thresholds without their levels. The quantiles around a level show if it is the same.
        under, chances = (values <= pairs.levels[:, [column]]).sum(axis=1), 1 - np.array([0, *levels, 1])
        differs = (step > chances[under] + _ROUNDED) | (np.fmin(step, whole) < chances[under + 1] - _ROUNDED)
        other = np.isin(pairs.issue_time, pairs.issue_time[differs | (whole > 1)])
        at_step[:, column] = np.where(other | np.isnan(step), implied[name], step)
        crossing[:, column] = np.where(other, np.nan, whole)
        if other.any():
            text = f"the stated chances of {name} do not fit its level in {len(set(pairs.issue_time[other]))} issues"
            notify(Event.THRESHOLD, f"{text}, so their alerts rest on the quantiles of the likeliest step")
    return Chances(at_step, crossing)


def score_values(table: ValueTable, pairs: Pairs, signed: bool, rng: np.random.Generator) -> CaseScores:
    """Score a table of quantiles or of members."""
    values, levels = table
    floor = -np.inf if signed else min(float(np.nanmin(values)), 0.0)
    parts = []
    for rows in np.array_split(np.arange(len(values)), -(-len(values) // _ROWS_AT_ONCE)):
        if levels is None:
            parts.append(score_members(values[rows], take_rows(pairs, rows), rng))
        else:
            prediction = Prediction.from_quantiles(levels, values[rows]).bounded(floor)
            pit = prediction.pit(pairs.observed[rows], rng)
            parts.append(score_prediction(prediction, take_rows(pairs, rows), levels, pit))
    return concatenate_rows(parts)
