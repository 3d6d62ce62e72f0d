"""Tests whether a problem's solution lies at the centre or on the diagonal of the box.

Many optimizers drift to these places whatever the objective is, so such problems flatter them.
"""

import numpy as np

from psoframe.core.problem import Problem
from psoframe.core.task import Array

# How close counts as "near", as a share of the box's width. The value is just large enough that
# Rosenbrock's solution (1, ..., 1) in [-30, 30] counts as centred.
_NEAR = 0.02


def is_centred(problem: Problem) -> bool:
    """Whether the solution is at or near the centre of the box, or the origin."""
    if problem.solution is None:
        return False
    solution, lower, upper = _located(problem)
    places, reach = (lower / 2 + upper / 2, 0.0), _NEAR * (upper - lower)
    return bool(solution.size) and any((np.abs(solution - p) <= reach).all() for p in places)


def is_diagonal(problem: Problem) -> bool:
    """Whether the solution has three or more free variables, all with nearly the same value."""
    if problem.solution is None:
        return False
    solution, lower, upper = _located(problem)
    if np.count_nonzero(width := upper - lower) < 3:
        return False
    solution, lower, width = (a[width > 0] for a in (solution, lower, width))
    shares = (solution - lower) / width
    return bool(np.ptp(shares) <= _NEAR or np.ptp(solution) <= _NEAR * width.min())


def _located(problem: Problem) -> tuple[Array, Array, Array]:
    """Return the solution and the bounds. Variables that vary along a front are left out."""
    rows = np.atleast_2d(np.asarray(problem.solution))
    is_shared = np.ptp(rows, axis=0) == 0
    if problem.objectives > 1:  # On a grid, the points of a front often share a value by chance.
        is_shared &= problem.steps == 0
    return rows[0, is_shared], problem.lower[is_shared], problem.upper[is_shared]
