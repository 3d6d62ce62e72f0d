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

# The minimum standard deviation of a stepped variable, in steps. With much less, rounding would
# always give the same value, and the variable could never change again.
_MARGIN = 0.2
# The screening model is fitted to this many of the latest points.
_SCREEN_MEMORY = 150
# The model is used while its relative error is below this.
_MAX_SCREEN_ERROR = 0.4
# It then lets one point in three be evaluated, and at least two.
_EVALUATED_ONE_IN, _MIN_EVALUATED = 3, 2

_Ordering = Generator[Array, Array, NDArray[np.intp]]


def evolve(task: Task, mean: Array, sigma: float, size: int) -> Search:
    """Run CMA-ES in the unit cube, until its steps become too short or diverge."""
    strategy, stepped = CMAES(mean, sigma, size), task.steps.any()
    mu, min_deviations = strategy.mu, _MARGIN * task.steps
    screen = _Screen(task.dim) if is_costly(task) and not stepped else None
    while not strategy.exhausted:
        z = strategy.normal_rows(task.rng)
        y = strategy.steps(z)
        x = strategy.mean + strategy.sigma * y
        if stepped:
            # Stretch the steps up to the margin. This moves the mean, but not C or the paths.
            stretch = strategy.sigma * y * np.maximum(min_deviations / strategy.deviations - 1, 0)
            x += stretch
        order = yield from screen.order(mirror(x)) if screen else _order(mirror(x))
        if stepped:
            strategy.mean += strategy.weights[:mu] @ stretch[order[:mu]]
        strategy.update(z.take(order, 0), y.take(order, 0))


def _order(points: Array) -> _Ordering:
    """Evaluate all points, and return their indices with the best first."""
    return (yield points).argsort(kind="stable")


class _Screen:
    """Saves evaluations by ranking points with a quadratic model, as in lq-CMA-ES."""

    def __init__(self, dim: int) -> None:
        self._x, self._values = np.empty((0, dim)), np.empty(0)

    def order(self, points: Array) -> _Ordering:
        """Return the indices of `points`, best first.

        If the model is accurate, only the points that it ranks best are evaluated. The others keep
        the model's order.
        """
        order, count = np.arange(len(points)), len(points)
        model = self._accurate_model()
        if model is not None:
            order = model(points).argsort()
            count = max(count // _EVALUATED_ONE_IN, _MIN_EVALUATED)
        values = yield points[order[:count]]
        self._x = np.vstack([self._x, points[order[:count]]])[-_SCREEN_MEMORY:]
        self._values = np.append(self._values, values)[-_SCREEN_MEMORY:]
        return np.append(order[values.argsort(kind="stable")], order[count:])

    def _accurate_model(self) -> QuadraticModel | None:
        count, dim = self._x.shape
        if count <= dim + 2:  # Too few points to test even a plane and a round bowl.
            return None
        model = QuadraticModel.fit(self._x, self._values)
        if model and model.error < _MAX_SCREEN_ERROR and self._values.max() < INFEASIBLE:
            return model
        return None
