"""A swarm for several objectives whose particles are the nondominated points themselves."""

import functools
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

from psoframe import Search, Task, multi_objective
from psoframe_variants.auto.cells import in_equal_cells
from psoframe_variants.pareto.leaders import Leaders
from psoframe_variants.parts.series import Array
from psoframe_variants.parts.unit_cube import latin_hypercube, mirror

Indices = NDArray[np.intp]

# The swarm has at least this many particles for each variable, while the front has fewer points.
_PARTICLES_PER_DIM, _MIN_PARTICLES, _MAX_PARTICLES = 5, 20, 200
# To explore, the swarm starts this many times as large, and shrinks over this share of the budget.
_INITIAL_FACTOR, _SHRINKING_SHARE = 4, 0.4
# A batch has at least one point for this many leaders, so the time for each point stays level.
_LEADERS_PER_POINT = 25
# At least this share of the parents is drawn uniformly, and not by hypervolume contribution.
_MIN_UNIFORM_SHARE = 0.3
# This share of the moves starts from the best point in one objective, to extend the front.
_END_SHARE = 0.1
# A leader's neighbours are this many nearest points, in a random subset of the archive.
_NEIGHBOURS = 8
# The kinds of move; see `_moves`.
_KINDS = _DIFFERENCE, _BETWEEN, _CROSSED, _ONE_VARIABLE, _WIDE = range(5)
# Each kind keeps this chance, however little it gains. Older gains fade by this factor a batch.
_MIN_CHANCE, _FADE = 0.1, 0.9
# The range of the base-10 logarithm of a difference's scale, and of one variable's step.
_LOG_SCALES, _LOG_STEPS = (-0.5, 0.25), (-2.2, -0.2)
_JITTER = 0.3  # A `_DIFFERENCE` move gets Gaussian noise of this size, relative to its own.
_CROSSOVER = 0.3  # The chance that a `_CROSSED` move changes a variable.
# The chance that a coordinate outside the cube is clipped and not mirrored.
_CLIP_CHANCE = 0.5


@multi_objective
def pareto_swarm(task: Task, size: Annotated[int, Ge(1), Le(100_000)] = 16) -> Search:
    """A swarm for several objectives, in which every nondominated point is a particle.

    Each batch moves `size` particles or more. A particle is chosen more often if it alone dominates
    a large part of the hypervolume, so gaps in the front fill first. It makes one of five moves:

    - It adds the difference between two of its neighbours on the front, and some noise.
    - It goes to a place between itself and a neighbour.
    - It adds such a difference in only some of its variables.
    - It changes a single variable.
    - It adds the difference between any two particles.

    The moves that have lately added the most hypervolume are made most often. The swarm keeps at
    most 2,000 points. With four or five objectives, distances stand in for the hypervolume.

    Source: original to psoframe. The differences are those of differential evolution, and choosing
    by hypervolume contribution follows Beume, Naujoks and Emmerich (2007).
    """
    return in_equal_cells(functools.partial(_search, size=size), task)


def _search(task: Task, size: int) -> Search:
    """Run the swarm on a task whose box is the unit cube."""
    rng, leaders = task.rng, Leaders(task.dim, task.objectives)
    particles = min(max(_PARTICLES_PER_DIM * task.dim, _MIN_PARTICLES), _MAX_PARTICLES)
    count = max(min(_INITIAL_FACTOR * particles, task.budget // 10), 4)
    x = np.vstack([task.starts, latin_hypercube(rng, (count, task.dim))])
    leaders.add(x, (yield x).reshape(len(x), -1), count)
    gains, uses = np.zeros(len(_KINDS)), np.ones(len(_KINDS))
    while True:
        rates = gains / uses if gains.any() else np.ones(len(_KINDS))
        chances = _MIN_CHANCE + (1 - len(_KINDS) * _MIN_CHANCE) * rates / rates.sum()
        kinds = rng.choice(len(_KINDS), max(size, len(leaders.x) // _LEADERS_PER_POINT), p=chances)
        x = _moves(task, leaders, _parents(rng, leaders, len(kinds)), kinds)
        least = round(
            np.interp(task.spent, [0, _SHRINKING_SHARE * task.budget], [count, particles])
        )
        gained = np.sqrt(leaders.add(x, (yield x).reshape(len(x), -1), max(least, particles)))
        gains = _FADE * gains + np.bincount(kinds, gained / (gained.sum() or 1), len(_KINDS))
        uses = _FADE * uses + np.bincount(kinds, minlength=len(_KINDS)) + 1e-3


def _parents(rng: np.random.Generator, leaders: Leaders, count: int) -> Indices:
    """Return the indices of the leaders to move."""
    weights = leaders.contributions + np.finfo(float).tiny
    parents = rng.choice(len(weights), count, p=weights / weights.sum())
    draws, ends = rng.random(count), leaders.values.argmin(axis=0)
    parents = np.where(draws < _END_SHARE, rng.choice(ends, count), parents)
    # Some parents are drawn uniformly. Their share grows with the share of dominated particles,
    # which keeps a small front from converging too early.
    is_any = draws > min(len(weights) / len(leaders.x) + _END_SHARE, 1 - _MIN_UNIFORM_SHARE)
    return np.where(is_any, rng.integers(len(leaders.x), size=count), parents)


def _neighbours(rng: np.random.Generator, leaders: Leaders, parents: Indices) -> Indices:
    """Return two neighbours of each parent. A smaller random subset gives more distant ones."""
    from scipy.spatial import KDTree

    total = len(leaders.x)
    nearest = min(_NEIGHBOURS, total)
    subset = rng.permutation(total)[: round(nearest * (total / nearest) ** rng.random())]
    _, near = KDTree(leaders.scaled[subset]).query(leaders.scaled[parents], nearest)
    two = rng.random(near.shape).argsort(axis=1)[:, :2]
    return subset[np.take_along_axis(near, two, axis=1)].T


def _moves(task: Task, leaders: Leaders, parents: Indices, kinds: Indices) -> Array:
    """Return the new point of each parent."""
    rng, start, count = task.rng, leaders.x[parents], len(parents)
    anywhere = rng.integers(len(leaders.x), size=(2, count))
    a, b = leaders.x[np.where(kinds == _WIDE, anywhere, _neighbours(rng, leaders, parents))]
    kind, shape = kinds[:, None], start.shape
    step = 10 ** rng.uniform(*_LOG_SCALES, (count, 1)) * (a - b)
    step = np.where(kind == _BETWEEN, rng.uniform(0.1, 0.7, (count, 1)) * (a - start), step)
    length = np.sqrt((step * step).mean(axis=1, keepdims=True))
    step += (kind == _DIFFERENCE) * _JITTER * length * rng.standard_normal(shape)
    is_chosen = np.arange(task.dim) == rng.integers(task.dim, size=(count, 1))
    step *= (kind != _CROSSED) | is_chosen | (rng.random(shape) < _CROSSOVER)
    # A move too short to change any variable would repeat its parent.
    is_idle = (np.abs(step) <= task.steps / 2).all(axis=1, keepdims=True)
    lengths = np.maximum(10 ** rng.uniform(*_LOG_STEPS, shape), task.steps)
    alone = np.where(task.categorical, 2 * rng.random(shape), lengths * rng.choice([-1, 1], shape))
    x = start + np.where((kind == _ONE_VARIABLE) | is_idle, is_chosen * alone, step)
    is_clipped = (rng.random(shape) < _CLIP_CHANCE) & ~task.categorical
    return np.where(is_clipped, x.clip(0, 1), mirror(x))
