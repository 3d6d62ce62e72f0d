"""A stage of `auto`: a quasi-Newton descent that evaluates in batches, for parallel workers."""

import math
from collections import deque
from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from psoframe import Search, Task
from psoframe_variants.auto.precision import difference_step
from psoframe_variants.parts.series import Array, Samples

Indices = NDArray[np.intp]

# Lengths are in the unit cube.
# The initial step of each kind of finite difference. Shorter steps suffer more from rounding.
_FORWARD_STEP, _CENTRAL_STEP = 1e-9, 1e-7
# After a move shorter than this, that kind of difference is too inexact to go on.
_MIN_FORWARD_MOVE, _MIN_CENTRAL_MOVE = 1e-7, 1e-12
# The step to try once if the first step does not change the value at all.
_FALLBACK_STEP = 1e-6
# The length of the first move, when nothing is known of the curvature.
_FIRST_MOVE = 0.05
# The line search tries these multiples of the move in one batch, and uses at most a few batches.
_LENGTH_RATIO = 2.5
_LENGTHS = _LENGTH_RATIO ** np.arange(-3.0, 3.0)
_MAX_LINE_BATCHES = 4
# L-BFGS remembers this many moves. More memory costs time, but no evaluations.
_MEMORY = 100
# A move is remembered only if its cosine with the change of the gradient is above this.
_MIN_CURVATURE = 1e-10
# A gradient in many dimensions is split into batches of this size, which limits the memory used.
_MAX_BATCH = 100
# The test for a rugged landscape uses this many of the best samples. The landscape is rugged if
# the gradient predicts differences that are typically this many times the real ones.
_RUGGED_SAMPLES, _RUGGED_RATIO = 20, 1.5


def descend(task: Task, x: Array, value: float, samples: Samples | None = None) -> Search:
    """Descend from `x` along the continuous variables of the unit cube.

    The gradient comes from forward differences until they make no more progress, and then from
    central differences, which cost twice as much. The search returns when neither makes progress.
    On a flat objective that happens after a few gradients.

    Args:
        task: A task whose box is the unit cube.
        x, value: The starting point and its known value.
        samples: Earlier points and their values. If they show that the landscape is rugged, so
            that the gradient is misleading, the search returns after the first gradient.
    """
    variables = np.flatnonzero(task.steps == 0)
    if not variables.size or not math.isfinite(value):
        return
    curvature, differences = _Curvature(), _Differences(variables)
    for central, min_move in ((False, _MIN_FORWARD_MOVE), (True, _MIN_CENTRAL_MOVE)):
        gradient = yield from differences.gradient(x, value, central)
        if samples is not None and not central and _is_rugged(gradient, x, value, *samples):
            return
        while True:
            # A variable on a bound is blocked if the way down leads out of the cube.
            blocked = np.where(gradient > 0, x == 0, x == 1)
            direction = curvature.direction(np.where(blocked, 0.0, gradient))
            if direction is None:
                return
            last_x, last_gradient = x, gradient
            x, value = yield from _line_search(x, value, direction)
            if np.abs(x - last_x).max() < min_move:
                break
            gradient = yield from differences.gradient(x, value, central)
            curvature.update(x - last_x, gradient, last_gradient)


@np.errstate(all="ignore")
def _is_rugged(gradient: Array, x: Array, value: float, points: Array, values: Array) -> bool:
    """Return whether the gradient is too steep to explain the values of the best samples."""
    best = values.argsort()[1:_RUGGED_SAMPLES]
    ratios = (points[best] - x) @ gradient / (values[best] - value)
    # Each ratio is a predicted difference over the real one. Convexity keeps it at most 1.
    return bool((ratios > 1).any() and np.median(np.abs(ratios)) > _RUGGED_RATIO)


class _Curvature:
    """The limited-memory BFGS estimate of the inverse Hessian, applied by SciPy."""

    def __init__(self) -> None:
        self._moves: deque[Array] = deque(maxlen=_MEMORY)
        self._changes: deque[Array] = deque(maxlen=_MEMORY)
        self._scale = 0.0

    @np.errstate(all="ignore")
    def update(self, move: Array, gradient: Array, last_gradient: Array) -> None:
        """Remember how the gradient changed over a move, if that shows positive curvature."""
        change = np.where(move == 0, 0.0, gradient - last_gradient)
        threshold = _MIN_CURVATURE * np.linalg.norm(move) * np.linalg.norm(change)
        if threshold < move @ change < np.inf:
            self._moves.append(move)
            self._changes.append(change)
            # BFGS corrects an initial estimate that is too large sooner than one too small.
            self._scale = max(self._scale, move @ change / (change @ change))

    @np.errstate(all="ignore")
    def direction(self, gradient: Array) -> Array | None:
        """Return the move to the estimated minimum, or None if it is zero or not finite."""
        from scipy.optimize import LbfgsInvHessProduct

        if self._moves:
            # SciPy's initial estimate is the identity. Scaling the gradients makes it scale * I.
            changes = self._scale * np.array(self._changes)
            inverse = LbfgsInvHessProduct(np.array(self._moves), changes)
            move = np.where(gradient == 0, 0.0, -inverse.matvec(self._scale * gradient))
        else:
            move = -_FIRST_MOVE * gradient / np.linalg.norm(gradient)
        return move if 0 < np.linalg.norm(move) < np.inf else None


class _Differences:
    """Finite differences along `variables`. The step grows if the values have too few digits."""

    def __init__(self, variables: Indices) -> None:
        self._variables = variables
        self._step = _FORWARD_STEP
        self._first = True

    def gradient(self, x: Array, value: float, central: bool) -> Generator[Array, Array, Array]:
        """Return the gradient at `x`, with 0 for the other variables."""
        variables, gradient = self._variables, np.zeros(len(x))
        while True:
            if central:
                step = max(self._step, _CENTRAL_STEP)
                ahead = (x + step).clip(0, 1)
            else:
                step = self._step
                ahead = np.where(x + step > 1, x - step, x + step)
            above = yield from _one_at_a_time(x, ahead, variables)
            longer = difference_step(step, value, above)
            # If the objective rounds its input or an intermediate result, no value changes.
            if self._first and step < _FALLBACK_STEP and (above == value).all():
                longer = max(longer, _FALLBACK_STEP)
            self._first = False
            if longer == step:
                break
            self._step = longer
        behind = (x - step).clip(0, 1) if central else x
        below: Array | float = value
        if central:
            below = yield from _one_at_a_time(x, behind, variables)
        with np.errstate(invalid="ignore", over="ignore"):
            gradient[variables] = (above - below) / (ahead - behind)[variables]
        return gradient


def _one_at_a_time(x: Array, other: Array, variables: Indices) -> Generator[Array, Array, Array]:
    """Evaluate `x` with each of `variables` in turn taken from `other`, and return the values."""
    values = []
    for batch in np.array_split(variables, math.ceil(len(variables) / _MAX_BATCH)):
        points = np.tile(x, (len(batch), 1))
        points[np.arange(len(batch)), batch] = other[batch]
        values.append((yield points))
    return np.concatenate(values)


def _line_search(
    x: Array, value: float, direction: Array
) -> Generator[Array, Array, tuple[Array, float]]:
    """Return the best point found along `direction`, and its value.

    Each batch tries several step lengths. The next batch tries longer ones if the longest was best,
    and shorter ones if none improved on `x`.
    """
    best, lengths = x, _LENGTHS
    for _ in range(_MAX_LINE_BATCHES):
        points = (x + lengths[:, None] * direction).clip(0, 1)
        values = yield points
        winner = values.argmin()
        if values[winner] < value:
            best, value = points[winner], float(values[winner])
            if winner < len(lengths) - 1 or lengths[0] < _LENGTHS[0]:
                break
            lengths = lengths * _LENGTH_RATIO ** len(lengths)
        elif best is x:
            lengths = lengths / _LENGTH_RATIO ** len(lengths)
        else:
            break
    return best, value
