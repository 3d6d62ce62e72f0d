"""Tests for plugin authors: the checks of `psoframe check`, for use from Python and pytest.

`check` runs every check and returns the results. `VariantTests`, `SamplerTests` and `ProblemTests`
offer the checks that can fail as pytest classes. To use one, subclass it and parametrize `spec`:

    @pytest.mark.parametrize("spec", ["drift", "drift(size=1)"])
    class TestDrift(psoframe.testing.VariantTests):
        pass

`spec` is the spec of an installed plugin, or the plugin's factory itself.
"""

from collections.abc import Callable
from typing import Any

from psoframe.audit import DEFAULT_DIM, Audit, Check, audit_of
from psoframe.core.kinds import Kind
from psoframe.core.problem import Problem
from psoframe.host.registry import installed
from psoframe.host.resolve import Resolver, kind_of

__all__ = ["Check", "ProblemTests", "SamplerTests", "VariantTests", "check"]

_Subject = str | Callable[..., Any]


def check(spec: _Subject, *, dim: int = DEFAULT_DIM, quick: bool = False) -> list[Check]:
    """Run every check of `psoframe check` on an optimizer, a sampler or a problem.

    Unlike the command, this function runs the checks in the calling process, with no timeout.

    Args:
        spec: The spec of one installed plugin, such as `"pso(size=10)"`. It may also be a variant
            function or a `Problem`.
        dim: The number of variables, for a problem that comes in any size. Other kinds ignore it.
        quick: Check an optimizer on fewer and shorter runs. This is faster, but can miss a bias
            that the full audit finds. Other kinds ignore it.

    Returns:
        One `Check` for each check, in the order in which they ran. An exception in the plugin is
        not raised, but becomes a `Check` with the status `"fail"`.

    Raises:
        InputError: The spec is invalid, or stands for several plugins. Also raised for a
            schedule, a topology or a wall, which must be checked as a setting of a variant.

    Examples:
        >>> import psoframe.testing
        >>> for result in psoframe.testing.check("sphere"):
        ...     print(result.status, result.name)
        pass contract
        pass repeatable
        pass batches
        pass solution
        pass optimum
        warn centred
    """
    if isinstance(spec, str):
        kind = kind_of(installed(), spec)
    else:
        kind = Kind.problem if isinstance(spec, Problem) else Kind.variant
    audit = _audit(kind, spec, dim, quick)
    return [audit.check(name) for name in audit.names]


def _audit(kind: Kind, spec: _Subject, dim: int, quick: bool) -> Audit:
    return audit_of(Resolver(installed()).one(kind, spec), dim, quick)


def _test(kind: Kind, name: str) -> Callable[[Any, _Subject], None]:
    """Return a test method that runs the check `name`, and fails only if that check fails."""

    def test(self: Any, spec: _Subject) -> None:
        __tracebackhide__ = True  # pytest then shows the detail, not this function
        result = _audit(kind, spec, getattr(self, "dim", DEFAULT_DIM), quick=True).check(name)
        if result.status == "fail":
            raise AssertionError(result.detail)

    return test


class VariantTests:
    """The pytest tests that every variant and rival must pass.

    Subclass it, and parametrize `spec` with specs or variant functions. A test that fails raises
    `AssertionError` with the reason. The checks for bias can only warn, so they are left to
    `check`.

    Attributes:
        test_contract: The optimizer yields valid batches. It copes with NaN, infinite and constant
            values, with one dimension, and with tiny budgets.
        test_repeatable: The same seed gives the same points.

    Examples:
        >>> import psoframe.testing, pytest
        >>> @pytest.mark.parametrize("spec", ["pso", "pso(size=3)"])
        ... class TestMySwarm(psoframe.testing.VariantTests):
        ...     pass
        >>> TestMySwarm().test_contract("pso(size=3)")  # as pytest calls it
    """

    test_contract = _test(Kind.variant, "contract")
    test_repeatable = _test(Kind.variant, "repeatable")


class SamplerTests:
    """The pytest tests that every sampler must pass.

    Subclass it, and parametrize `spec` with specs or sampler factories. A test that fails raises
    `AssertionError` with the reason.

    Attributes:
        test_contract: The sampler returns finite numbers, in the shape that was asked for.
        test_repeatable: The same seed gives the same numbers.

    Examples:
        >>> import psoframe.testing, pytest
        >>> @pytest.mark.parametrize("spec", ["uniform", "gaussian(sd=0.1)"])
        ... class TestMySampler(psoframe.testing.SamplerTests):
        ...     pass
        >>> TestMySampler().test_repeatable("uniform")  # as pytest calls it
    """

    test_contract = _test(Kind.sampler, "contract")
    test_repeatable = _test(Kind.sampler, "repeatable")


class ProblemTests:
    """The pytest tests that every problem must pass.

    Subclass it, and parametrize `spec` with specs, problem factories or `Problem` objects. A test
    that fails raises `AssertionError` with the reason. A test that does not apply passes, as
    `test_optimum` does for a problem that states no optimum.

    Attributes:
        dim: The number of variables, for a problem that comes in any size. The default is 5.
        test_contract: The problem returns one value for each point.
        test_repeatable: Building the same instance twice gives the same values.
        test_batches: A point has the same value alone as in a batch.
        test_solution: The stated solution is feasible, and its value is the stated optimum.
        test_optimum: A short search finds no value better than the stated optimum.

    Examples:
        >>> import psoframe.testing, pytest
        >>> @pytest.mark.parametrize("spec", ["sphere", "shifted(rastrigin)"])
        ... class TestMyProblem(psoframe.testing.ProblemTests):
        ...     dim = 3
        >>> TestMyProblem().test_solution("shifted(rastrigin)")  # as pytest calls it
    """

    dim = DEFAULT_DIM
    test_contract = _test(Kind.problem, "contract")
    test_repeatable = _test(Kind.problem, "repeatable")
    test_batches = _test(Kind.problem, "batches")
    test_solution = _test(Kind.problem, "solution")
    test_optimum = _test(Kind.problem, "optimum")
