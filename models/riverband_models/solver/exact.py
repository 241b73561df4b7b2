"""The solver's course: guess, pivot among the nearest rows, prove the result, and look wider where the proof fails.

The guess takes Newton steps on a pinball loss whose corner is rounded off. Exactness never rests on it.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from riverband_models.arrays import Bools, Floats
from riverband_models.solver.problem import Problem, Scratch, restate, typical
from riverband_models.solver.simplex import finish

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_BATCH = 2_000_000
_NUDGES = (1e-10, 1e-12, 1e-8, 1e-13)  # tried in turn, once every row takes part
_FAR = 1e12  # in typical residuals; keeps single precision from overflowing
_STAGES = 4
_CACHED = 300_000  # so many products of columns are quicker kept than formed anew for each level
_REPEATS = 8  # further steps, for the levels whose steps had to be cut short


def quantile_regression(X: "ArrayLike", y: "ArrayLike", levels: "ArrayLike") -> Floats:
    """Coefficients b that minimise Σ ρ(y − X b) at each level τ, where ρ(r) = max(τ r, (τ − 1) r).

    Koenker and Bassett (1978). The result has a row for each level and a column for each of X's. No intercept is
    added. To weight a case, multiply its row of X and its y by the weight. A column that is a combination of earlier
    ones gets the coefficient 0.

    Args:
        X: A row per case and a column per predictor.
        y: The target of each case.
        levels: Probabilities strictly between 0 and 1.

    Returns:
        The coefficients, shaped (levels, columns of X).

    Raises:
        ValueError: If shapes disagree, a value is not a finite real number, a level is out of range, or the problem is
            too ill-conditioned.

    Example:
        >>> quantile_regression([[1], [1], [1]], [1, 2, 10], [0.5, 0.9]).round(9).tolist()
        [[2.0], [10.0]]
    """
    X, y, levels = _checked(X, y, levels)
    if not (X.any() and y.any() and len(levels)):
        return np.zeros((len(levels), X.shape[1]))
    problem = restate(X, y)
    # The work arrays have an entry for each level and row, so very many levels go in batches.
    batches = np.array_split(levels, min(len(levels), 1 + len(levels) * len(y) // _BATCH))
    return np.concatenate([_solve(problem, batch) for batch in batches]) @ problem.back.T


def _checked(X: "ArrayLike", y: "ArrayLike", levels: "ArrayLike") -> tuple[Floats, Floats, Floats]:
    X, y, levels = _numbers("X", X), _numbers("y", y), np.atleast_1d(_numbers("levels", levels))
    if X.ndim != 2 or not X.size:
        raise ValueError(f"X must have a row for each case and a column for each predictor, not the shape {X.shape}")
    if y.shape != (len(X),):
        raise ValueError(f"y must have one value for each of the {len(X)} rows of X, not the shape {y.shape}")
    if levels.ndim != 1 or not ((levels > 0) & (levels < 1)).all():
        raise ValueError(f"levels must be a list of probabilities strictly between 0 and 1, not {levels.tolist()}")
    for name, values in ("X", X), ("y", y):
        if not np.isfinite(values).all():
            row = np.argwhere(~np.isfinite(values))[0, 0]
            raise ValueError(f"{name} is missing or infinite in row {row}; leave such rows out")
    return X, y, levels


def _numbers(name: str, values: "ArrayLike") -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None


def _solve(problem: Problem, levels: Floats) -> Floats:
    count, columns = problem.rows.shape
    near = min(max(int(1.2 * np.sqrt(count * columns)), 6 * columns, 128), count)
    scratch = Scratch(len(levels), count)
    planes = first_guess(problem, levels, near, scratch)
    todo = np.arange(len(levels))
    nudges = list(_NUDGES)
    while todo.size and nudges:
        nudge = nudges.pop(0) if near >= count else nudges[0]
        planes[todo], proven = finish(problem, levels[todo], planes[todo], min(near, count), nudge, scratch)
        todo, near = todo[~proven], 3 * near
    for index in todo:
        planes[index] = _linear_programme(problem, levels[index])
    return planes


def _linear_programme(problem: Problem, level: float) -> Floats:
    """The last resort: the dual programme, whose multipliers are the plane."""
    from scipy.optimize import linprog

    rows, target, weight, _ = problem
    scale = typical(target)
    bounds = np.outer(weight, [level - 1, level])
    result = linprog(-target / scale, A_eq=rows.T, b_eq=np.zeros(rows.shape[1]), bounds=bounds, method="highs-ds")
    if not result.success:
        raise ValueError(f"the quantile regression at level {level:g} is too ill-conditioned to solve; rescale X and y")
    plane: Floats = -scale * result.eqlin.marginals
    return plane


def first_guess(problem: Problem, levels: Floats, near: int, scratch: Scratch) -> Floats:
    """A plane for each level, usually so close that only the `near` nearest rows can lie on its wrong side."""
    count, columns = problem.rows.shape
    stride = max(1, count // max(3000, 100 * columns))  # a long record starts on a sample
    centre = _centre(problem.rows[::stride], problem.target[::stride])
    residual = problem.target - problem.rows @ centre
    scale = typical(residual)
    rows, weight = problem.rows.astype(np.float32), problem.weight.astype(np.float32)
    target = (np.clip(residual, -_FAR * scale, _FAR * scale) / scale).astype(np.float32)
    planes, tilt = np.zeros((len(levels), columns), np.float32), (2 * levels[:, None] - 1).astype(np.float32)
    last = near / count / 2
    # From half of the rows down to the last share, in equal ratios.
    shares = (0.5 * min(2 * last * stride**0.5, 1) ** (np.arange(_STAGES) / (_STAGES - 1))).astype(np.float32)
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        _descend(rows[::stride], target[::stride].copy(), weight[::stride].copy(), tilt, planes, shares, scratch)
        if stride > 1:
            _descend(rows, target, weight, tilt, planes, np.array([2 * last, last], np.float32), scratch)
    guess: Floats = centre + scale * np.where(np.isfinite(planes), planes, 0).astype(float)
    return guess


def _centre(rows: Floats, target: Floats) -> Floats:
    """Least squares, reweighted for as long as outliers dominate it."""
    plane, residual, scale = np.zeros(rows.shape[1]), target, typical(target)
    ridge = 1e-9 * np.eye(rows.shape[1])
    for _ in range(6):
        weighted = rows.T * (3 * scale / np.maximum(np.abs(residual), 3 * scale))
        plane = plane + np.linalg.solve(weighted @ rows + ridge, weighted @ residual)
        residual = target - rows @ plane
        scale, before = typical(residual), scale
        if scale > before / 3:
            break
    return plane


def _descend(
    rows: Floats, target: Floats, weight: Floats, tilt: Floats, planes: Floats, shares: Floats, scratch: Scratch
) -> None:
    """Move the planes by damped Newton steps, with the corner rounded over each share of the rows in turn."""
    count, columns = rows.shape
    across = np.ascontiguousarray(rows.T)
    weighted, curvature_of = (across * weight).T, _curvature(across, weight)
    drift = tilt * weighted.sum(axis=0)
    ridge = 5e-3 * (across @ weighted) + 1e-4 * np.eye(columns, dtype=np.float32)
    stage, todo = np.zeros(len(planes), np.intp), np.arange(len(planes))
    for steps in range(1, len(shares) + _REPEATS + 1):
        share = shares[stage[todo]]
        residual, force, spare = (scratch.single(slot, len(todo), count) for slot in range(3))
        np.matmul(planes[todo], across, out=residual)
        np.subtract(target, residual, out=residual)
        sample = np.sort(np.abs(residual[:, :: 1 + int(count * share.min()) // 64]), axis=1)
        width = 1.01 * np.maximum(sample[np.arange(len(todo)), (share * sample.shape[1]).astype(np.intp), None], 1e-5)
        residual /= width
        residual.clip(-1, 1, out=force)
        pull = force @ weighted + drift[todo]
        curvature = curvature_of(force == residual, spare) + share[:, None, None] * ridge
        step = np.linalg.solve(curvature, pull[:, :, None])[:, :, 0]
        move = np.matmul(step, across, out=force)
        length = _step_length(
            residual, move, weight, (drift[todo] * step).sum(axis=1), (pull * step).sum(axis=1), spare
        )
        planes[todo] += length[:, None] * width * step
        stage[todo] += length > 0.3
        stage = np.maximum(stage, steps - _REPEATS)
        todo = np.flatnonzero(stage < len(shares))
        if not todo.size:
            break


def _curvature(across: Floats, weight: Floats) -> Callable[[Bools, Floats], Floats]:
    """A function that sums weight × x xᵀ over the rows marked for each level. It may overwrite a spare array."""
    columns = len(across)
    if across.size * columns > _CACHED:
        rooted = np.ascontiguousarray((across * np.sqrt(weight)).T)
        return lambda inside, _: np.array(
            [(part := rooted.take(mask.nonzero()[0], axis=0)).T @ part for mask in inside]
        )
    low, high = np.sort(np.indices((columns, columns)), axis=0)
    pair = high * (high + 1) // 2 + low
    products = np.empty((pair.max() + 1, len(weight)), np.float32)
    for place, row in enumerate(across):
        np.multiply(across[: place + 1], row * weight, out=products[pair[0, place] : pair[place, place] + 1])

    def summed(inside: Bools, spare: Floats) -> Floats:
        spare[:] = inside
        return (spare @ products.T)[:, pair]

    return summed


def _step_length(
    residual: Floats, move: Floats, weight: Floats, drift: Floats, descent: Floats, spare: Floats
) -> Floats:
    """Shorten the steps that overshoot, by the secant on the slope of the loss."""
    length, todo = np.ones_like(descent), np.arange(len(descent))
    for most in [0.6] + [0.3] * 11:
        force = np.multiply(move, -length[todo, None], out=spare[: len(todo)])
        force += residual
        force.clip(-1, 1, out=force)
        force *= move
        left = (force @ weight + drift[todo]) / descent[todo]
        over = left < -0.3
        if not over.any():
            break
        todo, residual, move = todo[over], residual[over], move[over]
        length[todo] *= np.minimum(1 / (1 - left[over]), most)
    return length
