"""A cohort too large to keep expanded: its sums and samples are taken as it is read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import starmap
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._basis.expansion import BlockMaker
from .blocks import BLOCK_ROWS, Block, HeldCohort, Summand, add_to
from .tables import Table

# A kept sample's expected rows, and the most numbers that it may hold.
_SAMPLE_ROWS, _SAMPLE_CELLS = 250_000, 8_000_000
# Where few fits visit a block, the cost of a call matters more than the cache.
_LIGHT_ROWS = 32_768
# Its multiples' fractional parts spread evenly, and fall in step with no pattern of rows.
_GOLDEN = (5**0.5 - 1) / 2

# Each row's chance of being sampled. Past 1, it is certain.
Chances = Callable[[Block], Array]


@dataclass(frozen=True)
class StreamedCohort:
    """Rows that are read and expanded anew on every pass.

    A row's chance and its position in the table decide whether it is sampled, on every route.
    """

    table: Table
    columns: list[str]
    maker: BlockMaker
    preview: HeldCohort

    @property
    def sample_rows(self) -> int:
        """How many rows a sample that is kept in memory should have."""
        one = self.preview.blocks[0]
        columns = len(one.basis) + sum(len(np.atleast_2d(part)) for part in one.inputs)
        return min(_SAMPLE_ROWS, _SAMPLE_CELLS // columns)

    def mean(self, summand: Summand) -> list[Array]:
        work = partial(_sum_frame, self.maker, summand)
        return self._means(self.table.reduce(self.columns, work, _add))

    def mean_and_sample(self, summand: Summand, chances: Chances) -> tuple[list[Array], HeldCohort]:
        work = partial(_sum_and_keep, self.maker, summand, chances)
        totals, kept = self.table.reduce(self.columns, work, _add_and_gather)
        return self._means(totals), HeldCohort(kept, self.table.size)

    def _means(self, totals: list[Array]) -> list[Array]:
        return [total / self.table.size for total in totals]


def _add(total: list[Array], part: list[Array]) -> list[Array]:
    return [mine + theirs for mine, theirs in zip(total, part, strict=True)]


def _sum_frame(maker: BlockMaker, summand: Summand, frame: pd.DataFrame, _: Any) -> list[Array]:
    blocks = (block for _, block in maker.blocks(frame, BLOCK_ROWS))
    return reduce(add_to, map(summand, blocks))


def _sum_and_keep(
    maker: BlockMaker, summand: Summand, chances: Chances, frame: pd.DataFrame, start: Any
) -> tuple[list[Array], list[Block]]:
    """`start` is the first row's position, or every row's."""
    draws = (start + np.arange(len(frame)) * np.isscalar(start) + 1) * _GOLDEN
    draws -= np.floor(draws)

    def of_block(rows: slice, block: Block) -> tuple[list[Array], list[Block]]:
        chance = np.minimum(chances(block), 1.0)
        kept = replace(block, count=1 / chance)[draws[rows] < chance]
        return summand(block), kept.split() if len(kept) else []

    return reduce(_add_and_gather, starmap(of_block, maker.blocks(frame, _LIGHT_ROWS)))


def _add_and_gather(left: Any, right: Any) -> tuple[list[Array], list[Block]]:
    mine, theirs = left[1], right[1]
    if mine and theirs and len(mine[-1]) + len(theirs[0]) <= BLOCK_ROWS:
        mine, theirs = [*mine[:-1], mine[-1].join(theirs[0])], theirs[1:]
    return _add(left[0], right[0]), mine + theirs
