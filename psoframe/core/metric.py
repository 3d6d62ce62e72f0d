"""The metrics by which optimizers can be ranked. To add one, add an object to `METRICS`.

Stored designs, flags and the public API refer to a metric by its name. Code that depends on the
metric looks the name up in `METRICS` and asks the object.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from psoframe.core.errors import InputError, brief

if TYPE_CHECKING:  # `psoframe --help` reads this module, and should not wait for NumPy.
    from psoframe.core.task import Array


@dataclass(frozen=True)
class Metric:
    """A number for each run, by which the runs of a block are compared.

    Attributes:
        name: What users type, and what the store keeps.
        title: What the report calls the metric within a sentence.
        score: Takes a block's `analysis.scores.Scores`. Returns an array for each optimizer, with
            the score of each of its runs.
        maximize: Whether a higher score is better.
        needs_trace: Whether the score depends on when a run improved. Runs that were imported as
            final values then cannot be ranked.
        all_zero_warning: The report's warning if every run of a block scores 0, with `{}` for the
            blocks' names. Empty if that needs no warning.
    """

    name: str
    title: str
    score: Callable[[Any], list["Array"]]
    maximize: bool = False
    needs_trace: bool = False
    all_zero_warning: str = ""


FINAL_ERROR = Metric("final", "final error", attrgetter("comparable_errors"))
"""The error of a run's best point when the budget is spent."""

AOCC = Metric(
    "aocc",
    "AOCC",
    attrgetter("aoccs"),
    maximize=True,
    needs_trace=True,
    all_zero_warning="No run reaches AOCC's first target, an error of 100, in {}. All runs there "
    "tie by AOCC, so rank by the final error instead.",
)
"""The area over the convergence curve, which rewards small errors that are reached early."""

METRICS = {metric.name: metric for metric in (FINAL_ERROR, AOCC)}


MARGIN = 0.06
"""The default margin of equivalence. Vargha and Delaney (2000) call 0.56 a small effect."""


def read_margin(value: object) -> float:
    """Return `value`, a number or its text, if it can be a margin. Otherwise raise `InputError`."""
    try:
        margin = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        margin = math.nan
    if not 0 < margin < 0.5:
        raise InputError(
            f"margin must be a number above 0 and below 0.5, such as {MARGIN}, not {brief(value)}. "
            "Two optimizers are equivalent if their A12 lies within 0.5 ± margin."
        )
    return margin


def read_metric(value: object) -> str:
    """Return `value` if it is the name of a metric, and otherwise raise `InputError`."""
    if not isinstance(value, str) or value not in METRICS:
        raise InputError(f"metric must be {' or '.join(METRICS)}, not {brief(value)}.")
    return str(value)
