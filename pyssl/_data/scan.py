"""The first pass over a table: its labeled rows, a sample, and counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from .. import _limits
from .._arrays import Array
from .._design.partition import Key, count_keys, refuse_many
from .._engine.digest import Distinct, extreme_rows
from .._engine.tables import Table
from .._errors import InputError, counted, warn
from .._formula.design import refuse_many_levels
from .._formula.faults import refuse_stray_text
from .._formula.gaps import NOT_TEXT, gaps_in
from .._formula.terms import Terms
from .._formula.values import Categories, read_column
from .._options import Options
from .scores import Scale, own_words, read_score
from .specification import Specification

# A cohort of at most this many rows is its own sample.
SAMPLE_ROWS = 65_536
_MOST_PIECES = 16
# A predictor that is known in a smaller share of the rows is taken to come from reviews.
_FEW_KNOWN = 0.4
_INDICATOR_REMEDY = (
    " Or use missing='indicator', which gives a predictor's gaps a term of their own."
)


@dataclass(frozen=True)
class Scan:
    """`candidates` are the rows that may have been drawn; `never_drawn` counts those that had
    no chance, by stratum. `scales` has the scores' in each block, and `score_words` each score,
    word and call that the outcome's coding gave. `extremes` and `distinct` are only
    sought if the cohort is sampled.
    """

    candidates: list[pd.DataFrame]
    sample: list[pd.DataFrame]
    missing: Counter[str]
    infinite: Counter[str]
    strata: Counter[Key]
    groups: Counter[Key]
    never_drawn: Counter[Key]
    scales: list[dict[str, Scale]]
    score_words: list[tuple[str, str, float]]
    extremes: list[pd.DataFrame]
    distinct: Distinct | None


@dataclass(frozen=True)
class ScanPlan:
    asked: Specification
    row_numbers: Array | None

    @property
    def options(self) -> Options:
        return self.asked.options

    @property
    def sampled(self) -> list[str]:
        """The columns that a sample of the cohort keeps."""
        others: tuple[str | None, ...] = (
            self.options.probabilities,
            self.options.cluster or self.options.id,
        )
        others += (self.asked.labeling.order,)
        return list(dict.fromkeys([*self.asked.inputs, *filter(None, others)]))


def never_drawn(frame: pd.DataFrame, probabilities: str | None) -> Array:
    if probabilities is None:
        return np.zeros(len(frame), dtype=bool)
    return pd.to_numeric(frame[probabilities], errors="coerce").eq(0).to_numpy(bool, na_value=False)


def sample_positions(size: int, usable: int) -> Array | None:
    """Enough to hold about `SAMPLE_ROWS` of the `usable` rows; None for every position.

    They depend on the counts alone, so every kind of table gives the same sample.
    """
    if usable <= SAMPLE_ROWS:
        return None
    return np.sort(
        np.random.default_rng(0).choice(size, SAMPLE_ROWS * size // usable, replace=False)
    )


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
            if np.isfinite(numbers).all():
                continue
            infinite[name] = int(np.isinf(numbers).sum())
        missing[name] = int(gaps_in(column).sum())
    return +missing, +infinite


def refuse_faults(missing: Counter[str], infinite: Counter[str], remedy: str = "") -> None:
    """`remedy` is a further way out for missing values."""
    for kind, counts, more in (("missing", missing, remedy), ("infinite", infinite, "")):
        if counts:
            found = ", ".join(f"'{name}' in {counted(n, 'row')}" for name, n in counts.items())
            raise InputError(
                f"Values are {kind}: {found}. No row is dropped for you: fill them in (a count "
                f"that was never recorded is often 0), or remove those rows or columns.{more}"
            )


def _scan_block(plan: ScanPlan, chosen: Array | None, frame: pd.DataFrame, start: int) -> Scan:
    options, sample, inputs = plan.options, frame[plan.sampled], frame[plan.asked.inputs]
    strata, groups = count_keys(frame, options.strata), count_keys(frame, options.by)
    _refuse_many(plan, strata, groups)
    _refuse_text(plan, frame, start)
    if chosen is not None:
        first, last = np.searchsorted(chosen, [start, start + len(frame)])
        sample = sample.take(chosen[first:last] - start)
    hopeless, coding = never_drawn(frame, options.probabilities), plan.asked.labeling.coding
    missing, infinite = count_faults(frame, plan.asked.inputs)
    whole = [name for name in plan.asked.scores if name not in missing + infinite]
    return Scan(
        [frame[plan.asked.labeling.candidates(frame)]],
        [sample],
        missing,
        infinite,
        strata,
        groups,
        count_keys(frame[hopeless], options.strata) if hopeless.any() else Counter(),
        [{name: Scale.of(read_score(frame, name, coding)) for name in whole}],
        [(name, *call) for name in whole for call in own_words(frame, name, coding).items()],
        [] if chosen is None else [extreme_rows(inputs)],
        None if chosen is None else Distinct.of(inputs),
    )


def _refuse_text(plan: ScanPlan, frame: pd.DataFrame, start: int) -> None:
    """Stray text and ids, as soon as they are met rather than after the whole cohort."""

    def row_of(position: int) -> int:
        return (
            start + position + 1 if plan.row_numbers is None else plan.row_numbers[start + position]
        )

    for name, numeric in plan.asked.variables.items():
        if frame[name].dtype.kind not in NOT_TEXT and isinstance(
            read_column(frame[name].dropna()), Categories
        ):
            found = Categories.of(frame[name])
            if numeric or frame[name].dtype != "category":
                refuse_stray_text(name, found, row_of, numeric)
            if start == 0:
                refuse_many_levels(name, found.used)


def _refuse_many(plan: ScanPlan, strata: Counter[Key], groups: Counter[Key]) -> None:
    refuse_many(strata, "strata", plan.options.strata, _limits.STRATA)
    refuse_many(groups, "by", plan.options.by, _limits.GROUPS)


def _merge(plan: ScanPlan, left: Scan, right: Scan) -> Scan:
    sums = {
        name: mine + vars(right)[name] for name, mine in vars(left).items() if name != "distinct"
    }
    both = Scan(
        **sums, distinct=left.distinct and right.distinct and left.distinct + right.distinct
    )
    _refuse_many(plan, both.strata, both.groups)
    if sum(map(len, both.candidates)) > _limits.LABELS:
        raise InputError(
            f"More than {_limits.LABELS:,} rows have an outcome, which is the limit. If "
            "unreviewed rows were exported as 0, name the column that marks the reviewed ones "
            "with reviewed."
        )
    if len(both.sample) < _MOST_PIECES:
        return both
    # Thousands of small pieces would pin the memory of the blocks read between them.
    return replace(
        both,
        candidates=[stacked(both.candidates)],
        sample=[stacked(both.sample)],
        extremes=both.extremes and [extreme_rows(stacked(both.extremes))],
        distinct=both.distinct and both.distinct.merged(),
    )


def _remedy(asked: Specification, missing: Counter[str], rows: int) -> str:
    """A further way out for a predictor's gaps. It warns if they were given an indicator wrongly.

    A column that most rows lack was probably reviewed, and an indicator would bias its effect.
    """
    gaps = [name for name in missing if name in asked.predictors and name not in asked.scores]
    mostly = [name for name in gaps if missing[name] > (1 - _FEW_KNOWN) * rows]
    if not mostly:
        is_fit = gaps and any(isinstance(rule, Terms) for rule in asked.rules)
        return _INDICATOR_REMEDY if is_fit else ""
    advice = (
        f"'{mostly[0]}' is known in only {rows - missing[mostly[0]]:,} of {rows:,} rows. If "
        f"reviews supply it, use regress with phenotype '{mostly[0]}', which estimates its effect."
    )
    if asked.options.missing == "indicator":
        warn(f"{advice} With missing='indicator', the coefficients are biased, often badly.")
    return f" {advice}"


def scan(table: Table, plan: ScanPlan) -> Scan:
    columns = list(dict.fromkeys([*plan.sampled, *plan.asked.labeling.columns]))
    table.require(columns)
    if table.size == 0:
        raise InputError("The data has no rows.")
    chosen = sample_positions(table.size, table.size)
    found: Scan = table.reduce(columns, partial(_scan_block, plan, chosen), partial(_merge, plan))
    asked = plan.asked
    gaps = Counter({name: n for name, n in found.missing.items() if name in asked.complete})
    refuse_faults(gaps, found.infinite, _remedy(asked, found.missing, table.size))
    if order := asked.labeling.order:
        return replace(found, sample=[stacked(found.sample).sort_values(order, kind="stable")])
    return found
