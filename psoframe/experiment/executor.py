"""Carries out plans: does the runs that an output folder lacks, and stores each as it ends."""

import contextlib
import dataclasses
import functools
import uuid
from pathlib import Path
from typing import TYPE_CHECKING

from psoframe.core.digest import digest
from psoframe.core.errors import InputError
from psoframe.experiment.job import DoJobs, InspectJob, PackedRecipe, Reply
from psoframe.experiment.job_queue import JobQueue
from psoframe.experiment.module_globals import compare_globals
from psoframe.experiment.planning.file import experiment_text
from psoframe.experiment.planning.plan import Plan
from psoframe.experiment.progress import Progress
from psoframe.experiment.reuse import Reuse
from psoframe.experiment.worker.loader import Inspection, WorkerSetup
from psoframe.experiment.worker.runner import Runner
from psoframe.host.user_files import data_folders
from psoframe.provenance.dependencies import OTHER, Dependencies
from psoframe.store.database import Store, Stored, open_store, read_store
from psoframe.store.folder import EXPERIMENT, REPORTS, claim
from psoframe.store.manifest import Manifest
from psoframe.store.record import Outcome
from psoframe.workers.pool import Pool, count_workers

if TYPE_CHECKING:
    from psoframe.experiment.cluster import Cluster

_ByRecipe = dict[PackedRecipe, Dependencies]


class Executor(contextlib.ExitStack):
    """Runs one plan after another in an output folder. Use it in a `with` statement.

    The folder's lock, its store and the workers stay open from the first plan to the end. Workers
    restart if a plan needs another `WorkerSetup`, such as a Python object that they lack. They do
    not restart when a file is edited between two plans; the later plan then gets a warning.

    Args:
        jobs: The number of local workers. None and -1 mean one for each core.
        cluster: A Dask scheduler's address, a client or a cluster, to use instead of local workers.
        fresh: Do every run, whatever is stored.
        debug: Do every run in this process, and stop at the first exception. Such runs are never
            reused.
        verbose: Print what is reused, and print progress even if the output is not a terminal.
    """

    def __init__(
        self,
        folder: Path,
        jobs: int | None = None,
        cluster: object = None,
        fresh: bool = False,
        debug: bool = False,
        verbose: bool = False,
    ) -> None:
        super().__init__()
        if cluster is not None and jobs is not None:
            raise InputError(
                "jobs is for local workers; a cluster has its own. Give one of the two."
            )
        if cluster is not None and debug:
            raise InputError("debug runs in this process, not on a cluster. Give one of the two.")
        # With a cluster, one local worker finds the dependencies that the cluster must match.
        self._size = count_workers("jobs", -1 if jobs is None else jobs) if cluster is None else 1
        self._folder, self._manifest, self._address = folder, Manifest(folder), cluster
        self._fresh, self._debug, self._verbose = fresh or debug, debug, verbose
        self._setup = WorkerSetup()
        self._pool: Pool | None = None
        self._setup_warnings: list[str] = []

    def run(self, plan: Plan, source: Path | None = None) -> Stored:
        """Make `plan` the folder's experiment, do its missing runs, and return all its runs.

        Args:
            source: The experiment file that the plan came from. It is never overwritten.
        """
        text, names = experiment_text(plan, self._folder), self.check_files(source)
        store, (reuse, do_jobs) = self._store, self._prepare(plan)
        if self._address is not None and self._pool is not None:
            self._pool.close()  # With a cluster, the local worker only inspects the code.
        keys = {cell: origin.cell for cell, origin in reuse.origins.items()}
        design = plan.design_to_store(keys, self._setup_warnings)
        for key, outcomes in plan.imported.outcomes.items():
            for outcome in outcomes:
                store.add(key, outcome)
        store.begin(design, text)
        self._manifest.write(dict.fromkeys(names, text))

        queue = JobQueue(reuse, store, design.runs)
        with self.progress() as progress:
            progress.begin(plan, queue.missing, reuse.reasons)
            queue.run(do_jobs, progress)
        if warnings := queue.warnings():
            store.begin(dataclasses.replace(design, warnings=design.warnings + warnings), text)
        return read_store(self._folder)

    def run_for_tuning(self, plan: Plan, progress: Progress) -> list[list[list[Outcome]]]:
        """Do and store a plan's missing runs, but keep the folder's experiment as it is.

        Returns:
            The runs of each optimizer on each block, as `[block][optimizer]`.
        """
        store, (reuse, do_jobs) = self._store, self._prepare(plan)
        queue = JobQueue(reuse, store, plan.design.runs)
        progress.skip(plan.design.size - sum(queue.missing.values()))
        queue.run(do_jobs, progress)
        design = plan.design_to_store({c: origin.cell for c, origin in reuse.origins.items()}, [])
        return [[store.outcomes(key, design.runs) for key in b.cells] for b in design.blocks]

    def check_files(self, source: Path | None) -> list[str]:
        """Refuse a folder in which a user's file would be overwritten.

        Returns:
            The name of the experiment file in a list, or an empty list if that file is `source`.
        """
        is_source = source is not None and source.resolve() == (self._folder / EXPERIMENT).resolve()
        names = [] if is_source else [EXPERIMENT]
        self._manifest.check([*REPORTS, *names])
        return names

    def progress(self) -> Progress:
        """Return a new display of progress, to be used in a `with` statement."""
        return Progress(self._verbose, bar=not self._debug)

    def _prepare(self, plan: Plan) -> tuple[Reuse, DoJobs]:
        """Start the workers, and decide which stored runs are reused."""
        do_jobs, needs = self._in_this_process(plan) if self._debug else self._in_workers(plan)
        reuse = Reuse(plan, self._store, self._folder)
        planned = {cell: needs[cell.optimizer] | needs[cell.problem] for cell in plan.cells}
        reuse.decide(planned, do_jobs, self._fresh)
        return reuse, do_jobs

    @functools.cached_property
    def _store(self) -> Store:
        self.enter_context(claim(self._folder))
        store = self.enter_context(open_store(self._folder))
        self._log = self.enter_context(self._manifest.log())
        return store

    @functools.cached_property
    def _cluster(self) -> "Cluster":
        from psoframe.experiment.cluster import connect

        return self.enter_context(connect(self._address, self._folder))

    def _setup_for(self, plan: Plan) -> WorkerSetup:
        objects, timeout = self._setup.objects | plan.objects, plan.experiment.timeout
        return WorkerSetup(plan.plugin_files, tuple(data_folders), objects, timeout=timeout)

    def _workers(self, setup: WorkerSetup) -> Pool:
        """Return the pool of local workers, after replacing it if it has another setup."""
        if self._pool is None or setup != self._setup:
            if self._pool is not None:
                self._pool.close()
            pool = Pool(functools.partial(Runner, setup), self._size, setup.timeout, self._log)
            self._setup, self._pool = setup, self.enter_context(pool)
        return self._pool

    def _in_workers(self, plan: Plan) -> tuple[DoJobs, _ByRecipe]:
        """Prepare the workers. Return a function that does jobs, and the recipes' dependencies."""
        pool, recipes = self._workers(self._setup_for(plan)), tuple(plan.recipes.values())
        if not recipes:  # All runs are imported, so no worker has to start.
            return pool.results, {}

        def inspect(modules: tuple[str, ...], second: bool = False) -> list[Inspection]:
            if second:  # The second inspection must come from a new process.
                pool.close()
            # Each worker that the plan will need gets the job, so that they all start at once.
            jobs = [InspectJob(recipes, modules)] * min(self._size, plan.design.size)
            [(_, reply), *_] = pool.results(jobs)
            if not isinstance(reply, Reply):
                raise InputError(
                    f"the plugins cannot be loaded: {reply.reason}. Does one crash on import?"
                )
            return reply.result

        found = compare_globals(list(plan.recipes), inspect)
        self._setup_warnings = list(found.warnings)
        *inspections, of_modules = found.inspections
        if found.to_send:
            pool = self._workers(dataclasses.replace(self._setup, globals=found.to_send))
            *inspections, of_modules = inspect(found.modules)
        # A global that the caller has set counts even if its module is imported only by a run.
        set_by_caller = {k: v for k, v in of_modules.globals.items() if k in self._setup.globals}
        needs = {}
        for recipe, inspection in zip(recipes, inspections, strict=True):
            hashes = inspection.globals | set_by_caller
            stable = sorted(item for item in hashes.items() if item[0] not in found.volatile)
            name = f"{OTHER}the code of {recipe.name}, or a value that it uses,"
            needs[recipe] = inspection.dependencies | {name: digest(inspection.own, stable)}
        if self._address is None:
            return pool.results, needs
        self._cluster.prepare(self._setup, needs)
        return self._cluster.results, needs

    def _in_this_process(self, plan: Plan) -> tuple[DoJobs, _ByRecipe]:
        """Like `_in_workers`, for `debug`. A random dependency keeps these runs from reuse."""
        runner, recipes = Runner(self._setup_for(plan), debug=True), tuple(plan.recipes.values())
        unique = {f"{OTHER}the debugging mode": uuid.uuid4().hex}
        inspections = zip(recipes, runner(InspectJob(recipes)).result, strict=False)
        needs = {recipe: inspection.dependencies | unique for recipe, inspection in inspections}
        return lambda jobs: ((job, runner(job)) for job in jobs), needs
