"""Keeps a command from overwriting reviewers' answers.

Any column of any table may hold answers. So a table is replaced only if pyssl wrote it, and nothing
has been typed into it since.
"""

from __future__ import annotations

import json
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any

import pandas as pd

from .._errors import InputError, PysslWarning
from .._io.existing import as_texts, has_content, refuse_manuscript, tables_in
from .._io.files import File
from .._io.formats import format_of
from .._io.wanted import Wanted
from .._labels.outcome import UNRESOLVED
from .._options import names
from .._review.settled import CODING, DECIDED_BY, READINGS, TIED

# The columns of estimates and plans. A table with only these has no ids, and so no answers.
_SUMMARY_WORDS = """
    additional allocation apparent call cases cohort_variance conf_high conf_low cross_validated
    curvature_down curvature_up design drawn estimate estimator flag_all group half_width highest
    labeled labels labels_to_match lowest measure metric model moved outcome p_value ppv ppv_high
    ppv_low predicted reference relative_efficiency resolved score_high score_low sensitivity
    sensitivity_high sensitivity_low share size specificity specificity_high specificity_low spread
    std_error stratum target term third_moment threshold unresolved unseen_down unseen_up weight
"""
_SUMMARY_COLUMNS = frozenset(_SUMMARY_WORDS.split())
# A review sheet could have some of these columns too, so each set must match exactly.
_WHOLE_SUMMARIES = (
    {"answer", "counted_as", "count"},
    {"stratum", "definition"},
    {"kind", "target", "half_width", "labels", "saved"},
    {"metric", "outcome", "charts", "estimate", "moved"},
    {"measure", "estimate", "conf_low", "conf_high", "charts"},
    {"workbook", "reviewer", "charts", "answered", "blank"},
)
# A column with no blanks and more distinct values than this is a measurement or an id.
_MOST_ANSWERS = 10


def refuse_answers(path: str, is_own: Callable[[pd.DataFrame], bool] | None = None) -> None:
    """Raise an error if the file may hold answers.

    `is_own` takes a table from `as_texts`, and says whether it is this command's earlier output.
    """
    if not has_content(path):
        return
    if format_of(path) == "docx":
        refuse_manuscript(path)
        return
    tables = tables_in(path)
    if tables is None:
        raise InputError(
            f"'{path}' exists and cannot be read, so it may hold answers. Move it, or choose a new "
            "name."
        )
    for table in tables:
        if not _is_summary(table) and not (is_own and table.columns.is_unique and is_own(table)):
            raise InputError(
                f"'{path}' exists, and may hold answers: it is not as this command left it. Move "
                "it, or choose a new name."
            )


def _is_summary(table: pd.DataFrame) -> bool:
    columns = set(table.columns)
    if "additional" in columns:
        # A plan has columns named after its scores.
        columns = {name for name in columns if not name.startswith(("lowest ", "highest "))}
    return columns in _WHOLE_SUMMARIES or (len(columns) > 2 and columns <= _SUMMARY_COLUMNS)


def is_untouched_adjudication(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """Whether each old label equals the new one, or follows from the chart's old readings."""
    new = as_texts(new)
    chart, outcome = new.columns[:2]
    if not {chart, outcome, DECIDED_BY, READINGS} <= set(old.columns) <= {*new.columns, CODING}:
        return False
    labels = dict(zip(new[chart], new[outcome], strict=True))
    return all(
        labels.get(row[chart]) == row[outcome]
        or _is_as_decided(row[outcome], row[DECIDED_BY], row[READINGS])
        for row in old.to_dict("records")
    )


def _is_as_decided(label: str, decided_by: str, readings: str) -> bool:
    if decided_by == TIED:
        return label == UNRESOLVED
    if decided_by == "adjudicator":
        # The adjudicator's answer is not among the readings, so the label cannot be checked.
        return False
    try:
        votes = Counter(json.loads(readings).values())
    except (ValueError, AttributeError, TypeError):
        return False
    return 2 * votes[label] > votes.total()


def is_unfilled_sample(old: pd.DataFrame, new: pd.DataFrame, arguments: dict[str, Any]) -> bool:
    """Whether `old` is a sample with no answers. Answers copied to the cohort still count."""
    old, new = (table.rename(columns=str.casefold) for table in (old, as_texts(new)))
    for outcome in _named(arguments, "outcome"):
        if outcome in old and outcome in new and set(old[outcome]) - {"", *new[outcome]}:
            return False
    return _is_copy_of_cohort(old, arguments)


def is_stratified_cohort(old: pd.DataFrame, arguments: dict[str, Any]) -> bool:
    return "stratum" in old and _is_copy_of_cohort(old.drop(columns="stratum"), arguments)


def _is_copy_of_cohort(old: pd.DataFrame, arguments: dict[str, Any]) -> bool:
    """Whether the rows agree with the cohort in every column that could hold an answer.

    Scores, strata and measurements are not compared, since the cohort's may have been updated.
    """
    old = old.rename(columns=str.casefold)
    cohort = _spellings_of(arguments["file"])
    if not old.columns.is_unique or not cohort[0].columns.is_unique:
        return False
    shared = [name for name in old if name in cohort[0]]
    if 2 * len(shared) <= cohort[0].shape[1] or not set(_named(arguments, "strata")) <= set(shared):
        return False
    if old.drop(columns=shared).ne("").any(axis=None):
        return False
    written = cohort[0][shared]
    full = [name for name in shared if written[name].ne("").all() and old[name].ne("").all()]
    fixed = [name for name in full if written[name].nunique() > _MOST_ANSWERS]
    fixed += _named(arguments, "score", "strata")
    # Without a column that tells the rows apart, a row is known by all its fixed cells.
    unique = [name for name in [*_named(arguments, "id"), *full] if name in full]
    unique = [name for name in unique if written[name].is_unique]
    # Prefer the unique column that matches best: an id stays the same, but a measurement may be
    # updated.
    unique.sort(key=lambda name: -old[name].isin(written[name]).sum())
    key = unique[:1] or [name for name in shared if name in fixed]
    for name in shared:
        if name not in fixed:
            known = {row for form in cohort for row in _rows(form, [*key, name])}
            if any(row[-1] and row not in known for row in _rows(old, [*key, name])):
                return False
    return True


def _spellings_of(cohort: File) -> list[pd.DataFrame]:
    """The cohort's cells as written and as parsed (31,5 and 31.5). A copy may have either."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PysslWarning)
        read = cohort.read(Wanted(only=True))
        written = cohort.read(Wanted(only=True, text=list(read.columns)))
    return [as_texts(rows).rename(columns=str.casefold) for rows in (written, read)]


def _named(arguments: dict[str, Any], *options: str) -> list[str]:
    return [name.casefold() for option in options for name in names(option, arguments.get(option))]


def _rows(table: pd.DataFrame, columns: list[str]) -> list[tuple[str, ...]]:
    return list(table[columns].itertuples(index=False, name=None))
