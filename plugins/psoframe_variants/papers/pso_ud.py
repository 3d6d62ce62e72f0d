"""The swarm based on uniform design."""

import itertools
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Lt

from psoframe import Sampler, Search
from psoframe.swarm import Move, Swarm, with_parts
from psoframe_variants.parts.series import Array

# These limits only prevent overflow, so their exact values do not matter.
# A factor u above 1 makes v grow on every step. This limits u, and v in units of the box's width.
_MAX_SPEED = 1e12
# In equation 10, sigma^(j-1) stays below 10^200, and so does the square of the global best.
_MAX_DIGITS, _MAX_COORDINATE = 200, 1e100


@with_parts(size=49, inertia=0.8, c1=2.0, c2=2.0, sampler="uniform_design", init="uniform_design")
def pso_ud(
    swarm: Swarm,
    move: Move,
    factor: Literal["scaled", "printed", "equation_10"] = "scaled",
    share: Annotated[float, Ge(0), Lt(1)] = 0.2,
    period: Annotated[int, Ge(1)] = 10,
    design: Sampler = "uniform_design",  # type: ignore[assignment]
    sigma: Annotated[int, Ge(1)] = 3,
) -> Search:
    """A swarm that takes its initial positions, step factors and restarts from uniform designs.

    v = u (w v + c1 (p - x) + c2 (g - x)), with no r1 or r2. Every `period` steps, the worst `share`
    of the particles restart at points drawn from `design`. `factor` chooses u:

    - `equation_10` is the paper's own formula, (i sigma^(j-1) mod g_j^2) + 1. We take i to be the
      particle, j the variable and g the global best point.
    - `printed` takes u from the design's levels in equation 8, which run from 1 to `size`.
    - `scaled`, the default, scales those levels into (0, 1). `sampler` draws them.

    With the first two, u is at least 1, so the swarm cannot converge.

    Source: the paper that proposes PSO-UD, a particle swarm optimization algorithm based on uniform
    design, equations 8 to 11. This is a reconstruction. Our choices: the scaled factor; a new
    design for each step; `sigma`, `share` and `period`; the wall; and the inertia, for which the
    paper gives the range 0.8 to 1.2.
    """
    task = swarm.task
    draw_factors = move.sampler
    move.sampler = lambda rng, shape: np.ones(shape)  # The rule has no r1 or r2.
    shape = swarm.x.shape if move.draw == "dimension" else (swarm.size, 1)
    limit = _MAX_SPEED * (task.upper - task.lower)
    for step in itertools.count(1):
        yield from swarm.evaluate()
        u = draw_factors(task.rng, shape)
        move.accelerate(swarm)
        if factor == "printed":
            u = np.floor(u * swarm.size) + 1
        elif factor == "equation_10":
            u = _equation_10(swarm, sigma)
        swarm.v *= u  # equation 9
        swarm.v.clip(-limit, limit, out=swarm.v)
        move.advance(swarm)
        if step % period == 0:
            _replace_worst(swarm, int(share * swarm.size), design)


def _equation_10(swarm: Swarm, sigma: int) -> Array:
    """Return the paper's u. x mod 0 is x, as in MATLAB, which the paper used."""
    exponents = np.minimum(np.arange(swarm.task.dim), _MAX_DIGITS / np.log10(sigma + 1))
    product = np.outer(np.arange(1, swarm.size + 1), float(sigma) ** exponents)
    modulus = swarm.best_x[swarm.leader].clip(-_MAX_COORDINATE, _MAX_COORDINATE) ** 2
    return np.mod(product, modulus, out=product, where=modulus > 0).clip(max=_MAX_SPEED) + 1


def _replace_worst(swarm: Swarm, count: int, design: Sampler) -> None:
    """Restart the `count` worst particles, with zero velocity and no personal best."""
    if not count:
        return
    task = swarm.task
    worst = swarm.best_values.argsort(kind="stable")[-count:]
    points = task.lower + (task.upper - task.lower) * design(task.rng, (count, task.dim))
    swarm.x[worst] = swarm.best_x[worst] = points.clip(task.lower, task.upper)
    swarm.v[worst] = 0.0
    swarm.best_values[worst] = np.inf
