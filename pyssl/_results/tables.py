"""Lays out what inference found."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._cohort.study import Study
from .._inference.accuracy import Accuracy, Reported
from .._inference.scoring import Subject
from .._inference.variance import Variances
from .._numerics.arrays import ratio
from .coefficients import ModelTables

Tables = dict[str, pd.DataFrame]
Names = dict[Subject, Any]

_INTERVAL = ["metric", "estimator", "estimate", "std_error", "conf_low", "conf_high"]
_ACCURACY = [*_INTERVAL, "apparent", "cross_validated", "relative_efficiency"]
_DIFFERENCE = ["reference", *_INTERVAL, "p_value", "relative_efficiency"]
_UNSEEN = ["metric", "stratum", "outcome", "estimate", "moved"]


def _rows(reported: Reported, **about: Any) -> Iterator[dict[str, Any]]:
    for (metric, estimator), columns in reported.items():
        numbers = {name: values[0] for name, values in columns.items()}
        yield {**about, "metric": metric.name, "estimator": estimator, **numbers}


def _compared(accuracy: Accuracy, names: Names, title: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each subject's own accuracy, and their differences; `title` heads the column of names."""
    own = [row for one in names for row in _rows(accuracy.reported[one], **{title: names[one]})]
    differences = [
        row
        for (one, reference), reported in accuracy.differences.items()
        for row in _rows(reported, **{title: names[one], "reference": names[reference]})
    ]
    return (
        pd.DataFrame(own, columns=[title, *_ACCURACY]),
        pd.DataFrame(differences, columns=[title, *_DIFFERENCE]),
    )


def of_comparison(study: Study, accuracy: Accuracy, names: Names, lead: str) -> Tables:
    own, differences = _compared(accuracy, names, "model")
    unseen = [(names[one], *row) for one in names for row in _unseen(study, accuracy, one, lead)]
    tables = {"differences": differences, "accuracy": own, "design": _design(study)}
    return tables | {"unseen": pd.DataFrame(unseen, columns=["model", *_UNSEEN])}


def of_one_rule(
    study: Study,
    accuracy: Accuracy,
    names: Names,
    lead: str,
    model: ModelTables | None,
    variances: Variances,
) -> Tables:
    tables = {"accuracy": pd.DataFrame(_rows(accuracy.reported[Subject(0)]), columns=_ACCURACY)}
    if model:
        tables["coefficients"] = model.coefficients()
    tables |= {"design": _design(study), "spreads": _spreads(accuracy, model, variances)}
    tables["unseen"] = pd.DataFrame(_unseen(study, accuracy, Subject(0), lead), columns=_UNSEEN)
    if names:
        tables["subgroups"], tables["gaps"] = _compared(accuracy, names, "group")
    return tables


def _design(study: Study) -> pd.DataFrame:
    table = study.reviews.counts.drop(columns="drawn").rename(columns={"resolved": "labeled"})
    return table.assign(weight=ratio(table["size"], table["labeled"]))


def of_review(study: Study, bounds: list[dict[str, list[float]]], models: list[str]) -> Tables:
    """`bounds` has an entry for each rule; `models` names them in a comparison."""
    counts = study.reviews.counts[["stratum", "drawn", "resolved"]]
    tables = {"review": counts.assign(unresolved=counts["drawn"] - counts["resolved"])}
    rows = [
        (*models[rule : rule + 1], metric, *limits)
        for rule, own in enumerate(bounds)
        for metric, limits in own.items()
    ]
    columns = ["model"] * bool(models) + ["metric", "lowest", "highest", "conf_low", "conf_high"]
    return tables | ({"bounds": pd.DataFrame(rows, columns=columns)} if rows else {})


def _unseen(study: Study, accuracy: Accuracy, subject: Subject, lead: str) -> Iterator[Any]:
    """Where one more label could move each of an estimator's bounded metrics furthest."""
    for (metric, estimator), found in accuracy.estimates[subject].items():
        if estimator == lead and np.isfinite(metric.range).all():
            side = found.draws.further_side(found.estimate[0])
            moved = (side.moved + 0 * found.estimate).clip(*metric.range)
            stratum = study.design.strata.names[side.stratum[0]]
            yield metric.name, stratum, int(side.outcome[0]), found.estimate[0], moved[0]


def _spreads(accuracy: Accuracy, model: ModelTables | None, variances: Variances) -> pd.DataFrame:
    """What planning needs: each estimate's variance, split by stratum."""
    strata = variances.design.strata
    targets = [
        ([metric.name], estimator, found.influence)
        for (metric, estimator), found in accuracy.estimates[Subject(0)].items()
        if np.isfinite(found.estimate[0])
    ]
    if model:
        targets += [(model.terms, *pair) for pair in model.influences.items()]
    rows, order = [], [(stratum, strata.names[stratum]) for stratum in strata.display_order]
    for names, estimator, influence in targets:
        spread, cohort = np.sqrt(variances.by_stratum(influence)), variances.cohort(influence)
        rows += [
            (name, estimator, title, spread[stratum, k], cohort[k])
            for k, name in enumerate(names)
            for stratum, title in order
        ]
    columns = ["target", "estimator", "stratum", "spread", "cohort_variance"]
    return pd.DataFrame(rows, columns=columns)


def of_curves(bands: dict[str, tuple[pd.DataFrame, pd.DataFrame]]) -> Tables:
    """From each estimator's metrics by threshold, and its calibration."""
    if not bands:
        return {}
    thresholds, calibration = (
        pd.concat(parts, keys=bands, names=["estimator"]).reset_index(0).reset_index(drop=True)
        for parts in zip(*bands.values(), strict=True)
    )
    return {"thresholds": thresholds, "calibration": calibration, "roc": _roc(thresholds)}


def _roc(thresholds: pd.DataFrame) -> pd.DataFrame:
    """Sorting makes the curve and its bands monotone, and can only bring them nearer the truth."""
    parts = []
    for estimator, rows in thresholds.groupby("estimator", sort=False):
        columns = {"estimator": estimator, "threshold": rows["threshold"].unique()}
        for metric, direction in (("sensitivity", -1), ("specificity", 1)):
            curve = rows[rows["metric"] == metric]
            for source, suffix in (("estimate", ""), ("conf_low", "_low"), ("conf_high", "_high")):
                columns[metric + suffix] = np.sort(curve[source].to_numpy())[::direction]
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
