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
    """`reviewed` is a column of the cohort, and so is `outcome` if it is `in_table`.

    A study folder supplies two more columns. `order` is each row's place at the draw, so that
    sorting the cohort changes no number. `chance_of_draw` stands in for `probabilities` where the
    unresolved charts count too.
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

    def _own(self, frame: pd.DataFrame) -> Array:
        return (
            self.coding.answers(frame[self.outcome]) if self.in_table else np.full(len(frame), "")
        )

    def candidates(self, frame: pd.DataFrame) -> Array:
        """The rows of one block that may have been drawn. `answers` settles them together."""
        column = frame[self.outcome] if self.in_table else None
        if self.reviewed is None and column is not None and column.dtype.kind == "f":
            # Numbers need no reading to tell an answer from a blank.
            found = column.notna().to_numpy(copy=True)
        else:
            own = self._own(frame)
            found = own != ""
        if self.reviewed is not None:
            marks = Marks.of(frame[self.reviewed])
            found = marks.begun | (marks.only_reviewed(own, self.outcome, self.coding) != "")
        if self.sheet is not None:
            found |= self.sheet.candidates(frame)
        return found

    def answers(self, rows: pd.DataFrame) -> tuple[Array, list[str]]:
        """For all the candidates: each one's answer, '' if it was not drawn; and any warnings."""
        answers, warnings = self._own(rows), list(self.warnings)
        marks = None if self.reviewed is None else Marks.of(rows[self.reviewed])
        if marks:
            answers = marks.only_reviewed(answers, self.outcome, self.coding)
        if self.sheet is not None:
            joined, of_sheet = self.sheet.placed(rows, marks.marked if marks else None)
            answers = self._together(answers, joined, id_texts(rows[self.id]), marks)
            warnings += of_sheet
        if marks:
            answers, of_marks = marks.completed(answers, self.outcome, self.coding)
            warnings += of_marks
        return answers, warnings

    def _together(self, own: Array, joined: Array, ids: pd.Series, marks: Marks | None) -> Array:
        """The cohort's `own` answers with those `joined` from the sheet."""
        if marks:
            # Beside labels in the cohort, a sheet may hold a later wave that was never marked.
            apart = not (joined[marks.marked] != "").any() or look_like_labels(
                joined[~marks.begun], self.coding
            )
            if not (apart and (own != "").any()):
                joined = marks.only_reviewed(joined, self.outcome, self.coding)
        differ = self.coding.keys(own.tolist()) != self.coding.keys(joined.tolist())
        for row in np.flatnonzero((own != "") & (joined != "") & differ):
            raise InputError(
                f"The cohort and the labels sheet disagree on '{self.outcome}' for id "
                f"'{ids.iloc[row]}'. Settle it on one label, or drop the cohort's column."
            )
        return np.where(joined != "", joined, own)
