"""The protocols of the CEC competitions of 2017 and 2022, from their organisers' reports."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

SOLVED = 1e-8
"""The competitions, and COCO too, count a smaller error as 0."""

_PERCENTAGES_2017 = (1, 2, 3, 5, *range(10, 101, 10))


def _checkpoints_2017(dim: int, budget: int) -> list[int]:
    return [budget * percent // 100 for percent in _PERCENTAGES_2017]


def _checkpoints_2022(dim: int, budget: int) -> list[int]:
    # floor(D^(k/5 - 3) budget). Rounding first keeps 10^-3 * 200,000 from becoming 199.
    return [math.floor(round(dim ** (k / 5 - 3) * budget, 6)) for k in range(16)]


@dataclass(frozen=True)
class Competition:
    """One year's competition.

    Attributes:
        name: The name of its suite.
        budgets: The evaluations of a run, in each of its dimensions.
        runs, functions: The number of runs on each function, and the number of functions.
        checkpoints: Takes the dimension and the budget. Returns the counts of evaluations at which
            a result file gives the error.
        counts_evaluations: Whether a result file has a last row, with the evaluations that each run
            needed to solve its function.
    """

    name: str
    budgets: dict[int, int]
    runs: int
    functions: int
    checkpoints: Callable[[int, int], list[int]]
    counts_evaluations: bool

    @property
    def title(self) -> str:
        return self.name.upper()

    @property
    def rows(self) -> int:
        """The number of rows in a result file."""
        return len(self.checkpoints(1, 1)) + self.counts_evaluations


CEC2017 = Competition(
    "cec2017", {dim: 10_000 * dim for dim in (10, 30, 50, 100)}, 51, 29, _checkpoints_2017, False
)
CEC2022 = Competition("cec2022", {10: 200_000, 20: 1_000_000}, 30, 12, _checkpoints_2022, True)
COMPETITIONS = {competition.name: competition for competition in (CEC2017, CEC2022)}


def competition_of(spec: str) -> tuple[Competition, int] | None:
    """Return the competition and the function's number for a problem's canonical spec, or None."""
    found = re.fullmatch(r"(\w+)_function\(number=(\d+)(, dim=\d+)?\)", spec)
    return (COMPETITIONS[found[1]], int(found[2])) if found and found[1] in COMPETITIONS else None
