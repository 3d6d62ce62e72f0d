"""Makes Nevergrad candidates from proposals. See `bridges.proposal`."""

import math
from typing import Any

import numpy as np

from psoframe.bridges.ask_tell import Score
from psoframe.bridges.nevergrad.space import ParameterSpace
from psoframe.bridges.proposal import PROPOSER, propose
from psoframe.core.pareto import best_first
from psoframe.core.task import Array
from psoframe.host.resolve import get_variant

# The stored results hold at most this many coordinates in all, which bounds the time for an `ask`.
_MAX_COORDINATES = 50_000
_MIN_CAPACITY = 64  # In any dimension there is room for as many results as `gp_swarm` models.


class Proposals:
    """Records results, and proposes candidates from them. A long search keeps only the best."""

    def __init__(self, parametrization: Any) -> None:
        self.space = ParameterSpace(parametrization, indexed=True)
        self._most = max(_MAX_COORDINATES // len(self.space.lower), _MIN_CAPACITY)
        self._told: list[tuple[Score, Array]] = []  # The score and point of each result.
        self._out: dict[str, Array] = {}  # The points of untold proposals, by the candidate's uid.

    def ask(self, rng: np.random.Generator) -> Any:
        """Return a new candidate. The first is `space.initial`, if there is one."""
        pending = list(self._out.values())[-self._most :]
        rows = self._told + [(math.nan, x) for x in pending]
        point = self.space.initial
        if rows or point is None:
            points, scores = np.array([x for _, x in rows]), stacked([s for s, _ in rows])
            point = propose(get_variant(PROPOSER), self.space, rng, points, scores)
        candidate = self.space.decode(point)
        self._out[candidate.uid] = self.space.mask_unused(candidate, point)
        return candidate

    def tell(self, candidate: Any, score: Score) -> None:
        """Record a candidate's score, whether or not the candidate came from `ask`."""
        point = self._out.pop(candidate.uid, None)
        if point is None:
            point = self.space.encode(candidate)
        if point is not None:
            self._told.append((score, self.space.mask_unused(candidate, point)))
        if len(self._told) > self._most:  # Drop the worst quarter, so that sorting is rare.
            order = best_first(stacked([score for score, _ in self._told]))
            self._told = [self._told[i] for i in order[: self._most * 3 // 4]]


def stacked(scores: list[Score]) -> Array:
    """Return the scores as an array. If any score is a row, each float is repeated to fill one."""
    row = next((score for score in scores if isinstance(score, np.ndarray)), None)
    return np.array(scores if row is None else [np.broadcast_to(s, row.shape) for s in scores])
