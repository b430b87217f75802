"""Which rows are labeled, and which of those are cases. Nothing is guessed."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, counted, listed
from .._formula.values import Categories, as_text
from .._numerics.arrays import Array
from .tables import require_columns

MISSING_WORDS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "."})
YES, NO = frozenset({"1", "true", "yes"}), frozenset({"0", "false", "no"})


def _word(value: Any) -> str:
    """' Yes' and 'yes' are one word, and so are '1.0' and 1."""
    text = as_text(value).strip().casefold()
    try:
        return as_text(float(text))
    except ValueError:
        return text


def words(column: pd.Series) -> Categories:
    """The column's normalised words, with the usual spellings of 'missing' as missing."""
    found = Categories.of(column)
    spelled = [_word(value) for value in found.values]
    kept = list(dict.fromkeys(word for word in spelled if word not in MISSING_WORDS))
    position = {word: index for index, word in enumerate(kept)}
    return Categories(found.lookup([position.get(word, -1) for word in spelled], -1), kept)


def _tally(counts: Counter[str]) -> str:
    shown = ", ".join(f"'{word}' ({count:,})" for word, count in counts.most_common(8))
    return shown + (f" and {len(counts) - 8:,} more" if len(counts) > 8 else "")


def as_binary(column: pd.Series, name: str, positive: Any = None) -> Array:
    """1.0 for a case and 0.0 for a non-case, from the labeled rows' values."""
    found = words(column)
    counts = Counter(found.values[code] for code in found.codes)
    cases = YES if positive is None else {_word(positive)}
    if positive is not None and set(counts) <= YES | NO:
        cases = next((set(same) for same in (YES, NO) if cases <= same), cases)
    known = set(counts) <= YES | NO
    if not known and len(counts) > 2:
        raise InputError(
            f"The outcome '{name}' must be binary, but holds {_tally(counts)}. Recode each value "
            "as a case or a non-case, and leave unreviewed rows blank."
        )
    if positive is None and not known:
        raise InputError(
            f"The outcome '{name}' holds {_tally(counts)}, and which means a case cannot be "
            "guessed. Name that value with positive, or code the outcome as 0/1."
        )
    if len(counts) > 1 and positive is not None and not cases & set(counts):
        raise InputError(f"positive is '{positive}', but '{name}' holds {_tally(counts)}.")
    outcome = found.lookup([float(word in cases) for word in found.values], np.nan)
    if outcome.min() == outcome.max():
        raise InputError(
            f"The outcome '{name}' has one class only: {_tally(counts)}. Both cases and "
            "non-cases must be labeled; review more charts, and check positive if it is set."
        )
    return outcome


def id_texts(column: pd.Series) -> pd.Series:
    """Ids as text, so that '007' stays apart from 7, and 7.0 meets 7."""
    if column.dtype.kind == "f" and (column.dropna() % 1 == 0).all():
        column = column.astype("Int64")
    return column.astype("string").str.strip()


def label_sheet(sheet: pd.DataFrame, id_column: str, outcome: str) -> pd.Series:
    """A sheet of chart reviews as one word for each id; '' where the review is blank."""
    columns = [str(name) for name in sheet.columns]
    require_columns(columns, [id_column, outcome], "labels sheet")
    sheet = sheet.set_axis(columns, axis=1)
    found = words(sheet[outcome])
    # Spellings of one answer agree with each other.
    answers = ["1" if word in YES else "0" if word in NO else word for word in found.values]
    reviews = pd.Series(found.lookup(answers, ""), index=id_texts(sheet[id_column]).fillna(""))
    if nameless := int(((reviews.index == "") & (reviews != "")).sum()):
        raise InputError(
            f"The labels sheet has {counted(nameless, 'label')} with no '{id_column}'. "
            "Fill in the ids."
        )
    reviews = reviews[(reviews != "")]
    distinct = reviews.groupby(level=0).nunique()
    if len(disputed := distinct.index[distinct > 1]):
        raise InputError(
            f"The labels sheet has rows that disagree for {counted(len(disputed), 'id')}: "
            f"{listed(disputed)}. Settle each on one label."
        )
    return reviews[~reviews.index.duplicated()]


@dataclass(frozen=True)
class Labeling:
    """Where labels come from: the outcome's column, a sheet joined by id, or both."""

    outcome: str
    in_table: bool
    reviewed: str | None = None
    id: str | None = None
    sheet: pd.Series | None = None

    @property
    def columns(self) -> list[str]:
        wanted = [
            self.outcome if self.in_table else None,
            self.reviewed,
            self.id if self.sheet is not None else None,
        ]
        return [name for name in wanted if name is not None]

    def labels(self, frame: pd.DataFrame) -> Array:
        """Each row's label as a word, '' where it has none."""
        labels = np.full(len(frame), "")
        if self.in_table:
            found = words(frame[self.outcome])
            labels = found.lookup(found.values, "")
        if self.reviewed is not None and self.in_table:
            labels = self._only_reviewed(labels, frame[self.reviewed])
        if self.sheet is not None:
            labels = self._joined(labels, self.sheet, id_texts(frame[self.id]))
        return labels

    def _only_reviewed(self, labels: Array, column: pd.Series) -> Array:
        found = words(column)
        if odd := [word for word in found.values if word not in YES | NO]:
            raise InputError(
                f"reviewed names '{self.reviewed}', which must hold 0/1, true/false or yes/no "
                f"but holds {listed(odd)}."
            )
        reviewed = found.lookup([word in YES for word in found.values], False)
        if (reviewed & (labels == "")).any():
            raise InputError(
                f"Some rows are marked in '{self.reviewed}' but have no '{self.outcome}'. "
                "Fill in their outcomes, or mark them as not reviewed."
            )
        fillers = set(np.unique(labels[~reviewed]).tolist()) - {""}
        if len(fillers) > 1 or fillers & YES:
            raise InputError(
                f"Rows not marked in '{self.reviewed}' hold {listed(sorted(fillers))} in "
                f"'{self.outcome}', which look like labels. Mark those rows as reviewed, or "
                "blank their outcomes."
            )
        return np.where(reviewed, labels, "")

    def _joined(self, labels: Array, sheet: pd.Series, ids: pd.Series) -> Array:
        position = sheet.index.get_indexer(ids.fillna(""))
        joined = np.append(sheet.to_numpy(dtype=str), "")[position]
        for row in np.flatnonzero((labels != "") & (joined != "") & (labels != joined)):
            if not any({labels[row], joined[row]} <= same for same in (YES, NO)):
                raise InputError(
                    f"The cohort and the labels sheet disagree on '{self.outcome}' for id "
                    f"'{ids.iloc[row]}'. Settle it on one label, or drop the cohort's column."
                )
        return np.where(joined != "", joined, labels)

    def check_join(self, labeled: pd.DataFrame) -> None:
        """Every id of the sheet must have met exactly one row of the cohort."""
        if self.sheet is None:
            return
        ids = id_texts(labeled[self.id])
        if len(unknown := self.sheet.index.difference(ids.dropna())):
            raise InputError(
                f"The labels sheet has {counted(len(unknown), 'id')} that the cohort lacks: "
                f"{listed(unknown)}. Correct them; if leading zeros were lost on one side, "
                f"read '{self.id}' as text."
            )
        if len(repeated := ids[ids.duplicated() & ids.isin(self.sheet.index)].unique()):
            raise InputError(
                f"The cohort has several rows for id {listed(repeated)}, so a label cannot be "
                "placed. Give the cohort one row a patient."
            )
