"""Every call by every outcome: as reviewed, and as estimated for the cohort itself."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .._accuracy.bounds import LIMITS
from .._accuracy.confusion import most_unread, within_the_reviews
from .._arrays import Array
from .._intervals.default import interval
from .._intervals.intervals import Columns
from .._intervals.statistic import Means, Part, Statistic
from .matrix import Matrix

_CELL = "cell"


def _row_of(call: int, called: Array, outcome: Array) -> Means:
    return {_CELL: called[:, call, None] * outcome}


def _not_negative(means: Means) -> Means:
    return {_CELL: np.maximum(means[_CELL], 0.0)}


def confusion(matrix: Matrix, called: Array | None, level: float) -> Columns:
    """These are counts of the patients at hand, so the cohort's own variance is left out, and only
    an unread chart can be the unseen label. `called` is the cohort's count of each call, if known.
    """
    study, size = matrix.study, matrix.study.design.cohort_size
    of_cohort = replace(study, design=replace(study.design, of_population=False))
    cells = replace(matrix.cells, capacity=matrix.cells.unread)
    matrix, rows = replace(matrix, study=of_cohort, cells=cells), []
    unread = most_unread(study, matrix.called.argmax(axis=1), matrix.classes, called)
    for call in range(matrix.classes):
        means = matrix.sampled(partial(_row_of, call), _not_negative)
        estimate = np.where(matrix.unreviewed[0][call], np.nan, means.centre[_CELL][0])
        part = Part(means, lambda values: values[_CELL], {_CELL: np.ones(1)})
        found = interval(Statistic(estimate, means.influence[_CELL], cells, (part,)), level, (0, 1))
        count, low, high = (size * found[name] for name in LIMITS)
        rows.append(within_the_reviews(count, low, high, matrix.labeled[call], unread[call]))
    estimate, low, high = np.hstack(rows) * (study.reviews.row_area or 1.0)
    labeled = matrix.labeled.ravel().astype(int)
    return {"labeled": labeled, "estimate": estimate, "conf_low": low, "conf_high": high}
