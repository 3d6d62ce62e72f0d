"""Restarts for any variant."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Annotated

from annotated_types import Ge, Le

from psoframe import Search, Task, Variant
from psoframe_variants.parts.series import Series, Stall


def restarts(
    task: Task,
    variant: Variant = "pso",  # type: ignore[assignment]
    grow: Annotated[float, Ge(1), Le(100)] = 2.0,
    largest: Annotated[int, Ge(1), Le(1_000_000)] = 1000,
    patience: Annotated[int, Ge(1)] = 6,
) -> Search:
    """Restarts any variant with a larger swarm whenever it stalls: restarts(pso, grow=2).

    If the variant has a `size`, each restart multiplies the size by `grow`, up to `largest`. A run
    ends when any of these happens:

    - The variant returns.
    - The best quarter of its values agree to 12 digits.
    - Its values settle well above the best value of earlier runs.
    - It has not improved for `patience` rounds. A round is about 5 batches plus 15 evaluations for
      each variable.

    Each run is given the remaining budget as its own, so its schedules start again. Only the first
    run is given the user's starting points.

    Source: the growing population of Auger and Hansen (2005). The rule that ends a run is ours.
    """
    start: Callable[..., Search] = variant
    size = getattr(inspect.signature(variant).parameters.get("size"), "default", None)
    series, scale, run = Series(), 1.0, start(task)
    while True:
        before = series.spent
        yield from series.run(run, Stall(task.dim, series.value, patience))
        if series.spent == before:  # A variant that yields nothing would be restarted for ever.
            return
        # Optuna and Nevergrad may go on past the budget. Each run then gets the full budget.
        left = task.budget - series.spent if series.spent < task.budget else task.budget
        fresh = dataclasses.replace(task, budget=left, starts=task.starts[:0])
        if type(size) is int and 0 < size < largest:
            scale = min(scale * grow, largest / size)
            run = start(fresh, size=round(size * scale))
        else:
            run = start(fresh)
