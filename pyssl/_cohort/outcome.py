"""What the outcome's values mean: a case, a non-case, or no answer. Nothing is guessed."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, listed
from .._formula.values import Categories, as_text
from .._numerics.arrays import Array

MISSING_WORDS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "."})
YES, NO = frozenset({"1", "true", "yes"}), frozenset({"0", "false", "no"})
# What a chart without an answer is called once read, and in the table that `adjudicate` gives.
UNRESOLVED = "(unresolved)"
# These never become non-cases merely by not being named as cases.
_DOUBTFUL = frozenset(
    {
        "?",
        "indeterminate",
        "missing",
        "not found",
        "uncertain",
        "unclear",
        "unknown",
        "unobtainable",
    }
)


def word(value: Any) -> str:
    """' Yes' and 'yes' are one word, and so are '1.0' and 1."""
    text = as_text(value).strip().casefold()
    try:
        return as_text(float(text))
    except ValueError:
        return text


def words(column: pd.Series, unresolved: frozenset[str] = frozenset()) -> Categories:
    """The column's normalised words, with the usual spellings of 'missing' as missing."""
    found = Categories.of(column)
    spelled = [
        UNRESOLVED if text and text in unresolved else text for text in map(word, found.values)
    ]
    kept = list(dict.fromkeys(text for text in spelled if text not in MISSING_WORDS))
    position = {text: index for index, text in enumerate(kept)}
    return Categories(found.lookup([position.get(text, -1) for text in spelled], -1), kept)


def _tally(counts: Counter[str]) -> str:
    shown = ", ".join(f"'{text}' ({count:,})" for text, count in counts.most_common(8))
    return shown + (f" and {len(counts) - 8:,} more" if len(counts) > 8 else "")


def _named(option: Any) -> list[str]:
    values = [] if option is None else option if pd.api.types.is_list_like(option) else [option]
    return ["" if pd.isna(value) else word(value) for value in values]


@dataclass(frozen=True)
class Coding:
    """The options of the same names. `is_list` says that `positive` came as one."""

    positive: frozenset[str]
    negative: frozenset[str]
    unresolved: frozenset[str]
    is_list: bool

    @classmethod
    def of(cls, positive: Any, negative: Any, unresolved: Any) -> Coding:
        named = [frozenset(_named(option)) for option in (positive, negative, unresolved)]
        named = [own.union(*(same for same in (YES, NO) if own & same)) for own in named]
        if both := sorted(
            text for text, n in Counter(t for own in named for t in own).items() if n > 1
        ):
            raise InputError(
                f"{listed(both)} is in more than one of positive, negative and unresolved. Give "
                "each value one meaning."
            )
        return cls(named[0], named[1], named[2], pd.api.types.is_list_like(positive))

    def answers(self, column: pd.Series) -> Array:
        """Each row's word, '' where it has none. Spellings of yes, and of no, become one."""
        found = words(column, self.unresolved)
        return found.lookup(["1" if t in YES else "0" if t in NO else t for t in found.values], "")

    def binary(self, answers: Array, name: str) -> tuple[Array, list[str]]:
        """1.0 for a case and 0.0 for a non-case, from resolved answers; and any warning."""
        counts = Counter(answers.tolist())
        holds, found = f"The outcome '{name}' holds {_tally(counts)}", set(counts)
        cases = self.positive or YES
        if self.negative and not self.positive and len(found - self.negative) == 1:
            cases = frozenset(found - self.negative)
        rest = found - cases - self.negative
        stray = len(rest) > 1 and bool((cases & YES and rest & NO) or rest & _DOUBTFUL)
        # Spreadsheet errors, in a frame that another reader made.
        stray |= any(text.startswith("#") and text[-1] in "!?" for text in rest)
        if stray or (self.negative and rest) or (not self.positive and len(found) > 2 and rest):
            raise InputError(
                f"The outcome '{name}' must be binary, but holds {_tally(counts)}. Say what each "
                "value means with positive, negative and unresolved."
            )
        if not self.positive and rest - NO:
            raise InputError(
                f"{holds}, and which means a case cannot be guessed. Name that value with "
                "positive, or code the outcome as 0/1."
            )
        if self.positive and not cases & found and rest - (YES if cases & NO else NO):
            raise InputError(f"positive is {listed(sorted(cases))}. {holds}.")
        warning = (
            f"{holds}. {listed(sorted(rest), 8)} all count as non-cases. If that is right, name "
            "them with negative; name any that mean no answer with unresolved."
        )
        expected = self.is_list and cases - YES - NO <= found
        return np.isin(answers, list(cases)) * 1.0, [warning] * (len(rest) > 1 and not expected)
