"""Continues a search from a checkpoint, by replay.

The optimizer starts again from the same random state. While it yields points that the checkpoint
holds, it is sent their stored values, and the objective is not called.
"""

import functools
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from psoframe.checkpoint.file import CheckpointFile, open_checkpoint
from psoframe.core.digest import digest
from psoframe.core.errors import InputError, InputWarning
from psoframe.core.measure import Keep, Measure, Measured, Row, join, measure
from psoframe.core.problem import Problem
from psoframe.core.result import Result
from psoframe.core.sense import to_loss
from psoframe.core.task import Array
from psoframe.provenance.recheck import recheck

_FIRST_POINTS = 25  # About the first batch of a swarm, which is spread over the whole box.
_EXCUSES = {
    "noisy": "The problem is noisy, and its noise explains the difference",
    "single precision": "Single precision may cause such a difference in another size of batch",
}


class Diverged(BaseException):
    """The optimizer yielded a point that differs from the one in the checkpoint."""


def search_with_checkpoint(
    path: Path,
    problem: Problem,
    arguments: dict[str, Any],
    rng: np.random.Generator,
    starts: Array | None,
    search: Callable[[np.random.Generator, Array | None, "Resumption"], Result],
) -> Result:
    """Return the result of `search`, evaluating only what the checkpoint at `path` lacks.

    Args:
        arguments: Those of `minimize` that decide the points: optimizer, budget, seed and x0.
    """
    if not isinstance(arguments["seed"], int | None):  # a Generator, SeedSequence or the like
        arguments = arguments | {"seed": digest(_state(rng))}
    with open_checkpoint(path) as file:
        resumption = Resumption(file, problem, arguments, rng)
        try:
            result = search(used := resumption.generator(), starts, resumption)
        except Diverged:
            resumption.restart()
            warnings.warn(
                f"the optimizer does not repeat the points in {path}, as can happen with another "
                "release or library. They count as spent, and the search restarts from their best.",
                InputWarning,
                stacklevel=3,
            )
            result = search(used := resumption.generator(), starts, resumption)
    if arguments["seed"] is not None:
        _advance(rng, used)
    return result


class Resumption:
    """The state of one call of `minimize` on a checkpoint.

    Args:
        search: The arguments that decide the points: the optimizer, budget, seed and x0.

    Raises:
        InputError: The checkpoint belongs to another problem or another seed.
    """

    def __init__(
        self,
        file: CheckpointFile,
        problem: Problem,
        search: dict[str, Any],
        rng: np.random.Generator,
    ) -> None:
        self._file, self._problem, self._search = file, problem, search
        self._position, self._added = 0, False
        shape = _problem_facts(problem)
        if file.header is None:
            new = {"problem": shape, "search": search, "generator": _state(rng)}
            file.begin(new, problem.objectives)
        header: Any = file.header
        self._header = header
        for name, value in shape.items():
            if header["problem"].get(name, 1 if name == "objectives" else None) != value:
                raise self._refusal(f"another problem: it differs in its {name}")
        if search["seed"] not in (None, header["search"]["seed"]):
            raise self._refusal("a search with another seed")
        self._check_values()

    @property
    def replaying(self) -> bool:
        """Whether every value in this call has so far come from the checkpoint."""
        return not self._added

    def generator(self) -> np.random.Generator:
        """Return the random generator in the state that it had when the search first began."""
        return _generator(self._header["generator"])

    def earlier(self, most: int) -> tuple[Array, Measured] | None:
        """Return up to `most` of the evaluations from before the last restart, if there are any."""
        found = self._file.earlier[:most]
        return (np.array([x for x, _ in found]), join(row for _, row in found)) if found else None

    def measure(self, inner: Measure) -> Measure:
        """Return a `Measure` that uses stored values, and evaluates and stores the rest."""

        def stored_first(problem: Problem, points: Array, keep: Keep) -> Measured:
            first, rows = self._position, dict[int, Row]()
            self._position += len(points)
            for index, point in enumerate(points):
                if stored := self._file.evaluations.get(first + index):
                    if not np.array_equal(stored[0], point):
                        raise Diverged
                    rows[index] = stored[1]
            for item in rows.items():
                keep(*item)
            missing = [index for index in range(len(points)) if index not in rows]

            def add(number: int, row: Row) -> None:
                rows[index := missing[number]], self._added = row, True
                self._file.add(first + index, points[index], row)

            def add_and_keep(number: int, row: Row) -> None:
                add(number, row)
                keep(missing[number], row)

            if missing:
                measured = inner(problem, points[missing], add_and_keep)
                for number in (n for n, index in enumerate(missing) if index not in rows):
                    add(number, measured.row(number))
            return join(rows[index] for index in range(len(points)))

        return stored_first

    def restart(self) -> None:
        """Begin a new sequence of points after `Diverged`, unless the arguments have changed.

        The same arguments can give other points in another release, or with another BLAS.
        """
        for name, value in self._search.items():
            if name != "seed" and self._header["search"][name] != value:
                raise self._refusal(f"a search with another {name}, which has other points")
        self._file.restart()
        self._position = 0

    def _check_values(self) -> None:
        """Evaluate two stored points again, and refuse the checkpoint if their results differ.

        One is the best point. That alone would not do, as every multiple of an objective may be 0
        there. The other has the median value among the first points, before the search converged.
        """
        problem, stored = self._problem, [*self._file.earlier, *self._file.evaluations.values()]
        if not stored:
            return
        losses = to_loss(join(row for _, row in stored).values, problem.maximize)
        losses = losses.reshape(len(stored), -1)[:, 0]  # Of several objectives, the first will do.
        finite = np.flatnonzero(np.isfinite(losses))
        ordinary = best = 0
        if finite.size:
            _, distinct = np.unique(losses[finite[:_FIRST_POINTS]], return_index=True)
            ordinary, best = finite[distinct[len(distinct) // 2]], finite[losses[finite].argmin()]
        for x, row in (stored[i] for i in dict.fromkeys([ordinary, best])):
            evaluate = functools.partial(_evaluate, problem, x)
            found = recheck(evaluate, _numbers(row), losses[ordinary])
            if found == "changed" or (found == "single precision" and not problem.vectorized):
                raise self._refusal("another problem: a stored point now has another value")
            if found != "same":
                warnings.warn(
                    f"a point in {self._file.path} now has another value. {_EXCUSES[found]}, so "
                    "the search goes on. If you have changed the problem, name another file.",
                    InputWarning,
                    stacklevel=5,
                )
                return

    def _refusal(self, what: str) -> InputError:
        return InputError(
            f"the checkpoint {self._file.path} belongs to {what}. It is left as it is. To start "
            "a new search, name another file."
        )


def _problem_facts(problem: Problem) -> dict[str, Any]:
    return {
        "bounds": np.column_stack([problem.lower, problem.upper]).tolist(),
        "steps": problem.steps.tolist(),
        "log": problem.log.tolist(),
        "categorical": problem.categorical.tolist(),
        "objectives": problem.objectives,
        "maximize": np.asarray(problem.maximize, bool).tolist(),
        "constraints": problem.constrained,
        "tolerance": problem.tolerance,
    }


def _evaluate(problem: Problem, x: Array) -> Array:
    return _numbers(measure(problem, x[None]))


def _numbers(row: Row) -> Array:
    """Return a point's value, followed by the values of any constraints."""
    return np.concatenate([np.ravel(part) for part in join([row]) if part is not None])


def _advance(given: np.random.Generator, used: np.random.Generator) -> None:
    """Put the caller's generator in the state that a search without a checkpoint would leave."""
    given.bit_generator.state = used.bit_generator.state
    before, after = (_state(rng)["seeds"].get("n_children_spawned", 0) for rng in (given, used))
    if after > before:
        given.spawn(after - before)


def _state(rng: np.random.Generator) -> dict[str, Any]:
    """Return a generator's state in types that JSON can hold."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    seeds = getattr(rng.bit_generator.seed_seq, "state", {"entropy": 0})
    return plain({"seeds": seeds, "state": rng.bit_generator.state})


def _generator(state: dict[str, Any]) -> np.random.Generator:
    """Rebuild a generator from what `_state` returned."""
    name = state["state"]["bit_generator"]
    [kind] = [kind for kind in np.random.BitGenerator.__subclasses__() if kind.__name__ == name]
    source = kind(np.random.SeedSequence(**state["seeds"]))
    source.state = state["state"]
    return np.random.Generator(source)
