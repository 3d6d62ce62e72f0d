"""`compare`: runs an experiment from Python."""

import contextlib
import os
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from psoframe.analysis.comparison import Comparison
from psoframe.api.results import Results
from psoframe.core.errors import InputWarning
from psoframe.exchange.imports import read_imports
from psoframe.experiment.executor import Executor
from psoframe.experiment.planning.definition import Experiment
from psoframe.experiment.planning.plan import Plan
from psoframe.host.registry import Registry
from psoframe.host.user_files import forget_files
from psoframe.report.warnings import before_running
from psoframe.tuner.tune import tune


def compare(
    optimizers: Iterable[Any] | Mapping[str, Any],
    problems: Iterable[Any] | Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    cluster: Any = None,
    fresh: bool = False,
    report: bool = True,
    **keys: Any,
) -> Results:
    """Run every optimizer on every problem with the same budget, and compare them statistically.

    The runs take place in worker processes. A script that calls `compare` needs no
    `if __name__ == "__main__"` guard.

    Args:
        optimizers: The optimizers, as a list or as a dict that gives each a label. Each is a spec,
            which is a plugin's name with any settings, such as `"pso(size=20)"`, or a variant
            function.
        problems: The problems, as a list or as a dict that gives each a label. Each is a spec such
            as `"shifted(rastrigin)"` or `"bbob"`, a `Problem`, a function that returns a `Problem`,
            or a dict with the keys of a problem's table in an experiment file.
        out: The folder in which to store the runs and write the report. A later call reuses the
            stored runs if their code and data are unchanged. By default nothing is kept on disk.
        jobs: The number of worker processes. The default is one for each core. The results do not
            depend on it.
        cluster: A Dask scheduler's address, `Client` or cluster object, to use instead of local
            workers.
        fresh: If True, do every run again, even if `out` holds it.
        report: If False, store the runs in `out` but write no report.
        **keys: Any other key of an experiment file. The usual ones are `dims` (default `[10]`),
            `budget` (`"1000*dim"` evaluations), `runs` (15), `seed` (1), `metric` (`"final"` or
            `"aocc"`), `baseline`, `margin` (0.06; see `Pair.outcome`), and `imported`, which adds
            runs from other tools. With `tune=300`, each optimizer first gets 300 runs to find its
            best settings, on the problems `tune_on` or on untested instances of `problems`. All
            keys are described in docs/experiments.md.

    Returns:
        A `Results` object with the runs, the ranking, the tests and the verdict. A run that raises
        an exception does not end the experiment; its `status` is `"failed"`.

    Raises:
        InputError: An argument is wrong. This is raised before any run starts.

    Examples:
        >>> import psoframe
        >>> results = psoframe.compare(["pso", "random_search"], ["bbob_function(1)"], runs=5)
        >>> [rank.optimizer for rank in results.ranking()]
        ['pso', 'random_search']
        >>> results.winner
        'pso'
    """
    keys |= {"optimizers": optimizers, "problems": problems}
    experiment = Experiment().with_keys(keys, Path())
    forget_files()
    registry = Registry(experiment.plugins)
    registry.warn()
    plan = Plan(experiment, registry, read_imports(experiment.imported))
    for warning in before_running(plan.design):
        warnings.warn(warning, InputWarning, stacklevel=2)
    with tempfile.TemporaryDirectory() if out is None else contextlib.nullcontext(out) as place:
        folder = Path(place).expanduser()
        with Executor(folder, jobs, cluster, fresh) as executor:
            stored = executor.run(tune(plan, executor))
    if report and out is not None:
        from psoframe.report.write import write_report

        write_report(Comparison(stored), folder)
    return Results(stored)
