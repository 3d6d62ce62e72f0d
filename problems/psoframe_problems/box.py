"""The `bounds` setting that the problems of any dimension share."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from psoframe import InputError, Problem

Array = NDArray[np.float64]
Bounds = tuple[float, float] | list[tuple[float, float]]
"""One `(low, high)` pair for all variables, or a list of pairs, which fixes the dimension."""

UNBOUNDED = {"domain": "unbounded"}
"""The tag for a formula that is defined outside its box, and is never better than its optimum."""


def pairs(bounds: Bounds, dim: int) -> list[tuple[float, float]]:
    """Return a `(low, high)` pair for each variable."""
    return bounds if isinstance(bounds, list) else [bounds] * dim


def on_diagonal(
    function: Callable[[Array], Array],
    bounds: Bounds,
    dim: int,
    at: float,
    optimum: float = 0.0,
    tags: dict[str, str] = UNBOUNDED,
) -> Problem:
    """Return a vectorized problem whose solution is (at, ..., at), which must be in the box."""
    box = Problem(function, pairs(bounds, dim))
    if (box.lower > at).any() or (box.upper < at).any():
        raise InputError(f"the bounds must include {at:g}, where the optimum is.")
    return Problem(
        function,
        pairs(bounds, dim),
        vectorized=True,
        optimum=optimum,
        solution=[at] * box.dim,
        tags=tags,
    )
