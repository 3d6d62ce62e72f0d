"""Converts between Nevergrad's candidates and the points of a box.

A parametrization is a tree whose leaves are arrays. Each leaf has a *part* that encodes it:
`_Numbers`, `_Ranks`, `_Indices` or `_Categories`. A part's `box` has three rows, for the lower
bounds, the upper bounds and the steps. Its `read` returns a leaf's coordinates, and its `write`
sets a leaf from the coordinates that start at `point[offset]`.
"""

from typing import Any

import numpy as np
from nevergrad import p
from nevergrad.parametrization._datalayers import BoundLayer, Exponent, ForwardableOperation

from psoframe.bridges.categories import key_count, keys_for, pick
from psoframe.core.task import Array

# For a number without bounds, half of the box lies within this many sigmas of the initial value.
_SIGMAS = 2.0
# A missing bound is put this many sigmas away. A farther one would allow for a worse guess of the
# scale, but a point at the edge of the box would be a more extreme value.
_WALL_SIGMAS = 10_000
# A `Log` stays within this factor of its initial value, which is far from overflowing a float.
_WALL_FACTOR = 1e30
# Nevergrad's arctan and tanh transforms reach a bound only at infinity. Values stay this share of
# the range inside such a bound, which is well above the rounding error.
_INSET = 1e-12


class ParameterSpace:
    """A box whose coordinates encode all the arrays inside a parametrization.

    Args:
        parametrization: The Nevergrad parameter to encode.
        indexed: Encode an unordered choice as one coordinate, its index. This is for the proposer.
            Other variants would treat the indices as ordered.

    Attributes:
        lower, upper, steps, categorical, log: As in a `Task`.
        initial: The point of the initial value, or None if that is just the middle of the bounds.
    """

    def __init__(self, parametrization: Any, indexed: bool = False) -> None:
        self._parametrization = parametrization
        # Reading a choice's value makes a random draw. Use a copy, to leave the user's unchanged.
        model = parametrization.spawn_child()
        choices = {
            id(node.indices): node
            for _, node in p.helpers.flatten(model)
            if isinstance(node, p.BaseChoice)
        }
        leaves = p.helpers.list_data(model)
        self._parts = [_part(leaf, choices.get(id(leaf)), indexed) for leaf in leaves]
        # The offset of each part's first coordinate, followed by the number of coordinates.
        self._places = np.cumsum([0, *(len(part.box[0]) for part in self._parts)]).tolist()
        self.lower, self.upper, self.steps = np.hstack([part.box for part in self._parts])
        unordered = [isinstance(part, _Indices) for part in self._parts]
        self.categorical = np.repeat(unordered, np.diff(self._places))
        self.log = np.zeros(len(self.lower), bool)
        informed = any(isinstance(part, _Numbers) and part.informed for part in self._parts)
        self.initial = self.encode(model) if informed else None

    def decode(self, point: Array) -> Any:
        """Return a new candidate at a point of the box."""
        candidate = self._parametrization.spawn_child()
        leaves = p.helpers.list_data(candidate)
        for part, leaf, offset in zip(self._parts, leaves, self._places, strict=False):
            part.write(leaf, point, offset)
        return candidate

    def encode(self, candidate: Any) -> Array | None:
        """Return the candidate's point, or None if it lies outside the box."""
        leaves = p.helpers.list_data(candidate)
        parts = [part.read(leaf) for part, leaf in zip(self._parts, leaves, strict=True)]
        point = np.concatenate(parts)
        return point if ((point >= self.lower) & (point <= self.upper)).all() else None

    def mask_unused(self, candidate: Any, point: Array) -> Array:
        """Return `point` with NaN for the parameters of options that `candidate` did not choose."""
        unused = {
            id(leaf)
            for _, node in p.helpers.flatten(candidate)
            if isinstance(node, p.BaseChoice)
            for option in set(range(len(node))) - set(node.indices.value.tolist())
            for leaf in p.helpers.list_data(node.choices[option])
        }
        absent = [id(leaf) in unused for leaf in p.helpers.list_data(candidate)]
        return np.where(np.repeat(absent, np.diff(self._places)), np.nan, point)


class _Numbers:
    """A numeric array, encoded on the scale of its bounds. For a `Log`, that is the exponent.

    A number that lacks a bound is encoded as an angle, which gives it a finite range:
    value = initial value + `_SIGMAS` * sigma * tan(angle).
    """

    def __init__(self, leaf: Any) -> None:
        layer = next(iter(BoundLayer.filter_from(leaf)), leaf)
        self._layer = layer._layer_index
        value = layer._layered_get_value()
        self._shape = value.shape
        low, high = (
            np.broadcast_to(missing if bound is None else bound, value.shape).ravel().astype(float)
            for bound, missing in zip(layer.bounds, (-np.inf, np.inf), strict=True)
        )
        self._open = ~np.isfinite(high - low)  # Marks the numbers that lack a bound.
        self._centre = value.ravel()[self._open]
        sigma = np.broadcast_to(leaf.sigma.value, leaf._value.shape)
        self._scale = _SIGMAS * sigma.flat[np.flatnonzero(self._open)]
        reach = self._scale / _SIGMAS * _WALL_SIGMAS
        for power in Exponent.filter_from(leaf):
            reach = np.minimum(reach, abs(power.backward(_WALL_FACTOR)))
        low[self._open] = np.maximum(low[self._open], self._centre - reach)
        high[self._open] = np.minimum(high[self._open], self._centre + reach)
        off_centre = not np.allclose((value.ravel() - low) / (high - low), 0.5)
        # Whether the initial value says more than the bounds do, and so is worth evaluating.
        self.informed = off_centre or self._open.any()
        inset = _INSET * (high - low) if getattr(layer, "_method", "") in ("arctan", "tanh") else 0
        self._low, self._high = low + inset, high - inset
        integer = ~self._open & (leaf.integer and not ForwardableOperation.filter_from(leaf))
        # An integer's box extends half a step past each end, so that each value has an equal share.
        lower = np.where(integer, np.ceil(low) - 0.5, self._coordinates(low))
        upper = np.where(integer, np.floor(high) + 0.5, self._coordinates(high))
        self.box = np.array([lower, upper, integer])

    def read(self, leaf: Any) -> Array:
        return self._coordinates(leaf._layers[self._layer]._layered_get_value().ravel())

    def write(self, leaf: Any, point: Array, offset: int) -> None:
        values = point[offset : offset + len(self._open)].copy()
        values[self._open] = self._centre + self._scale * np.tan(values[self._open])
        values = values.clip(self._low, self._high).reshape(self._shape)
        del leaf.value
        leaf._layers[self._layer]._layered_set_value(values)

    def _coordinates(self, values: Array) -> Array:
        coordinates = values.astype(float)
        coordinates[self._open] = np.arctan((values[self._open] - self._centre) / self._scale)
        return coordinates


class _Ranks:
    """`count` ordered choices, each encoded as its index. Every option has an equal share."""

    def __init__(self, count: int, options: int) -> None:
        self._count, self._options = count, options
        self.box = np.tile([[-0.5], [options - 0.5], [1.0]], count)

    def read(self, leaf: Any) -> Array:
        return leaf.value.astype(float)

    def write(self, leaf: Any, point: Array, offset: int) -> None:
        indices = np.rint(point[offset : offset + self._count]).astype(int)
        with np.errstate(divide="ignore"):  # Nevergrad takes a logarithm of options - 1.
            leaf.value = indices.clip(0, self._options - 1)


class _Indices(_Ranks):
    """`count` unordered choices, each encoded as its index and marked as categorical."""


class _Categories:
    """`count` unordered choices, each encoded as keys. See `bridges.categories`.

    Nevergrad normally draws an option at random. Here the option is set, so a point has one value.
    """

    def __init__(self, count: int, options: int) -> None:
        self._count, self._options = count, options
        self.box = np.tile([[0.0], [1.0], [0.0]], count * key_count(options))

    def read(self, leaf: Any) -> Array:
        return np.ravel([keys_for(index, self._options) for index in leaf.value])

    def write(self, leaf: Any, point: Array, offset: int) -> None:
        keys = key_count(self._options)
        places = range(offset, offset + self._count * keys, keys)
        leaf.value = np.array([pick(point, at, self._options) for at in places])


def _part(leaf: Any, choice: Any, indexed: bool) -> _Numbers | _Ranks | _Categories:
    """Return the part that encodes `leaf`. `choice` is the choice that it indexes, or None."""
    if choice is None:
        return _Numbers(leaf)
    count, options = len(leaf._value), len(choice)
    if isinstance(choice, p.TransitionChoice) and choice._ref is None:  # The options are ordered.
        return _Ranks(count, options)
    return _Indices(count, options) if indexed else _Categories(count, options)
