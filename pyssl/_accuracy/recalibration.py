"""The calibration slope and intercept: coefficients of a logistic regression on the score's logit.

With `z = (1, logit p)`, or just 1, they solve `E[z (y - expit(logit p + b'z))] = 0`. About the
labeled rows' own solution b0, that is

    E[z (expit(logit p + b'z) - expit(logit p + b0'z))] = E[z (y - expit(logit p + b0'z))].

The right side is a mean like any other. The left needs only the distribution of the scores.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit, logit

from .._arrays import Array, finite, inverse_times
from .._metrics import SIZE, Loss, Metric
from .._numerics.links import LINKS
from .._numerics.regression import regress

_LOGIT = LINKS["logit"]
# The scores are summed up in this many bins of equal width, cut again at as many quantiles.
_BINS = 16


def _logit(score: Array) -> Array:
    """A score of 0 or 1 stops at the precision of the numbers, as it does in the log loss."""
    least = np.finfo(score.dtype).eps
    return logit(score.clip(least, 1 - least))


def _residual(outcome: int, power: int, pilot: Array, score: Array) -> Array:
    x = _logit(score)
    return x**power * (outcome - expit(x + np.polyval(pilot[::-1], x)))


@dataclass(frozen=True)
class _Equations:
    """`columns` (terms, bins) are z in each bin, which has this `share` and `offset` at b0."""

    columns: Array
    share: Array
    offset: Array
    value: float

    @classmethod
    def of(cls, x: Array, pilot: Array, value: float) -> _Equations:
        x = np.sort(x)
        risk = expit(x + np.polyval(pilot[::-1], x))
        information, even = np.cumsum(risk * (1 - risk)), np.linspace(0, 1, _BINS + 1)[1:-1]
        by_information = x[np.searchsorted(information, even * information[-1])]
        bins = np.searchsorted(np.unique(np.r_[x[0] + even * np.ptp(x), by_information]), x)
        rows = np.bincount(bins)
        centres = np.bincount(bins, x)[rows > 0] / rows[rows > 0]
        columns = centres ** np.arange(len(pilot))[:, None]
        return cls(columns, rows[rows > 0] / len(x), centres + pilot @ columns, value)

    def __call__(self, size: Array, *residuals: Array) -> tuple[Array, Array]:
        """Infinite where no coefficients fit. An imaginary part is carried to first order."""
        with np.errstate(divide="ignore", invalid="ignore"):
            right = finite(np.array(np.broadcast_arrays(*residuals)) / size)
        shape, right = right.shape[1:], right.reshape(len(residuals), -1).T
        risk = expit(self.offset)
        spread = risk * (1 - risk)
        unit = inverse_times((self.columns * self.share * spread) @ self.columns.T, self.columns)
        # Outcomes for the bins whose residuals have the wanted means.
        outcome = risk + spread * (right.real @ unit.T)
        weights = np.broadcast_to(self.share, outcome.shape)
        found = regress(
            self.columns,
            outcome,
            weights,
            _LOGIT,
            offset=self.offset,
            iterations=20,
            tolerance=1e-3,
        )
        change = np.where(
            found.converged, found.coef[:, -1], np.copysign(np.inf, found.coef[:, -1])
        )
        if np.iscomplexobj(right):
            change = change + 1j * right.imag @ ((unit.T * self.share * spread) @ unit)[-1]
        return self.value + change.reshape(shape), (size.real > 0) * np.ones(shape)


def localised(
    metric: Metric, labeled: Array, outcome: Array, weight: Array, sampled: Array
) -> Metric:
    """The metric as a function of means, for these scores of the labeled rows and of the cohort."""
    terms, x = metric.recalibration_terms, _logit(labeled)
    cases, others = x[outcome == 1], x[outcome == 0]
    defined = len(cases) and len(others)
    if defined and terms > 1:
        defined = cases.min() < others.max() and others.min() < cases.max()
    if defined:
        columns, weights = x ** np.arange(terms)[:, None], weight[None]
        # From a flat line, where no row's risk is near 0 or 1.
        start = np.array([0.0, -1.0])[:terms]
        found = regress(columns, outcome, weights, _LOGIT, offset=x, start=start, iterations=200)
        defined = found.converged[0]
    if not defined:
        return replace(metric, fraction=lambda size: (np.nan * size, size))
    pilot = found.coef[0]
    losses = [
        Loss(partial(_residual, 1, power, pilot), partial(_residual, 0, power, pilot), signed=True)
        for power in range(terms)
    ]
    # The offset holds a slope of 1.
    value = pilot[-1] + (terms > 1)
    scores = _logit(sampled) if len(sampled) > len(labeled) else np.r_[x, _logit(sampled)]
    return replace(metric, means=(SIZE, *losses), fraction=_Equations.of(scores, pilot, value))
