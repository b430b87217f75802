"""Detects typing errors in a column: text among numbers, and levels that look alike."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

import numpy as np

from .._errors import InputError, listed
from .values import Categories

_NUMBER = re.compile(r"\s*[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?\s*", re.I)
# A column with more text than this among its distinct values is categorical.
_MOST_STRAY = 1 / 5


def refuse_stray_text(
    name: str, categories: Categories, row_of: Callable[[int], int], numeric: bool
) -> None:
    """Refuse a few words among numbers. `numeric` says that the column must be numeric."""
    used = np.unique(categories.codes[categories.codes >= 0])
    texts = categories.texts
    stray = [code for code in used if texts[code].strip() and not _NUMBER.fullmatch(texts[code])]
    if 0 < len(stray) <= (len(used) - 1 if numeric else _MOST_STRAY * len(used)):
        rows = np.flatnonzero(np.isin(categories.codes, stray))
        cells = ", ".join(f"'{texts[categories.codes[k]]}' in row {row_of(k)}" for k in rows[:5])
        more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
        raise InputError(
            f"'{name}' holds numbers, but also {cells}{more}. Replace the text with numbers, or "
            "delete a row of units or totals."
            + ("" if numeric else f" If these are categories, write factor({name}).")
        )


def lookalikes(name: str, levels: Iterable[object]) -> list[str]:
    """A sentence, if some levels differ only in letter case or a final dot."""
    spellings: dict[str, list[str]] = {}
    for text in dict.fromkeys(level for level in levels if isinstance(level, str)):
        spellings.setdefault(text.casefold().rstrip(". "), []).append(text)
    alike = [text for _, texts in sorted(spellings.items()) if len(texts) > 1 for text in texts]
    sentence = (
        f"In '{name}', the levels {listed(alike, 6)} differ only in letter case or a final dot, "
        "and count as different. If they are one, spell them alike."
    )
    return [sentence] if alike else []
