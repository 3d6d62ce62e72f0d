"""The state of a swarm, and the types of the plugins that act on that state."""

from collections.abc import Callable, Generator
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray

from psoframe.core import limits
from psoframe.core.errors import InputError
from psoframe.core.kinds import Kind, Sampler, Search
from psoframe.core.task import Array, Task
from psoframe.swarm import arithmetic


class Swarm:
    """The positions, velocities and personal bests of a set of particles.

    Every array has one row for each particle. A personal best is the best point that a particle
    has evaluated. The global best is the best of the personal bests. Lower values are better.

    Args:
        task: The task that the variant was given.
        x: The initial positions, of shape `(size, dim)`. They are copied.
        v: The initial velocities, of the same shape. They are copied, and are zero by default.

    Attributes:
        task: The box, the budget and the random number generator.
        x, v: The current positions and velocities. `Move` and the walls change them in place.
        values: The values from the last `evaluate`, or `inf` before the first.
        best_x, best_values: The personal bests and their values.
        evaluations: The number of points that `evaluate` and `probe` have had evaluated.

    Examples:
        >>> import psoframe
        >>> from psoframe.swarm import Swarm
        >>> def three_points(task):
        ...     swarm = Swarm(task, [[3], [1], [2]])
        ...     yield from swarm.evaluate()
        ...     print(swarm.best_values.tolist(), swarm.leader, swarm.progress)
        >>> result = psoframe.minimize(sum, [(0, 5)], optimizer=three_points, budget=12)
        [3.0, 1.0, 2.0] 1 0.25
    """

    __module__ = "psoframe.swarm"

    def __init__(self, task: Task, x: Array, v: Array | None = None) -> None:
        self.task = task
        self.x = np.array(x, dtype=float, order="C")
        self.v = np.zeros_like(self.x) if v is None else np.array(v, dtype=float, order="C")
        self.values = np.full(len(self.x), np.inf)
        self.best_x = self.x.copy()
        self.best_values = self.values.copy()
        self.evaluations = 0

    @property
    def size(self) -> int:
        """The number of particles."""
        return len(self.x)

    @property
    def progress(self) -> float:
        """The fraction of the task's budget spent so far, by this swarm or others; at most 1."""
        # `task.spent` stays 0 if the variant is run by hand, without the host.
        return min(max(self.task.spent, self.evaluations) / self.task.budget, 1.0)

    @property
    def leader(self) -> int:
        """The index of the particle whose personal best is the global best."""
        return int(self.best_values.argmin())

    def keep(self, indices: ArrayLike) -> None:
        """Keep the given particles, and remove the others along with their personal bests.

        Args:
            indices: The indices of the particles to keep, in their new order, or a boolean mask.

        Raises:
            InputError: If `indices` selects no particle, or does not fit the size of the swarm.
        """
        chosen = np.asarray(indices)
        try:
            kept = chosen.ndim == 1 and np.arange(self.size)[chosen].size
        except IndexError:
            kept = 0
        if not kept:
            raise InputError(
                f"keep needs indices or a mask that select one or more of {self.size} particles."
            )
        self.x, self.v, self.values = self.x[chosen], self.v[chosen], self.values[chosen]
        self.best_x, self.best_values = self.best_x[chosen], self.best_values[chosen]

    def evaluate(self) -> Search:
        """Evaluate the particles, and update `values` and the personal bests.

        Use it as `yield from swarm.evaluate()`.

        Yields:
            The positions `x`, as one batch for the host to evaluate.
        """
        self.values = yield self.x
        self.evaluations += len(self.x)
        arithmetic.update_bests(self.x, self.values, self.best_x, self.best_values)

    def probe(self, points: Array) -> Generator[Array, Array, Array]:
        """Evaluate other points, without changing any particle.

        Use it as `values = yield from swarm.probe(points)`.

        Args:
            points: The points to evaluate, of shape `(n, dim)`.

        Yields:
            `points`, as one batch for the host to evaluate.

        Returns:
            The `n` values.
        """
        values = yield points
        self.evaluations += len(points)
        return values


Schedule = Annotated[Callable[[Swarm], float | Array], Kind.schedule]
"""A function of the swarm that returns this step's w, c1 or c2: a number, or one per particle."""

Topology = Annotated[Callable[[Swarm], NDArray[np.intp]], Kind.topology]
"""A function of the swarm that returns the index of each particle's guide.

A particle is attracted to the personal best of its guide.
"""

Wall = Annotated[Callable[[Swarm], None], Kind.wall]
"""A function of the swarm that changes `x` and `v` in place for particles outside the box."""


def scatter(task: Task, size: int, init: Sampler | None = None) -> Swarm:
    """Create a swarm whose particles are spread over the task's box.

    The first particles are placed at `task.starts`. Each velocity leads half way to a uniformly
    random point of the box, so the velocities favour no particular place.

    Args:
        task: The task that the variant was given.
        size: The number of particles.
        init: A sampler `(rng, shape)` of the positions, uniform by default. Its numbers are
            clipped to [0, 1] and then scaled to the box.

    Returns:
        The swarm, not yet evaluated.

    Raises:
        InputError: If `size * task.dim` is over the limit that protects the memory.

    Examples:
        >>> import numpy as np
        >>> from psoframe import Task
        >>> from psoframe.swarm import scatter
        >>> task = Task([0, 0], [10, 10], 100, np.random.default_rng(1), starts=[[1, 2]])
        >>> swarm = scatter(task, 5)
        >>> swarm.x.shape, swarm.x[0].tolist()
        ((5, 2), [1.0, 2.0])
    """
    shape = (size, task.dim)
    if size * task.dim > limits.SWARM_COORDINATES:
        raise InputError(
            f"{size:,} particles in {task.dim:,} dimensions are over the limit of "
            f"{limits.SWARM_COORDINATES:,} coordinates. Use a smaller size."
        )
    width = task.upper - task.lower
    unit = task.rng.random(shape) if init is None else init(task.rng, shape)
    x = (task.lower + width * unit.clip(0, 1)).clip(task.lower, task.upper)
    x[: len(task.starts)] = task.starts[:size]
    return Swarm(task, x, (task.lower + width * task.rng.random(shape) - x) / 2)
