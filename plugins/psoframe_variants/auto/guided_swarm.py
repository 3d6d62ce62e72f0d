"""The opening of `auto` on cheap problems: a small swarm that a quadratic model helps to steer."""

import numpy as np

from psoframe import Search, Task
from psoframe.swarm import scatter
from psoframe_variants.parts.series import Array
from psoframe_variants.parts.unit_cube import stay_inside
from psoframe_variants.surrogate.quadratic_model import QuadraticModel

# A smaller swarm learns a little faster, and leaves parallel workers idle.
_SIZE = 16
_W, _C1, _C2 = 0.3, 1.0, 1.8
_TRIES = 6
_RADII = np.array([0.25, 0.6, 1.5, 8.0])
_EXPLORERS = 2
MOST_MODELLED = 100


def guided_swarm(task: Task) -> Search:
    """A swarm in the unit cube that makes the most of a few hundred evaluations.

    Each particle draws its r1 and r2 several times, and takes the step that the model likes best.
    The first few particles go straight to the model's minima instead. The last few try the global
    best with one coordinate drawn afresh, so that no variable is settled for good.
    """
    rng, swarm = task.rng, scatter(task, _SIZE, _latin_hypercube)
    x, v = swarm.x, swarm.v
    yield from swarm.evaluate()
    while swarm.values.min() == swarm.values.max():  # There is nothing to follow yet.
        x[:] = swarm.best_x[:] = _latin_hypercube(rng, x.shape)
        swarm.best_values[:] = np.inf
        yield from swarm.evaluate()
    points, values = x.copy(), swarm.values
    while True:
        model = QuadraticModel.fit(points, values) if task.dim <= MOST_MODELLED else None
        p, g = swarm.best_x, swarm.best_x[swarm.leader]
        r1, r2 = rng.random((2, _TRIES if model else 1, *x.shape))
        tries = stay_inside(x, _W * v + _C1 * r1 * (p - x) + _C2 * r2 * (g - x))
        v[:] = tries[model(x + tries).argmin(axis=0), np.arange(_SIZE)] if model else tries[0]
        x += v
        if model:
            minima = model.minima(_RADII).clip(0, 1)
            x[: len(minima)], v[: len(minima)] = minima, 0.0
        explorers = np.arange(_SIZE - _EXPLORERS, _SIZE)
        x[explorers], v[explorers] = g, 0.0
        x[explorers, rng.integers(task.dim, size=_EXPLORERS)] = rng.random(_EXPLORERS)
        yield from swarm.evaluate()
        points, values = np.vstack([points, x]), np.append(values, swarm.values)


def _latin_hypercube(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return (rng.random(shape).argsort(axis=0) + rng.random(shape)) / shape[0]
