"""`compare`: an experiment from Python."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from psoframe.analysis.comparison import Comparison
from psoframe.api.results import Results
from psoframe.exchange.imports import read_imports
from psoframe.experiment.execute import execute
from psoframe.experiment.planning.definition import Experiment
from psoframe.experiment.planning.plan import Plan
from psoframe.host.registry import Registry
from psoframe.host.user_files import forget_files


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
    """Run every optimizer on every problem under one budget, in worker processes.

    Args:
        optimizers: Specs or variant functions, in a list or by label.
        problems: Specs, `Problem`s, their factories, or tables as in an experiment file; in a
            list or by label.
        out: The folder for the store and the report. Its runs are reused while their code and
            data are unchanged. Without one, nothing is kept on disk.
        jobs: The number of worker processes; by default, one a core.
        cluster: A Dask scheduler's address, a `Client` or a cluster object, to use in their place.
        fresh: Do every run again, whatever `out` holds.
        report: Whether to write the report into `out`.
        keys: The other keys of an experiment file, such as `dims`, `budget`, `runs` and
            `imported`, which adds runs from CSV files or folders of COCO data.

    Raises:
        InputError: Before any run, if an argument is wrong. A run that raises does not end the
            experiment: its `status` is `"failed"`.

    Examples:
        >>> import psoframe
        >>> results = psoframe.compare(["pso", "random_search"], ["bbob_function(1)"], runs=5)
        >>> [rank.optimizer for rank in results.ranking()]
        ['pso', 'random_search']
    """
    keys |= {"optimizers": optimizers, "problems": problems}
    experiment = Experiment().with_keys(keys, Path())
    forget_files()
    registry = Registry(experiment.plugins)
    registry.warn()
    plan = Plan(experiment, registry, read_imports(experiment.imported))
    with tempfile.TemporaryDirectory() if out is None else contextlib.nullcontext(out) as place:
        folder = Path(place).expanduser()
        stored = execute(plan, folder, jobs, cluster, fresh)
    if report and out is not None:
        from psoframe.report.write import write_report

        write_report(Comparison(stored), folder)
    return Results(stored)
