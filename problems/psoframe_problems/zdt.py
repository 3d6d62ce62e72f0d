"""The five continuous ZDT problems, which have two objectives.

Each is f1(x1) and g(x2, ..., xn) h(f1, g). The front is where g has its minimum of 1.
"""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from psoframe import InputError, Problem
from psoframe_problems.box import UNBOUNDED, Array
from psoframe_problems.numbered import members
from psoframe_problems.true_front import with_true_front

Number = Literal[1, 2, 3, 4, 6]

_POSITIONS = 200_001  # The values of x1 from which the true front is computed.
_H: dict[int, Callable[[Array, Array], Array]] = {
    1: lambda f1, g: 1 - np.sqrt(f1 / g),
    2: lambda f1, g: 1 - (f1 / g) ** 2,
    3: lambda f1, g: 1 - np.sqrt(f1 / g) - f1 / g * np.sin(10 * np.pi * f1),
    4: lambda f1, g: 1 - np.sqrt(f1 / g),
    6: lambda f1, g: 1 - (f1 / g) ** 2,
}


def zdt(functions: Sequence[Number] | None = None) -> list[str]:
    """ZDT1 to ZDT4 and ZDT6, with two objectives, or the ones numbered in `functions`.

    Source: Zitzler, Deb and Thiele (2000).
    """
    return members("zdt_function", functions, _H)


def zdt_function(number: Number, dim: int) -> Problem:
    """One ZDT problem. The paper uses 30 variables for ZDT1 to ZDT3, and 10 for ZDT4 and ZDT6.

    On the front, every variable but the first is 0. That is a wall of the box, or for ZDT4 its
    centre, so also run shifted(zdt).

    Source: Zitzler, Deb and Thiele (2000).
    """
    if dim < 2:
        raise InputError(f"a ZDT problem needs at least 2 dimensions, not {dim}.")

    def function(x: Array) -> Array:
        f1, rest = x[:, 0], x[:, 1:]
        if number == 4:
            g = 1 + (10 + rest**2 - 10 * np.cos(4 * np.pi * rest)).sum(axis=1)
        else:
            g = 1 + 9 * rest.mean(axis=1) ** (0.25 if number == 6 else 1)
        if number == 6:
            f1 = 1 - np.exp(-4 * f1) * np.sin(6 * np.pi * f1) ** 6
        return np.column_stack([f1, g * _H[number](f1, g)])

    bounds = [(0.0, 1.0)] + [(-5.0, 5.0) if number == 4 else (0.0, 1.0)] * (dim - 1)
    tags = {"title": f"ZDT{number}"} | (UNBOUNDED if number == 4 else {})
    return with_true_front(
        function, bounds, lambda: np.linspace(0, 1, _POSITIONS)[:, None], 0, tags
    )
