"""`psoframe new`."""

import importlib.util
import shlex
from pathlib import Path

import click

from psoframe.cli import terminal
from psoframe.core.errors import InputError


@click.command()
@click.argument("folder", type=Path, metavar="NAME")
@click.option(
    "--kind",
    type=click.Choice(["variant", "sampler", "problem"]),
    default="variant",
    help="What to write: a swarm optimizer, a source of random numbers for swarms, or a problem.",
    show_default=True,
)
def new(folder: Path, kind: str) -> None:
    """Start a plugin of your own.

    This writes an installable package into the new folder NAME. The package holds a working plugin
    of that name for you to edit, its tests, and an experiment that puts it to use.
    """
    import jinja2

    from psoframe.store.folder import replace

    name = folder.name.replace("-", "_")
    module = f"psoframe_{name.lower()}"
    _check_free(folder, name, module)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("psoframe.cli"),
        keep_trailing_newline=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    files = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        "experiment.toml": "experiment.toml",
        f"{module}.py": f"{kind}.py",
        f"tests/test_{name.lower()}.py": "test.py",
    }
    for path, template in files.items():
        source = templates.get_template(f"{template}.jinja")
        replace(folder / path, source.render(name=name, module=module, kind=kind))
    click.echo(
        f"The {kind} {name} is in {folder / module}.py. Next:\n\n"
        f"    cd {shlex.quote(str(folder))}\n"
        '    pip install -e ".[test]"\n'
        "    pytest\n"
        f"    psoframe check {name}\n"
        "    psoframe run experiment.toml"
    )


def _check_free(folder: Path, name: str, module: str) -> None:
    """Raise `InputError` unless the plugin's name is valid and unused, and the folder is empty."""
    from psoframe.core.kinds import Kind
    from psoframe.host.registry import is_plugin_name

    if not is_plugin_name(name) or not name.isascii() or name != name.strip("_"):
        raise InputError(
            f"{folder.name!r} cannot name a plugin. Use letters, digits and inner underscores, "
            "start with a letter, and avoid Python's keywords: my_swarm."
        )
    registry = terminal.load_registry(())
    taken = {plugin.name for kind in Kind for plugin in registry.of_kind(kind)}
    # The templates use these names, and a function of the same name would hide them.
    taken |= {"np", "psoframe", "register", "with_parts", "Move", "Swarm", "int", "float"}
    if name in taken or name.startswith("register_") or importlib.util.find_spec(module):
        raise InputError(f"the name {name!r} is taken. Choose another; see psoframe list.")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already. Choose another name, or move it away.")
