"""Runs any variant as a Nevergrad optimizer."""

from collections.abc import Callable
from typing import Any

from psoframe.host.libraries import install_command
from psoframe.host.resolve import DEFAULT_OPTIMIZER

try:
    from nevergrad.optimization.base import ConfiguredOptimizer
except ModuleNotFoundError as error:
    if (error.name or "").partition(".")[0] != "nevergrad":
        raise
    raise ModuleNotFoundError(
        "psoframe.bridges.nevergrad needs nevergrad, which is not installed. "
        f"Add it with: {install_command('nevergrad')}",
        name="nevergrad",
    ) from None

from psoframe.bridges.nevergrad.optimizer import VariantOptimizer

__all__ = ["PSOOptimizer"]


class PSOOptimizer(ConfiguredOptimizer):  # type: ignore[misc]
    """A family of Nevergrad optimizers that search with a psoframe variant.

    This is a `ConfiguredOptimizer`, like Nevergrad's own. Call it with a parametrization, and
    optionally `budget` and `num_workers`, to get an optimizer with `ask`, `tell` and `minimize`.
    Without a budget, the variant plans for 200 evaluations. The seed comes from
    `parametrization.random_state`. `set_name(name, register=True)` adds the family to Nevergrad's
    registry.

    Args:
        spec: The variant to run. Give its name with any settings, such as `"pso(size=20)"`, or
            a variant function. The default is `auto`, as in `psoframe.minimize`. It is replaced by
            `gp_swarm` if there are choices or integers and the budget is at most 1,000.

    Raises:
        InputError: `spec` names no variant, or has a wrong setting.

    Examples:
        >>> import nevergrad as ng
        >>> from psoframe.bridges.nevergrad import PSOOptimizer
        >>> space = ng.p.Scalar(lower=-5, upper=5)
        >>> space.random_state.seed(1)
        >>> optimizer = PSOOptimizer()(space, budget=50)
        >>> best = optimizer.minimize(lambda x: (x - 1) ** 2)
        >>> round(best.value, 1)
        1.0
    """

    def __init__(self, spec: str | Callable[..., Any] = DEFAULT_OPTIMIZER) -> None:
        super().__init__(VariantOptimizer, {"spec": spec})
