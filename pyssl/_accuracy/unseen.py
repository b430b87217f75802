"""The patients whom one more review could have drawn, sorted into cells of like rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from .._arrays import Array, first_rows
from .._engine.blocks import Block
from .._estimates import Batch
from .._intervals.statistic import Cells
from .._study import Study
from .ranking import even_steps, fortieths

_RISK_BANDS = 10
_DIGITS = 13


@dataclass(frozen=True, kw_only=True)
class CohortCells(Cells):
    """Rows that share a stratum, a subgroup, a band of each rule's score and of imputed risk.

    `rows` has one real row of each cell. `inputs` are each rule's, and `risk` is any imputed risk,
    both averaged over the cell. `unread` is the part of its capacity whose charts have no label.
    The hypothetical cells are each
    subgroup's patients with the lowest and highest possible scores, and each weighs one row.
    """

    rows: Block
    inputs: list[Array]
    risk: Array | None
    unread: Array

    @classmethod
    def of(cls, study: Study, rules: list[Batch]) -> CohortCells:
        # A large cohort's sample may lack a kind of row that was labeled.
        rows, sampled = Block.joined([study.sample, study.rows]), len(study.sample)
        keys = [rows.stratum, rows.group]
        for fits in rules:
            score = fits.scores(rows, study.link, slice(1))[0]
            # Scores that differ only by rounding stay together.
            marks, cutoff = fortieths(score[:sampled]), study.cutoffs[fits.rule]
            steps = cutoff.scale.held(even_steps(score, cutoff.scale.is_probability))
            edges = np.unique(np.r_[steps, marks + 1e-9 * np.abs(marks), cutoff.bound])
            keys.append(np.searchsorted(edges, score))
        risk = None
        if rules[0].imputation is not None:
            risk = rules[0].risks(rows, study.link, slice(1))[0]
            keys.append((risk * _RISK_BANDS).astype(np.intp))
        cell = np.zeros(len(rows), dtype=np.intp)
        for key in filter(np.any, keys):
            cell = pd.factorize(cell * (key.max() + 1) + key)[0]
        first = first_rows(cell)
        # Labeled rows count only in a cell that the sample lacks.
        counts = np.where(np.arange(len(rows)) < sampled, 1.0, 1e-12)
        shares = counts / np.bincount(cell, counts)[cell]
        averaging = csr_array((shares, cell, np.arange(len(rows) + 1)))
        risk = None if risk is None else risk @ averaging
        weight = _nearest_weight(rows.stratum, keys[2], rules[0].weights[0])[first]
        size, (share, unread) = study.design.cohort_size, shares_of_cells(study, cell, weight)
        weight *= study.design.clusters.design_effect
        hypothetical = np.repeat(first_rows(rows.group), 2)
        examples, ones = rows[np.r_[first, hypothetical]], np.ones(len(hypothetical))
        return cls(
            examples.stratum,
            np.r_[weight, ones / size],
            np.r_[share / weight, ones * size],
            len(hypothetical),
            rows=examples,
            inputs=[inputs @ averaging for inputs in rows.inputs],
            risk=None if risk is None else np.r_[risk, 0 * ones],
            unread=np.r_[unread / weight, 0 * ones],
        )


def shares_of_cells(study: Study, cell: Array, weight: Array) -> tuple[Array, Array]:
    """Each cell's share of the cohort, and the part of that share that has no label.

    `cell` numbers the sample's rows and then the labeled ones. `weight` is a label's in each cell.
    """
    size, sampled = study.design.cohort_size, len(study.sample)
    read = np.bincount(cell[sampled:], minlength=len(weight))
    share = np.maximum(np.bincount(cell[:sampled], minlength=len(weight)) / sampled, read / size)
    if study.reviews.table is not None and sampled == size:
        return share, share - read / size
    # A sample cannot count a small cell, but a label's weight tells how much of it is read.
    return share, share * np.maximum(1 - 1 / (size * weight), 0.0).round(_DIGITS)


def _nearest_weight(stratum: Array, band: Array, weight: Array) -> Array:
    """For each row, the largest weight among the labels of its stratum that score most like it.

    The labeled rows come last. With equal probabilities this is just the stratum's weight.
    """
    heaviest = np.full((stratum.max() + 1, band.max() + 1), np.nan)
    np.fmax.at(heaviest, (stratum[-len(weight) :], band[-len(weight) :]), weight)

    def carried(table: Array) -> Array:
        """Each band's own, or else that of the last band below it that has a label."""
        latest = np.maximum.accumulate(~np.isnan(table) * np.arange(table.shape[1]), axis=1)
        return np.take_along_axis(table, latest, axis=1)

    return np.fmax(carried(heaviest), carried(heaviest[:, ::-1])[:, ::-1])[stratum, band]
