"""Gathers every estimator's fits, so that one pass over the cohort serves them all."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from .. import _progress
from .._arrays import Array
from .._engine.blocks import Block
from .._estimates import Batch, CrossFit, Estimate, SigmaPoints
from .._metrics import Metric
from .._study import Study
from .curves import Grid
from .mean_estimates import MeanEstimates
from .recalibration import localised
from .scope import Scope
from .subjects import Subject
from .tally import FITS, PERTURBED, Job, tally_all
from .unseen import CohortCells

# For each subject and estimator, one entry for each of its cross-fits.
Scored = dict[Subject, dict[str, list[MeanEstimates]]]


def scores_of(study: Study, rows: Block, rule: int, estimate: Estimate) -> Array:
    inputs, found = rows.inputs[rule], estimate.coefficients
    return inputs if found is None else study.link.mean(found.fits[0] @ inputs)


def grid_of(study: Study, rule: int, estimate: Estimate) -> Grid:
    labeled = None if study.models[rule] else study.rows.inputs[rule]
    return Grid.of(scores_of(study, study.sample, rule, estimate), labeled, study.cutoffs[rule])


def _batches(cross_fit: CrossFit, points: SigmaPoints | None) -> dict[str, Batch]:
    """A model without sigma points is judged as it was fitted, in the batch "refitted": each fold's
    coefficients on all the labels. Its perturbations then leave the coefficients alone.
    """
    fits, perturbed = cross_fit.batch, cross_fit.perturbed
    batches = {FITS: fits}
    if fits.coef is not None and points is None:
        weights = np.broadcast_to(fits.weights[0], fits.weights.shape)
        batches["refitted"] = replace(fits.first(), coef=fits.coef, weights=weights)
        perturbed = perturbed and replace(perturbed, coef=fits.coef[:1])
    return batches | ({PERTURBED: perturbed} if perturbed else {})


def _own_metrics(study: Study, subject: Subject, lead: Estimate) -> dict[Metric, Metric]:
    def inside(rows: Block) -> Array:
        return (rows.group == subject.group) | (subject.group is None)

    def own(metric: Metric) -> Metric:
        labeled, sampled = (
            scores_of(study, rows, subject.rule, lead)[inside(rows)]
            for rows in (study.rows, study.sample)
        )
        known = inside(study.rows)
        return localised(metric, labeled, study.outcome[known], study.design.weight[known], sampled)

    return {one: own(one) if one.recalibration_terms else one for one in study.metrics}


def score(
    study: Study,
    estimates: list[dict[str, Estimate]],
    points: dict[int, SigmaPoints],
    grids: list[Grid | None],
    groups: list[int],
    curves: bool,
) -> tuple[Scored, list[str]]:
    """The lists have an entry for each rule. Also returns the pass's warnings."""
    _progress.stage("Scoring the cohort")
    scopes = {}
    for (rule, grid), group in product(enumerate(grids), [None, *groups]):
        metrics = _own_metrics(study, Subject(rule, group), next(iter(estimates[rule].values())))
        bins = grid.bins(curves and group is None) if grid else None
        scopes[Subject(rule, group)] = Scope(study.cutoffs[rule].bound, metrics, bins, group)
    planned = []
    for name in estimates[0]:
        for alike in zip(*(of_rule[name].cross_fits for of_rule in estimates), strict=True):
            # Rules share their cells, so that an unseen label is the same patient for all.
            cells = CohortCells.of(study, [one.batch for one in alike])
            for subject, scope in scopes.items():
                one, sigma = alike[subject.rule], points.get(subject.rule)
                jobs = [Job(title, batch, scope) for title, batch in _batches(one, sigma).items()]
                planned.append((subject, name, (study, one, sigma, scope, cells), jobs))
    # All estimators share a rule's sigma points.
    shared = {
        subject: [Job(title, batch, scope) for title, batch in points[subject.rule].batches.items()]
        for subject, scope in scopes.items()
        if subject.rule in points
    }
    tallies, warnings = tally_all([*shared.values(), *(jobs for *_, jobs in planned)], study)
    of_points = dict(zip(shared, tallies, strict=False))
    scored: Scored = {subject: {name: [] for name in estimates[0]} for subject in scopes}
    for (subject, name, parts, _), by_batch in zip(planned, tallies[len(shared) :], strict=True):
        scored[subject][name].append(MeanEstimates(*parts, by_batch | of_points.get(subject, {})))
    return scored, warnings
