"""Ways to run psoframe as its users do."""

import os
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import optuna
import pytest
from click.testing import CliRunner

from psoframe.cli import main

ROOT = Path(__file__).parents[1]
COMMAND = (sys.executable, "-m", "psoframe")
needs_optuna_5 = pytest.mark.skipif(
    int(optuna.__version__.partition(".")[0]) < 5, reason="uses an interface of Optuna 5"
)


def cli(*arguments):
    """The command, in this process; its workers are real."""
    return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)


def refusal(*arguments):
    """The message of a command that must end as bad input."""
    result = cli(*arguments)
    assert result.exit_code == 2, result.output
    assert "Traceback" not in result.output
    return result.stderr


def python(code, **options):
    """Run code, or the script at a path, in a new interpreter."""
    command = [
        sys.executable,
        *([code] if isinstance(code, Path) else ["-c", textwrap.dedent(code)]),
    ]
    result = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert result.returncode == 0, result.stderr
    return result


def write(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text), encoding="utf-8")
    return path


def plugin(path, text, **kinds):
    """Write a plugin file that registers the functions named in `kinds`."""
    hooks = "".join(
        f"\n@psoframe.hookimpl\ndef register_{kind}(register):\n"
        + "".join(f"    register({name!r}, {name})\n" for name in names.split())
        for kind, names in kinds.items()
    )
    return write(path, f"import numpy as np\nimport psoframe\n{textwrap.dedent(text)}\n{hooks}")


def findings(runs):
    """All that must repeat exactly: everything but the times."""
    return {
        (r.optimizer, r.problem, r.dim, r.run): (r.status, r.evaluations, r.best, r.aocc, *r.x)
        for r in runs
    }


def local_cluster():
    """A Dask cluster with one worker, inside this process and on loopback only."""
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    )


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


def program(*names):
    """The path of a program that pip cannot install. Without it a test skips, but not under CI."""
    if found := next(filter(None, map(shutil.which, names)), None):
        return found
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
