"""Each package imports only what the table in docs/architecture.md allows it."""

import re

import grimp
import pytest
from commands import ROOT

PLUGINS = ["psoframe_variants", "psoframe_samplers", "psoframe_rivals", "psoframe_problems"]
TABLE = (ROOT / "docs/architecture.md").read_text()
ALLOWED = dict(re.findall(r"^\| `(\w+)` \| .* \| (.*) \|$", TABLE, re.MULTILINE))


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("psoframe", *PLUGINS, cache_dir=None)


def imported_by(graph, package):
    """The modules outside `package` that it imports directly."""
    inside = {name for name in graph.modules if f"{name}.".startswith(f"{package}.")}
    return set().union(*map(graph.find_modules_directly_imported_by, inside)) - inside


def test_every_package_has_a_row(graph):
    packages = {name.split(".")[1] for name in graph.find_children("psoframe")}
    assert packages - {"__main__", "_moved"} == set(ALLOWED)


@pytest.mark.parametrize("package", ALLOWED)
def test_a_package_imports_only_what_its_row_allows(graph, package):
    allowed = ALLOWED[package].split(", ")
    if allowed == ["any package listed before `api`"]:
        allowed = list(ALLOWED)[: list(ALLOWED).index("api")]
    found = {".".join(name.split(".")[:2]) for name in imported_by(graph, f"psoframe.{package}")}
    assert found <= {f"psoframe.{name}" for name in allowed}


@pytest.mark.parametrize("plugin", PLUGINS)
def test_a_built_in_plugin_imports_only_what_a_third_party_may(graph, plugin):
    assert imported_by(graph, plugin) <= {"psoframe", "psoframe.swarm"}


def test_the_host_imports_no_plugin(graph):
    assert imported_by(graph, "psoframe") == set()
