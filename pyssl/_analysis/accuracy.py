"""The analysis behind `fit`, `evaluate` and `compare`: estimates, their accuracy, and tables."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import _progress
from .._accuracy.accuracy import Accuracy
from .._accuracy.bounds import bounds
from .._accuracy.confusion import confusion
from .._accuracy.curves import Grid
from .._accuracy.foregone import Foregone
from .._accuracy.importance import with_a_sample
from .._accuracy.scoring import Scored, grid_of, score, scores_of
from .._accuracy.subgroups import group_counts, subjects_of
from .._accuracy.subjects import Subject, Subjects
from .._arguments import Request
from .._arrays import Array
from .._engine.threads import ordered_map
from .._estimates import Estimate
from .._estimators import estimate
from .._estimators.best_model import sigma_points
from .._estimators.problem import Problem
from .._estimators.separation import fit_model
from .._intervals.intervals import BootstrapIntervals, Columns, Intervals
from .._intervals.variance import Variances
from .._options import Options
from .._review.heavy import heavy_charts
from .._study import Study, prepare
from . import tables
from .coefficients import ModelTables
from .output import Output
from .procedure import Procedure


@dataclass(frozen=True)
class _Fitted:
    """`estimates` and `grids` have an entry for each rule; the first is by estimator.

    `for_curves` is what the curves are drawn from, and is empty if there are none.
    """

    study: Study
    options: Options
    subjects: Subjects
    estimates: list[dict[str, Estimate]]
    grids: list[Grid | None]
    scored: Scored
    for_curves: Scored
    intervals: Intervals
    warnings: list[str]

    @property
    def leads(self) -> list[Estimate]:
        return [of_rule[self.options.estimators[0]] for of_rule in self.estimates]


def analyse_accuracy(request: Request) -> Output:
    """A comparison has several rules, which its tables name."""
    options, is_comparison = request.asked.options, len(request.texts) > 1
    models = list(request.texts) if is_comparison else []
    fitted = _fit(request, models)
    study, subjects, intervals = fitted.study, fitted.subjects, fitted.intervals
    shown = [(metric, name) for metric in study.metrics for name in options.estimators]
    foregone = Foregone(study, options, list(request.texts.values()), fitted.leads)
    # An unbounded metric may be infinite, and infinities have no difference.
    with np.errstate(invalid="ignore"):
        accuracy = Accuracy.of(fitted.scored, subjects, shown, intervals, foregone)
        output = tables.of_accuracy(study, accuracy, subjects, options.estimators[0])
        output |= _of_the_review(request, fitted, accuracy) | _two_by_two(fitted)
        output |= tables.of_curves(_curves(fitted), models)
        if subjects.groups:
            output["groups"] = group_counts(study)
        model = None
        if not is_comparison and (only := study.models[0]):
            model = ModelTables(only, fitted.estimates[0], options, intervals)
            output["coefficients"] = model.coefficients()
        planned: tables.Planned = accuracy.estimates[Subject(0)]
        if len(models) == 2:
            second = accuracy.estimates[Subject(1)]
            planned = {key: second[key] - planned[key] for key in second}
        if len(models) <= 2:
            output["spreads"] = tables.spreads(planned, model, intervals)
    settings: dict[str, Any] = {"models": request.texts} if is_comparison else {**request.texts}
    thresholds = [cutoff.threshold for cutoff in study.cutoffs]
    settings["metrics"] = [metric.name for metric in study.metrics]
    settings["threshold"] = (
        thresholds[0] if len(set(thresholds)) == 1 else dict(zip(models, thresholds, strict=True))
    )
    if subjects.reference is not None:
        settings["reference"] = subjects.groups[subjects.reference]
    if options.variance == "perturbation" and "thresholds" in output:
        # Results that were saved without this have bands from the resamples.
        settings["default_bands"] = True
    warnings = fitted.warnings + accuracy.warnings + _rare_calls(fitted)
    return Output(study, output, settings, warnings, model.stored() if model else None)


def _fit(request: Request, models: list[str]) -> _Fitted:
    options = request.asked.options
    procedure = Procedure.of(options)
    study = prepare(request.labels.table, request.asked, procedure.resamples)
    fitting, subjects = procedure.fitting, subjects_of(models, study.reviews.groups, options)
    _progress.stage("Imputing outcomes")
    imputation = fitting.impute(study, fitting.ridge(study))
    study = replace(study, cohort=with_a_sample(study, partial(_rough_models, study)))
    problems = [Problem(study, rule, fitting, imputation) for rule in subjects.rules]
    # Every estimator's efficiency is measured against the supervised one.
    names = dict.fromkeys([*options.estimators, "supervised"])
    estimates = [{name: estimate(name, problem) for name in names} for problem in problems]
    best = [problem for problem in problems if problem.model and options.target == "best"]
    # Perturbation moves the coefficients themselves, and so needs no repair of their gradient.
    points = {one.rule: sigma_points(one, repair=not procedure.resamples) for one in best}
    is_ranked = any(metric.uses_ranks for metric in study.metrics)
    grids = [
        grid_of(study, rule, of_rule[options.estimators[0]]) if is_ranked else None
        for rule, of_rule in enumerate(estimates)
    ]
    curves, resampled = draws_curves(study), procedure.resamples > 0
    scored, of_scoring = score(
        study, estimates, points, grids, list(subjects.groups), curves and not resampled
    )
    for_curves = scored if curves else {}
    if curves and resampled:
        for_curves = _scored_as_by_default(study, estimates, best, grids)
    variances = Variances(study.design, study.outcome, imputation.held_out_risk(study))
    warnings = study.warnings + imputation.warnings
    warnings += [text for of_rule in estimates for one in of_rule.values() for text in one.warnings]
    warnings += [text for problem in best for text in problem.projection.warnings] + of_scoring
    intervals = procedure.intervals(variances, options.level)
    return _Fitted(
        study, options, subjects, estimates, grids, scored, for_curves, intervals, warnings
    )


def _scored_as_by_default(
    study: Study,
    estimates: list[dict[str, Estimate]],
    best: list[Problem],
    grids: list[Grid | None],
) -> Scored:
    """The paper defines no bands along curves, so they are the default's and need no resamples."""

    def unperturbed(one: Estimate) -> Estimate:
        return replace(one, cross_fits=[replace(fits, perturbed=None) for fits in one.cross_fits])

    plain = [{name: unperturbed(one) for name, one in of_rule.items()} for of_rule in estimates]
    points = {one.rule: sigma_points(one, repair=True) for one in best}
    return score(study, plain, points, grids, [], True)[0]


def _rough_models(study: Study) -> list[Array | None]:
    weight = study.design.weight
    return [
        fit_model(study, rule, weight).coef[0] if model else None
        for rule, model in enumerate(study.models)
    ]


def _of_the_review(request: Request, fitted: _Fitted, accuracy: Accuracy) -> tables.Tables:
    """How far the unresolved charts, and those read only once, could move each rule's metrics."""
    study, leads, extremes, heavy = fitted.study, fitted.leads, [], []
    for rule, lead in enumerate(leads):
        reported = accuracy.reported[Subject(rule)]
        extremes.append(bounds(study, rule, leads, reported, fitted.options))
        scores = scores_of(study, study.rows, rule, lead)
        heavy.append(heavy_charts(study, request.labels, rule, scores))
    models = fitted.subjects.models
    return tables.of_bounds(extremes, models) | tables.of_heavy_charts(heavy, models)


def _rare_calls(fitted: _Fitted) -> list[str]:
    """Whether a rule flags, or passes, too few rows for the size of the cohort's clusters."""
    study, warnings = fitted.study, []
    if study.design.clusters.cohort_pairs and any(metric.uses_calls for metric in study.metrics):
        for rule, lead in enumerate(fitted.leads):
            flagged = scores_of(study, study.sample, rule, lead) > study.cutoffs[rule].bound
            where = fitted.subjects.where(Subject(rule))
            warnings += study.design.clusters.rare_calls(float(flagged.mean()), where)
    return warnings


def draws_curves(study: Study) -> bool:
    return any(metric.uses_ranks for metric in study.metrics)


def _curves(fitted: _Fitted) -> list[tables.Bands]:
    """For each rule. One whose score never varies may have none."""
    study = fitted.study
    if not fitted.for_curves:
        return []
    grids = {rule: one for rule, one in enumerate(fitted.grids) if one and len(one.thresholds)}
    ranked = {
        (rule, name): means
        for rule in grids
        for name in fitted.options.estimators
        for means in fitted.for_curves[Subject(rule)][name]
        if any(metric.uses_ranks for metric in means.cross_fit.metrics)
    }
    intervals = BootstrapIntervals(fitted.intervals.variances, fitted.options.level)

    def bands(key: tuple[int, str]) -> dict[str, Columns]:
        (rule, name), means = key, ranked[key]
        sampled = scores_of(study, study.sample, rule, fitted.estimates[rule][name])
        means = means.on_its_own() if fitted.subjects.models else means
        return grids[rule].bands(means, intervals, sampled)

    by_rule: list[tables.Bands] = [{} for _ in fitted.grids]
    for (rule, name), own in zip(ranked, ordered_map(bands, list(ranked)), strict=True):
        by_rule[rule][name] = own
    return by_rule


def _two_by_two(fitted: _Fitted) -> tables.Tables:
    """For each rule that has a threshold, by each estimator that has a cross-fit."""
    models, by_rule = fitted.subjects.models, {}
    for rule, model in enumerate(models or [""]):
        by_estimator = {
            name: confusion(means, fitted.intervals)
            for name in fitted.options.estimators
            for means in fitted.scored[Subject(rule)][name][-1:]
            if means.scope.threshold < np.inf
        }
        if by_estimator:
            by_rule[model] = tables.stacked(by_estimator, "estimator")
    if not by_rule:
        return {}
    return {"confusion": pd.DataFrame(tables.stacked(by_rule, "model") if models else by_rule[""])}
