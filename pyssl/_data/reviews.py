"""From a table to the reviews in it, and the cohort that they stand for."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._design.partition import Key, Partition, count_keys, key_name
from .._design.sampling import design_weights, inverse_chances
from .._engine.digest import Distinct, extreme_rows
from .._engine.tables import Table
from .._errors import InputError, counted, listed
from .._formula.design import LARGEST
from .._formula.faults import lookalikes
from .._formula.values import as_text, natural_order
from .._labels.ids import id_texts
from .._labels.outcome import UNRESOLVED, answer_table
from .scan import SAMPLE_ROWS, Scan, ScanPlan, scan, stacked
from .scores import Scale, read_score
from .specification import Specification
from .unreviewed import Reachable, ReachableTable, Unreviewed

# An area counts as so many rows that no finite-population correction is left.
_ROWS_OF_AN_AREA = 10**15


@dataclass(frozen=True)
class Reviews:
    """`drawn` are the rows sought in the reviewed strata; `outcome` is NaN for unresolved ones.

    `table` is the cohort that they stand for, or None if its other rows were not given; `sample`
    is then the labeled rows, repeated by weight. `counts` has a row for every stratum, and
    `answers` one for each answer that was given.
    `scales` are the fixed scores'. A score in the outcome's own words has `flagging_words`.
    `gaps` are the columns that lack a value in some row.
    `extremes` are the scan's, and `distinct` all the rows of `table`, if few are different.
    If sizes are areas or shares, `counts` has them as given, and a row of `strata` has `row_area`.
    """

    table: Table | None
    drawn: pd.DataFrame
    outcome: Array
    sample: pd.DataFrame
    strata: Partition
    groups: Partition
    cluster: str | None
    unreviewed: Unreviewed | None
    counts: pd.DataFrame
    answers: pd.DataFrame
    scales: dict[str, Scale]
    flagging_words: dict[str, list[str]]
    gaps: list[str]
    extremes: list[pd.DataFrame]
    distinct: Distinct | None
    warnings: list[str]
    row_area: float | None = None

    @property
    def unreviewed_size(self) -> str:
        return _unreviewed_size(self.counts, self.row_area)


def _unreviewed_size(counts: pd.DataFrame, row_area: float | None) -> str:
    size = counts.loc[counts["resolved"] == 0, "size"].sum()
    return f"{size:,} rows" if row_area is None else f"of size {size:,.10g}"


def gather(table: Table, asked: Specification) -> Reviews:
    options, labeling = asked.options, asked.labeling
    plan = ScanPlan(asked, table.row_numbers)
    found = scan(table, plan)
    candidates = stacked(found.candidates)
    if labeling.order is not None:
        candidates = candidates.sort_values(labeling.order, kind="stable")
    answers, warnings = labeling.answers(candidates)
    drawn, answers = candidates[answers != ""], answers[answers != ""]
    resolved = labeling.coding.keys(answers.tolist()) != UNRESOLVED
    outcome = np.full(len(drawn), np.nan)
    if not resolved.any():
        raise InputError(f"No row has a value of '{labeling.outcome}'. Label some rows first.")
    outcome[resolved], of_coding = labeling.coding.binary(answers[resolved], labeling.outcome)
    labeled, scores = drawn[resolved], asked.scores
    fits_models = len(scores) < len(asked.rules)
    if fits_models and np.ptp(outcome[resolved]) == 0:
        raise InputError(
            f"The outcome '{labeling.outcome}' has one class only, and a model needs both cases "
            "and non-cases. Review more charts, and check positive if it is set."
        )

    sizes, of_sizes = _cohort_sizes(found, drawn, asked, table.size)
    reviews_only = sizes is not found.strata
    reachable = sizes if reviews_only else sizes - found.never_drawn
    strata = Partition.of(labeled, options.strata, reachable).among(
        len(count_keys(labeled, options.strata))
    )
    counts, row_area = _counts(drawn, outcome, sizes, strata), None
    if options.sizes is not None and _are_areas(options.sizes):
        counts["size"] = [sizes[key] for key in _in_order(sizes)]
        row_area = float(strata.sizes.sum() / _ROWS_OF_AN_AREA)
        strata = replace(strata, sizes=strata.sizes / row_area)
    for columns, keys in ((options.strata, found.strata), (options.by, found.groups)):
        for k, name in enumerate(columns):
            warnings = warnings + lookalikes(name, (key[k] for key in keys))
    hidden = counts[counts["resolved"] == 0]
    if len(hidden) and fits_models:
        raise InputError(
            f"No row is labeled in stratum {listed(hidden['stratum'])} "
            f"({_unreviewed_size(counts, row_area)}), so no model can be fitted to the cohort. "
            "Label some of its rows, or leave its rows out and report on the rest."
            + "".join(f" {text}" for text in warnings)
        )
    groups = Partition.of(labeled, options.by, found.groups)
    keep = Reachable(options.strata, strata.keys, options.probabilities)
    sample, unreviewed = stacked(found.sample), None
    if len(hidden) and reviews_only:
        unreviewed = _scores_by_stratum(hidden["stratum"], asked, strata, groups)
    elif len(hidden):
        table = ReachableTable(table, plan, keep, int(strata.sizes.sum()))
        sample, unreviewed = table.survey(scores, groups)
    if reviews_only:
        sample = _repeated_by_weight(labeled, strata, options.probabilities)
    is_sampled = not reviews_only and len(sample) < table.size
    extremes = [extreme_rows(stacked(found.extremes))] if is_sampled else []
    inside = keep(drawn) | resolved
    return Reviews(
        None if reviews_only else table,
        drawn[inside],
        outcome[inside],
        sample,
        strata,
        groups,
        options.cluster or _repeating(labeled, options.id),
        unreviewed,
        counts,
        answer_table(answers, outcome),
        {name: reduce(add, (block[name] for block in found.scales)) for name in scores},
        _flagging_words(found, labeling.coding.named | set(answers)),
        list(found.missing),
        extremes,
        None if reviews_only or len(hidden) else found.distinct and found.distinct.merged(),
        warnings + of_coding + of_sizes,
        row_area,
    )


def _flagging_words(found: Scan, known: frozenset[str]) -> dict[str, list[str]]:
    """By score. A word that was neither named nor given as an answer may be a slip."""
    flagging: dict[str, list[str]] = {}
    for name, word, call in sorted(set(found.score_words)):
        if word not in known:
            raise InputError(
                f"The score '{name}' holds '{word}', which is not among the outcome's answers. "
                "Recode it, or say what it means with positive or negative."
            )
        flagging.setdefault(name, []).extend([word] if call else [])
    return flagging


def _repeating(labeled: pd.DataFrame, name: str | None) -> str | None:
    ids = pd.Series(dtype=str) if name is None else id_texts(labeled[name])
    return name if ids[ids != ""].duplicated().any() else None


def _cohort_sizes(
    found: Scan, drawn: pd.DataFrame, asked: Specification, rows: int
) -> tuple[Counter[Key], list[str]]:
    """The table's own counts, unless it holds only the reviews."""
    options, implied = asked.options, Counter[Key]()
    if options.study is not None:
        return found.strata, []
    if options.sizes is not None:
        sizes = _given_sizes(options.sizes, found.strata)
        warning = (
            f"With sizes, the table stands for the reviews alone, so its "
            f"{counted(rows - len(drawn), 'row')} with no outcome went unused. Name them with "
            "unresolved, or leave out sizes if the table is the whole cohort."
        )
        return (
            (found.strata, [])
            if sizes == found.strata
            else (sizes, [warning] * (len(drawn) < rows))
        )
    if options.probabilities is not None:
        inverse, strata = (
            inverse_chances(drawn, options.probabilities),
            Partition.of(drawn, options.strata, found.strata),
        )
        implied.update(
            dict(zip(strata.keys, np.bincount(strata.codes(drawn), inverse), strict=False))
        )
    total = sum(implied.values())
    if len(drawn) == rows and total > rows:
        return implied, []
    warning = (
        f"probabilities imply a cohort of {total:,.0f}, but the table's {rows:,} rows were taken "
        "as the whole of it. If they are only the drawn charts, give those without an outcome a "
        "value, and name it with unresolved."
    )
    if len(drawn) == rows:
        warning = (
            "No outcome is missing, so every row counts as reviewed. If unreviewed rows were "
            "exported as 0, name the column that marks the reviewed ones with reviewed. If the "
            "table holds only the reviews, give sizes or probabilities."
        )
        return found.strata, [warning]
    return found.strata, [warning] * (2 * len(drawn) > rows and total > 2 * rows)


def _are_areas(sizes: dict[Any, Any]) -> bool:
    return any(isinstance(size, float) for size in sizes.values())


def _given_sizes(sizes: dict[Any, Any], in_table: Counter[Key]) -> Counter[Key]:
    """An empty stratum is left out."""
    names = (key_name(name if isinstance(name, tuple) else (name,)) for name in sizes)
    given = dict(zip(map(as_text, names), sizes.values(), strict=True))
    keys = {as_text(key_name(key)): key for key in in_table}
    if lacking := [name for name in keys if name not in given]:
        raise InputError(
            f"sizes names {listed(given)}, but not the stratum {listed(lacking)}. Add it."
        )
    if empty := [name for name in keys if given[name] == 0]:
        raise InputError(
            f"sizes gives stratum {listed(empty)} a size of 0, but the table has rows in it. "
            "Correct the size, or those rows' stratum."
        )
    small = [name for name, key in keys.items() if given[name] < in_table[key]]
    if small and not _are_areas(sizes):
        raise InputError(
            f"sizes gives stratum {listed(small)} fewer rows than the table has. Give each "
            "stratum's count in the whole cohort. If the sizes are areas, give them as shares of "
            "their total, such as 0.25."
        )
    return Counter({keys.get(name, (name,)): size for name, size in given.items() if size})


def _in_order(sizes: Counter[Key]) -> list[Key]:
    return sorted(sizes, key=lambda key: [natural_order(value) for value in key])


def _counts(
    drawn: pd.DataFrame, outcome: Array, sizes: Counter[Key], strata: Partition
) -> pd.DataFrame:
    """Rows of a reviewed stratum that could not be drawn are a stratum of their own."""
    parts = drawn, drawn[~np.isnan(outcome)], drawn[outcome == 1]
    tallies = [count_keys(part, strata.columns) for part in parts]
    reachable, rows = dict(zip(strata.keys, strata.sizes, strict=True)), []
    for key in _in_order(sizes):
        size = reachable.get(key, sizes[key])
        rows.append((key_name(key), round(size), *(tally[key] for tally in tallies)))
        if size < sizes[key]:
            rows.append((f"{as_text(key_name(key))} (probability 0)", sizes[key] - size, 0, 0, 0))
    return pd.DataFrame(rows, columns=["stratum", "size", "drawn", "resolved", "cases"])


def _scores_by_stratum(
    names: Any, asked: Specification, strata: Partition, groups: Partition
) -> Unreviewed:
    """Of rows that were not given, only a score that is itself the stratum is known."""
    ranges = np.tile([-LARGEST, LARGEST], (len(asked.scores), 1))
    for rule, name in enumerate(asked.scores):
        if list(strata.columns) == [name]:
            known = read_score(
                pd.DataFrame({name: names.map(as_text)}), name, asked.labeling.coding
            )
            ranges[rule] = known.min(), known.max()
    return Unreviewed(*np.repeat(ranges.T[..., None], len(groups.keys), axis=2))


def _repeated_by_weight(
    labeled: pd.DataFrame, strata: Partition, probabilities: str | None
) -> pd.DataFrame:
    weight = design_weights(labeled, strata, probabilities)
    copies = np.maximum(np.round(weight * min(strata.sizes.sum(), SAMPLE_ROWS)), 1).astype(int)
    return labeled.iloc[np.repeat(np.arange(len(labeled)), copies)]
