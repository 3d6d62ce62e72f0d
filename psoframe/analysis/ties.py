"""Makes results equal if they differ only by rounding, so that every test sees them as ties."""

import numpy as np

from psoframe.core.task import Array

DOUBLE_ROUNDING = 16 * np.finfo(float).eps
"""The relative error that a few floating-point operations collect. It is a judgement."""

# Runs that end in one local optimum differ in the last digits of a long calculation. These shares
# are judgements. The one for errors covers the ten digits that COCO prints. The one for values is
# smaller, because a value may be mostly a constant offset.
_SHARE_OF_ERROR, _SHARE_OF_VALUE = 1e-9, 1e-11
_SINGLE_ROUNDING = 4 * float(np.finfo(np.float32).eps)
_SINGLE_BITS = 24  # in the significand of a single-precision float
# Multiples of this, such as 4000000.5, are more likely exact than rounded.
_EXACT_FRACTION = 1 / 64

_UNITS = 10.0 ** -np.arange(9)  # The last digits that `may_be_rounded_copy` tries, down to 1e-8.
_SHARE_OF_UNIT = 1e-4  # Adding an optimum and subtracting it again may move a number this far.


def tolerances(errors: Array, values: Array, floor: float | None) -> Array:
    """Return, for each run, the difference in error below which another run ties with it.

    Args:
        errors, values: The runs' final errors and final values.
        floor: The block's floor if its optimum is stated, and otherwise None.
    """
    share = DOUBLE_ROUNDING if floor else _SHARE_OF_VALUE
    if is_single_precision(values):
        share = _SINGLE_ROUNDING
    least = np.maximum(floor, _SHARE_OF_ERROR * errors) if floor else 0.0
    return np.maximum(share * abs(values), least)


def is_single_precision(values: Array) -> bool:
    """Whether all values fit a single-precision float, and some fraction needs most of its bits."""
    bits = np.frexp(values)[0] * 2.0**_SINGLE_BITS
    is_long = (bits % 4 != 0) & (values % _EXACT_FRACTION != 0)
    return bool((bits % 1 == 0).all() and is_long.any())


def merge_close(errors: Array, tolerance: Array) -> Array:
    """Return the errors, with each group of close ones set to its lowest member.

    A group holds the errors that exceed its lowest by less than that one's tolerance. Groups are
    therefore narrow: a chain of small steps does not join errors that are far apart.
    """
    merged, lowest, reach = errors.copy(), -np.inf, -np.inf
    for i in np.lexsort((-tolerance, errors)):
        if errors[i] >= reach and errors[i] > lowest:
            lowest, reach = errors[i], errors[i] + tolerance[i]
        merged[i] = lowest
    return merged


def round_alike(errors: Array, rounding: Array) -> Array:
    """Return the errors, with those that would be printed as a rounded one set equal to it.

    `rounding` is half a unit of each error's last digit, or 0 for an error that was not rounded.
    The most coarsely rounded errors go first.
    """
    result, free = errors.copy(), np.ones(len(errors), bool)
    for i in np.lexsort((errors, -rounding))[: np.count_nonzero(rounding)]:
        if free[i]:
            alike = free & (abs(errors - errors[i]) <= rounding[i] * (1 + _SHARE_OF_ERROR))
            result[alike], free[alike] = errors[i], False
    return result


def may_be_rounded_copy(short: Array, rounding: Array, other: Array) -> bool:
    """Whether most of `other` would tie with `short` if that had no more digits than it shows.

    Numbers such as 229 and 12 may be exact or rounded. `rounding` is what was assumed of them, and
    runs that tie under that assumption do not count.
    """
    if not (short.any() and other.size):
        return False
    for unit in _UNITS:
        if np.allclose(short / unit, (short / unit).round(), rtol=0, atol=_SHARE_OF_UNIT):
            gaps = abs(other[:, None] - short)
            tie_width = np.maximum(rounding * (1 + _SHARE_OF_ERROR), _SHARE_OF_UNIT * unit)
            already_ties = (gaps <= tie_width).any(axis=1)
            would_tie = (gaps < unit / 2).any(axis=1)
            return bool((would_tie & ~already_ties).mean() >= 0.5)
    return False
