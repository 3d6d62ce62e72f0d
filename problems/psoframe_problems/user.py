"""Makes a problem from a user's own function, without a plugin."""

from typing import Any

from psoframe import Function, Problem
from psoframe_problems.box import Bounds


def python(
    function: Function,
    bounds: tuple[list[float], list[float]] | Bounds,
    dim: int,
    vectorized: bool = False,
    optimum: float | None = None,
    solution: float | list[float] | None = None,
    constraints: Function | list[Function] | None = None,
    steps: float | list[float] | None = None,
    maximize: bool | list[bool] = False,
    equalities: Function | list[Function] | None = None,
    tolerance: float = 1e-6,
    log: bool | list[bool] = False,
    categorical: bool | list[bool] = False,
    best_known: bool = False,
    objectives: int = 1,
    ideal: list[float] | None = None,
    nadir: list[float] | None = None,
) -> Problem:
    """Your own function, given by its path: python('model.py:loss', bounds=(-5, 5)).

    A file's path is relative to the experiment file if there is one, and otherwise to the working
    folder. A module's path, such as 'package.module:loss', works too. One pair of bounds suits any
    dimension, and a list of pairs fixes the dimension.

    The other settings are the arguments of `psoframe.Problem`. Give constraints by their paths too.
    Such a path may name a function, a SciPy constraint object, or a list of them.
    """
    one_pair = isinstance(bounds, tuple) and isinstance(bounds[0], float)
    box: Any = [bounds] * dim if one_pair else bounds
    return Problem(
        function,
        box,
        vectorized=vectorized,
        optimum=optimum,
        solution=[solution] * len(box) if isinstance(solution, float) else solution,
        constraints=constraints,
        steps=steps,
        maximize=maximize,
        equalities=equalities,
        tolerance=tolerance,
        log=log,
        categorical=categorical,
        best_known=best_known,
        objectives=objectives,
        ideal=ideal,
        nadir=nadir,
    )
