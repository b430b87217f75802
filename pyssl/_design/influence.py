"""Influence functions of the labeled rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arrays import Array


@dataclass(frozen=True)
class Influence:
    """How each labeled row moves k estimates; every array is (repeats, n, k).

    `total` is the influence the row would have if the whole cohort were labeled. `residual` is
    the part that the unlabeled rows do not account for. `slope` is how much `residual` would
    rise if the row were a case rather than a non-case.
    """

    total: Array
    residual: Array
    slope: Array

    @classmethod
    def side_by_side(cls, parts: list[Influence]) -> Influence:
        by_field = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(arrays, axis=2) for arrays in by_field))

    def map(self, change: Callable[[Array], Array]) -> Influence:
        return Influence(change(self.total), change(self.residual), change(self.slope))

    def __add__(self, other: Influence) -> Influence:
        return Influence(*map(np.add, vars(self).values(), vars(other).values()))

    def __sub__(self, other: Influence) -> Influence:
        return self + other.map(np.negative)

    def __matmul__(self, jacobian: Array) -> Influence:
        return self.map(lambda part: part @ jacobian)

    def over_repeats(self) -> Influence:
        return self.map(lambda part: part.mean(axis=0, keepdims=True))
