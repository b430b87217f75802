"""Which patients a sum is over, and what the metrics need summed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from .._arrays import Array
from .._engine.blocks import Block
from .._metrics import PRECISION, Loss, Metric
from .ranking import Bins


@dataclass(frozen=True, eq=False)
class Scope:
    """What to sum. Scores above `threshold` are flagged. `bins` is None unless ranks are needed,
    and `group` is None for the whole cohort. `metrics` gives each one its form for these patients.
    """

    threshold: float
    metrics: dict[Metric, Metric]
    bins: Bins | None = None
    group: int | None = None

    @cached_property
    def losses(self) -> tuple[Loss, ...]:
        means = dict.fromkeys(mean for metric in self.metrics.values() for mean in metric.means)
        return tuple(mean for mean in means if isinstance(mean, Loss))

    @property
    def ranks(self) -> bool:
        return any(metric.uses_ranks for metric in self.metrics)

    @property
    def precision(self) -> bool:
        return any(PRECISION in metric.means for metric in self.metrics)

    def own(self, metric: Metric) -> Metric:
        """With a fraction of the means alone."""
        if metric.weighs_by_threshold:
            return replace(
                metric, fraction=partial(metric.fraction, self.bands[0].clip(0, 1 - 1e-15))
            )
        return self.metrics.get(metric, metric)

    @cached_property
    def bands(self) -> tuple[Array, Array]:
        """Their ends, `(low, high]`. The first band is the scores above the threshold."""
        low, high = (self.bins.low, self.bins.high) if self.bins else ([], [])
        return np.r_[self.threshold, low], np.r_[np.inf, high]

    def within(self, weights: Array, rows: Block) -> Array:
        return weights if self.group is None else weights * (rows.group == self.group)
