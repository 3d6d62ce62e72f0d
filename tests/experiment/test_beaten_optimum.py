"""Runs that beat the stated optimum are ranked by their values."""

import random

import pytest
from commands import cli, write

import psoframe

KEYS = {"budget": 1000, "runs": 6, "jobs": 1, "report": False}


def bowl(sign, **keys):
    """Its true optimum is 20 beyond the stated one."""
    return psoframe.Problem(
        lambda x: sign * (float(((x - 1) ** 2).sum()) - 120),
        [(-5, 5)] * 4,
        optimum=-100 * sign,
        maximize=sign < 0,
        **keys,
    )


@pytest.mark.parametrize("metric", ["final", "aocc"])
@pytest.mark.parametrize("sign", [1, -1], ids=["minimised", "maximised"])
def test_the_better_optimizer_wins_and_the_optimum_is_called_wrong(sign, metric):
    results = psoframe.compare(["random_search", "pso"], [bowl(sign)], metric=metric, **KEYS)
    assert results.winner == "pso"
    [warning] = [text for text in results.warnings if "stated optimum" in text]
    assert "Check that optimum" in warning and f"{-120 * sign}"[:-2] in warning


def test_beating_a_best_known_value_is_a_record_and_survives_an_export(here):
    problem = {"spec": bowl(-1, best_known=True), "label": "bowl"}
    results = psoframe.compare(["random_search", "pso"], [problem], out="out", **KEYS)
    assert any("best known" in text for text in results.warnings)
    assert not any("Check that optimum" in text for text in results.warnings)
    write("runs.csv", cli("export", "out").stdout)
    again = psoframe.compare([], [problem], imported=["runs.csv"], **KEYS)
    assert again.pairs == results.pairs
    assert [run.best for run in again.runs] == [run.best for run in results.runs]


def test_each_instance_has_its_own_record():
    def problem(instance):
        return psoframe.Problem(lambda x: x @ x - 100 * instance, [(-4, 5)] * 4, optimum=0)

    [pair] = psoframe.compare(["pso", "random_search"], [problem], **KEYS).pairs
    assert (pair.a12, pair.outcome) == (1, "better")


@pytest.mark.parametrize("spec", ["cec2006_function(22)", "spring"])
def test_the_built_in_records_are_marked_as_best_known(spec):
    assert psoframe.get_problem(spec).best_known


@pytest.mark.parametrize("keys", [{"best_known": True}, {"best_known": 236.4, "optimum": 236.4}])
def test_best_known_is_a_flag_on_the_optimum(keys):
    with pytest.raises(psoframe.InputError, match="needs an optimum"):
        psoframe.Problem(sum, [(0, 1)], **keys)


@pytest.mark.parametrize("stated, is_wrong", [(0, True), (-5, False)])
def test_noisy_runs_show_an_optimum_to_be_wrong_only_beyond_their_noise(stated, is_wrong):
    problem = psoframe.Problem(
        lambda x: x @ x - 5 + random.gauss(0, 0.01), [(-1, 2)], optimum=stated
    )
    results = psoframe.compare("pso", [problem], **KEYS)
    assert min(run.best for run in results.runs) < -5
    assert any("stated optimum" in text for text in results.warnings) == is_wrong
