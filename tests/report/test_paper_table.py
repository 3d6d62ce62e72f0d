"""The table that papers print, and the figures beside it."""

import dataclasses
import subprocess

import made_up
import numpy as np
import pytest
from commands import cli, program, write
from hypothesis import given, strategies as st
from matplotlib import cbook

import psoframe
from psoframe.analysis.comparison import Comparison
from psoframe.report.latex import to_latex
from psoframe.report.paper_table import paper_tables
from psoframe.report.wording import p_value

LOW, HIGH = [1, 2, 3, 4, 5, 6], [10, 20, 30, 40, 50, 60]


def shown(rows):
    return [
        [f"{c.text} {c.second}".strip() + "*" * (c.tone == "best") for c in row] for row in rows
    ]


def test_the_table_has_means_signs_totals_and_ranks():
    errors = [[LOW, HIGH, LOW], [[0] * 5 + [None], [1e-9] * 6, HIGH]]
    [table] = paper_tables(Comparison(made_up.stored(errors), baseline="C"))
    assert table.header == ["Problem", "C", "A", "B"]
    assert shown([*table.rows, *table.footer]) == [
        ["p0", "3.50e0 ± 1.9e0*", "3.50e0 ± 1.9e0 (=)*", "3.50e1 ± 1.9e1 (\N{MINUS SIGN})"],
        ["p1", "3.50e1 ± 1.9e1", "0 (1) ± 0 (=)", "0 ± 0 (+)*"],
        ["+/=/\N{MINUS SIGN}", "", "0/2/0", "1/0/1"],
        ["Mean rank", "2.25", "1.50*", "2.25"],
    ]


def test_a_published_optimizer_that_is_not_run_has_a_column(here):
    problem = {"spec": "cec2022_function(1)", "published": {"Theirs": {"mean": 302.5, "sd": 0.5}}}
    psoframe.compare("pso", [problem], budget=40, runs=2, jobs=1, out="out")
    text = (here / "out/report.md").read_text()
    assert "| Problem | pso | Theirs (published) |" in text
    assert "| CEC2022 F1 |" in text
    assert "| 2.50e0 ± 5.0e-1 |" in text


@pytest.mark.parametrize("layout", ["", "twocolumn"])
def test_eight_optimizers_on_thirty_problems_fit_the_page(layout, here):
    errors = 10 ** np.random.default_rng(1).uniform(-7, 12, (30, 8, 3))
    labels = [f"NL-SHADE-RSP-{i}" for i in range(8)]
    names = [f"CEC2017 F{i}" for i in range(30)]
    write("tables.tex", to_latex(Comparison(made_up.stored(errors.tolist(), labels, names))))
    write(
        "p.tex",
        rf"\documentclass[{layout}]{{article}}\begin{{document}}\input{{tables}}\end{{document}}",
    )
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "p.tex"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log
    assert "Float too large" not in log


@given(st.floats(1e-12, 1) | st.floats(0.0494, 0.0506))
def test_a_p_value_has_two_digits_and_stays_on_its_side(p):
    text = p_value(p)
    assert len(text.partition("e")[0].replace(".", "").lstrip("0")) == 2
    assert np.sign(float(text) - 0.05) == np.sign(p - 0.05)
    assert float(text) == pytest.approx(p, rel=0.05)


def test_a_box_is_tukeys_on_the_logarithms():
    errors = [1e-7, 1, 2, 3, 5, 8, 13, 21, 1e5]
    box, outliers = Comparison(made_up.stored([[errors]])).scores[0].box(0)
    [truth] = cbook.boxplot_stats(np.log10(errors))
    assert box == pytest.approx([truth[k] for k in ("whislo", "q1", "med", "q3", "whishi")])
    assert outliers == pytest.approx(truth["fliers"])


def test_the_spread_of_uniform_points_is_known_and_a_swarms_falls():
    keys = {"dims": [20], "budget": 8000, "runs": 1, "jobs": 1, "report": False}
    uniform, swarm = psoframe.compare(["random_search", "pso"], "sphere", **keys).runs
    assert uniform.spread["spread"] == pytest.approx(12**-0.5, rel=0.1)
    assert swarm.spread["spread"][-1] < 0.01 < 0.25 < swarm.spread["spread"][0]
    stored = made_up.stored([[[1, 1]]])
    stored.cells[0][0][0] = dataclasses.replace(stored.cells[0][0][0], spread=swarm.spread)
    assert Comparison(stored).scores[0].spread(0)[1] == pytest.approx(swarm.spread["spread"])


def test_a_published_mean_that_cannot_belong_to_its_block_is_warned_of_or_dropped(here):
    text = """
        optimizers = ["pso"]
        budget = 20
        runs = 1
        problems = [{spec = "cec2022(functions=[1, 2])", published = {Theirs = 0.001}}]
    """
    command = ("run", write("e.toml", text), "--no-report", "--jobs", 1)
    said = cli(*command).stdout
    assert "The same published values" in said
    assert "better than the optimum: Theirs on cec2022_function(1)" in said
    assert "better than the optimum" not in cli(*command, "--dim", 20).stdout
