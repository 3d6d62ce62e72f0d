"""Reads and checks a problem's bounds and grid, and maps its variables to those of the search."""

import warnings
from typing import Any

import numpy as np

from psoframe.core import limits
from psoframe.core.errors import InputError, InputWarning, brief
from psoframe.core.task import Array, Mask

_BOUNDS_FORM = "one (low, high) pair for each variable, such as [(-5, 5)] * 10"
# A bound counts as a grid point if it is this close to one, in steps. The slack allows for
# rounding: 0.3 / 0.1 falls just short of 3.
_GRID_SLACK = 1e-9


def numbers(name: str, value: Any) -> Array:
    """Return `value` as a new float array. `name` is the argument's name, for the error message."""
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must hold numbers in rows of one length: {brief(value)}."
        ) from None


def read_bounds(bounds: Any) -> tuple[Array, Array]:
    """Return the lower and the upper bounds, given pairs, an array or `scipy.optimize.Bounds`."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    elif isinstance(bounds, zip):
        bounds = list(bounds)
    pairs = numbers("bounds", bounds)
    if pairs.size == 0:
        raise InputError(f"bounds are empty. Give {_BOUNDS_FORM}.")
    if pairs.ndim == 2 and len(pairs) == 2 and pairs.shape[1] != 2:
        raise InputError(
            "bounds look like (lows, highs). Give one (low, high) pair for each variable: "
            "list(zip(lows, highs))."
        )
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"bounds must be {_BOUNDS_FORM}, not {brief(bounds)}.")
    if pairs.shape == (2, 2) and _may_be_corners(bounds, pairs):
        warnings.warn(
            f"the bounds {pairs.tolist()} are read as a (low, high) pair for each variable. If you "
            "meant (lows, highs), give list(zip(lows, highs)).",
            InputWarning,
            stacklevel=3,
        )
    limits.whole_number("the number of variables", len(pairs), limits.DIM)
    lower, upper = pairs[:, 0].copy(), pairs[:, 1].copy()
    with np.errstate(over="ignore", invalid="ignore"):
        faults = {
            "are not finite. Give the range to search": ~np.isfinite(pairs).all(axis=1),
            "are reversed. Put the low one first": lower > upper,
            "are too far apart for a float. Narrow them": ~np.isfinite(upper - lower),
        }
    for fault, found in faults.items():
        if found.any():
            i = found.argmax()
            raise InputError(f"the bounds of variable {i}, ({lower[i]:g}, {upper[i]:g}), {fault}.")
    return lower, upper


def _may_be_corners(bounds: Any, pairs: Array) -> bool:
    """Whether two rows of two numbers could have been meant as (lows, highs) instead of pairs."""
    if isinstance(bounds, np.ndarray) or not (pairs[0] < pairs[1]).all():
        return False
    rows = (list, np.ndarray) if isinstance(bounds, tuple) else np.ndarray
    return all(isinstance(row, rows) for row in bounds) or bool((pairs[:, 0] == pairs[:, 1]).all())


def read_mask(name: str, value: Any, dim: int) -> Mask:
    """Return a flag for each variable, given either one flag for all or a list of flags."""
    flags = np.asarray(False if value is None else value, dtype=object)
    if flags.shape not in ((), (dim,)) or not all(
        isinstance(f, bool | np.bool) for f in flags.flat
    ):
        raise InputError(
            f"{name} must be True or False, or a list of {dim} of them, not {brief(value)}."
        )
    return np.broadcast_to(flags, dim).astype(bool)


def read_points(name: str, value: Any, lower: Array, upper: Array) -> Array:
    """Return one point or several as the rows of an array. Refuse a point outside the box.

    A point that only rounding has put outside is moved onto the bound.
    """
    points = np.atleast_2d(numbers(name, value))
    if points.ndim != 2 or points.shape[1] != len(lower):
        raise InputError(
            f"{name} must have {len(lower)} values per point, but has shape {np.shape(value)}."
        )
    clipped = points.clip(lower, upper)
    # Allow for a few steps of arithmetic on numbers as large as the bounds. The cap matters where
    # one bound is far larger than the other.
    arithmetic = 8 * np.finfo(float).eps * np.maximum(np.abs(lower), np.abs(upper))
    inside = np.abs(points - clipped) <= np.minimum(arithmetic, 1e-12 * (1 + np.abs(clipped)))
    with np.errstate(over="ignore"):  # Also allow a bound that was converted to float32.
        inside |= (points == clipped.astype(np.float32)) & np.isclose(points, clipped, 1e-6, 0)
    if not inside.all():
        row, i = np.argwhere(~inside)[0]
        raise InputError(
            f"{name} lies outside the bounds: variable {i} is {points[row, i]:.15g}, "
            f"not in ({lower[i]:.15g}, {upper[i]:.15g})."
        )
    return clipped


class Grid:
    """The values that stepped variables may take: the multiples of each step within the box."""

    def __init__(self, steps: Any, lower: Array, upper: Array) -> None:
        given = numbers("steps", 0 if steps is None else steps)
        if given.shape not in ((), lower.shape) or not (np.isfinite(given) & (given >= 0)).all():
            raise InputError(
                f"steps must be one number or {len(lower)} of them, 0 for a continuous variable "
                f"and 1 for an integer, not {brief(steps)}."
            )
        self.steps = np.broadcast_to(given, lower.shape).copy()
        self.stepped = np.flatnonzero(self.steps)
        self._step = self.steps[self.stepped]
        self._lower, self._upper = lower[self.stepped], upper[self.stepped]
        self._first = np.ceil(self._lower / self._step - _GRID_SLACK)
        self._last = np.floor(self._upper / self._step + _GRID_SLACK)
        if (empty := self._first > self._last).any():
            i = self.stepped[empty.argmax()]
            raise InputError(
                f"variable {i} has no multiple of its step {self.steps[i]:g} within "
                f"({lower[i]:g}, {upper[i]:g}). Widen the bounds or change the step."
            )

    def snap(self, points: Array) -> Array:
        """Return the nearest grid points. If no variable has a step, return `points` itself."""
        if not self.stepped.size:
            return points
        index = np.rint(points[:, self.stepped] / self._step).clip(self._first, self._last)
        snapped = points.copy()
        # Adding 0.0 turns -0.0 into 0.0.
        snapped[:, self.stepped] = (index * self._step).clip(self._lower, self._upper) + 0.0
        return snapped


class Coordinates:
    """The box that a variant searches, and the conversion between its points and the user's.

    A variant searches the logarithm of a log variable. A categorical variable's range is half a
    step wider at each end, so that each category has an equal share of the box.

    Attributes:
        lower, upper, steps: The box and the grid, as the variant sees them.
        plain: True if the variant's points need no conversion.
    """

    def __init__(
        self, lower: Array, upper: Array, grid: Grid, log: Mask, categorical: Mask
    ) -> None:
        self.plain = not (log.any() or grid.stepped.size)
        self._log_bounds, self._grid, self._log = (lower[log], upper[log]), grid, log
        self.lower, self.upper = self.to_search(np.array([lower, upper]))
        self.lower[categorical] = np.ceil(lower[categorical]) - 0.5
        self.upper[categorical] = np.floor(upper[categorical]) + 0.5
        self.steps = np.where(log, 0.0, grid.steps)

    def to_search(self, points: Array) -> Array:
        """Convert the user's points to the variant's coordinates."""
        points = points.copy()
        points[:, self._log] = np.log(points[:, self._log])
        return points

    def to_true(self, points: Array) -> Array:
        """Convert a variant's points to those that the objective gets.

        The result is meaningless for a point outside the box.
        """
        if self._log.any():
            lower, upper = self._log_bounds
            low, high = self.lower[self._log], self.upper[self._log]
            logs, points = points[:, self._log], points.copy()
            # exp(log(bound)) may miss the bound by rounding, so the ends are set exactly.
            values = np.exp(logs.clip(low, high)).clip(lower, upper)
            values = np.where(logs == high, upper, values)
            points[:, self._log] = np.where(logs == low, lower, values)
        return self._grid.snap(points)
