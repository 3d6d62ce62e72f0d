"""`Results`, which `compare` and `load` return."""

import dataclasses
import functools
import json
import os
from pathlib import Path
from typing import Any

from psoframe.analysis.comparison import Comparison, Rank
from psoframe.analysis.pair import Pair
from psoframe.core.errors import InputError
from psoframe.exchange.csv_table import COLUMNS
from psoframe.host.libraries import install_command
from psoframe.report import summary
from psoframe.report.verdict import verdict
from psoframe.report.warnings import warnings
from psoframe.store.database import Stored, read_store
from psoframe.store.design import Design
from psoframe.store.record import Record
from psoframe.store.schema import FORMAT, migrate_design


class Results:
    """The runs of an experiment, with their ranking and their tests.

    Get one from `compare` or `load`. Printed, or shown in a notebook, it gives the verdict, the
    ranking and the warnings. It can be pickled.

    Args:
        stored: The experiment as psoframe read it from its store. `compare` and `load` supply it.

    Attributes:
        runs: A `Record` for each finished run.
        verdict: The result in a few sentences.
        winner: The label of the optimizer that is shown to be better than every other on these
            problems, or None.
        warnings: The reasons for caution that psoframe found, as sentences.
        pairs: A `Pair` for each pair of optimizers that was tested.
        tuned: The spec that `tune` chose for each optimizer that had something to tune, by label.

    Examples:
        >>> import psoframe
        >>> results = psoframe.compare(
        ...     ["pso", "random_search"], "shifted(sphere)", dims=5, budget=2000, runs=5, jobs=1
        ... )
        >>> results.winner
        'pso'
        >>> [rank.optimizer for rank in results.ranking()]
        ['pso', 'random_search']
        >>> len(results.runs)
        10
    """

    __module__ = "psoframe"

    def __init__(self, stored: Stored) -> None:
        self._stored = stored

    @property
    def runs(self) -> list[Record]:
        """Every finished run, ordered by optimizer, then problem and dimension, then number."""
        return self._stored.runs

    @property
    def verdict(self) -> str:
        """The result in a few sentences."""
        return " ".join(verdict(self._comparison))

    @property
    def winner(self) -> str | None:
        """The label of the optimizer that is better than every other on these problems, or None."""
        best = self._comparison.winner
        return None if best is None else self._comparison.labels[best]

    @property
    def warnings(self) -> list[str]:
        """The reasons for caution that psoframe found, such as failed runs or too few problems."""
        return warnings(self._comparison)

    @property
    def pairs(self) -> list[Pair]:
        """The tests of each pair, or of each optimizer against the baseline."""
        return list(self._comparison.pairs)

    @property
    def tuned(self) -> dict[str, str]:
        """The spec that `tune` chose for each optimizer that had something to tune, by label."""
        return self._stored.design.tuned

    def ranking(self, metric: str | None = None) -> list[Rank]:
        """Rank the optimizers.

        Args:
            metric: `"final"` ranks by the error at the end of the budget. `"aocc"` ranks by the
                area over the convergence curve, which rewards small errors reached early; it leaves
                out optimizers that were imported as final values. The default is the experiment's
                metric.

        Returns:
            A `Rank` for each optimizer, best first.

        Raises:
            InputError: If the metric is unknown, or cannot score the baseline or any optimizer at
                all.
        """
        comparison = self._comparison if metric is None else Comparison(self._stored, metric)
        return [comparison.ranks[i] for i in comparison.order]

    def to_pandas(self) -> Any:
        """Put the runs in a table.

        Returns:
            A `pandas.DataFrame` with a row for each run, and the columns of the CSV export.

        Raises:
            InputError: If pandas is not installed.
        """
        try:
            import pandas
        except ImportError:
            raise InputError(f"to_pandas needs pandas: {install_command('pandas', None)}") from None
        rows = [[getattr(run, column) for column in COLUMNS] for run in self.runs]
        frame = pandas.DataFrame(rows, columns=COLUMNS)
        return frame.astype(dict.fromkeys(("best", "error", "aocc"), float))

    def __repr__(self) -> str:
        return summary.as_text(self._comparison)

    def _repr_html_(self) -> str:
        return summary.as_html(self._comparison)

    def __getstate__(self) -> dict[str, Any]:
        # Plain data, so that a pickle names no private class and can be migrated like a store.
        stored = self._stored
        return vars(stored) | {"design": dataclasses.asdict(stored.design), "format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of format 1 holds objects under `_stored`. Later ones hold plain data.
        state = vars(state["_stored"]) if "_stored" in state else state
        design = json.loads(json.dumps(state["design"], default=vars))
        design = Design.from_keys(migrate_design(design, state.get("format", 1)))
        self._stored = Stored(design, state["file"], state["cells"])

    @functools.cached_property
    def _comparison(self) -> Comparison:
        return Comparison(self._stored)


def load(folder: str | os.PathLike[str]) -> Results:
    """Read the results that `compare` or `psoframe run` stored in an output folder.

    Nothing is run, so the plugins that made the results need not be installed. The folder may be
    read-only, and the experiment may be unfinished.

    Args:
        folder: The output folder, which holds `runs.sqlite`.

    Returns:
        The `Results` of the last experiment that was run in the folder.

    Raises:
        InputError: If the folder has no results, or its store is damaged or was written by a newer
            psoframe.

    Examples:
        >>> import psoframe
        >>> _ = psoframe.compare(
        ...     "pso", "sphere", dims=2, budget=100, runs=3, jobs=1, out="study", report=False
        ... )
        >>> [run.evaluations for run in psoframe.load("study").runs]
        [100, 100, 100]
    """
    return Results(read_store(Path(folder).expanduser()))
