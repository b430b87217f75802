"""Runs an analysis from end to end: checked arrays, estimators, one scoring pass, tables."""

from __future__ import annotations

from typing import Any

from . import _progress
from ._cohort.study import Request, prepare
from ._cohort.tables import Table
from ._errors import Doubts
from ._estimators import ESTIMATORS
from ._estimators.base import Analysis, Estimate
from ._estimators.imputation import held_out_risk
from ._estimators.imputed import nudged_fits
from ._inference.assessment import Measurement
from ._inference.curves import Grid
from ._inference.intervals import Inference
from ._inference.resampling import Resampling
from ._inference.tally import Scope, tally_all
from ._numerics.arrays import Array
from ._numerics.parallel import serial_blas
from ._results.record import Record
from ._results.tabulation import Findings, Key, Tabulator

_SETTINGS_LEFT_OUT = ("labels", "progress", "positive")


def analyse(table: Table, request: Request, kind: str, names: list[str], **about: Any) -> Record:
    """`kind` is "fit", "evaluation" or "comparison"; `names` has one name for each rule."""
    options = request.options
    with serial_blas(), _progress.showing(options.progress):
        study = prepare(table, request)
        checked: list[Any] = [study.labels, *filter(None, study.models)]
        doubts = Doubts(message for part in checked for message in part.doubts())
        analysis = Analysis(study, options, Resampling.draw(study.labels, options), doubts)
        findings = _find(analysis, curves=kind != "comparison" and "auc" in options.metrics)
        inference = Inference(study.labels, options, held_out_risk(analysis))
        tabulator = Tabulator(study, findings, inference, doubts)
        tables = tabulator.comparison(names) if kind == "comparison" else tabulator.single()
        model = tabulator.model.stored() if kind == "fit" and tabulator.model else None
    settings = {k: v for k, v in vars(options).items() if k not in _SETTINGS_LEFT_OUT}
    settings = {k: list(v) if isinstance(v, tuple) else v for k, v in settings.items()}
    about = {"outcome": request.labeling.outcome, **about}
    return Record(kind, tables, {**about, **settings}, doubts.messages, model)


def _find(analysis: Analysis, curves: bool) -> Findings:
    study, options = analysis.study, analysis.options
    groups = [None, *range(len(study.groups.keys))] if options.by else [None]
    # Every estimator's efficiency is measured against the supervised one.
    estimators = list(dict.fromkeys([*options.estimators, "supervised"]))
    estimates: dict[tuple[int, str], Estimate] = {}
    measurements: dict[Key, list[Measurement]] = {}
    grid = None
    for rule in range(len(study.models)):
        estimates |= {(rule, name): ESTIMATORS[name](analysis, rule) for name in estimators}
        if "auc" in options.metrics:
            fixed = None if study.models[rule] else study.rows.inputs[rule]
            grid = Grid.of(_sampled_scores(analysis, rule, estimates[rule, estimators[0]]), fixed)
        nudges = nudged_fits(analysis, rule) if study.models[rule] else None
        for group in groups:
            bins = grid.bins(curves and group is None) if grid else None
            scope = Scope(options.threshold, bins, group)
            for name in estimators:
                measurements[Key(rule, name, group)] = [
                    Measurement(assessment, study, options, analysis.resampling, nudges, scope)
                    for assessment in estimates[rule, name].assessments
                ]
    everything = [one for several in measurements.values() for one in several]
    _progress.stage("Scoring the cohort")
    jobs = [job for measurement in everything for job in measurement.jobs.values()]
    tallies = tally_all(jobs, study, analysis.link, analysis.doubts)
    for measurement in everything:
        measurement.receive(tallies)
    sampled = {
        name: _sampled_scores(analysis, 0, estimates[0, name]) for name in estimators if curves
    }
    coefficients = {
        name: (found.fits[0], found.influence)
        for name in estimators
        if (found := estimates[0, name].coefficients)
    }
    return Findings(coefficients, measurements, grid if curves else None, sampled)


def _sampled_scores(analysis: Analysis, rule: int, estimate: Estimate) -> Array:
    inputs = analysis.study.sample.inputs[rule]
    if estimate.coefficients is None:
        return inputs
    return analysis.link.mean(estimate.coefficients.fits[0] @ inputs)
