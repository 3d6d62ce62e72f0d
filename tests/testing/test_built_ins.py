"""Every built-in plugin passes the tests that third parties get."""

import pytest

from psoframe import testing
from psoframe.core.kinds import Kind
from psoframe.host.registry import installed

# For those that cannot run on their defaults alone, or would be slow on them.
SPECS = {
    "shifted": ["shifted(schwefel)", "shifted(rosenbrock)"],
    "rotated": ["rotated(schwefel)", "rotated(shifted(ackley))"],
    "bbob_function": [f"bbob_function({number})" for number in (1, 5, 20, 24)],
    "mabbob_function": ["mabbob_function(1)"],
    "bbob_mixint_function": ["bbob_mixint_function(8, dim=5)"],
    "tuning_table": ["tuning_table(cifar10)", "tuning_table(car, objectives=2)"],
    "bbob_biobj_function": ["bbob_biobj_function(12, dim=5)"],
    "zdt_function": ["zdt_function(3)", "zdt_function(6)"],
    "dtlz_function": ["dtlz_function(1)", "dtlz_function(7)"],
    "cec2006_function": ["cec2006_function(5)"],
    "cec2017_function": ["cec2017_function(21, dim=10)"],
    "cec2022_function": ["cec2022_function(6, dim=10)"],
    "python": ["python('scipy.optimize:rosen', (-2, 2), optimum=0, solution=1)"],
    "restarts": ["restarts(pso)"],
    "optuna": ["optuna(RandomSampler)"],
    "nevergrad": ["nevergrad(DE)"],
}


def built_in(*kinds):
    plugins = [plugin for kind in kinds for plugin in installed().of_kind(kind)]
    names = [plugin.name for plugin in plugins if plugin.distribution == "psoframe"]
    return pytest.mark.parametrize("spec", [s for name in names for s in SPECS.get(name, [name])])


@built_in(Kind.variant, Kind.rival)
class TestVariants(testing.VariantTests):
    pass


@built_in(Kind.sampler)
class TestSamplers(testing.SamplerTests):
    pass


@built_in(Kind.problem)
class TestProblems(testing.ProblemTests):
    pass
