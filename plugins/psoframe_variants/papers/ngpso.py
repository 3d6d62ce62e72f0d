"""NGPSO, and the two swarms that each have one of its two changes: GPSO and NPSO."""

import math
from typing import Annotated, Any, Literal

from annotated_types import Ge

from psoframe import Search
from psoframe.swarm import Move, Swarm, with_parts
from psoframe_variants.swarms.pso import fly

Patience = Annotated[int, Ge(1)]
Disturbance = Literal["multiplicative", "additive"]

_PAPER_SETTINGS: dict[str, Any] = {"size": 20, "c1": 1.49445, "c2": 1.49445}
# The standard deviation of the additive disturbance, as a fraction of each variable's range. This
# form is not in the paper, and the value is a judgement.
_ADDITIVE_SHARE = 0.1


@with_parts(inertia="quadratic", **_PAPER_SETTINGS)
def ngpso(
    swarm: Swarm,
    move: Move,
    patience: Patience = 10,
    disturbance: Disturbance = "multiplicative",
    repeat: bool = False,
) -> Search:
    """A swarm with quadratic inertia that is disturbed by Gaussian noise whenever it stalls.

    After `patience` steps without a better global best, the move is followed by x = x (1 + e),
    with e from N(0, 1). This disturbance grows with the distance from the origin, so it favours an
    optimum at the origin. `disturbance=additive` favours no place: it adds e times a tenth of each
    variable's range.

    The paper does not say whether the count of stalled steps starts again after a disturbance. By
    default it does. With `repeat=True`, every step is disturbed until the global best improves.

    Source: the paper that proposes NGPSO, a dynamic inertia weight PSO based on Gaussian
    disturbance, equations 3 and 4. Our choices: the additive form, the wall, and a separate e for
    each coordinate.
    """
    yield from _fly_with_disturbance(swarm, move, patience, disturbance, repeat)


@with_parts(inertia=1.0, **_PAPER_SETTINGS)
def gpso(
    swarm: Swarm,
    move: Move,
    patience: Patience = 10,
    disturbance: Disturbance = "multiplicative",
    repeat: bool = False,
) -> Search:
    """The Gaussian disturbance of `ngpso` alone, with an inertia of 1.

    Source: the paper of `ngpso`, section 3. The settings and our choices are those of `ngpso`.
    """
    yield from _fly_with_disturbance(swarm, move, patience, disturbance, repeat)


@with_parts(inertia="quadratic", **_PAPER_SETTINGS)
def npso(swarm: Swarm, move: Move) -> Search:
    """The quadratic inertia of `ngpso` alone, with no disturbance.

    Source: the paper of `ngpso`, equation 3. Our choice: the wall.
    """
    yield from fly(swarm, move)


def _fly_with_disturbance(
    swarm: Swarm, move: Move, patience: int, disturbance: Disturbance, repeat: bool
) -> Search:
    task = swarm.task
    record, stalled = math.inf, 0
    while True:
        yield from swarm.evaluate()
        best = swarm.best_values.min()
        stalled = 0 if best < record else stalled + 1
        record = best
        move(swarm)
        if stalled >= patience:
            if disturbance == "multiplicative":
                # Equation 4. With `wall=invisible`, an unclipped x could grow without limit.
                scale = swarm.x.clip(task.lower, task.upper)
            else:
                scale = _ADDITIVE_SHARE * (task.upper - task.lower)
            swarm.x += scale * task.rng.standard_normal(swarm.x.shape)
            move.wall(swarm)
            if not repeat:
                stalled = 0
