"""The usual opening of `auto`: a small swarm that a quadratic model guides."""

import numpy as np

from psoframe import Search, Task
from psoframe.swarm import scatter
from psoframe_variants.parts.unit_cube import latin_hypercube, stay_inside
from psoframe_variants.surrogate.quadratic_model import QuadraticModel

# A smaller swarm learns a little faster, but leaves parallel workers idle.
_SIZE = 16
# A low inertia and a strong pull towards g, since the swarm runs for only a few steps.
_W, _C1, _C2 = 0.3, 1.0, 1.8
# The number of candidate steps for each particle, among which the model chooses.
_CANDIDATES = 6
# One particle goes to the model's minimum within each of these radii. See `QuadraticModel.minima`.
_RADII = np.array([0.25, 0.6, 1.5, 8.0])
# The number of particles that try the global best with one random coordinate.
_EXPLORERS = 2

MAX_MODELLED_DIM = 100
"""In more dimensions than this, `auto` uses no model, because fitting one takes too long."""


def guided_swarm(task: Task) -> Search:
    """Run a swarm in the unit cube that is meant for a few hundred evaluations at most.

    Each particle draws r1 and r2 several times, and takes the step with the best predicted value.
    The first few particles go straight to the model's minima instead. The last few try the global
    best with one random coordinate, so that every variable can still change.
    """
    rng, swarm = task.rng, scatter(task, _SIZE, latin_hypercube)
    x, v = swarm.x, swarm.v
    yield from swarm.evaluate()
    while swarm.values.min() == swarm.values.max():  # Start again until the values differ.
        x[:] = swarm.best_x[:] = latin_hypercube(rng, x.shape)
        swarm.best_values[:] = np.inf
        yield from swarm.evaluate()
    points, values = x.copy(), swarm.values
    while True:
        model = QuadraticModel.fit(points, values) if task.dim <= MAX_MODELLED_DIM else None
        p, g = swarm.best_x, swarm.best_x[swarm.leader]
        r1, r2 = rng.random((2, _CANDIDATES if model else 1, *x.shape))
        candidates = stay_inside(x, _W * v + _C1 * r1 * (p - x) + _C2 * r2 * (g - x))
        chosen = model(x + candidates).argmin(axis=0) if model else 0
        v[:] = candidates[chosen, np.arange(_SIZE)]
        x += v
        if model:
            minima = model.minima(_RADII).clip(0, 1)
            x[: len(minima)], v[: len(minima)] = minima, 0.0
        explorers = np.arange(_SIZE - _EXPLORERS, _SIZE)
        x[explorers], v[explorers] = g, 0.0
        x[explorers, rng.integers(task.dim, size=_EXPLORERS)] = rng.random(_EXPLORERS)
        yield from swarm.evaluate()
        points, values = np.vstack([points, x]), np.append(values, swarm.values)
