"""The plugin contract: a module in the entry-point group `psoframe` implements any of these."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import pluggy

hookspec = pluggy.HookspecMarker("psoframe")
hookimpl = pluggy.HookimplMarker("psoframe")

Tunable = Mapping[str, str] | Callable[[Mapping[str, Any]], Mapping[str, str]]
Describe = Callable[[Mapping[str, Any]], tuple[str, Mapping[str, Any]]]


class Register(Protocol):
    """The type of the function that each hook receives. Call it once for each plugin.

    Args:
        name: The plugin's name in specs. It must be a Python identifier, and neither a keyword
            nor `each`.
        factory: The function that builds the plugin. Its keyword parameters are the plugin's
            settings, and its docstring is the plugin's help. It is called afresh for each run.
        libraries: The distributions that do the plugin's work. If one is missing, or older than
            the plugin's package requires, the user is shown how to install it. If one changes its
            version, stored runs are done again.
        hybrid: Whether the optimizer uses other methods as well as a swarm. Rankings say so.
        algorithm: The name of a setting that picks one of several algorithms. Reports treat its
            values as separate optimizers, and not as a study of one optimizer's setting.
        wraps: The name of the setting that holds the problem which this one transforms. The
            statistical tests count both as one problem.
        shifts: Whether this problem moves the optimum of the one that it wraps. Reports then show
            how much worse each optimizer does after the shift. It needs `wraps`.
        tunable: The ranges over which `tune` searches an optimizer's settings, such as
            `{"step": "between(1e-3, 1, log=True)", "rule": "among(best, mean)"}`. If the ranges
            depend on other settings, give a function that takes the dict of all settings and
            returns the ranges.
        describe: For an optimizer that wraps a library, a function that takes the dict of all
            settings. It returns a sentence on the method, and a dict of the settings that the
            library will really use. Reports show these instead of the docstring and the settings.

    A name that is invalid or already taken raises no exception. The host skips that plugin, and
    warns the user.

    Examples:
        >>> import psoframe
        >>> def triangular(peak: float = 0.5) -> psoframe.Sampler:
        ...     "Numbers from 0 to 1 that are most often near `peak`."
        ...     return lambda rng, shape: rng.triangular(0, peak, 1, shape)
        >>> @psoframe.hookimpl
        ... def register_samplers(register: psoframe.Register) -> None:
        ...     register("triangular", triangular)

        Once this module is installed, or passed with `--plugin`, a spec can say
        `pso(sampler=triangular(peak=0.3))`.
    """

    def __call__(
        self,
        name: str,
        factory: Callable[..., Any],
        *,
        libraries: Sequence[str] = (),
        hybrid: bool = False,
        algorithm: str | None = None,
        wraps: str | None = None,
        shifts: bool = False,
        tunable: Tunable | None = None,
        describe: Describe | None = None,
    ) -> None: ...


@hookspec
def register_variants(register: Register) -> None:
    """`factory(task, **settings)` is a generator: it yields points and is sent their values."""


@hookspec
def register_rivals(register: Register) -> None:
    """As a variant, but it wraps someone else's optimizer and is listed apart."""


@hookspec
def register_samplers(register: Register) -> None:
    """`factory(**settings)` returns `(rng, shape) -> array`."""


@hookspec
def register_schedules(register: Register) -> None:
    """`factory(**settings)` returns `swarm -> float`, or one value a particle."""


@hookspec
def register_topologies(register: Register) -> None:
    """`factory(**settings)` returns `swarm ->` the index of each particle's guide."""


@hookspec
def register_walls(register: Register) -> None:
    """`factory(**settings)` returns `swarm -> None`, which mends `x` and `v` in place."""


@hookspec
def register_problems(register: Register) -> None:
    """`factory(**settings)` returns a `Problem`; it gets `dim` and `instance` if it names them."""


@hookspec
def register_suites(register: Register) -> None:
    """`factory(**settings)` returns a list of problem specs."""
