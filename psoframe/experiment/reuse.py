"""Decides which stored runs would come out the same today. In case of doubt they are redone."""

import dataclasses
from collections import defaultdict
from pathlib import Path

from psoframe.core import limits
from psoframe.core.errors import listing
from psoframe.experiment.job import Cell, DoJobs, Failure, RecheckJob, Reply
from psoframe.experiment.planning.plan import Plan
from psoframe.experiment.probes import probe_of
from psoframe.provenance.dependencies import Dependencies, changes, rebased
from psoframe.store.database import Store
from psoframe.store.record import Probe, Provenance


class Reuse:
    """Matches each cell of a plan to a stored cell that is still valid, or gives it a new one.

    A stored cell is valid if it has the same request, its dependencies are unchanged, and the
    problem still gives the same results at its probes.

    Attributes:
        origins: Each cell's key in the store, with its dependencies and its probes.
        reasons: For a cell whose stored runs are not reused, the reason.
        warnings: The warnings that arose while stored points were evaluated again.
    """

    def __init__(self, plan: Plan, store: Store, folder: Path) -> None:
        self._plan, self._store, self._folder = plan, store, folder.resolve()
        self.origins: dict[Cell, Provenance] = {}
        self.reasons: dict[Cell, str] = {}
        self.warnings: set[str] = set()

    def decide(self, planned: dict[Cell, Dependencies], do_jobs: DoJobs, fresh: bool) -> None:
        """Fill in `origins` and `reasons`. This costs three evaluations for each stored block.

        Args:
            planned: What each cell depends on now, as far as is known before it runs.
            fresh: Reuse nothing.
        """
        known, done = self._store.cell_keys(), self._store.done()
        requested = self._store.provenances({cell.request for cell in planned})
        stored: defaultdict[str, list[Provenance]] = defaultdict(list)
        for origin in (origin for origin in requested if origin.cell in done):
            absolute = rebased(origin.dependencies, self._folder, relative=False)
            stored[origin.request].append(dataclasses.replace(origin, dependencies=absolute))
        for cell, now in planned.items():
            if candidates := stored[cell.request]:  # The newest comes first.
                unchanged = (c for c in candidates if not changes(c.dependencies, now))
                self.origins[cell] = next(unchanged, candidates[0])
        if fresh:
            self.reasons = dict.fromkeys(self.origins, "a fresh start was asked for")
        else:
            self._compare_dependencies(planned, self._recheck(planned, do_jobs))
        self._explain_unmatched(known, set(done))
        for number, (cell, now) in enumerate(planned.items(), start=len(known)):
            if cell in self.reasons or cell not in self.origins:
                self.origins[cell] = Provenance(f"{cell.request}-{number}", cell.request, dict(now))
            self.save(cell)

    def save(self, cell: Cell) -> None:
        """Write a cell's origin to the store."""
        origin = self.origins[cell]
        relative = rebased(origin.dependencies, self._folder, relative=True)
        self._store.keep(dataclasses.replace(origin, dependencies=relative))

    def _recheck(
        self, planned: dict[Cell, Dependencies], do_jobs: DoJobs
    ) -> dict[Cell, Dependencies]:
        """Evaluate the stored probes again, and return what each cell's problem used for that."""
        sharing: dict[tuple[object, tuple[Probe, ...]], list[Cell]] = defaultdict(list)
        for cell, origin in self.origins.items():
            same_code = set(planned[cell].values()) <= set(origin.dependencies.values())
            if same_code and (probes := self._probes(origin)):
                sharing[cell.block, probes].append(cell)
        jobs = (
            RecheckJob(cells[0], frozenset(planned[cells[0]].values()), probes)
            for (_, probes), cells in sharing.items()
        )
        used: dict[Cell, Dependencies] = {}
        for job, reply in do_jobs(jobs):
            for cell in sharing[job.cell.block, job.probes]:
                if not isinstance(reply, Reply) or isinstance(reply.result, Failure):
                    self.reasons[cell] = "the problem failed at a stored point"
                    continue
                used[cell] = reply.used
                self.warnings |= set(reply.warnings)
                if not reply.result:
                    self.reasons[cell] = "the problem gives another value at a stored point"
        return used

    def _probes(self, origin: Provenance) -> tuple[Probe, ...]:
        """Return a stored cell's references, and the probe at its best point."""
        best = origin.probe
        if best is None:  # The last command was interrupted, so use the cell's last run.
            outcomes = reversed(self._store.outcomes(origin.cell, limits.RUNS))
            best = next(filter(None, map(probe_of, outcomes)), None)
        return (*origin.references, best) if best else origin.references

    def _compare_dependencies(
        self, planned: dict[Cell, Dependencies], used: dict[Cell, Dependencies]
    ) -> None:
        for cell, origin in self.origins.items():
            then, now = origin.dependencies, planned[cell] | used.get(cell, {})
            if changed := changes(then, now):
                self.reasons[cell] = f"{listing(changed, 3)} changed"
            # A file that has moved has the same hash, and is kept under its new path alone.
            origin.dependencies = {k: v for k, v in then.items() if v not in now.values()} | now

    def _explain_unmatched(self, known: set[str], done: set[str]) -> None:
        """Give a reason for each unmatched cell whose labels had runs in the last experiment."""
        if (last := self._store.latest()) is None:
            return
        before = {
            (label, block.name): key
            for block in last.blocks
            for label, key in zip(last.labels, block.cells, strict=True)
        }
        for cell, labels in self._plan.cells.items():
            if cell not in self.origins and (key := before.get(labels)) in done:
                unprovable = "an earlier release stored them, and did not record their code"
                self.reasons[cell] = "the settings changed" if key in known else unprovable
