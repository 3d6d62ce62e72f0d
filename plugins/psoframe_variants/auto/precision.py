"""How precise an objective's values are: tests for noise and rounding, and a step to suit them."""

import math
from decimal import Decimal

import numpy as np

from psoframe_variants.parts.series import Array

# Two values of the same point differ by noise if they differ by more than this fraction.
_NOISE_RTOL = 1e-9
# The number of values that are examined. A few are enough to show their grid.
_EXAMINED = 16
# Values count as rounded if their grid is this many times coarser than that of a float64. The last
# few bits or digits can be zero by chance.
_COARSE_FACTOR = 1e4
# A step should change the value by this many times the resolution or the noise.
_TARGET_CHANGE = 300
# A step is kept if it falls short of that target by no more than this factor.
_TOLERATED_SHORTFALL = 10
# The longest step in the unit cube, without and with noise. Longer steps blur the gradient.
_MAX_STEP, _MAX_NOISY_STEP = 1e-3, 1e-2


def differ(first: float, second: float, atol: float = 0.0) -> bool:
    """Return whether two values of one point differ by more than rounding, and more than `atol`."""
    return not math.isclose(first, second, rel_tol=_NOISE_RTOL, abs_tol=atol)


def resolution(values: Array) -> float:
    """Return the spacing of the binary or decimal grid that `values` lie on; 0 at full precision.

    The values should be close together, since the grid of a float widens with its magnitude.
    """
    sample = [value for value in values[:_EXAMINED].tolist() if value and math.isfinite(value)]
    if not sample:
        return 0.0
    ratios = [value.as_integer_ratio() for value in sample]
    binary = min((top & -top) / bottom for top, bottom in ratios)  # n & -n is n's lowest set bit.
    decimal = 10.0 ** min(int(Decimal(repr(v)).normalize().as_tuple().exponent) for v in sample)
    spacing = max(binary, decimal)
    return spacing if spacing > _COARSE_FACTOR * math.ulp(min(map(abs, sample))) else 0.0


def difference_step(step: float, value: float, neighbours: Array, noise: float = 0.0) -> float:
    """Return a step whose differences stand out from rounding and noise; never less than `step`.

    Args:
        step: The step that was tried.
        value: The value at the centre.
        neighbours: The values one `step` away from the centre.
        noise: The size of the objective's noise, if any.
    """
    with np.errstate(invalid="ignore"):
        change = float(np.median(np.abs(neighbours - value)))
    target = _TARGET_CHANGE * max(resolution(np.append(value, neighbours)), noise)
    if not change < target / _TOLERATED_SHORTFALL:  # Also true if the change is NaN.
        return step
    growth = target / change if change else _TARGET_CHANGE
    longest = _MAX_NOISY_STEP if noise else _MAX_STEP
    return min(step * growth, max(longest, step))
