"""The records that describe a run, whether psoframe ran it or imported it."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal

import numpy as np

from psoframe.core.spread import Spread
from psoframe.core.task import Array
from psoframe.core.trace import TRACE, Trace
from psoframe.store.schema import FORMAT_1_COLUMNS

_LONGEST_CAUSE = 600  # characters; a judgement of what a warning or a CSV cell can hold


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The result of one run, as a worker reports it and the store keeps it.

    `Record` adds the labels of the optimizer and the problem, and describes every field.
    """

    run: int
    instance: int
    status: Literal["ok", "failed"]
    evaluations: int = 0
    outside: int = 0
    best: float | None = None
    feasible: bool = False
    violation: float | None = None
    optimum: float | None = None
    error: float | None = None
    aocc: float | None = None
    seconds: float = 0.0
    objective_seconds: float = 0.0
    repeatable: bool | None = None
    message: str = field(default="", repr=False)
    x: Array | None = field(default=None, repr=False, compare=False)
    trace: Trace = field(default_factory=lambda: np.empty(0, TRACE), repr=False, compare=False)
    versions: dict[str, str] = field(default_factory=dict, repr=False)
    fresh_evaluations: int = field(default=0, repr=False)
    spread: Spread | None = field(default=None, repr=False, compare=False)
    rounding: float = field(default=0.0, repr=False)
    has_cec_checkpoints: bool = field(default=False, repr=False)
    objectives: int = field(default=1, repr=False)
    front: Array | None = field(default=None, repr=False, compare=False)
    front_history: Array | None = field(default=None, repr=False, compare=False)
    ideal: Array | None = field(default=None, repr=False, compare=False)
    nadir: Array | None = field(default=None, repr=False, compare=False)
    igd_plus: float | None = field(default=None, repr=False)

    @property
    def cause(self) -> str:
        """The last line of `message`, which names the cause of a failure, cut if it is long."""
        line = self.message.strip().rpartition("\n")[2]
        return line if len(line) <= _LONGEST_CAUSE else line[: _LONGEST_CAUSE - 3] + "..."


@dataclass(frozen=True, kw_only=True)
class Record(Outcome):
    """One run of one optimizer on one problem, as `Results.runs` lists it.

    Attributes:
        optimizer, problem: Their labels in the experiment.
        dim: The number of variables.
        budget: The evaluations that the run was allowed.
        run: The run's number, counted from 1.
        instance: The instance of the problem that it ran on.
        status: `"ok"`, or `"failed"` if the run raised an error, crashed or timed out.
        evaluations: The evaluations that it spent, including those counted in `outside`.
        outside: How many of its points lay outside the box. Each cost an evaluation and got no
            value.
        x: The best point, or None if there is none.
        best: The objective's value at `x`, not negated for a maximised problem. None if the run
            failed.
        feasible: Whether `x` satisfies the constraints.
        violation: How far `x` is from satisfying the constraints; None if the run failed. It is
            1e300 for an imported run that is only known to be infeasible.
        optimum: The best possible value on this instance, or None if it is unknown.
        error: How far `best` falls short of `optimum`. None if the optimum is unknown or `x` is
            infeasible.
        aocc: The area over the convergence curve: the share of 51 error targets reached, averaged
            over the budget. It runs from 0 to 1, and higher is better. None if the optimum or the
            run's improvements are unknown.
        seconds: The wall time of the run.
        objective_seconds: The part of `seconds` that was spent in the objective.
        repeatable: Whether a replay of the run's start gave the same points. It is checked only for
            a rival's first run, and is otherwise None.
        message: The traceback or other cause of a failure. For a noisy run, it may say that some
            fresh evaluations gave no value. Otherwise it is empty.
        trace: The run's improvements, as a structured array with the fields `evaluation`, `loss`
            and `seconds`. A loss is a feasible value, negated if the problem is maximised. A long
            trace is thinned.
        spread: How far apart the points lay during the run, as a structured array with the fields
            `evaluation` and `spread`. None for a run that was imported, or stored in format 1.
        versions: The versions of Python and of the packages that produced the run, by name.
        fresh_evaluations: On a noisy problem, the number of new evaluations of `x` of which `best`
            is the mean. Otherwise 0.
        has_cec_checkpoints: Whether `trace` is exact at the checkpoints of a CEC competition.
        rounding: For an imported final value, how far it may be from the true one: half a unit of
            its file's last digit. Otherwise 0.
        objectives: The number of objectives. If it is 1, the fields below are None.
        front: The values of the run's nondominated feasible points, one row for each, in the
            problem's own senses. `x` then has the points in the same rows. `best` is the front's
            hypervolume, `optimum` is the best known hypervolume, and `error` is the gap between
            them.
        ideal, nadir: The values that were scaled to 0 and 1 for the hypervolume.
        igd_plus: The front's IGD+ on that scale. None unless the problem states its true front.
        front_history: How the front grew. Each row has an evaluation's number, its seconds and its
            losses.

    Examples:
        >>> import psoframe
        >>> results = psoframe.compare("pso", "sphere", dims=2, budget=200, runs=1, jobs=1)
        >>> record = results.runs[0]
        >>> record.optimizer, record.status, record.evaluations, record.x.shape
        ('pso', 'ok', 200, (2,))
        >>> bool(record.trace["loss"][-1] == record.best)
        True
    """

    __module__ = "psoframe"

    optimizer: str
    problem: str
    dim: int
    budget: int

    def __setstate__(self, state: dict[str, Any] | list[Any]) -> None:
        # A pickle of format 1 lists the values alone, in this order.
        names = (*FORMAT_1_COLUMNS, "optimizer", "problem", "dim", "budget")
        vars(self).update(zip(names, state, strict=True) if isinstance(state, list) else state)


@dataclass(frozen=True)
class Probe:
    """A point that was evaluated, kept so that a later command can tell if the problem changed.

    Attributes:
        run: The number of the run on whose problem it was evaluated.
        x: The point.
        measured: Its value in each objective, and then its violation.
        noisy: Whether evaluating the point again gave other values.
    """

    run: int
    x: tuple[float, ...]
    measured: tuple[float, ...]
    noisy: bool = False


@dataclass
class Provenance:
    """What produced the runs of one cell, which is one optimizer on one block.

    Attributes:
        cell: The cell's key in the store.
        request: A digest of what the user asked for. One request gets a new cell whenever the code
            behind it changes.
        dependencies: Maps each file, library and function that the runs used to its fingerprint.
        probe: The best point of the cell's block, once all the block's runs have finished.
        references: Random points. They and `probe` are evaluated again before the runs are reused.
    """

    cell: str
    request: str
    dependencies: dict[str, str]
    probe: Probe | None = None
    references: tuple[Probe, ...] = ()


@dataclass(frozen=True, kw_only=True, slots=True)
class ImportedRun:
    """A run that was made elsewhere, as its file states it.

    Attributes:
        source: The name of the file, folder or archive that the user gave.
        place: The file and the line, for error messages.
        optimizer: The optimizer's label.
        problem: A label, a title or a spec.
        dim: The number of variables, or None if the file does not state it.
        batch: The table or the folder that the run belongs to, which tells experiments apart.
        run: The run's number. None if the file has no numbers, and its runs count in their order.
        instance: The problem's instance, if the file states it.
        budget: The evaluations that the run was allowed or spent, if the file states them.
        best, error: The final value and the final error. Anything that is not finite is `inf`.
        value_or_error: A final result of which the table does not say which of the two it is.
        written: The final result with the digits that the file shows. None if the number cannot
            have been rounded.
        failed, feasible: How the run ended.
        maximize: Whether higher values are better. It matters only for an unknown problem.
        exported: Whether psoframe wrote the table, so that `best` is known to be right.
        errors: Rows of a count of evaluations and the best error by then. None if only the final
            result is known. If the problem states no optimum, the rows hold losses.
        errors_are_losses: The rows hold losses even if the problem states an optimum.
        checkpoints: If the file has rows only at fixed counts of evaluations, those counts.
        notes: Warnings about the run's source, such as of a file that was passed over.
    """

    source: str
    place: str
    optimizer: str
    problem: str
    dim: int | None
    batch: str = ""
    run: int | None = None
    instance: int | None = None
    budget: int | None = None
    best: float | None = None
    error: float | None = None
    value_or_error: float | None = None
    written: Decimal | None = None
    failed: bool = False
    feasible: bool = True
    maximize: bool = False
    exported: bool = False
    errors: Array | None = None
    errors_are_losses: bool = False
    checkpoints: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
