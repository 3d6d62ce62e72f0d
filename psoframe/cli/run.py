"""The command `psoframe run`."""

from __future__ import annotations

import dataclasses
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from psoframe.cli import options, terminal
from psoframe.experiment.planning.definition import Experiment

if TYPE_CHECKING:
    from psoframe.host.registry import Registry
    from psoframe.store.database import Stored

_DEMO = Path(__file__).with_name("demo.toml")
_INTERRUPTED = 130  # The exit status that shells use for Ctrl-C.


@click.command()
@click.argument("file", required=False, type=Path, metavar="[EXPERIMENT.toml]")
@options.keys()
@click.option("--jobs", type=int, metavar="J", help="Worker processes. [default: one per core]")
@click.option("--cluster", metavar="ADDRESS", help="Run on this Dask scheduler.")
@click.option("--out", type=Path, metavar="DIR", help="The output folder. [default: results/NAME]")
@click.option("--fresh", is_flag=True, help="Do every run again, whatever is stored.")
@click.option("--debug", is_flag=True, help="Run in this process, up to the first exception.")
@click.option("--no-report", is_flag=True, help="Store the runs, and write no report.")
def run(
    file: Path | None,
    out: Path | None,
    no_report: bool,
    **keys: Any,
) -> None:
    """Run optimizers on problems, compare them, and write a report.

    Flags override the experiment file. Without a file, the demo's optimizers or problems are used
    if -o or -p is missing. Repeating a command does only the runs that are missing, have failed,
    or whose code has changed.

    \b
    psoframe run
    psoframe run -o pso -o "pso(size=each(10, 20))" -o random_search -p bbob --dim 5
    psoframe run experiment.toml --runs 5
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    how = {name: keys.pop(name) for name in ("jobs", "cluster", "fresh", "debug")}
    folder = out or Path("results", _name(file, keys))
    try:
        stored = _run(file, keys, folder, **how)
        terminal.publish(stored, None if no_report else folder)
    except KeyboardInterrupt:
        click.echo(
            f"\nInterrupted. Every finished run is stored in {folder}. "
            "Run the same command again to resume.",
            err=True,
        )
        raise SystemExit(_INTERRUPTED) from None
    if any(run.status == "failed" for run in stored.runs):
        raise SystemExit(1)


def _name(file: Path | None, keys: dict[str, Any]) -> str:
    """Return the name of the default output folder."""
    if file is None:
        is_custom = keys["optimizers"] or keys["problems"] or keys["imported"]
        return "comparison" if is_custom else "demo"
    return file.resolve().parent.name if file.stem == "experiment" else file.stem


def _run(file: Path | None, keys: dict[str, Any], folder: Path, **how: Any) -> Stored:
    from psoframe.exchange.imports import read_imports
    from psoframe.experiment.executor import Executor
    from psoframe.experiment.planning.file import read_experiment
    from psoframe.experiment.planning.plan import Plan
    from psoframe.host.user_files import data_folders
    from psoframe.report.warnings import before_running
    from psoframe.tuner.tune import tune

    is_demo = not (file or keys["imported"]) and not (keys["optimizers"] and keys["problems"])
    experiment = read_experiment(file or _DEMO) if file or is_demo else Experiment()
    if is_demo and (keys["optimizers"] or keys["problems"]):
        experiment = dataclasses.replace(experiment, title=Experiment.title)
    experiment = experiment.with_keys({k: v for k, v in keys.items() if v != ()}, Path())
    places = [*([file.parent] if file else []), Path()]
    data_folders[:] = dict.fromkeys(place.resolve() for place in places)
    click.get_current_context().call_on_close(data_folders.clear)
    registry = terminal.load_registry(experiment.plugins)
    if is_demo and not keys["optimizers"]:
        experiment = _without_missing_extras(experiment, registry)
    plan = Plan(experiment, registry, read_imports(experiment.imported))
    for warning in before_running(plan.design):
        click.echo(f"Warning: {warning}", err=True)
    with Executor(folder, verbose=True, **how) as executor:
        return executor.run(tune(plan, executor, file), source=file)


def _without_missing_extras(demo: Experiment, registry: Registry) -> Experiment:
    from psoframe.core.kinds import Kind
    from psoframe.host.spec import parse

    kept = []
    for entry in demo.optimizers:
        if install := registry.get(Kind.variant, parse(entry.spec).name).install:
            click.echo(f"The demo leaves out {entry.label}. Add it with: {install}", err=True)
        else:
            kept.append(entry)
    return dataclasses.replace(demo, optimizers=tuple(kept))
