"""Presents an optimizer that owns its loop as a generator, by running it in a thread."""

import queue
import sys
import threading
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from psoframe.core.kinds import Search
from psoframe.core.task import Array

# A loop that still calls the objective after so many `BudgetSpent` exceptions is taken to catch
# them all, and is given up. The number only has to exceed what a library's clean-up would call.
_MOST_LATE_CALLS = 1000

Evaluate = Callable[[Array], Array]
"""Takes a batch of points, and returns their scores."""
Loop = Callable[[Evaluate], object]
"""An optimizer that calls an `Evaluate` function until it returns or is stopped."""


class BudgetSpent(BaseException):
    """Ends the optimizer's loop. As a `BaseException`, it passes through `except Exception`."""


class ThreadedLoop:
    """Runs a loop in a thread. `search` yields the points that the loop evaluates."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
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
            self._loop(self._evaluate)
        except BaseException as error:
            self._requests.put(error)
        else:
            self._requests.put(None)

    def _evaluate(self, points: Array) -> Array:
        with self._lock:
            if not self._late_calls:
                self._requests.put(points)
                if (values := self._answers.get()) is not None:
                    return values
            self._late_calls += 1
            if self._late_calls == _MOST_LATE_CALLS:
                # The loop catches every exception. A thread cannot be killed, so block it forever.
                self._requests.put(None)
                threading.Event().wait()
            raise BudgetSpent


class DirectLoop(Generator[Array, Array, None]):
    """A loop that `Run` calls directly, without a thread. Other callers use it as a generator.

    Handing a batch to another thread and back takes longer than a compiled optimizer takes to
    produce the batch.
    """

    # A library may keep its random state for each thread, as minionpy does. So if an objective
    # itself runs an optimizer, the inner loop gets a thread.
    _this_thread = threading.local()

    def __init__(self, loop: Loop) -> None:
        self._loop, self._search = loop, ThreadedLoop(loop).search()

    @property
    def is_callable_here(self) -> bool:
        """Whether `run` may be used: the search has not begun, and no other loop is running."""
        has_begun = getattr(self._search, "gi_suspended", True)
        return not has_begun and not getattr(self._this_thread, "in_loop", False)

    def run(self, evaluate: Evaluate) -> None:
        """Run the loop to its end. If `evaluate` raises an exception, end the loop and raise it."""
        raised: list[BaseException] = []

        def guarded(points: Array) -> Array:
            if not raised:
                try:
                    return evaluate(points) if len(points) else np.empty(0)
                except BaseException as error:  # The library must not handle the objective's error.
                    raised.append(error)
            raise BudgetSpent

        self._this_thread.in_loop = True
        try:
            self._loop(guarded)
        except BaseException:
            if not raised:
                raise
        finally:
            self._this_thread.in_loop = False
        if raised:
            raise raised.pop()

    def send(self, values: Array) -> Array:
        return self._search.send(values)

    def throw(self, *error: Any) -> Array:
        return self._search.throw(*error)

    def close(self) -> None:
        self._search.close()
