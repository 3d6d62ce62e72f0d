"""Lets pickles of earlier releases load, by standing in for modules that have since moved."""

import sys
from types import ModuleType

_PLAIN = "types:SimpleNamespace"  # A plain holder of attributes, which `Results` then migrates.
_NEVERGRAD = "psoframe.bridges.nevergrad"

_MOVED = {
    "core.minimize": {"Result": "psoframe:Result"},
    "results": {"Results": "psoframe:Results"},
    "experiment.record": {"Record": "psoframe:Record"},
    "experiment.store": {"Stored": _PLAIN},
    "experiment.design": {"Design": _PLAIN, "Block": _PLAIN, "Entrant": _PLAIN},
    "analysis.metrics": {"Scores": _PLAIN},
    "analysis.audit": {},
    "analysis.audit.base": {"Check": "psoframe.testing:Check"},
    "bridges._nevergrad": {},
    "bridges._nevergrad.run": {"LoggedRun": f"{_NEVERGRAD}.run:LoggedRun"},
    "bridges._nevergrad.optimizer": {
        "VariantOptimizer": f"{_NEVERGRAD}.optimizer:VariantOptimizer",
        "_Loan": f"{_NEVERGRAD}.optimizer:_Asked",
    },
    "bridges._nevergrad.space": {
        "Space": f"{_NEVERGRAD}.space:ParameterSpace",
        **{name: f"{_NEVERGRAD}.space:{name}" for name in ("_Numbers", "_Ranks", "_Categories")},
    },
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> object:
        if home := _MOVED[self.__name__.removeprefix("psoframe.")].get(name):
            import pkgutil

            return pkgutil.resolve_name(home)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


sys.modules.update({f"psoframe.{name}": _Moved(f"psoframe.{name}") for name in _MOVED})
