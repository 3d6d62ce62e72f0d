"""Runs a library's optimizer so that it is seeded, prints nothing and changes no global state."""

import contextlib
import dataclasses
import io
import logging
import math
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from psoframe import Search, Task, from_loop

WORST = 1e20
"""The value that libraries get in place of `inf`, on which several of them fail.

It is above the score of every infeasible point, which is at most 2e18.
"""

Objective = Callable[[Any], Any]
"""Takes one point and returns a float, or takes rows of points and returns an array.

With several objectives, a row of values takes the place of each value.
"""

# `isolated` changes the whole process, so only one thread may be inside it at a time.
_PROCESS_WIDE = threading.RLock()


@contextlib.contextmanager
def isolated(random_state: Any = None) -> Iterator[None]:
    """Suppress output, warnings and logging, and restore NumPy's global generator afterwards.

    If `random_state` is given, the global generator starts from that state.
    """
    sink = io.StringIO()
    with (
        _PROCESS_WIDE,
        warnings.catch_warnings(action="ignore"),
        contextlib.redirect_stdout(sink),
        contextlib.redirect_stderr(sink),
    ):
        disabled, outer = logging.root.manager.disable, _global_state()
        try:
            logging.disable(logging.CRITICAL)
            if random_state is not None:
                np.random.set_state(random_state)  # noqa: NPY002
            yield
        finally:
            np.random.set_state(outer)  # noqa: NPY002
            logging.disable(disabled)


def _global_state() -> Any:
    """Return the state of NumPy's global generator, in the form that is quickest to set."""
    name, words, *rest = np.random.get_state()  # noqa: NPY002
    return name, words.tolist(), *rest  # type: ignore[attr-defined]


def draw_seed(task: Task) -> int:
    """Draw a seed for a library from `task.rng`. It is positive and fits in 32 signed bits."""
    return int(task.rng.integers(1, 2**31))


def drive(library: Callable[[Objective, Task], object], task: Task, isolate: bool = True) -> Search:
    """Return a search that runs `library(objective, task)`.

    The library does not see variables whose bounds are equal, and never gets an infinite value.

    Args:
        isolate: Run the library inside `isolated`, with its own state of NumPy's global generator.
            The user's objective runs outside it. A compiled library has no need of this.
    """
    return _drive(task, library=library, isolate=isolate)


@from_loop(direct=True)
def _drive(objective: Objective, task: Task, library: Callable[..., object], isolate: bool) -> None:
    free = task.lower < task.upper
    while not free.any():  # The box is a single point, so there is nothing to search.
        objective(task.lower)
    narrowed = dataclasses.replace(
        task,
        lower=task.lower[free],
        upper=task.upper[free],
        steps=task.steps[free],
        starts=task.starts[:, free],
        categorical=task.categorical[free],
        log=task.log[free],
    )
    all_free, seed = free.all(), draw_seed(task)

    def finite(x: Any) -> Any:
        points = x
        if not all_free:
            points = np.tile(task.lower, (*np.shape(x)[:-1], 1))
            points[..., free] = x
        return _without_infinities(objective(points))

    if not isolate:
        library(finite, narrowed)
        return
    with contextlib.ExitStack() as isolation:

        def outside_isolation(x: Any) -> Any:
            random_state = _global_state()
            isolation.close()
            # If this ends the run, the library unwinds without the lock. The garbage collector can
            # end a run in a thread that holds the lock, so waiting for the lock could hang.
            values = finite(x)
            isolation.enter_context(isolated(random_state))
            return values

        isolation.enter_context(isolated(np.random.RandomState(seed).get_state()))
        library(outside_isolation, narrowed)


def _without_infinities(values: Any) -> Any:
    """Replace inf by `WORST`, and -inf by its negative, in a float or an array."""
    if isinstance(values, float):
        return math.copysign(WORST, values) if math.isinf(values) else values
    if math.isfinite(sum(values.ravel().tolist())):  # Ten times as fast as `nan_to_num`.
        return values
    return np.nan_to_num(values, posinf=WORST, neginf=-WORST)
