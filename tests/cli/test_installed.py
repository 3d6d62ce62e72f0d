"""The built wheel in a fresh environment, used from an empty folder."""

import json
import os
import re
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from commands import ROOT, refusal, write


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


@pytest.fixture
def shell(wheel, tmp_path_factory, here):
    """Runs commands where the wheel is installed, with no extra and no sight of the checkout."""
    home = tmp_path_factory.mktemp("environment")
    venv.create(home)
    site = next(home.glob("lib/*/site-packages"))
    # The dependencies are linked in, so that the test needs no network.
    for item in Path(sysconfig.get_path("purelib")).iterdir():
        if not re.search("psoframe|nevergrad-|__pycache__", item.name):
            (site / item.name).symlink_to(item)
    for tool in ("pip", "pytest"):
        write(home / "bin" / tool, f'#!/bin/sh\nexec python -P -m {tool} "$@"\n').chmod(0o755)
    environment = os.environ | {"PATH": f"{home / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    environment |= {"PYTHONPATH": "", "PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}

    def run(script):
        command = ["bash", "-euc", script]
        result = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout + result.stderr

    run(f"pip install --no-deps --no-compile {wheel}")
    run.site = site
    return run


def test_the_wheel_holds_five_typed_packages_and_nothing_else(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    packages = {name.split("/")[0] for name in names if ".dist-info" not in name}
    kinds = ("variants", "samplers", "rivals", "problems")
    assert packages == {"psoframe", *(f"psoframe_{kind}" for kind in kinds)}
    assert all(f"{package}/py.typed" in names for package in packages)


def test_the_demo_runs_without_nevergrad_and_says_how_to_add_it(shell):
    output = shell(
        "python -c 'import psoframe; print(psoframe.__file__)'; psoframe run --budget 10 --runs 1"
    )
    assert str(shell.site) in output
    assert 'pip install "nevergrad>=1.0.12" "numpy<2.4"' in output
    ranking = json.loads(Path("results/demo/report.json").read_text())["ranking"]
    assert len(ranking) == 4


def without_numbers(text):
    return " ".join(re.sub(r"\d[\d.,e+-]*", "", text).split())


def test_the_tutorial_works_as_typed_and_prints_what_it_shows(shell):
    tutorial = (ROOT / "docs/tutorial.md").read_text()
    output = shell("\n".join(re.findall(r"```sh\n(.*?)```", tutorial, re.DOTALL)))
    assert "3 passed" in output
    # Numbers are left out, since their last digits depend on the machine. "..." marks a cut.
    printed = without_numbers(output)
    for line in "".join(re.findall(r"```text\n(.*?)```", tutorial, re.DOTALL)).splitlines():
        assert without_numbers(line.removesuffix("...")) in printed
    assert Path("my_swarm/results/my_swarm/report.html").is_file()


@pytest.mark.parametrize("kind", ["sampler", "problem"])
def test_a_new_package_works_untouched(shell, kind):
    output = shell(f"""
        psoframe new my-idea --kind {kind}
        pip install ./my-idea
        cd my-idea
        pytest -q
        psoframe check my_idea
        psoframe run experiment.toml --runs 1 --no-report
    """)
    assert "warn " not in output
    assert "my_idea" in [p["name"] for p in json.loads(shell("psoframe list --json"))[f"{kind}s"]]


def test_the_example_plugin_runs_in_workers_and_through_both_bridges(shell):
    write(
        "use.py",
        """
        import nevergrad as ng, optuna, psoframe, psoframe.testing
        from psoframe.bridges.nevergrad import PSOOptimizer
        from psoframe.bridges.optuna import PSOSampler

        for name in ("drift", "beta", "styblinski_tang"):
            assert "fail" not in {check.status for check in psoframe.testing.check(name)}
        specs = ["drift", "pso(sampler=beta(a=3))"]
        runs = psoframe.compare(specs, ["styblinski_tang"], dims=[2], runs=2, jobs=2).runs
        assert [round(min(r.best for r in two), 2) for two in (runs[:2], runs[2:])] == [-78.33] * 2
        assert runs[0].versions["psoframe-example"] == "0.1.0"

        spec = "drift(size=5, shrink=0.7)"
        study = optuna.create_study(sampler=PSOSampler(spec, seed=1))
        study.optimize(lambda trial: (trial.suggest_float("x", -5, 5) - 1) ** 2, 100)
        space = ng.p.Scalar(lower=-5, upper=5)
        space.random_state.seed(1)
        best = PSOOptimizer(spec)(space, budget=100).minimize(lambda x: (x - 1) ** 2)
        assert abs(study.best_params["x"] - 1) < 0.02 > abs(best.value - 1)
        """,
    )
    shell(f"pip install -q {ROOT / 'plugins/example'} && python use.py")


@pytest.mark.parametrize(
    "name, message",
    [
        ("pso", "taken"),
        ("variants", "taken"),
        ("1st", "cannot name"),
        ("class", "cannot name"),
        ("full", "exists"),
    ],
)
def test_new_refuses_a_name_that_cannot_work(here, name, message):
    write("full/notes.txt", "mine")
    assert message in refusal("new", name)
    assert [path.name for path in here.rglob("*")] == ["full", "notes.txt"]
