"""Which rows were drawn, and their answers: from the outcome's column, a sheet, or both."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
import pandas as pd

from .._errors import InputError, counted, listed
from .._numerics.arrays import Array
from .outcome import MISSING_WORDS, NO, UNRESOLVED, YES, Coding, word, words

# REDCap's form status, as codes or labels. Where some form is complete, 1 means unverified.
_COMPLETE, _UNVERIFIED = ("2", "complete"), ("1", "unverified")
_STATUSES = YES | NO | {*_COMPLETE, *_UNVERIFIED, "incomplete"}
# A whole number with a decimal point, or as R writes it: 1e+05.
_DRESSED_ID = r"\d+\.0+|\d(?:\.\d+)?e\+\d\d"


def id_texts(column: pd.Series) -> pd.Series:
    """Ids as text, so that '007' stays apart from 7, and 7.0 meets 7; '' where missing."""
    if column.dtype.kind == "f":
        if (column.abs() >= 2 ** (np.finfo(column.dropna().to_numpy().dtype).nmant + 1)).any():
            raise InputError(
                f"The ids in '{column.name}' are too long for the floating-point numbers that hold "
                "them, and have lost their last digits. Load that column again, as text."
            )
        column = column.astype("Int64") if (column.dropna() % 1 == 0).all() else column
    texts = column.astype("string").str.strip().fillna("")
    if column.dtype.kind in "iu":
        return texts
    return (
        texts.map(_plain_id).astype("string") if texts.str.fullmatch(_DRESSED_ID).any() else texts
    )


def _plain_id(text: str) -> str:
    if not re.fullmatch(_DRESSED_ID, text):
        return text
    return (f"{Decimal(text):f}" if "e" in text else text).partition(".")[0]


def _look_like_labels(answers: Array) -> list[str]:
    """Unread charts may be exported as one filler, such as 0."""
    fillers = set(np.unique(answers).tolist()) - {"", UNRESOLVED}
    return sorted(fillers) if len(fillers) > 1 or fillers & YES else []


@dataclass(frozen=True)
class Status:
    """The column that marks reviewed rows. `begun` also has REDCap's unverified ones."""

    name: str
    marked: Array
    begun: Array

    @classmethod
    def of(cls, column: pd.Series) -> Status:
        found = words(column)
        if odd := [text for text in found.values if text not in _STATUSES]:
            raise InputError(
                f"reviewed names '{column.name}', which must hold 0/1, true/false, yes/no or "
                f"REDCap's form status, but holds {listed(odd)}."
            )
        done = _COMPLETE if set(found.values) & set(_COMPLETE) else YES
        marked = found.lookup([text in done for text in found.values], False)
        begun = found.lookup([text not in NO | {"incomplete"} for text in found.values], False)
        return cls(str(column.name), marked, begun)

    def only_reviewed(self, answers: Array, outcome: str) -> Array:
        if fillers := _look_like_labels(answers[~self.begun]):
            raise InputError(
                f"Rows not marked in '{self.name}' hold {listed(fillers)} in '{outcome}', which "
                "look like labels. Mark those rows as reviewed, or blank their outcomes."
            )
        return np.where(self.marked | (answers == UNRESOLVED), answers, "")

    def completed(self, answers: Array, outcome: str, coding: Coding) -> tuple[Array, list[str]]:
        """Every marked row must have an answer, unless a blank was named as unresolved."""
        blank = self.marked & (answers == "")
        if blank.any() and "" not in coding.unresolved:
            raise InputError(
                f"Some rows are marked in '{self.name}' but have no '{outcome}'. Fill in their "
                "outcomes, mark them as not reviewed, or add '' to unresolved."
            )
        waiting = int((self.begun & ~self.marked & (answers == "")).sum())
        warning = (
            f"'{self.name}' reads as REDCap's form status, in which only 2 is complete. "
            f"{counted(waiting, 'unverified form')} counted as not reviewed."
        )
        return np.where(blank, UNRESOLVED, answers), [warning] * bool(waiting)


def sheet_answers(
    sheet: pd.DataFrame, id_column: str, outcome: str, reviewed: str | None, coding: Coding
) -> tuple[pd.Series, list[str]]:
    """One answer for each id, and any warnings. `reviewed` is a column of the sheet."""
    answers, ids = coding.answers(sheet[outcome]), id_texts(sheet[id_column]).to_numpy(dtype=str)
    warnings: list[str] = []
    if reviewed is not None:
        status = Status.of(sheet[reviewed])
        answers, warnings = status.completed(
            status.only_reviewed(answers, outcome), outcome, coding
        )
    elif "" in coding.unresolved:
        answers = np.where((answers == "") & (ids != ""), UNRESOLVED, answers)
    elif len(blank := sheet[outcome][(answers == "") & (ids != "")]):
        # R writes a blank as NA. A frame's reader may already have made 'N/A' a blank.
        spelled = sorted(set(blank.dropna().map(word)) - {"", "na"})
        lost = coding.unresolved & MISSING_WORDS and UNRESOLVED not in answers
        warnings = [
            f"The labels sheet has {counted(len(blank), 'row')} with no answer, which count as "
            f"never drawn. If they were sought, add {listed(spelled or [''])} to unresolved."
        ] * bool(spelled or lost)
    reviews = pd.Series(answers, index=ids)[answers != ""]
    if nameless := int((reviews.index == "").sum()):
        raise InputError(
            f"The labels sheet has {counted(nameless, 'label')} with no '{id_column}'. "
            "Fill in the ids."
        )
    distinct = reviews.groupby(level=0).nunique()
    if len(disputed := distinct.index[distinct > 1]):
        raise InputError(
            f"The labels sheet has rows that disagree for {counted(len(disputed), 'id')}: "
            f"{listed(disputed)}. Settle each on one label, as adjudicate does."
        )
    return reviews[~reviews.index.duplicated()], warnings


@dataclass(frozen=True)
class Labeling:
    """`reviewed` is a column of the cohort. If `shared`, all of an id's rows take its label."""

    outcome: str
    coding: Coding
    in_table: bool
    reviewed: str | None = None
    id: str | None = None
    sheet: pd.Series | None = None
    shared: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        wanted = [self.outcome if self.in_table else None, self.reviewed, self.id]
        return [name for name in wanted if name is not None]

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
            status = Status.of(frame[self.reviewed])
            found = status.begun | (status.only_reviewed(own, self.outcome) != "")
        if self.sheet is not None:
            # Ids that differ only in leading zeros do not join, but are kept to explain why.
            ids = id_texts(frame[self.id]).str.lstrip("0")
            found |= ids.isin(self.sheet.index.str.lstrip("0")).to_numpy(dtype=bool)
        return found

    def answers(self, rows: pd.DataFrame) -> tuple[Array, list[str]]:
        """For all the candidates: each one's word, '' if it was not drawn; and any warnings."""
        status = None if self.reviewed is None else Status.of(rows[self.reviewed])
        answers = status.only_reviewed(self._own(rows), self.outcome) if status else self._own(rows)
        if self.sheet is not None:
            answers = self._joined(answers, self.sheet, id_texts(rows[self.id]), status)
        if status is None:
            return answers, self.warnings
        answers, warnings = status.completed(answers, self.outcome, self.coding)
        return answers, self.warnings + warnings

    def _joined(self, own: Array, sheet: pd.Series, ids: pd.Series, status: Status | None) -> Array:
        self._check_ids(sheet, ids)
        joined = np.append(sheet.to_numpy(dtype=str), "")[sheet.index.get_indexer(ids)]
        if status:
            # Beside labels in the cohort, a sheet may hold a later wave that was never marked.
            apart = not (joined[status.marked] != "").any() or _look_like_labels(
                joined[~status.begun]
            )
            if not (apart and (own != "").any()):
                joined = status.only_reviewed(joined, self.outcome)
        for row in np.flatnonzero((own != "") & (joined != "") & (own != joined)):
            raise InputError(
                f"The cohort and the labels sheet disagree on '{self.outcome}' for id "
                f"'{ids.iloc[row]}'. Settle it on one label, or drop the cohort's column."
            )
        return np.where(joined != "", joined, own)

    def _check_ids(self, sheet: pd.Series, ids: pd.Series) -> None:
        if len(unknown := sheet.index.difference(ids)):
            twins, remedy = dict(zip(ids.str.lstrip("0"), ids, strict=True)), "Correct them."
            for own in unknown[unknown.str.lstrip("0").isin(twins)][:1]:
                short, long = sorted([own, twins[own.lstrip("0")]], key=len)
                remedy = (
                    f"Leading zeros were lost in the {'sheet' if short == own else 'cohort'}, "
                    f"which has '{short}' for '{long}'. Pad its ids with zeros to {len(long)} "
                    "characters, and keep them as text."
                )
            raise InputError(
                f"The labels sheet has {counted(len(unknown), 'id')} that the cohort lacks: "
                f"{listed(unknown)}. {remedy}"
            )
        repeated = ids[ids.duplicated() & ids.isin(sheet.index)].unique()
        if len(repeated) and not self.shared:
            raise InputError(
                f"The cohort has several rows for id {listed(repeated)}, so a label cannot be "
                f"placed. If it holds for all of them, name '{self.id}' as the cluster; if not, "
                "join by an id of the row."
            )
