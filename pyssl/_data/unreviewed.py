"""Rows that no label represents: strata without a review, and rows that could not be drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._design.partition import Key, Partition, keys_of
from .._engine.tables import Combine, Table, Work
from .._labels.outcome import Coding
from .scan import ScanPlan, never_drawn, sample_positions, stacked
from .scores import read_score


@dataclass(frozen=True)
class Unreviewed:
    """The `lowest` and `highest` score of the unreviewed rows, as (rules, subgroups).

    They are inf and -inf where a subgroup has no such rows.
    """

    lowest: Array
    highest: Array

    def sides(self, rule: int, group: int | None, low: Array, high: Array) -> tuple[Array, Array]:
        """Whether an unreviewed row may lie inside each band `(low, high]`, and outside it."""
        groups = slice(None) if group is None else [group]
        lowest, highest = self.lowest[rule, groups].min(), self.highest[rule, groups].max()
        return (highest > low) & (lowest <= high), (lowest <= low) | (highest > high)


@dataclass(frozen=True)
class Reachable:
    """Picks out the rows of the reviewed strata that had a chance of being drawn."""

    strata: Sequence[str]
    reviewed: list[Key]
    probabilities: str | None

    def __call__(self, frame: pd.DataFrame) -> Array:
        codes, keys = keys_of(frame, self.strata)
        in_reviewed = np.array([key in self.reviewed for key in keys], dtype=bool)[codes]
        return in_reviewed & ~never_drawn(frame, self.probabilities)


class ReachableTable(Table):
    """A view of a table with only the rows that `keep` selects."""

    def __init__(self, table: Table, plan: ScanPlan, keep: Reachable, size: int) -> None:
        self._table, self._read, self._keep = table, plan.sampled, keep
        self._coding = plan.asked.labeling.coding
        self.columns, self.size = table.columns, size

    def reduce(self, columns: list[str], work: Work, combine: Combine) -> Any:
        on_kept = partial(_on_kept, self._keep, work)
        return self._table.reduce(self._read, on_kept, partial(_unless_empty, combine))

    def survey(self, scores: list[str], groups: Partition) -> tuple[pd.DataFrame, Unreviewed]:
        """In one pass: a sample of these rows, and the scores of all the others."""
        chosen = sample_positions(self._table.size, self.size)
        work = partial(_survey_block, self._keep, chosen, scores, self._coding, groups)
        sample, lowest, highest = self._table.reduce(self._read, work, _merge_surveys)
        return sample, Unreviewed(lowest, highest)


def _on_kept(keep: Reachable, work: Work, frame: pd.DataFrame, start: int) -> Any:
    kept = np.flatnonzero(keep(frame))
    return work(frame.take(kept), start + kept) if len(kept) else None


def _unless_empty(combine: Combine, left: Any, right: Any) -> Any:
    return right if left is None else left if right is None else combine(left, right)


def _survey_block(
    keep: Reachable,
    chosen: Array | None,
    scores: list[str],
    coding: Coding,
    groups: Partition,
    frame: pd.DataFrame,
    start: int,
) -> tuple[pd.DataFrame, Array, Array]:
    kept = keep(frame)
    others, extremes = frame[~kept], np.full((2, len(scores), len(groups.keys)), np.inf)
    for rule, name in enumerate(scores if len(others) else []):
        for extreme, sign in zip(extremes, (1, -1), strict=True):
            signed = sign * read_score(others, name, coding)
            np.minimum.at(extreme[rule], groups.codes(others), signed)
    if chosen is not None:
        first, last = np.searchsorted(chosen, [start, start + len(frame)])
        kept &= np.isin(np.arange(len(frame)), chosen[first:last] - start)
    return frame[kept], extremes[0], -extremes[1]


def _merge_surveys(left: Any, right: Any) -> tuple[pd.DataFrame, Array, Array]:
    sample = stacked([left[0], right[0]])
    return sample, np.minimum(left[1], right[1]), np.maximum(left[2], right[2])
