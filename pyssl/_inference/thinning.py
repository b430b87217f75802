"""Scores many fits on a large cohort at little more than the cost of one.

The first fit of each batch is summed over every row. The others differ from it only a little, and
those differences are taken from a weighted sample that favours the rows where they arise.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._cohort.blocks import Block
from .._cohort.streaming import Sampling, StreamedCohort
from .._cohort.study import Study
from .._numerics.arrays import Array
from .._numerics.links import Link
from .cohort_sums import CohortSums

Task = tuple[CohortSums, int | None]

# The sample's expected rows, and the most numbers that it may hold.
_ROWS, _CELLS = 250_000, 8_000_000
# A gradient's own sample is summed as it is read, and need not be held.
_GRADIENT_ROWS = 2_000_000
# In logits: how near the threshold a model's score must be for its call to be in doubt.
_NEAR = 0.5
# Scores are told apart in this many bands, out to this many logits either way.
_BANDS, _WIDEST = 64, 8.0


def _sums(tasks: list[Task], link: Link, block: Block) -> list[Array]:
    groups = {group for _, group in tasks}
    parts = {group: block if group is None else block[block.group == group] for group in groups}
    return [total for sums, group in tasks for total in sums(parts[group], link)]


def _band(linear: Array) -> Array:
    return (linear * (_BANDS / 2 / _WIDEST) + _BANDS / 2).clip(0, _BANDS - 1).astype(np.intp)


@dataclass(frozen=True)
class _Chances:
    """A row matters if its outcome is uncertain, a model's call of it is, or its score is rare.

    Those reasons share the sample equally with plain chance. So do subgroups, for half of it.
    `firsts` has an entry for each rule, and `rarity` for each model.
    """

    firsts: list[CohortSums]
    link: Link
    rarity: dict[int, Array]
    of_group: Array
    of_reason: Array | None = None

    @classmethod
    def of(cls, study: Study, firsts: list[CohortSums], rows: int) -> _Chances:
        sample, sizes = study.sample, study.reviews.groups.sizes
        rarity = {
            one.rule: 1
            / (1 + np.bincount(_band(one.coef[0] @ sample.inputs[one.rule]), None, _BANDS))
            for one in firsts
            if one.coef is not None
        }
        of_group = rows / 2 * (1 / sizes.sum() + 1 / (len(sizes) * sizes))
        found = cls(firsts, study.link, rarity, of_group)
        means = found._reasons(sample).mean(axis=1)
        return replace(found, of_reason=1 / (len(means) * np.maximum(means, 1e-9)))

    def _reasons(self, block: Block) -> Array:
        risk = self.link.mean(self.firsts[0].imputation[0] @ block.basis)
        found = [np.ones(len(block)), risk * (1 - risk)]
        for one in self.firsts:
            if one.coef is not None:
                linear = one.coef[0] @ block.inputs[one.rule]
                distance = (linear - self.link.linear(np.array(one.threshold))) / _NEAR
                found += [self.rarity[one.rule][_band(linear)], 1 / (1 + distance**2) ** 2]
        return np.array(found)

    def __call__(self, block: Block) -> Array:
        return self.of_reason @ self._reasons(block) * self.of_group[block.group]


def cohort_means(tasks: list[Task], study: Study) -> list[Array]:
    """Each task's sums, then its histograms, over the number of rows."""
    cohort, link = study.cohort, study.link
    rows = min(
        _ROWS,
        _CELLS
        // (len(study.rows.basis) + sum(len(np.atleast_2d(one)) for one in study.rows.inputs)),
    )
    if not isinstance(cohort, StreamedCohort) or cohort.table.size <= rows:
        return cohort.mean(partial(_sums, tasks, link))
    firsts = list({sums.rule: sums.first() for sums, _ in reversed(tasks)}.values())
    widening = _GRADIENT_ROWS / rows if cohort.table.size > _GRADIENT_ROWS else np.inf
    sampling = Sampling(_Chances.of(study, firsts, rows), widening)
    plain, fine = ([one for one in tasks if one[0].of_gradient == kind] for kind in (False, True))
    whole = [(sums.first(), group) for sums, group in plain]
    # Where only differences are used, rounding errors average out over the rows.
    found, sample = cohort.mean_and_sample(
        partial(_sums, whole, link), partial(_sums, fine, link.hasty), sampling
    )
    sampled = sample.mean(partial(_sums, plain, link.hasty))
    # The fits are along the second axis.
    moved = (part + (first - part[:, :1]) for part, first in zip(sampled, found, strict=False))
    kinds = moved, iter(found[len(sampled) :])
    return [next(kinds[sums.of_gradient]) for sums, _ in tasks for _ in range(2)]
