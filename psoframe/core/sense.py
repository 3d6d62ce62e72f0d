"""Converts between values and losses. No other module changes a sign for maximising.

A *value* is what the objective returns. A *loss* is the same number arranged so that lower is
better: the value of a minimised problem, and the negated value of a maximised one. Optimizers,
traces and statistics work with losses, and users see values.
"""

from typing import Any, TypeVar

import numpy as np

from psoframe.core.task import Array, Mask

Numbers = TypeVar("Numbers", float, Array)
Senses = bool | Mask
"""Whether the objective is maximised. For several objectives, an array with a flag for each."""


def to_loss(value: Numbers, maximize: Senses) -> Numbers:
    """The loss of a value, or of each value in an array. The result can be `value` itself."""
    if type(maximize) is np.ndarray:
        losses: Any = np.where(maximize, -value, value)
        return losses
    return -value if maximize else value


def to_value(loss: Numbers, maximize: Senses) -> Numbers:
    """The value that has this loss: the inverse of `to_loss`."""
    return to_loss(loss, maximize)
