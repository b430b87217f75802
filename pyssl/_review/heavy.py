"""Finds the few charts, read only once, on which a headline metric rests."""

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
# A chart is heavy if it carries this share of a metric's variance, or this many charts' shares.
_HEAVY_SHARE, _HEAVY_CHARTS = 1 / 25, 20
# Heavy charts matter if misreading them moves the metric this far, or by this share of itself.
_FAR, _FAR_SHARE = 0.05, 0.25
_STEP = 1e-9


@dataclass(frozen=True)
class HeavyCharts:
    """Charts with this `outcome`. If all were misread, the metric would be `moved`.

    That and the `estimate` are from the labels alone.
    """

    metric: str
    outcome: int
    ids: list[str]
    estimate: float
    moved: float


def heavy_charts(study: Study, labels: LabelSource, rule: int, score: Array) -> list[HeavyCharts]:
    """`score` is the rule's, in each labeled row."""
    if not labels.read_once or labels.options.id is None:
        return []
    labeled = study.reviews.drawn[~np.isnan(study.reviews.outcome)]
    chart, ids = pd.factorize(id_texts(labeled[labels.options.id]).to_numpy(dtype=object))
    read_once = pd.Index(ids).isin(labels.read_once)
    design, outcome, flagged = study.design, study.outcome, score > study.cutoffs[rule].bound
    cell = _cell(flagged, outcome)
    shares, found = np.bincount(cell, design.weight, 4), []
    for metric in (one for one in study.metrics if one.name in HEADLINE_METRICS):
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
                own = ids[np.unique(chart[rows])].tolist()
                found.append(HeavyCharts(metric.name, answer, own, estimate, moved))
    return found


def _cell(flagged: Array, outcome: Array) -> Array:
    """Each row's place among TN, FN, FP and TP."""
    return 2 * flagged + outcome.astype(int)


def _value(metric: Metric, shares: Array) -> Array:
    means = dict(zip((TN, FN, FP, TP), shares, strict=True))
    means |= {CASES: means[TP] + means[FN], SIZE: shares.sum(axis=0)}
    return ratio(*metric.fraction(*(means[str(name)] for name in metric.means)))
