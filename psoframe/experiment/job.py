"""The jobs that a worker can be given, and its reply."""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from psoframe.core.digest import digest
from psoframe.core.hypervolume import igd_plus, scaled
from psoframe.core.kinds import Kind
from psoframe.core.problem import Problem
from psoframe.core.sense import to_loss
from psoframe.core.task import Array
from psoframe.host.recipe import Recipe
from psoframe.host.spec import Spec
from psoframe.provenance.dependencies import Dependencies
from psoframe.store.record import Outcome, Probe


@dataclass(frozen=True)
class PackedRecipe:
    """An optimizer or a problem, in a form from which a worker can rebuild it.

    Attributes:
        name: Names it in messages.
        spec: Its spec, with absolute paths.
        key: A hash of all the other fields, by which two recipes are compared.
        object_key: If the user gave a Python object instead of a plugin's name, the key of its
            pickle in `WorkerSetup.objects`.
    """

    kind: Kind = field(compare=False)
    name: str = field(compare=False)
    spec: Spec = field(compare=False)
    object_key: str | None = field(compare=False)
    key: str


@dataclass(frozen=True)
class Cell:
    """One optimizer on one block.

    Attributes:
        request: A hash of everything that the user asked for. It does not cover the code.
        stream: The name under which the problem enters the seeds of its runs.
        instance: The instance that every run uses, if the problem's spec fixes it.
    """

    request: str
    optimizer: PackedRecipe
    problem: PackedRecipe
    stream: str
    dim: int
    budget: int
    targets: tuple[float, ...]
    seed: int
    first_instance: int
    instance: int | None

    @property
    def block(self) -> tuple[PackedRecipe, int]:
        """A key that is equal for all cells on the same problem and dimension."""
        return self.problem, self.dim

    def instance_of(self, run: int) -> int:
        """Return the instance of the problem that a run uses."""
        return self.instance or self.first_instance + run - 1

    def seeds(self, run: int) -> np.random.SeedSequence:
        """Return a run's seeds. They do not depend on the optimizer, the worker or the instance."""
        return np.random.SeedSequence(int(digest(self.seed, self.stream, self.dim, run), 16))


@dataclass(frozen=True)
class InspectJob:
    """Find what code depends on. The result is an `Inspection` of each recipe, and of `modules`."""

    recipes: tuple[PackedRecipe, ...]
    modules: tuple[str, ...] = ()


@dataclass(frozen=True)
class Failure:
    """The result of a job that failed, unless the job has an `Outcome` to record that in."""

    message: str


@dataclass(frozen=True)
class CellJob:
    """A job for one optimizer on one block. `planned` has the hashes that a worker must match."""

    cell: Cell
    planned: frozenset[str]

    def failure(self, message: str, **known: Any) -> Any:
        """Return the job's result if it fails. `known` has the fields that were measured anyway."""
        return Failure(message)


@dataclass(frozen=True)
class RunJob(CellJob):
    """Do the run with this number. The result is its `Outcome`."""

    run: int

    def failure(self, message: str, **known: Any) -> Outcome:
        instance = self.cell.instance_of(self.run)
        return Outcome(run=self.run, instance=instance, status="failed", message=message, **known)


@dataclass(frozen=True)
class ReferenceJob(CellJob):
    """Evaluate random points of one run's problem. The result is a tuple of `Probe`s."""

    run: int


@dataclass(frozen=True)
class RecheckJob(CellJob):
    """Evaluate stored points again. The result is whether they all have their stored results."""

    probes: tuple[Probe, ...]


@dataclass(frozen=True)
class NoiseJob(CellJob):
    """Evaluate a run's best point again to see if the problem is noisy. The result is a `Probe`."""

    outcome: Outcome


@dataclass(frozen=True)
class RescoreJob(CellJob):
    """Score a finished run on a noisy problem by new evaluations. The result is its `Outcome`."""

    outcome: Outcome

    def failure(self, message: str, **known: Any) -> Outcome:
        return RunJob(self.cell, self.planned, self.outcome.run).failure(message, **known)


@dataclass(frozen=True)
class Reply:
    """A worker's answer to a job.

    Attributes:
        used: The files and libraries that the job turned out to use.
        warnings: The `InputWarning`s that the job raised.
        worker: The address of the Dask worker, if the job ran on a cluster.
    """

    result: Any
    used: Dependencies
    warnings: Sequence[str] = ()
    worker: str = ""


DoJobs = Callable[[Iterator[Any]], Iterator[tuple[Any, Any]]]
"""Does jobs, and yields each with its `Reply`, or with `Lost` if its worker died or timed out."""


def seed_global_generators(seeds: np.random.SeedSequence) -> None:
    """Seed `numpy.random` and `random`, so that an objective that draws from them is repeatable."""
    seed = int(seeds.generate_state(1)[0])
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)


def problem_of_run(cell: Cell, recipe: Recipe, run: int) -> tuple[Problem, np.random.SeedSequence]:
    """Build the problem that a run meets, and return it with the run's seeds.

    The global generators are seeded first. So a factory that draws from them gives the same problem
    whenever it is built for that run.
    """
    seeds = cell.seeds(run)
    seed_global_generators(seeds.spawn(1)[0])
    return recipe.build(cell.dim, cell.instance_of(run)), seeds


def final_fields(problem: Problem, value: float, violation: float) -> dict[str, Any]:
    """Return the fields of an `Outcome` that follow from its final value and violation."""
    error = None
    if problem.optimum is not None and violation == 0:
        optimum = to_loss(problem.optimum, problem.maximize)
        error = max(to_loss(value, problem.maximize) - optimum, 0.0)
    return {"best": value, "feasible": violation == 0, "violation": violation, "error": error}


def front_fields(problem: Problem, x: Array, front: Array, violation: float) -> dict[str, Any]:
    """Return the fields of an `Outcome` that follow from its front. See `store.fronts`."""
    fields = {"x": x, "front": front, "ideal": problem.ideal, "nadir": problem.nadir}
    distance = None
    if problem.front is not None and len(front):
        ideal, nadir = np.asarray(problem.ideal), np.asarray(problem.nadir)
        distance = igd_plus(scaled(front, ideal, nadir), scaled(problem.front, ideal, nadir))
    return fields | {"feasible": violation == 0, "violation": violation, "igd_plus": distance}
