"""Notices that a problem is noisy, and scores the runs on such a problem.

On a noisy problem, the best value that a run saw is partly luck. So when all runs of a block have
finished, the block's best point is evaluated twice more. If the values differ, the block is noisy,
and each run is *rescored* by the mean of new evaluations at its final point. With several
objectives, that is done for each point of the run's front.

That is right only if a worker can build the run's own problem again. A problem that comes out
differently each time it is built is therefore not rescored, and gets a warning.
"""

import dataclasses
import math
import warnings

import numpy as np

from psoframe.core.errors import InputWarning
from psoframe.core.pareto import nondominated
from psoframe.core.problem import Problem
from psoframe.core.sense import to_loss, to_value
from psoframe.core.task import Array
from psoframe.experiment.job import (
    NoiseJob,
    RescoreJob,
    final_fields,
    front_fields,
    problem_of_run,
    seed_global_generators,
)
from psoframe.experiment.probes import evaluate, probe_of
from psoframe.host.recipe import Recipe
from psoframe.provenance.recheck import finite_moments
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

# Two builds of a problem are compared by the means of 16 evaluations each. They differ if Welch's t
# exceeds 6, which noise alone does about once in a million times.
_DRAWS, _WELCH_T = 16, 6
# Rare noise is searched for with at most the evaluations of one run, and never more than these.
_MOST_DRAWS = 1000

# Rescoring takes a tenth of the run's budget, but enough for a mean and never more than 100.
_RESCORING_DIVISOR, _RESCORING_LIMITS = 10, (5, 100)


def needs_rescoring(outcome: Outcome) -> bool:
    """Whether a run on a noisy problem has a result that is still its luckiest value."""
    found = outcome.trace if outcome.front is None else outcome.front
    return outcome.status == "ok" and len(found) > 0 and not outcome.fresh_evaluations


def check_noise(job: NoiseJob, recipe: Recipe) -> Probe:
    """In a worker: evaluate a run's best point again, and return it as a probe."""
    cell, outcome = job.cell, job.outcome
    stored = probe_of(outcome)
    assert stored is not None
    x = np.array(stored.x)
    problem, _ = problem_of_run(cell, recipe, outcome.run)
    draws = np.vstack([_draws(problem, x, 1) for _ in range(2)])
    probe = Probe(outcome.run, tuple(x.tolist()), tuple(draws[0].tolist()))
    if outcome.front is None:
        differs = _differs_from_run(draws[0, 0], outcome)
    else:
        slack = _SINGLE_PRECISION * np.abs(outcome.front).max(axis=0)
        differs = not (abs(draws[0, :-1] - stored.measured[:-1]) <= slack).all()
    if _is_steady(draws) and not differs:
        return probe
    draws = np.vstack([draws, *(_draws(problem, x, 1) for _ in range(_DRAWS - len(draws)))])
    rebuilt, _ = problem_of_run(cell, recipe, outcome.run)
    others = np.vstack([_draws(rebuilt, x, 1) for _ in range(_DRAWS)])
    if not _means_differ(draws, others):
        # Noise with few levels may repeat one value many times, and still have given the run luck.
        while _is_steady(draws) and len(draws) < min(cell.budget, _MOST_DRAWS):
            draws = np.vstack([draws, _draws(rebuilt, x, 1)])
        if not _is_steady(np.vstack([draws, others])):
            return dataclasses.replace(probe, noisy=True)
    warnings.warn(
        f"{cell.problem.name} gives other values when it is built again, so the optimizers may "
        "not have met the same problems. Each run keeps the best value that it saw. If the problem "
        "is random, give its function an argument `instance`, and use that as the seed.",
        InputWarning,
        stacklevel=1,
    )
    return probe


def rescore(job: RescoreJob, recipe: Recipe) -> Outcome:
    """In a worker: return the run, scored by the mean of new evaluations at its final point."""
    cell, outcome = job.cell, job.outcome
    problem, seeds = problem_of_run(cell, recipe, outcome.run)
    seed_global_generators(seeds.spawn(1)[0])  # The noise must not repeat the run's own.
    if outcome.front is not None:
        return _rescore_front(problem, outcome)
    count = int(np.clip(cell.budget // _RESCORING_DIVISOR, *_RESCORING_LIMITS))
    values, violations = _draws(problem, np.asarray(outcome.x), count).T
    finite = values[np.isfinite(values)]
    mean = float(finite.mean()) if finite.size else to_value(math.inf, problem.maximize)
    fields = final_fields(problem, mean, float(np.median(violations)))
    if failed := count - finite.size:
        fields["message"] = f"{failed} of {count} fresh evaluations gave no finite value."
    return dataclasses.replace(outcome, fresh_evaluations=count, **fields)


def _rescore_front(problem: Problem, outcome: Outcome) -> Outcome:
    """Return the run with a new front: the nondominated means of new evaluations at its points."""
    x, count = np.asarray(outcome.x), _RESCORING_LIMITS[0]
    draws = np.array([evaluate(problem, x) for _ in range(count)])
    values, violations = finite_moments(draws[..., :-1])[0], np.median(draws[..., -1], axis=0)
    kept = np.flatnonzero(np.isfinite(values).all(axis=1) & (violations == 0))
    kept = kept[nondominated(to_loss(values[kept], problem.maximize))]
    fields = front_fields(problem, x[kept], values[kept], float(violations.min()))
    return dataclasses.replace(outcome, fresh_evaluations=count, **fields)


def _draws(problem: Problem, x: Array, count: int) -> Array:
    """Evaluate `x` so many times in one batch. Each row has a value and a violation."""
    return evaluate(problem, np.tile(x, (count, 1)))


def _is_steady(draws: Array) -> bool:
    return np.allclose(draws, draws[0], rtol=_SAME_CALL, atol=0, equal_nan=True)


def _means_differ(first: Array, second: Array) -> bool:
    """Whether two sets of draws differ in value or violation by more than their noise explains."""
    (mean_a, sd_a, n_a), (mean_b, sd_b, n_b) = finite_moments(first), finite_moments(second)
    with np.errstate(all="ignore"):
        error = np.sqrt(sd_a**2 / n_a + sd_b**2 / n_b)
    return bool((abs(mean_a - mean_b) > _WELCH_T * error + _DOUBLE_PRECISION * abs(mean_a)).any())


def _differs_from_run(value: float, outcome: Outcome) -> bool:
    """Whether a new value at a run's best point differs from the run's by more than rounding."""
    losses, best = outcome.trace["loss"], outcome.best or 0.0
    if not math.isfinite(best):
        return False
    # Near an optimum of 0 the value says nothing about rounding, but the run's improvement does.
    improvement = losses[0] - losses[-1] if len(losses) else 0.0
    single = min(_SINGLE_PRECISION * abs(best), _MOST_SHARE_OF_IMPROVEMENT * improvement)
    double = max(_DOUBLE_PRECISION * abs(best), _LEAST_SHARE_OF_IMPROVEMENT * improvement)
    return not abs(best - value) <= max(single, double)
