"""The swarm for costly evaluations, and its model."""

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

import psoframe
from psoframe_variants.surrogate.gaussian_process import GaussianProcess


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


def test_it_beats_random_search_on_a_table_of_real_runs():
    table = psoframe.get_problem("tuning_table(cifar10)")
    ours, chance = (
        [psoframe.minimize(table, optimizer=spec, budget=60, seed=seed).fun for seed in range(4)]
        for spec in ("gp_swarm", "random_search")
    )
    assert min(ours) > np.median(chance)
