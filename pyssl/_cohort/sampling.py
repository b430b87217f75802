"""The sampling design: who was labeled, and how much of the cohort each stands for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._errors import InputError, counted, listed
from .._numerics.arrays import Array, ratio
from .partition import Partition

_FEW_EFFECTIVE_LABELS = 30
_FEW_EFFECTIVE_OF_A_CLASS = 10
_FEW_IN_A_STRATUM = 5


def effective_count(weight: Array) -> Array:
    """Kish's number of equally weighted rows that would be as precise, down the first axis."""
    return ratio(weight.sum(axis=0) ** 2, (weight**2).sum(axis=0), 0.0)


@dataclass(frozen=True)
class Labels:
    """The labeled rows. `weight` is the paper's `w / N`, which sums to 1."""

    outcome: Array
    weight: Array
    stratum: Array
    strata: Partition

    @classmethod
    def of(
        cls, rows: pd.DataFrame, outcome: Array, strata: Partition, probabilities: str | None
    ) -> Labels:
        stratum = strata.codes(rows)
        inverse = np.ones(len(rows))
        if probabilities is not None:
            chance = pd.to_numeric(rows[probabilities], errors="coerce").to_numpy(
                dtype=float, na_value=np.nan
            )
            if bad := int((~((chance > 0) & (chance <= 1))).sum()):
                raise InputError(
                    f"probabilities names '{probabilities}', which is missing or outside (0, 1] "
                    f"in {counted(bad, 'labeled row')}. Give each its chance of being drawn, "
                    "not a weight."
                )
            inverse = 1 / chance
        shares = strata.sizes / strata.sizes.sum()
        weight = inverse * (shares / np.bincount(stratum, inverse))[stratum]
        return cls(outcome, weight, stratum, strata)

    def __len__(self) -> int:
        return len(self.outcome)

    @property
    def cohort_size(self) -> int:
        return int(self.strata.sizes.sum())

    @cached_property
    def per_stratum(self) -> Array:
        return np.bincount(self.stratum)

    @cached_property
    def membership(self) -> Array:
        """(strata, n): 1 where the row is in the stratum."""
        return (self.stratum == np.arange(len(self.strata.keys))[:, None]).astype(float)

    def doubts(self, large_sample: bool) -> list[str]:
        """What should make a reader wary; more does if any interval needs a `large_sample`."""
        doubts = []
        if len(self) == self.cohort_size:
            doubts.append(
                "No outcome is missing, so every row counts as reviewed. If unreviewed rows were "
                "exported as 0, name the column that marks the reviewed ones with reviewed."
            )
        thin = (self.per_stratum < _FEW_IN_A_STRATUM) & (self.per_stratum < self.strata.sizes)
        if thin.any() and len(thin) > 1:
            doubts.append(
                f"Stratum {listed(self.strata.names[s] for s in np.flatnonzero(thin))} has fewer "
                f"than {_FEW_IN_A_STRATUM} labels, too few to measure its variance, so standard "
                "errors may be too small. Label more of it."
            )
        effective = float(effective_count(self.weight))
        cases, others = (float(effective_count(self.weight[self.outcome == y])) for y in (1, 0))
        few = effective < _FEW_EFFECTIVE_LABELS or min(cases, others) < _FEW_EFFECTIVE_OF_A_CLASS
        if few and large_sample:
            doubts.append(
                f"The effective number of labels is too small to trust the intervals: after "
                f"weighting, the {len(self):,} labels are worth {effective:.0f}, the cases "
                f"{cases:.0f} and the non-cases {others:.0f}. Label more rows, first in the "
                "strata with the largest weight."
            )
        return doubts
