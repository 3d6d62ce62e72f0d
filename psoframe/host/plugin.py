"""One registered factory: its settings, its help and where it came from."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from psoframe.core.errors import InputError, innermost
from psoframe.core.kinds import Kind
from psoframe.core.problem import Problem
from psoframe.hookspecs import Describe, Tunable
from psoframe.host.libraries import install_command, is_usable, version

_KIND_IN_ANNOTATION = re.compile(r"\b(Sampler|Schedule|Topology|Wall|Variant|Problem)\b")


@dataclass(frozen=True, eq=False)
class Plugin:
    """A factory, with the name and the declarations that it was registered with.

    Attributes:
        kind: Whether it is a variant, a sampler, a problem, and so on.
        name: Its name in specs.
        factory: The function that builds it. The function's parameters are the plugin's settings.
        distribution: The installed package that offers it; None for a file or a bare function.
        libraries, hybrid, algorithm, wraps, shifts, tunable, describe: See `psoframe.Register`.
        given: The function or `Problem` that the user passed in place of a spec. It is None for a
            plugin in the registry.
    """

    kind: Kind
    name: str
    factory: Callable[..., Any]
    distribution: str | None = None
    libraries: tuple[str, ...] = ()
    hybrid: bool = False
    algorithm: str | None = None
    wraps: str | None = None
    shifts: bool = False
    tunable: Tunable | None = None
    describe: Describe | None = None
    given: Any = None

    @property
    def help(self) -> str:
        """The factory's docstring."""
        own = vars(self.factory).get("__doc__") if hasattr(self.factory, "__dict__") else None
        return inspect.cleandoc(own or innermost(self.factory).__doc__ or "")

    @property
    def summary(self) -> str:
        """The first paragraph of the help, on one line."""
        return " ".join(self.help.split("\n\n")[0].split())

    @functools.cached_property
    def signature(self) -> inspect.Signature:
        """The factory's signature, with annotations evaluated and without a variant's `task`."""
        parameters = list(inspect.signature(self.factory).parameters.values())
        if self.kind.namespace is Kind.variant:
            if not parameters or parameters[0].kind >= inspect.Parameter.KEYWORD_ONLY:
                raise InputError(f"the {self.kind.name} {self.name} must take `task` first.")
            parameters = parameters[1:]
        scope = getattr(innermost(self.factory), "__globals__", {})
        return inspect.Signature(
            [
                parameter.replace(annotation=_resolve(parameter.annotation, scope))
                for parameter in parameters
                if parameter.kind is not parameter.VAR_POSITIONAL
            ]
        )

    @property
    def placement(self) -> tuple[str, ...]:
        """The parameters whose values the host supplies, if the factory has them."""
        return ("dim", "instance") if self.kind is Kind.problem else ()

    @property
    def versions(self) -> dict[str, str]:
        """The installed versions of the plugin's distribution and of its declared libraries."""
        names = filter(None, (self.distribution, *self.libraries))
        return {name: found for name in names if (found := version(name))}

    @property
    def install(self) -> str | None:
        """The pip command for the first declared library that is missing or too old, if any."""
        missing = [name for name in self.libraries if not is_usable(name, self.distribution)]
        return install_command(missing[0], self.distribution) if missing else None


def _resolve(annotation: Any, scope: dict[str, Any]) -> Any:
    """Evaluate an annotation that `from __future__ import annotations` left as text."""
    if not isinstance(annotation, str):
        return annotation
    try:
        return eval(annotation, scope)  # the author's own source, as typing.get_type_hints does
    except Exception:
        # The name was probably imported under TYPE_CHECKING. Recognise a kind of plugin by name.
        if found := _KIND_IN_ANNOTATION.search(annotation):
            kind = Kind[found[1].lower()]
            return (Problem if kind is Kind.problem else Annotated[Callable, kind]) | None
        return Any
