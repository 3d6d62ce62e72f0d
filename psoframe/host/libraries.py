"""Installed code, which is known by its version, as against code that is known by its content."""

import functools
import importlib.util
import os
import re
import sys
import sysconfig
from importlib import metadata
from pathlib import Path
from typing import Any

from psoframe.core.digest import digest

_HOST = f"{Path(__file__).parents[1]}{os.sep}"
_STANDARD = f"{sysconfig.get_path('stdlib')}{os.sep}"
_SITE = re.compile(r".*[\\/](?:site|dist)-packages[\\/](.*)")


@functools.cache
def is_library(path: str) -> bool:
    """Whether a file belongs to Python, to the host, or to an installed package but no plugin.

    Plugins go by their content, since their authors reinstall them under one version.
    """
    if path.startswith(("<frozen", _HOST)):
        return True
    if not (found := _SITE.match(path)):
        return path.startswith(_STANDARD)
    name = found[1].replace(os.sep, ".")
    return not any(name.startswith(f"{entry.module}.") for entry in plugin_entry_points())


def users_file(namespace: dict[str, Any]) -> str | None:
    """The file of a module that workers import, and that is known by its content.

    A script's functions travel by value, with globals that are no module's.
    """
    file = namespace.get("__file__")
    imported = "__spec__" in namespace and namespace.get("__name__") != "__main__"
    return file if imported and isinstance(file, str) and not is_library(file) else None


def is_library_module(name: str) -> bool:
    """Whether an import of this name would find a library. It imports nothing."""
    try:
        spec = importlib.util.find_spec(name.partition(".")[0])
    except ValueError:
        return False
    if spec is None or not spec.has_location:
        return spec is not None and spec.origin in ("built-in", "frozen")
    return is_library(str(spec.origin))


@functools.cache
def plugin_entry_points() -> tuple[metadata.EntryPoint, ...]:
    """Those of the group `psoframe`, as they were when first asked for."""
    return tuple(metadata.entry_points(group="psoframe"))


@functools.cache
def distributions_of(module: str) -> list[str]:
    """The distributions behind a library's module; none for Python's own and for the host."""
    top = module.partition(".")[0]
    if top in sys.stdlib_module_names or top == "psoframe":
        return []
    # The full map takes a second to make, and most packages have their distribution's name.
    return [top] if version(top) else _packages().get(top, [])


@functools.cache
def release(distribution: str) -> str:
    """Its name and version. One from a folder or a repository also has a digest of its sources."""
    found = f"{distribution} {version(distribution)}"
    if version(distribution) is None:
        return found
    installed = metadata.distribution(distribution)
    if installed.read_text("direct_url.json") is None:
        return found
    record = (installed.read_text("RECORD") or "").splitlines()
    return f"{found} #{digest(sorted(line for line in record if '.py,' in line))}"


_packages = functools.cache(metadata.packages_distributions)


@functools.cache
def version(distribution: str) -> str | None:
    """None if it is not installed."""
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def install_command(library: str, distribution: str | None = "psoframe") -> str:
    """The pip command that brings `library`, with the rest of the smallest extra that has it.

    It names the requirements and not the extra, which pip would look for on PyPI.
    """
    extras: dict[str, dict[str, str]] = {}
    for requirement in (distribution and metadata.requires(distribution)) or []:
        if found := re.match(r"(([\w.-]+)[^;]*);.*extra == ['\"]([\w-]+)", requirement):
            extras.setdefault(found[3], {})[found[2]] = f'"{found[1].strip()}"'
    offers = [list(extra.values()) for extra in extras.values() if library in extra]
    return " ".join(["pip install", *min(offers, key=len, default=[library])])
