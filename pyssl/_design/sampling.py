"""The sampling design: strata and weights, folds, and the random numbers of resampling."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .. import _limits
from .._arrays import Array, ratio
from .._errors import InputError, counted, listed
from .._options import Options
from .clusters import Clusters
from .influence import Influence
from .partition import Partition
from .resampling import Folds, Multipliers, draw_perturbations

_FEW_EFFECTIVE_LABELS = 30
_FEW_EFFECTIVE_OF_A_CLASS = 10
_FEW_IN_A_STRATUM = 5
_FEW_CLUSTERS = 30


def effective_count(weight: Array) -> Array:
    """Kish's `(sum w)^2 / sum w^2`, down the first axis."""
    return ratio(weight.sum(axis=0) ** 2, (weight**2).sum(axis=0), 0.0)


def inverse_chances(rows: pd.DataFrame, name: str) -> Array:
    chance = pd.to_numeric(rows[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if bad := int((~((chance > 0) & (chance <= 1))).sum()):
        raise InputError(
            f"probabilities names '{name}', which is missing or outside (0, 1] in "
            f"{counted(bad, 'labeled row')}. Give each its chance of being drawn, not a weight."
        )
    return 1 / chance


def design_weights(rows: pd.DataFrame, strata: Partition, probabilities: str | None) -> Array:
    """Inverse chances, rescaled so that each stratum has its share of the cohort."""
    inverse = np.ones(len(rows)) if probabilities is None else inverse_chances(rows, probabilities)
    stratum, shares = strata.codes(rows), strata.sizes / strata.sizes.sum()
    return inverse * (shares / np.bincount(stratum, inverse))[stratum]


@dataclass(frozen=True)
class SamplingDesign:
    """How the n labeled rows were drawn, and how they are drawn again.

    `weight` is the paper's `w / N`, which sums to 1. `perturbations` (resamples, n) is its G, if
    any are wanted; `multipliers` are the bootstrap's. Folds and both of those go by cluster.
    Estimates are `of_population` unless they describe the cohort itself.
    """

    strata: Partition
    stratum: Array
    weight: Array
    clusters: Clusters
    folds: Folds
    perturbations: Array | None
    multipliers: Multipliers
    of_population: bool = True

    @classmethod
    def of(
        cls,
        rows: pd.DataFrame,
        strata: Partition,
        clusters: Clusters,
        options: Options,
        resamples: int,
    ) -> SamplingDesign:
        count, stratum, code = len(rows), strata.codes(rows), clusters.code
        weight = design_weights(rows, strata, options.probabilities)
        if options.folds > len(clusters):
            units = counted(len(clusters), "label" if len(clusters) == count else "labeled cluster")
            raise InputError(f"folds is {options.folds}, but there are only {units}. Lower it.")
        if count * (options.folds * options.repeats + resamples) > _limits.WEIGHT_CELLS:
            raise InputError(
                f"{count:,} labels times this many folds, repeats and resamples is past the "
                f"limit of {_limits.WEIGHT_CELLS:,}. Lower repeats or resamples."
            )
        seeds = np.random.SeedSequence(options.seed).spawn(3)
        folds = Folds.draw(
            stratum, code, options.folds, options.repeats, np.random.default_rng(seeds[0])
        )
        multipliers = Multipliers(seeds[2], len(clusters))
        perturbations = draw_perturbations(seeds[1], code, resamples)
        return cls(strata, stratum, weight, clusters, folds, perturbations, multipliers)

    def __len__(self) -> int:
        return len(self.weight)

    @cached_property
    def cohort_size(self) -> int:
        return round(self.strata.sizes.sum())

    @cached_property
    def per_stratum(self) -> Array:
        return np.bincount(self.stratum)

    @cached_property
    def _clusters_per_stratum(self) -> Array:
        count = len(self.clusters)
        return np.bincount(np.unique(self.stratum * count + self.clusters.code) // count)

    def by_cluster(self, values: Array) -> Array:
        return self.clusters.totals(values)

    def effective(self, weight: Array) -> Array:
        """The number of independent, equally weighted rows that would be as precise."""
        return effective_count(weight) / self.clusters.design_effect

    @cached_property
    def stratum_shares(self) -> Array:
        """(strata, n): each row's share of its stratum's weight."""
        shares = (self.stratum == np.arange(len(self.per_stratum))[:, None]) * self.weight
        return shares / shares.sum(axis=1, keepdims=True)

    def stratum_means(self, values: Array) -> Array:
        """Weighted, (strata, k). A lone label's counts as 0, or it would leave no deviation."""
        return (self._clusters_per_stratum > 1)[:, None] * (self.stratum_shares @ values)

    def fix_stratum_totals(self, multipliers: Array) -> Array:
        """Rescale perturbations so that each stratum keeps its size, as the design does."""
        drift = np.where(self._clusters_per_stratum > 1, multipliers @ self.stratum_shares.T, 1.0)
        return multipliers / drift[:, self.stratum]

    def centred(self, values: Array) -> Array:
        """`(v - mean in the stratum) sqrt(n_s / (n_s - 1))`, whose mean square is unbiased."""
        count = self._clusters_per_stratum[self.stratum, None]
        deviations = values - self.stratum_means(values).take(self.stratum, axis=-2)
        return deviations * np.sqrt(count / np.maximum(count - 1, 1))

    @cached_property
    def labeling_scale(self) -> Array:
        """`w sqrt(1 - 1 / (N w))`: each weight, with the finite-population correction; (n, 1)."""
        unlabeled_share = np.maximum(1 - 1 / (self.weight * self.cohort_size), 0.0)
        return (self.weight * np.sqrt(unlabeled_share))[:, None]

    @cached_property
    def cohort_scale(self) -> Array:
        """`sqrt(w / N)`, or 0 for estimates of the cohort itself; (n, 1)."""
        return np.sqrt(self.weight / self.cohort_size)[:, None] * self.of_population

    def about_the_mean(self, total: Array) -> Array:
        return total - (self.weight @ total)[:, None]

    def shared_terms(self, influence: Influence) -> list[Array]:
        """Where clusters were labeled only in part, the cohort's terms lack most pairs of rows.

        Those pairs' covariance in what the unlabeled rows tell is taken from the labeled pairs.
        """
        if len(self.clusters) == len(self) or not self.of_population:
            return []
        pairs = self.clusters.pairs
        lacking = self.clusters.cohort_pairs - pairs(np.sqrt(self.weight / self.cohort_size))
        if lacking <= 0:
            return []
        residual = influence.residual - self.stratum_means(influence.residual)[:, self.stratum]
        imputed = self.weight[:, None] * (self.about_the_mean(influence.total) - residual)
        totals = self.by_cluster(imputed)
        alone = ratio((imputed**2).sum(axis=1), (totals**2).sum(axis=1), 1.0)[:, None]
        return [totals * np.sqrt(min(lacking / pairs(self.weight), 1) * np.maximum(1 - alone, 0))]

    def warnings(self, outcome: Array, large_sample: bool) -> list[str]:
        """What should make a reader wary; more does if any interval needs a `large_sample`."""
        found = []
        if len(self.clusters) < min(_FEW_CLUSTERS, len(self)):
            found.append(
                f"The labels fall in only {counted(len(self.clusters), 'cluster')}. With fewer "
                f"than {_FEW_CLUSTERS}, intervals may be too narrow. Label more clusters."
            )
        thin = (self.per_stratum < _FEW_IN_A_STRATUM) & (self.per_stratum < self.strata.sizes)
        if thin.any() and len(thin) > 1:
            found.append(
                f"Stratum {listed(self.strata.names[s] for s in np.flatnonzero(thin))} has fewer "
                f"than {_FEW_IN_A_STRATUM} labels, too few to measure its variance, so standard "
                "errors may be too small. Label more of it."
            )
        effective = float(self.effective(self.weight))
        cases, others = (float(self.effective(self.weight[outcome == y])) for y in (1, 0))
        few = effective < _FEW_EFFECTIVE_LABELS or min(cases, others) < _FEW_EFFECTIVE_OF_A_CLASS
        if few and large_sample:
            found.append(
                f"The effective number of labels is too small to trust the intervals: after "
                f"weighting, the {len(self):,} labels are worth {effective:.0f}, the cases "
                f"{cases:.0f} and the non-cases {others:.0f}. Label more rows, first in the "
                "strata with the largest weight."
            )
        return found
