"""The hot loop: imputed outcomes against every fit's scores, on one block of the cohort."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array

from .._arrays import Array, row_dots, single, summed
from .._engine.blocks import Block
from .._estimates import rounded_off
from .._metrics import Loss
from .._numerics.links import Link
from .ranking import Bins, histogram


@dataclass(frozen=True)
class CohortSums:
    """`shift` is the augmentation's nu, (losses + 1, fits, 2): for each loss, and the call.

    `rough` fits are resamples, of which only the spread is used. Single precision moves that by
    about 1e-8, and halves the time. If `pooled`, the fits after the first count as one, their mean.
    """

    rule: int
    coef: Array | None
    imputation: Array
    shift: Array | None
    threshold: float
    losses: tuple[Loss, ...]
    bins: Bins | None
    rough: bool
    rounded: bool
    of_gradient: bool
    needs_every_row: bool
    pooled: bool

    def first(self) -> CohortSums:
        """Of the first fit alone."""
        coef = None if self.coef is None else self.coef[:1]
        shift = None if self.shift is None else self.shift[:, :1]
        return replace(self, coef=coef, imputation=self.imputation[:1], shift=shift, pooled=False)

    def first_scores_and_risks(self, block: Block, link: Link) -> Array:
        assert self.coef is not None
        scores = link.mean_of_negated(-self.coef[0] @ block.inputs[self.rule])
        return np.array([scores, self._risks(link, -self.imputation[0] @ block.basis)])

    def _cast(self, values: Array) -> Array:
        return single(values) if self.rough and self.coef is not None else values

    def __call__(self, block: Block, link: Link) -> list[Array]:
        """Sums of rows, cases, flagged rows, hits and each loss; histograms of rows and cases."""
        count, bins = 2 if self.pooled else len(self.imputation), self.bins
        sums = np.full((4 + len(self.losses), count), block.counted(np.ones(len(block))).sum())
        histograms = np.empty((2, count, bins.count if bins else 0))
        if self.of_gradient:
            self._of_one_imputation(block, link, sums, histograms)
        elif self.coef is None and self.shift is None:
            self._of_one_score(block, link, sums, histograms)
        else:
            self._of_each_fit(block, link, sums, histograms)
        return [sums, histograms]

    def _risks(self, link: Link, negated: Array) -> Array:
        risk = link.mean_of_negated(negated)
        return rounded_off(risk) if self.rounded else risk

    def _of_one_imputation(self, block: Block, link: Link, sums: Array, histograms: Array) -> None:
        assert self.coef is not None
        rows, bins = block.counted(np.ones(len(block))), self.bins
        cases = block.counted(self._risks(link, -self.imputation[0] @ block.basis))
        others, sums[1] = rows - cases, cases.sum()
        # One product for all, so that the columns are read once.
        negated = -self.coef @ block.inputs[self.rule]
        for tile in block.tiles(len(negated)):
            score = link.mean_of_negated(negated[tile])
            flagged = (score > self.threshold).astype(float)
            sums[2:4, tile] = summed(flagged, rows), summed(flagged, cases)
            for k, loss in enumerate(self.losses):
                sums[4 + k, tile] = summed(loss.if_case(score), cases)
                sums[4 + k, tile] += summed(loss.if_non_case(score), others)
            if bins:
                histograms[:, tile] = histogram(bins(score), bins.count, block.count, cases)

    def _of_one_score(self, block: Block, link: Link, sums: Array, histograms: Array) -> None:
        score, rows = block.inputs[self.rule], block.counted(np.ones(len(block)))
        flagged, bins = rows * (score > self.threshold), self.bins
        bases = [rows * loss.if_non_case(score) for loss in self.losses]
        slopes = [rows * one.if_case(score) - bases[k] for k, one in enumerate(self.losses)]
        sums[2], gains = flagged.sum(), np.array([rows, flagged, *slopes])
        if bins:
            which = bins(score)
            histograms[0] = np.bincount(which, rows, bins.count)
            binning = csc_array((rows, which, np.arange(len(block) + 1)), (bins.count, len(block)))
        for tile, risk in self._risks_by_tile(block, link):
            sums[[1, *range(3, len(sums))], tile] = summed(gains, risk)
            if bins:
                histograms[1, tile] = (binning @ risk).T
        sums[4:] += np.reshape([base.sum() for base in bases], (-1, 1))

    def _risks_by_tile(self, block: Block, link: Link) -> Iterator[tuple[slice, Array]]:
        """Each is (rows, fits)."""
        if not self.pooled:
            for tile in block.tiles(len(self.imputation)):
                yield tile, self._risks(link, block.basis.T @ -self.imputation[tile].T)
            return
        first, folds = -self.imputation[0], -self.imputation[1:]
        total = sum(
            self._risks(link, folds[tile] @ block.basis).sum(axis=0)
            for tile in block.tiles(len(folds))
        )
        yield slice(None), np.c_[self._risks(link, first @ block.basis), total / len(folds)]

    def _of_each_fit(self, block: Block, link: Link, sums: Array, histograms: Array) -> None:
        count, bins = len(self.imputation), self.bins
        basis, inputs = self._cast(block.basis), self._cast(block.inputs[self.rule])
        coef, imputation, shift = (
            None if part is None else self._cast(-part)
            for part in (self.coef, self.imputation, self.shift)
        )
        assert imputation is not None
        ones = block.counted(np.ones(len(block), basis.dtype))
        tiles = block.tiles(count, basis.itemsize)
        buffers = np.empty((4, len(imputation[tiles[0]]), len(block)), basis.dtype)
        fixed_bins = bins(inputs) if bins and coef is None else None
        for tile in tiles:
            score, flagged, negated, spare = buffers[:, : len(imputation[tile])]
            if coef is None:
                score[:] = inputs
            else:
                link.mean_of_negated(np.matmul(coef[tile], inputs, out=score))
            np.greater(score, self.threshold, out=flagged)
            np.matmul(imputation[tile], basis, out=negated)
            if shift is None:
                risk = self._risks(link, negated)
            for k, loss in enumerate(self.losses):
                base = loss.if_non_case(score)
                slope = loss.if_case(score) - base
                if shift is not None:
                    # The shift is along Y = (1 - slope) / 2; this spares a pass over the rows.
                    nu = shift[k, tile] @ np.array([[1, 0], [0.5, -0.5]], basis.dtype)
                    risk = link.mean_of_negated(_shifted(negated, nu, slope, spare))
                sums[4 + k, tile] = summed(base, ones) + row_dots(block.counted(risk), slope)
            if shift is not None:
                risk = link.mean_of_negated(_shifted(negated, shift[-1, tile], flagged, spare))
            sums[1:3, tile] = summed(risk, ones), summed(flagged, ones)
            sums[3, tile] = row_dots(block.counted(risk), flagged)
            if bins:
                # Ranks are repaired by residuals, and so start from the plain imputations.
                plain = risk if shift is None else link.mean_of_negated(negated)
                which = bins(score) if fixed_bins is None else fixed_bins
                histograms[:, tile] = histogram(
                    which, bins.count, block.count, block.counted(plain)
                )


def _shifted(negated: Array, negated_shift: Array, regressor: Array, out: Array) -> Array:
    np.multiply(regressor, negated_shift[:, 1:], out=out)
    out += negated_shift[:, :1]
    out += negated
    return out
