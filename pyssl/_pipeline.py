"""Runs an analysis from end to end: a checked study, estimates, their accuracy, tables."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _progress
from ._arguments import read_arguments
from ._cohort.study import Study, prepare
from ._errors import PysslWarning
from ._estimators import estimate
from ._estimators.problem import Problem
from ._estimators.semisupervised import sigma_points
from ._inference.accuracy import Accuracy
from ._inference.bounds import bounds
from ._inference.scoring import Subject, grid_of, score, scores_of
from ._inference.variance import Variances
from ._numerics.parallel import serial_blas
from ._options import Options
from ._procedure import Procedure
from ._results import tables
from ._results.coefficients import ModelTables
from ._results.record import Record
from ._results.result import KINDS
from ._review.agreement import agreement
from ._version import __version__


def analyse(
    kind: str, rules: Mapping[str, Any], data: Any, outcome: str | None, given: dict[str, Any]
) -> Any:
    """`kind` is "fit", "evaluation" or "comparison", and `given` are the options."""
    table, asked, texts = read_arguments(kind, rules, data, outcome, given)
    options, names = asked.options, list(rules) if kind == "comparison" else []
    procedure = Procedure.of(options)
    with serial_blas(), _progress.showing(options.progress):
        study = prepare(table, asked, procedure.resamples)
        found, model, messages = _results(study, procedure, options, names)
    settings: dict[str, Any] = {"outcome": asked.labeling.outcome}
    settings |= {"models": texts} if names else texts
    settings |= options.settings | {"pyssl_version": __version__}
    settings |= {"cluster": study.reviews.cluster, "reviews_only": study.reviews.table is None}
    if (
        asked.readings is not None
        and (agreed := agreement(asked.readings, options.level)) is not None
    ):
        found["agreement"] = agreed
    messages = list(dict.fromkeys(messages))
    for message in messages:
        warnings.warn(message, PysslWarning, stacklevel=4)
    return KINDS[kind](Record(kind, found, settings, messages, model))


def draws_curves(models: list[str], options: Options) -> bool:
    return not models and any(metric.uses_ranks for metric in options.chosen_metrics)


def _results(
    study: Study, procedure: Procedure, options: Options, models: list[str]
) -> tuple[tables.Tables, dict[str, Any] | None, list[str]]:
    """The tables, the stored model and the warnings. `models` names the rules of a comparison."""
    metrics, fitting, lead = options.chosen_metrics, procedure.fitting, options.estimators[0]
    _progress.stage("Imputing outcomes")
    imputation = fitting.impute(study, fitting.ridge(study))
    problems = [
        Problem(study, rule, metrics, options.threshold, fitting, imputation)
        for rule in range(len(study.models))
    ]
    # Every estimator's efficiency is measured against the supervised one.
    estimators = dict.fromkeys([*options.estimators, "supervised"])
    estimates = [{name: estimate(name, one) for name in estimators} for one in problems]
    best = [one for one in problems if one.model and options.target == "best"]
    points = {one.rule: sigma_points(one, repair=not procedure.resamples) for one in best}

    ranked, curves = any(metric.uses_ranks for metric in metrics), draws_curves(models, options)
    grids = [grid_of(study, k, one[lead]) if ranked else None for k, one in enumerate(estimates)]
    scored, of_scoring = score(study, estimates, points, grids, options, curves)
    variances = Variances(study.design, study.outcome, imputation.held_out_risk(study))
    intervals = procedure.intervals(variances, options.level)
    names = {Subject(rule): name for rule, name in enumerate(models)}
    if options.by:
        groups = study.reviews.groups
        names = {Subject(0, k): groups.names[k] for k in groups.display_order}
    shown = [(metric, name) for metric in metrics for name in options.estimators]
    # An unbounded metric may be infinite, and infinities have no difference.
    with np.errstate(invalid="ignore"):
        accuracy = Accuracy.of(scored, names, shown, intervals)
        leads = [of_rule[lead] for of_rule in estimates]
        extremes = [
            bounds(study, rule, leads, accuracy.reported[Subject(rule)], options)
            for rule in range(len(leads))
        ]
    review = tables.of_review(study, extremes, models)
    bands = {
        name: grid.bands(means, intervals, scores_of(study, study.sample, 0, estimates[0][name]))
        for name in options.estimators
        for means in scored[Subject(0)][name]
        if curves and (grid := grids[0]) and any(m.uses_ranks for m in means.cross_fit.metrics)
    }

    messages = study.warnings + imputation.warnings
    messages += [text for of_rule in estimates for one in of_rule.values() for text in one.warnings]
    messages += [text for one in best for text in one.projection.warnings]
    messages += of_scoring + accuracy.warnings
    if models:
        return tables.of_comparison(study, accuracy, names, lead) | review, None, messages
    [only] = study.models
    model = ModelTables(only, estimates[0], options, intervals) if only else None
    found = tables.of_one_rule(study, accuracy, names, lead, model, variances)
    return found | tables.of_curves(bands) | review, model.stored() if model else None, messages
