"""Which rows of a large cohort matter most to folds and gradients, and so to its kept sample."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array
from .._engine.blocks import Block, Cohort
from .._study import Study

# Past this many rows for each label, a sample's error is small beside the labels' own.
_ROWS_FOR_A_LABEL = 200
# A model's scores are told apart in bands half a logit wide, out to 8 logits either way.
_BANDS, _BAND_WIDTH = 32, 0.5


def with_a_sample(study: Study, models: Callable[[], list[Array | None]]) -> Cohort:
    """The cohort, told how to draw its sample. `models` gives each rule's rough coefficients."""
    rows = max(len(study.sample), _ROWS_FOR_A_LABEL * len(study.design))
    return study.cohort.favouring(lambda: _Importance.of(study, models()), rows)


@dataclass(frozen=True)
class _Importance:
    """A row's importance averages 1. These reasons have equal shares of it:

    - plain chance;
    - for each rule, how rare the row's score is in its subgroup, which keeps flagged rows;
    - for each model, how far out the row's predictors lie, which keeps rare categories.
    """

    models: list[Array | None]
    thresholds: list[float]
    frequencies: list[Array]
    scales: Array

    @classmethod
    def of(cls, study: Study, models: list[Array | None]) -> _Importance:
        unscaled = cls(models, [cutoff.bound for cutoff in study.cutoffs], [], np.ones(1))
        kinds = len(study.reviews.groups.keys) * _BANDS
        counts = [np.bincount(kind, minlength=kinds) + 1 for kind in unscaled._kinds(study.sample)]
        unscaled = replace(unscaled, frequencies=counts)
        means = unscaled._reasons(study.sample).mean(axis=1)
        return replace(unscaled, scales=1 / (len(means) * means))

    def _kinds(self, block: Block) -> list[Array]:
        """For each rule, a number for each row's subgroup and band of scores."""
        bands = [
            inputs > threshold
            if coef is None
            else (coef @ inputs / _BAND_WIDTH + _BANDS / 2).clip(0, _BANDS - 1).astype(np.intp)
            for coef, inputs, threshold in zip(
                self.models, block.inputs, self.thresholds, strict=True
            )
        ]
        return [block.group * _BANDS + band for band in bands]

    def _reasons(self, block: Block) -> Array:
        pairs = zip(self.frequencies, self._kinds(block), strict=True)
        rarity = [1 / frequency[kind] for frequency, kind in pairs]
        distance = [np.einsum("ij,ij->j", x, x) for x in block.inputs if x.ndim == 2]
        return np.array([np.ones(len(block)), *rarity, *distance])

    def __call__(self, block: Block) -> Array:
        return self.scales @ self._reasons(block)
