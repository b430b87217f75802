"""Metrics over a grid of thresholds, and calibration."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._metrics import definitions
from .._numerics.arrays import Array, ratio
from .intervals import Intervals
from .mean_estimates import MeanEstimates
from .ranking import EVEN_EDGES, EVEN_STEPS, HUNDREDTHS, Bins, fortieths, quantiles

_MOST_EDGES = 2_000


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
        marks, edges = fortieths(sampled), EVEN_EDGES
        if labeled is None:
            marks = np.round(marks * EVEN_STEPS) / EVEN_STEPS
        thresholds = np.union1d(HUNDREDTHS, marks[marks < 1])
        if labeled is not None:
            seen = [quantiles(scores, _MOST_EDGES) for scores in (sampled, labeled)]
            edges = np.unique(np.concatenate([*seen, thresholds, [1.0]]))
        cuts = np.unique(marks[3::4])
        return cls(thresholds, cuts[cuts < sampled.max()], edges, even=labeled is None)

    def bins(self, curves: bool) -> Bins:
        low = np.r_[self.thresholds, -np.inf, self.cuts]
        high = np.r_[np.full(len(self.thresholds), np.inf), self.cuts, np.inf]
        bands = slice(None if curves else 0)
        return Bins(self.edges, low[bands], high[bands], self.even)

    def bands(
        self, means: MeanEstimates, intervals: Intervals, sampled: Array
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Metrics by threshold, and calibration."""
        bands = {
            metric.name: pd.DataFrame(intervals.metric(means.metric(metric), metric.range))
            for metric in sorted(definitions().values(), key=lambda metric: metric.curve)
            if metric.curve
        }
        # The user's own threshold comes first, and so wins over its twin in the grid.
        thresholds, order = np.unique(
            np.r_[means.scope.threshold, self.thresholds], return_index=True
        )
        curves = [
            pd.DataFrame({"metric": name, "threshold": thresholds}).join(
                rows.iloc[order].reset_index(drop=True)
            )
            for name, rows in bands.items()
        ]
        band, count = np.searchsorted(self.cuts, sampled), len(self.cuts) + 1
        rows = np.bincount(band, minlength=count)
        calibration = pd.DataFrame(
            {
                "score_low": np.r_[0.0, self.cuts],
                "score_high": np.r_[self.cuts, 1.0],
                "share": rows / len(sampled),
                "predicted": ratio(np.bincount(band, sampled, count), rows),
            }
        )
        # The share of cases in a band of scores is the PPV of flagging just that band.
        calibration = calibration.join(bands["ppv"].tail(count).reset_index(drop=True))
        return pd.concat(curves, ignore_index=True), calibration
