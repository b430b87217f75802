"""Finds the reviewed rows in a table, and describes the cohort that they represent."""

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

# Areas are rescaled to this many rows in all, so that the finite-population correction vanishes.
_ROWS_OF_AN_AREA = 10**15


@dataclass(frozen=True)
class Reviews:
    """The reviewed rows, and what one pass over the table learned about the cohort.

    `drawn` are the rows drawn in the reviewed strata; `outcome` is NaN for unresolved ones.
    `counts` has a row for each stratum, and `answers` a row for each distinct answer.

    `table` is the cohort, and `sample` all of it or a random part. If only the reviews were given,
    `table` is None and `sample` repeats the labeled rows in proportion to their weights. `extremes`
    are rows with extreme values, which the sample may miss. `distinct` holds the distinct rows of
    `table`, if there are few.

    `scales` describes each fixed score. If a score is written in the outcome's words,
    `flagging_words` lists those that mean a positive call. `gaps` are the columns with missing
    values.

    If the sizes are areas or shares, `counts` has them as given, and `row_area` is the area that
    one row of `strata.sizes` represents.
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
    """Scan the table once, find its reviews, and check that they can represent the cohort."""
    options, labeling = asked.options, asked.labeling
    plan = ScanPlan(asked, table.row_numbers)
    scanned = scan(table, plan)
    candidates = stacked(scanned.candidates)
    if labeling.order is not None:
        candidates = candidates.sort_values(labeling.order, kind="stable")
    answers, warnings = labeling.answers(candidates)
    drawn, answers = candidates[answers != ""], answers[answers != ""]
    resolved = labeling.coding.keys(answers.tolist()) != UNRESOLVED
    outcome = np.full(len(drawn), np.nan)
    if not resolved.any():
        raise InputError(f"No row has a value of '{labeling.outcome}'. Label some rows first.")
    coding = labeling.coding
    outcome[resolved], coding_warnings = coding.outcomes(answers[resolved], labeling.outcome)
    labeled, scores = drawn[resolved], asked.scores
    fits_models = len(scores) < len(asked.rules)
    if fits_models and np.ptp(outcome[resolved]) == 0:
        raise InputError(
            f"The outcome '{labeling.outcome}' has one class only, and a model needs both cases "
            "and non-cases. Review more charts, and check positive if it is set."
        )

    sizes, size_warnings = _cohort_sizes(scanned, drawn, asked, table.size)
    reviews_only = sizes is not scanned.strata
    reachable = sizes if reviews_only else sizes - scanned.never_drawn
    reviewed_strata = len(count_keys(labeled, options.strata))
    strata = Partition.of(labeled, options.strata, reachable).among(reviewed_strata)
    counts, row_area = _counts(drawn, outcome, sizes, strata), None
    if options.sizes is not None and _are_areas(options.sizes):
        counts["size"] = [sizes[key] for key in _in_order(sizes)]
        row_area = float(strata.sizes.sum() / _ROWS_OF_AN_AREA)
        strata = replace(strata, sizes=strata.sizes / row_area)
    for columns, keys in ((options.strata, scanned.strata), (options.by, scanned.groups)):
        for k, name in enumerate(columns):
            warnings = warnings + lookalikes(name, (key[k] for key in keys))
    unlabeled_strata = counts[counts["resolved"] == 0]
    if len(unlabeled_strata) and fits_models:
        raise InputError(
            f"No row is labeled in stratum {listed(unlabeled_strata['stratum'])} "
            f"({_unreviewed_size(counts, row_area)}), so no model can be fitted to the cohort. "
            "Label some of its rows, or leave its rows out and report on the rest."
            + "".join(f" {text}" for text in warnings)
        )
    groups = Partition.of(labeled, options.by, scanned.groups)
    keep = Reachable(options.strata, strata.keys, options.probabilities)
    sample, unreviewed = stacked(scanned.sample), None
    if len(unlabeled_strata) and reviews_only:
        unreviewed = _scores_by_stratum(unlabeled_strata["stratum"], asked, strata, groups)
    elif len(unlabeled_strata):
        table = ReachableTable(table, plan, keep, int(strata.sizes.sum()))
        sample, unreviewed = table.survey(scores, groups)
    if reviews_only:
        sample = _repeated_by_weight(labeled, strata, options.probabilities)
    is_sampled = not reviews_only and len(sample) < table.size
    extremes = [extreme_rows(stacked(scanned.extremes))] if is_sampled else []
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
        answer_table(answers, outcome, coding),
        {name: reduce(add, (block[name] for block in scanned.scales)) for name in scores},
        _flagging_words(scanned, labeling.coding.named | set(answers)),
        list(scanned.missing),
        extremes,
        None
        if reviews_only or len(unlabeled_strata)
        else scanned.distinct and scanned.distinct.merged(),
        warnings + coding_warnings + size_warnings,
        row_area,
    )


def _flagging_words(scanned: Scan, known: frozenset[str]) -> dict[str, list[str]]:
    """For each score, the words that mean a positive call. An unknown word is an error."""
    flagging: dict[str, list[str]] = {}
    for name, word, call in sorted(set(scanned.score_words)):
        if word not in known:
            raise InputError(
                f"The score '{name}' holds '{word}', which is not among the outcome's answers. "
                "Recode it, or say what it means with positive or negative."
            )
        flagging.setdefault(name, []).extend([word] if call else [])
    return flagging


def _repeating(labeled: pd.DataFrame, name: str | None) -> str | None:
    """The id column's name if some labeled rows share an id, and otherwise None."""
    ids = pd.Series(dtype=str) if name is None else id_texts(labeled[name])
    return name if ids[ids != ""].duplicated().any() else None


def _cohort_sizes(
    scanned: Scan, drawn: pd.DataFrame, asked: Specification, rows: int
) -> tuple[Counter[Key], list[str]]:
    """The size of each stratum, and any warning.

    These are the table's own counts, unless it holds only the reviews. Then they are the given
    `sizes`, or the sums of 1 / probability over the drawn rows.
    """
    options, implied = asked.options, Counter[Key]()
    if options.study is not None:
        return scanned.strata, []
    if options.sizes is not None:
        sizes = _given_sizes(options.sizes, scanned.strata)
        if sizes == scanned.strata:
            return scanned.strata, []
        warning = (
            f"With sizes, the table stands for the reviews alone, so its "
            f"{counted(rows - len(drawn), 'row')} with no outcome went unused. Name them with "
            "unresolved, or leave out sizes if the table is the whole cohort."
        )
        return sizes, [warning] if len(drawn) < rows else []
    if options.probabilities is not None:
        inverse = inverse_chances(drawn, options.probabilities)
        strata = Partition.of(drawn, options.strata, scanned.strata)
        totals = np.bincount(strata.codes(drawn), inverse)
        implied.update(dict(zip(strata.keys, totals, strict=False)))
    total = sum(implied.values())
    if len(drawn) == rows and total > rows:
        return implied, []
    warning = (
        f"probabilities imply a cohort of {total:,.0f}, but the table's {rows:,} rows were taken "
        "as the whole of it. If they are only the drawn charts, give those without an outcome a "
        "value, and name it with unresolved."
    )
    if len(drawn) == rows:
        cause = (
            "No outcome is missing, so every row counts as reviewed. If unreviewed rows were "
            "exported as 0, name the column that marks the reviewed ones with reviewed."
            if options.reviewed is None
            else f"'{options.reviewed}' marks every row as reviewed."
        )
        advice = "If the table holds only the reviews, give sizes or probabilities."
        return scanned.strata, [f"{cause} {advice}"]
    return scanned.strata, [warning] if 2 * len(drawn) > rows and total > 2 * rows else []


def _are_areas(sizes: dict[Any, Any]) -> bool:
    return any(isinstance(size, float) for size in sizes.values())


def _given_sizes(sizes: dict[Any, Any], in_table: Counter[Key]) -> Counter[Key]:
    """The user's `sizes` by stratum key, checked against the table. Empty strata are left out."""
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
    """The table of strata. Rows with a sampling probability of 0 are listed separately."""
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
    """The range of each score in unreviewed strata whose rows were not given.

    It is unbounded, unless the score is itself the column that forms the strata.
    """
    ranges = np.tile([-LARGEST, LARGEST], (len(asked.scores), 1))
    for rule, name in enumerate(asked.scores):
        if list(strata.columns) == [name]:
            frame = pd.DataFrame({name: names.map(as_text)})
            known = read_score(frame, name, asked.labeling.coding)
            ranges[rule] = known.min(), known.max()
    return Unreviewed(*np.repeat(ranges.T[..., None], len(groups.keys), axis=2))


def _repeated_by_weight(
    labeled: pd.DataFrame, strata: Partition, probabilities: str | None
) -> pd.DataFrame:
    """A stand-in for the cohort: the labeled rows, repeated in proportion to their weights."""
    weight = design_weights(labeled, strata, probabilities)
    copies = np.maximum(np.round(weight * min(strata.sizes.sum(), SAMPLE_ROWS)), 1).astype(int)
    return labeled.iloc[np.repeat(np.arange(len(labeled)), copies)]
