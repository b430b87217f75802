"""Metrics over a grid of thresholds, and calibration."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._arrays import Array, ratio
from .._data.cutoffs import Cutoff
from .._intervals.intervals import Columns, Intervals
from .._metrics import Metric, definitions
from .mean_estimates import MeanEstimates
from .ranking import EVEN_EDGES, EVEN_STEPS, Bins, even_steps, fortieths, quantiles

_SAMPLED_EDGES, _LABELED_EDGES = 2_000, 20_000


def _band(metric: Metric, means: MeanEstimates, intervals: Intervals) -> Columns:
    return intervals.metric(means.metric(metric), metric.range)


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
        thresholds = np.unique(
            scale.written(np.r_[even_steps(sampled, scale.is_probability), marks])
        )
        bounds = thresholds if labeled is None else cutoff.bound_of(thresholds)
        lowest, highest = scale.span
        divides = (lowest <= bounds) & (bounds < highest)
        if labeled is not None:
            seen = quantiles(sampled, _SAMPLED_EDGES), quantiles(np.unique(labeled), _LABELED_EDGES)
            edges = np.unique(np.concatenate([*seen, bounds, [highest]]))
        cuts = np.unique(marks[3::4])
        cuts = cuts[cuts < sampled.max()]
        # Every threshold of a 0/1 rule flags the same rows.
        bounds = bounds[divides][: 1 if scale.is_call else None]
        return cls(cutoff, thresholds[divides], bounds, cuts, edges, even=labeled is None)

    def bins(self, curves: bool) -> Bins:
        low = np.r_[self.bounds, -np.inf, self.cuts]
        high = np.r_[np.full(len(self.bounds), np.inf), self.cuts, np.inf]
        bands = slice(None if curves else 0)
        return Bins(self.edges, low[bands], high[bands], self.even)

    def bands(
        self, means: MeanEstimates, intervals: Intervals, sampled: Array
    ) -> dict[str, Columns]:
        """Metrics by threshold; for a probability, also net benefit and calibration."""
        means = means.of_calls()
        every, is_probability = definitions().values(), self.cutoff.scale.is_probability
        drawn = sorted((one for one in every if one.curve), key=lambda one: one.curve)
        decisions = [one for one in every if one.weighs_by_threshold and is_probability]
        bands = {metric.name: _band(metric, means, intervals) for metric in drawn}
        # The user's own threshold comes first, and so wins over its twin in the grid.
        own = np.inf if self.cutoff.threshold is None else self.cutoff.threshold
        thresholds, order = np.unique(np.r_[own, self.thresholds], return_index=True)
        thresholds, order = thresholds[thresholds < np.inf], order[thresholds < np.inf]

        rows = order.clip(max=len(self.bounds))
        numbers = {
            k: np.concatenate([own[k][rows] for own in bands.values()]) for k in bands["ppv"]
        }
        about = {
            "metric": np.repeat(list(bands), len(rows)),
            "threshold": np.tile(thresholds, len(bands)),
        }
        found = {"thresholds": about | numbers}
        for metric in decisions:
            inner = (thresholds > 0) & (thresholds < 1)
            found["decision"] = self._decision(
                metric, means, intervals, thresholds[inner], order[inner]
            )
        if is_probability:
            found["calibration"] = self._calibration(bands["ppv"], sampled)
        return found

    def _decision(
        self,
        metric: Metric,
        means: MeanEstimates,
        intervals: Intervals,
        thresholds: Array,
        rows: Array,
    ) -> Columns:
        cases = means.estimate(definitions()["prevalence"])[0]
        flag_all, _ = metric.fraction(thresholds, cases, 1 - cases, 1.0)
        if self.cutoff.scale.is_call:
            fraction = partial(metric.fraction, thresholds)
            metric = replace(metric, fraction=fraction, weighs_by_threshold=False)
            means, rows = means.at_threshold, np.arange(len(thresholds))
        numbers = {name: column[rows] for name, column in _band(metric, means, intervals).items()}
        return {"threshold": thresholds, **numbers, "flag_all": flag_all}

    def _calibration(self, ppv: Columns, sampled: Array) -> Columns:
        band, count = np.searchsorted(self.cuts, sampled), len(self.cuts) + 1
        rows = np.bincount(band, minlength=count)
        cuts = self.cutoff.scale.written(self.cuts)
        about = {
            "score_low": np.r_[0.0, cuts],
            "score_high": np.r_[cuts, 1.0],
            "share": rows / len(sampled),
            "predicted": ratio(np.bincount(band, sampled, count), rows),
        }
        # The share of cases in a band of scores is the PPV of flagging just that band.
        return about | {name: column[-count:] for name, column in ppv.items()}
