"""Hands out an experiment's jobs, and stores what comes back."""

import dataclasses
import math
from collections import defaultdict, deque
from collections.abc import Iterator
from pathlib import Path

from psoframe.core.errors import InputError
from psoframe.experiment.job import Cell, Job, Reply
from psoframe.experiment.progress import Progress
from psoframe.experiment.reuse import DoJobs, Reuse, departs, probe_of
from psoframe.provenance.dependencies import is_file, mark_now
from psoframe.store.database import Store
from psoframe.store.record import Outcome, Probe


class JobQueue:
    """Does the missing runs. A finished block's best is valued again, which shows any noise.

    Attributes:
        missing: How many of each cell's runs are still to do. Failed ones are tried again.
    """

    def __init__(self, reuse: Reuse, store: Store, runs: int) -> None:
        self._reuse, self._store, self._runs = reuse, store, runs
        self._origins, done = reuse.origins, store.done()
        self._done = {cell: done.get(origin.cell, set()) for cell, origin in self._origins.items()}
        self.missing = {c: runs - sum(n <= runs for n in have) for c, have in self._done.items()}
        self._planned = {c: frozenset(o.dependencies.values()) for c, o in self._origins.items()}
        self._blocks: defaultdict[tuple[int, int], list[Cell]] = defaultdict(list)
        for cell in self._origins:
            self._blocks[cell.problem, cell.dim].append(cell)
        self._urgent: deque[Job] = deque()
        self._probing: dict[tuple[int, int], Outcome] = {}
        self._remote: dict[str, str] = {}
        self._heard = reuse.warnings

    def run(self, results: DoJobs, progress: Progress) -> None:
        """Until nothing is left to do."""
        for cells in self._blocks.values():
            if probes := [p for cell in cells if (p := self._origins[cell].probe)]:
                self._adopt(cells, max(probes, key=lambda probe: probe.noisy))
            else:
                self._probe_if_finished(cells)
        runs = self._missing_runs()
        while (first := self._next(runs)) is not None:
            self._urgent.appendleft(first)
            for job, reply in results(iter(lambda: self._next(runs), None)):
                if isinstance(reply, Reply):
                    self._note_use(job, reply)
                    self._heard |= set(reply.warnings)
                if isinstance(job.task, Probe):
                    self._probed(job, reply.result if isinstance(reply, Reply) else None)
                    continue
                number = job.task if isinstance(job.task, int) else job.task.run
                lost = not isinstance(reply, Reply)
                outcome = job.cell.failure(number, reply.reason) if lost else reply.result
                self.missing[job.cell] -= isinstance(job.task, int)
                self._finished(job.cell, outcome)
                if isinstance(job.task, int):
                    progress.advance(outcome)

    def warnings(self) -> list[str]:
        """Those of the jobs, and of files that are no longer what the runs read."""
        used = {item for origin in self._origins.values() for item in origin.dependencies.items()}
        return [f"{text[0].upper()}{text[1:]}" for text in sorted(self._heard)] + [
            f"{Path(path).name} {self._remote.get(path, 'changed while the runs went on')}, so "
            "they may not all have read the same. Run the command again."
            for path in sorted({t for t, m in used if is_file(t) and mark_now(t) not in (m, "")})
        ]

    def _missing_runs(self) -> Iterator[Job]:
        """Run 1 of everything comes first, so that a part is a sample."""
        for number in range(1, self._runs + 1):
            for cell, done in self._done.items():
                if number not in done:
                    yield Job(cell, self._planned[cell], number)

    def _next(self, runs: Iterator[Job]) -> Job | None:
        return self._urgent.popleft() if self._urgent else next(runs, None)

    def _note_use(self, job: Job, reply: Reply) -> None:
        """Add what a job used to its cells. A probe stands for its whole block."""
        cell = job.cell
        for user in self._blocks[cell.problem, cell.dim] if isinstance(job.task, Probe) else [cell]:
            known = self._origins[user].dependencies
            new = {t: mark for t, mark in reply.used.items() if known.get(t) != mark}
            for thing, mark in new.items():
                self._check(thing, mark, known.setdefault(thing, mark), reply.worker)
            if new:
                self._reuse.keep(user)

    def _check(self, thing: str, mark: str, first: str, worker: str) -> None:
        if mark == first and mark_now(thing) in (mark, "", f"{mark.split()[0]} None"):
            return
        if is_file(thing) and not thing.endswith(".py"):
            self._remote |= {thing: f"is another file on {worker}"} if worker else {}
            return
        raise InputError(
            f"{f'on {worker}, ' if worker else ''}a worker has another version of "
            f"{mark.split()[0]} than this process finds. Install the same code everywhere; if you "
            "have just edited it, run the command again."
        )

    def _finished(self, cell: Cell, outcome: Outcome) -> None:
        origin = self._origins[cell]
        self._store.add(origin.cell, outcome)
        if origin.probe is not None and origin.probe.noisy:
            self._rescore(cell, [outcome])
        else:
            self._probe_if_finished(self._blocks[cell.problem, cell.dim])

    def _probe_if_finished(self, cells: list[Cell]) -> None:
        """At the best run, whose value is the luckiest if any is."""
        if any(self.missing[cell] for cell in cells):
            return
        runs = [
            (cell, outcome, probe)
            for cell in cells
            for outcome in self._store.outcomes(self._origins[cell].cell, self._runs)
            if (probe := probe_of(outcome))
        ]
        if runs:
            cell, best, probe = min(
                runs, key=lambda run: run[1].trace["loss"].min(initial=math.inf)
            )
            if probe.x != getattr(self._origins[cell].probe, "x", None):
                self._probing[cell.problem, cell.dim] = best
                self._urgent.append(Job(cell, self._planned[cell], probe))

    def _probed(self, job: Job, now: Probe | None) -> None:
        block = (job.cell.problem, job.cell.dim)
        if now is not None:
            # Coarse noise can give one value twice, but seldom the run's own.
            noisy = now.noisy or departs(self._probing[block], now, single_precision=True)
            self._adopt(self._blocks[block], dataclasses.replace(now, noisy=noisy))

    def _adopt(self, cells: list[Cell], probe: Probe) -> None:
        """All cells of a block share one probe, so that the next command needs only that."""
        for cell in cells:
            if (origin := self._origins[cell]).probe != probe:
                origin.probe = probe
                self._reuse.keep(cell)
            if probe.noisy:
                self._rescore(cell, self._store.outcomes(origin.cell, self._runs))

    def _rescore(self, cell: Cell, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            if outcome.status == "ok" and len(outcome.trace) and not outcome.fresh_evaluations:
                self._urgent.append(Job(cell, self._planned[cell], outcome))
