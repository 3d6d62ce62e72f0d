"""The arithmetic of one step, in place. It is the hot path of every swarm.

With the `fast` extra each function has a compiled twin in `kernels` that gives the same bits, so
a process may change over at any moment. It does so once it has spent about as long in here as
loading numba takes: a short job never pays for that. PSOFRAME_FAST=1 changes over at once, and
PSOFRAME_FAST=0 never does. A kernel leaves to NumPy the arrays that it was not compiled for: it
raises TypeError or returns False, having changed nothing.
"""

import contextlib
import importlib
import math
import os
from time import thread_time
from typing import Any

import numpy as np

from psoframe.core.task import Array

_SECONDS_BEFORE_LOADING = {"0": math.inf, "1": 0.0}.get(os.environ.get("PSOFRAME_FAST", ""), 1.0)
_TIMED_ONE_IN = 16  # Reading the clock is not free either.


class _Changeover:
    """Adds up the time spent in NumPy, and loads the kernels when that is due."""

    def __init__(self) -> None:
        self.kernels: Any = None
        self.calls = 0
        self._left = _SECONDS_BEFORE_LOADING

    def charge(self, seconds: float) -> None:
        self._left -= seconds
        if self._left <= 0:
            self._left = math.inf
            # Without numba, or a folder for its cache, NumPy does the same work.
            with contextlib.suppress(ImportError, RuntimeError):
                self.kernels = importlib.import_module("psoframe.swarm.kernels")


_changeover = _Changeover()


def pull(
    x: Array,
    v: Array,
    best_x: Array,
    guides: Any,
    w: float | Array,
    c1: float | Array,
    c2: float | Array,
    r1: Array,
    r2: Array,
) -> None:
    """v = w v + c1 r1 (p - x) + c2 r2 (g - x), with g the personal best of each guide."""
    if _changeover.kernels and type(w) is type(c1) is type(c2) is float:
        try:
            if _changeover.kernels.pull(x, v, best_x, guides, w, c1, c2, r1, r2):
                return
        except TypeError:
            pass
    _changeover.calls += 1
    began = thread_time() if _changeover.calls % _TIMED_ONE_IN == 1 else None
    v *= w
    term = best_x - x
    term *= r1
    term *= c1
    v += term
    term = best_x.take(guides, axis=0)
    term -= x
    term *= r2
    term *= c2
    v += term
    if began is not None:  # The other two functions take about as long again.
        _changeover.charge(2 * _TIMED_ONE_IN * (thread_time() - began))


def remember(x: Array, values: Array, best_x: Array, best_values: Array) -> None:
    """Each particle that has improved takes its position as its personal best."""
    try:
        if _changeover.kernels and _changeover.kernels.remember(x, values, best_x, best_values):
            return
    except TypeError:
        pass
    better = values < best_values
    np.copyto(best_values, values, where=better)
    rows = better.nonzero()[0]
    best_x[rows] = x.take(rows, axis=0)


def confine(x: Array, v: Array, lower: Array, upper: Array, bounce: float) -> None:
    """Stop at the wall, and multiply the velocity of a coordinate that hit it by `bounce`."""
    try:
        if _changeover.kernels and _changeover.kernels.confine(x, v, lower, upper, bounce):
            return
    except TypeError:
        pass
    inside = np.minimum(np.maximum(x, lower), upper)
    hit = inside != x
    if np.count_nonzero(hit):
        np.copyto(x, inside, where=hit)
        np.multiply(v, bounce, out=v, where=hit)
