"""Ids as text, and the ways in which spreadsheets damage them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd
from scipy import special

from .._errors import InputError, listed
from .._formula.values import Categories
from .outcome import NO, YES, word

# A whole number with a decimal point, or in scientific form: R's 1e+05, or Excel's 1.26E+11.
_NUMBER_FORM = r"-?(?:\d+\.0+|\d(?:[.,]\d+)?[eE]\+\d\d)"
# A spreadsheet keeps 15 digits of a number, and makes the rest 0.
_LONG, _CUT = r"-?[1-9]\d{15,}", r"-?[1-9]\d{14}0+"
# A tenth of intact ids end in 0. Ids look truncated if the count that do has a p-value below this.
_FALSE_ALARM = 1e-6
_KEEP_AS_TEXT = (
    "They cannot be restored from this file. Take the ids again from their source, and keep that "
    "column as text."
)
_SEPARATOR = "\x1f"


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
    if column.dtype.kind in "iu" or not texts.str.fullmatch(_NUMBER_FORM).any():
        return texts
    return texts.map(lambda text: _plain_digits(text, str(column.name))).astype("string")


def _plain_digits(text: str, name: str) -> str:
    if not re.fullmatch(_NUMBER_FORM, text):
        return text
    if "+" not in text:
        return text.partition(".")[0]
    number = Decimal(text.replace(",", "."))
    # R writes 1e+05 only when that is exact. Excel writes a capital E, and rounds.
    if "E" in text and number.adjusted() >= len(number.as_tuple().digits):
        raise InputError(
            f"The ids in '{name}' have lost their last digits: a spreadsheet took them for "
            f"numbers, and rounded them to forms such as '{text}'. {_KEEP_AS_TEXT}"
        )
    return f"{number:f}".partition(".")[0]


def long_ids(ids: pd.Series) -> pd.Series:
    """The different ids that have more digits than a spreadsheet keeps."""
    return ids[ids.str.fullmatch(_LONG)].drop_duplicates()


def look_cut(ids: pd.Series) -> bool:
    """Whether far too many of the long ids end in zeros."""
    long = long_ids(ids)
    cut = int(long.str.fullmatch(_CUT).sum())
    return cut > 0 and special.bdtrc(cut - 1, len(long), 0.1) < _FALSE_ALARM


def has_intact_long_id(ids: pd.Series) -> bool:
    return not long_ids(ids).str.fullmatch(_CUT).all()


def cut_ids_error(where: str) -> InputError:
    return InputError(
        f"The ids in {where} have lost their last digits: a spreadsheet keeps only 15 digits of a "
        f"number, and makes the rest 0. {_KEEP_AS_TEXT}"
    )


def explain_mismatch(unknown: Sequence[str], known: pd.Series, sides: tuple[str, str]) -> str:
    """A sentence on how a spreadsheet damaged the `unknown` or the `known` ids, or ''."""
    twins = dict(zip(known.str.lstrip("0"), known, strict=True))
    for text in unknown:
        twin = twins.get(text.lstrip("0"), text)
        if twin != text:
            short, long = sorted([text, twin], key=len)
            return (
                f"Leading zeros were lost in the {sides[short != text]}, which has '{short}' for "
                f"'{long}'. Pad its ids with zeros to {len(long)} characters, and keep them as "
                "text."
            )
    if cut := [text for text in unknown if re.fullmatch(rf"{_CUT}|-?[1-9]\d{{7,}}0{{4,}}", text)]:
        return (
            f"Ids such as {listed(cut[:1])} have lost their last digits in the {sides[0]}: a "
            f"spreadsheet rounds a long number, and makes its end 0. {_KEEP_AS_TEXT}"
        )
    return ""


def value_texts(column: pd.Series) -> pd.Series:
    """A column's values as text that is the same whichever language or file held them."""

    def text(value: object) -> str:
        spelled = word(value).removesuffix(" 00:00:00")
        return "1" if spelled in YES else "0" if spelled in NO else spelled

    categories = Categories.of(column)
    texts = categories.lookup([text(value) for value in categories.values], "")
    return pd.Series(texts, column.index, "string")


def row_keys(frame: pd.DataFrame, id_column: str, others: Sequence[str]) -> pd.Series:
    """Each row's id together with its values in the `others` columns, as one text."""
    keys = id_texts(frame[id_column])
    for name in others:
        keys = keys + _SEPARATOR + value_texts(frame[name])
    return keys
