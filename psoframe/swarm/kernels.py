"""numba versions of the functions in `arithmetic`.

Each kernel does the same operations in the same order as the NumPy code, so the results are
bit-identical. Compiled code does not check indices. Each kernel therefore checks the shapes first,
and returns False without changing anything if they do not agree.
"""

from typing import Any

from numba import njit

from psoframe.core.task import Array

# numba's notation for C-contiguous float64 arrays.
_MATRIX, _VECTOR = "f8[:, ::1]", "f8[::1]"


@njit(
    f"b1({_MATRIX}, {_MATRIX}, {_MATRIX}, intp[::1], f8, f8, f8, {_MATRIX}, {_MATRIX})", cache=True
)
def update_velocities(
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
        else:  # One r1 and one r2 for the whole particle.
            for j in range(dim):
                vi[j] = vi[j] * w + (p[j] - xi[j]) * r1[i, 0] * c1 + (g[j] - xi[j]) * r2[i, 0] * c2
    return True


@njit(f"b1({_MATRIX}, {_VECTOR}, {_MATRIX}, {_VECTOR})", cache=True)
def update_bests(x: Array, values: Array, best_x: Array, best_values: Array) -> bool:
    if not (x.shape == best_x.shape and len(x) == len(values) == len(best_values)):
        return False
    for i in range(len(x)):
        if values[i] < best_values[i]:
            best_values[i] = values[i]
            for j in range(x.shape[1]):
                best_x[i, j] = x[i, j]
    return True


@njit(f"b1({_MATRIX}, {_MATRIX}, {_VECTOR}, {_VECTOR}, f8)", cache=True)
def confine(x: Array, v: Array, lower: Array, upper: Array, bounce: float) -> bool:
    if not (x.shape == v.shape and x.shape[1] == len(lower) == len(upper)):
        return False
    for i in range(len(x)):
        for j in range(x.shape[1]):
            if not lower[j] <= x[i, j] <= upper[j]:  # True for NaN, which stays NaN.
                if x[i, j] < lower[j]:
                    x[i, j] = lower[j]
                elif x[i, j] > upper[j]:
                    x[i, j] = upper[j]
                v[i, j] *= bounce
    return True
