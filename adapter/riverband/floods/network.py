"""The sites that have both maxima and a catchment, as one region: their dependence, screening and envelope curves."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from riverband.errors import RiverbandError
from riverband.floods.at_site import SiteCurves, doubts, far_beyond, fit_site
from riverband.floods.maxima import Maxima
from riverband.floods.results import Findings, Levels, without_band
from riverband.floods.sites import Sites
from riverband_models.arrays import Bools, FitError, Floats
from riverband_models.frequency.distributions import MIN_YEARS
from riverband_models.frequency.homogeneity import HOMOGENEOUS, discordancy, discordancy_limit, heterogeneity
from riverband_models.frequency.region import (
    CorrelationModel,
    Envelope,
    Region,
    distances_between,
    fit_correlation,
    fit_envelope,
    sample_correlations,
)

_BINS = 20


class Correlations(NamedTuple):
    """The correlation models that the user has fixed; None is fitted."""

    unnested: CorrelationModel | None = None
    nested: CorrelationModel | None = None


class Network(NamedTuple):
    """A region whose rows have names."""

    locations: list[str]
    region: Region
    left_out: dict[str, str]  # the reason, by location
    fitted: bool  # whether the correlation model is
    by_distance: Floats  # rows of a distance and the quartiles of the sample correlations around it
    notes: list[str]

    def summary(self) -> dict[str, Any]:
        """The entries of `summary.json` on the dependence between sites."""
        return {
            "station_years": self.region.years.sum(),
            "correlation": self.region.correlation._asdict() | {"fitted": self.fitted},
            "nested_correlation": self.region.nested_correlation,
        }


class Screening(NamedTuple):
    """Hosking and Wallis's view of all the sites as one region. NaN where records are too short."""

    discordancy: Floats
    limit: float
    heterogeneity: dict[str, float]


def assemble(records: list[Maxima], sites: Sites, given: Correlations, *, min_years: int = 1) -> Network:
    """Join maxima and catchments. A site that cannot take part is left out, with the reason."""
    left_out = {one.location: reason for one in records if (reason := _unfit(one, sites, min_years))}
    usable = [one for one in records if one.location not in left_out]
    if len(usable) < 2:
        reasons = "; ".join(f"{location}: {reason}" for location, reason in list(left_out.items())[:3])
        raise RiverbandError(
            f"a region needs two sites with maxima, an area and a position, and there are {len(usable)}"
            + (f" ({reasons})" if reasons else "")
        )
    locations = [one.location for one in usable]
    rows = [sites.rows[location] for location in locations]
    years = np.unique(np.concatenate([one.years for one in usable]))
    maxima = np.full((len(usable), len(years)), np.nan)
    for row, one in zip(maxima, usable, strict=True):
        row[years.searchsorted(one.years)] = one.values
    pairs = np.triu_indices(len(usable), 1)
    distances, observed = distances_between(sites.positions[rows])[pairs], sample_correlations(maxima)[pairs]
    nested, notes = sites.nested(locations), list(sites.notes)
    correlation, nested_correlation = _models(distances, observed, nested[pairs], given, notes)
    region = Region.of(maxima, sites.areas[rows], sites.positions[rows], correlation)
    if nested_correlation:
        region = region._replace(nested=nested, nested_correlation=nested_correlation)
    return Network(locations, region, left_out, given.unnested is None, _binned(distances, observed), notes)


def _unfit(maxima: Maxima, sites: Sites, min_years: int) -> str:
    if len(maxima.values) < min_years:
        return f"pooling needs the maxima of {min_years} years (--min-years), and it has {len(maxima.values)}"
    if maxima.values.min() < 0 or not maxima.values.any():
        return "its maxima are all zero or include a negative one, and envelope curves are for discharges"
    if min_years > 1 and not np.ptp(maxima.values):
        return "its maxima are all equal"
    return sites.lack(maxima.location)


def _models(
    distances: Floats, observed: Floats, nested: Bools, given: Correlations, notes: list[str]
) -> tuple[CorrelationModel, CorrelationModel | None]:
    within = given.nested if nested.any() else None
    if given.nested and not nested.any():
        notes.append("--nested-correlation has no effect: the table of sites names no gauge downstream of another")
    if nested.any() and not (given.nested or given.unnested):
        try:
            within = fit_correlation(distances[nested], observed[nested])
        except FitError as error:
            notes.append(f"nested catchments get no correlation model of their own: {error}")
    others = ~nested if within else np.ones_like(nested)
    try:
        return given.unnested or fit_correlation(distances[others], observed[others]), within
    except FitError as error:
        if within:  # a single river, on which every pair is nested
            return within, within
        raise RiverbandError(f"the correlation between sites cannot be fitted: {error}; pass --correlation") from None


def _binned(distances: Floats, observed: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(observed))
    order = known[distances[known].argsort(kind="stable")]
    # The near pairs are few and matter most, so their bins are the narrowest.
    edges = np.unique((np.linspace(0, 1, _BINS + 1) ** 2 * len(order) // 8 * 8).astype(int))[1:-1]
    bins = [rows for rows in np.split(order, edges) if rows.size]
    return np.array(
        [[np.median(distances[rows]), *np.percentile(observed[rows], [25, 50, 75])] for rows in bins]
    ).reshape(-1, 4)


def screen(region: Region, seed: int) -> Screening:
    """The discordancy of each site, and the heterogeneity of them all."""
    known = np.isfinite(region.ratios).all(axis=1) & (region.years >= MIN_YEARS)
    found = np.full(len(known), np.nan)
    found[known] = discordancy(region.ratios[known])
    try:
        measures = heterogeneity(region.years[known], region.ratios[known], seed=seed).h
    except FitError:
        measures = np.full(3, np.nan)
    return Screening(
        found, discordancy_limit(int(known.sum())), dict(zip(("H1", "H2", "H3"), measures.tolist(), strict=True))
    )


class RegionalEnvelope(NamedTuple):
    """The result of `floods envelope`."""

    network: Network
    screening: Screening
    empirical: Envelope
    prec: Envelope
    period: float
    governing: str  # the site whose flood of record the PREC passes through
    findings: Findings


def envelope(
    records: list[Maxima], sites: Sites, given: Correlations, levels: Levels, not_served: dict[str, str]
) -> RegionalEnvelope:
    """Draw both curves for all the sites together. `not_served` has those that could not be read."""
    network = assemble(records, sites, given)
    region, growth = network.region, None
    try:
        empirical, (prec, period) = fit_envelope(region.areas, region.records), region.prec()
    except FitError as error:
        raise RiverbandError(f"{sites.source}: {error}") from None
    with suppress(FitError):
        growth = region.growth_curve()
    screening = screen(region, levels.seed)
    discharges = prec.discharge(region.areas)
    governing = network.locations[int((region.records / discharges).argmax())]
    row_of = {location: row for row, location in enumerate(network.locations)}
    rows: list[tuple[Any, ...]] = []
    fits: list[SiteCurves] = []
    for maxima in records:
        with suppress(FitError):  # a short record still has the region's curves
            fits.append(fit_site(maxima, levels, with_gumbel=False))
            rows += levels.rows(maxima.location, fits[-1].curves)
        if (row := row_of.get(maxima.location)) is not None:
            if growth:
                index_flood = without_band(region.index_floods[row] * growth.return_level(levels.grid)).at_least(0)
                rows += levels.rows(maxima.location, {"index-flood": index_flood})
            rows.append((maxima.location, "prec", period, discharges[row], np.nan, np.nan))
    summary = {
        "slope": prec.slope,
        "intercept": prec.intercept,
        "effective_years": period / 2,
        "return_period": period,
        "governing_site": governing,
        "empirical_envelope": empirical,
        **network.summary(),
        "heterogeneity": screening.heterogeneity,
        "discordancy_limit": screening.limit,
        "growth_curve": growth,
        "settings": levels,
        "sites": {
            location: {
                "area_km2": region.areas[row],
                "years": region.present[row].sum(),
                "mean_annual_flood": region.index_floods[row],
                "flood_of_record": region.records[row],
                "prec": discharges[row],
                "empirical_envelope": empirical.discharge(region.areas[row]),
                "discordancy": screening.discordancy[row],
            }
            for location, row in row_of.items()
        },
    }
    warnings = [*network.notes, *_homogeneity(screening.heterogeneity["H1"]), *far_beyond(fits, levels)]
    if not -1 <= prec.slope <= 0:
        warnings.append(
            f"a slope of {prec.slope:.2f} is no river's, which lies between -1 and 0; check areas and maxima"
        )
    notes = {one.location: doubts(one) for one in records}
    findings = Findings(rows, summary, warnings, notes, not_served | network.left_out, records)
    return RegionalEnvelope(network, screening, empirical, prec, period, governing, findings)


def _homogeneity(h1: float) -> list[str]:
    if h1 < HOMOGENEOUS:
        return []
    if np.isnan(h1):
        return [
            "the PREC's return period holds only in a homogeneous region, and the records are too short to test that"
        ]
    return [
        f"the region is not homogeneous (H1 = {h1:.1f}), so the PREC's return period and the index-flood levels do not "
        "hold; riverband floods regional finds groups that are"
    ]
