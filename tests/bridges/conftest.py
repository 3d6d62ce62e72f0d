import copy

import numpy as np
import pytest


class Spy:
    """A variant that samples around its best point, and records its tasks, points and values."""

    def __init__(self):
        self.size = 6
        self.tasks = []
        self.points = []
        self.values = []
        self.closed = 0

    def __call__(self, task):
        self.tasks.append(copy.deepcopy(task))
        x = task.rng.uniform(task.lower, task.upper, (self.size, task.dim))
        x[: len(task.starts)] = task.starts[: self.size]
        best, least, step = x[0].copy(), np.inf, 0.2
        try:
            while True:
                values = yield x
                self.points += x.tolist()
                self.values += values.tolist()
                if values.min() < least:
                    best, least = x[values.argmin()].copy(), values.min()
                step = max(0.85 * step, 1e-4)
                moved = task.rng.normal(best, step * (task.upper - task.lower), x.shape)
                # In place, as the built-in swarms do.
                x[:] = (2 * moved.clip(task.lower, task.upper) - moved).clip(task.lower, task.upper)
        finally:
            self.closed += 1


@pytest.fixture
def spy():
    return Spy()
