"""Tells whether a problem still gives a stored result, by evaluating the stored point again.

This catches changes that no hash can see, such as an edited database or another simulator.
"""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from psoframe.core.task import Array

Agreement = Literal["same", "noisy", "single precision", "changed"]
"""How new results compare with a stored one.

"same" means equal within rounding. "noisy" means that the new results vary, and that the stored one
lies within their noise. "single precision" means steady, and equal only to that precision.
"""

# Results count as equal within rounding: relative to themselves, or to a typical value. These are
# judgements, each a little above the error of a sum that is taken in another order.
_DOUBLE_PRECISION, _SINGLE_PRECISION, _SHARE_OF_TYPICAL = 1e-12, 1e-5, 1e-13

# The typical value may be a huge penalty, so its share is capped, well below the error floor.
_MOST_SLACK = 1e-10

# So many equal draws show a problem to be steady, although noise with few levels repeats itself.
_STEADY_DRAWS = 8
# A stored result lies within the noise if it is within 8 standard deviations of the mean. The limit
# is wide, and up to 30 draws are made, because noise may have heavy tails.
_DEVIATIONS, _FEWEST_NOISY_DRAWS, _MOST_NOISY_DRAWS = 8, 6, 30


def recheck(evaluate: Callable[[], Array], stored: Array, typical: float) -> Agreement:
    """Compare a stored result with new ones. An unchanged problem costs one evaluation.

    Args:
        evaluate: Evaluates the point, and returns its value followed by any constraints' values.
        stored: What `evaluate` returned when the point was stored.
        typical: The value at an ordinary point. It is the scale of rounding for a value near 0.
    """
    slack = np.zeros(len(stored))
    if math.isfinite(typical):
        slack[0] = min(_SHARE_OF_TYPICAL * abs(typical), _MOST_SLACK)

    def equal(first: Array, second: Array, precision: float = _DOUBLE_PRECISION) -> Any:
        return np.isclose(first, second, precision, slack, equal_nan=True)

    draws = np.empty((0, len(stored)))
    while len(draws) < _MOST_NOISY_DRAWS:
        if (draw := evaluate()).shape != stored.shape:
            return "changed"
        draws = np.vstack([draws, draw])
        steady, matched = equal(draws, draws[0]).all(), equal(draws, stored).any(axis=0)
        if matched.all():
            return "same" if steady else "noisy"
        if steady and len(draws) == _STEADY_DRAWS:
            return (
                "single precision"
                if equal(draws[0], stored, _SINGLE_PRECISION).all()
                else "changed"
            )
        if len(draws) >= _FEWEST_NOISY_DRAWS and (matched | _within_noise(draws, stored)).all():
            return "noisy"
    return "changed"


def _within_noise(draws: Array, stored: Array) -> NDArray[np.bool]:
    """For each column of `draws`, whether its noise explains the stored number."""
    mean, sd, _ = finite_moments(draws)
    return abs(stored - mean) <= _DEVIATIONS * sd


def finite_moments(draws: Array) -> tuple[Array, Array, Array]:
    """Return the mean, the SD and the count of each column's finite numbers. Too few give NaN."""
    finite = np.isfinite(draws)
    count = finite.sum(axis=0)
    with np.errstate(all="ignore"):
        mean = draws.sum(axis=0, where=finite) / count
        return mean, np.sqrt(((draws - mean) ** 2).sum(axis=0, where=finite) / (count - 1)), count
