"""The kinds of plugin, and the type annotations by which a setting asks for a plugin."""

import enum
from collections.abc import Callable, Generator
from typing import Annotated, Any

import numpy as np

from psoframe.core.task import Array, Task


class Kind(enum.Enum):
    """A kind of plugin. Its value is its plural, as in the name of its hook."""

    variant = "variants"
    rival = "rivals"
    sampler = "samplers"
    schedule = "schedules"
    topology = "topologies"
    wall = "walls"
    problem = "problems"
    suite = "suites"

    @property
    def namespace(self) -> "Kind":
        """The kind whose names this kind shares, because one can be used in place of the other."""
        return {Kind.rival: Kind.variant, Kind.suite: Kind.problem}.get(self, self)


class ByPath:
    """Marks a setting that is written `'file.py:name'` or `'package.module:name'`."""


Search = Generator[Array, Array, None]
"""The generator that a variant returns.

It yields an `(n, dim)` array of points, and is sent their `n` values. Lower values are better.
"""

Variant = Annotated[Callable[[Task], Search], Kind.variant]
"""Annotates a setting that takes another optimizer. The plugin gets a function `task -> Search`."""

Sampler = Annotated[Callable[[np.random.Generator, tuple[int, ...]], Array], Kind.sampler]
"""Annotates a setting that takes a sampler. The plugin gets a function `(rng, shape) -> array`."""

Function = Annotated[Callable[..., Any], ByPath]
"""Annotates a setting that names a user's function, such as `'model.py:loss'`.

The plugin gets the function itself. psoframe notices when the file changes, and sends the file to
a cluster's workers.
"""
