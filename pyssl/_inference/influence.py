"""Influence functions, and the variance that the two-phase design gives them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._cohort.sampling import Labels
from .._numerics.arrays import Array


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

    def map(self, change: Callable[[Array], Array]) -> Influence:
        return Influence(change(self.total), change(self.residual), change(self.slope))

    def __add__(self, other: Influence) -> Influence:
        return Influence(
            self.total + other.total, self.residual + other.residual, self.slope + other.slope
        )

    def __sub__(self, other: Influence) -> Influence:
        return self + other.map(np.negative)

    def over_repeats(self) -> Influence:
        return self.map(lambda part: part.mean(axis=0, keepdims=True))


def stratum_means(values: Array, labels: Labels) -> Array:
    """Weighted, (strata, k). A lone label's counts as 0, or it would leave no deviation."""
    shares = labels.membership * labels.weight
    several = (labels.per_stratum > 1)[:, None]
    return (several * shares / shares.sum(axis=1, keepdims=True)) @ values


def centred_in_strata(values: Array, labels: Labels) -> Array:
    """Deviations whose mean square is unbiased."""
    count = labels.per_stratum[labels.stratum, None]
    deviations = values - stratum_means(values, labels)[..., labels.stratum, :]
    return deviations * np.sqrt(count / np.maximum(count - 1, 1))


def sampling_scale(labels: Labels) -> Array:
    """Each row's weight, less the finite-population correction; (n, 1)."""
    unlabeled_share = np.maximum(1 - 1 / (labels.weight * labels.cohort_size), 0.0)
    return (labels.weight * np.sqrt(unlabeled_share))[:, None]


def sampling_terms(influence: Influence, labels: Labels) -> Array:
    """Their squares sum to the variance from labeling only some of the cohort."""
    return sampling_scale(labels) * centred_in_strata(influence.residual, labels)


def cohort_terms(influence: Influence, labels: Labels) -> Array:
    """Their squares sum to the variance from the cohort being itself a sample."""
    centred = influence.total - (labels.weight @ influence.total)[:, None]
    return np.sqrt(labels.weight / labels.cohort_size)[:, None] * centred


def terms(influence: Influence, labels: Labels) -> Array:
    """(rows, k), with `terms.T @ terms` the covariance averaged over repeats."""
    both = np.concatenate([sampling_terms(influence, labels), cohort_terms(influence, labels)])
    return both.reshape(-1, both.shape[-1]) / np.sqrt(len(influence.total))


def covariance(influence: Influence, labels: Labels) -> Array:
    rows = terms(influence, labels)
    return rows.T @ rows


def sum_of_squares(values: Array) -> Array:
    """Summed over rows and averaged over repeats."""
    return np.einsum("rnk,rnk->k", values, values) / len(values)


def expected_squares(influence: Influence, labels: Labels, risk: Array) -> Array:
    """Each row's squared centred residual, averaged over its outcome at the imputed `risk`.

    Unlike the observed square, this does not vanish when a stratum happens to show no error.
    """
    expected = influence.residual + influence.slope * (risk - labels.outcome)[:, None]
    spread = influence.slope**2 * (risk * (1 - risk))[:, None]
    return (centred_in_strata(expected, labels) ** 2 + spread).mean(axis=0)
