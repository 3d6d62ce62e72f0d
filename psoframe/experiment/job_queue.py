"""Hands out a plan's jobs, and stores their results."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from pathlib import Path

from psoframe.core.errors import InputError
from psoframe.experiment import noise
from psoframe.experiment.job import (
    Cell,
    CellJob,
    DoJobs,
    Failure,
    NoiseJob,
    ReferenceJob,
    Reply,
    RescoreJob,
    RunJob,
)
from psoframe.experiment.probes import probe_of
from psoframe.experiment.progress import Progress
from psoframe.experiment.reuse import Reuse
from psoframe.provenance.dependencies import is_file, mark_now
from psoframe.store.database import Store
from psoframe.store.record import Outcome, Probe
from psoframe.workers.pool import Lost

# The jobs that probe a problem for its whole block, each with what goes unchecked if it fails.
_UNCHECKED: dict[type[CellJob], str] = {
    ReferenceJob: "A later command may not notice if the problem changes.",
    NoiseJob: "It was not checked for noise, so each run keeps the best value that it saw.",
}


class JobQueue:
    """Does the runs that the store lacks, and the jobs that `probes` and `noise` describe.

    Attributes:
        missing: The number of runs still to do in each cell. Failed runs are tried again.
    """

    def __init__(self, reuse: Reuse, store: Store, runs: int) -> None:
        self._reuse, self._store, self._runs = reuse, store, runs
        self._origins, done = reuse.origins, store.done()
        self._done = {cell: done.get(origin.cell, set()) for cell, origin in self._origins.items()}
        self.missing = {c: runs - sum(n <= runs for n in have) for c, have in self._done.items()}
        self._planned = {c: frozenset(o.dependencies.values()) for c, o in self._origins.items()}
        self._blocks: defaultdict[object, list[Cell]] = defaultdict(list)
        for cell in self._origins:
            self._blocks[cell.block].append(cell)
        self._urgent: deque[CellJob] = deque()  # These go before the remaining runs.
        self._referenced: set[object] = set()  # the blocks whose references have been asked for
        self._file_faults: dict[str, str] = {}  # by path
        self._warnings = reuse.warnings

    def run(self, do_jobs: DoJobs, progress: Progress) -> None:
        """Do jobs until none is left."""
        for cell, done in self._done.items():
            if done:
                self._add_references(cell, min(done))
        for cells in self._blocks.values():
            if probes := [probe for cell in cells if (probe := self._origins[cell].probe)]:
                self._share_probe(cells, max(probes, key=lambda probe: probe.noisy))
            else:
                self._probe_if_finished(cells)
        runs = self._missing_runs()
        # The last results may add urgent jobs after the workers found the queue empty.
        while (first := self._next(runs)) is not None:
            self._urgent.appendleft(first)
            for job, reply in do_jobs(iter(lambda: self._next(runs), None)):
                self._receive(job, reply, progress)

    def warnings(self) -> list[str]:
        """Return the jobs' warnings, and one for each file that differs from what the runs read."""
        used = {item for origin in self._origins.values() for item in origin.dependencies.items()}
        changed = {
            path for path, then in used if is_file(path) and mark_now(path) not in (then, "")
        }
        return [f"{text[0].upper()}{text[1:]}" for text in sorted(self._warnings)] + [
            f"{Path(path).name} {self._file_faults.get(path, 'changed while the runs went on')}, "
            "so the runs may not all have read the same data. Run the command again."
            for path in sorted(changed)
        ]

    def _missing_runs(self) -> Iterator[RunJob]:
        """Yield run 1 of every cell first, so that an interrupted study still covers all cells."""
        for number in range(1, self._runs + 1):
            for cell, done in self._done.items():
                if number not in done:
                    yield RunJob(cell, self._planned[cell], number)

    def _next(self, runs: Iterator[RunJob]) -> CellJob | None:
        return self._urgent.popleft() if self._urgent else next(runs, None)

    def _receive(self, job: CellJob, reply: Reply | Lost, progress: Progress) -> None:
        if isinstance(reply, Reply):
            self._add_dependencies(job, reply)
            self._warnings |= set(reply.warnings)
        result = reply.result if isinstance(reply, Reply) else job.failure(reply.reason)
        cells = self._blocks[job.cell.block]
        if isinstance(result, Failure):
            cause = result.message.strip().rpartition("\n")[2]
            self._warnings.add(
                f"{job.cell.problem.name} failed when it was evaluated after its runs ({cause}). "
                f"{_UNCHECKED[type(job)]}"
            )
        elif isinstance(job, ReferenceJob):
            self._share_references(cells, result)
        elif isinstance(job, NoiseJob):
            self._share_probe(cells, result)
        elif isinstance(job, RunJob):
            self.missing[job.cell] -= 1
            self._store_outcome(job.cell, result)
            progress.advance(result)
        else:
            self._store_outcome(job.cell, result)

    def _add_dependencies(self, job: CellJob, reply: Reply) -> None:
        """Record what a job used. What a probe used counts for every cell of its block."""
        for cell in self._blocks[job.cell.block] if type(job) in _UNCHECKED else [job.cell]:
            known = self._origins[cell].dependencies
            new = {name: found for name, found in reply.used.items() if known.get(name) != found}
            for name, found in new.items():
                self._check_dependency(name, found, known.setdefault(name, found), reply.worker)
            if new:
                self._reuse.save(cell)

    def _check_dependency(self, name: str, found: str, first: str, worker: str) -> None:
        """Compare a worker's hash with the first one seen, and with this machine's.

        Other code is an error. Other data is only a warning, as a simulation may write its files.
        """
        absent_here = ("", f"{found.split()[0]} None")  # for a file, and for a library
        if found == first and mark_now(name) in (found, *absent_here):
            return
        if not is_file(name) or name.endswith(".py"):
            raise InputError(
                f"{f'on {worker}, ' if worker else ''}a worker has another version of "
                f"{found.split()[0]} than this process finds. Install the same code everywhere; if "
                "you have just edited it, run the command again."
            )
        if worker:
            self._file_faults[name] = f"is another file on {worker}"

    def _store_outcome(self, cell: Cell, outcome: Outcome) -> None:
        origin = self._origins[cell]
        self._store.add(origin.cell, outcome)
        if outcome.status == "ok":
            self._add_references(cell, outcome.run)
        if origin.probe is not None and origin.probe.noisy:
            self._rescore(cell, [outcome])
        else:
            self._probe_if_finished(self._blocks[cell.block])

    def _probe_if_finished(self, cells: list[Cell]) -> None:
        """Once a block is finished, probe its best run, which noise would have favoured most."""
        if any(self.missing[cell] for cell in cells):
            return
        runs = [
            (outcome.trace["loss"].min(initial=math.inf), cell, outcome, probe)
            for cell in cells
            for outcome in self._store.outcomes(self._origins[cell].cell, self._runs)
            if (probe := probe_of(outcome))
        ]
        if runs:
            _, cell, best, probe = min(runs, key=lambda run: run[0])
            if probe.x != getattr(self._origins[cell].probe, "x", None):
                self._urgent.append(NoiseJob(cell, self._planned[cell], best))

    def _add_references(self, cell: Cell, run: int) -> None:
        """Ask once for the references of a cell's block, if the cell has none."""
        if not self._origins[cell].references and cell.block not in self._referenced:
            self._referenced.add(cell.block)
            self._urgent.append(ReferenceJob(cell, self._planned[cell], run))

    def _share_references(self, cells: list[Cell], references: tuple[Probe, ...]) -> None:
        for cell in cells:
            self._origins[cell].references = references
            self._reuse.save(cell)

    def _share_probe(self, cells: list[Cell], probe: Probe) -> None:
        """Give all cells of a block the same probe, so that reusing them costs only one."""
        for cell in cells:
            if (origin := self._origins[cell]).probe != probe:
                origin.probe = probe
                self._reuse.save(cell)
            if probe.noisy:
                self._rescore(cell, self._store.outcomes(origin.cell, self._runs))

    def _rescore(self, cell: Cell, outcomes: list[Outcome]) -> None:
        for outcome in filter(noise.needs_rescoring, outcomes):
            self._urgent.append(RescoreJob(cell, self._planned[cell], outcome))
