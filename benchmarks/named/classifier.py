"""A support vector machine for scikit-learn's 8×8 digits, which must be accurate and small."""

import warnings
from functools import cache

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_r2hca import LogReal, Ordered

WORST = {"error": 0.3, "worst class": 0.6, "error with noise": 0.6, "size": 5e4}
BEST = {"error": 0, "worst class": 0, "error with noise": 0, "size": 200}


@cache
def _data():
    from sklearn.datasets import load_digits

    rng = np.random.default_rng(0)
    X, y = load_digits(return_X_y=True)
    order = rng.permutation(len(y))
    X, y = X[order] / 16, y[order]
    return X[:1000], y[:1000], X[1000:], y[1000:], rng.normal(0, 0.3, X[1000:].shape)


def simulate(x):
    from sklearn.decomposition import PCA
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.pipeline import make_pipeline
    from sklearn.svm import SVC

    X, y, X_test, y_test, noise = _data()
    n = round(x["share of the data"] * len(y))
    settings = {name: x[name] for name in ("kernel", "C", "gamma", "degree", "coef0") if name in x}
    projection = PCA(x["components"], whiten=x["whiten"], svd_solver="full")
    model = make_pipeline(projection, machine := SVC(max_iter=20_000, **settings))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            model.fit(X[:n], y[:n])
        except ValueError:  # Its coefficients have overflowed.
            return None
    wrong = model.predict(X_test) != y_test
    return {
        "error": wrong.mean(),
        "worst class": max(wrong[y_test == digit].mean() for digit in range(10)),
        "error with noise": (model.predict(X_test + noise) != y_test).mean(),
        "size": machine.support_vectors_.size,
    }


STATEMENT = {
    "vars": {
        "share of the data": Real(bounds=(0.1, 1)),
        "components": Ordered(options=[2, 3, 4, 6, 8, 12, 16, 24, 32, 48]),
        "whiten": Binary(),
        "kernel": Choice(options=["linear", "rbf", "poly", "sigmoid"]),
        "C": LogReal(bounds=(1e-3, 1e4)),
        "gamma": LogReal(bounds=(1e-5, 10)),
        "degree": Integer(bounds=(2, 5)),
        "coef0": Real(bounds=(-1, 3)),
    },
    "minimise": list(WORST),
    "log_scale": ["size"],
    "only_if": {
        "gamma": {"kernel": ["rbf", "poly", "sigmoid"]},
        "degree": {"kernel": ["poly"]},
        "coef0": {"kernel": ["poly", "sigmoid"]},
    },
}
