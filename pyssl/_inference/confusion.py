"""The 2 x 2 table: as reviewed, and as estimated for the cohort itself."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._metrics import FN, FP, TN, TP, Metric
from .intervals import Columns, Intervals
from .mean_estimates import MeanEstimates

# By call and outcome.
_CELLS = {(1, 1): TP, (1, 0): FP, (0, 1): FN, (0, 0): TN}
_COUNTS = ["estimate", "conf_low", "conf_high"]


def confusion(means: MeanEstimates, intervals: Intervals) -> Columns:
    """These are counts of the patients at hand, so the cohort's own variance is left out."""
    means = means.at_threshold.of_calls().of_the_cohort()
    study, design, size = means.study, means.study.design, means.study.design.cohort_size
    intervals = replace(intervals, variances=replace(intervals.variances, design=design))
    score = means.cross_fit.batch.scores(study.rows, study.link, slice(1))[0]
    called, rows = score > means.scope.threshold, []
    for (call, outcome), cell in _CELLS.items():
        share = Metric(cell, cell, (cell,), lambda mean: (mean, np.ones_like(mean)))
        found = intervals.metric(means.metric(share), share.range)
        estimate, low, high = (size * found[name][0] for name in _COUNTS)
        labeled = int(((called == call) & (study.outcome == outcome)).sum())
        # Nothing can change the charts that were read.
        most = labeled + size - len(score)
        low, high = np.clip(labeled, low, estimate), np.clip(most, estimate, high)
        rows.append((call, outcome, labeled, estimate, low, high))
    columns = map(np.array, zip(*rows, strict=True))
    return dict(zip(["call", "outcome", "labeled", *_COUNTS], columns, strict=True))
