"""Gives runs from elsewhere their place in a study, and refuses those that do not fit it."""

import dataclasses
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np

from psoframe.core.digest import digest
from psoframe.core.errors import InputError, brief, suggest, within
from psoframe.core.task import Array
from psoframe.core.trace import TRACE, Trace, aocc
from psoframe.experiment.planning.definition import Entry, Experiment
from psoframe.experiment.planning.values import Budget
from psoframe.store.design import Block, Design, Optimizer
from psoframe.store.record import ImportedRun, Outcome


def completed(experiment: Experiment, runs: Sequence[ImportedRun]) -> Experiment:
    """The experiment, with the problems of the imported runs if it names none itself."""
    if experiment.problems or not runs:
        return experiment
    budgets: dict[tuple[str, int], list[int]] = {}
    for run in runs:
        if "dims" not in experiment.stated or run.dim in experiment.dims:
            stated = run.budget and run.errors is None and "budget" not in experiment.stated
            budgets.setdefault((run.problem, run.dim), []).extend([run.budget or 0] * bool(stated))
    problems = tuple(
        Entry(problem, dims=(dim,), budget=Budget.read(max(found)) if found else None)
        for (problem, dim), found in budgets.items()
    )
    return dataclasses.replace(experiment, problems=problems)


class Imported:
    """The imported optimizers of a study, with their runs on each of its blocks.

    Args:
        spec_of: Spells a spec as the blocks' are, or gives None for text that is none.
        optimum_of: The optimum of a block's instance.

    Attributes:
        runs: How many each has on a block: as the study states, or else as many as the files have.
        cells: The key of each optimizer's runs, by block.
        outcomes: The runs, by that key.
    """

    def __init__(
        self,
        runs: Sequence[ImportedRun],
        design: Design,
        stated: bool,
        spec_of: Callable[[str], str | None],
        optimum_of: Callable[[Block, int], float | None],
    ) -> None:
        self._design, self._spec_of, self._optimum_of = design, spec_of, optimum_of
        self._blocks: dict[tuple[str, int], int | None] = {}
        self._notes: defaultdict[str, Counter[str]] = defaultdict(Counter)
        found: dict[str, defaultdict[int | None, list[ImportedRun]]] = {}
        for run in runs:
            with within(run.place):
                found.setdefault(run.optimizer.casefold(), defaultdict(list))[
                    self._block(run)
                ].append(run)
        counts = [
            max((len(c) for b, c in cells.items() if b is not None), default=0)
            for cells in found.values()
        ]
        self.runs = design.runs if stated or not all(counts) else min(counts, default=design.runs)
        self.optimizers: list[Optimizer] = []
        self.cells: list[list[str]] = [[] for _ in design.blocks]
        self.outcomes: dict[str, list[Outcome]] = {}
        for cells in found.values():
            self._add(cells)

    def warnings(self) -> list[str]:
        """What was assumed or left out."""
        return [
            note.format(", ".join(f"{label} ({n:,})" for label, n in counts.items()))
            for note, counts in self._notes.items()
        ]

    def _block(self, run: ImportedRun) -> int | None:
        """None for COCO's data on a block that the study lacks, as archives hold every block."""
        if (key := (run.problem, run.dim)) not in self._blocks:
            blocks, text = self._design.blocks, run.problem.casefold()
            named = (
                [b for b in blocks if b.problem == run.problem]
                or [
                    b
                    for b in blocks
                    if text in (b.problem.casefold(), b.tags.get("title", "").casefold())
                ]
                or [b for spec in [self._spec_of(run.problem)] for b in blocks if b.spec == spec]
            )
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
            self._blocks[key] = blocks.index(sized[0]) if sized else None
        return self._blocks[key]

    def _add(self, cells: dict[int | None, list[ImportedRun]]) -> None:
        everything = [run for cell in cells.values() for run in cell]
        first, label = everything[0], everything[0].optimizer
        if label.casefold() in map(str.casefold, self._design.labels):
            raise InputError(f"{first.place}: the study also runs a {label!r}. Rename one of them.")
        start = min(1, *(1 if run.run is None else run.run for run in everything))
        for index, block in enumerate(self._design.blocks):
            if not (cell := cells.get(index)):
                raise InputError(
                    f"{first.place}: {label} has no runs on {block.name}. Add them, or take that "
                    "out of the study."
                )
            outcomes = []
            for number, run in enumerate(self._in_order(block, cell, start), start=1):
                with within(run.place):
                    outcomes.append(self._outcome(block, number, run))
            key = f"imported-{digest([(repr(o), o.trace.tobytes().hex()) for o in outcomes])}"
            self.cells[index].append(key)
            self.outcomes[key] = outcomes
        source = ", ".join(dict.fromkeys(run.source for run in everything))
        traced = all(run.errors is not None for run in everything)
        summary = f"Imported from {source}."
        self.optimizers.append(Optimizer(label, label, summary, {}, False, [], source, traced))

    def _in_order(self, block: Block, cell: list[ImportedRun], start: int) -> list[ImportedRun]:
        """The study's number of runs. Those without numbers give it its own instances first."""
        first, label = self._design.first_instance, cell[0].optimizer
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
            self._notes[
                f"Imported runs beyond the study's {self.runs} a block are left out: {{}}."
            ][label] += extra
        return cell[: self.runs]

    def _outcome(self, block: Block, number: int, run: ImportedRun) -> Outcome:
        instance = self._design.first_instance + number - 1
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
        optimum, sign = self._optimum_of(block, instance), -1.0 if block.maximize else 1.0
        spent, offset = min(run.budget or block.budget, block.budget), sign * (optimum or 0.0)
        if run.errors is not None:
            trace = _trace(run.errors[run.errors[:, 0] <= spent], offset)
        else:
            losses = [(spent, _loss(run, sign, optimum))] if run.feasible else []
            trace = _trace(np.reshape(losses, (-1, 2)), 0.0)
        loss = trace["loss"].min(initial=math.inf).item()
        measured = optimum is not None and run.feasible
        if measured and loss < offset - 1e-8:
            note = "These imported values are rounded to beyond the optimum, and so count as 0: {}."
            self._notes[note][run.optimizer] += 1
        return Outcome(
            run=number,
            instance=instance,
            status="ok",
            evaluations=spent,
            best=sign * loss if run.feasible or run.best is None else run.best,
            feasible=run.feasible,
            violation=0.0 if run.feasible else 1e300,  # unknown, so behind all that are known
            optimum=optimum,
            error=max(loss - offset, 0.0) if measured else None,
            aocc=None if run.errors is None else aocc(trace, offset, block.budget),
            trace=trace,
        )


def _loss(run: ImportedRun, sign: float, optimum: float | None) -> float:
    """The final value with lower better, from `best` or `error`, where it fits the optimum."""
    if math.inf in (run.best, run.error):
        return math.inf
    if optimum is None:
        if run.best is None:
            raise InputError(f"{run.problem} states no optimum, so it has no error. Give best.")
        return sign * run.best
    error = sign * ((run.best or 0.0) - optimum) if run.error is None else run.error
    slack = _rounding(run.error) + _rounding(run.best) + 1e-6 * abs(optimum) + 1e-8
    if error < -slack:
        raise InputError(
            f"the run beats the optimum of {run.problem}, {optimum:.8g}. Check the problem, and "
            "that errors stand under error and values under best."
        )
    loss = sign * optimum + error
    if run.best is not None and abs(sign * run.best - loss) > slack:
        raise InputError(
            f"best and error do not fit the optimum of {run.problem}, {optimum:.8g}. "
            "Check the problem and the instance, or keep one of the two columns."
        )
    return sign * run.best if run.error is None and run.best is not None else loss


def _rounding(value: float | None) -> float:
    """Half a unit of its last digit, if it has three at least."""
    if not value:
        return 0.0
    digits = Decimal(repr(value)).normalize()
    return 0.5 * 10.0 ** min(int(digits.as_tuple().exponent), digits.adjusted() - 2)


def _trace(rows: Array, offset: float) -> Trace:
    """The improvements among rows of evaluations and values."""
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    losses = rows[:, 1] + offset
    better = losses < np.minimum.accumulate(np.append(np.inf, losses))[:-1]
    trace = np.zeros(better.sum(), TRACE)
    trace["evaluation"], trace["loss"], trace["seconds"] = rows[better, 0], losses[better], np.nan
    return trace
