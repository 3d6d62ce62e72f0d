"""Writes and reads IOHprofiler's data format, which IOHanalyzer uses.

An index (`IOHprofiler_*.json`) lists one optimizer's runs on one function, and names a data file
for each dimension. In a data file, a line of column names starts a run.
"""

import json
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from psoframe.core import limits
from psoframe.core.errors import InputError, describe, within
from psoframe.core.sense import to_loss, to_value
from psoframe.core.text_file import read_text_file
from psoframe.exchange.improvements import (
    Cells,
    data_file,
    improvements,
    read_rows,
    slug,
    with_values,
)
from psoframe.store.design import Optimizer
from psoframe.store.record import ImportedRun

FIRST_OTHER_ID = 1001  # Lower ids belong to the suites that the tools know.


def ioh_files(optimizer: Optimizer, function: int, cells: Cells) -> Iterator[tuple[str, str]]:
    """Yield the path and the text of each file for one optimizer on one function."""
    first = cells[0][0]
    name = f"f{function}_{slug(first.tags.get('name', first.problem))}"
    # With a known optimum the rows hold errors, which are minimised on any problem.
    maximize = first.maximize and not first.optimum_known
    scenarios = []
    for block, runs in cells:
        path = f"data_{name}/IOHprofiler_f{function}_DIM{block.dim}.dat"
        lines, summaries = [], []
        for run in runs:
            rows = improvements(block, run)
            lines.append("evaluations raw_y")
            lines += [f"{spent} {to_value(y, maximize):.16e}" for spent, y in rows]
            found, y = min(rows, key=lambda row: row[1])
            x = [] if run.x is None else run.x.tolist()
            best = {"evals": found, "y": to_value(y, maximize), "x": x}
            summaries.append({"instance": run.instance, "evals": rows[-1][0], "best": best})
        scenarios.append({"dimension": block.dim, "path": path, "runs": summaries})
        yield path, "\n".join(lines) + "\n"
    index = {
        "version": metadata.version("ioh"),
        "suite": "BBOB" if function < FIRST_OTHER_ID else "psoframe",
        "function_id": function,
        "function_name": first.tags.get("name", first.problem),
        "psoframe_problem": first.problem,
        "maximization": maximize,
        "algorithm": {"name": optimizer.label, "info": optimizer.spec},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": scenarios,
    }
    yield f"IOHprofiler_{name}.json", json.dumps(index, indent=1)


def is_index(path: Path) -> bool:
    return path.name.startswith("IOHprofiler_") and path.suffix == ".json"


def read_index(path: Path, source: str) -> Iterator[ImportedRun | str]:
    """Yield the runs that an index lists, and a warning of any unfinished run."""
    with within(str(path)):
        text = read_text_file(path, limits.IMPORTED_BYTES)
        try:
            yield from _runs(json.loads(text), path, source)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, RecursionError) as error:
            raise InputError(f"it is not an index of IOHprofiler: {describe(error)}") from None


def _runs(index: dict[str, Any], path: Path, source: str) -> Iterator[ImportedRun | str]:
    import ioh

    number, name, maximize = index["function_id"], index["function_name"], index["maximization"]
    is_bbob = ioh.problem.BBOB.problems.get(number) == name and "SBOX" not in index.get("suite", "")
    problem = index.get("psoframe_problem", f"bbob_function({number})" if is_bbob else name)
    for scenario in index["scenarios"]:
        data, listed = data_file(path, scenario["path"]), scenario["runs"]
        runs = read_rows(data, "evaluations", lambda names: names.split().index("raw_y"))
        if len(runs) < len(listed):
            raise InputError(f"it lists {len(listed)} runs, but {data.name} has {len(runs)}.")
        if len(runs) > len(listed):  # The index gains a run only when the run ends.
            yield f"An unfinished run in {data.name} of {source} is left out."
        for entry, rows in zip(listed, runs, strict=False):
            # By default ioh logs only improvements, and rounds them. The index has every digit.
            rows = np.vstack(
                [
                    rows[rows[:, 0] < entry["best"]["evals"]],
                    (entry["best"]["evals"], entry["best"]["y"]),
                ]
            )
            rows[:, 1] = to_loss(rows[:, 1], maximize)
            yield ImportedRun(
                source=source,
                place=str(path),
                batch=str(path.parent),
                optimizer=" ".join(str(index["algorithm"]["name"]).split()) or path.parent.name,
                problem=str(problem),
                dim=limits.whole_number("dimension", scenario["dimension"], limits.DIM),
                instance=limits.whole_number("instance", entry["instance"], limits.INSTANCE, 0)
                or None,
                budget=limits.whole_number("evals", entry["evals"], limits.BUDGET),
                maximize=bool(maximize),
                errors=with_values(rows),
                # BBOB's raw_y is an error. Any other problem's is its value, except in our export.
                errors_are_losses=not is_bbob and index.get("suite") != "psoframe",
            )
