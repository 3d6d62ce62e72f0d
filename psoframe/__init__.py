"""A fair trial for particle swarm optimizers.

`minimize` optimizes one function. `compare` runs several optimizers on several problems and tests
which is better. `load` reads stored results. docs/api.md lists every public name.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from psoframe import _moved as _moved

if _TYPE_CHECKING:
    from psoframe import swarm as swarm
    from psoframe.analysis.comparison import Rank as Rank
    from psoframe.analysis.pair import Pair as Pair
    from psoframe.api.animate import animate as animate
    from psoframe.api.compare import compare as compare
    from psoframe.api.minimize import minimize as minimize
    from psoframe.api.results import Results as Results, load as load
    from psoframe.core.errors import InputError as InputError
    from psoframe.core.kinds import (
        Function as Function,
        Sampler as Sampler,
        Search as Search,
        Variant as Variant,
    )
    from psoframe.core.loop import from_loop as from_loop
    from psoframe.core.objectives import multi_objective as multi_objective
    from psoframe.core.problem import Problem as Problem
    from psoframe.core.result import Result as Result
    from psoframe.core.task import Task as Task
    from psoframe.hookspecs import Register as Register, hookimpl as hookimpl
    from psoframe.host.resolve import get_problem as get_problem
    from psoframe.store.record import Record as Record
    from psoframe.swarm import Schedule as Schedule, Topology as Topology, Wall as Wall
else:
    # Names load on first use, so that a worker or `--help` pays only for what it needs.
    _HOMES = {
        "analysis.comparison": ("Rank",),
        "analysis.pair": ("Pair",),
        "api.animate": ("animate",),
        "api.compare": ("compare",),
        "api.minimize": ("minimize",),
        "api.results": ("Results", "load"),
        "core.errors": ("InputError",),
        "core.kinds": ("Function", "Sampler", "Search", "Variant"),
        "core.loop": ("from_loop",),
        "core.objectives": ("multi_objective",),
        "core.problem": ("Problem",),
        "core.result": ("Result",),
        "core.task": ("Task",),
        "hookspecs": ("Register", "hookimpl"),
        "host.resolve": ("get_problem",),
        "store.record": ("Record",),
        "swarm": ("Schedule", "Topology", "Wall"),
    }
    __all__ = sorted(name for names in _HOMES.values() for name in names)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _import_module("importlib.metadata").version("psoframe")
        if name in ("swarm", "bridges", "testing"):
            return _import_module(f"psoframe.{name}")
        for home, names in _HOMES.items():
            if name in names:
                value = globals()[name] = getattr(_import_module(f"psoframe.{home}"), name)
                return value
        raise AttributeError(f"module 'psoframe' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "bridges", "swarm", "testing"]
