"""The default optimizer: quick searches first, and then slow ones that earn their share."""

import dataclasses
import functools
import itertools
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
from psoframe_variants.auto.sqp import is_solvable, sqp
from psoframe_variants.auto.unbounded import at_any_scale
from psoframe_variants.parts.series import INFEASIBLE, Array, Series, Stall

_NEIGHBOURS = 8
_LARGEST_POPULATION = 500
_SIGMA = 0.15


def auto(task: Task) -> Search:
    """A hybrid of a model-guided swarm, local solvers, CMA-ES and differential evolution: the
    default, for when you want an answer and not a choice. It is free to improve between releases.

    1. A swarm opens, for about 80 evaluations. A Gaussian process steers it if the budget is at
       most 2,000, and a quadratic if not.
    2. An L-BFGS descent on finite differences follows, as far as the slopes lead.
       Under constraints it is SLSQP, on each constraint's own values.
    3. Single variables jump, for as long as that pays.
    4. Runs of CMA-ES, of L-SHADE and, under constraints, of SLSQP from random points take turns.
       The one that has spent the least goes next, and a run that sets a record counts half.

    If the opening's best point gives another value when it is valued again, the objective is noisy,
    and without constraints CMA-ES has all the rest.

    Above 100 dimensions the swarm has no model and CMA-ES keeps only a diagonal, so time and memory
    grow linearly. A range of 1e7 or more that reaches down to about 1 is first searched decade by
    decade. To repeat a result, pin the release as well as the seed.

    Source: ours. CMA-ES is from Hansen's tutorial (2016), with the growing population of Auger and
    Hansen (2005), and L-SHADE from Tanabe and Fukunaga (2014). L-BFGS and SLSQP are SciPy's.
    """
    return at_any_scale(functools.partial(in_equal_cells, _stages), task)


def _stages(task: Task) -> Search:
    series = Series()
    around = yield from opening(task, series)
    task = dataclasses.replace(task, starts=task.starts[:0])
    (again,) = yield series.x[None]
    good = float(np.sort(around[1])[len(around[1]) // 4])
    # A batch's size can change the rounding, which near an optimum is all of the value.
    rounding = 1e-7 * (good - series.value) if abs(good) < INFEASIBLE else 0
    steady = math.isclose(again, series.value, rel_tol=1e-9, abs_tol=rounding)
    if not (steady or is_solvable(task)):
        yield from _through_noise(task, series)
    witnesses = around if task.budget <= 500 * task.dim else None  # Else ripples are affordable.
    # A step costs an evaluation a variable, and is not begun if few of them fit in the budget.
    if task.budget >= 3 * task.dim:
        yield from _descend(task, series, witnesses)
    yield from _jump(task, series, witnesses)
    stages, prices = [_cma_runs(task, series), _shade_runs(task, series)], [1.0, 1.0]
    bills = [1.0, 0.0] if np.mean(task.steps > 0) > 0.5 else [0.0, 1.0]  # L-SHADE leads on a grid.
    if is_solvable(task):  # Random moves seldom follow a constraint, and never meet an equality.
        stages.append(_sqp_runs(task))
        prices, bills = [*prices, 0.2], [*(bill + 200 * task.dim for bill in bills), 0.0]
    while True:
        turn, record, began = bills.index(min(bills)), series.value, series.spent
        if (search := next(stages[turn])) is not None:
            yield from series.run(search)
        gained = series.value < record - 1e-9 * min(abs(record), 1e300)
        spent = max(series.spent - began, task.dim)
        bills[turn] += prices[turn] * spent * (0.5 if gained else 1)


def _descend(task: Task, series: Series, around: tuple[Array, Array] | None = None) -> Search:
    """From the best point of `series`."""
    if not is_solvable(task):
        yield from series.run(descend(task, series.x, series.value, around))
        return
    yield from series.run(sqp(task, x=series.x))
    # Change one stepped variable, and let SLSQP mend the rest, for as long as that pays.
    moves = [(i, side) for i in np.flatnonzero(task.steps) for side in (-1, 1)]
    idle = 0
    for i, side in itertools.cycle(task.rng.permutation(moves).tolist()):
        while idle < min(len(moves), _NEIGHBOURS):
            x, before = series.x.copy(), series.value
            x[i] = task.rng.random() if task.categorical[i] else x[i] + side * task.steps[i]
            yield from series.run(sqp(task, x=x.clip(0, 1)))
            idle = 0 if series.value < before - 1e-6 * abs(before) else idle + 1
            if idle:
                break
        else:
            return


def _jump(task: Task, series: Series, around: tuple[Array, Array] | None) -> Search:
    """Its share grows from nothing with the budget, so that no budget is a cliff."""
    spare = task.budget - 150 * task.dim * (not task.steps.any())
    patience, end = min(spare / 10, 25 * task.dim), series.spent + spare / 3
    while patience >= 2 * task.dim and series.spent < end and not is_solvable(task):
        before = series.value
        search = jump(task, series.x, series.value, patience)
        yield from series.run(search, until=lambda _: series.spent >= end)
        if series.value == before:
            return
        yield from _descend(task, series, around)


def _through_noise(task: Task, series: Series) -> Search:
    """CMA-ES alone, since every other stage would take a lucky value at its word."""
    size = _population(task)
    while True:
        yield from series.run(evolve(task, series.x, _SIGMA / 2, size), until=Stall(task.dim))
        size = min(2 * size, _LARGEST_POPULATION)


def _population(task: Task) -> int:
    """Where the budget allows, twice the customary: the descent has solved what suits that."""
    return round(min(max(task.budget / task.dim / 300, 1), 2) * (4 + int(3 * math.log(task.dim))))


def _cma_runs(task: Task, series: Series) -> Iterator[Search]:
    """The first starts from the best point, and the others anywhere, with twice the population."""
    size, record = _population(task), series.value
    stall = Stall(task.dim, record, patience=4)

    def gives_way(values: Array) -> bool:
        """A first run that leads but crawls is ended in time for L-SHADE, which needs long."""
        late = series.spent > max(task.budget / 5, 200 * task.dim, 20 * task.dim**2)
        crawls = late and series.value < record and stall.is_slow
        return stall(values) or (crawls and _left(task, series) > 400 * task.dim)

    sigma = _SIGMA * min(task.budget / task.dim / 600, 1) ** 0.4
    yield Series().run(evolve(task, series.x, sigma, size), until=gives_way)
    while True:
        size, mean = min(2 * size, _LARGEST_POPULATION), task.rng.uniform(0.2, 0.8, task.dim)
        stall = Stall(task.dim, record=series.value, patience=4)
        yield Series().run(evolve(task, mean, _SIGMA, size), until=stall)


def _shade_runs(task: Task, series: Series) -> Iterator[Search | None]:
    """Each is twice as long as the last, and ends in time for a descent. None if time is short."""

    def run(budget: int) -> Search:
        yield from (own := Series()).run(shade(task, budget))
        yield from _descend(task, own)

    length = 1000 * task.dim
    while True:
        if (left := _left(task, series)) > 100 * task.dim:
            yield run(int(0.93 * left) if left < 1.5 * length else length)
            length *= 2
        else:
            yield None


def _sqp_runs(task: Task) -> Iterator[Search]:
    while True:
        start = Series()
        start.x = task.rng.random(task.dim)
        yield _descend(task, start)


def _left(task: Task, series: Series) -> int:
    """Past its budget, as in a bridge, it plans for as much again as it has spent."""
    return task.budget - series.spent if series.spent < task.budget else series.spent
