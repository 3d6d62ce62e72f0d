"""Writes IOHprofiler's data format, which IOHanalyzer reads."""

import json
from collections.abc import Iterator
from importlib import metadata

from psoframe.core.sense import to_value
from psoframe.exchange.improvements import Cells, improvements, slug
from psoframe.store.design import Optimizer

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
        "maximization": maximize,
        "algorithm": {"name": optimizer.label, "info": optimizer.spec},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": scenarios,
    }
    yield f"IOHprofiler_{name}.json", json.dumps(index, indent=1)
