"""Runs an analysis from end to end: checked arrays, estimators, one scoring pass, tables."""

from __future__ import annotations

from typing import Any

from . import __version__, _progress
from ._cohort.study import Request, prepare
from ._cohort.tables import Table
from ._errors import Doubts
from ._estimators import ESTIMATORS
from ._estimators.base import Analysis, Estimate
from ._estimators.imputation import held_out_risk
from ._estimators.imputed import nudged_fits
from ._inference.assessment import Assessment, Measurement
from ._inference.curves import Grid
from ._inference.gradient import Nudges
from ._inference.intervals import Inference
from ._inference.resampling import Resampling
from ._inference.tally import Job, Scope, tally_all
from ._inference.unseen import Cells
from ._metrics import Loss
from ._numerics.arrays import Array
from ._numerics.parallel import serial_blas
from ._options import Options
from ._results.record import Record
from ._results.tabulation import Findings, Key, Tabulator

_SETTINGS_LEFT_OUT = ("labels", "progress", "positive")


def analyse(table: Table, request: Request, kind: str, names: list[str], **about: Any) -> Record:
    """`kind` is "fit", "evaluation" or "comparison"; `names` has one name for each rule."""
    options = request.options
    with serial_blas(), _progress.showing(options.progress):
        study = prepare(table, request)
        models = [model for model in study.models if model]
        doubts = Doubts(study.labels.doubts(bool(models) or options.variance == "perturbation"))
        doubts.messages += [message for model in models for message in model.doubts()]
        analysis = Analysis(study, options, Resampling.draw(study.labels, options), doubts)
        findings = _find(analysis, draws_curves(kind, options))
        inference = Inference(
            study.labels, options, held_out_risk(analysis), analysis.resampling.multipliers
        )
        tabulator = Tabulator(study, findings, inference, doubts)
        tables = tabulator.comparison(names) if kind == "comparison" else tabulator.single()
        model = tabulator.model.stored() if kind == "fit" and tabulator.model else None
    settings = {k: v for k, v in vars(options).items() if k not in _SETTINGS_LEFT_OUT}
    settings = {k: list(v) if isinstance(v, tuple) else v for k, v in settings.items()}
    about = {"outcome": request.labeling.outcome, **about}
    return Record(
        kind, tables, {**about, **settings, "pyssl_version": __version__}, doubts.messages, model
    )


def draws_curves(kind: str, options: Options) -> bool:
    return kind != "comparison" and "auc" in options.metrics


def _find(analysis: Analysis, curves: bool) -> Findings:
    study, options = analysis.study, analysis.options
    groups = [None, *range(len(study.groups.keys))] if options.by else [None]
    # Every estimator's efficiency is measured against the supervised one.
    estimators = list(dict.fromkeys([*options.estimators, "supervised"]))
    rules = range(len(study.models))
    estimates = {
        (rule, name): ESTIMATORS[name](analysis, rule) for rule in rules for name in estimators
    }
    # Rules share their cells, so that an unseen label is the same patient for all of them.
    cells = {
        name: [
            Cells.of(study, [one.fits for one in alike], analysis.link, options.threshold)
            for alike in zip(*(estimates[rule, name].assessments for rule in rules), strict=True)
        ]
        for name in estimators
    }
    means = [mean for name in options.metrics for mean in options.metric(name).means]
    losses = tuple(mean for mean in dict.fromkeys(means) if isinstance(mean, Loss))
    pending: list[tuple[Key, Assessment, Nudges | None, Scope, Cells, dict[str, Job]]] = []
    grid = None
    for rule in rules:
        if "auc" in options.metrics:
            fixed = None if study.models[rule] else study.rows.inputs[rule]
            grid = Grid.of(_sampled_scores(analysis, rule, estimates[rule, estimators[0]]), fixed)
        nudges = None
        if study.models[rule] and options.target == "best":
            nudges = nudged_fits(analysis, rule)
        for group in groups:
            bins = grid.bins(curves and group is None) if grid else None
            scope = Scope(options.threshold, losses, bins, group)
            for name in estimators:
                for one, own in zip(estimates[rule, name].assessments, cells[name], strict=True):
                    batches = one.batches(options.target, nudges)
                    jobs = {title: Job(fits, scope) for title, fits in batches.items()}
                    pending.append((Key(rule, name, group), one, nudges, scope, own, jobs))
    _progress.stage("Scoring the cohort")
    every_job = [job for *_, jobs in pending for job in jobs.values()]
    tallies = tally_all(every_job, study, analysis.link, analysis.doubts)
    measurements: dict[Key, list[Measurement]] = {}
    for key, one, nudges, scope, own, jobs in pending:
        found = {title: tallies[job] for title, job in jobs.items()}
        measurement = Measurement(
            one, study, options, analysis.resampling, nudges, scope, own, found
        )
        measurements.setdefault(key, []).append(measurement)
    sampled = {
        name: _sampled_scores(analysis, 0, estimates[0, name]) for name in estimators if curves
    }
    coefficients = {
        name: (coef.fits[0], coef.influence)
        for name in estimators
        if (coef := estimates[0, name].coefficients)
    }
    return Findings(coefficients, measurements, grid if curves else None, sampled)


def _sampled_scores(analysis: Analysis, rule: int, estimate: Estimate) -> Array:
    inputs = analysis.study.sample.inputs[rule]
    if estimate.coefficients is None:
        return inputs
    return analysis.link.mean(estimate.coefficients.fits[0] @ inputs)
