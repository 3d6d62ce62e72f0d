"""Carries out a plan: does the runs that its folder lacks, and stores each as it ends."""

import contextlib
import dataclasses
import functools
import uuid
from collections.abc import Callable
from pathlib import Path

from psoframe.core.digest import digest
from psoframe.core.errors import InputError
from psoframe.experiment.given import differences
from psoframe.experiment.job import Inspect, Reply
from psoframe.experiment.job_queue import JobQueue
from psoframe.experiment.planning.file import experiment_text
from psoframe.experiment.planning.plan import Plan
from psoframe.experiment.progress import Progress
from psoframe.experiment.reuse import DoJobs, Reuse
from psoframe.experiment.worker.loader import Code, Inspection
from psoframe.experiment.worker.runner import Runner
from psoframe.host.user_files import data_folders
from psoframe.provenance.dependencies import OTHER, Dependencies
from psoframe.store.database import Stored, open_store, read_store
from psoframe.store.folder import EXPERIMENT, REPORTS, claim
from psoframe.store.manifest import Manifest
from psoframe.workers.pool import Pool, count_workers


def execute(
    plan: Plan,
    folder: Path,
    jobs: int | None,
    cluster: object = None,
    fresh: bool = False,
    debug: bool = False,
    talkative: bool = False,
    source: Path | None = None,
) -> Stored:
    """Bring `folder` up to `plan`.

    Args:
        jobs: The number of local workers: by default, and for -1, one a core.
        fresh: Do every run, whatever is stored.
        debug: Do every run in this process, up to the first exception. None is reused later.
        source: The experiment file that the plan came from; it is never overwritten.
    """
    if jobs is not None and cluster is not None:
        raise InputError("jobs is for local workers; a cluster has its own. Give one of the two.")
    if debug and cluster is not None:
        raise InputError(
            "debug runs in this process, and so not on a cluster. Give one of the two."
        )
    size = min(count_workers("jobs", -1 if jobs is None else jobs), plan.design.size)
    manifest, timeout = Manifest(folder), plan.experiment.timeout
    text = experiment_text(plan, folder)
    own = source is not None and source.resolve() == (folder / EXPERIMENT).resolve()
    copy = {} if own else {EXPERIMENT: text}
    manifest.check([*REPORTS, *copy])
    with contextlib.ExitStack() as stack:
        stack.enter_context(claim(folder))
        store, log = stack.enter_context(open_store(folder)), stack.enter_context(manifest.log())

        def start(code: Code, size: int) -> Pool:
            runner = functools.partial(Runner, code, plan.samples)
            return stack.enter_context(Pool(runner, size, timeout, log))

        results: DoJobs
        if debug:
            results, marks, warnings = _in_this_process(plan)
        else:
            pool, code, marks, warnings = _inspect(plan, start, size if cluster is None else 1)
            results = pool.results
        if cluster is not None:
            from psoframe.experiment.cluster import connect

            pool.close()
            results = stack.enter_context(connect(cluster, folder, plan, code, marks))
        reuse = Reuse(plan, store, folder)
        reuse.decide(
            {c: marks[c.optimizer] | marks[c.problem] for c in plan.places}, results, fresh or debug
        )
        design = plan.placed({cell: origin.cell for cell, origin in reuse.origins.items()})
        warnings += design.warnings
        for key, outcomes in plan.imported.outcomes.items():
            for outcome in outcomes:
                store.add(key, outcome)
        store.begin(dataclasses.replace(design, warnings=warnings), text)
        manifest.write(copy)
        queue = JobQueue(reuse, store, design.runs)
        with Progress(talkative, bar=not debug) as progress:
            progress.begin(plan, queue.missing, reuse.reasons)
            queue.run(results, progress)
        store.begin(dataclasses.replace(design, warnings=warnings + queue.warnings()), text)
    return read_store(folder)


def _inspect(
    plan: Plan, start: Callable[[Code, int], Pool], size: int
) -> tuple[Pool, Code, list[Dependencies], list[str]]:
    """Workers that have the recipes as they were given, and what each recipe depends on."""

    def ask(pool: Pool, size: int, job: Inspect) -> list[Inspection]:
        # One job for each worker, so that they all start at once.
        [(_, reply), *_] = pool.results([job] * size)
        if not isinstance(reply, Reply):
            raise InputError(f"the plugins cannot be loaded: {reply.reason}.")
        return reply.result

    def ask_another(job: Inspect) -> list[Inspection]:
        with start(code, 1) as other:
            return ask(other, 1, job)

    code = Code(plan.plugin_files, tuple(plan.recipes.values()), tuple(data_folders))
    pool = start(code, size)
    found = differences(list(plan.recipes), functools.partial(ask, pool, size), ask_another)
    *seen, late = found.seen
    if found.sent:
        pool.close()
        code = dataclasses.replace(code, globals=found.sent)
        *seen, late = ask(pool := start(code, size), size, found.job)
    set_late = {place: mark for place, mark in late.globals.items() if place in found.sent}
    marks = []
    for packed, inspection in zip(code.recipes, seen, strict=True):
        known = inspection.globals | set_late
        steady = sorted(item for item in known.items() if item[0] not in found.volatile)
        what = f"{OTHER}the code of {packed.name}, or a value that it uses,"
        marks.append(inspection.dependencies | {what: digest(inspection.own, steady)})
    return pool, code, marks, found.warnings


def _in_this_process(plan: Plan) -> tuple[DoJobs, list[Dependencies], list[str]]:
    """Nothing watches what these runs use, so they get a mark that never comes again."""
    code = Code(plan.plugin_files, tuple(plan.recipes.values()), tuple(data_folders))
    runner, once = Runner(code, (), debug=True), {f"{OTHER}the debugging mode": uuid.uuid4().hex}
    marks = [inspection.dependencies | once for inspection in runner(Inspect()).result[:-1]]
    return lambda jobs: ((job, runner(job)) for job in jobs), marks, []
