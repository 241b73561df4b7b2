"""Quantile regression of the forecast's error on recent rises and errors, as in Hoss and Fischbeck (2015)."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct, field, structs

from riverband_models.arrays import Bools, FitError, Floats, Ints
from riverband_models.cases import LAST_READING, Cases, Predictor, Site
from riverband_models.durations import LOOKBACK_HOURS
from riverband_models.postprocessors.base import MIN_CASES, across_leads
from riverband_models.postprocessors.qr import ranking as qr_ranking
from riverband_models.postprocessors.qr import terms as qr_terms
from riverband_models.postprocessors.qr.model import (
    ERROR,
    FORECAST,
    Regression,
    Term,
    TrainingMaxima,
    ordered,
    parts_of,
    widen,
)
from riverband_models.postprocessors.qr.ranking import CRPS, Ranking, titled
from riverband_models.prediction import Prediction

_SHOWN_LEADS = 8


class FittedQr(Struct, frozen=True, kw_only=True):
    """Regressions for each lead and level: the one that was asked for, then ever simpler ones for missing data."""

    leads: Floats
    levels: Floats
    terms: tuple[Term, ...]
    regressions: tuple[Regression, ...]  # the last needs only the forecast
    usual_bands: Floats  # lead, level; the first regression's, which the others may not undercut
    record: TrainingMaxima
    ranking: Ranking | None = None
    notes: tuple[str, ...] = ()

    def predictors(self) -> tuple[Predictor, ...]:
        """The readings, earlier forecasts and further inputs that the terms are made of."""
        return parts_of(self.terms)

    def predict(self, cases: Cases) -> Prediction:
        """Each forecast plus the quantiles of its error, from the first regression that has all its terms."""
        return across_leads(self.leads, self.levels, cases, self._quantiles)

    def _quantiles(self, cases: Cases, index: Ints) -> tuple[Floats, Bools]:
        columns = {term.name: term.values(cases) for term in self.terms} | {FORECAST: cases.forecast}
        first, *simpler = self.regressions
        errors = first.errors(columns, index)
        degraded = np.isnan(errors[:, 0]) & bool(simpler)
        todo = np.flatnonzero(degraded)
        for regression in simpler:
            if not todo.size:
                break
            errors[todo] = regression.errors({name: values[todo] for name, values in columns.items()}, index[todo])
            todo = todo[np.isnan(errors[todo, 0])]
        errors = ordered(errors, self.levels)
        if degraded.any():
            errors[degraded] = widen(errors[degraded], self.usual_bands[index[degraded]])
        values = cases.forecast[:, None] + errors
        return self.record.hold_up(values, cases.forecast, cases.column(LAST_READING)), degraded

    def describe(self) -> list[str]:
        """The predictors, their coefficients and, if they were selected, the ranking."""
        first, *simpler = self.regressions
        span = f"{len(self.levels)} levels from {self.levels[0]:g} to {self.levels[-1]:g}"
        lines = [f"Quantile regression of the error (observed - forecast) on {titled(first.names)}, at {span}."]
        if normal := [*first.normal, *[ERROR] * (first.error_scale is not None)]:
            lines.append(f"As normal scores (NQT): {', '.join(normal)}.")
        if simpler:
            sets = "; ".join(", ".join(regression.names) for regression in simpler)
            lines.append(f"When a predictor is missing, the first of these that is complete applies: {sets}.")
        shown = qr_ranking.spread_over(len(self.leads), _SHOWN_LEADS)
        some = f" at {len(shown)} of the {len(self.leads)} leads" * (len(shown) < len(self.leads))
        rows = [
            [f"{self.leads[index]:g} h", f"{self.levels[level]:.2f}"]
            + [f"{value + 0:.4g}" for value in first.coefficients[index, :, level]]
            for index in shown
            for level in len(self.levels) // 2 + np.array([-9, 0, 9])
        ]
        lines += [f"Coefficients{some}:", *qr_ranking.table(["lead", "level", "intercept", *first.names], rows)]
        return lines + (self.ranking.describe() if self.ranking else [])

    def remarks(self) -> list[str]:
        """Predictors that were left out, and where the band cannot be trusted in floods."""
        return list(self.notes)

    @staticmethod
    def describe_across(fits: Sequence["FittedQr"]) -> list[str]:
        """Lines that rank the sets of predictors over all locations that selected theirs; none if none did."""
        return qr_ranking.across([fit.ranking for fit in fits if fit.ranking])


class Qr(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Quantile regression of Hoss and Fischbeck (2015): the forecast's error from recent rises and errors."""

    names: Annotated[
        tuple[str, ...] | Literal["select"] | None,
        Meta(
            description="Any of fcst, a rise (rr24), a recent error (err24), a further input series (NAME) and its "
            "rise (NAME_rr24), with any window in hours; or select. Default: err24, err48, rr24, rr48."
        ),
    ] = field(default=None, name="predictors")
    select: Annotated[
        bool | str,
        Meta(
            description="Choose among the predictors by cross-validation: on the CRPS (true or crps), or on the Brier "
            "score of the threshold named. Without a list, among the paper's five and all further input series."
        ),
    ] = False
    nqt: Annotated[
        bool | tuple[str, ...],
        Meta(description="Turn the error and all predictors into normal scores (true), or only those listed."),
    ] = False

    def __post_init__(self) -> None:
        if isinstance(self.nqt, str) or (isinstance(self.names, str) and self.names != "select"):
            raise ValueError("predictors and nqt take a list of names, such as [fcst, rr24]")
        if self.select == "" or (self._listed is not None and not self._listed):
            raise ValueError("predictors and select cannot be empty; leave them out for the default")
        for name in self._listed or ():
            kind, hours = qr_terms.window(name)
            if kind in ("rr", "err") and not 0 < hours <= LOOKBACK_HOURS:
                raise ValueError(f"{name} needs a window above 0 and up to {LOOKBACK_HOURS:g} hours, as in {kind}24")
            if self._listed and self._listed.count(name) > 1:
                raise ValueError(f"the predictor {name} is listed twice")

    @property
    def _listed(self) -> tuple[str, ...] | None:
        return None if self.names is None or isinstance(self.names, str) else tuple(self.names)

    @property
    def _criterion(self) -> str | None:
        if isinstance(self.select, str):
            return self.select
        return CRPS if self.select or self.names == "select" else None

    def _candidates(self, site: Site) -> tuple[str, ...]:
        if self._listed or not self._criterion:
            return self._listed or qr_terms.COMBINATION_30
        inputs = (name + suffix for name in site.inputs for suffix in ("", "_rr24"))
        return tuple(dict.fromkeys((*qr_terms.PAPER, *inputs)))

    def _normal(self, candidates: tuple[str, ...]) -> tuple[str, ...]:
        if isinstance(self.nqt, bool):
            return (ERROR, *candidates) if self.nqt else ()
        if unknown := [name for name in self.nqt if name not in (ERROR, *candidates)]:
            raise FitError(f"qr.nqt lists {unknown[0]!r}, which is not one of: {', '.join((*candidates, ERROR))}")
        return self.nqt

    def predictors(self, site: Site) -> tuple[Predictor, ...]:
        """The readings, earlier forecasts and further inputs that the candidate terms are made of.

        Args:
            site: The nature of the training data.

        Returns:
            The predictors that `fit` reads from its cases.

        Example:
            >>> from riverband_models import Predictor, Site
            >>> Predictor("reading") in Qr().predictors(Site())
            True
        """
        return parts_of([term for name in self._candidates(site) if (term := qr_terms.term(name, site))])

    def fit(self, cases: Cases) -> FittedQr:
        """Settle on one set of predictors, then fit it and its fallbacks at every lead.

        Args:
            cases: The training cases, with the columns that `predictors` asks for.

        Returns:
            The regressions of the error's quantiles (Hoss and Fischbeck, 2015), ready to `predict`.

        Raises:
            FitError: If a lead has under 50 cases, or the settings name a predictor that the data cannot give.

        Example:
            >>> import numpy as np
            >>> from riverband_models import Cases, Predictor, Site
            >>> flow = np.linspace(10.0, 20.0, 100)
            >>> cases = Cases(
            ...     site=Site(), issue_times=np.arange(100).astype("datetime64[D]"), issue=np.arange(100),
            ...     lead=np.full(100, 24.0), forecast=flow, outcome=flow + 2,
            ...     by_issue={Predictor("reading"): flow},
            ... )
            >>> fitted = Qr(names=("fcst",)).fit(cases)
            >>> fitted.predict(cases).quantiles(np.array([0.5]))[0].round(3).tolist()  # 10 + 2
            [12.0]
        """
        from riverband_models.postprocessors.qr import fitting

        leads, counts = np.unique(cases.lead, return_counts=True)
        if not len(cases) or counts.min() < MIN_CASES:
            raise FitError(f"a lead has {min(counts, default=0)} cases, and {MIN_CASES} are needed")
        candidates = self._candidates(cases.site)
        terms, normal = qr_terms.resolve(candidates, cases.site), self._normal(candidates)
        columns = {term.name: term.values(cases) for term in terms}
        columns |= {FORECAST: cases.forecast, ERROR: cases.outcome - cases.forecast}
        terms, notes = qr_terms.available(terms, columns, cases, demanded=bool(self._listed))
        names, ranking = tuple(term.name for term in terms) or (FORECAST,), None
        if self._criterion:
            ranking, remarks = fitting.select(cases, columns, names, self._criterion, normal)
            names, notes = ranking.best(ranking.criterion), notes + remarks
        else:
            notes += fitting.unused_inputs(terms, cases.site)
        terms = [term for term in terms if term.name in names]
        by_lead = [fitting.take(columns, cases.lead == lead) for lead in leads]
        levels = fitting.levels_for(int(np.median([qr_terms.complete(part, names).sum() for part in by_lead])))
        simpler = [fitting.regress(by_lead, each, levels) for each in qr_terms.fallbacks(terms, cases.site)]
        first = fitting.regress(by_lead, names, levels, normal)
        fitted = FittedQr(
            leads=leads.astype(float),
            levels=levels,
            terms=tuple(terms),
            regressions=(first, *simpler),
            usual_bands=fitting.usual_bands(first, by_lead, levels),
            record=TrainingMaxima.of(cases),
            ranking=ranking,
        )
        notes += fitting.training_gaps(leads, by_lead, names) + fitting.flood_warnings(fitted.predict, cases, names)
        notes += fitting.uncorrected_bias(names, cases.site) if not self._listed and not ranking else []
        return structs.replace(fitted, notes=tuple(notes))
