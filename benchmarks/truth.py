"""True values, from a fully labeled population and code that shares nothing with pyssl."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from formulaic import model_matrix
from scipy.optimize import brentq
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.metrics import average_precision_score, confusion_matrix, log_loss, roc_auc_score

FURTHER = (
    "log_loss",
    "lr_positive",
    "lr_negative",
    "net_benefit",
    "average_precision",
    "calibration_slope",
    "calibration_intercept",
)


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
    x = columns_of(formula, population)
    y = population[outcome].to_numpy()
    model = LogisticRegression(C=np.inf, fit_intercept=False, solver="newton-cholesky", tol=1e-9)
    coefficients = {f"theta{k}": value for k, value in enumerate(model.fit(x, y).coef_[0])}
    return {**accuracy(y, model.predict_proba(x)[:, 1]), **coefficients}


def expected_accuracy(risk: np.ndarray, score: np.ndarray, threshold: float) -> dict[str, float]:
    """`accuracy`, averaged over each patient's outcome at their true risk."""
    flagged = score > threshold
    hits, cases, calls = risk[flagged].sum(), risk.sum(), flagged.sum()
    others, clear = len(risk) - cases, len(risk) - cases - calls + hits
    _, rank = np.unique(score, return_inverse=True)
    others_at = np.bincount(rank, 1 - risk)
    return {
        "brier": np.mean(risk * (1 - score) ** 2 + (1 - risk) * score**2),
        "omr": (cases + calls - 2 * hits) / len(risk),
        "auc": np.bincount(rank, risk) @ (others_at.cumsum() - others_at / 2) / (cases * others),
        "sensitivity": hits / cases,
        "specificity": clear / others,
        "ppv": hits / calls if calls else np.nan,
        "npv": clear / (len(risk) - calls) if calls < len(risk) else np.nan,
        "f1": 2 * hits / (cases + calls),
        "prevalence": cases / len(risk),
    }


def further_accuracy(risk: np.ndarray, score: np.ndarray, threshold: float) -> dict[str, float]:
    """The `FURTHER` metrics, with each patient part case and part non-case."""
    weight, outcome = np.r_[risk, 1 - risk], np.repeat([1, 0], len(risk))
    outcome, score, weight = (part[weight > 0] for part in (outcome, np.r_[score, score], weight))
    tn, fp, fn, tp = confusion_matrix(outcome, score > threshold, sample_weight=weight).ravel()
    x = logit(score.clip(2.0**-52, 1 - 2.0**-52))
    line = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-10)
    with np.errstate(divide="ignore"):
        ratios = tp / (tp + fn) / (fp / (fp + tn)), fn / (tp + fn) / (tn / (fp + tn))
    values = (
        log_loss(outcome, score, sample_weight=weight),
        *ratios,
        (tp - fp * threshold / (1 - threshold)) / len(risk),
        average_precision_score(outcome, score, sample_weight=weight),
        line.fit(x[:, None], outcome, weight).coef_[0, 0],
        brentq(lambda shift: weight @ (outcome - expit(x + shift)), -50, 50),
    )
    return dict(zip(FURTHER, values, strict=True))


def columns_of(formula: str, population: pd.DataFrame) -> np.ndarray:
    context = {"log1p": np.log1p, "factor": lambda column: column.astype("category")}
    return model_matrix(formula.split("~")[1], population, context=context).to_numpy()


def best_scores(x: np.ndarray, risk: np.ndarray) -> np.ndarray:
    """The best-fitting model's probabilities, with each patient part case and part non-case."""
    model = LogisticRegression(C=np.inf, fit_intercept=False, solver="newton-cholesky", tol=1e-9)
    model.fit(np.r_[x, x], np.repeat([1, 0], len(x)), np.r_[risk, 1 - risk])
    return model.predict_proba(x)[:, 1]


def regression(x: np.ndarray, response: np.ndarray, link: str, offset: Any = 0.0) -> np.ndarray:
    """Least squares, or a logistic or Poisson regression, by scikit-learn."""
    if link == "identity":
        return np.linalg.lstsq(x, response - offset, rcond=None)[0]
    settings = {"fit_intercept": False, "solver": "newton-cholesky", "tol": 1e-9}
    if link == "logit":
        return LogisticRegression(C=np.inf, **settings).fit(x, response).coef_[0]
    exposure = np.exp(offset + np.zeros(len(x)))
    return PoissonRegressor(alpha=0, **settings).fit(x, response / exposure, exposure).coef_
