"""The stages of `auto`: where each run of a method starts, how large it is, and when it ends.

Every function takes a task whose box is the unit cube. `progress` holds the best point of the whole
search, and the evaluations that it has spent.
"""

import math
from collections.abc import Iterator

import numpy as np

from psoframe import Search, Task
from psoframe_variants.auto.coordinate_jumps import jump
from psoframe_variants.auto.descent import descend
from psoframe_variants.auto.evolution import evolve
from psoframe_variants.auto.progress import Progress
from psoframe_variants.auto.shade import shade
from psoframe_variants.auto.sqp import sqp
from psoframe_variants.parts.series import Samples, Series, Stall

# The descent.
_MIN_DESCENT_BUDGET_PER_DIM = 3  # A gradient costs 1 per dim, so fewer steps would gain little.
_MAX_FAILED_NEIGHBOURS = 8  # The search of neighbouring integers ends after this many in a row.
_NEIGHBOUR_RTOL = 1e-6  # A neighbour has failed unless it improves the value by this fraction.

# The coordinate jumps. They share the budget that is left after a reserve for the other stages.
_JUMP_RESERVE_PER_DIM = 150
_JUMP_BUDGET_DIVISOR = 3  # The jumps may spend a third of that spare budget.
_JUMP_PATIENCE_DIVISOR = 10  # They stop after spending a tenth of it without a gain.
_MIN_JUMP_PATIENCE_PER_DIM, _MAX_JUMP_PATIENCE_PER_DIM = 2, 25

# CMA-ES. Lengths are in the unit cube.
_SIGMA = 0.15  # The initial step size.
_FULL_SIGMA_BUDGET_PER_DIM = 600  # Below this budget, the first run has a smaller step size:
_SIGMA_EXPONENT = 0.4  # it shrinks with this power of the budget.
_BASE_POPULATION_BUDGET_PER_DIM = 300  # Above this, the first population grows with the budget,
_MAX_POPULATION_FACTOR = 2  # up to this multiple of the standard size.
_POPULATION_GROWTH = 2  # The factor for each restart, from Auger and Hansen (2005).
_MAX_POPULATION = 500
_RESTART_RANGE = (0.2, 0.8)  # A restart's mean is drawn from this range, away from the bounds.
_CMA_PATIENCE, _CMA_SPREAD_TO_GAP = 4, 0.5  # See `Stall`.

# Under noise, this takes the place of `_BASE_POPULATION_BUDGET_PER_DIM`, for larger populations.
_NOISY_POPULATION_BUDGET_PER_DIM = 125

# L-SHADE.
_FIRST_SHADE_PER_DIM = 1000  # The length of the first run.
_SHADE_GROWTH = 2  # Each run is this many times as long as the last.
_MIN_SHADE_PER_DIM = 100  # With less budget left, L-SHADE skips its turn.
_LAST_SHADE_STRETCH = 1.5  # A run is the last if less than this multiple of its length is left.
_LAST_SHADE_SHARE = 0.93  # The last run takes this much of the rest, and a descent follows.


def refine(task: Task, progress: Progress, samples: Samples) -> Search:
    """Descend from the best point. Then alternate jumps and descents while the jumps improve it.

    The share of the jumps grows gradually with the budget. If it began all at once at some
    budget, a slightly larger budget could give a worse result.
    """
    if task.budget >= _MIN_DESCENT_BUDGET_PER_DIM * task.dim:
        yield from _descend(task, progress, start=progress, samples=samples)
    reserve = 0 if task.steps.any() else _JUMP_RESERVE_PER_DIM * task.dim
    spare = task.budget - reserve
    patience = min(spare / _JUMP_PATIENCE_DIVISOR, _MAX_JUMP_PATIENCE_PER_DIM * task.dim)
    if patience < _MIN_JUMP_PATIENCE_PER_DIM * task.dim:
        return
    end = progress.spent + spare / _JUMP_BUDGET_DIVISOR
    while progress.spent < end:
        before = progress.value
        search = jump(task, progress.x, progress.value, patience)
        yield from progress.run(search, until=lambda _: progress.spent >= end)
        if progress.value == before:
            return
        yield from _descend(task, progress, start=progress, samples=samples)


def search_under_noise(task: Task, progress: Progress) -> Search:
    """Run CMA-ES for ever, in turn from the best point and from a random point.

    CMA-ES averages over many values. The other stages would mistake a lucky value for progress.
    """
    for restart, size in enumerate(_populations(task, _NOISY_POPULATION_BUDGET_PER_DIM)):
        mean = task.rng.uniform(*_RESTART_RANGE, task.dim) if restart % 2 else progress.x
        search = evolve(task, mean, _SIGMA if restart % 2 else _first_sigma(task), size)
        yield from progress.run(_until_stalled(task, progress, search))


def sqp_restarts(task: Task, progress: Progress) -> Iterator[Search]:
    """Yield SLSQP runs from uniformly random points, or empty runs while SLSQP is unsuitable."""
    while progress.allows_sqp:
        if progress.suits_sqp:
            start = Series()
            start.x = task.rng.random(task.dim)
            yield _descend(task, progress, start)
        else:
            yield _empty_run()


def first_cma_run(task: Task, progress: Progress) -> Iterator[Search]:
    """Yield one CMA-ES run, from the best point."""
    search = evolve(task, progress.x, _first_sigma(task), next(_populations(task)))
    yield _until_stalled(task, progress, search)


def cma_restarts(task: Task, progress: Progress) -> Iterator[Search]:
    """Yield CMA-ES runs from random points, with ever larger populations than the first run's."""
    sizes = _populations(task)
    next(sizes)
    for size in sizes:
        search = evolve(task, task.rng.uniform(*_RESTART_RANGE, task.dim), _SIGMA, size)
        yield _until_stalled(task, progress, search)


def shade_runs(task: Task, progress: Progress) -> Iterator[Search]:
    """Yield ever longer L-SHADE runs that end in a descent."""

    def run(budget: int) -> Search:
        this_run = Series()
        yield from this_run.run(shade(task, budget))
        yield from _descend(task, progress, this_run)

    length = _FIRST_SHADE_PER_DIM * task.dim
    while True:
        # Optuna and Nevergrad may go on past the budget. The plan is then to spend as much again.
        remaining = task.budget - progress.spent if progress.spent < task.budget else progress.spent
        if remaining <= _MIN_SHADE_PER_DIM * task.dim:
            yield _empty_run()
        else:
            is_last = remaining < _LAST_SHADE_STRETCH * length
            yield run(int(_LAST_SHADE_SHARE * remaining) if is_last else length)
            length *= _SHADE_GROWTH


def _empty_run() -> Search:
    """Evaluate nothing. A stage yields this to pass its turn on and still get later turns."""
    yield from ()


def _until_stalled(task: Task, progress: Progress, search: Search) -> Search:
    """Run CMA-ES until it converges, stops improving, or cannot catch up with the best value."""
    return Series().run(
        search, until=Stall(task.dim, progress.value, _CMA_PATIENCE, _CMA_SPREAD_TO_GAP)
    )


def _first_sigma(task: Task) -> float:
    budget_share = min(task.budget / task.dim / _FULL_SIGMA_BUDGET_PER_DIM, 1)
    return _SIGMA * budget_share**_SIGMA_EXPONENT


def _populations(
    task: Task, base_budget_per_dim: int = _BASE_POPULATION_BUDGET_PER_DIM
) -> Iterator[int]:
    """Yield the population of each CMA-ES run. The first is the standard size, or up to twice that.

    A larger population suits multimodal problems, and the descent has already solved the others.
    """
    standard = 4 + int(3 * math.log(task.dim))  # Equation 48 of Hansen's tutorial.
    factor = task.budget / task.dim / base_budget_per_dim
    size = round(min(max(factor, 1), _MAX_POPULATION_FACTOR) * standard)
    while True:
        yield size
        size = min(_POPULATION_GROWTH * size, _MAX_POPULATION)


def _descend(
    task: Task, progress: Progress, start: Series, samples: Samples | None = None
) -> Search:
    """Run SLSQP if the constraints suit it, and otherwise L-BFGS.

    Args:
        start: The series whose best point is the starting point. The evaluations are recorded in
            it. To start from the best point of the whole search, pass `progress` here too.
        samples: Earlier points, with which L-BFGS tests whether the landscape is rugged.
    """
    if progress.suits_sqp:
        yield from start.run(sqp(task, x=start.x))
        yield from _try_neighbours(task, start)
    # Ask again: SLSQP may just have met a constraint that it cannot follow.
    if not progress.suits_sqp:
        yield from start.run(descend(task, start.x, start.value, samples))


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
