"""Evaluates a problem's objective and constraints at a batch of points.

Unless the problem is vectorized, a point's constraints are evaluated straight after its objective.
A simulation can therefore cache its last run and serve both. Only a constraint with SciPy's
`keep_feasible=True` is evaluated before the objective.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from psoframe.core.constraints import stack
from psoframe.core.problem import Problem, constraint_values, objective_values, parsed_constraints
from psoframe.core.returns import one_value
from psoframe.core.task import Array


class Measured(NamedTuple):
    """The objective's values and the constraints' values, with a row for each point.

    `inequalities` and `equalities` are None if the problem has no constraints.
    """

    values: Array
    inequalities: Array | None = None
    equalities: Array | None = None

    def row(self, index: int) -> "Row":
        """Return the part that belongs to one point."""
        if self.inequalities is None:
            return self.values.item(index)
        return Measured(*(part[index : index + 1] for part in self))  # type: ignore[index]


Row = float | Measured
"""What was measured at one point. Without constraints it is a plain float, which is much faster."""

Keep = Callable[[int, Row], object]
"""Called with a point's index and its row as soon as the point is evaluated."""
Measure = Callable[[Problem, Array, Keep], Measured]
"""Evaluates a batch. It calls `Keep` for each point, unless the whole batch finishes at once."""


def measure(problem: Problem, points: Array, keep: Keep = lambda index, row: None) -> Measured:
    """Evaluate a batch in this process. This is the default `Measure`."""
    function, constrained = problem.function, problem.constrained
    if constrained and parsed_constraints(problem)[0].keeps_feasible:
        return _measure_keeping_feasible(problem, points, keep)
    if problem.vectorized:
        values = objective_values(problem, points)
        if constrained:
            return Measured(values, *constraint_values(problem, points))
        return tuple.__new__(Measured, (values, None, None))  # Measured(values), but faster
    rows: list[Row] = []
    for index, point in enumerate(points.copy()):
        row = function(point)
        if not isinstance(row, float):
            row = one_value(function, row)
        if constrained:
            row = Measured(np.array([row]), *constraint_values(problem, points[index : index + 1]))
        rows.append(row)
        keep(index, row)
    return join(rows) if constrained else Measured(np.array(rows))


def _measure_keeping_feasible(problem: Problem, points: Array, keep: Keep) -> Measured:
    """Evaluate a batch of a problem that has constraints with `keep_feasible=True`."""
    if problem.vectorized:
        return _measure_where_allowed(problem, points)
    rows = []
    for index in range(len(points)):
        rows.append(_measure_where_allowed(problem, points[index : index + 1]))
        keep(index, rows[-1])
    return join(rows)


def _measure_where_allowed(problem: Problem, points: Array) -> Measured:
    """Check the `keep_feasible` constraints in order, and stop at a point that fails one.

    At such a point the objective's value is NaN, and the later constraints count as met.
    """
    allowed, values = np.ones(len(points), bool), np.full(len(points), np.nan)
    inequalities: list[Array] = []
    equalities: list[Array] = []

    def add(g: Array, h: Array) -> None:
        for blocks, block in ((inequalities, g), (equalities, h)):
            blocks.append(np.zeros((len(points), block.shape[1])))
            blocks[-1][allowed] = block

    constraints = parsed_constraints(problem)
    checked_first = [constraint for constraint in constraints if constraint.keeps_feasible]
    for constraint in checked_first:
        if allowed.any():
            g, h, holds = constraint.check(points[allowed])
            add(g, h)
            allowed[allowed.copy()] = holds
    if allowed.any():
        values[allowed] = objective_values(problem, points[allowed])
        for constraint in constraints[len(checked_first) :]:
            add(*constraint(points[allowed]))
    return Measured(values, np.hstack(inequalities), np.hstack(equalities))


def join(parts: Iterable[Row]) -> Measured:
    """Concatenate rows or batches into one batch."""
    parts = [p if isinstance(p, Measured) else Measured(np.array([p])) for p in parts]
    values, inequalities, equalities = zip(*parts, strict=True)
    if inequalities[0] is None:
        return Measured(np.concatenate(values))
    return Measured(np.concatenate(values), stack(list(inequalities)), stack(list(equalities)))


def scattered(measured: Measured, indices: Any, size: int) -> Measured:
    """Return a batch of `size` rows that has `measured` at `indices`, and NaN in the other rows."""

    def fill(part: Array) -> Array:
        whole = np.full((size, *part.shape[1:]), np.nan)
        whole[indices] = part
        return whole

    return Measured(*(fill(part) for part in measured if part is not None))
