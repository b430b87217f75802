"""The column that marks which rows were reviewed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, counted, listed
from .outcome import BLANK, NO, UNRESOLVED, YES, Coding, words

# REDCap's form status, as codes or labels. Where some form is complete, 1 means unverified.
_COMPLETE, _UNVERIFIED = ("2", "complete"), ("1", "unverified")
_STATUSES = YES | NO | {*_COMPLETE, *_UNVERIFIED, "incomplete"}


def look_like_labels(answers: Array, coding: Coding) -> list[str]:
    """The distinct answers, or none if they are a single placeholder such as 0."""
    fillers = set(coding.keys(np.unique(answers).tolist())) - {"", UNRESOLVED}
    return sorted(fillers) if len(fillers) > 1 or "1" in fillers else []


@dataclass(frozen=True)
class Marks:
    """`marked` rows were reviewed. `begun` also has REDCap's unverified ones."""

    name: str
    marked: Array
    begun: Array

    @classmethod
    def of(cls, column: pd.Series) -> Marks:
        status = words(column)
        if odd := [text for text in status.values if text not in _STATUSES]:
            raise InputError(
                f"reviewed names '{column.name}', which must hold 0/1, true/false, yes/no or "
                f"REDCap's form status, but holds {listed(odd)}."
            )
        done = _COMPLETE if set(status.values) & set(_COMPLETE) else YES
        marked = status.lookup([text in done for text in status.values], False)
        begun = status.lookup([text not in NO | {"incomplete"} for text in status.values], False)
        return cls(str(column.name), marked, begun)

    def only_reviewed(self, answers: Array, outcome: str, coding: Coding) -> Array:
        """The answers of the marked rows and of unresolved charts, and '' for the rest."""
        if fillers := look_like_labels(answers[~self.begun], coding):
            raise InputError(
                f"Rows not marked in '{self.name}' hold {listed(fillers)} in '{outcome}', which "
                "look like labels. Mark those rows as reviewed, or blank their outcomes."
            )
        unresolved = [
            text for text in np.unique(answers).tolist() if coding.key(text) == UNRESOLVED
        ]
        return np.where(self.marked | np.isin(answers, unresolved), answers, "")

    def completed(self, answers: Array, outcome: str, coding: Coding) -> tuple[Array, list[str]]:
        """Check that every marked row has an answer, or that a blank was given a meaning."""
        blank = self.marked & (answers == "")
        if blank.any() and BLANK not in coding.named:
            raise InputError(
                f"Some rows are marked in '{self.name}' but have no '{outcome}'. Fill in their "
                "outcomes, mark them as not reviewed, or add '' to unresolved."
            )
        warnings = []
        if waiting := int((self.begun & ~self.marked & (answers == "")).sum()):
            warnings.append(
                f"'{self.name}' reads as REDCap's form status, in which only 2 is complete. "
                f"{counted(waiting, 'unverified form')} counted as not reviewed."
            )
        return np.where(blank, BLANK, answers), warnings
