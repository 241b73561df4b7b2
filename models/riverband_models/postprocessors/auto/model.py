"""The method, and what it is once it has been fitted, or has had nothing to fit on."""

from typing import ClassVar

import numpy as np
from msgspec import Struct, structs

from riverband_models.arrays import Bools, Floats, epoch_seconds
from riverband_models.cases import LAST_READING, Cases, Predictor, Site
from riverband_models.durations import DAY, LOOKBACK
from riverband_models.postprocessors.auto.climate import MIN_DAYS, Climate
from riverband_models.postprocessors.auto.features import features
from riverband_models.postprocessors.auto.floors import first_run_floor, great_flood_floor
from riverband_models.postprocessors.auto.inputs import InputRegression, input_terms, lead_shares, with_estimate
from riverband_models.postprocessors.auto.neighbours import NeighbourStage
from riverband_models.postprocessors.auto.network import extended, forward
from riverband_models.postprocessors.auto.predictors import HINDCAST, MEMBERS, earlier_readings, history_of, wanted
from riverband_models.postprocessors.auto.prior import LONGEST_LEAD, load_prior, load_sample
from riverband_models.postprocessors.auto.scale import LEVELS, MEDIAN, expand, is_linear, with_far_tail
from riverband_models.prediction import Adjustment, Prediction, adjust

_CHUNK = 8192  # rows
_FADING = (10 * DAY, 22 * DAY)  # of silence; the weeks' pairs run out after 25 days, less the lead
_SIMULATED_LEADS = (0.25, 1, 3, 6, 12, 24, 48, 72, 120, 168)


class FittedAuto(Struct, frozen=True, kw_only=True):
    """The network's weights for one location, whole, so that no later prior can change its numbers."""

    site: Site  # with only the further series that are used
    weights: tuple[Floats, ...]
    climate: Climate | None = None
    inputs: InputRegression | None = None
    leads: Floats | None = None  # a few of the fitted leads; what lies between is interpolated
    trust: Floats | None = None  # for each, the share of an ensemble's own quantiles: ordinarily, and in a flood
    widening: tuple[float, float] = (1.0, 1.0)  # with a reading, and with the gauge down
    expects_history: bool = False  # most fitted cases had an earlier forecast and earlier readings
    summary: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    neighbours: NeighbourStage | None = None
    widening_without_members: float = 1.0  # a further factor, for a fitted ensemble that comes as one line
    needs_floors: bool = True  # the weights of model format 2 were not trained for the rise

    days_to_know_bias: ClassVar[float] = MIN_DAYS

    def predictors(self) -> tuple[Predictor, ...]:
        """What `predict` reads from its cases, beside their history."""
        return wanted(self.site)

    def predict(self, cases: Cases) -> Prediction:
        """A distribution for every row. In a long outage it passes by degrees to that without any readings."""
        cases = structs.replace(cases, site=self.site)
        cases = structs.replace(cases, history=history_of(cases))
        prediction, faded = self._predict(cases), _faded(cases)
        if (rows := np.flatnonzero(faded)).size:
            alone = self._predict(structs.replace(cases.take(rows), history=cases.without_history().history))
            prediction.values[rows] += faded[rows, None] * (alone.values - prediction.values[rows])
        return prediction

    def _predict(self, cases: Cases) -> Prediction:
        weights = tuple(one.astype(float) for one in extended(self.weights))
        values: Floats = np.empty((len(cases), len(LEVELS)))
        degraded = self._lacking(cases)
        for start in range(0, len(cases), _CHUNK):
            rows = np.arange(start, min(start + _CHUNK, len(cases)))
            part = cases if len(rows) == len(cases) else cases.take(rows)
            known = features(part, self.climate, bounded=not self.needs_floors)
            if self.inputs:
                estimate = self.inputs.estimate(
                    input_terms(part, self.site.inputs, self.inputs.linear, known), part.lead
                )
                known, degraded[rows] = with_estimate(known, estimate), degraded[rows] | np.isnan(estimate)
            steps = forward(weights, known).quantiles
            widening = np.where(np.isnan(part.column(LAST_READING)), self.widening[1], self.widening[0])
            if self.site.ensemble:
                widening *= np.where(np.isnan(part.by_row[MEMBERS[MEDIAN]]), self.widening_without_members, 1)
            steps += (widening[:, None] - 1) * (steps - steps[:, MEDIAN, None])
            values[rows] = expand(known.anchor[:, None] + known.unit[:, None] * steps, is_linear(self.site))
        if self.climate:
            values = self.with_members(cases, values, self.climate)
        if self.neighbours and len(cases):
            values = self.neighbours.applied(cases, values)
        if not self.needs_floors:
            return Prediction(*with_far_tail(np.sort(values, axis=1), is_linear(self.site)), degraded)
        prediction = Prediction(LEVELS, values, degraded)
        if self.climate and self.climate.days >= MIN_DAYS:
            prediction = adjust(
                prediction, Adjustment.GREAT_FLOOD_FLOOR, great_flood_floor(cases, values, self.climate)
            )
        else:
            prediction = adjust(prediction, Adjustment.FIRST_RUN_FLOOR, first_run_floor(cases, values))
        return structs.replace(prediction, values=np.sort(prediction.values, axis=1))

    def at_site(self, site: Site) -> "FittedAuto":
        """The same weights for data of another nature."""
        return structs.replace(self, site=site)

    def _lacking(self, cases: Cases) -> Bools:
        lacking = np.isnan(cases.column(LAST_READING))
        if self.site.ensemble:
            lacking |= np.isnan(cases.by_row[MEMBERS[MEDIAN]])
        for name in self.site.inputs:
            lacking |= np.isnan(cases.column(Predictor("input", 0, name)))
        if self.expects_history:
            lacking |= ~has_history(cases)
        return lacking

    def with_members(self, cases: Cases, values: Floats, climate: Climate) -> Floats:
        """Move towards an ensemble's own quantiles, as far as held-back cases have borne that out."""
        if self.trust is None or self.leads is None:
            return values
        members = cases.matrix(MEMBERS)
        shares, flood = lead_shares(cases.lead, self.leads) @ self.trust, flood_share(cases, climate)[:, None]
        ordinary, high = towards_members(values, members)
        moved: Floats = values + (1 - flood) * shares[:, :1] * ordinary + flood * shares[:, 1:] * high
        return moved

    def describe(self) -> list[str]:
        """What the fit rests on, and what it gained on blocks of the record that it had not seen."""
        return list(self.summary) or ["auto: the prior alone, with nothing learnt from this location."]

    def remarks(self) -> list[str]:
        """What was left out, and why."""
        return list(self.notes)


def _faded(cases: Cases) -> Floats:
    """From 0 to 1 as an outage goes on, until too few pairs are left in the last weeks to say anything."""
    down, history = np.isnan(cases.column(LAST_READING)), history_of(cases)
    if not down.any() or not (times := history.reading_times[np.isfinite(history.readings)]).size:
        return np.zeros(len(cases))
    now = epoch_seconds(cases.issue_time)
    silent = now - np.append(now.min() - 2 * LOOKBACK, times)[times.searchsorted(now - history.delay, side="right")]
    faded: Floats = np.interp(silent, _FADING, [0, 1]) * (down & (silent <= LOOKBACK))
    return faded


def has_history(cases: Cases) -> Bools:
    """Which rows have the model's value for the latest reading, and a reading before that one."""
    before = np.isfinite([cases.by_issue[one] for one in earlier_readings(cases.site)]).any(axis=0)
    known: Bools = (before & np.isfinite(cases.by_issue[HINDCAST]))[cases.issue]
    return known


def towards_members(values: Floats, members: Floats) -> tuple[Floats, Floats]:
    """The way to the members' spread about our own median, which follows a changing bias, and to the members."""
    whole = np.where(np.isnan(members), 0, members - values)
    return whole - whole[:, MEDIAN, None], whole


def flood_share(cases: Cases, climate: Climate) -> Floats:
    """From 0 to 1 as the forecast goes from a tenth of the record to a third of it."""
    share: Floats = np.interp(
        cases.forecast - climate.forecast_datum, np.array([0.1, 1 / 3]) * climate.forecast_record, [0, 1]
    )
    return share


class Auto(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The default method: a network trained on many rivers, which a location's own record adjusts."""

    prior: str | None = None  # a file of weights; default: those that come with riverband

    min_cases: ClassVar[int] = 1
    longest_lead: ClassVar[float] = LONGEST_LEAD

    def predictors(self, site: Site) -> tuple[Predictor, ...]:
        """What `fit` reads from its cases.

        Args:
            site: The nature of the location's data.

        Example:
            >>> from riverband_models import Auto, Predictor, Site
            >>> Predictor("reading") in Auto().predictors(Site())
            True
        """
        return wanted(site)

    def fit(self, cases: Cases) -> FittedAuto:
        """Adjust the prior to the cases, as far as blocks of them that are held back bear it out.

        Args:
            cases: Any number of forecasts with their outcomes. A few leave the prior as it is.

        Raises:
            FitError: If the prior's file cannot be used.

        Example:
            >>> from riverband_models import Auto, Cases, Site
            >>> import numpy as np
            >>> none = np.empty(0)
            >>> cases = Cases(site=Site(), issue_times=none, issue=none, lead=none, forecast=none, outcome=none)
            >>> Auto().fit(cases).describe()
            ['auto: the prior alone, with nothing learnt from this location.']
        """
        from riverband_models.postprocessors.auto.fitting import adapt

        prior = self.unfitted(cases.site)
        return adapt(prior, load_sample(self.prior), cases) if len(cases) else prior

    def unfitted(self, site: Site) -> FittedAuto:
        """The prior as it is, for a location that has no record.

        Args:
            site: The nature of the location's data. Its further series are left aside.

        Raises:
            FitError: If the prior's file cannot be used.

        Example:
            >>> from riverband_models import Auto, Site
            >>> Auto().unfitted(Site(inputs={"rain": 1.0})).site.inputs
            {}
        """
        weights, needs_floors = load_prior(self.prior)
        return FittedAuto(
            site=structs.replace(site, inputs={}, neighbours={}), weights=weights, needs_floors=needs_floors
        )

    def learning_leads(self, site: Site) -> tuple[float, ...]:
        """The leads to learn from, whichever are asked for, so that the choice of leads changes no band.

        Args:
            site: The nature of the location's data.

        Returns:
            Hours; none for an archive, of which every lead is used.

        Example:
            >>> from riverband_models import Auto, Site
            >>> Auto().learning_leads(Site(simulated=True))
            (24.0, 48.0, 72.0, 120.0, 168.0)
        """
        leads = {max(round(lead / site.step), 1) * site.step for lead in _SIMULATED_LEADS}
        return tuple(sorted(leads)) if site.simulated else ()
