"""Standard errors, intervals and p-values: the default's, and the paper's."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Array, finite, ratio
from .._design.influence import Influence
from .default import Bounds, interval, largest_move, terms, unseen_labels
from .statistic import Statistic
from .variance import Variances

Columns = dict[str, Array]

# How many degrees of freedom a coefficient's expected variance is worth, beside the observed one.
_PRIOR_FREEDOM = 10.0
# With fewer effective errors than this, the paper's procedure has seen none.
_FEWEST_EVENTS = 0.1
# A normal interval fails when one label is this many standard errors: it rests on about two.
_HEAVY_LABEL = 2 / 3


@dataclass(frozen=True)
class Intervals(ABC):
    variances: Variances
    level: float

    @abstractmethod
    def coefficients(self, influence: Influence) -> tuple[Array, Array]:
        """Their variances and degrees of freedom."""

    @abstractmethod
    def metric(self, statistic: Statistic, bounds: Bounds) -> Columns: ...

    @abstractmethod
    def difference(self, statistic: Statistic, bounds: Bounds) -> Columns:
        """Between two metrics that lie within `bounds`; with a p-value."""

    def fails(self, statistic: Statistic, columns: Columns) -> bool:
        """Whether one unseen label would break this interval."""
        return False

    def wald(self, estimate: Array, variance: Array, freedom: Array | float = np.inf) -> Columns:
        error = np.where(np.isnan(estimate), np.nan, np.sqrt(variance))
        margin = special.stdtrit(freedom, (1 + self.level) / 2) * error
        # Two identical rules differ by 0, give or take 0.
        distance = np.abs(estimate) / np.maximum(error, 1e-12)
        return {
            "estimate": estimate,
            "std_error": error,
            "conf_low": estimate - margin,
            "conf_high": estimate + margin,
            "p_value": 2 * special.stdtr(freedom, -distance),
        }


class BootstrapIntervals(Intervals):
    def coefficients(self, influence: Influence) -> tuple[Array, Array]:
        """When a few unlikely outcomes carry the variance, most samples see none of them. So the
        observed variance is raised toward the expected one, as far as it is unreliable.
        """
        of, risk = self.variances, self.variances.risk[:, None]
        parts = terms(of.design, influence)
        scale, cohort = of.design.labeling_scale**2, parts.cohort_variance
        squares = (parts.labeling**2).sum(axis=0)
        observed = squares.sum(axis=0) + cohort
        expected = scale[:, 0] @ of.expected_squares(influence, of.risk) + cohort
        effect = of.design.clusters.design_effect
        noise = (scale * influence.slope[0] ** 2) ** 2 * risk * (1 - risk) * (1 - 2 * risk) ** 2
        reliability = ratio(2 * expected**2, noise.sum(axis=0) * effect**3, np.inf)
        share = _PRIOR_FREEDOM / (_PRIOR_FREEDOM + reliability)
        # Satterthwaite's, from how unevenly the rows share the variance.
        freedom = ratio(2 * observed**2, (squares**2).sum(axis=0), np.inf)
        return observed + share * np.maximum(
            expected - observed, 0
        ), freedom + share * _PRIOR_FREEDOM

    def metric(self, statistic: Statistic, bounds: Bounds) -> Columns:
        columns = interval(statistic, self.level, bounds)
        del columns["p_value"]
        return columns

    def difference(self, statistic: Statistic, bounds: Bounds) -> Columns:
        return interval(statistic, self.level, (bounds[0] - bounds[1], bounds[1] - bounds[0]))


class PerturbationIntervals(Intervals):
    def coefficients(self, influence: Influence) -> tuple[Array, Array]:
        variance = terms(self.variances.design, influence).variance
        return variance, np.full(len(variance), np.inf)

    def _normal(self, statistic: Statistic, bounds: Bounds) -> Columns:
        design, influence = statistic.design, statistic.influence
        assert statistic.replicates is not None
        usable, replicates = np.isfinite(statistic.replicates), finite(statistic.replicates)
        count = usable.sum(axis=0)
        deviations = usable * (replicates - ratio(replicates.sum(axis=0), count, 0.0))
        resampled = ratio((deviations**2).sum(axis=0), count - 1, 0.0)
        # Perturbation holds the cohort fixed, and treats every stratum as infinite.
        covered = design.weight**2 @ self.variances.observed_squares(influence)
        left_out = np.maximum(terms(design, influence).variance - covered, 0.0)
        columns = self.wald(statistic.estimate, resampled + left_out)
        return columns | {end: columns[end].clip(*bounds) for end in ("conf_low", "conf_high")}

    def difference(self, statistic: Statistic, bounds: Bounds) -> Columns:
        return self._normal(statistic, (bounds[0] - bounds[1], bounds[1] - bounds[0]))

    def metric(self, statistic: Statistic, bounds: Bounds) -> Columns:
        columns, span = self._normal(statistic, bounds), bounds[1] - bounds[0]
        del columns["p_value"]
        if np.isinf(span):
            # The paper has no interval for an estimate that is infinite, or never varies.
            usable = np.isfinite(statistic.estimate) & (columns["std_error"] > 1e-12)
            default = BootstrapIntervals(self.variances, self.level)
            return columns if usable.all() else default.metric(statistic, bounds)
        # With no error seen the variance says nothing, and the number of labels stands in.
        share, error = (statistic.estimate - bounds[0]) / span, columns["std_error"]
        unseen = np.minimum(share, 1 - share) * statistic.support < _FEWEST_EVENTS
        normal = special.ndtri((1 + self.level) / 2)
        low, high = bounds[0] + span * _wilson(share, statistic.support, normal)
        wilson = {"std_error": np.maximum(error, (high - low) / (2 * normal))}
        return columns | {
            name: np.where(unseen | (error < 1e-12 * span), values, columns[name])
            for name, values in (wilson | {"conf_low": low, "conf_high": high}).items()
        }

    def fails(self, statistic: Statistic, columns: Columns) -> bool:
        move = largest_move(statistic, unseen_labels(statistic))
        return (move > _HEAVY_LABEL * columns["std_error"] + 1e-9)[0]


def _wilson(share: Array, count: Array | float, quantile: Array) -> Array:
    added = ratio(quantile**2, count)
    margin = np.sqrt(added * share * (1 - share) + added**2 / 4)
    low, high = (share + added / 2 + np.array([-margin, margin])) / (1 + added)
    return np.array([low.clip(0, share), high.clip(share, 1)])
