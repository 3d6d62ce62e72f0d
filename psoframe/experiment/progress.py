"""Shows an experiment's progress on standard error."""

import sys
import time
from collections import Counter, defaultdict
from typing import Self

from rich import progress
from rich.console import Console

from psoframe.core.errors import listing
from psoframe.experiment.job import Cell
from psoframe.experiment.planning.plan import Plan
from psoframe.store.record import Outcome

_SECONDS_BETWEEN_LINES = 30


class Progress:
    """Shows a progress bar with the time left, if standard error is a terminal.

    Args:
        verbose: Also say what is reused. Without a terminal, print a line now and then.
        bar: False turns the bar off, as it would get in the way of a debugger.
    """

    def __init__(self, verbose: bool, bar: bool) -> None:
        console = Console(stderr=True, force_jupyter=False)
        self._verbose = verbose
        self._bar = progress.Progress(
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TextColumn("runs{task.description},"),
            progress.TimeRemainingColumn(),
            progress.TextColumn("left"),
            console=console,
            transient=True,
            disable=not (bar and console.is_terminal),
            speed_estimate_period=float("inf"),  # Runs differ, so average over all.
        )
        self._failed = self.reused = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def say(self, text: str) -> None:
        """Print a line, if `verbose`."""
        if self._verbose:
            print(text, file=sys.stderr)

    def begin(self, plan: Plan, missing: dict[Cell, int], reasons: dict[Cell, str]) -> None:
        """Say which runs are reused and why the others are not, and start the bar."""
        total, runs = sum(missing.values()), plan.experiment.runs
        groups: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for cell, count in missing.items():
            groups["Reused"][plan.cells[cell][0]] += runs - count
            if cell in reasons:
                groups[f"Done again, because {reasons[cell]}"][plan.cells[cell][0]] += count
        if self._verbose or (reasons and not self._bar.disable):
            lines = [f"Runs: {total:,} to do, {len(missing) * runs - total:,} reused."]
            for why, counts in groups.items():
                if named := [f"{label} ({count:,})" for label, count in counts.items() if count]:
                    lines.append(f"  {why}: {listing(named, 8)}")
            print("\n".join(lines), file=sys.stderr)
        self.start(total)

    def start(self, total: int) -> None:
        """Start the bar, for so many runs."""
        self._task = self._bar.add_task("", total=total)
        self._last_line = time.monotonic()
        if not self._bar.disable:
            self._bar.start()

    def skip(self, runs: int) -> None:
        """Take runs off the total, because they turned out to be stored already."""
        self.reused += runs
        self._bar.update(self._task, total=(self._bar.tasks[0].total or 0) - runs)

    def advance(self, outcome: Outcome) -> None:
        """Count one more finished run."""
        self._failed += outcome.status == "failed"
        failed = f", {self._failed:,} failed" if self._failed else ""
        self._bar.update(self._task, advance=1, description=failed)
        due = time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES
        if due and self._verbose and self._bar.disable:
            self._last_line, task = time.monotonic(), self._bar.tasks[0]
            left = progress.TimeRemainingColumn().render(task).plain
            print(f"{task.completed:,}/{task.total:,} runs{failed}, {left} left", file=sys.stderr)
