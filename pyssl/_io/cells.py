"""From a grid of cells, as a CSV file or a spreadsheet holds it, to typed columns.

A cell is text, or a number or date that its file has already typed, and which is never read anew.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, listed
from .._formula.values import as_text
from .._labels.outcome import MISSING_WORDS
from .wanted import Wanted

# Spaces and apostrophes that group digits; never a decimal mark.
_GROUPERS = "' \u00a0\u202f\u2019"
_HEAD_ROWS = 200
# Identifiers that a number would spoil: leading zeros, or more digits than a float holds.
_ID_LIKE = re.compile(r"^-?(?:0\d+|\d{16,})$", re.MULTILINE)
# #N/A is not here: a lookup that found no review is a missing value.
_ERROR = re.compile(r"#(?:REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!)|Err:5\d\d")
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum):?", re.I)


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


def header_of(grid: pd.DataFrame) -> tuple[int, list[str]]:
    head = grid.head(_HEAD_ROWS).fillna("").map(as_text).to_numpy().tolist()
    start = header_position(head)
    return start, [name.strip() for name in head[start]]


def is_table(grid: pd.DataFrame) -> bool:
    """Whether the grid has a header and a row of two or more cells, unlike a note or a list."""
    filled = grid.fillna("").ne("").sum(axis=1)
    from_header = filled[(filled > 1).cummax()]
    return bool((from_header > 0).sum() > 1)


class _Column:
    """A column as its distinct cells, trimmed, with None for the missing ones."""

    def __init__(self, name: str, cells: pd.Series, wanted: Wanted) -> None:
        self.name, self.is_code = name, name in wanted.codes
        self.codes, distinct = pd.factorize(cells.fillna(""))
        trimmed = [cell.strip() if isinstance(cell, str) else cell for cell in distinct.tolist()]
        self.blank = np.array([cell == "" for cell in trimmed], dtype=bool)[self.codes]
        texts = {cell for cell in trimmed if isinstance(cell, str)}
        missing = {cell for cell in texts if cell.casefold() in MISSING_WORDS}
        self.has_dates = not all(isinstance(cell, str | int | float) for cell in trimmed)
        # The decimal marks under which every cell is a number.
        marks = [
            k for k, pattern in _NUMBER.items() if all(map(pattern.fullmatch, texts - missing))
        ]
        if name in (*wanted.text, *wanted.answers) or (
            name in (*wanted.ids, *wanted.codes) and not marks
        ):
            marks, missing = marks if missing <= {""} else [], {""}
        self.cells = [None if cell in missing else cell for cell in trimmed]
        self.texts = [cell for cell in self.cells if isinstance(cell, str)]
        self.keep_text = name in (*wanted.text, *wanted.ids) or bool(
            _ID_LIKE.search("\n".join(self.texts))
        )
        self.marks = [] if self.keep_text or self.has_dates else marks

    def numbers(self, decimal: str) -> Array:
        plain = str.maketrans({**dict.fromkeys(_GROUPERS + ".,"), decimal: ".", "\u2212": "-"})
        cells = [cell.translate(plain) if isinstance(cell, str) else cell for cell in self.cells]
        return np.array([np.nan if cell is None else float(cell) for cell in cells])

    def typed(self, rows: Array, decimal: str | None) -> pd.Series:
        codes, cells = self.codes[rows], self.cells
        if self.marks:
            numbers = self.numbers(self._mark(decimal))
            if not (self.is_code and self._loses_digits(numbers)):
                values = numbers[codes]
                is_whole = (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
                return pd.Series(values.astype(np.int64) if is_whole else values)
        if self.has_dates and not self.keep_text:
            return pd.Series(np.array(cells, dtype=object)[codes])
        cells = [None if cell is None else as_text(cell) for cell in cells]
        if not self.keep_text and {c.casefold() for c in cells if c} <= {"true", "false"}:
            flags = [cell and cell.casefold() == "true" for cell in cells]
            return pd.Series(pd.array(flags, dtype="boolean").take(codes))
        return pd.Series(np.array(cells, dtype=object)[codes]).infer_objects()

    def _loses_digits(self, numbers: Array) -> bool:
        """Whether parsing would change a code: 250.10 to 250.1, or 250.0 to 250."""
        pairs = zip(self.cells, numbers, strict=True)
        written = {cell: number for cell, number in pairs if isinstance(cell, str)}
        trailing = any(cell.endswith("0") and number % 1 for cell, number in written.items())
        return trailing or len(set(written.values())) < len(written)

    def _mark(self, decimal: str | None) -> str:
        if len(self.marks) == 1 or decimal is not None:
            return decimal if decimal in self.marks else self.marks[0]
        if doubtful := [cell for cell in self.texts if "," in cell]:
            raise InputError(
                f"Column '{self.name}' holds {listed(doubtful, 2)}, where the comma could mark "
                "decimals or thousands. Say which mark is the decimal one with decimal."
            )
        return "."

    def rows_matching(self, pattern: re.Pattern[str]) -> Array:
        fits = [isinstance(cell, str) and bool(pattern.fullmatch(cell)) for cell in self.cells]
        return np.flatnonzero(np.array(fits, dtype=bool)[self.codes])


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def _refuse_errors(column: _Column, position: int, numbers: Array) -> None:
    if len(rows := column.rows_matching(_ERROR)):
        examples = [
            f"{_letters(position)}{numbers[k]}: {column.cells[column.codes[k]]}" for k in rows
        ]
        raise InputError(
            f"Column '{column.name}' has spreadsheet errors in the cells {listed(examples)}. "
            "Repair them, or clear them if they have no value."
        )


def _refuse_uncomputed(name: str, position: int, rows: list[int]) -> None:
    if rows:
        cells = listed(f"{_letters(position)}{row + 1}" for row in rows)
        raise InputError(
            f"Column '{name}' has formulas with no stored value in the cells {cells}. Open the "
            "file in a spreadsheet and save it, so that they are computed."
        )


def _refuse_total(columns: list[_Column], last: int, number: Any) -> None:
    for column in columns:
        if column.rows_matching(_TOTAL).tolist() == [last]:
            raise InputError(
                f"Row {number} holds '{column.cells[column.codes[last]]}' in '{column.name}', and "
                "looks like a row of totals. Delete it."
            )


def typed_frame(
    grid: pd.DataFrame,
    wanted: Wanted,
    decimal: str | None,
    uncomputed: Sequence[tuple[int, int]] = (),
) -> pd.DataFrame:
    """Indexed by the rows' numbers in the file. Empty rows and unnamed columns are no data.

    `uncomputed` has the row and column of each formula that has no stored value.
    """
    start, names = header_of(grid)
    names, numbers = wanted.spellings(names), grid.index.to_numpy()[start + 1 :] + 1
    columns = []
    for k, name in enumerate(names):
        column = _Column(name or f"column{k + 1}", grid.iloc[start + 1 :, k], wanted)
        formulas = [row for row, position in uncomputed if position == k and row >= start]
        # A formula in the header may stand for a name that is wanted.
        may_be_wanted = start in formulas and not set(wanted.named) <= set(names)
        if name in wanted.named or may_be_wanted or not wanted.only:
            _refuse_errors(column, k, numbers)
            _refuse_uncomputed(column.name, k, formulas)
        if name or not column.blank.all():
            columns.append(column)
    if not columns:
        raise InputError("The file holds no table.")
    # Columns whose decimal mark is unambiguous decide it for the others.
    certain = {column.marks[0] for column in columns if len(column.marks) == 1}
    if decimal is None and len(certain) == 1:
        [decimal] = certain
    rows = ~np.logical_and.reduce([column.blank for column in columns])
    if wanted.named and rows.any():
        _refuse_total(columns, int(np.flatnonzero(rows)[-1]), numbers[rows][-1])
    frame = pd.concat(
        [column.typed(rows, decimal) for column in columns], axis=1, ignore_index=True
    )
    return frame.set_axis([column.name for column in columns], axis=1).set_axis(numbers[rows])
