"""Metrics over a grid of thresholds, and calibration."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._cohort.cutoffs import Cutoff
from .._metrics import definitions
from .._numerics.arrays import Array, ratio
from .intervals import Intervals
from .mean_estimates import MeanEstimates
from .ranking import EVEN_EDGES, EVEN_STEPS, Bins, even_steps, fortieths, quantiles

_SAMPLED_EDGES, _LABELED_EDGES = 2_000, 20_000


@dataclass(frozen=True)
class Grid:
    """Thresholds, and the cuts between tenths of the cohort by a probability.

    The cuts and the thresholds' `bounds` are edges of bins.
    """

    cutoff: Cutoff
    thresholds: Array
    bounds: Array
    cuts: Array
    edges: Array
    even: bool

    @classmethod
    def of(cls, sampled: Array, labeled: Array | None, cutoff: Cutoff) -> Grid:
        """From a sample of scores; `labeled` are the labeled rows' own, if the score is fixed."""
        marks, edges, scale = fortieths(sampled), EVEN_EDGES, cutoff.scale
        if labeled is None:
            marks = np.round(marks * EVEN_STEPS) / EVEN_STEPS
        thresholds = np.union1d(even_steps(sampled, scale.is_probability), marks)
        bounds = thresholds if labeled is None else cutoff.bound_of(thresholds)
        lowest, highest = (0, 1) if scale.is_probability else (scale.lowest, scale.highest)
        divides = (lowest <= bounds) & (bounds < highest)
        if labeled is not None:
            seen = quantiles(sampled, _SAMPLED_EDGES), quantiles(np.unique(labeled), _LABELED_EDGES)
            edges = np.unique(np.concatenate([*seen, bounds, [highest]]))
        cuts = np.unique(marks[3::4])
        cuts = cuts[cuts < sampled.max()]
        return cls(cutoff, thresholds[divides], bounds[divides], cuts, edges, even=labeled is None)

    def bins(self, curves: bool) -> Bins:
        low = np.r_[self.bounds, -np.inf, self.cuts]
        high = np.r_[np.full(len(self.bounds), np.inf), self.cuts, np.inf]
        bands = slice(None if curves else 0)
        return Bins(self.edges, low[bands], high[bands], self.even)

    def bands(
        self, means: MeanEstimates, intervals: Intervals, sampled: Array
    ) -> dict[str, pd.DataFrame]:
        """Metrics by threshold; for a probability, also net benefit and calibration."""
        every, is_probability = definitions().values(), self.cutoff.scale.is_probability
        drawn = sorted((one for one in every if one.curve), key=lambda one: one.curve)
        decisions = [one for one in every if one.weighs_by_threshold and is_probability]
        bands = {
            metric.name: intervals.metric(means.metric(metric), metric.range)
            for metric in drawn + decisions
        }
        # The user's own threshold comes first, and so wins over its twin in the grid.
        own = np.inf if self.cutoff.threshold is None else self.cutoff.threshold
        thresholds, order = np.unique(np.r_[own, self.thresholds], return_index=True)
        thresholds, order = thresholds[thresholds < np.inf], order[thresholds < np.inf]

        def table(names: list[str]) -> pd.DataFrame:
            numbers = {
                column: np.concatenate([bands[name][column][order] for name in names])
                for column in bands[names[0]]
            }
            about = {
                "metric": np.repeat(names, len(order)),
                "threshold": np.tile(thresholds, len(names)),
            }
            return pd.DataFrame(about | numbers)

        found = {"thresholds": table([metric.name for metric in drawn])}
        for metric in decisions:
            curve = table([metric.name]).drop(columns="metric").query("0 < threshold < 1")
            cases = means.metric(definitions()["prevalence"]).estimate[0]
            flag_all, _ = metric.fraction(curve["threshold"], cases, 1 - cases, 1.0)
            found["decision"] = curve.assign(flag_all=flag_all)
        if is_probability:
            found["calibration"] = self._calibration(pd.DataFrame(bands["ppv"]), sampled)
        return found

    def _calibration(self, ppv: pd.DataFrame, sampled: Array) -> pd.DataFrame:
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
        return calibration.join(ppv.tail(count).reset_index(drop=True))
