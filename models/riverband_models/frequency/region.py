"""Pooling groups of similar catchments, and their envelope curves (Guse et al., 2010, section 3).

Groups are formed by cluster analysis and by region of influence. An envelope sets unit floods against catchment area.
The probabilistic one (PREC) has a return period, from the number of independent years that the records are worth when
neighbours flood together. That is Castellarin's (2007) method, with the correlation model of Tasker and Stedinger
(1989). A jackknife tests the PREC at each site.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Bools, FitError, Floats, Ints
from riverband_models.frequency.distributions import Gev, gev_parameters, l_moments
from riverband_models.frequency.homogeneity import HOMOGENEOUS, heterogeneity

GROUP_SIZES = (10, 20, 30)
MIN_GROUP = 5  # sites; the jackknife leaves four to draw a regression line through
MAX_SUBSETS = 20
_MIN_AREA_RATIO = 1.01
MIN_OVERLAP = 2  # years in common; every pair that has a correlation counts, as in the authors' worked example
MIN_PAIRS = 3
_EARTH_RADIUS = 6371.0
MAX_JACKKNIFE_ERROR = 2.0


class PoolingGroup(NamedTuple):
    """Sites that are pooled, and those among them that the group is for."""

    members: tuple[int, ...]
    targets: tuple[int, ...]
    method: str  # of the first grouping that found it: "cluster" or "influence"
    descriptors: tuple[str, ...]


def standardise(values: Floats) -> Floats:
    """A descriptor (one column, or those of a position) with unit variance; its logarithm if positive and skewed."""
    values = values.reshape(len(values), -1)
    known = np.isfinite(values).all(axis=1)
    centred = values[known] - values[known].mean(axis=0)
    if values.shape[1] == 1 and values[known].min() > 0 and (centred**3).mean() > (centred**2).mean() ** 1.5:
        values = np.log(values)
    spread = float(np.sqrt(values[known].var(axis=0).sum()))
    return np.asarray((values - values[known].mean(axis=0)) / (spread or 1))


def descriptor_subsets(names: Sequence[str]) -> list[tuple[str, ...]]:
    """Up to twenty sets of two or three descriptors, evenly spread over all of them; single ones if there are few."""
    sizes = (2, 3) if len(names) > 2 else (1, 2)
    subsets = [subset for size in sizes for subset in combinations(names, size)]
    chosen = np.linspace(0, len(subsets) - 1, min(len(subsets), MAX_SUBSETS)).round().astype(int)
    return [subsets[index] for index in chosen]


def pooling_groups(
    descriptors: Mapping[str, Floats],
    *,
    sizes: Sequence[int] = GROUP_SIZES,
    methods: Sequence[str] = ("cluster", "influence"),
) -> list[PoolingGroup]:
    """Every distinct group that the methods find on the subsets of descriptors.

    A site takes no part in the subsets for which it lacks a descriptor (NaN).
    """
    scaled = {name: standardise(values) for name, values in descriptors.items()}
    groups: dict[tuple[int, ...], PoolingGroup] = {}
    for subset in descriptor_subsets(list(scaled)):
        space = np.hstack([scaled[name] for name in subset])
        sites = np.flatnonzero(np.isfinite(space).all(axis=1))
        if len(sites) < MIN_GROUP:
            continue
        for method in methods:
            for rows, served in {"cluster": _clusters, "influence": _neighbourhoods}[method](space[sites], sizes):
                if len(rows) >= MIN_GROUP:
                    members = tuple(np.sort(sites[rows]).tolist())
                    known = groups.get(members) or PoolingGroup(members, (), method, subset)
                    groups[members] = known._replace(targets=tuple(sorted({*known.targets, *sites[served].tolist()})))
    return list(groups.values())


def _clusters(space: Floats, sizes: Sequence[int]) -> Iterator[tuple[Ints, Ints]]:
    """Ward's tree, cut so that clusters have each of the sizes on average. A cluster serves all its members."""
    from scipy.cluster.hierarchy import fcluster, linkage

    tree = linkage(space, "ward")
    for size in sizes:
        labels = fcluster(tree, max(round(len(space) / size), 1), "maxclust")
        for label in np.unique(labels):
            rows = np.flatnonzero(labels == label)
            yield rows, rows


def _neighbourhoods(space: Floats, sizes: Sequence[int]) -> Iterator[tuple[Ints, Ints]]:
    """Each site with those nearest to it. Such a region of influence serves that site alone."""
    for site, point in enumerate(space):
        distance = ((space - point) ** 2).sum(axis=1)
        distance[site] = -1  # first even among sites with the same descriptors
        nearest = distance.argsort(kind="stable")
        for size in sizes:
            yield nearest[:size], nearest[:1]


class Envelope(NamedTuple):
    """log₁₀(Q / A) = intercept + slope · log₁₀ A, with the area A in km²."""

    intercept: float
    slope: float

    def discharge(self, areas: float | Floats) -> Floats:
        """The discharge on the curve at each area.

        Args:
            areas: Catchment areas in km².

        Returns:
            10^intercept · A^(1 + slope) for each area.

        Example:
            >>> float(Envelope(1.0, -0.5).discharge(100.0))
            100.0
        """
        return np.asarray(10 ** (self.intercept + (1 + self.slope) * np.log10(areas)))

    def times(self, factor: float) -> "Envelope":
        """The curve whose discharges are `factor` times this one's.

        Args:
            factor: A number above 0.

        Returns:
            A curve of the same slope.

        Example:
            >>> Envelope(1.0, -0.5).times(10)
            Envelope(intercept=2.0, slope=-0.5)
        """
        return Envelope(self.intercept + float(np.log10(factor)), self.slope)


def fit_envelope(areas: Floats, records: Floats, *, index_floods: Floats | None = None) -> Envelope:
    """The line through the largest unit flood of record.

    Its slope is that of the regression of the records themselves (the empirical envelope) or, if they are given, of
    the mean annual floods (the probabilistic regional envelope curve, PREC).

    Args:
        areas: Each catchment's area in km².
        records: Its largest flood.
        index_floods: Its mean annual flood.

    Returns:
        The line log₁₀(Q / A) = intercept + slope · log₁₀ A (Guse et al., 2010, section 3).

    Raises:
        FitError: If a value is not finite and positive, or no two catchments differ in size.

    Example:
        >>> fit_envelope(np.array([1.0, 100.0]), np.array([10.0, 100.0]))
        Envelope(intercept=1.0, slope=-0.5)
    """
    areas, records = np.asarray(areas, dtype=float), np.asarray(records, dtype=float)
    floods = records if index_floods is None else np.asarray(index_floods, dtype=float)
    if not all((np.isfinite(values) & (values > 0)).all() for values in (areas, records, floods)):
        raise FitError("an envelope curve needs areas and floods above zero")
    if areas.size < 2 or areas.max() < _MIN_AREA_RATIO * areas.min():
        raise FitError("the slope of an envelope curve needs at least two catchments of different size")
    size = np.log10(areas)
    centred = size - size.mean()
    slope = float(centred @ np.log10(floods / areas) / (centred @ centred))
    return Envelope(float((np.log10(records / areas) - slope * size).max()), slope)


class CorrelationModel(NamedTuple):
    """ρ(d) = exp(−λ₁·d / (1 + λ₂·d)), with the distance d in km."""

    lambda1: float
    lambda2: float

    def at(self, distances: Floats) -> Floats:
        """The correlation between sites this far apart."""
        return np.asarray(np.exp(-self.lambda1 * distances / (1 + self.lambda2 * distances)))


def on_sphere(longitudes: Floats, latitudes: Floats) -> Floats:
    """Positions in km on three axes. Up to 1,500 km, straight lines between them are within 0.3 % of great circles."""
    east, north = np.radians(longitudes), np.radians(latitudes)
    axes = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return np.asarray(_EARTH_RADIUS * np.column_stack(axes))


def distances_between(positions: Floats) -> Floats:
    """The matrix of distances between the rows."""
    return np.asarray(np.sqrt(sum((axis[:, None] - axis) ** 2 for axis in positions.T)))


def sample_correlations(maxima: Floats) -> Floats:
    """Pearson's correlation between rows (sites) over the columns (years) that both have; NaN where there is none."""
    present = np.isfinite(maxima).astype(float)
    values = np.nan_to_num(maxima - np.nanmean(maxima, axis=1, keepdims=True))
    years, sums, squares = present @ present.T, values @ present.T, values**2 @ present.T
    variance = years * squares - sums**2
    varies = variance > 1e-10 * years * squares
    known = (years >= MIN_OVERLAP) & varies & varies.T
    covariance = years * (values @ values.T) - sums * sums.T
    return np.where(known, covariance / np.sqrt(np.where(known, variance * variance.T, 1)), np.nan)


def fit_correlation(distances: Floats, correlations: Floats) -> CorrelationModel:
    """Fit the model to pairs of sites by unweighted least squares."""
    from scipy.optimize import least_squares

    known = np.isfinite(correlations)
    distances, correlations = distances[known], correlations[known]
    if (distances > 0).sum() < MIN_PAIRS:
        raise FitError(f"fewer than {MIN_PAIRS} pairs of sites in different places have {MIN_OVERLAP} years in common")
    typical = float(np.median(distances[distances > 0]))

    def misses(parameters: Floats) -> Floats:
        return CorrelationModel(*parameters).at(distances / typical) - correlations

    best = least_squares(misses, [2.0, 1.0], bounds=(0, 1e4), ftol=1e-12, xtol=1e-10)
    return CorrelationModel(*(best.x / typical).tolist())


def effective_years(present: Bools, correlations: Floats) -> float:
    """The effective sample years of sites (rows) that have a maximum in the years (columns) marked in `present`.

    The l years that have the same L sites count L·l / (1 + mean(ρ^β)·(L − 1)), with
    β = 1.4·(L·l)^0.176 / mean((1 − ρ)^0.376) and means over their pairs of sites. A year with one site counts 1.

    Args:
        present: Booleans, a row a site and a column a year.
        correlations: The matrix of correlations between the sites.

    Returns:
        The number of independent years that the records are worth (Castellarin, 2007).

    Example:
        >>> round(effective_years(np.ones((2, 10), bool), np.eye(2)), 9)  # two independent sites
        20.0
    """
    patterns: dict[bytes, int] = {}
    for year in np.ascontiguousarray(present.T):
        key = year.tobytes()
        patterns[key] = patterns.get(key, 0) + 1
    sets = np.frombuffer(b"".join(patterns), dtype=bool).reshape(len(patterns), -1)
    years, sites = np.array(list(patterns.values())), sets.sum(axis=1)
    first, second = np.nonzero(~np.tri(len(present), dtype=bool))
    rho = np.clip(correlations[first, second], 1e-300, 1 - 1e-15)
    apart, log_rho = (1 - rho) ** 0.376, np.log(rho)
    total = float(years[sites == 1].sum())
    several = np.flatnonzero(sites > 1)
    for rows in np.array_split(several, 1 + several.size * rho.size // 2_000_000):  # bounded memory for 1,000 sites
        pairs = sets[rows][:, first] & sets[rows][:, second]
        count, values = pairs.sum(axis=1), sites[rows] * years[rows]
        beta = 1.4 * values**0.176 * count / (pairs @ apart)
        shared = (np.exp(beta[:, None] * log_rho) * pairs).sum(axis=1) / count
        total += float((values / (1 + shared * (sites[rows] - 1))).sum())
    return total


class Region(NamedTuple):
    """Arrays with a row a site."""

    areas: Floats  # km²
    positions: Floats  # km
    present: Bools  # a column a year
    index_floods: Floats  # the mean annual flood
    records: Floats  # the largest flood
    ratios: Floats  # L-CV, L-skewness and L-kurtosis; NaN where the record is too short or never varies
    correlation: CorrelationModel
    nested: Bools | None = None  # the pairs of which one catchment lies in the other
    nested_correlation: CorrelationModel | None = None

    @classmethod
    def of(cls, maxima: Floats, areas: Floats, positions: Floats, correlation: CorrelationModel) -> "Region":
        """From maxima with a row a site and a column a year, NaN where there is none. Each site's mean is above 0."""
        present = np.isfinite(maxima)
        moments = np.array([l_moments(row[known]) for row, known in zip(maxima, present, strict=True)])
        moments[~(moments[:, 1] > 1e-12 * moments[:, 0]), 1:] = np.nan
        ratios = moments[:, 1:] / moments[:, [0, 1, 1]]
        return cls(areas, positions, present, moments[:, 0], np.nanmax(maxima, axis=1), ratios, correlation)

    @property
    def years(self) -> Ints:
        """The length of each record."""
        return np.asarray(self.present.sum(axis=1))

    def take(self, sites: Sequence[int] | Ints) -> "Region":
        """The region that some of the sites form."""
        rows = np.asarray(sites, dtype=np.int64)
        return self._replace(
            areas=self.areas[rows],
            positions=self.positions[rows],
            present=self.present[rows],
            index_floods=self.index_floods[rows],
            records=self.records[rows],
            ratios=self.ratios[rows],
            nested=None if self.nested is None else self.nested[np.ix_(rows, rows)],
        )

    def effective_years(self) -> float:
        """The number of independent station-years that the records are worth."""
        distances = distances_between(self.positions)
        correlations = self.correlation.at(distances)
        if self.nested is not None and self.nested_correlation:
            correlations = np.where(self.nested, self.nested_correlation.at(distances), correlations)
        return effective_years(self.present, correlations)

    def prec(self) -> tuple[Envelope, float]:
        """The PREC and its return period, which by Hazen's plotting position is twice the effective years."""
        return fit_envelope(self.areas, self.records, index_floods=self.index_floods), 2 * self.effective_years()

    def growth_curve(self) -> Gev:
        """The index-flood method's GEV: mean 1, and the sites' L-moment ratios weighted by record length."""
        known = np.isfinite(self.ratios[:, :2]).all(axis=1)
        if not known.any():
            raise FitError("no site has three years with different maxima")
        cv, skewness = np.average(self.ratios[known, :2], axis=0, weights=self.years[known])
        return Gev(*map(float, gev_parameters(np.array([1, cv, cv * skewness]))))

    def jackknife_error(self, site: int, growth: Gev) -> float:
        """How far the PREC of the other sites lies above this site's index-flood estimate for the same period."""
        envelope, period = self.take(np.delete(np.arange(len(self.areas)), site)).prec()
        return float(envelope.discharge(self.areas[site]) / (self.index_floods[site] * growth.return_level(period)) - 1)


class GroupResult(NamedTuple):
    """A group's H1 and, if it is homogeneous, what its PREC gives each of the sites asked for."""

    h1: float
    period: float = np.nan
    discharges: tuple[float, ...] = ()
    errors: tuple[float, ...] = ()  # of the jackknife


def assess_group(group: Region, targets: Sequence[int], *, seed: int = 0) -> GroupResult:
    """Test a pooling group, and draw its PREC if it passes. H1 is NaN where its sites cannot give a curve."""
    with suppress(FitError, OverflowError):
        h1 = float(heterogeneity(group.years, group.ratios, seed=seed, settle=True).h[0])
        if not h1 < HOMOGENEOUS:
            return GroupResult(h1)
        envelope, period = group.prec()
        growth = group.growth_curve()
        errors = tuple(_error_or_worst(group, site, growth) for site in targets)
        return GroupResult(h1, period, tuple(envelope.discharge(group.areas[list(targets)]).tolist()), errors)
    return GroupResult(np.nan)


def _error_or_worst(group: Region, site: int, growth: Gev) -> float:
    try:
        return group.jackknife_error(site, growth)
    except FitError:
        return np.inf
