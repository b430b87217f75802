"""Folds and bootstrap draws, as rows of weights over the labeled rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Array

DRAWS = 2_000
# Past this many, labels share multipliers at random, which keeps memory bounded.
_MOST_MULTIPLIERS = 2_500


@dataclass(frozen=True)
class Folds:
    """Fit 0 uses all the labels; fit `1 + repeat * count + fold` leaves that fold out.

    `held_out_by` (repeats, n) is the fit that leaves each row out. `training` and `testing`
    (fits, n) multiply the design weights; a held-out row counts `count` times, so the folds
    average to the whole.
    """

    count: int
    held_out_by: Array
    training: Array
    testing: Array

    @classmethod
    def draw(
        cls, stratum: Array, cluster: Array, count: int, repeats: int, rng: np.random.Generator
    ) -> Folds:
        """A cluster stays whole, and counts in the stratum of its first row."""
        home = stratum[np.unique(cluster, return_index=True)[1]]
        # Dealing a shuffle, stratum by stratum, balances the folds within and across strata.
        order = np.argsort(home + rng.random((repeats, len(home))), axis=1)
        fold = np.argsort(order, axis=1).take(cluster, axis=1) % count
        held_out_by = 1 + count * np.arange(repeats)[:, None] + fold
        left_out = np.zeros((1 + count * repeats, len(stratum)))
        left_out[held_out_by, np.arange(len(stratum))] = 1.0
        testing = count * left_out
        testing[0] = 1.0
        return cls(count, held_out_by, 1.0 - left_out, testing)

    @property
    def apparent_share(self) -> float:
        """The paper's `omega = K / (2K - 1)`, at which the two estimates' biases cancel."""
        return self.count / (2 * self.count - 1)

    def held_out(self, values: Array) -> Array:
        """From each fit's values (fits, n) to those of the fits that left the row out."""
        return values[self.held_out_by, np.arange(values.shape[1])]


def draw_perturbations(seed: np.random.SeedSequence, cluster: Array, count: int) -> Array | None:
    """The paper's G, (count, n), with mean 1 and variance 1."""
    if not count:
        return None
    shape = count, cluster.max() + 1
    return 4 * np.random.default_rng(seed).beta(0.5, 1.5, shape).take(cluster, axis=1)


@dataclass(frozen=True)
class Multipliers:
    """Centred standard exponential weights for `count` clusters, and one normal for each draw."""

    seed: np.random.SeedSequence
    count: int

    @cached_property
    def _drawn(self) -> tuple[Array, Array, Array]:
        rng = np.random.default_rng(self.seed)
        weights = rng.standard_exponential((min(self.count, _MOST_MULTIPLIERS), DRAWS))
        weights -= weights.mean(axis=1, keepdims=True)
        return weights, rng.standard_normal((DRAWS, 1)), rng.permutation(self.count)

    @property
    def normal(self) -> Array:
        return self._drawn[1]

    def __matmul__(self, terms: Array) -> Array:
        """From the terms of each phase (phases * count, k) to their weighted sums, (draws, k)."""
        weights, _, shuffle = self._drawn
        # The phases go side by side, so that one product reads the weights once.
        phases = np.split(terms, len(terms) // self.count)
        terms = np.hstack(phases)
        if self.count > len(weights):
            starts = np.arange(len(weights)) * self.count // len(weights)
            terms = np.add.reduceat(terms[shuffle], starts)
        sums, used = np.zeros((terms.shape[1], DRAWS)), terms.any(axis=0)
        sums[used] = terms.T[used] @ weights
        first, *others = np.split(sums, len(phases))
        # The phases are independent, so the cohort's terms take the weights of another draw.
        for lag, part in enumerate(others, 1):
            first += np.roll(part, lag, axis=1)
        return first.T
