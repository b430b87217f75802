"""The one way in to the user's rows: reduce a function over blocks of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from .. import _progress
from .._errors import InputError, listed, suggestion
from .threads import even_slices, ordered_map

Total = TypeVar("Total")
# Receives some rows, and the position of the first of them in the table; or, if they are not
# consecutive, of each.
Work = Callable[[pd.DataFrame, Any], Total]
Combine = Callable[[Total, Total], Total]


def block_rows(columns: Sequence[str]) -> int:
    """Each block has a fixed cost, so a narrow table gets longer ones."""
    return max(32_768, 1_572_864 // max(len(columns), 12))


def reduce_in_order(parts: Iterable[tuple[Total, int]], combine: Combine, rows: int) -> Total:
    """Combine results, each given with the number of rows behind it."""
    iterator = iter(parts)
    total, done = next(iterator)
    for part, count in iterator:
        total = combine(total, part)
        done += count
        _progress.advance(done / rows)
    return total


class Table(ABC):
    """`row_numbers` are what messages call the rows, if not 1, 2, ..."""

    columns: list[str]
    size: int
    row_numbers: Any = None

    @abstractmethod
    def reduce(self, columns: list[str], work: Work, combine: Combine) -> Any:
        """Run `work` on every block, and combine the results in the order of the rows."""

    def require(self, names: Iterable[str], where: str = "data") -> None:
        require_columns(self.columns, names, where)


def require_columns(columns: Sequence[str], names: Iterable[str], where: str = "data") -> None:
    for name in names:
        if name not in columns:
            raise InputError(f"The {where} has no column '{name}'. {suggestion(name, columns)}")
    if repeated := sorted({name for name in names if columns.count(name) > 1}):
        raise InputError(f"The {where} has several columns named {listed(repeated)}. Rename them.")


class RenamedTable(Table):
    def __init__(self, table: Table, columns: list[str]) -> None:
        self._table, self.columns = table, columns
        self.size, self.row_numbers = table.size, table.row_numbers

    def reduce(self, columns: list[str], work: Work, combine: Combine) -> Any:
        stored = [self._table.columns[self.columns.index(name)] for name in columns]
        return self._table.reduce(stored, partial(_renamed, columns, work), combine)


def _renamed(columns: list[str], work: Work, frame: pd.DataFrame, start: int) -> Any:
    return work(frame.set_axis(columns, axis=1), start)


class LocalTable(Table):
    """A table whose blocks are read in this process."""

    @abstractmethod
    def frames(self, columns: list[str]) -> Iterator[pd.DataFrame]: ...

    def positioned(self, columns: list[str]) -> Iterator[tuple[pd.DataFrame, int]]:
        start = 0
        for frame in self.frames(columns):
            if len(frame):
                yield frame, start
                start += len(frame)

    def reduce(self, columns: list[str], work: Work, combine: Combine) -> Any:
        parts = ordered_map(lambda item: (work(*item), len(item[0])), self.positioned(columns))
        return reduce_in_order(parts, combine, self.size)


class FrameTable(LocalTable):
    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        self.columns = [str(name) for name in frame.columns]
        self.size = len(frame)

    def frames(self, columns: list[str]) -> Iterator[pd.DataFrame]:
        positions = [self.columns.index(name) for name in columns]
        for rows in even_slices(self.size, block_rows(columns)):
            yield self._frame.iloc[rows].iloc[:, positions].set_axis(columns, axis=1)
