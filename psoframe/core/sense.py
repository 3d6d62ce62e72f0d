"""Converts between values and losses. No other module changes a sign for maximising.

A *value* is what the objective returns. A *loss* is the same number arranged so that lower is
better: the value of a minimised problem, and the negated value of a maximised one. Optimizers,
traces and statistics work with losses, and users see values.
"""

from typing import TypeVar

from psoframe.core.task import Array

Numbers = TypeVar("Numbers", float, Array)


def to_loss(value: Numbers, maximize: bool) -> Numbers:
    """The loss of a value, or of each value in an array. A minimised array is not copied."""
    return -value if maximize else value


def to_value(loss: Numbers, maximize: bool) -> Numbers:
    """The value that has this loss: the inverse of `to_loss`."""
    return to_loss(loss, maximize)
