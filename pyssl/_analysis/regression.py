"""The analysis behind `regress`: each estimator's coefficients, with their intervals."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import Request
from .._arrays import Array, ratio
from .._errors import listed
from .._intervals.default import interval, terms
from .._intervals.intervals import BootstrapIntervals, Columns
from .._intervals.statistic import Statistic
from .._intervals.variance import Variances
from .._regression import estimators
from .._regression.estimators import Fitted
from .._regression.model import Model, Versions
from .._regression.unseen import statistics
from .._study import prepare
from . import tables
from .output import Output

_NUMBERS = ["estimate", "std_error", "conf_low", "conf_high", "p_value"]
# A term takes part in a fit's drift if it has this share of the largest part.
_DRIFTING = 0.05
# Equations that barely have a solution give standard errors over this many times the labels' own.
_UNSTABLE = 3


class _Fit(NamedTuple):
    """An estimator's fit, and the `columns` of its table."""

    fitted: Fitted
    columns: Columns
    covariance: Array
    statistics: list[Statistic]

    @classmethod
    def of(cls, fitted: Fitted, level: float) -> _Fit:
        study, each = fitted.study, statistics(fitted)
        rows = [interval(one, level, (-np.inf, np.inf)) for one in each]
        columns = {title: np.concatenate([row[title] for row in rows]) for title in _NUMBERS}
        covariance = terms(study.design, fitted.influence(study.outcome)).covariance
        return cls(fitted, columns, covariance, each)


def analyse_regression(request: Request) -> Output:
    options = request.asked.options
    study = prepare(request.labels.table, request.asked, 0)
    model = study.rules[-1]
    assert isinstance(model, Model)
    fits, warnings = _corrected_fits(estimators.supervised(study, model), options.level)
    risk = fits["ssl"].fitted.risk
    if risk is None:
        risk = (study.design.stratum_shares @ study.outcome)[study.design.stratum]
    intervals = BootstrapIntervals(Variances(study.design, study.outcome, risk), options.level)
    planned = {
        (term, name): one
        for name, fit in fits.items()
        for term, one in zip(model.terms, fit.statistics, strict=True)
    }
    shown = list(options.estimators)
    if model.score is not None and study.cutoffs[0].threshold is not None:
        fitted, covariance = estimators.uncorrected(study, model)
        limits = intervals.wald(fitted.estimate, np.diag(covariance).clip(0))
        fits["uncorrected"] = _Fit(fitted, limits, covariance, [])
        shown.append("uncorrected")
    columns = {name: fit.columns for name, fit in fits.items()}
    for name in shown:
        columns[name], of_fit = _allowing_for_drift(columns[name], fits[name].fitted, name)
        warnings += of_fit
    output = {
        "coefficients": _table(model.terms, columns, shown),
        "spreads": tables.spreads(planned, None, intervals),
    }
    stored = {name: _rescaled(fits[name].covariance, columns[name]["std_error"]) for name in shown}
    warnings = study.warnings + model.design.warnings() + warnings
    settings = _settings(request, fits["ssl"].fitted)
    return Output(study, output, settings, warnings, {"covariance": stored})


def _corrected_fits(labels_alone: Fitted, level: float) -> tuple[dict[str, _Fit], list[str]]:
    """`ssl` is the supervised fit where nothing can be imputed, or it has no stable solution."""
    study, supervised = labels_alone.study, _Fit.of(labels_alone, level)
    fits = {"ssl": supervised, "supervised": supervised}
    if study.reviews.table is None:
        return fits, []
    fitted, warnings = estimators.semisupervised(study, labels_alone.model, labels_alone.root.coef)
    if labels_alone.root.heading is not None:
        return fits, warnings
    if fitted.root.heading is None:
        ssl = _Fit.of(fitted, level)
        if not (ssl.columns["std_error"] > _UNSTABLE * supervised.columns["std_error"]).any():
            return fits | {"ssl": ssl}, warnings
    warning = (
        "The semi-supervised equations have no stable solution, as happens when the reviews leave "
        "some group of patients with almost no cases, so 'ssl' repeats 'supervised'. Review "
        "more charts, or use fewer terms."
    )
    return fits, [*warnings, warning]


def _allowing_for_drift(columns: Columns, fitted: Fitted, name: str) -> tuple[Columns, list[str]]:
    """A coefficient that has no solution gets no limit in the direction it was going."""
    if fitted.root.heading is None:
        return columns, []
    back = fitted.model.to_original
    drift = fitted.root.heading @ back / np.diag(back)
    is_drifting = np.abs(drift) >= _DRIFTING * np.abs(drift).max()
    either = is_drifting & fitted.root.is_flat
    low = np.where(either | (is_drifting & (drift < 0)), -np.inf, columns["conf_low"])
    high = np.where(either | (is_drifting & (drift > 0)), np.inf, columns["conf_high"])
    p_value = np.where(is_drifting, np.nan, columns["p_value"])
    drifting = [term for term, flag in zip(fitted.model.terms, is_drifting, strict=True) if flag]
    source = "The rule's calls" if name == "uncorrected" else "The reviews"
    message = (
        f"{source} do not settle {listed(drifting)}: some group of patients shows only one "
        "outcome, or none at all. A weak penalty keeps the estimate finite, but its size means "
        "little, and its interval is open. Merge or drop the term, or review more charts."
    )
    return columns | {"conf_low": low, "conf_high": high, "p_value": p_value}, [message]


def _table(names: list[str], columns: dict[str, Columns], shown: list[str]) -> pd.DataFrame:
    parts = []
    for name in shown:
        efficiency = ratio(columns["supervised"]["std_error"], columns[name]["std_error"]) ** 2
        efficiency = np.nan * efficiency if name == "uncorrected" else efficiency
        about = {"term": names, "estimator": name}
        parts.append(pd.DataFrame({**about, **columns[name], "relative_efficiency": efficiency}))
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def _rescaled(covariance: Array, error: Array) -> list[list[float]]:
    """With the same correlations, and the reported standard errors."""
    scale = ratio(error, np.sqrt(np.diag(covariance).clip(0)), 1.0)
    return (scale * covariance * scale[:, None]).tolist()


def _settings(request: Request, fitted: Fitted) -> dict[str, Any]:
    study, model, formula = fitted.study, fitted.model, fitted.model.formula
    versions = Versions.of(study.sample.inputs[-1])
    uses_phenotype = (versions.columns[0] != versions.columns[1]).any(axis=1)
    return {
        "formula": request.texts["formula"],
        "phenotype": formula.phenotype,
        "phenotype_terms": [term for k, term in enumerate(model.terms) if uses_phenotype[k]],
        "binary_terms": model.binary_terms(study.reviews.sample),
        "baselines": model.baselines,
        "imputed": fitted.risk is not None,
        "response": formula.response.label,
        "binary_response": bool(np.isin((versions.response * model.unit).round(9), (0, 1)).all()),
        "score": formula.score,
        "threshold": study.cutoffs[0].threshold if formula.score else None,
        "link": formula.link,
        "offset": formula.offset,
        "metrics": [],
    }
