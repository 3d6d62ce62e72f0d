"""A stage of `auto`: one run of CMA-ES, with a margin for stepped variables."""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from psoframe import Search, Task
from psoframe_variants.auto.cma_es import CMAES
from psoframe_variants.auto.opening import is_costly
from psoframe_variants.parts.series import INFEASIBLE, Array
from psoframe_variants.parts.unit_cube import mirror
from psoframe_variants.surrogate.quadratic_model import QuadraticModel

# The least standard deviation of a stepped variable, in steps. Below it, one would never change.
_MARGIN = 0.2
_REMEMBERED, _TRUSTED = 150, 0.4

_Ordering = Generator[Array, Array, NDArray[np.intp]]


def evolve(task: Task, mean: Array, sigma: float, size: int) -> Search:
    """In the unit cube, until it has no precision left."""
    strategy, stepped = CMAES(mean, sigma, size), task.steps.any()
    mu, least = strategy.mu, _MARGIN * task.steps
    screen = _Screen(task.dim) if is_costly(task) and not stepped else None
    while not strategy.exhausted:
        z = task.rng.standard_normal((size, task.dim))
        y = strategy.steps(z)
        x = strategy.mean + strategy.sigma * y
        if stepped:  # The stretch moves the mean, and is kept out of C and the paths.
            stretch = strategy.sigma * y * np.maximum(least / strategy.deviations - 1, 0)
            x += stretch
        order = yield from screen.order(mirror(x)) if screen else _order(mirror(x))
        if stepped:
            strategy.mean += strategy.weights[:mu] @ stretch[order[:mu]]
        strategy.update(z.take(order, 0), y.take(order, 0))


def _order(points: Array) -> _Ordering:
    return (yield points).argsort(kind="stable")


class _Screen:
    """While a quadratic predicts well, it ranks all but the best third, as in lq-CMA-ES."""

    def __init__(self, dim: int) -> None:
        self._x, self._values = np.empty((0, dim)), np.empty(0)

    def order(self, points: Array) -> _Ordering:
        order, count = np.arange(len(points)), len(points)
        model = (
            QuadraticModel.fit(self._x, self._values)
            if len(self._x) > points.shape[1] + 2
            else None
        )
        if model is not None and model.error < _TRUSTED and self._values.max() < INFEASIBLE:
            order, count = model(points).argsort(), max(count // 3, 2)
        values = yield points[order[:count]]
        self._x = np.vstack([self._x, points[order[:count]]])[-_REMEMBERED:]
        self._values = np.append(self._values, values)[-_REMEMBERED:]
        return np.append(order[values.argsort(kind="stable")], order[count:])
