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
    unread, unit, rows = _most_unread(means, called), study.reviews.row_area or 1.0, []
    for (call, outcome), cell in _CELLS.items():
        share = Metric(cell, cell, (cell,), lambda mean: (mean, np.ones_like(mean)))
        found = intervals.metric(means.metric(share), share.range)
        estimate, low, high = (size * found[name][0] for name in _COUNTS)
        labeled = int(((called == call) & (study.outcome == outcome)).sum())
        # Nothing can change the charts that were read.
        if unread[call] == 0 and not np.isnan(estimate):
            estimate = low = high = float(labeled)
        low, high = np.clip(labeled, low, estimate), np.clip(labeled + unread[call], estimate, high)
        rows.append((call, outcome, labeled, unit * estimate, unit * low, unit * high))
    columns = map(np.array, zip(*rows, strict=True))
    return dict(zip(["call", "outcome", "labeled", *_COUNTS], columns, strict=True))


def _calls(fits: Batch, link: Link, threshold: float, block: Block) -> Array:
    return fits.scores(block, link, slice(1))[0] > threshold


def _flagged(fits: Batch, link: Link, threshold: float, block: Block) -> list[Array]:
    return [block.counted(1.0 * _calls(fits, link, threshold, block)).sum(keepdims=True)]


def _most_unread(means: MeanEstimates, called: Array) -> Array:
    """How many of the unflagged, and of the flagged, can lack a label. `called` is the labels'.

    A side that is at least half read has its own count. Any other has that of the whole cohort,
    which spares a large cohort a pass.
    """
    study, fits, size = means.study, means.cross_fit.batch, means.study.design.cohort_size
    read, overall = np.bincount(called, minlength=2), np.full(2, size - len(called))
    if study.reviews.table is None:
        # Only labels that stand for nobody else show that a side was read in full.
        others = np.bincount(called, np.abs(size * study.design.weight - 1), 2)
        return np.where((read > 0) & (others < 1e-6), 0, overall)
    rule = fits, study.link, means.scope.threshold
    sampled = np.bincount(_calls(*rule, study.sample), minlength=2)
    if_half_read = 2 * read * len(study.sample) / size
    if ((read == 0) | (sampled > if_half_read + _FAR * (np.sqrt(if_half_read) + 1))).all():
        return overall
    if fits.imputation is None:
        share = study.cohort.mean(partial(_flagged, *rule))[0][0]
    else:
        share = means.tallies[FITS].means[FLAGGED][0, 0]
    flagged = round(share * size)
    unread = np.array([size - flagged, flagged]) - read
    return np.where((read > 0) & (unread <= read), unread, overall)
