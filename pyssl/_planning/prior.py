"""A model of the cohort before any label: cells of similar scores, each with an assumed risk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from .._accuracy.contributions import Scores, contributions
from .._accuracy.means import Means, along, gradient, value
from .._accuracy.ranking import quantiles
from .._accuracy.recalibration import localised
from .._accuracy.scope import Scope
from .._arrays import Array, ratio
from .._data.cutoffs import Cutoff
from .._engine.blocks import Block
from .._errors import InputError
from .._metrics import CASES, CONCORDANT, DRIFT, PAIRS, SIZE, Metric
from .forecast import Strata, Target

# A score is cut at this many quantiles of the rows, and as many of the expected cases.
_CUTS = 50


def _bands(score: Array, risk: Array, bound: float) -> Array:
    """Number each row's band of scores. The threshold `bound` is always one of the cuts."""
    order = np.argsort(score)
    cases = risk[order].cumsum()
    by_cases = score[order][np.searchsorted(cases, np.linspace(0, cases[-1], _CUTS + 1))]
    return np.searchsorted(np.unique(np.r_[quantiles(score, _CUTS), by_cases, bound]), score)


@dataclass(frozen=True)
class Effect:
    """The value and gradient of one metric, or of a difference between two rules.

    `by_outcome` (2, cells) is the metric's derivative with respect to the share of the cohort that
    is a non-case (row 0) or a case (row 1) in each cell. `relative` is the same derivative of the
    logarithm of its denominator. `max_moves` is how far the value can fall and rise.
    """

    metric: Metric
    value: float
    by_outcome: Array
    relative: Array
    max_moves: tuple[float, float]

    def __sub__(self, other: Effect) -> Effect:
        change, relative = self.by_outcome - other.by_outcome, (self.relative + other.relative) / 2
        return Effect(self.metric, self.value - other.value, change, relative, (np.inf, np.inf))


def _effects(
    metrics: Sequence[Metric], score: Array, share: Array, risk: Array, bound: float
) -> list[Effect]:
    """Each metric's `Effect` in a cohort whose cells have these scores, shares and risks."""

    def scores(values: Array) -> Scores:
        none = np.zeros(len(values), dtype=np.intp)
        return Scores(Block(values[None], [], none, none), values[None], np.ones(1))

    # Each cell stands in as two labeled rows: its non-cases, and its cases.
    score_twice, outcome = np.tile(score, 2), np.repeat([0.0, 1.0], len(score))
    mass = share * np.array([1 - risk, risk])
    sampled = np.repeat(score, np.ceil(share * 20_000).astype(int))
    local_metrics = {metric: metric for metric in metrics}
    for metric in metrics:
        if metric.recalibration_terms:
            local_metrics[metric] = localised(metric, score_twice, outcome, mass.ravel(), sampled)
    scope = Scope(bound, local_metrics)
    cases = np.array([[mass[1].sum()]])
    known: Means = {SIZE: np.ones((1, 1)), CASES: cases, PAIRS: cases * (1 - cases)}
    added = contributions(scores(score), scope, scores(score_twice), mass.ravel(), outcome, known)
    means = {name: np.array([[(mass * part[..., 0]).sum()]]) for name, part in added.items()}
    if scope.ranks:
        # Each pair was counted from both of its sides.
        means |= {PAIRS: means[PAIRS] / 2, CONCORDANT: means[CONCORDANT] / 2}
        means[DRIFT] = np.zeros((1, 1))

    def effect(metric: Metric) -> Effect:
        local = scope.own(metric)
        estimate = value(local, means)[0]
        if not np.isfinite(estimate[0]):
            raise InputError(
                f"{metric.name} would be undefined in this cohort, at this threshold and the "
                "supposed risks. Move the threshold, or plan for other metrics."
            )
        divisor = Metric("", "", local.means, lambda *m: (local.fraction(*m)[1] + 0j, 1 + 0 * m[0]))
        size = local.fraction(*(means[name] for name in local.means))[1]
        change = along(gradient(local, means, estimate), added)[..., 0]
        relative = along(gradient(divisor, means, estimate), added)[..., 0] / size[0, 0]
        max_moves = estimate[0] - metric.range[0], metric.range[1] - estimate[0]
        return Effect(metric, estimate[0], change, relative, max_moves)

    return list(map(effect, metrics))


@dataclass(frozen=True)
class Prior:
    """The cohort in cells, which are in order of score.

    `cell` is each row's cell. `size`, `risk` and `calls` have an entry for each cell; bit r of
    `calls` is rule r's call. With two rules, `effects` are those of the second minus the first.
    """

    cell: Array
    size: Array
    risk: Array
    calls: Array
    effects: list[Effect]
    level: float

    @classmethod
    def of(
        cls,
        scores: list[Array],
        risk: Array,
        cutoffs: list[Cutoff],
        metrics: Sequence[Metric],
        level: float,
    ) -> Prior:
        key = np.zeros(len(risk), dtype=np.intp)
        for score, cutoff in zip(scores, cutoffs, strict=True):
            key = key * 4 * _CUTS + _bands(score, risk, cutoff.bound)
        cell = pd.factorize(key, sort=True)[0]
        size = np.bincount(cell)
        medians = pd.DataFrame(dict(enumerate(scores))).groupby(cell).median()
        risk = np.bincount(cell, risk) / size
        calls, effects = np.zeros(len(size), int), []
        for rule, cutoff in enumerate(cutoffs):
            score = medians[rule].to_numpy()
            calls += (score > cutoff.bound) << rule
            effects.append(_effects(metrics, score, size / size.sum(), risk, cutoff.bound))
        if len(effects) == 2:
            effects = [[second - first for first, second in zip(*effects, strict=True)]]
        return cls(cell, size, risk, calls, effects[0], level)

    def strata(self, stratum: Array) -> Strata:
        """The moments of a label's influence in each stratum. `stratum` numbers each cell's from 0.

        The imputation model is assumed to recover the risks, so a label y in a cell has

            influence = (y - risk) * (by_outcome[1] - by_outcome[0])

        Its moments are taken over y ~ Bernoulli(risk) and over the stratum's cells.
        """
        size, risk = np.bincount(stratum, self.size), self.risk
        within, share = self.size / size[stratum], self.size / self.size.sum()
        prob, residual = np.array([1 - risk, risk]), np.array([-risk, 1 - risk])

        def target(effect: Effect) -> Target:
            influence = residual * (effect.by_outcome[1] - effect.by_outcome[0])
            variance, third = (
                np.bincount(stratum, within * (prob * influence**k).sum(axis=0)) for k in (2, 3)
            )
            relative = residual * (effect.relative[1] - effect.relative[0])
            covariance = np.bincount(stratum, within * (prob * influence * relative).sum(axis=0))
            unseen, curvature = np.zeros((2, len(size))), np.zeros((3, len(size)))
            curvature[2] = ratio(covariance, variance, 0.0)
            for side, s in product((0, 1), range(len(size))):
                moves = (2 * side - 1) * influence * (stratum == s)
                largest = np.unravel_index(moves.argmax(), moves.shape)
                unseen[side, s] = moves[largest]
                curvature[side, s] = (2 * side - 1) * ratio(relative[largest], moves[largest], 0.0)
            total = effect.by_outcome - (share * prob * effect.by_outcome).sum()
            cohort_variance = (share * prob * total**2).sum() / self.size.sum()
            return Target(
                effect.metric.name,
                np.sqrt(variance),
                cohort_variance,
                third,
                unseen,
                curvature,
                effect.max_moves,
            )

        names, size = list(range(1, len(size) + 1)), size.astype(np.int64)
        return Strata(names, size, 0 * size, list(map(target, self.effects)), self.level)
