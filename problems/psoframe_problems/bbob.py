"""The 24 noiseless BBOB functions, their affine mixtures, and their mixed-integer forms."""

import contextlib
import functools
import tempfile
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from psoframe import InputError, Problem
from psoframe_problems.box import UNBOUNDED, Array
from psoframe_problems.numbered import check_dim, members

Number = Annotated[int, Ge(1), Le(24)]

_NAMES = (
    *("sphere", "separable ellipsoid", "separable Rastrigin", "Büche-Rastrigin", "linear slope"),
    *("attractive sector", "step ellipsoid", "Rosenbrock", "rotated Rosenbrock", "ellipsoid"),
    *("discus", "bent cigar", "sharp ridge", "different powers", "Rastrigin", "Weierstrass"),
    *("Schaffer F7", "ill-conditioned Schaffer F7", "Griewank-Rosenbrock", "Schwefel"),
    *("Gallagher's 101 peaks", "Gallagher's 21 peaks", "Katsuura", "Lunacek bi-Rastrigin"),
)
_LAST_OF_GROUP = {
    5: "separable",
    9: "moderate conditioning",
    14: "high conditioning",
    19: "multimodal, strong structure",
    24: "multimodal, weak structure",
}
_MAX_DIMENSIONS = 1000  # ioh builds dense rotation matrices, in a time that grows as dim^3.
_MAX_INSTANCES = 200_000  # ioh's seed is 10000 * instance, which must fit a 32-bit integer.
_CACHED_COCO_PROBLEMS = 64  # Saves rebuilding a problem for each run, and bounds the memory.


def bbob(functions: Sequence[Number] | None = None) -> list[str]:
    """The 24 noiseless BBOB functions, or the ones numbered in `functions`.

    Source: Hansen, Finck, Ros and Auger (2009), as implemented by ioh.
    """
    return members("bbob_function", functions, range(1, 25))


def bbob_function(number: Number, dim: int, instance: int) -> Problem:
    """One BBOB function on [-5, 5]. Each instance has its own solution and optimal value.

    Source: Hansen, Finck, Ros and Auger (2009), as implemented by ioh.
    """
    import ioh

    _check_limits(dim, instance)
    function = ioh.get_problem(number, instance, dim, ioh.ProblemClass.BBOB)
    title = f"f{number} {_NAMES[number - 1]}"
    tags = {"name": function.meta_data.name, "title": title, "group": _group(number)}
    return _from_ioh(function, tags | {"bbob": str(number)} | UNBOUNDED)


def mabbob(functions: Sequence[Annotated[int, Ge(1)]] | None = None) -> list[str]:
    """The first 24 many-affine BBOB functions, or the ones numbered in `functions`.

    Source: Vermetten, Ye, Bäck and Doerr (2023), MA-BBOB, as implemented by ioh.
    """
    return members("mabbob_function", functions, range(1, 25))


def mabbob_function(number: Annotated[int, Ge(1)], dim: int) -> Problem:
    """A weighted mixture of BBOB functions on [-5, 5], with its solution anywhere in the box.

    `number` is ioh's instance number. It seeds the weights, so each number gives a different
    function. The problem's group is the group of the BBOB function with the largest weight.

    Source: Vermetten, Ye, Bäck and Doerr (2023), MA-BBOB, as implemented by ioh.
    """
    import ioh

    _check_limits(dim, number)
    function = ioh.problem.ManyAffine(number, dim)
    group = _group(int(np.argmax(function.weights)) + 1)
    return _from_ioh(function, {"title": f"MA-BBOB {number}", "group": group})


def bbob_mixint(functions: Sequence[Number] | None = None) -> list[str]:
    """The 24 mixed-integer BBOB functions, or the ones numbered in `functions`.

    Source: Tušar, Brockhoff and Hansen (2019), as implemented by coco-experiment.
    """
    return members("bbob_mixint_function", functions, range(1, 25))


def bbob_mixint_function(number: Number, dim: int, instance: int) -> Problem:
    """One mixed-integer BBOB function. The first four fifths of its variables are integers.

    The integer variables have 2, 4, 8 or 16 values. The dimension is 5, 10, 20, 40, 80 or 160.

    Source: Tušar, Brockhoff and Hansen (2019), as implemented by coco-experiment.
    """
    check_dim("bbob_mixint", dim, (5, 10, 20, 40, 80, 160))
    _check_limits(dim, instance)
    function, solution = _from_coco(number, dim, instance)
    return Problem(
        function,
        np.column_stack([function.lower_bounds, function.upper_bounds]),
        optimum=function(solution),
        solution=solution,
        steps=np.arange(dim) < function.number_of_integer_variables,
        tags={
            "title": f"mixint f{number} {_NAMES[number - 1]}",
            "group": _group(number),
            "bbob-mixint": str(number),
        },
    )


def _check_limits(dim: int, instance: int) -> None:
    if not 2 <= dim <= _MAX_DIMENSIONS:
        raise InputError(f"BBOB functions have 2 to {_MAX_DIMENSIONS:,} dimensions, not {dim}.")
    if instance > _MAX_INSTANCES:
        raise InputError(f"BBOB instances go up to {_MAX_INSTANCES:,}, not {instance:,}.")


def _group(number: int) -> str:
    return next(name for last, name in _LAST_OF_GROUP.items() if number <= last)


def _from_ioh(function: Any, tags: dict[str, str]) -> Problem:
    return Problem(
        lambda x: function(x.tolist()),
        [(-5.0, 5.0)] * function.meta_data.n_variables,
        vectorized=True,
        optimum=function.optimum.y,
        solution=np.clip(function.optimum.x, -5.0, 5.0),
        tags=tags,
    )


@functools.lru_cache(maxsize=_CACHED_COCO_PROBLEMS)
def _from_coco(number: int, dim: int, instance: int) -> tuple[Any, Array]:
    """Return COCO's mixed-integer function, and its solution."""
    import cocoex

    which = f"function_indices: {number} dimensions: {dim}"
    function = cocoex.Suite("bbob-mixint", f"instances: {instance}", which).get_problem(0)
    # COCO reveals the solution only by writing a file into the working folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        function._best_parameter("print")
        return function, np.loadtxt("._bbob_problem_best_parameter.txt")
