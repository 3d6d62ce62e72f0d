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
            f"shape {array.shape}. If it takes rows of points, set vectorized=True."
        )
    return array.item()


def each_value(function: Callable[..., Any], values: Any, n: int) -> Array:
    """Return the `n` numbers that a vectorized objective returned, as a new array."""
    if type(values) is np.ndarray and values.dtype is _FLOAT and values.shape == (n,):
        return values.copy()
    values = real(function, values)
    if values.shape in ((n,), (n, 1)):
        return values.reshape(n)
    raise ContractError(
        f"the vectorized objective {locate(function)} must return shape ({n},), one value for "
        f"each of the {n} rows, but returned shape {values.shape}. Reduce with axis=1."
    )
