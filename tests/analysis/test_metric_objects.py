"""A new metric needs one object in `METRICS`, and no other change."""

import dataclasses

import made_up
import pytest

import psoframe
from psoframe.analysis.comparison import Comparison
from psoframe.core.metric import METRICS, Metric
from psoframe.report import tables


@pytest.fixture(autouse=True)
def largest_error(monkeypatch):
    """A metric that reverses the usual order, so that no default can pass for it."""
    metric = Metric("largest", "largest error", lambda scores: scores.errors, True, True)
    monkeypatch.setitem(METRICS, metric.name, metric)


def test_a_new_metric_ranks_runs_and_names_itself_in_the_report():
    stored = made_up.stored([[[1, 2, 3, 4, 5], [6, 7, 8, 9, 10], [None] * 5]])
    stored = dataclasses.replace(
        stored, design=dataclasses.replace(stored.design, metric="largest")
    )
    results = psoframe.Results(stored)
    assert [rank.optimizer for rank in results.ranking()] == ["B", "A", "C"]
    assert "compared by largest error" in results.verdict
    assert "median largest error" in tables.ranking(Comparison(stored)).caption


def test_a_metric_that_needs_a_trace_leaves_out_final_values():
    stored = made_up.stored([[[1], [2]]])
    stored.design.optimizers[1] = dataclasses.replace(stored.design.optimizers[1], traced=False)
    assert Comparison(stored, "largest").labels == ["A"]
    with pytest.raises(psoframe.InputError, match="B was imported .* no largest error"):
        Comparison(stored, "largest", baseline="B")


@pytest.mark.parametrize("name", ["best", ["final"]])
def test_an_unknown_metric_is_refused_with_the_known_names(name):
    with pytest.raises(psoframe.InputError, match="final or aocc or largest"):
        psoframe.Results(made_up.stored([[[1]]])).ranking(name)
