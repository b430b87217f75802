"""Inverse links `g`, from a linear predictor to a probability."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Array


@dataclass(frozen=True)
class Link:
    """`mean_of_negated(-eta)` overwrites its argument with `g(eta)`.

    Callers negate a few coefficients rather than every row, which spares the logit a pass.
    `slope(eta, mean)` is `g'(eta)`, and `linear(mean)` is the inverse of `g`.
    """

    mean_of_negated: Callable[[Array], Array]
    slope: Callable[[Array, Array], Array]
    linear: Callable[[Array], Array]
    slope_needs_eta: bool = True

    def mean(self, eta: Array) -> Array:
        return self.mean_of_negated(np.negative(eta))

    def mean_and_slope(self, negated: Array) -> tuple[Array, Array]:
        """`g(eta)` and `g'(eta)` from `-eta`, which is overwritten."""
        eta = np.negative(negated) if self.slope_needs_eta else negated
        mean = self.mean_of_negated(negated)
        return mean, self.slope(eta, mean)


def _logistic(negated: Array) -> Array:
    # Several times faster than scipy's expit; an overflow gives the right limit, 0.
    with np.errstate(over="ignore"):
        np.exp(negated, out=negated)
    negated += 1.0
    return np.divide(1.0, negated, out=negated)


def _logistic_slope(eta: Array, mean: Array) -> Array:
    slope = 1.0 - mean
    slope *= mean
    return slope


def _normal(negated: Array) -> Array:
    return special.ndtr(np.negative(negated, out=negated), out=negated)


def _normal_slope(eta: Array, mean: Array) -> Array:
    return np.exp(-0.5 * eta**2) / np.sqrt(2 * np.pi)


def _gompertz(negated: Array) -> Array:
    hazard = np.exp(np.minimum(-negated, 30.0))
    return np.negative(np.expm1(-hazard), out=negated)


def _gompertz_slope(eta: Array, mean: Array) -> Array:
    capped = np.minimum(eta, 30.0)
    return np.exp(capped - np.exp(capped))


def _gompertz_linear(mean: Array) -> Array:
    return np.log(-np.log1p(-mean))


LINKS = {
    "logit": Link(_logistic, _logistic_slope, special.logit, slope_needs_eta=False),
    "probit": Link(_normal, _normal_slope, special.ndtri),
    "cloglog": Link(_gompertz, _gompertz_slope, _gompertz_linear),
}
