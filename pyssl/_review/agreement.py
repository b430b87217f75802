"""Raw agreement and kappa, on the charts that were read more than once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array, ratio
from .._design.resampling import DRAWS
from .._intervals.default import UNSEEN_WEIGHTS, Tail
from .._labels.outcome import NOT_FOUND, UNRESOLVED

# One chart's (reviewer, answer) pairs.
Chart = tuple[tuple[str, str], ...]


def _read_more_than_once(readings: Iterable[Mapping[str, str]]) -> list[Chart]:
    """A reading without an answer is left out. That a chart is lost is no matter of judgement."""
    unanswered = NOT_FOUND | {UNRESOLVED}
    charts = ([pair for pair in own.items() if pair[1] not in unanswered] for own in readings)
    return [tuple(sorted(chart)) for chart in charts if len(chart) > 1]


def _measures(charts: list[Chart], weights: Array) -> Array:
    """Agreement and kappa (2, draws), from weights (draws, charts).

    A chart's pairs of readings share its weight. Chance agreement is that of each pair's own two
    reviewers, so with two reviewers this is Cohen's kappa, and with more Conger's.
    """
    answers = sorted({answer for chart in charts for _, answer in chart})
    given: dict[str, Array] = {}
    paired: dict[tuple[str, str], Array] = {}
    observed = np.zeros(len(weights))
    for chart, weight in zip(charts, (weights / weights.sum(axis=1, keepdims=True)).T, strict=True):
        for reviewer, answer in chart:
            given.setdefault(reviewer, np.zeros((len(answers), len(weight))))[
                answers.index(answer)
            ] += weight
        pairs = list(combinations(chart, 2))
        for (first, one), (second, other) in pairs:
            observed += weight * (one == other) / len(pairs)
            paired[first, second] = paired.get((first, second), 0) + weight / len(pairs)
    shares = {name: ratio(counts, counts.sum(axis=0), 0.0) for name, counts in given.items()}
    chance = sum(weight * (shares[a] * shares[b]).sum(axis=0) for (a, b), weight in paired.items())
    return np.array(
        [observed, ratio(observed - chance, np.where(chance < 1 - 1e-12, 1 - chance, 0))]
    )


def _table(estimate: Any, low: Any, high: Any, charts: int) -> pd.DataFrame:
    numbers = {"estimate": estimate, "conf_low": low, "conf_high": high, "charts": charts}
    return pd.DataFrame({"measure": ["agreement", "kappa"], **numbers})


def agreement(readings: Iterable[Mapping[str, str]], level: float) -> pd.DataFrame:
    """From each chart's answers by reviewer. It is NaN if no chart has two answers.

    Intervals are the default's: the unseen chart is a dispute, or agreement on a rare answer.
    """
    counts = Counter(_read_more_than_once(readings))
    if not counts:
        return _table(np.nan, np.nan, np.nan, 0)
    charts, sizes = sorted(counts), np.array([counts[chart] for chart in sorted(counts)])
    estimate = _measures(charts, sizes[None] * 1.0)[:, 0]
    answers = Counter(answer for chart in counts.elements() for _, answer in chart).most_common()
    usual, rare = answers[0][0], answers[-1][0]
    (first, _), (second, _) = counts.most_common(1)[0][0][:2]
    weights = np.c_[
        np.random.default_rng(0).standard_gamma(sizes, (DRAWS, len(sizes))), UNSEEN_WEIGHTS
    ]
    limits = []
    for side, unseen in ((-1, (usual, rare if rare != usual else "")), (1, (rare, rare))):
        draws = _measures([*charts, ((first, unseen[0]), (second, unseen[1]))], weights)
        limits.append(Tail.of(draws.T, side, bound=side).limit(level))
    low, high = limits[0].clip([0, -1], estimate), limits[1].clip(estimate, 1)
    return _table(estimate, low, high, counts.total())
