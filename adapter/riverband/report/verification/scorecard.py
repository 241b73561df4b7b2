"""One location's scores, arranged for the report to look up and to put into words."""

from functools import cached_property
from math import isfinite, nan

import numpy as np

from riverband.evaluation.scores.cases import VerificationData
from riverband.evaluation.scores.evidence import HighFlows, gains_by_lead, high_flows
from riverband.evaluation.scores.metrics import WRITTEN
from riverband.evaluation.scores.tables import LocationScores, Score
from riverband.report.charts import unit_name
from riverband.report.page import number, percent
from riverband_models.arrays import Floats
from riverband_models.verification import Estimate

FEWEST_CASES = 10  # with fewer, a report gives no percentage
_NONE = Score("", nan, "", "", "", nan)


class Scorecard:
    """One location's scores. By default a look-up is for the first method, all cases and all leads."""

    def __init__(self, verification: VerificationData, scores: LocationScores) -> None:
        self.verification, self.method = verification, next(iter(verification.methods))
        self.case_scores, self._scores, self.leads = verification.methods[self.method], scores, scores.leads
        self.units = unit_name(verification.units)

    @cached_property
    def high_flows(self) -> HighFlows:
        """The cases that count as floods."""
        return high_flows(self.verification)

    def score(self, metric: str, *, method: str = "", subset: str = "all", lead: float | None = None) -> Score:
        """A row of the scores; all NaN, with no cases, if there is none."""
        return self._scores.find(metric, method or self.method, subset, lead) or _NONE

    def shown(self, metric: str, *, method: str = "", subset: str = WRITTEN, lead: float | None = None) -> Score:
        """A row as the report shows it: by default of the written quantiles, and NaN if its cases are too few."""
        score = self.score(metric, method=method, subset=subset, lead=lead)
        return score if score.cases >= FEWEST_CASES else score._replace(value=nan, lower=nan, upper=nan)

    def by_lead(self, metric: str, *, method: str = "", subset: str = WRITTEN) -> Floats:
        """Three rows, for the value and the ends of its interval, and a column a lead."""
        scores = [self.shown(metric, method=method, subset=subset, lead=lead) for lead in self.leads]
        return np.array([(score.value, score.lower, score.upper) for score in scores]).T

    def skills(self, rival: str, subset: str = WRITTEN) -> Floats:
        """Like `by_lead`, for the skill as the verdict counts it, and with a last column for all leads."""
        counts = [self.score(f"crps_skill_{rival}", subset=subset, lead=lead).cases for lead in (*self.leads, None)]
        if not counts[-1]:
            return np.full((3, len(counts)), nan)
        cases = np.isfinite(self.verification.pairs.observed) if subset == WRITTEN else self.high_flows.cases
        skills = gains_by_lead(self.verification, rival, self.leads, cases)
        return np.where(np.array(counts) >= FEWEST_CASES, skills.T, nan)

    def labelled(self, quantity: str) -> str:
        """An axis label with the units."""
        return f"{quantity} ({self.units or 'units of the input'})"

    def amount(self, value: float) -> str:
        """A value with the units."""
        return f"{number(value)}\u00a0{self.units}" if self.units else number(value)


def lead_text(hours: float) -> str:
    """A lead for reading."""
    return f"{hours / 24:g}\u00a0d" if hours >= 48 and hours % 24 == 0 else f"{hours:.4g}\u00a0h"


def interval(score: Score | Estimate) -> str:
    """The interval of a share, as "3 to 12 %", or empty text if it has none."""
    return f"{percent(score.lower)[:-2]} to {percent(score.upper)}" if isfinite(score.lower) else ""


def with_interval(score: Score | Estimate) -> str:
    """A share, and in brackets its interval."""
    return percent(score.value) + (f" ({interval(score)})" if isfinite(score.lower) else "")
