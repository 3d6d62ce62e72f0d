"""Gives each run with several objectives one value, its hypervolume, and a trace of that value.

The statistics then treat such a run like any other. A problem may state no ideal, nadir or optimum,
and these then come from all the runs of an instance. So the store keeps only the fronts, and the
values are computed when it is read.
"""

import dataclasses
from collections import defaultdict
from typing import TypeVar

import numpy as np

from psoframe.core.hypervolume import hypervolume, scaled
from psoframe.core.pareto import nondominated
from psoframe.core.sense import to_loss, to_value
from psoframe.core.task import Array, Mask
from psoframe.core.trace import TRACE, Trace, aocc, checkpoints
from psoframe.store.design import Block
from psoframe.store.record import Outcome

_Run = TypeVar("_Run", bound=Outcome)

# A nadir that is taken from the runs lies this share of the front's range beyond its worst values.
# Otherwise the ends of the front would add no volume, and a front of two points would have none.
_NADIR_MARGIN = 0.1
# An objective is constant if its range is below this share of its size, which rounding can cause.
_ROUNDING = 1e-13
_LARGEST = 1e300  # Losses are capped here, so that no range overflows.
# Above three objectives a hypervolume is slow, so only every fourth checkpoint is used.
_MOST_FAST_OBJECTIVES, _SPARSE_STEP = 3, 4


def with_hypervolumes(block: Block, cells: list[list[_Run]]) -> list[list[_Run]]:
    """Return the runs of each optimizer on a block, with their values, errors and traces."""
    if not block.senses:
        return cells
    by_instance = defaultdict(list)
    for run in (run for cell in cells for run in cell if run.status == "ok"):
        by_instance[run.instance if block.instanced else 0].append(run)
    scored = {
        id(run): new
        for runs in by_instance.values()
        for run, new in zip(runs, _scored(block, runs), strict=True)
    }
    return [[scored.get(id(run), run) for run in cell] for cell in cells]


def _scored(block: Block, runs: list[_Run]) -> list[_Run]:
    """Score the runs of one instance."""
    senses = np.array(block.senses)
    fronts = [to_loss(np.asarray(run.front), senses).clip(-_LARGEST, _LARGEST) for run in runs]
    if not len(everything := np.vstack(fronts)):
        return [dataclasses.replace(run, best=-np.inf) for run in runs]
    joint = everything[nondominated(everything)]
    ideal, nadir = _scale(runs[0], senses, joint, everything)
    values = [hypervolume(scaled(front, ideal, nadir)) for front in fronts]
    optimum = runs[0].optimum
    if optimum is None:
        optimum = max(hypervolume(scaled(joint, ideal, nadir)), *values)
    scale = {"ideal": to_value(ideal, senses), "nadir": to_value(nadir, senses)}
    result = []
    for run, value in zip(runs, values, strict=True):
        trace = _trace(run, block.budget, value, ideal, nadir)
        fields = {"best": value, "optimum": optimum, "trace": trace, **scale}
        fields["error"] = max(optimum - value, 0.0) if len(trace) else None
        fields["aocc"] = aocc(trace, -optimum, block.budget)
        result.append(dataclasses.replace(run, **fields))  # type: ignore[arg-type]
    return result


def _scale(run: Outcome, senses: Mask, joint: Array, everything: Array) -> tuple[Array, Array]:
    """Return the ideal and the nadir as losses: as stated, or else from the runs' joint front."""
    ideal = joint.min(axis=0) if run.ideal is None else to_loss(run.ideal, senses)
    size = np.abs(everything).max(axis=0)

    def first_positive(*spans: Array) -> Array:
        """Return the first span that exceeds rounding. A constant objective may have any unit."""
        return np.select([span > _ROUNDING * size for span in spans], spans, 1 + size)

    if run.nadir is not None:
        nadir = to_loss(run.nadir, senses)
        # If every run is worse than the stated nadir, the worst run's distance serves as the unit.
        span = first_positive(everything.max(axis=0) - nadir)
        return np.where(ideal < nadir, ideal, nadir - span), nadir
    # The joint front may be flat in an objective, or a single point. All runs then give the range.
    worst = joint.max(axis=0), everything.max(axis=0)
    span = first_positive(worst[0] - ideal, worst[1] - ideal, ideal - joint.min(axis=0))
    return ideal, ideal + (1 + _NADIR_MARGIN) * span


def _trace(run: Outcome, budget: int, final: float, ideal: Array, nadir: Array) -> Trace:
    """Return the run's improvements of the hypervolume, as far as its checkpoints show them."""
    history = np.asarray(run.front_history)
    if final == -np.inf or not len(history):
        return np.empty(0, TRACE)
    marks = checkpoints(budget)
    if run.objectives > _MOST_FAST_OBJECTIVES:
        marks = marks[::-_SPARSE_STEP]
    ends = np.unique(history[:, 0].searchsorted(marks, side="right"))
    ends, front = ends[ends > 0], np.empty((0, run.objectives))
    trace = np.zeros(len(ends), TRACE)
    trace["evaluation"], trace["seconds"] = history[ends - 1, :2].T
    for i, (first, end) in enumerate(zip([0, *ends], ends, strict=False)):
        front = np.vstack([front, scaled(history[first:end, 2:], ideal, nadir)])
        front = front[nondominated(front)]
        trace["loss"][i] = -hypervolume(front)
    if not run.fresh_evaluations:  # The history is thinned, so it may differ from the final front.
        trace["loss"] = trace["loss"].clip(min=-final)
        trace["loss"][-1] = -final
    return trace[np.diff(np.minimum.accumulate(trace["loss"]), prepend=np.inf) < 0]
