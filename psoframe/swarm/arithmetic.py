"""The in-place array operations of one step, where a swarm spends most of its time.

With the `fast` extra, each function has a numba version in `kernels`. Both versions give
bit-identical results, so a process can switch to numba at any moment. It switches once it has
spent about as long in these functions as loading numba takes, so a short job never loads numba.
PSOFRAME_FAST=1 switches on the first step, and PSOFRAME_FAST=0 never switches.

A kernel changes nothing if it cannot handle its arguments. It raises TypeError for a dtype or a
memory layout that it was not compiled for, and returns False for shapes that do not agree. The
NumPy code then runs instead.
"""

import contextlib
import importlib
import math
import os
from time import thread_time
from typing import Any

import numpy as np

from psoframe.core.task import Array

# Loading numba and the cached kernels takes roughly this many seconds.
_LOADING_SECONDS = 1.0
_FORCED_DELAYS = {"0": math.inf, "1": 0.0}
# Reading the clock costs time too, so only one call in this many is timed.
_TIMED_ONE_IN = 16
# A rough ratio of the time in all three functions to the time in `update_velocities`.
_TOTAL_OVER_TIMED = 2


class _KernelLoader:
    """Counts the time spent in the NumPy code, and loads the kernels once they are worth it."""

    def __init__(self) -> None:
        self.kernels: Any = None
        self.calls = 0
        self._delay = _FORCED_DELAYS.get(os.environ.get("PSOFRAME_FAST", ""), _LOADING_SECONDS)

    def add_time(self, seconds: float) -> None:
        self._delay -= seconds
        if self._delay <= 0:
            self._delay = math.inf
            # If numba is missing or has no folder for its cache, the NumPy code stays in use.
            with contextlib.suppress(ImportError, RuntimeError):
                self.kernels = importlib.import_module("psoframe.swarm.kernels")


_loader = _KernelLoader()


def update_velocities(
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
    """Set v = w v + c1 r1 (p - x) + c2 r2 (g - x), where g is the guide's personal best."""
    if _loader.kernels and type(w) is type(c1) is type(c2) is float:
        try:
            if _loader.kernels.update_velocities(x, v, best_x, guides, w, c1, c2, r1, r2):
                return
        except TypeError:
            pass
    _loader.calls += 1
    began = thread_time() if _loader.calls % _TIMED_ONE_IN == 1 else None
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
    if began is not None:
        _loader.add_time(_TOTAL_OVER_TIMED * _TIMED_ONE_IN * (thread_time() - began))


def update_bests(x: Array, values: Array, best_x: Array, best_values: Array) -> None:
    """Replace the personal best of each particle whose new value is lower."""
    try:
        if _loader.kernels and _loader.kernels.update_bests(x, values, best_x, best_values):
            return
    except TypeError:
        pass
    better = values < best_values
    np.copyto(best_values, values, where=better)
    rows = better.nonzero()[0]
    best_x[rows] = x.take(rows, axis=0)


def confine(x: Array, v: Array, lower: Array, upper: Array, bounce: float) -> None:
    """Clip `x` to the box, and multiply the velocity of each clipped coordinate by `bounce`."""
    try:
        if _loader.kernels and _loader.kernels.confine(x, v, lower, upper, bounce):
            return
    except TypeError:
        pass
    inside = np.minimum(np.maximum(x, lower), upper)
    hit = inside != x
    if np.count_nonzero(hit):
        np.copyto(x, inside, where=hit)
        np.multiply(v, bounce, out=v, where=hit)
