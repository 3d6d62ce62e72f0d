"""Notices that a problem is noisy, and scores the runs on such a problem.

On a noisy problem, the best value that a run saw is partly luck. So when all runs of a block have
finished, the block's best point is *probed*: it is evaluated twice more. If the values differ, the
block is noisy, and each run is *rescored* by the mean of new evaluations at its final point.
"""

import dataclasses
import math

import numpy as np

from psoframe.core.constraints import violation
from psoframe.core.measure import measure
from psoframe.core.problem import Problem
from psoframe.core.sense import to_value
from psoframe.core.task import Array
from psoframe.experiment.job import ProbeJob, RescoreJob, final_fields, seed_global_generators
from psoframe.host.recipe import Recipe
from psoframe.store.record import Outcome, Probe

# Relative tolerances. They are judgements, each a little above the rounding that it allows for.
# Two calls in a row with the same point differ at most by the order of a threaded sum.
_SAME_CALL = 1e-13
# A point that was evaluated within a batch, or on another machine, may be rounded differently.
_DOUBLE_PRECISION = 1e-12
# An objective that computes in single precision rounds differently for each size of batch. The
# allowance is a share of the value, kept between two shares of the run's whole improvement.
_SINGLE_PRECISION = 1e-4
_LEAST_SHARE_OF_IMPROVEMENT, _MOST_SHARE_OF_IMPROVEMENT = 1e-9, 1e-3

# Rescoring takes a tenth of the run's budget, but enough for a mean and never more than 100.
_RESCORING_DIVISOR, _RESCORING_LIMITS = 10, (5, 100)


def probe_of(outcome: Outcome) -> Probe | None:
    """Return a run's best point with its stored value and violation, or None if it has none."""
    if outcome.x is None or outcome.best is None or outcome.violation is None:
        return None
    measured, noisy = (outcome.best, outcome.violation), outcome.fresh_evaluations > 0
    return Probe(outcome.instance, tuple(outcome.x.tolist()), measured, noisy)


def probes_agree(then: Probe, now: Probe) -> bool:
    """Whether two probes of one point found the same value and the same violation."""
    first, second = (np.where(np.isfinite(p.measured), p.measured, np.inf) for p in (then, now))
    return np.allclose(first, second, rtol=_DOUBLE_PRECISION, atol=0)


def differs_from_run(probe: Probe, outcome: Outcome, allow_single_precision: bool) -> bool:
    """Whether a probe of a run's best point differs from the run's value by more than rounding."""
    losses, best = outcome.trace["loss"], outcome.best or 0.0
    if not math.isfinite(best):
        return False
    # Near an optimum of 0 the value says nothing about rounding, but the run's improvement does.
    improvement = losses[0] - losses[-1] if len(losses) else 0.0
    tolerance = _DOUBLE_PRECISION * max(abs(best), improvement)
    if allow_single_precision:
        single = min(_SINGLE_PRECISION * abs(best), _MOST_SHARE_OF_IMPROVEMENT * improvement)
        tolerance = max(tolerance, single, _LEAST_SHARE_OF_IMPROVEMENT * improvement)
    return not abs(best - probe.measured[0]) <= tolerance


def needs_rescoring(outcome: Outcome) -> bool:
    """Whether a run on a noisy problem has a result that is still its luckiest value."""
    return outcome.status == "ok" and len(outcome.trace) > 0 and not outcome.fresh_evaluations


def do_probe(job: ProbeJob, recipe: Recipe) -> Probe:
    """In a worker: evaluate the probe's point twice, and return the probe as it is now."""
    seed_global_generators(job.cell.seeds(0))
    problem = recipe.build(job.cell.dim, job.probe.instance)
    first, second = (_evaluate(problem, np.array([job.probe.x]))[:, 0] for _ in range(2))
    noisy = not np.allclose(first, second, rtol=_SAME_CALL, atol=0, equal_nan=True)
    return dataclasses.replace(job.probe, measured=tuple(first.tolist()), noisy=noisy)


def do_rescore(job: RescoreJob, recipe: Recipe) -> Outcome:
    """In a worker: return the run, scored by the mean of new evaluations at its final point."""
    cell, outcome = job.cell, job.outcome
    seed_global_generators(cell.seeds(outcome.run).spawn(2)[1])  # The run itself used child 0.
    count = int(np.clip(cell.budget // _RESCORING_DIVISOR, *_RESCORING_LIMITS))
    problem = recipe.build(cell.dim, outcome.instance)
    values, violations = _evaluate(problem, np.tile(np.asarray(outcome.x), (count, 1)))
    finite = values[np.isfinite(values)]
    mean = float(finite.mean()) if finite.size else to_value(math.inf, problem.maximize)
    fields = final_fields(problem, mean, float(np.median(violations)))
    if failed := count - finite.size:
        fields["message"] = f"{failed} of {count} fresh evaluations gave no finite value."
    return dataclasses.replace(outcome, fresh_evaluations=count, **fields)


def _evaluate(problem: Problem, points: Array) -> Array:
    """Return two rows: the value and the total violation at each point."""
    values, inequalities, equalities = measure(problem, points)
    if inequalities is None or equalities is None:
        return np.array([values, np.zeros(len(points))])
    return np.array([values, violation(inequalities, equalities, problem.tolerance)])
