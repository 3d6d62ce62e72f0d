"""Starts a variant's generator, takes batches from it, and computes the scores that it is sent."""

from collections.abc import Generator
from typing import Any

import numpy as np

from psoframe.core.errors import ContractError, brief, locate
from psoframe.core.kinds import Search, Variant
from psoframe.core.objectives import check_objectives
from psoframe.core.task import Array, Task, value_shape

INFEASIBLE = 1e18
"""Infeasible points score from this to twice this. Nevergrad clips scores at 5e20, well above."""

# Empty batches cost no budget, so a variant that yields so many in a row is taken to be stuck.
_EMPTY_BATCHES = 1000


def scores(losses: Array, violations: Array) -> Array:
    """Combine losses and violations into one score for each point, where lower is better.

    A feasible point scores its loss. Every infeasible point scores worse than every feasible one,
    in the order of their violations. A failed evaluation scores inf. With several objectives, each
    column of `losses` is treated in this way.
    """
    if losses.ndim > np.ndim(violations):
        violations = np.asarray(violations)[..., None]
    v = np.minimum(violations, 1e300)  # finite, so that v / (1 + v) is not NaN
    feasible = np.minimum(losses, np.nextafter(INFEASIBLE, 0))
    ranked = np.where(v > 0, INFEASIBLE * (1 + v / (1 + v)), feasible)
    return np.where(is_informative(losses, violations), ranked, np.inf)


def with_failed_rows(losses: Array) -> Array:
    """Return rows of losses, with inf throughout each row that has a value which is not finite."""
    return np.where(np.isfinite(losses).all(axis=-1, keepdims=True), losses, np.inf)


def is_informative(loss: Any, violation: Any) -> Any:
    """Whether an evaluation can guide a search: it has a loss below inf, or a finite violation."""
    return (loss < np.inf) | ((violation > 0) & (violation < np.inf))


def start(variant: Variant, task: Task) -> Search:
    """Call a variant, and check that it returns a generator."""
    check_objectives(variant, task.objectives)
    search = variant(task)
    if not isinstance(search, Generator):
        raise ContractError(
            f"the variant {locate(variant)} is not a generator: it returned {brief(search)}. "
            "Write `values = yield points`, or wrap code that owns its loop in psoframe.from_loop."
        )
    return search


def next_batch(search: Search, values: Array | None, task: Task) -> Array | None:
    """Send the last batch's `values` (None at first), and return the next batch that is not empty.

    Return None if the variant has finished. The array may belong to the variant: do not write to
    it, and copy it if you need it after the next call.
    """
    dim = len(task.lower)
    for _ in range(_EMPTY_BATCHES):
        try:
            yielded = search.send(values)  # type: ignore[arg-type]
        except StopIteration:
            return None
        try:
            batch = np.asarray(yielded, dtype=float)
        except (TypeError, ValueError):
            raise _bad_batch(search, brief(yielded), dim) from None
        if batch.ndim and not len(batch):
            values = np.empty(value_shape(task, 0))
        elif batch.ndim == 2 and batch.shape[1] == dim:
            return batch
        else:
            raise _bad_batch(search, "None" if yielded is None else f"shape {batch.shape}", dim)
    raise ContractError(
        f"{_position(search)} yielded {_EMPTY_BATCHES} empty batches in a row. "
        "Yield at least one point, or return."
    )


def _bad_batch(search: Search, got: str, dim: int) -> ContractError:
    return ContractError(
        f"{_position(search)} must yield shape (n, {dim}), one point per row, but yielded {got}. "
        "For a single point x, yield x[None]."
    )


def _position(search: Any) -> str:
    """Name the file and line of the `yield` where the variant is paused, following `yield from`."""
    place = "the variant"
    while frame := getattr(search, "gi_frame", None):
        if not frame.f_globals.get("__name__", "").startswith("psoframe."):
            code = frame.f_code
            place = f"the variant {code.co_name} ({code.co_filename}:{frame.f_lineno})"
        search = search.gi_yieldfrom
    return place
