"""A stage of `auto`: long jumps of one variable at a time."""

import numpy as np

from psoframe import Search, Task
from psoframe_variants.parts.series import Array
from psoframe_variants.parts.unit_cube import mirror

# The shortest jump, as a fraction of a variable's range. Shorter moves are the descent's job.
_MIN_JUMP = 0.02
# A gain resets the patience only if it is at least this fraction of the whole gain so far.
# Otherwise ever smaller gains within one basin would keep the stage running.
_MIN_GAIN_SHARE = 0.05
# Until the first gain, the search has only this fraction of its patience.
_FIRST_PATIENCE = 0.3
# A batch tries each variable this many times, within limits that suit parallel workers.
_JUMPS_PER_DIM, _MIN_BATCH, _MAX_BATCH = 4, 16, 100


def jump(task: Task, x: Array, value: float, patience: float) -> Search:
    """Leave the basin of `x` by changing one variable at a time, in the unit cube.

    This finds a single variable that lies in the wrong basin, which a move of all variables seldom
    does. Jump lengths are log-uniform, up to the whole range. The search returns after `patience`
    evaluations without a significant gain, or sooner if it has gained nothing at all.
    """
    rng, size = task.rng, min(max(_JUMPS_PER_DIM * task.dim, _MIN_BATCH), _MAX_BATCH)
    shortest = task.steps.clip(_MIN_JUMP, 1)
    spent = last_gain = 0
    first_value = last_value = value
    while spent - last_gain < patience * (1 if last_gain else _FIRST_PATIENCE):
        variables = (spent + np.arange(size)) % task.dim
        lengths = rng.choice([-1, 1], size) * shortest[variables] ** rng.random(size)
        targets = mirror(x[variables] + lengths)
        unordered = task.categorical[variables]
        if unordered.any():  # Categories have no distances, so a uniform one is drawn.
            targets[unordered] = rng.random(np.count_nonzero(unordered))
        points = np.tile(x, (size, 1))
        points[np.arange(size), variables] = targets
        values = yield points
        spent += size
        improved = values.argsort(kind="stable")[: np.count_nonzero(values < value)]
        if not improved.size:
            continue
        x, value = points[improved[0]], float(values[improved[0]])
        if last_value - value >= _MIN_GAIN_SHARE * (first_value - value):
            last_value, last_gain = value, spent
        # Gains in different variables often add up, so try each variable's best jump together.
        improved_variables, firsts = np.unique(variables[improved], return_index=True)
        if len(improved_variables) > 1:
            combined = x.copy()
            combined[improved_variables] = targets[improved[firsts]]
            (combined_value,) = yield combined[None]
            if combined_value < value:
                x, value = combined, float(combined_value)
