"""The constrained suite of the CEC competition of 2006, computed by pygmo."""

import functools
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from psoframe import Problem
from psoframe_problems.box import Array
from psoframe_problems.numbered import members

Number = Annotated[int, Ge(1), Le(24)]

_TOLERANCE = 1e-4  # The competition's tolerance for equalities.
_NO_FEASIBLE_POINT = 20  # The number of the one problem that has no known feasible point.


def cec2006(functions: Sequence[Number] | None = None) -> list[str]:
    """The 24 constrained problems of CEC2006, or the ones numbered in `functions`.

    Source: Liang et al. (2006), as implemented by pygmo, whose wheels are for Linux only.
    """
    return members("cec2006_function", functions, range(1, 25))


def cec2006_function(number: Number) -> Problem:
    """One CEC2006 problem, g01 to g24, of fixed dimension. Equalities have a tolerance of 1e-4.

    The optimum is the value at the best known point. g20 has no known feasible point, and so no
    optimum. The competition's budget is 500,000, with 25 runs.

    Source: Liang et al. (2006), as implemented by pygmo.
    """
    import pygmo

    source = pygmo.cec2006(number)
    problem = pygmo.problem(source)
    known = number != _NO_FEASIBLE_POINT
    # pygmo returns one vector: the objective, then the equalities, then the inequalities.
    split = 1 + problem.get_nec()

    # The cache lets the objective and the constraints share one computation for each batch.
    @functools.lru_cache(maxsize=1)
    def fitness(points: bytes) -> Array:
        rows = np.frombuffer(points).reshape(-1, problem.get_nx())
        return np.reshape([problem.fitness(row) for row in rows], (-1, problem.get_nf()))

    def columns(x: Array, which: int | slice) -> Array:
        return fitness(x.tobytes())[:, which].copy()

    equalities = functools.partial(columns, which=slice(1, split))
    inequalities = functools.partial(columns, which=slice(split, None))
    return Problem(
        functools.partial(columns, which=0),
        np.column_stack(problem.get_bounds()),
        vectorized=True,
        optimum=problem.fitness(source.best_known())[0] if known else None,
        best_known=known,
        solution=source.best_known() if known else None,
        constraints=inequalities if problem.get_nic() else None,
        equalities=equalities if problem.get_nec() else None,
        tolerance=_TOLERANCE,
        tags={
            "title": f"CEC2006 g{number:02}",
            "group": "equalities" if problem.get_nec() else "inequalities",
        },
    )
