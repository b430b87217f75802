"""Each patient's risk, from a score and a guessed sensitivity and PPV."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from .._accuracy.ranking import quantiles
from .._arrays import Array
from .._data.cutoffs import Cutoff
from .._data.scores import ScoreColumn
from .._errors import InputError

# Probabilities are clipped this close to 0 and 1. No model is fitted here, so the margin can be
# tiny.
_MARGIN = 1e-8
_STEEPEST = 50.0
_QUANTILES = 2_000


def guessed_risk(
    score: Array, column: ScoreColumn, cutoff: Cutoff, sensitivity: float, ppv: float
) -> Array:
    """Each row's risk, such that the rule has this sensitivity and PPV.

        risk = expit(intercept + slope * logit(score))

    The mean risk must be `ppv` among the flagged rows, and `missed cases / rows` among the rest.
    For a given slope, each side determines its own intercept. The slope is chosen to make the two
    equal. If no slope from 0 to `_STEEPEST` does, the curve has a step at the threshold.
    """
    flagged, predictor = score > cutoff.bound, column.as_logit(score, _MARGIN)
    missed = ppv * flagged.sum() * (1 / sensitivity - 1)
    if missed >= (~flagged).sum():
        raise InputError(
            f"A sensitivity of {sensitivity:g} and a PPV of {ppv:g} would need {missed:,.0f} cases "
            f"among the {(~flagged).sum():,} rows that '{column.name}' does not flag. Guess again."
        )
    above, below = (quantiles(predictor[side], _QUANTILES) for side in (flagged, ~flagged))

    def intercepts(slope: float) -> tuple[float, float]:
        return _intercept(slope * above, ppv), _intercept(slope * below, missed / (~flagged).sum())

    def step(slope: float) -> float:
        return float(np.subtract(*intercepts(slope)))

    if step(0) <= 0:
        slope = 0.0
    elif step(_STEEPEST) >= 0:
        slope = _STEEPEST
    else:
        slope = brentq(step, 0, _STEEPEST)
    return expit(slope * predictor + np.where(flagged, *intercepts(slope)))


def _intercept(logits: Array, mean_risk: float) -> float:
    """The shift `a` that solves `mean(expit(logits + a)) = mean_risk`."""
    low, high = logit(mean_risk) - logits.max() - 1, logit(mean_risk) - logits.min() + 1
    return brentq(lambda shift: expit(logits + shift).mean() - mean_risk, low, high)
