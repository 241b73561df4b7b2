"""The crash test of Berthet et al. (2020): fit on the smaller floods, and judge on floods above all of those.

It includes the variants of EHUP in their figures 10 and 15, and what might explain a loss of reliability (section 3.3).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from msgspec import structs

from riverband_models.arrays import Bools, FitError, Floats, Ints
from riverband_models.cases import Cases
from riverband_models.ensembles import member_quantiles
from riverband_models.frequency.distributions import fit_gev
from riverband_models.frequency.maxima import annual_maxima
from riverband_models.postprocessors.base import Method
from riverband_models.postprocessors.ehup.calibration import TransformScore, best, calibrate
from riverband_models.postprocessors.ehup.method import Ehup, is_signed
from riverband_models.prediction import Prediction
from riverband_models.transforms.power import Family, Power
from riverband_models.verification.bootstrap import BlockBootstrap, Estimate, block_weights
from riverband_models.verification.events import Subsets, nested_subsets
from riverband_models.verification.influence import absurd, few_cases
from riverband_models.verification.scores import (
    alpha_index,
    crps,
    crps_climatology,
    crps_ensemble,
    nse,
    relative_sharpness,
)

GAUSSIAN = ":gaussian"  # ends the name of a variant's twin with Gaussian residuals
BEST_POSSIBLE = "ehup:best-possible"
FEWEST_LOCATIONS = 5


class Variant(NamedTuple):
    """EHUP with its parameters fixed."""

    settings: Ehup
    chosen: Power | None = None  # what a calibration chose
    hindsight: bool = False  # chosen on D3 itself: a ceiling, and no forecast


def ehup_variants(base: Ehup, cases: Cases, subsets: Subsets) -> dict[str, Variant]:
    """The variants by name. They share `base`'s offset and groups; a record that can be negative has only `none`."""
    plain = Ehup(offset=base.offset, groups=base.groups, flood_guard=False)
    variants = {"ehup:none": Variant(structs.replace(plain, transform="none"))}
    ceiling = {}
    if not is_signed(cases):
        variants["ehup:log"] = Variant(plain)
        variants["ehup:box-cox-0.2"] = Variant(structs.replace(plain, transform="box-cox", lambda_=0.2))
        largest = float(cases.forecast[subsets.training].max())
        candidates = _calibrate_both(plain, cases.take(subsets.d1), cases.take(subsets.d2_sup), largest)
        for candidate in candidates:
            variants[f"ehup:{candidate.power.family}-calibrated"] = _fixed(plain, candidate.power)
        variants["ehup:best-calibrated"] = _fixed(plain, best(candidates, largest).power)
        candidates = _calibrate_both(plain, cases.take(subsets.training), cases.take(subsets.d3), largest)
        ceiling[BEST_POSSIBLE] = _fixed(plain, best(candidates, largest).power)._replace(hindsight=True)
    twins = {
        name + GAUSSIAN: variant._replace(settings=structs.replace(variant.settings, residuals="gaussian"))
        for name, variant in variants.items()
    }
    return variants | ceiling | twins


def _calibrate_both(plain: Ehup, lower: Cases, higher: Cases, largest: float) -> list[TransformScore]:
    families: tuple[Family, ...] = ("box-cox", "log-sinh")
    starts = [structs.replace(plain, transform=family).transformation(lower, signed=False) for family in families]
    return [calibrate(start, lower, higher, groups=plain.groups, largest=largest) for start in starts]


def _fixed(plain: Ehup, power: Power) -> Variant:
    if power.family == "box-cox":
        return Variant(structs.replace(plain, transform="box-cox", lambda_=power.shape), power)
    return Variant(structs.replace(plain, transform="log-sinh", alpha=power.offset, beta=power.shape), power)


class SubsetScores(NamedTuple):
    """How one method fared on one subset."""

    scores: dict[str, Estimate]
    pit: Floats  # in increasing order
    band: Floats  # a row a case: the quantiles at 10, 50 and 90 %
    few: list[int]  # the valid times, in seconds since 1970, of up to three cases that raise its skill by much


class RawScores(NamedTuple):
    """What a method is compared with, a row a case."""

    crps: Floats  # an ensemble's own, and not the error of its mean
    ceiling: Floats  # the highest value that a reading or the raw forecast supports
    lowest: float  # reading

    @classmethod
    def of(cls, cases: Cases, members: Floats | None = None) -> "RawScores":
        """From a column a member; by default the cases' forecast is the only one."""
        members = cases.forecast[:, None] if members is None else members
        upper = member_quantiles(members, [0.95], "linear")[:, 0]
        ceiling = np.maximum(upper, cases.outcome.max())
        return cls(crps_ensemble(members, cases.outcome), ceiling, float(cases.outcome.min()))

    def take(self, rows: Bools) -> "RawScores":
        """The chosen rows."""
        return RawScores(self.crps[rows], self.ceiling[rows], self.lowest)


class Crash(NamedTuple):
    """The crash test of one lead at one location. The dictionaries are by method or variant."""

    subsets: Subsets
    raw: RawScores
    d2_sup: dict[str, SubsetScores]  # fitted on D1
    d3: dict[str, SubsetScores]  # fitted on D1 and D2
    variants: dict[str, Variant]
    refused: dict[str, str]  # why a score is absent
    remarks: list[str]  # what the methods said when fitted on D1 and D2


def crash_test(
    cases: Cases,
    methods: Mapping[str, Method],
    *,
    variants_of: Ehup | None = None,
    floor: float = 0.0,
    members: Floats | None = None,
) -> Crash:
    """Test methods side by side on the cases of one lead, or raise `FitError` if those hold too few floods.

    With `variants_of`, EHUP is also tested under every transformation, with that one's offset and groups.
    The raw forecast is scored by its `members`, a column each, if it has any.
    """
    if np.unique(cases.lead).size > 1:
        raise ValueError("the crash test takes one lead at a time, since each has its own events")
    subsets = nested_subsets(cases)
    crash = Crash(subsets, RawScores.of(cases, members), {}, {}, {}, {}, [])
    if variants_of is not None:
        try:
            crash.variants.update(ehup_variants(variants_of, cases, subsets))
        except FitError as error:
            crash.refused["ehup's variants"] = f"cannot be calibrated: {error}"
    entrants = {**methods, **{name: variant.settings for name, variant in crash.variants.items()}}
    for name, method in entrants.items():
        stages = [("D1 and D2", subsets.training, subsets.d3, crash.d3)]
        if name not in crash.variants or not crash.variants[name].hindsight:
            stages.append(("D1", subsets.d1, subsets.d2_sup, crash.d2_sup))
        for label, fitted_on, judged_on, results in stages:
            judged = cases.take(judged_on)
            try:
                fitted = method.fit(cases.take(fitted_on))
                prediction = fitted.predict(judged)
                if not np.isfinite(prediction.values).all():
                    raise FitError("the fit gives quantiles that are not finite")
            except FitError as error:
                crash.refused[name] = f"cannot be fitted on {label}: {error}"
                break
            if name in methods and results is crash.d3:
                crash.remarks.extend(f"{name}: {remark}" for remark in fitted.remarks())
            results[name] = judge(
                prediction.bounded(floor), judged, subsets.event[judged_on], crash.raw.take(judged_on)
            )
    return crash


def judge(prediction: Prediction, cases: Cases, event: Ints, raw: RawScores | None = None) -> SubsetScores:
    """The scores of the paper's section 2.3. Intervals resample whole events, because errors persist within one."""
    observed, events, raw = cases.outcome, _by_event(event), raw or RawScores.of(cases)
    band = prediction.quantiles(np.array([0.1, 0.5, 0.9]))
    pit = prediction.pit(observed, np.random.default_rng(0))
    order, error = pit.argsort(), crps(prediction, observed)
    below, above = observed < band[:, 0], observed > band[:, 2]
    resampled = _alpha_indices(pit[order], events.weights[1:, events.block[order]])
    scores = {
        "alpha_index": events.estimate(np.append(alpha_index(pit), resampled)),
        "coverage80": events.mean(~below & ~above),
        "below80": events.mean(below),
        "above80": events.mean(above),
        "crps": events.mean(error),
        "crps_skill_raw": events.skill(error, raw.crps),
        "crps_skill_climatology": events.skill(error, crps_climatology(observed, observed)),
        "relative_sharpness": Estimate(relative_sharpness(band[:, 0], band[:, 2], observed)),
        "nse": Estimate(nse(prediction.mean(), observed)),
    }
    lower, upper = prediction.quantiles(np.array([0.05, 0.95])).T
    scores["absurd_quantiles"] = Estimate(float(absurd(lower, upper, raw.lowest, raw.ceiling).sum()))
    few = few_cases(error, raw.crps, [cases.valid_time.astype(np.int64)])
    without = events.skill(np.where(few.cases, np.nan, error), raw.crps) if few else scores["crps_skill_raw"]
    flattered = few is not None and without.value < scores["crps_skill_raw"].value
    scores["trimmed_skill_raw"] = without if flattered else scores["crps_skill_raw"]
    return SubsetScores(scores, pit[order], band, few.labels if few and flattered else [])


def _by_event(event: Ints) -> BlockBootstrap:
    numbers, block = np.unique(event, return_inverse=True)
    return BlockBootstrap(block, block_weights(len(numbers)))


def _alpha_indices(pit: Floats, weights: Floats) -> Floats:
    """The α-index of each resample of increasing PIT values; the copies of a value share their mean rank."""
    size = weights.sum(axis=1)
    uniform = (weights.cumsum(axis=1) - (weights - 1) / 2) / (size[:, None] + 1)
    indices: Floats = 1 - 2 * (weights * np.abs(pit - uniform)).sum(axis=1) / size
    return indices


class LossPredictors(NamedTuple):
    """Properties of one location and lead. NaN where the record cannot give one."""

    extrapolation: float  # the median forecast of D3 over that of D2sup
    rarity: float  # the median forecast of D3 over the 20-year flood
    accuracy: float  # the NSE of the raw forecast in D1 and D2


def loss_predictors(cases: Cases, subsets: Subsets) -> LossPredictors:
    """The paper's two degrees of extrapolation, and the raw forecast's accuracy.

    The paper takes the 20-year flood from a national database. Here it is a GEV's, fitted to the observed maxima.
    """
    judged, training = float(np.median(cases.forecast[subsets.d3])), cases.take(subsets.training)
    try:
        flood = float(fit_gev(annual_maxima(cases.valid_time, cases.outcome).values).return_level(20))
    except FitError:
        flood = np.nan
    middle = float(np.median(cases.forecast[subsets.d2_sup]))
    ratios = [judged / size if size > 0 and not cases.site.signed else np.nan for size in (middle, flood)]
    return LossPredictors(ratios[0], ratios[1], nse(training.forecast, training.outcome))


def rank_correlation(first: Floats, second: Floats) -> tuple[float, float, int]:
    """Spearman's coefficient, its two-sided p-value and the number of pairs; NaN with under five, or a constant."""
    from scipy.stats import permutation_test, rankdata

    known = np.isfinite(first) & np.isfinite(second)
    first, second = first[known], second[known]
    if len(first) < FEWEST_LOCATIONS or np.ptp(first) == 0 or np.ptp(second) == 0:
        return np.nan, np.nan, len(first)
    x, y = (rankdata(values) - (len(values) + 1) / 2 for values in (first, second))
    # The usual t approximation gives five locations in the same order a p-value of zero.
    result = permutation_test(
        (x,),
        lambda shuffled, axis: shuffled @ y / np.sqrt((x @ x) * (y @ y)),
        permutation_type="pairings",
        vectorized=True,
        n_resamples=1999,
        rng=np.random.default_rng(0),
    )
    return float(result.statistic), float(result.pvalue), len(first)
