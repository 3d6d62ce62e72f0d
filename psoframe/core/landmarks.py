"""Tests whether a problem's solution lies at the centre or on the diagonal of the box.

Many optimizers drift to these places whatever the objective is, so such problems flatter them.
"""

import numpy as np

from psoframe.core.problem import Problem

# How close counts as "near", as a share of the box's width. The value is just large enough that
# Rosenbrock's solution (1, ..., 1) in [-30, 30] counts as centred.
_NEAR = 0.02


def is_centred(problem: Problem) -> bool:
    """Whether the solution is at or near the centre of the box, or the origin."""
    if problem.solution is None:
        return False
    reach = _NEAR * (problem.upper - problem.lower)
    places = (problem.lower / 2 + problem.upper / 2, 0.0)
    return any(bool((np.abs(problem.solution - place) <= reach).all()) for place in places)


def is_diagonal(problem: Problem) -> bool:
    """Whether the solution has three or more free variables, all with nearly the same value."""
    width = problem.upper - problem.lower
    if problem.solution is None or np.count_nonzero(width) < 3:
        return False
    solution, lower, width = (a[width > 0] for a in (problem.solution, problem.lower, width))
    shares = (solution - lower) / width
    return bool(np.ptp(shares) <= _NEAR or np.ptp(solution) <= _NEAR * width.min())
