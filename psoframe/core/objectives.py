"""Several objectives: the arguments that describe them, and the variants that can take them."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from psoframe.core.box import numbers, read_mask
from psoframe.core.errors import InputError, brief, innermost
from psoframe.core.sense import Senses, to_loss
from psoframe.core.task import Array

_Function = TypeVar("_Function", bound=Callable[..., Any])


def multi_objective(variant: _Function) -> _Function:
    """Declare that a variant can take problems with several objectives.

    Without this decorator, psoframe refuses such a problem before the variant runs.

    If `task.objectives` is 1, the variant is sent `n` values for `n` points, as any variant is.
    Otherwise it is sent an `(n, task.objectives)` array. Lower is better in every column. A failed
    evaluation is inf in every column. An infeasible point has one value of at least 1e18 in every
    column, which grows with its violation. Every feasible point therefore dominates it.

    Args:
        variant: A variant function, which may come from `from_loop`.

    Returns:
        The same function.

    Raises:
        InputError: `variant` is not a function.

    Examples:
        >>> import psoframe
        >>> @psoframe.multi_objective
        ... def blind(task):
        ...     while True:
        ...         yield task.rng.uniform(task.lower, task.upper, (10, task.dim))
        >>> both = lambda x: [x[0], -x[0]]
        >>> psoframe.minimize(both, [(0, 1)], objectives=2, optimizer=blind, budget=30).fun.shape
        (30, 2)
    """
    if not (callable(variant) and hasattr(variant, "__dict__")):
        raise InputError(f"multi_objective takes a variant function, not {brief(variant)}.")
    variant._multi_objective = True  # type: ignore[attr-defined]
    return variant


def takes_several(variant: Any) -> bool:
    """Return whether a variant, or a function that it wraps, has `multi_objective`."""
    if getattr(variant, "_multi_objective", False):
        return True
    is_partial = isinstance(variant, functools.partial)
    inner = variant.func if is_partial else getattr(variant, "__wrapped__", None)
    return inner is not None and takes_several(inner)


def check_objectives(variant: Any, objectives: int) -> None:
    """Raise `InputError` if there are several objectives, and `variant` cannot take them."""
    if objectives > 1 and not takes_several(variant):
        name = getattr(innermost(variant), "__name__", "this variant")
        raise InputError(
            f"{name} optimizes one objective, and the problem has {objectives}. Use auto, or "
            f"decomposed({name}), which runs it on a series of problems with one objective. If it "
            "is your own variant and can take several, mark it with @psoframe.multi_objective."
        )


def read_senses(maximize: Any, objectives: int) -> Senses:
    """Return `maximize` as one flag for one objective, and as an array of flags for several."""
    if objectives > 1:
        return read_mask("maximize", maximize, objectives)
    if np.size(maximize) > 1:
        raise InputError(
            f"maximize has {np.size(maximize)} flags, but the problem has one objective. "
            f"Add objectives={np.size(maximize)}."
        )
    return bool(np.ravel(maximize)[0]) if np.ndim(maximize) else maximize


def read_scale(
    ideal: Any, nadir: Any, front: Any, maximize: Senses
) -> tuple[Array | None, Array | None, Array | None]:
    """Check and return the ideal, the nadir and the true front. The front implies the other two."""
    given = {"ideal": ideal, "nadir": nadir, "front": front}
    arrays = {name: numbers(name, value) for name, value in given.items() if value is not None}
    count = np.size(maximize)
    for name, array in arrays.items():
        if count == 1:
            raise InputError(f"{name} is for several objectives. Add objectives=2, or use optimum.")
        is_shaped = array.ndim == 1 + (name == "front") and array.shape[-1] == count
        if not (is_shaped and array.size and np.isfinite(array).all()):
            rows = "rows of " if name == "front" else ""
            raise InputError(
                f"{name} must be {rows}{count} finite numbers, one for each objective, "
                f"not {brief(given[name])}."
            )
    if "front" in arrays:
        losses = to_loss(arrays["front"], maximize)
        if ideal is None and nadir is None and not np.ptp(losses, axis=0).all():
            raise InputError(
                "front has one value throughout in some objective, so it gives no scale. Also give "
                "an ideal and a nadir."
            )
        arrays.setdefault("ideal", to_loss(losses.min(axis=0), maximize))
        arrays.setdefault("nadir", to_loss(losses.max(axis=0), maximize))
    if "ideal" in arrays and "nadir" in arrays:
        is_wrong = to_loss(arrays["ideal"], maximize) >= to_loss(arrays["nadir"], maximize)
        if is_wrong.any():
            i = is_wrong.argmax()
            raise InputError(
                f"the ideal of objective {i + 1}, {arrays['ideal'][i]:g}, must be better than its "
                f"nadir, {arrays['nadir'][i]:g}. If it is maximised, the ideal is the higher."
            )
    return arrays.get("ideal"), arrays.get("nadir"), arrays.get("front")
