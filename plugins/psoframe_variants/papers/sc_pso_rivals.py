"""Four swarms that the paper of `sc_pso` compares with. Each is `pso` with other defaults."""

from psoframe import Search
from psoframe.swarm import Move, Swarm, with_parts
from psoframe_variants.swarms.pso import fly


@with_parts(size=20, inertia="stall_and_crowding", c1=2.0, c2=2.0)
def dcw_pso(swarm: Swarm, move: Move) -> Search:
    """A swarm whose inertia follows its progress and its crowding: w = 1 - 0.5 h + 0.1 a.

    h is the ratio of the last two global best values. a is the ratio of the global best value to
    the swarm's mean value.

    Source: rival A2 of Sun, Song and Chen (2019), doi 10.1155/2019/7478498, who give no formula.
    This is a reconstruction: the rule is quoted from memory of the literature, and is unverified.
    c1 and c2 are our choices.
    """
    yield from fly(swarm, move)


@with_parts(size=20, inertia="linear", c1="linear(0.5, 2.5)", c2="linear(2.5, 0.5)")
def ldc_pso(swarm: Swarm, move: Move) -> Search:
    """A swarm whose cognitive coefficient c1 rises over the budget, while the social one c2 falls.

    Source: rival A3 of Sun, Song and Chen (2019), doi 10.1155/2019/7478498, who give only the
    directions. This is a reconstruction: the end values, 0.5 and 2.5, and the inertia are our
    choices.
    """
    yield from fly(swarm, move)


@with_parts(size=20, inertia="linear", c1="linear(2.5, 0.5)", c2="linear(0.5, 2.5)")
def dpso(swarm: Swarm, move: Move) -> Search:
    """A swarm whose cognitive coefficient c1 falls over the budget, while the social one c2 rises.

    Source: rival A4 of Sun, Song and Chen (2019), doi 10.1155/2019/7478498, who say only that c1
    and c2 vary asynchronously. This is a reconstruction: the linear schedules between 2.5 and 0.5
    are quoted from memory of the literature, and are unverified. The inertia is our choice.
    """
    yield from fly(swarm, move)


@with_parts(size=20, init="latin_hypercube")
def ss_pso(swarm: Swarm, move: Move) -> Search:
    """The canonical swarm, started from a Latin hypercube.

    Source: rival A5 of Sun, Song and Chen (2019), doi 10.1155/2019/7478498, who say only that it
    is based on Latin hypercube sampling. Everything else is our choice, so this is only a stand-in
    for their rival.
    """
    yield from fly(swarm, move)
