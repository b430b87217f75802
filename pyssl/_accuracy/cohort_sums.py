"""The sums that all metrics are made of, over labeled rows or over a block of the cohort."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array, row_dots
from .._engine.blocks import Block
from .._estimates import Batch
from .._numerics.links import Link
from .ranking import histogram
from .scope import Scope


def sums_of(
    scope: Scope,
    score: Array,
    rows: Array,
    cases: Array,
    augmented: Callable[[int, Array], Array] | None = None,
) -> Array:
    """A row for each fit: the sums of rows, cases, flagged rows, flagged cases and each loss, and
    then the histograms of rows and of cases by score.

    Each row counts as `rows` patients and `cases` cases. Those and `score` are (fits, rows), or
    (1, rows) if all fits share them. Under the paper's augmentation each loss, and last the call,
    has `augmented` cases of its own, which depend on the paper's Y. Ranks never do.
    """
    flagged = (score > scope.threshold).astype(score.dtype)
    called = augmented(-1, flagged) if augmented else cases
    sums = [
        rows.sum(axis=1),
        called.sum(axis=1),
        row_dots(rows, flagged),
        row_dots(called, flagged),
    ]
    for k, loss in enumerate(scope.losses):
        base = loss.if_non_case(score)
        slope = loss.if_case(score) - base
        weighted = augmented(k, (1 - slope) / 2) if augmented else cases
        sums.append(row_dots(rows, base) + row_dots(weighted, slope))
    columns = [np.stack(np.broadcast_arrays(*sums), axis=1)]
    if scope.bins:
        columns += [*histogram(scope.bins(score), scope.bins.count, rows, cases)]
    return np.concatenate(columns, axis=1, dtype=float)


@dataclass(frozen=True)
class CohortSums:
    """`sums_of` a block of the cohort, with each fit's imputed risks as the cases.

    `shift` is the augmentation's nu, (losses + 1, fits, 2). If `pooled`, the fits after the first
    count as one, with their average risk.
    """

    fits: Batch
    scope: Scope
    link: Link
    shift: Array | None
    pooled: bool

    def first(self) -> CohortSums:
        """Of the first fit alone."""
        shift = None if self.shift is None else self.shift[:, :1]
        return replace(self, fits=self.fits.first(), shift=shift, pooled=False)

    def __call__(self, block: Block) -> Array:
        fits, link, tiles = self.fits, self.link, block.tiles(len(self.fits))
        rows = block.counted(np.ones((1, len(block)), block.basis.dtype))
        if not self.pooled:
            return np.concatenate([self._of_tile(block, rows, tile) for tile in tiles])
        first = fits.risks(block, link, slice(1))[0]
        total = sum(fits.risks(block, link, tile).sum(axis=0) for tile in tiles)
        risk = np.array([first, (total - first) / (len(fits) - 1)])
        return sums_of(self.scope, fits.scores(block, link), rows, block.counted(risk))

    def _of_tile(self, block: Block, rows: Array, tile: slice) -> Array:
        link, score = self.link, self.fits.scores(block, self.link, tile)
        if self.shift is None:
            cases = block.counted(self.fits.risks(block, link, tile))
            return sums_of(self.scope, score, rows, cases)
        negated = self.fits.negated_linear_risks(block, tile)
        shift = self.shift[:, tile].astype(negated.dtype)

        def augmented(k: int, regressor: Array) -> Array:
            """`g(gamma' Phi + nu_0 + nu_1 Y)`."""
            shifted = regressor * -shift[k, :, 1:]
            shifted -= shift[k, :, :1]
            shifted += negated
            return block.counted(link.mean_of_negated(shifted))

        # Only the histograms need the risks as they are.
        cases = block.counted(link.mean_of_negated(negated.copy())) if self.scope.bins else rows
        return sums_of(self.scope, score, rows, cases, augmented)
