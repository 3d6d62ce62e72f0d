"""`psoframe report` and `psoframe export`. Both read stored runs, and need no plugin installed."""

import io
import sys
from pathlib import Path

import click

from psoframe.cli import options, terminal

_FORMATS = ["csv", "fronts", "latex", "ioh", "coco", "cec"]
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
@click.option("--format", "form", type=click.Choice(_FORMATS), default="csv")
@click.option(
    "--table",
    "tables",
    multiple=True,
    metavar="NAME",
    help="Give only this part of the LaTeX, such as errors, ranking or settings. Repeatable.",
)
@options.keys("metric", "baseline", "margin")
def export(folder: Path, form: str, tables: tuple[str, ...], **choices: str | None) -> None:
    """Export stored runs for a paper or another tool.

    DIR is the output folder of an earlier psoframe run. The formats are:

    \b
    csv     one row for each run, on standard output (the default)
    fronts  for several objectives, a CSV row for each point of each front
    latex   the report's tables, on standard output
    ioh     files for IOHanalyzer, in DIR/ioh
    coco    files for COCO's post-processing, in DIR/coco
    cec     the result files of the CEC competitions, in DIR/cec
    """
    from psoframe.core.errors import InputError
    from psoframe.store.database import read_store

    if tables and form != "latex":
        raise InputError("--table chooses among the LaTeX tables. Add --format latex.")
    stored = read_store(folder)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    if form in ("csv", "fronts"):
        from psoframe.exchange.csv_table import write_csv, write_fronts

        (write_csv if form == "csv" else write_fronts)(stored.runs, sys.stdout)
    elif form == "latex":
        from psoframe.analysis.comparison import Comparison
        from psoframe.report.latex import to_latex
        from psoframe.report.warnings import warnings

        comparison = Comparison(stored, **choices)
        sys.stdout.write(to_latex(comparison, tables))
        for warning in warnings(comparison) if tables and "warnings" not in tables else ():
            click.echo(f"Warning: {warning}", err=True)
    else:
        from psoframe.exchange.export import export_to

        for note in export_to(stored, form, folder):
            click.echo(note, err=True)
        click.echo(folder / form)
