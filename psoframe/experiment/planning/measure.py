"""Settles whether the cells of an imported table are errors or values, if it does not say."""

import dataclasses
import math
from collections.abc import Sequence

from psoframe.core.errors import InputError
from psoframe.core.sense import to_loss
from psoframe.experiment.planning.digits import slack
from psoframe.store.design import Block
from psoframe.store.record import ImportedRun

Placed = tuple[ImportedRun, Block, float | None]
"""A run, with its block and the optimum of its instance."""

_ADVICE = "Add a column called measure, with the word error or value in every row."
_RECORD = 0.01  # a share of the optimum; the record on CEC2006's g22 is 0.0005 of it


def settle(table: Sequence[Placed]) -> tuple[list[ImportedRun], list[str]]:
    """Return the runs of one table with `best` or `error` set, and any warning of that choice.

    A value cannot beat the optimum, and an error cannot be negative. One cell that rules out one
    reading settles the whole table.

    Raises:
        InputError: Both readings are possible and give different errors, or neither is possible.
    """
    against: dict[str, list[ImportedRun]] = {"best": [], "error": []}
    matters = False
    for run, block, optimum in table:
        cell = run.value_or_error
        if cell is None or not math.isfinite(cell) or optimum is None:
            continue
        allowed = slack(optimum, cell)
        as_value = to_loss(cell, block.maximize) - to_loss(optimum, block.maximize)
        matters |= as_value != cell
        # A record may beat an optimum that is only the best known, but not by much.
        if as_value < -allowed - _RECORD * abs(optimum) * block.best_known:
            against["best"].append(run)
        if cell < -allowed:
            against["error"].append(run)
    if all(against.values()):
        raise InputError(
            f"{against['best'][0].place} cannot be a value, as it beats the optimum, and "
            f"{against['error'][0].place} cannot be an error, as it is negative. {_ADVICE}"
        )
    if matters and not any(against.values()):
        raise InputError(f"{table[0][0].batch}: its cells may be errors or values. {_ADVICE}")
    field, evidence = ("error", against["best"]) if against["best"] else ("best", against["error"])
    runs = [
        dataclasses.replace(run, **{field if optimum is not None else "best": run.value_or_error})  # type: ignore[arg-type]
        for run, _, optimum in table
    ]
    unproved = {run.optimizer for run in runs} - {run.optimizer for run in evidence}
    if not (matters and unproved):
        return runs, []
    return runs, [
        f"The cells of {', '.join(sorted(unproved))} in {runs[0].source} could be errors or "
        f"values. They are taken to be {'errors' if field == 'error' else 'values'}, like those "
        f"of {evidence[0].optimizer} in the same table."
    ]
