"""Labeled rows that are not independent."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, counted
from .._labels.ids import id_texts


def cluster_codes(column: pd.Series, complete: bool) -> Array:
    """Numbered by first row. Unless the column must be `complete`, a blank is its own cluster."""
    ids = id_texts(column).to_numpy(dtype=object)
    blank = np.flatnonzero(ids == "")
    if complete and len(blank):
        raise InputError(
            f"cluster names '{column.name}', which is missing in {counted(len(blank), 'row')}. "
            "Fill it in."
        )
    ids[blank] = blank
    return pd.factorize(ids)[0]


@dataclass(frozen=True)
class Clusters:
    """`code` numbers each labeled row's cluster.

    `design_effect` is how many rows carry one row's information, judged by the outcome.
    `cohort_pairs` is the share of all ordered pairs of the cohort's rows that share a cluster.
    """

    code: Array
    design_effect: float = 1.0
    cohort_pairs: float = 0.0

    @classmethod
    def of(cls, code: Array, stratum: Array, outcome: Array, in_sample: Array | None) -> Clusters:
        """`in_sample` are the codes of a sample of the cohort, if there is one."""
        known = np.nan_to_num(outcome)
        residual = known - (np.bincount(stratum, known) / np.bincount(stratum))[stratum]
        most = effect = (np.bincount(code) ** 2).sum() / len(code)
        if residual.any():
            effect = (np.bincount(code, residual) ** 2).sum() / (residual**2).sum()
        sizes = np.ones(1) if in_sample is None else np.bincount(in_sample) * 1.0
        return cls(code, float(np.clip(effect, 1, most)), sizes @ (sizes - 1) / sizes.sum() ** 2)

    def __len__(self) -> int:
        return self._count

    @cached_property
    def _count(self) -> int:
        return int(self.code.max()) + 1

    def totals(self, values: Array) -> Array:
        """From (..., n, k) to (..., clusters, k)."""
        if len(self) == len(self.code):
            return values
        order = np.argsort(self.code, kind="stable")
        starts = np.searchsorted(self.code[order], np.arange(len(self)))
        return np.add.reduceat(values[..., order, :], starts, axis=-2)

    def pairs(self, weight: Array) -> float:
        """`sum w_i w_j` over different rows of one cluster."""
        return float((np.bincount(self.code, weight) ** 2).sum() - weight @ weight)
