"""The regional analysis: pooling groups first, then each site's three curves (its own, with PRECs, and bounded)."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from riverband.errors import RiverbandError
from riverband.floods.at_site import SiteCurves, far_beyond, fit_site
from riverband.floods.maxima import Maxima, chosen
from riverband.floods.network import Correlations, Network, Screening, assemble, screen
from riverband.floods.results import Findings, Levels, require_any
from riverband.floods.sites import Sites
from riverband.notes import error_message
from riverband.parallel import Workers, map_tasks
from riverband_models.arrays import FitError, Floats
from riverband_models.frequency.bootstrap import Curve
from riverband_models.frequency.bounded import (
    JOINT,
    TARGET,
    Merged,
    MixedBounded,
    Sensitivity,
    join_bound,
    merge_precs,
    sensitivity,
)
from riverband_models.frequency.distributions import Gev, fit_gev
from riverband_models.frequency.region import (
    GROUP_SIZES,
    MAX_JACKKNIFE_ERROR,
    Envelope,
    GroupResult,
    PoolingGroup,
    Region,
    assess_group,
    descriptor_subsets,
    fit_envelope,
    pooling_groups,
)

_ON_THE_CURVE = 1 + 1e-9  # the record flood that sets both a PREC and the envelope must not be lost to rounding
# Stand-ins for envelopes from elsewhere. The sites' own would cut off sound PRECs whose slope differs a little from it.
NATIONAL_FACTOR = 1.5  # of the sites' own envelope
UPPER_FACTOR = 2  # of the national one
_GROUPS_A_TASK = 250


class Merging(NamedTuple):
    """The choices of the paper's section 4."""

    period_range: tuple[float, float] | None = None
    joint: float = JOINT
    target: float = TARGET


class PoolingResult(NamedTuple):
    """What the pooling groups say about a site."""

    groups: int  # those that were formed for it
    precs: Floats  # a row for each homogeneous one: the discharge, its return period and the jackknife's error
    national: float
    upper: float

    @property
    def plausible(self) -> Floats:
        """The rows that pass the jackknife."""
        return self.precs[self.precs[:, 2] < MAX_JACKKNIFE_ERROR]

    @property
    def kept(self) -> Floats:
        """Those that also lie within the national envelope."""
        return self.plausible[self.plausible[:, 0] <= self.national * _ON_THE_CURVE]

    def check(self) -> None:
        """Raise `FitError` with the step at which the site lost its last PREC."""
        if not self.groups:
            raise FitError("it is in no pooling group: it lacks descriptors, or too few sites have them")
        if not len(self.precs):
            raise FitError("none of its pooling groups is homogeneous (H1 < 2) and has catchments of different sizes")
        if not len(self.plausible):
            raise FitError("every PREC of it fails the jackknife, at over three times the index-flood estimate")
        if not len(self.kept):
            raise FitError("every PREC of it that passes the jackknife lies above the national envelope")


class BoundedCurves(NamedTuple):
    """What is kept of the 100 repeats."""

    gev: Gev  # the median one
    period_range: tuple[float, int]
    replaced: int


class RegionalSite(NamedTuple):
    """A site's results as far as they got, and the reason if they stop short of the bounded curve."""

    location: str
    at_site: SiteCurves | None = None
    evidence: PoolingResult | None = None
    informed: BoundedCurves | None = None
    bounded: MixedBounded | None = None
    sensitivity: Sensitivity | None = None
    curves: dict[str, Curve] = {}  # noqa: RUF012 (never changed)
    notes: tuple[str, ...] = ()
    reason: str = ""

    def summary(self) -> dict[str, Any]:
        """The site's entry in `summary.json`."""
        entry = self.at_site.summary() if self.at_site else {}
        if evidence := self.evidence:
            entry |= {"national_envelope": evidence.national, "upper_envelope": evidence.upper}
            counts = {"homogeneous": evidence.precs, "pass_jackknife": evidence.plausible, "kept": evidence.kept}
            entry["groups"] = {"formed": evidence.groups} | {name: len(rows) for name, rows in counts.items()}
        bounded = self.bounded and {"bound": self.bounded.bound, "tail_shape": self.bounded.tail_shape or None}
        return entry | {"gev_prec": self.informed, "bounded": bounded, "sensitivity": self.sensitivity}


class RegionalSettings(NamedTuple):
    """The choices of `floods regional`. What is None or empty is derived from the data."""

    sites: tuple[str, ...] = ()
    descriptors: tuple[str, ...] = ()
    pooling: tuple[str, ...] = ("cluster", "influence")
    group_sizes: tuple[int, ...] = GROUP_SIZES
    min_years: int = 10
    correlations: Correlations = Correlations()
    national: Envelope | None = None
    upper: Envelope | None = None
    merging: Merging = Merging()


class Regional(NamedTuple):
    """The result of `floods regional`."""

    sites: list[RegionalSite]
    network: Network
    screening: Screening
    national: Envelope
    upper: Envelope
    settings: RegionalSettings
    levels: Levels
    findings: Findings


def regional(
    records: list[Maxima],
    sites: Sites,
    settings: RegionalSettings,
    levels: Levels,
    not_served: dict[str, str],
    *,
    workers: Workers,
    progress: Callable[[str], None],
) -> Regional:
    """Analyse the sites asked for, with the help of all. `not_served` has those that could not be read."""
    wanted = set(chosen([*(one.location for one in records), *not_served], settings.sites))
    network = assemble(records, sites, settings.correlations, min_years=settings.min_years)
    national, upper, departures = _envelopes(records, sites, settings)
    descriptors = sites.descriptors(network.locations, settings.descriptors)
    groups = _serving(
        pooling_groups(descriptors, sizes=settings.group_sizes, methods=settings.pooling), network, wanted
    )
    progress(f"Pooling {len(network.locations):,} of {len(records):,} sites by {', '.join(descriptors)}")
    assessed = _assess(groups, network.region, levels.seed, workers, progress)
    evidence = network.left_out | _evidence(groups, assessed, network, national, upper)
    tasks = [(one, evidence[one.location]) for one in records if one.location in wanted]
    work = partial(serve, merging=settings.merging, levels=levels)
    served = map_tasks(work, tasks, total=len(tasks), workers=workers, label="Sites")
    results = list(_counted(served, len(tasks), "Sites", progress))
    not_served = {location: reason for location, reason in not_served.items() if location in wanted}
    not_served |= {site.location: site.reason for site in results if site.reason}
    rows = [row for site in results for row in levels.rows(site.location, site.curves)]
    require_any(rows, not_served)
    screening = screen(network.region, levels.seed)
    discordancy = dict(zip(network.locations, screening.discordancy, strict=True))
    summary = {
        "settings": settings._asdict() | levels._asdict(),
        "served": sum(not site.reason for site in results),
        "national_envelope": national._asdict() | {"given": settings.national is not None},
        "upper_envelope": upper._asdict() | {"given": settings.upper is not None},
        **network.summary(),
        "heterogeneity": screening.heterogeneity,
        "discordancy_limit": screening.limit,
        "descriptors": list(descriptors),
        "descriptor_subsets": descriptor_subsets(list(descriptors)),
        "groups": {method: _group_summary(groups, assessed, method) for method in settings.pooling},
        "sensitivity": {choice: _spread(changes) for choice, changes in sensitivities(results).items()},
        "sites": {site.location: site.summary() | {"discordancy": discordancy.get(site.location)} for site in results},
    }
    warnings = [*departures, *network.notes, *far_beyond([site.at_site for site in results if site.at_site], levels)]
    notes = {site.location: site.notes for site in results}
    findings = Findings(rows, summary, warnings, notes, not_served, [maxima for maxima, _ in tasks])
    return Regional(results, network, screening, national, upper, settings, levels, findings)


def _envelopes(records: list[Maxima], sites: Sites, settings: RegionalSettings) -> tuple[Envelope, Envelope, list[str]]:
    national, upper, departures = settings.national, settings.upper, []
    if national is None:
        known = [(sites.area(one.location), one.values.max()) for one in records]
        try:
            own = fit_envelope(*np.array([pair for pair in known if pair[0] > 0 and pair[1] > 0]).T)
        except FitError as error:
            raise RiverbandError(f"{sites.source}: {error}") from None
        national = own.times(NATIONAL_FACTOR)
        departures.append(
            "the national envelope is 1.5 times that of these sites, a departure from the published method; "
            "pass --national-envelope"
        )
    if upper is None:
        upper = national.times(UPPER_FACTOR)
        departures.append(
            "the upper bound is twice the national envelope, a departure from the published method and no physical "
            "limit; pass --upper-envelope"
        )
    return national, upper, departures


def _serving(groups: list[PoolingGroup], network: Network, wanted: set[str]) -> list[PoolingGroup]:
    narrowed = (
        group._replace(targets=tuple(row for row in group.targets if network.locations[row] in wanted))
        for group in groups
    )
    return [group for group in narrowed if group.targets]


def _assess(
    groups: list[PoolingGroup], region: Region, seed: int, workers: Workers, progress: Callable[[str], None]
) -> list[GroupResult]:
    batches = [groups[start : start + _GROUPS_A_TASK] for start in range(0, len(groups), _GROUPS_A_TASK)]
    work = partial(_assess_batch, region=region, seed=seed)
    done = map_tasks(work, batches, total=len(batches), workers=workers, label="Pooling groups")
    return list(_counted((result for batch in done for result in batch), len(groups), "Pooling groups", progress))


def _assess_batch(groups: list[PoolingGroup], *, region: Region, seed: int) -> list[GroupResult]:
    return [
        assess_group(region.take(group.members), [*map(group.members.index, group.targets)], seed=seed)
        for group in groups
    ]


def _counted(results: Iterator[Any], total: int, label: str, progress: Callable[[str], None]) -> Iterator[Any]:
    """Pass results on, and say how far they are at each tenth of a long job: a log file shows no progress bar."""
    for done, result in enumerate(results, 1):
        if done == total or (total >= 200 and 10 * done // total > 10 * (done - 1) // total):
            progress(f"{label}: {done:,} of {total:,}")
        yield result


def _evidence(
    groups: list[PoolingGroup], assessed: list[GroupResult], network: Network, national: Envelope, upper: Envelope
) -> dict[str, PoolingResult]:
    formed = [0] * len(network.locations)
    precs: list[list[tuple[float, float, float]]] = [[] for _ in formed]
    for group, result in zip(groups, assessed, strict=True):
        for place, row in enumerate(group.targets):
            formed[row] += 1
            if result.discharges:
                precs[row].append((result.discharges[place], result.period, result.errors[place]))
    bounds = upper.discharge(network.region.areas)
    limits = np.minimum(national.discharge(network.region.areas), bounds)
    return {
        location: PoolingResult(
            formed[row], np.array(precs[row]).reshape(-1, 3), float(limits[row]), float(bounds[row])
        )
        for row, location in enumerate(network.locations)
    }


def serve(task: tuple[Maxima, PoolingResult | str], *, merging: Merging, levels: Levels) -> RegionalSite:
    """Take a site as far as it will go. In place of the evidence, a task may have the reason why there is none."""
    maxima, evidence = task
    site = RegionalSite(maxima.location)
    try:
        own = fit_site(maxima, levels, with_gumbel=False)
        site = site._replace(at_site=own, curves=own.curves, notes=tuple(own.notes))
        if isinstance(evidence, str):
            raise FitError(evidence)
        site = site._replace(evidence=evidence)
        evidence.check()
        discharges, periods, _ = evidence.kept.T
        whole = fit_gev(maxima.values)  # zeros included, since the synthetic series has a value for every year
        merged = merge_precs(
            whole, discharges, periods, period_range=merging.period_range, target=merging.target, seed=levels.seed
        )
        informed = BoundedCurves(merged.percentile(50), merged.period_range, merged.replaced)
        repeats = np.array([gev.return_level(levels.grid) for gev in merged.repeats])
        band = _band(informed.gev.return_level(levels.grid), repeats)
        site = site._replace(informed=informed, curves={"gev-prec": band} | site.curves)
        return _bound(site, merged, evidence, float(maxima.values.max()), merging, levels.grid)
    except Exception as error:  # one odd record must not cost the others their results
        return site._replace(reason=error_message(error))


def _bound(
    site: RegionalSite, merged: Merged, evidence: PoolingResult, record: float, merging: Merging, periods: Floats
) -> RegionalSite:
    if record > evidence.upper:
        raise FitError(f"its flood of record ({record:.4g}) is above the upper envelope ({evidence.upper:.4g})")
    bounded = join_bound(merged.percentile(50), evidence.upper, joint=merging.joint)
    repeats = []
    for gev in merged.repeats:
        try:
            repeats.append(join_bound(gev, evidence.upper, joint=merging.joint).return_level(periods))
        except FitError:  # this repeat is at the envelope before the joint
            repeats.append(np.minimum(gev.return_level(periods), evidence.upper))
    notes = site.notes
    if bounded.bound < record:
        notes += (f"the bounded curve ends at {bounded.bound:.4g}, below the flood of record ({record:.4g})",)
    if bounded.return_level(periods[-1]) > evidence.upper:
        notes += ("the curve keeps a bound of its own, and passes the upper envelope on the way to it",)
    return site._replace(
        bounded=bounded,
        sensitivity=sensitivity(merged, evidence.national, evidence.upper, joint=merging.joint, target=merging.target),
        curves={"bounded": _band(bounded.return_level(periods), np.array(repeats))} | site.curves,
        notes=notes,
    )


def _band(value: Floats, repeats: Floats) -> Curve:
    return Curve.around(value, *np.percentile(repeats, [5, 95], axis=0)).at_least(0)


def _group_summary(groups: list[PoolingGroup], assessed: list[GroupResult], method: str) -> dict[str, Any]:
    results = [result for group, result in zip(groups, assessed, strict=True) if group.method == method]
    passed = [result for result in results if result.discharges]
    return {
        "formed": len(results),
        "homogeneous": len(passed),
        "H1": _spread([result.h1 for result in results]),
        "return_period": _spread([result.period for result in passed]),
        "jackknife_error": _spread([error for result in passed for error in result.errors]),
    }


def sensitivities(sites: list[RegionalSite]) -> dict[str, list[float]]:
    """For each choice, the relative changes at the sites whose curve was joined to the envelope."""
    joined = [site.sensitivity for site in sites if site.sensitivity and site.bounded and site.bounded.tail_shape]
    return {
        choice: [change for one in joined for change in getattr(one, choice).tolist() if np.isfinite(change)]
        for choice in Sensitivity._fields
    }


def _spread(values: Sequence[float]) -> dict[str, float] | None:
    finite = np.array(values)[np.isfinite(values)]
    return dict(zip(("p05", "median", "p95"), np.percentile(finite, [5, 50, 95]), strict=True)) if finite.size else None
