"""Trains scikit-learn models at random settings, as data for the surrogates in guard_studies.py.

    python benchmarks/guard_models.py

The results are kept in git, so that the surrogates are the same on every machine.
"""

import csv
import functools
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import optuna
from optuna.distributions import (
    CategoricalDistribution as Choice,
    FloatDistribution as Float,
    IntDistribution as Int,
)
from sklearn import datasets, ensemble, linear_model, neighbors, neural_network, svm, tree
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler

FOLDER = Path(__file__).parent / "guard/models"
DATA = "digits"  # `gp_swarm` was tuned on the same models, with other data.
_SETTINGS = 700
_TRAINING_ROWS, _SCORING_ROWS = 250, 600  # These keep a fit short.

Params = dict[str, Any]


class Space(NamedTuple):
    """The parameters of a study.

    Attributes:
        conditions: For each conditional parameter, its switch and the values that turn it on.
    """

    distributions: dict[str, Any]
    conditions: dict[str, tuple[str, tuple[Any, ...]]] = {}  # noqa: RUF012

    def choose(self, value_of: Callable[[str, Any], Any]) -> Params:
        """Call `value_of(name, distribution)` for each parameter that is switched on."""
        params: Params = {}
        for name, distribution in self.distributions.items():
            switch, values = self.conditions.get(name, ("", (None,)))
            if params.get(switch) in values:
                params[name] = value_of(name, distribution)
        return params

    def random(self, count: int, seed: int) -> list[Params]:
        """Return settings as Optuna's `RandomSampler` would draw them."""
        rng = np.random.default_rng(seed)

        def draw(name: str, d: Any) -> Any:
            if isinstance(d, Choice):
                return d.choices[rng.integers(len(d.choices))]
            margin = 0.5 if isinstance(d, Int) else 0
            ends = np.array([d.low - margin, d.high + margin])
            value = np.exp(rng.uniform(*np.log(ends))) if d.log else rng.uniform(*ends)
            return round(value) if margin else float(f"{value:.4g}")

        return [self.choose(draw) for _ in range(count)]


def _one_of_four(model: str, **params: Any) -> Any:
    if model == "logistic":
        return linear_model.LogisticRegression(C=params["inverse_penalty"], max_iter=30)
    if model == "tree":
        return tree.DecisionTreeClassifier(random_state=1, **params)
    return svm.SVC(**params) if model == "svm" else neighbors.KNeighborsClassifier(**params)


def _network(layers: int, width: int, **params: Any) -> Any:
    return neural_network.MLPClassifier([width] * layers, max_iter=8, random_state=1, **params)


_SVM = {"C": Float(1e-3, 1e3, log=True), "gamma": Float(1e-5, 1, log=True)}
_TREE = {"max_depth": Int(1, 20), "min_samples_leaf": Int(1, 30, log=True)}
MODELS: dict[str, tuple[Callable[..., Any], Space]] = {
    "svm": (
        functools.partial(svm.SVC, max_iter=5000),
        Space(
            {"kernel": Choice(["linear", "rbf", "poly", "sigmoid"])}
            | _SVM
            | {"coef0": Float(-1, 1), "degree": Int(2, 5)},
            {
                "gamma": ("kernel", ("rbf", "poly", "sigmoid")),
                "coef0": ("kernel", ("poly", "sigmoid")),
                "degree": ("kernel", ("poly",)),
            },
        ),
    ),
    "forest": (
        functools.partial(ensemble.RandomForestClassifier, n_estimators=10, random_state=1),
        Space(
            _TREE
            | {"max_features": Float(0.02, 1, log=True), "min_samples_split": Int(2, 64, log=True)}
            | {"criterion": Choice(["gini", "entropy"]), "bootstrap": Choice([False, True])}
        ),
    ),
    "boosting": (
        functools.partial(ensemble.GradientBoostingClassifier, random_state=1),
        Space(
            {"learning_rate": Float(1e-3, 1, log=True), "n_estimators": Int(1, 8)}
            | {"subsample": Float(0.2, 1), "max_features": Float(0.02, 0.5, log=True)}
            | _TREE
        ),
    ),
    "network": (
        _network,
        Space(
            {"layers": Int(1, 3), "width": Int(4, 128, log=True)}
            | {"activation": Choice(["relu", "tanh", "logistic"])}
            | {"alpha": Float(1e-6, 10, log=True), "batch_size": Int(16, 128, log=True)}
            | {"learning_rate_init": Float(1e-4, 0.3, log=True), "beta_1": Float(0.5, 0.99)}
        ),
    ),
    "sgd": (
        functools.partial(linear_model.SGDClassifier, max_iter=10, random_state=1),
        Space(
            {"loss": Choice(["hinge", "log_loss", "modified_huber", "perceptron"])}
            | {"penalty": Choice(["l2", "l1", "elasticnet"]), "l1_ratio": Float(0, 1)}
            | {"learning_rate": Choice(["constant", "invscaling"])}
            | {"alpha": Float(1e-6, 1, log=True), "eta0": Float(1e-4, 10, log=True)},
            {"l1_ratio": ("penalty", ("elasticnet",))},
        ),
    ),
    "one_of_four": (
        _one_of_four,
        Space(
            {"model": Choice(["svm", "neighbours", "tree", "logistic"])}
            | _SVM
            | _TREE
            | {"n_neighbors": Int(1, 50, log=True), "weights": Choice(["uniform", "distance"])}
            | {"inverse_penalty": Float(1e-4, 1e3, log=True)},
            dict.fromkeys(_SVM, ("model", ("svm",)))
            | dict.fromkeys(_TREE, ("model", ("tree",)))
            | dict.fromkeys(("n_neighbors", "weights"), ("model", ("neighbours",)))
            | {"inverse_penalty": ("model", ("logistic",))},
        ),
    ),
}


def coded(space: Space, params: Params) -> list[float]:
    """Return the settings as numbers: a category's index, a number itself, or NaN if it is off."""
    return [
        distribution.to_internal_repr(params[name]) if name in params else np.nan
        for name, distribution in space.distributions.items()
    ]


def record(name: str, x: Any, y: Any, folder: Path) -> None:
    """Write a row for each random setting of a model: the `coded` setting, and its error rate."""
    model, space = MODELS[name]
    x, held_x, y, held_y = train_test_split(
        StandardScaler().fit_transform(x), y, train_size=_TRAINING_ROWS, random_state=1
    )
    held = held_x[:_SCORING_ROWS], held_y[:_SCORING_ROWS]
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / f"{name}.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*space.distributions, "error"])
        for params in space.random(_SETTINGS, seed=1):
            error = 1 - model(**params).fit(x, y).score(*held)
            writer.writerow(f"{value:.4g}" for value in (*coded(space, params), error))


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # The short fits do not converge.
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    for model_name in MODELS:
        record(model_name, *getattr(datasets, f"load_{DATA}")(return_X_y=True), FOLDER)
