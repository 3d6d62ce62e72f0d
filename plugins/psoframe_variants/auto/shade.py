"""A stage of `auto`: differential evolution with success-history adaptation, after L-SHADE.

The method is from Tanabe and Fukunaga (2014), with three changes. The initial population depends
on the budget. The share of points that serve as guides shrinks during a run, as in jSO. The archive
holds the points that were replaced most recently.
"""

import math

import numpy as np

from psoframe import Search, Task
from psoframe_variants.parts.series import Array

# The initial population is factor * sqrt(dim * budget / unit), within the limits below.
_SIZE_FACTOR, _BUDGET_UNIT = 7, 1000
_FINAL_SIZE, _MIN_INITIAL_SIZE, _MAX_INITIAL_SIZE = 6, 12, 500
# The history holds this many pairs of a scale factor F and a crossover rate CR.
_HISTORY_LENGTH = 5
_INITIAL_F, _INITIAL_CR = 0.5, 0.8
# The scale of the random variation of F and CR around a pair from the history, as in L-SHADE.
_VARIATION = 0.1
# Guides come from this best fraction of the population. The fraction halves over the run.
_GUIDE_SHARE, _MIN_GUIDES = 0.2, 2
# A run has converged when its better half has one value and lies within this distance.
_CONVERGED_WIDTH = 1e-9
# These only prevent overflow and division by zero.
_HUGE, _TINY = 1e300, 1e-300


def shade(task: Task, budget: int) -> Search:
    """Run in the unit cube for about `budget` evaluations, with a linearly shrinking population."""
    rng, dim = task.rng, task.dim
    initial_size = int(_SIZE_FACTOR * math.sqrt(dim * budget / _BUDGET_UNIT))
    initial_size = min(max(initial_size, _MIN_INITIAL_SIZE), _MAX_INITIAL_SIZE)
    x = rng.random((initial_size, dim))
    values = yield x
    spent = initial_size
    history = np.tile([_INITIAL_F, _INITIAL_CR], (_HISTORY_LENGTH, 1))
    slot, archive = 0, x[:0]
    while spent < budget:
        size = round(initial_size + (_FINAL_SIZE - initial_size) * spent / budget)
        order = values.argsort(kind="stable")[:size]
        x, values = x[order], values[order]
        half = size // 2
        if values[0] == values[half] and np.ptp(x[:half], axis=0).max() < _CONVERGED_WIDTH:
            return

        pool = np.concatenate([x, archive])
        guide_count = max(_GUIDE_SHARE * (1 - spent / budget / 2) * size, _MIN_GUIDES)
        # Five random indices for each point, drawn in one call for speed.
        counts = np.array([[_HISTORY_LENGTH], [guide_count], [size], [len(pool)], [dim]])
        entry, guide, a, b, always_crossed = (rng.random((5, size)) * counts).astype(np.intp)
        f, cr = _vary(rng, history[entry])
        crossed = rng.random(x.shape) < cr[:, None]
        crossed[np.arange(size), always_crossed] = True
        trial = x + crossed * f[:, None] * (x[guide] - x + x[a] - pool[b])  # current-to-pbest/1
        # A coordinate that leaves the cube goes half way to the bound instead.
        trial = np.where(trial < 0, x / 2, trial)
        trial = np.where(trial > 1, (x + 1) / 2, trial)
        trial_values = yield trial
        spent += size

        won = np.flatnonzero(trial_values < values)
        if won.size:
            gains = np.minimum(values[won] / 2 - trial_values[won] / 2, _HUGE) + _TINY
            history[slot] = _lehmer_means(np.array([f[won], cr[won]]), gains / gains.max())
            slot = (slot + 1) % _HISTORY_LENGTH
            archive = np.concatenate([x[won], archive])[:size]
        x = np.where((trial_values <= values)[:, None], trial, x)
        values = np.minimum(trial_values, values)


def _vary(rng: np.random.Generator, pairs: Array) -> tuple[Array, Array]:
    """Return an F in (0, 1] and a CR in [0, 1], drawn around each row (F, CR) of `pairs`."""
    f = pairs[:, 0] + _VARIATION * rng.standard_cauchy(len(pairs))
    f = np.where(f > 0, np.minimum(f, 1), pairs[:, 0])
    cr = pairs[:, 1] + _VARIATION * rng.standard_normal(len(pairs))
    return f, np.minimum(np.maximum(cr, 0), 1)


def _lehmer_means(rows: Array, weights: Array) -> Array:
    """Return sum(w s^2) / sum(w s) for each row s. This mean leans towards the larger values."""
    weighted = rows * weights
    return (weighted * rows).sum(axis=1) / (weighted.sum(axis=1) + _TINY)
