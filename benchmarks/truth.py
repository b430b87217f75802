"""True values, from a fully labeled population and code that shares nothing with pyssl."""

from __future__ import annotations

import numpy as np
import pandas as pd
from formulaic import model_matrix
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score


def accuracy(outcome: np.ndarray, score: np.ndarray, threshold: float = 0.5) -> dict[str, float]:
    case, flagged = outcome == 1, score > threshold
    return {
        "brier": np.mean((outcome - score) ** 2),
        "omr": np.mean(case != flagged),
        "auc": roc_auc_score(outcome, score),
        "sensitivity": flagged[case].mean(),
        "specificity": 1 - flagged[~case].mean(),
        "ppv": case[flagged].mean(),
        "npv": 1 - case[~flagged].mean(),
        "f1": 2 * (case & flagged).sum() / (case.sum() + flagged.sum()),
        "prevalence": case.mean(),
    }


def model_values(formula: str, population: pd.DataFrame, outcome: str) -> dict[str, float]:
    """The metrics of the best-fitting model, and its coefficients as theta0, theta1, ..."""
    x = model_matrix(formula.split("~")[1], population, context={"log1p": np.log1p}).to_numpy()
    y = population[outcome].to_numpy()
    model = LogisticRegression(C=np.inf, fit_intercept=False, solver="newton-cholesky", tol=1e-9)
    coefficients = {f"theta{k}": value for k, value in enumerate(model.fit(x, y).coef_[0])}
    return {**accuracy(y, model.predict_proba(x)[:, 1]), **coefficients}
