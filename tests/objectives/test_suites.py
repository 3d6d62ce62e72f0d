"""The suites with several objectives, against pymoo, COCO and their own stated fronts."""

import cocoex
import hpo_benchmarks
import numpy as np
import pytest
from pymoo.indicators.hv import HV
from pymoo.problems import get_problem as pymoo_problem

import psoframe
import psoframe.testing

ZDT = [(f"zdt_function({k})", f"zdt{k}", {}) for k in (1, 2, 3, 4, 6)]
DTLZ = [
    (f"dtlz_function({k}, objectives={m})", f"dtlz{k}", {"n_obj": m})
    for k in range(1, 8)
    for m in (2, 3, 5)
]


@pytest.mark.parametrize("spec, name, keys", ZDT + DTLZ)
def test_values_agree_with_pymoo_and_a_shift_keeps_the_front(spec, name, keys):
    ours, theirs = psoframe.get_problem(spec, dim=9), pymoo_problem(name, n_var=9, **keys)
    np.testing.assert_array_equal([ours.lower, ours.upper], theirs.bounds())
    x = np.random.default_rng(1).uniform(ours.lower, ours.upper, (20, 9))
    np.testing.assert_allclose(ours(x), theirs.evaluate(x), atol=1e-12)
    moved = psoframe.get_problem(f"shifted({spec})", dim=9, instance=4)
    assert (moved.solution[:, -1] != ours.solution[:, -1]).all()
    np.testing.assert_allclose(moved(moved.solution), ours(ours.solution), atol=1e-9)
    if ours.front is not None:  # No point beats the stated front.
        assert not (moved(x)[:, None] < moved.front - 1e-9).all(axis=2).any()


@pytest.mark.parametrize("spec, volume", [("zdt_function(1)", 2 / 3), ("zdt_function(2)", 1 / 3)])
def test_the_optimum_is_the_area_above_the_front(spec, volume):
    assert psoframe.get_problem(spec, dim=4).optimum == pytest.approx(volume, abs=1e-5)


@pytest.mark.parametrize("number", [1, 2, 4])
def test_the_sample_of_a_front_nearly_has_its_exact_hypervolume(number):
    problem = psoframe.get_problem(f"dtlz_function({number})", dim=6)
    sampled = HV(np.ones(3))((problem.front - problem.ideal) / (problem.nadir - problem.ideal))
    assert 0 < problem.optimum - sampled < 0.025


@pytest.mark.parametrize("number, dim, instance", [(1, 2, 1), (12, 5, 9), (54, 10, 17)])
def test_bbob_biobj_is_cocos(number, dim, instance):
    ours = psoframe.get_problem(f"bbob_biobj_function({number})", dim=dim, instance=instance)
    which = f"function_indices: {number} dimensions: {dim}"
    theirs = cocoex.Suite("bbob-biobj", f"instances: {instance}", which).get_problem(0)
    x = np.random.default_rng(1).uniform(-5, 5, dim)
    np.testing.assert_array_equal(ours(x), theirs(x))
    assert (ours.optimum is None) == (instance > 10)
    assert (ours.ideal < ours(x)).all()


def test_two_spheres_reach_their_ideal_and_their_known_hypervolume():
    problem = psoframe.get_problem("bbob_biobj_function(1)", dim=2, instance=3)
    front = psoframe.minimize(problem, budget=3000, seed=1).fun
    z = (front - problem.ideal) / (problem.nadir - problem.ideal)
    np.testing.assert_allclose(z.min(axis=0), 0, atol=1e-4)
    assert problem.optimum == pytest.approx(5 / 6, abs=1e-4)
    assert HV(np.ones(2))(z) == pytest.approx(5 / 6, abs=2e-3)


def test_a_table_trades_accuracy_against_training_time():
    problem = psoframe.get_problem("tuning_table(car, objectives=2)")
    row = hpo_benchmarks.HPOBench("car")._dataset["31204"]
    expected = [np.mean(row["val_acc"]), np.mean(row["train_time"])]
    np.testing.assert_allclose(problem([3, 1, 2, 0, 4]), expected)
    assert problem.maximize.tolist() == [True, False]
    assert problem.ideal[0] == psoframe.get_problem("tuning_table(car)").optimum
    np.testing.assert_array_equal(problem(problem.solution), problem.front)


@pytest.mark.parametrize("spec", ["shifted(zdt_function(3))", "rotated(dtlz_function(2))"])
def test_the_problems_pass_their_audit(spec):
    assert "fail" not in [check.status for check in psoframe.testing.check(spec)]


@pytest.mark.parametrize("spec, status", [("smpso", "warn"), ("pareto_swarm", "pass")])
def test_the_audit_finds_smpsos_bias(spec, status):
    from psoframe.core.kinds import Kind

    check = psoframe.testing._audit(Kind.variant, spec, 5, False).check("several_objectives")
    assert check.status == status, check.detail


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("objectives, most", [(3, 0.12), (5, 0.25)])
def test_auto_nears_the_sphere_of_dtlz2(objectives, most):
    problem = psoframe.get_problem(f"dtlz_function(2, objectives={objectives})", dim=6)
    for seed in range(6 if objectives == 3 else 1):
        front = psoframe.minimize(problem, budget=1500, seed=seed).fun
        assert np.median(np.linalg.norm(front, axis=1)) < 1.08
        assert problem.optimum - HV(np.ones(objectives))(front) < most


@pytest.mark.parametrize(
    "spec, status",
    [
        *[("zdt_function(4)", "warn"), ("shifted(zdt_function(4))", "pass")],
        ("tuning_table(protein_structure, objectives=2)", "pass"),
    ],
)
def test_only_a_front_that_is_really_centred_is_called_so(spec, status):
    from psoframe.core.kinds import Kind

    assert psoframe.testing._audit(Kind.problem, spec, 5, False).check("centred").status == status
