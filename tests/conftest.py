import importlib.util
import os

# Before NumPy loads: tests run in parallel, and BLAS threads would only fight for the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

import psoframe

# Optuna's own tests for samplers are missing from its older releases.
if not importlib.util.find_spec("optuna.testing.pytest_samplers"):
    collect_ignore = ["bridges/test_optuna_conformance.py"]

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


LABELS = ["<b>x</b>", "=1+1", "a_b & 5%", "$x", "a|b", "../x", "粒子群", "_hidden [1] \\"]


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A folder whose optimizers have labels that every format could take for markup."""
    folder = tmp_path_factory.mktemp("awkward") / "out"
    optimizers = {label: f"pso(size={size})" for size, label in enumerate(LABELS, start=3)}
    problems = ["bbob(functions=[1, 8])", {"spec": "sphere", "label": "</script> $ #1"}]
    psoframe.compare(
        optimizers, problems, dims=[2], budget=200, runs=3, title="<i>T</i> & $", out=folder
    )
    return folder


@pytest.fixture
def labels():
    return LABELS
