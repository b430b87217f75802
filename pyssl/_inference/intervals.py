"""Standard errors, intervals and p-values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._cohort.sampling import Labels
from .._numerics.arrays import Array, ratio
from .._options import Options
from .assessment import Measured
from .bootstrap import Multipliers, Tail
from .influence import (
    Influence,
    centred_in_strata,
    cohort_terms,
    expected_squares,
    sampling_scale,
    sum_of_squares,
    terms,
)

Columns = dict[str, Array]

# How many degrees of freedom a coefficient's expected variance is worth, beside the observed one.
_PRIOR_FREEDOM = 10.0
# With fewer effective errors than this, the paper's procedure has seen none.
_FEWEST_EVENTS = 0.1


@dataclass(frozen=True)
class Spread:
    variance: Array
    freedom: Array


@dataclass(frozen=True)
class Inference:
    """`risk` is each labeled row's held-out imputed risk."""

    labels: Labels
    options: Options
    risk: Array
    multipliers: Multipliers

    def _observed_squares(self, influence: Influence) -> Array:
        return (centred_in_strata(influence.residual, self.labels) ** 2).mean(axis=0)

    def spread(self, influence: Influence, replicates: Array | None = None) -> Spread:
        """Of a coefficient, or of anything under the paper's procedure."""
        labels, risk = self.labels, self.risk[:, None]
        squares, scale = self._observed_squares(influence), sampling_scale(labels) ** 2
        cohort = sum_of_squares(cohort_terms(influence, labels))
        observed = scale[:, 0] @ squares + cohort
        if self.options.variance == "perturbation":
            if replicates is not None:
                # Perturbation holds the cohort fixed, and treats every stratum as infinite.
                left_out = np.maximum(observed - labels.weight**2 @ squares, 0.0)
                resampled = np.ma.masked_invalid(replicates).var(axis=0, ddof=1).filled(0.0)
                observed = resampled + left_out
            return Spread(observed, np.full(len(observed), np.inf))
        # When a few unlikely outcomes carry the variance, most samples see none of them. The
        # observed variance is then raised toward the expected one, as far as it is unreliable.
        expected = scale[:, 0] @ expected_squares(influence, labels, self.risk) + cohort
        noise = (scale * influence.slope[0] ** 2) ** 2 * risk * (1 - risk) * (1 - 2 * risk) ** 2
        reliability = ratio(2 * expected**2, noise.sum(axis=0), np.inf)
        doubt = _PRIOR_FREEDOM / (_PRIOR_FREEDOM + reliability)
        variance = observed + doubt * np.maximum(expected - observed, 0.0)
        # Satterthwaite's, from how unevenly the rows share the variance.
        freedom = ratio(2 * observed**2, ((scale * squares) ** 2).sum(axis=0), np.inf)
        return Spread(variance, freedom + doubt * _PRIOR_FREEDOM)

    def by_stratum(self, influence: Influence) -> tuple[Array, Array]:
        """One label's variance in each stratum (strata, k), and the cohort's own variance (k,).

        Observed and expected squares count equally, and each stratum is lent half a case and
        half a non-case, so that one without cases keeps a spread.
        """
        labels = self.labels
        count = labels.per_stratum[labels.stratum]
        expected = expected_squares(influence, labels, (count * self.risk + 0.5) / (count + 1))
        shares = labels.membership * labels.weight
        shares /= shares.sum(axis=1, keepdims=True)
        within = shares @ (self._observed_squares(influence) + expected) / 2
        return within, sum_of_squares(cohort_terms(influence, labels))

    def wald(self, estimate: Array, spread: Spread) -> Columns:
        error = np.where(np.isnan(estimate), np.nan, np.sqrt(spread.variance))
        margin = special.stdtrit(spread.freedom, (1 + self.options.level) / 2) * error
        # Two identical rules differ by 0, give or take 0.
        distance = np.abs(estimate) / np.maximum(error, 1e-12)
        return {
            "estimate": estimate,
            "std_error": error,
            "conf_low": estimate - margin,
            "conf_high": estimate + margin,
            "p_value": 2 * special.stdtr(spread.freedom, -distance),
        }

    def difference(self, measured: Measured, bounds: tuple[float, float]) -> Columns:
        """Between two metrics that lie within `bounds`."""
        most = bounds[1] - bounds[0]
        if self.options.variance == "influence":
            return self._bootstrap(measured, (-most, most), tested=True)
        columns = self.wald(measured.estimate, self.spread(measured.influence, measured.replicates))
        return columns | {end: columns[end].clip(-most, most) for end in ("conf_low", "conf_high")}

    def bounded(self, measured: Measured, bounds: tuple[float, float]) -> Columns:
        if self.options.variance == "influence":
            return self._bootstrap(measured, bounds)
        spread, most = self.spread(measured.influence, measured.replicates), bounds[1]
        columns = self.wald(measured.estimate, spread)
        del columns["p_value"]
        share, variance = measured.estimate / most, spread.variance / most**2
        # With no error seen the variance says nothing, and the number of labels stands in.
        unseen = np.minimum(share, 1 - share) * measured.support < _FEWEST_EVENTS
        unseen |= variance < 1e-24
        normal = special.ndtri((1 + self.options.level) / 2)
        low, high = most * _wilson(share, measured.support, normal)
        low = np.where(unseen, low, np.maximum(columns["conf_low"], 0.0))
        high = np.where(unseen, high, np.minimum(columns["conf_high"], most))
        implied = np.maximum(columns["std_error"], (high - low) / (2 * normal))
        error = np.where(unseen, implied, columns["std_error"])
        return {**columns, "std_error": error, "conf_low": low, "conf_high": high}

    def _bootstrap(
        self, measured: Measured, bounds: tuple[float, float], tested: bool = False
    ) -> Columns:
        estimate, overfitting = measured.estimate, measured.overfitting_variance
        tails = []
        for side, bound in zip(measured.draws.sides, bounds, strict=True):
            draws = side.draw()
            if measured.coefficients:
                draws += self.multipliers.normal * np.sqrt(overfitting)
                # Each limit is that of the estimate or of the estimate less its bias, the outer.
                draws += side.sign * np.maximum(-side.sign * measured.bias, 0.0)
            # An upper limit is the lower limit of the negative.
            tails.append(Tail.of(-side.sign * draws, -side.sign * bound))
        low, high = (tail.quantile((1 - self.options.level) / 2) for tail in tails)
        error = np.sqrt((terms(measured.influence, self.labels) ** 2).sum(axis=0) + overfitting)
        undefined = 0 * estimate
        columns = {
            "estimate": estimate,
            "std_error": np.fmax(error, measured.draws.largest_move(estimate)) + undefined,
            "conf_low": low.clip(bounds[0], estimate),
            "conf_high": (-high).clip(estimate, bounds[1]),
        }
        if tested:
            share = tails[int(estimate[0] < 0)].share_up_to_zero()
            columns["p_value"] = np.minimum(2 * share, 1.0) + undefined
        return columns


def _wilson(share: Array, count: Array, quantile: Array) -> Array:
    pull = ratio(quantile**2, count)
    margin = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = (share + pull / 2 + np.array([-margin, margin])) / (1 + pull)
    return np.array([low.clip(0, share), high.clip(share, 1)])
