"""Metrics over a grid of thresholds, and calibration."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._numerics.arrays import Array, ratio
from .assessment import Measurement
from .intervals import Inference
from .metrics import metric_named
from .ranking import EVEN_EDGES, EVEN_STEPS, Bins

_CURVE_METRICS = ("sensitivity", "specificity", "ppv", "npv", "f1", "omr")
_MOST_EDGES = 2_000


def _quantiles(scores: Array, count: int) -> Array:
    return np.quantile(scores, np.linspace(0, 1, count + 1), method="inverted_cdf")


@dataclass(frozen=True)
class Grid:
    """Thresholds, and the cuts between tenths of the cohort by score. All are edges of bins."""

    thresholds: Array
    cuts: Array
    edges: Array
    even: bool

    @classmethod
    def of(cls, sampled: Array, labeled: Array | None) -> Grid:
        """From a sample of scores; `labeled` are the labeled rows' own, if the score is fixed."""
        marks, edges = _quantiles(sampled, 40)[1:-1], EVEN_EDGES
        if labeled is None:
            marks = np.round(marks * EVEN_STEPS) / EVEN_STEPS
        thresholds = np.union1d(EVEN_EDGES[20:-1:20], marks[marks < 1])
        if labeled is not None:
            seen = [_quantiles(scores, _MOST_EDGES) for scores in (sampled, labeled)]
            edges = np.unique(np.concatenate([*seen, thresholds, [1.0]]))
        cuts = np.unique(marks[3::4])
        return cls(thresholds, cuts[cuts < sampled.max()], edges, even=labeled is None)

    def bins(self, curves: bool) -> Bins:
        low = np.r_[self.thresholds, -np.inf, self.cuts]
        high = np.r_[np.full(len(self.thresholds), np.inf), self.cuts, np.inf]
        bands = slice(None if curves else 0)
        return Bins(self.edges, low[bands], high[bands], self.even)

    def threshold_table(self, measurement: Measurement, inference: Inference) -> pd.DataFrame:
        options = inference.options
        thresholds = np.r_[options.threshold, self.thresholds]
        # The user's own threshold comes first, and so wins over its twin in the grid.
        _, order = np.unique(thresholds, return_index=True)
        parts = []
        for name in _CURVE_METRICS:
            measured = measurement.measure(metric_named(name, options), slice(len(thresholds)))
            columns = {"threshold": thresholds, **inference.bounded(measured, 1.0)}
            parts.append(
                pd.DataFrame({"metric": name, **{k: v[order] for k, v in columns.items()}})
            )
        return pd.concat(parts, ignore_index=True)

    def calibration_table(
        self, measurement: Measurement, inference: Inference, sampled: Array
    ) -> pd.DataFrame:
        """The share of cases in a band of scores is the PPV of flagging just that band."""
        bands = slice(1 + len(self.thresholds), None)
        measured = measurement.measure(metric_named("ppv", inference.options), bands)
        band, count = np.searchsorted(self.cuts, sampled), len(self.cuts) + 1
        rows = np.bincount(band, minlength=count)
        return pd.DataFrame(
            {
                "score_low": np.r_[0.0, self.cuts],
                "score_high": np.r_[self.cuts, 1.0],
                "share": rows / len(sampled),
                "predicted": ratio(np.bincount(band, sampled, count), rows),
                **inference.bounded(measured, 1.0),
            }
        )
