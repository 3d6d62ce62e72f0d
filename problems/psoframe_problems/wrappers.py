"""Wrappers that shift or rotate a problem, to expose optimizers that favour a place or an axis."""

import zlib
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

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

    With several objectives, only the variables that are constant along the front are moved.
    """
    old, is_constant = _solution(problem)
    share = _rng("shifted", problem, instance).uniform(_MARGIN, 1 - _MARGIN, problem.dim)
    new = problem.lower + share * (problem.upper - problem.lower)
    solution = np.where(is_constant, new, np.asarray(problem.solution))
    return _transformed(
        lambda x: np.where(is_constant, (x - new) + old, x), problem, solution, "shifted"
    )


def rotated(problem: Problem, instance: int) -> Problem:
    """A problem rotated at random about its solution, which makes its variables interact.

    Each instance has its own rotation. It is applied with each variable scaled by the width of its
    range. Points that fall outside the original box are treated as in `shifted`. With several
    objectives, only the variables that are constant along the front are rotated.
    """
    from scipy.stats import special_ortho_group

    centre, is_constant = _solution(problem)
    centre = centre * is_constant  # The other variables then pass through without rounding.
    if problem.dim > _MAX_ROTATED_DIM:
        raise InputError(
            f"a rotated problem has at most {_MAX_ROTATED_DIM:,} dimensions, not {problem.dim:,}."
        )
    width = problem.upper - problem.lower
    free = np.flatnonzero(width * is_constant)
    matrix = np.eye(problem.dim)
    if len(free) > 1:
        rng = _rng("rotated", problem, instance)
        rotation = special_ortho_group.rvs(len(free), random_state=rng)
        matrix[np.ix_(free, free)] = rotation * width[free] / width[free, None]
    solution = np.asarray(problem.solution)
    return _transformed(lambda x: (x - centre) @ matrix + centre, problem, solution, "rotated")


def _solution(problem: Problem) -> tuple[Array, NDArray[np.bool]]:
    """Return a solution, and mark the variables in which all the problem's solutions agree.

    Raises:
        InputError: The problem cannot be wrapped.
    """
    if problem.log.any():
        raise InputError("a problem with a log variable cannot be moved. Run it as it is.")
    if problem.steps.any() or problem.constrained:
        raise InputError(
            "a stepped or constrained problem would lose its optimum. Run it as it is."
        )
    if problem.solution is None:
        raise InputError("the problem must state its solution, so that it can be kept in the box.")
    rows = np.atleast_2d(problem.solution)
    is_constant = np.ptp(rows, axis=0) == 0
    if problem.objectives > 1 and (len(rows) < 2 or not is_constant.any()):
        raise InputError(
            "with several objectives, the solution must be two or more points of the front, which "
            "agree in the variables that are to be moved."
        )
    return rows[0], is_constant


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
    old, _ = _solution(problem)
    mirror_lower, mirror_upper = old == lower, old == upper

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
        objectives=problem.objectives,
        ideal=problem.ideal,
        nadir=problem.nadir,
        front=problem.front,
        tags={
            key: f"{value}, {title_suffix}" if key == "title" else value
            for key, value in problem.tags.items()
            if key in ("title", "group", "domain", "floor")
        },
    )
