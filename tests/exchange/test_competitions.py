"""The CEC competitions' files and scores, and the way back from every export."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from commands import cli, plugin, refusal

import psoframe
from psoframe.analysis.comparison import Comparison
from psoframe.analysis.competition import standings
from psoframe.report.latex import to_latex
from psoframe.store.database import read_store

STEADY = """
    def steady(task):
        "Walks straight to F1's solution, so that every evaluation is an improvement."
        year = 2022 if task.budget == 3000 else 2017
        goal = psoframe.get_problem(f"cec{year}_function(1)", dim=10).solution
        yield goal + np.geomspace(10, 1e-9, task.budget)[:, None]
"""


def test_the_export_has_the_true_errors_at_the_checkpoints_and_imports_again(here):
    budgets = {2022: 3000, 2017: 2000}
    problems = [{"spec": f"cec{y}_function(1)", "budget": b} for y, b in budgets.items()]
    keys = {"runs": 2, "jobs": 1, "report": False}
    plugins = [plugin("p.py", STEADY, variants="steady")]
    first = psoframe.compare("steady", problems, plugins=plugins, out="out", **keys)
    assert cli("export", "out", "--format", "cec").exit_code == 0
    marks = {
        2022: [int(3000 * 10 ** (k / 5 - 3) + 1e-9) for k in range(16)],
        2017: [20, 40, 60, 100, *range(200, 2001, 200)],
    }
    for year, budget in budgets.items():
        problem = psoframe.get_problem(f"cec{year}_function(1)", dim=10)
        points = problem.solution + np.geomspace(10, 1e-9, budget)[:, None]
        true = np.array([problem(x) for x in points]) - problem.optimum
        expected = true[np.array(marks[year]) - 1]
        if year == 2022:
            expected = [*expected.clip(min=1e-8), np.argmax(true <= 1e-8) + 1]
        else:
            expected[expected < 1e-8] = 0
        columns = np.loadtxt(f"out/cec/cec{year}/steady_1_10.txt").T
        np.testing.assert_allclose(columns, [expected] * 2, rtol=1e-9)

    again = psoframe.compare([], [], imported=["out/cec"], **keys)
    assert {run.budget for run in again.runs} == {2000, 3000}
    assert [run.error for run in again.runs] == pytest.approx(
        [r.error for r in first.runs], abs=1e-8
    )

    with closing(sqlite3.connect("out/runs.sqlite")) as connection, connection:
        connection.execute(
            "UPDATE runs SET has_cec_checkpoints = 0"
        )  # as an earlier release has it
    assert "lacks the error at a checkpoint" in refusal("export", "out", "--format", "cec")


def test_both_scores_match_worked_examples(here):
    def save(name, finals, last_row=()):
        np.savetxt(name, [finals] * (16 if last_row else 14) + [last_row] * bool(last_row))

    # From best to worst: B solved in 500 and A in 900, then the errors 1, 2 and 2 (tied), and 7.
    save("A_1_10.txt", [1e-8, 1, 2], [900, 200_000, 200_000])
    save("B_1_10.txt", [1e-8, 2, 7], [500, 200_000, 200_000])
    for dim, (a, b) in {10: (10, 40), 30: (5, 1e-9), 50: (2, 4), 100: (6, 3)}.items():
        save(f"A_4_{dim}.txt", [a - 1, a, a + 1])
        save(f"B_4_{dim}.txt", [b] * 3)
    psoframe.compare([], [], imported=["."], out="out", jobs=1)
    # In 2017, SE is 5 for A and 6.4 for B, and SR is 1.6 for A and 1.4 for B.
    assert json.loads(Path("out/report.json").read_text())["scores"] == {
        "cec2022": {"A": 5 + 4 + 2.5 - 6, "B": 6 + 2.5 + 1 - 6},
        "cec2017": {"A": pytest.approx(50 + 50 * 1.4 / 1.6), "B": pytest.approx(50 * 5 / 6.4 + 50)},
    }
    report = Path("out/report.md").read_text()
    assert "| CEC2022 F1 | 0 | 7.0000e0 | 2.0000e0 | 3.0000e0 | 3.6056e0 |" in report
    assert "this study has 1 of the 12 blocks and 3 runs in place of 30" in report
    psoframe.compare(
        [], [], imported=["A_1_10.txt"], budget=20_000, out="cut", jobs=1, report=False
    )
    assert standings(Comparison(read_store(Path("cut")))) == []


def test_rounding_wins_no_points(here):
    rows = [
        f"{o},CEC2022 F9,10,{r},{e}"
        for o, e in (("A", "2.2928E+02"), ("B", 229.28438271))
        for r in range(6)
    ]
    Path("t.csv").write_text("\n".join(["optimizer,problem,dim,run,error", *rows]))
    psoframe.compare([], [], imported=["t.csv"], budget=200_000, out="out", jobs=1, report=False)
    assert standings(Comparison(read_store(Path("out"))))[0].scores == {"A": 18, "B": 18}


def test_the_ioh_export_of_any_problem_and_the_coco_export_import_again(here):
    def hill(dim: int):
        return psoframe.Problem(lambda x: 5 - (x - 1) @ (x - 1), [(-5, 5)] * dim, maximize=True)

    problems = {"A hill": hill, "Moved": "shifted(sphere)", "f8": "bbob_function(8)"}
    keys = {"dims": [2], "budget": 100, "runs": 2, "jobs": 1, "report": False}
    first = psoframe.compare({"Ours (1)": "pso"}, problems, out="out", **keys)
    for form, kept in (("ioh", problems), ("coco", {"f8": problems["f8"]})):
        cli("export", "out", "--format", form)
        again = psoframe.compare([], kept, imported=[f"out/{form}"], **keys)
        expected = [(r.optimizer, pytest.approx(r.best)) for r in first.runs if r.problem in kept]
        assert [(run.optimizer, run.best) for run in again.runs] == expected


def test_latex_tables_are_chosen_by_name_and_have_labels_of_their_own(awkward):
    comparison = Comparison(read_store(awkward))
    everything, chosen = to_latex(comparison), to_latex(comparison, ["ranking", "pairs"])
    labels = [part.partition("}")[0] for part in everything.split(r"\label{")[1:]]
    assert len(set(labels)) == everything.count(r"\caption{") > 5
    assert chosen.count(r"\caption{") == 2 and r"\label{tab:pairs}" in chosen
    for name, message in (("eror", "Did you mean 'errors'?"), ("score", "It has: ")):
        assert message in refusal("export", awkward, "--format", "latex", "--table", name)


def test_the_method_states_what_was_done(awkward):
    method = json.loads((awkward / "report.json").read_text())["method"]
    for fact in (
        "made 3 independent runs",
        "a budget of 200 evaluations",
        "Holm's correction for 28 pairs",
        "No settings were tuned",
        "Wilcoxon's signed-rank test",
        f"numpy {np.__version__}",
    ):
        assert fact in method


def test_a_folder_with_an_experiment_but_no_runs_says_how_to_make_them(here):
    Path("experiment.toml").touch()
    assert "Make them with: psoframe run experiment.toml --out ." in refusal("report", ".")
