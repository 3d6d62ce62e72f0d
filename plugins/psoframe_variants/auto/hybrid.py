"""The schedule of `auto`: cheap stages run first, and then the global searches take turns.

The constants are empirical. They were set by judgement and by trial, on the problems that
docs/auto.md lists. "Per dim" in a name means evaluations for each variable.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator

import numpy as np

from psoframe import Search, Task
from psoframe_variants.auto.cells import in_equal_cells
from psoframe_variants.auto.coordinate_jumps import jump
from psoframe_variants.auto.descent import descend
from psoframe_variants.auto.evolution import evolve
from psoframe_variants.auto.opening import opening
from psoframe_variants.auto.shade import shade
from psoframe_variants.auto.sqp import can_use_sqp, sqp
from psoframe_variants.auto.unbounded import at_any_scale
from psoframe_variants.parts.series import INFEASIBLE, Array, Samples, Series, Stall

# The test for noise. Two values of the same point count as equal within either tolerance.
_NOISE_RTOL = 1e-9  # Relative to the value.
_NOISE_SPREAD_TOL = 1e-7  # Relative to the spread of the opening's good values.

# The descent.
_MIN_DESCENT_BUDGET_PER_DIM = 3  # A gradient costs 1 per dim, so fewer steps would gain little.
_MAX_RUGGED_TEST_BUDGET_PER_DIM = 500  # A larger budget can afford a descent that gains little.
_MAX_FAILED_NEIGHBOURS = 8  # The search of neighbouring integers ends after this many in a row.
_NEIGHBOUR_RTOL = 1e-6  # A neighbour has failed unless it improves the value by this fraction.

# The coordinate jumps. They share the budget that is left after a reserve for the other stages.
_JUMP_RESERVE_PER_DIM = 150
_JUMP_BUDGET_DIVISOR = 3  # The jumps may spend a third of that spare budget.
_JUMP_PATIENCE_DIVISOR = 10  # They stop after spending a tenth of it without a gain.
_MIN_JUMP_PATIENCE_PER_DIM, _MAX_JUMP_PATIENCE_PER_DIM = 2, 25

# Taking turns. Each stage is charged for its evaluations, and the one with the lowest cost is next.
_SQP_WEIGHT = 0.2  # SLSQP's evaluations count this much, so it gets five times as many.
_SQP_HEAD_START_PER_DIM = 200  # The other stages begin with this cost.
_IMPROVEMENT_DISCOUNT = 0.5  # A run that improves the best value is charged this fraction.
_IMPROVEMENT_RTOL = 1e-9  # A smaller relative gain does not count as an improvement.
_MAX_MAGNITUDE = 1e300  # Keeps that tolerance finite when the best value is infinite.
_MOSTLY_STEPPED = 0.5  # L-SHADE goes first if more than this fraction of the variables is stepped.

# CMA-ES. Lengths are in the unit cube.
_SIGMA = 0.15  # The initial step size.
_NOISY_SIGMA = _SIGMA / 2  # Under noise, every run starts at the best point, so it stays closer.
_FULL_SIGMA_BUDGET_PER_DIM = 600  # Below this budget, the first run has a smaller step size:
_SIGMA_EXPONENT = 0.4  # it shrinks with this power of the budget.
_BASE_POPULATION_BUDGET_PER_DIM = 300  # Above this, the first population grows with the budget,
_MAX_POPULATION_FACTOR = 2  # up to this multiple of the standard size.
_POPULATION_GROWTH = 2  # The factor for each restart, from Auger and Hansen (2005).
_MAX_POPULATION = 500
_RESTART_RANGE = (0.2, 0.8)  # A restart's mean is drawn from this range, away from the bounds.
_CMA_PATIENCE = 4  # In the rounds of `Stall`.
# A slow first run is ended only after all three of these have been spent: a fifth of the budget,
# a multiple of dim, and a multiple of dim^2, which is the time that learning a covariance takes.
_SLOW_BUDGET_DIVISOR, _SLOW_PER_DIM, _SLOW_PER_DIM_SQUARED = 5, 200, 20
_HANDOVER_PER_DIM = 400  # It is ended only if this much is left for L-SHADE.

# L-SHADE.
_FIRST_SHADE_PER_DIM = 1000  # The length of the first run.
_SHADE_GROWTH = 2  # Each run is this many times as long as the last.
_MIN_SHADE_PER_DIM = 100  # With less budget left, L-SHADE skips its turn.
_LAST_SHADE_STRETCH = 1.5  # A run is the last if less than this multiple of its length is left.
_LAST_SHADE_SHARE = 0.93  # The last run takes this much of the rest, and a descent follows.


def auto(task: Task) -> Search:
    """A hybrid of a model-guided swarm, local solvers, CMA-ES and differential evolution. It is the
    default of `minimize`, and its points may change between releases.

    1. A swarm runs for about 80 evaluations. A Gaussian process guides it if the budget is at most
       2,000, and a quadratic model guides it otherwise.
    2. An L-BFGS descent with finite differences refines the best point. Under constraints, SLSQP
       is used instead, with the values of the individual constraints.
    3. Long jumps of single variables follow, for as long as they improve the best point.
    4. CMA-ES, L-SHADE and, under constraints, SLSQP from random points take turns. The stage that
       has spent the least goes next. A run that improves the best value is charged half of its
       evaluations, so its stage runs more often.

    After step 1, the best point is evaluated again. If the value differs, the objective is noisy.
    CMA-ES then gets the rest of the budget, unless there are constraints for SLSQP.

    Above 100 dimensions, the swarm has no model and CMA-ES keeps only a diagonal covariance, so
    time and memory grow linearly. A range of 1e7 or more that reaches down to about 1 is first
    searched on a logarithmic scale. To repeat a result, pin the release as well as the seed.

    Source: original to psoframe. CMA-ES follows Hansen's tutorial (2016), with the growing
    population of Auger and Hansen (2005). L-SHADE follows Tanabe and Fukunaga (2014). L-BFGS and
    SLSQP are SciPy's.
    """
    return at_any_scale(functools.partial(in_equal_cells, _stages), task)


def _stages(task: Task) -> Search:
    """Run all stages, on a task whose box is the unit cube."""
    series = Series()
    opening_samples = yield from opening(task, series)
    task = dataclasses.replace(task, starts=task.starts[:0])
    (second_value,) = yield series.x[None]
    if _is_noisy(series.value, second_value, opening_samples.values) and not can_use_sqp(task):
        yield from _search_under_noise(task, series)
    # Without samples, the descent skips its test for a rugged landscape.
    is_small = task.budget <= _MAX_RUGGED_TEST_BUDGET_PER_DIM * task.dim
    samples = opening_samples if is_small else None
    if task.budget >= _MIN_DESCENT_BUDGET_PER_DIM * task.dim:
        yield from _descend(task, series, samples)
    yield from _jump(task, series, samples)
    yield from _take_turns(task, series)


def _is_noisy(first: float, second: float, opening_values: Array) -> bool:
    """Return whether two values of the best point differ by more than rounding errors."""
    # The size of a batch can change the rounding. Near an optimum of 0 that changes every digit,
    # so a relative tolerance is not enough.
    quartile = float(np.sort(opening_values)[len(opening_values) // 4])
    rounding = _NOISE_SPREAD_TOL * (quartile - first) if abs(quartile) < INFEASIBLE else 0
    return not math.isclose(second, first, rel_tol=_NOISE_RTOL, abs_tol=rounding)


def _take_turns(task: Task, series: Series) -> Search:
    """Give the next run to the stage with the lowest cost so far, for ever."""
    stages = [_cma_runs(task, series), _shade_runs(task, series)]
    weights = [1.0, 1.0]
    # These initial costs only decide which stage goes first.
    stage_costs = [1.0, 0.0] if np.mean(task.steps > 0) > _MOSTLY_STEPPED else [0.0, 1.0]
    if can_use_sqp(task):
        # SLSQP is favoured, since random moves seldom follow a constraint or meet an equality.
        stage_costs = [cost + _SQP_HEAD_START_PER_DIM * task.dim for cost in stage_costs]
        stages.append(_sqp_runs(task))
        weights.append(_SQP_WEIGHT)
        stage_costs.append(0.0)
    while True:
        turn = stage_costs.index(min(stage_costs))
        best_before, spent_before = series.value, series.spent
        search = next(stages[turn])
        if search is not None:
            yield from series.run(search)
        # A skipped turn has a cost too, or the same stage would be chosen for ever.
        cost = weights[turn] * max(series.spent - spent_before, task.dim)
        if series.value < best_before - _IMPROVEMENT_RTOL * min(abs(best_before), _MAX_MAGNITUDE):
            cost *= _IMPROVEMENT_DISCOUNT
        stage_costs[turn] += cost


def _descend(task: Task, series: Series, samples: Samples | None = None) -> Search:
    """Run a local solver from the best point of `series`. `samples` is passed to `descend`."""
    if can_use_sqp(task):
        yield from series.run(sqp(task, x=series.x))
        yield from _try_neighbours(task, series)
    else:
        yield from series.run(descend(task, series.x, series.value, samples))


def _try_neighbours(task: Task, series: Series) -> Search:
    """Change one stepped variable at a time, and solve for the continuous ones with SLSQP."""
    moves = [(variable, side) for variable in np.flatnonzero(task.steps) for side in (-1, 1)]
    moves = task.rng.permutation(moves).tolist()
    current = failures = 0
    while failures < min(len(moves), _MAX_FAILED_NEIGHBOURS):
        variable, side = moves[current]
        x, before = series.x.copy(), series.value
        if task.categorical[variable]:
            x[variable] = task.rng.random()
        else:
            x[variable] += side * task.steps[variable]
        yield from series.run(sqp(task, x=x.clip(0, 1)))
        if series.value < before - _NEIGHBOUR_RTOL * abs(before):
            failures = 0  # The same move is tried again.
        else:
            failures += 1
            current = (current + 1) % len(moves)


def _jump(task: Task, series: Series, samples: Samples | None) -> Search:
    """Alternate coordinate jumps and descents while the jumps improve the best point.

    The share of the jumps grows gradually with the budget. If it began all at once at some
    budget, a slightly larger budget could give a worse result.
    """
    reserve = 0 if task.steps.any() else _JUMP_RESERVE_PER_DIM * task.dim
    spare = task.budget - reserve
    patience = min(spare / _JUMP_PATIENCE_DIVISOR, _MAX_JUMP_PATIENCE_PER_DIM * task.dim)
    if patience < _MIN_JUMP_PATIENCE_PER_DIM * task.dim:
        return
    end = series.spent + spare / _JUMP_BUDGET_DIVISOR
    while series.spent < end and not can_use_sqp(task):
        before = series.value
        search = jump(task, series.x, series.value, patience)
        yield from series.run(search, until=lambda _: series.spent >= end)
        if series.value == before:
            return
        yield from _descend(task, series, samples)


def _search_under_noise(task: Task, series: Series) -> Search:
    """Restart CMA-ES for ever. The other stages would mistake a lucky value for progress."""
    size = _first_population(task)
    while True:
        yield from series.run(evolve(task, series.x, _NOISY_SIGMA, size), until=Stall(task.dim))
        size = _next_population(size)


def _first_population(task: Task) -> int:
    """Return the population of the first CMA-ES run: the standard size, or up to twice that.

    A larger population suits multimodal problems, and the descent has already solved the others.
    """
    standard = 4 + int(3 * math.log(task.dim))  # Equation 48 of Hansen's tutorial.
    factor = task.budget / task.dim / _BASE_POPULATION_BUDGET_PER_DIM
    return round(min(max(factor, 1), _MAX_POPULATION_FACTOR) * standard)


def _next_population(size: int) -> int:
    return min(_POPULATION_GROWTH * size, _MAX_POPULATION)


def _cma_runs(task: Task, series: Series) -> Iterator[Search]:
    """Yield CMA-ES runs: one from the best point, then larger ones from random points."""
    size = _first_population(task)
    yield _first_cma_run(task, series, size)
    while True:
        size = _next_population(size)
        mean = task.rng.uniform(*_RESTART_RANGE, task.dim)
        stall = Stall(task.dim, series.value, _CMA_PATIENCE)
        yield Series().run(evolve(task, mean, _SIGMA, size), until=stall)


def _first_cma_run(task: Task, series: Series, size: int) -> Search:
    """Return a CMA-ES run from the best point.

    If the run improves the best value but converges slowly, it is ended early. L-SHADE needs a
    long run, and would otherwise have no budget left.
    """
    best_before = series.value
    stall = Stall(task.dim, best_before, _CMA_PATIENCE)
    earliest_end = max(
        task.budget / _SLOW_BUDGET_DIVISOR,
        _SLOW_PER_DIM * task.dim,
        _SLOW_PER_DIM_SQUARED * task.dim**2,
    )

    def should_end(values: Array) -> bool:
        should_hand_over = (
            series.spent > earliest_end
            and series.value < best_before
            and stall.is_slow
            and _remaining(task, series) > _HANDOVER_PER_DIM * task.dim
        )
        return stall(values) or should_hand_over

    budget_share = min(task.budget / task.dim / _FULL_SIGMA_BUDGET_PER_DIM, 1)
    sigma = _SIGMA * budget_share**_SIGMA_EXPONENT
    return Series().run(evolve(task, series.x, sigma, size), until=should_end)


def _shade_runs(task: Task, series: Series) -> Iterator[Search | None]:
    """Yield ever longer L-SHADE runs that end in a descent, or None if little budget is left."""

    def run(budget: int) -> Search:
        this_run = Series()
        yield from this_run.run(shade(task, budget))
        yield from _descend(task, this_run)

    length = _FIRST_SHADE_PER_DIM * task.dim
    while True:
        remaining = _remaining(task, series)
        if remaining > _MIN_SHADE_PER_DIM * task.dim:
            is_last = remaining < _LAST_SHADE_STRETCH * length
            yield run(int(_LAST_SHADE_SHARE * remaining) if is_last else length)
            length *= _SHADE_GROWTH
        else:
            yield None


def _sqp_runs(task: Task) -> Iterator[Search]:
    """Yield SLSQP runs from uniformly random points."""
    while True:
        start = Series()
        start.x = task.rng.random(task.dim)
        yield _descend(task, start)


def _remaining(task: Task, series: Series) -> int:
    """Return the number of evaluations to plan for.

    Optuna and Nevergrad may go on past the budget. The plan is then to spend as much again.
    """
    return task.budget - series.spent if series.spent < task.budget else series.spent
