"""The comprehensive learning swarm."""

from typing import Annotated

import numpy as np
from annotated_types import Ge
from numpy.typing import NDArray

from psoframe import InputError, Search
from psoframe.swarm import Move, Swarm, with_parts


@with_parts(without=("c1", "c2", "topology", "draw"), inertia="linear(0.9, 0.4)", vmax=0.2)
def clpso(swarm: Swarm, move: Move, c: float = 1.49445, gap: Annotated[int, Ge(1)] = 7) -> Search:
    """The comprehensive learning swarm, in which each coordinate follows a different personal best.

    v = w v + c r (e - x), with no global best. The exemplar e is built coordinate by coordinate.
    With the particle's learning probability, a coordinate comes from the better personal best of
    two other particles. Otherwise it comes from the particle's own. The learning probabilities
    rise from 0.05 to 0.5 across the swarm. A particle chooses its exemplar again after `gap` steps
    in a row without improvement. The swarm converges slowly, and is strong on separable multimodal
    problems.

    Source: Liang, Qin, Suganthan and Baskar (2006), IEEE Trans. Evol. Comput. 10(3), 281-295.
    Our choices: all particles move at once, and there is a wall. In the paper a particle may leave
    the box, where it is not evaluated and costs nothing. `wall=invisible` gives the same movement,
    but each point outside costs an evaluation.
    """
    if swarm.size < 3:
        raise InputError(f"clpso needs a size of at least 3, not {swarm.size}.")
    rng, columns = swarm.task.rng, np.arange(swarm.task.dim)
    probabilities = learning_probabilities(swarm.size)
    yield from swarm.evaluate()
    teachers = pick_teachers(swarm, np.arange(swarm.size), probabilities)
    idle = np.zeros(swarm.size, dtype=int)
    while True:
        w = move.inertia(swarm) if callable(move.inertia) else move.inertia
        swarm.v *= np.reshape(w, (-1, 1))
        exemplars = swarm.best_x[teachers, columns]
        swarm.v += c * move.sampler(rng, swarm.x.shape) * (exemplars - swarm.x)
        move.advance(swarm)
        before = swarm.best_values.copy()
        yield from swarm.evaluate()
        idle = np.where(swarm.best_values < before, 0, idle + 1)
        if (stale := np.flatnonzero(idle >= gap)).size:
            teachers[stale] = pick_teachers(swarm, stale, probabilities[stale])
            idle[stale] = 0


def learning_probabilities(size: int) -> NDArray[np.float64]:
    """Return the paper's 0.05 + 0.45 (e^(10 t) - 1) / (e^10 - 1), for t evenly from 0 to 1."""
    return 0.05 + 0.45 * np.expm1(np.linspace(0, 10, size)) / np.expm1(10)


def pick_teachers(
    swarm: Swarm, learners: NDArray[np.intp], probabilities: NDArray[np.float64], pool: int = 0
) -> NDArray[np.intp]:
    """Return, for each learner and coordinate, the particle whose personal best it follows.

    The teachers come from the first `pool` particles, or by default from the whole swarm.
    """
    rng, size, shape = swarm.task.rng, pool or swarm.size, (len(learners), swarm.task.dim)
    # Draw two different offsets from the learner, which give two different other particles.
    first = rng.integers(size - 1, size=shape)
    second = (first + rng.integers(1, size - 1, size=shape)) % (size - 1)
    a, b = (learners[:, None] + 1 + np.array([first, second])) % size
    learns = rng.random(shape) < probabilities[:, None]
    # A particle that would follow only itself learns one random coordinate from another.
    alone = np.flatnonzero(~learns.any(axis=1))
    learns[alone, rng.integers(shape[1], size=len(alone))] = True
    winners = np.where(swarm.best_values[a] < swarm.best_values[b], a, b)
    return np.where(learns, winners, learners[:, None])
