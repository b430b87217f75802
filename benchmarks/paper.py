"""The paper's simulation studies, with its own procedure."""

from __future__ import annotations

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression

import pyssl
from pyssl import datasets

from .cohorts import LINEAR, PRODUCTS, Cohort, X, paper_setting
from .runner import Cell, estimates

PAPER = {"penalty": "paper", "metrics": ("brier", "omr"), "repeats": 5, "progress": False}
THREE = ("ssl", "supervised", "density_ratio")


def analyse(cohort: Cohort, seed: int, **options: object) -> pd.DataFrame:
    data = cohort.draw(seed=seed)
    return estimates(pyssl.fit(cohort.formula, data, seed=seed, **cohort.options | options))


def _cell(cohort: Cohort, **options: object) -> Cell:
    return Cell(partial(analyse, cohort, **PAPER | options), cohort.true_values)


def _simulated(setting: str, labeled: int, sampling: str = "stratified") -> partial[pd.DataFrame]:
    return partial(datasets.simulate, setting, labeled=labeled, sampling=sampling, truth=True)


def _enriched(setting: str, labeled: int, sampling: str) -> Cohort:
    terms = " + ".join(X)
    basis = {
        "I": f"~ factor(stratum) * ({terms} + {PRODUCTS})",
        "II": f"~ factor(stratum) * ({terms}) + " + " + ".join(f"ns({x}, df = 2)" for x in X),
    }[setting]
    strata = "stratum" if sampling == "stratified" else None
    return Cohort(
        _simulated(setting, labeled, sampling), options={"strata": strata, "basis": basis}
    )


def _imputation_model(data: pd.DataFrame, setting: str) -> np.ndarray:
    """The ridge imputation's own predictions, which pyssl does not report."""
    x = data[X].to_numpy()
    if setting == "ii":
        added = np.c_[x[:, :1] * x[:, 1:], x[:, 1:2] * x[:, 2:]]
    else:
        low, middle, high = np.quantile(x, [0, 0.5, 1], axis=0)
        added = (x - low) ** 3 / (high - low) - np.maximum(x - middle, 0) ** 3 / (high - middle)
    basis, known = np.c_[x, added, data.stratum], data.y.notna().to_numpy()
    basis = (basis - basis.mean(axis=0)) / basis.std(axis=0)
    weight = (1 / data.y.notna().groupby(data.stratum).transform("mean"))[known]
    penalty = np.log(2 * len(X)) / known.sum() ** 1.5
    model = LogisticRegression(C=1 / (penalty * weight.sum()), solver="newton-cholesky")
    return model.fit(basis[known], data.y[known], weight).predict_proba(basis)[:, 1]


def _components(setting: str, seed: int) -> pd.DataFrame:
    """The accuracy estimates of the component model, and six models' errors on unlabeled rows."""
    data = _simulated(setting, 200)(seed=seed)
    options = PAPER | paper_setting(setting).options | {"seed": seed}
    reduced = pyssl.fit(LINEAR, data, components=5, estimators=(*THREE, "ssl_plain"), **options)
    linear = pyssl.fit(
        LINEAR, data, estimators=("ssl_plain", "supervised"), **options | {"repeats": 1}
    )
    known = data.y.notna().to_numpy()
    forest = RandomForestClassifier(60, random_state=seed).fit(data[X][known], data.y[known])
    scores = {
        "imputation": _imputation_model(data, setting),
        "forest": forest.predict_proba(data[X])[:, 1],
        **{
            f"{kind} {estimator.removesuffix('_plain')}": fit.predict(data, estimator=estimator)
            for kind, fit in (("linear", linear), ("components", reduced))
            for estimator in ("supervised", "ssl_plain")
        },
    }
    errors = [
        (f"new {metric}", name, np.mean((data.true_y - call)[~known] ** 2))
        for name, score in scores.items()
        for metric, call in (("brier", score), ("omr", score > 0.5))
    ]
    accuracy = estimates(reduced).query("target in ['brier', 'omr']")
    return pd.concat([accuracy, pd.DataFrame(errors, columns=["target", "estimator", "estimate"])])


def cells() -> dict[str, Cell]:
    found = {
        f"({setting}) {strata} x {each}": _cell(
            paper_setting(setting, strata * each, strata),
            estimators=THREE,
            variance="perturbation",
            resamples=100,
        )
        for setting, strata, each in product(("i", "ii", "iii"), (2, 4), (100, 200))
    }
    for setting in "ab":
        options = {"strata": "stratum", "basis": "~ x1:x2"}
        cohort = Cohort(_simulated(setting, 400), "y ~ x1 + x2", options)
        found[f"({setting})"] = _cell(
            cohort, estimators=("ssl", "supervised", "intrinsic"), penalty=0, repeats=1
        )
    for setting, labeled, sampling in product(("I", "II"), (200, 400), ("stratified", "uniform")):
        found[f"({setting}) {labeled} {sampling}"] = _cell(
            _enriched(setting, labeled, sampling),
            estimators=("ssl", "supervised", "unweighted"),
            repeats=2,
        )
    for setting in ("i", "ii", "iii", "mixture"):
        # Each data set has its own components, so there is no one true value.
        found[f"components ({setting})"] = Cell(partial(_components, setting), dict)
    return found
