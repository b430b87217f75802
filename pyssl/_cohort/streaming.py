"""A cohort too large to keep expanded: its sums and samples are taken as it is read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import starmap
from typing import Any

import numpy as np
import pandas as pd

from .._numerics.arrays import Array
from .blocks import BLOCK_ROWS, Block, HeldCohort, Summand, add_to
from .expansion import BlockMaker
from .tables import Table

# Its multiples' fractional parts spread evenly, and fall in step with no pattern of rows.
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Sampling:
    """Two weighted samples. A row's chance is its `rate`, or `widening` times that, up to 1."""

    rate: Callable[[Block], Array]
    widening: float

    def __call__(self, block: Block, positions: Array) -> tuple[Block, Block]:
        """The wider and the narrower. A row's position in the table alone decides."""
        rate, draw = self.rate(block), (positions + 1) * _GOLDEN
        draw -= np.floor(draw)

        def drawn(chance: Array) -> Block:
            kept = np.flatnonzero(draw < chance)
            return replace(block[kept], count=1 / np.minimum(chance[kept], 1.0))

        return drawn(rate * self.widening), drawn(rate)


@dataclass(frozen=True)
class StreamedCohort:
    """Rows that are read and expanded anew on every pass."""

    table: Table
    columns: list[str]
    maker: BlockMaker
    preview: HeldCohort

    def mean(self, summand: Summand, light: bool = False) -> list[Array]:
        """A `light` summand visits each row too few times to gain from small blocks."""
        work = partial(_sum_frame, self.maker, summand, light)
        totals: list[Array] = self.table.reduce(self.columns, work, _add)
        return [total / self.table.size for total in totals]

    def mean_and_sample(
        self, summand: Summand, of_sample: Summand, sampling: Sampling
    ) -> tuple[list[Array], HeldCohort]:
        """The means of every row, then those of the wider sample; and the narrower sample."""
        work = partial(_sum_and_keep, self.maker, summand, of_sample, sampling)
        totals, kept = self.table.reduce(self.columns, work, _add_and_gather)
        size = self.table.size
        return [total / size for total in totals], HeldCohort(
            [part for one in kept for part in one.split()], size
        )


def _add(total: list[Array], part: list[Array]) -> list[Array]:
    return [mine + theirs for mine, theirs in zip(total, part, strict=True)]


def _sum_frame(
    maker: BlockMaker, summand: Summand, light: bool, frame: pd.DataFrame, _: Any
) -> list[Array]:
    blocks = (block for _, block in maker.blocks(frame))
    if not light:
        blocks = (part for block in blocks for part in block.split())
    return reduce(add_to, map(summand, blocks))


def _sum_and_keep(
    maker: BlockMaker,
    summand: Summand,
    of_sample: Summand,
    sampling: Sampling,
    frame: pd.DataFrame,
    start: int | Array,
) -> tuple[list[Array], list[Block]]:
    """`start` is the first row's position, or every row's."""
    positions = start + np.arange(len(frame)) * np.isscalar(start)

    def of_block(rows: slice, block: Block) -> tuple[list[Array], list[Block]]:
        wider, narrower = sampling(block, positions[rows])
        return summand(block) + of_sample(wider), [narrower] * bool(len(narrower))

    return reduce(_add_and_gather, starmap(of_block, maker.blocks(frame)))


def _add_and_gather(left: Any, right: Any) -> tuple[list[Array], list[Block]]:
    mine, theirs = left[1], right[1]
    if mine and theirs and len(mine[-1]) + len(theirs[0]) <= BLOCK_ROWS:
        mine, theirs = [*mine[:-1], mine[-1].join(theirs[0])], theirs[1:]
    return _add(left[0], right[0]), mine + theirs
