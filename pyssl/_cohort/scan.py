"""The first pass over a table: its labeled rows, a sample, and counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from .. import _limits
from .._errors import InputError, counted
from .._formula.design import refuse_many_levels
from .._formula.values import Categories, read_column
from .._numerics.arrays import Array
from .outcome import Labeling
from .partition import Key, count_keys, refuse_many
from .tables import Table

# A cohort of at most this many rows is its own sample.
SAMPLE_ROWS = 65_536
_MOST_PIECES = 16
_NOT_TEXT = "fiubmM"


@dataclass(frozen=True)
class Scan:
    labeled: list[pd.DataFrame]
    labels: list[Array]
    sample: list[pd.DataFrame]
    missing: Counter[str]
    infinite: Counter[str]
    strata: Counter[Key]
    groups: Counter[Key]


@dataclass(frozen=True)
class ScanPlan:
    """`complete` are the columns that every row must have; `extra` only the labeled rows.

    `variables` are those that enter a model as they are.
    """

    labeling: Labeling
    complete: list[str]
    extra: list[str]
    variables: list[str]
    strata: Sequence[str]
    by: Sequence[str]


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    return pd.concat(filled, ignore_index=True)


def count_faults(frame: pd.DataFrame, columns: Sequence[str]) -> tuple[Counter[str], Counter[str]]:
    """How many values of each column are missing, and how many infinite."""
    missing: Counter[str] = Counter()
    infinite: Counter[str] = Counter()
    for name in columns:
        column = frame[name]
        if column.dtype.kind == "f":
            numbers = column.to_numpy(dtype=float, na_value=np.nan)
            missing[name], infinite[name] = (
                int(np.isnan(numbers).sum()),
                int(np.isinf(numbers).sum()),
            )
        else:
            missing[name] = int(column.isna().sum())
        if column.dtype.kind not in _NOT_TEXT:
            # Blank text is how many readers deliver a missing category.
            missing[name] += int(column.astype("string").str.strip().eq("").sum())
    return +missing, +infinite


def refuse_faults(missing: Counter[str], infinite: Counter[str]) -> None:
    for kind, counts in (("missing", missing), ("infinite", infinite)):
        if counts:
            found = ", ".join(f"'{name}' in {counted(n, 'row')}" for name, n in counts.items())
            raise InputError(
                f"Values are {kind}: {found}. No row is dropped for you: fill them in (a count "
                "that was never recorded is often 0), or remove those rows or columns."
            )


def _scan_block(plan: ScanPlan, chosen: Array, frame: pd.DataFrame, start: int) -> Scan:
    strata, groups = count_keys(frame, plan.strata), count_keys(frame, plan.by)
    _refuse_many(plan, strata, groups)
    if start == 0:
        _refuse_text_ids(frame, plan.variables)
    labels = plan.labeling.labels(frame)
    is_labeled = labels != ""
    first, last = np.searchsorted(chosen, [start, start + len(frame)])
    return Scan(
        [frame[is_labeled]],
        [labels[is_labeled]],
        [frame[plan.complete].take(chosen[first:last] - start)],
        *count_faults(frame, plan.complete),
        strata,
        groups,
    )


def _refuse_text_ids(frame: pd.DataFrame, columns: list[str]) -> None:
    """At the first block, rather than after the whole cohort has been read."""
    for name in columns:
        if frame[name].dtype.kind not in _NOT_TEXT:
            found = read_column(frame[name].dropna())
            if isinstance(found, Categories):
                refuse_many_levels(name, found.used)


def _refuse_many(plan: ScanPlan, strata: Counter[Key], groups: Counter[Key]) -> None:
    refuse_many(strata, "strata", plan.strata, _limits.STRATA)
    refuse_many(groups, "by", plan.by, _limits.GROUPS)


def _merge(plan: ScanPlan, left: Scan, right: Scan) -> Scan:
    both = Scan(*(mine + vars(right)[name] for name, mine in vars(left).items()))
    _refuse_many(plan, both.strata, both.groups)
    if sum(map(len, both.labels)) > _limits.LABELS:
        raise InputError(
            f"More than {_limits.LABELS:,} rows have an outcome, which is the limit. If "
            "unreviewed rows were exported as 0, name the column that marks the reviewed ones "
            "with reviewed."
        )
    if len(both.sample) < _MOST_PIECES:
        return both
    # Thousands of small pieces would pin the memory of the blocks read between them.
    labels = [np.concatenate(both.labels)]
    return replace(
        both, labeled=[stacked(both.labeled)], labels=labels, sample=[stacked(both.sample)]
    )


def scan(table: Table, plan: ScanPlan) -> Scan:
    columns = list(dict.fromkeys([*plan.complete, *plan.extra, *plan.labeling.columns]))
    table.require(columns)
    if table.size == 0:
        raise InputError("The data has no rows.")
    # Positions depend on the size alone, so every kind of table gives the same sample.
    chosen = np.arange(min(table.size, SAMPLE_ROWS))
    if table.size > SAMPLE_ROWS:
        chosen = np.sort(np.random.default_rng(0).choice(table.size, SAMPLE_ROWS, replace=False))
    found: Scan = table.reduce(columns, partial(_scan_block, plan, chosen), partial(_merge, plan))
    refuse_faults(found.missing, found.infinite)
    return found
