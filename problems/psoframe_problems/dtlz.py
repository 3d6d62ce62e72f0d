"""The seven DTLZ problems, which have any number of objectives.

With m objectives, the first m - 1 variables set the place on the front, and the others set g, the
distance from it.
"""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from psoframe import InputError, Problem
from psoframe_problems.box import UNBOUNDED, Array
from psoframe_problems.numbered import members
from psoframe_problems.true_front import with_true_front

Number = Annotated[int, Ge(1), Le(7)]
Objectives = Annotated[int, Ge(2), Le(5)]

_ALPHA = 100  # DTLZ4 raises the positions to this power.
# The true front is computed from this many positions, for two objectives and for more.
_POSITIONS_ON_A_LINE, _POSITIONS = 200_001, 4096
# The two ranges of each position of DTLZ7 in which a point can be nondominated.
_DTLZ7_RANGES = ((0.0, 0.2514118360), (0.6316265307, 0.8594008566))


def dtlz(functions: Sequence[Number] | None = None, objectives: Objectives = 3) -> list[str]:
    """DTLZ1 to DTLZ7, or the ones numbered in `functions`.

    Source: Deb, Thiele, Laumanns and Zitzler (2005).
    """
    specs = members("dtlz_function", functions, range(1, 8))
    return specs if objectives == 3 else [f"{s[:-1]}, objectives={objectives})" for s in specs]


def dtlz_function(number: Number, dim: int, objectives: Objectives = 3) -> Problem:
    """One DTLZ problem on [0, 1]. It needs at least as many variables as objectives.

    On the front, all but the first `objectives - 1` variables are at the centre of the box, or for
    DTLZ6 and DTLZ7 at a wall, so also run shifted(dtlz). With four or five objectives, the fronts
    of DTLZ5 and DTLZ6 are not known, so none is stated.

    Source: Deb, Thiele, Laumanns and Zitzler (2005).
    """
    if dim < objectives:
        raise InputError(f"this DTLZ problem needs at least {objectives} dimensions, not {dim}.")

    def function(x: Array) -> Array:
        return _values(number, x[:, : objectives - 1], x[:, objectives - 1 :])

    bounds, at = [(0.0, 1.0)] * dim, 0.5 if number <= 5 else 0.0
    tags = {"title": f"DTLZ{number}"} | (UNBOUNDED if number <= 5 else {})
    if number in (5, 6) and objectives > 3:
        ends = np.full((2, dim), at)
        ends[:, : objectives - 1] = [[0], [1]]
        return Problem(
            function, bounds, vectorized=True, objectives=objectives, solution=ends, tags=tags
        )
    # The volume of the unit cube, less that of a simplex or of the positive part of a ball.
    ball = math.pi ** (objectives / 2) / math.gamma(objectives / 2 + 1) / 2**objectives
    volume = 1 - 1 / math.factorial(objectives) if number == 1 else 1 - ball if number < 5 else None
    return with_true_front(
        function, bounds, lambda: _positions(number, objectives), at, tags, volume
    )


def _values(number: int, position: Array, rest: Array) -> Array:
    if number == 7:
        g = 1 + 9 * rest.mean(axis=1, keepdims=True)
        waves = (position * (1 + np.sin(3 * np.pi * position))).sum(axis=1, keepdims=True)
        return np.hstack([position, (1 + g) * (position.shape[1] + 1) - waves])
    if number in (1, 3):
        terms = 100 * (1 + (rest - 0.5) ** 2 - np.cos(20 * np.pi * (rest - 0.5)))
    else:
        terms = rest**0.1 if number == 6 else (rest - 0.5) ** 2
    g = terms.sum(axis=1, keepdims=True)
    if number == 1:
        return (1 + g) / 2 * _products(position, 1 - position)
    if number == 4:
        position = position**_ALPHA
    if number in (5, 6):
        position = np.hstack([position[:, :1], (1 + 2 * g * position[:, 1:]) / (2 + 2 * g)])
    return (1 + g) * _products(np.cos(np.pi / 2 * position), np.sin(np.pi / 2 * position))


def _products(a: Array, b: Array) -> Array:
    """Return the columns a1 ... a(m-1), then a1 ... a(m-2) b(m-1), and so on to b1."""
    ones = np.ones((len(a), 1))
    return (np.hstack([ones, a.cumprod(axis=1)]) * np.hstack([b, ones]))[:, ::-1]


def _positions(number: int, objectives: int) -> Array:
    """Return positions that cover the front evenly, and that include its corners."""
    from scipy.stats import qmc

    if objectives == 2:
        position = np.linspace(0, 1, _POSITIONS_ON_A_LINE)[:, None]
        return position ** (1 / _ALPHA) if number == 4 else position
    corners = np.indices((2,) * (objectives - 1)).reshape(objectives - 1, -1).T
    u = qmc.Halton(objectives - 1, scramble=False).random(_POSITIONS)
    if number <= 4:  # These powers make a uniform sample on the simplex.
        u = u ** (1 / np.arange(objectives - 1, 0, -1))
    if 2 <= number <= 4:  # Take the angles of the directions of those points.
        f = _products(u, 1 - u)
        u = np.arctan2(f[:, 1:], np.sqrt((f * f).cumsum(axis=1))[:, :-1])[:, ::-1] * 2 / np.pi
    position = np.vstack([corners, u])
    if number == 7:
        (a, b), (c, d) = _DTLZ7_RANGES
        position = position * (b - a + d - c)
        return np.where(position <= b, position, position - b + c)
    return position ** (1 / _ALPHA) if number == 4 else position
