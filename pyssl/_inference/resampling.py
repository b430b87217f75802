"""Folds and perturbations, as rows of weights over the labeled rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import _limits
from .._cohort.sampling import Labels
from .._errors import InputError
from .._numerics.arrays import Array
from .._options import Options
from .bootstrap import Multipliers


@dataclass(frozen=True)
class Resampling:
    """Fit 0 uses all the labels; fit `1 + repeat * folds + fold` leaves that fold out.

    `held_out_by` (repeats, n) is the fit that leaves each row out. `training` and `testing`
    (fits, n) multiply the design weights; a held-out row counts `folds` times, so the folds
    average to the whole. `perturbations` (resamples, n) is the paper's G.
    """

    held_out_by: Array
    training: Array
    testing: Array
    perturbations: Array | None
    multipliers: Multipliers

    @classmethod
    def draw(cls, labels: Labels, options: Options) -> Resampling:
        count, folds, repeats = len(labels), options.folds, options.repeats
        perturbed = options.variance == "perturbation"
        if folds > count:
            raise InputError(f"folds is {folds}, but there are only {count} labels. Lower it.")
        if count * (folds * repeats + perturbed * options.resamples) > _limits.WEIGHT_CELLS:
            raise InputError(
                f"{count:,} labels times this many folds, repeats and resamples is past the "
                f"limit of {_limits.WEIGHT_CELLS:,}. Lower repeats or resamples."
            )
        *seeds, bootstrap_seed = np.random.SeedSequence(options.seed).spawn(3)
        fold_stream, perturbation_stream = map(np.random.default_rng, seeds)
        # Dealing a shuffle, stratum by stratum, balances the folds within and across strata.
        order = np.argsort(labels.stratum + fold_stream.random((repeats, count)), axis=1)
        fold = np.argsort(order, axis=1) % folds
        held_out_by = 1 + folds * np.arange(repeats)[:, None] + fold
        left_out = np.zeros((1 + folds * repeats, count))
        left_out[held_out_by, np.arange(count)] = 1.0
        testing = folds * left_out
        testing[0] = 1.0
        perturbations = None
        if perturbed:
            perturbations = 4 * perturbation_stream.beta(0.5, 1.5, (options.resamples, count))
        multipliers = Multipliers(bootstrap_seed, count)
        return cls(held_out_by, 1.0 - left_out, testing, perturbations, multipliers)

    def held_out(self, values: Array) -> Array:
        """From each fit's values (fits, n) to those of the fits that never saw the row."""
        return values[self.held_out_by, np.arange(values.shape[1])]


def fix_stratum_totals(multipliers: Array, labels: Labels) -> Array:
    """Rescale perturbations so that each stratum keeps its size, as the design does."""
    shares = labels.membership * labels.weight
    drift = (multipliers @ shares.T) / shares.sum(axis=1)
    # A lone label would lose all of its variance.
    drift[:, labels.per_stratum == 1] = 1.0
    return multipliers / drift[:, labels.stratum]
