"""Turns an optimizer that calls the objective from its own loop into a variant."""

import copy
import functools
import inspect
import sys
import weakref
from collections.abc import Callable
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from psoframe.core.errors import ContractError, InputError, brief, locate, suggest
from psoframe.core.global_generators import GlobalState
from psoframe.core.handover import DirectLoop, Evaluate, ThreadedLoop
from psoframe.core.iterations import iterations_for_budget
from psoframe.core.kinds import Search
from psoframe.core.task import Task, context_of

_Function = Callable[..., object]
_Variant = Callable[..., Search]
_COUNTS = weakref.WeakKeyDictionary[_Function, dict[object, list[int]]]()


@overload
def from_loop(
    function: _Function, *, iterations: str | None = None, direct: bool = False
) -> _Variant: ...
@overload
def from_loop(
    *, iterations: str | None = None, direct: bool = False
) -> Callable[[_Function], _Variant]: ...
def from_loop(
    function: _Function | None = None, *, iterations: str | None = None, direct: bool = False
) -> Any:
    """Make a variant from an optimizer that calls the objective in its own loop.

    Use this decorator to run existing code without rewriting it as a generator. The function runs
    in a thread that takes turns with psoframe, so every evaluation is counted. When the budget is
    spent, `objective` raises a `BaseException` to end the loop, and psoframe waits until the
    function has exited.

    The function may draw from `task.rng`, or from the global generators `numpy.random` and
    `random`. Either way a seed repeats the run, and the caller's random numbers are not affected.
    If `minimize` is given no seed, the function draws from the caller's global generators.

    Args:
        function: The optimizer, `function(objective, task, **settings)`. `objective(x)` takes one
            point and returns a float, or takes an `(n, dim)` array and returns `n` values. `task`
            is a `Task`. Further arguments become the variant's settings. What the function returns
            is ignored, because psoframe keeps the best point itself. With `multi_objective`, a row
            of values takes the place of each value.
        iterations: The name of the function's argument for its number of iterations. psoframe then
            sets that argument so that the last iteration ends the budget, and it is no longer a
            setting. To find what an iteration costs, psoframe first calls the function up to five
            times with a stand-in objective. These calls spend none of the budget.
        direct: If True, call the function without a thread where possible, and leave the global
            generators alone. This saves about 0.1 ms for each call of `objective`. The function
            must not draw from the global generators, catch `BaseException`, or call `objective`
            from other threads.

    Returns:
        A variant, which can be registered, or passed to `minimize` and `compare`. Without
        `function`, a decorator that returns such a variant.

    Raises:
        InputError: `function` takes fewer than two arguments, or none with the name `iterations`.

    Examples:
        >>> import psoframe
        >>> @psoframe.from_loop
        ... def guess(objective, task):
        ...     while True:
        ...         objective(task.rng.uniform(task.lower, task.upper))
        >>> psoframe.minimize(sum, [(0, 1)] * 2, optimizer=guess, budget=50, seed=1).nfev
        50

        This loop's step shrinks with its iterations, so it must be told how many there are:

        >>> @psoframe.from_loop(iterations="max_iter")
        ... def shrink(objective, task, max_iter=100_000):
        ...     best = task.upper
        ...     for t in range(max_iter):
        ...         step = (1 - t / max_iter) ** 4
        ...         points = task.rng.normal(best, step, (10, task.dim)).clip(-1, 1)
        ...         best = points[objective(points).argmin()]
        >>> result = psoframe.minimize(lambda x: x @ x, [(-1, 1)], optimizer=shrink, budget=500)
        >>> result.nfev, result.fun < 1e-8
        (500, True)
    """
    if function is None:
        return functools.partial(from_loop, iterations=iterations, direct=direct)
    signature = _variant_signature(function, iterations)

    @functools.wraps(function)
    def variant(task: Task, **settings: Any) -> Search:
        def call(evaluate: Evaluate, task: Task, count: int | None = None) -> None:
            counted = {iterations: count} if iterations else {}
            function(_objective(function, task.dim, evaluate), task, **settings | counted)

        def loop(evaluate: Evaluate) -> None:
            if iterations is None:
                return call(evaluate, task)
            counts = _counts_for(function, task, settings)
            if not counts:
                counts.append(iterations_for_budget(call, task, iterations))
            return call(evaluate, task, counts[0])

        if iterations in settings:
            raise InputError(f"{iterations} is set from the budget. Leave it out.")
        if direct:
            return DirectLoop(loop)
        search = ThreadedLoop(loop).search()
        return _with_own_globals(search, task.rng) if context_of(task) == "seeded" else search

    variant.__signature__ = signature  # type: ignore[attr-defined]
    return variant


def _counts_for(function: _Function, task: Task, settings: dict[str, Any]) -> list[int]:
    """Return a list that keeps the number of iterations for later runs like this one.

    Only a worker keeps it, because elsewhere the function's globals may change between two runs.
    """
    is_plain = all(isinstance(value, int | float | str | None) for value in settings.values())
    if not (is_plain and context_of(task) == "worker" and inspect.isfunction(function)):
        return []
    arrays = (task.lower, task.upper, task.steps, task.starts, task.categorical, task.log)
    key = (repr(settings), task.budget, task.objectives, *(array.tobytes() for array in arrays))
    return _COUNTS.setdefault(function, {}).setdefault(key, [])


def _variant_signature(function: _Function, iterations: str | None) -> inspect.Signature:
    """Return the signature of `function` without the arguments that psoframe supplies."""
    if not callable(function):
        raise InputError(
            f"from_loop takes a function, not {brief(function)}. To name the argument that counts "
            'the iterations, write from_loop(iterations="max_iter").'
        )
    parameters = list(inspect.signature(function).parameters.values())
    if len(parameters) < 2:
        raise InputError(f"{locate(function)} must take (objective, task) to be a loop.")
    names = [parameter.name for parameter in parameters[2:]]
    if iterations is not None and iterations not in names:
        raise InputError(
            f"iterations must be the name of an argument of {locate(function)}, after objective "
            f"and task, not {brief(iterations)}. {suggest(str(iterations), names)}"
        )
    return inspect.Signature([p for p in parameters[1:] if p.name != iterations])


def _objective(function: _Function, dim: int, evaluate: Evaluate) -> Callable[[ArrayLike], Any]:
    """Return the objective that `function` gets, which takes one point or a batch."""

    def objective(x: ArrayLike) -> Any:
        points = np.array(x, dtype=float, ndmin=1)
        if points.ndim > 2 or points.shape[-1] != dim:
            raise ContractError(
                f"{locate(function)} must call the objective with shape ({dim},) or "
                f"(n, {dim}), not {points.shape}."
            )
        if points.ndim == 2:
            return evaluate(points)
        values = evaluate(points[None])
        return float(values[0]) if values.ndim == 1 else values[0]

    return objective


def _with_own_globals(search: Search, rng: np.random.Generator) -> Search:
    """Run `search` with its own state of the global generators, which follows from `rng`."""
    own, callers, values = GlobalState.derived_from(rng), GlobalState(), None
    at_start = copy.copy(own)

    def step(action: Callable[..., Any], *arguments: Any) -> Any:
        callers.save()
        own.restore()
        try:
            return action(*arguments)
        finally:
            own.save()
            callers.restore()

    try:
        while True:
            try:
                batch = step(search.send, values)
            except StopIteration:
                return
            values = yield batch
    finally:
        if not sys.is_finalizing():
            step(search.close)
        if own != at_start:
            rng.random()  # Otherwise a restart would draw the same numbers again.
