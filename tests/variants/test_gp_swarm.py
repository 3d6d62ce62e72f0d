"""The swarm for costly evaluations, and its model."""

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

import psoframe
from psoframe_variants.surrogate.gaussian_process import GaussianProcess
from psoframe_variants.surrogate.tried_points import TriedPoints


def test_the_model_is_scikit_learns_and_finds_the_variable_that_matters():
    z, new, out = np.split(np.random.default_rng(1).random((50, 3)), [40, 47])
    y = np.sin(6 * z[:, 0])
    model = GaussianProcess(z, y, np.arange(3))
    assert model.lengths[0] < model.lengths[1:].min() / 5
    truth = GaussianProcessRegressor(
        Matern(model.lengths, nu=2.5), alpha=model.noise, optimizer=None
    )
    mean, sd = truth.fit(z, y - model.mean).predict(new, return_std=True)
    found = model.predict(new, out[:0])
    assert found[0] == pytest.approx(mean + model.mean)
    assert found[1] == pytest.approx(sd * model.variance**0.5)
    truth.alpha = np.append(np.full(40, model.noise), np.full(3, 1e-3))
    sd = truth.fit(np.vstack([z, out]), np.zeros(43)).predict(new, return_std=True)[1]
    assert model.predict(new, out)[1] == pytest.approx(sd * model.variance**0.5)


def test_the_likelihoods_gradient_is_that_of_finite_differences():
    rng = np.random.default_rng(1)
    z, y, theta = rng.random((20, 3)), rng.normal(size=20), rng.normal(size=3)
    model = GaussianProcess(z, y, np.array([0, 1, 1]))

    def likelihood(theta):
        model.condition(theta)
        kernel = Matern(model.lengths, nu=2.5)(z) + model.noise * np.eye(20)
        return -(20 * np.log(model.variance) + np.linalg.slogdet(kernel)[1]) / 2

    slopes = [(likelihood(theta + h) - likelihood(theta - h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    assert model.condition(theta) == pytest.approx(slopes, rel=1e-4)


def test_gp_swarm_beats_random_search_on_a_table_of_real_runs():
    table = psoframe.get_problem("tuning_table(cifar10)")
    ours, chance = (
        [psoframe.minimize(table, optimizer=spec, budget=60, seed=seed).fun for seed in range(4)]
        for spec in ("gp_swarm", "random_search")
    )
    assert min(ours) > np.median(chance)


def test_a_point_counts_as_tried_whatever_it_holds_for_variables_that_its_branch_lacks():
    tried = TriedPoints(np.array([[0.25, 0.5, np.nan], [0.75, np.nan, 0.0]]))
    points = np.array([[0.25, 0.5, 0.9], [0.75, 0.9, 0.0], [0.25, 0.6, 0.0], [0.75, 0.5, 0.1]])
    assert tried.contains(points).tolist() == [True, True, False, False]


def test_a_trial_that_returned_early_does_not_rule_out_the_points_that_begin_like_it():
    tried = TriedPoints(np.array([[0.25, np.nan], [0.25, 0.5]]))
    assert tried.contains(np.array([[0.25, 0.5], [0.25, 0.6]])).tolist() == [True, False]
