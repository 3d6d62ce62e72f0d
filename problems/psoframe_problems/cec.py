"""The bound-constrained suites of the CEC competitions of 2017 and 2022, computed by minionpy."""

import threading
from collections.abc import Sequence
from importlib import resources
from typing import Annotated, Any, ClassVar

import numpy as np
from annotated_types import Ge, Le

from psoframe import InputError, Problem
from psoframe_problems.box import Array
from psoframe_problems.numbered import check_dim, members

Number2017 = Annotated[int, Ge(1), Le(30)]
Number2022 = Annotated[int, Ge(1), Le(12)]

_LAST_OF_GROUP = {
    2017: {3: "unimodal", 10: "simple multimodal", 20: "hybrid", 30: "composition"},
    2022: {1: "unimodal", 5: "simple multimodal", 8: "hybrid", 12: "composition"},
}
_SOLVED = 1e-8  # The competitions count a smaller error as 0.


def cec2017(functions: Sequence[Number2017] | None = None) -> list[str]:
    """The 29 functions of CEC2017, or the ones numbered in `functions`. There is no F2.

    Source: Awad, Ali, Suganthan, Liang and Qu (2016), as implemented by minionpy.
    """
    return members("cec2017_function", functions, [1, *range(3, 31)])


def cec2022(functions: Sequence[Number2022] | None = None) -> list[str]:
    """The 12 functions of CEC2022, or the ones numbered in `functions`.

    Source: Kumar, Price, Mohamed, Hadi and Suganthan (2021), as implemented by minionpy.
    """
    return members("cec2022_function", functions, range(1, 13))


def cec2017_function(number: Number2017, dim: int) -> Problem:
    """One CEC2017 function on [-100, 100], in 10, 30, 50 or 100 dimensions.

    The numbering follows the organisers' code, in which F2 is withdrawn. The optimum is 100 times
    the function's number. The competition's budget is 10000*dim, with 51 runs.

    Source: Awad, Ali, Suganthan, Liang and Qu (2016), as implemented by minionpy.
    """
    if number == 2:
        raise InputError("CEC2017 has no F2: its organisers withdrew it. Leave it out.")
    check_dim("CEC2017", dim, (10, 30, 50, 100))
    return _problem(2017, number, dim)


def cec2022_function(number: Number2022, dim: int) -> Problem:
    """One CEC2022 function on [-100, 100], in 10 or 20 dimensions.

    The competition's budget is 200,000 in 10 dimensions and 1,000,000 in 20, with 30 runs.

    Source: Kumar, Price, Mohamed, Hadi and Suganthan (2021), as implemented by minionpy.
    """
    check_dim("CEC2022", dim, (10, 20))
    return _problem(2022, number, dim)


def _problem(year: int, number: int, dim: int) -> Problem:
    function = _Function(year, number, dim)
    data = resources.files("minionpy") / f"cec_input_data/input_data_{year}/shift_data_{number}.txt"
    shift = np.array([data.read_text().split()[:dim]], float)
    group = next(name for last, name in _LAST_OF_GROUP[year].items() if number <= last)
    return Problem(
        function,
        [(-100.0, 100.0)] * dim,
        vectorized=True,
        optimum=function.optimum,
        # The solution is the shift vector, except in CEC2017's F9, where it is a little off.
        solution=shift[0] if function(shift)[0] - function.optimum < _SOLVED else None,
        tags={"title": f"CEC{year} F{number}", "group": group},
    )


class _Function:
    """One of minionpy's CEC functions, protected from the data that they all share.

    minionpy holds the data of one function at a time. It reloads when the number or the dimension
    changes, but not when only the year does. Without this class, F1 of 2022 could be computed with
    the data of F1 of 2017.
    """

    _lock = threading.Lock()
    _loaded: ClassVar[Any] = threading.local()

    def __init__(self, year: int, number: int, dim: int) -> None:
        import minionpy

        suite = getattr(minionpy, f"CEC{year}Functions")
        self._own, self._another = suite(number, dim), suite(3 if number == 1 else 1, dim)
        self.optimum: float = self._own.f_opt
        self._probe = [[1.0] * dim]
        with self._lock:
            self._reload()
            self._expected = self._own(self._probe)[0]

    def __call__(self, x: Array) -> Array:
        # The probe's value is known. If it changes, other code has loaded another year's data.
        points = self._probe + x.tolist()
        with self._lock:
            if getattr(self._loaded, "function", None) is not self:
                self._reload()
            if (values := self._own(points))[0] != self._expected:
                self._reload()
                values = self._own(points)
        return np.array(values[1:])

    def _reload(self) -> None:
        """Evaluate a function with another number, so that the next call reloads this one."""
        self._another(self._probe)
        self._loaded.function = self
