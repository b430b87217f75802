"""One pass over the cohort that scores every fit: the sums that all metrics are made of."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._cohort.blocks import Block
from .._cohort.study import Study
from .._errors import Doubts
from .._metrics import CASES, CONCORDANT, PAIRS, SIZE, TP, Loss, Mean
from .._numerics.arrays import Array, row_dots
from .._numerics.links import Link
from .augmentation import augment
from .imputed_sums import ImputedSums
from .means import FLAGGED, Means, Tally, with_cells
from .ranking import Bins, concordant_mass, exact_concordant_mass, histogram


@dataclass(frozen=True, eq=False)
class Fits:
    """A batch of versions of one rule, and what stands in for the unknown outcomes.

    `coef` (fits, p) is None for a fixed score. `weights` (fits, n) are those of the labeled rows
    that judge each fit. Without `imputation` (fits, q) they judge alone. With it, imputed
    outcomes are summed over the cohort and the labeled rows repair their bias: by the paper's
    augmentation if `augment`, or else by adding their weighted residuals. `rough` marks
    resamples, which need less precision.
    """

    rule: int
    coef: Array | None
    weights: Array
    imputation: Array | None = None
    augment: bool = False
    rough: bool = False

    def scores(self, block: Block, link: Link, which: slice = slice(None)) -> Array:
        inputs = block.inputs[self.rule]
        if self.coef is None:
            return np.broadcast_to(inputs, (len(self.weights[which]), len(inputs)))
        return link.mean_of_negated(-self.coef[which] @ inputs)

    def folds_on_all_labels(self) -> Fits:
        """The folds' coefficients, judged by all the labels and the imputations fitted to them."""
        assert self.coef is not None

        def repeated(rows: Array) -> Array:
            return np.broadcast_to(rows[0], rows[1:].shape)

        imputation = None if self.imputation is None else repeated(self.imputation)
        return Fits(self.rule, self.coef[1:], repeated(self.weights), imputation, self.augment)


@dataclass(frozen=True, eq=False)
class Scope:
    """What to sum. `bins` is None unless ranks are needed; `group` is None for the whole cohort."""

    threshold: float
    losses: tuple[Loss, ...]
    bins: Bins | None = None
    group: int | None = None

    def within(self, weights: Array, rows: Block) -> Array:
        return weights if self.group is None else weights * (rows.group == self.group)


class Job(NamedTuple):
    fits: Fits
    scope: Scope


def tally_all(jobs: list[Job], study: Study, link: Link, doubts: Doubts) -> dict[Job, Tally]:
    def cohort_side(job: Job) -> tuple[object, ...]:
        """Jobs that differ only in the labeled rows' weights share their sums over the cohort."""
        fits = job.fits
        return (
            (job,) if fits.augment else (fits.rule, id(fits.coef), id(fits.imputation), job.scope)
        )

    imputed = {cohort_side(job): job for job in jobs if job.fits.imputation is not None}
    tasks = [(_cohort_task(job, study, link, doubts), job.scope.group) for job in imputed.values()]
    totals = iter(study.cohort.mean(partial(_cohort_sums, tasks, link)) if tasks else ())
    sums = {side: (next(totals), next(totals)) for side in imputed}
    return {
        job: _weighted_tally(job, study, link)
        if job.fits.imputation is None
        else _imputed_tally(job, *sums[cohort_side(job)], study, link)
        for job in dict.fromkeys(jobs)
    }


def _cohort_task(job: Job, study: Study, link: Link, doubts: Doubts) -> ImputedSums:
    fits, scope = job
    assert fits.imputation is not None
    shift = _augmentation(job, study, link, doubts)
    what = scope.threshold, scope.losses, scope.bins
    return ImputedSums(fits.rule, fits.coef, fits.imputation, shift, *what, fits.rough)


def _augmentation(job: Job, study: Study, link: Link, doubts: Doubts) -> Array | None:
    """The paper's nu, (losses + 1, fits, 2): for each loss, and for z = (1, score > threshold)."""
    fits, weights = job.fits, job.scope.within(job.fits.weights, study.rows)
    if not fits.augment or fits.imputation is None:
        return None
    score, offset = fits.scores(study.rows, link), fits.imputation @ study.rows.basis
    # The paper's Y, which for squared error is the score itself.
    regressors = [(1 + one.if_non_case(score) - one.if_case(score)) / 2 for one in job.scope.losses]
    solutions = [
        augment(regressor, offset, study.labels.outcome, weights, link)
        for regressor in (*regressors, (score > job.scope.threshold).astype(float))
    ]
    for solution in solutions:
        doubts.note_unconverged("The augmentation", solution.converged)
    return np.stack([solution.coef for solution in solutions])


def _cohort_sums(
    tasks: list[tuple[ImputedSums, int | None]], link: Link, block: Block
) -> list[Array]:
    groups = {group for _, group in tasks}
    parts = {group: block if group is None else block[block.group == group] for group in groups}
    return [total for sums, group in tasks for total in sums(parts[group], link)]


def _labeled_sums(job: Job, score: Array, rows: Array, cases: Array) -> tuple[Array, Array]:
    """The same sums from labeled rows that count as `rows` patients and `cases` cases."""
    flagged = (score > job.scope.threshold).astype(float)
    losses = [
        row_dots(cases, loss.if_case(score)) + row_dots(rows - cases, loss.if_non_case(score))
        for loss in job.scope.losses
    ]
    counts = rows.sum(1), cases.sum(1), row_dots(rows, flagged), row_dots(cases, flagged)
    sums = np.stack([*counts, *losses])
    if job.scope.bins is None:
        return sums, np.empty((2, len(score), 0))
    return sums, histogram(job.scope.bins(score), job.scope.bins.count, rows, cases)


def _weighted_tally(job: Job, study: Study, link: Link) -> Tally:
    score, rows = job.fits.scores(study.rows, link), job.scope.within(job.fits.weights, study.rows)
    cases = rows * study.labels.outcome
    means = _assemble(job, *_labeled_sums(job, score, rows, cases))
    if job.scope.bins:
        means[CONCORDANT] = exact_concordant_mass(score, rows, cases)[:, None]
    return Tally(means)


def _imputed_tally(job: Job, sums: Array, histograms: Array, study: Study, link: Link) -> Tally:
    fits = job.fits
    assert fits.imputation is not None
    if fits.augment and not job.scope.bins:
        return Tally(_assemble(job, sums, histograms))
    score, weights = fits.scores(study.rows, link), job.scope.within(fits.weights, study.rows)
    residuals = weights * (study.labels.outcome - link.mean(fits.imputation @ study.rows.basis))
    repair = _labeled_sums(job, score, np.zeros_like(residuals), residuals)
    if fits.augment:
        return Tally(_assemble(job, sums, histograms + repair[1]))
    return Tally(
        _assemble(job, sums + repair[0], histograms + repair[1]),
        _assemble(job, *repair),
        _assemble(job, *_labeled_sums(job, score, weights, residuals)),
    )


def _assemble(job: Job, sums: Array, histograms: Array) -> Means:
    names: list[Mean] = [SIZE, CASES, FLAGGED, TP, *job.scope.losses]
    means = dict(zip(names, sums[..., None], strict=True))
    rows_by_bin, cases_by_bin = histograms
    if job.scope.bins:
        means[FLAGGED] = np.c_[means[FLAGGED], job.scope.bins.in_bands(rows_by_bin)]
        means[TP] = np.c_[means[TP], job.scope.bins.in_bands(cases_by_bin)]
    ranked_cases = cases_by_bin.sum(axis=1, keepdims=True)
    means[CONCORDANT] = concordant_mass(rows_by_bin, cases_by_bin)[:, None]
    means[PAIRS] = ranked_cases * (means[SIZE] - ranked_cases)
    return with_cells(means)
