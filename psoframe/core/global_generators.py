"""Gives an optimizer its own state of the global generators, `numpy.random` and `random`."""

import ctypes
import random
from typing import Any

import numpy as np

from psoframe.core.digest import digest

_MT19937_BYTES = 4 * 625  # 624 words of state, and the position among them


class GlobalState:
    """A state of both global generators. A new object holds their current state."""

    def __init__(self) -> None:
        self._words: bytes | None = None
        self.save()

    @classmethod
    def derived_from(cls, rng: np.random.Generator) -> "GlobalState":
        """Return a state that follows from the state of `rng`, without drawing from `rng`."""
        current, seed = cls(), int(digest(repr(rng.bit_generator.state)), 16)
        np.random.seed(np.random.SeedSequence(seed).generate_state(4))  # noqa: NPY002
        # Both generators use the same algorithm, so the same seed could give the same numbers.
        random.seed(str(seed))
        derived = cls()
        current.restore()
        return derived

    def save(self) -> None:
        """Copy the generators' current state into this object."""
        self._python = random.getstate()
        # NumPy's get_state takes 50 microseconds, so it is skipped if nothing was drawn. Drawing a
        # cached normal number leaves the words unchanged, so that case is never skipped.
        words = _numpy_words()
        if words is None or words != self._words or self._numpy["has_gauss"]:
            self._words = words
            self._numpy: dict[str, Any] = np.random.get_state(legacy=False)  # noqa: NPY002
            if words is not None:  # set_state reads a list twenty times as fast as an array.
                self._numpy["state"]["key"] = self._numpy["state"]["key"].tolist()

    def restore(self) -> None:
        """Set the generators to the state in this object."""
        np.random.set_state(self._numpy)  # noqa: NPY002
        random.setstate(self._python)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GlobalState) and vars(self) == vars(other)


def _numpy_words() -> bytes | None:
    """Return the raw state of NumPy's global generator, or None if it is not the usual MT19937."""
    generator = np.random.get_bit_generator()  # type: ignore[attr-defined]
    if type(generator) is not np.random.MT19937:
        return None
    return ctypes.string_at(generator.ctypes.state_address, _MT19937_BYTES)
