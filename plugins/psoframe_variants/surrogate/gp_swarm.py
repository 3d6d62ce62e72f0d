"""A swarm for costly evaluations, among whose moves a Gaussian process chooses."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from annotated_types import Ge
from numpy.typing import NDArray

from psoframe import Search, Task
from psoframe_variants.parts.series import INFEASIBLE, Array
from psoframe_variants.parts.unit_cube import mirror
from psoframe_variants.surrogate.gaussian_process import GaussianProcess
from psoframe_variants.surrogate.mixed_space import MixedSpace
from psoframe_variants.surrogate.quadratic_model import QuadraticModel

_RANDOM_POINTS = 8
_MODELLED, _MOST_PENDING = 64, 32
_PARTICLES, _MOVES, _UNIFORM_MOVES = 10, 160, 16
_LONGEST_STEP = 0.3
_RIVAL_SHARE = 0.3
# Standard deviations in the lower confidence bound, on a grid and on floats.
_KAPPA_STEPPED, _KAPPA_CONTINUOUS = 2.0, 0.7
# Relative errors of the quadratic, up to which it is trusted far, and near the best point.
_EXACT, _USEFUL = 0.3, 0.8
_MOST_QUADRATIC = 50
_NEAREST = 2e-6


def gp_swarm(task: Task, size: Annotated[int, Ge(1)] = 1) -> Search:
    """A swarm for costly evaluations, steered by a Gaussian process. It is `PSOSampler`'s default.

    It yields `size` points at a time, and takes about two milliseconds for each. After 8 random
    ones:

    1. The ten best points so far are the particles. They make 160 moves between them, each towards
       the very best and then mutated. Those that land on a point already tried are dropped.
    2. A Gaussian process picks one by its lower confidence bound. It is fitted to the normal scores
       of the ranks of at most 64 points, with a length scale for each variable and Hamming's
       distance for categories.
    3. Where most variables are floats and a quadratic predicts the best points well, about half of
       the steps go to that quadratic's minimum instead.

    In a bridge's conditional space it tries every branch, and gives three steps in ten to those
    that are behind. Its only state is its points and their values, so it goes on from any
    `task.starts`.

    Like `auto`, it is free to improve between releases.

    Source: ours. For the model see Rasmussen and Williams (2006), chapters 2 and 5.
    """
    space = MixedSpace(task)
    x, values = space.unit(task.starts), np.empty(0)
    if len(x):
        values = yield task.starts  # A bridge sends NaN for a point that is still out.
    space.learn_switches(x[~np.isnan(values)])
    x = space.masked(x)
    while True:
        batch = np.empty((size, task.dim))
        for point in batch:
            point[:] = _choose(task.rng, space, x, values)
            x, values = np.vstack([x, space.snapped(point[None])]), np.append(values, np.nan)
        values[-size:] = yield space.points(batch)


def _choose(rng: np.random.Generator, space: MixedSpace, x: Array, values: Array) -> Array:
    from scipy.special import ndtri

    order = values.argsort(kind="stable")[: np.count_nonzero(~np.isnan(values))]
    if len(x) < _RANDOM_POINTS or len(order) < 2 or values[order[0]] == values[order[-1]]:
        return _untried(rng, space, x, rng.random((1, x.shape[1])))[0][0]
    if (unseen := space.unseen_branches(x)) and rng.random() < 0.5:
        switch, value = unseen[rng.integers(len(unseen))]
        opened = np.where(np.isnan(x[order[0]]), rng.random(x.shape[1]), x[order[0]])
        opened[switch] = value
        return opened
    floats = np.mean(space.levels == 0)
    branch = _rival_branch(rng, x[order])
    particles = order if branch is None else order[branch]
    if floats > 0.5 and (point := _quadratic_step(rng, space, x, values, particles[0])) is not None:
        return point
    if len(order) > _MODELLED:
        best, rest = np.split(order, [_MODELLED // 2])
        if floats > 0.5:  # Precision needs the best point's neighbours; a grid, some of all ranks.
            gaps = np.nan_to_num(x[rest] - x[best[0]], nan=0.5)
            chosen = np.sort(np.einsum("ij,ij->i", gaps, gaps).argsort()[: len(best)])
        else:
            chosen = np.linspace(0, len(rest) - 1, len(best)).astype(int)
        order = np.append(best, rest[chosen])
    known, ordered, pending = x[order], values[order], x[np.isnan(values)][-_MOST_PENDING:]
    ranks = (ordered.searchsorted(ordered) + ordered.searchsorted(ordered, "right")) / 2
    moves, landings = _untried(rng, space, x, _moves(rng, space, x[particles[:_MODELLED]]))
    if branch is not None:
        inside = (np.isnan(landings) == np.isnan(x[particles[0]])).all(axis=1)
        moves, landings = (moves[inside], landings[inside]) if inside.any() else (moves, landings)
    z, owners = space.features(np.vstack([known, pending, landings]), known)
    data, out, new = np.split(z, [len(known), len(known) + len(pending)])
    mean, sd = GaussianProcess(data, ndtri(ranks / len(ranks)), owners).predict(new, out)
    kappa = _KAPPA_STEPPED + floats * (_KAPPA_CONTINUOUS - _KAPPA_STEPPED)
    return moves[np.argmin(mean - kappa * sd)]


def _rival_branch(rng: np.random.Generator, x: Array) -> NDArray[np.bool] | None:
    """Now and then, the rows with another set of variables than the first, which is the best.

    A branch that has been tuned looks better than one that has not, and would get every point.
    """
    absent = np.isnan(x)
    if not absent.any() or rng.random() > _RIVAL_SHARE:
        return None
    _, firsts, branches, sizes = np.unique(
        absent @ np.sqrt(np.arange(x.shape[1]) + np.pi), True, True, True
    )
    odds = (firsts > 0) * (~absent[firsts]).sum(axis=1) / (sizes * (1 + firsts.argsort().argsort()))
    return branches == rng.choice(len(odds), p=odds / odds.sum()) if odds.any() else None


def _quadratic_step(
    rng: np.random.Generator, space: MixedSpace, x: Array, values: Array, best: int
) -> Array | None:
    """Ranks cannot show where a bowl's floor is, and its values can. It keeps the categories."""
    chance, absent, valued = rng.random(), np.isnan(x), values < INFEASIBLE
    moving = ~space.categorical & ~absent[best]
    unlike = (absent != absent[best]) | (space.categorical & ~absent & (x != x[best]))
    rows = valued & ~unlike.any(axis=1)
    if chance > 0.8 or not rows.sum() > moving.sum() or not 0 < moving.sum() <= _MOST_QUADRATIC:
        return None
    model = QuadraticModel.fit(x[rows][:, moving], values[rows])
    if model is None or not model.error < (_EXACT if chance > 0.5 else _USEFUL):
        return None
    radius = 8.0 if model.error < _EXACT else 0.15 * 10 ** rng.random()
    point = np.where(absent[best], rng.random(len(moving)), x[best])
    point[moving] = model.minima(np.array([radius]))[0].clip(0, 1)
    gaps = np.abs(np.fmax(x, -1) - np.fmax(space.snapped(point[None]), -1)).max(axis=1)
    # The model knows nothing of points that failed, were infeasible or are still out.
    return point if gaps.min() > _NEAREST and valued[gaps.argmin()] else None


def _moves(rng: np.random.Generator, space: MixedSpace, known: Array) -> Array:
    """Where the particles might go. `known` has the best first."""
    dim, stepped = known.shape[1], space.levels > 0
    shape, absent = (_MOVES, dim), np.isnan(known)
    # A variable that a point lacks takes its value from the best point that has it.
    stand_ins = np.where(
        absent.all(axis=0), rng.random(dim), known[absent.argmin(axis=0), range(dim)]
    )
    known = np.where(absent, stand_ins, known)
    p, g = known[rng.integers(min(len(known), _PARTICLES), size=_MOVES)], known[0]
    r = rng.random(shape)
    x = np.where(space.categorical, np.where(r < 0.5, p, g), p + 1.5 * r * (g - p))
    mutated = rng.random(shape) < 1 / dim
    mutated[range(_MOVES), rng.integers(dim, size=_MOVES)] = True
    # A third move their floats by a mix of the ways from g to its rivals, and so follow a valley.
    ways, third = (known[1 : 2 * dim + 2] if len(known) > 1 else r[:1]) - g, _MOVES // 3
    mixes = rng.standard_normal((third, len(ways))) @ ways / np.sqrt(len(ways))
    x[:third] = np.where(stepped, x[:third], g + 10 ** rng.uniform(-1.2, 0, (third, 1)) * mixes)
    mutated[:third] &= stepped
    spread = np.sqrt((ways * ways).mean(axis=0))
    shortest = np.where(stepped, 1 / space.levels.clip(1), 0.3 * spread).clip(1e-5, 1)
    sigma = shortest * (shortest.clip(_LONGEST_STEP) / shortest) ** rng.random(shape)
    landings = np.where(space.categorical, rng.random(shape), rng.normal(x, sigma))
    x = np.where(mutated, landings, x)
    x = np.where(rng.random(shape) < 0.5, x.clip(0, 1), mirror(x))  # Optima often lie on a wall.
    x[-_UNIFORM_MOVES:] = rng.random((_UNIFORM_MOVES, dim))
    return x


def _untried(
    rng: np.random.Generator, space: MixedSpace, x: Array, moves: Array
) -> tuple[Array, Array]:
    """Those of `moves` that are not among `x`, or else any such points; and their landings."""
    is_tried = _memory(x)
    for source in (lambda: moves, lambda: rng.random((_MOVES, x.shape[1])), space.everything):
        if (points := source()) is not None:
            landings = space.on_grid(points)
            if (new := np.flatnonzero(~is_tried(landings))[:_MOVES]).size:
                return points[new], space.masked(landings[new])
    return moves, space.snapped(moves)  # Every point has been tried.


def _memory(x: Array) -> Callable[[Array], NDArray[np.bool]]:
    """Tells the points that agree with a row of `x` in every variable that this row has."""
    present = ~np.isnan(x)
    # A hash in wrapping integers is exact, whatever the size of the batch.
    weights = np.asarray(np.random.PCG64(0).random_raw(x.shape[1]))
    masks, own = weights[None], np.zeros(len(x), np.intp)
    if not present.all():
        _, firsts, own = np.unique(present @ weights, return_index=True, return_inverse=True)
        masks = present[firsts] * weights

    def keys(unit: Array) -> NDArray[np.uint64]:
        return (np.nan_to_num(unit, nan=2) / _NEAREST + 1.5).astype(np.uint64) @ masks.T

    is_own = own[:, None] == np.arange(len(masks))
    # A row that another one goes on from has only returned early.
    tried = np.sort((found := keys(x))[is_own])
    tried = tried[~np.isin(tried, found[~is_own])] if len(masks) > 1 else tried
    tried = np.append(tried, np.uint64(2**64 - 1))
    return lambda unit: (tried[tried.searchsorted(asked := keys(unit))] == asked).any(axis=1)
