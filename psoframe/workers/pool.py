"""Worker processes that may crash or hang, each at the cost of one job.

`concurrent.futures` loses every pending job when a worker dies, cannot time one out, and needs
the caller's script to guard its main module. These workers are plain child processes.
"""

import contextlib
import functools
import io
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import IO, Any, Self

import cloudpickle

from psoframe.core import limits
from psoframe.core.errors import InputError, describe
from psoframe.workers.child import receive, send

_BOOT = "import sys; sys.path[:] = sys.argv[1:]; from psoframe.workers.child import serve; serve()"
# Numerical libraries get one thread in each worker. Their rounding, and so the results, then do
# not depend on the number of workers or of cores.
_THREADS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
_ENVIRONMENT = {f"{name}_NUM_THREADS": "1" for name in _THREADS} | {"VECLIB_MAXIMUM_THREADS": "1"}
# How often the parent looks for overdue jobs. A judgement: prompt timeouts at little cost.
_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Lost:
    """Stands in for the result of a job whose worker died or ran out of time.

    Attributes:
        reason: What happened, as a clause for a message.
    """

    reason: str


def count_workers(name: str, asked: object) -> int:
    """Return the number of workers to use. -1 means one for each core that is available.

    Raises:
        InputError: `asked` is not a valid number. The message calls the argument `name`.
    """
    if asked != -1:
        return limits.whole_number(name, asked, limits.WORKERS)
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Extends cloudpickle to the `functools.lru_cache` functions of scripts and closures."""

    def reducer_override(self, value: Any) -> Any:
        # A cached function pickles by its name, and a worker has no script to look that up in.
        if isinstance(value, functools._lru_cache_wrapper) and (
            value.__module__ == "__main__" or "<" in getattr(value, "__qualname__", "<")
        ):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)


def pickled(value: object) -> bytes:
    """Pickle a value for a worker. Lambdas and functions from a script or a notebook work too.

    Raises:
        InputError: The value cannot be pickled.
    """
    try:
        _Pickler(buffer := io.BytesIO()).dump(value)
        return buffer.getvalue()
    except Exception as error:
        raise InputError(
            f"a function cannot be sent to a worker process: {describe(error)}. "
            "Open files, locks and connections inside it, or define it in an importable module."
        ) from error


class _Worker:
    """One child process, and a thread that puts the child's messages on the queue `replies`.

    Attributes:
        ready: Whether the worker has finished its set-up.
        job: The job that it was last given.
        began: When the job's timeout started, or infinity while that clock is stopped.
    """

    def __init__(self, replies: "queue.SimpleQueue[Any]", log: IO[bytes] | None) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _BOOT, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            # With one hash seed, the order of a set is the same in every worker.
            env={"PYTHONHASHSEED": "0"} | os.environ | _ENVIRONMENT,
            start_new_session=True,  # Ctrl-C reaches only the parent, which ends the workers.
        )
        self.ready = False
        self.job: Any = None
        self.began = 0.0
        self._reader = threading.Thread(target=self._read, args=(replies,), daemon=True)
        self._reader.start()

    def _read(self, replies: "queue.SimpleQueue[Any]") -> None:
        assert self.process.stdout is not None
        with self.process.stdout as pipe:
            while (message := receive(pipe)) is not None:
                replies.put((self, message))
        replies.put((self, None))

    def send(self, message: bytes) -> None:
        assert self.process.stdin is not None
        with contextlib.suppress(OSError):  # A dead worker is noticed by its reader.
            send(self.process.stdin, message)

    def end(self) -> str:
        """Kill the worker and any processes that it started. Return its exit status in words."""
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                self.process.kill()
            else:
                os.killpg(self.process.pid, signal.SIGKILL)
        assert self.process.stdin is not None
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        status = self.process.wait()
        return f"exit status {status}" if status >= 0 else f"{signal.strsignal(-status)}"


class Pool:
    """A pool of worker processes, which start when they are first needed.

    Use it as a context manager, so that the workers are ended. They stay alive between calls of
    `results`, and a worker that dies is replaced.

    Args:
        setup: Each worker calls this once. It returns the function that is applied to each job.
        size: The largest number of workers.
        timeout: The seconds that one job may take, or None for no limit.
        log: The file that receives what the workers print. The default is standard error.
    """

    def __init__(
        self,
        setup: Callable[[], Callable[[Any], Any]],
        size: int,
        timeout: float | None = None,
        log: IO[bytes] | None = None,
    ) -> None:
        self._setup = pickled(setup)
        self._size = size
        self._timeout = timeout
        self._log = log
        self._replies: queue.SimpleQueue[tuple[_Worker, bytes | None]] = queue.SimpleQueue()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Kill every worker, without waiting for its job."""
        workers, self._idle, self._busy = [*self._idle, *self._busy], [], set()
        for worker in workers:
            worker.end()

    def results(self, jobs: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        """Run the jobs, and yield `(job, result)` in the order in which they finish.

        `jobs` is read lazily, whenever a worker is free. A job must not be None. If a worker dies
        or times out, the result of its job is a `Lost`. If a job raises an exception, the same
        exception is raised here.
        """
        waiting = iter(jobs)
        self._fill(waiting)
        while self._busy:
            finished = self._wait()
            self._fill(waiting)  # before yielding, so that workers run while the caller stores
            yield from finished

    def _fill(self, waiting: Iterator[Any]) -> None:
        """Hand out jobs until every worker is busy or no job is waiting."""
        while len(self._busy) < self._size and (job := next(waiting, None)) is not None:
            self._assign(job)

    def _assign(self, job: Any) -> None:
        """Give a job to an idle worker, or to a new one, which first gets the set-up."""
        worker = self._idle.pop() if self._idle else _Worker(self._replies, self._log)
        self._busy.add(worker)
        worker.job = job
        if worker.ready:
            self._begin(worker)
        else:
            worker.send(self._setup)

    def _begin(self, worker: _Worker) -> None:
        worker.began = time.monotonic()
        worker.send(pickle.dumps(worker.job))

    def _wait(self) -> list[tuple[Any, Any]]:
        """Handle at most one message from a worker, and return the jobs that have now ended."""
        try:
            worker, message = self._replies.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return self._overdue()
        if worker not in self._busy:
            if worker in self._idle:  # The only message from an idle worker is that it died.
                self._idle.remove(worker)
                worker.end()
            return []
        if message is None:
            self._busy.remove(worker)
            reason = f"the worker process died ({worker.end()})"
            if not worker.ready:
                raise InputError(f"{reason} as it started. Does a plugin crash on import?")
            return [(worker.job, Lost(reason))]
        succeeded, result = pickle.loads(message)
        if succeeded is None:  # The worker stops its clock, or starts it again.
            worker.began = time.monotonic() if result else math.inf
            return []
        if not succeeded:
            raise result
        if not worker.ready:  # The set-up has finished. The job's timeout starts only now.
            worker.ready = True
            self._begin(worker)
            return []
        self._busy.remove(worker)
        self._idle.append(worker)
        return [(worker.job, result), *self._overdue()]

    def _overdue(self) -> list[tuple[Any, Any]]:
        """Kill the workers that have passed the timeout, and return their jobs as `Lost`."""
        # An unread message may be the result of a job that only seems to be late.
        if self._timeout is None or not self._replies.empty():
            return []
        deadline = time.monotonic() - self._timeout
        late = [worker for worker in self._busy if worker.ready and worker.began < deadline]
        for worker in late:
            self._busy.remove(worker)
            worker.end()
        reason = f"timed out: still running after the timeout of {self._timeout:g} s"
        return [(worker.job, Lost(reason)) for worker in late]
