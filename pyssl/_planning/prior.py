"""A cohort before any label: its rows in cells of like scores, each with a supposed risk."""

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
from .._accuracy.tally import Scope
from .._arrays import Array, ratio
from .._data.cutoffs import Cutoff
from .._engine.blocks import Block
from .._errors import InputError
from .._metrics import CASES, CONCORDANT, DRIFT, PAIRS, SIZE, Metric
from .forecast import Strata, Target

# A score is cut at this many quantiles of the rows, and as many of the supposed cases.
_CUTS = 50


def _bands(score: Array, risk: Array, bound: float) -> Array:
    order = np.argsort(score)
    cases = risk[order].cumsum()
    by_cases = score[order][np.searchsorted(cases, np.linspace(0, cases[-1], _CUTS + 1))]
    return np.searchsorted(np.unique(np.r_[quantiles(score, _CUTS), by_cases, bound]), score)


@dataclass(frozen=True)
class Effect:
    """One metric, or a difference. `by_outcome` (2, cells) is its change for each share of the
    cohort that is a non-case, or a case, of that cell; `relative` is its denominator's, over it.
    """

    metric: Metric
    value: float
    by_outcome: Array
    relative: Array
    room: tuple[float, float]

    def __sub__(self, other: Effect) -> Effect:
        change, relative = self.by_outcome - other.by_outcome, (self.relative + other.relative) / 2
        return Effect(self.metric, self.value - other.value, change, relative, (np.inf, np.inf))


def _effects(
    metrics: Sequence[Metric], score: Array, share: Array, risk: Array, bound: float
) -> list[Effect]:
    def scores(values: Array) -> Scores:
        none = np.zeros(len(values), dtype=np.intp)
        return Scores(Block(values[None], [], none, none), values[None], np.ones(1))

    # Each cell stands in as two labeled rows: its non-cases, and its cases.
    both, outcome = np.tile(score, 2), np.repeat([0.0, 1.0], len(score))
    mass = share * np.array([1 - risk, risk])
    sampled = np.repeat(score, np.ceil(share * 20_000).astype(int))
    own = {
        one: localised(one, both, outcome, mass.ravel(), sampled)
        if one.recalibration_terms
        else one
        for one in metrics
    }
    scope = Scope(bound, own)
    cases = np.array([[mass[1].sum()]])
    known: Means = {SIZE: np.ones((1, 1)), CASES: cases, PAIRS: cases * (1 - cases)}
    added = contributions(scores(score), scope, scores(both), mass.ravel(), outcome, known)
    means = {name: np.array([[(mass * part[..., 0]).sum()]]) for name, part in added.items()}
    if scope.ranks:
        # Each pair was counted from both of its sides.
        means |= {PAIRS: means[PAIRS] / 2, CONCORDANT: means[CONCORDANT] / 2}
        means[DRIFT] = np.zeros((1, 1))

    def effect(metric: Metric) -> Effect:
        local = scope.own(metric)
        found = value(local, means)[0]
        if not np.isfinite(found[0]):
            raise InputError(
                f"{metric.name} would be undefined in this cohort, at this threshold and the "
                "supposed risks. Move the threshold, or plan for other metrics."
            )
        bottom = Metric("", "", local.means, lambda *m: (local.fraction(*m)[1] + 0j, 1 + 0 * m[0]))
        size = local.fraction(*(means[name] for name in local.means))[1]
        changes = (along(gradient(one, means, found), added)[..., 0] for one in (local, bottom))
        room = found[0] - metric.range[0], metric.range[1] - found[0]
        return Effect(metric, found[0], next(changes), next(changes) / size[0, 0], room)

    return list(map(effect, metrics))


@dataclass(frozen=True)
class Prior:
    """`cell` is each row's; cells are in order of score. `calls` numbers a cell's pattern of calls.

    With two rules, `effects` are those of the second less the first.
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
        size, middle = (
            np.bincount(cell),
            pd.DataFrame(dict(enumerate(scores))).groupby(cell).median(),
        )
        risk, calls, effects = np.bincount(cell, risk) / size, np.zeros(len(size), int), []
        for rule, cutoff in enumerate(cutoffs):
            score = middle[rule].to_numpy()
            calls += (score > cutoff.bound) << rule
            effects.append(_effects(metrics, score, size / size.sum(), risk, cutoff.bound))
        if len(effects) == 2:
            effects = [[second - first for first, second in zip(*effects, strict=True)]]
        return cls(cell, size, risk, calls, effects[0], level)

    def strata(self, stratum: Array) -> Strata:
        """For strata that are unions of cells, numbered from 0. Risks are taken as imputed."""
        size, risk = np.bincount(stratum, self.size), self.risk
        within, share = self.size / size[stratum], self.size / self.size.sum()
        chance, surprise = np.array([1 - risk, risk]), np.array([-risk, 1 - risk])

        def target(effect: Effect) -> Target:
            residual = surprise * (effect.by_outcome[1] - effect.by_outcome[0])
            variance, third = (
                np.bincount(stratum, within * (chance * residual**k).sum(axis=0)) for k in (2, 3)
            )
            relative = surprise * (effect.relative[1] - effect.relative[0])
            together = np.bincount(stratum, within * (chance * residual * relative).sum(axis=0))
            unseen, curvature = np.zeros((2, len(size))), np.zeros((3, len(size)))
            curvature[2] = ratio(together, variance, 0.0)
            for side, own in product((0, 1), range(len(size))):
                moves = (2 * side - 1) * residual * (stratum == own)
                most = np.unravel_index(moves.argmax(), moves.shape)
                unseen[side, own] = moves[most]
                curvature[side, own] = (2 * side - 1) * ratio(relative[most], moves[most], 0.0)
            total = effect.by_outcome - (share * chance * effect.by_outcome).sum()
            cohort = (share * chance * total**2).sum() / self.size.sum()
            return Target(
                effect.metric.name, np.sqrt(variance), cohort, third, unseen, curvature, effect.room
            )

        names, size = list(range(1, len(size) + 1)), size.astype(np.int64)
        return Strata(names, size, 0 * size, list(map(target, self.effects)), self.level)
