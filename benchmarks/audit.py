"""Measures how often `psoframe check` warns of a bias that an optimizer does not have.

python benchmarks/audit.py [SEEDS]

The result is written into docs/plugins.md.
"""

import sys
from collections import Counter

from manual import publish, table

from psoframe.audit.optimizer import OptimizerAudit
from psoframe.core.kinds import Kind
from psoframe.host.registry import installed
from psoframe.host.resolve import Resolver
from psoframe.workers.pool import Pool, count_workers

CHECKS = [name for name in OptimizerAudit.names if name.endswith("_bias")]
# `gp_swarm`, and rivals other than random search, take from minutes to hours for one audit.
# The checks that are counted here have one objective, which the last three are not made for.
LEFT_OUT = ("gp_swarm", "pareto_swarm", "smpso", "decomposed")
NAMES = [p.name for p in installed().of_kind(Kind.variant) if p.name not in LEFT_OUT]
NAMES.append("random_search")
# The biases that follow from an optimizer's own update rule. Any other warning counts as false.
TRUE = {
    # These two disturb a position x to x (1 + e). That leaves a particle at the origin where it
    # is, and can throw any other particle at the walls.
    "ngpso": ["centre_bias", "origin_bias", "boundary_bias", "structural_bias"],
    "gpso": ["centre_bias", "origin_bias", "boundary_bias", "structural_bias"],
    # This swarm copies and averages values between variables, which leads to the diagonal. The
    # centre of the box lies on the diagonal.
    "sc_pso": ["centre_bias", "diagonal_bias", "structural_bias"],
    # This swarm samples from a Gaussian as wide as itself, and puts outliers on the wall.
    "bare_bones": ["structural_bias"],
}


def warned(job: tuple[str, int]) -> list[str]:
    """Audit one optimizer with one seed, and return the checks of bias that it does not pass."""
    name, seed = job
    audit = OptimizerAudit(Resolver(installed()).one(Kind.variant, name), quick=False, seed=seed)
    return [check for check in CHECKS if audit.check(check).status != "pass"]


def main(seeds: int) -> None:
    # Seed 0 is left out, because the audit's thresholds were chosen on it.
    jobs = [(name, seed) for seed in range(1, seeds + 1) for name in NAMES]
    with Pool(lambda: warned, count_workers("workers", -1)) as pool:
        found = [(name, checks) for (name, _), checks in pool.results(jobs)]
    rows = []
    for check in CHECKS:
        counts = Counter(name for name, checks in found if check in checks)
        true_warnings, false_warnings = [], []
        for name, count in sorted(counts.items()):
            column = true_warnings if check in TRUE.get(name, ()) else false_warnings
            column.append(f"`{name}` {count}")
        rows.append([f"`{check}`", ", ".join(true_warnings), ", ".join(false_warnings)])
    false = sum(bool(set(checks) - set(TRUE.get(name, ()))) for name, checks in found)
    text = (
        f"Of {len(found)} audits ({len(NAMES)} optimizers, {seeds} seeds), {false} had a false "
        f"warning of bias: {false / len(found):.1%}.\n\n"
    )
    publish("docs/plugins.md", "audit", text + table(["Check", "True warnings", "False"], rows, 3))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
