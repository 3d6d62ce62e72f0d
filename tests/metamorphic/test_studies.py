"""A study has one outcome in whatever form it is posed, and that outcome is the true one.

The first half compares each output of the plain form with the same output of the other forms. A
fault that all forms share would pass there, so the second half checks outputs against ioh, SciPy,
statsmodels and iohinspector.
"""

import functools

import ioh
import iohinspector
import numpy as np
import pytest
from commands import cli, write
from metamorphic import outcomes, tables
from metamorphic.study import (
    BASELINE,
    BUDGET,
    FIRST_INSTANCE,
    OPTIMIZERS,
    PROBLEMS,
    RUNS,
    Form,
    Study,
)
from scipy import stats
from statsmodels.stats.multitest import multipletests

import psoframe

FORMS = {
    "plain": Form(),
    "maximised": Form(maximize=True),
    # The values change sign, and the upper limit of 4 becomes 0.
    "moved": Form(value_offset=-64, limit_offset=-4),
    "all at once": Form(maximize=True, value_offset=300, limit_offset=9, relabel=True),
}
OUTPUTS = [
    outcomes.store,
    outcomes.statistics,
    outcomes.ranking_by_aocc,
    outcomes.report_json,
    outcomes.report_markdown,
    outcomes.report_html,
    outcomes.csv_rows,
    outcomes.latex,
    outcomes.latex_by_aocc,
    outcomes.ioh_curves,
    outcomes.coco_curves,
]


@pytest.fixture(scope="module")
def study_in(tmp_path_factory):
    """Gives the study in a form, by the form's name. Each is run once, when first asked for."""
    return functools.cache(lambda name: Study(FORMS[name], tmp_path_factory.mktemp("study")))


def errors_table(study):
    found = tables.from_markdown(study.form.plain_labels(study.report("report.md")))
    return tables.table_of_errors(found, "pValue")


def test_the_study_is_as_awkward_as_these_tests_need(study_in):
    runs = study_in("plain").results.runs
    assert any(run.status == "failed" for run in runs)
    assert any(run.status == "ok" and not run.feasible for run in runs)
    assert any(run.status == "ok" and run.evaluations < BUDGET for run in runs)
    assert {run.problem for run in runs if run.fresh_evaluations} == {"pNoisy"}
    assert {run.instance for run in runs} == set(range(FIRST_INSTANCE, FIRST_INSTANCE + RUNS))
    assert 0 not in {run.optimum for run in runs}


@pytest.mark.parametrize("output", OUTPUTS, ids=lambda output: output.__name__)
@pytest.mark.parametrize("form", list(FORMS)[1:])
def test_the_form_changes_no_output(study_in, form, output):
    expected = output(study_in("plain"))
    assert expected
    assert output(study_in(form)) == expected


@pytest.mark.parametrize("form", ["maximised", "moved"])
def test_the_form_changes_no_figure(study_in, form):
    def figures(study):
        study.report("report.md")
        return {path.name: path.read_text() for path in study.out.glob("figures/**/*.svg")}

    expected, found = figures(study_in("plain")), figures(study_in(form))
    assert len(expected) > len(PROBLEMS)
    assert [name for name in expected if found[name] != expected[name]] == []


def test_markdown_html_and_latex_show_the_same_tables(study_in):
    study = study_in("all at once")
    markdown = outcomes.report_markdown(study)
    assert {block for block, *_ in markdown} == {None, *PROBLEMS}
    assert outcomes.report_html(study) == markdown
    latex = outcomes.latex(study)
    assert latex == {key: markdown[key] for key in latex}


@pytest.mark.parametrize("form", ["plain", "all at once"])
def test_a_study_that_is_imported_from_its_csv_has_the_same_final_errors(study_in, form, here):
    study = study_in(form)
    imported = study.compare([], "out", imported=[write("runs.csv", study.export("csv"))])

    def finals(results):
        return {
            (r.optimizer, r.problem, r.run): (r.instance, r.status, r.feasible, r.best, r.error)
            for r in results.runs
        }

    assert finals(imported) == finals(study.results)
    assert outcomes.statistics(study, imported) == outcomes.statistics(study)
    latex = cli("export", "out", "--format", "latex", "--baseline", study.form.label(BASELINE))
    before, after = (
        tables.table_of_errors(tables.from_latex(text), study.form.label("pValue"))
        for text in (study.export("latex"), latex.stdout)
    )
    assert (after.header, after.rows) == (before.header, before.rows)


@pytest.mark.parametrize("form", ["plain", "all at once"])
def test_a_study_that_is_imported_from_its_coco_data_has_the_same_curves(study_in, form):
    study = study_in(form)
    study.export("coco")
    keys = {"dims": [3], "budget": BUDGET, "first_instance": FIRST_INSTANCE, "jobs": 1}
    imported = psoframe.compare([], ["bbob_function(1)"], imported=[study.out / "coco"], **keys)
    originals = {(run.optimizer, run.instance): run for run in study.runs("pKnown")}
    assert len(imported.runs) == len(originals)
    for run in imported.runs:
        original = originals[run.optimizer, run.instance]
        assert (run.evaluations, run.aocc) == (original.evaluations, original.aocc)
        assert run.error == pytest.approx(original.error, rel=1e-8)
        assert run.trace["evaluation"].tolist() == original.trace["evaluation"].tolist()


@pytest.mark.parametrize("form", ["plain", "all at once"])
@pytest.mark.parametrize(
    ("problem", "function", "tolerance"),
    # The noise has an SD of 0.01, so the mean of 16 values has one of 0.0025.
    [("pKnown", 1, 1e-8), ("pNoisy", 13, 0.01)],
)
def test_a_run_is_scored_on_its_own_instance(study_in, form, problem, function, tolerance):
    study = study_in(form)
    for run in study.runs(problem, "Swarm"):
        truth = ioh.get_problem(function, FIRST_INSTANCE + run.run - 1, 3)
        assert study.form.plain_value(run.best) == pytest.approx(truth(run.x), abs=tolerance)
        assert run.error == pytest.approx(truth(run.x) - truth.optimum.y, abs=tolerance)


@pytest.mark.parametrize("form", ["plain", "all at once"])
def test_a_run_is_feasible_if_its_point_is_within_the_limits(study_in, form):
    for run in study_in(form).runs("pLimit"):
        if run.status == "ok":
            a, b, c = run.x
            excess = np.maximum([2 * a - 4, -1 - b, -3 - c, c - 1], 0).sum()
            assert (run.feasible, run.violation) == (excess == 0, pytest.approx(excess, abs=1e-8))


@pytest.mark.parametrize("form", ["plain", "all at once"])
def test_the_signs_are_those_of_scipy_with_holms_correction(study_in, form):
    study, others = study_in(form), [label for label in OPTIMIZERS if label != BASELINE]

    def errors(problem, optimizer):
        """A run with no result is worse than all others."""
        return [
            np.inf if run.error is None else run.error for run in study.runs(problem, optimizer)
        ]

    correction_mattered = False
    for problem in ("pKnown", "pNoisy", "pLimit"):
        tests = [
            stats.mannwhitneyu(errors(problem, label), errors(problem, BASELINE), method="exact")
            for label in others
        ]
        differ = multipletests([test.pvalue for test in tests], method="holm")[0]
        row = errors_table(study).row(problem)
        for label, test, significant in zip(others, tests, differ, strict=True):
            direction = "+" if test.statistic < RUNS**2 / 2 else "-"
            assert row[label].sign == (direction if significant else "="), (problem, label)
            correction_mattered |= test.pvalue < 0.05 and not significant
    assert correction_mattered


@pytest.mark.parametrize(("form", "best_of"), [("plain", min), ("maximised", max)])
def test_the_bold_mean_is_the_best_in_the_problems_own_sense(study_in, form, best_of):
    study = study_in(form)
    row = errors_table(study).row("pValue")
    means = {label: np.mean([run.best for run in study.runs("pValue", label)]) for label in row}
    assert {label: cell.numbers[0] for label, cell in row.items()} == pytest.approx(means, rel=1e-5)
    assert [label for label, cell in row.items() if cell.bold] == [best_of(means, key=means.get)]


@pytest.mark.parametrize("form", ["plain", "maximised"])
def test_iohinspector_finds_each_runs_true_value(study_in, form):
    study = study_in(form)
    study.export("ioh")
    manager = iohinspector.DataManager()
    manager.add_folder(str(study.out / "ioh"))
    # iohinspector makes each curve monotonic in the direction that the export declares.
    rows = manager.load(monotonic=True, include_meta_data=True).filter(function_name="pValue")
    ends = rows.sort("evaluations").group_by("data_id").last()
    found = {(end["algorithm_name"], end["instance"]): end["raw_y"] for end in ends.to_dicts()}
    sign = -1 if study.form.maximize else 1
    assert found == pytest.approx(
        {
            (run.optimizer, run.instance): sign * (20 + np.abs(run.x - 1.5).sum())
            for run in study.runs("pValue")
        }
    )
