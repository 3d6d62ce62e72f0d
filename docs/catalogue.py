"""Prints docs/catalogue.md from the registry: `make catalogue`."""

from collections.abc import Iterator

from psoframe.core.kinds import Kind
from psoframe.host.plugin import Plugin
from psoframe.host.registry import installed
from psoframe.host.settings import described


def settings(plugin: Plugin, inherited: list[tuple[str, str, str]]) -> str:
    """Return the text for a plugin's settings. A swarm lists only how they differ from `pso`'s."""
    own = described(plugin)
    names = [name for name, _, _ in own]
    is_swarm = plugin.name != "pso" and plugin.kind is Kind.variant and "init" in names
    shown = [
        f"`{name}`" if default in ("", "required") else f"`{name}={default}`"
        for name, default, takes in own
        if not (is_swarm and (name, default, takes) in inherited)
    ]
    if not is_swarm:
        return ", ".join(shown)
    clauses = ["as `pso`"]
    if lacks := [f"`{name}`" for name, _, _ in inherited if name not in names]:
        clauses.append(f"without {', '.join(lacks)}")
    if shown:
        clauses.append(", ".join(shown))
    return "; ".join(clauses)


def lines() -> Iterator[str]:
    """Yield the lines of the page."""
    registry = installed()
    inherited = described(registry.get(Kind.variant, "pso"))
    yield "# Catalogue\n"
    yield "This page lists the built-in plugins. To use one, write a *spec*: its name, with any"
    yield "settings in Python's call syntax, such as `pso(size=30, topology=ring)`. A *variant* is"
    yield "an optimizer written for psoframe, and a *rival* wraps another library's optimizer.\n"
    yield "`psoframe show NAME` describes a plugin's method, names its source, and says which"
    yield 'details had to be reconstructed. Under Settings, "as `pso`" means that a swarm has the'
    yield "settings of `pso`, apart from the differences that follow. `make catalogue` generates"
    yield "this page from the installed plugins."
    for kind in Kind:
        yield f"\n## {kind.value.capitalize()}\n\n| Name | What it is | Settings |\n|---|---|---|"
        for plugin in registry.of_kind(kind):
            if plugin.distribution == "psoframe":
                summary = plugin.summary.replace("|", "\\|")
                yield f"| `{plugin.name}` | {summary} | {settings(plugin, inherited)} |"


if __name__ == "__main__":
    print("\n".join(lines()))
