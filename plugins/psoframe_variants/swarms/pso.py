"""The canonical particle swarm."""

from psoframe import Search
from psoframe.swarm import Move, Swarm, with_parts


def fly(swarm: Swarm, move: Move) -> Search:
    """Alternately evaluate and move the swarm, until the host ends the search."""
    while True:
        yield from swarm.evaluate()
        move(swarm)


@with_parts()
def pso(swarm: Swarm, move: Move) -> Search:
    """The canonical particle swarm, with exchangeable parts.

    v = w v + c1 r1 (p - x) + c2 r2 (g - x); x = x + v. Here w is the `inertia`, p is a particle's
    personal best, and g is the personal best of its guide, which `topology` chooses.

    `sampler` draws r1 and r2, and `draw` says whether for each dimension or once for each particle.
    `init` draws the initial positions of the `size` particles. `wall` handles particles that leave
    the box. `vmax` limits each component of v, as a fraction of that variable's range.

    Source: Kennedy and Eberhart (1995), with the constriction of Clerc and Kennedy (2002).
    """
    yield from fly(swarm, move)
