"""From a close plane to a proven one: pivot among the nearest rows, then check the result against all of them.

The pivots are long simplex steps in the manner of Barrodale and Roberts, for all levels in lockstep.
Every array has an entry for each level. Slopes are those of twice the pinball loss, which is |r| + tilt × r.
"""

from typing import NamedTuple

import numpy as np

from riverband_models.arrays import Bools, Floats, Ints
from riverband_models.solver.problem import Problem, Scratch, lengths, typical

_FLAT = 1e-14  # a slope below this share of the weight of all rows is rounding
_PARALLEL = 1e-11  # a row at a smaller angle to an edge cannot be pivoted on
_GAP = 1e-12  # the share of the loss by which a proven plane may miss the optimum
_LEVEL = 1e-12  # a slope below this share of the weight of all rows counts as none
_ROUNDING = 1e-14


class Shortlist(NamedTuple):
    """The rows that may change sides, and the sum of the rest."""

    across: Floats  # level, column, row
    weight: Floats
    tilt: Floats  # 2 × level − 1, as a column
    pull: Floats  # the downhill gradient of the rows that were set aside
    aside: Floats  # their weight

    def mass(self, side: Floats) -> Floats:
        """The weight of all rows off the plane, which sets the rounding error of a slope."""
        mass: Floats = self.aside + np.vecdot(self.weight, np.abs(side))
        return mass

    def gradient(self, side: Floats) -> Floats:
        """The way downhill with each row above (1) or below (−1) the plane. Rows on it (0) do not count."""
        force = (side + self.tilt) * self.weight * (side != 0)
        gradient: Floats = (self.across @ force[:, :, None])[:, :, 0] + self.pull
        return gradient


class Slopes(NamedTuple):
    """How the loss falls along each edge, in its better direction."""

    direction: Floats
    fall: Floats
    steepness: Floats  # the fall for a step of length one


def slopes(edges: Floats, gradient: Floats, held: Floats, tilt: Floats) -> Slopes:
    """The slopes where edge j lifts the plane off basis row j, of weight `held`, and off no other."""
    gain = (edges @ gradient[:, :, None])[:, :, 0] + tilt * held
    fall = np.abs(gain) - held
    return Slopes(np.copysign(1.0, gain), fall, fall / lengths(edges))


class _Walk(NamedTuple):
    """The state of the levels that are still under way."""

    residual: Floats
    side: Floats
    basis: Ints
    held: Floats
    edges: Floats


def descend(rows: Shortlist, residual: Floats) -> tuple[Ints, Floats]:
    """Walk from the planes that left these residuals to the lowest vertex, and return its basis and each row's side.

    The first basis is the coordinate axes, marked −1, which cost nothing to leave. Each pivot takes the steepest edge
    and follows it past as many rows as lowers the loss. A level that cannot finish returns where it stands.
    """
    count, columns, _ = rows.across.shape
    basis, side = np.full((count, columns), -1), np.copysign(1.0, residual)
    edges = np.tile(np.eye(columns), (count, 1, 1))
    walk = _Walk(residual.copy(), side.copy(), basis.copy(), np.zeros((count, columns)), edges)
    todo, going = np.arange(count), np.ones(count, bool)
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(200 + 60 * columns):
            going = _pivot(rows, walk, going)
            if 4 * np.count_nonzero(going) <= 3 * len(todo):
                basis[todo], side[todo] = walk.basis, walk.side
                if not going.any():
                    return basis, side
                rows, walk = Shortlist._make(part[going] for part in rows), _Walk._make(part[going] for part in walk)
                todo, going = todo[going], going[going]
    basis[todo], side[todo] = walk.basis, walk.side
    return basis, side


def _pivot(rows: Shortlist, walk: _Walk, going: Bools) -> Bools:
    """Take one step at each level that is `going`, in place, and return those that could."""
    residual, side, basis, held, edges = walk
    each = np.arange(len(going))
    direction, fall, steepness = slopes(edges, rows.gradient(side), held, rows.tilt)
    leaving = steepness.argmax(axis=1)
    going = going.copy()
    going &= steepness[each, leaving] > _FLAT * rows.mass(side)
    if not going.any():
        return going
    direction, edge = direction[each, leaving], edges[each, leaving]
    move = ((edge * direction[:, None])[:, None, :] @ rows.across)[:, 0]

    closing = move * side
    closing *= closing > _PARALLEL * lengths(edge)[:, None]
    distance = np.fmin(np.abs(residual / closing), np.inf)
    order = distance.argsort(axis=1) + distance.shape[1] * each[:, None]
    climb = (closing * rows.weight).take(order).cumsum(axis=1)
    passed = climb < (0.5 - 1e-13) * fall[each, leaving, None]
    going &= ~passed[:, -1]  # downhill for ever: a row that was set aside is needed
    passed &= going[:, None]
    side.reshape(-1)[order[passed]] *= -1

    stop = order[each, passed.argmin(axis=1)]
    residual -= np.where(going, distance.take(stop), 0)[:, None] * move
    entering = stop % distance.shape[1]
    lift = edges @ rows.across[each, :, entering, None]
    edge /= np.where(going, lift[each, leaving, 0], np.inf)[:, None]
    edges -= lift * edge[:, None, :]

    on = going.nonzero()[0]
    entering, leaving = entering[on], leaving[on]
    left = basis[on, leaving]
    real = on[left >= 0]
    side[real, left[left >= 0]] = -direction[real]
    side[on, entering] = residual[on, entering] = 0
    basis[on, leaving], held[on, leaving], edges[on, leaving] = entering, rows.weight[on, entering], edge[on]
    return going


class _Split(NamedTuple):
    """The rows as seen from each level's starting plane."""

    force: Floats  # the slope of each row's loss, whose sign is its side; zero for the kept rows
    distance: Floats  # in single precision
    kept: Ints  # the nearest


def finish(
    problem: Problem, levels: Floats, planes: Floats, near: int, nudge: float, scratch: Scratch
) -> tuple[Floats, Bools]:
    """The best planes if all but the `near` nearest rows keep their sides, and which are proven best of all.

    The proof is the linear programme's: no edge leads downhill with the rows on the sides assumed, and the rows that
    are in fact on the other side add nothing to the loss. Where it fails, the better of the two planes is returned.
    """
    rows, target, weight, _ = problem
    each = np.arange(len(levels))[:, None]
    residual = np.matmul(planes, rows.T, out=scratch.double(len(levels), len(rows)))
    np.subtract(target, residual, out=residual)
    with np.errstate(over="ignore"):
        distance = np.abs(residual, out=scratch.single(0, len(levels), len(rows)))
    kept = _nearest(distance, near)
    start = residual[each, kept]
    # A tiny random nudge parts tied rows, so that the pivots cannot cycle. The proof uses the true values.
    nudged = start + nudge * np.random.default_rng(near).uniform(-1, 1, near) * (np.abs(start) + typical(residual[0]))
    split = _Split(np.copysign(1.0, residual, out=residual), distance, kept)
    split.force[:] += 2 * levels[:, None] - 1
    split.force[each, kept] = 0
    shortlist = _shortlist(problem, levels, split)
    basis, side = descend(shortlist, nudged)

    real, corner = basis >= 0, split.kept[each, basis]
    corners = np.where(real[:, :, None], rows[corner], np.eye(rows.shape[1]))
    try:
        found = np.linalg.solve(corners, np.where(real, target[corner], planes)[:, :, None])[:, :, 0]
        edges = np.linalg.inv(corners).transpose(0, 2, 1)
    except np.linalg.LinAlgError:
        return planes, np.zeros(len(levels), bool)
    gradient = shortlist.gradient(side)
    steepest = slopes(edges, gradient, np.where(real, weight[corner], 0), shortlist.tilt).steepness.max(axis=1)
    level = steepest <= _LEVEL * shortlist.mass(side)

    after = target[split.kept] - (found[:, None, :] @ shortlist.across)[:, 0]
    noise = _ROUNDING * lengths(found)
    gap = 2 * (np.maximum(-side * after - noise[:, None], 0) * shortlist.weight).sum(axis=1)
    crossed = _crossed(problem, split, found, lengths(found - planes) + noise, noise)
    before, now = (((np.abs(part) + shortlist.tilt * part) * shortlist.weight).sum(axis=1) for part in (start, after))
    now += crossed - ((found - planes) * shortlist.pull).sum(axis=1)
    aside = split.force @ (weight * target) - (planes * shortlist.pull).sum(axis=1)
    proven = level & (gap + crossed <= _GAP * np.maximum(aside + now, 0))
    return np.where((proven | (now < before))[:, None], found, planes), proven


def _nearest(distance: Floats, near: int) -> Ints:
    """For each level, the rows of the `near` smallest distances. Ties go by place, the same on every machine."""
    kept = np.empty((len(distance), near), np.intp)
    for nearest, row in zip(kept, distance, strict=True):
        limit = np.partition(row, near - 1)[near - 1]
        within = (row <= limit).nonzero()[0]
        nearest[:] = within if len(within) == near else within[row[within].argsort(kind="stable")[:near]]
    return kept


def _shortlist(problem: Problem, levels: Floats, split: _Split) -> Shortlist:
    """The kept rows, and the sum of what the others contribute."""
    weight = problem.weight[split.kept]
    return Shortlist(
        across=np.ascontiguousarray(problem.rows.T.take(split.kept, axis=1).transpose(1, 0, 2)),
        weight=weight,
        tilt=2 * levels[:, None] - 1,
        pull=split.force @ (problem.rows * problem.weight[:, None]),
        aside=np.maximum(problem.weight.sum() - weight.sum(axis=1), 0),
    )


def _crossed(problem: Problem, split: _Split, found: Floats, moved: Floats, noise: Floats) -> Floats:
    """Twice the loss that was overlooked in rows set aside. Only those nearer than the plane has moved can cross it."""
    suspect = split.distance <= np.where(moved < 1e30, 1.001 * moved, np.inf).astype(np.float32)[:, None]
    suspect[np.arange(len(found))[:, None], split.kept] = False
    crossed = np.zeros(len(found))
    for index in np.flatnonzero(suspect.any(axis=1)):
        rows = np.flatnonzero(suspect[index])
        after = problem.target[rows] - found[index] @ problem.rows.T.take(rows, axis=1)
        beyond = -np.sign(split.force[index, rows]) * after - noise[index]
        crossed[index] = 2 * np.maximum(beyond, 0) @ problem.weight[rows]
    return crossed
