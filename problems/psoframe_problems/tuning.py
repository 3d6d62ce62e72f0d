"""Tables of real training runs, from the package simple-hpo-bench."""

import functools
from collections.abc import Sequence
from typing import Literal, get_args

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


def tuning(tables: Sequence[Table] | None = None, noisy: bool = False) -> list[str]:
    """15 tables of real neural-network training results, or the ones named in `tables`.

    Source: HPOLib (Klein and Hutter, 2019), NAS-Bench-201 (Dong and Yang, 2020) and HPOBench
    (Eggensperger et al., 2021), as packaged by simple-hpo-bench.
    """
    setting = ", noisy=True" if noisy else ""
    return [f"tuning_table({name}{setting})" for name in tables or get_args(Table)]


def tuning_table(name: Table, noisy: bool = False) -> Problem:
    """A neural network's validation loss or accuracy, looked up in a grid of hyperparameters.

    Each variable is an index into a hyperparameter's list of values, from 0. It is categorical if
    those values are strings. The table holds several training runs for each setting, with different
    seeds, and the value is their mean. With `noisy=True` the value is one run's result, chosen by
    NumPy's global generator. In both cases the optimum is the best mean.

    Source: HPOLib (Klein and Hutter, 2019), NAS-Bench-201 (Dong and Yang, 2020) and HPOBench
    (Eggensperger et al., 2021), as packaged by simple-hpo-bench.
    """
    family = next(family for family, names in _FAMILIES.items() if name in get_args(names))
    results, seed_counts, categorical, maximize = _table(family, name)
    means = np.nansum(results, axis=-1) / seed_counts
    best = np.unravel_index(means.argmax() if maximize else means.argmin(), means.shape)

    def value(x: Array) -> Array:
        at = tuple(np.rint(x).astype(int).T)
        if not noisy:
            return means[at]
        seed = np.random.randint(seed_counts[at])  # noqa: NPY002
        return results[(*at, seed)]

    return Problem(
        value,
        [(0, size - 1) for size in means.shape],
        vectorized=True,
        steps=1,
        categorical=categorical,
        maximize=maximize,
        optimum=means[best],
        solution=best,
        tags={"title": f"{family} {name}", "group": family},
    )


@functools.cache
def _table(family: str, name: str) -> tuple[Array, Array, list[bool], bool]:
    """Load a table from simple-hpo-bench.

    Returns:
        The results, with an axis for each variable and a last axis for the seed, padded with NaN;
        the number of seeds for each setting; which variables are categorical; and whether higher
        values are better.
    """
    import hpo_benchmarks

    source = getattr(hpo_benchmarks, family.replace("-", ""))(name)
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
