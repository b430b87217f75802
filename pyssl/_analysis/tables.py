"""Lays out what inference found."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._accuracy.accuracy import Accuracy, Reported
from .._accuracy.subjects import Subject, Subjects
from .._arrays import Array
from .._design.influence import Influence
from .._intervals.default import terms, unseen_labels
from .._intervals.intervals import BootstrapIntervals, Columns, Intervals
from .._intervals.spread import SHAPE, unseen_effects
from .._intervals.statistic import Statistic
from .._intervals.variance import Variances
from .._metrics import Metric
from .._review.heavy import HeavyCharts
from .._study import Study
from .coefficients import ModelTables

Tables = dict[str, pd.DataFrame]
# What a further wave may be planned for, by metric or term, and by estimator.
Planned = Mapping[Any, Statistic]
# One rule's curves, by estimator and then by table.
Bands = dict[str, dict[str, Columns]]

_INTERVAL = ["metric", "estimator", "estimate", "std_error", "conf_low", "conf_high"]
ACCURACY = [*_INTERVAL, "apparent", "cross_validated", "relative_efficiency"]
DIFFERENCE = [*_INTERVAL, "p_value", "relative_efficiency"]
_UNSEEN = ["metric", "stratum", "outcome", "estimate", "moved"]
_ENDS = {"estimate": "", "conf_low": "_low", "conf_high": "_high"}


def _model_column(models: list[str]) -> list[str]:
    return ["model"] if models else []


def _rows(reported: Reported, about: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for (metric, estimator), columns in reported.items():
        numbers = {name: values[0] for name, values in columns.items()}
        yield {**about, "metric": metric.name, "estimator": estimator, **numbers}


def of_accuracy(study: Study, accuracy: Accuracy, subjects: Subjects, lead: str) -> Tables:
    """Of every subject, and of every pair of them."""
    model, wholes = _model_column(subjects.models), list(map(Subject, subjects.rules))

    def own(which: list[Subject], names: list[str]) -> pd.DataFrame:
        rows = [row for one in which for row in _rows(accuracy.reported[one], subjects.names(one))]
        return pd.DataFrame(rows, columns=[*names, *ACCURACY])

    def paired(names: list[str]) -> pd.DataFrame:
        rows = [
            row
            for pair, reported in accuracy.differences.items()
            if list(about := subjects.names(*pair)) == [*names, "reference"]
            for row in _rows(reported, about)
        ]
        return pd.DataFrame(rows, columns=[*names, "reference", *DIFFERENCE])

    unseen = [
        (*subjects.names(one).values(), *row)
        for one in wholes
        for row in _unseen(study, accuracy, one, lead)
    ]
    tables = {"differences": paired(model)} if model else {}
    tables |= {"accuracy": own(wholes, model)}
    tables["unseen"] = pd.DataFrame(unseen, columns=[*model, *_UNSEEN])
    if subjects.groups:
        parts = [Subject(rule, group) for rule in subjects.rules for group in subjects.groups]
        tables |= {"subgroups": own(parts, [*model, "group"]), "gaps": paired([*model, "group"])}
    if subjects.groups and model:
        tables["subgroup_differences"] = paired(["group", "model"])
    return tables


def stacked(parts: dict[str, Columns], name: str) -> Columns:
    """With the keys as a first column."""
    titles = list(next(iter(parts.values())))
    keys = np.array(list(parts), dtype=object)
    return {name: keys.repeat([len(part[titles[0]]) for part in parts.values()])} | {
        title: np.concatenate([part[title] for part in parts.values()]) for title in titles
    }


def of_bounds(bounds: list[dict[str, list[float]]], models: list[str]) -> Tables:
    """`bounds` has an entry for each rule; `models` names them in a comparison."""
    rows = [
        (*models[rule : rule + 1], metric, *limits)
        for rule, own in enumerate(bounds)
        for metric, limits in own.items()
    ]
    columns = [*_model_column(models), "metric", "lowest", "highest", "conf_low", "conf_high"]
    return {"bounds": pd.DataFrame(rows, columns=columns)} if rows else {}


def of_heavy_charts(by_rule: list[list[HeavyCharts]], models: list[str]) -> Tables:
    """It counts the charts and never names them, since a result keeps no patient's id."""
    rows = [
        (*models[rule : rule + 1], one.metric, one.outcome, len(one.ids), one.estimate, one.moved)
        for rule, own in enumerate(by_rule)
        for one in own
    ]
    columns = [*_model_column(models), "metric", "outcome", "charts", "estimate", "moved"]
    return {"heavy_charts": pd.DataFrame(rows, columns=columns)} if rows else {}


def _unseen(study: Study, accuracy: Accuracy, subject: Subject, lead: str) -> Iterator[Any]:
    """Where one more label could move each of an estimator's bounded metrics furthest."""
    for (metric, estimator), found in accuracy.estimates[subject].items():
        if estimator == lead and np.isfinite(metric.range).all():
            moves = [(found.moved(label.once)[0, 0], label) for label in unseen_labels(found)]
            estimate = found.estimate[0]
            moved, label = max(moves, key=lambda move: np.nan_to_num(abs(move[0] - estimate)))
            moved = np.nan if np.isnan(estimate) else moved.clip(*metric.range)
            stratum = study.design.strata.names[found.cells.stratum[label.cell[0, 0]]]
            yield metric.name, stratum, int(label.outcome[0, 0]), estimate, moved


def spreads(estimates: Planned, model: ModelTables | None, intervals: Intervals) -> pd.DataFrame:
    """What planning needs: each estimate's interval, split by stratum."""
    variances, strata = intervals.variances, intervals.variances.design.strata
    order = strata.display_order
    titles, rows = [strata.names[k] for k in order], []

    def add(keys: list[tuple[str, str]], influence: Influence, shape: Array | None) -> None:
        spread = np.sqrt(variances.by_stratum(influence, lend=shape is None))
        cohort = terms(variances.design, influence).cohort_variance
        shape = np.zeros((len(keys), len(SHAPE), len(order))) if shape is None else shape
        for k, key in enumerate(keys):
            for stratum, title in zip(order, titles, strict=True):
                rows.append((*key, title, spread[stratum, k], cohort[k], *shape[k, :, stratum]))

    if known := {key: one for key, one in estimates.items() if np.isfinite(one.estimate[0])}:
        influence = Influence.side_by_side([one.influence for one in known.values()])
        is_skewed = isinstance(intervals, BootstrapIntervals)
        shape = _shapes(known, influence, variances) if is_skewed else None
        names = [(getattr(target, "name", target), estimator) for target, estimator in known]
        add(names, influence, shape)
    if model:
        for estimator, influence in model.influences.items():
            add([(term, estimator) for term in model.terms], influence, None)
    columns = ["target", "estimator", "stratum", "spread", "cohort_variance"]
    return pd.DataFrame(rows, columns=[*columns, *SHAPE])


def _shapes(estimates: Planned, influence: Influence, variances: Variances) -> Array:
    """(estimates, `SHAPE`, strata). `influence` is theirs, side by side."""
    effect, shapes = variances.design.clusters.design_effect, []
    thirds = variances.third_moments(influence).T
    for ((target, _), found), third in zip(estimates.items(), thirds, strict=True):
        span = np.ptp(target.range) if isinstance(target, Metric) else np.inf
        unit = span if np.isfinite(span) else 1.0
        unseen, bends = unseen_effects(found, unit, len(third))
        shapes.append([third, *effect * unseen, *bends])
    return np.array(shapes)


def of_curves(by_rule: list[Bands], models: list[str]) -> Tables:
    """Each table has the rules that have such a curve; `models` names them in a comparison."""
    parts: dict[str, dict[str, Columns]] = {}
    for model, bands in zip(models or [""], by_rule, strict=False):
        for title, columns in _curves_of_a_rule(bands).items():
            parts.setdefault(title, {})[model] = columns
    return {
        title: pd.DataFrame(stacked(by_model, "model") if models else by_model[""])
        for title, by_model in parts.items()
    }


def _curves_of_a_rule(bands: Bands) -> dict[str, Columns]:
    tables = {
        title: stacked({name: own[title] for name, own in bands.items()}, "estimator")
        for title in next(iter(bands.values()), ())
    }
    if tables:
        tables["roc"] = _against_sensitivity(tables["thresholds"], "specificity", monotone=True)
        tables["precision_recall"] = _against_sensitivity(
            tables["thresholds"], "ppv", monotone=False
        )
    return tables


def _against_sensitivity(long: Columns, other: str, monotone: bool) -> Columns:
    """Sorting makes a curve and its bands `monotone`, and can only bring them nearer the truth."""
    first, estimators = long["metric"] == "sensitivity", len(set(long["estimator"]))
    columns = {name: long[name][first] for name in ("estimator", "threshold")}
    for metric, rows, direction in (
        ("sensitivity", first, -1),
        (other, long["metric"] == other, 1),
    ):
        for source, suffix in _ENDS.items():
            curves = long[source][rows].reshape(estimators, -1)
            columns[metric + suffix] = (
                np.sort(curves)[:, ::direction] if monotone else curves
            ).ravel()
    return columns
