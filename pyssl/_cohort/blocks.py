"""The cohort as estimators see it: a sum over blocks of checked, standardised columns."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import starmap
from operator import iadd
from typing import Any, Protocol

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
# For few fits, the cost of a call matters more.
_LIGHT_ROWS = 32_768
_TILE_BYTES = 640_000
# Its multiples' fractional parts spread evenly, and fall in step with no pattern of rows.
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Block:
    """`basis` (the paper's Phi) is (q, rows), intercept first.

    `inputs` has an entry for each rule: a model's columns (p, rows), intercept first, or
    a score (rows,). `stratum` and `group` number each row's stratum and subgroup.
    A row stands for `count` of the cohort's, if that is given.
    """

    basis: Array
    inputs: list[Array]
    stratum: Array
    group: Array
    count: Array | None = None

    def __len__(self) -> int:
        return len(self.group)

    def __getitem__(self, rows: slice | Array) -> Block:
        is_mask = not isinstance(rows, slice) and rows.dtype == bool
        positions: Any = np.flatnonzero(rows) if is_mask else rows  # type: ignore[arg-type]

        def take(values: Array) -> Array:
            if isinstance(rows, slice):
                return np.ascontiguousarray(values[..., rows])
            return values.take(positions, axis=-1)

        inputs = [take(part) for part in self.inputs]
        count = None if self.count is None else self.count[rows]
        return Block(take(self.basis), inputs, self.stratum[rows], self.group[rows], count)

    def counted(self, values: Array) -> Array:
        """Values (..., rows), ready to be summed."""
        return values if self.count is None else values * self.count.astype(values.dtype)

    def join(self, other: Block) -> Block:
        def both(mine: Any, theirs: Any) -> Array:
            return np.concatenate([mine, theirs], axis=-1)

        inputs = list(map(both, self.inputs, other.inputs))
        codes = both(self.stratum, other.stratum), both(self.group, other.group)
        count = None if self.count is None else both(self.count, other.count)
        return Block(both(self.basis, other.basis), inputs, *codes, count)

    def cached_rows(self) -> list[slice]:
        return even_slices(len(self), _BLOCK_ROWS)

    def split(self) -> list[Block]:
        parts = self.cached_rows()
        return [self] if len(parts) == 1 else [self[rows] for rows in parts]

    def tiles(self, fits: int, itemsize: int = 8) -> list[slice]:
        """Batches of fits whose values on this block fit in the cache."""
        step = max(_TILE_BYTES // itemsize // max(len(self), 1), 1)
        return [slice(start, start + step) for start in range(0, fits, step)]


# Must return new arrays, of the same shapes for every block.
Summand = Callable[[Block], list[Array]]


def _add(total: list[Array], part: list[Array]) -> list[Array]:
    return [mine + theirs for mine, theirs in zip(total, part, strict=True)]


def _add_to(total: list[Array], part: list[Array]) -> list[Array]:
    """In place, which is not for sums that Dask may need again."""
    return list(map(iadd, total, part))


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
    size: float
    preview: Cohort | None = None

    @classmethod
    def of(cls, rows: Block) -> HeldCohort:
        stride = len(rows) // _BLOCK_ROWS
        size = len(rows) if rows.count is None else rows.count.sum()
        return cls(rows.split(), size, cls.of(rows[::stride]) if stride >= 4 else None)

    def mean(self, summand: Summand) -> list[Array]:
        parts = ordered_map(lambda block: (summand(block), len(block)), self.blocks)
        totals = reduce_in_order(parts, _add_to, sum(map(len, self.blocks)))
        return [total / self.size for total in totals]


@dataclass(frozen=True)
class Expansion:
    """From the user's rows to every candidate column of the basis."""

    features: Features
    nonlinear: Splines | Products | Design
    strata: Partition
    groups: Partition

    def read(self, frame: pd.DataFrame) -> Block:
        """Unscaled, and with only those columns of the basis that need the frame."""
        inputs, columns = self.features.read(frame)
        if isinstance(self.nonlinear, Design):
            columns = np.concatenate([columns, self.nonlinear.matrix(frame)])
        return Block(columns, inputs, self.strata.codes(frame), self.groups.codes(frame))

    def candidates(self, read: Block, rows: slice = slice(None)) -> Array:
        columns, added = read.basis[:, rows], []
        if not isinstance(self.nonlinear, Design):
            added = [self.nonlinear(columns), _indicators(read.stratum[rows], self.strata)]
        return np.concatenate([columns, *added, _indicators(read.group[rows], self.groups)])


def _indicators(codes: Array, partition: Partition) -> Array:
    return codes == np.arange(len(partition.keys) - 1)[:, None]


@dataclass(frozen=True)
class BlockMaker:
    expansion: Expansion
    basis_scaling: Scaling
    rule_scalings: list[Scaling | None]

    def __call__(self, frame: pd.DataFrame) -> Block:
        return self.expanded(self.expansion.read(frame))

    def blocks(self, frame: pd.DataFrame) -> Iterator[tuple[slice, Block]]:
        read = self.expansion.read(frame)
        for rows in even_slices(len(read), _LIGHT_ROWS):
            inputs = [part[..., rows] for part in read.inputs]
            view = Block(read.basis[:, rows], inputs, read.stratum[rows], read.group[rows])
            yield rows, self.expanded(view)

    def expanded(self, read: Block) -> Block:
        basis = np.empty((len(self.basis_scaling.keep) + 1, len(read)))
        for rows in read.cached_rows():
            self.basis_scaling(self.expansion.candidates(read, rows), out=basis[:, rows])
        pairs = zip(self.rule_scalings, read.inputs, strict=True)
        inputs = [scaling(part) if scaling else part for scaling, part in pairs]
        return replace(read, basis=basis, inputs=inputs)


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


def _sum_frame(
    maker: BlockMaker, summand: Summand, light: bool, frame: pd.DataFrame, _: Any
) -> list[Array]:
    blocks = (block for _, block in maker.blocks(frame))
    if not light:
        blocks = (part for block in blocks for part in block.split())
    return reduce(_add_to, map(summand, blocks))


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
    if mine and theirs and len(mine[-1]) + len(theirs[0]) <= _BLOCK_ROWS:
        mine, theirs = [*mine[:-1], mine[-1].join(theirs[0])], theirs[1:]
    return _add(left[0], right[0]), mine + theirs
