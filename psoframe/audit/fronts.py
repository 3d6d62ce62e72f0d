"""The problems with two objectives on which an optimizer that takes several is audited."""

import numpy as np

from psoframe.audit.functions import HALF_WIDTH, Rows
from psoframe.core.hypervolume import hypervolume
from psoframe.core.problem import Problem
from psoframe.core.run import Run
from psoframe.core.task import Array

_BEST_HYPERVOLUME = 2 / 3  # The area above 1 - sqrt(f1), in the unit square.


def two_objectives(distance: Rows, dim: int, optimum: Array | float = 0.0) -> Problem:
    """Return a problem in the style of ZDT, whose front is f2 = 1 - sqrt(f1).

    The first variable sets the place along the front. The front is reached where the others equal
    `optimum`, at which `distance` is 0.
    """

    def function(x: Array) -> Array:
        f1, g = x[:, 0] / (2 * HALF_WIDTH) + 0.5, 1 + distance(x[:, 1:] - optimum)
        return np.column_stack([f1, g - np.sqrt(f1 * g)])

    return Problem(function, [(-HALF_WIDTH, HALF_WIDTH)] * dim, vectorized=True, objectives=2)


def gap(run: Run) -> float:
    """Return how far the hypervolume of a run on such a problem falls short of the best."""
    return _BEST_HYPERVOLUME - hypervolume(run.best.value)
