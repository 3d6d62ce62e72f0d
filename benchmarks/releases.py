"""Imports an earlier release from this repository's history, beside the code of today."""

import functools
import importlib
import io
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from types import ModuleType

from manual import ROOT

_PACKAGES = ("psoframe", "plugins/psoframe_variants", "plugins/psoframe_samplers")


def release_module(commit: str, module: str) -> ModuleType:
    """Return a module, such as "psoframe.bridges.optuna", as it was at `commit`."""
    return importlib.import_module(module.replace("psoframe", unpack(commit), 1))


@functools.cache
def unpack(commit: str) -> str:
    """Put the release on `sys.path`, and return the name that replaces "psoframe" in it.

    The name also replaces that of the entry point group, so each release finds its own plugins.
    """
    name, folder = f"psoframe{commit}", Path(_scratch().name, commit)
    command = ["git", "-C", str(ROOT), "archive", commit, *_PACKAGES]
    archive = subprocess.run(command, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        for member in files:
            if member.name.endswith(".py") and (file := files.extractfile(member)):
                path = folder / member.name.removeprefix("plugins/").replace("psoframe", name)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(re.sub(rb"\bpsoframe", name.encode(), file.read()))
    (metadata := folder / f"{name}-0.1.dist-info").mkdir()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 0.1\n")
    plugins = [f"{name}_{kind} = {name}_{kind}" for kind in ("variants", "samplers")]
    (metadata / "entry_points.txt").write_text("\n".join([f"[{name}]", *plugins]))
    sys.path.append(str(folder))
    return name


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """Return a folder that is removed when the process ends."""
    return tempfile.TemporaryDirectory()
