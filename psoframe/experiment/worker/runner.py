"""Does jobs inside a worker process."""

import contextlib
import platform
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from psoframe.core.archive import ParetoArchive
from psoframe.core.best import BestPoint
from psoframe.core.competitions import competition_of
from psoframe.core.errors import InputError, InputWarning
from psoframe.core.kinds import Kind
from psoframe.core.replay import Replay
from psoframe.core.run import Run
from psoframe.core.sense import to_loss
from psoframe.core.trace import aocc
from psoframe.experiment import noise, probes
from psoframe.experiment.job import (
    Cell,
    CellJob,
    InspectJob,
    NoiseJob,
    PackedRecipe,
    RecheckJob,
    ReferenceJob,
    Reply,
    RescoreJob,
    RunJob,
    final_fields,
    front_fields,
    problem_of_run,
)
from psoframe.experiment.worker.loader import Loader, WorkerSetup
from psoframe.host.blame import blame
from psoframe.host.libraries import version
from psoframe.host.recipe import Recipe
from psoframe.host.resolve import try_start
from psoframe.host.user_files import folders_for
from psoframe.host.working_folder import beside_data
from psoframe.store.record import Outcome
from psoframe.workers.child import untimed

# The start of a rival's first run is replayed, to see whether the rival heeds its seed. This many
# evaluations cover a few generations of a usual population, and take little time.
_REPLAYED_EVALUATIONS = 100

# The jobs that need the problem alone, each with the function that does it.
_PROBLEM_JOBS: dict[type[CellJob], Callable[[Any, Recipe], Any]] = {
    ReferenceJob: probes.make_references,
    RecheckJob: probes.are_unchanged,
    NoiseJob: noise.check_noise,
    RescoreJob: noise.rescore,
}


class Runner:
    """Does jobs, after checking that this worker has exactly the code that was planned.

    Args:
        debug: The runner is in the caller's process, and lets a run's exception through.
    """

    def __init__(self, setup: WorkerSetup, debug: bool = False) -> None:
        self._loader, self._debug = Loader(setup, tracked=not debug), debug
        if not debug:
            sys.breakpointhook = _no_breakpoint
        self._versions = {"python": platform.python_version()}
        self._versions |= {name: str(version(name)) for name in ("psoframe", "numpy")}
        self._warm: set[PackedRecipe] = set()
        self._measured: dict[str, Any] = {}  # of the current run, which is stored even if it fails

    def __call__(self, job: CellJob | InspectJob) -> Reply:
        if isinstance(job, InspectJob):
            return Reply(self._loader.inspect(job), {})
        packed = (job.cell.optimizer, job.cell.problem)
        if not (self._debug or self._warm.issuperset(packed)):
            self._warm_up(job.cell)
        optimizer, problem = self._loader.load(packed)
        for recipe in packed:
            self._loader.check(recipe, job.planned)
        versions = self._versions | optimizer.versions | problem.versions
        with self._loader.tracker.watching() as used, _input_warnings() as raised:
            try:
                folders = folders_for([*problem.files(), *optimizer.files()])
                result = beside_data(folders, lambda: self._attempt(job, versions))
            except BaseException as error:  # This includes sys.exit. Ctrl-C never reaches a worker.
                if self._debug:
                    raise
                message = f"{traceback.format_exc()}\n{blame(error)}"
                result = job.failure(message, versions=versions, **self._measured)
        reply = Reply(result, self._loader.dependencies(used), raised)
        self._loader.restore(packed)
        return reply

    def _warm_up(self, cell: Cell) -> None:
        """Start the optimizer once, so that no run's time includes importing its libraries."""
        packed = (cell.optimizer, cell.problem)
        optimizer, problem = self._loader.load(packed)
        with untimed(), contextlib.suppress(Exception):  # A run will meet the error and record it.
            try_start(optimizer, problem.build(cell.dim, cell.instance_of(1)), cell.budget)
        self._loader.restore(packed)
        self._warm.update(packed)

    def _attempt(self, job: CellJob, versions: dict[str, str]) -> Any:
        optimizer, problem = self._loader.load(packed := (job.cell.optimizer, job.cell.problem))
        self._measured = {}
        try:
            if isinstance(job, RunJob):
                return self._run(job, optimizer, problem, versions)
            return _PROBLEM_JOBS[type(job)](job, problem)
        except FileNotFoundError:
            self._loader.restore(packed)  # `beside_data` may try again in another folder.
            raise

    def _run(
        self, job: RunJob, optimizer: Recipe, recipe: Recipe, versions: dict[str, str]
    ) -> Outcome:
        cell, instance = job.cell, job.cell.instance_of(job.run)
        problem, seeds = problem_of_run(cell, recipe, job.run)
        found = competition_of(cell.problem.name)
        marks = found[0].checkpoints(cell.dim, cell.budget) if found else []
        best = (
            BestPoint(problem, cell.budget, cell.targets, marks=marks)
            if problem.objectives == 1
            else ParetoArchive(problem, cell.budget, with_history=True)
        )
        run = Run(problem, cell.budget, best, spread=True)
        variant = optimizer.build()
        is_replayed = optimizer.plugin.kind is Kind.rival and job.run == 1
        replay = Replay(variant, _REPLAYED_EVALUATIONS) if is_replayed else None
        try:
            run.spend(replay or variant, np.random.default_rng(seeds), context="worker")
        finally:
            self._measured = _measured_fields(run)
        if isinstance(best, ParetoArchive):
            fields = self._measured | front_fields(problem, best.x, best.value, best.violation)
            fields["front_history"] = best.history()
        else:
            fields = self._measured | final_fields(problem, best.value, best.violation)
            if problem.optimum is not None:
                offset = to_loss(problem.optimum, problem.maximize)
                fields["aocc"] = aocc(best.trace(), offset, run.budget)
        fields["has_cec_checkpoints"] = bool(marks)
        fields["repeatable"] = replay.repeats() if replay else None
        return Outcome(run=job.run, instance=instance, status="ok", versions=versions, **fields)


def _measured_fields(run: Run) -> dict[str, Any]:
    return {
        "evaluations": run.evaluations,
        "outside": run.outside,
        "seconds": run.seconds,
        "objective_seconds": run.objective_seconds,
        "optimum": run.problem.optimum,
        "objectives": run.problem.objectives,
        "x": run.best.x if run.problem.objectives == 1 else None,
        "trace": run.best.trace(),
        "spread": run.spread and run.spread.finish(),
    }


@contextlib.contextmanager
def _input_warnings() -> Iterator[list[str]]:
    """Collect the text of each `InputWarning`, so that it reaches the report and not just a log."""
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
