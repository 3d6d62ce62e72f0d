"""A swarm for costly evaluations, in which a Gaussian process chooses among candidate moves.

Throughout, `x` holds every point so far in the unit cube, with NaN for a variable that a point
lacks. `values` holds their values, with NaN for a point that is still being evaluated. `parts`
holds each point's objective and its largest constraint value, which is NaN if it is unknown. See
`MixedSpace` for the terms "switch" and "branch".
"""

from typing import Annotated

import numpy as np
from annotated_types import Ge
from numpy.typing import NDArray

from psoframe import Search, Task, multi_objective
from psoframe_variants.pareto.scalarising import Chebyshev
from psoframe_variants.parts.series import INFEASIBLE, Array
from psoframe_variants.surrogate.acquisition import (
    MAX_MODELLED,
    confidence_bounds,
    constrained_improvements,
    modelled_points,
)
from psoframe_variants.surrogate.candidates import propose, spread_out, untried
from psoframe_variants.surrogate.mixed_space import MixedSpace
from psoframe_variants.surrogate.quadratic_model import QuadraticModel
from psoframe_variants.surrogate.tried_points import RESOLUTION

# The first points are random, to give the model something to fit.
_RANDOM_POINTS = 8
# While the best value stands still, as on a plateau, some steps explore the whole space. On a grid
# there are no such steps, because every step there has a large kappa.
_EXPLORING_GROWTH = 0.015  # Each feasible point that is no better adds this to their chance.
_MAX_EXPLORING_CHANCE = 0.3
# A failed point is compared with this many of the latest points, to see if it lacks variables.
_RECENT_POINTS = 200

# The chance that a step tries an untried category of a switch, while there is one.
_UNSEEN_BRANCH_CHANCE = 0.5
# The chance that a step goes to a branch other than that of the best point.
_RIVAL_BRANCH_CHANCE = 0.3

# A quadratic is accurate, or still useful, if its relative error is below these.
_ACCURATE_ERROR, _USEFUL_ERROR = 0.3, 0.8
# The chance that a step goes to the minimum of an accurate quadratic, or of a useful one.
_ACCURATE_CHANCE, _USEFUL_CHANCE = 0.8, 0.5
# How far each is trusted; see `QuadraticModel.minima`. The second is multiplied by 1 to 10.
_ACCURATE_RADIUS, _USEFUL_RADIUS = 8.0, 0.15
# In more dimensions, a quadratic has far too many coefficients for a small budget.
_MAX_QUADRATIC_DIM = 50


@multi_objective
def gp_swarm(task: Task, size: Annotated[int, Ge(1)] = 1) -> Search:
    """A swarm for costly evaluations, guided by a Gaussian process. It is `PSOSampler`'s default.

    It yields `size` points at a time, and takes a few milliseconds to choose each. The first 8
    points are random, and spread out. Each later point is chosen as follows:

    1. The ten best points so far are the particles. They make 160 candidate moves in all. Most go
       towards the best point and are then mutated, and some mix the particles' coordinates.
       Candidates that repeat a point are dropped.
    2. A Gaussian process picks the candidate with the best lower confidence bound. It is fitted
       to the normal scores of the ranks of at most 64 points. It has a length scale for each
       variable, and uses the Hamming distance for categories. While the best value stands still, up
       to 30% of the steps use a wider bound.
    3. If some variables are floats and a quadratic predicts the best points well, half or more of
       the steps go to that quadratic's minimum instead.

    Once it has met both feasible and infeasible points, a second Gaussian process models the
    constraints. It then picks the candidate with the best expected improvement, weighted by the
    chance of being feasible.

    With several objectives, each step first combines them into one, by the Chebyshev function with
    random weights, as in ParEGO (Knowles, 2006).

    In a conditional space of Optuna's, it tries every branch, and gives 30% of its steps to the
    branches that do not hold the best point. Its only state is its points and their values, so it
    can resume from any `task.starts`.

    Like those of `auto`, its points may change between releases.

    Source: original to psoframe. For the model, see Rasmussen and Williams (2006), chapters 2
    and 5.
    """
    space = MixedSpace(task)
    x, values = space.to_unit(task.starts), np.empty((0, task.objectives))
    if len(x):
        # A bridge sends NaN for a trial that is still running.
        values = (yield task.starts).reshape(len(x), -1)
    parts = _parts_of_last(task, len(x))
    cut_short = _failed_early(x, values[:, 0])
    space.learn_switches(x[~np.isnan(values[:, 0]) & ~cut_short])
    for row in np.flatnonzero(cut_short):
        x[row] = space.on_grid(_completed(task.rng, x[row]))
    x = space.masked(x)
    while True:
        batch = np.empty((size, task.dim))
        for point in batch:
            point[:] = _next_point(task.rng, space, x, *_as_one_objective(task.rng, values, parts))
            x = np.vstack([x, space.snapped(point[None])])
            values = np.vstack([values, np.full(task.objectives, np.nan)])
        values[-size:] = (yield space.from_unit(batch)).reshape(size, -1)
        parts = np.vstack([parts, _parts_of_last(task, size)])


def _parts_of_last(task: Task, count: int) -> Array:
    """Return `parts` for the `count` points that were just evaluated."""
    if (last := task.last) is None or len(last.objective) != count:
        return np.full((count, task.objectives + 1), np.nan)
    excess = np.hstack([last.inequalities, np.abs(last.equalities) - last.tolerance])
    return np.column_stack([last.objective, excess.max(axis=1, initial=-np.inf)])


def _as_one_objective(rng: np.random.Generator, values: Array, parts: Array) -> tuple[Array, Array]:
    """Return `values` and `parts` for one step. Both come with a column for each objective."""
    if values.shape[1] == 1:
        return values[:, 0], parts
    combine = Chebyshev.fit(values, rng.dirichlet(np.ones(values.shape[1])))
    return combine(values), np.column_stack([combine(parts[:, :-1]), parts[:, -1]])


def _failed_early(x: Array, values: Array) -> NDArray[np.bool]:
    """Mark the failed points whose variables are only a part of some other point's.

    Such a trial may have failed before it asked for the rest. It must not count as a branch without
    those variables, or its categories would never be tried again.
    """
    present, early = (~np.isnan(x)).astype(float), values == np.inf
    failed, recent = present[early], present[-_RECENT_POINTS:]
    counts = failed.sum(axis=1, keepdims=True)
    early[early.copy()] = ((failed @ recent.T == counts) & (recent.sum(axis=1) > counts)).any(
        axis=1
    )
    return early


def _next_point(
    rng: np.random.Generator, space: MixedSpace, x: Array, values: Array, parts: Array
) -> Array:
    """Return the next point to evaluate, in the unit cube."""
    # The indices of the evaluated points, best first. NaN sorts last.
    order = values.argsort(kind="stable")[: np.count_nonzero(~np.isnan(values))]
    if len(x) < _RANDOM_POINTS or len(order) < 2 or values[order[0]] == values[order[-1]]:
        return spread_out(rng, space, x, values)

    # The particles have the values of the held variables, if any evaluated point has.
    holds = space.holds(x[order])
    particles = order[holds] if holds.any() else order
    if (point := _unseen_branch_step(rng, space, x, particles[0])) is not None:
        return point

    explores = rng.random() < _exploring_chance(space, values, particles[0])
    branch = _rival_branch(rng, x[particles])
    particles = particles if branch is None else particles[branch]
    leader = particles[0]
    refines_floats = space.float_share > 0 and not explores
    excess = parts[order, 1]
    is_constrained = values[order[0]] < INFEASIBLE and excess[0] <= 0 and (excess > 0).any()
    minimum = None
    if refines_floats and holds.any():
        minimum = _quadratic_step(rng, space, x, values, leader)
        if minimum is not None and not is_constrained:
            return minimum

    candidates = propose(rng, space, x[particles[:MAX_MODELLED]])
    candidates, snapped = untried(rng, space, x, values, candidates)
    if branch is not None:
        in_branch = (np.isnan(snapped) == np.isnan(x[leader])).all(axis=1)
        if in_branch.any():
            candidates, snapped = candidates[in_branch], snapped[in_branch]
    centre = leader if refines_floats or leader != order[0] else None
    if not is_constrained:
        modelled = modelled_points(x, order, centre)
        return candidates[confidence_bounds(space, x, values, modelled, snapped, explores).argmin()]

    modelled = modelled_points(x, order[~np.isnan(excess)], centre)
    if minimum is not None:
        candidates = np.vstack([candidates, minimum])
        snapped = np.vstack([snapped, space.snapped(minimum[None])])
    improvement, feasible = constrained_improvements(space, x, values, parts, modelled, snapped)
    if minimum is not None and feasible[-1] > 0.5:
        return minimum
    return candidates[(improvement * feasible).argmax()]


def _unseen_branch_step(
    rng: np.random.Generator, space: MixedSpace, x: Array, best: int
) -> Array | None:
    """Sometimes return `x[best]` with a switch set to a category that is untried; else None."""
    unseen = space.unseen_branches(x)
    if not unseen or rng.random() >= _UNSEEN_BRANCH_CHANCE:
        return None
    switch, value = unseen[rng.integers(len(unseen))]
    point = _completed(rng, x[best])
    point[switch] = value
    return space.holding(point)


def _exploring_chance(space: MixedSpace, values: Array, best: int) -> float:
    """Return the chance that the next step explores the whole space."""
    since_best = int(np.count_nonzero(values[best + 1 :] < INFEASIBLE))
    return min(_EXPLORING_GROWTH * since_best, _MAX_EXPLORING_CHANCE) if space.float_share else 0


def _rival_branch(rng: np.random.Generator, x: Array) -> NDArray[np.bool] | None:
    """Sometimes pick a branch other than the best one, and return a mask of its rows; else None.

    `x` is sorted with the best point first. A branch that has been tuned looks better than one that
    has not, and without this step it would get every point.
    """
    absent = np.isnan(x)
    if not absent.any() or rng.random() > _RIVAL_BRANCH_CHANCE:
        return None
    # Irrational weights give each set of absent variables a different sum.
    branch_keys = absent @ np.sqrt(np.arange(x.shape[1]) + np.pi)
    _, best_rows, branch_of_row, point_counts = np.unique(
        branch_keys, return_index=True, return_inverse=True, return_counts=True
    )
    variable_counts = (~absent[best_rows]).sum(axis=1)
    ranks = 1 + best_rows.argsort().argsort()
    # Favour a branch with many variables to tune, few points so far, and a good best point.
    odds = variable_counts / (point_counts * ranks)
    odds[ranks == 1] = 0
    if not odds.any():
        return None
    return branch_of_row == rng.choice(len(odds), p=odds / odds.sum())


def _quadratic_step(
    rng: np.random.Generator, space: MixedSpace, x: Array, values: Array, best: int
) -> Array | None:
    """Sometimes return the minimum of a quadratic fitted around `x[best]`; else None.

    The Gaussian process sees only ranks, which cannot locate a minimum precisely. The quadratic
    sees the values. It is fitted to the points with the same branch and categories as `x[best]`.
    """
    draw = rng.random()
    absent, feasible = np.isnan(x), values < INFEASIBLE
    numeric = ~space.categorical & ~space.held & ~absent[best]
    other_branch = absent != absent[best]
    other_category = space.categorical & ~absent & (x != x[best])
    rows = feasible & space.holds(x) & ~(other_branch | other_category).any(axis=1)
    dim = numeric.sum()
    if draw > _ACCURATE_CHANCE or rows.sum() <= dim or not 0 < dim <= _MAX_QUADRATIC_DIM:
        return None

    model = QuadraticModel.fit(x[rows][:, numeric], values[rows])
    if model is None:
        return None
    if model.error < _ACCURATE_ERROR:
        radius = _ACCURATE_RADIUS
    elif model.error < _USEFUL_ERROR and draw <= _USEFUL_CHANCE:
        radius = _USEFUL_RADIUS * 10 ** rng.random()
    else:
        return None
    point = space.holding(_completed(rng, x[best]))
    point[numeric] = model.minima(np.array([radius]))[0].clip(0, 1)

    # fmax turns NaN into -1, which puts a point of another branch far away.
    distances = np.abs(np.fmax(x, -1) - np.fmax(space.snapped(point[None]), -1)).max(axis=1)
    # The model has not seen failed, infeasible or pending points, so it is not trusted near one.
    return point if distances.min() > RESOLUTION and feasible[distances.argmin()] else None


def _completed(rng: np.random.Generator, point: Array) -> Array:
    """Return a copy of `point`, with a random value for each variable that it lacks."""
    return np.where(np.isnan(point), rng.random(len(point)), point)
