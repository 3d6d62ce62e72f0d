"""Terminal output that several commands share."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

    from psoframe.host.registry import Registry
    from psoframe.store.database import Stored


def load_registry(files: Iterable[str | Path]) -> Registry:
    """Load the installed plugins and those in `files`, and print a warning for each fault."""
    import contextlib

    from psoframe.host.registry import Registry
    from psoframe.host.user_files import forget_files

    forget_files()
    with contextlib.redirect_stdout(sys.stderr):  # A plugin's print must not spoil --json.
        registry = Registry(map(Path, files))
    for fault in registry.faults:
        click.echo(f"Warning: {fault}", err=True)
    return registry


def console() -> Console:
    """Return a console for standard output that prints text exactly as it is given.

    A label such as `[bold]` is not read as markup. When the output is piped, lines are not wrapped.
    """
    from rich.console import Console

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    width = None if sys.stdout.isatty() else 1000  # wider than any line of a table
    return Console(markup=False, emoji=False, highlight=False, width=width)


def print_table(table: Table) -> None:
    """Print a table without trailing spaces."""
    out = console()
    with out.capture() as captured:
        out.print(table)
    for line in captured.get().splitlines():
        click.echo(line.rstrip())


def publish(stored: Stored, folder: Path | None, **choices: str | None) -> None:
    """Print the ranking, the verdict and the warnings, and write the report.

    Args:
        stored: The runs.
        folder: Where to write the report, or None to write none.
        choices: `metric`, `baseline` and `margin`, to override the experiment's.
    """
    from psoframe.analysis.comparison import Comparison
    from psoframe.report.summary import as_text

    comparison, out = Comparison(stored, **choices), console()
    out.print("", as_text(comparison), sep="\n", soft_wrap=True)
    if folder is not None:
        from psoframe.report.write import write_report

        out.print(f"\nReport: {write_report(comparison, folder)}", soft_wrap=True)
