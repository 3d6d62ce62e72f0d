"""The standard swarm of 2011."""

import math

import numpy as np

from psoframe import Search
from psoframe.swarm import Move, Swarm, confine, with_parts

# The standard's values of w and c (Clerc, 2012).
_W = 1 / (2 * math.log(2))
_C = 0.5 + math.log(2)
# The standard's factor for the velocity of a coordinate that hits a bound.
_BOUNCE = -0.5


@with_parts(
    without=("inertia", "c1", "c2", "sampler", "wall", "vmax", "draw"),
    topology="random_informants",
)
def spso2011(swarm: Swarm, move: Move, w: float = _W, c: float = _C) -> Search:
    """Standard PSO 2011, whose move does not depend on the coordinate axes.

    G = x + c (p + g - 2x) / 3, or x + c (p - x) / 2 for a particle that is its own guide. A point
    x' is drawn in the sphere around G that passes through x, with a uniform direction and a uniform
    radius. Then v = w v + x' - x. At a wall a particle stops, and v = -v / 2.

    Source: Clerc (2012), Standard Particle Swarm Optimisation; Zambrano-Bigiarini, Clerc and Rojas
    (2013). Our choices: all particles move at once, and the sphere is measured with each variable
    scaled to its range.
    """
    task, x = swarm.task, swarm.x
    width = task.upper - task.lower
    free = width > 0
    swarm.v *= 2  # The standard's first velocity leads all the way to a uniform point, not half.
    while True:
        yield from swarm.evaluate()
        guides = move.topology(swarm)
        own, social = swarm.best_x - x, swarm.best_x[guides] - x
        own_guide = guides == np.arange(swarm.size)
        to_centre = c * np.where(own_guide[:, None], own / 2, (own + social) / 3)
        radius = np.linalg.norm(to_centre[:, free] / width[free], axis=1, keepdims=True)
        direction = task.rng.standard_normal((swarm.size, free.sum()))
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
        swarm.v *= w
        swarm.v += to_centre
        swarm.v[:, free] += task.rng.random(radius.shape) * radius * direction * width[free]
        x += swarm.v
        confine(swarm, _BOUNCE)
