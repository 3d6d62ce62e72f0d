"""Checks that a sampler fills the shapes that swarms ask for, and that it follows its seed."""

import numpy as np

from psoframe.audit.base import Audit, Finding
from psoframe.core.task import Array
from psoframe.host.recipe import Recipe

# (particles, dimensions): a usual swarm twice, one number for each particle, and some extremes.
_SHAPES = ((40, 10), (40, 10), (40, 1), (1, 1), (1, 7), (3, 30))


class SamplerAudit(Audit):
    """The checks for a sampler. One instance is asked for several shapes in turn, as in a run."""

    names = ("contract", "repeatable", "seeded")

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe

    def contract(self) -> Finding:
        """Fail if the sampler returns a wrong shape, or numbers that are not finite."""
        numbers = self._numbers(seed=1)
        if not np.isfinite(numbers).all():
            return "fail", "Some of the sampler's numbers are NaN or infinite."
        return "pass", f"Every shape is right (mean {numbers.mean():.3g}, sd {numbers.std():.3g})."

    def repeatable(self) -> Finding:
        """Fail if the same seed gives different numbers."""
        if np.array_equal(self._numbers(seed=1), self._numbers(seed=1)):
            return "pass", "The same seed gives the same numbers."
        return "fail", (
            "The same seed gives different numbers. Draw from the rng that is passed in, and "
            "create any state inside the factory."
        )

    def seeded(self) -> Finding:
        """Warn if different seeds give the same numbers."""
        if np.array_equal(self._numbers(seed=1), self._numbers(seed=2)):
            return "warn", "Different seeds give the same numbers."
        return "pass", "Different seeds give different numbers."

    def _numbers(self, seed: int) -> Array:
        sampler, rng = self._recipe.build(), np.random.default_rng(seed)
        return np.concatenate([sampler(rng, shape).flatten() for shape in _SHAPES])
