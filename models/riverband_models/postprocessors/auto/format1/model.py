"""The `auto` of model format 1: committees of small networks for ever less data, and which of them answers."""

from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec import Struct, structs

from riverband_models.arrays import Bools, Floats, Ints, interpolation_weights
from riverband_models.cases import Cases, Predictor, Site
from riverband_models.postprocessors.auto.format1.features import (
    ENSEMBLE,
    ERRORS,
    INPUTS,
    LATEST,
    READINGS,
    Frame,
    Scale,
    SourceFeatures,
    features,
    wanted,
)
from riverband_models.postprocessors.auto.scale import LEVELS, MEDIAN
from riverband_models.postprocessors.base import across_leads
from riverband_models.prediction import Adjustment, Prediction

SHAPES = 4
GATE = 0.3  # keeps the first steps of training from throwing the median about
_LOGITS = np.log(LEVELS / (1 - LEVELS))
_MIDDLES, _GAPS = (_LOGITS[1:] + _LOGITS[:-1]) / 2, np.arange(len(LEVELS) - 1)[:, None]
# The log of each gap between neighbouring quantiles is a sum of four shapes: width, skew, tails and skew of the tails.
SHAPE_OF_GAPS = np.array([np.ones(len(_MIDDLES)), np.tanh(_MIDDLES) / 2, np.abs(_MIDDLES) / 4 - 0.3, _MIDDLES / 6])
# Adds the gaps up outwards from the median. Equal gaps give a logistic distribution.
FROM_GAPS = np.diff(_LOGITS)[:, None] * (1.0 * (np.arange(len(LEVELS)) > _GAPS) - (_GAPS < MEDIAN))
_CHUNK = 1024  # rows; more would fall out of the processor's cache
SOURCE_NAMES = {
    LATEST: "the latest reading",
    READINGS: "two days of readings",
    ERRORS: "the model's recent errors",
    ENSEMBLE: "the ensemble's spread",
    INPUTS: "the further series",
}


class Layers(NamedTuple):
    """The weights, with a member of the committee along the first axis."""

    first: Floats
    second: Floats
    bias: Floats
    last: Floats
    direct: Floats  # from the lead and the reading's age straight to the outputs


class _Activations(NamedTuple):
    """The values in a network as cases go through it."""

    first: Floats
    second: Floats
    gaps: Floats
    quantiles: Floats


def forward(layers: Layers, signals: Floats, changes: Floats) -> _Activations:
    """Each member's quantiles. The signals set the weights of the changes, and the width and shape of the band."""
    first = np.maximum(signals @ layers.first, 0)
    second = np.maximum(first @ layers.second + layers.bias, 0)
    outputs = second @ layers.last + signals[..., -layers.direct.shape[1] :] @ layers.direct
    median = GATE * np.einsum("...j,...j->...", outputs[..., :-SHAPES], changes)
    log_gaps = outputs[..., -SHAPES:] @ SHAPE_OF_GAPS.astype(signals.dtype)
    gaps = np.exp(np.minimum(np.maximum(log_gaps, -9), 4))
    return _Activations(first, second, gaps, median[..., None] + gaps @ FROM_GAPS.astype(signals.dtype))


class Design(NamedTuple):
    """Cases as a network takes them. Its output counts in `unit`s from `centre`."""

    signals: Floats
    changes: Floats
    centre: Floats
    unit: Floats


class Encoder(Struct, frozen=True, kw_only=True):
    """Brings features to the size that a network learns best from, and holds its signals within the fitted range."""

    sources: int
    leads: Floats  # a few of the fitted leads; what lies between is interpolated
    plane: Floats  # per lead, the linear regression that the networks start from
    sizes: Floats  # per lead, the usual size of each change, and last of the regression's error
    limits: Floats  # the most of each change that a network may weigh; only the regression goes on beyond
    typical: Floats  # the usual size of each change and each unrest
    ranges: Floats  # of each signal: lowest, highest, mean and standard deviation

    def near(self, lead: Floats) -> Floats:
        """Each row's weights on `leads`."""
        return interpolation_weights(np.log(lead), np.log(self.leads))

    def design(self, features: SourceFeatures, rows: Ints) -> Design:
        """The inputs for these rows."""
        changes, unrest, state = features.of(self.sources, rows)
        low, high, mean, deviation = self.ranges
        signals = (
            np.minimum(np.maximum(raw_signals(changes, unrest, state, self.typical), low), high) - mean
        ) / deviation
        lead = features.lead[rows]
        age = features.age[rows] if self.sources & LATEST else 0 * lead
        near = self.near(lead)
        sizes, ones = near @ self.sizes, np.ones(len(lead))
        lateness = np.log1p(age / np.maximum(lead, self.leads[0]))
        return Design(
            signals=np.column_stack([signals, near, lateness, ones]),
            changes=np.column_stack(
                [np.minimum(np.maximum(changes.T, -self.limits), self.limits) / sizes[:, :-1], 0.3 * ones]
            ),
            centre=features.anchor(self.sources)[rows] + np.einsum("ij,ji->i", near @ self.plane, changes),
            unit=sizes[:, -1],
        )


def raw_signals(changes: Floats, unrest: Floats, state: Floats, typical: Floats) -> Floats:
    """A row per case. Sizes go on a logarithmic scale, since they span orders of magnitude."""
    moves = np.arcsinh(changes.T / (0.3 * typical[: len(changes)]))
    return np.concatenate([moves, np.log(np.abs(unrest.T) / typical[len(changes) :] + 0.05), state.T], axis=1)


def blended(own: Floats, alone: Floats, shares: Floats, by_height: Floats) -> Floats:
    """Move quantiles towards others, by the share that goes with the river's height."""
    moved: Floats = own + (shares * by_height).sum(axis=1, keepdims=True) * (alone - own)
    return moved


def widen(quantiles: Floats, factors: Floats) -> Floats:
    """Stretch each quantile's distance from the median."""
    median = quantiles[:, MEDIAN, None]
    return np.sort(median + (quantiles - median) * factors, axis=1)


class FallbackModel(Struct, frozen=True, kw_only=True):
    """The model for one set of sources."""

    encoder: Encoder
    layers: tuple[Floats, ...]
    heights: Floats  # low, high and flood levels of the river
    blend: Floats  # per lead of the encoder and height, the share of the forecast-only quantiles
    trust: Floats  # likewise, the share of an ensemble's own quantiles
    widening: Floats  # per height and quantile, what held-out cases showed the band to need
    skill: Floats  # per lead of the encoder, on held-out cases: the score, the raw forecast's, and the 80 % coverage

    def quantiles(self, features: SourceFeatures, rows: Ints, river: Scale, alone: Floats | None) -> Floats:
        """The quantiles at `LEVELS`, in working units, given those of the forecast alone."""
        design = self.encoder.design(features, rows)
        members = forward(Layers(*(layer.astype(float) for layer in self.layers)), *design[:2]).quantiles
        own = river.confine(design.centre[:, None] + design.unit[:, None] * members).mean(axis=0)
        by_height = interpolation_weights(features.level(self.encoder.sources)[rows], self.heights)
        if alone is not None:
            own = blended(own, alone, self.encoder.near(features.lead[rows]) @ self.blend, by_height)
        if self.encoder.sources & ENSEMBLE:
            own = blended(own, features.members[rows], self.encoder.near(features.lead[rows]) @ self.trust, by_height)
        return river.confine(widen(own, by_height @ self.widening))


class FittedAutoFormat1(Struct, frozen=True, kw_only=True):
    """Models from the best informed down to the forecast alone. The first whose sources are all there answers."""

    site: Site  # with only the further series that are used
    frame: Frame
    rungs: tuple[FallbackModel, ...]
    notes: tuple[str, ...]

    def predictors(self) -> tuple[Predictor, ...]:
        """What `predict` reads from its cases."""
        return wanted(self.site)

    def predict(self, cases: Cases) -> Prediction:
        """A distribution for every row."""
        # The networks interpolate between leads themselves, which leaves only the widening after the last.
        raised = np.zeros(len(cases), bool)
        prediction = across_leads(self.rungs[-1].encoder.leads[-1:], LEVELS, cases, partial(self._quantiles, raised))
        return structs.replace(prediction, adjusted={Adjustment.GREAT_FLOOD_FLOOR: raised} if raised.any() else {})

    def _quantiles(self, raised: Bools, cases: Cases, _: Ints) -> tuple[Floats, Bools]:
        """The quantiles and the degraded rows. Marks the rows that the floor has `raised`."""
        known = features(cases, self.site, self.frame)
        best, river = self.rungs[0].encoder.sources, self.frame.river
        working = np.empty((len(cases), len(LEVELS)))
        for start in range(0, len(cases), _CHUNK):
            rows = np.arange(start, min(start + _CHUNK, len(cases)))
            working[rows] = self._best_informed(known, rows)
        sizes = river.expand(working) * known.zoom[:, None]
        lifted = known.flood.lift(sizes)
        raised[:] = (lifted > sizes).any(axis=1)
        return river.datum + river.unit * lifted, known.available & best != best

    def _best_informed(self, known: SourceFeatures, rows: Ints) -> Floats:
        """The quantiles of the forecast alone, replaced by those of the best model that has its sources."""
        working, waiting = self.rungs[-1].quantiles(known, rows, self.frame.river, None), np.ones(len(rows), bool)
        for rung in self.rungs[:-1]:
            able = waiting & (known.available[rows] & rung.encoder.sources == rung.encoder.sources)
            if able.any():
                working[able] = rung.quantiles(known, rows[able], self.frame.river, working[able])
                waiting &= ~able
        return working

    def describe(self) -> list[str]:
        """What each model relies on, and its skill on blocks of the training period that it had not seen."""
        lines = [
            "auto: the first model in this list that has all its data answers; any but the first gives status 2.",
            "Expected skill is from blocked cross-validation: the CRPS as a share of the raw forecast's error.",
        ]
        for number, rung in enumerate(self.rungs, 1):
            scores = [
                f"{lead:g} h {score / raw:.2f}" if raw > 0 else f"{lead:g} h no error to remove"
                for lead, (score, raw, _) in zip(rung.encoder.leads, rung.skill, strict=True)
            ]
            lines.append(f"{number}. Relies on {', '.join(self._reliance(rung.encoder.sources))}.")
            lines.append(f"   Skill: {', '.join(scores)}. The 80 % band held {100 * rung.skill[:, 2].mean():.0f} %.")
        if self.frame.gain != 1:
            lines.append(f"The forecast is far off in size, and is first multiplied by {self.frame.gain:.3g}.")
        top = self.frame.river.datum + self.frame.river.unit
        return [*lines, f"Above about {top:.4g}, a flood is treated as a scaled copy of the largest ones fitted."]

    def _reliance(self, sources: int) -> list[str]:
        names = {**SOURCE_NAMES, INPUTS: f"the further series ({', '.join(self.site.inputs)})"}
        season = ["the season"] if self.frame.seasonal else []
        return ["the forecast and its shape", *season, *(name for source, name in names.items() if source & sources)]

    def remarks(self) -> list[str]:
        """What was left out, and why."""
        return list(self.notes)
