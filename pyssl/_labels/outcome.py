"""What the outcome's values mean: case, non-case, a class, or no answer. Nothing is guessed."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, listed
from .._formula.values import Categories, as_text, plain
from .._options import Options

MISSING_WORDS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "."})
YES, NO = frozenset({"1", "true", "yes", "y"}), frozenset({"0", "false", "no", "n"})
# What a chart without an answer is called in the table that `adjudicate` gives.
UNRESOLVED = "(unresolved)"
# The answer of a chart that was drawn and left blank, and of one whose reviewers are tied.
BLANK, TIE = "(blank)", "(tie)"
# These say that the chart could not be read at all.
NOT_FOUND = frozenset({"missing", "not found", "unobtainable"})
# These never become non-cases merely by not being named as cases.
_DOUBTFUL = NOT_FOUND | {"?", "indeterminate", "uncertain", "unclear", "unknown"}
_INVISIBLE = re.compile("[\u00ad\u200b-\u200d\u2060\ufeff]")


def word(value: Any) -> str:
    """Normalise a value's case, spaces and digits: ' Yes' becomes 'yes', and '1.0' becomes '1'."""
    text = " ".join(_INVISIBLE.sub("", as_text(value)).split()).casefold()
    try:
        return as_text(float(text))
    except ValueError:
        return text


def words(column: pd.Series, named: frozenset[str] = frozenset()) -> Categories:
    """The column's words. The usual spellings of 'missing' are missing, unless they are `named`."""
    categories = Categories.of(column)
    spelled = list(map(word, categories.values))
    missing = (MISSING_WORDS - named) | {""}
    kept = list(dict.fromkeys(text for text in spelled if text not in missing))
    position = {text: index for index, text in enumerate(kept)}
    return Categories(categories.lookup([position.get(text, -1) for text in spelled], -1), kept)


def as_list(option: Any) -> list[Any]:
    """An option that takes nothing, one value, or several."""
    if option is None:
        return []
    return list(option) if pd.api.types.is_list_like(option) else [option]


def _tally(counts: Counter[str]) -> str:
    shown = ", ".join(f"'{text}' ({count:,})" for text, count in counts.most_common(8))
    return shown + (f" and {len(counts) - 8:,} more" if len(counts) > 8 else "")


def _synonyms(positive: set[str], negative: set[str], unresolved: set[str]) -> dict[str, str]:
    """Map the spellings of yes to '1', and those of no to '0'.

    There are two exceptions. A letter with a meaning of its own, such as N for 'not found', is not
    mapped. If a digit is the code for no answer, the words map to 'yes' or 'no' instead.
    """
    synonyms = dict.fromkeys(YES, "1") | dict.fromkeys(NO, "0")
    for digit, letter, name, spellings in (("1", "y", "yes", YES), ("0", "n", "no", NO)):
        if unresolved & spellings == {digit}:
            synonyms |= dict.fromkeys(spellings - {digit}, name)
            spellings -= {digit}
        meanings = [group for group in (positive, negative, unresolved) if group & spellings]
        if len(meanings) > 1 or unresolved & spellings == {letter}:
            del synonyms[letter]
    return synonyms


def _class_synonyms(classes: set[str], unresolved: set[str]) -> dict[str, str]:
    """Map the spellings of yes, and those of no, to the one class that is spelled so.

    Among three or more classes, 0 and 1 are codes like any other, and have no synonyms.
    """
    synonyms: dict[str, str] = {}
    for digit, spellings in (("1", YES), ("0", NO)):
        meant = classes & spellings
        if len(meant) == 1 and (meant != {digit} or len(classes) == 2):
            synonyms |= dict.fromkeys(spellings - unresolved, *meant)
    return synonyms


@dataclass(frozen=True)
class Coding:
    """The options `positive`, `negative` and `unresolved`, as words. A blank is `BLANK`.

    An *answer* is a word as it was written. Its *key* is the same for all its `synonyms`, and is
    `UNRESOLVED` for every way of giving no answer. An outcome with several `classes` has those in
    the place of `positive` and `negative`: each one's key, and its name as the user gave it.
    """

    positive: frozenset[str]
    negative: frozenset[str]
    unresolved: frozenset[str]
    synonyms: dict[str, str]
    classes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls, positive: Any = None, negative: Any = None, unresolved: Any = None, classes: Any = None
    ) -> Coding:
        given = [
            {BLANK if pd.isna(value) else word(value) or BLANK for value in as_list(option)}
            for option in (positive, negative, unresolved)
        ]
        if names := as_list(classes):
            return cls._of_classes(names, *given)
        synonyms = _synonyms(*given)
        named = [frozenset(synonyms.get(text, text) for text in group) for group in given]
        meanings = Counter(text for group in named for text in group)
        if both := sorted(text for text, count in meanings.items() if count > 1):
            raise InputError(
                f"{listed(both)} is in more than one of positive, negative and unresolved. Give "
                "each value one meaning."
            )
        return cls(named[0], named[1], named[2], synonyms)

    @classmethod
    def _of_classes(
        cls, names: list[Any], positive: set[str], negative: set[str], unresolved: set[str]
    ) -> Coding:
        if positive or negative:
            raise InputError(
                "positive and negative make the outcome binary, and classes keeps it apart by "
                "class. Give one or the other."
            )
        classes = {word(name): plain(name) for name in names}
        if len(classes) < len(names):
            raise InputError(
                f"classes names a class twice, if capitals and spaces are ignored: "
                f"{listed(names, len(names))}. Name each once."
            )
        if both := sorted(unresolved & set(classes)):
            raise InputError(
                f"{listed(both)} is in both classes and unresolved. Give each value one meaning."
            )
        synonyms = _class_synonyms(set(classes), unresolved)
        return cls(frozenset(), frozenset(), frozenset(unresolved), synonyms, classes)

    @classmethod
    def from_options(cls, options: Options) -> Coding:
        return cls.of(options.positive, options.negative, options.unresolved, options.classes)

    @property
    def resolving(self) -> frozenset[str]:
        """The keys that were named as answers."""
        return self.positive | self.negative | frozenset(self.classes)

    @property
    def named(self) -> frozenset[str]:
        return self.resolving | self.unresolved

    @property
    def unresolved_words(self) -> frozenset[str]:
        """Every spelling of an unresolved answer, except the blank."""
        spellings = {text for text, key in self.synonyms.items() if key in self.unresolved}
        return (self.unresolved | spellings) - {BLANK}

    def overridden_by(self, other: Coding) -> Coding:
        """The values that `other` names get its meanings, and the rest keep these."""
        unresolved = (self.unresolved - other.named) | other.unresolved
        if other.classes:
            return replace(other, unresolved=unresolved)
        if self.classes:
            return self._narrowed_by(other, unresolved)
        return replace(
            self,
            positive=(self.positive - other.named) | other.positive,
            negative=(self.negative - other.named) | other.negative,
            unresolved=unresolved,
            synonyms=dict(self.synonyms.items() & other.synonyms.items()),
        )

    def _narrowed_by(self, other: Coding, unresolved: frozenset[str]) -> Coding:
        """These classes; or, if `other` names some as one side, those against the rest."""
        rest = {k: name for k, name in self.classes.items() if other.key(k) not in other.resolving}
        rest = {k: name for k, name in rest.items() if other.key(k) != UNRESOLVED}
        if not other.resolving:
            return replace(self, unresolved=unresolved, classes=rest)
        if not other.resolving & set(other.keys(self.classes)):
            raise InputError(
                f"{listed(sorted(other.resolving))} is none of the study's classes, which are "
                f"{listed(self.classes.values(), len(self.classes))}. Correct it."
            )
        others = frozenset(other.keys(rest))
        return Coding(
            other.positive or others, other.negative or others, unresolved, other.synonyms
        )

    def answers(self, column: pd.Series) -> Array:
        """Each row's answer, and '' where it has none."""
        categories = words(column, self.named)
        return categories.lookup(categories.values, "")

    def key(self, answer: str) -> str:
        key = self.synonyms.get(answer, answer)
        return UNRESOLVED if key in self.unresolved or key == TIE else key

    def keys(self, answers: Iterable[str]) -> Array:
        return np.array([self.key(answer) for answer in answers], dtype=object)

    def positions(self, answers: list[str], holder: str, remedy: str) -> Array:
        """Each answer's position among the classes. Errors call the column `holder`."""
        position = {key: k for k, key in enumerate(self.classes)}
        keys = {answer: self.key(answer) for answer in answers}
        if strays := [answer for answer, key in keys.items() if key not in position]:
            raise InputError(
                f"{holder} holds {listed(strays, 20)}, but the classes are "
                f"{listed(self.classes.values(), len(position))}. {remedy}"
            )
        return np.array([position[keys[answer]] for answer in answers], dtype=float)

    def outcomes(self, answers: Array, name: str) -> tuple[Array, list[str]]:
        """Resolved answers as numbers: a class's position, or else 1 or 0; and any warning."""
        if not self.classes:
            return self.binary(answers, name)
        remedy = "Correct it, add it to classes, or name it with unresolved if it is no answer."
        return self.positions(answers.tolist(), f"The outcome '{name}'", remedy), []

    def binary(self, answers: Array, name: str) -> tuple[Array, list[str]]:
        """1.0 for a case and 0.0 for a non-case, from resolved answers; and any warning."""
        counts, keys = Counter(answers.tolist()), self.keys(answers.tolist())
        holds, present = f"The outcome '{name}' holds {_tally(counts)}", set(keys)
        yes, no = (self.synonyms.get(text, text) for text in ("yes", "no"))
        cases = self.positive or frozenset({yes})
        if self.negative and not self.positive and len(present - self.negative) == 1:
            cases = frozenset(present - self.negative)
        rest = present - cases - self.negative
        stray = len(rest) > 1 and bool((yes in cases and no in rest) or rest & _DOUBTFUL)
        # Spreadsheet errors, in a frame that another reader made.
        stray |= any(text.startswith("#") and text[-1] in "!?" for text in rest)
        if stray or (self.negative and rest) or (not self.positive and len(present) > 2 and rest):
            raise InputError(
                f"The outcome '{name}' must be binary, but holds {_tally(counts)}. Say what each "
                "value means with positive, negative and unresolved. To keep several classes "
                "apart, list them with classes in evaluate."
            )
        if not self.positive and rest - {no}:
            raise InputError(
                f"{holds}, and which means a case cannot be guessed. Name that value with "
                "positive, or code the outcome as 0/1."
            )
        if self.positive and not cases & present and rest - {yes if no in cases else no}:
            raise InputError(f"positive is {listed(sorted(cases))}. {holds}.")
        warnings = []
        if len(rest) > 1:
            lumped = sorted(answer for answer in counts if self.key(answer) in rest)
            warnings.append(
                f"{holds}. {listed(lumped, len(lumped))} all count as non-cases. If that is right, "
                "name them with negative; name any that mean no answer with unresolved."
            )
        return np.array([key in cases for key in keys], dtype=float), warnings


def answer_table(answers: Array, outcome: Array, coding: Coding) -> pd.DataFrame:
    """Each answer, how it was counted, and how often. `outcome` is NaN for an unresolved chart."""
    meanings = [
        *(list(map(as_text, coding.classes.values())) or ["case", "non-case"]),
        "unresolved",
    ]
    position = outcome if coding.classes else 1 - outcome
    meaning = np.nan_to_num(position, nan=len(meanings) - 1).astype(int)
    counts = Counter(zip(meaning.tolist(), answers.tolist(), strict=True))
    rows = [(answer, meanings[k], count) for (k, answer), count in sorted(counts.items())]
    return pd.DataFrame(rows, columns=["answer", "counted_as", "count"])


def is_self_evident(table: pd.DataFrame) -> bool:
    """Whether an `answer_table` has only yes for a case, no for a non-case, or a class's name."""
    expected = {"case": YES, "non-case": NO, "unresolved": frozenset[str]()}
    return all(
        row.answer in expected.get(row.counted_as, {word(row.counted_as)})
        for row in table.itertuples()
    )
