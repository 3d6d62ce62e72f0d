"""Converts every form of constraint to inequalities g <= 0 and equalities h = 0."""

import functools
import operator
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from psoframe.core.box import numbers
from psoframe.core.errors import ContractError, InputError, InputWarning, brief, locate
from psoframe.core.returns import real
from psoframe.core.task import Array, Mask


@dataclass(frozen=True)
class Constraint:
    """The constraint lower <= function(x) <= upper. It is an equality where the limits are equal.

    Attributes:
        vectorized: Whether `function` takes many points at once, one in each row.
        keep_feasible: A flag for each value of `function`, as in SciPy. The objective is called
            only where the flagged values are within their limits. It has no effect on an equality.
    """

    function: Callable[..., Any]
    lower: Array
    upper: Array
    vectorized: bool = False
    keep_feasible: Mask | bool = False

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """Return the inequalities g and the equalities h, with a row for each point."""
        return self._split(self._values(points))

    @functools.cached_property
    def comes_first(self) -> bool:
        """Whether this constraint must be checked before the objective is called."""
        return bool(self._flagged.any())

    def check(self, points: Array) -> tuple[Array, Array, Mask]:
        """Return g and h, and whether the objective may be called at each point."""
        values = self._values(points)
        g, h = self._split(values)
        if values.shape[1] < self.lower.size:  # The function failed, and returned a single NaN.
            return g, h, np.zeros(len(points), bool)
        within = (self.lower <= values) & (values <= self.upper)
        return g, h, np.logical_and.reduce(within | ~self._flagged, axis=1)

    @property
    def _flagged(self) -> Mask:
        return self.keep_feasible & (self.lower < self.upper)

    def _split(self, values: Array) -> tuple[Array, Array]:
        if self.lower.ndim == 0 and self.lower == -np.inf:  # A shortcut for the usual case.
            no_columns = values[:, :0]
            return values - self.upper if self.upper < np.inf else no_columns, no_columns
        if not np.isfinite(values).any():  # A simulation that fails may return a single NaN.
            values = np.where(values.shape[1] < self.lower.size, np.nan, values)
            values = widened(values, self.lower.size)
        if self.lower.size not in (1, values.shape[1]):
            raise ContractError(
                f"the constraint {locate(self.function)} has {self.lower.size} bounds, but "
                f"returned {values.shape[1]} values."
            )
        lower, upper = (np.broadcast_to(end, values.shape[1]) for end in (self.lower, self.upper))
        equal = lower == upper
        below, above = ~equal & (lower > -np.inf), ~equal & (upper < np.inf)
        sides = (lower[below] - values[:, below], values[:, above] - upper[above])
        return np.hstack(sides), values[:, equal] - lower[equal]

    def _values(self, points: Array) -> Array:
        n = len(points)
        if not self.vectorized:
            return stack([self._returned(point.copy()).reshape(1, -1) for point in points])
        values = self._returned(points.copy())
        if values.ndim not in (1, 2) or len(values) != n:
            raise ContractError(
                f"the vectorized constraints {locate(self.function)} must return shape ({n},) or "
                f"({n}, m), a row for each point, but returned shape {values.shape}. "
                "Use numpy.column_stack."
            )
        return values.reshape(n, -1)

    def _returned(self, x: Array) -> Array:
        value = self.function(x)
        items = value if isinstance(value, list | tuple) else [value]
        if any(isinstance(item, bool) or getattr(item, "dtype", None) == bool for item in items):  # noqa: E721
            warnings.warn(
                f"the constraint {locate(self.function)} returns True or False. True is read as 1, "
                "which is infeasible. If it means feasible, return a margin that is at most 0 "
                "where the condition holds, such as a - b for a <= b.",
                InputWarning,
                stacklevel=1,
            )
        return real(self.function, value)


def stack(blocks: list[Array]) -> Array:
    """Stack blocks of constraint values, padding each to the width of the widest."""
    width = max(block.shape[1] for block in blocks)
    blocks = [widened(block, width) for block in blocks]
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def widened(block: Array, width: int) -> Array:
    """Pad a block of constraint values to `width` columns.

    A function may return fewer values for some points. The missing values count as 0, which is
    feasible, unless the function failed at that point; then they are NaN.
    """
    if block.shape[1] >= width:
        return block
    failed = ~(block < np.inf).any(axis=1, keepdims=True) & (block.shape[1] > 0)
    return np.hstack([block, np.where(failed, np.nan, np.zeros(width - block.shape[1]))])


def read_constraints(name: str, given: Any, dim: int, rows: bool) -> Iterator[Constraint]:
    """Yield a `Constraint` for each constraint that the user gave.

    Args:
        name: The argument that held them. A plain function means g(x) <= 0 in "constraints", and
            h(x) = 0 in "equalities".
        rows: Whether plain functions are vectorized.
    """
    if isinstance(given, list | tuple):
        for one in given:
            yield from read_constraints(name, one, dim, rows)
    elif isinstance(given, Mapping):
        if given.get("type") not in ("eq", "ineq") or not callable(given.get("fun")):
            raise InputError(
                "a constraint as a dict needs a 'type' of 'eq' or 'ineq', and one function as "
                f"'fun', as in SciPy, not {brief(given)}."
            )
        upper = 0.0 if given["type"] == "eq" else np.inf
        args = tuple(args) if np.iterable(args := given.get("args", ())) else args
        yield Constraint(with_args(given["fun"], args), *_limits(0.0, upper))
    elif hasattr(given, "lb") and hasattr(given, "ub"):  # SciPy's; their functions take one point
        function = given.fun if hasattr(given, "fun") else _linear(getattr(given, "A", None), dim)
        yield _from_scipy(function, given)
    elif callable(given):
        yield Constraint(given, *_limits(0.0 if name == "equalities" else -np.inf, 0.0), rows)
    elif given is not None:
        raise InputError(
            f"{name} must be one function, a constraint of SciPy's, or a list of those, "
            f"not {brief(given)}."
        )


def _from_scipy(function: Callable[..., Any], given: Any) -> Constraint:
    lower, upper = _limits(given.lb, given.ub)
    keep_feasible = np.asarray(getattr(given, "keep_feasible", False), bool)
    if keep_feasible.size > 1:
        if lower.size not in (1, keep_feasible.size):
            raise InputError(
                f"a constraint has {lower.size} bounds and {keep_feasible.size} flags in "
                "keep_feasible. Give one flag, or one for each bound."
            )
        lower, upper, keep_feasible = np.broadcast_arrays(lower, upper, keep_feasible)
    return Constraint(function, lower, upper, keep_feasible=keep_feasible)


def with_args(function: Callable[..., Any], args: Any) -> Callable[..., Any]:
    """Return `function(x, *args)` as a function of x alone.

    As in SciPy, `args` that is not a tuple is taken as a single argument.
    """
    args = args if isinstance(args, tuple) else (args,)
    return _WithArgs(function, args) if args else function


class _WithArgs:
    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.__wrapped__, self.args = function, args

    def __call__(self, x: Array) -> Any:
        return self.__wrapped__(x, *self.args)


def _limits(lower: Any, upper: Any) -> tuple[Array, Array]:
    try:
        lower, upper = np.broadcast_arrays(numbers("lb", lower), numbers("ub", upper))
    except ValueError:
        raise InputError("a constraint's lb and ub must be numbers, as many of each.") from None
    if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
        raise InputError(f"no value lies between a constraint's lb {lower} and its ub {upper}.")
    return lower, upper


def _linear(matrix: Any, dim: int) -> Callable[[Array], Array]:
    if matrix is None:  # scipy.optimize.Bounds
        return np.asarray
    if matrix.shape[-1] != dim:
        raise InputError(f"a LinearConstraint has {matrix.shape[-1]} columns for {dim} variables.")
    return functools.partial(operator.matmul, matrix)


def violation(inequalities: Array, equalities: Array, tolerance: float) -> Array:
    """Return each row's violation, summed over the constraints. NaN counts as inf."""
    total = np.maximum(inequalities, 0).sum(axis=1)
    if equalities.shape[1]:
        total += np.maximum(np.abs(equalities) - tolerance, 0).sum(axis=1)
    return np.where(np.isnan(total), np.inf, total)
