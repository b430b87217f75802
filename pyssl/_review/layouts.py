"""A sheet of readings comes with a row for each reading, or with a column for each reviewer."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .._engine.tables import require_columns
from .._errors import InputError, warn
from .._io.sources import as_sheet
from .._labels.outcome import Coding, as_list, word, words
from .._options import names

_NAME = "sheet"


def one_row_a_reading(
    sheet: Any, id_column: Any, outcome: Any, reviewer: Any, adjudicator: Any, coding: Coding
) -> tuple[pd.DataFrame, str, str]:
    """A table of `id`, `by` and `answer`; the name for the settled label; and what messages call
    the reviewers' names.
    """
    outcomes, reviewers = names("outcome", outcome), names("reviewer", reviewer)
    if not isinstance(id_column, str):
        raise InputError("id must be the name of one column.")
    if len(outcomes) == len(reviewers) == 1:
        rows = as_sheet(sheet, _NAME, [id_column, *reviewers], outcomes, coding)
        readings = _readings(rows, id_column, rows[reviewers[0]], outcomes[0])
        return readings, outcomes[0], reviewers[0]
    if len(outcomes) == 1 and reviewers:
        columns, label = reviewers, outcomes[0]
    elif len(outcomes) > 1 and len(reviewers) in (0, len(outcomes)):
        columns, label = outcomes, "outcome"
    else:
        raise InputError(
            "With a row for each reading, outcome and reviewer must each name one column. With a "
            "column for each reviewer, list those columns as reviewer, and give outcome one name "
            "for the settled label."
        )
    # Beside a list of outcomes, reviewers are the columns' own names, or columns that hold them.
    reviewers = reviewers or columns
    known = {word(name) for name in reviewers}
    judges = [str(name) for name in as_list(adjudicator) if word(name) not in known]
    rows = as_sheet(sheet, _NAME, [id_column], columns, coding, [*reviewers, *judges], judges)
    named_in_cells = bool(set(reviewers) & (set(rows.columns) - set(columns)))
    if len(outcomes) == 1 and word(label) not in map(word, (*columns, *judges)):
        _warn_of_unread(rows, label)
    if named_in_cells:
        require_columns(list(rows.columns), reviewers, _NAME)
    else:
        require_columns(list(rows.columns), judges, _NAME)
        columns, reviewers = (*columns, *judges), (*reviewers, *judges)
    parts = [
        _readings(rows, id_column, rows[by] if named_in_cells else by, column)
        for by, column in zip(reviewers, columns, strict=True)
    ]
    return pd.concat(parts, ignore_index=True), label, "reviewer"


def _warn_of_unread(rows: pd.DataFrame, label: str) -> None:
    if label in rows and words(rows[label]).values:
        warn(
            f"The sheet's own column '{label}' was not read, since each reviewer has a column. If "
            "it holds final answers, name it as the adjudicator."
        )


def _readings(rows: pd.DataFrame, id_column: str, by: Any, column: str) -> pd.DataFrame:
    return pd.DataFrame({"id": rows[id_column], "by": by, "answer": rows[column].astype(object)})
