"""Every score of a location: by lead and for all leads together, for all cases and for high flows."""

from collections.abc import Iterator
from math import nan
from typing import NamedTuple, TypeAlias

import numpy as np

from riverband.evaluation.scores.cases import PERCENTS, RAW, CaseScores, Pairs, VerificationData, band_edges
from riverband.evaluation.scores.evidence import high_flows, resamples
from riverband.evaluation.scores.tables import LocationScores, ScoreColumn
from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.verification import brier
from riverband_models.verification.bootstrap import ratio
from riverband_models.verification.exceedance import BrierTerms, brier_parts, relative_value
from riverband_models.verification.groups import CaseGroups, exact

WARN_AT = 0.5  # the probability from which a case counts among the hits or false alarms
COST_LOSS = (0.05, 0.1, 0.2, 0.5)
WRITTEN, WRITTEN_HIGH = "written", "written_high"  # the subsets that the verdicts rest on

Metrics: TypeAlias = Iterator[tuple[str, Floats, Floats | Ints]]  # a name, and by group its estimate and cases


class _Part(NamedTuple):
    method: str
    subsets: tuple[str, str]  # the names for all cases and for high flows
    metrics: Metrics


def score_location(verification: VerificationData) -> LocationScores:
    """The rows of `scores.csv` for one location. All of them share one set of resamples."""
    pairs = verification.pairs
    known = np.flatnonzero(np.isfinite(pairs.observed))
    if not known.size:
        return LocationScores(verification.location, [], [])
    by_lead = known[pairs.lead[known].argsort(kind="stable")]
    leads, starts = np.unique(pairs.lead[by_lead], return_index=True)
    at_lead, bootstrap = [*np.split(by_lead, starts[1:]), known], resamples(pairs)

    def groups(high: Bools) -> CaseGroups:
        return CaseGroups.of(bootstrap, [part for rows in at_lead for part in (rows, rows[high[rows]])])

    parts = [*_parts(verification, groups(pairs.high)), *_written(verification, groups(high_flows(verification).cases))]
    columns = [ScoreColumn(method, subsets, *metric) for method, subsets, metrics in parts for metric in metrics]
    return LocationScores(verification.location, leads.tolist(), columns)


def training_subset(days: float) -> str:
    """The subset under which the scores of a shorter training period are listed."""
    return f"training_{days:g}d"


def _parts(verification: VerificationData, groups: CaseGroups) -> Iterator[_Part]:
    pairs, thresholds, both = verification.pairs, verification.thresholds, ("all", "high")
    rivals, without_high = dict(verification.references), groups.only(np.arange(len(groups.cases)) % 2 == 0)
    for method, scores in verification.methods.items():
        yield _Part(method, both, _own(scores, pairs, groups, thresholds, fully=True))
        yield _Part(method, both, _against(dict(rivals), scores, pairs, groups, thresholds))
        yield _Part(method, ("percentiles", ""), _by_frequency(scores, pairs, without_high))
        rivals[method] = scores
    for name, scores in verification.references.items():
        said = groups.where(np.isfinite(scores.crps))
        yield _Part(name, both, _own(scores, pairs, said, thresholds, fully=scores.band is not None))
    for method, days, crps in verification.shorter:
        yield _Part(method, (training_subset(days), ""), _shorter(crps, rivals[method], rivals[RAW], without_high))


def _written(verification: VerificationData, groups: CaseGroups) -> Iterator[_Part]:
    """The scores that `replay` and `verify` both get from the same quantile table."""
    rivals = {name: scores.crps for name, scores in verification.references.items()}
    for method, scores in verification.methods.items():
        written = scores.as_written()
        found = {"crps": groups.mean(written.crps)}
        if written.band is not None and written.inside80 is not None:
            found |= _coverages(written.band, verification.pairs.observed, groups, sides=(80,))
            found["pit_coverage80"] = groups.mean(written.inside80)
        metrics: list[tuple[str, Floats, Floats | Ints]] = [(name, one, groups.cases) for name, one in found.items()]
        metrics += [
            (f"crps_skill_{rival}", groups.skill(written.crps, crps), groups.count(np.isfinite(crps)))
            for rival, crps in rivals.items()
        ]
        yield _Part(method, (WRITTEN, WRITTEN_HIGH), iter(metrics))
        rivals[method] = written.crps


def _own(scores: CaseScores, pairs: Pairs, groups: CaseGroups, thresholds: tuple[str, ...], *, fully: bool) -> Metrics:
    observed = pairs.observed
    found = {
        "crps": groups.mean(scores.crps),
        "mae": groups.mean(np.abs(scores.median - observed)),
        "bias": groups.mean(scores.median - observed),
        "nse": groups.nse(scores.mean, observed),
    }
    if scores.band is not None:
        found |= _spread(scores, observed, groups)
    if scores.status is not None:
        found |= {f"status_{status}": exact(groups.means(scores.status == status)[:, 0]) for status in (1, 2)}
    for column, name in enumerate(thresholds):
        events = _events(scores.exceedance[:, column], observed > pairs.levels[:, column], groups, fully=fully)
        found |= {f"{metric}:{name}": estimates for metric, estimates in events.items()}
    yield from ((metric, estimates, groups.cases) for metric, estimates in found.items())
    yield from _crests(scores, pairs, groups, thresholds)


def _spread(scores: CaseScores, observed: Floats, groups: CaseGroups) -> dict[str, Floats]:
    assert scores.pit is not None and scores.quantile_score is not None and scores.band is not None
    lower, upper = scores.edges(80)
    return {
        "quantile_score": groups.mean(scores.quantile_score),
        "alpha_index": groups.alpha_index(scores.pit),
        **_coverages(scores.band, observed, groups, sides=(50, 80, 90)),
        "pit_coverage80": groups.mean(np.abs(scores.pit - 0.5) <= 0.4),
        "width80": groups.mean(upper - lower),
        "relative_sharpness": groups.skill(upper - lower, observed),
    }


def _coverages(band: Floats, observed: Floats, groups: CaseGroups, *, sides: tuple[int, ...]) -> dict[str, Floats]:
    found = {}
    for width in (50, 80, 90):
        lower, upper = band_edges(band, width)
        found[f"coverage{width}"] = groups.mean((observed >= lower) & (observed <= upper))
        if width in sides:
            found[f"above{width}"] = groups.mean(observed > upper)
            found[f"below{width}"] = groups.mean(observed < lower)
    return found


def _events(probability: Floats, happened: Bools, groups: CaseGroups, *, fully: bool) -> dict[str, Floats]:
    warned = probability >= WARN_AT
    events, warnings, hits = groups.count(happened), groups.count(warned), groups.count(warned & happened)
    plain = {
        "hits": hits,
        "misses": events - hits,
        "false_alarms": warnings - hits,
        "correct_negatives": groups.cases - events - warnings + hits,
    }
    for cost in COST_LOSS:
        acted = probability > cost
        missed = groups.count(happened & ~acted)
        plain[f"value_{cost:g}"] = relative_value(cost, groups.cases, events, groups.count(acted), missed)
    if fully:
        names = ["brier" if name == "score" else f"brier_{name}" for name in BrierTerms._fields]
        resampled = dict(zip(names, brier_parts(probability, happened, groups), strict=True))
        plain = {"roc_area": groups.roc_area(probability, happened)} | plain
    else:
        resampled = {"brier": groups.means(brier(probability, happened))}
    found = {name: groups.estimate(statistic, happened) for name, statistic in resampled.items()}
    return found | {name: exact(values) for name, values in plain.items()}


def _crests(scores: CaseScores, pairs: Pairs, groups: CaseGroups, thresholds: tuple[str, ...]) -> Metrics:
    if scores.crest is None or scores.crest_hours is None or scores.crossing is None:
        return
    assert pairs.crest is not None and pairs.crest_hours is not None
    crest, count = pairs.crest, groups.count(np.isfinite(pairs.crest))
    yield "crest_mae", groups.mean(np.abs(scores.crest[:, 1] - crest)), count
    yield "crest_hours_mae", groups.mean(np.abs(scores.crest_hours - pairs.crest_hours)), count
    if scores.band is not None:
        inside = (crest >= scores.crest[:, 0]) & (crest <= scores.crest[:, 2])
        yield "crest_coverage80", groups.mean(np.where(np.isnan(crest), nan, inside)), count
    for column, name in enumerate(thresholds):
        yield f"crossing_brier:{name}", groups.mean(_crossing_errors(scores, pairs, column)), count


def _crossing_errors(scores: CaseScores, pairs: Pairs, column: int) -> Floats:
    assert scores.crossing is not None and pairs.crest is not None
    errors = brier(scores.crossing[:, column], pairs.crest > pairs.levels[:, column])
    return np.where(np.isnan(pairs.crest), nan, errors)


def _against(
    rivals: dict[str, CaseScores], scores: CaseScores, pairs: Pairs, groups: CaseGroups, thresholds: tuple[str, ...]
) -> Metrics:
    """Paired comparisons with the references, and with the methods that were named earlier."""
    observed = pairs.observed
    for rival, theirs in rivals.items():
        both = groups.where(np.isfinite(theirs.crps))
        yield f"crps_skill_{rival}", both.skill(scores.crps, theirs.crps), both.cases
        yield f"crps_difference_{rival}", both.mean(scores.crps - theirs.crps), both.cases
        errors = (np.abs(one.median - observed) for one in (scores, theirs))
        yield f"mae_skill_{rival}", both.skill(*errors), both.cases
        for column, name in enumerate(thresholds):
            happened = observed > pairs.levels[:, column]
            errors = (brier(one.exceedance[:, column], happened) for one in (scores, theirs))
            yield f"brier_skill_{rival}:{name}", both.skill(*errors, evidence=happened), both.cases
            if scores.crossing is not None and theirs.crossing is not None and pairs.crest is not None:
                errors = (_crossing_errors(one, pairs, column) for one in (scores, theirs))
                skill = groups.skill(*errors, evidence=pairs.crest > pairs.levels[:, column])
                yield f"crossing_brier_skill_{rival}:{name}", skill, groups.count(np.isfinite(pairs.crest))


def _by_frequency(scores: CaseScores, pairs: Pairs, groups: CaseGroups) -> Metrics:
    """Skill against how often a threshold is crossed: Hoss and Fischbeck (2015), section 4.5.2."""
    if scores.exceedance.shape[1] < pairs.levels.shape[1]:
        return
    for column, percent in enumerate(PERCENTS, -len(PERCENTS)):
        happened = pairs.observed > pairs.levels[:, column]
        frequency, score = groups.means(happened), groups.means(brier(scores.exceedance[:, column], happened))
        skill = groups.estimate(1 - ratio(score, frequency * (1 - frequency)), happened)
        yield f"frequency:Q{percent}", exact(frequency[:, 0]), groups.cases
        yield f"brier_skill:Q{percent}", skill, groups.cases


def _shorter(crps: Floats, full: CaseScores, raw: CaseScores, groups: CaseGroups) -> Metrics:
    """Skill against the length of the training record: Hoss and Fischbeck (2015), section 4.5.1."""
    count = groups.count(np.isfinite(crps))
    yield "crps", groups.mean(crps), count
    yield "crps_skill_raw", groups.skill(crps, raw.crps), count
    yield "crps_skill_full", groups.skill(crps, full.crps), count
