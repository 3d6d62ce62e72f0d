"""The baseline that every optimizer must beat."""

from typing import Annotated

from annotated_types import Ge, Le

from psoframe import Search, Task, multi_objective


@multi_objective
def random_search(task: Task, size: Annotated[int, Ge(1), Le(100_000)] = 100) -> Search:
    """Draws uniform random points from the box, `size` at a time, and ignores their values."""
    yield task.starts
    while True:
        yield task.rng.uniform(task.lower, task.upper, (size, task.dim))
