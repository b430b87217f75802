"""The patients whom one more review could have drawn, by stratum, subgroup and call."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._accuracy.unseen import shares_of_cells
from .._arrays import Array, first_rows
from .._engine.blocks import Block
from .._intervals.statistic import Cells
from .._study import Study
from .imputation import calls_of


@dataclass(frozen=True, kw_only=True)
class CallCells(Cells):
    """`of_labels` is each labeled row's cell, and `unread` the capacity that has no label yet.

    The hypothetical cells are each subgroup's patients with each call, and each weighs one row.
    """

    group: Array
    call: Array
    of_labels: Array
    unread: Array

    @classmethod
    def of(cls, study: Study, classes: int, by_group: bool = True) -> CallCells:
        design, sampled = study.design, len(study.sample)
        parts = study.sample, study.rows
        stratum = np.concatenate([part.stratum for part in parts])
        group = np.concatenate([part.group * by_group for part in parts])
        call = np.concatenate([calls_of(part) for part in parts])
        cell = pd.factorize((stratum * (group.max() + 1) + group) * classes + call)[0]
        first = first_rows(cell)
        weight = _heaviest(study.rows, design.weight, classes)[stratum[first], call[first]]
        share, unread = shares_of_cells(study, cell, weight)
        weight *= design.clusters.design_effect
        example = np.repeat(first_rows(group), classes)
        ones, size = np.ones(len(example)), design.cohort_size
        return cls(
            stratum[np.r_[first, example]],
            np.r_[weight, ones / size],
            np.r_[share / weight, ones * size],
            len(example),
            group=group[np.r_[first, example]],
            call=np.r_[call[first], np.resize(np.arange(classes), len(example))],
            of_labels=cell[sampled:],
            unread=np.r_[unread / weight, 0 * ones],
        )


def _heaviest(rows: Block, weight: Array, classes: int) -> Array:
    """(strata, calls): the largest weight of a label with that call, or else of the stratum."""
    heaviest = np.zeros((rows.stratum.max() + 1, classes))
    np.maximum.at(heaviest, (rows.stratum, calls_of(rows)), weight)
    return np.where(heaviest > 0, heaviest, heaviest.max(axis=1, keepdims=True))
