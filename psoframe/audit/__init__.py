"""The checks behind `psoframe check` and `psoframe.testing`.

An *audit* is the list of checks for one kind of plugin. `optimizer`, `sampler` and `problem` hold
the three audits, and `isolated` runs an audit in a worker process.
"""

from psoframe.audit.base import Audit, Check
from psoframe.audit.optimizer import OptimizerAudit
from psoframe.audit.problem import ProblemAudit
from psoframe.audit.sampler import SamplerAudit
from psoframe.core.errors import InputError
from psoframe.core.kinds import Kind
from psoframe.host.recipe import Recipe

__all__ = ["DEFAULT_DIM", "Audit", "Check", "audit_of"]

DEFAULT_DIM = 5  # A judgement: small enough that a short search can test a stated optimum.


def audit_of(recipe: Recipe, dim: int = DEFAULT_DIM, quick: bool = False) -> Audit:
    """Return the audit for a recipe. `dim` applies to a problem, and `quick` to an optimizer.

    Raises:
        InputError: The recipe is for a kind of plugin that cannot be checked by itself.
    """
    kind, name = recipe.plugin.kind, recipe.plugin.name
    if kind.namespace is Kind.variant:
        return OptimizerAudit(recipe, quick)
    if kind is Kind.sampler:
        return SamplerAudit(recipe)
    if kind is Kind.problem:
        return ProblemAudit(recipe, dim)
    setting = "inertia" if kind is Kind.schedule else kind.name
    raise InputError(f'a {kind.name} cannot be checked alone. Check "pso({setting}={name})".')
