"""Tells a file reader which columns are needed, and how to parse them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Wanted:
    """`named` are the columns asked for; if `only`, no other will be used.

    Those in `text` stay as written. `ids` do too, and `codes` unless they are plain numbers; in
    both, NA among numbers is missing. In `answers`, only a blank is missing.

    `outcomes` hold the reviewers' answers. There, a value that a SAS, Stata or SPSS file declares
    missing is kept if it is one of the words in `unresolved`.

    If `verbatim`, a text file keeps any apostrophe that stands before text like a formula.
    """

    named: Sequence[str] = ()
    only: bool = False
    text: Sequence[str] = ()
    ids: Sequence[str] = ()
    codes: Sequence[str] = ()
    answers: Sequence[str] = ()
    outcomes: Sequence[str] = ()
    unresolved: frozenset[str] = frozenset()
    verbatim: bool = False

    def spellings(self, columns: Iterable[str]) -> list[str]:
        """The column names, with a wanted name in place of its only match in another case."""
        renamed = list(columns)
        wanted = [*self.named, *self.text, *self.outcomes]
        for name in wanted:
            alike = [k for k, column in enumerate(renamed) if column.casefold() == name.casefold()]
            if len(alike) == 1 and renamed[alike[0]] not in wanted:
                renamed[alike[0]] = name
        return renamed
