import json
import subprocess
import sys

import pytest
from commands import COMMAND, cli, plugin, python, refusal, write

import psoframe
from psoframe.core.kinds import Kind
from psoframe.host.registry import Registry

DRIFT = '''
def drift(task, size: int = 20):
    """Scatter about."""
    yield task.lower[None]
'''
HOOK = "\n@psoframe.hookimpl\ndef register_variants(register):\n"


def install(site, distribution, entry, text):
    """What pip leaves behind for a distribution with one module."""
    plugin(site / f"{distribution}.py", text)
    info = site / f"{distribution}-1.0.dist-info"
    write(info / "METADATA", f"Metadata-Version: 2.1\nName: {distribution}\nVersion: 1.0\n")
    write(info / "entry_points.txt", f"[psoframe]\n{entry} = {distribution}\n")


@pytest.mark.parametrize(
    "text, cause",
    [
        ("import no_such_module", "No module named 'no_such_module'"),
        ("def f(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        (
            "@psoframe.hookimpl\ndef register_varients(register): ...",
            "Did you mean 'register_variants'",
        ),
        ("def register_variants(register): ...", "@psoframe.hookimpl"),
        ("@psoframe.hookimpl\ndef register_variants(registry): ...", "registry"),
        ("x = 1", "has no hook"),
        (HOOK + "    1 / 0", "ZeroDivisionError"),
        (HOOK + "    register('my-swarm', print)", "identifier"),
        (HOOK + "    register('mine', 3)", "must be a function"),
        (HOOK + "    register('pso', print)", "taken by plugin psoframe_variants"),
        (HOOK + "    register('random_search', print)", "taken by plugin psoframe_rivals"),
    ],
)
def test_a_faulty_plugin_is_named_and_the_others_work(tmp_path, text, cause):
    good = plugin(tmp_path / "good.py", DRIFT, variants="drift")
    registry = Registry([plugin(tmp_path / "bad.py", text), good])
    [fault] = registry.faults
    assert "bad.py" in fault
    assert cause in fault
    assert registry.get(Kind.variant, "drift").summary == "Scatter about."
    assert registry.get(Kind.variant, "pso").distribution == "psoframe"


def test_entry_points_of_one_name_both_load_and_a_broken_one_stops_neither(tmp_path, monkeypatch):
    install(tmp_path, "aaa_broken", "same", "raise RuntimeError('no licence')")
    for name in ("aaa_one", "aaa_two"):
        hook = f"    register('{name}', drift)\n    register('pso', drift)"
        install(tmp_path, name, "same", DRIFT + HOOK + hook)
    monkeypatch.syspath_prepend(tmp_path)
    result = cli("list", "--json")
    variants = {entry["name"]: entry for entry in json.loads(result.stdout)["variants"]}
    assert {"aaa_one", "aaa_two"} <= variants.keys()
    assert variants["pso"]["distribution"] == "psoframe"
    assert "aaa_broken) was not loaded: RuntimeError: no licence" in result.stderr
    assert result.stderr.count("the name is taken") == 2


def test_a_missing_library_gives_the_install_command(tmp_path):
    hook = "    register('drift', drift, libraries=['absent-library'])"
    path = plugin(tmp_path / "needy.py", DRIFT + HOOK + hook)
    assert "pip install absent-library" in refusal("check", "drift", "--plugin", path)
    assert "pip install absent-library" in cli("list", "--plugin", path).stdout


@pytest.mark.parametrize("installed, status", [("2.19.5", 2), ("2.19.10", 0)])
def test_a_library_below_its_floor_is_refused(tmp_path, installed, status):
    write(tmp_path / "pygmo-1.dist-info/METADATA", f"Name: pygmo\nVersion: {installed}\n")
    flags = [
        "-o",
        "pso",
        "-p",
        "cec2006_function(1)",
        "--budget",
        "1",
        "--runs",
        "1",
        "--no-report",
    ]
    done = subprocess.run([*COMMAND, "run", *flags], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, '"pygmo>=2.19.8"' in done.stderr) == (status, bool(status))


@pytest.mark.parametrize("command", ["list", "run", "report out", "check pso"])
def test_an_old_numpy_gives_a_message(command):
    code = "import numpy; numpy.__version__ = '1.26.4'; from psoframe.cli import main; main()"
    arguments = [sys.executable, "-c", code, *command.split()]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: psoframe needs NumPy 2.0 or later, but 1.26.4 is")


def test_the_help_does_not_wait_for_numpy():
    python("import sys, psoframe.cli; assert 'numpy' not in sys.modules")


def test_show_gives_settings_defaults_and_source():
    shown = cli("show", "pso").stdout
    assert "Kennedy and Eberhart" in shown
    assert ["size", "40"] in [line.split()[:2] for line in shown.splitlines()]
    assert "pso.py" in shown


def test_kind_and_name_settle_an_ambiguous_name(tmp_path):
    path = plugin(tmp_path / "twin.py", DRIFT.replace("drift", "ring"), variants="ring")
    assert "topology:ring or variant:ring" in refusal("show", "ring", "--plugin", path)
    assert "Scatter about." in cli("show", "variant:ring", "--plugin", path).stdout


def test_a_plugin_file_that_is_not_there_is_bad_input():
    assert "no file absent.py" in refusal("list", "--plugin", "absent.py")


DECLARING = """
def blend(task, name: int = 1):
    "A hybrid by its help alone."
    yield task.lower[None] + name
def family(task, kind: int = 1):
    "Several methods."
    yield task.lower[None] + kind
def moved(inner: psoframe.Problem):
    return psoframe.Problem(lambda x: 10 * inner(x), [(-100, 100)] * 2, optimum=0)
@psoframe.hookimpl
def register_variants(register):
    register("blend", blend)
    register("family", family, hybrid=True, algorithm="kind")
    register("typo", family, algorithm="knid")
@psoframe.hookimpl
def register_problems(register):
    register("moved", moved, wraps="inner", shifts=True)
"""


def test_a_report_goes_by_what_a_plugin_declares(here):
    plugin("mine.py", DECLARING)
    optimizers = ("-o", "blend(each(1, 2))", "-o", "family(each(1, 2))")
    flags = ("-p", "sphere", "-p", "moved(sphere)", "--dim", 2, "--runs", 1, "--budget", 1)
    result = cli("run", "--plugin", "mine.py", *optimizers, *flags, "--out", "out")
    assert "declares the setting 'knid'" in result.stderr
    assert ("Hybrid family(1)" in result.stdout, "Hybrid blend" in result.stdout) == (True, False)
    report = (here / "out/report.md").read_text()
    assert ("### name" in report, "### kind" in report) == (True, False)
    assert [r.shift_loss for r in psoframe.load("out").ranking()] == pytest.approx([10] * 4)
