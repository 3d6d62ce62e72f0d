"""Evaluates the points of one batch in parallel, for `minimize(..., workers=...)`."""

import functools
import os
import random
import zlib
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any

import numpy as np

from psoframe.core.measure import Keep, Measure, Measured, join, measure
from psoframe.core.problem import Problem
from psoframe.core.task import Array
from psoframe.workers.pool import Lost, Pool, count_workers

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_Share = tuple[int, Array, int]
"""One job: the index of its first point in the batch, its points, and a seed for their noise."""

_Finished = list[tuple[_Share, Any]]
"""Shares whose results arrived at the same time, each with its `Measured` or with `Lost`."""


@contextmanager
def spread(problem: Problem, workers: int | Map, salt: Callable[[], str]) -> Iterator[Measure]:
    """Yield a `Measure` that evaluates a batch in parallel. Its workers end with the context.

    Args:
        problem: The problem to evaluate.
        workers: A number of processes, -1 for one on each core, or a function like `map`.
        salt: Returns a text that depends on the search's seed and differs for each batch. The
            workers' global random generators are seeded from this text and the points, so that a
            noisy objective is repeatable.
    """
    size = 0 if callable(workers) else count_workers("workers", workers)
    if size == 1:
        yield measure
        return
    work = functools.partial(_measure_share, problem, os.getpid())
    pool = Pool(lambda: work, size) if size else None

    def results(shares: list[_Share]) -> Iterable[_Finished]:
        if pool is not None:
            return ([pair] for pair in pool.results(shares))
        mapped = workers(work, shares)  # type: ignore[operator]
        pairs = zip(shares, mapped, strict=True)
        # A map that returns a list has finished every share. A lazy one finishes them in turn.
        return [list(pairs)] if isinstance(mapped, Sized) else ([pair] for pair in pairs)

    def measure_in_parallel(_: Problem, points: Array, keep: Keep) -> Measured:
        # A vectorized problem gets one share for each worker. Otherwise each point is a share.
        count = min(size, len(points)) if problem.vectorized and size else len(points)
        done = {}
        for finished in results(_split(points, count, salt())):
            # `keep` may raise to end the search. The stack still calls it for every other point
            # that has been evaluated. It calls in reverse, so the points are pushed in reverse.
            with ExitStack() as keeping:
                for (first, part, _seed), result in reversed(finished):
                    if isinstance(result, Lost):
                        raise RuntimeError(f"While evaluating the objective, {result.reason}.")
                    done[first] = result
                    for index in reversed(range(len(part))):
                        keeping.callback(keep, first + index, result.row(index))
        return join(done[first] for first in sorted(done))

    with pool or nullcontext():
        yield measure_in_parallel


def _split(points: Array, count: int, salt: str) -> list[_Share]:
    """Split a batch into `count` shares of nearly equal size."""
    shares, first = [], 0
    for part in np.array_split(points, count):
        shares.append((first, part, zlib.crc32(salt.encode() + part.tobytes())))
        first += len(part)
    return shares


def _measure_share(problem: Problem, caller: int, share: _Share) -> Measured:
    """Evaluate one share. `caller` is the id of the process that called `minimize`."""
    _, points, seed = share
    if os.getpid() != caller:  # A map may run in the caller's process. Do not reseed that one.
        np.random.seed(seed)  # noqa: NPY002
        random.seed(seed)
    return measure(problem, points)
