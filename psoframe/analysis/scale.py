"""The scale of a block's errors: the floor, the targets, and the places of runs with no result.

Errors up to the *floor* count as equal. The *targets* are the 51 errors that AOCC and the ECDF
count. Both are fixed for an ordinary problem with a stated optimum. Otherwise they are fitted to
the runs, so that the statistics do not depend on the objective's units.
"""

import math

import numpy as np

from psoframe.core.task import Array
from psoframe.core.trace import ERROR_TARGETS

FLOOR = 1e-8
"""The usual floor. It is the hardest of `ERROR_TARGETS`, and the precision of the BBOB suite."""

MAX_ERROR = 1e150
"""Errors are capped here, which leaves the larger floats free for runs with no result."""

INFEASIBLE, NO_VALUE, FAILED = 1e200, 1e250, 1e300
"""The errors given to runs with no result. Only their order matters.

With every run on one scale, medians and ranks need no special case.
"""

_SMALL_UNITS = 1e-4
"""If every run starts with a smaller error than this, the objective is taken to have small units.

It is a judgement: such a start leaves under four of the targets' ten decades to tell runs apart.
"""

_FEWEST_TINY_STARTS = 3
"""So many different first errors below `FLOOR` are taken to be no accident. It is a judgement."""

_LEAST_FLOOR = 1e-300  # Keeps a fitted floor above 0, so that it has a logarithm.


def scale_with_optimum(first_errors: Array, improved: bool, floor: float) -> tuple[float, Array]:
    """Return the floor and the targets of a block whose optimum is stated.

    Args:
        first_errors: The positive errors with which the runs started.
        improved: Whether any run improved on its first value.
        floor: The floor to use unless the objective has small units.
    """
    # Large first errors may be penalties. Ignore them if a quarter of the runs show small units.
    tiny_starts = set(first_errors[first_errors < FLOOR])
    if len(tiny_starts) >= max(_FEWEST_TINY_STARTS, first_errors.size / 4):
        first_errors = first_errors[first_errors < _SMALL_UNITS]
    if not (improved and first_errors.size and first_errors.max() < _SMALL_UNITS):
        return floor, ERROR_TARGETS
    # Scale by a power of ten, so that the easiest target lies just above every first error.
    unit = 10.0 ** math.ceil(math.log10(first_errors.max())) / ERROR_TARGETS[0]
    return FLOOR * unit, ERROR_TARGETS * unit


def scale_without_optimum(first_errors: Array, final_errors: list[float]) -> tuple[float, Array]:
    """Return the floor and the targets of a block whose errors are measured from the best found.

    Both arguments hold positive errors only. The floor lies a decade below every final error, so
    only the runs that found the best value are at the floor.
    """
    floor = min(final_errors) / 10 if final_errors else FLOOR * first_errors.min(initial=np.inf)
    floor = max(floor, _LEAST_FLOOR)
    if floor == np.inf:  # Every run has one and the same value.
        return FLOOR, ERROR_TARGETS
    top = max(float(np.median(first_errors)), floor) if first_errors.size else floor
    # The targets span at least ten decades, as the usual ones do. They start just below `top`,
    # which is some run's own error: whether that run reached it would depend on rounding.
    return floor, np.geomspace(0.999 * top, min(floor, 1e-10 * top), len(ERROR_TARGETS))
