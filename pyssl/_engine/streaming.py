"""A cohort too large to keep expanded: it is read anew for each sum, and one sample is kept."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import starmap
from operator import add, sub
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .blocks import Block, HeldCohort, Importance, Summand
from .tables import Table

# The most numbers that the kept sample may hold.
_SAMPLE_CELLS = 8_000_000
# Its multiples' fractional parts spread evenly, and fall in step with no pattern of rows.
_GOLDEN = (5**0.5 - 1) / 2

# Sums, and the rows that were kept for the sample.
_Partial = tuple[list[Array], list[Block]]


@dataclass(frozen=True)
class StreamedCohort:
    """`expand` turns some of the table's rows into blocks, each with its place among those rows.

    The sample is drawn during the first pass after `favouring`. A row's chance and its position in
    the table decide whether it is kept, so every kind of table gives the same sample.
    """

    table: Table
    columns: list[str]
    expand: Callable[[pd.DataFrame], Iterator[tuple[slice, Block]]]
    preview: HeldCohort
    chances: Importance | None = None
    _kept: list[HeldCohort] = field(default_factory=list)

    def favouring(self, importance: Callable[[], Importance], rows: int) -> StreamedCohort:
        block = self.preview.blocks[0]
        columns = len(block.basis) + sum(len(np.atleast_2d(part)) for part in block.inputs)
        share = min(rows, _SAMPLE_CELLS // columns) / self.table.size
        return replace(self, chances=partial(_chances, importance(), share), _kept=[])

    def mean(self, summand: Summand) -> list[Array]:
        work = partial(_sum_and_keep, self.expand, summand, None if self._kept else self.chances)
        totals, kept = self.table.reduce(self.columns, work, _merge)
        if kept:
            self._kept.append(HeldCohort(Block.joined(kept).split(), self.table.size))
        return [total / self.table.size for total in totals]

    @property
    def sample(self) -> HeldCohort:
        if not self._kept:
            self.mean(_no_sums)
        return self._kept[0]

    def shortfall(self, summand: Summand) -> list[Array]:
        return list(map(sub, self.mean(summand), self.sample.mean(summand)))


def _no_sums(_: Block) -> list[Array]:
    return []


def _chances(importance: Importance, share: float, block: Block) -> Array:
    return np.minimum(share * importance(block), 1.0) if share < 1 else np.ones(len(block))


def _sum_and_keep(
    expand: Callable[[pd.DataFrame], Iterator[tuple[slice, Block]]],
    summand: Summand,
    chances: Importance | None,
    frame: pd.DataFrame,
    start: Any,
) -> _Partial:
    """`start` is the first row's position in the table, or every row's."""
    positions = start if np.ndim(start) else start + np.arange(len(frame))

    def of_block(rows: slice, block: Block) -> _Partial:
        if chances is None:
            return summand(block), []
        chance, uniform = chances(block), (positions[rows] + 1) * _GOLDEN
        is_kept = uniform - np.floor(uniform) < chance
        return summand(block), [replace(block, count=1 / chance)[is_kept]]

    sums, kept = reduce(_merge, starmap(of_block, expand(frame)))
    return sums, [Block.joined(kept)] if kept else []


def _merge(left: _Partial, right: _Partial) -> _Partial:
    return list(map(add, left[0], right[0])), left[1] + right[1]
