"""The 2 x 2 table: as reviewed, and as estimated for the cohort itself."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._arrays import Array
from .._engine.blocks import Block
from .._estimates import Batch
from .._intervals.intervals import Columns, Intervals
from .._metrics import FN, FP, TN, TP, Metric
from .._numerics.links import Link
from .._study import Study
from .mean_estimates import MeanEstimates
from .means import FLAGGED
from .tally import FITS

# By call and outcome.
_CELLS = {(1, 1): TP, (1, 0): FP, (0, 1): FN, (0, 0): TN}
_COUNTS = ["estimate", "conf_low", "conf_high"]
# A sample's count is all but never this many standard deviations, and as many rows, too high.
_FAR = 5


def confusion(means: MeanEstimates, intervals: Intervals) -> Columns:
    """These are counts of the patients at hand, so the cohort's own variance is left out.

    If the strata's sizes are areas or shares, the estimates are too.
    """
    means = means.at_threshold.of_calls().of_the_cohort()
    study, size = means.study, means.study.design.cohort_size
    called = _calls(means.cross_fit.batch, study.link, means.scope.threshold, study.rows)
    unread = most_unread(study, called, 2, _calls_in_cohort(means, called))
    unit, rows = study.reviews.row_area or 1.0, []
    for (call, outcome), cell in _CELLS.items():
        share = Metric(cell, cell, (cell,), lambda mean: (mean, np.ones_like(mean)))
        found = intervals.metric(means.metric(share), share.range)
        estimate, low, high = (size * found[name][0] for name in _COUNTS)
        labeled = int(((called == call) & (study.outcome == outcome)).sum())
        counts = within_the_reviews(estimate, low, high, np.array(labeled), unread[call])
        rows.append((call, outcome, labeled, *unit * counts))
    columns = map(np.array, zip(*rows, strict=True))
    return dict(zip(["call", "outcome", "labeled", *_COUNTS], columns, strict=True))


def within_the_reviews(
    estimate: Array, low: Array, high: Array, labeled: Array, unread: int
) -> Array:
    """A count and its limits: at least the `labeled` charts, and at most the `unread` more."""
    if unread == 0:
        estimate = low = high = np.where(np.isnan(estimate), np.nan, labeled)
    low, high = np.clip(labeled, low, estimate), np.clip(labeled + unread, estimate, high)
    return np.array([estimate, low, high])


def most_unread(study: Study, called: Array, calls: int, in_cohort: Array | None) -> Array:
    """How many patients with each call can lack a label. `called` is each labeled row's call.

    `in_cohort` is the cohort's count of each call, or None if that is not known.
    """
    size, read = study.design.cohort_size, np.bincount(called, minlength=calls)
    if in_cohort is not None:
        return in_cohort - read
    if study.reviews.table is not None:
        return np.full(calls, size - len(called))
    # Only labels that stand for nobody else show that a call was read in full.
    others = np.bincount(called, np.abs(size * study.design.weight - 1), calls)
    return np.where((read > 0) & (others < 1e-6), 0, size - len(called))


def _calls(fits: Batch, link: Link, threshold: float, block: Block) -> Array:
    return fits.scores(block, link, slice(1))[0] > threshold


def _flagged(fits: Batch, link: Link, threshold: float, block: Block) -> list[Array]:
    return [block.counted(1.0 * _calls(fits, link, threshold, block)).sum(keepdims=True)]


def _calls_in_cohort(means: MeanEstimates, called: Array) -> Array | None:
    """The counts of the unflagged and the flagged.

    An estimator that does not impute has not counted them. In a large cohort that would take
    another pass, which is made only if half of one call may have been read.
    """
    study, fits, size = means.study, means.cross_fit.batch, means.study.design.cohort_size
    if study.reviews.table is None:
        return None
    if fits.imputation is not None:
        share = means.tallies[FITS].means[FLAGGED][0, 0]
    else:
        rule, read = (fits, study.link, means.scope.threshold), np.bincount(called, minlength=2)
        sampled = np.bincount(_calls(*rule, study.sample), minlength=2)
        if_half_read = 2 * read * len(study.sample) / size
        is_little_read = sampled > if_half_read + _FAR * (np.sqrt(if_half_read) + 1)
        if len(study.sample) < size and ((read == 0) | is_little_read).all():
            return None
        share = study.cohort.mean(partial(_flagged, *rule))[0][0]
    flagged = round(share * size)
    return np.array([size - flagged, flagged])
