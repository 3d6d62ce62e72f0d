"""The built-in rivals: other libraries' optimizers, run under the same budget and seeds.

Each library has one module, whose public function checks the settings and returns a search.
`isolation.drive` then runs the library, seeded and silent. A module's `describe` tells the report
what ran, and its `tunable` gives the ranges for tuning.
"""

from importlib import import_module

import psoframe
from psoframe_rivals.random_search import random_search

# Each rival's name, which is also that of its module and its function, with its libraries.
_LIBRARIES = {
    "optuna": ["optuna", "cmaes"],
    "nevergrad": ["nevergrad"],
    "scipy": ["scipy"],
    "cma": ["cma"],
    "minion": ["minionpy"],
    "pyswarms": ["pyswarms"],
    "pymoo": ["pymoo"],
}


@psoframe.hookimpl
def register_rivals(register: psoframe.Register) -> None:
    register("random_search", random_search)
    for name, libraries in _LIBRARIES.items():
        module = import_module(f"psoframe_rivals.{name}")
        register(
            name,
            getattr(module, name),
            libraries=libraries,
            algorithm=None if name == "cma" else "name",
            tunable=module.tunable,
            describe=module.describe,
        )
