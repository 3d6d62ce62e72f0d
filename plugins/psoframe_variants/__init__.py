"""The built-in variants, and the schedules, topologies and walls that they share."""

from collections.abc import Callable

import psoframe
from psoframe_variants.auto.hybrid import auto
from psoframe_variants.papers import ngpso, sc_pso_rivals
from psoframe_variants.papers.pso_ud import pso_ud
from psoframe_variants.papers.sc_pso import sc_pso
from psoframe_variants.pareto.decomposed import decomposed
from psoframe_variants.pareto.pareto_swarm import pareto_swarm
from psoframe_variants.pareto.smpso import smpso
from psoframe_variants.parts import schedules, topologies, walls
from psoframe_variants.ranges import RANGES
from psoframe_variants.surrogate.gp_swarm import gp_swarm
from psoframe_variants.swarms.adaptive_pso import adaptive_pso
from psoframe_variants.swarms.bare_bones import bare_bones
from psoframe_variants.swarms.clpso import clpso
from psoframe_variants.swarms.cso import cso
from psoframe_variants.swarms.fips import fips
from psoframe_variants.swarms.hclpso import hclpso
from psoframe_variants.swarms.pso import pso
from psoframe_variants.swarms.qpso import qpso
from psoframe_variants.swarms.restarts import restarts
from psoframe_variants.swarms.spso2011 import spso2011


@psoframe.hookimpl
def register_variants(register: psoframe.Register) -> None:
    register("auto", auto, hybrid=True, libraries=["scipy"])
    register("gp_swarm", gp_swarm, hybrid=True, libraries=["scipy"])
    swarms: dict[str, Callable[..., psoframe.Search]] = {
        "adaptive_pso": adaptive_pso,
        "restarts": restarts,
        "pso": pso,
        "spso2011": spso2011,
        "clpso": clpso,
        "hclpso": hclpso,
        "fips": fips,
        "bare_bones": bare_bones,
        "qpso": qpso,
        "cso": cso,
        "pareto_swarm": pareto_swarm,
        "smpso": smpso,
        "decomposed": decomposed,
        "pso_ud": pso_ud,
        "ngpso": ngpso.ngpso,
        "npso": ngpso.npso,
        "gpso": ngpso.gpso,
        "sc_pso": sc_pso,
        "dcw_pso": sc_pso_rivals.dcw_pso,
        "ldc_pso": sc_pso_rivals.ldc_pso,
        "dpso": sc_pso_rivals.dpso,
        "ss_pso": sc_pso_rivals.ss_pso,
    }
    for name, swarm in swarms.items():
        register(name, swarm, tunable=RANGES[name])


@psoframe.hookimpl
def register_schedules(register: psoframe.Register) -> None:
    register("linear", schedules.linear)
    register("nonlinear", schedules.nonlinear)
    register("quadratic", schedules.quadratic)
    register("exponential", schedules.exponential)
    register("bell", schedules.bell)
    register("random", schedules.random)
    register("chaotic_linear", schedules.chaotic_linear)
    register("chaotic_random", schedules.chaotic_random)
    register("variance_switched", schedules.variance_switched)
    register("fitness_ratio", schedules.fitness_ratio)
    register("stall_and_crowding", schedules.stall_and_crowding)
    register("rank", schedules.rank)
    register("distance", schedules.distance)


@psoframe.hookimpl
def register_topologies(register: psoframe.Register) -> None:
    register("star", topologies.star)
    register("ring", topologies.ring)
    register("von_neumann", topologies.von_neumann)
    register("random_informants", topologies.random_informants)


@psoframe.hookimpl
def register_walls(register: psoframe.Register) -> None:
    register("absorb", walls.absorb)
    register("clamp", walls.clamp)
    register("reflect", walls.reflect)
    register("invisible", walls.invisible)
    register("resample", walls.resample)
