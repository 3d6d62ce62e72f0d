"""Fits imported runs into a study's blocks, and refuses runs that do not fit."""

import dataclasses
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np

from psoframe.core.digest import digest
from psoframe.core.errors import InputError, brief, suggest, within
from psoframe.core.sense import to_loss, to_value
from psoframe.core.task import Array
from psoframe.core.trace import TRACE, Trace, aocc
from psoframe.experiment.planning.definition import Entry, Experiment
from psoframe.experiment.planning.digits import Precision
from psoframe.experiment.planning.values import Budget
from psoframe.store.design import Block, Optimizer
from psoframe.store.record import ImportedRun, Outcome

_NEGLIGIBLE_ERROR = 1e-8  # COCO and the CEC competitions count a smaller error as 0.
_OPTIMUM_PRECISION = 1e-6  # Relative. A stated optimum is often printed with about seven digits.
_UNKNOWN_VIOLATION = 1e300  # An infeasible run ranks behind every run whose violation is known.


def with_imported_problems(experiment: Experiment, runs: Sequence[ImportedRun]) -> Experiment:
    """If the experiment names no problems, return it with the problems of the imported runs."""
    if experiment.problems or not runs:
        return experiment
    budgets: dict[tuple[str, int], list[int]] = {}
    for run in runs:
        if "dims" not in experiment.given_keys or run.dim in experiment.dims:
            found = budgets.setdefault((run.problem, run.dim), [])
            # A trace can be cut to any budget, but a final value belongs to its own.
            if run.budget and run.errors is None and "budget" not in experiment.given_keys:
                found.append(run.budget)
    problems = tuple(
        Entry(problem, dims=(dim,), budget=Budget.read(max(found)) if found else None)
        for (problem, dim), found in budgets.items()
    )
    return dataclasses.replace(experiment, problems=problems)


class Imported:
    """A study's imported optimizers, with their runs on each block.

    Args:
        labels: The labels of the optimizers that the study runs itself.
        spec_of: Returns a spec as a block would spell it, or None for text that is not a spec.
        optimum_of: Returns the optimum for a problem's spec, dimension and instance.

    Attributes:
        runs: The number of runs in each cell: the study's `runs` if that was given, and otherwise
            the smallest number that an imported optimizer has.
        cells: For each block, the store's key for each imported optimizer's runs.
        outcomes: The runs under each of those keys.
    """

    def __init__(
        self,
        runs: Sequence[ImportedRun],
        experiment: Experiment,
        blocks: list[Block],
        labels: list[str],
        spec_of: Callable[[str], str | None],
        optimum_of: Callable[[str, int, int], float | None],
    ) -> None:
        self._blocks, self._labels, self._first_instance = blocks, labels, experiment.first_instance
        self._spec_of, self._optimum_of = spec_of, optimum_of
        self._indices: dict[tuple[str, int], int | None] = {}
        self._notes: defaultdict[str, Counter[str]] = defaultdict(Counter)
        found: dict[str, defaultdict[int | None, list[ImportedRun]]] = {}
        for run in runs:
            with within(run.place):
                by_block = found.setdefault(run.optimizer.casefold(), defaultdict(list))
                by_block[self._block_index(run)].append(run)
        counts = [
            max((len(c) for b, c in cells.items() if b is not None), default=0)
            for cells in found.values()
        ]
        self.runs = experiment.runs
        if counts and all(counts) and "runs" not in experiment.given_keys:
            self.runs = min(counts)
        self.optimizers: list[Optimizer] = []
        self.cells: list[list[str]] = [[] for _ in blocks]
        self.outcomes: dict[str, list[Outcome]] = {}
        for cells in found.values():
            self._add(cells)

    def warnings(self) -> list[str]:
        """Return a warning for each assumption that was made, and for runs that were left out."""
        return [
            note.format(", ".join(f"{label} ({n:,})" for label, n in counts.items()))
            for note, counts in self._notes.items()
        ]

    def _blocks_named(self, name: str) -> list[Block]:
        """Match a name to labels exactly, then to labels and titles in any case, then to specs."""
        if found := [block for block in self._blocks if block.problem == name]:
            return found
        for block in self._blocks:
            if name.casefold() in (
                block.problem.casefold(),
                block.tags.get("title", "").casefold(),
            ):
                found.append(block)
        spec = None if found else self._spec_of(name)
        return found or [block for block in self._blocks if block.spec == spec]

    def _block_index(self, run: ImportedRun) -> int | None:
        """Return the index of a run's block.

        COCO's archives hold every problem, so a run from one that the study lacks gives None.
        """
        if (key := (run.problem, run.dim)) not in self._indices:
            blocks, named = self._blocks, self._blocks_named(run.problem)
            sized = [block for block in named if block.dim == run.dim]
            if len(sized) > 1:
                labels = " or ".join(repr(block.problem) for block in sized)
                raise InputError(f"{brief(run.problem)} may be {labels}. Name it by its label.")
            if not named and run.errors is None:
                hint = suggest(run.problem, {block.problem for block in blocks})
                raise InputError(f"the study has no problem {brief(run.problem)}. {hint}")
            if not sized and run.errors is None:
                raise InputError(
                    f"the study does not have {run.problem} in {run.dim} dimensions. "
                    "Add that to its dims, or take these rows out."
                )
            self._indices[key] = blocks.index(sized[0]) if sized else None
        return self._indices[key]

    def _add(self, cells: dict[int | None, list[ImportedRun]]) -> None:
        """Add one optimizer, given its runs by block."""
        everything = [run for cell in cells.values() for run in cell]
        first, label = everything[0], everything[0].optimizer
        if label.casefold() in map(str.casefold, self._labels):
            raise InputError(f"{first.place}: the study also runs a {label!r}. Rename one of them.")
        start = min(1, *(1 if run.run is None else run.run for run in everything))
        precision = Precision([run.written for run in everything if run.written is not None])
        for index, block in enumerate(self._blocks):
            if not (cell := cells.get(index)):
                raise InputError(
                    f"{first.place}: {label} has no runs on {block.name}. Add them, or take that "
                    "out of the study."
                )
            outcomes = []
            for number, run in enumerate(self._in_order(block, cell, start), start=1):
                with within(run.place):
                    outcome = self._outcome(block, number, run)
                rounding = precision.rounding(run.written)
                outcomes.append(dataclasses.replace(outcome, rounding=rounding))
            contents = [(repr(o), o.rounding, o.trace.tobytes().hex()) for o in outcomes]
            key = f"imported-{digest(contents)}"
            self.cells[index].append(key)
            self.outcomes[key] = outcomes
        source = ", ".join(dict.fromkeys(run.source for run in everything))
        traced = all(run.errors is not None for run in everything)
        summary = f"Imported from {source}."
        self.optimizers.append(Optimizer(label, label, summary, {}, False, [], source, traced))

    def _in_order(self, block: Block, cell: list[ImportedRun], start: int) -> list[ImportedRun]:
        """Return the runs that the study uses, in order. `start` is the first run's number.

        Among runs without numbers, those on the study's own instances come first.
        """
        first, label = self._first_instance, cell[0].optimizer
        batches: dict[int | None, str] = {}
        for run in (run for run in cell if run.run is None):
            if batches.setdefault(run.instance, run.batch) != run.batch:
                raise InputError(
                    f"{run.place}: {label} on {block.name} is also in {batches[run.instance]}. "
                    "Import one of them, or rename one."
                )
        own = range(first, first + self.runs)
        cell = sorted(cell, key=lambda run: run.instance not in own if run.run is None else run.run)
        for number, run in enumerate(cell, start=start):
            if run.run is not None and run.run != number:
                fault = f"run {run.run} twice" if run.run < number else f"no run {number}"
                raise InputError(
                    f"{run.place}: {label} has {fault} on {block.name}. Give each run one row, "
                    "numbered from 1."
                )
        if len(cell) < self.runs:
            raise InputError(
                f"{cell[-1].place}: {label} has no run {start + len(cell)} on {block.name}, and "
                f"the study has {self.runs} runs. Add what is missing, or set runs to {len(cell)}."
            )
        if extra := len(cell) - self.runs:
            note = f"Imported runs beyond the study's {self.runs} a block are left out: {{}}."
            self._notes[note][label] += extra
        return cell[: self.runs]

    def _outcome(self, block: Block, number: int, run: ImportedRun) -> Outcome:
        instance = self._first_instance + number - 1
        if block.instanced and run.instance is None and run.error is None:
            note = (
                "These imported runs state no instance, and are taken to be on the study's own: {}."
            )
            self._notes[note][run.optimizer] += 1
        elif block.instanced and not block.optimum_known and run.instance != instance:
            raise InputError(
                f"run {number} must be on instance {instance}, to pair with the others."
            )
        instance = run.instance or instance
        if run.failed:
            message = f"It is marked as failed in {run.source}."
            return Outcome(run=number, instance=instance, status="failed", message=message)
        if run.errors is None and (run.budget or 0) > block.budget:
            raise InputError(
                f"the run had {run.budget:,} evaluations, and the study gives {block.name} only "
                f"{block.budget:,}. A final value cannot be cut short, so raise the study's budget."
            )
        optimum = self._optimum_of(block.spec, block.dim, instance if block.instanced else 1)
        spent = min(run.budget or block.budget, block.budget)
        offset = to_loss(optimum or 0.0, block.maximize)
        if run.errors is not None:
            trace = _trace(run.errors[run.errors[:, 0] <= spent], offset)
        else:
            losses = [(spent, _loss(run, block, optimum))] if run.feasible else []
            trace = _trace(np.reshape(losses, (-1, 2)), 0.0)
        loss = trace["loss"].min(initial=math.inf).item()
        measured = optimum is not None and run.feasible
        if measured and loss < offset - _NEGLIGIBLE_ERROR and not block.best_known:
            note = "These imported values are rounded to beyond the optimum, and so count as 0: {}."
            self._notes[note][run.optimizer] += 1
        return Outcome(
            run=number,
            instance=instance,
            status="ok",
            evaluations=spent,
            best=to_value(loss, block.maximize) if run.feasible or run.best is None else run.best,
            feasible=run.feasible,
            violation=0.0 if run.feasible else _UNKNOWN_VIOLATION,
            optimum=optimum,
            error=max(loss - offset, 0.0) if measured else None,
            aocc=None if run.errors is None else aocc(trace, offset, block.budget),
            trace=trace,
        )


def _loss(run: ImportedRun, block: Block, optimum: float | None) -> float:
    """Return a run's final loss from its `best` or `error`, checked against `optimum`."""
    if math.inf in (run.best, run.error):
        return math.inf
    best = to_loss(run.best or 0.0, block.maximize)
    if optimum is None:
        if run.best is None:
            raise InputError(f"{run.problem} states no optimum, so it has no error. Give best.")
        return best
    offset = to_loss(optimum, block.maximize)
    if run.best is not None and run.error == 0 and best < offset and block.best_known:
        return best  # psoframe's own export gives a run that beats the optimum an error of 0.
    error = best - offset if run.error is None else run.error
    slack = _rounding(run.error) + _rounding(run.best) + _OPTIMUM_PRECISION * abs(optimum)
    slack += _NEGLIGIBLE_ERROR
    if error < -slack and not block.best_known:
        raise InputError(
            f"the run beats the optimum of {run.problem}, {optimum:.8g}. Check the problem, and "
            "that errors are in the column error and values in the column best."
        )
    if run.best is not None and abs(best - (offset + error)) > slack:
        raise InputError(
            f"best and error do not fit the optimum of {run.problem}, {optimum:.8g}. "
            "Check the problem and the instance, or keep one of the two columns."
        )
    return best if run.error is None else offset + error


def _rounding(value: float | None) -> float:
    """Return half a unit of the value's last digit. It is taken to have at least three digits."""
    if not value:
        return 0.0
    digits = Decimal(repr(value)).normalize()
    return 0.5 * 10.0 ** min(int(digits.as_tuple().exponent), digits.adjusted() - 2)


def _trace(rows: Array, offset: float) -> Trace:
    """Return the trace of improvements, given rows of (evaluations, loss - offset)."""
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    losses = rows[:, 1] + offset
    better = losses < np.minimum.accumulate(np.append(np.inf, losses))[:-1]
    trace = np.zeros(better.sum(), TRACE)
    trace["evaluation"], trace["loss"], trace["seconds"] = rows[better, 0], losses[better], np.nan
    return trace
