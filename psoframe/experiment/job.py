"""What a worker can be asked to do, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from psoframe.core.digest import digest
from psoframe.core.kinds import Kind
from psoframe.host.spec import Spec
from psoframe.provenance.dependencies import Dependencies
from psoframe.store.record import Outcome, Probe


@dataclass(frozen=True)
class PackedRecipe:
    """An optimizer or a problem, as a worker can rebuild it. Jobs name it by its index.

    Attributes:
        spec: With absolute paths.
        value: The pickle of a Python object that stands for the spec's name.
    """

    kind: Kind
    name: str
    spec: Spec
    value: bytes | None


@dataclass(frozen=True)
class Cell:
    """One optimizer on one block.

    Attributes:
        request: A digest of all that was asked for, apart from the code.
        stream: Names the problem in random streams.
        instance: The one instance of all its runs, if the spec pins it.
    """

    request: str
    optimizer: int
    problem: int
    stream: str
    dim: int
    budget: int
    targets: tuple[float, ...]
    seed: int
    first_instance: int
    instance: int | None

    def instance_of(self, run: int) -> int:
        """The instance of the problem in a run."""
        return self.instance or self.first_instance + run - 1

    def seeds(self, run: int) -> np.random.SeedSequence:
        """The same for every optimizer, and independent of order, workers and instances."""
        return np.random.SeedSequence(int(digest(self.seed, self.stream, self.dim, run), 16))

    def failure(self, run: int, message: str, **known: Any) -> Outcome:
        """The outcome of a run that failed."""
        instance = self.instance_of(run)
        return Outcome(run=run, instance=instance, status="failed", message=message, **known)


@dataclass(frozen=True)
class Inspect:
    """The result is a `loader.Inspection` of each recipe, and then one of `modules`."""

    modules: tuple[str, ...] = ()


@dataclass(frozen=True)
class Job:
    """Work on one cell.

    Attributes:
        planned: The marks of the code that was planned. A worker with other code refuses.
        task: The number of a run to do; a `Probe` to value again; or the `Outcome` of a run on a
            noisy problem, to score afresh. The result is an `Outcome`, or a `Probe` for a probe.
    """

    cell: Cell
    planned: frozenset[str]
    task: int | Probe | Outcome


@dataclass(frozen=True)
class Reply:
    """A job's result, what it used beyond the plan, its warnings, and a Dask worker's address."""

    result: Any
    used: Dependencies
    warnings: Sequence[str] = ()
    worker: str = ""
