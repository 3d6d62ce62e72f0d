"""Every form of results that can be imported gives the same runs, or a message with the cause."""

import io
import re
import shutil
import tarfile
import zipfile
from pathlib import Path

import cocoex
import ioh
import numpy as np
import openpyxl
import pytest
from commands import write

import psoframe
from psoframe.core import limits
from psoframe.exchange.imports import read_imports
from psoframe.experiment.planning.definition import Experiment
from psoframe.experiment.planning.plan import Plan
from psoframe.host.registry import installed

pytestmark = pytest.mark.usefixtures("here")
F9 = "cec2022(functions=[9])"  # Its optimum is 2300.
ERRORS = {"GWO": [229.25, 1301.5], "WOA": [401.125, 402.0]}


def plan(path, problems=F9, **keys):
    experiment = Experiment().with_keys({"problems": problems, **keys}, Path())
    return Plan(experiment, installed(), read_imports([Path(path)]))


def runs(made, block=0):
    keys = zip(made.design.labels, made.imported.cells[block], strict=True)
    return {label: made.imported.outcomes[key] for label, key in keys}


def errors(made, block=0):
    return {k: pytest.approx([run.error for run in v]) for k, v in runs(made, block).items()}


def refused(message):
    return pytest.raises(psoframe.InputError, match=re.escape(message))


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


LAYOUTS = {
    "long": [["Algorithm", "Function", "Dimension", "Trial", "Error"]]
    + [[o, "cec2022 f9", 10, r, e] for o in ERRORS for r, e in enumerate(ERRORS[o], 1)],
    "values": [["Method", "Function", "D", "Run", "Best fitness"]]
    + [[o, "CEC2022_F09", "10D", r, 2300 + e] for o in ERRORS for r, e in enumerate(ERRORS[o])],
    "by optimizer": [
        ["Table 3"],
        ["Function", "Run", "GWO", "WOA", "Mean"],
        ["F9", 1, 229.25, 401.125, 0],
        [None, 2, 1301.5, 402, 0],
    ],
    "by run": [["Algorithm", "Function", "Run 1", "Run 2", "Best", "SD"]]
    + [[o, "CEC2022_Function(9)", *ERRORS[o], 0, 0] for o in ERRORS],
    "measure": [["optimizer", "problem", "measure", 1, 2]]
    + [[o, "CEC2022 F9", "Value", *(2300 + e for e in ERRORS[o])] for o in ERRORS],
}


@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout_is_read_from_text_and_from_a_workbook(rows):
    def text(delimiter, mark):
        lines = (delimiter.join("" if c is None else str(c) for c in row) for row in rows)
        return "\n".join(lines).replace(".", mark)

    assert errors(plan(write("a.csv", text(",", ".")))) == ERRORS
    assert errors(plan(write("b.csv", text(";", ",")))) == ERRORS
    assert errors(plan(workbook("c.xlsx", {"Sheet1": rows}))) == ERRORS


def test_a_sheets_name_gives_the_optimizer_or_the_dimension_and_other_sheets_are_named():
    sheets = {o: [["Function", 1, 2], ["F9", *ERRORS[o]]] for o in ERRORS} | {"Notes": [["Hello"]]}
    made = plan(workbook("a.xlsx", sheets))
    assert errors(made) == ERRORS
    assert "These sheets of a.xlsx have no table of runs: Notes." in made.design.warnings
    sheets = {f"D{d}": [["Function", "Run", "A"], ["F9", 1, d]] for d in (10, 20)}
    made = plan(workbook("b.xlsx", sheets), dims=[20, 10])
    assert [errors(made, 0), errors(made, 1)] == [{"A": [20]}, {"A": [10]}]


def test_errors_or_values_are_settled_by_the_optimum_or_refused():
    table = "problem,run,A,B\nF9,1,{},{}"
    with refused("may be errors or values. Add a column called measure"):
        plan(write("a.csv", table.format(2529.3, 2600)))
    made = plan(write("a.csv", table.format(229.3, 2600)))
    assert errors(made) == {"A": [229.3], "B": [2600]}
    assert any("read as errors, because 1 of them beat" in w for w in made.design.warnings)
    with refused("may be errors or values"):  # 2.30e3 is the optimum, to the digits that it shows.
        plan(write("a.csv", table.format(2299.9999, 2600)))
    with refused("cannot be a value"):
        plan(write("a.csv", table.format(-5, 2600)))
    # BBOB's f8 has the optimum -1000 on its second instance, and the sphere has 0.
    negative = write("a.csv", "problem,run,A\nf8,1,-990")
    assert errors(plan(negative, "bbob(functions=[8])", first_instance=2)) == {"A": [10]}
    assert errors(plan(write("a.csv", "problem,run,A\nSPHERE,1,3"), "sphere")) == {"A": [3]}


def test_other_problems_are_left_out_with_a_warning_but_a_typing_error_is_refused():
    table = "optimizer,problem,dim,run,error\nA,CEC2022 F9,10,1,5\nA,{},{},1,6"
    for name, dim in (("CEC2022 F8", 10), ("CEC2022 F9", 20), ("Truss", 3), ("sphere", 10)):
        made = plan(write("a.csv", table.format(name, dim)))
        assert errors(made) == {"A": [5]}
        assert f"left out: {name} in {dim}-D." in made.design.warnings[-1]
    with refused("line 3: the study has no problem 'CEX2022 F9'. Did you mean"):
        plan(write("a.csv", table.format("CEX2022 F9", 10)))
    with refused("'F1' may be"):
        plan(
            write("a.csv", "problem,run,A\nF1,1,3"), ["cec2017_function(1)", "cec2022_function(1)"]
        )


def test_a_table_alone_may_have_titles_and_unknown_problems_and_its_study_reruns():
    rows = [
        f"{o},{p},10,{run},{300 + run + lead},{p == 'Yield'}"
        for o, lead in (("A", 0), ("B", 9))
        for p in ("cec2022 f1", "Truss", "Yield")
        for run in range(1, 7)
    ]
    write("t.csv", "\n".join(["optimizer,problem,dim,run,best,maximize", *rows]))
    results = psoframe.compare([], [], imported=["t.csv"], out="out", jobs=1)
    assert [run.error for run in results.runs[:7]] == [1, 2, 3, 4, 5, 6, None]
    assert (results.pairs[0].wins, results.pairs[0].losses) == (2, 1)
    assert "does not know these problems" in results.warnings[0]
    assert "On single problems we used Mann-Whitney's test." in Path("out/report.md").read_text()
    written = Path("out/experiment.toml").read_text()
    assert "imported" in written and "problems" not in written
    with refused("no optimizer can be run on 'Truss'"):
        plan("t.csv", [], optimizers="pso")


def cec_file(name, final, rows=16, used=None, delimiter="\t"):
    matrix = np.array(final) + np.arange(rows - 1, -1, -1)[:, None] * 10.0
    np.savetxt(name, matrix if used is None else np.vstack([matrix, used]), delimiter=delimiter)


def test_a_file_of_2022_gives_final_errors_curves_and_the_time_of_solving():
    cec_file("My_DE_9_10.txt", [229.25, 1e-8], used=[200_000, 150_000])
    first, solved = runs(plan(".", budget=200_000))["My_DE"]
    assert (first.error, solved.error, solved.evaluations) == (229.25, 0, 200_000)
    assert first.trace["evaluation"][[0, 1, 5, -1]].tolist() == [200, 316, 2000, 200_000]
    assert solved.trace["evaluation"][-1] == 150_000
    cut = plan("My_DE_9_10.txt", budget=21_000)  # The last checkpoint before it is 20,000, k = 10.
    assert errors(cut) == {"My_DE": [279.25, 50]}
    assert any("may be too high" in warning for warning in cut.design.warnings)
    assert plan(".", []).design.blocks[0].budget == 200_000


def test_files_of_2017_in_other_spellings_and_with_a_shifted_numbering():
    cec_file("A_4_30.txt", [1.5, 2.5], rows=14, delimiter=", ")
    Path("B_4_30.txt").write_text(
        Path("A_4_30.txt").read_text().replace(", ", " ").replace(".", ",")
    )
    np.savetxt("C_4_30.txt", np.loadtxt("A_4_30.txt", delimiter=",").T)
    made = plan(".", "cec2017(functions=[4])", dims=30, budget=300_000)
    assert errors(made) == {label: [1.5, 2.5] for label in "ABC"}
    assert runs(made)["A"][0].trace["evaluation"][:5].tolist() == [3000, 6000, 9000, 15_000, 30_000]
    for number in (2, 29):
        cec_file(f"A_{number}_30.txt", [1, 2], rows=14)
    with refused("numbered 1 to 29"):
        plan(".")
    cec_file("D_1_10.txt", [1, 2], rows=15)
    with refused("it has 15 rows"):
        plan("D_1_10.txt")
    np.savetxt("D_1_10.txt", np.column_stack([np.arange(1, 15), np.ones(14)]))
    with refused("the error of run 1 rises after checkpoint 1"):
        plan("D_1_10.txt")


def test_the_budget_of_a_2022_file_is_the_competitions_unless_its_runs_agree_on_another():
    for used, budget in (([999_990, 10**6], 10**6), ([5000, 5010], 5000), ([4000, 5000], 10**6)):
        cec_file("A_9_20.txt", [1, 2], used=used)
        assert plan(".", []).design.blocks[0].budget == budget


def test_headings_and_names_that_could_mislead():
    made = plan(write("GWO.csv", "Function,Run,Result,Runtime\nF9,1,229.3,1.52"))
    assert errors(made) == {"GWO": [229.3]}
    made = plan(write("a.csv", "problem,run,CES,FES,SD\nF9,1,1,2,3"))
    assert (
        "optimizer: CES. These columns are not read as optimizers: FES, SD."
        in made.design.warnings[0]
    )
    stated = "optimizer,problem,run,measure,value\nA,F9,1,error,3529.3"
    assert errors(plan(write("a_1_10.txt", stated))) == {"A": [3529.3]}
    rows = [["Function", "Run", "Error"], ["F9", 1, 3]]
    for path in (
        workbook("GWO.xlsx", {"Results 20D": rows}),
        workbook("GWO_D20.xlsx", {"S": rows}),
    ):
        assert errors(plan(path, dims=20)) == {"GWO": [3]}
        with refused("has no runs on"):
            plan(path)
    with refused("the run had 1,000,000"):
        plan(write("a.csv", "optimizer,problem,dim,run,error,MaxFEs\nA,F9,10,1,3,1e6"))


def test_a_table_may_have_unknown_problems_alone():
    table = write(
        "t.csv", "problem,dim,run,A,B\n" + "".join(f"Truss,3,{r},{r},9\n" for r in range(6))
    )
    assert psoframe.compare([], [], imported=[table], jobs=1).winner == "A"


def test_iohs_own_logger_and_an_archive_of_it():
    logger = ioh.logger.Analyzer(root=".", folder_name="data", algorithm_name="Theirs")
    best, rng = [], np.random.default_rng(1)
    for instance in (1, 2):
        problem = ioh.get_problem(8, instance, 2)
        problem.attach_logger(logger)
        best.append(min(problem(rng.uniform(-5, 5, (100, 2)).tolist())[:60]))
        problem.reset()
    logger.close()
    for path in ("data", shutil.make_archive("all", "gztar", "data")):
        made = plan(path, "bbob(functions=[8])", dims=2, budget=60)
        assert [run.best for run in runs(made)["Theirs"]] == pytest.approx(best)
    # On any other problem, the same numbers are values.
    [index] = Path("data").glob("*.json")
    index.write_text(index.read_text().replace('"Rosenbrock"', '"Valley"'))
    valley = psoframe.Problem(sum, [(0, 1)] * 2, optimum=-7)
    other = runs(plan("data", {"Valley": valley}, budget=60))["Theirs"]
    assert [r.best for r in other] == pytest.approx([r.error for r in runs(made)["Theirs"]])


@pytest.mark.parametrize("cut", ["entry", "line"])
def test_an_unfinished_coco_run_is_left_out_with_a_warning(cut):
    observer, rng = cocoex.Observer("bbob", "algorithm_name: T"), np.random.default_rng(1)
    for problem in cocoex.Suite("bbob", "instances: 1-3", "dimensions: 2 function_indices: 1,8"):
        problem.observe_with(observer)
        for x in rng.uniform(-5, 5, (50, 2)):
            problem(x)
    study = {"problems": "bbob(functions=[1, 8])", "dims": 2, "budget": 50}
    whole = [run.error for run in runs(plan("exdata", **study), 1)["T"]]
    [index] = Path("exdata").rglob("*f8.info")
    index.write_text(re.sub(r", 3:\S+", ", 3" if cut == "line" else "", index.read_text()))
    if cut == "line":  # The process was killed in the middle of a row.
        [data] = Path("exdata").rglob("*f8*.dat")
        data.write_text(data.read_text() + "51 0")
    made = plan("exdata", **study)
    assert errors(made, 1) == {"T": whole[:2]}
    assert any(text.startswith("An unfinished run in bbobexp_f8") for text in made.design.warnings)


TABLE = "optimizer,problem,dim,run,error\nA,CEC2022 F9,10,1,5\n"


def test_an_archive_is_named_in_messages_and_its_stray_files_in_a_warning():
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("in/t.csv", TABLE)
        archive.writestr("__MACOSX/in/._t.csv", "\0")
        archive.writestr("in/means.csv", "no,table")
    assert (
        "These files in a.zip were not imported: in/means.csv." in plan("a.zip").design.warnings[0]
    )
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("in/t.csv", TABLE.replace(",5", ",x"))
    with refused("a.zip/in/t.csv, line 2: error must be a number"):
        plan("a.zip")
    Path("b.tgz").write_bytes(b"\x1f\x8b broken")
    with refused("b.tgz: it cannot be unpacked"):
        plan("b.tgz")


def test_an_archive_writes_nothing_outside_its_folder_and_keeps_to_the_limits(here, monkeypatch):
    def packed(name, kind=tarfile.REGTYPE):
        with tarfile.open("a.tgz", "w:gz") as archive:
            member = tarfile.TarInfo(name)
            member.type, member.linkname = kind, str(write(here / "private.csv", TABLE))
            member.size = len(TABLE) * (kind == tarfile.REGTYPE)
            archive.addfile(member, io.BytesIO(TABLE.encode()))
        return "a.tgz"

    for name in ("../escaped.csv", f"{here}/escaped.csv", "x\\..\\..\\escaped.csv"):
        with refused("lies outside the archive"):
            plan(packed(name))
    assert not (here / "escaped.csv").exists()
    with refused("holds no finished runs"):
        plan(packed("link.csv", tarfile.SYMTYPE))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", len(TABLE) - 1)
    for path in (packed("t.csv"), workbook("w.xlsx", {"S": LAYOUTS["long"]})):
        with refused("which is the limit"):
            plan(path)
