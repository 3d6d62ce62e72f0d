"""Turns an optimizer that calls the objective from its own loop into a variant."""

import functools
import inspect
import queue
import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from psoframe.core.errors import ContractError, InputError, locate
from psoframe.core.kinds import Search
from psoframe.core.task import Array, Task

# A loop that still calls the objective after so many `BudgetSpent` exceptions is taken to catch
# them all, and is given up. The number only has to exceed what a library's clean-up would call.
_MOST_LATE_CALLS = 1000


class BudgetSpent(BaseException):
    """Ends the optimizer's loop. As a `BaseException`, it passes through `except Exception`."""


def from_loop(function: Callable[..., object]) -> Callable[..., Search]:
    """Make a variant from an optimizer that calls the objective in its own loop.

    Use this decorator to run existing code without rewriting it as a generator. The function runs
    in a thread that takes turns with psoframe, so every evaluation is counted. When the budget is
    spent, `objective` raises a `BaseException` to end the loop, and psoframe waits until the
    function has exited.

    Args:
        function: The optimizer, `function(objective, task, **settings)`. `objective(x)` takes one
            point and returns a float, or takes an `(n, dim)` array and returns `n` values. `task`
            is a `Task`. Further arguments become the variant's settings. What the function returns
            is ignored, because psoframe keeps the best point itself.

    Returns:
        A variant, which can be registered, or passed to `minimize` and `compare`.

    Raises:
        InputError: `function` takes fewer than two arguments.

    Examples:
        >>> import psoframe
        >>> @psoframe.from_loop
        ... def guess(objective, task):
        ...     while True:
        ...         objective(task.rng.uniform(task.lower, task.upper))
        >>> psoframe.minimize(sum, [(0, 1)] * 2, optimizer=guess, budget=50, seed=1).nfev
        50
    """
    parameters = list(inspect.signature(function).parameters.values())
    if len(parameters) < 2:
        raise InputError(f"{locate(function)} must take (objective, task) to be a loop.")

    @functools.wraps(function)
    def variant(task: Task, **settings: Any) -> Search:
        return _Loop(function, task, settings).search()

    variant.__signature__ = inspect.Signature(parameters[1:])  # type: ignore[attr-defined]
    return variant


class _Loop:
    """Runs the optimizer's function in a thread, and yields the points that it evaluates."""

    def __init__(self, function: Callable[..., object], task: Task, settings: Any) -> None:
        self._function, self._task, self._settings = function, task, settings
        # The thread sends a batch to evaluate, the exception that ended it, or None if it returned.
        # It is answered with the batch's values, or with None once the budget is spent.
        self._requests: queue.SimpleQueue[Array | BaseException | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Array | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._late_calls = 0

    def search(self) -> Search:
        thread = threading.Thread(target=self._run, name="psoframe-loop", daemon=True)
        thread.start()
        try:
            while isinstance(request := self._requests.get(), np.ndarray):
                self._answers.put((yield request))
        except GeneratorExit:
            if sys.is_finalizing():  # Daemon threads no longer run, so waiting would hang.
                return
            self._answers.put(None)
            self._requests.get()
            request = None  # A library may wrap BudgetSpent in an error of its own.
        except BaseException:
            self._answers.put(None)
            raise
        if self._late_calls < _MOST_LATE_CALLS:
            thread.join()
        if request is not None:
            raise request

    def _run(self) -> None:
        try:
            self._function(self._objective, self._task, **self._settings)
        except BaseException as error:
            self._requests.put(error)
        else:
            self._requests.put(None)

    def _objective(self, x: ArrayLike) -> Any:
        points, dim = np.array(x, dtype=float, ndmin=1), self._task.dim
        if points.ndim > 2 or points.shape[-1] != dim:
            raise ContractError(
                f"{locate(self._function)} must call the objective with shape ({dim},) or "
                f"(n, {dim}), not {points.shape}."
            )
        with self._lock:
            if not self._late_calls:
                self._requests.put(np.atleast_2d(points))
                if (values := self._answers.get()) is not None:
                    return float(values[0]) if points.ndim == 1 else values
            self._late_calls += 1
            if self._late_calls == _MOST_LATE_CALLS:
                # The loop catches every exception. A thread cannot be killed, so block it forever.
                self._requests.put(None)
                threading.Event().wait()
            raise BudgetSpent
