"""Which rows were drawn, and their answers: from the outcome's column, a sheet, or both."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError
from .ids import id_texts
from .label_sheet import LabelSheet
from .marks import Marks, look_like_labels
from .outcome import Coding


@dataclass(frozen=True)
class Labeling:
    """Where the labels are: the cohort's `outcome` column (if `in_table`), a `sheet`, or both.

    `reviewed` is the column that marks reviewed rows. A study folder supplies two more columns.
    `order` is each row's position at the draw, so that sorting the cohort changes no result.
    `chance_of_draw` replaces `probabilities` in calculations that include unresolved charts.
    """

    outcome: str
    coding: Coding
    in_table: bool
    reviewed: str | None = None
    id: str | None = None
    sheet: LabelSheet | None = None
    warnings: list[str] = field(default_factory=list)
    order: str | None = None
    chance_of_draw: str | None = None

    @property
    def columns(self) -> list[str]:
        wanted = [self.outcome if self.in_table else None, self.reviewed, self.id]
        wanted += [self.order, self.chance_of_draw, *(self.sheet.design if self.sheet else ())]
        return list(dict.fromkeys(name for name in wanted if name is not None))

    def _table_answers(self, frame: pd.DataFrame) -> Array:
        if not self.in_table:
            return np.full(len(frame), "")
        return self.coding.answers(frame[self.outcome])

    def candidates(self, frame: pd.DataFrame) -> Array:
        """Mark the rows of one block that may have been drawn. `answers` makes the final choice."""
        column = frame[self.outcome] if self.in_table else None
        if self.reviewed is None and column is not None and column.dtype.kind == "f":
            # A shortcut: in a numeric column, any value but NaN is an answer.
            is_candidate = column.notna().to_numpy(copy=True)
        else:
            answers = self._table_answers(frame)
            is_candidate = answers != ""
        if self.reviewed is not None:
            marks = Marks.of(frame[self.reviewed])
            is_candidate = marks.begun | (
                marks.only_reviewed(answers, self.outcome, self.coding) != ""
            )
        if self.sheet is not None:
            is_candidate |= self.sheet.candidates(frame)
        return is_candidate

    def answers(self, rows: pd.DataFrame) -> tuple[Array, list[str]]:
        """For all the candidates: each one's answer, '' if it was not drawn; and any warnings."""
        answers, warnings = self._table_answers(rows), list(self.warnings)
        marks = None if self.reviewed is None else Marks.of(rows[self.reviewed])
        if marks:
            answers = marks.only_reviewed(answers, self.outcome, self.coding)
        if self.sheet is not None:
            joined, sheet_warnings = self.sheet.placed(rows, marks.marked if marks else None)
            answers = self._together(answers, joined, id_texts(rows[self.id]), marks)
            warnings += sheet_warnings
        if marks:
            answers, mark_warnings = marks.completed(answers, self.outcome, self.coding)
            warnings += mark_warnings
        return answers, warnings

    def _together(
        self, in_cohort: Array, on_sheet: Array, ids: pd.Series, marks: Marks | None
    ) -> Array:
        """Merge the cohort's answers with the sheet's. A disagreement is an error."""
        if marks:
            # Beside labels in the cohort, a sheet may hold a later wave that was never marked.
            apart = not (on_sheet[marks.marked] != "").any() or look_like_labels(
                on_sheet[~marks.begun], self.coding
            )
            if not (apart and (in_cohort != "").any()):
                on_sheet = marks.only_reviewed(on_sheet, self.outcome, self.coding)
        differ = self.coding.keys(in_cohort.tolist()) != self.coding.keys(on_sheet.tolist())
        for row in np.flatnonzero((in_cohort != "") & (on_sheet != "") & differ):
            raise InputError(
                f"The cohort and the labels sheet disagree on '{self.outcome}' for id "
                f"'{ids.iloc[row]}'. Settle it on one label, or drop the cohort's column."
            )
        return np.where(on_sheet != "", on_sheet, in_cohort)
