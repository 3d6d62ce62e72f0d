"""`minimize`: runs one optimizer on one function, with an interface like SciPy's."""

import copy
import functools
import os
import time
from collections.abc import Callable, Sequence
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from psoframe.core import limits
from psoframe.core.best import BestPoint
from psoframe.core.box import read_points
from psoframe.core.constraints import with_args
from psoframe.core.errors import InputError, brief
from psoframe.core.kinds import Kind, Variant
from psoframe.core.objectives import check_objectives
from psoframe.core.problem import Problem
from psoframe.core.result import Result, result_of
from psoframe.core.run import Ending, Run
from psoframe.core.sense import to_loss
from psoframe.core.task import Array, Context
from psoframe.host.registry import installed
from psoframe.host.resolve import DEFAULT_OPTIMIZER, Resolver
from psoframe.workers.batches import Map, spread

if TYPE_CHECKING:
    from psoframe.checkpoint.resume import Resumption

_HISTORY = 20_000  # Improvements kept before the history is thinned. They take 400 kB.
_RESTART_POINTS = 20  # A search that restarts from a front gets at most this many of its points.
_EVALUATIONS_PER_VARIABLE = 1000  # The default budget, the same as that of an experiment.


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
    maximize: bool | Sequence[bool] = False,
    objectives: int = 1,
    x0: ArrayLike | None = None,
    workers: int | Map = 1,
    callback: Callable[[Result], object] | None = None,
    args: Any = (),
    target: float | None = None,
    max_seconds: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Result:
    """Find the lowest value of a function within bounds, using a fixed budget of evaluations.

    The function needs no gradient, and may be rugged, noisy or constrained.

    Args:
        f: The objective, which takes a point as a 1-D array and returns a number. It may instead be
            a `Problem`; then leave out `bounds` and the arguments from `vectorized` to
            `objectives`.
        bounds: A `(low, high)` pair for each variable, or `scipy.optimize.Bounds`.
        budget: The number of evaluations. The default is 1000 for each variable.
        optimizer: A spec, which is a plugin's name with any settings, such as `"pso(size=20)"`, or
            a variant function. The default, `"auto"`, may improve between releases; any other
            variant gives the same points for a seed in every release.
        seed: An integer or a NumPy `Generator`. The same seed gives the same result. This
            process's global random state is not touched.
        vectorized: If True, `f` takes an `(n, dim)` array and returns `n` values.
        constraints: A function whose values are at most 0 at a feasible point, one of SciPy's
            constraint objects or dicts, or a list of these. `f` is not called at a point that
            breaks a constraint with `keep_feasible=True`, but the point counts against the budget.
        equalities: Like `constraints`, but a function's values must be 0.
        tolerance: How far an equality may be from 0. The default is 1e-6.
        steps: 0 for a continuous variable, 1 for an integer, or any `s` for multiples of `s`. Give
            one number for all variables, or one for each.
        log: True to search a variable on a logarithmic scale. Give one flag, or one for each.
        categorical: True for an integer variable whose values have no order. Give one flag, or one
            for each.
        maximize: If True, find the highest value instead. With several objectives, give one flag
            for all, or one for each.
        objectives: The number of values that `f` returns, from 1 to 5. With several, the result
            holds every point that no other point beats in all of them.
        x0: A point to start from, or several as rows, best first. A swarm uses at most as many as
            it has particles.
        workers: The number of processes that share each batch of points (-1 for every core), or a
            function like `map`. The result is the same for any number. In other processes, the
            global random generators are seeded from `seed`.
        callback: Called with the `Result` so far after each batch. It stops the search by
            returning True or raising `StopIteration`.
        args: Extra arguments, passed as `f(x, *args)`.
        target: Stop after the first batch in which a feasible point is at least this good. It is
            only for one objective.
        max_seconds: Stop at the first evaluation that ends after this many seconds. If `f` is
            vectorized, stop at the first such batch.
        checkpoint: A file in which every evaluation is saved. If the search is interrupted, the
            same call continues from the file without repeating those evaluations.

    Returns:
        A `Result`. Its `x` is the best point and its `fun` is the value there. Check `success`,
        which is False if no point was feasible or no value was finite.

    Raises:
        InputError: An argument is wrong. An exception from `f` itself is passed on unchanged.
        KeyboardInterrupt: Ctrl-C was pressed. The exception's `result` is the `Result` so far.

    Examples:
        >>> import psoframe
        >>> result = psoframe.minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 3, seed=1)
        >>> result.x.round(3), result.nfev
        (array([1., 1., 1.]), 3000)

        The largest rectangle whose two sides add up to 4 at most:

        >>> area, excess = lambda x: x[0] * x[1], lambda x: x[0] + x[1] - 4
        >>> best = psoframe.minimize(area, [(0, 9)] * 2, constraints=excess, maximize=True, seed=1)
        >>> round(best.fun, 3)
        4.0
    """
    problem_keys = {"constraints": constraints, "equalities": equalities, "tolerance": tolerance}
    problem_keys |= {"steps": steps, "log": log, "categorical": categorical}
    problem_keys |= {"vectorized": vectorized or None}
    problem_keys |= {"maximize": maximize if np.ndim(maximize) or maximize else None}
    problem_keys |= {
        "objectives": None if isinstance(objectives, int) and objectives == 1 else objectives
    }
    problem = _problem(
        f, bounds, args, {k: value for k, value in problem_keys.items() if value is not None}
    )
    budget = _EVALUATIONS_PER_VARIABLE * problem.dim if budget is None else budget
    budget = limits.whole_number("budget", budget, limits.BUDGET)
    starts = None if x0 is None else read_points("x0", x0, problem.lower, problem.upper)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {brief(callback)}.")
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0 up, not {brief(seed)}.") from None
    target = None if target is None else limits.real_number("target", target)
    if target is not None and problem.objectives > 1:
        raise InputError("target is for one objective. To stop early with several, use callback.")
    seconds = None if max_seconds is None else limits.real_number("max_seconds", max_seconds, 0)
    recipe = Resolver(installed()).one(Kind.variant, optimizer)

    variant = recipe.build()
    check_objectives(variant, problem.objectives)

    def after_batch(run: Run) -> Ending | None:
        if callback is not None and _asks_to_stop(callback, result_of(run, "running")):
            return "stopped"
        if target is None or not run.best.feasible:
            return None
        return "target" if run.best.loss <= to_loss(target, problem.maximize) else None

    search = functools.partial(
        _search,
        problem,
        budget,
        variant,
        workers,
        None if callback is None and target is None else after_batch,
        None if seconds is None else time.monotonic() + seconds,
    )
    if checkpoint is None:
        return search(rng, starts, None, "unseeded" if seed is None else "seeded")
    if not isinstance(checkpoint, str | os.PathLike):
        raise InputError(f"checkpoint must be the path of a file, not {brief(checkpoint)}.")
    search_keys = {
        "optimizer": repr(recipe.spec()),
        "budget": budget,
        "seed": int(seed) if isinstance(seed, Integral) else seed,
        "x0": None if starts is None else starts.tolist(),
    }
    from psoframe.checkpoint.resume import search_with_checkpoint

    return search_with_checkpoint(
        Path(checkpoint).expanduser(), problem, search_keys, rng, starts, search
    )


def _problem(f: Any, bounds: Any, args: Any, problem_keys: dict[str, Any]) -> Problem:
    if not isinstance(f, Problem):
        if bounds is None:
            raise InputError("minimize needs bounds, such as [(-5, 5)] * 10.")
        return Problem(with_args(f, args) if callable(f) else f, bounds, **problem_keys)
    if bounds is not None or problem_keys:
        name = "bounds" if bounds is not None else next(iter(problem_keys))
        raise InputError(f"a Problem has its own {name}. Set that on the Problem.")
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
    context: Context = "seeded",
) -> Result:
    def expired() -> bool:
        # Replaying a checkpoint is never cut short, or a repeated call might make no progress.
        return time.monotonic() > (deadline or 0) and not (resumption and resumption.replaying)

    # Workers derive seeds for an objective's noise from this state and the evaluation count.
    stream = "" if workers == 1 else repr(rng.bit_generator.state)
    with spread(problem, workers, lambda: f"{stream} {run.evaluations}") as measure:
        best = BestPoint(problem, budget, thin_above=_HISTORY) if problem.objectives == 1 else None
        run = Run(problem, budget, best, resumption.measure(measure) if resumption else measure)
        if resumption is not None and (earlier := resumption.earlier(budget)):
            run.count(*earlier)
            found = np.atleast_2d(run.best.x)
            starts = found[:: len(found) // _RESTART_POINTS + 1]
        try:
            if run.evaluations == budget:
                return result_of(run, "budget")
            ending = run.spend(
                variant, rng, starts, after_batch, None if deadline is None else expired, context
            )
        except KeyboardInterrupt as interrupt:
            _show_best(interrupt, result_of(run, "interrupted"))
            raise
        return result_of(run, ending)


def _show_best(interrupt: KeyboardInterrupt, result: Result) -> None:
    """Attach the result to the exception, and put the best point in its message."""
    vars(interrupt)["result"] = result
    if result.nfev and result.x.ndim == 2:
        interrupt.add_note(
            f"The front so far has {len(result.x):,} points. It is this exception's `result`."
        )
    elif result.nfev:
        found = f"fun = {result.fun!r}{'' if result.feasible else ' (infeasible)'}"
        interrupt.args = interrupt.args or (f"{found} after {result.nfev:,} evaluations",)
        interrupt.add_note(
            f"The best point so far has {found}, at x = {brief(result.x.tolist(), 2000)}. "
            "It is this exception's `result`."
        )
