"""Reads and writes a trial's constraint values, in Optuna 4 and in Optuna 5."""

import math
from collections.abc import Callable, Sequence

from optuna.study import Study
from optuna.trial import FrozenTrial

ConstraintsFunc = Callable[[FrozenTrial], Sequence[float]]

_KEY = "constraints"  # The system attribute that Optuna's own samplers use.


def read_constraints(trial: FrozenTrial) -> list[float]:
    """Return the trial's constraint values, sorted by name. A value of at most 0 is feasible."""
    if trial.system_attrs.get(_KEY, ()) is None:  # `constraints_func` raised an error.
        return [math.inf]
    if not hasattr(trial, "constraints"):  # Before Optuna 5, constraints have no names.
        return list(trial.system_attrs.get(_KEY, ()))
    return [value for _, value in sorted(trial.constraints.items())]


def write_constraints(function: ConstraintsFunc, study: Study, trial: FrozenTrial) -> None:
    """Call `function` on the trial, and store its values where `study.best_trial` looks."""
    values = None
    try:
        found = tuple(map(float, function(trial)))
        if any(map(math.isnan, found)):
            raise ValueError(f"constraints_func returned NaN for trial {trial.number}: {found}.")
        values = found
    finally:  # After an error, store None, which marks the trial as infeasible.
        study._storage.set_trial_system_attr(trial._trial_id, _KEY, values)
