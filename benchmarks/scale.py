"""Measures how whole commands scale: start-up, workers, bookkeeping, memory and the report.

    python benchmarks/scale.py

The script writes its table into docs/performance.md. It measures wall time, so the machine should
be otherwise idle. It runs on Unix only.
"""

import contextlib
import json
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from manual import publish, table

Rows = Iterator[tuple[str, str]]

PSOFRAME = (sys.executable, "-m", "psoframe")
# Start-up times are short and noisy, so each is the lowest of this many tries.
START_UP_ROUNDS = 10
# The runs that `report` really does for each optimizer and block: the command's default.
REAL_RUNS = 15


def measured(*command: object) -> tuple[float, float]:
    """Run a command. Return its seconds, and the peak megabytes of its largest process."""
    began = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This command failed: {command}")
    unit = 1 if sys.platform == "darwin" else 1024  # macOS counts bytes, and Linux kibibytes.
    return time.perf_counter() - began, usage.ru_maxrss * unit / 1e6


def run(out: Path, *flags: object) -> tuple[float, float]:
    """Measure `psoframe run` with these flags and no report."""
    return measured(*PSOFRAME, "run", *flags, "--no-report", "--out", out)


def start_up(scratch: Path) -> Rows:
    """Yield the times to import psoframe and to start its command, relative to NumPy's import."""
    commands = {
        "import numpy": (sys.executable, "-c", "import numpy"),
        "import psoframe": (sys.executable, "-c", "import psoframe"),
        "from psoframe import minimize": (sys.executable, "-c", "from psoframe import minimize"),
        "psoframe --help": (*PSOFRAME, "--help"),
    }
    times: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(START_UP_ROUNDS):
        for name, command in commands.items():
            times[name].append(measured(*command)[0])
    numpy_seconds = min(times.pop("import numpy"))
    for name, seconds in times.items():
        yield f"`{name}`", f"{min(seconds) / numpy_seconds:.2f} times `import numpy`"


def workers(scratch: Path) -> Rows:
    """Yield the speed-up from a second worker."""
    runs, flags = 24, ("-o", "pso", "-p", "rastrigin", "--dim", 30, "--budget", 2_000_000)
    one, two = (run(scratch / f"{j}", *flags, "--runs", runs, "--jobs", j)[0] for j in (1, 2))
    yield (
        f"Two workers, {runs} runs of {one / runs:.1f} s",
        f"{one / two:.2f} times the throughput of one",
    )


def bookkeeping(scratch: Path) -> Rows:
    """Yield the overhead of a run, measured on runs of only two evaluations."""
    flags = ("-o", "pso(size=each(2, 3, 4, 5))", "-p", "sphere", "--budget", 2, "--runs", 2500)
    seconds, _ = run(scratch, *flags, "--jobs", 1)
    milliseconds = 1000 * seconds / 10_000
    yield "10,000 tiny runs on one worker, the whole command", f"{milliseconds:.2f} ms a run"


def memory(scratch: Path) -> Rows:
    """Yield the time and memory of two long runs, which show whether memory grows with a run."""
    for power in (6, 7):
        script = (
            "import psoframe; psoframe.minimize(psoframe.get_problem('rosenbrock', dim=10), "
            f"budget=10**{power}, seed=1)"
        )
        seconds, megabytes = measured(sys.executable, "-c", script)
        yield f"A run of `auto` with 10^{power} evaluations", f"{seconds:.0f} s, {megabytes:.0f} MB"


def report(scratch: Path) -> Rows:
    """Yield the time and memory of the report on a large study."""
    sizes = ", ".join(map(str, range(10, 50, 2)))
    dims = ("--dim", 2, "--dim", 3, "--dim", 5)
    run(scratch, "-o", f"pso(size=each({sizes}))", "-p", "bbob", *dims, "--budget", 300)
    for runs in (REAL_RUNS, 4 * REAL_RUNS):
        with contextlib.closing(sqlite3.connect(scratch / "runs.sqlite")) as store, store:
            _repeat_runs(store, runs)
        seconds, megabytes = measured(*PSOFRAME, "report", scratch)
        yield (
            f"Report on 20 optimizers, 72 blocks, {runs} runs",
            f"{seconds:.0f} s, {megabytes:.0f} MB",
        )


def _repeat_runs(store: sqlite3.Connection, runs: int) -> None:
    """Copy the stored runs until there are `runs`. A copy costs a report as much as a real run."""
    store.execute("CREATE TEMP TABLE copies AS SELECT * FROM runs")
    for _ in range(runs // REAL_RUNS - 1):
        store.execute("UPDATE copies SET run = run + ?", [REAL_RUNS])
        store.execute("INSERT INTO runs SELECT * FROM copies")
    design = json.loads(store.execute("SELECT design FROM experiments").fetchone()[0])
    store.execute("UPDATE experiments SET design = ?", [json.dumps(design | {"runs": runs})])


def main() -> None:
    """Take every measurement, and write the table."""
    rows = []
    for part in (start_up, workers, bookkeeping, memory, report):
        with tempfile.TemporaryDirectory() as scratch:
            rows += part(Path(scratch))
    publish("docs/performance.md", "scale", table(["What", "Measured"], rows, left=2))


if __name__ == "__main__":
    main()
