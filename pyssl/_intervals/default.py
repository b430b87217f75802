"""The default interval: a Bayesian bootstrap, with one unseen label in half of its draws.

The six steps are those of docs/methods.md. `interval` puts them together. A *side* is -1 for the
lower limit and 1 for the upper.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Array, finite, largest_first, ratio
from .._design.influence import Influence
from .._design.resampling import DRAWS
from .._design.sampling import SamplingDesign
from .statistic import Cells, Change, Means, SampledMeans, Statistic

Bounds = tuple[float, float]


def interval(statistic: Statistic, level: float, bounds: Bounds) -> dict[str, Array]:
    """The estimate, its standard error and limits, and the p-value for its first band being 0."""
    estimate, labels = statistic.estimate, unseen_labels(statistic)
    noise = overfitting_noise(statistic) + effect_of_coefficients(statistic)
    tails = []
    for side, values, bound in zip((-1, 1), recomputed(statistic, labels), bounds, strict=True):
        if statistic.coefficients:
            values += noise
        tails.append(Tail.of(values, side, bound))
    low, high = (tail.limit(level) for tail in tails)
    variance = terms(statistic.design, statistic.influence).variance
    error = np.sqrt(variance + overfitting_variance(statistic))
    error = np.fmax(error, largest_move(statistic, labels))
    p_value = np.minimum(2 * tails[int(estimate[0] < 0)].share_beyond_zero(), 1.0)
    return {
        "estimate": estimate,
        "std_error": np.where(np.isfinite(estimate), error, np.abs(estimate)),
        "conf_low": low.clip(bounds[0], estimate),
        "conf_high": high.clip(estimate, bounds[1]),
        "p_value": np.where(np.isnan(estimate), np.nan, p_value),
    }


# 1. Terms


@dataclass(frozen=True)
class Terms:
    """What each cluster adds to k estimates' errors, in the two phases; (repeats, clusters, k)."""

    labeling: Array
    cohort: Array

    @property
    def stacked(self) -> Array:
        return np.concatenate([self.labeling, self.cohort]).reshape(-1, self.cohort.shape[-1])

    @property
    def cohort_variance(self) -> Array:
        return (self.cohort**2).sum(axis=(0, 1))

    @property
    def variance(self) -> Array:
        return (self.labeling**2).sum(axis=(0, 1)) + self.cohort_variance

    @property
    def covariance(self) -> Array:
        return self.stacked.T @ self.stacked


def terms(design: SamplingDesign, influence: Influence) -> Terms:
    """For a labeled row with weight w, total influence t and residual influence r:

        labeling:  w (r - mean of r in its stratum) sqrt((1 - 1 / (N w)) n_s / (n_s - 1))
        cohort:    (t - mean of t) sqrt(w / N)

    Their squares sum to the two-phase variance. Repeats of cross-validation share that sum equally.
    """
    labeling = design.by_cluster(design.labeling_scale * design.centred(influence.residual))
    cohort = design.by_cluster(design.cohort_scale * design.about_the_mean(influence.total))
    cohort = np.concatenate([cohort, *design.shared_terms(influence)])
    share = len(influence.total) ** -0.5
    return Terms(share * labeling, share * cohort)


# 2. Draws

# Among the draws, the name of the errors in a model's coefficients.
_COEFFICIENTS = "coefficients"


def draws(means: SampledMeans) -> Means:
    """The means in each draw: `centre + sum (E - 1) term`, with a standard exponential E a term."""
    if not means.drawn:
        influences = dict(means.influence)
        if means.coefficients is not None:
            influences[_COEFFICIENTS] = means.coefficients
        together = terms(means.design, Influence.side_by_side(list(influences.values())))
        ends = np.cumsum([one.total.shape[-1] for one in influences.values()])
        columns = np.split(means.design.multipliers @ together.stacked, ends[:-1], axis=1)
        errors = dict(zip(influences, columns, strict=True))
        means.drawn.update(errors | means.with_errors({k: errors[k] for k in means.influence}))
    return means.drawn


# 3. One unseen label

# Its weight in each draw: a standard exponential's quantiles in the first half, and then 0.
_WITH_LABEL, _WITHOUT_LABEL = slice(DRAWS // 2), slice(DRAWS // 2, None)
UNSEEN_WEIGHTS = np.maximum(-np.log((np.arange(DRAWS) + 0.5) / (DRAWS / 2)), 0.0)
# Its effect is worked out at these whole weights, and interpolated between them.
_KNOTS = np.arange(1.0, np.ceil(UNSEEN_WEIGHTS.max()) + 1)
_INTERPOLATION = np.maximum(1 - np.abs(UNSEEN_WEIGHTS[_WITH_LABEL] - _KNOTS[:, None]), 0.0)
# Gains are compared to this many decimals, so that rounding error never decides between equals.
_GAIN_DIGITS = 13
# So many cells nearly always hold all the weight, which spares sorting the rest.
_USUALLY_ENOUGH = 320


@dataclass(frozen=True)
class UnseenLabel:
    """Where it goes in each band: to these outcomes and cells (k, bands), the best first.

    `shares` (knots, k, bands) is how much of the cohort it takes from each, at each whole weight.
    """

    outcome: Array
    cell: Array
    shares: Array

    @classmethod
    def placed(cls, cells: Cells, gain: Array) -> UnseenLabel:
        """Fills the cells whose `gain` (outcomes, cells, bands) is over 0, the largest first.

        A cell gives no more patients than it has, and the rest of the weight goes to the next.
        """
        best = gain.max(axis=0)
        best *= (cells.weight * (cells.capacity > 0))[:, None]
        for count in (min(_USUALLY_ENOUGH, len(best) // 6 + 1), len(best)):
            order, gains = largest_first(best, count, _GAIN_DIGITS)
            capacity = cells.capacity[order] * gains
            filled = capacity.cumsum(axis=0) - capacity
            if ((filled[-1] >= _KNOTS[-1]) | ~gains[-1]).all():
                break
        used = max(((filled < _KNOTS[-1]) & (capacity > 0)).any(axis=1).sum(), 1)
        cell = order[:used]
        labels = np.minimum(
            (_KNOTS[:, None, None] - filled[:used]).clip(0, np.inf), capacity[:used]
        )
        # Of equal outcomes the last is taken, which for a yes-or-no outcome is a case.
        reverse = gain[::-1, cell, np.arange(cell.shape[1])]
        return cls(len(gain) - 1 - reverse.argmax(axis=0), cell, labels * cells.weight[cell])

    def _at_knots(self, unseen: Array, knots: slice = slice(None)) -> Array:
        _, cells, bands = unseen.shape
        taken = unseen.take((self.outcome * cells + self.cell) * bands + np.arange(bands))
        return np.einsum("lkb,kb->lb", self.shares[knots], taken)

    def once(self, unseen: Array) -> Array:
        """The change in a mean from one whole label, (1, bands)."""
        return self._at_knots(unseen, slice(1))

    def in_each_draw(self, unseen: Array) -> Array:
        """The change in a mean in each draw that has the label, (draws, bands)."""
        return (self._at_knots(unseen).T @ _INTERPOLATION).T


def unseen_labels(statistic: Statistic) -> list[UnseenLabel]:
    """For each side, the label that would move the estimate furthest that way."""
    effect = statistic.unseen_effect()
    return [UnseenLabel.placed(statistic.cells, side * effect) for side in (-1, 1)]


def largest_move(statistic: Statistic, labels: list[UnseenLabel]) -> Array:
    """How far one whole unseen label could move the estimate."""
    lower, upper = (statistic.moved(label.once)[0] - statistic.estimate for label in labels)
    return np.fmax(np.abs(lower), np.abs(upper))


# 4. The metric


def recomputed(statistic: Statistic, labels: list[UnseenLabel]) -> list[Array]:
    """For each side, the statistic itself in each draw. The sides share the draws with no label."""

    def values(which: slice, change: Change) -> Array:
        return statistic.at(lambda means, name: draws(means)[name][which], change)

    without = values(_WITHOUT_LABEL, lambda _: 0.0)
    return [np.concatenate([values(_WITH_LABEL, one.in_each_draw), without]) for one in labels]


def overfitting_variance(statistic: Statistic) -> Array:
    """`2 optimism^2 / p + levelling^2`: the error in the two corrections of a fitted model.

    Overfitting varies as a chi-square does, and its correction does not. Levelling is a rough
    correction, so its own size counts as its standard error.
    """
    optimism, levelling = (
        finite(np.atleast_1d(one)) for one in (statistic.optimism, statistic.levelling)
    )
    return ratio(2 * optimism**2, statistic.coefficients, 0.0) + levelling**2


def overfitting_noise(statistic: Statistic) -> Array | float:
    if not statistic.coefficients:
        return 0.0
    return np.outer(np.sqrt(overfitting_variance(statistic)), statistic.design.multipliers.normal).T


# 5. The coefficients


def effect_of_coefficients(statistic: Statistic) -> Array | float:
    """`gradient' (error in the coefficients)` in each draw, which is the paper's Theorem 2.

    The unseen label acts through the same gradient, in steps 3 and 4. Where the model would absorb
    that label this narrows the interval, and where it would flatten the model this widens it.
    """
    return sum(
        part.sign * (part.gradient.T @ draws(part.means)[_COEFFICIENTS].T).T
        for part in statistic.parts
        if part.gradient is not None
    )


# 6. Limits

_NORMAL_SCORES = special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
# Stands for infinity, which cannot be interpolated.
_HUGE = 1e100
# A difference this small is rounding error.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Tail:
    """One side's draws (draws, bands), as a curve of their order against normal scores.

    Past the last draw it goes on in a straight line. Limits and p-values are read from this one
    curve, and so agree at every level. The upper side is held as the lower side of its negative.
    """

    values: Array
    side: int

    @classmethod
    def of(cls, values: Array, side: int, bound: float) -> Tail:
        """A draw that is past this side's `bound`, or undefined, counts as the bound.

        The `values` are overwritten.
        """
        values *= -side
        return cls(np.fmax(values, max(-side * bound, -_HUGE), out=values), side)

    def _outermost(self, count: int) -> Array:
        self.values.partition(count - 1, axis=0)
        return np.minimum(np.sort(self.values[:count], axis=0), _HUGE)

    @property
    def _slope(self) -> Array:
        outer_half = self._outermost(DRAWS // 2 + 1)
        return (outer_half[-1] - outer_half[0]) / -_NORMAL_SCORES[0]

    def limit(self, level: float) -> Array:
        score = special.ndtri((1 - level) / 2)
        rank, part = divmod(np.interp(score, _NORMAL_SCORES, np.arange(DRAWS)), 1)
        outer, inner = self._outermost(int(rank) + 2)[-2:]
        limit = (1 - part) * outer + part * inner
        if score < _NORMAL_SCORES[0]:
            limit += (score - _NORMAL_SCORES[0]) * self._slope
        return -self.side * np.where(np.abs(limit) < _HUGE**0.5, limit, np.copysign(np.inf, limit))

    def share_beyond_zero(self) -> Array:
        """The share of the curve that lies on the outer side of 0, in the first band."""
        ordered = np.minimum(np.sort(self.values[:, 0]), _HUGE)
        if ordered[0] > _NEGLIGIBLE:
            slope = max(Tail(ordered[:, None].copy(), self.side)._slope[0], 1 / _HUGE)
            return special.ndtr(_NORMAL_SCORES[:1] - ordered[0] / slope)
        return special.ndtr(np.interp([_NEGLIGIBLE], ordered, _NORMAL_SCORES))
