"""The cohort as estimators see it: a sum over blocks of checked, standardised columns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Protocol

import numpy as np
import pandas as pd

from .._formula.design import Design
from .._numerics.arrays import Array
from .._numerics.parallel import even_slices, ordered_map
from .basis import Products, Scaling, Splines
from .features import Features
from .partition import Partition
from .tables import Table, reduce_in_order

# A block's columns should stay in the processor's cache while every fit visits them.
_BLOCK_ROWS = 3_072
_TILE_BYTES = 640_000


@dataclass(frozen=True)
class Block:
    """`basis` (the paper's Phi) is (q, rows), intercept first.

    `inputs` has an entry for each rule: a model's columns (p, rows), intercept first, or
    a score (rows,). `stratum` and `group` number each row's stratum and subgroup.
    """

    basis: Array
    inputs: list[Array]
    stratum: Array
    group: Array

    def __len__(self) -> int:
        return len(self.group)

    def __getitem__(self, rows: slice | Array) -> Block:
        def take(values: Array) -> Array:
            return np.ascontiguousarray(values[..., rows])

        inputs = [take(part) for part in self.inputs]
        return Block(take(self.basis), inputs, self.stratum[rows], self.group[rows])

    def join(self, other: Block) -> Block:
        def both(mine: Array, theirs: Array) -> Array:
            return np.concatenate([mine, theirs], axis=-1)

        inputs = list(map(both, self.inputs, other.inputs))
        codes = both(self.stratum, other.stratum), both(self.group, other.group)
        return Block(both(self.basis, other.basis), inputs, *codes)

    def split(self) -> list[Block]:
        return [self[rows] for rows in even_slices(len(self), _BLOCK_ROWS)]

    def tiles(self, fits: int, itemsize: int = 8) -> list[slice]:
        """Batches of fits whose values on this block fit in the cache."""
        step = max(_TILE_BYTES // itemsize // max(len(self), 1), 1)
        return [slice(start, start + step) for start in range(0, fits, step)]


# Must return new arrays, of the same shapes for every block.
Summand = Callable[[Block], list[Array]]


def _add(total: list[Array], part: list[Array]) -> list[Array]:
    return [mine + theirs for mine, theirs in zip(total, part, strict=True)]


class Cohort(Protocol):
    def mean(self, summand: Summand) -> list[Array]:
        """The sums over all blocks, divided by the number of rows."""

    @property
    def preview(self) -> Cohort | None:
        """A much smaller sample of the rows, where there is one, for starting values."""


@dataclass(frozen=True)
class HeldCohort:
    """Rows that are few enough to keep expanded."""

    blocks: list[Block]
    preview: Cohort | None = None

    @classmethod
    def of(cls, rows: Block) -> HeldCohort:
        stride = len(rows) // _BLOCK_ROWS
        return cls(rows.split(), cls(rows[::stride].split()) if stride >= 4 else None)

    def mean(self, summand: Summand) -> list[Array]:
        size = sum(map(len, self.blocks))
        parts = ordered_map(lambda block: (summand(block), len(block)), self.blocks)
        return [total / size for total in reduce_in_order(parts, _add, size)]


@dataclass(frozen=True)
class Expansion:
    """From the user's rows to every candidate column of the basis."""

    features: Features
    nonlinear: Splines | Products | Design
    strata: Partition
    groups: Partition

    def __call__(self, frame: pd.DataFrame) -> tuple[list[Array], Array, Array, Array]:
        inputs, columns = self.features.read(frame)
        stratum, group = self.strata.codes(frame), self.groups.codes(frame)
        if isinstance(self.nonlinear, Design):
            added = [self.nonlinear.matrix(frame)]
        else:
            added = [self.nonlinear(columns), _indicators(stratum, self.strata)]
        candidates = np.concatenate([columns, *added, _indicators(group, self.groups)])
        return inputs, candidates, stratum, group


def _indicators(codes: Array, partition: Partition) -> Array:
    return codes == np.arange(len(partition.keys) - 1)[:, None]


@dataclass(frozen=True)
class BlockMaker:
    expansion: Expansion
    basis_scaling: Scaling
    rule_scalings: list[Scaling | None]

    def __call__(self, frame: pd.DataFrame) -> Block:
        return self.scaled(*self.expansion(frame))

    def scaled(self, inputs: list[Array], candidates: Array, stratum: Array, group: Array) -> Block:
        pairs = zip(self.rule_scalings, inputs, strict=True)
        scaled = [scaling(part) if scaling else part for scaling, part in pairs]
        return Block(self.basis_scaling(candidates), scaled, stratum, group)


@dataclass(frozen=True)
class StreamedCohort:
    """Rows that are read and expanded anew on every pass."""

    table: Table
    columns: list[str]
    maker: BlockMaker
    preview: Cohort | None

    def mean(self, summand: Summand) -> list[Array]:
        work = partial(_sum_frame, self.maker, summand)
        totals: list[Array] = self.table.reduce(self.columns, work, _add)
        return [total / self.table.size for total in totals]


def _sum_frame(maker: BlockMaker, summand: Summand, frame: pd.DataFrame, _: int) -> list[Array]:
    return reduce(_add, map(summand, maker(frame).split()))
