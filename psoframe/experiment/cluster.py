"""Runs jobs on a Dask cluster.

Each Dask thread hands its jobs to a child process of the same kind as a local worker. Results,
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
from psoframe.experiment.job import CellJob, InspectJob, PackedRecipe, Reply
from psoframe.experiment.shipping import files_for
from psoframe.experiment.worker.loader import WorkerSetup, check_planned
from psoframe.experiment.worker.runner import Runner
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
# Enough jobs are submitted ahead that no thread waits for the next, and few enough that the
# scheduler stays quick. A small cluster is treated as larger, because it may be about to grow.
_QUEUED_PER_THREAD, _FEWEST_THREADS = 4, 16


class _Pools(distributed.WorkerPlugin):  # type: ignore[misc]
    """Lives on a Dask worker. It keeps a copy of the user's files, and a pool for each thread."""

    def __init__(self, setup: WorkerSetup, files: dict[Path, bytes]) -> None:
        self._setup, self._files = setup, files

    def setup(self, worker: Any) -> None:
        self._root = Path(tempfile.mkdtemp(prefix="psoframe-", dir=worker.local_directory))
        self._setup = dataclasses.replace(self._setup, root=self._root.resolve())
        for path, content in self._files.items():
            copy = self._setup.local_path(path)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
        self._pools: dict[int, Pool] = {}

    def teardown(self, worker: Any) -> None:
        for pool in list(self._pools.values()):
            pool.close()
        shutil.rmtree(self._root, ignore_errors=True)

    def check(self, recipes: tuple[PackedRecipe, ...], planned: frozenset[str]) -> None:
        """Raise `InputError` if this worker cannot load the recipes as they were planned."""
        with self._pool() as pool:
            [(_, reply)] = pool.results([InspectJob(recipes)])
        if isinstance(reply, Lost):
            raise InputError(f"the plugins cannot be loaded: {reply.reason}.")
        for packed, inspection in zip(recipes, reply.result[:-1], strict=True):
            check_planned(packed.name, inspection.dependencies, planned)

    def run(self, job: CellJob) -> Any:
        """Do a job, and return its `Reply` or a `Lost`."""
        thread = threading.get_ident()
        if thread not in self._pools:
            self._pools[thread] = self._pool()
        [(_, result)] = self._pools[thread].results([job])
        return result

    def _pool(self) -> Pool:
        return Pool(functools.partial(Runner, self._setup), 1, self._setup.timeout)


async def _check(name: str, *arguments: Any, dask_worker: Any) -> str | None:
    """On a Dask worker: return why it cannot do the plan's jobs, or None if it can."""
    try:
        await asyncio.to_thread(dask_worker.plugins[name].check, *arguments)
    except InputError as error:
        return str(error)
    except Exception as error:
        return f"psoframe could not check the worker: {describe(error)}."
    return None


def _run(name: str, job: CellJob) -> Any:
    """On a Dask worker: do a job."""
    worker = distributed.get_worker()
    try:
        reply = worker.plugins[name].run(job)
    except InputError as error:  # The worker joined after the others were checked.
        return InputError(f"on {worker.address}, {error}")
    except (KeyError, ValueError):  # The worker is shutting down, and has closed its pools.
        raise distributed.Reschedule from None
    return dataclasses.replace(reply, worker=worker.address) if isinstance(reply, Reply) else reply


@contextlib.contextmanager
def _client(cluster: Any) -> Iterator[Any]:
    """Connect to the cluster. A client that the caller made is used as it is, and left open."""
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
def connect(cluster: object, folder: Path) -> Iterator["Cluster"]:
    """Connect to a cluster for the runs of one output folder, and clean up its workers after."""
    # The name depends on the folder, so resuming replaces the pools that a killed command left.
    name = f"psoframe-{digest(platform.node(), str(folder.resolve()))}"
    with _client(cluster) as client:
        try:
            yield Cluster(client, name)
        finally:
            with contextlib.suppress(Exception):  # The scheduler may be gone.
                client.unregister_worker_plugin(name)


class Cluster:
    """A connected Dask cluster, on which our worker plugin is registered under `name`."""

    def __init__(self, client: Any, name: str) -> None:
        self._client, self._name = client, name
        self._sent: object = None
        self._checked = frozenset[str]()  # the hashes of the dependencies that the workers have

    def prepare(self, setup: WorkerSetup, needs: dict[PackedRecipe, Dependencies]) -> None:
        """Send every worker the user's files, and check that it has the planned dependencies."""
        client, used = self._client, [item for found in needs.values() for item in found.items()]
        to_send = files_for(setup, {name for name, _ in used if is_file(name)})
        address = client.scheduler.address if client.scheduler else "a closed client"
        planned = frozenset(value for _, value in used)
        if to_send == self._sent and planned <= self._checked:
            return  # A check starts a process on every worker, which would slow each tuning step.
        try:
            if to_send != self._sent:
                client.register_plugin(_Pools(*to_send), self._name)
                self._sent = to_send
            replies = client.run(_check, self._name, tuple(needs), planned, on_error="return")
        except Exception as error:
            raise InputError(
                f"the cluster at {address} cannot load psoframe: {describe(error)}. "
                "Install the same Python, psoframe and Dask on its scheduler and workers."
            ) from None
        # A worker that has just left the cluster gives an OSError, which is no complaint.
        complaints = {w: why for w, why in replies.items() if not isinstance(why, OSError)}
        if refused := [f"on {worker}, {why}" for worker, why in complaints.items() if why]:
            raise InputError(" ".join(refused[:3]))
        self._checked = planned
        if not complaints:
            print(f"The cluster at {address} has no workers yet. Waiting.", file=sys.stderr)

    def results(self, jobs: Iterator[CellJob]) -> Iterator[tuple[CellJob, Any]]:
        """Do jobs, and yield each with its result as it finishes, like `Pool.results`."""
        client, pending, window = self._client, dict[Any, CellJob](), 0
        arrivals = distributed.as_completed(loop=client.loop)

        def submit_more() -> None:
            nonlocal window
            if len(pending) <= window // 2:  # Workers come and go, so count the threads again.
                window = _QUEUED_PER_THREAD * max(sum(client.nthreads().values()), _FEWEST_THREADS)
                for job in itertools.islice(jobs, max(window - len(pending), 0)):
                    future = client.submit(_run, self._name, job, pure=False)
                    pending[future] = job
                    arrivals.add(future)

        try:
            submit_more()
            for future in arrivals:
                job = pending.pop(future)
                try:
                    result = future.result()
                except distributed.KilledWorker:
                    result = Lost("every cluster worker that took this run died")
                if isinstance(result, InputError):
                    raise result
                yield job, result
                submit_more()
        except (OSError, distributed.CancelledError) as error:
            raise InputError(
                f"the connection to the cluster was lost ({describe(error)}). The finished runs "
                "are stored: run the same command again."
            ) from None
