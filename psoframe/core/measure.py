"""Evaluates a problem's objective and constraints at a batch of points.

Unless the problem is vectorized, a point's constraints are evaluated straight after its objective.
A simulation can therefore cache its last run and serve both. Only a constraint with SciPy's
`keep_feasible=True` is evaluated before the objective.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from psoframe.core.constraints import stack
from psoframe.core.problem import (
    Problem,
    constraint_values,
    nan_values,
    objective_values,
    parsed_constraints,
)
from psoframe.core.returns import one_value, several_values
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
            return self.values.item(index) if self.values.ndim == 1 else self.values[index]
        return Measured(*(part[index : index + 1] for part in self))  # type: ignore[index]


Row = float | Array | Measured
"""What was measured at one point. Without constraints it is just the values, which is faster."""

Keep = Callable[[int, Row], object]
"""Called with a point's index and its row as soon as the point is evaluated."""
Measure = Callable[[Problem, Array, Keep], Measured]
"""Evaluates a batch. It calls `Keep` for each point, unless the whole batch finishes at once."""


def measure(problem: Problem, points: Array, keep: Keep = lambda index, row: None) -> Measured:
    """Evaluate a batch in this process. This is the default `Measure`."""
    function, constrained = problem.function, problem.constrained
    if constrained and parsed_constraints(problem)[0].comes_first:
        return _measure_keeping_feasible(problem, points, keep)
    if problem.vectorized:
        values = objective_values(problem, points)
        if constrained:
            return Measured(values, *constraint_values(problem, points))
        return tuple.__new__(Measured, (values, None, None))  # Measured(values), but faster
    rows: list[Row] = []
    has_several = problem.objectives > 1
    for index, point in enumerate(points.copy()):
        row = function(point)
        if has_several:
            row = several_values(function, row, problem.objectives)
        elif not isinstance(row, float):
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
    """Check the `keep_feasible` constraints, and evaluate the rest only where those all hold.

    At the other points the objective's value is NaN, and the other constraints are given as 0.
    """
    constraints = parsed_constraints(problem)
    checked = [constraint.check(points) for constraint in constraints if constraint.comes_first]
    allowed = np.logical_and.reduce([holds for _, _, holds in checked])
    values, found = nan_values(problem, len(points)), [(g, h) for g, h, _ in checked]

    def padded(block: Array) -> Array:
        whole = np.zeros((len(points), block.shape[1]))
        whole[allowed] = block
        return whole

    if allowed.any():
        values[allowed] = objective_values(problem, points[allowed])
        for constraint in constraints[len(checked) :]:
            g, h = constraint(points[allowed])
            found.append((padded(g), padded(h)))
    return Measured(values, np.hstack([g for g, _ in found]), np.hstack([h for _, h in found]))


def may_skip_constraints(problem: Problem) -> bool:
    """Whether `keep_feasible` leaves some constraints unevaluated wherever it blocks a point."""
    return len({constraint.comes_first for constraint in parsed_constraints(problem)}) == 2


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
