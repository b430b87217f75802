"""Finds influential charts that were read only once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Array, ratio
from .._labels.ids import id_texts
from .._metrics import CASES, FN, FP, SIZE, TN, TP, Metric
from .._study import Study
from .source import LabelSource

HEADLINE_METRICS = ("sensitivity", "specificity", "ppv", "npv", "prevalence")
# A chart is heavy if it has this share of a metric's variance, or this many times the average
# share.
_HEAVY_SHARE, _HEAVY_CHARTS = 1 / 25, 20
# Heavy charts are reported if misreading them moves the metric this far, or by this share of its
# value.
_FAR, _FAR_SHARE = 0.05, 0.25
_STEP = 1e-9


@dataclass(frozen=True)
class HeavyCharts:
    """The heavy charts with one `outcome`. If all were misread, the metric would be `moved`.

    Both `estimate` and `moved` are supervised estimates.
    """

    metric: str
    outcome: int
    ids: list[str]
    estimate: float
    moved: float


def heavy_charts(study: Study, labels: LabelSource, rule: int, score: Array) -> list[HeavyCharts]:
    """The heavy charts of each headline metric. `score` is the rule's, in each labeled row.

    A chart's share of the variance is its `(sum of weight * centred influence)^2` over the total of
    those squares. The influence is a finite difference in the shares of the 2 x 2 table.
    """
    if not labels.read_once or labels.options.id is None:
        return []
    labeled = study.reviews.drawn[~np.isnan(study.reviews.outcome)]
    chart, ids = pd.factorize(id_texts(labeled[labels.options.id]).to_numpy(dtype=object))
    read_once = pd.Index(ids).isin(labels.read_once)
    design, outcome = study.design, study.outcome
    flagged = score > study.cutoffs[rule].bound
    cell = _cell(flagged, outcome)
    shares = np.bincount(cell, design.weight, 4)
    groups = []
    for metric in (metric for metric in study.metrics if metric.name in HEADLINE_METRICS):
        estimate = float(_value(metric, shares))
        slopes = (_value(metric, shares[:, None] + _STEP * np.eye(4)) - estimate) / _STEP
        terms = design.weight * design.centred(slopes[cell, None])[:, 0]
        squares = np.bincount(chart, terms) ** 2
        least = min(_HEAVY_SHARE, _HEAVY_CHARTS / len(ids))
        is_heavy = read_once & (ratio(squares, squares.sum(), 0.0) >= least)
        for answer in (1, 0):
            rows = is_heavy[chart] & (outcome == answer)
            misread = _cell(flagged, np.where(rows, 1 - answer, outcome))
            moved = float(_value(metric, np.bincount(misread, design.weight, 4)))
            if rows.any() and abs(moved - estimate) >= min(_FAR, _FAR_SHARE * estimate):
                heavy_ids = ids[np.unique(chart[rows])].tolist()
                groups.append(HeavyCharts(metric.name, answer, heavy_ids, estimate, moved))
    return groups


def _cell(flagged: Array, outcome: Array) -> Array:
    """Each row's place among TN, FN, FP and TP."""
    return 2 * flagged + outcome.astype(int)


def _value(metric: Metric, shares: Array) -> Array:
    means = dict(zip((TN, FN, FP, TP), shares, strict=True))
    means |= {CASES: means[TP] + means[FN], SIZE: shares.sum(axis=0)}
    return ratio(*metric.fraction(*(means[str(name)] for name in metric.means)))
