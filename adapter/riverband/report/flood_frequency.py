"""The reports of `floods at-site`, `envelope`, `regional` and `seasonal`, and then the plots that they share."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from riverband.floods.at_site import REACH, AtSite, SiteCurves
from riverband.floods.months import NAMES, dated_season, month_name, season_name
from riverband.floods.network import Network, RegionalEnvelope
from riverband.floods.regional import Regional, RegionalSite, sensitivities
from riverband.floods.results import Levels, without_band
from riverband.floods.seasonal import QUANTILES, SCENARIOS, Dependence, Seasonal, SeasonalSite
from riverband.report.charts import Axis, Chart, value_axis
from riverband.report.page import number, percent, write_page
from riverband_models.arrays import Floats
from riverband_models.frequency.bootstrap import Curve
from riverband_models.frequency.distributions import gumbel_variate
from riverband_models.frequency.region import Envelope
from riverband_models.frequency.season import LAGS, FloodDates
from riverband_models.frequency.update import Validation, conditional_moments

METHODS = {"gev": "At-site", "gev-prec": "PREC-informed", "bounded": "Bounded"}
CHOICES = {"envelope": "Envelope", "selection": "PREC selection", "joint": "Joint"}
_LOOKS = {"gev": ("grey", "At-site interval"), "bounded": ("blue", "PREC selection"), "gev-prec": ("orange dashed", "")}
_LONGEST = 10_000
_SHOWN_PERIODS = (10, 100, 1000, 10_000)
_MONTH = np.pi / 6
_TICKS = (2, 10, 100, 1000, 10_000, 100_000, 1_000_000)


def write_at_site_report(result: AtSite, path: Path) -> None:
    """Write the page."""
    levels = result.levels

    def chart(site: SiteCurves) -> Chart:
        curves = [
            Drawn(site.curves["gev"], "blue", "GEV", f"GEV, {percent(levels.confidence)} interval"),
            Drawn(site.curves["gumbel"], "orange dashed", "Gumbel"),
        ]
        longest = max(*levels.periods, 100)
        floods = dict(zip(site.historical.years, site.historical.values, strict=True)) if site.historical else {}
        drawn = return_level_chart(
            "Return levels",
            site.maxima.units,
            levels.grid,
            curves,
            site.maxima.values,
            longest=longest,
            also=[*floods.values()],
        )
        drawn.levels({f"Historical flood of {year}": flood for year, flood in floods.items()}, "grey")
        return drawn

    write_page(
        path, "floods/at_site.html", result=result, findings=result.findings, levels=levels, chart=chart, reach=REACH
    )


def write_envelope_report(result: RegionalEnvelope, path: Path) -> None:
    """Write the page."""
    network, screening = result.network, result.screening
    curves = [
        (result.prec, "blue", f"PREC, {number(result.period)} years"),
        (result.empirical, "orange dashed", "Empirical"),
    ]
    charts = [
        envelope_chart(network, curves, index_floods=True),
        correlation_chart(network),
        ratio_chart(network, (screening.discordancy > screening.limit).tolist()),
    ]
    write_page(path, "floods/envelope.html", result=result, findings=result.findings, charts=charts)


def write_regional_report(result: Regional, path: Path) -> None:
    """Write the page."""
    network, screening = result.network, result.screening
    envelopes = [(result.upper, "vermilion", "Upper bound"), (result.national, "orange dashed", "National")]
    charts = [
        envelope_chart(network, envelopes, index_floods=False),
        _sensitivity_chart(result),
        correlation_chart(network),
        ratio_chart(network, (screening.discordancy > screening.limit).tolist()),
    ]
    write_page(
        path,
        "floods/regional.html",
        result=result,
        findings=result.findings,
        levels=result.levels,
        charts=charts,
        chart=partial(_site_chart, levels=result.levels),
        methods=METHODS,
        choices=CHOICES,
        periods=_SHOWN_PERIODS,
        typical=_typical,
    )


def _typical(changes: Floats) -> float | None:
    known = changes[np.isfinite(changes)]
    return float(known.mean()) if known.size else None


def _site_chart(site: RegionalSite, *, levels: Levels) -> Chart | str:
    if not site.at_site:
        return ""
    maxima = site.at_site.maxima
    precs = site.evidence.kept if site.evidence else np.empty((0, 3))
    curves = [
        Drawn(site.curves[name], style, METHODS[name], band)
        for name, (style, band) in _LOOKS.items()
        if name in site.curves
    ]
    chart = return_level_chart(
        "Return levels", maxima.units, levels.grid, curves, maxima.values, longest=_LONGEST, also=precs[:, 0]
    )
    chart.dots(gumbel_variate(precs[:, 1]), precs[:, 0], "green thin", "PRECs")
    if site.evidence and site.evidence.upper <= chart.y.high:
        chart.level(site.evidence.upper, "vermilion thin", "Upper envelope")
    return chart


def _sensitivity_chart(result: Regional) -> Chart:
    found = sensitivities(result.sites)
    spread = np.array([np.percentile(found[choice] or [np.nan], [5, 50, 95]) for choice in CHOICES])
    x = Axis("", -0.5, 2.5, list(enumerate(CHOICES.values())))
    target = result.settings.merging.target
    chart = Chart(
        "Sensitivity", x, value_axis(f"Change of the {target:,g}-year flood", [0, *spread.ravel()], style="percent")
    )
    chart.whiskers(range(3), spread[:, 0], spread[:, 2], "blue", "90 % of the cases")
    chart.dots(range(3), spread[:, 1], "ink", "Median")
    return chart


def verdict(validation: Validation | None) -> tuple[str, str]:
    """A badge's class and text for the skill in years that the fit has not seen."""
    if validation is None:
        return "unsure", "too few years to test"
    if validation.skill_lower > 0:
        return "good", "beats climatology"
    if validation.skill_upper < 0:
        return "bad", "worse than climatology"
    return "unsure", "no proven gain"


def headline(site: SeasonalSite) -> str:
    """A gauge's findings in one line."""
    season, correlation = site.history.season, site.peak.by_lag[site.lag].correlation
    text = (
        f"season {season_name(season)}; its peak correlates {correlation.value:.2f} ({correlation.lower:.2f} to "
        f"{correlation.upper:.2f}) with {NAMES[season.month_before(site.lag) - 1]}: {verdict(site.peak.validation)[1]}"
    )
    if not site.outlook:
        return text
    update = site.outlook.peak
    updated, usual = float(update.return_level(100, site.outlook.score).value), float(update.gumbel.return_level(100))
    return f"{text}; 100-year peak of {site.year}: {number(updated)} against {number(usual)}"


def write_seasonal_report(result: Seasonal, path: Path) -> None:
    """Write the page."""
    write_page(
        path,
        "floods/seasonal.html",
        result=result,
        findings=result.findings,
        levels=result.levels,
        figures=lambda site: _figures(site, result.levels),
        verdict=verdict,
        names=NAMES,
        season_name=season_name,
        dated_season=dated_season,
        month_name=month_name,
        quantiles=QUANTILES,
        scenarios=SCENARIOS,
        moments=conditional_moments,
    )


def _figures(site: SeasonalSite, levels: Levels) -> dict[str, Any]:
    def chart(title: str, curves: list[Drawn], *also: float) -> Chart:
        peaks, longest = site.history.seasons.values, max(*levels.periods, 100)
        return return_level_chart(title, site.units, levels.grid, curves, peaks, longest=longest, also=also)

    def against(climatology: Floats, updated: Curve) -> list[Drawn]:
        return [
            Drawn(without_band(climatology), "grey dashed", "Climatology"),
            Drawn(updated, "blue", "Updated", "95 % band"),
        ]

    curves = []
    if site.outlook:
        usual = site.outlook.peak.gumbel.return_level(levels.grid)
        curves.append(chart(f"The season of {site.year}", against(usual, site.curves["updated"])))
    colours = zip(SCENARIOS, ("green", "orange", "vermilion"), strict=True)
    wet = [Drawn(site.curves[f"updated-p{percent}"], colour, f"{percent}th percentile") for percent, colour in colours]
    curves.append(chart("After a wet month", [Drawn(site.curves["climatology"], "grey dashed", "Climatology"), *wet]))
    if wettest := site.wettest:
        curves.append(
            chart(f"The wettest year, {wettest.year}, left out", against(wettest.climatology, wettest.updated))
        )
        across = curves[-1].x
        curves[-1].line([across.low, across.high], [wettest.peak] * 2, "vermilion thin", f"Peak of {wettest.year}")
    return {
        "curves": curves,
        "rose": _rose(site),
        "correlations": _correlation_chart(site),
        "residuals": [*_residual_charts(site, site.peak, "Peak"), *_residual_charts(site, site.mean, "Mean flow")],
    }


def _correlation_chart(site: SeasonalSite) -> Chart:
    season = site.history.season
    x = Axis("Month before the season", -9.5, -0.5, [(-lag, NAMES[season.month_before(lag) - 1][:3]) for lag in LAGS])
    found = [
        np.array([(-lag, *one.correlation[:3]) for lag, one in side.by_lag.items()]) for side in (site.peak, site.mean)
    ]
    y = value_axis("Correlation, with its 95 % interval", np.concatenate(found)[:, 1:].ravel())
    chart = Chart("How long the river remembers", x, y)
    chart.level(0, "grey thin")
    for rows, shift, colour, label in zip(found, (-0.12, 0.12), ("blue", "orange"), ("Peak", "Mean flow"), strict=True):
        chart.whiskers(rows[:, 0] + shift, rows[:, 2], rows[:, 3], colour)
        chart.dots(rows[:, 0] + shift, rows[:, 1], colour, label)
    return chart


def _residual_charts(site: SeasonalSite, dependence: Dependence, name: str) -> list[Chart]:
    charts = []
    for lag, checks in dependence.residuals.items():
        month = NAMES[site.history.season.month_before(lag) - 1]
        x, y = _about_zero("Fitted score", checks.fitted), _about_zero("Residual", checks.residuals)
        chart = Chart(f"{name} on {month}", x, y)
        chart.level(0, "grey thin")
        chart.dots(checks.fitted, checks.residuals, "blue thin")
        charts.append(chart)
    return charts


def _about_zero(label: str, values: Floats) -> Axis:
    reach = value_axis(label, [0, np.abs(values).max()]).high
    return Axis(label, -reach, reach, [(tick, number(tick)) for tick in (-reach, 0, reach)])


def _at(angle: float, radius: float) -> tuple[float, float]:
    """A place on the rose, which runs clockwise from 1 January at the top and has a radius of 100."""
    return round(float(radius * np.sin(angle)), 1), round(float(-radius * np.cos(angle)), 1)


def _arc(start: float, end: float, radius: float) -> str:
    return "M" + " ".join("{} {}".format(*_at(angle, radius)) for angle in np.linspace(start, end, 25))


def _rose(site: SeasonalSite) -> dict[str, Any]:
    def dates(timing: FloodDates, radius: float) -> dict[str, str]:
        spread, reach = min(timing.spread, np.pi), 100 * timing.regularity
        return {
            "dots": "".join("M{} {}h.01".format(*_at(angle, radius)) for angle in timing.angles),
            "mean": "M0 0 {} {}".format(*_at(timing.direction, reach)),
            "spread": _arc(timing.direction - spread, timing.direction + spread, reach),
        }

    season, found = site.history.season, site.seasonality
    counts = np.bincount(found.maxima_times.astype("datetime64[M]").astype(np.int64) % 12, minlength=12)
    radii = 88 * np.sqrt(counts / max(counts.max(), 1))  # a petal's area is in proportion to its count
    return {
        "months": [(name[:3], *_at((month + 0.5) * _MONTH, 131)) for month, name in enumerate(NAMES)],
        "spokes": "".join("M0 0 {} {}".format(*_at(month * _MONTH, 100)) for month in range(12)),
        "petals": "".join(
            f"{_arc(month * _MONTH, (month + 1) * _MONTH, radius)} 0 0z" for month, radius in enumerate(radii)
        ),
        "season": _arc((season.start_month - 1) * _MONTH, (season.start_month - 1 + season.months) * _MONTH, 114),
        "dates": {"blue": dates(found.maxima, 100), "vermilion": dates(found.spells, 106)},
    }


class Drawn(NamedTuple):
    """A curve and its look. Its band is drawn if it has a name."""

    curve: Curve
    style: str
    label: str
    band: str = ""


def return_level_chart(
    title: str,
    units: str,
    periods: Floats,
    curves: Sequence[Drawn],
    maxima: Floats,
    *,
    longest: float,
    also: Sequence[float] | Floats = (),
) -> Chart:
    """Levels against return period on Gumbel's axis, with the maxima at Gringorten's plotting positions.

    The axis takes in the lines, the maxima and `also`; a band may run out of the frame.
    """
    observed = (len(maxima) + 0.12) / (np.arange(len(maxima), 0, -1) - 0.44)
    shown = periods <= max(longest, *observed[-1:] * 2.5, 0)
    x = gumbel_variate(periods[shown])
    ticks = [(float(gumbel_variate(tick)), number(tick)) for tick in _TICKS if tick <= periods[shown][-1]]
    lines = np.concatenate([maxima, also, *(one.curve.value[shown] for one in curves)])
    bands = max(one.curve.upper[shown].max() if one.band else lines.max() for one in curves)
    low = max(lines.min(), 0) if (maxima >= 0).all() else lines.min()
    y = value_axis(units or "Flood peak", [low, lines.max(), min(bands, low + 1.4 * (lines.max() - low))])
    chart = Chart(title, Axis("Return period (years)", -1.8, float(x[-1]), ticks), y)
    for curve, style, _, band in curves:
        if band:
            chart.band(x, curve.lower[shown], curve.upper[shown], style.split()[0], band)
    for curve, style, label, _ in curves:
        chart.line(x, curve.value[shown], style, label)
    chart.dots(gumbel_variate(observed), np.sort(maxima), "ink thin", "Maxima")
    return chart


def _log_axis(label: str, values: Floats) -> Axis:
    low, high = float(np.log10(values.min())) - 0.1, float(np.log10(values.max())) + 0.1
    steps = (1, 2, 5) if high - low < 2.5 else (1,)
    ticks = [step * 10.0**power for power in range(int(np.floor(low)), int(np.ceil(high))) for step in steps]
    return Axis(label, low, high, [(np.log10(tick), number(tick)) for tick in ticks if low <= np.log10(tick) <= high])


def envelope_chart(network: Network, curves: Sequence[tuple[Envelope, str, str]], *, index_floods: bool) -> Chart:
    """Unit floods against area, under some envelopes, each with its style and label."""
    region = network.region
    ends = np.array([region.areas.min(), region.areas.max()])
    lines = [curve.discharge(ends) / ends for curve, _, _ in curves]
    records, means = region.records / region.areas, region.index_floods / region.areas
    y = _log_axis("Discharge per km²", np.concatenate([records, means if index_floods else records, *lines]))
    chart = Chart("Envelope curves", _log_axis("Catchment area (km²)", ends), y)
    if index_floods:
        chart.dots(np.log10(region.areas), np.log10(means), "sky thin", "Mean annual flood")
    chart.dots(np.log10(region.areas), np.log10(records), "ink thin", "Flood of record")
    for line, (_, style, label) in zip(lines, curves, strict=True):
        chart.line(np.log10(ends), np.log10(line), style, label)
    return chart


def correlation_chart(network: Network) -> Chart:
    """The correlation model against the sites' own correlations."""
    distance, lower, median, upper = network.by_distance.T
    x = value_axis("Distance (km)", [0, *distance, 1])
    chart = Chart("Correlation between sites", x, value_axis("Correlation of annual maxima", [0, 1, *lower]))
    chart.whiskers(distance, lower, upper, "grey", "Middle half of the pairs")
    chart.dots(distance, median, "ink", "Median")
    along = x.high * np.linspace(0, 1, 60) ** 2
    chart.line(along, network.region.correlation.at(along), "blue", "Fitted" if network.fitted else "Given")
    if nested := network.region.nested_correlation:
        chart.line(along, nested.at(along), "orange dashed", "Nested catchments")
    return chart


def ratio_chart(network: Network, discordant: Sequence[bool]) -> Chart:
    """L-CV against L-skewness, on which a homogeneous region is one tight cloud."""
    cv, skewness, _ = network.region.ratios.T
    chart = Chart("L-moment ratios", value_axis("L-skewness", skewness), value_axis("L-CV", cv))
    chart.dots(skewness, cv, "blue thin", "Site")
    chart.dots(skewness[list(discordant)], cv[list(discordant)], "vermilion", "Discordant")
    return chart
