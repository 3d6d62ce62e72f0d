"""The manual's examples run, and what it states of the code is so."""

import importlib
import re

import made_up
import pytest
from commands import ROOT, cli, needs_optuna_5, python, write

import psoframe
from psoframe.analysis.design_size import least_problems, least_runs, least_runs_for_a_verdict
from psoframe.cli import main
from psoframe.exchange.csv_table import COLUMNS
from psoframe.experiment.planning.definition import KEYS

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def page_text(name):
    return (ROOT / "docs" / name).read_text()


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[needs_optuna_5] * (page.name == "optuna.md"))
        for page in PAGES
        if blocks(page, "python")
    ],
)
def test_the_python_examples_run(page, here):
    python(write("page.py", "".join(blocks(page, "python"))))


@pytest.mark.parametrize(
    "text", blocks(ROOT / "docs/experiments.md", "toml"), ids=["plain", "table"]
)
def test_the_experiment_files_run(text, here):
    assert cli("run", write("e.toml", text), "--no-report").exit_code == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_public_interface_is_exactly_what_the_manual_names():
    sections = re.findall(r"^## (\S+)\n\n((?:\|.*\n)+)", page_text("api.md"), re.MULTILINE)
    assert len(sections) == 5
    for module, table in sections:
        names = re.findall(r"`(\w+)`", "".join(row.split("|")[1] for row in table.splitlines()))
        assert sorted(names) == sorted(importlib.import_module(module).__all__)
    assert all(getattr(psoframe, name) for name in psoframe.__all__)
    assert not set(psoframe.__all__) & {path.stem for path in (ROOT / "psoframe").iterdir()}


def test_every_flag_key_and_column_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    for command in main.commands.values():
        for option in command.params:
            assert not option.opts[0].startswith("-") or any(o in manual for o in option.opts)
    assert all(f"`{key}`" in page_text("experiments.md") for key in KEYS)
    assert all(f"`{column}`" in page_text("results.md") for column in COLUMNS)


def test_the_least_designs_are_as_stated():
    def for_a_verdict(problems, pairs):
        blocks = made_up.stored([[[1]]] * problems).design.blocks
        return least_runs_for_a_verdict(blocks, [False] * problems, pairs)

    rows = re.findall(r"^\| \d+ \|" + r" (\d+) \|" * 5 + "$", page_text("statistics.md"), re.M)
    assert rows
    for pairs, *least in (map(int, row) for row in rows):
        verdicts = [for_a_verdict(problems, pairs) for problems in (1, 10)]
        assert least == [*verdicts, least_runs(pairs, paired=False), least_problems(pairs)]


def test_the_catalogue_is_current():
    assert python(ROOT / "docs/catalogue.py").stdout == page_text("catalogue.md"), (
        "Run: make catalogue"
    )
