"""Finds how many iterations of an optimizer's loop fit a budget, without calling the objective.

The loop is tried on a stand-in function with several numbers of iterations, and its evaluations
are counted. That gives the cost of its start and the mean cost of an iteration.
"""

import contextlib
import functools
import math
from collections.abc import Callable

import numpy as np

from psoframe.core.errors import ContractError
from psoframe.core.global_generators import GlobalState
from psoframe.core.handover import BudgetSpent, Evaluate
from psoframe.core.task import Array, Task, inform

# The iterations of the two short trials. A schedule such as t / (n - 1) needs at least two.
_FEWEST, _FEW = 2, 6
# The long trial has this many evaluations, or the whole budget if that is less. It notices a
# population that shrinks, and a step that is taken only now and then.
_LONG_TRIAL = 3000
_LONG_TRIAL_SHARE = 0.1  # On a large budget, the long trial has this share of it.
_STAND_IN_OPTIMUM = 0.37  # as a share of each range; any place off the centre would do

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
    each = (cost(_FEW) - first) / (_FEW - _FEWEST)
    if each <= 0:
        raise ContractError(
            f"a loop spends no more evaluations with {argument}={_FEW} than with "
            f"{argument}={_FEWEST}. In from_loop(iterations=...), name the argument that counts "
            "its iterations, and let no other limit end the loop sooner."
        )
    length = min(task.budget, max(_LONG_TRIAL, _LONG_TRIAL_SHARE * task.budget))
    many = _FEWEST + math.ceil((length - first) / each)
    # If twice the iterations cost no more, the loop has converged, and its cost is misleading.
    if many > 2 * _FEW and (last := cost(many)) > cost(many // 2):
        each = (last - first) / (many - _FEWEST)
    return _FEWEST + math.ceil((task.budget - first) / each)


def _evaluations(loop: CountedLoop, task: Task, iterations: int) -> int:
    """Return the number of evaluations that `loop` makes on a bowl, with so many iterations."""
    rng = np.random.default_rng(0)
    kinds = {"categorical": task.categorical, "log": task.log}
    trial = Task(task.lower, task.upper, task.budget, rng, task.steps, task.starts, **kinds)
    width = np.where(task.lower < task.upper, task.upper - task.lower, 1.0)
    most = task.budget * _FEW  # This stops a loop that ignores its number of iterations.

    def bowl(points: Array) -> Array:
        if trial.spent >= most:
            raise BudgetSpent
        inform(trial, len(points), None)
        # The minimum is 1, because a loop may stop at a value near 0.
        return 1 + (((points - task.lower) / width - _STAND_IN_OPTIMUM) ** 2).sum(axis=1)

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
