"""`psoframe list` and `psoframe show`."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import click

from psoframe.cli import options, terminal

if TYPE_CHECKING:
    from psoframe.host.plugin import Plugin


@click.command("list")
@options.as_json
@options.keys("plugins")
def list_(as_json: bool, plugins: tuple[str, ...]) -> None:
    """List the optimizers, problems and other plugins."""
    from rich.table import Table

    from psoframe.core.kinds import Kind

    registry = terminal.load_registry(plugins)
    listing = {kind.value: [_entry(plugin) for plugin in registry.of_kind(kind)] for kind in Kind}
    if as_json:
        click.echo(json.dumps(listing, indent=2))
        return
    out = terminal.console()
    for kind, entries in listing.items():
        table = Table(box=None, show_header=False)
        table.add_column(style="cyan", no_wrap=True, min_width=20)
        for entry in entries:
            missing = f" Needs: {entry['install']}" if entry["install"] else ""
            table.add_row(entry["name"], entry["summary"] + missing)
        out.print(kind.capitalize(), style="bold")
        terminal.print_table(table)
        out.print()
    out.print("To see a plugin's description and settings, type: psoframe show NAME")


@click.command()
@click.argument("name")
@options.keys("plugins")
def show(name: str, plugins: tuple[str, ...]) -> None:
    """Show a plugin's description and settings.

    NAME is one of the names from psoframe list. The output includes each setting's default, and
    where the plugin's code is. If plugins of two kinds share a name, write KIND:NAME, as in
    sampler:uniform.
    """
    from rich.table import Table

    from psoframe.core.errors import locate
    from psoframe.host.settings import described

    plugin, out = terminal.load_registry(plugins).find(name), terminal.console()
    out.print(f"{plugin.name} ({plugin.kind.name})\n", style="bold")
    out.print(plugin.help or "This plugin has no docstring.", soft_wrap=True)
    if settings := described(plugin):
        table = Table("Setting", "Default", "Takes", box=None, pad_edge=False)
        for row in settings:
            table.add_row(*row)
        out.print()
        terminal.print_table(table)
    if callable(plugin.tunable):
        out.print("\nThe ranges for --tune depend on the settings. The report lists them.")
    elif plugin.tunable:
        ranges = ", ".join(f"{name}={text}" for name, text in plugin.tunable.items())
        out.print(f"\nRanges for --tune: {ranges}", soft_wrap=True)
    origin = plugin.distribution or "a file"
    out.print(f"\nFrom: {origin}, {locate(plugin.factory)}", soft_wrap=True)
    if plugin.install:
        out.print(f"Needs: {plugin.install}")


def _entry(plugin: Plugin) -> dict[str, Any]:
    """Return a plugin's entry in the output of `psoframe list --json`."""
    return {
        "name": plugin.name,
        "summary": plugin.summary,
        "distribution": plugin.distribution,
        "install": plugin.install,
    }
