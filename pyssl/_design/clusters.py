"""Clusters of labeled rows that are not independent, such as one patient's visits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, counted
from .._labels.ids import id_texts

# The rule of three: a kind of cluster that is expected this often is absent from 5% of cohorts.
_FEW_CLUSTERS_OF_A_CALL = 3


def cluster_codes(column: pd.Series, complete: bool) -> Array:
    """Number the clusters in order of first appearance.

    A blank is an error if the column must be `complete`, and otherwise a cluster of its own.
    """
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
    """`code` is each labeled row's cluster.

    `design_effect` is the factor by which clustering inflates the variance of the mean outcome.
    `cohort_pairs` is the share of all ordered pairs of the cohort's rows that share a cluster.
    """

    code: Array
    design_effect: float = 1.0
    cohort_pairs: float = 0.0

    @classmethod
    def of(cls, code: Array, stratum: Array, outcome: Array, in_sample: Array | None) -> Clusters:
        """Estimate the design effect from the residuals `r = y - mean of y in the stratum`.

            design_effect = sum_c (sum of r in cluster c)^2 / sum_i r_i^2

        With several classes, both sums also run over the classes' indicators y.
        It is kept between 1 and its value for perfect correlation, `sum_c n_c^2 / n`. `in_sample`
        holds the cluster codes of a sample of the cohort, if there is one.
        """
        known, per_stratum = np.nan_to_num(outcome), np.bincount(stratum)
        indicators = (known == value for value in np.unique(known))
        residuals = [y - (np.bincount(stratum, y) / per_stratum)[stratum] for y in indicators]
        largest = effect = (np.bincount(code) ** 2).sum() / len(code)
        if np.any(residuals):
            totals = [np.bincount(code, residual) for residual in residuals]
            effect = np.square(totals).sum() / np.square(residuals).sum()
        sizes = np.ones(1) if in_sample is None else np.bincount(in_sample) * 1.0
        return cls(code, float(np.clip(effect, 1, largest)), sizes @ (sizes - 1) / sizes.sum() ** 2)

    def __len__(self) -> int:
        return self._count

    @cached_property
    def _count(self) -> int:
        return int(self.code.max()) + 1

    def totals(self, values: Array) -> Array:
        """Sum the rows of each cluster: from (..., n, k) to (..., clusters, k)."""
        if len(self) == len(self.code):
            return values
        order = np.argsort(self.code, kind="stable")
        starts = np.searchsorted(self.code[order], np.arange(len(self)))
        return np.add.reduceat(values[..., order, :], starts, axis=-2)

    def pairs(self, weight: Array) -> float:
        """`sum w_i w_j` over different rows of one cluster."""
        return float((np.bincount(self.code, weight) ** 2).sum() - weight @ weight)

    def rare_calls(self, flagged: float, where: str) -> list[str]:
        """A warning if the rarer call's share of the cohort would fill only a few clusters.

        The population may then keep many such rows in a kind of cluster that the cohort lacks. That
        cohort looks as if its calls did not cluster at all, so only the sizes can tell.
        """
        share = min(flagged, 1 - flagged)
        if share >= _FEW_CLUSTERS_OF_A_CALL * self.cohort_pairs:
            return []
        return [
            f"Only {share:.1%} of rows are {'flagged' if flagged < 0.5 else 'not flagged'}{where}, "
            f"which is {share / self.cohort_pairs:.1f} clusters' worth. If such rows gather in a "
            "few clusters, the cohort may hold none of those, and the intervals may be too narrow, "
            f"above all for {'specificity' if flagged < 0.5 else 'sensitivity'}. More reviews will "
            "not help: add clusters, or claim the results only for those at hand."
        ]
