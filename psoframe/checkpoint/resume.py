"""Goes on from a checkpoint by replay: the optimizer starts again and is sent stored values."""

import math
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
from psoframe.core.task import Array
from psoframe.host.libraries import is_library_module
from psoframe.host.user_files import lasting_name
from psoframe.provenance.dependencies import file_mark
from psoframe.provenance.fingerprint import Fingerprint

_NOISY_DRAWS = 6


class Diverged(BaseException):
    """The optimizer yields other points than the checkpoint has."""


def resumed(
    path: Path,
    problem: Problem,
    asked: dict[str, Any],
    rng: np.random.Generator,
    starts: Array | None,
    search: Callable[[np.random.Generator, Array | None, "Resumption"], Result],
) -> Result:
    """The result of `search`, which evaluates only what the checkpoint at `path` lacks."""
    if not isinstance(asked["seed"], int | None):  # a generator, or what makes one
        asked = asked | {"seed": digest(_state(rng))}
    with open_checkpoint(path) as file:
        resumption = Resumption(file, problem, asked, rng)
        try:
            result = search(used := resumption.generator(), starts, resumption)
        except Diverged:
            resumption.restart()
            warnings.warn(
                f"the optimizer does not repeat the points in {path}, as can happen with another "
                "release or library. They count as spent, and it begins anew from their best.",
                InputWarning,
                stacklevel=3,
            )
            result = search(used := resumption.generator(), starts, resumption)
        finally:
            resumption.close()
    if asked["seed"] is not None:
        _advance(rng, used)
    return result


class Resumption:
    """One call of `minimize` on a checkpoint.

    Args:
        search: The arguments that choose the points: the optimizer, its budget, seed and starts.
    """

    def __init__(
        self,
        file: CheckpointFile,
        problem: Problem,
        search: dict[str, Any],
        rng: np.random.Generator,
    ) -> None:
        self._file, self._problem, self._search = file, problem, search
        self._place, self._added = 0, False
        shape = _shape(problem)
        if file.header is None:
            file.begin({"problem": shape, "search": search, "generator": _state(rng)})
        header: Any = file.header
        self._header = header
        for name in (name for name in shape if header["problem"].get(name) != shape[name]):
            raise self._refusal(f"another problem: it differs in its {name}")
        if search["seed"] not in (None, header["search"]["seed"]):
            raise self._refusal("a search with another seed")
        self._fingerprint = _fingerprint(problem)
        known = self._fingerprint is not None and self._fingerprint in file.objectives
        if not (known or self._values_agree()):
            raise self._refusal("another problem: a stored point now has another value")

    @property
    def replaying(self) -> bool:
        """Whether this call has yet to evaluate anything."""
        return not self._added

    def generator(self) -> np.random.Generator:
        """The random stream as it was at the start."""
        return _generator(self._header["generator"])

    def earlier(self, most: int) -> tuple[Array, Measured] | None:
        """The evaluations from before the optimizer last began anew."""
        found = self._file.earlier[:most]
        return (np.array([x for x, _ in found]), join(row for _, row in found)) if found else None

    def measure(self, inner: Measure) -> Measure:
        """`inner`, for the points that the file lacks; they are added as they finish."""

        def stored_first(problem: Problem, points: Array, keep: Keep) -> Measured:
            first, rows = self._place, dict[int, Row]()
            self._place += len(points)
            for index, point in enumerate(points):
                if stored := self._file.evaluations.get(first + index):
                    if not np.array_equal(stored[0], point):
                        raise Diverged
                    rows[index] = stored[1]
            for item in rows.items():
                keep(*item)
            missing = [index for index in range(len(points)) if index not in rows]

            def add(number: int, row: Row) -> None:
                self._file.add_objective(self._fingerprint)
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
        """After `Diverged`. The same call can diverge under another release or another BLAS."""
        given = {name: value for name, value in self._search.items() if name != "seed"}
        for name in (
            name for name, value in given.items() if self._header["search"][name] != value
        ):
            raise self._refusal(f"a search with another {name}, which has other points")
        self._file.restart()
        self._place = 0

    def close(self) -> None:
        """An objective may keep a count or a log. The next call in this process meets it so."""
        if self._added:
            self._file.add_objective(_fingerprint(self._problem))

    def _values_agree(self) -> bool:
        """Code or data has changed. If that was a mere repair, the values have not."""
        sign = -1 if self._problem.maximize else 1
        stored = [
            (x, join([row])) for x, row in (*self._file.earlier, *self._file.evaluations.values())
        ]
        if not stored:
            return True
        stored.sort(
            key=lambda pair: v if math.isfinite(v := sign * pair[1].values[0]) else math.inf
        )
        # The median too, since at the best point every multiple of an objective may be about 0.
        x, then = stored[sum(math.isfinite(row.values[0]) for _, row in stored) // 2]
        if _same(now := measure(self._problem, x[None]), then):
            return _same(measure(self._problem, stored[0][0][None]), stored[0][1], then.values[0])
        if _same(measure(self._problem, x[None]), now):
            return False
        draws = measure(self._problem, np.tile(x, (_NOISY_DRAWS, 1))).values
        if not abs(then.values[0] - draws.mean()) <= 8 * draws.std(ddof=1):
            return False
        warnings.warn(
            f"the objective is noisy, and may have changed since {self._file.path} was written. "
            "A stored value lies within its noise, so the search goes on.",
            InputWarning,
            stacklevel=5,
        )
        return True

    def _refusal(self, what: str) -> InputError:
        return InputError(
            f"the checkpoint {self._file.path} is of {what}. It is left as it is; to start anew, "
            "name another file."
        )


def _shape(problem: Problem) -> dict[str, Any]:
    return {
        "bounds": np.column_stack([problem.lower, problem.upper]).tolist(),
        "steps": problem.steps.tolist(),
        "log": problem.log.tolist(),
        "categorical": problem.categorical.tolist(),
        "maximize": bool(problem.maximize),
        "constraints": problem.constrained,
        "tolerance": problem.tolerance,
    }


def _same(first: Measured, second: Measured, usual: float = 0.0) -> bool:
    """To rounding. Near an optimum, that is relative to a `usual` value."""
    slack = 1e-14 * abs(usual) if math.isfinite(usual) else 0.0
    return all(
        a is b or (a.shape == b.shape and np.allclose(a, b, 1e-12, slack, equal_nan=True))  # type: ignore[union-attr, arg-type]
        for a, b in zip(first, second, strict=True)
    )


def _fingerprint(problem: Problem) -> str | None:
    """None if the functions import some of the user's code only when they run."""
    found = Fingerprint((problem.function, problem.constraints, problem.equalities))
    if not all(map(is_library_module, found.late)):
        return None
    values = sorted((lasting_name(at[0]), at[1], mark) for at, mark in found.digests.items())
    return digest(found.own, values, sorted(map(file_mark, found.files)))


def _advance(given: np.random.Generator, used: np.random.Generator) -> None:
    """Leave the caller's generator as a search without a checkpoint would."""
    given.bit_generator.state = used.bit_generator.state
    before, after = (_state(rng)["seeds"].get("n_children_spawned", 0) for rng in (given, used))
    if after > before:
        given.spawn(after - before)


def _state(rng: np.random.Generator) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    seeds = getattr(rng.bit_generator.seed_seq, "state", {"entropy": 0})
    return plain({"seeds": seeds, "state": rng.bit_generator.state})


def _generator(state: dict[str, Any]) -> np.random.Generator:
    name = state["state"]["bit_generator"]
    [kind] = [kind for kind in np.random.BitGenerator.__subclasses__() if kind.__name__ == name]
    source = kind(np.random.SeedSequence(**state["seeds"]))
    source.state = state["state"]
    return np.random.Generator(source)
