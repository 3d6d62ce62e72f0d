"""`minimize`: one optimizer on one function, in the manner of SciPy."""

import copy
import functools
import os
import time
from collections.abc import Callable
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from psoframe.core import limits
from psoframe.core.box import read_points
from psoframe.core.constraints import with_args
from psoframe.core.errors import InputError, brief
from psoframe.core.kinds import Kind, Variant
from psoframe.core.problem import Problem
from psoframe.core.result import Result, result_of
from psoframe.core.run import Ending, Run
from psoframe.core.task import Array
from psoframe.host.registry import installed
from psoframe.host.resolve import DEFAULT_OPTIMIZER, Resolver
from psoframe.workers.batches import Map, spread

if TYPE_CHECKING:
    from psoframe.checkpoint.resume import Resumption

_HISTORY = 20_000


def minimize(
    f: Callable[[Array], Any] | Problem,
    bounds: Any = None,
    *,
    budget: float | None = None,
    optimizer: str | Callable[..., Any] = DEFAULT_OPTIMIZER,
    seed: int | np.random.Generator | None = None,
    vectorized: bool = False,
    constraints: Any = None,
    equalities: Any = None,
    tolerance: float | None = None,
    steps: ArrayLike | None = None,
    log: ArrayLike | None = None,
    categorical: ArrayLike | None = None,
    maximize: bool = False,
    x0: ArrayLike | None = None,
    workers: int | Map = 1,
    callback: Callable[[Result], object] | None = None,
    args: Any = (),
    target: float | None = None,
    max_seconds: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Result:
    """Search a box for the lowest value of `f`, within a budget of evaluations.

    Args:
        f: The objective, or a `Problem`, which brings its own bounds, constraints and sense.
        bounds, vectorized, constraints, equalities, tolerance, steps, log, categorical, maximize:
            As for `Problem`.
        budget: The number of evaluations; 1000 for each variable by default.
        optimizer: A spec, such as `"pso(size=20)"`, or a variant function.
        seed: The same seed gives the same result.
        x0: A point to start from, or rows of them, best first.
        workers: Processes that share each batch, -1 for every core, or a function like `map`.
            The result is the same for any number.
        callback: Gets the result so far after each batch. It stops the search by returning True
            or raising `StopIteration`.
        args: Passed to `f` after the point.
        target: Stop after the batch that reaches this value, in the problem's own sense.
        max_seconds: Stop at the first evaluation that ends later than this.
        checkpoint: A file that keeps every evaluation. The same call again goes on from it.

    Raises:
        InputError: An argument is wrong. Whatever `f` raises is let through.
        KeyboardInterrupt: It shows the best point so far, and has the `Result` as `result`.

    Examples:
        >>> import psoframe
        >>> result = psoframe.minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 3, seed=1)
        >>> result.x.round(3), result.nfev
        (array([1., 1., 1.]), 3000)
    """
    own = {"constraints": constraints, "equalities": equalities, "tolerance": tolerance}
    own |= {"steps": steps, "log": log, "categorical": categorical}
    own |= {"vectorized": vectorized or None, "maximize": maximize or None}
    problem = _problem(f, bounds, args, {k: value for k, value in own.items() if value is not None})
    budget = 1000 * problem.dim if budget is None else budget
    budget = limits.whole_number("budget", budget, limits.BUDGET)
    starts = None if x0 is None else read_points("x0", x0, problem.lower, problem.upper)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {brief(callback)}.")
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0 up, not {brief(seed)}.") from None
    target = None if target is None else limits.real_number("target", target)
    seconds = None if max_seconds is None else limits.real_number("max_seconds", max_seconds, 0)
    recipe = Resolver(installed()).one(Kind.variant, optimizer)

    def after_batch(run: Run) -> Ending | None:
        if callback is not None and _asks_to_stop(callback, result_of(run, "running")):
            return "stopped"
        reached = target is not None and run.feasible and run.loss <= run.sign * target
        return "target" if reached else None

    search = functools.partial(
        _search,
        problem,
        budget,
        recipe.build(),
        workers,
        None if callback is None and target is None else after_batch,
        None if seconds is None else time.monotonic() + seconds,
    )
    if checkpoint is None:
        return search(rng, starts, None)
    if not isinstance(checkpoint, str | os.PathLike):
        raise InputError(f"checkpoint must be the path of a file, not {brief(checkpoint)}.")
    asked = {
        "optimizer": repr(recipe.spec()),
        "budget": budget,
        "seed": int(seed) if isinstance(seed, Integral) else seed,
        "x0": None if starts is None else starts.tolist(),
    }
    from psoframe.checkpoint.resume import resumed

    return resumed(Path(checkpoint).expanduser(), problem, asked, rng, starts, search)


def _problem(f: Any, bounds: Any, args: Any, own: dict[str, Any]) -> Problem:
    if not isinstance(f, Problem):
        if bounds is None:
            raise InputError("minimize needs bounds, such as [(-5, 5)] * 10.")
        return Problem(with_args(f, args) if callable(f) else f, bounds, **own)
    if given := ["bounds"] * (bounds is not None) + list(own):
        raise InputError(f"a Problem brings its own {given[0]}. Set that on the Problem.")
    if (function := with_args(f.function, args)) is not f.function:
        f = copy.copy(f)
        f.function = function
    return f


def _asks_to_stop(callback: Callable[[Result], object], result: Result) -> bool:
    try:
        answer = callback(result)
    except StopIteration:
        return True
    return answer is True or answer is np.True_


def _search(
    problem: Problem,
    budget: int,
    variant: Variant,
    workers: int | Map,
    after_batch: Callable[[Run], Ending | None] | None,
    deadline: float | None,
    rng: np.random.Generator,
    starts: Array | None,
    resumption: "Resumption | None",
) -> Result:
    def expired() -> bool:  # A replay is never cut short, or a call could make no progress.
        return time.monotonic() > (deadline or 0) and not (resumption and resumption.replaying)

    stream = "" if workers == 1 else repr(rng.bit_generator.state)
    with spread(problem, workers, lambda: f"{stream} {run.evaluations}") as measure:
        run = Run(
            problem, budget, (), resumption.measure(measure) if resumption else measure, _HISTORY
        )
        if resumption is not None and (earlier := resumption.earlier(budget)):
            run.take(*earlier)
            starts = np.array([run.x])
        try:
            if run.evaluations == budget:
                return result_of(run, "budget")
            ending = run.spend(
                variant, rng, starts, after_batch, None if deadline is None else expired
            )
        except KeyboardInterrupt as interrupt:
            _show_best(interrupt, result_of(run, "interrupted"))
            raise
        return result_of(run, ending)


def _show_best(interrupt: KeyboardInterrupt, result: Result) -> None:
    vars(interrupt)["result"] = result
    if result.nfev:
        found = f"fun = {result.fun!r}{' (infeasible)' * (not result.feasible)}"
        interrupt.args = interrupt.args or (f"{found} after {result.nfev:,} evaluations",)
        interrupt.add_note(
            f"The best point so far has {found}, at x = {brief(result.x.tolist(), 2000)}. "
            "It is this exception's `result`."
        )
