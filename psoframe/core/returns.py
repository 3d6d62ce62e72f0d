"""Converts what a user's function returns to real numbers, or explains why that is impossible."""

from collections.abc import Callable
from typing import Any

import numpy as np

from psoframe.core.errors import ContractError, brief, locate
from psoframe.core.task import Array

_FLOAT = np.dtype(float)


def real(function: Callable[..., Any], value: Any) -> Array:
    """Return `value`, which `function` returned, as a new float array. Masked values become NaN."""
    try:
        return _real(value)
    except (TypeError, ValueError, RuntimeError):
        raise ContractError(
            f"{locate(function)} must return real numbers, but returned {brief(value)}."
        ) from None


def _real(value: Any) -> Array:
    if isinstance(value, np.ndarray) and hasattr(value, "mask"):
        return np.where(value.mask, np.nan, _real(np.asarray(value)))
    if isinstance(value, list | tuple) and not all(isinstance(v, float | int) for v in value):
        return np.array([_real(item) for item in value])
    try:
        array = np.asarray(value)
    except Exception:  # such as a tensor that tracks its gradient
        return np.array(
            [_real(v) for v in value] if len(getattr(value, "shape", ())) else float(value)
        )
    # A plain cast would read None as NaN, "1" as 1, and drop an imaginary part.
    if array.dtype.kind in "fiub":
        return array.astype(float)
    if array.dtype.kind != "O":
        raise TypeError
    return np.array([float(item) for item in array.flat]).reshape(array.shape)


def one_value(function: Callable[..., Any], value: Any) -> float:
    """Return the one number that an objective returned for a single point."""
    array = real(function, value)
    if array.size != 1:
        raise ContractError(
            f"the objective {locate(function)} must return one number, shape (), but returned "
            f"shape {array.shape}. If these are several objectives, set objectives={array.size}. "
            "If it takes rows of points, set vectorized=True."
        )
    return array.item()


def several_values(function: Callable[..., Any], value: Any, objectives: int) -> Array:
    """Return the objectives' values at a single point. One NaN stands for a whole row of them."""
    array = real(function, value)
    if array.size == 1 and not np.isfinite(array).all():
        return np.full(objectives, np.nan)
    if array.size != objectives:
        raise ContractError(
            f"the objective {locate(function)} must return {objectives} numbers, as the problem "
            f"has objectives={objectives}, but returned shape {array.shape}."
        )
    return array.reshape(objectives)


def each_row(function: Callable[..., Any], values: Any, n: int, objectives: int) -> Array:
    """Return the `n` rows that a vectorized function with several objectives returned."""
    rows = real(function, values)
    # A list may hold the points or the objectives, and in a square batch nothing shows which.
    if rows.shape != (n, objectives) or isinstance(values, tuple | list):
        raise ContractError(
            f"the vectorized objective {locate(function)} must return an array of shape "
            f"({n}, {objectives}), with a row for each point, but returned a "
            f"{type(values).__name__} of shape {rows.shape}. Use np.column_stack([f1, f2]), or "
            "np.array(rows)."
        )
    return rows


def each_value(function: Callable[..., Any], values: Any, n: int) -> Array:
    """Return the `n` numbers that a vectorized objective returned, as a new array."""
    if type(values) is np.ndarray and values.dtype is _FLOAT and values.shape == (n,):
        return values.copy()
    values = real(function, values)
    if values.shape in ((n,), (n, 1)):
        return values.reshape(n)
    raise ContractError(
        f"the vectorized objective {locate(function)} must return shape ({n},), one value for "
        f"each of the {n} rows, but returned shape {values.shape}. Reduce with axis=1. "
        "If the columns are several objectives, set objectives to their number."
    )
