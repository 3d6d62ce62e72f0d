"""Converts between Optuna's parameters and the points of a box."""

import hashlib
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from psoframe.bridges.categories import key_count, keys_for, pick
from psoframe.core.errors import InputError, brief
from psoframe.core.task import Array

Distributions = Mapping[str, BaseDistribution]
Signature = tuple[str | float | None, ...]


def signature(name: str, distribution: Any) -> Signature:
    """Return a hashable, JSON-ready identity for a parameter.

    A category is identified by its number of choices, because the choices may be any objects.
    """
    if isinstance(distribution, CategoricalDistribution):
        return name, len(distribution.choices)
    return name, distribution.low, distribution.high, distribution.step, bool(distribution.log)


class DistributionSpace:
    """A box whose coordinates encode a set of parameters, in the order of their names.

    Args:
        distributions: The parameters, by name.
        indexed: Encode a category as one coordinate, its index, and mark a log integer as stepped.
            This is for the proposer. Other variants would treat the indices as ordered.

    Attributes:
        lower, upper, steps, categorical, log: As in a `Task`.
    """

    def __init__(self, distributions: Distributions, indexed: bool = False) -> None:
        self.distributions = dict(sorted(distributions.items()))
        self._axes: dict[str, _Axis] = {}
        columns: list[tuple[float, float, float]] = []  # Each coordinate's lower, upper and step.
        for name, distribution in self.distributions.items():
            self._axes[name] = axis = _axis(name, distribution, len(columns), indexed)
            columns += axis.columns
        self.lower, self.upper, self.steps = np.array(columns, dtype=float).T.copy()
        axes = [axis for axis in self._axes.values() for _ in axis.columns]
        self.categorical = np.array([isinstance(axis, _Index) for axis in axes])
        self.log = np.array([isinstance(axis, _Log) for axis in axes])

    @property
    def digest(self) -> str:
        """A short hash of the parameters and their ranges, which is the same in any process."""
        text = json.dumps([signature(*item) for item in self.distributions.items()])
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def decode(self, point: Array) -> dict[str, Any]:
        """Return the parameters at a point of the box."""
        return {name: axis.decode(point) for name, axis in self._axes.items()}

    def encode(self, params: Mapping[str, Any]) -> list[float] | None:
        """Return the point for `params`, or None if a parameter is missing or out of range."""
        point = self.encode_partial(params)
        return None if any(map(math.isnan, point)) else point

    def encode_partial(self, params: Mapping[str, Any]) -> list[float]:
        """Return the point for `params`, with NaN where one is missing or out of range."""
        point: list[float] = []
        for name, distribution in self.distributions.items():
            value = _internal(distribution, params[name]) if name in params else None
            if value is None or not distribution._contains(value):
                point += [math.nan] * len(self._axes[name].columns)
            else:
                point += self._axes[name].encode(value)
        return point

    def agrees(self, point: Array, params: Mapping[str, Any]) -> bool:
        """Return whether `point` decodes exactly to `params`, on the parameters that both have."""
        decoded = self.decode(point)
        return all(
            _internal(distribution, params[name]) == _internal(distribution, decoded[name])
            for name, distribution in self.distributions.items()
            if name in params
        )


def _internal(distribution: BaseDistribution, value: Any) -> float | None:
    """Return Optuna's float for a parameter's value, or None if Optuna rejects the value."""
    try:
        return distribution.to_internal_repr(value)
    except ValueError:
        return None


class _Linear:
    """A float, encoded as itself."""

    def __init__(self, distribution: FloatDistribution, offset: int) -> None:
        self._offset = offset
        self.columns = [(distribution.low, distribution.high, 0.0)]

    def encode(self, value: float) -> list[float]:
        return [value]

    def decode(self, point: Array) -> float:
        return point.item(self._offset)


class _Log:
    """A float or integer on a log scale, encoded as its natural logarithm."""

    def __init__(
        self, distribution: FloatDistribution | IntDistribution, offset: int, indexed: bool
    ) -> None:
        self._offset = offset
        self._low, self._high = distribution.low, distribution.high
        self._integer = isinstance(distribution, IntDistribution)
        margin = 0.5 if self._integer else 0.0  # So that the end values keep their full share.
        step = float(indexed and self._integer)
        self.columns = [(math.log(self._low - margin), math.log(self._high + margin), step)]

    def encode(self, value: float) -> list[float]:
        return [math.log(value)]

    def decode(self, point: Array) -> float:
        value = math.exp(point.item(self._offset))
        return min(max(round(value) if self._integer else value, self._low), self._high)


class _Stepped:
    """An integer or a stepped float, encoded as the number of steps from the lowest value.

    The box extends half a step past each end, so that every value has an equal share of it.
    """

    def __init__(self, low: float, high: float, step: float, offset: int) -> None:
        self._offset = offset
        self._low, self._high, self._step = low, high, step
        self.columns = [(-0.5, round((high - low) / step) + 0.5, 1.0)]

    def encode(self, value: float) -> list[float]:
        return [float(round((value - self._low) / self._step))]

    def decode(self, point: Array) -> float:
        return min(self._low + round(point.item(self._offset)) * self._step, self._high)


class _Choice:
    """A category, encoded as one key for each choice. See `bridges.categories`."""

    def __init__(self, distribution: CategoricalDistribution, offset: int) -> None:
        self._offset = offset
        self._choices = distribution.choices
        self.columns = [(0.0, 1.0, 0.0)] * key_count(len(self._choices))

    def encode(self, value: float) -> list[float]:
        return keys_for(int(value), len(self._choices))

    def decode(self, point: Array) -> Any:
        return self._choices[pick(point, self._offset, len(self._choices))]


class _Index(_Stepped):
    """A category, encoded as the index of its choice."""

    def __init__(self, distribution: CategoricalDistribution, offset: int) -> None:
        super().__init__(0, len(distribution.choices) - 1, 1, offset)
        self._choices = distribution.choices

    def decode(self, point: Array) -> Any:
        return self._choices[int(super().decode(point))]


_Axis = _Linear | _Log | _Stepped | _Choice
"""One parameter's encoding, which fills the coordinates from `offset` on.

`columns` holds the lower bound, upper bound and step of each coordinate. `encode` takes Optuna's
internal form of a value and returns its coordinates. `decode` reads the value from a whole point.
"""


def _axis(name: str, distribution: BaseDistribution, offset: int, indexed: bool) -> _Axis:
    """Return the encoding that suits `distribution`."""
    if isinstance(distribution, CategoricalDistribution):
        return (_Index if indexed else _Choice)(distribution, offset)
    if not isinstance(distribution, FloatDistribution | IntDistribution):
        raise InputError(f"{name!r} is not a float, integer or category: {brief(distribution)}.")
    if not math.isfinite(distribution.high - distribution.low):
        raise InputError(f"the range of {name!r} is not finite: {distribution}. Narrow it.")
    if distribution.log:
        return _Log(distribution, offset, indexed)
    if distribution.step is None:
        return _Linear(distribution, offset)
    return _Stepped(distribution.low, distribution.high, distribution.step, offset)
