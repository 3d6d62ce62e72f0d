"""The decorator that gives a variant the settings of `pso`."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Collection
from typing import Annotated, Any, Literal, NoReturn

from annotated_types import Ge, Gt, Le

from psoframe.core.errors import InputError, suggest
from psoframe.core.kinds import Sampler, Search
from psoframe.core.task import Task
from psoframe.swarm.move import Move
from psoframe.swarm.state import Schedule, Topology, Wall, scatter

# Maps each setting to its annotation and its default. The defaults of inertia, c1 and c2 are the
# constriction of Clerc and Kennedy (2002) for phi = 4.1: w = chi, and c1 = c2 = chi phi / 2.
# The upper limit on the size only catches mistakes.
_PARTS: dict[str, tuple[Any, Any]] = {
    "size": (Annotated[int, Ge(1), Le(1_000_000)], 40),
    "inertia": (Schedule, 0.729844),
    "c1": (Schedule, 1.496180),
    "c2": (Schedule, 1.496180),
    "sampler": (Sampler, "uniform"),
    "init": (Sampler, "uniform"),
    "topology": (Topology, "star"),
    "wall": (Wall, "absorb"),
    "vmax": (Annotated[float, Gt(0)] | None, None),
    "draw": (Literal["dimension", "particle"], "dimension"),
}
_MOVE_FIELDS = [field.name for field in dataclasses.fields(Move)]


def with_parts(
    *, without: Collection[str] = (), **defaults: Any
) -> Callable[[Callable[..., Search]], Callable[..., Search]]:
    """Return a decorator that turns a swarm's loop into a variant with the settings of `pso`.

    The decorated generator function takes `(swarm, move, **own_settings)`. `swarm` is the initial
    `Swarm`, not yet evaluated. `move` is the `Move` that the user's settings describe.

    The variant has its own settings and those of `pso`. These are `size`, the number of particles;
    `init`, the sampler of the initial positions; and the attributes of `Move`: `inertia`, `c1`,
    `c2`, `sampler`, `topology`, `wall`, `vmax` and `draw`.

    Args:
        without: The settings of `pso` that this variant does not offer. The function must set
            those attributes of `move` itself, or not use them.
        **defaults: Defaults that differ from those of `pso`. Give a plugin as a spec, such as
            `topology="ring"` or `inertia="linear(0.9, 0.4)"`.

    Returns:
        The decorator. Register its result as a variant, or pass it to `minimize` or `compare`.

    Raises:
        InputError: If a name in `without` or `defaults` is not a setting of `pso`.

    Examples:
        >>> import psoframe
        >>> from psoframe.swarm import with_parts
        >>> @with_parts(size=10, topology="ring")
        ... def damped(swarm, move, damping: float = 0.9):
        ...     while True:
        ...         yield from swarm.evaluate()
        ...         move(swarm)
        ...         swarm.v *= damping
        >>> result = psoframe.minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=damped, seed=1)
        >>> bool(result.fun < 1e-6)
        True
    """
    for name in (*without, *defaults):
        if name not in _PARTS:
            raise InputError(f"with_parts has no part {name!r}. {suggest(name, _PARTS)}")
    merged = {name: defaults.get(name, default) for name, (_, default) in _PARTS.items()}

    def decorate(body: Callable[..., Search]) -> Callable[..., Search]:
        @functools.wraps(body)
        def variant(task: Task, **settings: Any) -> Search:
            parts = {name: settings.pop(name, default) for name, default in merged.items()}
            for name, part in parts.items():
                # The host replaces each spec with a function, unless the call bypassed the host.
                if isinstance(part, str) and name != "draw":
                    parts[name] = functools.partial(_raise_unbuilt, body, name, part)
            swarm = scatter(task, parts["size"], None if "init" in without else parts["init"])
            return body(swarm, Move(**{name: parts[name] for name in _MOVE_FIELDS}), **settings)

        # The host reads a variant's settings from its signature.
        keyword = inspect.Parameter.KEYWORD_ONLY
        own_settings = list(inspect.signature(body).parameters.values())[2:]
        parameters = [
            inspect.Parameter("task", inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation=Task),
            *(
                inspect.Parameter(name, keyword, default=merged[name], annotation=annotation)
                for name, (annotation, _) in _PARTS.items()
                if name not in without
            ),
            *(setting.replace(kind=keyword) for setting in own_settings),
        ]
        variant.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return variant

    return decorate


def _raise_unbuilt(body: Any, name: str, spec: str, *arguments: object) -> NoReturn:
    """Stand in for a part that is still a spec, and fail only if the variant uses that part."""
    raise InputError(
        f"{body.__name__} was called directly, so its {name} is still the text {spec!r} and not a "
        f"function. Pass a function as {name}, or let psoframe build one by calling "
        f"psoframe.minimize(f, bounds, optimizer={body.__name__})."
    )
