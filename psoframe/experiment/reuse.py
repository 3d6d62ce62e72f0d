"""Decides which stored runs are still what a fresh run would give. In doubt, they are not."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from psoframe.core import limits
from psoframe.experiment.job import Cell, Job, Reply
from psoframe.experiment.planning.plan import Plan
from psoframe.provenance.dependencies import Dependencies, changes, rebased
from psoframe.store.database import Store
from psoframe.store.record import Outcome, Probe, Provenance

DoJobs = Callable[[Iterator[Any]], Iterator[tuple[Any, Any]]]
"""Does jobs, and gives each with its `Reply`, or with `Lost`."""


def probe_of(outcome: Outcome) -> Probe | None:
    """A run's best point, with what was measured there."""
    if outcome.x is None or outcome.best is None or outcome.violation is None:
        return None
    measured, noisy = (outcome.best, outcome.violation), outcome.fresh_evaluations > 0
    return Probe(outcome.instance, tuple(outcome.x.tolist()), measured, noisy)


def agree(then: Probe, now: Probe) -> bool:
    """Whether two probes of a point have the same value and violation."""
    first, second = (np.where(np.isfinite(p.measured), p.measured, np.inf) for p in (then, now))
    return np.allclose(first, second, rtol=1e-12, atol=0)


def departs(outcome: Outcome, now: Probe, single_precision: bool) -> bool:
    """Whether a run's best value is not a probe's, beyond the rounding of the batch it came in."""
    losses, best = outcome.trace["loss"], outcome.best or 0.0
    if not math.isfinite(best):
        return False
    span = losses[0] - losses[-1] if len(losses) else 0.0
    coarse = max(1e-9 * span, min(1e-4 * abs(best), 1e-3 * span)) * single_precision
    return not abs(best - now.measured[0]) <= max(1e-12 * abs(best), 1e-12 * span, coarse)


def _differs(then: Probe, now: Probe, unprobed: Outcome | None) -> bool:
    """Whether a point has another value now. `unprobed` is the run that stands in for a probe."""
    if then.noisy:
        return False
    if unprobed is not None:
        return not now.noisy and departs(unprobed, now, single_precision=False)
    return now.noisy or not agree(then, now)


class Reuse:
    """Gives each cell of a plan its place in the store: an old one that still holds, or a new one.

    Attributes:
        origins: That place.
        reasons: Why a cell's stored runs are not used, if it has any.
        warnings: What valuing the stored points gave rise to.
    """

    def __init__(self, plan: Plan, store: Store, folder: Path) -> None:
        self._plan, self._store, self._folder = plan, store, folder.resolve()
        self.origins: dict[Cell, Provenance] = {}
        self.reasons: dict[Cell, str] = {}
        self.warnings: set[str] = set()

    def decide(self, planned: dict[Cell, Dependencies], results: DoJobs, fresh: bool) -> None:
        """Fill in `origins` and `reasons`. It costs two evaluations for each stored block."""
        known, done = self._store.provenances(), self._store.done()
        stored: defaultdict[str, list[Provenance]] = defaultdict(list)
        for origin in (origin for origin in known if origin.cell in done):
            absolute = rebased(origin.dependencies, self._folder, relative=False)
            stored[origin.request].append(dataclasses.replace(origin, dependencies=absolute))
        for cell, now in planned.items():
            if candidates := stored[cell.request]:
                self.origins[cell] = min(
                    candidates, key=lambda c: bool(changes(c.dependencies, now))
                )
        if fresh:
            self.reasons = dict.fromkeys(self.origins, "a fresh start was asked for")
        else:
            self._check(planned, results)
        self._explain_the_rest({origin.cell for origin in known}, set(done))
        for number, (cell, now) in enumerate(planned.items(), start=len(known)):
            if cell in self.reasons or cell not in self.origins:
                self.origins[cell] = Provenance(f"{cell.request}-{number}", cell.request, dict(now))
            self.keep(cell)

    def keep(self, cell: Cell) -> None:
        """Store a cell's origin as it now is."""
        origin = self.origins[cell]
        relative = rebased(origin.dependencies, self._folder, relative=True)
        self._store.keep(dataclasses.replace(origin, dependencies=relative))

    def _check(self, planned: dict[Cell, Dependencies], results: DoJobs) -> None:
        probed: dict[tuple[int, int, Probe], list[Cell]] = defaultdict(list)
        unprobed: dict[Cell, Outcome] = {}
        for cell, origin in self.origins.items():
            if (probe := origin.probe) is None:  # The last command was ended before it had one.
                for outcome in reversed(self._store.outcomes(origin.cell, limits.RUNS)):
                    if probe := probe_of(outcome):
                        unprobed[cell] = outcome
                        break
            if probe and {*planned[cell].values()} <= {*origin.dependencies.values()}:
                probed[cell.problem, cell.dim, probe].append(cell)
        used: dict[Cell, Dependencies] = defaultdict(dict)
        jobs = (Job(c[0], frozenset(planned[c[0]].values()), key[2]) for key, c in probed.items())
        for job, reply in results(jobs):
            then, now = job.task, reply.result if isinstance(reply, Reply) else None
            self.warnings |= set(reply.warnings if now else ())
            for cell in probed[job.cell.problem, job.cell.dim, then]:
                used[cell] = reply.used if now else {}
                if now is None:
                    self.reasons[cell] = "the problem failed at a stored best point"
                elif _differs(then, now, unprobed.get(cell)):
                    self.reasons[cell] = "the problem gives another value at a stored best point"
        for cell, origin in self.origins.items():
            now = planned[cell] | used[cell]
            if changed := changes(origin.dependencies, now):
                self.reasons[cell] = (
                    f"{', '.join(changed[:3])}{', ...' * (len(changed) > 3)} changed"
                )
            # What has moved is kept under its new path.
            kept = {t: m for t, m in origin.dependencies.items() if m not in now.values()}
            origin.dependencies = kept | now

    def _explain_the_rest(self, known: set[str], done: set[str]) -> None:
        """Those that the last experiment had under the same labels, and that have no candidate."""
        if (last := self._store.latest()) is None:
            return
        before = {
            (label, block.name): key
            for block in last.blocks
            for label, key in zip(last.labels, block.cells, strict=True)
        }
        for cell, place in self._plan.places.items():
            if cell not in self.origins and (key := before.get(place)) in done:
                self.reasons[cell] = (
                    "the settings changed"
                    if key in known
                    else "an earlier release stored them, and their code cannot be proved the same"
                )
