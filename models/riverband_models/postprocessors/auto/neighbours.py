"""Other gauges and further series: a stage after the network, which moves its quantiles by what those foretell.

A regression gives what the network's median misses, in working units. The stage keeps the regression's moments and
solves them for the terms that are there, so each neighbour drops out by itself and the others make up for it.
"""

from typing import NamedTuple

import numpy as np
from msgspec import Struct, structs

from riverband_models.arrays import Bools, Floats, Ints, epoch_seconds, normal_scores
from riverband_models.cases import LAST_READING, MODEL_OF, Cases, Predictor, Track
from riverband_models.durations import DAY, HOUR
from riverband_models.postprocessors.auto.inputs import lead_shares, track_of
from riverband_models.postprocessors.auto.predictors import AGE, earlier_readings, history_of
from riverband_models.postprocessors.auto.scale import HIGH, LEVELS, LOW, MASSES, MEDIAN, compress, expand, is_linear

_OWN_TERMS = 6  # a constant, the median, its change from the reading, and the river's last three rises
_LONGEST_TRAVEL = 10 * DAY
_PATIENCE = 12 * HOUR  # or three steps; for a named series, always those
_BEYOND_RECORD = (0.4, 1.0)  # a neighbour fades from 3 to 10 times its record flow, or as far beyond a range
_MOST_GAUGES, _MOST_LEADS = 4, 10
_MIN_SHARE = 0.25  # of the cases must have a series
_FOLDS, _BLOCKS, _MIN_GAIN = 3, 30, 0.004
_RIDGE_DAYS = 20  # a record of so many days halves a weak slope
_SCORES = normal_scores(LEVELS)


class Neighbour(Struct, frozen=True):
    """One series that foretells the river. Lengths of time are in seconds."""

    name: str  # of the further series
    errors: bool  # not the gauge's readings count, but their errors against its own forecasts
    linear: bool
    travel: float
    edges: Ints  # of the windows over which it is averaged, back from its latest step
    patience: int  # a series that is so late has dropped out
    record: tuple[float, float] = (0.0, 0.0)  # its lowest and highest working value
    gain: float = 0.0  # the share of the median's error that it took off, beside those before it, on held-back cases

    def working(self, cases: Cases, start: float, end: float) -> Track:
        """Its usable values between two times, in working units."""
        times, values = track_of(cases, self.name, start, end)
        values = compress(values, self.linear)
        if self.errors:
            model_times, modelled = track_of(cases, MODEL_OF + self.name, start, end)
            times, read, said = np.intersect1d(times, model_times, assume_unique=True, return_indices=True)
            values = values[read] - compress(modelled[said], self.linear)
        return times, values

    def terms(self, cases: Cases, dilution: Floats) -> tuple[Floats, Floats]:
        """Each case's terms, and how far each is there at each issue, from 0 to 1.

        They are its rises from window to window, its level before those, and the same rises as water that is added
        to this river. A hole takes the value after it.
        """
        arrived, step = epoch_seconds(cases.issue_times) - history_of(cases).delay, int(self.edges[1])
        start = arrived.min() - self.edges[-1] - 2 * self.patience
        times, values = self.working(cases, start, arrived.max())
        low, high = self.record
        span = 1.5 * (high - low) if self.errors or self.linear else high
        times, values = np.append(start - 1, times), np.clip(values, low - 2 * span, high + 2 * span)
        latest = times[times.searchsorted(arrived, side="right") - 1, None]
        late = (arrived[:, None] - latest) // step * step
        back = np.maximum(self.edges - late, 0)
        totals = np.interp(latest - back, times, np.append(0, (np.diff(times) * values).cumsum()))
        levels = -np.diff(totals) / np.maximum(np.diff(back), 1)
        covered = np.diff(back) / np.diff(self.edges)
        beyond = np.where(covered > 0, np.maximum(levels - high, low - levels), 0).max(axis=1) / span
        trust = np.interp(beyond, _BEYOND_RECORD, (1, 0)) * np.maximum(1 - late[:, 0] / self.patience, 0)
        if self.name in cases.site.inputs:
            trust *= np.isfinite(cases.by_issue[Predictor("input", 0, self.name)])
        terms = np.column_stack([-np.diff(levels), levels[:, -1]])[cases.issue]
        if not (self.errors or self.linear):
            added = -np.diff(expand(levels, False))[cases.issue] * dilution[:, None]
            terms, covered = np.hstack([terms, added]), np.hstack([covered, covered[:, :-1]])
        return terms, np.sqrt(covered * trust[:, None])


class NeighbourStage(Struct, frozen=True, kw_only=True):
    """The neighbours that were borne out, and what they do to a band."""

    members: tuple[Neighbour, ...]
    leads: Floats
    centre: Floats  # of each term
    limits: Floats  # the lowest and the highest value that each may take, from its centre
    moments: Floats  # for each lead: of the terms with each other, and in the last column with the miss
    reshaping: Floats  # for each lead, the weights of `_moves`

    def applied(self, cases: Cases, values: Floats) -> Floats:
        """The quantiles with the neighbours heard. A row that has none keeps its own, to the last digit."""
        linear = is_linear(cases.site)
        quantiles = compress(values, linear)
        dilution = _dilution(cases, quantiles, self.centre[1])
        parts = [_own_terms(cases, quantiles), *(one.terms(cases, dilution) for one in self.members)]
        terms, presence = (np.hstack(each) for each in zip(*parts, strict=True))
        terms = np.nan_to_num(np.clip(terms - self.centre, *self.limits))
        shares, (shift, share) = lead_shares(cases.lead, self.leads), np.zeros((2, len(cases)))
        complete = _slopes(self.moments, np.ones(len(self.centre)))
        patterns: dict[bytes, list[int]] = {}
        for issue in np.flatnonzero(presence[:, _OWN_TERMS:].any(axis=1)).tolist():
            patterns.setdefault(presence[issue].tobytes(), []).append(issue)
        for issues in patterns.values():
            rows, present = np.isin(cases.issue, issues), presence[issues[0]]
            slopes, explained = complete if (present == 1).all() else _slopes(self.moments, present)
            shift[rows] = (terms[rows] * (shares[rows] @ slopes)).sum(axis=1)
            share[rows] = shares[rows] @ np.clip(explained / (complete[1] + 1e-300), 0, 1)
        # The doubt that comes of our own gauge being late or down is not the one that the neighbours were seen to lift.
        late = cases.column(AGE) // cases.site.reading_step * cases.site.reading_step
        moves = _moves(quantiles, shift, share * np.nan_to_num(cases.lead / (cases.lead + late)))
        moved = np.sort(quantiles + np.einsum("rm,mrl->rl", shares @ self.reshaping, moves), axis=1)
        return np.where(shift[:, None] == 0, values, expand(moved, linear))


def _own_terms(cases: Cases, quantiles: Floats) -> tuple[Floats, Floats]:
    """What the river has shown by itself, and at which issues that is known. A neighbour counts only for the rest."""
    asked = (LAST_READING, *(*earlier_readings(cases.site), LAST_READING)[:3])
    readings = compress(np.column_stack([cases.by_issue[one] for one in asked]), is_linear(cases.site))
    known = np.column_stack([np.ones((len(readings), 2)), -readings[:, 0], -np.diff(readings)])
    terms = known[cases.issue]
    terms[:, 1], terms[:, 2] = quantiles[:, MEDIAN], quantiles[:, MEDIAN] + terms[:, 2]
    return terms, np.isfinite(known).astype(float)


def _dilution(cases: Cases, quantiles: Floats, usual: float) -> Floats:
    """What a unit of water does to this river's working value, which is less the higher the river is."""
    height: Floats = np.maximum(quantiles[:, MEDIAN] / usual, 0.7) if usual > 0 else np.ones(len(cases))
    return height / expand(height, is_linear(cases.site))


def _solved(moments: Floats, presence: Floats) -> Floats:
    """The slopes of each regression in a stack, with a term that is partly there taken as so much noisier."""
    scale = presence / np.sqrt(np.diagonal(moments, axis1=-2, axis2=-1) + 1e-300)
    matrix = moments[..., :-1] * scale[..., None] * scale[..., None, :]
    np.einsum("...ii->...i", matrix)[:] = 1
    slopes: Floats = scale * np.linalg.solve(matrix, (scale * moments[..., -1])[..., None])[..., 0]
    return slopes


def _slopes(moments: Floats, presence: Floats) -> tuple[Floats, Floats]:
    """The slopes less those of the river's own terms alone, and how much more of the miss they explain."""
    slopes, own = _solved(moments, presence), np.arange(_OWN_TERMS)
    slopes[..., own] -= _solved(moments[..., own[:, None], [*own, -1]], presence[own])
    return slopes, (slopes * moments[..., -1]).sum(axis=-1)


def _moves(quantiles: Floats, shift: Floats, share: Floats) -> Floats:
    """The ways in which a band can move: by the shift; each side wider; and each side wider by a rise, or a fall."""
    spread = share[:, None] * (quantiles - quantiles[:, MEDIAN, None])
    sizes = [spread, *(np.maximum(sign * shift, 0)[:, None] * _SCORES for sign in (1, -1))]
    sides = [size * side for size in sizes for side in (_SCORES < 0, _SCORES > 0)]
    return np.array([np.broadcast_to(shift[:, None], quantiles.shape), *sides])


class _Trial(NamedTuple):
    """Some neighbours, judged on the blocks of the record that their regression had not seen."""

    members: tuple[Neighbour, ...]
    terms: Floats
    usable: Bools  # the cases that have them all
    shift: Floats
    losses: Floats  # in each block, as a share of the network's loss on all


class _Misses:
    """What the network's held-out quantiles missed, and how much each case counts."""

    def __init__(self, cases: Cases, values: Floats, weight: Floats) -> None:
        self.cases, self.quantiles = cases, compress(values, is_linear(cases.site))
        self.miss = compress(cases.outcome, is_linear(cases.site)) - self.quantiles[:, MEDIAN]
        held = np.unique(cases.lead)
        wanted = np.geomspace(held[0], held[-1], _MOST_LEADS)
        self.leads = np.unique(held[np.abs(np.log(held[:, None] / wanted)).argmin(axis=0)])
        self.group = np.abs(np.log(cases.lead[:, None] / self.leads)).argmin(axis=1)
        width, real = (one[:, HIGH] - one[:, LOW] for one in (self.quantiles, values))
        width, real = width / self._usual(width) + 0.3, real / self._usual(real) + 0.05
        self.weight = weight * np.sqrt(np.minimum(real, 50)) / width  # floods count more, as in the score
        self.width = width * self._usual(np.abs(self.miss))  # about the size of each case's miss
        time = np.unique(cases.issue, return_inverse=True)[1]
        self.block = time * _BLOCKS // (time.max() + 1)
        self.days = len(np.unique(cases.issue_time.astype("datetime64[D]")))
        self.dilution = _dilution(cases, self.quantiles, float(self.quantiles[:, MEDIAN].mean()))
        terms = _own_terms(cases, self.quantiles)[0]
        none = np.zeros(len(cases))
        self.alone = _Trial((), terms, np.isfinite(terms[:, 2]), none, self._losses(none))

    def _usual(self, values: Floats) -> Floats:
        means: Floats = (np.bincount(self.group, values) / np.bincount(self.group) + 1e-30)[self.group]
        return means

    def _losses(self, shift: Floats) -> Floats:
        """Each lead counts alike, with all of its shift, half or none."""
        to_dry_bed = -np.inf if is_linear(self.cases.site) else -self.quantiles[:, MEDIAN]
        losses = self.weight * np.abs(self.miss - np.maximum(np.array([[0], [0.5], [1]]) * shift, to_dry_bed))
        totals = np.array([np.bincount(self.group, one) for one in losses])
        best = losses[totals.argmin(axis=0)[self.group], np.arange(len(shift))]
        return np.bincount(self.block, best / (totals[0, self.group] + 1e-300)) / len(self.leads)

    def _centre(self, terms: Floats) -> Floats:
        return np.append([0, self.quantiles[:, MEDIAN].mean()], np.nan_to_num(terms[:, 2:]).mean(axis=0))

    def _moments(self, table: Floats, rows: Bools) -> Floats:
        """Those of least absolute errors, by reweighting, with a ridge that eases the more the terms explain."""
        terms, miss, weight, width = table[rows], self.miss[rows], self.weight[rows], self.width[rows]
        both, slopes = np.column_stack([terms, miss]), np.arange(1, table.shape[1])
        left, ridge = width, 1.0
        for _ in range(3):
            moments: Floats = (terms.T * (weight / (left + width))) @ both
            moments[slopes, slopes] *= 1 + ridge * _RIDGE_DAYS / self.days
            left = np.abs(miss - terms @ _solved(moments, np.ones(len(moments))))
            unexplained = min(float(weight @ left / (weight @ np.abs(miss) + 1e-300)) ** 2, 0.9)
            ridge = min(0.01 + unexplained / (1 - unexplained) / 2, 1)
        return moments

    def tried(self, before: _Trial, neighbour: Neighbour) -> _Trial:
        """With one more neighbour."""
        added, presence = neighbour.terms(self.cases, self.dilution)
        terms, usable = np.hstack([before.terms, added]), before.usable & (presence[self.cases.issue, 0] == 1)
        shift, fold = np.zeros(len(usable)), self.block // 2 % _FOLDS
        if usable.mean() >= _MIN_SHARE:
            table = np.nan_to_num(terms - self._centre(terms[usable]))
            for group in range(len(self.leads)):
                own = usable & (self.group == group)
                for held in fold == np.arange(_FOLDS)[:, None]:
                    slopes = _slopes(self._moments(table, own & ~held), np.ones(table.shape[1]))[0]
                    shift[own & held] = table[own & held] @ slopes
        # The other cases keep what they had, as they would in a forecast.
        shift = np.where(usable, shift, before.shift)
        return _Trial((*before.members, neighbour), terms, usable, shift, self._losses(shift))

    def stage(self, trial: _Trial) -> NeighbourStage:
        """The trial's neighbours, fitted on all cases."""
        centre = self._centre(trial.terms[trial.usable])
        table = np.nan_to_num(trial.terms - centre)
        low, high = table[trial.usable].min(axis=0), table[trial.usable].max(axis=0)
        groups = [trial.usable & (self.group == group) for group in range(len(self.leads))]
        return NeighbourStage(
            members=trial.members,
            leads=self.leads,
            centre=centre,
            limits=np.array([low - (high - low) / 2, high + (high - low) / 2]),
            moments=np.array([self._moments(table, rows) for rows in groups]),
            reshaping=np.array([self._reshaping(trial.shift[rows], rows) for rows in groups]),
        )

    def _reshaping(self, shift: Floats, rows: Bools) -> Floats:
        """The weights of the moves that score best with these held-out shifts. A short record keeps them modest."""
        from scipy.optimize import minimize

        quantiles, weight = self.quantiles[rows], self.weight[rows, None] * MASSES
        moves, modest = _moves(quantiles, shift, np.ones(len(shift))), np.array([0.7, 0, 0, 0.1, 0.2, 0.1, 0.1])
        misses = self.miss[rows, None] + quantiles[:, MEDIAN, None] - quantiles
        weight /= (weight * misses * (LEVELS - (misses < 0))).sum() + 1e-300

        def loss(shares: Floats) -> tuple[float, Floats]:
            left, away = misses - np.tensordot(shares, moves, 1), shares - modest
            slope, pull = weight * (LEVELS - (left < 0)), _RIDGE_DAYS / self.days / 2
            return (slope * left).sum() + pull * away @ away, 2 * pull * away - np.tensordot(moves, slope, 2)

        bounds = [(0, 1.2), *[(-0.9, 0.2)] * 2, *[(0, 1)] * 4]
        return np.asarray(minimize(loss, modest, jac=True, bounds=bounds, options={"ftol": 1e-6}).x)


def _travel(cases: Cases, track: Track, step: int) -> float:
    """The lag at which the series' rises and falls are most like the river's 500 greatest."""
    history, valid = history_of(cases), np.unique(epoch_seconds(cases.valid_time))
    read = np.isfinite(history.readings)
    own = -np.diff(np.interp(valid[:, None] - [0, step], history.reading_times[read], history.readings[read]))[:, 0]
    greatest, lags = np.abs(own).argsort()[-500:], np.arange(-1, _LONGEST_TRAVEL // step + 3) * step
    rises = -np.diff(np.interp(valid[greatest, None] - lags, *track))
    likeness = np.sign(own[greatest]) * np.sqrt(np.abs(own[greatest])) @ rises
    peak = 1 + int(likeness[1:-1].argmax())
    before, top, after = likeness[peak - 1 : peak + 2]
    offset = (after - before) / (2 * (2 * top - before - after)) if top > max(before, after) else 0
    return max(float(lags[peak] + offset * step), 0)


def _candidates(cases: Cases, names: list[str]) -> list[Neighbour]:
    """Each series that moves, with windows that span its travel time, and the errors of each that has a model."""
    steps, found = cases.site.inputs | cases.site.neighbours, []
    start, end = epoch_seconds(cases.issue_time[:1])[0] - _LONGEST_TRAVEL, epoch_seconds(cases.valid_time).max()
    for name in names:
        if not (track := track_of(cases, name, start, end))[0].size:
            continue
        travel = _travel(cases, track, round(max(steps[name], cases.site.reading_step, 1) * HOUR))
        for series in (name, MODEL_OF + name)[: 1 + (MODEL_OF + name in steps)]:
            step = round(max(steps[name], steps[series], 1) * HOUR)
            width = step * max(round(travel / step / 5), 1)
            spans = [count * width for count in (1, 2, 3, 4, 5, 6, 8) if count <= travel / width + 3]
            edges = np.unique([0, step, *spans, max(spans[-1], 2 * DAY // step * step)])
            linear, patience = bool(track[1].min() < 0), max(3 * step, _PATIENCE * (name in cases.site.neighbours))
            one = Neighbour(name, series != name, linear, travel, edges, patience)
            if (values := one.working(cases, start, end)[1]).size and np.ptp(values):
                found.append(structs.replace(one, record=(float(values.min()), float(values.max()))))
    return found


def fit_neighbours(cases: Cases, values: Floats, weight: Floats) -> NeighbourStage | None:
    """Of the named series, and then of the gauges, keep each that takes more off the error of the held-out `values`.

    Its gain, alone or beside those already kept, must be beyond what the best of so many would reach by chance.
    """
    named, gauges = list(cases.site.inputs), [name for name in cases.site.neighbours if not name.startswith(MODEL_OF)]
    if not (named or gauges):
        return None
    misses = _Misses(cases, values, weight)
    best = misses.alone
    for names, tried in ((named, len(named)), (gauges, 2 * max(cases.site.searched, len(gauges)))):
        each = [(one, best.losses - misses.tried(best, one).losses) for one in _candidates(cases, names)]
        for one, alone in sorted(each, key=lambda pair: (pair[0].errors, -pair[1].sum())):
            is_full = len({other.name for other in (*best.members, one)}.intersection(gauges)) > _MOST_GAUGES
            if is_full or alone.sum() < _MIN_GAIN:
                continue
            trial = misses.tried(best, one)
            gains = best.losses - trial.losses
            # By chance, the best of n has z² = 2 ln n. That is a gain of z² / 2 over the days, with a t of z / 2.
            least, chance = max(_MIN_GAIN, np.log(tried) / misses.days), (1 + np.sqrt(2 * np.log(tried))) / 2
            t_alone, t_beside = (each.sum() / (each.std() * np.sqrt(len(each)) + 1e-12) for each in (alone, gains))
            if gains.sum() > least and t_beside > (0.5 if t_alone > chance else chance):
                best = trial._replace(members=(*best.members, structs.replace(one, gain=float(gains.sum()))))
    return misses.stage(best) if best.members else None
