"""Runs jobs on a Dask cluster.

Each Dask thread hands its jobs to a child process of the same kind as a local worker. DoJobs,
timeouts and crashes are therefore the same as on one machine.
"""

import asyncio
import contextlib
import dataclasses
import functools
import itertools
import platform
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from psoframe.core.digest import digest
from psoframe.core.errors import InputError, brief, describe
from psoframe.experiment.job import Cell, Inspect, Job, Reply
from psoframe.experiment.planning.plan import Plan
from psoframe.experiment.reuse import DoJobs
from psoframe.experiment.shipping import files_for
from psoframe.experiment.worker.loader import Code
from psoframe.experiment.worker.runner import Runner, refuse_other
from psoframe.host.libraries import install_command
from psoframe.provenance.dependencies import Dependencies, is_file
from psoframe.workers.pool import Lost, Pool

try:
    import distributed
except ImportError:
    raise InputError(
        f"a cluster needs Dask. Add it with: {install_command('distributed')}"
    ) from None

_CONNECT_SECONDS = 10
_QUEUED_PER_THREAD = 4


class _Pools(distributed.WorkerPlugin):  # type: ignore[misc]
    """Keeps the user's files on one Dask worker, and a pool for each of its threads."""

    def __init__(
        self, code: Code, files: dict[Path, bytes], samples: list[Cell], timeout: float | None
    ) -> None:
        self._code, self._files, self._samples, self._timeout = code, files, samples, timeout

    def setup(self, worker: Any) -> None:
        self._root = Path(tempfile.mkdtemp(prefix="psoframe-", dir=worker.local_directory))
        self._code = dataclasses.replace(self._code, root=self._root.resolve())
        for path, content in self._files.items():
            copy = self._code.placed(path)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
        self._pools: dict[int, Pool] = {}

    def teardown(self, worker: Any) -> None:
        for pool in list(self._pools.values()):
            pool.close()
        shutil.rmtree(self._root, ignore_errors=True)

    def check(self, planned: frozenset[str]) -> None:
        """Raise if this worker cannot load the plugins as they were planned."""
        with self._pool() as pool:
            [(_, reply)] = pool.results([Inspect()])
        for packed, inspection in zip(self._code.recipes, reply.result, strict=True):
            refuse_other(packed.name, inspection.dependencies, planned)

    def run(self, job: Job) -> Any:
        """The job's `Reply`, or a `Lost`."""
        thread = threading.get_ident()
        if thread not in self._pools:
            self._pools[thread] = self._pool()
        [(_, result)] = self._pools[thread].results([job])
        return result

    def _pool(self) -> Pool:
        return Pool(functools.partial(Runner, self._code, self._samples), 1, self._timeout)


async def _check(name: str, planned: frozenset[str], dask_worker: Any) -> str | None:
    try:
        await asyncio.to_thread(dask_worker.plugins[name].check, planned)
    except InputError as error:
        return str(error)
    return None


def _run(name: str, job: Job) -> Any:
    worker = distributed.get_worker()
    try:
        reply = worker.plugins[name].run(job)
        return (
            dataclasses.replace(reply, worker=worker.address) if isinstance(reply, Reply) else reply
        )
    except InputError as error:  # It joined after the first check.
        return InputError(f"on {worker.address}, {error}")
    except (KeyError, ValueError):  # The worker is shutting down, and has closed its pools.
        raise distributed.Reschedule from None


@contextlib.contextmanager
def _client(cluster: Any) -> Iterator[Any]:
    """A client that the caller made is left open."""
    if isinstance(cluster, distributed.Client):
        yield cluster
        return
    if not isinstance(address := getattr(cluster, "scheduler_address", cluster), str):
        raise InputError(
            f"cluster must be an address, a Client or a cluster, not {brief(cluster)}."
        )
    try:
        client = distributed.Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {describe(error)}. "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        yield client


@contextlib.contextmanager
def connect(
    cluster: object, folder: Path, plan: Plan, code: Code, marks: list[Dependencies]
) -> Iterator[DoJobs]:
    """Set up every worker of the cluster, and give a function like `Pool.results`."""
    planned = frozenset(mark for recipe in marks for mark in recipe.values())
    code, files = files_for(code, {thing for recipe in marks for thing in recipe if is_file(thing)})
    # By folder, so that resuming replaces the pools that a killed command left behind.
    name = f"psoframe-{digest(platform.node(), str(folder.resolve()))}"
    with _client(cluster) as client:
        address = client.scheduler.address if client.scheduler else "a closed client"
        try:
            try:
                pools = _Pools(code, files, plan.samples, plan.experiment.timeout)
                client.register_plugin(pools, name)
                complaints = client.run(_check, name, planned, on_error="ignore")
            except Exception as error:
                raise InputError(
                    f"the cluster at {address} cannot load psoframe: {describe(error)}. "
                    "Install the same Python, psoframe and Dask on its scheduler and workers."
                ) from None
            if refused := [f"on {worker}, {why}" for worker, why in complaints.items() if why]:
                raise InputError(" ".join(refused[:3]))
            if not complaints:
                print(f"The cluster at {address} has no workers yet. Waiting.", file=sys.stderr)
            yield lambda jobs: _results(client, name, jobs)
        finally:
            with contextlib.suppress(Exception):  # The scheduler may be gone.
                client.unregister_worker_plugin(name)


def _results(client: Any, name: str, jobs: Iterator[Job]) -> Iterator[tuple[Job, Any]]:
    pending: dict[Any, Job] = {}
    arrivals = distributed.as_completed(loop=client.loop)
    window = 0

    def top_up() -> None:
        nonlocal window
        if len(pending) <= window // 2:  # Workers come and go, so the window follows them.
            window = _QUEUED_PER_THREAD * max(sum(client.nthreads().values()), 16)
            for job in itertools.islice(jobs, max(window - len(pending), 0)):
                future = client.submit(_run, name, job, pure=False)
                pending[future] = job
                arrivals.add(future)

    try:
        top_up()
        for future in arrivals:
            job = pending.pop(future)
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = Lost("every cluster worker that took this run died")
            if isinstance(result, InputError):
                raise result
            yield job, result
            top_up()
    except (OSError, distributed.CancelledError) as error:
        raise InputError(
            f"the connection to the cluster was lost ({describe(error)}). The finished runs are "
            "stored: run the same command again."
        ) from None
