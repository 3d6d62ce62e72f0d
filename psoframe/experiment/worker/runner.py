"""The worker's side of an experiment: it does runs, and values their best points again."""

import contextlib
import dataclasses
import functools
import platform
import random
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from psoframe.core.constraints import violation
from psoframe.core.errors import InputError, InputWarning
from psoframe.core.kinds import Kind
from psoframe.core.measure import measure
from psoframe.core.problem import Problem
from psoframe.core.replay import Replay
from psoframe.core.run import Run
from psoframe.core.task import Array
from psoframe.core.trace import aocc
from psoframe.experiment.job import Cell, Inspect, Job, Reply
from psoframe.experiment.worker.loader import Code, Loader
from psoframe.host.blame import blame
from psoframe.host.libraries import version
from psoframe.host.recipe import Recipe
from psoframe.host.resolve import try_start
from psoframe.host.user_files import folders_for
from psoframe.host.working_folder import beside_data
from psoframe.store.record import Outcome, Probe

_REPLAYED_EVALUATIONS = 100
_FRESH_EVALUATIONS = (5, 100)


class Runner:
    """Does jobs, with the very code that was planned or not at all.

    Args:
        samples: Cells whose libraries it imports at start-up, so that no run pays for that.
        debug: It runs in the caller's process, and lets a run's exception through.
    """

    def __init__(self, code: Code, samples: Sequence[Cell], debug: bool = False) -> None:
        self._code, self._loader, self._debug = code, Loader(code, watched=not debug), debug
        if not debug:
            sys.breakpointhook = _no_breakpoint
        self._versions = {"python": platform.python_version()} | {
            name: str(version(name)) for name in ("psoframe", "numpy")
        }
        self._spent: dict[str, Any] = {}
        everything = range(len(code.recipes))
        loaded = self._loader.load(everything)
        self._inspections = [inspection for _, inspection in loaded]
        for cell in samples:
            with contextlib.suppress(Exception):  # A run will meet it again, and record it.
                problem = loaded[cell.problem][0].build(cell.dim, cell.instance_of(1))
                try_start(loaded[cell.optimizer][0], problem, cell.budget)
        self._loader.restore(everything)

    def __call__(self, job: Job | Inspect) -> Reply:
        if isinstance(job, Inspect):
            return Reply([*self._inspections, self._loader.inspect_modules(job.modules)], {})
        cell, task = job.cell, job.task
        indices = (cell.optimizer, cell.problem)
        (optimizer, first), (problem, second) = self._loader.load(indices)
        for index, inspection in zip(indices, (first, second), strict=True):
            refuse_other(self._code.recipes[index].name, inspection.dependencies, job.planned)
        with self._loader.tracker.watching() as used, _input_warnings() as heard:
            attempt = functools.partial(self._attempt, job, indices)
            try:
                folders = folders_for([*problem.files(), *optimizer.files()])
                result: object = beside_data(folders, attempt)
            except BaseException as error:  # sys.exit too; Ctrl-C never reaches a worker
                if self._debug:
                    raise
                number = task.run if isinstance(task, Outcome) else task
                message = f"{traceback.format_exc()}\n{blame(error)}"
                known = self._spent | {
                    "versions": self._versions | optimizer.versions | problem.versions
                }
                result = (
                    None if isinstance(number, Probe) else cell.failure(number, message, **known)
                )
        reply = Reply(result, self._loader.dependencies(used), heard)
        self._loader.restore(indices)
        return reply

    def _attempt(self, job: Job, indices: tuple[int, int]) -> Outcome | Probe:
        (optimizer, _), (problem, _) = self._loader.load(indices)
        self._spent = {}
        try:
            if isinstance(job.task, int):
                return self._run(job.cell, job.task, optimizer, problem)
            if isinstance(job.task, Probe):
                return _probe(job.cell, problem, job.task)
            return _rescore(job.cell, problem, job.task)
        except FileNotFoundError:
            self._loader.restore(indices)  # It may be tried again in another folder.
            raise

    def _run(self, cell: Cell, number: int, optimizer: Recipe, problem: Recipe) -> Outcome:
        versions = self._versions | optimizer.versions | problem.versions
        seeds = cell.seeds(number)
        _seed_globally(seeds.spawn(1)[0])
        built = problem.build(cell.dim, cell.instance_of(number))
        run = Run(built, cell.budget, cell.targets, spread=True)
        variant = optimizer.build()
        checked = optimizer.plugin.kind is Kind.rival and number == 1
        replay = Replay(variant, _REPLAYED_EVALUATIONS) if checked else None
        try:
            run.spend(replay or variant, np.random.default_rng(seeds))
        finally:
            self._spent = _spent(run)
        repeatable = replay.repeats() if replay else None
        optimum = run.problem.optimum
        return Outcome(
            run=number,
            instance=cell.instance_of(number),
            status="ok",
            repeatable=repeatable,
            versions=versions,
            aocc=None
            if optimum is None
            else aocc(run.recorder.finish(), run.sign * optimum, run.budget),
            **self._spent,
            **_found(run.problem, run.value, run.violation),
        )


def refuse_other(name: str, found: dict[str, str], planned: frozenset[str]) -> None:
    """Raise unless all of a recipe's marks are among those that were planned."""
    other = [mark.partition(" #")[0] for mark in found.values() if mark not in planned]
    if listing := ", ".join(what if " " in what else f"another {what}" for what in other[:5]):
        raise InputError(
            f"a worker has another version of {name} than was planned (it has {listing}). "
            "Install the same code everywhere; if you have just edited it, run the command again."
        )


def _probe(cell: Cell, recipe: Recipe, probe: Probe) -> Probe:
    """The probe as it is now, noisy if two values differ."""
    _seed_globally(cell.seeds(0))
    problem = recipe.build(cell.dim, probe.instance)
    first, second = (_measured(problem, np.array([probe.x]))[:, 0] for _ in range(2))
    noisy = not np.allclose(first, second, rtol=1e-13, atol=0, equal_nan=True)
    return dataclasses.replace(probe, measured=tuple(first.tolist()), noisy=noisy)


def _rescore(cell: Cell, recipe: Recipe, outcome: Outcome) -> Outcome:
    """The best of many noisy values is a lucky one, so the final point is valued afresh."""
    _seed_globally(cell.seeds(outcome.run).spawn(2)[1])
    count = int(np.clip(cell.budget // 10, *_FRESH_EVALUATIONS))
    problem = recipe.build(cell.dim, outcome.instance)
    values, violations = _measured(problem, np.tile(np.asarray(outcome.x), (count, 1)))
    worst = -np.inf if problem.maximize else np.inf
    finite = values[np.isfinite(values)]
    found = _found(
        problem, float(finite.mean()) if finite.size else worst, float(np.median(violations))
    )
    if lacking := count - finite.size:
        found["message"] = f"{lacking} of {count} fresh evaluations gave no finite value."
    return dataclasses.replace(outcome, fresh_evaluations=count, **found)


def _measured(problem: Problem, points: Array) -> Array:
    values, inequalities, equalities = measure(problem, points)
    if inequalities is None or equalities is None:
        return np.array([values, np.zeros(len(points))])
    return np.array([values, violation(inequalities, equalities, problem.tolerance)])


def _seed_globally(seeds: np.random.SeedSequence) -> None:
    """For an objective whose noise comes from a global generator."""
    seed = int(seeds.generate_state(1)[0])
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)


@contextlib.contextmanager
def _input_warnings() -> Iterator[list[str]]:
    """Collects those, which would otherwise reach the log alone."""
    found, show = list[str](), warnings.showwarning

    def collect(message: Any, category: type[Warning], *place: Any) -> None:
        if category is not InputWarning:
            show(message, category, *place)
        elif (text := str(message)) not in found:
            found.append(text)

    with warnings.catch_warnings(action="default", category=InputWarning):
        warnings.showwarning = collect  # type: ignore[assignment]
        yield found


def _no_breakpoint(*arguments: object, **keywords: object) -> None:
    raise InputError("a worker process has no terminal for breakpoint(). Use psoframe run --debug.")


def _spent(run: Run) -> dict[str, Any]:
    return {
        "evaluations": run.evaluations,
        "outside": run.outside,
        "seconds": run.seconds,
        "objective_seconds": run.objective_seconds,
        "optimum": run.problem.optimum,
        "x": run.x,
        "trace": run.recorder.finish(),
        "spread": run.spread and run.spread.finish(),
    }


def _found(problem: Problem, value: float, excess: float) -> dict[str, Any]:
    error = None
    if problem.optimum is not None and excess == 0:
        error = max((problem.optimum - value) if problem.maximize else value - problem.optimum, 0.0)
    return {"best": value, "feasible": excess == 0, "violation": excess, "error": error}
