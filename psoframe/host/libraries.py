"""Tells libraries from user code, and looks up what is installed.

A *library* is Python itself, psoframe, or an installed package that is not a plugin. Everything
else is *user code*. `psoframe.provenance` explains why the two are tracked in different ways.
"""

import functools
import os
import re
import sys
import sysconfig
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from psoframe.core.digest import digest

if TYPE_CHECKING:
    from packaging.requirements import Requirement

_HOST_FOLDER = f"{Path(__file__).parents[1]}{os.sep}"
_STDLIB_FOLDER = f"{sysconfig.get_path('stdlib')}{os.sep}"
_IN_SITE_PACKAGES = re.compile(r".*[\\/](?:site|dist)-packages[\\/](.*)")


@functools.cache
def is_library(path: str) -> bool:
    """Return whether the file at `path` belongs to a library.

    An installed plugin counts as user code, because its author often edits and reinstalls it
    without changing its version.
    """
    if path.startswith(("<frozen", _HOST_FOLDER)):
        return True
    if not (found := _IN_SITE_PACKAGES.match(path)):
        return path.startswith(_STDLIB_FOLDER)
    name = found[1].replace(os.sep, ".")
    return not any(name.startswith(f"{entry.module}.") for entry in plugin_entry_points())


def users_file(namespace: dict[str, Any]) -> str | None:
    """Return the file of the user's module that has these globals, or None if there is none.

    The result is None for a library. It is also None for a script or a notebook: workers do not
    import those, but receive their functions as pickles, with a copy of the globals.
    """
    file = namespace.get("__file__")
    imported = "__spec__" in namespace and namespace.get("__name__") != "__main__"
    return file if imported and isinstance(file, str) and not is_library(file) else None


@functools.cache
def plugin_entry_points() -> tuple[metadata.EntryPoint, ...]:
    """Return the entry points of the group `psoframe`. They are read once in each process."""
    return tuple(metadata.entry_points(group="psoframe"))


@functools.cache
def distributions_of(module: str) -> list[str]:
    """Return the names of the installed distributions that provide a module.

    The list is empty for the standard library and for psoframe itself.
    """
    top = module.partition(".")[0]
    if top in sys.stdlib_module_names or top == "psoframe":
        return []
    # Most packages are named after their distribution. That saves building the full map, which
    # takes about a second.
    return [top] if version(top) else _distributions_by_package().get(top, [])


@functools.cache
def release(distribution: str) -> str:
    """Return a text that identifies the installed code of a distribution, such as `numpy 2.3.1`.

    A distribution that was installed from a folder or a repository can change without a new
    version. Its text therefore ends with a hash of the Python files that pip recorded.
    """
    label = f"{distribution} {version(distribution)}"
    if version(distribution) is None:
        return label
    installed = metadata.distribution(distribution)
    if installed.read_text("direct_url.json") is None:
        return label
    record = (installed.read_text("RECORD") or "").splitlines()  # Each line is path,hash,size.
    return f"{label} #{digest(sorted(line for line in record if '.py,' in line))}"


_distributions_by_package = functools.cache(metadata.packages_distributions)


@functools.cache
def version(distribution: str) -> str | None:
    """Return the installed version of a distribution, or None if it is not installed."""
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


@functools.cache
def is_usable(library: str, distribution: str | None) -> bool:
    """Return whether `library` is installed, and no older than `distribution` requires.

    pip enforces the requirements of an extra only if the extra was asked for. A library that was
    installed in another way may be older, and may give wrong results.
    """
    if (installed := version(library)) is None:
        return False
    floors = [
        limit
        for requirement in _requirements(distribution)
        if requirement.name == library
        for limit in requirement.specifier
        if limit.operator == ">="
    ]
    # Each extra or platform may have a floor of its own, so meeting any of them is enough.
    return not floors or any(floor.contains(installed, prereleases=True) for floor in floors)


@functools.cache
def _requirements(distribution: str | None) -> list["Requirement"]:
    from packaging.requirements import Requirement  # It is slow to import, and seldom needed.

    return [Requirement(text) for text in (distribution and metadata.requires(distribution)) or []]


def install_command(library: str, distribution: str | None = "psoframe") -> str:
    """Return the pip command that installs or upgrades `library`.

    If extras of `distribution` list the library, the command installs all the requirements of the
    smallest such extra, with their version limits. It spells out the requirements, because for
    `distribution[extra]` pip would look for the distribution on PyPI.
    """
    groups: dict[str | None, dict[str, str]] = {}
    for requirement in _requirements(distribution):
        extra = re.search(r"extra == \"([\w-]+)", str(requirement.marker))
        if extra or requirement.name == library:
            group = groups.setdefault(extra and extra[1], {})
            group[requirement.name] = f'"{requirement.name}{requirement.specifier}"'
    offers = [list(group.values()) for group in groups.values() if library in group]
    return " ".join(["pip install", *min(offers, key=len, default=[library])])
