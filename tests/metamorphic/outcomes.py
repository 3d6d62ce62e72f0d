"""What each output of a study says, with the study's form undone.

Each function takes a `Study` and returns something that must be equal in all forms. Times are
left out, and so are sentences, apart from the numbers in the verdict and the warnings.
"""

import csv
import io
import json
import re

import iohinspector
from metamorphic import tables
from metamorphic.study import PROBLEMS, WITHOUT_OPTIMUM

TIME = re.compile("second|µs", re.IGNORECASE)
VALUE_COLUMNS = ("Mean", "Best", "Worst")
# Sums over problems depend on their order in the last bits.
DECIMALS = 10


class PrintedValue:
    """A value below 1,000 that was printed to six digits, which an offset rounds differently."""

    def __init__(self, value):
        self.value = value

    def __eq__(self, other):
        return abs(self.value - other.value) <= 1e-3

    def __repr__(self):
        return f"about {self.value}"


def store(study):
    form, found = study.form, {}
    for run in study.results.runs:
        ok = run.status == "ok"
        found[form.plain_labels(f"{run.optimizer} {run.problem} {run.run}")] = {
            "counts": (run.instance, run.budget, run.evaluations, run.fresh_evaluations),
            "scores": (run.status, run.feasible, run.violation, run.error, run.aocc),
            "x": run.x.tolist(),
            "best": form.plain_value(run.best) if ok else run.best,
            "optimum": None if run.optimum is None else form.plain_value(run.optimum),
            "improved at": run.trace["evaluation"].tolist(),
            "losses": (run.trace["loss"] - form.value_offset).tolist(),
        }
    return found


def statistics(study, results=None):
    """The ranking by each metric, and the tests of all pairs, in both directions."""
    results, plain = results or study.results, study.form.plain_labels
    found = {"winner": results.winner and plain(results.winner)}
    for pair in results.pairs:
        a, b, shared = plain(pair.a), plain(pair.b), [pair.p, pair.p_holm, pair.ties]
        found[a, b] = _rounded([pair.a12, pair.wins, pair.losses, *shared])
        found[b, a] = _rounded([1 - pair.a12, pair.losses, pair.wins, *shared])
    found["ranking"] = [
        _rounded([plain(rank.optimizer), rank.mean_rank, rank.low, rank.high])
        for rank in results.ranking()
    ]
    return found


def ranking_by_aocc(study):
    return [
        _rounded([study.form.plain_labels(rank.optimizer), rank.mean_rank, rank.mean_aocc])
        for rank in study.results.ranking("aocc")
    ]


def report_json(study):
    data = json.loads(study.form.plain_labels(study.report("report.json")))
    data["verdict"] = sorted(tables.NUMBER.findall(data["verdict"]))
    data["warnings"] = len(data["warnings"])
    data["method"] = data["method"].count(". ")  # It lists names in the experiment's order.
    data["pairs"] = {(pair["a"], pair["b"]): pair for pair in data["pairs"]}
    data["blocks"] = {block["problem"]: block for block in data["blocks"]}
    for problem, block in data["blocks"].items():
        block["results"] = {result["optimizer"]: result for result in block["results"]}
        if problem in WITHOUT_OPTIMUM:
            for result in block["results"].values():
                for reach in result["targets"]:
                    reach["target"] = study.form.plain_value(reach["target"])
    return _rounded(data)


def report_markdown(study):
    return _cells(study.form, tables.from_markdown, study.report("report.md"))


def report_html(study):
    return _cells(study.form, tables.from_html, study.report("report.html"))


def latex(study):
    return _cells(study.form, tables.from_latex, study.export("latex"))


def latex_by_aocc(study):
    return _cells(study.form, tables.from_latex, study.export("latex", "--metric", "aocc"))


def csv_rows(study):
    found = {}
    for row in csv.DictReader(io.StringIO(study.form.plain_labels(study.export("csv")))):
        row["best"] = row["best"] and study.form.plain_value(float(row["best"]))
        row["message"] = bool(row["message"])  # It names the study's folder.
        found[row["optimizer"], row["problem"], row["run"]] = _rounded(row)
    return found


def ioh_curves(study):
    """Each run's improvements and its best, as iohinspector reads them."""
    study.export("ioh")
    manager = iohinspector.DataManager()
    manager.add_folder(str(study.out / "ioh"))
    form, found = study.form, {}
    for row in manager.load(monotonic=False, include_meta_data=True).iter_rows(named=True):
        problem = form.plain_labels(row["function_name"])
        heights = [row["raw_y"], row["best_y"]]
        if problem in WITHOUT_OPTIMUM:
            heights = [form.plain_value(value) for value in heights]
        run = form.plain_labels(row["algorithm_name"]), problem, row["instance"]
        found.setdefault(run, []).append((row["evaluations"], *heights))
    return found


def coco_curves(study):
    """Each optimizer's index of runs, and the evaluations and errors in its data file."""
    study.export("coco")
    found = {}
    for index in (study.out / "coco").glob("*/*.info"):
        [data] = index.parent.glob("*/*.dat")
        rows = [line.split()[:3] for line in data.read_text().splitlines() if line[0] != "%"]
        found[study.form.plain_labels(index.read_text())] = rows
    return found


def _rounded(data):
    """JSON-like data with its floats rounded and its times left out."""
    if isinstance(data, dict):
        return {key: _rounded(item) for key, item in data.items() if not TIME.search(str(key))}
    if isinstance(data, list):
        return [_rounded(item) for item in data]
    return round(data, DECIMALS) if isinstance(data, float) else data


def _cells(form, read_tables, text):
    """Every cell of every table, under a key that does not depend on any order."""
    found = {}
    for table in read_tables(form.plain_labels(text)):
        of_errors = any(row[0].text in PROBLEMS for row in table.rows)
        block = None if of_errors else next((p for p in PROBLEMS if p in table.caption), None)
        headings = tuple(sorted(table.header))
        for row in table.rows:
            name = row[0].text
            for heading, cell in zip(table.header, row, strict=True):
                if TIME.search(heading):
                    continue
                is_value = (
                    (block is not None and heading in VALUE_COLUMNS)
                    or (block in WITHOUT_OPTIMUM and heading == "Target")
                    or (name == "pValue" and bool(cell.numbers))
                )
                key = block, headings, name, heading
                assert key not in found
                found[key] = _plain_value(form, cell) if is_value else cell
    return found


def _plain_value(form, cell):
    """A cell that begins with a true value, such as a mean, and may go on with an SD and a sign."""
    value, _, rest = cell.text.partition(" ")
    return PrintedValue(form.plain_value(float(value))), rest, cell.bold
