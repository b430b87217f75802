"""Standard errors, intervals and p-values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._cohort.sampling import Labels
from .._numerics.arrays import Array, ratio
from .._options import Options
from .assessment import Measured
from .influence import (
    Influence,
    centred_in_strata,
    cohort_terms,
    expected_squares,
    sampling_scale,
    sum_of_squares,
)

# How many degrees of freedom the expected variance is worth, beside the observed one.
_PRIOR_FREEDOM = 10.0
_FEWEST_EVENTS = 0.1


@dataclass(frozen=True)
class Spread:
    variance: Array
    freedom: Array

    def quantile(self, level: float) -> Array:
        return special.stdtrit(self.freedom, (1 + level) / 2)


@dataclass(frozen=True)
class Inference:
    """`risk` is each labeled row's held-out imputed risk."""

    labels: Labels
    options: Options
    risk: Array

    def _observed_squares(self, influence: Influence) -> Array:
        return (centred_in_strata(influence.residual, self.labels) ** 2).mean(axis=0)

    def spread(self, influence: Influence, replicates: Array | None = None) -> Spread:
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

    def _spread_of(self, measured: Measured) -> Spread:
        spread = self.spread(measured.influence, measured.replicates)
        if self.options.variance == "perturbation":
            return spread
        return Spread(spread.variance + measured.overfitting_variance, spread.freedom)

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

    def wald(self, estimate: Array, spread: Spread) -> dict[str, Array]:
        error = np.where(np.isnan(estimate), np.nan, np.sqrt(spread.variance))
        margin = spread.quantile(self.options.level) * error
        # Two identical rules differ by 0, give or take 0.
        distance = np.abs(estimate) / np.maximum(error, 1e-12)
        return {
            "estimate": estimate,
            "std_error": error,
            "conf_low": estimate - margin,
            "conf_high": estimate + margin,
            "p_value": 2 * special.stdtr(spread.freedom, -distance),
        }

    def difference(self, measured: Measured, most: float) -> dict[str, Array]:
        columns = self.wald(measured.estimate, self._spread_of(measured))
        return columns | {end: columns[end].clip(-most, most) for end in ("conf_low", "conf_high")}

    def bounded(self, measured: Measured, most: float) -> dict[str, Array]:
        """For a metric between 0 and `most`: Wilson's interval, or the paper's normal one."""
        spread = self._spread_of(measured)
        columns = self.wald(measured.estimate, spread)
        del columns["p_value"]
        share, variance = measured.estimate / most, spread.variance / most**2
        # With no error seen the variance says nothing, and the number of labels stands in.
        unseen = np.minimum(share, 1 - share) * measured.support < _FEWEST_EVENTS
        unseen |= variance < 1e-24
        count = np.where(unseen, measured.support, ratio(share * (1 - share), variance))
        normal = special.ndtri((1 + self.options.level) / 2)
        quantile = np.where(unseen, normal, spread.quantile(self.options.level))
        low, high = most * _wilson(share, count, quantile)
        if self.options.variance == "perturbation":
            low = np.where(unseen, low, np.maximum(columns["conf_low"], 0.0))
            high = np.where(unseen, high, np.minimum(columns["conf_high"], most))
        implied = np.maximum(columns["std_error"], (high - low) / (2 * normal))
        error = np.where(unseen, implied, columns["std_error"])
        return {**columns, "std_error": error, "conf_low": low, "conf_high": high}


def _wilson(share: Array, count: Array, quantile: Array) -> Array:
    pull = ratio(quantile**2, count)
    margin = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = (share + pull / 2 + np.array([-margin, margin])) / (1 + pull)
    return np.array([low.clip(0, share), high.clip(share, 1)])
