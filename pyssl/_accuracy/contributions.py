"""What one patient adds to each of the cohort's means, as a non-case and as a case."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._engine.blocks import Block
from .._metrics import CASES, CONCORDANT, DRIFT, PAIRS, PRECISION, RANKED, SIZE, TP
from .means import FLAGGED, Means, divide, with_cells
from .ranking import placements
from .scope import Scope


@dataclass(frozen=True)
class Scores:
    """`versions` (k, rows) are the rows' scores under k fits, which count in these `shares`."""

    rows: Block
    versions: Array
    shares: Array

    @property
    def blended(self) -> Array:
        return self.shares @ self.versions


def contributions(
    scores: Scores, scope: Scope, labeled: Scores, weight: Array, outcome: Array, whole: Means
) -> Means:
    """Each entry is (outcome, rows, bands), and 0 outside the subgroup.

    A patient's share in pairs is taken to first order: against the `labeled` rows, with their
    `weight` and `outcome`, in a cohort whose means are `whole`.
    """
    count, shares = len(scores.rows), scores.shares
    low, high = scope.bands
    flagged = np.zeros((count, len(low)))
    for share, version in zip(shares, scores.versions[:, :, None], strict=True):
        flagged += share * ((version > low) & (version <= high))
    inside = scope.within(np.ones((2, count)), scores.rows)[..., None]
    case = inside * np.arange(2)[:, None, None]
    means: Means = {SIZE: inside, CASES: case, FLAGGED: inside * flagged, TP: case * flagged}
    for loss in scope.losses:
        both = shares @ np.array([loss.if_non_case(scores.versions), loss.if_case(scores.versions)])
        means[loss] = inside * both[..., None]
    if scope.ranks:
        weight = scope.within(weight, labeled.rows)
        ranks, precision, drift = placements(scores.blended, labeled.blended, weight, outcome)
        classes = np.array([whole[SIZE] - whole[CASES], whole[CASES]])
        means[PAIRS] = inside * divide(whole[PAIRS], classes, 0.0)
        means[CONCORDANT] = means[PAIRS] * ranks[..., None]
        if scope.precision:
            means |= {PRECISION: inside * precision[..., None], DRIFT: inside * drift[..., None]}
            means[RANKED] = case
    return with_cells(means)
