"""Runs a library's optimizer so that it is seeded, prints nothing and changes no global state."""

import contextlib
import dataclasses
import io
import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from psoframe import Search, Task

WORST = 1e20
"""The value that libraries get in place of `inf`, on which several of them fail.

It is above the score of every infeasible point, which is at most 2e18.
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
        disabled, outer = logging.root.manager.disable, np.random.get_state()  # noqa: NPY002
        logging.disable(logging.CRITICAL)
        if random_state is not None:
            np.random.set_state(random_state)  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(outer)  # noqa: NPY002
            logging.disable(disabled)


def draw_seed(task: Task) -> int:
    """Draw a seed for a library from `task.rng`. It is positive and fits in 32 signed bits."""
    return int(task.rng.integers(1, 2**31))


def drive(library: Callable[[Task], Search], task: Task) -> Search:
    """Run the search that `library` returns, with each of its steps inside `isolated`.

    The library does not see variables whose bounds are equal, and never gets an infinite value.
    It has its own state of NumPy's global generator, which is kept from one step to the next.
    """
    free = task.lower < task.upper
    while not free.any():  # The box is a single point, so there is nothing to search.
        yield task.lower[None]
    narrowed = dataclasses.replace(
        task,
        lower=task.lower[free],
        upper=task.upper[free],
        steps=task.steps[free],
        starts=task.starts[:, free],
        categorical=task.categorical[free],
        log=task.log[free],
    )
    random_state: Any = np.random.RandomState(draw_seed(task)).get_state()
    search, values = library(narrowed), None
    try:
        while True:
            with isolated(random_state):
                try:
                    batch = search.send(values)  # type: ignore[arg-type]
                except StopIteration:
                    return
                random_state = np.random.get_state()  # noqa: NPY002
            points = np.tile(task.lower, (len(batch), 1))
            points[:, free] = batch
            scores = yield points
            values = np.nan_to_num(scores, posinf=WORST, neginf=-WORST)
    finally:
        with isolated():
            search.close()
