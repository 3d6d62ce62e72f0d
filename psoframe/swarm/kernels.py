"""Compiled twins of `arithmetic`: the same operations in the same order, for the same bits.

Compiled code checks no index, so each returns False, untouched, unless all its shapes agree.
"""

from typing import Any

import numpy as np
from numba import njit

from psoframe.core.task import Array

_ROWS, _ROW = "f8[:, ::1]", "f8[::1]"


@njit(f"b1({_ROWS}, {_ROWS}, {_ROWS}, intp[::1], f8, f8, f8, {_ROWS}, {_ROWS})", cache=True)
def pull(
    x: Array,
    v: Array,
    best_x: Array,
    guides: Any,
    w: float,
    c1: float,
    c2: float,
    r1: Array,
    r2: Array,
) -> bool:
    n, dim = x.shape
    if not (x.shape == v.shape == best_x.shape and r1.shape == r2.shape and len(guides) == n):
        return False
    if (r1.shape != (n, dim) and r1.shape != (n, 1)) or guides.min() < 0 or guides.max() >= n:
        return False
    for i in range(n):
        xi, vi, p, g = x[i], v[i], best_x[i], best_x[guides[i]]
        if r1.shape[1] == dim:
            for j in range(dim):
                vi[j] = vi[j] * w + (p[j] - xi[j]) * r1[i, j] * c1 + (g[j] - xi[j]) * r2[i, j] * c2
        else:
            for j in range(dim):
                vi[j] = vi[j] * w + (p[j] - xi[j]) * r1[i, 0] * c1 + (g[j] - xi[j]) * r2[i, 0] * c2
    return True


@njit(f"b1({_ROWS}, {_ROW}, {_ROWS}, {_ROW})", cache=True)
def remember(x: Array, values: Array, best_x: Array, best_values: Array) -> bool:
    if not (x.shape == best_x.shape and len(x) == len(values) == len(best_values)):
        return False
    for i in range(len(x)):
        if values[i] < best_values[i]:
            best_values[i] = values[i]
            for j in range(x.shape[1]):
                best_x[i, j] = x[i, j]
    return True


@njit(f"b1({_ROWS}, {_ROWS}, {_ROW}, {_ROW}, f8)", cache=True)
def confine(x: Array, v: Array, lower: Array, upper: Array, bounce: float) -> bool:
    if not (x.shape == v.shape and x.shape[1] == len(lower) == len(upper)):
        return False
    for i in range(len(x)):
        for j in range(x.shape[1]):
            at = x[i, j]
            if not lower[j] <= at <= upper[j]:
                x[i, j] = lower[j] if at < lower[j] else upper[j] if at > upper[j] else at
                v[i, j] *= bounce
    return True
