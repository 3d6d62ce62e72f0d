"""Runs from elsewhere are scored as a worked example says."""

import numpy as np
import pytest
from commands import cli, write
from metamorphic import tables
from scipy import stats

import psoframe


def test_a_run_that_stopped_early_keeps_its_last_error_for_the_rest_of_the_budget(here):
    write(
        "coco/f1.info",
        """\
        suite = 'bbob', funcId = 1, DIM = 2, algId = 'Theirs'
        % One run of 20 evaluations, on instance 7.
        f1.dat, 7:20|5.0e-01
        """,
    )
    write("coco/f1.dat", "% evaluations, constraint evaluations, error\n1 0 50\n11 0 0.5\n")
    results = psoframe.compare([], ["bbob_function(1)"], dims=[2], budget=100, imported=["coco"])

    # The 51 targets are 100, 63.1, 39.8 and so on, five to a decade. An error of 50 reaches 2 of
    # them, and holds for 10 evaluations. An error of 0.5 reaches 12, and holds for the other 90.
    expected = (10 * 2 + 90 * 12) / (100 * 51)
    [run], [rank] = results.runs, results.ranking()
    assert (run.instance, run.evaluations, run.error) == (7, 20, pytest.approx(0.5))
    assert (run.aocc, rank.mean_aocc) == pytest.approx((expected, expected))


def test_a_difference_that_holms_correction_removes_gets_no_sign(here):
    errors = {
        "Base": [10, 20, 30, 40, 50],
        "Clear": [1, 2, 3, 4, 5],
        "Close": [1, 2, 3, 4, 25],
        "Level": [9, 19, 31, 41, 49],
    }
    clear, close, _ = (
        stats.mannwhitneyu(errors[label], errors["Base"]).pvalue for label in list(errors)[1:]
    )
    # Holm multiplies the smallest of three p-values by 3, and the next by 2.
    assert 3 * clear < 0.05
    assert close < 0.05 < 2 * close

    rows = [
        f"{label},sphere,2,{run},{error}\n"
        for label, sample in errors.items()
        for run, error in enumerate(sample, start=1)
    ]
    write("runs.csv", "optimizer,problem,dim,run,error\n" + "".join(rows))
    psoframe.compare([], [], imported=["runs.csv"], baseline="Base", out="out", report=False)
    latex = tables.from_latex(cli("export", "out", "--format", "latex").stdout)
    signs = {label: cell.sign for label, cell in latex[0].row("sphere").items()}
    assert signs == {"Base": "", "Clear": "+", "Close": "=", "Level": "="}


def test_a_noisy_study_that_reaches_its_optimum_can_be_imported_again(here):
    noise = psoframe.Problem(lambda x: np.random.normal(), [(-1, 1)], optimum=0)  # noqa: NPY002
    keys = {"problems": {"noise": noise}, "budget": 10, "runs": 8, "jobs": 1, "report": False}
    original = psoframe.compare(["random_search"], out="out", **keys)
    assert min(run.best for run in original.runs) < 0
    exported = write("runs.csv", cli("export", "out", "--format", "csv").stdout)
    imported = psoframe.compare([], imported=[exported], **keys)
    assert [run.error for run in imported.runs] == [run.error for run in original.runs]
