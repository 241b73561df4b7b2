"""What a fit keeps of a location's whole record."""

import numpy as np
from msgspec import Struct

from riverband_models.arrays import Floats, Ints
from riverband_models.durations import YEAR
from riverband_models.postprocessors.auto.scale import compress

MIN_DAYS = 150  # a shorter record says less than the last weeks do
_SEASON_DAYS = 330
_HARMONICS = np.array([[1], [2], [3]])
_RANKS = np.array([0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.98, 0.995])
_FLOOD_RANK = 0.95
_STEEPEST = 3.0  # in working units: a model 40 times too low
_ABSURD = 10.0  # times a rare flood


class Climate(Struct, frozen=True, kw_only=True):
    """The usual values and errors, in working units, and the largest values, in the river's own."""

    days: float
    mean: float
    deviation: float
    forecast_mean: float
    slope: float  # of the outcome on the forecast
    season: Floats  # what the time of year adds to that line: see `_seasonal_terms`
    residual: float  # the mean size of what is then left
    datum: float  # zero for discharge, and low water for a stage
    record: float  # above the datum
    forecast_datum: float
    forecast_record: float
    # Since model format 3:
    duration_curves: Floats | None = None  # of the outcomes and of the forecasts, at `_RANKS`
    flood_bias: float = 0.0  # of the matched forecast among the highest, in deviations
    flood_scatter: float = 0.0

    @classmethod
    def of(cls, outcome: Floats, forecast: Floats, valid: Ints, days: float, linear: bool) -> "Climate":
        """Learn from pairs. The rarest values are clipped, so that one absurd value changes little."""
        rare = min(max(0.001, 2.5 / days), 0.25)
        ends = [np.quantile(values, [rare, 1 - rare], method="nearest") for values in (outcome, forecast)]
        seen, said = (compress(np.clip(v, *end), linear) for v, end in zip((outcome, forecast), ends, strict=True))
        centred = said - said.mean()
        varies = np.ptp(said) > 0
        slope = float(np.clip(centred @ (seen - seen.mean()) / (centred @ centred), 0, 3)) if varies else 1.0
        left, terms = seen - seen.mean() - slope * centred, _seasonal_terms(centred, valid)
        season = np.zeros(len(terms))
        if days >= _SEASON_DAYS:
            moments = terms @ terms.T
            ridge = np.diag(np.diag(moments) * _SEASON_DAYS / days + 1e-300)  # one year shows half of a season's habit
            season = np.linalg.solve(moments + ridge, terms @ left)
        datum, forecast_datum = (float(end[0]) if linear else 0.0 for end in ends)
        curves = np.quantile([seen, said], _RANKS, axis=1).T
        flood = said >= np.quantile(said, _FLOOD_RANK)
        misses = (seen - _matched(said, curves, linear))[flood] / (seen.std() or 1)
        return cls(
            days=days,
            mean=float(seen.mean()),
            deviation=float(seen.std()),
            forecast_mean=float(said.mean()),
            slope=slope,
            season=season,
            residual=float(np.abs(left - season @ terms).mean()),
            datum=datum,
            record=_record(outcome - datum, ends[0][1] - datum),
            forecast_datum=forecast_datum,
            forecast_record=_record(forecast - forecast_datum, ends[1][1] - forecast_datum),
            duration_curves=curves,
            flood_bias=float(misses.mean()),
            flood_scatter=float(misses.std()),
        )

    def matched(self, forecast: Floats, linear: bool) -> Floats:
        """The outcome that is as rare in the record as this forecast, in working units."""
        return forecast * np.nan if self.duration_curves is None else _matched(forecast, self.duration_curves, linear)

    def rank(self, values: Floats, *, of_forecasts: bool) -> Floats:
        """The logit of the share of the record that lies below each working value."""
        if self.duration_curves is None:
            return values * np.nan
        logit: Floats = np.interp(values, self.duration_curves[int(of_forecasts)], np.log(_RANKS / (1 - _RANKS)))
        return logit

    def expected(self, forecast: Floats, valid: Ints) -> Floats:
        """What the river has usually done under such a forecast at that time of year, in working units."""
        centred = forecast - self.forecast_mean
        expected: Floats = self.mean + self.slope * centred + self.season @ _seasonal_terms(centred, valid)
        return expected


def _matched(forecast: Floats, curves: Floats, linear: bool) -> Floats:
    """Beyond the curves, a flow keeps its ratio to their end, and a stage its distance."""
    outcomes, forecasts = curves
    inside = np.clip(forecast, forecasts[0], forecasts[-1])
    matched = np.interp(inside, forecasts, outcomes)
    ratio = 1.0 if linear else np.minimum(matched / np.maximum(inside, 1e-300), _STEEPEST)
    beyond: Floats = matched + ratio * (forecast - inside)
    return beyond


def _seasonal_terms(centred: Floats, valid: Ints) -> Floats:
    """Three harmonics of the year for the line's height, and one for its slope."""
    turns = 2 * np.pi / YEAR * _HARMONICS * valid
    sines, cosines = np.sin(turns), np.cos(turns)
    return np.vstack([sines, cosines, sines[0] * centred, cosines[0] * centred])


def _record(heights: Floats, rare: float) -> float:
    return float(heights[(heights <= _ABSURD * rare) | (rare <= 0)].max(initial=rare))
