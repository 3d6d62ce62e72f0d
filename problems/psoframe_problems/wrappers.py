"""Wrappers that shift or rotate a problem, to expose optimizers that favour a place or an axis."""

import zlib
from collections.abc import Callable

import numpy as np

from psoframe import InputError, Problem
from psoframe_problems.box import Array

# A shifted solution stays this share of each range away from the bounds, as in the CEC suites.
_MARGIN = 0.1
_MAX_ROTATED_DIM = 5000  # The rotation is a dense matrix, which takes 200 MB at this size.


def shifted(problem: Problem, instance: int) -> Problem:
    """A problem with its solution moved to a random place in the middle 80% of the box.

    Each instance has its own shift. After the shift, part of the box lies outside the original box.
    A problem with the tag domain="unbounded" is simply evaluated there, as in the CEC suites. Any
    other problem may be undefined there, or better than its optimum, so such a point is clipped to
    the original box. At a bound that the solution lies on, the point is mirrored instead. No
    penalty is added, and the stated optimum remains the true one.
    """
    old = _solution(problem)
    share = _rng("shifted", problem, instance).uniform(_MARGIN, 1 - _MARGIN, problem.dim)
    new = problem.lower + share * (problem.upper - problem.lower)
    return _transformed(lambda x: (x - new) + old, problem, new, "shifted")


def rotated(problem: Problem, instance: int) -> Problem:
    """A problem rotated at random about its solution, which makes its variables interact.

    Each instance has its own rotation. It is applied with each variable scaled by the width of its
    range. Points that fall outside the original box are treated as in `shifted`.
    """
    from scipy.stats import special_ortho_group

    centre = _solution(problem)
    if problem.dim > _MAX_ROTATED_DIM:
        raise InputError(
            f"a rotated problem has at most {_MAX_ROTATED_DIM:,} dimensions, not {problem.dim:,}."
        )
    width = problem.upper - problem.lower
    free = np.flatnonzero(width)
    matrix = np.eye(problem.dim)
    if len(free) > 1:
        rng = _rng("rotated", problem, instance)
        rotation = special_ortho_group.rvs(len(free), random_state=rng)
        matrix[np.ix_(free, free)] = rotation * width[free] / width[free, None]
    return _transformed(lambda x: (x - centre) @ matrix + centre, problem, centre, "rotated")


def _solution(problem: Problem) -> Array:
    """Return the problem's solution. Raise an `InputError` if the problem cannot be wrapped."""
    if problem.log.any():
        raise InputError("a problem with a log variable cannot be moved. Run it as it is.")
    if problem.steps.any() or problem.constrained:
        raise InputError(
            "a stepped or constrained problem would lose its optimum. Run it as it is."
        )
    if problem.solution is None:
        raise InputError("the problem must state its solution, so that it can be kept in the box.")
    return problem.solution


def _rng(wrapper: str, problem: Problem, instance: int) -> np.random.Generator:
    """Return a generator that depends on the wrapper, the box and the instance, but on no run."""
    box = np.array([problem.lower, problem.upper], dtype="<f8").tobytes()
    return np.random.default_rng([zlib.crc32(wrapper.encode()), zlib.crc32(box), instance])


def _transformed(
    transform: Callable[[Array], Array], problem: Problem, solution: Array, title_suffix: str
) -> Problem:
    """Return the problem `x -> problem(transform(x))` on the same box, solved at `solution`."""
    lower, upper = problem.lower, problem.upper
    # Clipping at a bound that the solution lies on would make a whole region optimal. So points
    # beyond such a bound are mirrored instead.
    mirror_lower, mirror_upper = _solution(problem) == lower, _solution(problem) == upper

    def function(x: Array) -> Array:
        inner = transform(x)
        if problem.tags.get("domain") == "unbounded":
            return problem(inner)
        clipped = inner.clip(lower, upper)
        mirrored = np.where(inner < lower, mirror_lower, mirror_upper)
        return problem((clipped + mirrored * (clipped - inner)).clip(lower, upper))

    return Problem(
        function,
        np.column_stack([lower, upper]),
        vectorized=True,
        optimum=problem.optimum,
        best_known=problem.best_known,
        solution=solution,
        maximize=problem.maximize,
        tags={
            key: f"{value}, {title_suffix}" if key == "title" else value
            for key, value in problem.tags.items()
            if key in ("title", "group", "domain", "floor")
        },
    )
