"""From the user's rows to blocks of standardised columns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._arrays import Array
from .._design.partition import Partition
from .._engine.blocks import Block
from .._engine.threads import even_slices
from .._formula.design import Design
from .features import Features
from .terms import Products, Scaling, Splines

# Only one fit visits a streamed block, so the cost of a call matters more than the cache.
_STREAMED_ROWS = 16_384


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
        for rows in even_slices(len(read), _STREAMED_ROWS):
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
