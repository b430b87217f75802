"""Solves `sum of weight * x (response - mean) = 0`, in which every row counts in both versions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit

from .._arrays import Array, summed
from .._engine.blocks import Block, Cohort
from .._numerics.newton import newton
from .model import Versions

# For each link: the mean at a linear predictor, and the derivative of that, from the mean.
LINKS: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "logit": (expit, lambda mean: mean * (1 - mean)),
    "log": (lambda linear: np.exp(np.minimum(linear, 100.0)), np.positive),
    "identity": (np.positive, np.ones_like),
}
# A fit with no solution moves by about 1 an iteration, and never stops.
_ITERATIONS = 30
_TOLERANCE = 1e-5
# Below this share of its largest eigenvalue, the information says nothing of some direction.
_SINGULAR = 1e-10

# From a block to each row's weight as a non-case and as a case, (2, rows).
Weights = Callable[[Block], Array]


@dataclass(frozen=True)
class Root:
    """`information` is minus the equations' derivative. `heading` is where a fit without a solution
    was going, and None if it has one. If the equations are flat that way, any value solves them.
    """

    coef: Array
    information: Array
    heading: Array | None = None
    is_flat: bool = False


def residuals(link: str, versions: Versions, coef: Array) -> Array:
    """The response less its mean, (2, rows)."""
    return versions.response - LINKS[link][0](coef @ versions.columns + versions.offset)


def sums(link: str, weights: Weights, coef: Array, block: Block) -> list[Array]:
    """The equations' value on one block, and their information."""
    versions, (mean_of, slope_of) = Versions.of(block.inputs[-1]), LINKS[link]
    mean, weight = mean_of(coef @ versions.columns + versions.offset), block.counted(weights(block))
    parts = zip(
        versions.columns, weight * (versions.response - mean), weight * slope_of(mean), strict=True
    )
    values, informations = zip(*((x @ r, summed(x * v, x.T)) for x, r, v in parts), strict=True)
    return [np.add(*values), np.add(*informations)]


def over_cohort(cohort: Cohort, link: str, weights: Weights, coef: Array) -> list[Array]:
    return cohort.mean(partial(sums, link, weights, coef))


def solve(
    equations: Callable[[Array], list[Array]], start: Array, ridge: Array | float = 0
) -> Root:
    """Some weights may be negative, so a root counts only if its information is positive."""
    information = np.empty(0)

    def penalised(coef: Array, _: Array) -> tuple[Array, Array]:
        nonlocal information
        value, information = equations(coef[0])
        information = information + ridge * np.eye(len(start))
        # Steps along the absolute curvature always go toward a root, if there is one.
        curvature, axes = np.linalg.eigh(information)
        curvature = np.maximum(np.abs(curvature), _SINGULAR**1.5 * np.abs(curvature).max())
        return (value - ridge * (coef[0] - start))[None], ((axes * curvature) @ axes.T)[None]

    found = newton(penalised, start[None], iterations=_ITERATIONS, tolerance=_TOLERANCE)
    curvature, axes = np.linalg.eigh(information)
    if not found.converged[0]:
        return Root(found.coef[0], information, found.step[0])
    if curvature[0] <= _SINGULAR * curvature[-1]:
        return Root(found.coef[0], information, axes[:, 0], is_flat=True)
    return Root(found.coef[0], information)
