import csv
import dataclasses
import io
import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import made_up
import numpy as np
import pytest
from commands import cli, plugin, refusal
from markdown_it import MarkdownIt
from PIL import Image

import psoframe
from psoframe.analysis.ablation import find_ablations
from psoframe.analysis.comparison import Comparison
from psoframe.analysis.overall import cliques
from psoframe.report.latex import to_latex
from psoframe.report.write import write_report

pytestmark = pytest.mark.filterwarnings("error", "ignore:The design is too small")


def read(folder):
    """The JSON, once all three formats have proved free of NaN and whole."""
    for name in ("report.html", "report.md", "report.json"):
        assert not re.search(r"\bnan\b", (folder / name).read_text(), re.IGNORECASE)
    for link in re.findall(r"\]\((figures/.*?)\)", (folder / "report.md").read_text()):
        assert (folder / link).is_file()
    return json.loads((folder / "report.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize(
    "errors, headline",
    [
        ([[[1, 2, 3]]], "Only A ran"),
        ([[[1], [2]]], "There is no clear winner on this problem"),
        ([[[0] * 5] * 3] * 2, "There is no clear winner"),
        ([[[None] * 2] * 2], "There is no clear winner"),
        ([[[1], []], [[], []]], "There is nothing to compare yet"),
        ([[[], []]], "There is nothing to compare yet"),
        ([[[1, 2], [3]], [[1], []]], "There is no clear winner"),
        ([[[1e-300, 1e300], [1, 1 + 1e-12]]], "There is no clear winner"),
    ],
    ids=["one", "one run", "ties", "failed", "begun", "empty", "unfinished", "extreme"],
)
def test_odd_experiments_give_a_sensible_report(tmp_path, errors, headline):
    write_report(Comparison(made_up.stored(errors)), tmp_path)
    data = read(tmp_path)
    assert data["verdict"].startswith(headline)
    assert data["winner"] is None
    assert len(data["ranking"]) == len(errors[0])


def test_the_spread_of_tiny_values_is_kept_and_dimensions_are_in_order(tmp_path):
    stored = made_up.stored([[[1e-200, 2e-200, 3e-200], [4, 5, 6]]] * 2)
    stored.design.blocks[0].published["A"] = {"sd": 0.0}
    stored.design.blocks.reverse()
    write_report(Comparison(stored), tmp_path)
    text = (tmp_path / "report.md").read_text()
    assert "| A | 3 | 2e-200 | 1e-200 | 0 | 1e-200 | 3e-200 |" in text
    assert "| Optimizer | 1-D | 2-D |" in text


def test_every_warning_and_the_loss_from_the_shift(here):
    plugin(
        "odd.py",
        """
        import time
        def centre(task):
            yield (task.lower + task.upper)[None] / 2
        def wild(task):
            while True:
                yield task.upper[None] + 1 + time.time() % 1
        def never(): return psoframe.Problem(lambda x: np.nan, [(0, 1)])
        def barred(): return psoframe.Problem(sum, [(0, 1)], constraints=lambda x: 2 - x)
        def wrong(): return psoframe.Problem(sum, [(0, 1)], optimum=0.9)
        """,
        variants="centre",
        rivals="wild",
        problems="never barred wrong",
    )
    problems = ["sphere", "shifted(sphere)", "never", "barred", "wrong"]
    keys = {"dims": 2, "budget": 1, "runs": 2, "plugins": ["odd.py"], "out": "out"}
    psoframe.compare(["centre", "wild", "pso"], problems, **keys | {"budget": 3})
    data = read(here / "out")
    warnings = "\n".join(data["warnings"])
    for expected in [
        "Too few runs",
        "4 runs ended infeasible",
        "never saw a finite value",
        "outside the box.*wild",
        "stopped early.*centre",
        "Not repeatable: wild",
        "better than the stated optimum of wrong",
        "centre of the box or the origin in sphere\\.",
        "Moving the optimum makes errors much larger for centre",
    ]:
        assert re.search(expected, warnings)
    losses = {rank["optimizer"]: rank["shift_loss"] for rank in data["ranking"]}
    assert losses["centre"] > 1e8 > 100 > losses["pso"]
    assert "Loss from shift" in Path("out/report.html").read_text()


def test_published_values_and_targets_stand_beside_the_measured(here):
    published = {"pso": {"mean": [1.234, 5.678], "evaluations": 4321}}
    problem = {"spec": "sphere", "dims": [2, 3], "targets": [50], "published": published}
    runs = psoframe.compare(["pso"], [problem], budget=400, runs=3, out="out").runs
    text = Path("out/report.md").read_text()
    assert f"| {np.mean([r.best for r in runs[3:]]):.6g} | 5.678 |" in text
    hits = [r.trace["evaluation"][r.trace["loss"] <= 50][0] for r in runs[:3]]
    assert f"| {np.mean(hits):.3g} | 4,321 |" in text


def test_optimizers_that_differ_in_one_setting_make_an_ablation():
    specs = ["pso(sampler=gaussian(0.5, each(0.3, 0.1)))", "pso", "pso(size=9, wall=clamp)"]
    specs.append("scipy(each(differential_evolution, dual_annealing))")
    results = psoframe.compare(specs, ["sphere"], budget=1, runs=1)
    found = {a.setting: a for a in find_ablations(results._stored.design.optimizers)}
    assert found.keys() == {"sampler", "sampler.sd"}
    assert (found["sampler.sd"].series, found["sampler.sd"].numeric) == (
        [[(1, 0.1), (0, 0.3)]],
        True,
    )
    assert found["sampler"].series[0][2] == (2, "uniform(low=0.0, high=1.0)")


def test_a_clique_joins_only_what_the_tests_do_not_separate():
    errors = np.random.default_rng(0).lognormal([[0], [0], [5], [9], [9]], 1, (12, 5, 8))
    assert sorted(map(sorted, cliques(Comparison(made_up.stored(errors))))) == [[0, 1], [3, 4]]


def test_labels_stay_text_in_markdown_figures_and_csv(awkward, labels):
    assert {rank["optimizer"] for rank in read(awkward)["ranking"]} == set(labels)
    tokens = MarkdownIt().enable("table").parse((awkward / "report.md").read_text())
    inline = [token.children for token in tokens if token.children]
    assert set(labels) <= {"".join(part.content for part in parts) for parts in inline}
    assert not any(part.type == "html_inline" for parts in inline for part in parts)
    for figure in ("ecdf", "critical-difference", "problems/001-f1-sphere-2d"):
        text = "".join(ElementTree.parse(awkward / f"figures/{figure}.svg").getroot().itertext())
        assert all(label in text for label in labels)
        assert (awkward / f"figures/{figure}.pdf").read_bytes().startswith(b"%PDF")
    rows = list(csv.DictReader(io.StringIO(cli("export", awkward, "--format", "csv").stdout)))
    assert {row["optimizer"] for row in rows} == {*labels, "'=1+1"} - {"=1+1"}
    assert [path.name for path in awkward.parent.iterdir()] == ["out"]


def test_the_csv_and_pandas_hold_every_run_in_full(awkward):
    text, results = cli("export", awkward).stdout, psoframe.load(awkward)
    assert text.startswith("optimizer,problem,dim,run,status,evaluations,best,feasible,error,aocc,")
    best = [float(row["best"]) for row in csv.DictReader(io.StringIO(text))]
    assert best == [run.best for run in results.runs] == results.to_pandas()["best"].tolist()
    assert len(best) == 8 * 3 * 3


def test_results_show_their_ranking_in_a_notebook(awkward):
    results = psoframe.load(awkward)
    assert results.ranking()[0].optimizer in repr(results).splitlines()[2]
    assert "<td>&lt;b&gt;x&lt;/b&gt;</td>" in results._repr_html_()


def test_report_takes_a_metric_and_a_baseline(awkward, tmp_path):
    folder = shutil.copytree(awkward, tmp_path / "out")
    result = cli("report", folder, "--metric", "aocc", "--baseline", "$x")
    assert str(folder / "report.html") in result.stdout
    assert "<b>x</b>" in result.stdout
    data = read(folder)
    assert (data["metric"], {pair["b"] for pair in data["pairs"]}) == ("aocc", {"$x"})
    assert "Did you mean '$x'" in refusal("report", folder, "--baseline", "$xx")


def test_a_hybrid_is_named_as_one_beside_the_ranking(tmp_path):
    stored = made_up.stored([[[1], [2]]])
    optimizers = stored.design.optimizers
    optimizers[0] = dataclasses.replace(optimizers[0], summary="A hybrid of two.", hybrid=True)
    write_report(Comparison(stored), tmp_path)
    assert "A: A hybrid of two." in (tmp_path / "report.md").read_text().partition("## ")[0]
    results = psoframe.Results(stored)
    for ranking in (repr(results), results._repr_html_(), to_latex(Comparison(stored))):
        assert "A: A hybrid of two." in ranking
    assert "A hybrid of two." in [rank["method"] for rank in read(tmp_path)["ranking"]]


def test_animate_saves_an_animation_or_a_picture(here):
    with Image.open(psoframe.animate("pso(size=10)", "shifted(rastrigin)", budget=50)) as gif:
        assert gif.n_frames == 5
    with Image.open(psoframe.animate("random_search", "bbob_function(8)", "a/b.png")) as picture:
        assert len(picture.getcolors(10**6)) > 20
    with pytest.raises(psoframe.InputError, match="two variables"):
        psoframe.animate("pso", "pressure_vessel")
    with pytest.raises(psoframe.InputError, match="Use .gif"):
        psoframe.animate("pso", "sphere", "swarm.mp4")
