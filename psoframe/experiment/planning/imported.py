"""Fits imported runs into a study's blocks, and refuses runs that do not fit."""

import dataclasses
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import cast

import numpy as np

from psoframe.core.competitions import SOLVED
from psoframe.core.digest import digest
from psoframe.core.errors import InputError, listing, within
from psoframe.core.sense import to_loss, to_value
from psoframe.core.task import Array
from psoframe.core.trace import TRACE, Trace, aocc
from psoframe.experiment.planning.definition import Experiment
from psoframe.experiment.planning.digits import Precision, slack
from psoframe.experiment.planning.matching import BlockNames, folded
from psoframe.experiment.planning.measure import RunOnBlock, infer_measure
from psoframe.store.design import Block, Optimizer
from psoframe.store.record import ImportedRun, Outcome

_UNKNOWN_VIOLATION = 1e300  # An infeasible run ranks behind every run whose violation is known.


class Imported:
    """A study's imported optimizers, with their runs on each block.

    Args:
        labels: The labels of the optimizers that the study runs itself.
        spec_of: Returns a spec as a block would spell it, or None for text that is not a spec.
        optimum_of: Returns the optimum for a problem's spec, dimension and instance.
        unknown: Those of `blocks` whose problems are not installed.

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
        unknown: Sequence[Block] = (),
    ) -> None:
        self._unknown = {block.spec for block in unknown}
        self._blocks, self._labels, self._first_instance = blocks, labels, experiment.first_instance
        self._optimum_of = optimum_of
        self._notes: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._warnings = [note for run in runs for note in run.notes]
        found = self._by_optimizer_and_block(runs, BlockNames(blocks, spec_of))
        # Runs with numbers must all be there. Among COCO's, an unfinished one leaves a cell short.
        counts = [
            (max if cell[0].run is not None else min)(map(len, cells.values()))
            for cells in found.values()
            for cell in list(cells.values())[:1]
        ]
        self.runs = (
            min(counts) if counts and "runs" not in experiment.given_keys else experiment.runs
        )
        self.optimizers: list[Optimizer] = []
        self.cells: list[list[str]] = [[] for _ in blocks]
        self.outcomes: dict[str, list[Outcome]] = {}
        for cells in found.values():
            self._add(cells)

    def warnings(self) -> list[str]:
        """Return a warning for each assumption that was made, and for runs that were left out."""
        return self._warnings + [
            note.format(", ".join(f"{label} ({n:,})" for label, n in counts.items()))
            for note, counts in self._notes.items()
        ]

    def _by_optimizer_and_block(
        self, runs: Sequence[ImportedRun], names: BlockNames
    ) -> dict[str, dict[int, list[ImportedRun]]]:
        """Sort the runs into cells, and pass over those on blocks that the study does not have."""
        found: dict[str, dict[int, list[ImportedRun]]] = {}
        first_runs: dict[str, ImportedRun] = {}
        unsettled: defaultdict[str, list[RunOnBlock]] = defaultdict(list)
        others: dict[str, None] = {}

        def add(run: ImportedRun, index: int) -> None:
            found[folded(run.optimizer)].setdefault(index, []).append(run)

        for run in runs:
            found.setdefault(folded(run.optimizer), {})
            first_runs.setdefault(folded(run.optimizer), run)
            with within(run.place):
                index = names.index(run.problem, run.dim)
            if index is None:
                others[run.problem + (f" in {run.dim}-D" if run.dim else "")] = None
            elif self._blocks[index].senses:
                raise InputError(
                    f"{run.place}: {self._blocks[index].problem} has several objectives, and only "
                    "runs with one can be imported. Leave that problem out."
                )
            elif run.value_or_error is None:
                add(run, index)
            else:
                block, number = self._blocks[index], max(run.run or 1, 1)
                optimum = self._optimum(block, run.instance or self._first_instance + number - 1)
                unsettled[run.batch].append((run, block, optimum))
        for table in unsettled.values():
            settled, warnings = infer_measure(table)
            self._warnings += warnings
            for run in settled:
                add(run, cast(int, names.index(run.problem, run.dim)))
        passed_over = listing(list(others), 5)
        for label, cells in found.items():
            if missing := [block for i, block in enumerate(self._blocks) if i not in cells]:
                hint = f" The study does not have these: {passed_over}." if others else ""
                raise InputError(
                    f"{first_runs[label].place}: {first_runs[label].optimizer} has no runs on "
                    f"{missing[0].name}. Add them, or take that out of the study.{hint}"
                )
        if others:
            self._warnings.append(
                f"Imported runs that are not part of the study are left out: {passed_over}."
            )
        return found

    def _optimum(self, block: Block, instance: int) -> float | None:
        if block.spec in self._unknown:
            return 0.0 if block.optimum_known else None
        return self._optimum_of(block.spec, block.dim, instance if block.instanced else 1)

    def _add(self, cells: dict[int, list[ImportedRun]]) -> None:
        """Add one optimizer, given its runs by block."""
        everything = [run for cell in cells.values() for run in cell]
        first, label = everything[0], everything[0].optimizer
        if folded(label) in map(folded, self._labels):
            raise InputError(f"{first.place}: the study also runs a {label!r}. Rename one of them.")
        start = min(1, *(1 if run.run is None else run.run for run in everything))
        precision = Precision([run.written for run in everything if run.written is not None])
        for index, block in enumerate(self._blocks):
            outcomes = []
            for number, run in enumerate(self._in_order(block, cells[index], start), start=1):
                with within(run.place):
                    outcome = self._outcome(block, number, run)
                written = run.written
                if run.checkpoints and block.budget < run.checkpoints[-1]:  # The run was cut short.
                    error = outcome.error or math.inf
                    written = Decimal(f"{error:.9e}") if math.isfinite(error) else None
                rounding = precision.rounding(written)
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
        if block.instanced and run.instance is None and run.error is None and run.errors is None:
            note = (
                "These imported runs state no instance, and are taken to be on the study's own: {}."
            )
            self._notes[note][run.optimizer] += 1
        elif block.instanced and not block.optimum_known and run.instance != instance:
            raise InputError(
                f"run {number} must be on instance {instance}, to pair with the others."
            )
        if (
            run.maximize
            and run.errors is None
            and not (block.maximize or block.spec in self._unknown)
        ):
            raise InputError(f"the run is marked as maximize, but {block.problem} is minimised.")
        instance = run.instance or instance
        if run.failed:
            message = f"It is marked as failed in {run.source}."
            return Outcome(run=number, instance=instance, status="failed", message=message)
        if run.errors is None and (run.budget or 0) > block.budget:
            raise InputError(
                f"the run had {run.budget:,} evaluations, and the study gives {block.name} only "
                f"{block.budget:,}. A final value cannot be cut short, so raise the study's budget."
            )
        optimum = self._optimum(block, instance)
        if block.spec in self._unknown and block.optimum_known:  # Its true optimum is not 0.
            run = dataclasses.replace(run, best=None)
        spent = min(run.budget or block.budget, block.budget)
        offset = to_loss(optimum or 0.0, block.maximize)
        if run.errors is not None:
            trace = _trace(
                run.errors[run.errors[:, 0] <= spent], offset * (not run.errors_are_losses)
            )
            self._note_checkpoints(run, block)
        else:
            losses = [(spent, _loss(run, block, optimum))] if run.feasible else []
            trace = _trace(np.reshape(losses, (-1, 2)), 0.0)
        loss = trace["loss"].min(initial=math.inf).item()
        measured = optimum is not None and run.feasible
        if measured and loss < offset - SOLVED and not (block.best_known or run.exported):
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
            has_cec_checkpoints=run.checkpoints[-1:] == (block.budget,),
        )

    def _note_checkpoints(self, run: ImportedRun, block: Block) -> None:
        """Warn of what a run lacks if its errors are known only at a competition's checkpoints."""
        if not run.checkpoints:
            return
        note = (
            "These imported runs give their errors only at a competition's checkpoints, so their "
            "curves and AOCC understate their progress: {}."
        )
        self._notes[note][run.optimizer] += 1
        if block.budget < run.checkpoints[-1]:
            note = "These imported runs had a larger budget than the study, and are cut off"
            if block.budget not in run.checkpoints:
                note += " at the last checkpoint within its budget, so their errors may be too high"
            self._notes[f"{note}: {{}}."][run.optimizer] += 1


def _loss(run: ImportedRun, block: Block, optimum: float | None) -> float:
    """Return a run's final loss from its `best` or `error`, checked against `optimum`."""
    if math.inf in (run.best, run.error):
        return math.inf
    best = to_loss(run.best or 0.0, block.maximize)
    if optimum is None:
        if run.best is None:
            raise InputError(
                f"no optimum of {run.problem} is known, so it has no error. Give best."
            )
        return best
    offset = to_loss(optimum, block.maximize)
    if (
        run.best is not None
        and run.error == 0
        and best < offset
        and (block.best_known or run.exported)
    ):
        return best  # psoframe's own export gives a run that beats the optimum an error of 0.
    error = best - offset if run.error is None else run.error
    allowed = slack(optimum, run.error, run.best)
    if error < -allowed and not block.best_known:
        raise InputError(
            f"the run beats the optimum of {run.problem}, {optimum:.8g}. Check the problem, and "
            "that errors are in the column error and values in the column best."
        )
    if run.best is not None and abs(best - (offset + error)) > allowed:
        raise InputError(
            f"best and error do not fit the optimum of {run.problem}, {optimum:.8g}. "
            "Check the problem and the instance, or keep one of the two columns."
        )
    return best if run.error is None else offset + error


def _trace(rows: Array, offset: float) -> Trace:
    """Return the trace of improvements, given rows of (evaluations, loss - offset)."""
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    losses = rows[:, 1] + offset
    better = losses < np.minimum.accumulate(np.append(np.inf, losses))[:-1]
    trace = np.zeros(better.sum(), TRACE)
    trace["evaluation"], trace["loss"], trace["seconds"] = rows[better, 0], losses[better], np.nan
    return trace
