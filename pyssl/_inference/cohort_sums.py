"""The hot loop: imputed outcomes against every fit's scores, on one block of the cohort."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._cohort.blocks import Block
from .._estimates import rounded_off
from .._metrics import Loss
from .._numerics.arrays import Array, row_dots
from .._numerics.links import Link
from .ranking import Bins, histogram

_LARGEST_SINGLE = 1e25


@dataclass(frozen=True)
class CohortSums:
    """`shift` is the augmentation's nu, (losses + 1, fits, 2): for each loss, and the call.

    `rough` fits are resamples, of which only the spread is used. Single precision moves that by
    about 1e-8, and halves the time.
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

    def first(self) -> CohortSums:
        """Of the first fit alone."""
        coef = None if self.coef is None else self.coef[:1]
        shift = None if self.shift is None else self.shift[:, :1]
        return replace(self, coef=coef, imputation=self.imputation[:1], shift=shift)

    def _cast(self, values: Array) -> Array:
        if self.rough and self.coef is not None:
            return values.clip(-_LARGEST_SINGLE, _LARGEST_SINGLE).astype(np.float32)
        return values

    def __call__(self, block: Block, link: Link) -> list[Array]:
        """Sums of rows, cases, flagged rows, hits and each loss; histograms of rows and cases."""
        count, bins = len(self.imputation), self.bins
        basis, inputs = self._cast(block.basis), self._cast(block.inputs[self.rule])
        coef, imputation, shift = (
            None if part is None else self._cast(-part)
            for part in (self.coef, self.imputation, self.shift)
        )
        assert imputation is not None
        ones = block.counted(np.ones(len(block), basis.dtype))
        sums = np.full((4 + len(self.losses), count), block.counted(np.ones(len(block))).sum())
        histograms = np.empty((2, count, bins.count if bins else 0))
        tiles = block.tiles(count, basis.itemsize)
        buffers = np.empty((4, len(imputation[tiles[0]]), len(block)), basis.dtype)
        fixed_bins = bins(inputs) if bins and coef is None else None
        shared = link.mean_of_negated(imputation[0] @ basis) if self.of_gradient else None
        for tile in tiles:
            score, flagged, negated, spare = buffers[:, : len(imputation[tile])]
            if coef is None:
                score[:] = inputs
            else:
                link.mean_of_negated(np.matmul(coef[tile], inputs, out=score))
            np.greater(score, self.threshold, out=flagged)
            if shared is None:
                np.matmul(imputation[tile], basis, out=negated)
            else:
                negated[:], risk = shared, negated
            if shift is None and shared is None:
                risk = link.mean_of_negated(negated)
                risk = rounded_off(risk) if self.rounded else risk
            for k, loss in enumerate(self.losses):
                base = loss.if_non_case(score)
                slope = loss.if_case(score) - base
                if shift is not None:
                    # The shift is along Y = (1 - slope) / 2; this spares a pass over the rows.
                    nu = shift[k, tile] @ np.array([[1, 0], [0.5, -0.5]], basis.dtype)
                    risk = link.mean_of_negated(_shifted(negated, nu, slope, spare))
                sums[4 + k, tile] = base @ ones + row_dots(block.counted(risk), slope)
            if shift is not None:
                risk = link.mean_of_negated(_shifted(negated, shift[-1, tile], flagged, spare))
            sums[1:4, tile] = risk @ ones, flagged @ ones, row_dots(block.counted(risk), flagged)
            if bins:
                # Ranks are repaired by residuals, and so start from the plain imputations.
                plain = risk if shift is None else link.mean_of_negated(negated)
                which = bins(score) if fixed_bins is None else fixed_bins
                histograms[:, tile] = histogram(
                    which, bins.count, block.count, block.counted(plain)
                )
        return [sums, histograms]


def _shifted(negated: Array, negated_shift: Array, regressor: Array, out: Array) -> Array:
    np.multiply(regressor, negated_shift[:, 1:], out=out)
    out += negated_shift[:, :1]
    out += negated
    return out
