"""`psoframe report` and `psoframe export`. Both read stored runs, and need no plugin installed."""

import io
import sys
from pathlib import Path

import click

from psoframe.cli import options, terminal

_folder_argument = click.argument("folder", type=Path, metavar="DIR")


@click.command()
@_folder_argument
@options.keys("metric", "baseline", "margin")
def report(folder: Path, **choices: str | None) -> None:
    """Write the report again from stored runs.

    DIR is the output folder of an earlier psoframe run. No optimizer is run, so this is the quick
    way to rank by another metric or to test against another baseline.
    """
    from psoframe.store.database import read_store

    terminal.publish(read_store(folder), folder, **choices)


@click.command()
@_folder_argument
@click.option("--format", "form", type=click.Choice(["csv", "latex", "ioh", "coco"]), default="csv")
@options.keys("metric", "baseline", "margin")
def export(folder: Path, form: str, **choices: str | None) -> None:
    """Export stored runs for a paper or another tool.

    DIR is the output folder of an earlier psoframe run. The formats are:

    \b
    csv    one row for each run, on standard output (the default)
    latex  the report's tables, on standard output
    ioh    files for IOHanalyzer, in DIR/ioh
    coco   files for COCO's post-processing, in DIR/coco
    """
    from psoframe.store.database import read_store

    stored = read_store(folder)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    if form == "csv":
        from psoframe.exchange.csv_table import write_csv

        write_csv(stored.runs, sys.stdout)
    elif form == "latex":
        from psoframe.analysis.comparison import Comparison
        from psoframe.report.latex import to_latex

        sys.stdout.write(to_latex(Comparison(stored, **choices)))
    else:
        from psoframe.exchange.export import export_to

        for note in export_to(stored, form, folder):
            click.echo(note, err=True)
        click.echo(folder / form)
