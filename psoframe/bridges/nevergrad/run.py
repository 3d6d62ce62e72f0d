"""Makes a run picklable. A generator cannot be pickled, so the run is replayed from a log."""

import zlib
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from psoframe.bridges.ask_tell import AskTell
from psoframe.bridges.nevergrad.space import ParameterSpace
from psoframe.core.kinds import Variant
from psoframe.core.task import Array, Task


class LoggedRun:
    """An `AskTell` with a log of what it was told, from which it is rebuilt after unpickling.

    Args:
        space: The box to search.
        seed: The seed of the run's random generator.
        budget: The number of evaluations that the variant plans for.
        starts: The starting points.
        known: The values of the first `len(known)` starting points.
    """

    _search: AskTell | None = None

    def __init__(
        self,
        space: ParameterSpace,
        seed: Sequence[int],
        budget: int,
        starts: Sequence[Array],
        known: Sequence[float],
    ) -> None:
        self._space, self._seed, self._budget = space, seed, budget
        self._starts, self._known = starts, known
        self._log = array("d")  # Three floats for each tell: number, checksum and value.
        self._diverged = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_search": None}

    def search(self, variant: Variant) -> AskTell | None:
        """Return the live run, or None if the variant no longer yields the points in the log."""
        if self._search is None and not self._diverged:
            self._search = self._replay(variant)
            self._diverged = self._search is None
        return self._search

    def tell(self, variant: Variant, number: int, point: Array, value: float) -> None:
        """Send `value` to the run and log it, if the run waits for `point` under `number`."""
        search = self.search(variant)
        if search is not None and _waits_for(search, number, _checksum(point)):
            self._log.extend((number, _checksum(point), value))
            search.tell(number, value)

    def _replay(self, variant: Variant) -> AskTell | None:
        space, rng = self._space, np.random.default_rng(self._seed)
        task = Task(space.lower, space.upper, self._budget, rng, space.steps, self._starts)
        search = AskTell(variant, task, self._known)
        log = self._log
        for number, checksum, value in zip(log[::3], log[1::3], log[2::3], strict=True):
            if not _waits_for(search, int(number), checksum):
                search.close()
                return None
            search.tell(int(number), value)
        return search


def _waits_for(search: AskTell, number: int, checksum: float) -> bool:
    return number in search.waiting and _checksum(search.waiting[number]) == checksum


def _checksum(point: Array) -> int:
    return zlib.crc32(point.tobytes())
