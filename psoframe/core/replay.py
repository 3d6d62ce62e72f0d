"""Tests that a variant is deterministic: the same task and values must give the same points."""

import copy
from contextlib import closing

import numpy as np

from psoframe.core.global_generators import GlobalState
from psoframe.core.kinds import Search, Variant
from psoframe.core.search import next_batch, start
from psoframe.core.task import Array, Task, Valued, inform


class Replay:
    """Wraps a variant and records its first `length` evaluations, so that they can be replayed.

    Attributes:
        batches: The recorded batches of points.
    """

    _multi_objective = True  # Starting the wrapped variant checks that variant's own declaration.

    def __init__(self, variant: Variant, length: int) -> None:
        self._variant = variant
        self._length = length
        self._task: Task | None = None
        self.batches: list[Array] = []
        self._answers: list[tuple[Array, Valued | None]] = []

    def __call__(self, task: Task) -> Search:
        self._task, recorded, values = copy.deepcopy(task), 0, None
        self._globals = GlobalState()
        with closing(start(self._variant, task)) as search:
            while (batch := next_batch(search, values, task)) is not None:
                recording = recorded < self._length
                if recording:
                    self.batches.append(batch.copy())
                    recorded += len(batch)
                values = yield batch
                if recording:
                    self._answers.append((values.copy(), copy.deepcopy(task.last)))

    def repeats(self) -> bool:
        """Whether the variant yields the same points when sent the recorded values again.

        The objective is not called. The global generators are set back to where the run began.
        """
        if self._task is None:
            return True
        task = copy.deepcopy(self._task)
        self._globals.restore()
        with closing(start(self._variant, task)) as search:
            for before, answer in zip(self.batches, [(None, None), *self._answers], strict=False):
                values, last = copy.deepcopy(answer)
                inform(task, 0 if values is None else len(values), last)
                batch = next_batch(search, values, task)
                if batch is None or not np.array_equal(batch, before, equal_nan=True):
                    return False
        return True
