"""The built-in samplers, which draw a swarm's random factors and its initial positions."""

import psoframe
from psoframe_samplers import chaos, designs, distributions


@psoframe.hookimpl
def register_samplers(register: psoframe.Register) -> None:
    register("uniform", distributions.uniform)
    register("constant", distributions.constant)
    register("gaussian", distributions.gaussian)
    register("half_gaussian", distributions.half_gaussian)
    register("cauchy", distributions.cauchy)
    register("levy", distributions.levy)
    register("logistic", chaos.logistic)
    register("uniform_design", designs.uniform_design)
    register("sobol", designs.sobol)
    register("latin_hypercube", designs.latin_hypercube)
