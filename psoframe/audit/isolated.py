"""Runs an audit in a worker process, so that a crash or a hang becomes a failed check."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import get_args

from psoframe.audit import audit_of
from psoframe.audit.base import Check, Status, not_checked
from psoframe.core import limits
from psoframe.core.errors import ContractError, InputError
from psoframe.core.kinds import Kind
from psoframe.core.problem import Problem
from psoframe.host.recipe import Recipe
from psoframe.host.registry import Registry
from psoframe.host.resolve import Resolver, kind_of, try_build, try_start
from psoframe.host.spec import Spec
from psoframe.workers.pool import Lost, Pool


def audit_spec(
    registry: Registry,
    spec: str,
    dim: int,
    timeout: float,
    quick: bool,
    show: Callable[[str, float], None],
) -> list[Check]:
    """Run every check of a spec. For a sweep or a suite, return each check's worst result.

    Args:
        registry: The plugins that the spec may name.
        spec: What to check.
        dim: The number of variables, for a problem that comes in any size.
        timeout: The seconds that a check may go without making progress.
        quick: Use the small audit for an optimizer.
        show: Called as each check begins, with its name and the share of all work that is done.
    """
    kind, resolver = kind_of(registry, spec), Resolver(registry)
    dim = limits.whole_number("dim", dim, limits.DIM)
    members = [member for member, _ in resolver.sweep(kind, spec)]
    audits = []
    for done, member in enumerate(members):
        recipe = resolver.recipe(kind, member)
        _refuse_bad_settings(recipe, dim)
        names, found = audit_of(recipe, dim).names, list[Check]()
        setup = functools.partial(_checker, registry.files, kind, member, dim, quick)
        with Pool(setup, size=1, timeout=timeout) as pool:
            for name in names:
                show(name, (done + len(found) / len(names)) / len(members))
                [(_, result)] = pool.results([name])
                if isinstance(result, Lost):
                    found.append(Check(name, "fail", f"The check did not finish: {result.reason}."))
                    break
                found.append(result)
        audits.append(found + [not_checked(name) for name in names[len(found) :]])
    checks = []
    for results in zip(*audits, strict=True):
        pairs = zip(members, results, strict=True)
        # `Status` lists its values from best to worst.
        member, worst = max(pairs, key=lambda pair: get_args(Status).index(pair[1].status))
        prefix = f"{member}: " if len(members) > 1 else ""
        checks.append(dataclasses.replace(worst, detail=prefix + worst.detail))
    return checks


def _refuse_bad_settings(recipe: Recipe, dim: int) -> None:
    """Raise `InputError` if the factory refuses the settings that the user gave.

    Any other error is the plugin's fault, and is left for the checks to report.
    """
    try:
        if recipe.plugin.kind.namespace is Kind.variant:
            try_start(recipe, Problem(sum, [(0, 1)] * 3), budget=100)  # Any small task will do.
        else:
            try_build(recipe, dim)
    except InputError as error:
        if recipe.chosen and error.__cause__ is None and not isinstance(error, ContractError):
            raise


def _checker(
    files: tuple[Path, ...], kind: Kind, spec: Spec, dim: int, quick: bool
) -> Callable[[str], Check]:
    """Build the audit inside the worker, and return the function that runs a check by name."""
    return audit_of(Resolver(Registry(files)).recipe(kind, spec), dim, quick).check
