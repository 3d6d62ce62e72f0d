"""The code that runs inside a worker process of a `Pool`.

The parent writes pickled messages to the worker's standard input. The first is the set-up
function, and each later one is a job. The worker writes pickled pairs to its standard output:

    (True, result)       the set-up or the job succeeded
    (False, exception)   it raised an exception
    (None, running)      restart the timeout's clock if `running`, and otherwise stop it
"""

import contextlib
import ctypes
import faulthandler
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from multiprocessing.reduction import ForkingPickler
from types import FunctionType
from typing import IO, Any

import cloudpickle

_PR_SET_PDEATHSIG = 1  # From <linux/prctl.h>: send this process a signal when its parent dies.
_HEADER_BYTES = 8  # The length of a message is a 64-bit integer.
# A judgement: far below any useful timeout, yet a fast loop does not flood the parent.
_SECONDS_BETWEEN_BEATS = 0.05
_last_beat = 0.0
_replies: list[IO[bytes]] = []  # The pipe to the parent. The list is empty outside a worker.


def send(pipe: IO[bytes], message: bytes) -> None:
    """Write one message, preceded by its length."""
    pipe.write(len(message).to_bytes(_HEADER_BYTES) + message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """Read one message. Return None if the other process has closed the pipe or died."""
    length = int.from_bytes(pipe.read(_HEADER_BYTES))
    message = pipe.read(length)
    return message if length and len(message) == length else None


@contextlib.contextmanager
def untimed() -> Iterator[None]:
    """Stop the job's timeout within this context, and restart it from zero afterwards.

    Outside a worker this does nothing.
    """
    _set_clock(running=False)
    try:
        yield
    finally:
        _set_clock(running=True)


def _set_clock(running: bool) -> None:
    for pipe in _replies:
        send(pipe, pickle.dumps((None, running)))


def heartbeat() -> None:
    """Report progress, which restarts the job's timeout. Outside a worker this does nothing."""
    global _last_beat
    if time.monotonic() - _last_beat > _SECONDS_BETWEEN_BEATS:
        _last_beat = time.monotonic()
        _set_clock(running=True)


def serve() -> None:
    """Run the worker: answer the parent's messages until the parent is gone."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    _replies.append(replies)
    # Point standard input at nothing and standard output at standard error, so that a plugin's
    # `input` or `print` cannot corrupt the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # Workers share one log, so each writes whole lines, even under PYTHONUNBUFFERED.
    sys.stderr.reconfigure(line_buffering=True, write_through=False)  # type: ignore[union-attr]
    sys.stdout = sys.stderr
    del sys.argv[1:]
    faulthandler.enable()
    _allow_multiprocessing(requests.fileno(), replies.fileno())
    if sys.platform == "linux":  # This also ends a worker that is stuck in C code.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    work: Callable[[Any], Any] | None = None
    while True:
        message = inbox.get()
        try:
            if work is None:
                work = pickle.loads(message)()
                reply = pickle.dumps((True, None))
            else:
                reply = pickle.dumps((True, work(pickle.loads(message))))
        except BaseException as error:
            reply = _failure(error)
        send(replies, reply)


def _allow_multiprocessing(*pipes: int) -> None:
    """Let a job start processes of its own with `multiprocessing`.

    A worker has no copy of the user's script, so the script's functions cannot be pickled by name.
    They are passed on by value, as they arrived. `pipes` are closed in any forked child.
    """

    def by_value(pickler: object, value: Any) -> Any:
        if isinstance(value, type | FunctionType) and value.__module__ == "__main__":
            return pickle.loads, (cloudpickle.dumps(value),)
        return NotImplemented

    def release_pipes() -> None:
        # While a child holds the pipes open, the parent cannot notice that this worker has died.
        for pipe in pipes:
            os.dup2(0, pipe)

    ForkingPickler.reducer_override = by_value  # type: ignore[method-assign]
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=release_pipes)


def _listen(requests: IO[bytes], inbox: "queue.SimpleQueue[bytes]") -> None:
    """Queue the parent's messages, and end the process as soon as the parent is gone."""
    while (message := receive(requests)) is not None:
        inbox.put(message)
    os._exit(0)  # A normal exit would wait for the job, and for any thread that a plugin left.


def _failure(error: BaseException) -> bytes:
    """Return the reply for an exception, with the worker's traceback attached as a note."""
    text = traceback.format_exc()
    error.add_note(f"In a worker process:\n{text}")
    try:
        reply = cloudpickle.dumps((False, error))
        pickle.loads(reply)
    except Exception:  # Not every exception survives pickling.
        return pickle.dumps((False, RuntimeError(f"In a worker process:\n{text}")))
    return reply
