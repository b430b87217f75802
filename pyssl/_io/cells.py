"""From a grid of text, as a CSV file or a spreadsheet holds it, to typed columns."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._cohort.outcome import MISSING_WORDS
from .._errors import InputError, listed
from .._numerics.arrays import Array

# Spaces and apostrophes that group digits; never a decimal mark.
_GROUPERS = "' \u00a0\u202f\u2019"
_HEAD_ROWS = 200
# Identifiers that a number would spoil: leading zeros, or more digits than a float holds.
_ID_LIKE = re.compile(r"^(?:0\d+|\d{16,})$", re.MULTILINE)


def _number_pattern(decimal: str) -> re.Pattern[str]:
    group = re.escape(_GROUPERS + {".": ",", ",": "."}[decimal])
    mark = re.escape(decimal)
    digits = rf"(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d+)(?:{mark}\d*)?|{mark}\d+"
    return re.compile(rf"[-+\u2212]?(?:(?:{digits})(?:e[-+]?\d+)?|inf(?:inity)?)", re.I | re.A)


_NUMBER = {decimal: _number_pattern(decimal) for decimal in ".,"}


def header_position(rows: Sequence[Sequence[str]]) -> int:
    """The first row that spans the table; titles and notes above it do not."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    widest = max(filled, default=0)
    lengths = [len(row) for row, count in zip(rows, filled, strict=True) if count]
    usual = max(set(lengths), key=lengths.count, default=0)
    spanning = (
        k for k, row in enumerate(rows) if filled[k] > widest / 2 and len(row) >= min(usual, widest)
    )
    return next(spanning, 0)


class _Column:
    """A column as its distinct cells, trimmed, with None for the missing ones."""

    def __init__(self, name: str, cells: pd.Series, keep_text: bool, verbatim: bool) -> None:
        self.name = name
        self.codes, distinct = pd.factorize(cells.fillna(""))
        trimmed = [cell.strip() for cell in distinct.tolist()]
        self.blank = np.array([not cell for cell in trimmed], dtype=bool)[self.codes]
        missing = {""} if verbatim else MISSING_WORDS
        self.cells = [None if cell.casefold() in missing else cell for cell in trimmed]
        self.present = [cell for cell in self.cells if cell is not None]
        self.keep_text = keep_text or bool(_ID_LIKE.search("\n".join(self.present)))
        # The decimal marks under which every cell is a number.
        self.marks = [
            mark
            for mark, pattern in _NUMBER.items()
            if not self.keep_text and all(map(pattern.fullmatch, self.present))
        ]

    def numbers(self, decimal: str) -> Array:
        plain = str.maketrans({**dict.fromkeys(_GROUPERS + ".,"), decimal: ".", "\u2212": "-"})
        return np.array([float(cell.translate(plain)) if cell else np.nan for cell in self.cells])

    def typed(self, rows: Array, decimal: str | None) -> pd.Series:
        codes = self.codes[rows]
        if self.marks:
            values = self.numbers(self._mark(decimal))[codes]
            is_whole = (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
            return pd.Series(values.astype(np.int64) if is_whole else values)
        if not self.keep_text and {cell.casefold() for cell in self.present} <= {"true", "false"}:
            flags = [cell and cell.casefold() == "true" for cell in self.cells]
            return pd.Series(pd.array(flags, dtype="boolean").take(codes))
        return pd.Series(np.array(self.cells, dtype=object)[codes]).infer_objects()

    def _mark(self, decimal: str | None) -> str:
        if len(self.marks) == 1 or decimal is not None:
            return decimal if decimal in self.marks else self.marks[0]
        if doubtful := [cell for cell in self.present if "," in cell]:
            raise InputError(
                f"Column '{self.name}' holds {listed(doubtful, 2)}, where the comma could mark "
                "decimals or thousands. Say which mark is the decimal one with decimal."
            )
        return "."


def typed_frame(
    grid: pd.DataFrame, text: Sequence[str], decimal: str | None, verbatim: str | None
) -> pd.DataFrame:
    """Rows and unnamed columns that are wholly empty are no data, and are left out.

    In the column `verbatim`, only a blank is missing.
    """
    start = header_position(grid.head(_HEAD_ROWS).fillna("").to_numpy().tolist())
    names = [name.strip() for name in grid.iloc[start].fillna("")]
    columns = [
        _Column(name or f"column{k + 1}", grid.iloc[start + 1 :, k], name in text, name == verbatim)
        for k, name in enumerate(names)
    ]
    columns = [c for c, name in zip(columns, names, strict=True) if name or not c.blank.all()]
    if not columns:
        raise InputError("The file holds no table.")
    # Columns that can be read only one way show how to read the others.
    certain = {column.marks[0] for column in columns if len(column.marks) == 1}
    if decimal is None and len(certain) == 1:
        [decimal] = certain
    rows = ~np.logical_and.reduce([column.blank for column in columns])
    frame = pd.concat(
        [column.typed(rows, decimal) for column in columns], axis=1, ignore_index=True
    )
    frame.columns = [column.name for column in columns]
    return frame
