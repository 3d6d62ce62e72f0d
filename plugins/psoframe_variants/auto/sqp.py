"""The local solver of `auto` under constraints: SciPy's SLSQP, with finite differences."""

from collections.abc import Callable
from typing import Any

import numpy as np

from psoframe import Task, from_loop
from psoframe_variants.auto.precision import difference_step
from psoframe_variants.parts.series import Array

# The initial step of a forward difference: about the square root of a float's precision.
_STEP = 1e-8
# SLSQP's limit on iterations, and its tolerance, which asks for almost all digits of a float.
_MAX_ITERATIONS, _FTOL = 200, 1e-14
# SLSQP may end just outside a constraint. It is run with the constraints tightened by each of these
# margins in turn, until it ends at a feasible point.
_MARGINS = (1e-13, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4)
# Replaces an infinite value. It is far above the scaled values, whose gradients are about 1.
_UNDEFINED = 1e10


class _Unusable(Exception):
    """SLSQP cannot go on: a value is not finite, or the number of constraints has changed."""


class _ScaledProblem:
    """The problem as SLSQP sees it: a function of the continuous variables z alone.

    The objective, the inequalities and the equalities form one row of values. Each is divided by
    the norm of its first gradient, because SLSQP works best with gradients of about 1. The latest
    row and Jacobian are cached, since SLSQP asks for their parts separately.

    Attributes:
        start: The continuous variables of the starting point.
        inequalities, equalities: The slices of a row that hold each kind of constraint.
        scale: The divisor of each element of a row.
        tolerance: The scaled tolerance of each equality.
    """

    def __init__(self, objective: Callable[[Array], Any], task: Task, x: Array) -> None:
        self._objective, self._task, self._x = objective, task, x
        self._variables = np.flatnonzero(task.steps == 0)
        self._step = _STEP
        self.start = x[self._variables]
        self._cached_z = self.start
        self._row = self._evaluate(self.start[None])[0]
        with np.errstate(invalid="ignore"):  # A second value of the start measures the noise.
            self._noise = np.nan_to_num(abs(self._evaluate(self.start[None])[0, 0] - self._row[0]))
        self._jacobian: Array | None = None
        assert task.last is not None
        self.inequalities = slice(1, 1 + task.last.inequalities.shape[1])
        self.equalities = slice(self.inequalities.stop, None)
        self.scale = np.ones(len(self._row))
        # The objective is measured from its first value, and the constraints from 0.
        self._origin = np.append(self._row[0], np.zeros(len(self._row) - 1))
        norms = np.linalg.norm(self.jacobian(self.start), axis=1)
        self.scale = np.where(norms > 0, norms, 1.0)
        self.tolerance = task.last.tolerance / self.scale[self.equalities]

    def values(self, z: Array) -> Array:
        """Return the scaled row at `z`."""
        z = z.clip(0, 1)
        if not np.array_equal(z, self._cached_z):
            self._cached_z, self._row, self._jacobian = z, self._evaluate(z[None])[0], None
        if self._row.shape != self.scale.shape or not np.isfinite(self._origin).all():
            raise _Unusable
        scaled = (self._row - self._origin) / self.scale
        return np.nan_to_num(scaled, posinf=_UNDEFINED, neginf=-_UNDEFINED)

    def jacobian(self, z: Array) -> Array:
        """Return the gradient of each element of the scaled row at `z`."""
        self.values(z)
        while self._jacobian is None:
            z = self._cached_z
            steps = np.where(z + self._step > 1, -self._step, self._step)
            rows = self._neighbours(z, steps)
            # The objective may have no value just beyond an active constraint. Try the other side.
            failed = ~np.isfinite(rows).all(axis=1)
            if failed.any():
                steps[failed] *= -1
                rows[failed] = self._neighbours(z, steps, failed)
            if not np.isfinite(rows).all():
                raise _Unusable
            longer = difference_step(self._step, self._row[0], rows[:, 0], self._noise)
            if longer == self._step:
                self._jacobian = (rows - self._row).T / steps
            self._step = longer
        # SciPy 1.17's SLSQP misreads a gradient that is not contiguous.
        return np.ascontiguousarray(self._jacobian / self.scale[:, None])

    def _neighbours(self, z: Array, steps: Array, chosen: Any = slice(None)) -> Array:
        """Return the unscaled row at `z` with each chosen variable in turn moved by its step."""
        points = (z + np.diag(steps))[chosen]
        if not np.isfinite(self._row).all() or points.min() < 0 or points.max() > 1:
            raise _Unusable
        if (rows := self._evaluate(points)).shape[1:] != self._row.shape:
            raise _Unusable
        return rows

    def _evaluate(self, z: Array) -> Array:
        """Return the unscaled row for each row of `z`."""
        points = np.tile(self._x, (len(z), 1))
        points[:, self._variables] = z
        self._objective(points)
        if (last := self._task.last) is None:
            raise _Unusable
        return np.column_stack([last.objective, last.inequalities, last.equalities])


@from_loop(direct=True)
def sqp(objective: Callable[[Array], Any], task: Task, x: Array) -> None:
    """Move the continuous variables of `x`, which may be infeasible, to a constrained minimum."""
    try:
        problem = _ScaledProblem(objective, task, x)
        z = problem.start
        for margin in _MARGINS:
            z = _solve(problem, z, margin)
            row = problem.values(z)
            excess = np.append(
                row[problem.inequalities], np.abs(row[problem.equalities]) - problem.tolerance
            )
            # Stop if the point is feasible, or too infeasible for any margin to help.
            if not 0 < excess.max(initial=0) <= _MARGINS[-1]:
                return
    except _Unusable:
        return


def _solve(problem: _ScaledProblem, z: Array, margin: float) -> Array:
    """Run SLSQP from `z`, with the constraints tightened by `margin`, and return its end point.

    Each equality is passed as two inequalities, one at each end of its tolerance. Unlike SLSQP's
    own equalities, these may be redundant.
    """
    from scipy.optimize import minimize

    def constraint(part: slice, sign: float, offset: Any) -> dict[str, Any]:
        return {
            "type": "ineq",
            "fun": lambda z: sign * problem.values(z)[part] + offset,
            "jac": lambda z: sign * problem.jacobian(z)[part],
        }

    band = np.maximum(problem.tolerance - margin, problem.tolerance / 2)
    constraints = [constraint(problem.inequalities, -1, -margin)]
    constraints += [constraint(problem.equalities, sign, band) for sign in (1, -1)]
    return minimize(
        lambda z: problem.values(z)[0],
        z,
        jac=lambda z: problem.jacobian(z)[0],
        method="SLSQP",
        bounds=[(0, 1)] * len(z),
        constraints=constraints,
        options={"maxiter": _MAX_ITERATIONS, "ftol": _FTOL},
    ).x
