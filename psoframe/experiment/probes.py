"""Probes: evaluated points by which a later command can tell whether a problem has changed.

Each cell has a probe at its block's best point. That alone would miss a rescaled objective whose
best value is 0, so the cell also has *references*: probes at random points.
"""

import functools

import numpy as np

from psoframe.core.constraints import violation
from psoframe.core.measure import measure
from psoframe.core.problem import Problem, coordinates
from psoframe.core.task import Array
from psoframe.experiment.job import Cell, RecheckJob, ReferenceJob, problem_of_run
from psoframe.host.recipe import Recipe
from psoframe.provenance.recheck import recheck
from psoframe.store.record import Outcome, Probe

_REFERENCES = 2  # One random point may lie where the objective fails or is flat.


def probe_of(outcome: Outcome) -> Probe | None:
    """Return a run's best point with its stored value and violation, or None if it has none."""
    if outcome.x is not None and outcome.front is not None and len(outcome.front):
        middle = len(outcome.front) // 2  # Any point of a front will do.
        measured = (*outcome.front[middle].tolist(), 0.0)
        return Probe(outcome.run, tuple(outcome.x[middle].tolist()), measured)
    if outcome.x is None or outcome.best is None or outcome.violation is None:
        return None
    return Probe(outcome.run, tuple(outcome.x.tolist()), (outcome.best, outcome.violation))


def make_references(job: ReferenceJob, recipe: Recipe) -> tuple[Probe, ...]:
    """In a worker: evaluate random points of one run's problem, and return them as probes."""
    problem, seeds = problem_of_run(job.cell, recipe, job.run)
    box, rng = coordinates(problem), np.random.default_rng(seeds.spawn(1)[0])
    references, errors = [], []
    for x in box.to_true(rng.uniform(box.lower, box.upper, (_REFERENCES, problem.dim))):
        try:
            references.append(Probe(job.run, tuple(x.tolist()), tuple(_at(problem, x).tolist())))
        except Exception as error:  # The objective may fail in a place that no run visited.
            errors.append(error)
    if not references:
        raise errors[0]
    return tuple(references)


def are_unchanged(job: RecheckJob, recipe: Recipe) -> bool:
    """In a worker: return whether the problem still gives the results of all the job's probes."""
    sizes = sorted(abs(probe.measured[0]) for probe in job.probes)
    typical = sizes[len(sizes) // 2]  # The median, as the largest may be a penalty.
    problem_of = functools.cache(functools.partial(_problem, job.cell, recipe))
    for probe in job.probes:
        again = functools.partial(_at, problem_of(probe.run), np.array(probe.x))
        agreement = recheck(again, _comparable(np.array(probe.measured)), typical)
        if agreement in ("single precision", "changed"):
            return False
    return True


def evaluate(problem: Problem, points: Array) -> Array:
    """Return a row for each point, with its values and then its total violation."""
    values, inequalities, equalities = measure(problem, points)
    if inequalities is None or equalities is None:
        return np.column_stack([values, np.zeros(len(points))])
    return np.column_stack([values, violation(inequalities, equalities, problem.tolerance)])


def _problem(cell: Cell, recipe: Recipe, run: int) -> Problem:
    return problem_of_run(cell, recipe, run)[0]


def _at(problem: Problem, x: Array) -> Array:
    """Return the value and the violation at one point."""
    return _comparable(evaluate(problem, x[None])[0])


def _comparable(measured: Array) -> Array:
    """Return `measured` with inf for whatever is not finite, as all such results mean a failure."""
    return np.where(np.isfinite(measured), measured, np.inf)
