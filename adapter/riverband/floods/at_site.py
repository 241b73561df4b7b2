"""Flood frequency from each location's own maxima."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from riverband.floods.maxima import Maxima, amount, floods_by_year, outlier, step_change, zero_flows
from riverband.floods.results import Findings, Levels, require_any
from riverband_models.arrays import FitError
from riverband_models.frequency.bootstrap import Curve, return_levels
from riverband_models.frequency.distributions import MIN_YEARS, Gev, dry_years, fit_gev, fit_gumbel, with_flow

REACH = 2  # a return period is far beyond a record when it is more than this many times as long
_SHORT_RECORD = 10
_ZEROS_APART = "The at-site curves fit the other years, and allow for the share of zeros"
_ZEROS_FITTED = "The other years give no curve alone, so the zeros are fitted too"
_UNLIKELY = 0.05  # the chance under the curve, below which a historical flood speaks against it


class SiteCurves(NamedTuple):
    """One location's fits."""

    maxima: Maxima  # those that were fitted
    gev: Gev  # of the years with flow
    curves: dict[str, Curve]
    notes: list[str]
    historical: Maxima | None = None  # the floods that were left out

    def summary(self) -> dict[str, Any]:
        """The location's entry in `summary.json`."""
        years, values, old = self.maxima.years, self.maxima.values, self.historical
        return {
            "units": self.maxima.units,
            "years": len(years),
            "first_year": years[0],
            "last_year": years[-1],
            "years_left_out": self.maxima.left_out,
            "zero_years": years[dry_years(values)],
            "historical_floods": dict(zip(old.years.tolist(), old.values, strict=True)) if old else {},
            "mean_annual_flood": values.mean(),
            "flood_of_record": max([values.max(), *(old.values if old else ())]),
            "gev": self.gev,
            "gumbel": fit_gumbel(with_flow(values)),
        }


def fit_site(maxima: Maxima, levels: Levels, *, with_gumbel: bool = True) -> SiteCurves:
    """Fit a location's curves to all its maxima, or raise `FitError`."""
    values = maxima.values
    try:
        curves = {
            method: return_levels(
                values,
                levels.grid,
                gumbel=method == "gumbel",
                confidence=levels.confidence,
                samples=levels.samples,
                seed=levels.seed,
            )
            for method in (("gev", "gumbel") if with_gumbel else ("gev",))
        }
    except FitError as error:
        gaps = f" (incomplete years: {len(maxima.left_out)}; see --season and --min-coverage)"
        raise FitError(f"{error}{gaps if maxima.left_out and len(values) < MIN_YEARS else ''}") from None
    gev, notes = fit_gev(with_flow(values)), doubts(maxima)
    if (flowing := int((~dry_years(values)).sum())) < _SHORT_RECORD:
        notes.append(
            f"{flowing} years{' with flow' if flowing < len(values) else ''} are too few to trust any return level"
        )
    if gev.upper_bound < values.max():
        notes.append(f"the GEV ends at {amount(gev.upper_bound)}, below the flood of record ({amount(values.max())})")
    return SiteCurves(maxima, gev, curves, notes)


def doubts(maxima: Maxima) -> list[str]:
    """The warnings about a record that is fitted whole."""
    years, values, old = maxima.years, maxima.values, maxima.historical()
    notes = [
        *maxima.notes,
        *outlier(years, values),
        *step_change(years[~old], values[~old], "The curve assumes no change; `floods at-site --years` fits one part"),
        *zero_flows(years, values, _ZEROS_APART if len(with_flow(values)) < len(values) else _ZEROS_FITTED),
    ]
    if old.any():
        notes.append(
            f"floods that seem historical ({floods_by_year(years[old], values[old])}) count as gauged years, "
            "so the levels may be too high"
        )
    return notes


def fit_gauged_years(maxima: Maxima, levels: Levels) -> SiteCurves:
    """Fit without the historical floods: the smaller floods of their time are unknown, so they are no fair sample."""
    old = maxima.historical()
    if not old.any():
        return fit_site(maxima, levels)
    try:
        site = fit_site(maxima.take(~old)._replace(gauged=True), levels)
    except FitError:
        return fit_site(maxima, levels)
    floods = maxima.take(old)
    without, with_them = site.curves["gev"].value[levels.place(100)], return_levels(maxima.values, 100, samples=1).value
    notes = [
        f"floods that seem historical are left out ({floods_by_year(floods.years, floods.values)}). The 100-year flood "
        f"is {amount(without)} without them, and {amount(float(with_them))} with them (--keep-historical)"
    ]
    gauged = site.maxima
    if leading := int((gauged.values > np.quantile(gauged.values, 0.9)).argmin()):  # gauges are built after floods
        first = floods_by_year(gauged.years[:leading], gauged.values[:leading])
        notes.append(
            f"the fitted years begin with large floods ({first}). "
            f"If those are historical too, pass --years {gauged.years[leading]}-"
        )
    span = int(maxima.years[-1] - maxima.years[0]) + 1
    if span * site.gev.exceedance(floods.values.max()) * np.mean(~dry_years(gauged.values)) < _UNLIKELY:
        notes.append(
            f"by the curve, the historical flood of {floods.years[floods.values.argmax()]} is very unlikely in "
            f"{span} years, so the curve may be too low"
        )
    return site._replace(notes=[*notes, *site.notes], historical=floods)


def far_beyond(sites: list[SiteCurves], levels: Levels) -> list[str]:
    """One warning for all the return periods that reach far beyond a record."""
    years = [len(site.maxima.years) for site in sites if REACH * len(site.maxima.years) < max(levels.periods)]
    if not years:
        return []
    span = f"{min(years)} to {max(years)}" if min(years) < max(years) else years[0]
    return [f"at-site levels for return periods of more than twice the record ({span} years) are very uncertain"]


class AtSite(NamedTuple):
    """The result of `floods at-site`."""

    sites: list[SiteCurves]
    levels: Levels
    months: str  # those of which the maxima are taken; empty for a table
    findings: Findings


def at_site(
    records: Iterable[Maxima],
    levels: Levels,
    not_served: dict[str, str],
    months: str = "",
    *,
    years: tuple[int, int] | None = None,
    keep_historical: bool = False,
) -> AtSite:
    """Fit every location that allows it. `not_served` has those that could not be read, and gains the rest."""
    sites, exported, fit = [], [], fit_site if keep_historical else fit_gauged_years
    for record in records:
        exported.append(maxima := record.within(*years) if years else record)
        try:
            sites.append(fit(maxima, levels))
        except FitError as error:
            not_served[maxima.location] = str(error)
    require_any(sites, not_served)
    summary = {
        "settings": levels._asdict() | {"months": months or None, "years": years, "keep_historical": keep_historical},
        "sites": {site.maxima.location: site.summary() for site in sites},
    }
    rows = [row for site in sites for row in levels.rows(site.maxima.location, site.curves)]
    notes = {site.maxima.location: site.notes for site in sites}
    findings = Findings(rows, summary, far_beyond(sites, levels), notes, not_served, exported)
    return AtSite(sites, levels, months, findings)
