"""Scores every fit in one pass over the cohort, and repairs the sums with the labeled rows."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._engine.blocks import Block
from .._estimates import Batch
from .._metrics import CASES, CONCORDANT, DRIFT, PAIRS, PRECISION, RANKED, SIZE, TP, Mean
from .._study import Study
from .augmentation import augment
from .cohort_sums import CohortSums, sums_of
from .means import FLAGGED, Means, Tally, with_cells
from .ranking import concordant_mass, exact_histogram, precision_mass
from .scope import Scope

# The batch of a cross-fit that has the main fit and then its folds; and that of the resamples.
FITS, PERTURBED = "fits", "perturbed"


class Job(NamedTuple):
    """One batch of a cross-fit, among the patients of one scope."""

    name: str
    fits: Batch
    scope: Scope

    @property
    def pooled(self) -> bool:
        """A fixed score's folds differ only in their imputations, and so are averaged at once."""
        return self.name == FITS and self.fits.coef is None and not self.fits.augment

    @property
    def cohort_side(self) -> object:
        """Jobs that differ only in the labeled rows' weights share their sums over the cohort."""
        fits = self.fits
        if fits.augment:
            return self
        return fits.rule, id(fits.coef), id(fits.imputation), self.scope, self.pooled


def tally_all(groups: list[list[Job]], study: Study) -> tuple[list[dict[str, Tally]], list[str]]:
    """Each job's tally by its name, and any warnings. A group's first job has its main fit.

    Only a main fit is summed over every row. Its group is summed over the cohort's sample, and is
    given whatever that sample lacks for the main fit.
    """
    warnings: list[str] = []
    jobs = {job.cohort_side: job for group in groups for job in group if job.fits.imputes}
    tasks = {
        side: CohortSums(
            job.fits, job.scope, study.link, _augmentation(job, study, warnings), job.pooled
        )
        for side, job in jobs.items()
    }
    mains = {side: tasks[side].first() for side, job in jobs.items() if job.name == FITS}
    lacking = study.cohort.shortfall(partial(_sums, list(mains.values()))) if mains else []
    shortfalls = dict(zip(mains, lacking, strict=True))
    sums: dict[object, Array] = {}
    for is_rough in (False, True):
        sides = [side for side, job in jobs.items() if _is_rough(job, study) == is_rough]
        if sides:
            means = study.cohort.sample.mean(partial(_sums, [tasks[k] for k in sides]), is_rough)
            sums |= dict(zip(sides, means, strict=True))

    def tally(job: Job, main: Job) -> Tally:
        if not job.fits.imputes:
            return _weighted_tally(job, study)
        return _imputed_tally(
            job, sums[job.cohort_side] + shortfalls.get(main.cohort_side, 0), study
        )

    return [{job.name: tally(job, group[0]) for job in group} for group in groups], warnings


def _is_rough(job: Job, study: Study) -> bool:
    """Only the spread of resamples is used. Between two rules, even that may be tiny."""
    return job.name == PERTURBED and job.fits.coef is not None and len(study.models) == 1


def _sums(tasks: list[CohortSums], block: Block) -> list[Array]:
    groups = {task.scope.group for task in tasks}
    parts = {group: block if group is None else block[block.group == group] for group in groups}
    return [task(parts[task.scope.group]) for task in tasks]


def _augmentation(job: Job, study: Study, warnings: list[str]) -> Array | None:
    """The paper's nu, (losses + 1, fits, 2): for each loss, and for z = (1, score > threshold)."""
    fits, weights = job.fits, job.scope.within(job.fits.weights, study.rows)
    if not fits.augment:
        return None
    score = np.broadcast_to(fits.scores(study.rows, study.link), weights.shape)
    offset = np.broadcast_to(-fits.negated_linear_risks(study.rows), weights.shape)
    # The paper's Y, which for squared error is the score itself.
    regressors = [(1 + one.if_non_case(score) - one.if_case(score)) / 2 for one in job.scope.losses]
    solutions = [
        augment(regressor, offset, study.outcome, weights, study.link)
        for regressor in (*regressors, (score > job.scope.threshold).astype(float))
    ]
    for solution in solutions:
        warnings += solution.warnings("The augmentation")
    return np.stack([solution.coef for solution in solutions])


def _weighted_tally(job: Job, study: Study) -> Tally:
    """From the labeled rows alone. They are few, so their ranks need no bins."""
    score = job.fits.scores(study.rows, study.link)
    rows = job.scope.within(job.fits.weights, study.rows)
    cases = rows * study.outcome
    means = _all_means(job, sums_of(job.scope, score, rows, cases))
    if job.scope.bins:
        exact = exact_histogram(score, rows, cases)
        means[CONCORDANT] = concordant_mass(*exact)[:, None]
        if job.scope.precision:
            alone = slice(1 if job.name == FITS else None)
            means[PRECISION][alone, 0] = precision_mass(*exact[:, alone])
    return Tally(means)


def _imputed_tally(job: Job, imputed: Array, study: Study) -> Tally:
    """The cohort's `imputed` sums, plus the labeled rows' weighted residuals."""
    fits, scope = job.fits, job.scope
    if fits.augment and not scope.bins:
        return Tally(_all_means(job, imputed))
    score, weights = fits.scores(study.rows, study.link), scope.within(fits.weights, study.rows)
    residuals = weights * (study.outcome - fits.risks(study.rows, study.link))
    if job.pooled:
        weights, residuals = (np.array([a[0], a[1:].mean(axis=0)]) for a in (weights, residuals))
    repair = sums_of(scope, score, np.zeros_like(residuals), residuals)
    if fits.augment:
        # The augmentation has repaired all but the histograms.
        repair[:, : len(_sum_names(scope))] = 0.0
        return Tally(_all_means(job, imputed + repair))
    reviewed = sums_of(scope, score, weights, residuals)
    return Tally(_all_means(job, imputed + repair), _counts(job, repair), _counts(job, reviewed))


def _sum_names(scope: Scope) -> list[Mean]:
    return [SIZE, CASES, FLAGGED, TP, *scope.losses]


def _histograms(scope: Scope, sums: Array) -> list[Array]:
    """Of rows, and of cases."""
    return np.split(sums[:, len(_sum_names(scope)) :], 2, axis=1)


def _counts(job: Job, sums: Array) -> Means:
    """The means that involve no ranks, from what `sums_of` gives."""
    means = {name: sums[:, k, None] for k, name in enumerate(_sum_names(job.scope))}
    if job.scope.bins:
        for name, by_bin in zip((FLAGGED, TP), _histograms(job.scope, sums), strict=True):
            means[name] = np.c_[means[name], job.scope.bins.in_bands(by_bin)]
    return with_cells(means)


def _all_means(job: Job, sums: Array) -> Means:
    means, (rows, cases) = _counts(job, sums), _histograms(job.scope, sums)
    ranked_cases = cases.sum(axis=1, keepdims=True)
    means[CONCORDANT] = concordant_mass(rows, cases)[:, None]
    means[PAIRS] = ranked_cases * (means[SIZE] - ranked_cases)
    if job.scope.precision:
        means |= {RANKED: ranked_cases, PRECISION: precision_mass(rows, cases)[:, None]}
        means[DRIFT] = np.zeros_like(ranked_cases)
        if job.name == FITS and len(sums) > 1:
            # A case counts in its own precision, which flatters a fold's few rows. So they pool.
            pooled = (by_bin[1:].mean(axis=0, keepdims=True) for by_bin in (rows, cases))
            means[PRECISION][1:] = precision_mass(*pooled)
    return means
