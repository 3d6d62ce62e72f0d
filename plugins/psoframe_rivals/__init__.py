"""The built-in rivals: other libraries' optimizers, run under the same budget and seeds.

Each library has one module, whose public function checks the settings and returns a search.
`isolation.drive` then runs the library, seeded and silent.
"""

import psoframe
from psoframe_rivals.cma import cma
from psoframe_rivals.minion import minion
from psoframe_rivals.nevergrad import nevergrad
from psoframe_rivals.optuna import optuna
from psoframe_rivals.pymoo import pymoo
from psoframe_rivals.pyswarms import pyswarms
from psoframe_rivals.random_search import random_search
from psoframe_rivals.scipy import scipy


@psoframe.hookimpl
def register_rivals(register: psoframe.Register) -> None:
    register("random_search", random_search)
    register("optuna", optuna, algorithm="name", libraries=["optuna", "cmaes"])
    register("nevergrad", nevergrad, algorithm="name", libraries=["nevergrad"])
    register("scipy", scipy, algorithm="name", libraries=["scipy"])
    register("cma", cma, libraries=["cma"])
    register("minion", minion, algorithm="name", libraries=["minionpy"])
    register("pyswarms", pyswarms, algorithm="name", libraries=["pyswarms"])
    register("pymoo", pymoo, algorithm="name", libraries=["pymoo"])
