"""Gathers every estimator's fits, so that one pass over the cohort serves them all."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import Any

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
from .subjects import Subject
from .tally import Job, Scope, tally_all
from .unseen import Cells

# For each subject and estimator, one entry for each of its cross-fits.
Scored = dict[Subject, dict[str, list[MeanEstimates]]]


def scores_of(study: Study, rows: Block, rule: int, estimate: Estimate) -> Array:
    inputs, found = rows.inputs[rule], estimate.coefficients
    return inputs if found is None else study.link.mean(found.fits[0] @ inputs)


def grid_of(study: Study, rule: int, estimate: Estimate) -> Grid:
    labeled = None if study.models[rule] else study.rows.inputs[rule]
    return Grid.of(scores_of(study, study.sample, rule, estimate), labeled, study.cutoffs[rule])


def _batches(found: CrossFit, points: SigmaPoints | None) -> dict[str, Batch]:
    """A model without sigma points is judged as it was fitted."""
    fits, perturbed = found.batch, found.perturbed
    batches = {"fits": fits, **(points.batches if points else {})}
    if fits.coef is not None and points is None:

        def first(rows: Array | None, like: Array) -> Any:
            return None if rows is None else np.broadcast_to(rows[0], (len(like), rows.shape[1]))

        # With the same first fit, the two batches err alike on a large cohort's sample.
        weights, imputation = first(fits.weights, fits.coef), first(fits.imputation, fits.coef)
        batches["refitted"] = replace(fits, weights=weights, imputation=imputation)
        perturbed = perturbed and replace(perturbed, coef=first(fits.coef, perturbed.weights))
    return batches | ({"perturbed": perturbed} if perturbed else {})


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
            cells = Cells.of(study, [one.batch for one in alike])
            for subject, scope in scopes.items():
                one, sigma = alike[subject.rule], points.get(subject.rule)
                jobs = {
                    title: Job(batch, scope, title == "fits")
                    for title, batch in _batches(one, sigma).items()
                }
                planned.append((subject, name, (study, one, sigma, scope, cells), jobs))
    tallies, warnings = tally_all([job for *_, jobs in planned for job in jobs.values()], study)
    scored: Scored = {subject: {name: [] for name in estimates[0]} for subject in scopes}
    for subject, name, parts, jobs in planned:
        own = {title: tallies[job] for title, job in jobs.items()}
        scored[subject][name].append(MeanEstimates(*parts, own))
    return scored, warnings
