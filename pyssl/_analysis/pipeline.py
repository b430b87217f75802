"""Runs an analysis from end to end: a checked study, estimates, their accuracy, tables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import _progress
from .._accuracy.accuracy import Accuracy
from .._accuracy.bounds import bounds
from .._accuracy.confusion import confusion
from .._accuracy.curves import Bands, Grid, collapse_warnings
from .._accuracy.importance import with_a_sample
from .._accuracy.scoring import Scored, grid_of, score, scores_of
from .._accuracy.subjects import Subject, Subjects
from .._arguments import read_arguments
from .._arrays import Array
from .._data.specification import Specification
from .._engine.threads import ordered_map, serial_blas
from .._errors import InputError, recording_warnings, warn
from .._estimates import Estimate
from .._estimators import estimate
from .._estimators.problem import Problem
from .._estimators.semisupervised import sigma_points
from .._estimators.separation import fit_model
from .._intervals.intervals import Intervals
from .._intervals.variance import Variances
from .._labels.outcome import is_self_evident
from .._options import Options
from .._results.record import Record
from .._results.result import KINDS
from .._review.agreement import agreement
from .._review.heavy import heavy_charts
from .._review.source import LabelSource
from .._study import Study, prepare
from .._version import __version__
from . import tables
from .coefficients import ModelTables
from .procedure import Procedure


def analyse(
    kind: str, rules: Mapping[str, Any], data: Any, outcome: str | None, given: dict[str, Any]
) -> Any:
    """`kind` is "fit", "evaluation" or "comparison", and `given` are the options."""
    with recording_warnings() as warnings:
        request = read_arguments(kind, rules, data, outcome, given)
        labels, options = request.labels, request.asked.options
        names = list(rules) if kind == "comparison" else []
        with serial_blas(), _progress.showing(options.progress):
            study, found, model, messages = _run(labels, request.asked, names)
            for message in messages:
                warn(message)
            if labels.before_rereading:
                found |= _first_readings(labels.before_rereading, request.asked, names)
    settings: dict[str, Any] = {"outcome": labels.labeling.outcome}
    settings |= {"models": request.texts} if names else request.texts
    settings |= options.settings | _as_settled(study, names) | labels.settings
    found |= labels.tables | _of_readings(study, labels)
    return KINDS[kind](Record(kind, found, settings, warnings, model))


def _run(
    labels: LabelSource, asked: Specification, names: list[str]
) -> tuple[Study, tables.Tables, dict[str, Any] | None, list[str]]:
    procedure = Procedure.of(asked.options)
    study = prepare(labels.table, asked, procedure.resamples)
    return study, *_results(study, procedure, labels, names)


def _first_readings(labels: LabelSource, asked: Specification, names: list[str]) -> tables.Tables:
    """The accuracy as it was before any chart was read again."""
    try:
        asked = replace(asked, labeling=labels.labeling, options=labels.options)
        return {"first_readings": _run(labels, asked, names)[1]["accuracy"]}
    except InputError as error:
        warn(f"There is no estimate from the first readings alone. {error}")
        return {}


def _of_readings(study: Study, labels: LabelSource) -> tables.Tables:
    """The answers and the reviewers' agreement, where there is something to tell."""
    found = {}
    if labels.options.study is not None or not is_self_evident(study.reviews.answers):
        found["answers"] = study.reviews.answers
    agreed = agreement(labels.readings, labels.options.level)
    return found | ({"agreement": agreed} if agreed["charts"].any() else {})


def draws_curves(study: Study) -> bool:
    return len(study.models) == 1 and any(metric.uses_ranks for metric in study.metrics)


def _as_settled(study: Study, names: list[str]) -> dict[str, Any]:
    """The settings that depend on the data. A rule's own threshold is kept by its name."""
    thresholds = [cutoff.threshold for cutoff in study.cutoffs]
    return {
        "metrics": [metric.name for metric in study.metrics],
        "threshold": thresholds[0]
        if len(set(thresholds)) == 1
        else dict(zip(names, thresholds, strict=True)),
        "scales": {name: scale.kind for name, scale in study.reviews.scales.items()},
        "flagging_words": study.reviews.flagging_words,
        "gaps": study.reviews.gaps,
        "cluster": study.reviews.cluster,
        "reviews_only": study.reviews.table is None,
        "areas": study.reviews.row_area is not None,
        "pyssl_version": __version__,
    }


def _results(
    study: Study, procedure: Procedure, labels: LabelSource, models: list[str]
) -> tuple[tables.Tables, dict[str, Any] | None, list[str]]:
    """The tables, the stored model and the warnings. `models` names the rules of a comparison."""
    options = labels.options
    fitting, lead, groups = procedure.fitting, options.estimators[0], study.reviews.groups
    subjects = Subjects(models, {k: groups.names[k] for k in groups.display_order if options.by})
    _progress.stage("Imputing outcomes")
    imputation = fitting.impute(study, fitting.ridge(study))
    study = replace(study, cohort=with_a_sample(study, partial(_rough_models, study)))
    problems = [Problem(study, rule, fitting, imputation) for rule in subjects.rules]
    # Every estimator's efficiency is measured against the supervised one.
    estimators = dict.fromkeys([*options.estimators, "supervised"])
    estimates = [{name: estimate(name, one) for name in estimators} for one in problems]
    best = [one for one in problems if one.model and options.target == "best"]
    points = {one.rule: sigma_points(one, repair=not procedure.resamples) for one in best}

    leads, ranked = [one[lead] for one in estimates], any(m.uses_ranks for m in study.metrics)
    grids = [grid_of(study, *one) if ranked else None for one in enumerate(leads)]
    scored, of_scoring = score(
        study, estimates, points, grids, list(subjects.groups), draws_curves(study)
    )
    variances = Variances(study.design, study.outcome, imputation.held_out_risk(study))
    intervals = procedure.intervals(variances, options.level)
    shown = [(metric, name) for metric in study.metrics for name in options.estimators]
    # An unbounded metric may be infinite, and infinities have no difference.
    with np.errstate(invalid="ignore"):
        accuracy = Accuracy.of(scored, subjects, shown, intervals)
        extremes = [
            bounds(study, rule, leads, accuracy.reported[Subject(rule)], options)
            for rule in subjects.rules
        ]
    found = tables.of_accuracy(study, accuracy, subjects, lead)
    found |= tables.of_review(study, extremes, models)
    scores = [scores_of(study, study.rows, *one) for one in enumerate(leads)]
    found |= tables.of_heavy_charts(
        [heavy_charts(study, labels, *one) for one in enumerate(scores)], models
    )
    found |= _two_by_two(scored, subjects, options, intervals)
    bands = {}
    if draws_curves(study) and grids[0] and len(grids[0].thresholds):
        bands = _curves(study, grids[0], scored, estimates[0], options, intervals)
    found |= tables.of_curves({name: own.tables for name, own in bands.items()})
    model = None
    planned: tables.Planned = accuracy.estimates[Subject(0)]
    if not models and (only := study.models[0]):
        model = ModelTables(only, estimates[0], options, intervals)
        found["coefficients"] = model.coefficients()
    with np.errstate(invalid="ignore"):
        if len(models) == 2:
            planned = {k: one - planned[k] for k, one in accuracy.estimates[Subject(1)].items()}
        if len(models) <= 2:
            found["spreads"] = tables.spreads(planned, model, intervals)

    messages = study.warnings + imputation.warnings
    messages += [text for of_rule in estimates for one in of_rule.values() for text in one.warnings]
    messages += [text for one in best for text in one.projection.warnings]
    messages += of_scoring + accuracy.warnings + collapse_warnings(list(bands.values()))
    return found, model.stored() if model else None, messages


def _rough_models(study: Study) -> list[Array | None]:
    weight = study.design.weight
    return [
        fit_model(study, k, weight).coef[0] if model else None
        for k, model in enumerate(study.models)
    ]


def _curves(
    study: Study,
    grid: Grid,
    scored: Scored,
    estimates: dict[str, Estimate],
    options: Options,
    intervals: Intervals,
) -> dict[str, Bands]:
    ranked = {
        name: means
        for name in options.estimators
        for means in scored[Subject(0)][name]
        if any(metric.uses_ranks for metric in means.cross_fit.metrics)
    }

    def bands(name: str) -> Bands:
        return grid.bands(
            ranked[name], intervals, scores_of(study, study.sample, 0, estimates[name])
        )

    return dict(zip(ranked, ordered_map(bands, list(ranked)), strict=True))


def _two_by_two(
    scored: Scored, subjects: Subjects, options: Options, intervals: Intervals
) -> tables.Tables:
    """For each rule that has a threshold, by each estimator that has a cross-fit."""
    by_rule = {}
    for rule in subjects.rules:
        own = {
            name: confusion(means, intervals)
            for name in options.estimators
            for means in scored[Subject(rule)][name][-1:]
            if means.scope.threshold < np.inf
        }
        if own:
            by_rule[subjects.models[rule] if subjects.models else ""] = tables.stacked(
                own, "estimator"
            )
    if not by_rule:
        return {}
    columns = tables.stacked(by_rule, "model") if subjects.models else by_rule[""]
    return {"confusion": pd.DataFrame(columns)}
