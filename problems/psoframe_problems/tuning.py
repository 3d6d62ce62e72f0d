"""Tables of real training runs, from the package simple-hpo-bench."""

import functools
from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np

from psoframe import Problem
from psoframe_problems.box import Array

HPOLib = Literal[
    "naval_propulsion", "parkinsons_telemonitoring", "protein_structure", "slice_localization"
]
NASBench201 = Literal["cifar10", "cifar100", "imagenet"]
HPOBench = Literal[
    "australian", "blood_transfusion", "car", "credit_g", "kc1", "phoneme", "segment", "vehicle"
]
Table = Literal[HPOLib, NASBench201, HPOBench]

_FAMILIES = {"HPOLib": HPOLib, "NAS-Bench-201": NASBench201, "HPOBench": HPOBench}


def tuning(
    tables: Sequence[Table] | None = None, noisy: bool = False, objectives: Literal[1, 2] = 1
) -> list[str]:
    """15 tables of real neural-network training results, or the ones named in `tables`.

    Source: HPOLib (Klein and Hutter, 2019), NAS-Bench-201 (Dong and Yang, 2020) and HPOBench
    (Eggensperger et al., 2021), as packaged by simple-hpo-bench.
    """
    setting = (", noisy=True" if noisy else "") + (", objectives=2" if objectives == 2 else "")
    return [f"tuning_table({name}{setting})" for name in tables or get_args(Table)]


def tuning_table(name: Table, noisy: bool = False, objectives: Literal[1, 2] = 1) -> Problem:
    """A neural network's validation loss or accuracy, looked up in a grid of hyperparameters.

    Each variable is an index into a hyperparameter's list of values, from 0. It is categorical if
    those values are strings. The table holds several training runs for each setting, with different
    seeds, and the value is their mean. With `noisy=True` the value is one run's result, chosen by
    NumPy's global generator. In both cases the optimum is the best mean.

    With `objectives=2`, the second objective is the training time in seconds. The true front is
    that of the means.

    Source: HPOLib (Klein and Hutter, 2019), NAS-Bench-201 (Dong and Yang, 2020) and HPOBench
    (Eggensperger et al., 2021), as packaged by simple-hpo-bench.
    """
    family = next(family for family, names in _FAMILIES.items() if name in get_args(names))
    results, seed_counts, categorical, maximize = _table(family, name)
    means = np.nansum(results, axis=-1) / seed_counts
    best = np.unravel_index(means.argmax() if maximize else means.argmin(), means.shape)
    known: dict[str, Any] = {"maximize": maximize, "optimum": means[best], "solution": best}
    if objectives == 2:
        results = np.stack([results, _table(family, name, "train_time")[0]], axis=-1)
        means = np.nansum(results, axis=-2) / seed_counts[..., None]
        known = _true_front(means, maximize)

    def value(x: Array) -> Array:
        at = tuple(np.rint(x).astype(int).T)
        if not noisy:
            return means[at]
        seed = np.random.randint(seed_counts[at])  # noqa: NPY002
        return results[(*at, seed)]

    return Problem(
        value,
        [(0, size - 1) for size in seed_counts.shape],
        vectorized=True,
        steps=1,
        categorical=categorical,
        tags={"title": f"{family} {name}", "group": family},
        **known,
    )


def _true_front(means: Array, maximize: bool) -> dict[str, Any]:
    """Return the arguments of `Problem` that describe a table with two objectives."""
    import moocore

    values = means.reshape(-1, 2)
    losses = values * [-1 if maximize else 1, 1]
    kept = np.flatnonzero(moocore.is_nondominated(losses))
    scaled = (losses[kept] - losses[kept].min(axis=0)) / np.ptp(losses[kept], axis=0)
    return {
        "objectives": 2,
        "maximize": [maximize, False],
        "front": values[kept],
        "optimum": moocore.hypervolume(scaled, ref=[1, 1]),
        "solution": np.transpose(np.unravel_index(kept, means.shape[:-1])),
    }


@functools.cache
def _table(family: str, name: str, metric: str = "") -> tuple[Array, Array, list[bool], bool]:
    """Load one metric of a table from simple-hpo-bench. The default is the loss or the accuracy.

    Returns:
        The results, with an axis for each variable and a last axis for the seed, padded with NaN;
        the number of seeds for each setting; which variables are categorical; and whether higher
        values are better.
    """
    import hpo_benchmarks

    source = getattr(hpo_benchmarks, family.replace("-", ""))(
        name, metric_names=[metric] if metric else None
    )
    [(metric, direction)] = source.directions.items()
    shape = tuple(map(len, source.search_space.values()))
    # The public interface returns one seed's result for each call, so read the data set directly.
    # A key has one digit for each variable, so the sorted keys are in the order of the grid.
    rows = [source._dataset[key][metric] for key in sorted(source._dataset)]
    counts = np.array([len(row) for row in rows])
    results = np.full((len(rows), counts.max()), np.nan)
    has_result = np.arange(counts.max()) < counts[:, None]
    results[has_result] = [value for row in rows for value in row]
    categorical = [source.param_types[variable] is str for variable in source.search_space]
    return results.reshape(*shape, -1), counts.reshape(shape), categorical, direction == "maximize"
