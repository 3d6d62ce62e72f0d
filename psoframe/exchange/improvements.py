"""What the formats of IOHprofiler and COCO share: a row for each improvement of a run."""

import re

from psoframe.core.sense import to_loss
from psoframe.store.design import Block
from psoframe.store.record import Record

Cells = list[tuple[Block, list[Record]]]
"""The blocks of one function, each with one optimizer's runs on it."""

_NO_VALUE = 1e300
"""Stands for "no value yet". Both formats need a finite number for the first evaluation."""

_LONGEST_SLUG = 40  # characters; a judgement that keeps paths short


def slug(label: str) -> str:
    """Return a form of the label that is safe in a file's name."""
    return re.sub(r"[^A-Za-z0-9]+", "_", label).strip("_")[:_LONGEST_SLUG] or "optimizer"


def improvements(block: Block, run: Record) -> list[tuple[int, float]]:
    """Return rows of an evaluation and the best error by then (the loss, with no optimum).

    The first and the last evaluation always have a row. A failed run spends its budget and reaches
    nothing, because leaving it out would flatter the optimizer.
    """
    if run.status == "failed":
        return sorted({1: _NO_VALUE, run.budget: _NO_VALUE}.items())
    offset = to_loss(run.optimum or 0.0, block.maximize)
    errors = (run.trace["loss"] - offset).clip(0 if block.optimum_known else -_NO_VALUE, _NO_VALUE)
    rows = {1: _NO_VALUE}
    rows.update(zip(run.trace["evaluation"].tolist(), errors.tolist(), strict=True))
    rows[max(run.evaluations, 1)] = min(rows.values())
    return list(rows.items())
