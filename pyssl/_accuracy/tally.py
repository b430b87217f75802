"""One pass over the cohort that scores every fit: the sums that all metrics are made of."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._arrays import Array, row_dots
from .._engine.blocks import Block
from .._estimates import Batch
from .._metrics import (
    CASES,
    CONCORDANT,
    DRIFT,
    PAIRS,
    PRECISION,
    RANKED,
    SIZE,
    TP,
    Loss,
    Mean,
    Metric,
)
from .._numerics.links import Link
from .._study import Study
from .augmentation import augment
from .cohort_sums import CohortSums
from .means import FLAGGED, Means, Tally, with_cells
from .ranking import Bins, concordant_mass, exact_histogram, histogram, precision_mass
from .thinning import cohort_means


@dataclass(frozen=True, eq=False)
class Scope:
    """What to sum. Scores above `threshold` are flagged. `bins` is None unless ranks are needed,
    and `group` is None for the whole cohort. `metrics` gives each one its form for these patients.
    """

    threshold: float
    metrics: dict[Metric, Metric]
    bins: Bins | None = None
    group: int | None = None

    @cached_property
    def losses(self) -> tuple[Loss, ...]:
        means = dict.fromkeys(mean for metric in self.metrics.values() for mean in metric.means)
        return tuple(mean for mean in means if isinstance(mean, Loss))

    @property
    def ranks(self) -> bool:
        return any(metric.uses_ranks for metric in self.metrics)

    @property
    def precision(self) -> bool:
        return any(PRECISION in metric.means for metric in self.metrics)

    def own(self, metric: Metric) -> Metric:
        """With a fraction of the means alone."""
        if metric.weighs_by_threshold:
            return replace(
                metric, fraction=partial(metric.fraction, self.bands[0].clip(0, 1 - 1e-15))
            )
        return self.metrics.get(metric, metric)

    @cached_property
    def bands(self) -> tuple[Array, Array]:
        """Their ends, `(low, high]`. The first band is the scores above the threshold."""
        low, high = (self.bins.low, self.bins.high) if self.bins else ([], [])
        return np.r_[self.threshold, low], np.r_[np.inf, high]

    def within(self, weights: Array, rows: Block) -> Array:
        return weights if self.group is None else weights * (rows.group == self.group)


class Job(NamedTuple):
    """`has_folds` says that the fits after the first are judged by held-out rows."""

    fits: Batch
    scope: Scope
    has_folds: bool = False

    @property
    def pooled(self) -> bool:
        """A fixed score's folds differ only in their imputations, and so are averaged at once."""
        return self.has_folds and self.fits.coef is None and not self.fits.augment


def tally_all(jobs: list[Job], study: Study) -> tuple[dict[Job, Tally], list[str]]:
    """Each job's tally, and any warnings."""
    link = study.link
    warnings: list[str] = []

    def cohort_side(job: Job) -> tuple[object, ...]:
        """Jobs that differ only in the labeled rows' weights share their sums over the cohort."""
        fits = job.fits
        if fits.augment:
            return (job,)
        return fits.rule, id(fits.coef), id(fits.imputation), job.scope, job.pooled

    imputed = {cohort_side(job): job for job in jobs if job.fits.imputation is not None}
    tasks = [(_cohort_task(job, study, warnings), job.scope.group) for job in imputed.values()]
    totals = iter(cohort_means(tasks, study) if tasks else ())
    sums = {side: (next(totals), next(totals)) for side in imputed}
    return {
        job: _weighted_tally(job, study, link)
        if job.fits.imputation is None
        else _imputed_tally(job, *sums[cohort_side(job)], study, link)
        for job in dict.fromkeys(jobs)
    }, warnings


def _cohort_task(job: Job, study: Study, warnings: list[str]) -> CohortSums:
    fits, scope, _ = job
    assert fits.imputation is not None
    shift = _augmentation(job, study, warnings)
    what = scope.threshold, scope.losses, scope.bins
    return CohortSums(
        fits.rule,
        fits.coef,
        fits.imputation,
        shift,
        *what,
        fits.rough,
        fits.rounded,
        fits.of_gradient,
        fits.needs_every_row,
        job.pooled,
    )


def _augmentation(job: Job, study: Study, warnings: list[str]) -> Array | None:
    """The paper's nu, (losses + 1, fits, 2): for each loss, and for z = (1, score > threshold)."""
    fits, weights = job.fits, job.scope.within(job.fits.weights, study.rows)
    if not fits.augment or fits.imputation is None:
        return None
    score, offset = fits.scores(study.rows, study.link), fits.imputation @ study.rows.basis
    # The paper's Y, which for squared error is the score itself.
    regressors = [(1 + one.if_non_case(score) - one.if_case(score)) / 2 for one in job.scope.losses]
    solutions = [
        augment(regressor, offset, study.outcome, weights, study.link)
        for regressor in (*regressors, (score > job.scope.threshold).astype(float))
    ]
    for solution in solutions:
        warnings += solution.warnings("The augmentation")
    return np.stack([solution.coef for solution in solutions])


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
    bins = job.scope.bins(score[0] if job.fits.coef is None else score)
    return sums, histogram(bins, job.scope.bins.count, rows, cases)


def _weighted_tally(job: Job, study: Study, link: Link) -> Tally:
    score, rows = job.fits.scores(study.rows, link), job.scope.within(job.fits.weights, study.rows)
    cases = rows * study.outcome
    means = _assemble(job, *_labeled_sums(job, score, rows, cases))
    if job.scope.bins:
        exact = exact_histogram(score, rows, cases)
        means[CONCORDANT] = concordant_mass(*exact)[:, None]
        if job.scope.precision:
            alone = slice(1 if job.has_folds else None)
            means[PRECISION][alone, 0] = precision_mass(*exact[:, alone])
    return Tally(means)


def _imputed_tally(job: Job, sums: Array, histograms: Array, study: Study, link: Link) -> Tally:
    fits = job.fits
    assert fits.imputation is not None
    if fits.augment and not job.scope.bins:
        return Tally(_assemble(job, sums, histograms))
    score, weights = fits.scores(study.rows, link), job.scope.within(fits.weights, study.rows)
    residuals = weights * (study.outcome - fits.risks(study.rows, link))
    if job.pooled:
        score = score[:2]
        weights, residuals = (np.array([a[0], a[1:].mean(axis=0)]) for a in (weights, residuals))
    repair = _labeled_sums(job, score, np.zeros_like(residuals), residuals)
    if fits.augment:
        return Tally(_assemble(job, sums, histograms + repair[1]))
    return Tally(
        _assemble(job, sums + repair[0], histograms + repair[1]),
        _counts(job, *repair),
        _counts(job, *_labeled_sums(job, score, weights, residuals)),
    )


def _counts(job: Job, sums: Array, histograms: Array) -> Means:
    """The means that involve no ranks."""
    names: list[Mean] = [SIZE, CASES, FLAGGED, TP, *job.scope.losses]
    means = dict(zip(names, sums[..., None], strict=True))
    rows_by_bin, cases_by_bin = histograms
    if job.scope.bins:
        means[FLAGGED] = np.c_[means[FLAGGED], job.scope.bins.in_bands(rows_by_bin)]
        means[TP] = np.c_[means[TP], job.scope.bins.in_bands(cases_by_bin)]
    return with_cells(means)


def _assemble(job: Job, sums: Array, histograms: Array) -> Means:
    means, (rows_by_bin, cases_by_bin) = _counts(job, sums, histograms), histograms
    ranked_cases = cases_by_bin.sum(axis=1, keepdims=True)
    means[CONCORDANT] = concordant_mass(rows_by_bin, cases_by_bin)[:, None]
    means[PAIRS] = ranked_cases * (means[SIZE] - ranked_cases)
    if job.scope.precision:
        means |= {RANKED: ranked_cases, PRECISION: precision_mass(*histograms)[:, None]}
        means[DRIFT] = np.zeros_like(ranked_cases)
        if job.has_folds and len(ranked_cases) > 1:
            # A case counts in its own precision, which flatters a fold's few rows. So they pool.
            means[PRECISION][1:] = precision_mass(*histograms[:, 1:].mean(axis=1, keepdims=True))
    return means
