"""`Problem`: an objective with its bounds, its constraints and what is known about its optimum."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from psoframe.core.box import Coordinates, Grid, numbers, read_bounds, read_mask, read_points
from psoframe.core.constraints import Constraint, read_constraints, violation
from psoframe.core.errors import InputError, brief
from psoframe.core.limits import OBJECTIVES, real_number, whole_number
from psoframe.core.objectives import read_scale, read_senses
from psoframe.core.returns import each_row, each_value, one_value, several_values
from psoframe.core.task import Array, Mask


class Problem:
    """A function to optimize, with its bounds and its constraints.

    Pass a `Problem` to `minimize` or `compare`, or return one from a problem plugin. Each argument
    except `bounds` is also an attribute.

    Args:
        function: The objective. It takes a point, as a 1-D array, and returns a number. NaN or a
            masked value means that the evaluation failed.
        bounds: A `(low, high)` pair for each variable, as a list or an array, or
            `scipy.optimize.Bounds`. A pair with equal ends fixes its variable. With two variables,
            two arrays are read as two pairs and not as (lows, highs), with a warning.
        vectorized: If True, `function` takes an `(n, dim)` array and returns `n` values.
            Constraints that are plain functions then do the same, or return a row for each point.
        optimum: The best possible value, if it is known. A run's error is measured from it.
        solution: A point at which the objective reaches `optimum`.
        best_known: If True, `optimum` is only the best value known so far. A run that beats it is
            then reported as a new record, and not as a sign that `optimum` is wrong.
        constraints: A function whose values are at most 0 at a feasible point; SciPy's
            `LinearConstraint`, `NonlinearConstraint`, `Bounds` or constraint dict, which mean what
            they do in SciPy; or a list of these. A function that returns True is read as
            returning 1, which is infeasible, with a warning. In a run, the objective is not called
            at a point that breaks a constraint with SciPy's `keep_feasible=True`.
        equalities: Like `constraints`, but a plain function's values must be 0.
        tolerance: How far an equality may be from 0 at a feasible point.
        steps: One number for all variables, or one for each. 0 makes a variable continuous, 1 makes
            it an integer, and any other `s` restricts it to multiples of `s`.
        log: One flag for all variables, or one for each. True searches the variable on a
            logarithmic scale. The objective still gets the variable itself, not its logarithm.
        categorical: One flag for all variables, or one for each. True makes the variable an integer
            whose values have no order, such as the index of a choice.
        maximize: If True, higher values are better. With several objectives, give one flag for all
            or one for each.
        objectives: The number of objectives, from 1 to 5. With several, `function` returns a value
            for each, or a row for each point if it is vectorized. `optimum` is then the hypervolume
            of the true front, and `solution` holds some points of it as rows.
        ideal, nadir: The best and the worst value of each objective on the true front. Hypervolumes
            are measured with these scaled to 0 and 1. By default a comparison takes them from
            `front`, or else from its runs.
        front: The values at many points of the true front, one row for each. Reports then give
            IGD+.
        tags: Facts for reports and exports. `"name"` names the problem, and `"title"` heads its
            figures. Problems with the same `"group"` are also ranked together. Problems with the
            same `"function"` count as one problem in the statistics. `"domain": "unbounded"` tells
            `shifted` and `rotated` that the formula also holds outside the bounds.

    Attributes:
        lower, upper: The bounds, as two arrays.

    Raises:
        InputError: An argument is malformed, or contradicts another.

    Examples:
        Minimise x + y over the integers from 0 to 5, subject to x >= 2:

        >>> import psoframe
        >>> problem = psoframe.Problem(sum, [(0, 5)] * 2, constraints=lambda x: 2 - x[0], steps=1)
        >>> problem([0.9, 3.2])  # The point is rounded to (1, 3).
        4.0
        >>> psoframe.minimize(problem, budget=100, seed=1).x
        array([2., 0.])
    """

    __module__ = "psoframe"

    def __init__(
        self,
        function: Callable[[Array], Any],
        bounds: Any,
        *,
        vectorized: bool = False,
        optimum: float | None = None,
        solution: ArrayLike | None = None,
        constraints: Any = None,
        equalities: Any = None,
        tolerance: float = 1e-6,
        steps: ArrayLike | None = None,
        log: ArrayLike | None = None,
        categorical: ArrayLike | None = None,
        maximize: bool | Sequence[bool] | Mask = False,
        tags: Mapping[str, str] | None = None,
        best_known: bool = False,
        objectives: int = 1,
        ideal: ArrayLike | None = None,
        nadir: ArrayLike | None = None,
        front: ArrayLike | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"the objective must be a function, not {brief(function)}.")
        if optimum is not None and not math.isfinite(optimum):
            raise InputError(f"optimum must be finite, or None if it is unknown, not {optimum}.")
        if best_known not in (True, False) or (best_known and optimum is None):
            raise InputError(
                "best_known must be True or False, and needs an optimum. Write optimum=VALUE, "
                "best_known=True."
            )
        self.objectives = whole_number("objectives", objectives, OBJECTIVES)
        self.maximize: Any = read_senses(maximize, self.objectives)
        self.ideal, self.nadir, self.front = read_scale(ideal, nadir, front, self.maximize)
        if (
            self.objectives > 1
            and optimum is not None
            and (self.ideal is None or self.nadir is None)
        ):
            raise InputError(
                "with several objectives, optimum is a hypervolume, which needs an ideal and a "
                "nadir. Give both, or leave optimum out."
            )
        self.function = function
        self.lower, self.upper = read_bounds(bounds)
        self.vectorized = vectorized
        self.optimum = None if optimum is None else float(optimum)
        self.best_known = bool(best_known)
        self.solution: Array | None = None
        if solution is not None:
            points = read_points("solution", solution, self.lower, self.upper)
            self.solution = points if self.objectives > 1 else points[0]
        self._parse_constraints(constraints, equalities)
        self.tolerance = real_number("tolerance", tolerance, 0)
        self.log = read_mask("log", log, self.dim)
        self.categorical = read_mask("categorical", categorical, self.dim)
        self.steps = Grid(steps, self.lower, self.upper).steps
        log, unordered = self.log, self.categorical
        faults = {
            "is searched by its logarithm, so its bounds must be above 0": log & (self.lower <= 0),
            "cannot be both log and categorical": log & unordered,
            "is categorical, so its step must be 1": unordered & ~np.isin(self.steps, (0, 1)),
        }
        for fault, found in faults.items():
            if found.any():
                raise InputError(f"variable {found.argmax()} {fault}.")
        self.steps[self.categorical] = 1
        self._grid: Grid = Grid(self.steps, self.lower, self.upper)
        self.tags = {str(key): str(value) for key, value in (tags or {}).items()}

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @property
    def constrained(self) -> bool:
        """Whether the problem has any inequality or equality constraint."""
        return self.constraints is not None or self.equalities is not None

    def __call__(self, x: ArrayLike) -> Any:
        """Evaluate the objective, after rounding stepped variables to their grid.

        Args:
            x: One point, or an `(n, dim)` array of points.

        Returns:
            A float for one point, and an array of `n` values for several. With several objectives,
            a row of values takes the place of each value.
        """
        return self._at_points(objective_values, x)

    def violation(self, x: ArrayLike) -> Any:
        """Measure how far points are from feasible, after rounding stepped variables to their grid.

        Args:
            x: One point, or an `(n, dim)` array of points.

        Returns:
            The sum of the amounts by which the constraints are broken, which is 0 at a feasible
            point. It is a float for one point, and an array for several.

        Raises:
            InputError: `x` has the wrong shape.

        Examples:
            >>> import psoframe
            >>> psoframe.Problem(sum, [(0, 5)], constraints=lambda x: x[0] - 2).violation([3.5])
            1.5
        """
        return self._at_points(_violations, x)

    def __repr__(self) -> str:
        return f"<Problem in {self.dim} dimensions, optimum {self.optimum}>"

    def __getstate__(self) -> dict[str, Any]:
        derived = ("_grid", "_parsed", "_parsed_from")
        return {name: value for name, value in vars(self).items() if name not in derived}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of earlier releases lack these attributes.
        unset = np.zeros(len(state["lower"]), bool)
        defaults = {"equalities": None, "tolerance": 1e-6, "log": unset, "categorical": unset}
        defaults |= {"best_known": False, "objectives": 1}
        vars(self).update(defaults | dict.fromkeys(("ideal", "nadir", "front")) | state)
        self._grid = Grid(self.steps, self.lower, self.upper)
        self._parse_constraints(self.constraints, self.equalities)

    def _parse_constraints(self, constraints: Any, equalities: Any) -> None:
        first = list(read_constraints("constraints", constraints, self.dim, self.vectorized))
        second = list(read_constraints("equalities", equalities, self.dim, self.vectorized))
        self.constraints: Any = constraints if first else None
        self.equalities: Any = equalities if second else None
        # Those with keep_feasible come first, since the others may not be evaluated.
        self._parsed = sorted(first + second, key=lambda one: not one.comes_first)
        self._parsed_from = (self.constraints, self.equalities)

    def _at_points(self, measure: Callable[["Problem", Array], Array], x: ArrayLike) -> Any:
        points = numbers("x", x)
        if points.ndim not in (1, 2) or points.shape[-1] != self.dim:
            raise InputError(
                f"x must have shape ({self.dim},) or (n, {self.dim}), not {points.shape}."
            )
        measured = measure(self, self._grid.snap(np.atleast_2d(points)))
        if points.ndim == 2:
            return measured
        return float(measured[0]) if measured.ndim == 1 else measured[0]


def coordinates(problem: Problem) -> Coordinates:
    """Return the problem's box as a variant sees it."""
    return Coordinates(
        problem.lower, problem.upper, problem._grid, problem.log, problem.categorical
    )


def objective_values(problem: Problem, points: Array) -> Array:
    """Return a new array with the objective's value at each point. The objective gets copies."""
    function, count = problem.function, problem.objectives
    if count > 1 and problem.vectorized:
        return each_row(function, function(points.copy()), len(points), count)
    if count > 1:
        rows = [several_values(function, function(x), count) for x in points.copy()]
        return np.reshape(rows, (len(points), count))
    if problem.vectorized:
        return each_value(function, function(points.copy()), len(points))
    values = map(function, points.copy())
    return np.array([v if isinstance(v, float) else one_value(function, v) for v in values])


def nan_values(problem: Problem, count: int) -> Array:
    """Return the objective's values for `count` points that were not evaluated: all NaN."""
    return np.full((count, problem.objectives) if problem.objectives > 1 else count, np.nan)


def parsed_constraints(problem: Problem) -> list[Constraint]:
    """Return the problem's constraints. Those with `keep_feasible` come first."""
    constraints, equalities = problem._parsed_from
    if problem.constraints is not constraints or problem.equalities is not equalities:
        problem._parse_constraints(problem.constraints, problem.equalities)  # They were reassigned.
    return problem._parsed


def constraint_values(problem: Problem, points: Array) -> tuple[Array, Array]:
    """Return the inequalities and equalities of a constrained problem, a row for each point."""
    found = [constraint(points) for constraint in parsed_constraints(problem)]
    if len(found) == 1:
        return found[0]
    return np.hstack([g for g, _ in found]), np.hstack([h for _, h in found])


def _violations(problem: Problem, points: Array) -> Array:
    if not problem.constrained or not len(points):
        return np.zeros(len(points))
    return violation(*constraint_values(problem, points), problem.tolerance)
