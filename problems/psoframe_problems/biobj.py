"""COCO's bbob-biobj suite, in which each objective is a BBOB function."""

import contextlib
import functools
import itertools
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Le

from psoframe import InputError, Problem
from psoframe_problems.numbered import check_dim, members

Number = Annotated[int, Ge(1), Le(55)]

_PAIRS = list(itertools.combinations_with_replacement((1, 2, 6, 8, 13, 14, 15, 17, 20, 21), 2))
_INSTANCES_WITH_REFERENCE = 10
_MAX_INSTANCES = 99_999  # The instances of the two BBOB functions are about twice this.
_CACHED_PROBLEMS = 128  # Saves rebuilding a problem for each run, and bounds the memory.


def bbob_biobj(functions: Sequence[Number] | None = None) -> list[str]:
    """The 55 pairs of BBOB functions, or the ones numbered in `functions`.

    Source: Brockhoff, Auger, Hansen and Tušar (2022), as implemented by coco-experiment.
    """
    return members("bbob_biobj_function", functions, range(1, 56))


def bbob_biobj_function(number: Number, dim: int, instance: int) -> Problem:
    """Two BBOB functions as two objectives on [-5, 5]. The dimension is 2, 3, 5, 10, 20 or 40.

    Instances 1 to 10 state the best hypervolume that COCO knows. COCO allows points in [-100, 100],
    and a small part of some fronts lies outside the box that is used here.

    Source: Brockhoff, Auger, Hansen and Tušar (2022), as implemented by coco-experiment.
    """
    check_dim("bbob_biobj", dim, (2, 3, 5, 10, 20, 40))
    if instance > _MAX_INSTANCES:
        raise InputError(f"bbob_biobj's instances go up to {_MAX_INSTANCES:,}, not {instance:,}.")
    function, ideal, reference = _from_coco(number, dim, instance)
    return Problem(
        function,
        [(-5.0, 5.0)] * dim,
        objectives=2,
        ideal=ideal,
        nadir=function.largest_fvalues_of_interest,
        optimum=reference,
        best_known=reference is not None,
        tags={"title": "biobj F{} (f{} and f{})".format(number, *_PAIRS[number - 1])},
    )


@functools.lru_cache(maxsize=_CACHED_PROBLEMS)
def _from_coco(number: int, dim: int, instance: int) -> tuple[Any, list[float], float | None]:
    """Return COCO's function, its ideal point, and its best known hypervolume if there is one."""
    import cocoex
    import ioh

    def build() -> Any:
        which = f"function_indices: {number} dimensions: {dim}"
        return cocoex.Suite("bbob-biobj", f"instances: {instance}", which).get_problem(0)

    level, reference = cocoex.log_level("error"), None
    try:
        function = build()
        if instance <= _INSTANCES_WITH_REFERENCE:
            # COCO reveals the reference value only in the files of an observer.
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                observed = build().observe_with(cocoex.Observer("bbob-biobj", "result_folder: r"))
                observed(observed.initial_solution)
                observed.free()
                text = next(Path().rglob("*_hyp.dat")).read_text()
            reference = float(re.findall(r"reference value = (\S+)", text)[0])
    finally:
        cocoex.log_level(level)
    parts = re.findall(r"bbob_f(\d+)_i(\d+)", function.name)
    return function, [ioh.get_problem(int(f), int(i), dim).optimum.y for f, i in parts], reference
