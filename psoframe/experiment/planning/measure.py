"""Settles whether the cells of an imported table are errors or values, if it does not say."""

import dataclasses
import math
from collections.abc import Sequence

from psoframe.core.errors import InputError
from psoframe.core.sense import to_loss
from psoframe.experiment.planning.digits import slack
from psoframe.store.design import Block
from psoframe.store.record import ImportedRun

RunOnBlock = tuple[ImportedRun, Block, float | None]
"""A run, with its block and the optimum of its instance."""

_ADVICE = "Add a column called measure, with the word error or value in every row."
_BEST_KNOWN_MARGIN = 0.01  # a share of the optimum; the record on CEC2006's g22 is 0.0005 of it


def infer_measure(table: Sequence[RunOnBlock]) -> tuple[list[ImportedRun], list[str]]:
    """Return the runs of one table with `best` or `error` set, and any warning of that choice.

    A value cannot beat the optimum, and an error cannot be negative. If any cell is better than the
    optimum, all cells are read as errors. If any is negative, all are read as values.

    Raises:
        InputError: Both readings are possible and give different errors, or neither is possible.
    """
    ruled_out_by: dict[str, list[ImportedRun]] = {"best": [], "error": []}
    readings_differ = False
    for run, block, optimum in table:
        cell = run.value_or_error
        if cell is None or not math.isfinite(cell) or optimum is None:
            continue
        allowed = slack(optimum, cell)
        as_value = to_loss(cell, block.maximize) - to_loss(optimum, block.maximize)
        readings_differ |= as_value != cell
        # A record may beat an optimum that is only the best known, but not by much.
        if as_value < -allowed - _BEST_KNOWN_MARGIN * abs(optimum) * block.best_known:
            ruled_out_by["best"].append(run)
        if cell < -allowed:
            ruled_out_by["error"].append(run)
    if all(ruled_out_by.values()):
        raise InputError(
            f"{ruled_out_by['best'][0].place} cannot be a value, as it beats the optimum, and "
            f"{ruled_out_by['error'][0].place} cannot be an error, as it is negative. {_ADVICE}"
        )
    if readings_differ and not any(ruled_out_by.values()):
        raise InputError(f"{table[0][0].batch}: its cells may be errors or values. {_ADVICE}")
    field, evidence = (
        ("error", ruled_out_by["best"]) if ruled_out_by["best"] else ("best", ruled_out_by["error"])
    )
    runs = [
        dataclasses.replace(run, **{field if optimum is not None else "best": run.value_or_error})  # type: ignore[arg-type]
        for run, _, optimum in table
    ]
    if not readings_differ:
        return runs, []
    kind, cause = ("errors", "beat the optimum") if field == "error" else ("values", "are negative")
    return runs, [
        f"The {len(runs):,} cells of a table in {runs[0].source} are all read as {kind}, because "
        f"{len(evidence):,} of them {cause}, the first from {evidence[0].optimizer} on "
        f"{evidence[0].problem}. A column measure would state this for each row."
    ]
