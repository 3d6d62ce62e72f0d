"""`auto`: the order of its stages, and the rule by which they share the budget."""

import dataclasses
import functools
import math
from collections.abc import Iterator

import numpy as np

from psoframe import Search, Task, multi_objective
from psoframe_variants.auto import stages
from psoframe_variants.auto.cells import in_equal_cells
from psoframe_variants.auto.distinct import without_repeats
from psoframe_variants.auto.opening import is_costly, opening
from psoframe_variants.auto.precision import differ
from psoframe_variants.auto.progress import Progress
from psoframe_variants.auto.unbounded import at_any_scale
from psoframe_variants.pareto.pareto_swarm import pareto_swarm
from psoframe_variants.parts.series import INFEASIBLE, Array
from psoframe_variants.surrogate.gp_swarm import gp_swarm

# A difference below this fraction of the spread of the opening's good values is not noise.
_NOISE_SPREAD_TOL = 1e-7

# The leader is the stage that found the best point. While it leads, its charge counts this much.
_LEADER_RATE = 0.25
# A smaller relative gain does not change the leader.
_IMPROVEMENT_RTOL = 1e-9
# Each stage's charge before its first turn, per dim. Stages with short runs therefore go first.
_SQP_CHARGE, _FIRST_CMA_CHARGE, _SHADE_CHARGE, _CMA_RESTARTS_CHARGE = 0, 60, 150, 200
# If more than this fraction of the variables is stepped, CMA-ES waits until L-SHADE has run.
_MOSTLY_STEPPED = 0.5
# With several objectives, `gp_swarm` takes budgets up to this, in batches of this size.
_MAX_MODELLED_BUDGET, _MODELLED_BATCH = 300, 4


@multi_objective
def auto(task: Task) -> Search:
    """A hybrid of a model-guided swarm, local solvers, CMA-ES and differential evolution. It is the
    default of `minimize`, and its points may change between releases.

    1. A swarm runs for about 80 evaluations. A Gaussian process guides it if the budget is at most
       2,000, and a quadratic model guides it otherwise.
    2. An L-BFGS descent with finite differences refines the best point. Under constraints, SLSQP
       is used instead, with the values of the individual constraints.
    3. Long jumps of single variables follow, for as long as they improve the best point.
    4. CMA-ES, L-SHADE and, under constraints, SLSQP from random points take turns. A turn is a
       whole run. The stage that has been charged the fewest evaluations goes next, and the stage
       that holds the best point counts only a quarter of its charge.

    After step 1, the best point is evaluated again. If the value differs, the objective is noisy.
    CMA-ES then gets the rest of the budget, unless there are constraints for SLSQP.
    If all variables are stepped and there is no noise, no other point is evaluated twice, and the
    search ends early once it has tried every point.

    Above 100 dimensions, the swarm has no model and CMA-ES keeps only a diagonal covariance, so
    time and memory grow linearly. A range of 1e7 or more that reaches down to about 1 is first
    searched on a logarithmic scale. To repeat a result, pin the release as well as the seed.

    With several objectives, it runs `pareto_swarm` instead, or `gp_swarm` if the budget is at most
    300. It still repeats no point of a grid, but it takes a wide range literally.

    Source: original to psoframe. CMA-ES follows Hansen's tutorial (2016), with the growing
    population of Auger and Hansen (2005). L-SHADE follows Tanabe and Fukunaga (2014). L-BFGS and
    SLSQP are SciPy's.
    """
    if task.objectives > 1:
        is_modelled = is_costly(task) and task.budget <= _MAX_MODELLED_BUDGET
        modelled = functools.partial(gp_swarm, size=_MODELLED_BATCH)
        return without_repeats(modelled if is_modelled else pareto_swarm, task)
    in_cube = functools.partial(in_equal_cells, _search)
    return without_repeats(functools.partial(at_any_scale, in_cube), task)


def _search(task: Task) -> Search:
    """Run all stages, on a task whose box is the unit cube."""
    progress = Progress(task)
    samples = yield from opening(task, progress)
    task = dataclasses.replace(task, starts=task.starts[:0])
    (second_value,) = yield progress.x[None]
    if _is_noisy(progress.value, second_value, samples.values) and not progress.suits_sqp:
        yield from stages.search_under_noise(task, progress)
    yield from stages.refine(task, progress, samples)
    yield from _take_turns(task, progress)


def _is_noisy(first: float, second: float, opening_values: Array) -> bool:
    """Return whether two values of the best point differ by more than rounding errors."""
    # The size of a batch can change the rounding. Near an optimum of 0 that changes every digit,
    # so a relative tolerance is not enough.
    quartile = float(np.sort(opening_values)[len(opening_values) // 4])
    rounding = _NOISE_SPREAD_TOL * (quartile - first) if abs(quartile) < INFEASIBLE else 0
    return differ(first, second, rounding)


@dataclasses.dataclass(eq=False)
class _Stage:
    """A source of runs, and the evaluations that it has been charged at the full rate."""

    runs: Iterator[Search]
    charge: float


def _take_turns(task: Task, progress: Progress) -> Search:
    """Give the next run to the stage with the lowest charge, for ever."""
    mostly_stepped = np.mean(task.steps > 0) > _MOSTLY_STEPPED
    first_cma_charge = _CMA_RESTARTS_CHARGE if mostly_stepped else _FIRST_CMA_CHARGE
    waiting = [
        _Stage(stages.sqp_restarts(task, progress), _SQP_CHARGE * task.dim),
        _Stage(stages.first_cma_run(task, progress), first_cma_charge * task.dim),
        _Stage(stages.shade_runs(task, progress), _SHADE_CHARGE * task.dim),
        _Stage(stages.cma_restarts(task, progress), _CMA_RESTARTS_CHARGE * task.dim),
    ]
    leader = waiting[0]
    while True:
        stage = min(waiting, key=lambda s: s.charge * (_LEADER_RATE if s is leader else 1))
        if (run := next(stage.runs, None)) is None:
            waiting.remove(stage)
            continue
        best_before, spent_before = progress.value, progress.spent
        yield from progress.run(run)
        # A run that evaluates nothing is charged too, or its stage would be chosen for ever.
        stage.charge += max(progress.spent - spent_before, task.dim)
        if not math.isclose(progress.value, best_before, rel_tol=_IMPROVEMENT_RTOL):
            leader = stage
