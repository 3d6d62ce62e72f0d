"""Finds how many iterations of an optimizer's loop fit a budget, without calling the objective.

The loop is tried on a stand-in function, and its evaluations are counted. Two short trials give the
cost of its start and of an iteration. Trials of the full length then correct that estimate, for a
loop whose cost changes as it goes on.
"""

import contextlib
import functools
import math
from collections.abc import Callable

import numpy as np

from psoframe.core.errors import ContractError
from psoframe.core.global_generators import GlobalState
from psoframe.core.handover import BudgetSpent, Evaluate
from psoframe.core.task import Array, Task, inform, value_shape

# The iterations of the two short trials. A schedule such as t / (n - 1) needs at least two.
_FEWEST, _FEW = 2, 6
_LONG_TRIALS = 3  # at most; each corrects the estimate of the one before
_LONGEST_TRIAL = 100_000  # evaluations; the cost of a longer run is extrapolated
_TOLERANCE = 0.01  # A long trial that misses its length by less than this share is the last.
# If an iteration seems to cost less than this share of what it did in the short trials, the loop is
# taken to have stopped by a test of its own. On the user's objective it may not stop.
_STOPPED_EARLY = 0.9
_STAND_IN_OPTIMUM = 0.37  # as a share of each range; any place off the centre would do
_STAND_IN_NOISE = 0.01  # far above any test of convergence, and small beside the bowl

CountedLoop = Callable[[Evaluate, Task, int], object]
"""Runs an optimizer on a task for a number of iterations."""


def iterations_for_budget(loop: CountedLoop, task: Task, argument: str) -> int:
    """Return the least number of iterations with which `loop` spends the task's budget.

    The trials have a fixed seed, so all runs with the same box and budget get the same number.

    Args:
        argument: The name of the loop's argument for the number of iterations, for messages.
    """
    cost = functools.partial(_evaluations, loop, task)
    if (first := cost(_FEWEST)) >= task.budget:
        return _FEWEST
    each = early = (cost(_FEW) - first) / (_FEW - _FEWEST)
    if each <= 0:
        raise ContractError(
            f"a loop spends no more evaluations with {argument}={_FEW} than with "
            f"{argument}={_FEWEST}. In from_loop(iterations=...), name the argument that counts "
            "its iterations, and let no other limit end the loop sooner."
        )
    length = min(task.budget, _LONGEST_TRIAL)
    tried, spent = _FEWEST, first
    for _ in range(_LONG_TRIALS):  # the secant method
        count = tried + math.ceil((length - spent) / each)
        if count <= _FEW or count == tried:
            break
        if (measured := cost(count)) - first < _STOPPED_EARLY * early * (count - _FEWEST):
            break
        # A step that is taken only now and then must not make every iteration seem costly.
        if abs(count - tried) > _FEW:
            each = max((measured - spent) / (count - tried), _STOPPED_EARLY * early)
        tried, spent = count, measured
        if abs(spent - length) <= _TOLERANCE * length:
            break
    return max(tried + math.ceil((task.budget - spent) / each), _FEWEST)


def _evaluations(loop: CountedLoop, task: Task, iterations: int) -> int:
    """Return the number of evaluations that `loop` makes on a bowl, with so many iterations."""
    rng, noise = np.random.default_rng(0), np.random.default_rng(1)
    kinds = {"categorical": task.categorical, "log": task.log, "log_steps": task.log_steps}
    trial = Task(
        task.lower,
        task.upper,
        task.budget,
        rng,
        task.steps,
        task.starts,
        objectives=task.objectives,
        **kinds,
    )
    width = np.where(task.lower < task.upper, task.upper - task.lower, 1.0)
    most = task.budget * _FEW  # This stops a loop that ignores its number of iterations.

    def bowl(points: Array) -> Array:
        if trial.spent >= most:
            raise BudgetSpent
        inform(trial, len(points), None)
        # A loop may stop when its values are near 0 or all alike, so they are above 1 and noisy.
        distances = (((points - task.lower) / width - _STAND_IN_OPTIMUM) ** 2).sum(axis=1)
        noises = noise.lognormal(size=value_shape(task, len(points)))
        return (1 + distances + _STAND_IN_NOISE * noises.T).T

    outer = GlobalState()
    GlobalState.derived_from(rng).restore()
    try:
        with contextlib.suppress(BudgetSpent):
            loop(bowl, trial, iterations)
    except Exception as error:
        if trial.spent < most:
            error.add_note(
                f"This happened in a trial of {iterations} iterations on a stand-in function "
                "without constraints, by which from_loop finds what an iteration costs."
            )
            raise
    finally:
        outer.restore()
    return trial.spent
