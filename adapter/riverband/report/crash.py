"""The crash test's report: does each method hold in floods larger than any that it was fitted on?"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from riverband.evaluation.crash import LeadDetail, LeadResult, LocationCrash, means, method_names, values_of
from riverband.notes import abbreviate
from riverband.report.charts import MOMENT, date
from riverband.report.page import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    VERMILION,
    Provenance,
    data_uri,
    figure,
    label_dates,
    write_page,
)
from riverband_models.arrays import Floats
from riverband_models.verification.bootstrap import Estimate
from riverband_models.verification.crash import BEST_POSSIBLE, FEWEST_LOCATIONS, GAUSSIAN, rank_correlation
from riverband_models.verification.influence import band_fault

if TYPE_CHECKING:
    from matplotlib.axes import Axes

VARIANTS = {
    "ehup:none": "none",
    "ehup:log": "log",
    "ehup:box-cox-0.2": "Box-Cox 0.2",
    "ehup:box-cox-calibrated": "Box-Cox, calibrated",
    "ehup:log-sinh-calibrated": "log-sinh, calibrated",
    "ehup:best-calibrated": "best calibrated",
    BEST_POSSIBLE: "best possible",
}
_CLUES = (
    "α-index on D2sup",
    "median forecast of D3 ÷ that of D2sup",
    "median forecast of D3 ÷ the 20-year flood",
    "NSE of the raw forecast in D1 and D2",
)
_MOST_DRAWN = 24  # locations; each costs about a second and 200 kB
_MOST_LISTED = 8_000  # rows of leads and methods in all; beyond that, each location shows an even choice of its leads
_MARKERS = "os^Dv<>p"
_ALPHA = "α-index on D3 (1 is reliable)"


class CoverageVerdict(NamedTuple):
    """How one method's 10–90 % band held at one location, as a mean over leads."""

    method: str
    words: str
    tone: str  # a badge's class
    coverage: Estimate
    above: Estimate
    skill: Estimate
    alpha_index: float
    few: str = ""  # the times of the cases that `skill` leaves out, since they alone would raise it by much


def write_report(path: Path, results: Sequence[LocationCrash], *, simulated: bool, provenance: Provenance) -> None:
    """Write `report.html`."""
    tested = [result for result in results if result.cells]
    cells, names = [cell for result in tested if not result.mismatch for cell in result.cells], method_names(tested)
    verdicts = {result.location: location_verdicts(result) for result in tested}
    worst_first = sorted(verdicts, key=lambda location: np.mean([each.alpha_index for each in verdicts[location]]))
    leads_listed = max(_MOST_LISTED // max(len(tested) * len(names), 1), 1)
    write_page(
        path,
        "crash.html",
        results=results,
        tested=tested,
        simulated=simulated,
        provenance=provenance,
        verdicts=verdicts,
        tallies={name: [v.words for each in verdicts.values() for v in each if v.method == name] for name in names},
        methods=means(cells, names) if cells else [],
        lead_charts=_lead_charts(cells, names),
        variants=_variants(cells),
        loss=_loss(cells, names),
        listed={r.location: r.cells[::-1][:: -(-len(r.cells) // leads_listed)][::-1] for r in tested},
        pictures={r.location: _pictures(r, names) for r in tested if r.location in worst_first[:_MOST_DRAWN]},
    )


def location_verdicts(result: LocationCrash) -> list[CoverageVerdict]:
    """The verdict on each method that was tested. With a mismatch there is none, and no skill either."""
    found = [verdict(result.cells, name) for name in result.methods if any(name in cell.d3 for cell in result.cells)]
    if result.mismatch:
        return [one._replace(words="mismatch", tone="bad", skill=Estimate(np.nan), few="") for one in found]
    return found


def verdict(cells: Sequence[LeadResult], method: str) -> CoverageVerdict:
    """Put the scores into words. The leads share their floods, so the limits of their intervals are averaged too."""
    coverage, above, below, skill, reliability = (
        Estimate(*np.mean([cell.d3[method][metric] for cell in cells if method in cell.d3], axis=0).tolist())
        for metric in ("coverage80", "above80", "below80", "trimmed_skill_raw", "alpha_index")
    )
    if any(cell.d3[method]["absurd_quantiles"].value for cell in cells if method in cell.d3):
        words, tone = "absurd quantiles", "bad"
    elif np.isnan(coverage.lower):
        words, tone = "too few floods to tell", "unsure"
    elif coverage.upper < 0.8 or max(above.lower, below.lower) > 0.1:
        words, tone = band_fault(above.value, below.value), "bad"
    elif skill.upper < 0:
        words, tone = "worse than raw", "bad"
    elif any(_clearly_fails(cell.d3[method]) for cell in cells if method in cell.d3):
        words, tone = "fails at some leads", "bad"
    elif coverage.lower > 0.8:
        words, tone = "too wide", "unsure"
    elif coverage.value >= 0.7 and above.value <= 0.2:
        words, tone = "holds", "good"
    else:
        words, tone = "doubtful", "unsure"
    few = abbreviate(date(time, MOMENT) for time in sorted({t for c in cells for t in c.few.get(method, ())}))
    return CoverageVerdict(method, words, tone, coverage, above, skill, reliability.value, few)


def _clearly_fails(scores: dict[str, Estimate]) -> bool:
    """Stricter than the test of the mean, since among many leads one will look bad by chance."""
    return scores["coverage80"].upper < 0.7 or scores["above80"].lower > 0.2


def _lead_charts(cells: Sequence[LeadResult], names: Sequence[str]) -> list[tuple[str, str]]:
    if len({cell.lead for cell in cells}) < 2:
        return []
    charts = [("alpha_index", "α-index on D3"), ("crps_ratio", "CRPS ÷ raw forecast's CRPS")]
    return [(f"{label}, by lead", _by_lead_chart(cells, names, field, label, 1)) for field, label in charts]


def _variants(cells: Sequence[LeadResult]) -> dict[str, Any] | None:
    found = {row.name: row for row in means(cells, [name + end for name in VARIANTS for end in ("", GAUSSIAN)])}
    labels = {name: label for name, label in VARIANTS.items() if name in found}
    if not labels:
        return None
    shared = [cell for cell in cells if all(name in cell.d3 for name in found)]
    return {
        "rows": [(label, found[name], found.get(name + GAUSSIAN)) for name, label in labels.items()],
        "best": labels[max((name for name in labels if name != BEST_POSSIBLE), key=lambda n: found[n].alpha_index)],
        "chart": _transformations_chart(shared, labels),
    }


def _loss(cells: Sequence[LeadResult], names: Sequence[str]) -> dict[str, Any] | None:
    """The paper's section 3.3, at one lead: the leads of a location share its floods, and are no further evidence."""
    leads, counts = np.unique([cell.lead for cell in cells], return_counts=True)
    if counts.max(initial=0) < FEWEST_LOCATIONS:
        return None
    fullest = leads[counts == counts.max()]
    lead = float(fullest[(len(fullest) - 1) // 2])
    cells = [cell for cell in cells if cell.lead == lead]
    properties = np.array([cell.loss_predictors for cell in cells]).T
    d2_sup, d3 = [cell.d2_sup for cell in cells], [cell.d3 for cell in cells]
    reliability = {name: values_of(d3, name, "alpha_index") for name in names}
    rows = []
    for name in (*names, "ehup:log", "ehup:box-cox-0.2", "ehup:log-sinh-calibrated"):
        before, after = values_of(d2_sup, name, "alpha_index"), values_of(d3, name, "alpha_index")
        if np.isfinite(after).any():
            rows.append((name, [rank_correlation(clue, after) for clue in (before, *properties)]))
    before_by_method = {name: values_of(d2_sup, name, "alpha_index") for name in names}
    charts = [(_CLUES[0], _against_chart(_CLUES[0], before_by_method, reliability))]
    charts += [
        (label, _against_chart(label, dict.fromkeys(names, clue), reliability))
        for label, clue in zip(_CLUES[1:], properties, strict=True)
        if np.isfinite(clue).any()
    ]
    charts = [(f"Reliability on D3 against the {label}.", source) for label, source in charts]
    return {"lead": lead, "locations": len(cells), "clues": _CLUES, "rows": rows, "charts": charts}


def _pictures(result: LocationCrash, names: Sequence[str]) -> list[tuple[str, str]]:
    if (exhibit := result.exhibit) is None:
        return []
    cell, at = next(cell for cell in result.cells if cell.lead == exhibit.lead), f"{exhibit.lead:g} h ahead"
    pit_caption = f"PIT diagram of D3, {at}. A curve above the diagonal means that the forecasts were too low."
    return [
        (f"The flood events and their subsets, {at}.", _split_chart(exhibit, cell, result.units)),
        (pit_caption, _pit_chart(exhibit, names)),
        *(
            (
                f"The band of {name} in the largest flood, {at}, where the forecast is above everything fitted.",
                _largest_flood_chart(exhibit, name, cell.sizes["D2sup"].largest, result.units),
            )
            for name in exhibit.bands
        ),
    ]


def _by_lead_chart(cells: Sequence[LeadResult], names: Sequence[str], field: str, label: str, ideal: float) -> str:
    """One of the means against the lead, a line a method."""
    leads = sorted({cell.lead for cell in cells})
    found = [{row.name: row for row in means([c for c in cells if c.lead == lead], names)} for lead in leads]
    with figure(height=3.2) as drawing:
        axes = drawing.subplots()
        for index, name in enumerate(names):
            values = [getattr(rows[name], field) if name in rows else np.nan for rows in found]
            axes.plot(leads, values, marker=_MARKERS[index % len(_MARKERS)], markersize=5, label=name)
        axes.axhline(ideal, color=GREY, linestyle="--", linewidth=1)
        axes.set(xlabel="lead (h)", ylabel=label, xlim=(0, None), ylim=(0, None))
        drawing.legend(loc="outside upper left", ncols=4)
        return data_uri(drawing)


def _transformations_chart(cells: Sequence[LeadResult], labels: Mapping[str, str]) -> str:
    """The α-index of each variant at each location and lead, as in the paper's figures 6, 10 and 15."""
    d2_sup, d3 = [cell.d2_sup for cell in cells], [cell.d3 for cell in cells]
    strips = [
        (d2_sup, "", GREY, "s", "D2sup, empirical"),
        (d3, "", BLUE, "o", "D3, empirical"),
        (d3, GAUSSIAN, ORANGE, "^", "D3, Gaussian"),
    ]
    with figure(7.5, 1.3 + 0.55 * len(labels)) as drawing:
        axes = drawing.subplots()
        for strip, (scores, suffix, colour, marker, title) in enumerate(strips):
            for row, name in enumerate(labels):
                values = values_of(scores, name + suffix, "alpha_index")
                values, height = values[np.isfinite(values)], row + 0.24 * (strip - 1)
                if values.size:
                    shown = np.sort(values)[:: 1 + len(values) // 100]
                    axes.plot(shown, np.full(len(shown), height), "|", color=colour, alpha=0.6)
                    axes.plot(values.mean(), height, marker, color=colour, label=None if row else title)
        axes.set_yticks(range(len(labels)), list(labels.values()))
        axes.set(xlabel="α-index (1 is reliable)", xlim=(0, 1), ylim=(len(labels) - 0.5, -0.5))
        axes.grid(axis="y", visible=False)
        drawing.legend(loc="outside upper center", ncols=3)
        return data_uri(drawing)


def _against_chart(label: str, clues: Mapping[str, Floats], reliability: Mapping[str, Floats]) -> str:
    """The α-index on D3 against something that might explain it, a point a location."""
    with figure(height=3.0) as drawing:
        axes = drawing.subplots()
        for index, (name, values) in enumerate(reliability.items()):
            axes.plot(clues[name], values, _MARKERS[index % len(_MARKERS)], markersize=5, alpha=0.8, label=name)
        axes.set(xlabel=label, ylabel=_ALPHA, ylim=(0, 1))
        drawing.legend(loc="outside upper left", ncols=4)
        return data_uri(drawing, kind="png" if sum(map(len, clues.values())) > 400 else "svg")


def _split_chart(exhibit: LeadDetail, cell: LeadResult, units: str) -> str:
    """Every event's peak, by the subset that it went to."""
    low, middle = cell.sizes["D1"].largest, cell.sizes["D2sup"].largest
    rank = np.searchsorted([low, middle], exhibit.peaks)
    with figure(height=3.2) as drawing:
        axes = drawing.subplots()
        for group, (colour, label) in enumerate([(GREY, "D1"), (BLUE, "D2"), (VERMILION, "D3: judged")]):
            times, peaks = exhibit.peak_times[rank == group], exhibit.peaks[rank == group]
            axes.plot(times, peaks, _MARKERS[group], markersize=2.5 + group, color=colour, label=label)
        for level in (low, middle):
            axes.axhline(level, color=GREY, linestyle="--", linewidth=1)
        _time_axis(axes, "forecast peak", units)
        drawing.legend(loc="outside upper left", ncols=3)
        return data_uri(drawing, kind="png" if len(rank) > 400 else "svg")


def _pit_chart(exhibit: LeadDetail, names: Sequence[str]) -> str:
    """The PIT diagram of D3, as in the paper's figure 9."""
    with figure(height=3.2) as drawing:
        axes = drawing.subplots()
        axes.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
        for name, values in exhibit.pits.items():
            index, uniform = names.index(name), np.arange(1, len(values) + 1) / (len(values) + 1)
            marker = _MARKERS[index % len(_MARKERS)]
            axes.plot(uniform, values, color=PALETTE[index], marker=marker, markersize=4, markevery=0.15, label=name)
        axes.set(xlabel="share of cases", ylabel="PIT of the observation", xlim=(0, 1), ylim=(-0.02, 1.02))
        drawing.legend(loc="outside upper left", ncols=4)
        return data_uri(drawing)


def _largest_flood_chart(exhibit: LeadDetail, name: str, fitted_to: float, units: str) -> str:
    """One method's band in the highest event, where that is above everything fitted."""
    band = np.full((len(exhibit.times), 3), np.nan)
    band[exhibit.judged] = exhibit.bands[name]
    with figure(height=3.2) as drawing:
        axes = drawing.subplots()
        if exhibit.judged.sum() > 30:
            axes.fill_between(exhibit.times, band[:, 0], band[:, 2], color=BLUE, alpha=0.3, lw=0, label="10–90 %")
        else:
            axes.vlines(exhibit.times, band[:, 0], band[:, 2], color=BLUE, alpha=0.4, lw=7, label="10–90 %")
        axes.plot(exhibit.times, exhibit.forecast, color=ORANGE, linewidth=1.3, label="raw forecast")
        axes.plot(exhibit.times, exhibit.observed, ".", color=INK, markersize=4, label="observed")
        axes.axhline(fitted_to, color=GREY, linestyle="--", linewidth=1, label="largest fitted")
        _time_axis(axes, "value", units)
        axes.set_title(name)
        drawing.legend(loc="outside lower center", ncols=4, columnspacing=1, handlelength=1.5)
        return data_uri(drawing)


def _time_axis(axes: "Axes", quantity: str, units: str) -> None:
    label_dates(axes, 8)
    axes.set(xlabel="time (UTC)", ylabel=f"{quantity} ({units or 'data units'})")
