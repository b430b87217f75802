"""One pass over the cohort that scores every fit: the sums that all metrics are made of."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._cohort.blocks import Block
from .._cohort.study import Study
from .._errors import Doubts
from .._numerics.arrays import Array, row_dots
from .._numerics.links import Link
from .augmentation import augment
from .imputed_sums import ImputedSums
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


@dataclass(frozen=True, eq=False)
class Scope:
    """What to sum. `bins` is None unless ranks are needed; `group` is None for the whole cohort."""

    threshold: float
    bins: Bins | None = None
    group: int | None = None

    def within(self, weights: Array, rows: Block) -> Array:
        return weights if self.group is None else weights * (rows.group == self.group)


class Job(NamedTuple):
    fits: Fits
    scope: Scope


@dataclass(frozen=True)
class Tally:
    """Shares of the cohort, one row for each fit.

    `flagged` and `true_positive` have a column for each band of scores, the first being the
    scores above the threshold. `concordant` is the share of all pairs of patients that are a
    case ranked above a non-case, and `pairs` the share that are a case and a non-case.
    """

    size: Array
    cases: Array
    squared_error: Array
    flagged: Array
    true_positive: Array
    concordant: Array
    pairs: Array

    def __getitem__(self, fits: slice) -> Tally:
        return Tally(*(part[fits] for part in vars(self).values()))

    def pooled(self, imputed: bool) -> Tally:
        """The average over folds. Metrics are ratios of these averages, never the reverse."""
        mean = Tally(*(part.mean(axis=0, keepdims=True) for part in vars(self).values()))
        if not imputed:
            return mean
        # Imputed pairs multiply a fold's noise by itself; only the pooled noise belongs there.
        noise = self.cases.var()
        return replace(mean, concordant=mean.concordant + noise / 2, pairs=mean.pairs + noise)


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
    return ImputedSums(
        fits.rule, fits.coef, fits.imputation, shift, scope.threshold, scope.bins, fits.rough
    )


def _augmentation(job: Job, study: Study, link: Link, doubts: Doubts) -> Array | None:
    """The paper's nu, (2, fits, 2): for z = (1, score), and for z = (1, score > threshold)."""
    fits, weights = job.fits, job.scope.within(job.fits.weights, study.rows)
    if not fits.augment or fits.imputation is None:
        return None
    score, offset = fits.scores(study.rows, link), fits.imputation @ study.rows.basis
    solutions = [
        augment(regressor, offset, study.labels.outcome, weights, link)
        for regressor in (score, (score > job.scope.threshold).astype(float))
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
    squared_error = row_dots(cases, 1 - 2 * score) + row_dots(rows, score**2)
    sums = np.stack(
        [
            rows.sum(1),
            cases.sum(1),
            squared_error,
            row_dots(rows, flagged),
            row_dots(cases, flagged),
        ]
    )
    if job.scope.bins is None:
        return sums, np.empty((2, len(score), 0))
    return sums, histogram(job.scope.bins(score), job.scope.bins.count, rows, cases)


def _weighted_tally(job: Job, study: Study, link: Link) -> Tally:
    score, rows = job.fits.scores(study.rows, link), job.scope.within(job.fits.weights, study.rows)
    cases = rows * study.labels.outcome
    tally = _assemble(job, *_labeled_sums(job, score, rows, cases))
    if job.scope.bins is None:
        return tally
    return replace(tally, concordant=exact_concordant_mass(score, rows, cases)[:, None])


def _imputed_tally(job: Job, sums: Array, histograms: Array, study: Study, link: Link) -> Tally:
    fits = job.fits
    assert fits.imputation is not None
    if job.scope.bins or not fits.augment:
        risk = link.mean(fits.imputation @ study.rows.basis)
        residuals = job.scope.within(job.fits.weights, study.rows) * (study.labels.outcome - risk)
        score = fits.scores(study.rows, link)
        repairs = _labeled_sums(job, score, np.zeros_like(residuals), residuals)
        sums = sums if fits.augment else sums + repairs[0]
        histograms = histograms + repairs[1]
    return _assemble(job, sums, histograms)


def _assemble(job: Job, sums: Array, histograms: Array) -> Tally:
    size, cases, squared_error, flagged, true_positive = sums[:, :, None]
    rows_by_bin, cases_by_bin = histograms
    if job.scope.bins:
        flagged = np.c_[flagged, job.scope.bins.in_bands(rows_by_bin)]
        true_positive = np.c_[true_positive, job.scope.bins.in_bands(cases_by_bin)]
    ranked_cases = cases_by_bin.sum(axis=1, keepdims=True)
    concordant = concordant_mass(rows_by_bin, cases_by_bin)[:, None]
    pairs = ranked_cases * (size - ranked_cases)
    return Tally(size, cases, squared_error, flagged, true_positive, concordant, pairs)
