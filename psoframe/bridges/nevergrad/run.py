"""Makes a run picklable. A generator cannot be pickled, so the run is replayed from a log."""

import zlib
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from psoframe.bridges.ask_tell import AskTell, Score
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
        objectives: The number of objectives.
    """

    _search: AskTell | None = None
    _objectives = 1  # Earlier dumps lack this attribute.

    def __init__(
        self,
        space: ParameterSpace,
        seed: Sequence[int],
        budget: int,
        starts: Sequence[Array],
        known: Sequence[Score],
        objectives: int,
    ) -> None:
        self._space, self._seed, self._budget = space, seed, budget
        self._starts, self._known, self._objectives = starts, known, objectives
        self._log = array("d")  # For each tell: the number, a checksum, and each objective's value.
        self._diverged = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_search": None}

    def search(self, variant: Variant) -> AskTell | None:
        """Return the live run, or None if the variant no longer yields the points in the log."""
        if self._search is None and not self._diverged:
            self._search = self._replay(variant)
            self._diverged = self._search is None
        return self._search

    def tell(self, variant: Variant, number: int, point: Array, value: Score) -> None:
        """Send `value` to the run and log it, if the run waits for `point` under `number`."""
        search = self.search(variant)
        if search is not None and _waits_for(search, number, _checksum(point)):
            self._log.extend((number, _checksum(point), *np.broadcast_to(value, self._objectives)))
            search.tell(number, value)

    def _replay(self, variant: Variant) -> AskTell | None:
        space, rng = self._space, np.random.default_rng(self._seed)
        given = (space.lower, space.upper, self._budget, rng, space.steps, self._starts)
        search = AskTell(variant, Task(*given, objectives=self._objectives), self._known)
        for number, checksum, *values in np.reshape(self._log, (-1, 2 + self._objectives)).tolist():
            if not _waits_for(search, int(number), checksum):
                search.close()
                return None
            search.tell(int(number), values[0] if len(values) == 1 else np.array(values))
        return search


def _waits_for(search: AskTell, number: int, checksum: float) -> bool:
    return number in search.waiting and _checksum(search.waiting[number]) == checksum


def _checksum(point: Array) -> int:
    return zlib.crc32(point.tobytes())
