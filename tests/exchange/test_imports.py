"""Runs from elsewhere, as their makers' tools save them."""

import shutil
from pathlib import Path

import cocoex
import numpy as np
import pytest
from commands import cli, refusal, write
from scipy import stats

import psoframe
from psoframe.exchange.imports import read_imports

VALUES = [1250.5, 0.125, 3e-7, 40.0, 7.25]
PLAIN = "optimizer,problem,dim,run,best\n" + "".join(
    f"Mine,sphere,2,{run},{value}\n" for run, value in enumerate(VALUES, start=1)
)
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
STUDY = ("-o", "pso", "-p", "sphere", "--dim", 2, "--budget", 60, "--jobs", 1, "--out", "out")


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        GERMAN.encode(),
        GERMAN.replace("1250", "1.250").replace("e-", "E-").encode(),
        PLAIN.replace("1250.5", '"1,250.5"').encode(),
        PLAIN.replace("optimizer,problem,dim", " Optimizer, PROBLEM ,Dim").encode(),
        f"Table 3; our results;;;\n;;;;\n{GERMAN};;;;\n".replace("\nM", "\n\nM").encode(),
    ],
    ids=["BOM", "UTF-16", "commas", "grouped", "quoted", "case", "title and empty rows"],
)
def test_a_table_is_read_as_spreadsheets_save_it(content, here):
    Path("theirs.csv").write_bytes(content)
    runs = [(r.optimizer, r.dim, r.run, r.best) for r in read_imports([Path("theirs.csv")])]
    assert runs == [("Mine", 2, run, value) for run, value in enumerate(VALUES, start=1)]


@pytest.mark.parametrize(
    "text, message",
    [
        (PLAIN.replace("sphere,2,2", "spere,2,2"), "line 3: the study has no problem 'spere'"),
        (PLAIN.replace("2,3,", "2,6,"), "line 5: Mine has no run 3"),
        (PLAIN.replace("2,3,", "2,2,"), "line 4: Mine has run 2 twice"),
        (PLAIN.replace("1250.5", '"1,250"'), "line 2: best is 1,250, which may be 1.250 or 1250"),
        (GERMAN.replace("7,25", "7.25"), "line 6 has a decimal point and line 2 a decimal comma"),
        (PLAIN.replace("7.25", "7,25"), "line 6 has more cells than the header"),
        (PLAIN.replace("7.25", "#DIV/0!"), "line 6: best must be a number"),
        (PLAIN.replace("7.25", ""), "line 6: the run has no value"),
        (PLAIN.replace("7.25", "-3"), "line 6: the run beats the optimum"),
        (PLAIN.replace("best", "best,budget").replace("7.25", "1,61"), "line 6: the run had 61"),
        (PLAIN.replace("best", "best,evaluations").replace("7.25", "1,61"), "the run had 61"),
        (PLAIN.replace("best", "best,error").replace("7.25", "7.25,7.2"), "do not fit"),
        (PLAIN.replace("run", "nr"), "has no column run"),
        (PLAIN.replace("Mine", "PSO"), "also runs a 'PSO'"),
    ],
)
def test_a_fault_in_a_table_is_named_with_its_line(text, message, here):
    assert message in refusal("run", *STUDY, "--import", write("theirs.csv", text))
    assert not Path("out").exists()


def test_imported_runs_are_tested_like_any_others_and_warned_of(here):
    keys = {"dims": [2], "budget": 60, "jobs": 1, "out": "out"}
    results = psoframe.compare("pso", "sphere", imported=[write("theirs.csv", PLAIN)], **keys)
    ours = [run.best for run in results.runs if run.optimizer == "pso"]
    [pair], truth = results.pairs, stats.mannwhitneyu(ours, VALUES)
    assert max(pair.a12, 1 - pair.a12) == max(truth.statistic, 25 - truth.statistic) / 25
    assert f"{truth.pvalue:.2g} |" in Path("out/report.md").read_text()
    assert "did not count their evaluations" in results.warnings[0]
    assert cli("run", "out/experiment.toml", "--out", "again", "--no-report").exit_code == 0
    Path("theirs.csv").unlink()
    for folder in ("out", "again"):
        assert [r.best for r in psoframe.load(folder).runs if r.optimizer == "Mine"] == VALUES
    assert "only the table of errors has Mine" in cli("report", "out", "--metric", "aocc").stdout


def test_a_study_may_be_an_export_of_another(awkward, here):
    write("all.csv", cli("export", awkward, "--format", "csv").stdout)
    problems = ["bbob(functions=[1, 8])", {"spec": "sphere", "label": "</script> $ #1"}]
    results = psoframe.compare(
        [], problems, dims=[2], budget=200, imported=["all.csv"], report=False
    )
    first = psoframe.load(awkward)
    assert [r.best for r in results.runs] == pytest.approx([r.best for r in first.runs])
    assert (
        results.verdict.replace(" The imported files need that many runs too.", "") == first.verdict
    )
    assert results.pairs == first.pairs


def test_a_table_alone_makes_a_study_with_its_failed_and_infeasible_runs(here):
    rows = [
        "A,spring,3,1,0.02,,",
        "A,spring,3,2,0.01,no,",
        "B,spring,3,1,,,failed",
        "B,spring,3,2,NaN,,",
    ]
    write("t.csv", "\n".join(["optimizer,problem,dim,run,best,feasible,status", *rows]))
    said = " ".join(cli("run", "--import", "t.csv").stdout.split())
    for finding in ("failed: B (1)", "after every feasible run: A (1)", "a finite value: B (1)"):
        assert finding in said


def test_cocos_own_data_is_cut_at_the_budget(here):
    observer, rng, seen = (
        cocoex.Observer("bbob", "algorithm_name: Theirs"),
        np.random.default_rng(1),
        {},
    )
    for problem in cocoex.Suite("bbob", "instances: 1-3", "dimensions: 2,3 function_indices: 1,8"):
        problem.observe_with(observer)
        values = [problem(x) for x in rng.uniform(-5, 5, (1000, problem.dimension))]
        seen[problem.id_function, problem.dimension, problem.id_instance] = min(values[:100])
    keys = {"dims": [2], "budget": 100, "runs": 3, "jobs": 1, "metric": "aocc", "report": False}
    results = psoframe.compare("pso", "bbob(functions=[1, 8])", imported=["exdata"], **keys)
    theirs = [run for run in results.runs if run.optimizer == "Theirs"]
    assert [run.best for run in theirs] == pytest.approx(
        [seen[function, 2, instance] for function in (1, 8) for instance in (1, 2, 3)]
    )
    assert all(run.evaluations == 100 and run.aocc > 0 for run in theirs)
    shutil.copytree(next(Path("exdata").iterdir()), "exdata/rerun")
    with pytest.raises(psoframe.InputError, match="is also in"):
        psoframe.compare("pso", "bbob(functions=[1, 8])", imported=["exdata"], **keys)


def test_errors_that_were_clipped_at_the_floor_tie_with_zero(here):
    rows = [
        f"{n},cec2022_function(1),10,{r},{e}" for n, e in (("A", 0), ("B", 1e-8)) for r in range(6)
    ]
    table = write("t.csv", "\n".join(["optimizer,problem,dim,run,error", *rows]))
    assert psoframe.compare([], [], imported=[table], report=False).pairs[0].a12 == 0.5


def test_a_value_may_beat_the_optimum_by_its_last_digit_alone(here):
    table = "optimizer,problem,dim,run,best\nA,cec2022_function(1),10,1,{}"
    said = cli("run", "--no-report", "--import", write("t.csv", table.format(299.9999))).stdout
    assert "rounded to beyond the optimum" in said
    assert "beats the optimum" in refusal("run", "--import", write("t.csv", table.format(299.95)))
