"""The network. It outputs no flow: it weighs changes for the median, and sizes for the band."""

from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from riverband_models.arrays import Floats
from riverband_models.postprocessors.auto.features import CHANGES, FEATURES, GATED, SIZES, Features
from riverband_models.postprocessors.auto.scale import LEVELS, MEDIAN

Weights: TypeAlias = tuple[Floats, ...]  # a matrix and a bias for each layer

_LOGITS = np.log(LEVELS / (1 - LEVELS))
_MIDDLES, _GAPS = (_LOGITS[1:] + _LOGITS[:-1]) / 2, np.arange(len(LEVELS) - 1)[:, None]
# The log of each gap between neighbouring quantiles is a sum of these shapes: skew, and the weight of each tail.
_SHAPES = np.array(
    [np.tanh(2 * _MIDDLES), np.maximum(-_MIDDLES, 0) - 0.5, np.maximum(_MIDDLES, 0) - 0.5, np.tanh(np.abs(_MIDDLES))]
).astype(np.float32) / 2  # fmt: skip
# The upper tail, which is the rain that may come, has a width of its own.
_UPPER = np.clip(_MIDDLES / 2.5, 0, 1)
_WIDTHS = np.array([1 - _UPPER, _UPPER], np.float32)
# Adds the gaps up outwards from the median. Equal gaps give a logistic distribution.
_FROM_GAPS = (np.diff(_LOGITS)[:, None] * (1.0 * (np.arange(len(LEVELS)) > _GAPS) - (_GAPS < MEDIAN))).astype(
    np.float32
)
_SIDES = np.array([LEVELS < 0.5, LEVELS > 0.5], np.float32)
_MOST = 1.5  # that a gated change, or an ensemble's spread, can weigh
_SHUT = -60.0  # an output that gives a gated change or a size no weight
_SLOPE = 0.3  # keeps the first steps of training from throwing the median about


class Pass(NamedTuple):
    """The values in the network as cases go through it."""

    layers: list[Floats]  # the input of each
    gates: Floats
    parts: Floats  # of the two widths, by size
    shape: Floats
    gaps: Floats
    quantiles: Floats


def new_weights(example: Features, hidden: tuple[int, ...], rng: "np.random.Generator") -> Weights:
    """Random weights for features like these."""
    outputs = example.changes.shape[1] + 2 + 2 * example.sizes.shape[1] + len(_SHAPES)
    weights: list[Floats] = []
    for before, after in pairwise((example.signals.shape[1], *hidden, outputs)):
        weights += [rng.normal(size=(before, after)) / np.sqrt(before), np.zeros(after)]
    weights[-2] *= 0.05
    return tuple(one.astype(np.float32) for one in weights)


def extended(weights: Weights) -> Weights:
    """Weights from before some features were added, as those of today's network that give the same quantiles."""
    known = len(weights[0])
    if known == len(FEATURES):
        return weights
    is_old, always = np.arange(len(FEATURES)) < known, np.ones(2, bool)
    gates, slopes, sizes = is_old[CHANGES[:GATED]], is_old[CHANGES[GATED:]], is_old[SIZES]
    kept = np.concatenate([gates, always, slopes, [True], sizes, sizes, np.ones(len(_SHAPES), bool)])
    matrix, bias = (
        np.zeros((len(weights[-2]), len(kept)), weights[-2].dtype),
        np.full(len(kept), _SHUT, weights[-1].dtype),
    )
    bias[GATED + 2 : len(CHANGES) + 2] = 0
    matrix[:, kept], bias[kept] = weights[-2:]
    return (np.pad(weights[0], ((0, len(FEATURES) - known), (0, 0))), *weights[1:-2], matrix, bias)


def forward(weights: Weights, features: Features) -> Pass:
    """The quantiles at `LEVELS`, in the features' units and from their anchor."""
    layers = [features.signals]
    for matrix, bias in zip(weights[:-2:2], weights[1:-2:2], strict=True):
        hidden = layers[-1] @ matrix
        hidden += bias
        layers.append(np.maximum(hidden, 0, out=hidden))
    outputs = layers[-1] @ weights[-2] + weights[-1]
    changes, sizes = features.changes, features.sizes
    count = changes.shape[1] + 2
    gates = 1 / (1 + np.exp(np.minimum(2 - outputs[:, : GATED + 2], 30)))  # the last two are the ensemble's
    median = _MOST * np.einsum("ij,ij->i", gates[:, :GATED], changes[:, :GATED]) + changes[:, -1]
    median += _SLOPE * np.einsum("ij,ij->i", outputs[:, GATED + 2 : count], changes[:, GATED:])
    shares = np.exp(np.minimum(outputs[:, count : -len(_SHAPES)] - 4, 2))
    parts = shares.reshape(len(sizes), 2, sizes.shape[1]) * sizes[:, None]
    shape = np.exp(np.minimum(outputs[:, -len(_SHAPES) :] @ _SHAPES, 5))
    gaps = (np.einsum("ijk->ij", parts) @ _WIDTHS) * shape
    quantiles = median[:, None] + gaps @ _FROM_GAPS + _MOST * (gates[:, GATED:] @ _SIDES) * features.members
    return Pass(layers, gates, parts, shape, gaps, quantiles)


def backward(weights: Weights, features: Features, state: Pass, slope: Floats) -> Weights:
    """The gradient of a loss whose `slope` in each quantile is given."""
    by_median, by_gap = slope.sum(axis=1, keepdims=True), slope @ _FROM_GAPS.T
    by_gate = np.hstack([by_median * features.changes[:, :GATED], (slope * features.members) @ _SIDES.T])
    by_part = ((by_gap * state.shape) @ _WIDTHS.T)[:, :, None] * state.parts
    error = np.hstack([
        _MOST * by_gate * state.gates * (1 - state.gates),
        _SLOPE * by_median * features.changes[:, GATED:],
        by_part.reshape(len(slope), -1),
        (by_gap * state.gaps) @ _SHAPES.T,
    ])  # fmt: skip
    gradient: list[Floats] = []
    for place in reversed(range(len(state.layers))):
        gradient[:0] = state.layers[place].T @ error, error.sum(axis=0)
        if place:
            error = error @ weights[2 * place].T
            error *= state.layers[place] > 0
    return tuple(gradient)
