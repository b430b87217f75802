"""Scores many fits on a large cohort at little more than the cost of one.

The first fit of each batch is summed over every row. Its folds differ from it only a little, and
those differences are taken from a weighted sample that favours the rows where they arise.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._arrays import Array, ratio
from .._engine.blocks import Block, HeldCohort
from .._engine.streaming import StreamedCohort
from .._numerics.links import Link
from .._study import Study
from .cohort_sums import CohortSums
from .ranking import EVEN_EDGES, Bins

Task = tuple[CohortSums, int | None]

# A bin's risks count as if one more row lay this far from their mean, which steadies its weights.
_LEAST_SPREAD = 0.1
# In logits: how near the threshold a model's score must be for its call to be in doubt.
_NEAR = 0.5
# Scores are told apart in this many bands, out to this many logits either way.
_BANDS, _WIDEST = 64, 8.0

_EVEN_BINS = Bins(EVEN_EDGES, np.empty(0), np.empty(0), even=True)


def _part(block: Block, group: int | None) -> Block:
    return block if group is None else block[block.group == group]


def _sums(tasks: list[Task], link: Link, gradient_link: Link, block: Block) -> list[Array]:
    parts = {group: _part(block, group) for group in {group for _, group in tasks}}
    return [
        total
        for sums, group in tasks
        for total in sums(parts[group], gradient_link if sums.of_gradient else link)
    ]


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
    if (
        not isinstance(cohort, StreamedCohort)
        or cohort.table.size <= cohort.sample_rows
        or all(sums.needs_every_row for sums, _ in tasks)
    ):
        return cohort.mean(partial(_sums, tasks, link, link))
    firsts = list({sums.rule: sums.first() for sums, _ in reversed(tasks)}.values())
    whole = [(sums if sums.needs_every_row else _first(sums), group) for sums, group in tasks]
    # A gradient's rounding errors average out.
    totals, sample = cohort.mean_and_sample(
        partial(_sums, whole, link, link.hasty), _Chances.of(study, firsts, cohort.sample_rows)
    )
    found: list[Array] = []
    for (sums, group), *exact in zip(tasks, totals[::2], totals[1::2], strict=True):
        found += exact if sums.needs_every_row else _of_all_fits(sums, group, exact, sample, link)
    return found


def _first(sums: CohortSums) -> CohortSums:
    """A model's sample is matched to the cohort by bins, whether or not the metrics need them."""
    return replace(sums.first(), bins=sums.bins if sums.coef is None else sums.bins or _EVEN_BINS)


def _of_all_fits(
    sums: CohortSums, group: int | None, first: list[Array], sample: HeldCohort, link: Link
) -> list[Array]:
    """From the `first` fit's means over the cohort. The fits are along the second axis."""
    blocks = [_part(block, group) for block in sample.blocks]
    if sums.coef is not None:
        blocks = _matched(blocks, sums, link, *first[1][:, 0] * sample.size)
    sampled = HeldCohort(blocks, sample.size).mean(partial(sums, link=link.hasty))
    return [
        part + (exact - part[:, :1]) if part.size else part
        for part, exact in zip(sampled, first, strict=True)
    ]


def _matched(
    blocks: list[Block], sums: CohortSums, link: Link, rows: Array, cases: Array
) -> list[Block]:
    """Reweighted to the cohort's `rows` and imputed `cases` in each bin of the first fit's scores.

    Otherwise the sample's chance excess just above a threshold would pass for a fold's difference.
    """
    bins, risk = np.hstack([sums.first_scores_and_risks(block, link) for block in blocks])
    bins, count = _EVEN_BINS(bins), np.concatenate([block.count for block in blocks])

    def total(values: Array | float) -> Array:
        return np.bincount(bins, count * values, len(rows))

    sampled = total(1.0)
    mean = ratio(total(risk), sampled, 0.0)
    deviation = risk - mean[bins]
    spread = total(deviation**2) + _LEAST_SPREAD**2 * ratio(total(count), sampled, 0.0)
    tilt = ratio(cases - mean * rows, spread, 0.0)
    count *= ratio(rows, sampled, 0.0)[bins] + tilt[bins] * deviation
    counts = np.split(count, np.cumsum([len(block) for block in blocks[:-1]], dtype=int))
    return [replace(block, count=own) for block, own in zip(blocks, counts, strict=True)]
