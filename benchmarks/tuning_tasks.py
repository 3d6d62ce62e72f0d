"""Real scikit-learn models to tune, each as an Optuna objective to minimise.

The docstring of each objective in `TASKS` is its label in the table of docs/optuna.md.
"""

import functools
from typing import Any

import numpy as np
import optuna
from sklearn import datasets
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LogisticRegression, SGDClassifier
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier

# These sizes keep a trial fast enough for the benchmark to run thousands of them.
TRAINING_ROWS, SCORING_ROWS = 250, 600
EPOCHS, EPOCH_SCORING_ROWS = 6, 300


@functools.cache
def data(name: str) -> list[Any]:
    """Return a data set's training x, held-out x, training y and held-out y.

    The training part is small so that a fit is quick. The rest is held out for a steady score.
    """
    x, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    y = (y - y.mean()) / y.std() if name == "diabetes" else y
    return train_test_split(
        StandardScaler().fit_transform(x), y, train_size=TRAINING_ROWS, random_state=1
    )


def error(model: Any, name: str) -> float:
    """Fit `model`, and return 1 minus its held-out score (accuracy, or R^2 for a regression)."""
    x, held_x, y, held_y = data(name)
    return float(1 - model.fit(x, y).score(held_x[:SCORING_ROWS], held_y[:SCORING_ROWS]))


def kernel_settings(trial: optuna.Trial) -> dict[str, Any]:
    """Suggest the settings of a support vector machine. Some depend on the kernel."""
    settings: dict[str, Any] = {"C": trial.suggest_float("C", 1e-3, 1e3, log=True)}
    kernel = trial.suggest_categorical("kernel", ["linear", "rbf", "poly", "sigmoid"])
    if kernel != "linear":
        settings["gamma"] = trial.suggest_float("gamma", 1e-5, 1, log=True)
    if kernel in ("poly", "sigmoid"):
        settings["coef0"] = trial.suggest_float("coef0", -1, 1)
    if kernel == "poly":
        settings["degree"] = trial.suggest_int("degree", 2, 5)
    return settings | {"kernel": kernel, "max_iter": 5000}


def svm(trial: optuna.Trial) -> float:
    """SVM, digits: conditional on its kernel"""
    return error(SVC(**kernel_settings(trial)), "digits")


def svr(trial: optuna.Trial) -> float:
    """SVR, diabetes: conditional on its kernel"""
    epsilon = trial.suggest_float("epsilon", 0.01, 2, log=True)
    return min(error(SVR(epsilon=epsilon, **kernel_settings(trial)), "diabetes"), 2)


def ridge(trial: optuna.Trial) -> float:
    """Kernel ridge, diabetes: twelve floats"""
    x, held_x, y, held_y = data("diabetes")
    scales = [trial.suggest_float(f"scale_{i}", 0.01, 3, log=True) for i in range(10)]
    alpha, gamma = (trial.suggest_float(name, 1e-3, 10, log=True) for name in ("alpha", "gamma"))
    model = KernelRidge(alpha=alpha, kernel="rbf", gamma=gamma).fit(x * scales, y)
    return float(1 - model.score(held_x * scales, held_y))


def choice(trial: optuna.Trial) -> float:
    """A choice of four models, digits"""
    kind = trial.suggest_categorical("model", ["svm", "neighbours", "tree", "logistic"])
    if kind == "svm":
        model = SVC(**kernel_settings(trial))
    elif kind == "neighbours":
        weights = trial.suggest_categorical("weights", ["uniform", "distance"])
        model = KNeighborsClassifier(trial.suggest_int("k", 1, 50, log=True), weights=weights)
    elif kind == "tree":
        depth, leaf = trial.suggest_int("depth", 1, 20), trial.suggest_int("leaf", 1, 30, log=True)
        model = DecisionTreeClassifier(max_depth=depth, min_samples_leaf=leaf, random_state=1)
    else:
        model = LogisticRegression(
            C=trial.suggest_float("inverse", 1e-4, 1e3, log=True), max_iter=30
        )
    return error(model, "digits")


def train_with_pruning(trial: optuna.Trial, model: Any, name: str) -> float:
    """Train `model` one epoch at a time, report each held-out log loss, and return the last."""
    x, held_x, y, held_y = data(name)
    held_x, held_y = held_x[:EPOCH_SCORING_ROWS], held_y[:EPOCH_SCORING_ROWS]
    for epoch in range(EPOCHS):
        probabilities = model.partial_fit(x, y, classes=np.unique(y)).predict_proba(held_x)
        # A diverged model predicts NaN or has a huge loss. Cap it, so that means stay meaningful.
        loss = min(log_loss(held_y, np.nan_to_num(probabilities, nan=0.1)), 5)
        trial.report(loss, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return float(loss)


def network(trial: optuna.Trial) -> float:
    """Neural network, digits: a width for each layer, pruned"""
    layers = range(trial.suggest_int("layers", 1, 3))
    model = MLPClassifier(
        [trial.suggest_int(f"width_{i}", 4, 128, log=True) for i in layers],
        trial.suggest_categorical("activation", ["relu", "tanh", "logistic"]),
        alpha=trial.suggest_float("alpha", 1e-6, 10, log=True),
        batch_size=trial.suggest_int("batch", 16, 128, log=True),
        learning_rate_init=trial.suggest_float("rate", 1e-4, 0.3, log=True),
        random_state=trial.number,
    )
    return train_with_pruning(trial, model, "digits")


def linear(trial: optuna.Trial) -> float:
    """SGD, breast cancer: noisy, pruned"""
    settings = {"penalty": trial.suggest_categorical("penalty", ["l2", "l1", "elasticnet"])}
    if settings["penalty"] == "elasticnet":
        settings["l1_ratio"] = trial.suggest_float("l1_ratio", 0, 1)
    model = SGDClassifier(
        "log_loss",
        alpha=trial.suggest_float("alpha", 1e-6, 1, log=True),
        learning_rate=trial.suggest_categorical("schedule", ["constant", "invscaling"]),
        eta0=trial.suggest_float("rate", 1e-4, 10, log=True),
        random_state=trial.number,
        **settings,
    )
    return train_with_pruning(trial, model, "breast_cancer")


TASKS = [svm, svr, ridge, choice, network, linear]
