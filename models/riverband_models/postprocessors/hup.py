"""The Hydrological Uncertainty Processor (HUP) on the NQT, as EFAS runs it: Bogner, Pappenberger and Cloke (2012).

Its Bayesian core, on normal scores, is that of Krzysztofowicz and Kelly (2000). The error correction that EFAS puts
before it is a VARX model on wavelet coefficients of those scores.
"""

from functools import lru_cache
from typing import Annotated, Literal, NamedTuple

import numpy as np
from msgspec import Meta, Struct, structs

from riverband_models.arrays import Bools, FitError, Floats, Ints, normal_scores
from riverband_models.cases import LAST_READING, Cases, Predictor, Site
from riverband_models.durations import LOOKBACK_HOURS
from riverband_models.postprocessors.base import MIN_CASES, across_leads, each_lead
from riverband_models.prediction import DEFAULT_LEVELS, Prediction
from riverband_models.transforms.nqt import Nqt, Positions, Tails, fit_nqt

# The models of one lead, from the simplest.
GAUGE_DOWN, PLAIN, CORRECTED = range(3)
_ABSURD = 10  # times the range of all other values
_EXCESS_SPREAD = 0.6  # of the logarithm of what is carried over, for a posterior deviation of 1
_LEVELS = np.concatenate([[0.001, 0.005, 0.01, 0.025], DEFAULT_LEVELS, [0.975, 0.99, 0.995, 0.999]])
_LEAST_VARIANCE = 1e-10  # a perfect forecast or a constant river must not divide by zero
SCALES = 4
CASES_PER_WEIGHT = 10


_SCORES = normal_scores(_LEVELS)


class Hup(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The HUP: a Bayesian update of the last reading by the forecast, on normal scores."""

    tails: Annotated[Tails, Meta(description="How the transform continues beyond the record.")] = "gam-pot"
    positions: Annotated[Positions, Meta(description="The plotting positions of the transform.")] = "weibull"
    correction: Annotated[
        Literal["none", "wavelet-varx"], Meta(description="Correct the forecast by its recent errors first.")
    ] = "none"
    beyond_record: Annotated[
        Literal["carry", "transform"],
        Meta(description="Carry over what an input has beyond its record, or transform all of it as published."),
    ] = "carry"

    def predictors(self, site: Site) -> tuple[Predictor, ...]:
        """The last reading and, for the correction, the recent readings and model values.

        Args:
            site: The nature of the training data.

        Returns:
            The predictors that `fit` reads from its cases.

        Example:
            >>> from riverband_models import Predictor, Site
            >>> Hup().predictors(Site()) == (Predictor("reading"),)
            True
        """
        return (LAST_READING,) if self.correction == "none" else history(site.step)

    def fit(self, cases: Cases) -> "FittedHup":
        """Fit one transform to the readings and one to the forecasts, then the posteriors of each lead.

        Args:
            cases: The training cases, with the columns that `predictors` asks for.

        Returns:
            The transforms and posteriors, ready to `predict`.

        Raises:
            FitError: If the cases are too few.

        Example:
            >>> import numpy as np
            >>> from riverband_models import Cases, Predictor, Site
            >>> flow = np.random.default_rng(0).uniform(10, 20, 101)
            >>> cases = Cases(
            ...     site=Site(), issue_times=np.arange(100).astype("datetime64[D]"), issue=np.arange(100),
            ...     lead=np.full(100, 24.0), forecast=flow[1:] - 2, outcome=flow[1:],
            ...     by_issue={Predictor("reading"): flow[:-1]},
            ... )
            >>> median = Hup(tails="linear").fit(cases).predict(cases).quantiles(np.array([0.5]))
            >>> round(float(np.median(median[:, 0] - cases.forecast)), 1)  # the bias is removed
            2.0
        """
        if not len(cases):
            raise FitError("there are no pairs of forecast and reading")
        cases, notes = _without_absurd_values(cases)
        times, first = np.unique(cases.valid_time, return_index=True)
        observed = fit_nqt(cases.outcome[first], tails=self.tails, positions=self.positions, times=times)
        # A simulation repeats each value at every lead, whereas an archive's forecasts all differ.
        rows = first if cases.site.simulated else slice(None)
        modelled = fit_nqt(
            cases.forecast[rows], tails=self.tails, positions=self.positions, times=cases.valid_time[rows]
        )
        step = 0.0 if self.correction == "none" else cases.site.step
        state = _state(*_past(cases, step), observed, modelled) if step else np.empty((len(cases.issue_times), 0))
        fits = {lead: _fit_lead(part, observed, modelled, state[part.issue]) for lead, part in each_lead(cases)}
        posteriors, varx, best = (np.array(column) for column in zip(*fits.values(), strict=True))
        varies = len(modelled.values) > 2 and len(observed.values) > 2
        return FittedHup(
            observed=observed,
            modelled=modelled,
            leads=np.array(list(fits)),
            posteriors=posteriors,
            best=best,
            varx=varx,
            step=step,
            readings=(float(cases.outcome.min()), float(cases.outcome.max())),
            forecasts=(float(cases.forecast.min()), float(cases.forecast.max())),
            gain=float(cases.outcome.std() / cases.forecast.std()) if varies else 1.0,
            carry=self.beyond_record == "carry",
            notes=notes,
        )


class FittedHup(Struct, frozen=True, kw_only=True):
    """The two transforms, and the posteriors of each lead."""

    observed: Nqt
    modelled: Nqt
    leads: Floats
    posteriors: Floats  # by lead, then model (GAUGE_DOWN, PLAIN, CORRECTED), then field of `Posterior`
    best: Ints  # by lead, the fullest model that had the cases to be fitted
    varx: Floats  # by lead, the weights of `fit_varx`
    step: float  # hours between the values that the correction reads; 0 without it
    readings: tuple[float, float]  # the lowest and the highest that were fitted
    forecasts: tuple[float, float]
    gain: float  # the river's rise for a rise of 1 in the forecast
    carry: bool
    notes: tuple[str, ...] = ()

    def predictors(self) -> tuple[Predictor, ...]:
        """What the fullest model of any lead reads."""
        fullest = self.best.max()
        return history(self.step) if fullest == CORRECTED else (LAST_READING,) if fullest == PLAIN else ()

    def predict(self, cases: Cases) -> Prediction:
        """The posterior of each row, taken back through the readings' transform."""
        return across_leads(self.leads, _LEVELS, cases, self._quantiles)

    def _quantiles(self, cases: Cases, index: Ints) -> tuple[Floats, Bools]:
        best, fullest = self.best[index], self.best.max()
        reading = cases.column(LAST_READING) if fullest else np.full(len(cases), np.nan)
        model = np.minimum(np.isfinite(reading), best)
        held_reading, held_forecast = self._held(reading, self.readings), self._held(cases.forecast, self.forecasts)
        w0, x = np.where(model, self.observed.forward(held_reading), 0), self.modelled.forward(held_forecast)
        excess = np.where(model, reading - held_reading, 0), self.gain * (cases.forecast - held_forecast)
        carried = _carried(*excess, self.posteriors[index, model]) if excess[0].any() or excess[1].any() else 0
        if fullest == CORRECTED:
            (readings, hindcasts), varx = _past(cases, self.step), self.varx[index]
            held = self._held(readings, self.readings), self._held(hindcasts, self.forecasts)
            state = _state(*held, self.observed, self.modelled)[cases.issue]
            corrected = varx[:, 0] + varx[:, 1] * x + (varx[:, 2:] * state).sum(axis=1)
            model = np.where(np.isfinite(corrected), best, model)
            x = np.where(model == CORRECTED, corrected, x)
        constant, on_forecast, on_reading, deviation = self.posteriors[index, model].T
        mean = constant + on_forecast * x + on_reading * w0
        values = self.observed.inverse(mean[:, None] + deviation[:, None] * _SCORES)
        return values + carried, model < best

    def _held(self, values: Floats, limits: tuple[float, float]) -> Floats:
        return np.minimum(np.maximum(values, limits[0]), limits[1]) if self.carry else values

    def describe(self) -> list[str]:
        """The transforms, what happens beyond the record, and each lead's posteriors."""
        beyond = "the excess is carried over in the river's units" if self.carry else "the tails apply"
        lines = [
            f"normal scores: W of readings ({self.observed.tails} tails), X of forecasts ({self.modelled.tails} tails)",
            f"beyond readings of {self.readings[0]:.5g} to {self.readings[1]:.5g} or forecasts of "
            f"{self.forecasts[0]:.5g} to {self.forecasts[1]:.5g}, {beyond}",
        ]
        if self.best.max() == CORRECTED:
            steps = len(history(self.step)) // 2
            lines.append(f"X' is X corrected by a wavelet VARX model of the last {steps} steps of {self.step:g} h")
        for lead, posteriors, best in zip(self.leads, self.posteriors, self.best, strict=True):
            equations = (_equation(model, *posteriors[model]) for model in range(best, -1, -1))
            lines.append(f"lead {lead:g} h: {'; '.join(equations)}")
        return lines

    def remarks(self) -> list[str]:
        """Values left out, tails that could not be fitted, and leads that had too few cases for a predictor."""
        lines = [*self.notes, *(f"readings: {remark}" for remark in self.observed.remarks)]
        lines += [f"forecasts: {remark}" for remark in self.modelled.remarks]
        if leads := self._leads_below(PLAIN):
            lines.append(f"the last reading is left out at {leads}: fewer than {MIN_CASES} cases have one")
        if self.step and (leads := self._leads_below(CORRECTED)):
            lines.append(
                f"the wavelet correction is left out at {leads}: fewer than {_cases_needed(self.varx.shape[1])} cases "
                f"have readings and model values for all of the last {len(history(self.step)) // 2} steps"
            )
        return lines

    def _leads_below(self, model: int) -> str:
        leads = self.leads[self.best < model]
        if len(leads) == len(self.leads):
            return "every lead"
        return f"{', '.join(f'{lead:g}' for lead in leads)} h" if leads.size else ""


def _carried(reading_excess: Floats, forecast_excess: Floats, posteriors: Floats) -> Floats:
    """Quantiles of what the inputs have beyond their records, weighted as the posterior weights them.

    Out there the two transforms are guesses that need not agree. Left to them and to the posterior's pull towards
    the climate, three times the record becomes an ordinary day on one river and fifty times the record on another.
    """
    on_forecast, on_reading = np.maximum(posteriors[:, 1:3], 0).T
    share = on_reading / np.maximum(on_forecast + on_reading, 1e-9)
    excess = (share * reading_excess + (1 - share) * forecast_excess)[:, None]
    quantiles: Floats = excess * np.exp(_EXCESS_SPREAD * np.sqrt(posteriors[:, 3:]) * np.sign(excess) * _SCORES)
    return quantiles


def _equation(model: int, constant: float, on_forecast: float, on_reading: float, deviation: float) -> str:
    forecast = "X'" if model == CORRECTED else "X"
    terms = f"{on_forecast:.3f} {forecast}" + (f" {on_reading:+.3f} W0" if model else "")
    return f"{'' if model else 'without a reading, '}W = {terms} {constant:+.3f}, deviation {deviation:.3f}"


def _past(cases: Cases, step: float) -> tuple[Floats, Floats]:
    """The recent readings and the model's values for them: each by step, latest first, and then by issue."""
    past = np.array([cases.by_issue[predictor] for predictor in history(step)])
    return past[: len(past) // 2], past[len(past) // 2 :]


def _state(readings: Floats, hindcasts: Floats, observed: Nqt, modelled: Nqt) -> Floats:
    """A row an issue: the wavelet coefficients of the readings' scores, then of the model's."""
    return np.concatenate([haar(observed.forward(readings)), haar(modelled.forward(hindcasts))]).T


def _cases_needed(weights: int) -> int:
    return max(MIN_CASES, CASES_PER_WEIGHT * weights)


def _fit_lead(cases: Cases, observed: Nqt, modelled: Nqt, state: Floats) -> tuple[Floats, Floats, int]:
    """One lead's posteriors, its correction, and the fullest model that could be fitted."""
    wn, x = observed.forward(cases.outcome), modelled.forward(cases.forecast)
    w0 = observed.forward(cases.column(LAST_READING))
    posteriors, varx, best = np.zeros((3, 4)), np.zeros(2 + state.shape[1]), GAUGE_DOWN
    posteriors[GAUGE_DOWN] = fit_posterior(wn, x)
    rows = np.isfinite(w0)
    if rows.sum() >= MIN_CASES:
        posteriors[PLAIN], best = fit_posterior(wn[rows], x[rows], w0[rows]), PLAIN
    rows &= np.isfinite(state).all(axis=1)
    if state.size and rows.sum() >= _cases_needed(len(varx)):
        varx = fit_varx(state[rows], x[rows], wn[rows], Posterior(*posteriors[PLAIN]))
        corrected = varx[0] + varx[1] * x[rows] + state[rows] @ varx[2:]
        posteriors[CORRECTED], best = fit_posterior(wn[rows], corrected, w0[rows]), CORRECTED
    return posteriors, varx, best


def _without_absurd_values(cases: Cases) -> tuple[Cases, tuple[str, ...]]:
    """The cases less a lone value far from all others, which would become the record and hide real floods below it."""
    keep, by_issue, notes = np.ones(len(cases), bool), dict(cases.by_issue), []
    for name, kind, values in (("reading", "reading", cases.outcome), ("forecast", "hindcast", cases.forecast)):
        past = {predictor: known for predictor, known in by_issue.items() if predictor.kind == kind}
        distinct = np.unique(np.concatenate([values, *past.values()]))
        distinct = distinct[np.isfinite(distinct)]
        if len(distinct) < 20:
            continue
        room = _ABSURD * (distinct[-2] - distinct[1])
        for value in distinct[(distinct < distinct[1] - room) | (distinct > distinct[-2] + room)]:
            keep &= values != value
            by_issue |= {
                predictor: np.where(by_issue[predictor] == value, np.nan, by_issue[predictor]) for predictor in past
            }
            notes.append(f"the {name} {value:g} is left out of the fit, being so far from all the others")
    return (structs.replace(cases, by_issue=by_issue).take(keep) if notes else cases), tuple(notes)


class Posterior(NamedTuple):
    """Wₙ is normal, with mean `constant` + `forecast`·Xₙ + `reading`·W₀."""

    constant: float
    forecast: float
    reading: float
    deviation: float


def posterior(*, c: float, a: float, d: float, b: float, sigma: float) -> Posterior:
    """Combine the prior Wₙ = c·W₀ + noise of variance 1 − c² with the likelihood Xₙ = a·Wₙ + d·W₀ + b + σ·noise."""
    t2, sigma2 = max(1 - c**2, _LEAST_VARIANCE), max(sigma**2, _LEAST_VARIANCE)
    k = a**2 * t2 + sigma2
    return Posterior(-a * b * t2 / k, a * t2 / k, (c * sigma2 - a * d * t2) / k, (t2 * sigma2 / k) ** 0.5)


def fit_posterior(outcome: Floats, forecast: Floats, reading: Floats | None = None) -> Posterior:
    """Estimate the prior and the likelihood from scores. Without readings the prior is the climate: c = d = 0."""
    # The prior takes scores to be standard normal. A dry river's are not, nor are those of a part of the record.
    wn, mean, spread = _standardised(outcome)
    w0, reading_mean, reading_spread = _standardised(np.zeros(len(outcome)) if reading is None else reading)
    design = np.column_stack([wn, w0, np.ones(len(wn))])
    a, d, b = np.linalg.lstsq(design, forecast, rcond=1e-8)[0]
    fit = posterior(c=float(np.mean(wn * w0)), a=a, d=d, b=b, sigma=float(np.std(forecast - design @ [a, d, b])))
    weight = spread * fit.reading / reading_spread if reading_spread else 0.0
    constant = mean + spread * fit.constant - weight * reading_mean
    return Posterior(constant, spread * fit.forecast, weight, spread * fit.deviation)


def _standardised(scores: Floats) -> tuple[Floats, float, float]:
    mean, spread = float(scores.mean()), float(scores.std())
    return ((scores - mean) / spread, mean, spread) if spread > 1e-9 else (np.zeros(len(scores)), mean, 0.0)


def history_length(step: float) -> int:
    """How many steps the correction reads: a power of two, with room for a late reading in the longest look back."""
    return next((2**scales for scales in range(SCALES, 0, -1) if (2**scales + 2) * step <= LOOKBACK_HOURS), 1)


@lru_cache(maxsize=16)
def history(step: float) -> tuple[Predictor, ...]:
    """The readings, latest first, and then the model's values for the same times."""
    hours = [back * step for back in range(history_length(step))]
    return (*(Predictor("reading", ago) for ago in hours), *(Predictor("hindcast", ago) for ago in hours))


def haar(past: Floats) -> Floats:
    """The causal Haar à trous coefficients of the latest value: details from fine to coarse, then the smooth rest.

    `past` has a row a step, latest first, and a power of two of them. Each smooth is the mean of the finer one now
    and 2^j steps ago, and each detail is what that takes away. So the coefficients add up to the latest value.
    """
    coefficients = []
    while len(past) > 1:
        coarser = (past[0::2] + past[1::2]) / 2
        coefficients.append(past[0] - coarser[0])
        past = coarser
    return np.array([*coefficients, past[0]])


def fit_varx(state: Floats, forecast: Floats, outcome: Floats, plain: Posterior) -> Floats:
    """Weights of a constant, the forecast's score and the wavelet `state` (a row a case) that give the outcome's.

    A VARX model forecasts each coefficient of the observed scores, and the corrected forecast is their sum. Its
    equations share their regressors, so least squares on the sum gives the sum of the equations exactly. A light ridge
    pulls the weights towards those of the `plain` HUP, because a short archive cannot tell the coarse scales apart.
    It grows only with the root of the cases, so a long record overrules it.
    """
    design = np.column_stack([np.ones(len(forecast)), forecast, state])
    # The readings' coefficients add up to W₀, so the same weight on each of them is the plain HUP.
    start = np.r_[plain.constant, plain.forecast, np.repeat([plain.reading, 0], state.shape[1] // 2)]
    gram = design.T @ design + np.sqrt(len(outcome)) * plain.deviation**2 * np.eye(len(start))
    weights: Floats = start + np.linalg.lstsq(gram, design.T @ (outcome - design @ start))[0]
    return weights
