"""`psoframe check`."""

from __future__ import annotations

import contextlib
import dataclasses
import json
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import click

from psoframe.cli import options, terminal

if TYPE_CHECKING:
    from psoframe.audit import Check

_COLOURS = {"pass": "green", "warn": "yellow", "fail": "red"}


@click.command()
@click.argument("spec")
@options.as_json
@click.option("--dim", type=int, metavar="N", help="Check a problem in N dimensions. [default: 5]")
@click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    default=120,  # A judgement: long enough for one batch of a slow optimizer.
    metavar="SECONDS",
    help="Fail a check that makes no progress for this long. [default: 120]",
)
@click.option("--quick", is_flag=True, help="Use shorter runs, which can miss an optimizer's bias.")
@options.keys("plugins")
def check(
    spec: str, as_json: bool, dim: int | None, timeout: float, quick: bool, plugins: tuple[str, ...]
) -> None:
    """Check a plugin for bugs and biases.

    SPEC names an optimizer, a sampler or a problem, such as pso or "shifted(sphere)". Each check
    prints pass, warn or fail, and what it found. For a sweep or a suite, each check prints its
    worst result.

    The exit status is 1 if a check fails. Warnings leave it at 0.
    """
    from psoframe.audit import DEFAULT_DIM
    from psoframe.audit.isolated import audit_spec

    dim = DEFAULT_DIM if dim is None else dim
    registry = terminal.load_registry(plugins)
    with _progress() as show:
        checks = audit_spec(registry, spec, dim, timeout, quick, show)
    if as_json:
        found = {"checks": list(map(dataclasses.asdict, checks)), "quick": quick}
        click.echo(json.dumps(found, indent=2))
    else:
        _show(checks)
        if quick:
            click.echo("\nThis was the quick audit. It can miss a bias that the full one finds.")
    if any(result.status == "fail" for result in checks):
        raise SystemExit(1)


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[str, float], None]]:
    """Yield a function that updates a progress bar. The bar shows only on a terminal."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = (progress.BarColumn(), progress.TimeElapsedColumn(), "{task.description}")
    bar = progress.Progress(*columns, console=console, transient=True)
    task = bar.add_task("", total=1)
    with bar if console.is_terminal else contextlib.nullcontext():
        yield lambda name, share: bar.update(task, description=name, completed=share)


def _show(checks: list[Check]) -> None:
    from rich.table import Column, Table
    from rich.text import Text

    columns = (Column(no_wrap=True), Column(no_wrap=True), Column(overflow="fold"))
    table = Table(*columns, box=None, show_header=False, pad_edge=False)
    for result in checks:
        table.add_row(Text(result.status, _COLOURS[result.status]), result.name, result.detail)
    terminal.print_table(table)
